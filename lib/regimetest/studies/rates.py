"""Size and power of the tests on any designs."""

import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_choice, check_float, check_int, check_subset
from regimetest.base.inputs import Array, LevelsWarning
from regimetest.base.montecarlo import allowed_exceedances
from regimetest.models.degenerate import DegenerateWarning
from regimetest.regimes.ratio.lmc import BOOTSTRAP_BOUND
from regimetest.studies import literal, pooled, warp
from regimetest.studies.design import Design
from regimetest.studies.maximised import MaximisedStudy, Precision, search_name
from regimetest.studies.paper import CHP_TESTS, EVERY_TEST, MOMENT_TESTS
from regimetest.studies.runner import Runner

TESTS = (*EVERY_TEST, "Boot-LRT")
METHODS = ("literal", "warp")

Row = tuple[Any, str, float, float, int, str]


def rejection_rates(
    designs: Mapping[Any, Design],
    tests: str | Iterable[str] = "LMC-LRT",
    *,
    replications: int = 1000,
    method: str = "literal",
    level: float = 0.05,
    n_sim: int = 99,
    budget: int = 100,
    mmc_replications: int | None = None,
    mmc_draws: int | None = None,
    mmc_searches: int = 8,
    share_searches: Mapping[Any, Hashable] | None = None,
    target_se: tuple[float, float] | None = None,
    max_work: float = 4,
    rng: int = 0,
    runner: Runner | None = None,
) -> pd.DataFrame:
    """How often each test rejects on each design, in percent.

    Parameters
    ----------
    designs : mapping
        A name to a `Design`. Every test and both methods see the same series for a name.
    tests : str or sequence of str
        "LMC-LRT", "MMC-LRT" and "Boot-LRT" (the constrained bootstrap, with 2N + 1 draws); and for
        one regime against two, "LMC_min", "LMC_prod", "MMC_min", "MMC_prod", "supTS" and "expTS".
    replications : int
    method : {"literal", "warp"}
        "literal" runs each test on each series. "warp" makes one null draw for each series, and
        takes every test's N draws from the design's pool of them. It is up to N / 2 times faster,
        and right when the null law varies little between a design's replications.
        For MMC-LRT it runs a few of the real test's searches, and applies them to every series.
    level : float
    n_sim : int
        N, the draws of each test.
    budget : int
        The null parameter values that MMC-LRT tries.
    mmc_replications : int, optional
        The most series on which MMC-LRT searches: with "literal", the first so many.
    mmc_draws : int, optional
        With "warp", the least number of null draws that those searches make between them, N each.
    mmc_searches : int
        With "warp", the least number of independent searches behind each MMC-LRT rate.
    share_searches : mapping, optional
        With "warp", a label for each design. Those with one label pool their `mmc_searches`, which
        assumes that a search raises their critical values alike.
    target_se : (size, power), optional
        With "warp", the standard errors to aim at for MMC-LRT, in percentage points. Rates that
        miss them get further searches and batches of `replications`, wherever those gain most.
    max_work : float
        The most fits that `target_se` may lead to in all, as a multiple of those made without it.
    rng : int
    runner : Runner, optional
        For checkpoints, Dask and progress.

    Returns
    -------
    DataFrame
        Indexed by design and test: `rate`, `se`, `replications` and `method`. With "warp", `se`
        comes from resampling the replications, so it counts the pool's error, and MMC-LRT's counts
        its searches' too. It is never below one replication's share.

    References
    ----------
    Giacomini, Politis and White (2013), A warp-speed method for conducting Monte Carlo experiments
    involving bootstrap estimators. Econometric Theory 29, 567-589.

    Examples
    --------
    >>> import regimetest as rt
    >>> params = rt.ARParams(mean=[0, 6], ar=[0.1], variance=1, transition=[[0.9, 0.1], [0.1, 0.9]])
    >>> designs = {"far apart": Design(rt.SwitchingAR(lags=1, switching="mean"), params, nobs=100)}
    >>> rejection_rates(designs, replications=10, n_sim=19)["rate"].tolist()
    [100.0]
    """
    wanted = check_subset("tests", tests, TESTS)
    check_choice("method", method, METHODS)
    level, n_sim = check_float("level", level, 0, 1), check_int("n_sim", n_sim, 1)
    if allowed_exceedances(level, n_sim) < 0:
        raise ValueError(f"With n_sim={n_sim}, no test can reject at {level:g}. Raise n_sim.")
    total = check_int("replications", replications, 1)
    searches = total if mmc_replications is None else mmc_replications
    searches = min(check_int("mmc_replications", searches, 1), total)
    needed = 2 * n_sim + 1 if "Boot-LRT" in wanted else n_sim
    if method == "warp" and total < needed:
        raise ValueError(
            f"The pool is too small: with method='warp', replications must be at least {needed}, "
            "the draws of one test. Raise them, or lower n_sim."
        )
    settings = literal.Settings(level, n_sim, check_int("budget", budget, 1))
    draws = n_sim if mmc_draws is None else check_int("mmc_draws", mmc_draws, n_sim)
    few = min(max(check_int("mmc_searches", mmc_searches, 1), -(-draws // n_sim)), searches)
    precision = _precision(target_se, max_work)
    study = _Study(designs, settings, total, rng, runner or Runner())
    with warnings.catch_warnings():  # roots are by design, and so are spurious regimes
        warnings.simplefilter("ignore", LevelsWarning)
        warnings.simplefilter("ignore", DegenerateWarning)
        _check_designs(designs, wanted)
        groups = _groups(designs, share_searches)
        if method == "literal":
            rows = study.literal(set(wanted), searches)
        else:
            rows = study.warp(set(wanted), few, groups, precision)
        found = {(name, test): values for name, test, *values in rows}
    keys = [(name, test) for name in designs for test in wanted]
    return pd.DataFrame(
        [found[key] for key in keys],
        pd.MultiIndex.from_tuples(keys, names=["design", "test"]),
        ["rate", "se", "replications", "method"],
    )


def first_replications(
    name: Any,
    design: Design,
    tests: Iterable[str],
    *,
    method: str = "literal",
    n_sim: int = 99,
    count: int = 4,
    budget: int = 4,
    rng: int = 0,
) -> dict[str, Array]:
    """The raw values with which `rejection_rates` starts on a design, to check a stored rate by.

    MMC-LRT's search is cut to `budget` points. Its series and its local draws are the real ones.
    """
    study = _Study(
        {name: design}, literal.Settings(0.05, n_sim, budget), count, rng, Runner(n_jobs=1)
    )
    wanted, found = set(tests), {}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        for family, own, experiment, block in study.families(method, wanted, count):
            found[", ".join(family)] = own.run(experiment, family, block, method == "warp")[name]
        if method == "warp" and "MMC-LRT" in wanted:
            job, search = search_name(name), partial(warp.search, study.settings)
            found["MMC-LRT"] = study.runner.run(search, {job: design}, 1, rng=rng)[job]
    return found


def _precision(target_se: Any, max_work: float) -> Precision:
    work = check_float("max_work", max_work, 1, closed=True)
    if target_se is None:
        return Precision(1.0, 1.0, 1.0)
    if np.shape(target_se) != (2,):
        raise ValueError(
            f"target_se must be a pair (size, power) such as (1, 3), not {target_se!r}."
        )
    size, power = (check_float("target_se", each, 0) / 100 for each in target_se)
    return Precision(size, power, work)


def _groups(designs: Mapping[Any, Design], labels: Any) -> dict[Any, Hashable]:
    """Each design's label. Only designs that run one test on one shape of data may share one."""
    if labels is None:
        return {name: name for name in designs}
    if not isinstance(labels, Mapping) or not set(designs) <= set(labels):
        raise ValueError("share_searches must map the name of every design to a label.")
    tests: dict[Hashable, Any] = {}
    for name, d in designs.items():
        test = d.model, d.null, d.alternative, d.blank.y.shape
        if tests.setdefault(labels[name], test) != test:
            raise ValueError(
                f"{name!r} cannot share searches with the other designs labelled {labels[name]!r}: "
                "their models, hypotheses, lengths and numbers of series must be the same."
            )
    return {name: labels[name] for name in designs}


def _check_designs(designs: Any, tests: tuple[str, ...]) -> None:
    """Refuse before the long run what a test would refuse during it."""
    if not (isinstance(designs, Mapping) and all(isinstance(d, Design) for d in designs.values())):
        raise TypeError("designs must map names to designs: {'name': Design(...)}.")
    for name, design in designs.items():
        y = design.draw([np.random.default_rng(0)])[0]
        design.model.family.prepare(y, None, design.alternative, design.transition_exog)
        for test in tests:
            if test in MOMENT_TESTS + CHP_TESTS and design.null != 1:
                raise ValueError(f"{test} needs null=1, but {name!r} has null={design.null}.")
            if test in MOMENT_TESTS + CHP_TESTS and len(design.gaps):
                raise ValueError(f"{test} needs a series without gaps, but {name!r} has some.")
            if test in MOMENT_TESTS and y.shape[1] > 1:
                raise ValueError(f"{test} is for one series, but {name!r} has {y.shape[1]}.")
            if test in CHP_TESTS and not literal.switching(design):
                raise ValueError(f"{test} is for autoregressions, and {name!r} is not one.")


@dataclass(frozen=True)
class _Study:
    designs: Mapping[Any, Design]
    settings: literal.Settings
    replications: int
    rng: int
    runner: Runner

    def families(
        self, method: str, wanted: set[str], searches: int
    ) -> list[tuple[tuple[str, ...], "_Study", Any, int]]:
        """The wanted tests that one experiment gives, with its study and its size of block."""
        every: list[tuple[tuple[str, ...], _Study, Any, Any, int]] = [
            (("LMC-LRT",), self, literal.local, warp.ratios, 10),
            (("MMC-LRT",), replace(self, replications=searches), literal.maximized, None, 2),
            (MOMENT_TESTS, self, literal.moments, warp.moments, 50),
            (CHP_TESTS, self, literal.scores, warp.scores, 20),
        ]
        if "Boot-LRT" in wanted:
            every.append((("Boot-LRT",), self._bootstrap(), literal.local, warp.ratios, 10))
        every = [family for family in every if not wanted.isdisjoint(family[0])]
        if method == "warp":
            return [(tests, own, fast, warp.BLOCK) for tests, own, _, fast, _ in every if fast]
        return [(tests, own, partial(slow, own.settings), n) for tests, own, slow, _, n in every]

    def literal(self, wanted: set[str], searches: int) -> Iterator[Row]:
        for tests, study, experiment, block in self.families("literal", wanted, searches):
            count, method = study.replications, f"literal, N={study.settings.n_sim}"
            method += f", searches of {self.settings.budget} points" * ("MMC-LRT" in tests)
            for name, values in study.run(experiment, tests, block).items():
                for test, rate in zip(tests, values.mean(axis=0), strict=True):
                    yield _row(name, test, rate, np.sqrt(rate * (1 - rate) / count), count, method)

    def warp(
        self, wanted: set[str], searches: int, groups: dict[Any, Hashable], precision: Precision
    ) -> Iterator[Row]:
        if "MMC-LRT" in wanted:
            yield from self._maximised(searches, groups, precision)
            wanted = wanted - {"LMC-LRT"}
        for tests, study, experiment, block in self.families("warp", wanted, searches):
            test_of, count = (study.settings.n_sim, self.settings.level), self.replications
            method = f"{'shared pool' if tests == MOMENT_TESTS else 'warp speed'}, N={test_of[0]}"
            for name, values in study.run(experiment, tests, block, batched=True).items():
                for test, rows in zip(tests, values.swapaxes(0, 1), strict=True):
                    rates = pooled.local_rates(rows[:, 0], rows[:, 1:], *test_of)
                    yield _row(name, test, rates[0], rates[1:].std(), count, method)

    def _maximised(self, searches: int, groups: Any, precision: Precision) -> Iterator[Row]:
        where = self.replications, self.rng, self.runner
        study = MaximisedStudy(self.designs, groups, self.settings, *where)
        method = f"warp speed, N={self.settings.n_sim}"
        for name, found in study.run(searches, precision).items():
            local, widest, count = found[:3]
            search = f"{method}, {found.searches} searches of {self.settings.budget} points"
            search += f" shared by {found.designs} designs" * (found.designs > 1)
            yield _row(name, "LMC-LRT", local.value, local.error, count, method)
            yield _row(name, "MMC-LRT", widest.value, widest.error, count, search)

    def _bootstrap(self) -> "_Study":
        """The study whose local test is ``lmc_test(..., bootstrap=True)``."""
        designs = {}
        for name, design in self.designs.items():
            least = design.model.min_transition or BOOTSTRAP_BOUND
            designs[name] = replace(design, model=replace(design.model, min_transition=least))
        settings = replace(self.settings, n_sim=2 * self.settings.n_sim + 1)
        return replace(self, designs=designs, settings=settings)

    def run(
        self, experiment: Any, tests: tuple[str, ...], block: int, batched: bool = False
    ) -> dict[Any, Array]:
        options: dict[str, Any] = {"block": block, "batched": batched, "title": ", ".join(tests)}
        return self.runner.run(experiment, self.designs, self.replications, rng=self.rng, **options)


def _row(name: Any, test: str, rate: float, se: float, count: int, method: str) -> Row:
    return name, test, 100 * float(rate), 100 * max(float(se), 1 / count), count, method
