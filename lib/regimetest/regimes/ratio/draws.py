"""The null series of a likelihood-ratio test: from an error law, or from the data's own shocks.

Either way a draw has a number, and its random numbers are the same at every null point.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.inputs import Array, Sample, column_numbers, lagged
from regimetest.base.montecarlo import Streams
from regimetest.base.ties import Ties, find_ties, grid_step
from regimetest.models.family import BURN_IN, filled
from regimetest.models.fit import Fit
from regimetest.models.linear.family import LinearFamily
from regimetest.models.linear.simulation import Regressors, fit_regressors
from regimetest.models.markov import Path
from regimetest.models.shocks import describe_shocks, shock_source

OUTLIER, MOST_HELD = 4.0, 2  # in robust standard deviations; how many such shocks keep their dates
SKEWED = 2.5  # about this many standard errors of the deciles' skewness
ATTEMPTS = 20  # permutations that a draw may try, to meet its condition


@dataclass(frozen=True)
class Permutation:
    """``shocks="permuted"``, with a condition that the data met and so the draws must meet.

    `accepts` maps series (B, T, q) to booleans (B,).
    """

    accepts: Callable[[Array], Any] | None = None


def read_shocks(shocks: Any, model: Any, simulate_exog: Any) -> Any:
    """A checked `shocks` argument, with "permuted" as a `Permutation`."""
    if isinstance(shocks, str) and shocks == "permuted":
        shocks = Permutation()
    if not isinstance(shocks, Permutation):
        try:
            shock_source(shocks, "normal", lambda: np.array([[-1.0], [1.0]]))
        except ValueError as error:
            raise ValueError(str(error).replace("'residuals'", "'residuals', 'permuted'")) from None
    elif not isinstance(model.family, LinearFamily) or not _is_off(simulate_exog):
        raise ValueError(
            "shocks='permuted' is for SwitchingAR and SwitchingRegression with fixed regressors. "
            "With SwitchingGARCH or simulate_exog, use shocks='residuals'."
        )
    return shocks


class LawDraws:
    """Series with a simulated chain, and shocks from the model's law or the one in `shocks`."""

    def __init__(
        self, fit: Fit, streams: Streams, shocks: Any, regressors: Regressors, keep: bool = False
    ) -> None:
        self.fit, self.streams, self.shocks, self.regressors = fit, streams, shocks, regressors
        family = fit.model.family
        # A trending series is far from its fitted long run, and draws from there would lose the
        # trend. Such draws start at the observed values, as those with simulated regressors do.
        self.conditional = bool(regressors.columns) or not family.starts_at_rest(
            fit.sample, fit.params
        )
        self._draw = shock_source(
            shocks,
            family.law.shocks(fit.params),
            lambda: pd.DataFrame(fit.standardized_residuals).to_numpy(),
        )
        self._kept: dict[int, tuple[Array, Array]] | None = {} if keep else None

    @property
    def details(self) -> dict[str, str]:
        """How the draws were made, for the result."""
        details = {} if self.shocks is None else {"shocks": describe_shocks(self.shocks)}
        if self.conditional:
            details["draws_start_at"] = "the observed first values"
        if self.regressors.columns:
            names = (self.fit.sample.exog_names[column] for column in self.regressors.columns)
            details["simulated_regressors"] = ", ".join(names)
        return details

    def series(self, params: Any, numbers: Sequence[int]) -> tuple[Array, Array]:
        """These draws (B, T, q) at `params`, and their regressors (B or 1, T, k)."""
        sample, family = self.fit.sample, self.fit.model.family
        (uniforms, shocks), q = self._noise(numbers), sample.y.shape[1]
        if self.shocks is None and params is not self.fit.params:
            shocks[..., :q] = family.law.carry(shocks[..., :q], self.fit.params, params)
        regressors = self.regressors if self.conditional else None
        return family.replicate(sample, params, uniforms, shocks, regressors)

    def _noise(self, numbers: Sequence[int]) -> tuple[Array, Array]:
        """These draws' random numbers, which are made once if they are to be kept."""
        if self._kept is None:
            return self._new_noise(numbers)
        if new := [number for number in numbers if number not in self._kept]:
            self._kept |= zip(new, zip(*self._new_noise(new), strict=True), strict=True)
        uniforms, shocks = zip(*(self._kept[number] for number in numbers), strict=True)
        return np.array(uniforms), np.array(shocks)

    def _new_noise(self, numbers: Sequence[int]) -> tuple[Array, Array]:
        """Uniforms for the chain, and shocks: the series', then the regressors'."""
        (T, q), more = self.fit.sample.y.shape, len(self.regressors.columns)
        # A user's function gets generators that can do everything.
        own = callable(self.shocks)
        generators = [self.streams[i] for i in numbers] if own else self.streams.many(numbers)
        uniforms = np.zeros((len(numbers), rows := BURN_IN + T))
        shocks = np.array([self._draw(generator, (rows, q)) for generator in generators])
        if self.fit.regimes > 1:
            for generator, row in zip(generators, uniforms, strict=True):
                generator.random(out=row)
        if more:
            others = [generator.standard_normal((rows, more)) for generator in generators]
            shocks = np.concatenate([shocks, others], axis=2)
        return uniforms, shocks.reshape(len(numbers), rows, q + more)


class PermutedDraws:
    """Series rebuilt from the data's own shocks, in another order within each regime.

    A draw takes a regime path from its law given the data, and permutes the shocks among the dates
    of each regime. So the shocks may have any law, and only their order in time is evidence. Two
    things that a permutation would destroy are kept. The largest outliers stay at their dates with
    the shocks that follow them, since one bad value is also an error in the next dates' lags. And
    implausible ties are put back, since an estimated lag smears them.

    A bad value also pulls the estimated lags to zero, and draws from there would lack the data's
    autocorrelation. So the null estimate gives way to `_without_leverage`, and then to
    `_sharpened`.
    """

    conditional = True

    def __init__(self, fit: Fit, streams: Streams, permutation: Permutation) -> None:
        self._estimate, fit = fit.params, _sharpened(_without_leverage(fit))
        self.fit, self.streams, self.accepts = fit, streams, permutation.accepts
        self.family, sample = fit.model.family, fit.sample
        self.details = {
            "shocks": "the data's own, permuted" + " within regimes" * (fit.regimes > 1)
        }
        if fit.params is not self._estimate:
            self.details["draws_made_at"] = "the null fit, made robust to outliers and skewness"
        self.ties = [find_ties(column) for column in sample.y.T]
        self._used = np.flatnonzero(self.family.used(sample))
        self._shocks = self.family.densities(sample, fit.params).shocks[self._used]
        self._filled = filled(sample)
        self._no_regressors = fit_regressors(sample, [], 1)
        if fit.regimes > 1:
            # The filter's states are recent regimes, newest first. Given the rest of a date's
            # state, `_oldest` is the cumulative law of its last regime.
            log = np.maximum(self.family.filter(sample, fit.params)[1], -1e300)
            self._last = _cumulative(log[-1])
            self._oldest = _cumulative(log.reshape(len(log), -1, fit.regimes))

    def series(self, params: Any, numbers: Sequence[int]) -> tuple[Array, Array]:
        """These draws (B, T, q) at `params`, and their regressors (1, T, k)."""
        sample, generators = self.fit.sample, self.streams.many(numbers)
        n = len(sample.y) - self.family.lags
        params = self.fit.params if params is self._estimate else params
        path, sequences = self._paths(generators, n)
        shocks = self._shocks[np.arange(len(self._used)), sequences[:, self._used]]
        groups = path[:, -n:][:, self._used]
        groups = np.where(self._held(shocks), -1 - self._used, groups)
        y, left = np.empty((len(numbers), *sample.y.shape)), np.arange(len(numbers))
        for _ in range(ATTEMPTS):
            keys = np.array([generators[i].random(n) for i in left])
            y[left] = self._rebuild(params, path[left], shocks[left], groups[left], keys)
            if self.accepts is None or not len(left := left[~self.accepts(y[left])]):
                break
        return y, sample.exog[None]

    def _paths(self, generators: list[np.random.Generator], n: int) -> tuple[Path, Path]:
        """Regimes (B, T) given the data, and the sequence (B, n) that each date's density has."""
        M, lags, depth = self.fit.regimes, self.family.lags, self.family.depth
        states, memory = np.zeros((n, len(generators)), dtype=np.int64), max(depth, 1)
        if M > 1:
            uniforms = np.array([generator.random(n) for generator in generators]).T[..., None]
            states[-1] = (self._last < uniforms[-1]).sum(axis=1)
            for t in range(n - 2, -1, -1):
                known = states[t + 1] % M**memory
                states[t] = known * M + (self._oldest[t, known] < uniforms[t]).sum(axis=1)
        before = states[0, :, None] // M ** np.maximum(memory - np.arange(lags, 0, -1), 0) % M
        return np.hstack([before, states.T // M**memory]), states.T // M ** (memory - depth)

    def _held(self, shocks: Array) -> Any:
        """Which of shocks (B, used, q) are the largest outliers, or within the lags after one."""
        size = np.abs(shocks - np.median(shocks, axis=1, keepdims=True))
        size = (size / (1.4826 * np.median(size, axis=1, keepdims=True) + 1e-12)).max(axis=2)
        largest = np.argsort(size, axis=1, kind="stable")[:, -MOST_HELD:]
        after = self._used - self._used[largest][..., None]
        outlier = np.take_along_axis(size, largest, axis=1)[..., None] > OUTLIER
        return (outlier & (after >= 0) & (after <= self.family.lags)).any(axis=1)

    def _rebuild(self, params: Any, path: Path, shocks: Array, groups: Path, keys: Array) -> Array:
        """Series whose shocks are sorted by keys (B, n) within their groups (B, used)."""
        sample, rows, lags = self.fit.sample, np.arange(len(path))[:, None], self.family.lags
        moved = np.zeros((len(path), *sample.y.shape))
        moved[:, lags:] = shocks[rows, (keys * shocks.shape[1]).astype(int)]  # stays only at gaps
        places = lags + self._used[np.argsort(groups, axis=1, kind="stable")]
        moved[rows, places] = shocks[rows, np.argsort(groups + keys[:, self._used], axis=1)]
        with np.errstate(over="ignore", invalid="ignore"):  # an explosion is a failed draw
            y = self.family.generate_jointly(
                params, path, moved, self._filled, self._no_regressors
            )[0]
            for i, ties in enumerate(self.ties):
                if ties:
                    y[..., i] = _with_ties(y[..., i], sample.y[:, i], ties)
        return np.where(np.isnan(sample.y), np.nan, np.where(np.isnan(y), np.inf, y))


def _without_leverage(fit: Fit) -> Fit:
    """The fit to the series with its farthest values clipped, if they are far beyond the rest."""
    sample, family = fit.sample, fit.model.family
    low, high = np.nanquantile(sample.y, [0.1, 0.9], axis=0)
    reach = np.where(high > low, high - low, np.inf)
    clipped = np.clip(sample.y, low - reach, high + reach)
    excess = np.nan_to_num(np.abs(sample.y - clipped) / reach).max(axis=1)
    if not family.lags or excess.max() < 0.5:
        return fit
    y, farthest = sample.y.copy(), np.argsort(excess, kind="stable")[-MOST_HELD:]
    y[farthest] = clipped[farthest]
    fits = family.search(y[None], sample.exog[None], fit.regimes, sample.transition_exog)
    if not np.isfinite(fits.objective[0, -1]):
        return fit
    return Fit(fit.model, fits.params(0, fit.regimes), sample, fit.converged)


def _sharpened(fit: Fit) -> Fit:
    """A one-regime fit to one series, with adaptive estimates of its lags if its errors are skewed.

    An error in the lags blurs the steep side of a skewed law. The larger fit undoes the blur on the
    data, but could not on draws made of blurred shocks. These are scoring steps on the errors'
    kernel density, which find the lags at which that side is steep.
    """
    sample, family, params = fit.sample, fit.model.family, fit.params
    if fit.regimes > 1 or sample.y.shape[1] > 1 or not family.lags or find_ties(sample.y[:, 0]):
        return fit
    used = family.used(sample)
    errors = family.densities(sample, params).errors[used, 0, 0]
    low, middle, high = np.quantile(errors, [0.1, 0.5, 0.9])
    if abs(high + low - 2 * middle) <= SKEWED * (high - low) / np.sqrt(len(errors)):
        return fit
    x = lagged(sample.y, family.lags)[used]
    weights = np.clip(x, *np.quantile(x, [0.01, 0.99]))
    weights, width = weights - weights.mean(axis=0), 0.07 * (high - low)
    most = 500 if len(errors) < 5000 else 100  # kernels
    change, knots = np.zeros(family.lags), slice(None, None, -(-len(errors) // most))
    for _ in range(6):
        now = (errors - x @ change) / width
        apart = now[:, None] - np.sort(now)[knots]
        kernel = np.exp(-(apart * apart) / 2)
        score = (apart * kernel).sum(axis=1) / (kernel.sum(axis=1) + 1e-3)
        slope = 1 + score**2 - (apart * apart * kernel).sum(axis=1) / (kernel.sum(axis=1) + 1e-3)
        curvature = max(slope.mean(), np.mean(score**2), 1e-3) * weights.T @ x
        change += width * np.linalg.lstsq(curvature, weights.T @ score, rcond=None)[0]
    params = replace(params, ar=params.ar + change.reshape(params.ar.shape))
    return Fit(fit.model, params, sample, fit.converged)


def _with_ties(draws: Array, observed: Array, ties: Ties) -> Array:
    """Draws (B, T) whose values, or changes, are replaced by the observed ones of the same rank.

    Changes that tie because the values are rounded need the values' grid too.
    """
    if ties.kind == "values":
        return _by_rank(draws, observed)
    from scipy.signal import lfilter

    changes = np.diff(draws, axis=1, prepend=draws[:, :1])
    steps = np.diff(observed, prepend=np.nan)
    # The corrections fade as the series' own shocks do, or they would add a random walk to it.
    fade = np.clip(1 - np.nanvar(steps) / (2 * np.nanvar(observed)), 0, 1)
    draws = draws + lfilter([1], [1, -fade], _by_rank(changes, steps) - changes, axis=1)
    if step := grid_step(observed):
        origin = np.nanmin(observed)
        return np.asarray(origin + step * np.round((draws - origin) / step))
    return draws


def _by_rank(draws: Array, observed: Array) -> Array:
    known, matched = np.flatnonzero(~np.isnan(observed)), draws.copy()
    places = known[np.argsort(draws[:, known], axis=1, kind="stable")]
    np.put_along_axis(matched, places, np.sort(observed[known]), axis=1)
    return matched


def _cumulative(log: Array) -> Array:
    """The cumulative law along the last axis, less its final 1, from logarithms of weights."""
    total = np.exp(log - log.max(axis=-1, keepdims=True)).cumsum(axis=-1)
    return total[..., :-1] / total[..., -1:]


def _is_off(simulate_exog: Any) -> bool:
    return simulate_exog is False or simulate_exog is None


def simulated_regressors(sample: Sample, chosen: Any, lags: int) -> Regressors:
    """The autoregression of the regressors that a `simulate_exog` argument names."""
    if _is_off(chosen):
        return fit_regressors(sample, [], lags)
    if chosen is True:
        chosen = range(len(sample.exog_names))
    listed = [chosen] if np.ndim(chosen) == 0 else chosen
    columns = column_numbers("simulate_exog", listed, sample.exog_names)
    if not columns:
        raise ValueError(
            "simulate_exog is set, but there are no regressors to simulate. Give exog."
        )
    for column, values in zip(columns, sample.exog.T[columns], strict=True):
        if len(np.unique(values[~np.isnan(values)])) <= 2:
            raise ValueError(
                f"The regressor {sample.exog_names[column]!r} is a dummy, which no autoregression "
                "describes. List only the random regressors in simulate_exog."
            )
    return fit_regressors(sample, columns, lags)
