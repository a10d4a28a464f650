"""A series above its mean and its volatility."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from regimetest.report import style
from regimetest.report.regimes import _series_panels, draw_series, time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_switches(
    data: pd.DataFrame,
    paths: pd.DataFrame,
    shocks: pd.Series,
    outliers: pd.Index,
    titles: Sequence[str],
    recessions: Any = None,
    units: Any = None,
    ax: Any = None,
) -> "Figure":
    """The one series of `data`; then `paths`' mean, and its deviation over the shocks' sizes.

    `titles` are those of the two lower panels. `outliers` are ringed, and left out of those.
    """
    x, series = time_axis(data.index)[0], data.iloc[:, 0]
    left_out = data.index.isin(outliers)
    faint = {"color": "0.72", "linestyle": "", "marker": ".", "markersize": 2}
    bold = {"color": style.COLORS[1], "linewidth": 1.5}
    with style.context():
        figure, (top, mean, volatility) = _series_panels(data, recessions, units, 2, ax)
        if left_out.any():
            top.plot(x[left_out], series[left_out], "o", color=style.COLORS[1], fillstyle="none")
            top.set_title("Ringed values are left out as outliers")
        kept = series.mask(left_out)
        mean.plot(x, kept, **faint)
        draw_series(mean, x, paths["mean"].to_numpy(), **bold)
        low = min(kept.quantile(0.02), paths["mean"].min())
        high = max(kept.quantile(0.98), paths["mean"].max())
        mean.set(ylabel="Mean", ylim=(low - 0.1 * (high - low), high + 0.1 * (high - low)))
        volatility.plot(x, shocks.abs(), **faint)
        draw_series(volatility, x, paths["deviation"].to_numpy(), **bold)
        top_size = max(shocks.abs().quantile(0.98), paths["deviation"].max())
        volatility.set(ylabel="Shocks' size", ylim=(0, 1.1 * top_size))
        for panel, title in zip((mean, volatility), titles, strict=True):
            panel.set_title(title[0].upper() + title[1:])
    return figure
