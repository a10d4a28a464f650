"""The figure of a backtest."""

from typing import TYPE_CHECKING

import pandas as pd

from regimetest.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_backtest(
    forecasts: pd.DataFrame, series: str, level: float, ax: "Axes | None", units: str | None
) -> "Figure":
    """The columns `observed`, `var` and `es` by date, with a mark at each `breach`."""
    dates, name = forecasts.index, "Date"
    if isinstance(dates, pd.PeriodIndex):
        dates = dates.to_timestamp()
    if not isinstance(dates, pd.DatetimeIndex):
        name = "Observation"
        dates = dates if dates.dtype.kind in "iuf" else pd.RangeIndex(len(dates))
    observed, breach = forecasts["observed"].to_numpy(), forecasts["breach"].to_numpy()
    count = f"Breaches: {breach.sum()} ({level * len(breach):.1f} expected)"
    with style.context():
        figure, ax = style.subplots(ax=ax)
        ax.plot(dates, observed, color="0.65", linestyle="-", linewidth=0.5, label="Outcome")
        ax.plot(dates, forecasts["var"], **style.line(0), label=f"{100 * level:g}% value at risk")
        ax.plot(dates, forecasts["es"], **style.line(2), lw=0.8, label="Expected shortfall")
        ax.plot(dates[breach], observed[breach], "v", color=style.COLORS[1], label=count)
        ax.set_ylabel(style.axis_label(series, units), usetex=False)
        ax.set_xlabel(name)
        ax.legend(ncols=2, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
    return figure
