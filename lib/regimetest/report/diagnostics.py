"""The plot of residuals that should be independent and standard normal."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from regimetest.report import style
from regimetest.report.regimes import draw_series, label_time, time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_residuals(residuals: pd.DataFrame, correlations: pd.DataFrame, ax: Any = None) -> "Figure":
    """For each series: its residuals by date, over two correlograms and a quantile plot.

    `correlations` has a row for each lag, and columns ("residuals" or "squares", series). `ax`
    holds four Axes for each series.
    """
    from matplotlib.ticker import MaxNLocator

    x, axis_name = time_axis(residuals.index)
    with style.context():
        figure, axes = _panels(residuals.shape[1], ax)
        for (top, *panels, last), (name, column) in zip(axes, residuals.items(), strict=True):
            draw_series(top, x, column.to_numpy())
            top.set(title=style.plain(f"One-step residuals of {name}"), ylabel="Normal score")
            label_time(top, x, axis_name)
            ordered = np.sort(column.dropna().to_numpy())
            for panel, kind in zip(panels, ("residuals", "squares"), strict=True):
                band = 1.96 / np.sqrt(len(ordered))
                panel.axhspan(-band, band, color=style.SHADE, linewidth=0, zorder=0)
                panel.bar(correlations.index, correlations[kind, name], 0.5, color=style.COLORS[0])
                panel.set(xlabel="Lag", title=f"Autocorrelation of {kind}")
                panel.xaxis.set_major_locator(MaxNLocator(integer=True))
            normal = ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
            last.axline((0, 0), slope=1, color=style.COLORS[1], linestyle="--", linewidth=0.8)
            last.plot(normal, ordered, ".", color=style.COLORS[0], markersize=3)
            last.set(xlabel="Normal quantile", title="Sorted residuals")
    return figure


def _panels(series: int, ax: Any) -> tuple["Figure", Any]:
    """For each series, a wide panel and three small ones beneath it."""
    if ax is not None:
        return style.subplots(series, 4, ax=ax, squeeze=False)
    figure, grid = style.subplots(2 * series, 3, figsize=(style.WIDTH, 3.7 * series))
    for number, (wide, *spare) in enumerate(grid[::2]):
        wide.set_subplotspec(wide.get_gridspec()[2 * number, :])
        for panel in spare:
            panel.remove()
    return figure, np.column_stack([grid[::2, 0], grid[1::2]])
