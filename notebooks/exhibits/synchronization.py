"""The tables and the figure of the chapter on synchronisation."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import regimetest as rt
from exhibits import answers, applications, short_search
from exhibits.answers import FIRST_DRAWS, LEVEL
from regimetest.base.messages import kind_of
from regimetest.pipeline.chapter import Chapter
from regimetest.report import style

REPEATS = 20  # short searches of each observed pair
NOTE = (
    "Each p-value is of the null hypothesis above it. The last two are tested only if the first "
    "two are rejected. A test draws until its decision at 5% is settled, and ? marks a verdict "
    "with one that {max_sim} draws did not settle."
)
TWO_REGIMES = {answers.SHARED: "kept", answers.APART: "rejected", answers.NO_SWITCHING: "untested"}


def run(
    ch: Chapter, name: str, samples: Mapping[Any, Any], max_sim: int, **model: Any
) -> dict[Any, dict[str, Any]]:
    """The stored outcome of the method of chains for each sample."""

    def again(kept: dict[Any, Any]) -> tuple[Any, Any]:
        """The first draws of the sample that got furthest, with as few as can reject."""
        label = max(kept, key=lambda label: len(kept[label]["pvalues"]))
        fresh = _outcome(samples[label], n_sim=answers.FEWEST_DRAWS, n_jobs=ch.n_jobs, **model)
        count = min(len(fresh["leading"]), len(kept[label]["leading"]))
        return fresh["leading"][:count], kept[label]["leading"][:count]

    options = {"n_sim": "auto", "max_sim": max_sim, "n_jobs": ch.n_jobs}
    return ch.cached(name, _outcomes, samples, recheck=again, **options, **model)


def _outcomes(samples: Mapping[Any, Any], **options: Any) -> dict[Any, dict[str, Any]]:
    return {label: _outcome(y, **options) for label, y in samples.items()}


def _outcome(y: Any, **options: Any) -> dict[str, Any]:
    found = rt.synchronization_test(y, method="chains", rng=0, progress=False, **options)
    return {
        "verdict": found.verdict,
        "pvalues": [test.pvalue for test in found.tests],
        "settled": [bool(test.details.get("settled", True)) for test in found.tests],
        "lead": found.lead,
        "cautions": sorted({kind_of(note) for note in found.cautions}),
        "conclusion": found.conclusion,
        "leading": [[t.statistic, *t.null_distribution[:FIRST_DRAWS]] for t in found.tests],
    }


def verdicts(
    outcomes: Mapping[Any, dict[str, Any]], names: tuple[str, str] = ("first", "second")
) -> pd.DataFrame:
    """A row for each outcome of `run`: the four p-values and the verdict."""
    nulls = [*(f"{name} does not switch" for name in names), "one chain", "independent chains"]
    rows = [dict(zip(nulls, found["pvalues"], strict=False)) for found in outcomes.values()]
    table = pd.DataFrame(rows, pd.Index(list(outcomes)), nulls, float)
    return table.assign(verdict=[_marked(found) for found in outcomes.values()])


def _marked(found: dict[str, Any]) -> str:
    """ "No switching" is settled by either series; any other verdict needs all four tests."""
    tests = zip(found["pvalues"][:2], found["settled"], strict=False)
    settled = all(found["settled"]) or any(p > LEVEL and firm for p, firm in tests)
    return found["verdict"] + ("" if settled else " ?")


def side_by_side(tests: pd.DataFrame, chains: Mapping[Any, dict[str, Any]]) -> pd.DataFrame:
    """What becomes of two joint regimes in print and in our run, beside the method of chains."""
    columns = {
        f"two regimes, {name}": [str(a._replace(choice=TWO_REGIMES[a.choice])) for a in of.values()]
        for name, of in (("paper", answers.from_paper(tests)), ("ours", answers.from_table(tests)))
        if of
    }
    index = tests.index.unique()
    return pd.DataFrame(columns | {"chains": [_marked(chains[label]) for label in index]}, index)


def short_searches(
    ch: Chapter, tests: pd.DataFrame, pairs: Mapping[Any, pd.DataFrame], n_sim: int
) -> pd.DataFrame:
    """Rows of `applications.run_tests` for two regimes, beside what a short search gives."""
    samples = {label: pairs[label].to_numpy() for label in tests.index.unique()}
    recheck = partial(_first_search, samples)
    options = {"n_sim": n_sim, "repeats": REPEATS, "n_jobs": ch.n_jobs}
    found = ch.cached("short_search", _short_tests, samples, recheck=recheck, **options)
    rows = []
    for label, test in tests.iterrows():
        pvalues = found[label]["pvalues"][:, test.alternative - 3]
        agree = (pvalues <= LEVEL) == (test["LMC-LRT"] <= LEVEL)
        rows.append([test["LMC-LRT"], test.pvalue, *np.quantile(pvalues, [0, 0.5, 1]), agree.sum()])
    short = ["lowest", "median", "highest", "decided as in the paper"]
    columns = [("p-value", "paper"), ("p-value", "ours"), *(("short search", s) for s in short)]
    table = pd.DataFrame(rows, tests.index, pd.MultiIndex.from_tuples(columns))
    return table.set_index(applications.hypotheses(tests), append=True)


def _short_tests(samples: Mapping[Any, Any], **options: int) -> dict[Any, Any]:
    return {label: short_search.short_tests(y, **options) for label, y in samples.items()}


def _first_search(samples: Mapping[Any, Any], kept: dict[Any, Any]) -> tuple[Any, Any]:
    label = next(iter(samples))
    fresh = short_search.short_tests(samples[label], 1, 1)
    return fresh["statistics"][0].tolist(), kept[label]["statistics"][0].tolist()


def plot_recessions(cycles: Mapping[str, Any]) -> Any:
    """A panel for each result of `date_cycles`, with the first one's recessions shaded in all."""
    first = next(iter(cycles))
    shaded = cycles[first].probability > 0.5
    figure, axes = style.subplots(len(cycles), sharex=True, figsize=(style.WIDTH, 5))
    for ax, (name, found) in zip(axes, cycles.items(), strict=True):
        ax.fill_between(shaded.index, 0, 1, where=shaded, color=style.SHADE, step="mid", lw=3)
        ax.plot(found.probability, **style.line(0))
        ax.set(title=name, ylabel="Probability", ylim=(-0.04, 1.04), yticks=[0, 0.5, 1])
    axes[-1].set_xlabel("Date")
    return figure
