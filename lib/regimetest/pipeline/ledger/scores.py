"""When a rebuilt number agrees with the published one, and the count by paper and table."""

from typing import Any

import numpy as np
import pandas as pd

from regimetest.report import style

LIMIT = 3  # standard errors beyond which two rates differ
RELATIVE, ABSOLUTE = 0.05, 0.01  # how near a statistic or an estimate must be: either will do
DATE = 0.25  # years
PUBLISHED_REPLICATIONS = {"markov-chain-breaks": 5000}  # elsewhere 1,000


def distance(ours: Any, se: Any, published: Any, replications: Any) -> Any:
    """Our rate less the published one, in standard errors. Rates are in percent.

    The paper's error is binomial, at the mean of the two rates so that it is not zero at 100.
    """
    middle = (ours + published) / 2
    return (ours - published) / np.sqrt(se**2 + middle * (100 - middle) / replications + 1e-12)


def agrees(rows: pd.DataFrame) -> pd.Series:
    """For each row of `replication.csv`, whether the two numbers agree.

    Examples
    --------
    >>> rows = pd.DataFrame({"published": [0.01, 0.04], "rebuilt": [0.03, 0.09], "se": np.nan})
    >>> rows = rows.assign(paper="mstest-package", table="5", test="supTS", design="GNP")
    >>> agrees(rows.assign(kind="pvalue")).tolist()
    [True, False]
    """
    ours, theirs = rows["rebuilt"], rows["published"]
    count = rows["paper"].map(PUBLISHED_REPLICATIONS).fillna(1000)
    count = count.mask((rows["paper"] == "monte-carlo-lr-tests") & (rows["table"] == "9"), 500)
    rate = rows["kind"].isin(["size", "power"])
    near = distance(ours.where(rate), rows["se"].fillna(0), theirs, count).abs() <= LIMIT
    room = np.maximum(RELATIVE * theirs.abs(), ABSOLUTE)
    # A log-likelihood's level is arbitrary, and so is a date's: neither has a relative error.
    label = rows["test"] + " " + rows["design"]
    room = room.mask(label.str.contains(r"log-?lik|\b[AB]IC\b", case=False), 1.0)
    room = room.mask((rows["kind"] == "estimate") & theirs.between(1900, 2100), DATE)
    others = (ours - theirs).abs() <= room
    decision = (ours <= 0.05) == (theirs <= 0.05)
    return near.where(rate, decision.where(rows["kind"] == "pvalue", others))


def tally(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """How many numbers were rebuilt, how many can be compared, and how many of those agree."""
    marks = rows.assign(rebuilt=1, agree=agrees(rows) & rows["comparable"])
    counts = marks.groupby(by, sort=False)[["rebuilt", "comparable", "agree"]].sum()
    return counts.assign(percent=100 * counts["agree"] / counts["comparable"].replace(0, np.nan))


def plot_tally(counts: pd.DataFrame) -> Any:
    """A bar for each row of `tally`: the shares that agree, differ and cannot be compared."""
    import matplotlib.pyplot as plt

    parts = {
        "agree": (counts["agree"], style.COLORS[0]),
        "differ": (counts["comparable"] - counts["agree"], style.COLORS[5]),
        "not comparable": (counts["rebuilt"] - counts["comparable"], style.SHADE),
    }
    names = [", ".join(np.atleast_1d(key)) for key in counts.index]
    labels = [f"{name} ({n})" for name, n in zip(names, counts["rebuilt"], strict=True)]
    with style.context():
        figure, ax = plt.subplots(figsize=(style.WIDTH, 1.2 + 0.22 * len(counts)))
        left = np.zeros(len(counts))
        for name, (part, color) in parts.items():
            share = 100 * part.to_numpy() / counts["rebuilt"].to_numpy()
            ax.barh(labels, share, left=left, color=color, label=name)
            left += share
        ax.set(
            xlabel="Share of the rebuilt numbers (%)", xlim=(0, 100), ylim=(len(counts) - 0.4, -0.6)
        )
        figure.legend(loc="outside upper right", ncols=3)
    return figure
