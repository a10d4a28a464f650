"""Simulation tables in the paper's layout, their summaries and their figures.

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
from regimetest.studies.paper import CHP_TESTS, MOMENT_TESTS, RATIO_TESTS

PLACE = ["table", "part", "panel", "group", "T", "test"]
ROWS_ON_A_PAGE = 36
DIFFER = "A cell differs when its gap exceeds three standard errors, the paper's own included."
KINDS_OF_TEST = {"Likelihood ratio": RATIO_TESTS, "Moments": MOMENT_TESTS, "CHP": CHP_TESTS}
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
            title = f"Table {number}. {caption}" + (f" ({', '.join(labels)})" if labels else "")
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
        noun = "search" if count == "1" else "searches"
        shared = "" if cells == "1" else f", shared by {cells} cells"
        parts.append(
            f"Each MMC-LRT rate rests on {count} independent {noun} with a "
            f"budget of {points} points{shared}. Its "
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


def gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """LMC-LRT's mean absolute gap from the published power, by table and reading of the design."""
    own = rows[(rows["test"] == "LMC-LRT") & (rows["kind"] == "power")]
    gap = (own["rate"] - own["published"]).abs()
    lines = [own["table"].map("Table {}".format), own["part"].str.removesuffix(" power")]
    table = gap.groupby([*lines, own["T"].map("T = {}".format)], sort=False).mean().unstack()
    table["T = 200 and 500"] = table[["T = 200", "T = 500"]].mean(axis=1)
    return table.rename_axis(index=["table", "design"], columns=None)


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


def spread(rows: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """`averages`, with the lowest and the highest cell."""
    rates = rows.groupby(list(by), sort=False)["rate"]
    table = averages(rows, by).assign(lowest=rates.min(), highest=rates.max())
    return table[["cells", "ours", "s.e.", "lowest", "highest", "published", "cells that differ"]]


def recommended(chosen: pd.DataFrame, rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`Keeper.recommended`'s rates beside LMC-LRT's on the same cells: in brief, and by design."""
    cells = chosen[["panel", "group", "T"]]
    rates = {"select_regimes": chosen}
    for name, test in zip(("lmc_test", "mmc_test"), RATIO_TESTS, strict=True):
        rates[name] = cells.merge(rows[rows["test"] == test])
    brief = {
        name: {
            "mean": own["rate"].mean(),
            "s.e.": np.sqrt((own["se"] ** 2).sum()) / len(own),
            "lowest": own["rate"].min(),
            "highest": own["rate"].max(),
        }
        for name, own in rates.items()
    }
    table = pd.concat([chosen[["rate", "se"]], rates["lmc_test"][["rate", "se"]]], axis=1)
    table.columns = pd.MultiIndex.from_product([["select_regimes", "LMC-LRT"], ["power", "s.e."]])
    labels = cells["panel"], cells["group"].map(pretty).rename("design")
    return pd.DataFrame(brief).T.rename_axis("procedure"), table.set_index(list(labels))


def rule_effects(rows: pd.DataFrame) -> pd.DataFrame:
    """What the 10% rule does in each table, from `Keeper.ten_percent_rule`."""
    table = {}
    for (number, kind), own in rows.groupby(["table", "kind"], sort=False):
        run = own.dropna(subset="rate")
        miss = run["rate"] - run["published"]
        table[f"Table {number}, {kind}"] = {
            "paths redrawn": run["redrawn"].mean(),
            "rate without": run["rate"].mean(),
            "change": run["gain"].mean(),
            "s.e.": np.sqrt((run["gain_se"] ** 2).sum()) / len(run),
            "largest change": run.loc[run["gain"].abs().idxmax(), "gain"],
            "gap without": miss.abs().mean(),
            "gap with": (miss + run["gain"]).abs().mean(),
            "bound at T = 500": own.loc[own["T"] == 500, "redrawn"].max(),
        }
    return pd.DataFrame.from_dict(table, orient="index")


def show_rule(chapter: Any, rows: pd.DataFrame, replications: int) -> pd.DataFrame:
    """Show `rule_effects`, and return it."""
    note = (
        f"Means over the cells with T = 100 and 200, each of {replications:,} replications at warp "
        "speed. The rate with the rule is that of the series which pass it. A gap is the mean "
        "absolute difference from the published rate. At T = 500 no test was run: the bound is the "
        "largest share of paths redrawn, which no cell's change can exceed."
    )
    table, caption = rule_effects(rows), "What the 10% rule does to LMC-LRT, in percent"
    chapter.table("ten_percent_rule", table, caption, source="simulation", note=note, digits=1)
    return table


def agreement(literal: pd.DataFrame, shortcut: pd.DataFrame) -> pd.DataFrame:
    """The two methods' rates on the same cells, and their difference in standard errors."""
    both = literal.merge(shortcut, on=PLACE, suffixes=("", "_warp"))
    table = both[["rate", "se", "rate_warp", "se_warp"]]
    table = table.set_axis(["literal", "literal s.e.", "shortcut", "shortcut s.e."], axis=1)
    table["z"] = (both["rate_warp"] - both["rate"]) / np.hypot(both["se"], both["se_warp"])
    cells = "Table " + both["table"].astype(str) + "; " + _names(both).map(pretty)
    return table.set_axis(pd.MultiIndex.from_arrays([cells, both["test"]], names=["cell", "test"]))


def budget_effects(pvalues: pd.DataFrame) -> pd.DataFrame:
    """By null, N and budget: the mean p-value, its rise from the local one, and the rejections."""
    series = pvalues.groupby(["design", "N", "series"], sort=False)["pvalue"]
    rows = pvalues.assign(rise=pvalues["pvalue"] - series.transform("first"))
    groups = rows.groupby(["design", "N", "budget"], sort=False)
    return pd.DataFrame(
        {
            "mean p-value": groups["pvalue"].mean(),
            "rise": groups["rise"].mean(),
            "s.e.": groups["rise"].sem(),
            "series rejected": groups["pvalue"].agg(lambda p: (p <= 0.05).sum()).astype(int),
        }
    )


def plot_budgets(pvalues: pd.DataFrame) -> Any:
    """What a search adds to the local p-value: a plot for each null, and a line for each N."""
    effects = budget_effects(pvalues)
    nulls = effects.index.unique("design")
    with style.context():
        size = style.WIDTH, 3.2
        figure, axes = style.subplots(1, len(nulls), sharey=True, squeeze=False, figsize=size)
        for ax, null in zip(axes.flat, nulls, strict=True):
            for number, draws in enumerate(effects.index.unique("N")):
                curve = effects.xs((null, draws), level=("design", "N"))
                look, rise, margin = style.line(number, marker=True), curve["rise"], curve["s.e."]
                ax.plot(curve.index, rise, label=f"N = {draws} draws", **look)
                band = rise - 2 * margin, rise + 2 * margin
                ax.fill_between(curve.index, *band, color=look["color"], alpha=0.15, linewidth=0)
            ax.set(xscale="log", title=null, xlabel="Budget (points; 1 is the local test)")
            ax.set_xticks(curve.index, map(str, curve.index))
            ax.minorticks_off()
        axes[0, 0].set_ylabel("Mean rise of the p-value")
        axes[0, 0].legend(loc="upper left")
    return figure


def plot_power(rows: pd.DataFrame, tests: Sequence[str] = ("LMC-LRT", "MMC-LRT")) -> Any:
    """Power against T, a plot for each panel and design, with the published LMC-LRT."""
    rows = rows[rows["kind"] == "power"]
    shape = rows["panel"].nunique(), rows["group"].nunique()
    with style.context():
        size = style.WIDTH, 1.0 + 1.5 * shape[0]
        figure, axes = style.subplots(*shape, sharex=True, sharey=True, squeeze=False, figsize=size)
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


def plot_against_published(rows: pd.DataFrame) -> Any:
    """Our rates against the paper's, a plot for each kind of test and a mark for each test."""
    rows = rows.dropna(subset="published")
    with style.context():
        size = style.WIDTH, 3.3
        figure, axes = style.subplots(1, len(KINDS_OF_TEST), sharey=True, figsize=size)
        for ax, (title, tests) in zip(axes, KINDS_OF_TEST.items(), strict=True):
            ax.axline((0, 0), slope=1, color="0.5", linestyle="-", linewidth=0.8)
            for number, test in enumerate(tests):
                own = rows[rows["test"] == test]
                look = style.line(number, marker=True) | {"linestyle": "none", "mfc": "none"}
                ax.plot(own["published"], own["rate"], label=test, mew=0.7, **look)
            ax.set(xlim=(-3, 103), ylim=(-3, 103), title=title, xlabel="Published rate (%)")
            ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2, fontsize=7.5)
        axes[0].set_ylabel("Our rejection rate (%)")
    return figure


def _span(values: pd.Series) -> str:
    low, high = values.min(), values.max()
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def _names(rows: pd.DataFrame) -> pd.Series:
    return rows[["part", "panel", "group"]].agg("; ".join, axis=1) + "; T=" + rows["T"].astype(str)
