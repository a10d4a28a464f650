"""Plots of a series and of its regimes over time."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from regimetest.base.inputs import warn
from regimetest.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_regimes(
    data: pd.DataFrame, probabilities: pd.DataFrame, recessions: Any = None, kind: str = "smoothed"
) -> "Figure":
    """A panel for each series, then one for each regime's probability.

    Parameters
    ----------
    data : DataFrame (T, q)
    probabilities : DataFrame
        A column for each regime, on the last dates of `data`.
    recessions : Series or array of 0 and 1, optional
        Dates to shade. A Series on dates may have any frequency and span; anything else has a
        value for each observation.
    kind : {"smoothed", "filtered"}
    """
    with style.context():
        figure, axes = _series_panels(data, recessions, extra=probabilities.shape[1])
        x = time_axis(data.index)[0][len(data) - len(probabilities) :]
        for regime, ax in enumerate(axes[data.shape[1] :]):
            values = probabilities.iloc[:, regime].to_numpy()
            ax.plot(x, values, color=style.COLORS[0], linestyle="-")
            ax.set(ylim=(-0.04, 1.04), yticks=[0, 0.5, 1], ylabel="Probability")
            ax.set_title(f"Regime {regime}, {kind}")
    return figure


def plot_series(data: pd.Series | pd.DataFrame, recessions: Any = None) -> "Figure":
    """A panel for each series; `recessions` is as in `plot_regimes`."""
    with style.context():
        return _series_panels(pd.DataFrame(data), recessions, extra=0)[0]


def time_axis(index: pd.Index) -> tuple[Any, str]:
    """Where to draw each label of any index, and the name of that axis."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("date", "datetime"):
        index = pd.DatetimeIndex(index)
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy(), "Date"
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing and index.is_unique:
        return index.to_numpy(float), "Observation" if index.name is None else str(index.name)
    return np.arange(len(index), dtype=float), "Observation"


def _shade(ax: "Axes", spells: list[tuple[Any, Any]]) -> None:
    limits = ax.get_xlim()
    for number, (start, end) in enumerate(spells):
        name = None if number else "Recession"
        ax.axvspan(start, end, color=style.SHADE, linewidth=0, zorder=0, label=name)
    ax.set_xlim(limits)


def _spells(recessions: Any, index: pd.Index) -> list[tuple[Any, Any]]:
    """The start and end of each recession that overlaps `index`. A date lasts until the next."""
    x, flags = time_axis(index)[0], np.asarray(recessions)
    flags = flags[:, 0] if flags.shape[1:] == (1,) else flags
    if flags.ndim != 1 or not pd.Series(flags).dropna().isin([0, 1]).all():
        raise ValueError("recessions must be one series of 0 and 1 (or False and True).")
    marks = pd.Series(pd.Series(flags).isin([1]).to_numpy())
    own = recessions.index if isinstance(recessions, pd.Series | pd.DataFrame) else marks.index
    starts = time_axis(own)[0]
    dated = starts.dtype.kind == "M"
    if dated and x.dtype.kind != "M":
        raise ValueError("recessions is on dates, but the series is not. Give y a date index.")
    if not dated and (x.dtype.kind == "M" or np.array_equal(starts, marks.index)):
        if len(marks) != len(x):
            raise ValueError(
                f"recessions has {len(marks)} values and no dates, but the series has {len(x)}. "
                "Give one for each observation, or a Series on dates."
            )
        starts = x
    if not len(starts) or starts.max() < x[0] or starts.min() > x[-1]:
        warn("recessions covers none of the series' dates, so nothing is shaded.")
        return []
    order = np.argsort(starts)
    starts = starts[order]
    edges = np.append(starts, starts[-1] + (starts[-1] - starts[-2:][0]))
    turns = edges[np.flatnonzero(np.diff(marks.to_numpy()[order], prepend=False, append=False))]
    return [(a, b) for a, b in zip(turns[::2], turns[1::2], strict=True) if b > x[0] and a <= x[-1]]


def _series_panels(data: pd.DataFrame, recessions: Any, extra: int) -> tuple["Figure", Any]:
    """The series, above `extra` empty panels on the same time axis."""
    import matplotlib.pyplot as plt
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    spells = [] if recessions is None else _spells(recessions, data.index)
    x, axis_name = time_axis(data.index)
    heights = [1.8] * data.shape[1] + [1.1] * extra
    size = style.WIDTH, 0.8 + sum(heights)
    figure, grid = plt.subplots(
        len(heights), sharex=True, squeeze=False, figsize=size, height_ratios=heights
    )
    axes = grid[:, 0]
    for ax, (name, column) in zip(axes, data.items(), strict=False):
        ax.plot(x, column.to_numpy(), **style.line(0), linewidth=1.0 if len(x) < 1000 else 0.5)
        # A user's name is text, even with dollar signs in it.
        ax.set_ylabel(textwrap.fill(str(name), 28), parse_math=False, usetex=False)
    axes[-1].set_xlabel(axis_name, parse_math=False, usetex=False)
    if x.dtype.kind == "M":
        axes[-1].xaxis.set_major_locator(locator := AutoDateLocator())
        axes[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator))
    for ax in axes:
        ax.margins(x=0.01)
    for ax in axes:
        _shade(ax, spells)
    if spells:
        axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    figure.align_ylabels(axes)
    return figure, axes
