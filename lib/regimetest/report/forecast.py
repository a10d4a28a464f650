"""The fan chart of a forecast."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_int
from regimetest.report import style


def plot_forecast(
    observed: pd.DataFrame,
    means: pd.DataFrame,
    bands: dict[str, dict[float, pd.DataFrame]],
    probabilities: pd.DataFrame,
    history: int | None = None,
    units: Any = None,
    *,
    names: Sequence[str] = (),
    regime: int | Sequence[int] | None = None,
    ax: Any = None,
) -> Any:
    """A figure with a fan for each series, and below them each regime's probability.

    `bands` maps each series and coverage to the columns "lower" and "upper". `history` is how
    many of the last observations to draw; by default three times the steps, or 24. `units` and
    `names` are as in `plot_regimes`, and `regime` picks the regimes to draw. `ax` has an Axes for
    each series, and may have one more for the probabilities.
    """
    from matplotlib.colors import to_rgb
    from matplotlib.dates import ConciseDateFormatter
    from matplotlib.ticker import MaxNLocator

    steps, regimes = probabilities.shape
    count = max(3 * steps, 24) if history is None else check_int("history", history, 1)
    observed = observed.iloc[-count:]
    past, future, axis = _positions(observed.index, probabilities.index)
    ahead = past[-1:].append(future)
    shown = style.chosen(regime, regimes)
    with_regimes = regimes > 1 and (ax is None or np.size(ax) != observed.shape[1])
    heights = [2.6] * observed.shape[1] + ([1.3] if with_regimes else [])
    with style.context():
        figure, grid = style.subplots(
            len(heights),
            ax=ax,
            sharex=True,
            squeeze=False,
            height_ratios=heights,
            figsize=(style.WIDTH, sum(heights) + 0.6),
        )
        axes = grid[:, 0]
        for panel, name in zip(axes, observed.columns, strict=False):
            last = observed[name].iloc[-1]
            panel.plot(past, observed[name], color="black", linestyle="-", lw=1, label="Observed")
            panel.plot(ahead, [last, *means[name]], color=style.COLORS[0], ls="--", label="Mean")
            for rank, (coverage, ends) in enumerate(reversed(bands[name].items())):
                depth = 0.15 + 0.4 * rank / max(len(bands[name]) - 1, 2)
                panel.fill_between(
                    ahead,
                    [last, *ends["lower"]],
                    [last, *ends["upper"]],
                    color=1 - depth * (1 - np.array(to_rgb(style.COLORS[0]))),
                    linewidth=0,
                    label=f"{100 * coverage:g}%",
                )
            panel.set_ylabel(style.axis_label(name, units), usetex=False)
        axes[0].legend(ncols=5, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
        if with_regimes:
            for m in shown:
                line = style.line(m, marker=steps <= 12)
                label = style.plain(names[m]) if names else f"Regime {m}"
                axes[-1].plot(future, probabilities.iloc[:, m], label=label, **line)
            axes[-1].set(ylabel="Probability", ylim=(-0.05, 1.05))
            axes[-1].legend(loc="center left", ncols=1 + regimes // 5)
        axes[-1].set_xlabel(style.plain(axis), usetex=False)
        ticks = axes[-1].xaxis
        if isinstance(past, pd.DatetimeIndex):
            ticks.set_major_formatter(ConciseDateFormatter(ticks.get_major_locator()))
        elif past.dtype.kind in "iu":
            ticks.set_major_locator(MaxNLocator(integer=True))
        figure.align_ylabels(axes)
    return figure


def _positions(past: pd.Index, future: pd.Index) -> tuple[pd.Index, pd.Index, str]:
    """Both indexes as something that matplotlib can draw, and the name of that axis."""
    past, future = (
        i.to_timestamp() if isinstance(i, pd.PeriodIndex) else i for i in (past, future)
    )
    if isinstance(past, pd.DatetimeIndex) and isinstance(future, pd.DatetimeIndex):
        return past.tz_localize(None), future.tz_localize(None), "Date"
    if future.name != "horizon" and past.dtype.kind in "iuf" and future.dtype.kind in "iuf":
        return past, future, "Observation" if past.name is None else str(past.name)
    return pd.RangeIndex(1 - len(past), 1), pd.RangeIndex(1, len(future) + 1), "Steps ahead"
