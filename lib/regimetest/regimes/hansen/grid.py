"""The grid of alternatives in Hansen's test."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from regimetest.base.arguments import check_int
from regimetest.base.inputs import Array

MAX_POINTS = 5_000_000
SMALLEST_SHIFT = 0.01  # nearer the null, a likelihood ratio is lost in rounding
LARGEST_SHIFT = 100.0
PROBABILITY_MARGIN = 1e-6
LEAST_DEPENDENCE = 0.25

# Shifts are in residual standard deviations. Grids are fine when one parameter switches, and
# coarse when several do, since their sizes multiply.
FINE_SHIFTS = np.arange(1, 21) / 10
FINE_AR = np.arange(1, 11) / 10
FINE_STAY = (100 + 75 * np.arange(12)) / 1000
COARSE_MEAN = np.arange(9) / 4
COARSE_SD = np.array([-3, -2, -1.5, -1, -0.6, -0.3, 0, 0.3, 0.6, 1, 1.5, 2, 3])
COARSE_AR = {1: np.arange(-3, 4) * 0.3, 2: np.arange(-2, 3) * 0.4}
COARSEST_AR = np.array([-0.4, 0, 0.4])
COARSE_STAY = np.array([0.1, 0.3, 0.5, 0.7, 0.85, 0.95])


@dataclass(frozen=True, eq=False)
class Grid:
    """Every row of `shifts` with every row of `stay` (both staying probabilities).

    The columns of `shifts` are the intercept, each switching lag and the standard deviation;
    the first and last are in residual standard deviations. `skipped` counts the shifts left out
    as too small, other than zero.
    """

    shifts: Array
    stay: Array
    skipped: int

    def __len__(self) -> int:
        return len(self.shifts) * len(self.stay)

    def points(self, numbers: Iterable[int]) -> tuple[Array, Array]:
        """The shifts and the staying probabilities of some of the points."""
        shift, stay = np.divmod(np.fromiter(numbers, int), len(self.stay))
        return self.shifts[shift], self.stay[stay]


def nearly_independent(stay: Array) -> Array:
    """Which pairs of staying probabilities give a chain with little autocorrelation.

    There a small shift changes only the third and fourth moments. The ratio is then a t-statistic
    of very skewed terms, whose upper tail is far heavier than the bound's Gaussian one.
    """
    return np.abs(stay.sum(axis=1) - 1) < LEAST_DEPENDENCE - 1e-9


def check_switching_lags(chosen: Any, lags: int, switches: bool) -> tuple[int, ...]:
    """The lags, counted from 1, whose coefficients switch."""
    if not switches:
        if chosen is not None:
            raise ValueError("switching_lags is given, but 'ar' is not in switching. Add it.")
        return ()
    if lags == 0:
        raise ValueError("switching includes 'ar', but lags is 0. Give at least one lag.")
    if chosen is None:
        return tuple(range(1, lags + 1))
    given = chosen if isinstance(chosen, Iterable) else [chosen]
    numbers = sorted({check_int("Each of switching_lags", lag, 1) for lag in given})
    if not numbers or numbers[-1] > lags:
        raise ValueError(f"switching_lags must name lags from 1 to {lags}, not {chosen!r}.")
    return tuple(numbers)


def build_grid(
    switching: tuple[str, ...],
    switching_lags: tuple[int, ...],
    sd: float,
    *,
    mean_grid: Any,
    sd_grid: Any,
    ar_grid: Any,
    stay_grid: Any,
    independent: bool,
) -> Grid:
    """The user's grids, which are in the data's units, completed by the defaults."""
    for name, given, part in [
        ("mean_grid", mean_grid, "mean"),
        ("sd_grid", sd_grid, "variance"),
        ("ar_grid", ar_grid, "ar"),
    ]:
        if given is not None and part not in switching:
            raise ValueError(f"{name} is given, but {part!r} is not in switching. Add it.")
    fine = ("mean" in switching) + ("variance" in switching) + len(switching_lags) == 1

    def axis(part: str, name: str, given: Any, coarse: Array) -> Array:
        if part not in switching:
            return np.zeros(1)
        if given is None:
            return FINE_SHIFTS if fine else coarse
        return _shifts(name, given, sd)

    axes = [
        axis("mean", "mean_grid", mean_grid, COARSE_MEAN),
        *_ar_axes(ar_grid, switching_lags, fine),
        axis("variance", "sd_grid", sd_grid, COARSE_SD),
    ]
    stay = _stay_pairs(stay_grid, independent, FINE_STAY if fine else COARSE_STAY)
    _check_size(math.prod(map(len, axes)) * len(stay))
    shifts = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    size = np.abs(shifts).max(axis=1)
    keep = size >= SMALLEST_SHIFT
    if not keep.any():
        raise ValueError(
            f"Every point of the grid is the null hypothesis, or within {SMALLEST_SHIFT} residual "
            "standard deviations of it. Grids are in the data's units, in which that standard "
            f"deviation is {sd:.4g}. Give larger shifts, or leave the defaults."
        )
    return Grid(shifts[keep], stay, int(np.sum(~keep & (size > 1e-12))))


def _check_size(points: int) -> None:
    if points > MAX_POINTS:
        raise ValueError(
            f"The grid has {points:,} points, and the limit is {MAX_POINTS:,}. "
            "Give shorter grids, or let fewer coefficients switch (switching_lags)."
        )


def _values(name: str, given: Any) -> Array:
    try:
        values = np.atleast_1d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a list of numbers, not {given!r}.") from None
    if values.ndim > 1 or not values.size:
        raise ValueError(f"{name} must be a flat list of at least one number.")
    if not np.isfinite(values).all():
        raise ValueError(f"{name} has a missing or infinite value. Remove it.")
    return np.unique(values)


def _shifts(name: str, given: Any, sd: float) -> Array:
    values = _values(name, given) / sd
    if np.abs(values).max() > LARGEST_SHIFT:
        raise ValueError(
            f"{name} reaches {np.abs(values).max():.4g} residual standard deviations, and the "
            f"limit is {LARGEST_SHIFT:g}. Grids are in the data's units, in which that standard "
            f"deviation is {sd:.4g}. Give smaller shifts, or leave the default."
        )
    return values


def _ar_axes(given: Any, lags: tuple[int, ...], fine: bool) -> list[Array]:
    if given is None:
        return [FINE_AR if fine else COARSE_AR.get(len(lags), COARSEST_AR)] * len(lags)
    if isinstance(given, Mapping) and set(given) != set(lags):
        raise ValueError(
            f"ar_grid has the lags {list(given)}, but those that switch are {list(lags)}. "
            "Give a grid for each, or change switching_lags."
        )
    axes = [_values("ar_grid", given[lag] if isinstance(given, Mapping) else given) for lag in lags]
    if max(np.abs(values).max() for values in axes) > LARGEST_SHIFT:
        raise ValueError(f"ar_grid must lie between -{LARGEST_SHIFT:g} and {LARGEST_SHIFT:g}.")
    return axes


def _stay_pairs(given: Any, independent: bool, default: Array) -> Array:
    if not isinstance(independent, bool | np.bool_):
        raise TypeError(f"independent must be True or False, not {independent!r}.")
    pair = isinstance(given, tuple | list) and len(given) == 2 and any(map(np.ndim, given))
    if pair and independent:
        raise ValueError(
            "With independent=True the second staying probability is one less the first. "
            "Give stay_grid as one list."
        )
    first, second = (
        default if item is None else _values("stay_grid", item)
        for item in (given if pair else (given, given))
    )
    if np.abs(np.concatenate([first, second]) - 0.5).max() > 0.5 - PROBABILITY_MARGIN / 1.01:
        raise ValueError(
            f"stay_grid holds probabilities, which must lie between {PROBABILITY_MARGIN:g} and "
            f"1 - {PROBABILITY_MARGIN:g}."
        )
    if independent:
        if given is None:  # so that the grid treats both regimes alike
            first = np.arange(1, 20) / 20
        return np.column_stack([first, 1 - first])
    _check_size(len(first) * len(second))
    pairs = np.stack(np.meshgrid(first, second, indexing="ij"), axis=-1).reshape(-1, 2)
    return pairs[np.logical_not(nearly_independent(pairs))] if given is None else pairs
