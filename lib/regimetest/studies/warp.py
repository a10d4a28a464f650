"""Blocks of replications at warp speed (Giacomini, Politis and White, 2013).

A replication gives its statistic and, in place of N null draws, one draw from its own fitted null.
`pooled` turns them into rejection rates. Functions return (B, tests, 1 + draws) unless they say.
"""

from functools import cache
from typing import Any

import numpy as np

from regimetest.base.inputs import Array, read_sample
from regimetest.base.parallel import check_interrupt
from regimetest.models.fit import Fit
from regimetest.regimes.chp.null import LinearNull, deterministic_terms
from regimetest.regimes.chp.procedure import chp_statistics
from regimetest.regimes.maximize import Search
from regimetest.regimes.moment.statistic import moment_null, moment_scores
from regimetest.regimes.ratio.experiment import likelihood_ratios
from regimetest.regimes.ratio.mmc import NullSpace
from regimetest.studies.design import Design, Generators
from regimetest.studies.literal import switching

MOMENT_DRAWS = 4  # their null law has no parameter and costs little, so its pool is larger


def ratios(design: Design, generators: Generators) -> Array:
    """The likelihood ratio."""
    return searches(1, 1, design, generators)


def searches(points: int, count: int, design: Design, generators: Generators) -> Array:
    """(B, count, 1 + points): the ratio, then `count` draws, each at `points` null parameters.

    The first point is the estimate. The others spread over the box that `mmc_test` searches, and
    a draw keeps its shocks from one to the next.
    """
    y = design.draw(generators)
    test = design.null, design.alternative
    observed, fits = likelihood_ratios(design.model, y, *test)
    simulated = np.full((len(y), count, points, *y.shape[1:]), np.nan)
    for b in np.flatnonzero(~np.isnan(observed)).tolist():
        check_interrupt()
        estimate = fits.params(b, design.null)
        uniforms, shocks = design._noise(estimate, [generators[b]] * count)
        for k, params in enumerate(_null_points(design, y[b], estimate, points)):
            paths = design.model.family.chain.paths(params, uniforms)
            simulated[b, :, k] = design._generate(params, paths, shocks)
    draws = likelihood_ratios(design.model, simulated.reshape(-1, *y.shape[1:]), *test)[0]
    return np.dstack([np.tile(observed[:, None], count), draws.reshape(len(y), count, points)])


def moments(design: Design, generators: Generators) -> Array:
    """LMC_min, LMC_prod, MMC_min and MMC_prod. A maximised test has the least statistic."""
    y, lags = design.draw(generators)[..., 0], design.model.family.lags
    observed = np.hstack([moment_scores(y, lags), moment_scores(y, lags, Search(search="se"))])
    draws = [moment_null(design.nobs - lags, MOMENT_DRAWS, rng).T for rng in generators]
    return np.dstack([observed, np.tile(draws, (1, 2, 1))])


def scores(design: Design, generators: Generators) -> Array:
    """supTS and expTS."""
    y, lags = design.draw(generators), design.model.family.lags
    terms = deterministic_terms(design.nobs, "constant", 0)
    null, shape = LinearNull(lags, None, *terms, np.empty((design.nobs, 0))), y[:1, lags:].shape
    draws = [
        null.fit(series - series.mean(axis=0))(rng.standard_normal(shape))
        for series, rng in zip(y, generators, strict=True)
    ]
    return np.dstack([chp_statistics(x, lags, switching(design)) for x in (y, np.vstack(draws))])


def _null_points(design: Design, y: Array, estimate: Any, count: int) -> list[Any]:
    if count == 1:
        return [estimate]
    space = NullSpace(Fit(design.model, estimate, read_sample(y, None), True), Search())
    steps = _steps(count - 1, len(space.estimate))
    room = np.where(steps < 0, space.estimate - space.lower, space.upper - space.estimate)
    return [estimate, *map(space.at, space.estimate + steps * np.maximum(room, 0))]


@cache
def _steps(count: int, dimensions: int) -> Array:
    """A fixed Latin hypercube on [-1, 1] that reaches the faces, as the swarm starts with."""
    levels = np.tile(np.linspace(-1, 1, count), (dimensions, 1))
    return np.random.default_rng(0).permuted(levels, axis=1).T
