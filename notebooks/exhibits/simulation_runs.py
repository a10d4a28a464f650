"""The long runs of chapters 9 and 10, stored with enough raw values to recheck them quickly."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import hypergeom

from exhibits.simulations import with_published
from regimetest.base.montecarlo import allowed_exceedances
from regimetest.models.markov import draw_paths
from regimetest.regimes.ratio.lmc import lmc_test
from regimetest.regimes.ratio.mmc import mmc_test
from regimetest.regimes.ratio.selection import select_regimes
from regimetest.studies import Design, Runner, pooled, warp
from regimetest.studies.paper import LEAST_SHARE
from regimetest.studies.paper_tables import LEVEL, find_cells, place
from regimetest.studies.rates import first_replications

BORDERLINE = (0.02, 0.10)
RULE_PATHS = 4000  # that measure how often the 10% rule redraws one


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

    def ten_percent_rule(
        self, tables: Sequence[int], replications: int, n_sim: int
    ) -> pd.DataFrame:
        """LMC-LRT's rates on the tables' switching designs, with the authors' rule and without."""
        cells = [cell for table in tables for cell in find_cells(table)]
        names = [cell.name for cell in cells if cell.design.params.regimes > 1]

        def recheck(stored: pd.DataFrame) -> tuple[Any, Any]:
            return _by_rule(names[:1], replications, n_sim, n_jobs=1), stored.head(1)

        inputs = names, replications, n_sim
        rows = self.chapter.cached("rule", _by_rule, *inputs, recheck=recheck, **self.where)
        return with_published(rows, self.published)

    def recommended(self, names: Sequence[str], replications: int) -> pd.DataFrame:
        """How often `select_regimes(y)` finds more than one regime in some cells, in percent."""

        def recheck(stored: dict[str, Any]) -> tuple[Any, Any]:
            return _selections(names[:1], 2, n_jobs=1)[names[0]], stored[names[0]][:2]

        inputs = names, replications
        found = self.chapter.cached("selected", _selections, *inputs, recheck=recheck, **self.where)
        rate = np.array([np.mean(found[name][:, 0] > 1) for name in names])
        se = np.maximum(np.sqrt(rate * (1 - rate) / replications), 1 / replications)
        return pd.DataFrame(map(place, find_cells(names))).assign(rate=100 * rate, se=100 * se)


def _with_first_values(rebuild: Any, which: Any, **settings: Any) -> dict[str, Any]:
    return {"rates": rebuild(which, **settings), "first": _first_values(which, settings)}


def _first_values(which: Any, settings: Mapping[str, Any]) -> dict[str, Any]:
    """For each test, of the first cell that has it."""
    found, seen = {}, set()
    options = {key: settings[key] for key in ("method", "n_sim", "rng") if key in settings}
    flags = (settings.get(flag, False) for flag in ("calibrated", "scripts"))
    for cell in find_cells(which, *flags):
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


def _by_rule(names: Sequence[str], replications: int, n_sim: int, **where: Any) -> pd.DataFrame:
    """The series that pass the rule are a sample under it, so one run gives both rates.

    At T = 500 only the share of paths that fail is found. It bounds what the rule can change.
    """
    cells, rows = find_cells(names), []
    designs = {cell.name: cell.design for cell in cells if cell.design.nobs < 500}
    values = Runner(**where).run(
        _ratios_and_rule, designs, replications, block=warp.BLOCK, batched=True, title="10% rule"
    )
    for cell in cells:
        uniforms = np.random.default_rng(0).random((RULE_PATHS, cell.design.nobs))
        passed = _passes(cell.design, draw_paths(cell.design.params.transition, uniforms))
        row = {**place(cell), "test": "LMC-LRT", "redrawn": 100 * (1 - passed.mean())}
        numbers = dict.fromkeys(("rate", "se", "gain", "gain_se"), np.nan)
        if cell.name in values:
            observed, draws, kept = values[cell.name].T
            against = (~(draws < observed[:, None])).sum(axis=1)
            allowed = allowed_exceedances(LEVEL, n_sim)
            rejects = 100 * hypergeom.cdf(allowed, replications, against, n_sim)
            rate, ruled = rejects.mean(), np.average(rejects, weights=kept)
            influence = kept * (rejects - ruled) / kept.mean() - (rejects - rate)
            se = 100 * pooled.local_rates(observed, draws[:, None], n_sim, LEVEL)[1:].std()
            numbers = {"rate": rate, "se": se, "gain": ruled - rate}
            numbers["gain_se"] = influence.std() / np.sqrt(replications)
        rows.append(row | numbers)
    return pd.DataFrame(rows)


def _ratios_and_rule(design: Design, generators: Sequence[np.random.Generator]) -> Any:
    """For each series: its ratio, one null draw, and whether its path passes the rule."""
    uniforms = np.array([rng.random(design.nobs) for rng in generators])
    paths = draw_paths(design.params.transition, uniforms)
    path_of = dict(zip(generators, paths, strict=True))
    ratios = warp.ratios(replace(design, regimes=lambda rng, nobs: path_of[rng]), generators)
    return np.column_stack([ratios[:, 0], _passes(design, paths)])


def _passes(design: Design, paths: Any) -> Any:
    shares = [(paths == regime).mean(axis=1) for regime in range(design.params.regimes)]
    return np.min(shares, axis=0) >= LEAST_SHARE


def _selections(names: Sequence[str], replications: int, **where: Any) -> dict[str, Any]:
    designs = {cell.name: cell.design for cell in find_cells(names)}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # on simulated series
        return Runner(**where).run(_select, designs, replications, block=10, title="Recommended")


def _select(design: Design, rng: np.random.Generator) -> tuple[int, float]:
    """The number of regimes chosen, of at most two, and the ratio behind the choice."""
    found = select_regimes(design.draw([rng])[0], max_regimes=2, rng=rng, n_jobs=1, progress=False)
    return found.regimes, found.tests[0].statistic
