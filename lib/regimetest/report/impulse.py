"""The grid of impulse responses."""

from collections.abc import Mapping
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
    names: Mapping[int, str],
    ax: Any = None,
) -> "Figure":
    """A column of panels for each shock, a row for each series, and a line for each regime.

    The three tables have rows (regime, step) and columns (shock, response). `step` names the
    time from one date to the next, such as "quarter". `names` has the regimes to draw.
    """
    from matplotlib.ticker import MaxNLocator

    shocks, series = map(responses.columns.unique, (0, 1))
    with style.context():
        size = max(style.WIDTH, 1.9 * len(shocks)), 1.5 + 1.7 * len(series)
        figure, axes = style.subplots(
            len(series), len(shocks), ax=ax, sharex=True, sharey="row", squeeze=False, figsize=size
        )
        for row, name in zip(axes, series, strict=True):
            for panel, shock in zip(row, shocks, strict=True):
                panel.axhline(0, color="0.5", linestyle="-", linewidth=0.6)
                for regime, label in names.items():
                    line, *band = (t[shock, name].loc[regime] for t in (responses, lower, upper))
                    look = style.line(regime)
                    panel.plot(line, label=style.plain(label), **look)
                    panel.fill_between(line.index, *band, color=look["color"], alpha=0.18, lw=0)
                panel.margins(x=0)
            row[0].set_ylabel(style.axis_label(name, units))
        for top, bottom, shock in zip(axes[0], axes[-1], shocks, strict=True):
            top.set_title(style.plain(f"Shock to {shock}"))
            bottom.set_xlabel(f"{step.capitalize()}s after the shock")
            bottom.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        if ax is None:
            figure.suptitle(title, fontsize=10)
            figure.align_ylabels(axes[:, 0])
        if len(responses.index.unique(0)) > 1:
            if ax is None:
                figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center")
            else:
                axes[0, -1].legend()
    return figure
