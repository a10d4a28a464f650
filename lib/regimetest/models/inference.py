"""Intervals and Wald tests for a fit's named parameters, by the delta method."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from regimetest.base.arguments import check_choice, check_float
from regimetest.base.inputs import Array
from regimetest.base.messages import Caution, warn
from regimetest.base.summary import Reportable, Summary
from regimetest.models.degenerate import describe
from regimetest.models.params import Params, Slot, from_vector, to_vector

if TYPE_CHECKING:
    from regimetest.models.fit import Fit

Restrictions = Callable[[Mapping[str, float]], ArrayLike | Mapping[str, float]]

STEP = 1e-4  # of a derivative's central difference, in standard errors
INSTEAD = "Test the restricted model against this one with rt.lr_test, which simulates the null."


class Named(NamedTuple):
    """Every parameter that a fit's table lists, with what is known of its sampling error."""

    slots: list[Slot]
    estimates: pd.Series
    covariance: pd.DataFrame  # zero for a fixed parameter, NaN for one with no standard error
    fixed: pd.Series  # whether the model sets it
    ranges: Array  # (2, parameters): the least and the greatest value that each can have

    @property
    def errors(self) -> pd.Series:
        """The standard errors; NaN for a fixed parameter."""
        return pd.Series(np.sqrt(np.diag(self.covariance)), self.estimates.index).mask(self.fixed)


def named(fit: "Fit", errors: str = "hessian") -> Named:
    """The named parameters, whose covariance follows from that of the free ones."""
    slots = fit.model.family.parameters(fit.sample, fit.params)
    names = pd.Index([slot.name for slot in slots], name="parameter")
    free = _free_covariance(fit, errors)
    steps = np.array([1e-6 * slot.unit for slot in fit.slots])
    jacobian = _jacobian(lambda x: _values(fit, slots, x), to_vector(fit.params, fit.slots), steps)
    units = np.array([slot.unit for slot in slots])
    jacobian[np.abs(jacobian) * steps < 1e-14 * units[:, None]] = 0.0  # rounding
    known, moved = ~np.isnan(free.diagonal()), jacobian != 0
    covariance = jacobian @ np.nan_to_num(free) @ jacobian.T
    fixed = ~moved.any(axis=1)
    unknown = ~fixed & ~moved[:, known].any(axis=1)
    covariance[unknown], covariance[:, unknown] = np.nan, np.nan
    estimates = pd.Series(to_vector(fit.params, slots), names, name="estimate")
    is_probability = np.array([slot.field == "transition" for slot in slots])
    estimates[is_probability] = estimates[is_probability].round(10)
    ranges = np.array([_range(slot, len(fit.sample.names)) for slot in slots]).T
    matrix = pd.DataFrame(covariance, names, names)
    return Named(slots, estimates, matrix, pd.Series(fixed, names), ranges)


def conf_int(table: Named, coverage: float) -> pd.DataFrame:
    """See `Fit.conf_int`."""
    if check_float("coverage", coverage, 0, 1) < 0.5:
        raise ValueError(f"coverage is the intervals' own, such as 0.95, not {coverage:g}.")
    estimate, (least, most) = table.estimates.to_numpy(), table.ranges
    reach = special.ndtri((1 + coverage) / 2) * table.errors.to_numpy() * np.array([[-1], [1]])
    # These often lie within a standard error of 0, where log odds would span the whole range.
    plain = np.array([slot.field in ("alpha", "gamma", "beta") for slot in table.slots])
    with np.errstate(all="ignore"):  # each formula is also computed where it is not chosen
        share = (estimate - least) / (most - least)
        odds = special.logit(share) + reach / ((estimate - least) * (1 - share))
        ends = np.select(
            [plain, np.isfinite(least) & np.isfinite(most), np.isfinite(least)],
            [
                np.clip(estimate + reach, least, most),
                least + (most - least) * special.expit(odds),
                least + (estimate - least) * np.exp(reach / (estimate - least)),
            ],
            estimate + reach,
        )
    return pd.DataFrame(ends.T, table.estimates.index, ["lower", "upper"])


def z_tests(table: Named) -> pd.DataFrame:
    """Each parameter's `z` and two-sided `pvalue` against 0; NaN if 0 is out of range."""
    z = (table.estimates / table.errors).where(table.ranges[0] < 0)
    return pd.DataFrame({"z": z, "pvalue": 2 * special.ndtr(-z.abs())})


@dataclass(frozen=True, eq=False, repr=False)
class WaldTest(Reportable):
    """A test that one or several functions of a fit's parameters are zero.

    Attributes
    ----------
    estimate, se : float, or for several functions a Series
    statistic : float
        Chi-squared under the null; for one function, the square of ``estimate / se``.
    df : int
        The number of independent restrictions.
    pvalue : float
        NaN where the test is invalid, and `notes` then says why.
    notes : tuple of str
    """

    estimate: float | pd.Series
    se: float | pd.Series
    statistic: float
    df: int
    pvalue: float
    notes: tuple[str, ...] = ()

    def conf_int(self, coverage: float = 0.95) -> pd.DataFrame:
        """`lower` and `upper` for each function: its estimate, give or take so many errors."""
        table = self.to_frame()
        reach = (
            special.ndtri((1 + check_float("coverage", coverage, 0.5, 1, closed=True)) / 2)
            * table["se"]
        )
        return pd.DataFrame(
            {"lower": table["estimate"] - reach, "upper": table["estimate"] + reach}
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each function: `estimate` and `se`."""
        table = pd.DataFrame({"estimate": pd.Series(self.estimate), "se": pd.Series(self.se)})
        return table.rename_axis("restriction")

    def summary(self) -> Summary:
        """The test, and each function's estimate and interval."""
        pvalue = "none: see below" if np.isnan(self.pvalue) else self.pvalue
        facts = {"Chi-squared": self.statistic, "Degrees of freedom": self.df, "p-value": pvalue}
        table = self.to_frame().join(self.conf_int().add_suffix(" 95%"))
        return Summary("Wald test that each is zero", facts, {"Estimates": table}, self.notes)


def wald_test(fit: "Fit", function: Restrictions, errors: str) -> WaldTest:
    """See `Fit.wald_test`."""
    if not callable(function):
        raise TypeError(
            "wald_test takes a function of the named parameters that is zero under the null, "
            "such as lambda p: p['variance[1]'] - p['variance[0]']."
        )
    table = named(fit, errors)
    if not fit.estimated:
        raise ValueError("The parameters were not estimated on these data. Test the original fit.")

    def at(values: Array) -> pd.Series:
        given = function(_ByName(zip(table.estimates.index, values, strict=True)))
        return pd.Series(
            given if isinstance(given, Mapping | pd.Series) else np.ravel(given), dtype=float
        )

    point, covariance = table.estimates.to_numpy(), np.nan_to_num(table.covariance.to_numpy())
    estimate = at(point)
    if estimate.empty or not np.isfinite(estimate).all():
        raise ValueError(f"The function must give finite numbers, not {estimate.tolist()}.")
    steps = STEP * table.errors.fillna(1e-3).to_numpy()
    with np.errstate(all="ignore"):
        gradient = _jacobian(lambda values: at(values).to_numpy(), point, steps)
    unknown = (gradient != 0) & np.isnan(np.diag(table.covariance))
    variance = np.nan_to_num(gradient) @ covariance @ np.nan_to_num(gradient).T
    se = np.sqrt(variance.diagonal().clip(0))
    if unknown.any():
        se[unknown.any(axis=1)] = statistic = np.nan
        df, names = len(se), ", ".join(table.estimates.index[unknown.any(axis=0)])
        fault = fit.covariance.problem or f"an estimate is on a bound ({names})"
    else:
        if not (se > 1e-7 * np.abs(np.nan_to_num(gradient)) @ np.sqrt(covariance.diagonal())).all():
            raise ValueError(
                "A restriction does not vary with the free parameters, so there is nothing to "
                "test: the model already fixes or ties them."
            )
        values, vectors = np.linalg.eigh(variance / np.outer(se, se))
        kept = values > 1e-9  # the others repeat a restriction
        scores = estimate.to_numpy() / se @ vectors
        statistic, df = float((scores[kept] ** 2 / values[kept]).sum()), int(kept.sum())
        if np.abs(scores[~kept]).max(initial=0) > 1e-3 * (1 + np.sqrt(statistic)):
            raise ValueError("The restrictions contradict or restate each other. Drop one.")
        fault = _fault_of_null(fit, lambda x: at(_values(fit, table.slots, x)).to_numpy())
    notes = describe(fit.degenerate)
    if fault:
        notes.insert(0, Caution(f"A Wald test is not valid here: {fault}. {INSTEAD}", "invalid"))
        warn(notes[0])
    pvalue = np.nan if fault else float(special.chdtrc(df, statistic))
    if len(se) == 1:
        return WaldTest(float(estimate.iloc[0]), float(se[0]), statistic, df, pvalue, (*notes,))
    return WaldTest(estimate, pd.Series(se, estimate.index), statistic, df, pvalue, (*notes,))


class _ByName(dict[str, float]):
    def __missing__(self, name: str) -> float:
        raise KeyError(f"There is no parameter {name!r}. The names are {list(self)}.")


def _fault_of_null(fit: "Fit", restrictions: Callable[[Array], Array]) -> str:
    """Why the statistic is not chi-squared at the nearest parameters that meet the null, or ''."""
    estimate, family = to_vector(fit.params, fit.slots), fit.model.family
    scale = np.nan_to_num(np.sqrt(fit.covariance.matrix.diagonal()))
    null = _nearest_root(restrictions, estimate, scale)
    if null is None:
        return "no parameters near the estimate meet the null, which may lie on a bound"
    beyond = null + 1e-4 * (null - estimate)
    try:
        from_vector(beyond, fit.slots, fit.params)
    except ValueError:
        return "the null puts a parameter on or beyond its bound"
    if any(x != x0 and not s.lower < x < s.upper for s, x, x0 in zip(fit.slots, beyond, estimate)):
        return "the null puts a parameter on or beyond its bound"
    params = from_vector(null, fit.slots, fit.params, check=False)
    if hasattr(family, "dynamics"):
        from regimetest.models.linear.simulation import radii

        if np.abs(radii(family.dynamics(params).ar) - 1).max() < 1e-6:
            return "the null is a unit root"
    for pair, distance in _distances(fit, params).items():
        if distance < 1e-6:
            return (
                f"under the null, regimes {pair[0]} and {pair[1]} are the same, so the chances of "
                "moving between them are not identified"
            )
    return ""


def _nearest_root(function: Callable[[Array], Array], start: Array, scale: Array) -> Array | None:
    """Gauss and Newton's steps from `start` to a zero of `function`, in units of `scale`."""
    point = start
    with np.errstate(all="ignore"):
        for _ in range(50):
            values = function(point)
            slopes = _jacobian(function, point, STEP * scale) * scale
            sizes = np.linalg.norm(slopes, axis=1)
            if not (np.isfinite(values / sizes).all() and np.isfinite(slopes).all()):
                return None
            step = np.linalg.lstsq(slopes / sizes[:, None], -values / sizes, rcond=1e-6)[0]
            if np.abs(step).max() < 1e-8:
                return point
            for _ in range(30):  # a ratio's full step can cross its pole
                if np.linalg.norm(function(point + step * scale) / sizes) < np.linalg.norm(
                    values / sizes
                ):
                    break
                step /= 2
            point = point + step * scale
    return None


def _distances(fit: "Fit", params: Params) -> dict[tuple[int, int], float]:
    """How far the log densities of each two regimes are apart, on a typical date."""
    log = fit.model.family.densities(fit.sample, params).log
    stays = log[:, np.linspace(0, log.shape[1] - 1, fit.regimes).round().astype(int)]
    pairs = combinations(range(fit.regimes), 2)
    return {(i, j): float(np.nanmean(np.abs(stays[:, i] - stays[:, j]))) for i, j in pairs}


def _free_covariance(fit: "Fit", errors: str) -> Array:
    robust = check_choice("errors", errors, ("hessian", "sandwich")) == "sandwich"
    return (fit._sandwich if robust else fit.covariance).matrix


def _values(fit: "Fit", slots: list[Slot], free: Array) -> Array:
    """The values of `slots` when the fit's free parameters are `free`."""
    return to_vector(from_vector(free, fit.slots, fit.params, check=False), slots)


def _jacobian(function: Callable[[Array], Array], point: Array, steps: Array) -> Array:
    """By central differences; a column of zeros where the step is 0."""
    jacobian = np.zeros((len(function(point)), len(point)))
    for i in np.flatnonzero(steps):
        up, down = point.copy(), point.copy()
        up[i] += max(steps[i], 1e-11 * abs(point[i]))
        down[i] -= up[i] - point[i]
        jacobian[:, i] = (function(up) - function(down)) / (up[i] - down[i])
    return jacobian


def _range(slot: Slot, series: int) -> tuple[float, float]:
    """By the parameter's meaning, and not by the bounds that only hold the search."""
    if slot.field == "transition":
        return 0.0, 1.0
    if slot.field == "df":
        return 2.0, np.inf
    if slot.field == "variance" and not slot.name.startswith("correlation"):
        row, column = divmod(slot.cells[0] % series**2, series)
        return (0.0 if row == column else -np.inf), np.inf
    if slot.field == "transition_slopes":
        return -np.inf, np.inf
    return slot.lower, slot.upper
