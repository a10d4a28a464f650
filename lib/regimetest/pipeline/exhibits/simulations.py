"""Simulation tables in the paper's layout, their figures, and what they show in words.

`rows` is always a frame from `studies.rebuild` that has been through `with_published`.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from regimetest.pipeline.ledger.scores import LIMIT, distance
from regimetest.report import style
from regimetest.report.tables import beside

PLACE = ["table", "part", "panel", "group", "T", "test"]
SIZE_BAND, MMC_SIZE = (3.5, 6.5), 5.5
ROWS_ON_A_PAGE = 45
_SYMBOLS = {"phi": "φ", "lambda": "λ", "xi": "ξ", "=": " = "}


def pretty(text: str) -> str:
    """A label with Greek letters."""
    return re.sub("|".join(_SYMBOLS), lambda match: _SYMBOLS[match[0]], text)


def with_published(rows: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Add `published`, and `z`: the difference in standard errors, the paper's own included."""
    theirs = published.rename(columns={"part": "kind"})
    rows = rows.merge(theirs, "left", ["kind", *(key for key in PLACE if key != "part")])
    count = np.where(rows["table"] == 9, 500, 1000)
    return rows.assign(z=distance(rows["rate"], rows["se"], rows["published"], count))


def show_table(chapter: Any, rows: pd.DataFrame, number: int, caption: str) -> None:
    """Show and write a table, a part at a time, and record its replication rows."""
    rows = rows[rows["table"] == number]
    for part, block in rows.groupby("part", sort=False):
        words = [part] if rows["part"].nunique() > 1 else []
        pieces = [(words, block)]
        if len(layout(block)) > ROWS_ON_A_PAGE:
            pieces = [([*words, name], own) for name, own in block.groupby("panel", sort=False)]
        for labels, piece in pieces:
            name = re.sub(r"\W", "_", "_".join(["table", str(number), *labels]))
            title = f"Table {number}. {caption}" + f" ({', '.join(labels)})" * bool(labels)
            note = method_note(piece)
            chapter.table(name, layout(piece), title, source="simulation", note=note, digits=1)
    known = rows.dropna(subset="published")
    record = known[["test", "kind", "published", "se", "replications", "method"]]
    record = record.assign(design=_names(known), rebuilt=known["rate"])
    chapter.record(
        record.assign(comparable=~known["assumed"]),
        source="simulation",
        paper="monte-carlo-lr-tests",
        table=number,
    )


def layout(rows: pd.DataFrame) -> pd.DataFrame:
    """Panels and tests down, designs and T across; ours, its error and the paper's in each cell."""
    rows = rows.assign(design=rows["group"].map(pretty))
    down, across = ["panel", "test"], ["design", "T"]
    order = [pd.MultiIndex.from_frame(rows[keys].drop_duplicates()) for keys in (down, across)]
    ours, se, published = (
        rows.pivot(index=down, columns=across, values=name).reindex(
            index=order[0], columns=order[1]
        )
        for name in ("rate", "se", "published")
    )
    return beside(ours, published, se=se, rows=True)


def method_note(rows: pd.DataFrame) -> str:
    """How each row was computed."""
    parts = [
        f"{', '.join(same['test'].unique())}: {count:,} replications, {method}."
        for (method, count), same in rows.groupby(["method", "replications"], sort=False)
    ]
    if rows["assumed"].any():
        parts.append("The design is assumed, so the published rates are not comparable.")
    return " ".join(["Percent rejected at the 5% level.", *parts])


def averages(rows: pd.DataFrame, by: Sequence[str] = ("table", "part", "test")) -> pd.DataFrame:
    """Mean rates over cells, which are independent, and how many cells differ from the paper's."""
    groups = rows.assign(variance=rows["se"] ** 2, far=rows["z"].abs() > LIMIT)
    groups = groups.groupby(list(by), sort=False)
    return pd.DataFrame(
        {
            "cells": groups.size(),
            "ours": groups["rate"].mean(),
            "s.e.": np.sqrt(groups["variance"].sum()) / groups.size(),
            "published": groups["published"].mean(),
            "cells that differ": groups["far"].sum(),
        }
    )


def read_sizes(rows: pd.DataFrame) -> str:
    """For each table, whether the two likelihood-ratio tests hold their level on average."""
    means, lines = averages(rows[rows["kind"] == "size"], ["table", "test"]), []
    for table in means.index.unique("table"):
        (local, se), (widest, widest_se) = (
            means.loc[(table, test), ["ours", "s.e."]] for test in ("LMC-LRT", "MMC-LRT")
        )
        line = f"- Table {table}: LMC-LRT's mean size is {local:.1f}% (s.e. {se:.1f}), "
        inside = SIZE_BAND[0] <= local <= SIZE_BAND[1]
        line += f"{'inside' if inside else 'outside'} {SIZE_BAND[0]}% to {SIZE_BAND[1]}%"
        line += "." if inside else f". {_why(local, se)}"
        line += f" MMC-LRT's is {widest:.1f}% (s.e. {widest_se:.1f})"
        line += "." if widest <= MMC_SIZE else f", above {MMC_SIZE}%. {_why(widest, widest_se)}"
        lines.append(line)
    return "\n".join(lines)


def _why(size: float, se: float) -> str:
    if abs(size - 5) <= LIMIT * se:
        return f"That is {abs(size - 5) / se:.1f} standard errors from 5%: it may be chance."
    return (
        "That is more than simulation error. The test is exact only if it simulates at the true "
        f"parameters, and here the estimated ones give {'larger' if size < 5 else 'smaller'} "
        "ratios than the true ones."
    )


def read_differences(rows: pd.DataFrame) -> str:
    """For each test, how many cells are beyond simulation error of the paper's, and the worst."""
    lines = []
    for test, own in rows.dropna(subset="published").groupby("test", sort=False):
        higher, lower = (own["z"] > LIMIT).sum(), (own["z"] < -LIMIT).sum()
        line = f"- {test}: {len(own) - higher - lower} of {len(own)} cells agree"
        if higher + lower:
            worst = own.loc[[own["z"].abs().idxmax()]]
            table, ours, theirs = worst.iloc[0][["table", "rate", "published"]]
            line += (
                f"; ours is higher in {higher} and lower in {lower}. The clearest difference is "
                f"{ours:.1f} against {theirs:.1f} (Table {table}; {pretty(_names(worst).iloc[0])})"
            )
        lines.append(line + ".")
    return "\n".join(lines)


def agreement(literal: pd.DataFrame, shortcut: pd.DataFrame) -> pd.DataFrame:
    """The two methods' rates on the same cells, and their difference in standard errors."""
    both = literal.merge(shortcut, on=PLACE, suffixes=("", "_warp"))
    table = both[["rate", "se", "rate_warp", "se_warp"]]
    table = table.set_axis(["literal", "literal s.e.", "shortcut", "shortcut s.e."], axis=1)
    table["z"] = (both["rate_warp"] - both["rate"]) / np.hypot(both["se"], both["se_warp"])
    cells = "Table " + both["table"].astype(str) + "; " + _names(both).map(pretty)
    return table.set_axis(pd.MultiIndex.from_arrays([cells, both["test"]], names=["cell", "test"]))


def read_agreement(table: pd.DataFrame) -> str:
    """Where the shortcut is, and is not, within simulation error of the literal test."""
    far, gap = table[table["z"].abs() > LIMIT], table["shortcut"] - table["literal"]
    text = (
        f"The shortcut is within {LIMIT} standard errors of the literal test in "
        f"{len(table) - len(far)} of {len(table)} comparisons, and differs from it by "
        f"{gap.mean():+.1f} points on average."
    )
    if len(far):
        where = "; ".join(f"{test} in *{cell}*" for cell, test in far.index)
        text += f" Trust only the literal figure for: {where}."
    return text


def plot_power(rows: pd.DataFrame, tests: Sequence[str] = ("LMC-LRT", "MMC-LRT")) -> Any:
    """Power against T, a plot for each panel and design, with the published LMC-LRT."""
    import matplotlib.pyplot as plt

    rows = rows[rows["kind"] == "power"]
    shape = rows["panel"].nunique(), rows["group"].nunique()
    with style.context():
        size = style.WIDTH, 1.0 + 1.5 * shape[0]
        figure, axes = plt.subplots(*shape, sharex=True, sharey=True, squeeze=False, figsize=size)
        cells = rows.groupby(["panel", "group"], sort=False)
        for ax, ((panel, group), own) in zip(axes.flat, cells, strict=True):
            for number, test in enumerate(tests):
                curve = own[own["test"] == test]
                line = style.line(number, marker=True)
                ax.errorbar("T", "rate", 2 * curve["se"], data=curve, label=test, lw=1, **line)
            theirs = own[own["test"] == "LMC-LRT"]
            label = "LMC-LRT, published"
            ax.plot(theirs["T"], theirs["published"], "x", color="0.4", ms=7, label=label)
            ax.set_title(f"{panel}\n{pretty(group)}", fontsize=7.5)
            ax.set(ylim=(-3, 105), xticks=sorted(own["T"].unique()))
        handles, labels = axes.flat[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside upper center", ncols=len(labels))
        figure.supxlabel("Sample size T", fontsize=9)
        figure.supylabel("Power (%)", fontsize=9)
    return figure


def plot_against_published(rows: pd.DataFrame, by: str = "table") -> Any:
    """Our rates against the paper's, in one plot for known designs and one for assumed ones."""
    import matplotlib.pyplot as plt

    rows = rows.dropna(subset="published")
    with style.context():
        figure, axes = plt.subplots(1, 2, figsize=(style.WIDTH, 4.5))
        for ax, assumed in zip(axes, (False, True), strict=True):
            ax.axline((0, 0), slope=1, color="0.5", linestyle="-", linewidth=0.8)
            for number, (name, own) in enumerate(rows.groupby(by, sort=False)):
                own = own[own["assumed"] == assumed]
                look = style.line(number, marker=True) | {"linestyle": "none", "mfc": "none"}
                if len(own):
                    label = f"Table {name}" if by == "table" else name
                    ax.plot(own["published"], own["rate"], label=label, mew=0.8, **look)
            top = rows.loc[rows["assumed"] == assumed, ["rate", "published"]].max(axis=None)
            span = -0.03 * top, 1.03 * top
            ax.set(xlim=span, ylim=span, xlabel="Published rejection rate (%)")
            ax.set_title("Assumed designs" if assumed else "Known designs")
            ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3, fontsize=8)
        axes[0].set_ylabel("Our rejection rate (%)")
    return figure


def _names(rows: pd.DataFrame) -> pd.Series:
    return rows[["part", "panel", "group"]].agg("; ".join, axis=1) + "; T=" + rows["T"].astype(str)
