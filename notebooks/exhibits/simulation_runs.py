"""The long runs of chapters 9 and 10, stored with enough raw values to recheck them quickly."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from exhibits.simulations import with_published
from regimetest.regimes.ratio.lmc import lmc_test
from regimetest.regimes.ratio.mmc import mmc_test
from regimetest.studies import Design, Runner
from regimetest.studies.paper_tables import find_cells
from regimetest.studies.rates import first_replications

BORDERLINE = (0.02, 0.10)


class Keeper:
    """``keep(name, rebuild, which, **settings)`` is ``rebuild(which, **settings)``, from the store.

    It runs on the chapter's threads or cluster, and adds the published rates. The tests recompute
    the first replications of a cell for every test in the table.
    """

    def __init__(self, chapter: Any) -> None:
        self.chapter, self.published = chapter, chapter.published("simulations")
        self.where = {key: getattr(chapter, key) for key in ("checkpoints", "scheduler", "n_jobs")}

    def __call__(
        self, name: str, rebuild: Callable[..., pd.DataFrame], which: Any, **settings: Any
    ) -> pd.DataFrame:
        def recheck(stored: Any) -> tuple[Any, Any]:
            return _first_values(which, settings), stored["first"]

        stored = self.chapter.cached(
            name, _with_first_values, rebuild, which, recheck=recheck, **settings, **self.where
        )
        return with_published(stored["rates"], self.published)

    def pvalues_by_budget(
        self, cells: Mapping[str, str], budgets: Sequence[int], draws: Sequence[int], series: int
    ) -> pd.DataFrame:
        """`mmc_test`'s p-values on borderline series of some cells, for each budget and N."""

        def recheck(stored: pd.DataFrame) -> tuple[Any, Any]:
            fresh = _by_budget(cells, budgets[:2], draws[:1], 1, n_jobs=1)
            kept = fresh.drop(columns=["statistic", "pvalue"]).merge(stored)
            return fresh[["statistic", "pvalue"]], kept[["statistic", "pvalue"]]

        inputs = cells, budgets, draws, series
        return self.chapter.cached("budgets", _by_budget, *inputs, recheck=recheck, **self.where)


def _with_first_values(rebuild: Any, which: Any, **settings: Any) -> dict[str, Any]:
    return {"rates": rebuild(which, **settings), "first": _first_values(which, settings)}


def _first_values(which: Any, settings: Mapping[str, Any]) -> dict[str, Any]:
    """For each test, of the first cell that has it."""
    found, seen = {}, set()
    options = {key: settings[key] for key in ("method", "n_sim", "rng") if key in settings}
    for cell in find_cells(which, settings.get("calibrated", False)):
        if tests := [test for test in settings.get("tests") or cell.tests if test not in seen]:
            found[cell.name] = first_replications(cell.name, cell.design, tests, **options)
            seen.update(tests)
    return found


def _by_budget(
    cells: Mapping[str, str],
    budgets: Sequence[int],
    draws: Sequence[int],
    series: int,
    **where: Any,
) -> pd.DataFrame:
    designs = {label: find_cells([name])[0].design for label, name in cells.items()}
    grid = list(product(draws, budgets))
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # on simulated series
        values = Runner(**where).run(partial(_borderline, grid), designs, series, block=1)
    return pd.DataFrame(
        [
            (label, number, *options, *found)
            for label, rows in values.items()
            for number, row in enumerate(rows)
            for options, found in zip(grid, row, strict=True)
        ],
        columns=["design", "series", "N", "budget", "statistic", "pvalue"],
    )


def _borderline(grid: Any, design: Design, rng: np.random.Generator) -> list[tuple[float, float]]:
    """On the first series that a local test, with draws of its own, finds borderline."""
    test = design.model, design.null, design.alternative
    options: dict[str, Any] = {"n_jobs": 1, "progress": False}
    while True:
        y = design.draw([rng])[0]
        local = lmc_test(y, *test, stop_above=BORDERLINE[1], rng=rng, **options).pvalue
        if BORDERLINE[0] <= local <= BORDERLINE[1]:
            break
    seed = int(rng.integers(2**63))
    results = (
        mmc_test(y, *test, n_sim=n, budget=budget, rng=seed, **options) for n, budget in grid
    )
    return [(result.statistic, result.pvalue) for result in results]
