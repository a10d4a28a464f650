"""The plot of residuals that should be independent and standard normal."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtri

from regimetest.report import style
from regimetest.report.regimes import draw_series, label_time, time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_residuals(residuals: pd.DataFrame, correlations: pd.DataFrame) -> "Figure":
    """For each series: its residuals by date, over two correlograms and a quantile plot.

    `correlations` has a row for each lag, and columns ("residuals" or "squares", series).
    """
    import matplotlib.pyplot as plt
    from matplotlib.ticker import MaxNLocator

    x, axis_name = time_axis(residuals.index)
    with style.context():
        figure = plt.figure(figsize=(style.WIDTH, 3.7 * residuals.shape[1]))
        grid = figure.add_gridspec(2 * residuals.shape[1], 3)
        for number, (name, column) in enumerate(residuals.items()):
            top = figure.add_subplot(grid[2 * number, :])
            draw_series(top, x, column.to_numpy())
            top.set(title=style.plain(f"One-step residuals of {name}"), ylabel="Normal score")
            label_time(top, x, axis_name)
            *panels, last = (figure.add_subplot(grid[2 * number + 1, i]) for i in range(3))
            ordered = np.sort(column.dropna().to_numpy())
            for ax, kind in zip(panels, ("residuals", "squares"), strict=True):
                band = 1.96 / np.sqrt(len(ordered))
                ax.axhspan(-band, band, color=style.SHADE, linewidth=0, zorder=0)
                ax.bar(correlations.index, correlations[kind, name], 0.5, color=style.COLORS[0])
                ax.set(xlabel="Lag", title=f"Autocorrelation of {kind}")
                ax.xaxis.set_major_locator(MaxNLocator(integer=True))
            normal = ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
            last.axline((0, 0), slope=1, color=style.COLORS[1], linestyle="--", linewidth=0.8)
            last.plot(normal, ordered, ".", color=style.COLORS[0], markersize=3)
            last.set(xlabel="Normal quantile", title="Sorted residuals")
    return figure
