"""The sentences, and two figures, of the released chapters 9 and 10."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from exhibits.scores import LIMIT
from exhibits.simulations import _names, averages, pretty
from regimetest.report import style

SIZE_BAND, MMC_SIZE = (3.5, 6.5), 5.5
GOOD_GAP = 10  # points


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


def read_gaps(table: pd.DataFrame) -> str:
    """Which calibrated designs carry over to the columns that did not choose them."""
    held_out = table.xs("calibrated", level="design")["T = 200 and 500"]
    return " ".join(
        f"In {name} the calibrated design is {gap:.1f} points from the paper on the other columns"
        + ("." if gap < GOOD_GAP else f", so we have no design for it within {GOOD_GAP} points.")
        for name, gap in held_out.items()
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
