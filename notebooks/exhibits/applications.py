"""The tables of p-values in Rodriguez-Rondon and Dufour's applications, by their procedure."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from exhibits.answers import FIRST_DRAWS, LEVEL, outcome
from regimetest.base.montecarlo import Streams
from regimetest.base.parallel import thread_map
from regimetest.base.sequential import is_settled
from regimetest.pipeline.chapter import Chapter
from regimetest.regimes.ratio.lmc import lmc_test
from regimetest.regimes.ratio.mmc import mmc_test
from regimetest.report import style

PAPER = "monte-carlo-lr-tests"
FULL_SEARCH = 100  # points that an MMC rejection must survive
STOP_ABOVE = 0.10
DEAR = 100_000  # in `Cell.work`: one such test is worth all the threads, and too slow to recheck
QUICK_SEARCH = 300_000  # work times points: a search that a recheck can repeat in seconds
_REASONS = {"floor": "floor", "collinear": "collinear", "ties": "ties"}


@dataclass(frozen=True)
class Cell:
    """One test of a table. Its draws come from that `stream` of ``rng=0``.

    `select_regimes` gives a null of M regimes stream M, and `synchronization_test` numbers its
    three tests from 0, so a reader who calls either gets the table's p-values.
    """

    labels: tuple[str, ...]
    y: Any
    model: Any
    null: int
    alternative: int
    stream: int
    exog: Any = None
    budget: int = FULL_SEARCH
    max_sim: int = 999

    @property
    def work(self) -> int:
        """Values times states, with which the cost of a draw grows."""
        return int(self.y.size * self.alternative ** (self.model.lags + 1))

    def run(self, test: Any, **options: Any) -> Any:
        """`lmc_test` or `mmc_test` of this cell."""
        options |= {"rng": Streams(0)[self.stream], "progress": False}
        return test(self.y, self.model, self.null, self.alternative, self.exog, **options)


def run_tests(
    ch: Chapter, name: str, cells: Sequence[Cell], n_sim: int, names: Sequence[str]
) -> pd.DataFrame:
    """A stored row for each cell, indexed by its labels under `names`.

    `lmc` and `mmc` are from `n_sim` draws. `pvalue` is LMC's too, from more draws if the first was
    borderline; the other columns of `answers.outcome` go with it.
    """
    settings: dict[str, Any] = {"n_sim": n_sim, "n_jobs": ch.n_jobs}
    recheck = partial(_recheck, cells, **settings)
    rows = ch.cached(name, _rows, cells, recheck=recheck, **settings)
    return pd.DataFrame(rows, pd.MultiIndex.from_tuples([c.labels for c in cells], names=names))


def _rows(cells: Sequence[Cell], n_sim: int, n_jobs: int) -> list[dict[str, Any]]:
    """A search fits a few draws at a time, so the threads take whole cells, the dearest first."""

    def row(i: int) -> dict[str, Any]:
        cell = cells[i]
        found: dict[str, Any] = {**_both_tests(cell, n_sim, n_jobs), "more": []}
        if not found["settled"] and cell.max_sim > n_sim:
            more = cell.run(lmc_test, n_sim="auto", max_sim=cell.max_sim, n_jobs=n_jobs)
            found |= outcome(more) | {"more": more.null_distribution[:FIRST_DRAWS].tolist()}
        return found

    order = sorted(range(len(cells)), key=lambda i: -cells[i].work)
    rows = {i: row(i) for i in order if cells[i].work > DEAR}
    rest = [i for i in order if i not in rows]
    rows |= zip(rest, thread_map(row, rest, n_jobs, take_turns=True), strict=True)
    return [rows[i] for i in range(len(cells))]


def _both_tests(cell: Cell, n_sim: int, n_jobs: int) -> dict[str, Any]:
    """MMC's search starts at the estimate, so it gives LMC's p-value too."""
    options = {"budget": cell.budget, "stop_above": STOP_ABOVE, "n_jobs": n_jobs}
    result = cell.run(mmc_test, n_sim=n_sim, **options)
    local = result.details["local_pvalue"]
    short = cell.budget < FULL_SEARCH and result.details["ended_by"] != "convergence"
    return outcome(result) | {
        "pvalue": local,
        "settled": is_settled(round(local * (n_sim + 1)) - 1, n_sim, LEVEL),
        "lmc": local,
        "mmc": result.pvalue,
        "points": result.details["evaluations"],
        "lower_bound": result.lower_bound or short,
        "largest": np.sort(result.null_distribution)[-FIRST_DRAWS:].tolist(),
    }


def _recheck(cells: Sequence[Cell], rows: list[dict[str, Any]], **settings: int) -> tuple[Any, Any]:
    """Fresh and stored numbers of a table.

    They are: both tests of one cell in full, if possible one whose search moved; the statistic of
    one cell for each pair of hypotheses; and the first draws of a longer run.
    """
    order = sorted((i for i, c in enumerate(cells) if c.work <= DEAR), key=lambda i: cells[i].work)
    costs = {i: cells[i].work * rows[i]["points"] for i in order}
    moved = [i for i in order if rows[i]["points"] > 1 and costs[i] <= QUICK_SEARCH]
    chosen = min(moved or order, key=costs.__getitem__)
    again = _both_tests(cells[chosen], **settings)
    fresh, stored = ([r[key] for key in ("lmc", "mmc", "largest")] for r in (again, rows[chosen]))
    fresh.append(cells[chosen].run(lmc_test, **settings).pvalue)
    stored.append(rows[chosen]["lmc"])
    for i in {(cells[i].null, cells[i].alternative): i for i in order[::-1]}.values():
        fresh.append(cells[i].run(lmc_test, n_sim=1).statistic)
        stored.append(rows[i]["statistic"])
    for i in [i for i in order if rows[i]["more"]][:1]:
        fresh.append(cells[i].run(lmc_test, n_sim=FIRST_DRAWS).null_distribution.tolist())
        stored.append(rows[i]["more"])
    return fresh, stored


def with_published(rows: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """`rows` and the paper's two p-values. `published` has columns named as the index is."""
    keys = [*rows.index.names, "null", "alternative"]
    theirs = published[[*keys, "LMC-LRT", "MMC-LRT"]]
    both = rows.reset_index().merge(theirs, on=keys, validate="one_to_one")
    if len(both) != len(rows):
        raise ValueError(f"The paper has only {len(both)} of these {len(rows)} tests.")
    return both.set_index(rows.index.names)


def is_reversed(rows: pd.DataFrame) -> pd.Series:
    """Whether LMC decides otherwise than the paper's. A row with no published p-value does not."""
    theirs = rows.get("LMC-LRT", pd.Series(np.nan, rows.index))
    return theirs.notna() & ((rows.pvalue <= LEVEL) != (theirs <= LEVEL))


def hypotheses(rows: pd.DataFrame) -> pd.Index:
    """Each row's test in words."""
    return pd.Index([f"{a} against {b}" for a, b in zip(rows.null, rows.alternative)], name="test")


def flaws(row: Any) -> str:
    """What is wrong with the larger fit of a row, in a few words."""
    if not row.reasons:
        return "sound"
    few = [f"{row.fewest} quarter{'s' * (row.fewest != 1)}"] * ("few dates" in row.reasons)
    return "† " + ", ".join([*few, *(_REASONS[r] for r in row.reasons if r in _REASONS)])


def show_tests(
    ch: Chapter, name: str, number: int, rows: pd.DataFrame, caption: str, source: Any, n_sim: int
) -> None:
    """Show the rows of `run_tests` as the paper's Table `number`, and record those it prints."""
    more = [
        (f"{r.pvalue:.3f} ({r.draws})" * bool(r.more) + " ?" * (not r.settled)).strip()
        for r in rows.itertuples()
    ]
    columns = {
        ("ours", "LR"): rows.statistic,
        ("ours", "LMC"): rows.lmc,
        **({("ours", "more draws"): more} if any(more) else {}),
        ("ours", "MMC"): [_maximised(r) for r in rows.itertuples()],
        ("ours", "larger fit"): [flaws(r) for r in rows.itertuples()],
        **{("paper", t): rows[f"{t}-LRT"] for t in ("LMC", "MMC") if f"{t}-LRT" in rows},
    }
    table = pd.DataFrame(columns).set_index(hypotheses(rows), append=True)
    notes = {
        f"LMC and MMC use N = {n_sim} draws.": True,
        "A borderline LMC test goes on drawing; the count is in brackets.": any(rows.more),
        "? marks an LMC test too near 5% for its draws to settle.": not all(rows.settled),
        f"Each MMC rejection has survived the default search of {FULL_SEARCH} points, or one "
        "that converged.": any((rows.mmc <= LEVEL) & ~rows.lower_bound),
        f"≥ marks a lower bound: the search stopped once above {STOP_ABOVE:.2f}, or had a smaller "
        "budget.": any(rows.lower_bound),
        f"An undecided one was still at or under {LEVEL} when that budget (in brackets) ran out. "
        "It is not a rejection.": any((rows.mmc <= LEVEL) & rows.lower_bound),
        "† marks a degenerate fit: a regime of so few quarters, with its variance on the floor, "
        "or with collinear errors.": any(rows.reasons),
    }
    note = " ".join(sentence for sentence, applies in notes.items() if applies)
    ch.table(name, table, caption, source=source, note=note, digits={"LR": 1, "LMC": 2, "MMC": 2})
    if "LMC-LRT" in rows:
        common = {"paper": PAPER, "table": str(number), "kind": "pvalue", "method": "literal"}
        ch.record(_ledger_rows(rows, n_sim), source=source, **common)


def _maximised(row: Any) -> str:
    undecided = f", undecided ({row.points})" * (row.mmc <= LEVEL)
    return f"≥ {row.mmc:.2f}{undecided}" if row.lower_bound else f"{row.mmc:.2f}"


def _ledger_rows(rows: pd.DataFrame, n_sim: int) -> pd.DataFrame:
    design = [", ".join([*labels, test]) for labels, test in zip(rows.index, hypotheses(rows))]
    parts = {
        "LMC-LRT": {"rebuilt": rows.pvalue, "replications": rows.draws, "lower_bound": False},
        "MMC-LRT": {"rebuilt": rows.mmc, "replications": n_sim, "lower_bound": rows.lower_bound},
    }
    cells = pd.concat(
        pd.DataFrame({"test": test, "design": design, "published": rows[test], **part})
        for test, part in parts.items()
    )
    return cells.assign(se=np.sqrt(cells.rebuilt * (1 - cells.rebuilt) / cells.replications))


def plot_samples(samples: list[pd.DataFrame], ylabel: str) -> Any:
    """A column of panels for each sample, and a row for each of its series."""
    import matplotlib.pyplot as plt
    from matplotlib.dates import YearLocator

    shape = samples[0].shape[1], len(samples)
    with style.context():
        figure, axes = plt.subplots(
            *shape, sharex="col", figsize=(style.WIDTH, 1.3 * shape[0] + 0.6)
        )
        for panels, sample in zip(axes.T, samples, strict=True):
            for ax, (name, series) in zip(panels, sample.items(), strict=True):
                ax.plot(series, **style.line(0), linewidth=1)
                ax.set(title=f"{name}, to {series.index[-1].year}", ylabel=ylabel)
            panels[-1].set_xlabel("Date")
            panels[-1].xaxis.set_major_locator(YearLocator(10))
    return figure
