"""supTS and expTS of a Gaussian regression, on arrays."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from regimetest.base.arguments import check_choice, check_float, check_int
from regimetest.base.inputs import Array
from regimetest.kernels.chp_scores import whiten
from regimetest.kernels.chp_search import best_direction, circle, scan

RHO_STEP = 0.01
BANDS, STARTS_PER_BAND = 7, 2
RIDGE_RHO = (-0.5, -0.2, -0.08, -0.03, -0.01, 0.0, 0.01, 0.03, 0.08, 0.2, 0.5)
RIDGE_STARTS = 3  # for each of those, with several series


class Statistics(NamedTuple):
    """Both statistics, and where the supremum is reached."""

    sup: float
    exp: float
    rho: float
    direction: Array


@dataclass(frozen=True, eq=False)
class Nuisance:
    """The directions (N, d) and values of rho (R,) to average over, and whether to optimise.

    `ridge` (2, S, d + 1) holds further starts for the optimiser, and their widths.
    """

    directions: Array
    rho: Array
    optimize: bool
    ridge: Array

    @classmethod
    def build(
        cls, constant: np.ndarray, rho: Any, direction: str, count: int, rng: np.random.Generator
    ) -> "Nuisance":
        """From `chp_test`'s options, and a mask (d,) of the parameters that are constants."""
        size = len(constant)
        optimize = check_choice("direction", direction, ("optimize", "random")) == "optimize"
        count = check_int("n_directions", count, 1)
        if size == 1:
            points = np.ones((1, 1))
        elif optimize and size == 2:
            angle = (np.arange(count) + 0.5) * np.pi / count  # h and -h are the same alternative
            points = np.column_stack([np.cos(angle), np.sin(angle)])
        else:
            # A fixed set when optimising, so that the statistics do not depend on the seed.
            points = (np.random.default_rng(0) if optimize else rng).standard_normal((count, size))
        points, grid = points / np.linalg.norm(points, axis=1, keepdims=True), rho_grid(rho)
        return cls(points, grid, optimize, _ridge(constant, grid))


def rho_grid(rho: Any) -> Array:
    """An even grid over a range (lower, upper), or over (-rho, rho), in steps of about 0.01."""
    if np.ndim(rho) == 0:
        bound = check_float("rho", rho, 0, 1, closed=True)
        rho = (-bound, bound)
    if np.shape(rho) != (2,):
        raise ValueError(f"rho must be a range (lower, upper) or one bound, not {rho!r}.")
    lower, upper = (check_float("rho", end, -1, 1) for end in rho)
    if lower > upper:
        raise ValueError(f"rho's range {tuple(rho)} is reversed: give (lower, upper).")
    steps = int(np.ceil((upper - lower) / RHO_STEP - 1e-9))
    return np.linspace(lower, upper, steps + 1).round(12) + 0.0


def regression_statistics(
    data: Array,
    q: int,
    fixed: int,
    chosen: np.ndarray,
    variance: bool,
    length: int,
    nuisance: Nuisance,
) -> Statistics:
    """The statistics of one sample, NaN if it is singular. `whiten` describes the arguments.

    `length` is that of the series with its lags, whose square root scales the sum.
    """
    directions, rho = nuisance.directions, nuisance.rho
    n, d = data.shape[1], directions.shape[1]
    w, slopes, basis, ok = whiten(data, q, fixed, chosen, variance)
    if not ok:
        return Statistics(np.nan, np.nan, np.nan, np.full(d, np.nan))
    scale = (n / length) ** 0.5
    ratios, average, sums, gram = scan(w, slopes, basis, q, directions, rho, scale)
    row, where = divmod(int(ratios.argmax()), len(rho))
    best, h = ratios[row, where], directions[row]
    if nuisance.optimize and d > 1:
        if d == 2:
            found = circle(sums, gram, len(rho), n, scale)
        else:
            starts = _starts(ratios, directions)
            starts, widths = np.concatenate([[starts, np.ones_like(starts)], nuisance.ridge], 1)
            found = best_direction(w, slopes, basis, q, starts, widths, rho, scale)
        if found[0] > best:
            best, where, h = found
    return Statistics(max(float(best), 0.0) ** 2 / 2, average, float(rho[where]), h)


def _starts(ratios: Array, directions: Array) -> Array:
    """The best directions in each band of rho, each with the angle of the band's middle."""
    bands = np.array_split(ratios, min(BANDS, ratios.shape[1]), axis=1)
    keep = STARTS_PER_BAND * BANDS // len(bands)
    best = np.array([np.argsort(-band.max(axis=1), kind="stable")[:keep] for band in bands])
    angles = np.arcsin((2 * np.arange(len(bands)) + 1) / len(bands) - 1)
    return np.column_stack([directions[best.ravel()], np.repeat(angles, best.shape[1])])


def _ridge(constant: np.ndarray, rho: Array) -> Array:
    """Starts beside the directions that move only the constants, with the widths to move by.

    There, at rho = 0, mu2 is itself a score of the covariance and the ratio is 0/0. So the ratio
    has narrow peaks nearby, about as wide as rho is small, which ordinary starts step over.
    """
    rng, rows = np.random.default_rng(0), []
    middle, half = (rho[-1] + rho[0]) / 2, (rho[-1] - rho[0]) / 2
    for at in np.unique(rho[np.abs(rho[:, None] - RIDGE_RHO).argmin(axis=0)]):
        angle = np.arcsin(np.clip((at - middle) / half, -1, 1)) if half else 0.0
        widths = np.where(constant, 1.0, max(abs(at) / 10 + at**2, 1e-5))
        freedom = abs(at) if abs(at) > 2 * RHO_STEP else 0.0
        for _ in range(RIDGE_STARTS if constant.sum() > 1 else constant.sum()):
            h = rng.standard_normal(len(constant))
            h /= np.where(constant, np.linalg.norm(h[constant]), np.linalg.norm(h))
            rows.append([[*(h * widths), angle], [*widths, freedom]])
    return np.reshape(rows, (-1, 2, len(constant) + 1)).transpose(1, 0, 2)
