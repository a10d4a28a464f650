"""The answers of two procedures side by side, and the words that go with them."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from regimetest.pipeline.chapter import Chapter

LEVEL = 0.05
FEWEST_DRAWS = 19  # that can reject at that level
FIRST_DRAWS = 3  # that a recheck compares
NO_SWITCHING, SHARED, APART = "no switching", "synchronised", "not synchronised"
MARKS = (
    "† marks an answer whose last rejection rests on a degenerate fit, and ? one with a test too "
    "near 5% for its draws to settle."
)


class Answer(NamedTuple):
    """A number of regimes or a verdict on synchronisation, with what qualifies it."""

    choice: str
    pvalues: tuple[float, ...]
    settled: bool = True
    degenerate: bool = False

    def __str__(self) -> str:
        return self.choice + " †" * self.degenerate + " ?" * (not self.settled)

    @property
    def in_words(self) -> str:
        """The answer for a sentence, with its marks spelt out."""
        doubts = ["from a degenerate fit"] * self.degenerate + ["borderline"] * (not self.settled)
        return self.choice + f" ({', '.join(doubts)})" * bool(doubts)

    @property
    def firm(self) -> bool:
        """Whether it bears neither mark."""
        return self.settled and not self.degenerate


def outcome(test: Any) -> dict[str, Any]:
    """What the chapters keep of a likelihood-ratio test. It holds none of the data."""
    fit = test.alternative_fit
    sizes = fit.smoothed.idxmax(axis=1).value_counts().reindex(range(fit.regimes), fill_value=0)
    return {
        "null": test.null,
        "alternative": test.alternative,
        "statistic": test.statistic,
        "pvalue": test.pvalue,
        "draws": test.n_sim,
        "settled": bool(test.details.get("settled", True)),
        "reasons": sorted({finding.reason for finding in fit.degenerate}),
        "fewest": int(sizes.min()),
        "correlation": _correlation(fit, int(sizes.idxmin())),
    }


def _correlation(fit: Any, regime: int) -> float:
    """Of the errors of a pair of series within a regime."""
    if fit.sample.y.shape[1] != 2:
        return np.nan
    covariance = fit.params.variance[regime]
    return float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]))


def answer(tests: pd.DataFrame) -> Answer:
    """What follows from rows of `outcome`: a sequence of tests, or the three of synchronisation."""
    rejects = (tests.pvalue <= LEVEL).to_numpy()
    if (tests.alternative - tests.null > 1).any():
        choice = NO_SWITCHING if not rejects[0] else APART if rejects[1:].any() else SHARED
        used = tests if rejects[0] else tests.iloc[:1]
    elif rejects.all():
        choice, used = f"{tests.alternative.iloc[-1]} or more", tests
    else:
        used = tests.iloc[: rejects.argmin() + 1]
        choice = str(used.null.iloc[-1])
    if "reasons" not in tests:
        return Answer(choice, tuple(tests.pvalue))
    found = used[used.pvalue <= LEVEL]
    last = found[found.null == found.null.max()]
    firm_rejection = choice == APART and used.settled.iloc[0] and last.settled.any()
    settled = bool(used.settled.all() or firm_rejection)
    return Answer(choice, tuple(tests.pvalue), settled, len(last) > 0 and all(last.reasons))


def from_table(rows: pd.DataFrame) -> dict[Any, Answer]:
    """The answer for each label of a table of tests."""
    return {label: answer(rows[rows.index.isin([label])]) for label in rows.index.unique()}


def from_paper(rows: pd.DataFrame) -> dict[Any, Answer]:
    """The answers of the published LMC tests; none where the data are not the paper's."""
    if "LMC-LRT" not in rows:
        return {}
    return from_table(rows[["null", "alternative"]].assign(pvalue=rows["LMC-LRT"]))


def run(
    ch: Chapter,
    name: str,
    procedure: Callable[..., Any],
    samples: Mapping[Any, Any],
    draws: Mapping[str, Any],
    recheck: bool = True,
) -> tuple[dict[Any, Answer], dict[Any, str]]:
    """The stored answer of ``procedure(y, **draws)`` for each sample, and its own words.

    The recheck repeats the first sample's tests with few draws, so that should be the quickest.
    """
    first = next(iter(samples))

    def again(kept: dict[Any, Any]) -> Any:
        fresh = _each(procedure, {first: samples[first]}, {**draws, "max_sim": FEWEST_DRAWS})
        both = zip(fresh[first]["leading"], kept[first]["leading"], strict=False)
        return tuple(zip(*both, strict=True))  # fewer draws can end a sequence at another test

    kept = ch.cached(name, _each, procedure, samples, draws, recheck=recheck and again)
    answers = {label: answer(part["tests"]) for label, part in kept.items()}
    return answers, {label: part["words"] for label, part in kept.items()}


def _each(
    procedure: Callable[..., Any], samples: Mapping[Any, Any], draws: Mapping[str, Any]
) -> dict[Any, Any]:
    results = {label: procedure(y, **draws) for label, y in samples.items()}
    return {
        label: {
            "tests": pd.DataFrame([outcome(test) for test in result.tests]),
            "leading": [[t.statistic, *t.null_distribution[:FIRST_DRAWS]] for t in result.tests],
            "words": quoted(result.conclusion, *result.cautions),
        }
        for label, result in results.items()
    }


def side_by_side(
    labels: Iterable[Any],
    published: Mapping[Any, Answer],
    papers: Mapping[Any, Answer],
    recommended: Mapping[Any, Answer],
) -> pd.DataFrame:
    """A row for each label: the published answer, then each procedure's with its p-values."""
    rows = {}
    for label in labels:
        row = {("published", "answer"): str(published.get(label, ""))} if published else {}
        for name, given in (("paper's procedure", papers), ("recommended", recommended)):
            row[name, "answer"] = str(given[label])
            row[name, "p-values"] = ", ".join(f"{p:.3f}" for p in given[label].pvalues)
        rows[label] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def crisis_year(y: pd.Series | pd.DataFrame) -> int:
    """2020; for a stand-in that ends before it, the last year but one."""
    return min(2020, y.index[-1].year - 1)


def blanked(y: Any, first: str, last: str | None = None) -> Any:
    """A copy of `y` that is missing from `first` to `last`, or throughout `first`."""
    copy = y.copy()
    copy.loc[first : last or first] = np.nan
    return copy


def span(y: pd.Series | pd.DataFrame) -> str:
    """Such as "1951Q2-2024Q2"."""
    return "-".join(y.index[[0, -1]].to_period("Q").astype(str))


def named(label: Any) -> str:
    """A row's labels as one phrase."""
    return ", ".join(label) if isinstance(label, tuple) else str(label)


def listed(items: Iterable[Any]) -> str:
    """The items as "a, b and c". An answer's marks are spelt out."""
    *others, last = [str(getattr(item, "in_words", item)) for item in items] or ["none"]
    return f"{', '.join(others)} and {last}" if others else last


def quoted(*paragraphs: str) -> str:
    """The library's own words, as a Markdown quotation."""
    return "\n>\n".join("> " + " ".join(paragraph.split()) for paragraph in paragraphs)
