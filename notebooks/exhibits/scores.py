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
    counts = units.assign(**marks).groupby(by, sort=False)[list(marks)].sum()
    decided = counts["agree"] + counts["differ"]
    return counts.assign(
        percent=100 * counts["agree"] / decided.replace(0, np.nan),
        coverage=100 * decided / counts["rebuilt"],
    )


def verdicts(counts: pd.DataFrame) -> pd.Series:
    """For each row of `tally`, a verdict. Success needs more coverage than failure does.

    Noise hides agreement sooner than a large gap, so outright failure is judged on all the
    comparable numbers, and not on the decided alone.
    """
    share, coverage = counts["percent"], counts["coverage"]
    cases = {
        "cannot be compared": counts["comparable"] == 0,
        "too little to judge": (coverage < 25) | ((share >= 90) & (coverage <= 50)),
        "does not replicate": counts["differ"] > counts["comparable"] / 2,
        "differs in part": share < 50,
        "replicates in part": share < 90,
    }
    return pd.Series(np.select(list(cases.values()), list(cases), "replicates"), counts.index)


def plot_tally(counts: pd.DataFrame) -> Any:
    """A bar for each row of `tally`, with the share of each outcome."""
    import matplotlib.pyplot as plt

    looks: dict[str, dict[str, Any]] = {
        "agree": {"color": style.COLORS[0]},
        "differ": {"color": style.COLORS[5]},
        "undecided": {"color": "white", "hatch": "////", "edgecolor": "0.5", "linewidth": 0},
        "not comparable": {"color": style.SHADE},
    }
    names = [", ".join(np.atleast_1d(key)) for key in counts.index]
    labels = [f"{name} ({n})" for name, n in zip(names, counts["rebuilt"], strict=True)]
    with style.context():
        figure, ax = plt.subplots(figsize=(style.WIDTH, 1.2 + 0.22 * len(counts)))
        left = np.zeros(len(counts))
        for name, look in looks.items():
            share = 100 * counts[name].to_numpy() / counts["rebuilt"].to_numpy()
            ax.barh(labels, share, left=left, label=name, **look)
            left += share
        ax.set(
            xlabel="Share of the exhibit's numbers (%)",
            xlim=(0, 100),
            ylim=(len(counts) - 0.4, -0.6),
        )
        figure.legend(loc="outside upper right", ncols=len(looks))
    return figure
