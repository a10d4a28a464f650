"""Cases 1-9 of the paper on breaks in Markov chains, and the studies run on them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from regimetest.base.inputs import Array
from regimetest.base.montecarlo import Streams, mc_pvalue
from regimetest.base.parallel import check_interrupt
from regimetest.chains import limit
from regimetest.chains.inference import BreakSearch, select_breaks
from regimetest.chains.simulation import draw_codes
from regimetest.chains.states import Codes, count_transitions, degrees_of_freedom
from regimetest.studies.runner import Runner

Matrix = tuple[tuple[float, ...], ...]

LENGTHS = (250, 500, 1000)
STATES, MAX_BREAKS, TRIM, LEVEL = 3, 2, 0.15, 0.05

_MIXING = ((0.4, 0.3, 0.3), (0.2, 0.4, 0.4), (0.6, 0.2, 0.2))
_PERSISTENT = ((0.55, 0.25, 0.2), (0.25, 0.55, 0.2), (0.2, 0.25, 0.55))
_INDEPENDENT = ((0.5, 0.3, 0.2),) * 3
_MIXING_AFTER = ((0.2, 0.4, 0.4), (0.2, 0.6, 0.2), (0.6, 0.2, 0.2))
_PERSISTENT_AFTER = ((0.45, 0.2, 0.35), (0.3, 0.45, 0.25), (0.15, 0.4, 0.45))
_INDEPENDENT_AFTER = ((0.3, 0.4, 0.3),) * 3
# The paper prints this last row as (0.3, 0.4, 0.4), which sums to 1.1.
_MIXING_BETWEEN = ((0.2, 0.4, 0.4), (0.2, 0.6, 0.2), (0.3, 0.4, 0.3))

CASES: dict[int, tuple[Matrix, ...]] = {
    1: (_MIXING,),
    2: (_PERSISTENT,),
    3: (_INDEPENDENT,),
    4: (_MIXING, _MIXING_AFTER),
    5: (_PERSISTENT, _PERSISTENT_AFTER),
    6: (_INDEPENDENT, _INDEPENDENT_AFTER),
    7: (_MIXING, _MIXING_BETWEEN, _MIXING),
    8: (_PERSISTENT, _PERSISTENT_AFTER, _PERSISTENT),
    9: (_INDEPENDENT, _INDEPENDENT_AFTER, _INDEPENDENT),
}

Limits = Callable[[int, int], tuple[Array, Array]]


@dataclass(frozen=True)
class ChainDesign:
    """`nobs` states from `matrices`, in segments of equal length."""

    matrices: tuple[Matrix, ...]
    nobs: int

    @property
    def dates(self) -> tuple[int, ...]:
        """The position of the last observation before each break."""
        count = len(self.matrices)
        return tuple(self.nobs * j // count - 1 for j in range(1, count))

    def draw(self, rng: Generator) -> Codes:
        """One sample, which starts in the first matrix's long run."""
        return draw_codes(list(np.array(self.matrices)), self.dates, rng.random(self.nobs))


def asymptotic_rates(
    cases: Iterable[int], replications: int, lengths: Iterable[int] = LENGTHS, **where: Any
) -> pd.DataFrame:
    """How often, in percent, each test rejects at 5%, and the true number of breaks is selected.

    As in every study here, a row is a case and a length, and `where` are the settings of `Runner`.
    """
    names = [*limit.names_of_tests(MAX_BREAKS), "right number"]
    return 100 * _means(_asymptotic, names, cases, lengths, replications, where)


def gaussian_rates(
    cases: Iterable[int], replications: int, lengths: Iterable[int] = LENGTHS, **where: Any
) -> pd.DataFrame:
    """How often, in percent, each Gaussian form's supLR(1) exceeds the limit's 5% value."""
    names = ["one covariance", "covariance per segment"]
    return 100 * _means(_gaussian, names, cases, lengths, replications, where)


def monte_carlo_rates(
    cases: Iterable[int],
    replications: int,
    lengths: Iterable[int] = LENGTHS,
    *,
    n_sim: int = 99,
    criterion: str = "multinomial",
    max_breaks: int = MAX_BREAKS,
    **where: Any,
) -> pd.DataFrame:
    """How often, in percent, each test's Monte Carlo p-value from `n_sim` draws is at most 5%."""
    experiment = partial(_monte_carlo, n_sim=n_sim, criterion=criterion, max_breaks=max_breaks)
    names = limit.names_of_tests(max_breaks)
    return 100 * _means(experiment, names, cases, lengths, replications, where)


def interval_coverage(
    cases: Iterable[int], replications: int, lengths: Iterable[int] = LENGTHS, **where: Any
) -> pd.DataFrame:
    """The coverage of the dates' 95% intervals, and their mean length as a percentage of T.

    The number of breaks is taken as known. With two, the figures are the mean of both.
    """
    return 100 * _means(_coverage, ["coverage", "length"], cases, lengths, replications, where)


def _means(
    experiment: Any,
    names: Iterable[str],
    cases: Iterable[int],
    lengths: Iterable[int],
    replications: int,
    where: dict[str, Any],
) -> pd.DataFrame:
    sizes = list(lengths)
    designs = {(case, nobs): ChainDesign(CASES[case], nobs) for case in cases for nobs in sizes}
    values = Runner(**where).run(
        partial(_block, experiment), designs, replications, block=250, batched=True, title="Chains"
    )
    index = pd.MultiIndex.from_tuples(list(designs), names=["case", "T"])
    return pd.DataFrame([rows.mean(axis=0) for rows in values.values()], index, list(names))


def _block(experiment: Any, design: ChainDesign, generators: Iterable[Generator]) -> list[Any]:
    """The cache is the block's own, since one of the module's could not travel to a cluster."""
    limits, rows = cache(_limit), []
    for rng in generators:
        check_interrupt()
        rows.append(experiment(design, rng, limits))
    return rows


def _search(criterion: str = "multinomial", max_breaks: int = MAX_BREAKS) -> BreakSearch:
    return BreakSearch(criterion, np.ones(STATES, dtype=bool), max_breaks, TRIM)


def _limit(df: int, max_breaks: int) -> tuple[Array, Array]:
    draws = limit.limit_draws(df, max_breaks, TRIM, n_jobs=1, progress=False)
    weights = limit.wdmax_weights(draws, LEVEL)
    return weights, np.asfortranarray(limit.asymptotic_null(draws, weights))


def _df(codes: Codes) -> int:
    return degrees_of_freedom(count_transitions(codes, STATES))


def _asymptotic(design: ChainDesign, rng: Generator, limits: Limits) -> list[bool]:
    codes, search = design.draw(rng), _search()
    weights, null = limits(_df(codes), MAX_BREAKS)
    statistics = search.statistics(codes, search.partitions(codes))
    pvalues = mc_pvalue(limit.all_statistics(*statistics, weights), null)
    return [*(pvalues <= LEVEL), select_breaks(pvalues, LEVEL) == len(design.dates)]


def _gaussian(design: ChainDesign, rng: Generator, limits: Limits) -> list[bool]:
    codes = design.draw(rng)
    null = limits(_df(codes), MAX_BREAKS)[1][:, 0]
    statistics = [_search(form, 1).sup_lr(codes)[0] for form in ("gaussian", "gaussian_segment")]
    return [mc_pvalue(statistic, null) <= LEVEL for statistic in statistics]


def _monte_carlo(
    design: ChainDesign, rng: Generator, limits: Limits, n_sim: int, criterion: str, max_breaks: int
) -> Array:
    codes, search = design.draw(rng), _search(criterion, max_breaks)
    weights, found = limits(_df(codes), max_breaks)[0], search.partitions(codes)
    statistics = limit.all_statistics(*search.statistics(codes, found), weights)
    null = limit.all_statistics(*search.null_draws(codes, found, n_sim, Streams(rng)), weights)
    return mc_pvalue(statistics, null) <= LEVEL


def _coverage(design: ChainDesign, rng: Generator, limits: Limits) -> list[float]:
    codes, search = design.draw(rng), _search(max_breaks=len(design.dates))
    lower, upper = np.transpose(
        search.intervals(codes, search.partitions(codes)[-1].dates, LEVEL, rng)
    )
    covered = (lower <= design.dates) & (design.dates <= upper)
    return [covered.mean(), (upper - lower + 1).mean() / design.nobs]
