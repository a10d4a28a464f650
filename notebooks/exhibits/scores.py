"""Whether a rebuilt number agrees with the published one, and the verdict on each exhibit."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom

from regimetest.pipeline.replication import completed
from regimetest.report import style

LEVEL = 0.05
LIMIT = 3  # standard errors beyond which two rates differ
PRECISION = {"size": 5.0, "power": 10.0}  # points: a wider margin cannot show agreement
RELATIVE, ABSOLUTE = 0.05, 0.01  # how near a statistic or an estimate must be: either will do
DATE = 0.25  # years
PUBLISHED_REPLICATIONS = {"markov-chain-breaks": 5000}  # elsewhere 1,000
OUTCOMES = ("agree", "undecided", "differ", "not comparable")  # a pair takes the later of its two


def distance(ours: Any, se: Any, published: Any, replications: Any) -> Any:
    """Our rate less the published one, in standard errors. Rates are in percent."""
    return (ours - published) / _error(ours, se, published, replications)


def _error(ours: Any, se: Any, published: Any, replications: Any) -> Any:
    """The paper's error is binomial, at the mean of the two rates so that it is not zero at 100."""
    middle = (ours + published) / 2
    return np.sqrt(se**2 + middle * (100 - middle) / replications + 1e-12)


def _margins(rows: pd.DataFrame) -> pd.Series:
    """How far from the published number ours may lie. It means nothing for a p-value."""
    ours, theirs = rows["rebuilt"], rows["published"]
    count = rows["paper"].map(PUBLISHED_REPLICATIONS).fillna(1000)
    count = count.mask((rows["paper"] == "monte-carlo-lr-tests") & (rows["table"] == "9"), 500)
    rate = rows["kind"].isin(list(PRECISION))
    room = np.maximum(RELATIVE * theirs.abs(), ABSOLUTE)
    # A log-likelihood's level is arbitrary, and so is a date's: neither has a relative error.
    label = rows["test"] + " " + rows["design"]
    room = room.mask(label.str.contains(r"log-?lik|\b[AB]IC\b", case=False), 1.0)
    room = room.mask((rows["kind"] == "estimate") & theirs.between(1900, 2100), DATE)
    return room.mask(rate, LIMIT * _error(ours.where(rate), rows["se"].fillna(0), theirs, count))


def agrees(rows: pd.DataFrame) -> pd.Series:
    """For each row of `replication.csv`, whether ours is within its margin, however noisy.

    Examples
    --------
    >>> rows = pd.DataFrame({"published": [0.01, 0.04], "rebuilt": [0.03, 0.09], "se": np.nan})
    >>> rows = rows.assign(paper="mstest-package", table="5", test="supTS", design="GNP")
    >>> agrees(rows.assign(kind="pvalue")).tolist()
    [True, False]
    """
    ours, theirs = rows["rebuilt"], rows["published"]
    decision = (ours <= LEVEL) == (theirs <= LEVEL)
    return decision.where(rows["kind"] == "pvalue", (ours - theirs).abs() <= _margins(rows))


def undecided(pvalue: Any, draws: Any) -> Any:
    """Whether a one-sided binomial test at 5% cannot tell a Monte Carlo p-value from 5%.

    Examples
    --------
    >>> undecided(np.array([0.02, 0.03, 0.10, 0.11]), 99).tolist()
    [False, True, True, False]
    """
    above = np.maximum(np.round(pvalue * (draws + 1) - 1), 0)
    return np.minimum(binom.cdf(above, draws, LEVEL), binom.sf(above - 1, draws, LEVEL)) > LEVEL


def outcomes(rows: pd.DataFrame) -> pd.Series:
    """For each row, one of `OUTCOMES`. A row too noisy to tell is undecided.

    That is: a p-value that a one-sided binomial test at 5% cannot tell from 5%, or a lower bound
    under 5%; a rate within its margin, when that is wider than `PRECISION`; and any other number
    that two of its standard errors could carry across its margin.
    """
    rows = completed(rows)
    ours, kind, near, margins = rows["rebuilt"], rows["kind"], agrees(rows), _margins(rows)
    noisy = np.select(
        [kind == "pvalue", kind.isin(list(PRECISION))],
        [
            undecided(ours, rows["replications"].astype(float))
            | (rows["lower_bound"] & (ours <= LEVEL)),
            near & (margins > kind.map(PRECISION)),
        ],
        ((ours - rows["published"]).abs() - margins).abs() < 2 * rows["se"].fillna(0),
    )
    cases = [~rows["comparable"], noisy, near]
    return pd.Series(
        np.select(cases, ["not comparable", "undecided", "agree"], "differ"), rows.index
    )


def decisions(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with their `outcome`, and one row for a local test and its maximised form.

    The two share their data, statistic and draws. The pair agrees only if both do.
    """
    rows = completed(rows).reset_index(drop=True)
    rank = outcomes(rows).map(OUTCOMES.index)
    twin = rows["kind"].isin(["pvalue", "statistic"]) & rows["test"].str.match("[LM]MC")
    form = rows["test"].str[3:].where(twin, rows.index.astype(str))
    pairs = [rows[key] for key in ("paper", "table", "design", "kind", "main")] + [twin, form]
    worst = rank.groupby(pairs).transform("max").map(OUTCOMES.__getitem__)
    return rows.assign(outcome=worst)[rank.groupby(pairs).cumcount() == 0]


def tally(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Counts of each outcome, the percent of the decided that agree, and the percent decided."""
    units = decisions(rows)
    marks = {name: units["outcome"] == name for name in OUTCOMES}
    marks = {"rebuilt": 1, "comparable": ~marks["not comparable"], **marks}
    marks["reversed"] = marks["differ"] & (units["kind"] == "pvalue")
    counts = units.assign(**marks).groupby(by, sort=False)[list(marks)].sum()
    decided = counts["agree"] + counts["differ"]
    return counts.assign(
        percent=100 * counts["agree"] / decided.replace(0, np.nan),
        coverage=100 * decided / counts["rebuilt"],
    )


def verdicts(counts: pd.DataFrame) -> pd.Series:
    """For each row of `tally`, a verdict. Success needs more coverage than failure does.

    Noise hides agreement sooner than a large gap, so outright failure is judged on all the
    comparable numbers, and not on the decided alone. One reversed decision rules out success.
    """
    share, coverage = counts["percent"], counts["coverage"]
    cases = {
        "cannot be compared": counts["comparable"] == 0,
        "too little to judge": (coverage < 25) | ((share >= 90) & (coverage <= 50)),
        "does not replicate": counts["differ"] > counts["comparable"] / 2,
        "differs in part": share < 50,
        "replicates in part": (share < 90) | (counts["reversed"] > 0),
    }
    return pd.Series(np.select(list(cases.values()), list(cases), "replicates"), counts.index)


def without_calibrated(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, with every cell of a calibrated design marked as not comparable."""
    return rows.assign(comparable=rows["comparable"] & ~rows["calibrated"])


def sides(pvalues: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """How many comparable p-values are on the paper's side of 5%, and how many on the other.

    Each test counts alone. Of those on the other side, the `clearly` reversed are not undecided.
    """
    rows = pvalues[pvalues["comparable"]]
    same, clearly = agrees(rows), outcomes(rows) == "differ"
    marks = {"tests": 1, "same side": same, "other side": ~same, "clearly": clearly}
    return rows.assign(**marks).groupby(by, observed=True)[list(marks)].sum()


def plot_tally(counts: pd.DataFrame, notes: pd.Series | None = None) -> Any:
    """A bar for each row of `tally`, with the count of each outcome, and its note on the right.

    With several levels of labels, the first heads its rows.
    """
    looks = {
        "agree": (style.COLORS[0], "white"),
        "undecided": (style.COLORS[2], "black"),
        "differ": (style.COLORS[1], "white"),
        "not comparable": (style.SHADE, "black"),
    }
    keys = [np.atleast_1d(key) for key in counts.index]
    groups = pd.Series([key[0] if len(key) > 1 else "" for key in keys])
    first = groups != groups.shift()
    places = (groups.index + 1.3 * first.cumsum()).to_numpy()
    with style.context():
        figure, ax = style.subplots(figsize=(style.WIDTH, 0.9 + 0.19 * places[-1]))
        left = np.zeros(len(counts))
        for name, (fill, ink) in looks.items():
            share = 100 * counts[name].to_numpy() / counts["rebuilt"].to_numpy()
            bars = ax.barh(places, share, left=left, label=name, color=fill)
            labels = [f"{n}" if wide else "" for n, wide in zip(counts[name], share > 3)]
            ax.bar_label(bars, labels, label_type="center", color=ink, fontsize=7)
            left += share
        beside = {"xycoords": ax.get_yaxis_transform(), "va": "center"}
        for place, group in zip(places[first], groups[first]):
            ax.annotate(group, (0, place - 1), weight="bold", **beside)
        for place, note in zip(places, () if notes is None else notes):
            ax.annotate(note, (1.02, place), **beside)
        ax.set_yticks(places, [key[-1] for key in keys])
        ax.set(xlabel="Share of the exhibit's main numbers (%)", xlim=(0, 100))
        ax.set_ylim(places[-1] + 0.7, places[0] - 1.6)
        ax.tick_params(axis="y", length=0)
        ax.spines["left"].set_visible(False)
        ax.grid(False)
        figure.legend(loc="outside upper center", ncols=len(looks))
    return figure
