"""The combined residual moments of Dufour and Luger's test, for many series at once.

Everything here works with the *score* ``-log(1 - F)`` of a combined statistic F. It orders samples
as F does, but still tells apart those whose F rounds to one.
"""

import itertools
from functools import lru_cache

import numpy as np

from regimetest.base.inputs import Array, lagged
from regimetest.base.montecarlo import Streams
from regimetest.base.parallel import blocks
from regimetest.kernels.moments import residual_moments
from regimetest.regimes.maximize import Search

COMBINATIONS = ("min", "product")
N_FIT = 10_000
BLOCK = 2**18  # numbers held at once


@lru_cache(maxsize=64)
def logistic_curves(nobs: int, n_fit: int = N_FIT) -> Array:
    """(2, 4): intercept and slope of a logistic curve for the null law of each of M, V, S and K.

    Each is the least-squares fit to the distribution function of `n_fit` normal samples of `nobs`.
    The curves only weigh the moments against each other, and any fixed curves give a valid test.
    So they have a seed of their own, and the statistic is a function of the data alone.
    """
    from scipy.optimize import least_squares
    from scipy.special import expit

    rng, parts = np.random.default_rng(0), []
    for block in blocks(n_fit, BLOCK // nobs):
        shocks = rng.standard_normal((len(block), nobs))
        parts.append(residual_moments(shocks - shocks.mean(axis=1, keepdims=True)))
    height, curves = np.arange(1, n_fit + 1) / n_fit, np.empty((2, 4))

    def misfit(line: Array, x: Array) -> Array:
        return expit(line[0] + line[1] * x) - height

    for i, draws in enumerate(np.sort(np.vstack(parts), axis=0).T):
        low, centre, high = np.quantile(draws, [0.25, 0.5, 0.75])
        line = least_squares(misfit, [0.0, 2.2], args=((draws - centre) / (high - low),)).x
        slope = line[1] / (high - low)
        curves[:, i] = line[0] - slope * centre, slope
    curves.flags.writeable = False
    return curves


def tail_scores(moments: Array, curves: Array) -> Array:
    """(..., 4) moments to minus the logarithms of their first-level p-values."""
    return np.logaddexp(0, curves[0] + curves[1] * moments)


def residual_scores(residuals: Array, curves: Array) -> Array:
    """(B, n) residuals to (B, 2): the scores by minimum and by product."""
    tails = tail_scores(residual_moments(np.ascontiguousarray(residuals)), curves)
    return np.column_stack([tails.max(axis=1), tails.sum(axis=1)])


def fixed_basis(exog: Array) -> Array:
    """(n, k) regressors to orthonormal rows (k + 1, n) that span them and a constant."""
    centred = exog - exog.mean(axis=0)
    columns = np.column_stack([np.ones(len(exog)), centred / np.abs(centred).max(axis=0)])
    return np.ascontiguousarray(np.linalg.qr(columns)[0].T)


def _purge(rows: Array, basis: Array) -> Array:
    return rows - np.einsum("bk,kt->bt", np.einsum("bt,kt->bk", rows, basis), basis)


def null_scores(basis: Array, curves: Array, streams: Streams, draws: range) -> Array:
    """(len(draws), 2): the scores of normal samples, less their projection on `basis`."""
    shocks = np.array([streams[i].standard_normal(basis.shape[1]) for i in draws])
    return residual_scores(_purge(shocks, basis), curves)


class Filter:
    """A series filtered by any AR coefficients, with the constant and regressors refitted."""

    def __init__(self, y: Array, lags: int, basis: Array) -> None:
        centred = (y - y.mean())[:, None]
        centred /= np.abs(centred).max()
        rows = _purge(np.hstack([centred[lags:], lagged(centred, lags)]).T, basis)
        self._target, self._lags = rows[0], np.ascontiguousarray(rows[1:])
        self._inverse = np.linalg.pinv(self._lags.T)
        self._freedom = basis.shape[1] - len(basis) - lags
        self.estimate = self._inverse @ self._target

    def residuals(self, ar: Array) -> Array:
        """(B, p) coefficients to (B, n) residuals."""
        return self._target - ar @ self._lags

    def errors(self) -> Array:
        """The least-squares standard errors of `estimate`."""
        variance = np.sum(self.residuals(self.estimate) ** 2) / self._freedom
        return np.sqrt(variance * np.sum(self._inverse**2, axis=1))

    def half_widths(self, search: Search) -> Array:
        """How far the search may move each coefficient."""
        return search.half_widths(np.ones(len(self.estimate)), self.errors)


def moment_null(nobs: int, n_sim: int, rng: object = None) -> Array:
    """(n_sim, 2): null scores for `nobs` residuals without regressors, as `moment_test` draws."""
    basis, curves, streams = fixed_basis(np.empty((nobs, 0))), logistic_curves(nobs), Streams(rng)
    parts = blocks(n_sim, BLOCK // nobs)
    return np.vstack([null_scores(basis, curves, streams, part) for part in parts])


def moment_scores(series: Array, lags: int, search: Search | None = None) -> Array:
    """(B, T) unchecked series to (B, 2): the scores by minimum and by product.

    With `search`, each is the least over the estimate and the finest even grid on the search set
    that the budget allows, which gives the maximised test's p-value.
    """
    nobs = series.shape[1] - lags
    basis, curves = fixed_basis(np.empty((nobs, 0))), logistic_curves(nobs)
    steps = np.zeros((1, lags))
    if search is not None and lags:
        side = max(int((search.budget - 1) ** (1 / lags) + 1e-9), 2)
        steps = np.vstack([steps, list(itertools.product(np.linspace(-1, 1, side), repeat=lags))])
    scores = np.empty((len(series), 2))
    for i, y in enumerate(series):
        fit = Filter(y, lags, basis)
        points = fit.estimate + (steps if search is None else steps * fit.half_widths(search))
        scores[i] = residual_scores(fit.residuals(points), curves).min(axis=0)
    return scores
