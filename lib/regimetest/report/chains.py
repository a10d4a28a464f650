"""Plots of a chain's breaks and of its segments."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from regimetest.base.calendar import same_labels
from regimetest.base.frames import as_pandas, is_labelled
from regimetest.base.inputs import read_table
from regimetest.report import style
from regimetest.report.regimes import time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_breaks(
    states: pd.Series,
    labels: pd.Index,
    breaks: list[Any],
    level: float,
    series: Any,
    ax: Any,
    units: str | None = None,
) -> "Figure":
    """The states or another series, with a dashed line at each break and its interval on top.

    `breaks` holds the position of each, with the first and last of its interval.
    """
    x, axis_name = time_axis(states.index)
    if series is not None:
        table = as_pandas(series, years=True)
        values, index, names = read_table(table, "series")
        if is_labelled(series, table) and not same_labels(index, states.index):
            values = pd.DataFrame(values, index).reindex(states.index).to_numpy()
        elif len(values) > len(x):  # an array with the missing ends that the states have lost
            filled = np.flatnonzero(~np.isnan(values).all(axis=1))
            values = values[filled.min(initial=len(values)) : filled.max(initial=0) + 1]
        if values.shape != (len(x), 1) or np.isnan(values).all():
            raise ValueError("series must be one series, on the same dates as the states.")
    with style.context():
        ax = style.subplots(ax=ax)[1]
        if series is None:
            codes = labels.get_indexer(states.tolist())
            ax.plot(x, codes, "|", color=style.COLORS[0], markersize=9, markeredgewidth=0.5)
            ax.set_yticks(range(len(labels)), [style.plain(state) for state in labels])
            ax.set(ylabel="State", ylim=(-0.5, len(labels) - 0.3))
        else:
            ax.plot(x, values[:, 0], **style.line(0), linewidth=0.8)
            ax.set_ylabel(style.axis_label(names[0], units))
        for j, (at, (lower, upper)) in enumerate(breaks):
            ax.axvline(x[at], **style.line(1), label=None if j else "Break")
            ax.plot(
                x[[lower, upper]],
                [0.97 - 0.03 * (j % 2)] * 2,
                "|-",
                color=style.COLORS[1],
                markersize=7,
                transform=ax.get_xaxis_transform(),
                label=None if j else f"{100 * (1 - level):g}% interval",
            )
        if breaks:
            ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
        ax.set_xlabel(style.plain(axis_name))
    return ax.figure


def plot_transitions(
    matrices: list[pd.DataFrame], errors: list[pd.DataFrame], periods: Sequence[str], ax: Any = None
) -> "Figure":
    """A row of panels for each segment, and a column for each state that the chain leaves."""
    labels, count = matrices[0].index, len(matrices)
    with style.context():
        figure, axes = style.subplots(
            count,
            len(labels),
            ax=ax,
            figsize=(max(style.WIDTH, 1.1 * len(labels)), 0.9 + 1.3 * count),
            sharex=True,
            sharey=True,
            squeeze=False,
        )
        for k, (row, period) in enumerate(zip(axes, periods)):
            matrix, se = matrices[k].to_numpy(), errors[k].fillna(0).to_numpy()
            for i, panel in enumerate(row):
                bars = [np.minimum(2 * se[i], matrix[i]), np.minimum(2 * se[i], 1 - matrix[i])]
                panel.bar(range(len(labels)), matrix[i], color=style.COLORS[2])
                panel.errorbar(range(len(labels)), matrix[i], bars, fmt="none", color="k", lw=0.8)
                panel.grid(False, axis="x")
                _state_ticks(panel, labels)
                if k == 0:
                    panel.set_title(f"From {style.plain(labels[i])}")
            row[0].set_ylabel(f"Segment {k + 1}")
            row[-1].yaxis.set_label_position("right")
            row[-1].set_ylabel(style.plain(period).replace(" to ", " to\n", 1), fontsize=8)
        if ax is None:
            figure.supxlabel("Next state", fontsize=9)
            figure.supylabel("Transition probability", fontsize=9)
    return figure


def plot_moments(
    moments: pd.DataFrame, labels: pd.Index, periods: Sequence[str], ax: Any = None
) -> "Figure":
    """The conditional mean and variance against the current state, a line for each segment."""
    with style.context():
        figure, axes = style.subplots(1, 2, ax=ax)
        for panel, column in zip(axes, moments.columns):
            lines = moments[column].to_numpy().reshape(-1, len(labels))
            for k, (line, period) in enumerate(zip(lines, periods)):
                panel.plot(
                    line, label=f"{k + 1}: {style.plain(period)}", **style.line(k, marker=True)
                )
            _state_ticks(panel, labels)
            panel.set(xlabel="Current state", ylabel=f"Conditional {column}")
        if ax is None:
            figure.legend(handles=axes[0].get_lines(), loc="outside upper center", ncols=2)
        else:
            axes[0].legend()
    return figure


def _state_ticks(ax: "Axes", labels: pd.Index) -> None:
    texts = [style.plain(state) for state in labels]
    ax.set_xticks(range(len(texts)), texts, rotation=90 * (sum(map(len, texts)) > 15))
