"""The dates behind an index, however they are held; their order, their gaps, and panels."""

from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.dates import DATE, YEAR, Dates, heading_key, match_date, period_letter
from regimetest.base.messages import label, warn
from regimetest.base.spacing import absent_dates

YEARS = (1600, 2100)  # numbers outside these are years only under that name
_PANEL = (
    "If it is a panel, take one unit at a time, as in {0}.xs(unit) or {0}[units == unit], or give "
    "each unit a column with unstack() or pivot()."
)


class GapWarning(UserWarning):
    """Dates are missing from a regular index, and the rows were taken as consecutive."""


def read_dates(index: pd.Index) -> pd.DatetimeIndex | pd.PeriodIndex | None:
    """The dates that the labels stand for, or None if they are not dates.

    Examples
    --------
    >>> read_dates(pd.Index(["1951Q4", "1952Q1"])).strftime("%Y-%m").tolist()
    ['1951-10', '1952-01']
    >>> read_dates(pd.RangeIndex(100)) is None
    True
    """
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return index
    if isinstance(index, pd.MultiIndex):
        return _from_levels(index)
    if not len(index) or (index.dtype.kind in "iuf" and not _may_be_years(index)):
        return None
    cells = index.tolist()
    kind = pd.api.types.infer_dtype(cells)
    try:
        if kind == "period":
            return pd.PeriodIndex(cells)
        if kind in ("date", "datetime", "datetime64") or (
            kind == "string" and index.astype(str).str.match(r"\d{4}-\d\d-\d\d").all()
        ):
            zones = {str(cell)[19:][-6:] for cell in cells if str(cell)[19:][-6:-5] in ("+", "-")}
            return pd.to_datetime(pd.Index(cells), format="ISO8601", utc=len(zones) > 1)
    except (TypeError, ValueError):
        return None
    if kind not in ("string", "integer", "floating") or not all(map(match_date, cells)):
        return None
    # The century matters little here. Of day and month, the one that never varies is the day.
    for first_year, dayfirst in product((None, 1950), (None, True, False)):
        with suppress(ValueError):
            dates = Dates(range(len(cells)), cells, dayfirst, first_year).read()[0]
            if dayfirst is None or dates.day.nunique() == 1:
                return dates
    return None


def check_dates(index: pd.Index, what: str, *, ties: bool = False, quiet: bool = False) -> Any:
    """`read_dates`, after refusing dates that repeat or go back, as those of a panel do.

    With `ties`, rows in order may share a date. That, and labels other than dates that repeat, get
    a warning unless `quiet`.
    """
    dates, cure = read_dates(index), _PANEL.format(what)
    doubt = None
    if dates is None and isinstance(index, pd.MultiIndex):
        doubt = _check_levels(index, what)
    elif dates is None and (odd := _strays(index)).any():
        check_dates(index[~odd], what, ties=ties, quiet=True)
        doubt = f"has {index[odd][0]!r} among its dates"
        cure = "Give that row its date, or drop it if it is a total or a note."
    elif dates is None and index.has_duplicates:
        doubt = f"repeats the label {label(index[index.duplicated()][0])}"
    elif dates is not None:
        if dates.hasnans:
            row = int(np.argmax(dates.isna()))
            raise ValueError(f"{what} has no date in row {row}. Give it one, or drop the row.")
        numbers = index.dtype.kind in "iuf"
        other = f" If the labels are not dates, use {what}.reset_index(drop=True)." * numbers
        if dates.has_duplicates:
            doubt = f"has a duplicate date, {label(index[dates.duplicated()][0])}"
            if not (ties and dates.is_monotonic_increasing):
                raise ValueError(
                    f"{what}'s index {doubt}, so the dates are not in increasing order. Keep one "
                    f"row for each date. {cure}{other}"
                )
        elif not dates.is_monotonic_increasing:
            row = int(np.argmax(dates[1:] < dates[:-1]))
            sorts = index.argsort().tolist() == dates.argsort().tolist()
            how = "" if sorts else "make the index real dates, as pd.to_datetime does, then "
            raise ValueError(
                f"{what}'s dates are not in increasing order: {label(index[row + 1])} follows "
                f"{label(index[row])}. Sort them: {how}{what}.sort_index(), or sort a frame "
                f"without an index by its dates.{other}"
            )
    if doubt and not quiet:
        warn(
            f"{what}'s index {doubt}, and the rows were taken as one series. {cure} If it is one "
            f"series, {what}.reset_index(drop=True) says so."
        )
    return None if doubt else dates


def warn_of_gaps(dates: Any, what: str, can_skip: bool = False) -> None:
    """Warn if checked dates (or None) lack some of a regular calendar."""
    absent: Any = () if dates is None else absent_dates(dates)
    if len(absent):
        row = dates.searchsorted(absent[0])
        skip = (
            'To pass over gaps, give missing="skip" to SwitchingAR or SwitchingRegression. '
            "Otherwise use"
        )
        warn(
            f"{what}'s dates have a gap: {label(dates[row])} follows {label(dates[row - 1])}, with "
            f"{len(absent)} absent in all. The rows were taken as consecutive, which joins the "
            f"ends of each gap. {skip if can_skip else 'Use'} a stretch without gaps, or "
            f"{what}.reset_index(drop=True) if you mean to join them.",
            GapWarning,
        )


def with_absent_dates(index: pd.Index, dates: Any) -> tuple[pd.Index, Any]:
    """The index with the dates that it lacks, and the place of each of its rows there.

    Years stay years. Other labels give way to real dates if any must be added.
    """
    absent = () if dates is None else absent_dates(dates)
    if not len(absent):
        return index, np.arange(len(index))
    full = dates.union(absent)
    rows = full.get_indexer(dates)
    if index.dtype.kind in "iuf" and (dates.year == index).all():
        full = full.year.astype(index.dtype)
    return full.rename(index.name), rows


def same_labels(first: pd.Index, second: pd.Index) -> bool:
    """Whether two indexes are equal, or hold the same dates in different ways."""
    if len(first) != len(second) or first.equals(second):
        return len(first) == len(second)
    ours, theirs = read_dates(first), read_dates(second)
    if isinstance(ours, pd.DatetimeIndex) and isinstance(theirs, pd.PeriodIndex):
        ours, theirs = theirs, ours
    if isinstance(ours, pd.PeriodIndex) and isinstance(theirs, pd.DatetimeIndex):
        return bool((theirs.tz_localize(None).to_period(ours.freq) == ours).all())
    if isinstance(ours, pd.DatetimeIndex) and isinstance(theirs, pd.DatetimeIndex):
        # In pandas 2, equals() tells dates in microseconds from the same dates in nanoseconds.
        return (ours.tz is None) == (theirs.tz is None) and bool((ours == theirs).all())
    return ours is not None and theirs is not None and ours.equals(theirs)


def _strays(index: pd.Index) -> Any:
    """The few labels, such as "Total" or NaN, that keep the others from being read as dates."""
    odd = np.asarray(index.isna())
    if index.dtype.kind == "O":
        odd = np.array([match_date(item) is None for item in index], dtype=bool)
    return odd & (0 < 10 * odd.sum() <= len(odd) and read_dates(index[~odd]) is not None)


def _may_be_years(index: pd.Index) -> bool:
    """Whether the numbers can be 1951, 1951.25, 195104 or 19510401."""
    low, high = (1000, 3000) if heading_key(index.name) in DATE else YEARS
    least, most = index.min(), index.max()
    return any(low * scale <= least and most < (high + 1) * scale for scale in (1, 100, 10_000))


def _from_levels(index: pd.MultiIndex) -> Any:
    """The dates of one unit of a panel, or of levels such as (year, quarter)."""
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    named = heading_key(index.names[0]) in YEAR and period_letter(index.names[-1])
    if not (named and len(levels) == 2):  # a level that never varies names the one unit
        levels = [level for level in levels if level.nunique() > 1]
    if len(levels) == 1:
        return read_dates(levels[0])
    if len(levels) not in (2, 3) or levels[0].dtype.kind not in "iu":
        return None
    if not (heading_key(levels[0].name) in YEAR or _may_be_years(levels[0])):
        return None
    whole = levels[1].name is None and set(levels[1]) in (set(range(1, 5)), set(range(1, 13)))
    letter = ":" if whole else period_letter(levels[1].name)
    if letter is None or (len(levels) == 3 and heading_key(levels[2].name) != "day"):
        return None
    if len(levels) == 3:
        return read_dates(pd.Index(["{}/{}/{}".format(*row) for row in zip(*levels)]))
    return read_dates(pd.Index([f"{y}{letter * str(p).isdigit()}{p}" for y, p in zip(*levels)]))


def _check_levels(index: pd.MultiIndex, what: str) -> str | None:
    """Refuse dates that start again for each unit, and say what else looks like a panel."""
    for i, name in enumerate(index.names):
        dates = read_dates(index.get_level_values(i))
        if dates is not None and not dates.is_monotonic_increasing:
            raise ValueError(
                f"{what}'s dates, in the level {i if name is None else name!r} of its index, are "
                f"not in increasing order. {_PANEL.format(what)} Otherwise sort them."
            )
    clock = DATE | {"hour", "minute", "second", "half"}
    timed = all(heading_key(name) in clock for name in index.names)
    if timed and index.is_unique and index.is_monotonic_increasing:
        return None
    return f"has the levels {list(index.names)}, as a panel's has"
