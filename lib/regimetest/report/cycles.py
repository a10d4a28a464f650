"""The plot of dated business cycles."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from regimetest.report import style
from regimetest.report.regimes import draw_series, plot_regimes, time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_cycles(
    activity: pd.Series, probabilities: pd.DataFrame, recessions: object, title: str, ax: Any
) -> "Figure":
    """The index of activity, above the smoothed and the filtered probability of recession."""
    data = activity.to_frame("Index of activity")
    figure = plot_regimes(data, probabilities, recessions, shown=[0], ax=ax)
    panel = figure.axes[-1] if ax is None else np.ravel(ax)[-1]
    smoothed = next(line for line in panel.lines[::-1] if line.get_label() == "Regime 0")
    with style.context():
        smoothed.set(label="Smoothed", zorder=3)
        look = {**style.line(1), "linewidth": 0.8, "label": "Filtered"}
        draw_series(panel, time_axis(data.index)[0], probabilities.iloc[:, 1].to_numpy(), **look)
        panel.set_title(title)
        above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        panel.legend(handles=[smoothed, panel.lines[-1]], ncols=2, **above)
    return figure
