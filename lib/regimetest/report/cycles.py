"""Plots of business cycles, and of two chains side by side."""

from typing import TYPE_CHECKING

import pandas as pd

from regimetest.report import style
from regimetest.report.regimes import draw_series, plot_series, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_cycles(
    activity: pd.Series, smoothed: pd.Series, filtered: pd.Series, recessions: object, title: str
) -> "Figure":
    """The index of activity, above the probabilities of recession."""
    panels = pd.DataFrame({"Index of activity": activity, "Probability": smoothed})
    figure = plot_series(panels, recessions)
    ax = figure.axes[1]
    with style.context():
        ax.lines[0].set(label="Smoothed", linewidth=1.3, zorder=3)
        look = {**style.line(1), "linewidth": 0.8, "label": "Filtered"}
        draw_series(ax, time_axis(filtered.index)[0], filtered.to_numpy(), **look)
        _as_probability(ax, title)
    return figure


def _as_probability(ax: "Axes", title: str) -> None:
    """Scale and title a panel of probabilities, with a legend of its labelled lines."""
    ax.set(ylim=(-0.04, 1.04), yticks=[0, 0.5, 1], ylabel="Probability")
    ax.set_title(style.plain(title), usetex=False)
    lines = [line for line in ax.lines if not str(line.get_label()).startswith("_")]
    ax.legend(handles=lines, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, ncols=2)
