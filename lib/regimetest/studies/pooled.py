"""Rejection rates from null draws and searches that replications share, with their errors.

A test with N draws is imitated by taking its N draws from the pool. An array of rates holds the
rate, then its value on each of `RESAMPLES` bootstrap resamples of the replications.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from regimetest.base.inputs import Array
from regimetest.base.montecarlo import TIE, allowed_exceedances

RESAMPLES = 200
UPPER = 0.25  # the share of null draws whose mean places a null law
PRIOR = 4  # searches' worth of weight on the spread that the pool predicts for them


class Searches(NamedTuple):
    """Of S independent searches, each (S,). A test rejects a statistic above its critical value."""

    maximised: Array  # the largest critical value over the search's points
    local: Array  # the critical value at the estimate
    upper: Array  # `upper_mean` of the draws at the estimate


class Rate(NamedTuple):
    """A share of rejections, and the standard errors due to the pool and to the searches."""

    value: float
    pool_error: float
    search_error: float = 0.0

    @property
    def error(self) -> float:
        return float(np.hypot(self.pool_error, self.search_error))


def local_rates(observed: Array, draws: Array, n_sim: int, level: float) -> Array:
    """From statistics (R,) and their null draws (R, d), averaged over every choice of N draws."""
    weights = _weights(len(observed))
    chance = _chance_to_reject(draws.size, n_sim, allowed_exceedances(level, n_sim))
    order = np.argsort(
        draws, axis=None
    )  # failed draws come last, and count against every statistic
    below = np.pad(weights[:, order // draws.shape[1]].cumsum(axis=1), ((0, 0), (1, 0)))
    threshold = np.where(np.isnan(observed), -np.inf, observed * (1 - TIE * np.sign(observed)))
    against = draws.size - below[:, np.searchsorted(draws.ravel()[order], threshold)]
    return (weights * chance[against]).mean(axis=1)


def maximised_rate(
    observed: Array, draws: Array, searches: Searches, paired: bool, n_sim: int, level: float
) -> Rate:
    """How often the statistics (R,) beat the critical value of a maximised test.

    A search shows how far that value lies above an anchor, and the pool's `draws` (R,) place the
    anchor. With `paired`, the anchor is the local critical value: right for one regime under the
    null, where the same draws are large at every point. With more regimes a search forgets its
    first draws' luck, and the steadier `upper_mean` serves.
    """
    weights, local = _weights(len(observed)), local_rates(observed, draws[:, None], n_sim, level)
    with np.errstate(invalid="ignore"):
        rises = searches.maximised - (searches.local if paired else searches.upper)
    rises = np.where(np.isnan(rises), np.inf, rises)  # too many failed draws: it never rejects
    anchors = upper_mean(draws, weights)[:, None]

    def rates(rise: float) -> Array:
        if not np.isfinite(rise):
            return np.zeros(len(weights))
        if paired:
            return local_rates(observed - rise, draws[:, None], n_sim, level)
        return (weights * (observed > anchors + rise)).mean(axis=1)

    def mean_rates(shift: float) -> Array:
        return np.mean([rates(rise + shift) for rise in rises], axis=0)

    # A few searches can agree by luck, so their spread is drawn toward that of one critical value:
    # the tail's scale over the root of its rank. Pairing removes about half of it.
    finite, known = rises[np.isfinite(rises)], draws[np.isfinite(draws)]
    scale = anchors[0, 0] - np.quantile(known, 1 - UPPER) if known.size else 0.0
    expected = scale / np.sqrt(allowed_exceedances(level, n_sim) + 1) / (1 + paired)
    squares = finite.var() * len(finite) if len(finite) else 0.0
    spread = np.sqrt((squares + PRIOR * expected**2) / (max(len(finite) - 1, 0) + PRIOR))
    # The slope is taken over a whole spread either way, which smooths the statistics' steps.
    slope = (mean_rates(-spread) - mean_rates(spread)).mean() / 2
    found, failed = np.minimum(mean_rates(0.0), local), 1 - len(finite) / len(rises)
    variance = (slope**2 + local[0] ** 2 * failed * (1 - failed)) / len(rises)
    return Rate(float(found[0]), float(found[1:].std()), float(np.sqrt(variance)))


def upper_mean(draws: Array, weights: Array) -> Array:
    """The mean of the largest quarter of the draws (R,), for each row of weights (W, R).

    Failed draws are left out.
    """
    order = np.argsort(-draws)[: np.isfinite(draws).sum()]
    taken = weights[:, order].cumsum(axis=1)
    quarter = UPPER * taken[:, -1:]
    shares = np.diff(np.minimum(taken, quarter), axis=1, prepend=0) / np.maximum(quarter, UPPER)
    return shares @ draws[order]


@lru_cache(maxsize=8)
def _weights(count: int) -> Array:
    """How often each replication is taken: once, then as in each resample."""
    taken = np.random.default_rng(0).multinomial(count, np.ones(count) / count, RESAMPLES)
    return np.vstack([np.ones(count, dtype=int), taken])


@lru_cache(maxsize=32)
def _chance_to_reject(pool: int, n_sim: int, allowed: int) -> Array:
    """By the number of draws in the pool that count against rejection."""
    from scipy.stats import hypergeom

    against = np.arange(pool + 1)
    return (
        hypergeom.pmf(np.arange(allowed + 1)[:, None], pool, against, n_sim).sum(axis=0).clip(0, 1)
    )
