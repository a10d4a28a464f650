"""The grid of impulse responses."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from regimetest.report import style

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_responses(
    responses: pd.DataFrame,
    lower: pd.DataFrame,
    upper: pd.DataFrame,
    title: str,
    step: str,
    units: Any,
) -> "Figure":
    """A column of panels for each shock, a row for each series, and a line for each regime.

    The three tables have rows (regime, step) and columns (shock, response). `step` names the
    time from one date to the next, such as "quarter".
    """
    import matplotlib.pyplot as plt
    from matplotlib.ticker import MaxNLocator

    shocks, series, regimes = *map(responses.columns.unique, (0, 1)), responses.index.unique(0)
    with style.context():
        size = max(style.WIDTH, 1.9 * len(shocks)), 1.5 + 1.7 * len(series)
        figure, axes = plt.subplots(
            len(series), len(shocks), sharex=True, sharey="row", squeeze=False, figsize=size
        )
        for row, name in zip(axes, series, strict=True):
            for ax, shock in zip(row, shocks, strict=True):
                ax.axhline(0, color="0.5", linestyle="-", linewidth=0.6)
                for regime in regimes:
                    line, *band = (t[shock, name].loc[regime] for t in (responses, lower, upper))
                    look = style.line(regime)
                    ax.plot(line, label=f"Regime {regime}", **look)
                    ax.fill_between(line.index, *band, color=look["color"], alpha=0.18, lw=0)
                ax.margins(x=0)
            row[0].set_ylabel(style.axis_label(name, units))
        for top, bottom, shock in zip(axes[0], axes[-1], shocks, strict=True):
            top.set_title(style.plain(f"Shock to {shock}"))
            bottom.set_xlabel(f"{step.capitalize()}s after the shock")
            bottom.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        figure.suptitle(title, fontsize=10)
        if len(regimes) > 1:
            axes[0, -1].legend()
        figure.align_ylabels(axes[:, 0])
    return figure
