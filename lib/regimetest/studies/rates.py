"""Size and power of the tests on any designs."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_choice, check_float, check_int, check_subset
from regimetest.base.inputs import Array, LevelsWarning
from regimetest.base.montecarlo import allowed_exceedances
from regimetest.regimes.ratio.lmc import BOOTSTRAP_BOUND
from regimetest.studies import literal, pooled, warp
from regimetest.studies.design import Design
from regimetest.studies.paper import CHP_TESTS, EVERY_TEST, MOMENT_TESTS
from regimetest.studies.runner import Runner

TESTS = (*EVERY_TEST, "Boot-LRT")
METHODS = ("literal", "warp")
SERIES_PER_BLOCK = 128  # fits run side by side, so small blocks waste the vector lanes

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
    level : float
    n_sim : int
        N, the draws of each test.
    budget : int
        The null parameter values that MMC-LRT tries.
    mmc_replications : int, optional
        Run MMC-LRT's search on the first so many replications only. With "warp", these show
        what share of LMC-LRT's rejections survive the search.
    mmc_draws : int, optional
        With "warp", the least number of null draws that those searches make between them. The
        default is N; a multiple of N lowers MMC-LRT's standard error.
    rng : int
    runner : Runner, optional
        For checkpoints, Dask and progress.

    Returns
    -------
    DataFrame
        Indexed by design and test: `rate`, `se`, `replications` and `method`. With "warp", `se`
        comes from resampling the replications, so it counts the pool's error. It is never below
        one replication's share.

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
    if method == "warp" and min(total - needed, searches - 10) < 0:
        raise ValueError(
            f"The pool is too small: with method='warp', replications must be at least {needed}, "
            "the draws of one test, and mmc_replications at least 10. Raise them, or lower n_sim."
        )
    settings = literal.Settings(level, n_sim, check_int("budget", budget, 1))
    draws = n_sim if mmc_draws is None else check_int("mmc_draws", mmc_draws, n_sim)
    study = _Study(
        designs, settings, total, searches, -(-draws // searches), rng, runner or Runner()
    )
    rows = (study.literal if method == "literal" else study.warp)(set(wanted))
    with warnings.catch_warnings(action="ignore", category=LevelsWarning):  # a root is by design
        _check_designs(designs, wanted)
        found = {(name, test): values for name, test, *values in rows}
    keys = [(name, test) for name in designs for test in wanted]
    return pd.DataFrame(
        [found[key] for key in keys],
        pd.MultiIndex.from_tuples(keys, names=["design", "test"]),
        ["rate", "se", "replications", "method"],
    )


def _check_designs(designs: Any, tests: tuple[str, ...]) -> None:
    """Refuse before the long run what a test would refuse during it."""
    if not (isinstance(designs, Mapping) and all(isinstance(d, Design) for d in designs.values())):
        raise TypeError("designs must map names to designs: {'name': Design(...)}.")
    for name, design in designs.items():
        y = design.draw([np.random.default_rng(0)])[0]
        design.model.family.prepare(y, None, design.alternative)
        for test in tests:
            if test in MOMENT_TESTS + CHP_TESTS and design.null != 1:
                raise ValueError(f"{test} needs null=1, but {name!r} has null={design.null}.")
            if test in MOMENT_TESTS and y.shape[1] > 1:
                raise ValueError(f"{test} is for one series, but {name!r} has {y.shape[1]}.")
            if test in CHP_TESTS and not literal.switching(design):
                raise ValueError(f"{test} is for autoregressions, and {name!r} is not one.")


@dataclass(frozen=True)
class _Study:
    designs: Mapping[Any, Design]
    settings: literal.Settings
    replications: int
    searches: int
    draws_per_search: int
    rng: int
    runner: Runner

    def literal(self, wanted: set[str]) -> Iterator[Row]:
        families: list[tuple[tuple[str, ...], _Study, Any, int]] = [
            (("LMC-LRT",), self, literal.local, 10),
            (("MMC-LRT",), replace(self, replications=self.searches), literal.maximized, 2),
            (MOMENT_TESTS, self, literal.moments, 50),
            (CHP_TESTS, self, literal.scores, 20),
            (("Boot-LRT",), self._bootstrap(), literal.local, 10),
        ]
        for tests, study, experiment, block in families:
            if wanted.isdisjoint(tests):
                continue
            count, method = study.replications, f"literal, N={study.settings.n_sim}"
            method += f", searches of {self.settings.budget} points" * ("MMC-LRT" in tests)
            for name, values in study._run(partial(experiment, study.settings), tests, block):
                for test, rate in zip(tests, values.mean(axis=0), strict=True):
                    yield _row(name, test, rate, np.sqrt(rate * (1 - rate) / count), count, method)

    def warp(self, wanted: set[str]) -> Iterator[Row]:
        families: list[tuple[tuple[str, ...], _Study, Any]] = [
            (("LMC-LRT", "MMC-LRT"), self, warp.ratios),
            (MOMENT_TESTS, self, warp.moments),
            (CHP_TESTS, self, warp.scores),
            (("Boot-LRT",), self._bootstrap(), warp.ratios),
        ]
        for tests, study, experiment in families:
            if wanted.isdisjoint(tests):
                continue
            searches = self._searches() if "MMC-LRT" in wanted.intersection(tests) else {}
            test_of, count = (study.settings.n_sim, self.settings.level), self.replications
            method = f"{'shared pool' if tests == MOMENT_TESTS else 'warp speed'}, N={test_of[0]}"
            for name, values in study._run(experiment, tests, SERIES_PER_BLOCK, batched=True):
                for test, rows in zip(tests, values.swapaxes(0, 1), strict=False):
                    rates = pooled.local_rates(rows[:, 0], rows[:, 1:], *test_of)
                    yield _row(name, test, rates[0], rates[1:].std(), count, method)
                if searches:
                    rates = rates * pooled.surviving_shares(rows[:, 0], searches[name], *test_of)
                    search = f"{method}, {self.searches} searches of {self.settings.budget} points"
                    yield _row(name, "MMC-LRT", rates[0], rates[1:].std(), count, search)

    def _searches(self) -> dict[Any, Array]:
        budget, few = self.settings.budget, replace(self, replications=self.searches)
        draws = self.draws_per_search
        block = -(-2 * SERIES_PER_BLOCK // (budget * draws))
        found = few._run(partial(warp.searches, budget, draws), ("MMC-LRT",), block, batched=True)
        return {name: values[:, :, 1:] for name, values in found}

    def _bootstrap(self) -> "_Study":
        """The study whose local test is ``lmc_test(..., bootstrap=True)``."""
        designs = {}
        for name, design in self.designs.items():
            least = design.model.min_transition or BOOTSTRAP_BOUND
            designs[name] = replace(design, model=replace(design.model, min_transition=least))
        settings = replace(self.settings, n_sim=2 * self.settings.n_sim + 1)
        return replace(self, designs=designs, settings=settings)

    def _run(
        self, experiment: Any, tests: tuple[str, ...], block: int, batched: bool = False
    ) -> Iterable[tuple[Any, Array]]:
        options: dict[str, Any] = {"block": block, "batched": batched, "title": ", ".join(tests)}
        count = self.replications
        return self.runner.run(experiment, self.designs, count, rng=self.rng, **options).items()


def _row(name: Any, test: str, rate: float, se: float, count: int, method: str) -> Row:
    return name, test, 100 * float(rate), 100 * max(float(se), 1 / count), count, method
