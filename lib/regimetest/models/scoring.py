"""Tests of forecasts against their outcomes: the breaches of a value at risk, and rival losses."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtrc, ndtr, xlogy

from regimetest.base.inputs import Array
from regimetest.base.montecarlo import mc_pvalue

TESTS = ("unconditional coverage", "independence", "conditional coverage", "dynamic quantile")
HIT_LAGS = 4
DRAWS = 999


def breach_tests(
    observed: Array, var: Array, level: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Kupiec's, Christoffersen's, and Engle and Manganelli's tests that `var` is right.

    `pvalue` is from the chi-squared limit. `mc_pvalue` is from independent breaches drawn at the
    rate `level`, with the value at risk and the squared outcomes held as they were.
    """
    others = np.column_stack([var[HIT_LAGS:], observed[HIT_LAGS - 1 : -1] ** 2])
    others -= others.mean(axis=0)
    others /= np.maximum(np.abs(others).max(axis=0), np.finfo(float).tiny)
    others = np.column_stack([np.ones(len(others)), others])

    def statistics(hits: Array) -> tuple[list[float], list[int]]:
        coverage, independence = _coverage(hits, level), _independence(hits)
        dynamic, rank = _dynamic_quantile(hits, others, level)
        return [coverage, independence, coverage + independence, dynamic], [1, 1, 2, rank]

    found, degrees = statistics((observed < var).astype(float))
    draws = [statistics((rng.random(len(var)) < level).astype(float))[0] for _ in range(DRAWS)]
    columns = {
        "statistic": found,
        "df": degrees,
        "pvalue": chdtrc(degrees, found),
        "mc_pvalue": mc_pvalue(found, draws),
    }
    return pd.DataFrame(columns, pd.Index(TESTS, name="test"))


def diebold_mariano(differences: Array, lags: int) -> tuple[float, float]:
    """The mean difference over its Newey-West standard error, and the two-sided p-value."""
    n, centred = len(differences), differences - differences.mean()
    variance = centred @ centred / n
    for lag in range(1, lags + 1):
        variance += 2 * (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) / n
    if not variance > 0:
        return np.nan, np.nan
    statistic = float(differences.mean() / np.sqrt(variance / n))
    return statistic, float(2 * ndtr(-abs(statistic)))


def _loglik(hits: Array, rate: float | None = None) -> float:
    """Of independent breaches at `rate`, by default their own."""
    breaches = hits.sum()
    if rate is None:
        rate = breaches / max(len(hits), 1)
    return float(xlogy(breaches, rate) + xlogy(len(hits) - breaches, 1 - rate))


def _coverage(hits: Array, level: float) -> float:
    return max(2 * (_loglik(hits) - _loglik(hits, level)), 0.0)


def _independence(hits: Array) -> float:
    """Against a rate that depends on whether the date before had a breach."""
    later, after_breach = hits[1:], hits[:-1] == 1
    markov = _loglik(later[after_breach]) + _loglik(later[~after_breach])
    return max(2 * (markov - _loglik(later)), 0.0)


def _dynamic_quantile(hits: Array, others: Array, level: float) -> tuple[float, int]:
    """The explained sum of squares of the standardised hits, and the regressors' rank."""
    recent = sliding_window_view(hits - level, HIT_LAGS + 1)
    x = np.hstack([others, recent[:, :-1]])
    products = x.T @ recent[:, -1]
    slopes, _, rank, _ = np.linalg.lstsq(x.T @ x, products, rcond=1e-11)
    return float(slopes @ products) / (level * (1 - level)), int(rank)
