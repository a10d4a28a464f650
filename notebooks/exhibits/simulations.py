"""Simulation tables in the paper's layout, their figures, and what they show in words.

`rows` is always a frame from `studies.rebuild` that has been through `with_published`.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from exhibits.scores import LIMIT, distance
from regimetest.report import style
from regimetest.report.tables import beside

PLACE = ["table", "part", "panel", "group", "T", "test"]
SIZE_BAND, MMC_SIZE = (3.5, 6.5), 5.5
ROWS_ON_A_PAGE = 36
GOOD_GAP = 10  # points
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
    record(chapter, rows)


def record(chapter: Any, rows: pd.DataFrame, main: bool = True) -> None:
    """Enter in the ledger the rates that the paper also gives."""
    known = rows.dropna(subset="published")
    fitted = known["calibrated"] & (known["kind"] == "power") & (known["T"] == 100)
    unstated = known["assumed"] & ~known["calibrated"]
    reason = np.select([fitted, unstated], ["used to calibrate", "design not stated"], "")
    fields = ["table", "test", "kind", "published", "se", "replications", "method", "calibrated"]
    entries = known[fields].assign(design=_names(known), rebuilt=known["rate"], reason=reason)
    chapter.record(entries, source="simulation", paper="monte-carlo-lr-tests", main=main)


def layout(rows: pd.DataFrame) -> pd.DataFrame:
    """Designs and tests down; across, for each T, our rate, its error and the paper's."""
    rows = rows.assign(design=rows["group"].map(pretty))
    down = [key for key in ("panel", "design") if rows[key].nunique() > 1] + ["test"]
    rows = rows.assign(line=rows.groupby(down[:-1] or "table", sort=False).ngroup())
    order = rows.sort_values("line", kind="stable").set_index(down).index.unique()
    ours, se, published = (
        rows.pivot(index=down, columns="T", values=name).reindex(order)
        for name in ("rate", "se", "published")
    )
    return beside(ours, published, se=se)


def method_note(rows: pd.DataFrame) -> str:
    """How each row was computed, and how many independent searches stand behind an MMC-LRT rate."""
    parts = ["Percent rejected at the 5% level."]
    pattern = r", (\d+) searches of (\d+) points(?: shared by (\d+) designs)?"
    methods = rows["method"].str.replace(pattern, "", regex=True)
    for method, same in rows.groupby(methods, sort=False):
        counts = same.groupby("test", sort=False)["replications"].agg(_span)
        for count, tests in counts.groupby(counts, sort=False):
            parts.append(f"{', '.join(tests.index)}: {count} replications, {method}.")
    searches = rows["method"].str.extract(pattern).dropna(subset=0).fillna("1").astype(int)
    if len(searches):
        count, points, cells = (_span(searches[column]) for column in range(3))
        parts.append(
            f"Each MMC-LRT rate rests on {count} independent search{'es' * (count != '1')} with a "
            f"budget of {points} points{f', shared by {cells} cells' * (cells != '1')}. Its "
            "standard error counts the searches and the pool, and is at most "
            f"{rows.loc[searches.index, 'se'].max():.1f}. replication.csv has each rate's counts."
        )
        if (rows["table"] <= 5).all():
            parts.append("A search moves one coefficient, and ends sooner if it converges.")
    if rows["calibrated"].any():
        parts.append("The design is calibrated on the published power at T = 100.")
    elif rows["assumed"].any():
        parts.append("The design is assumed, so the published rates are not comparable.")
    return " ".join(parts)


def read_precision(rows: pd.DataFrame, target_se: Sequence[float]) -> str:
    """Whether MMC-LRT's standard errors reached their targets, for size and for power."""
    own, sentences = rows[rows["test"] == "MMC-LRT"], []
    for kind, target in zip(("size", "power"), target_se, strict=True):
        errors = own.loc[own["kind"] == kind, "se"]
        sentences.append(
            f"{(errors <= target).sum()} of MMC-LRT's {len(errors)} rates of {kind} have a "
            f"standard error of at most {target:g} points, and the largest is {errors.max():.1f}."
        )
    return " ".join(sentences)


def gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """LMC-LRT's mean absolute gap from the published power, by table and reading of the design."""
    own = rows[(rows["test"] == "LMC-LRT") & (rows["kind"] == "power")]
    gap = (own["rate"] - own["published"]).abs()
    lines = [own["table"].map("Table {}".format), own["part"].str.removesuffix(" power")]
    table = gap.groupby([*lines, own["T"].map("T = {}".format)], sort=False).mean().unstack()
    table["T = 200 and 500"] = table[["T = 200", "T = 500"]].mean(axis=1)
    return table.rename_axis(index=["table", "design"], columns=None)


def read_gaps(table: pd.DataFrame) -> str:
    """Which calibrated designs carry over to the columns that did not choose them."""
    held_out = table.xs("calibrated", level="design")["T = 200 and 500"]
    return " ".join(
        f"In {name} the calibrated design is {gap:.1f} points from the paper on the other columns"
        + ("." if gap < GOOD_GAP else f", so we have no design for it within {GOOD_GAP} points.")
        for name, gap in held_out.items()
    )


def mean_rate(rows: pd.DataFrame, test: str, **place: Any) -> float:
    """A test's mean rate over the cells with those values in their columns."""
    chosen = (rows[list(place)] == pd.Series(place, dtype=object)).all(axis=1)
    return float(rows.loc[chosen & (rows["test"] == test), "rate"].mean())


def averages(rows: pd.DataFrame, by: Sequence[str] = ("table", "part", "test")) -> pd.DataFrame:
    """Mean rates over cells, and how many cells differ from the paper's.

    The error takes the cells as independent, which shared searches make a little too hopeful.
    """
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


def plot_budgets(pvalues: pd.DataFrame) -> Any:
    """The mean p-value against the budget, a line for each N and a plot for each null."""
    import matplotlib.pyplot as plt

    with style.context():
        figure, axes = plt.subplots(1, pvalues["design"].nunique(), sharey=True, squeeze=False)
        for ax, (name, own) in zip(axes.flat, pvalues.groupby("design", sort=False), strict=True):
            for number, (draws, curve) in enumerate(own.groupby("N")):
                paths = curve.pivot(index="budget", columns="series", values="pvalue")
                means, errors = paths.mean(axis=1), (paths - paths.iloc[0]).sem(axis=1)
                look = style.line(number, marker=True)
                ax.errorbar(means.index, means, errors, label=f"N = {draws}", **look)
            ax.axhline(0.05, color="0.5", linestyle="-", linewidth=0.8)
            ax.set(xscale="log", title=name, xlabel="Budget (points; 1 is the local test)")
            ax.set_xticks(means.index, map(str, means.index))
            ax.minorticks_off()
        axes[0, 0].set(ylabel="Mean p-value", ylim=(0, None))
        axes[0, 0].legend(loc="upper left")
    return figure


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
            ax.set_title("Assumed or calibrated designs" if assumed else "Known designs")
            ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3, fontsize=8)
        axes[0].set_ylabel("Our rejection rate (%)")
    return figure


def _span(values: pd.Series) -> str:
    low, high = values.min(), values.max()
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def _names(rows: pd.DataFrame) -> pd.Series:
    return rows[["part", "panel", "group"]].agg("; ".join, axis=1) + "; T=" + rows["T"].astype(str)
