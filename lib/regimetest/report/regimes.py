"""Plots of a series and of its regimes over time."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from regimetest.base.calendar import read_dates, with_absent_dates
from regimetest.base.frames import as_pandas
from regimetest.base.messages import warn
from regimetest.base.spells import Calendar
from regimetest.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MARKED_GAPS = 40  # more, such as holidays, show only as breaks in the line


def plot_regimes(
    data: pd.DataFrame,
    probabilities: pd.DataFrame,
    recessions: Any = None,
    kind: str = "smoothed",
    units: Any = None,
    *,
    names: Sequence[str] | None = None,
    shown: Sequence[int] | None = None,
    ax: Any = None,
) -> "Figure":
    """A panel for each series, then one for each regime's probability.

    By default, of two regimes only the rarer is drawn, since the other is its mirror image.

    Parameters
    ----------
    data : DataFrame (T, q)
        NaN at gaps.
    probabilities : DataFrame
        A column for each regime, on the last dates of `data`.
    recessions : Series or array of 0 and 1, optional
        Dates to shade. A Series on dates may have any frequency and span; anything else has a
        value for each observation.
    kind : {"smoothed", "filtered"}
    units : str, or a mapping from the series' names, optional
        Such as "% a quarter", for the vertical axes.
    names : sequence of str, optional
        A title for each column of `probabilities`.
    shown : sequence of int, optional
        The positions of the columns to draw.
    ax : Axes, or a sequence of them, optional
        One for each panel. A single Axes gets the probabilities alone.
    """
    names = names or [f"Regime {m}" for m in range(probabilities.shape[1])]
    shown = telling_regimes(probabilities) if shown is None else shown
    alone = ax is not None and np.size(ax) == 1
    x = time_axis(data.index)[0][len(data) - len(probabilities) :]
    with style.context():
        if alone:
            figure, axes = _series_panels(data.iloc[:, :0], recessions, None, 1, ax)
        else:
            figure, axes = _series_panels(data, recessions, units, len(shown), ax)
        for number, regime in enumerate(shown):
            panel, name = axes[0 if alone else number - len(shown)], style.plain(names[regime])
            look = {**style.line(number if alone else 0), "linewidth": 1.3, "label": name}
            draw_series(panel, x, probabilities.iloc[:, regime].to_numpy(), **look)
            panel.set(ylim=(-0.04, 1.04), yticks=[0, 0.5, 1], ylabel="Probability")
            panel.set_title(f"{name}, {kind}", wrap=True)
        if alone and len(shown) > 1:
            axes[0].set_title(f"Each regime, {kind}")
            axes[0].legend(loc="center left", frameon=True)
    return figure


def telling_regimes(probabilities: pd.DataFrame) -> list[int]:
    """The positions of the columns worth drawing: all, or of two the rarer."""
    if probabilities.shape[1] == 2:
        return [int(probabilities.mean().to_numpy().argmin())]
    return list(range(probabilities.shape[1]))


def plot_series(
    data: Any, recessions: Any = None, units: Any = None, *, ax: Any = None
) -> "Figure":
    """A panel for each series; the other arguments are as in `plot_regimes`."""
    table = pd.DataFrame(as_pandas(data, years=True))
    dates = read_dates(table.index)
    if dates is not None and dates.is_unique and dates.is_monotonic_increasing:
        index, rows = with_absent_dates(table.index, dates)
        if len(index) > len(table):
            table = table.set_axis(rows).reindex(range(len(index))).set_axis(index)
    with style.context():
        return _series_panels(table, recessions, units, 0, ax)[0]


def plot_driven(
    probabilities: pd.DataFrame,
    durations: pd.DataFrame,
    recessions: Any = None,
    *,
    names: Sequence[str],
    shown: Sequence[int],
    ax: Any = None,
) -> "Figure":
    """A row for each regime: the chances of the moves out of it by date, and its duration.

    `probabilities` has columns (from, to), and `durations` a column for each regime. Of two
    regimes, the chance of staying says it all. The keywords are as in `plot_regimes`.
    """
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    spells = [] if recessions is None else _spells(recessions, probabilities.index)
    (x, axis_name), count = time_axis(probabilities.index), durations.shape[1]
    unit = f"{Calendar.of(probabilities.index).unit.capitalize()}s"
    with style.context():
        size = style.WIDTH, 0.9 + 1.6 * len(shown)
        figure, axes = style.subplots(
            len(shown), 2, ax=ax, sharex=True, squeeze=False, figsize=size
        )
        for regime, (left, right) in zip(shown, axes, strict=True):
            moves = probabilities[regime]
            for to in [regime] if count <= 2 else range(count):
                look = style.line(0) if count <= 2 else {**style.line(to), "label": f"To {to}"}
                draw_series(left, x, moves[to].to_numpy(), **look)
            what = "Staying in" if count <= 2 else "Moves out of"
            title = textwrap.fill(f"{what} {names[regime].replace('Regime', 'regime', 1)}", 44)
            left.set(title=style.plain(title), ylabel="Probability", ylim=(-0.04, 1.04))
            # A sure stay has no finite duration, and a nearly sure one would flatten the rest.
            own = durations.iloc[:, regime].clip(upper=len(x)).to_numpy()
            draw_series(right, x, own)
            capped = f", capped at {len(x):,}" if own.max() == len(x) else ""
            right.set(title=f"Expected duration{capped}", ylabel=unit, yscale="log")
            right.set_ylim(0.9, max(2 * own.max(), 10))
            right.yaxis.set_major_locator(LogLocator(subs=(1, 3) if own.max() < 100 else (1,)))
            right.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            right.yaxis.set_minor_formatter(NullFormatter())
        for panel in axes[-1]:
            label_time(panel, x, axis_name, narrow=True)
        for panel in axes.flat:
            _shade(panel, spells, "Recession", facecolor=style.SHADE)
        handles = axes[0, 0].get_legend_handles_labels()[0]
        if handles and ax is None:
            figure.legend(handles=handles, loc="outside upper right", ncols=len(handles))
        elif handles:
            axes[0, 0].legend()
    return figure


def draw_series(ax: "Axes", x: Any, values: Any, **look: Any) -> None:
    """A line that breaks at gaps, with a dot for a value that stands between two."""
    look = {**style.line(0), "linewidth": 1.0 if len(x) < 500 else 0.6, **look}
    ax.plot(x, values, **look)
    seen = np.pad(~pd.isna(values), 1)
    if (alone := seen[1:-1] & ~seen[:-2] & ~seen[2:]).any():
        ax.plot(x[alone], values[alone], ".", color=look["color"], markersize=2.5)
    ax.margins(x=0.01)


def label_time(ax: "Axes", x: Any, name: str, narrow: bool = False) -> None:
    """Name and tick the horizontal axis that `time_axis` gave."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    ax.set_xlabel(style.plain(name), usetex=False)
    if x.dtype.kind == "M":
        locator = AutoDateLocator(minticks=3, maxticks=7) if narrow else AutoDateLocator()
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def time_axis(index: pd.Index) -> tuple[Any, str]:
    """Where to draw each label of any index, and the name of that axis."""
    if index.dtype.kind not in "iuf" and (dates := read_dates(index)) is not None:
        index = dates
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy(), "Date"
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing and index.is_unique:
        return index.to_numpy(float), "Observation" if index.name is None else str(index.name)
    return np.arange(len(index), dtype=float), "Observation"


def _shade(ax: "Axes", spells: list[tuple[Any, Any]], name: str, **look: Any) -> None:
    limits = ax.get_xlim()
    for number, (start, end) in enumerate(spells):
        ax.axvspan(start, end, linewidth=0, zorder=0, label=None if number else name, **look)
    ax.set_xlim(limits)


def _spells(recessions: Any, index: pd.Index) -> list[tuple[Any, Any]]:
    """The start and end of each recession that overlaps `index`. A date lasts until the next."""
    recessions = as_pandas(recessions, years=True)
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


def _gaps(x: Any, missing: Any) -> list[tuple[Any, Any]]:
    """From the last date before each gap to the first after it; none if there are too many."""
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    ends = np.clip(edges - [1, 0], 0, len(x) - 1)
    return [tuple(x[pair]) for pair in ends] if len(ends) <= MARKED_GAPS else []


def _series_panels(
    data: pd.DataFrame, recessions: Any, units: Any, extra: int, ax: Any = None
) -> tuple["Figure", Any]:
    """The series, above `extra` empty panels on the same time axis."""
    spells = [] if recessions is None else _spells(recessions, data.index)
    x, axis_name = time_axis(data.index)
    heights = [1.8] * data.shape[1] + [1.1] * extra
    size = style.WIDTH, 0.8 + sum(heights)
    figure, grid = style.subplots(
        len(heights), ax=ax, sharex=True, squeeze=False, figsize=size, height_ratios=heights
    )
    axes, gaps = grid[:, 0], _gaps(x, data.isna().any(axis=1).to_numpy(bool))
    for panel, (name, column) in zip(axes, data.items(), strict=False):
        draw_series(panel, x, column.to_numpy(float, na_value=np.nan))
        panel.set_ylabel(style.axis_label(name, units), usetex=False)
    label_time(axes[-1], x, axis_name)
    for panel in axes:
        if len(x) > 1:
            margin = (x[-1] - x[0]) / 100
            panel.set_xlim(x[0] - margin, x[-1] + margin)
        _shade(panel, spells, "Recession", facecolor=style.SHADE)
        _shade(panel, gaps, "Gap", facecolor="none", edgecolor="0.7", hatch="////")
    if (spells or gaps) and data.shape[1]:
        axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, ncols=2)
    if ax is None:
        figure.align_ylabels(axes)
    return figure, axes
