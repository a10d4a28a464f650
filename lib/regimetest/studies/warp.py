"""Blocks of replications at warp speed (Giacomini, Politis and White, 2013).

A replication gives its statistic and, in place of N null draws, one draw from its own fitted null.
`pooled` turns them into rejection rates. Functions return (B, tests, 1 + draws) unless they say.
"""

import numpy as np

from regimetest.base.inputs import Array
from regimetest.base.montecarlo import allowed_exceedances
from regimetest.base.parallel import check_interrupt
from regimetest.models.family import Estimates
from regimetest.regimes.chp.null import LinearNull, deterministic_terms
from regimetest.regimes.chp.procedure import chp_statistics
from regimetest.regimes.maximize import Search
from regimetest.regimes.moment.statistic import moment_null, moment_scores
from regimetest.regimes.ratio.experiment import Experiment, likelihood_ratios, twice_the_gain
from regimetest.regimes.ratio.mmc import NullSpace, search_null_space
from regimetest.studies.design import Design, Generators
from regimetest.studies.literal import Settings, switching
from regimetest.studies.pooled import upper_mean

BLOCK = 128  # series; fits run side by side, so small blocks waste the vector lanes
MOMENT_DRAWS = 4  # their null law has no parameter and costs little, so its pool is larger


def ratios(design: Design, generators: Generators) -> Array:
    """The likelihood ratio."""
    y = design.draw(generators)
    observed, fits = _fitted(design, y)
    simulated = y.copy()
    for b in np.flatnonzero(~np.isnan(observed)).tolist():
        check_interrupt()
        simulated[b] = design.draw_at(fits.params(b, design.null), [generators[b]])[0]
    return np.column_stack([observed, _fitted(design, simulated)[0]])[:, None]


def _fitted(design: Design, y: Array) -> tuple[Array, Estimates]:
    """The ratios of y (B, T, q), and estimates that include the null's."""
    family, drivers = design.model.family, design.blank.transition_exog
    if not family.engine:
        return likelihood_ratios(design.model, y, design.null, design.alternative, drivers=drivers)
    y, exog = np.ascontiguousarray(y), design.blank.exog[None]
    small, large = (family.search(y, exog, M, drivers) for M in (design.null, design.alternative))
    return twice_the_gain(small.objective[:, -1], large.objective[:, -1]), small


def search(settings: Settings, design: Design, rng: np.random.Generator) -> list[float]:
    """One search of `mmc_test` on one series: a row of `pooled.Searches`, and the fits made."""
    y, seed = design.draw([rng])[0], int(rng.integers(2**63))
    experiment = Experiment(
        y,
        design.model,
        design.null,
        design.alternative,
        None,
        n_sim=settings.n_sim,
        shocks=None,
        simulate_exog=False,
        rng=seed,
        n_jobs=1,
        keep_noise=True,
        transition_exog=design.transition_exog,
    )
    default = Search(budget=settings.budget)
    space = NullSpace(experiment.null_fit, default, experiment.conditional)
    local = experiment.ratios(experiment.null_fit.params, range(settings.n_sim))
    screen = search_null_space(experiment, space, default, local, None, settings.level)[0]
    screen.finish()
    critical = screen.order_statistics(allowed_exceedances(settings.level, settings.n_sim))
    upper, fits = upper_mean(local, np.ones((1, len(local)))), np.sum(~np.isneginf(screen.draws))
    return [critical.max(), critical[0], upper[0], float(fits)]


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
