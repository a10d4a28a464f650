"""The parametric bootstrap of a fit: series drawn from it, each fitted again from the estimate."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from regimetest.base.inputs import Array
from regimetest.base.montecarlo import Streams
from regimetest.base.parallel import thread_map
from regimetest.models.family import BURN_IN
from regimetest.models.linear.simulation import fit_regressors
from regimetest.models.markov import Path
from regimetest.models.shocks import shock_source

CANDIDATES = 32  # regime paths among which a draw looks for one that visits every regime
PRESENT = 0.5  # the share of its dates in the data that a regime must have in a draw


def bootstrap(
    fit: Any, statistic: Callable[[Any, Path], Array], count: int, rng: Any, n_jobs: int
) -> Array:
    """``statistic(refit, order)`` for `count` draws, stacked; NaN where a draw cannot be fitted.

    Regime ``order[m]`` of the refit is regime m of `fit`: the one that covers the same dates. The
    draws have the sample's length, gaps, regressors and drivers. A path in which a regime hardly
    occurs says nothing about that regime, and is not like the data, so it is drawn again.
    """
    family, sample, params = fit.model.family, fit.sample, fit.params
    streams, rows, used = Streams(rng), BURN_IN + len(sample.y), family.used(sample)
    draw = shock_source(None, family.law.shocks(params))
    start = None if family.starts_at_rest(sample, params) else fit_regressors(sample, [], 1)
    dates = fit.smoothed.to_numpy()[used].sum(axis=0) + 1e-9
    failed = np.full_like(statistic(fit, np.arange(fit.regimes)), np.nan)

    def one(number: int) -> Array:
        generator = streams[number]
        shocks = draw(generator, (rows, sample.y.shape[1]))
        uniforms = generator.random((CANDIDATES, rows))
        paths = family.chain.paths(params, uniforms, sample.transition_exog)[:, -len(used) :]
        visits = paths[:, used, None] == np.arange(fit.regimes)
        chosen = np.minimum((visits.sum(axis=1) / dates).min(axis=1), PRESENT).argmax()
        y = family.replicate(sample, params, uniforms[[chosen]], shocks[None], start)[0][0]
        drawn = replace(sample, y=y)
        try:
            if fit.estimated:
                refit = fit.model.fit_sample(drawn, fit.regimes, start=params, rng=generator)
            else:
                refit = replace(fit, sample=drawn)
        except ValueError:  # the series exploded
            return failed
        overlap = visits[chosen].T @ np.nan_to_num(refit.smoothed.to_numpy()[used])
        return statistic(refit, linear_sum_assignment(overlap, maximize=True)[1])

    return np.array(thread_map(one, range(count), n_jobs, take_turns=True))
