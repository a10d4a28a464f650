"""The order and frequency of dated rows; duplicates and gaps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.inputs import label
from regimetest.base.spacing import (
    LONGEST_CLOSURE,
    STATA_WEEKS,
    absent_dates,
    complete_range,
    following,
    on_calendar,
    trading_week,
)

USUAL_CLOSURE = 4  # weekdays in a row that pass without a warning, as on 11-14 September 2001


def arrange(
    frame: pd.DataFrame,
    lines: Sequence[int],
    months: int | None,
    duplicates: str,
    gaps: str,
    notes: list[str],
    cautions: list[str],
    any_order: bool = False,
) -> pd.DataFrame:
    """Put rows on their calendar, oldest first. `frame` is in the file's order, on its dates."""
    dates = pd.DatetimeIndex(frame.index)
    order = np.argsort(dates.tz_localize(None), kind="stable")
    index, step = on_calendar(dates[order], months)
    line = np.asarray(lines)[order]
    starts = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if (starts.tz_localize(None) != dates[order].tz_localize(None)).any():
        notes.append("Each date was moved to the first day of its period.")
    if step == STATA_WEEKS:
        notes.append("The dates are Stata's weeks, 52 a year, for which pandas has no frequency.")
    elif isinstance(step, pd.offsets.Week):
        index = _align_weeks(index, line, step, notes)
    frame = frame.iloc[order].set_axis(index)
    if index.has_duplicates:
        frame, line = _merge(frame, line, duplicates, cautions)
    elif not (dates.is_monotonic_increasing or dates.is_monotonic_decreasing):
        turn = np.flatnonzero((dates[1:] > dates[:-1]) != (dates[-1] > dates[0]))[0] + 1
        said = f"{lines[turn]} ({label(dates[turn])}) is out of order. The rows were sorted."
        (notes if any_order else cautions).append(("Line " if any_order else "line ") + said)
    if gaps == "drop":
        filled = complete_rows(frame, line, cautions)
        frame, line = frame[filled], line[filled]
    if step is not None:
        frame = _close_gaps(frame, line, step, gaps)
    if (week := trading_week(step)) and gaps == "error":
        _report_closures(frame, line, week, notes, cautions)
    if isinstance(frame.index, pd.PeriodIndex):
        starts = frame.index.to_timestamp().as_unit("us")
        even = len(frame) == len(complete_range(frame.index, step))
        frame.index = pd.DatetimeIndex(starts.to_numpy(), freq=f"{step}S" if even else None)
    return frame


def complete_rows(frame: pd.DataFrame, line: Any, cautions: list[str]) -> Any:
    """Which rows have every value, as ``gaps="drop"`` wants; and a caution that counts the rest."""
    filled = frame.notna().all(axis=1).to_numpy()
    if not filled.any():
        raise ValueError(
            "no row has a value in every column. Choose fewer with column=, or pass gaps='keep'."
        )
    if not filled.all():
        caution = (
            f"{(~filled).sum()} of the {len(frame)} rows were left out for a missing value, the "
            f"first on line {line[filled.argmin()]}."
        )
        if lost := frame[~filled].count().sum():
            caution += (
                f" Most are missing in {frame.count().idxmin()!r}, and {lost} values of other "
                "series went with them. To keep those, choose series with column=, or pass "
                "gaps='keep'."
            )
        cautions.append(caution)
    return filled


def _join(frame: pd.DataFrame) -> str:
    """The option that takes these rows as consecutive, and loses none of their values."""
    return "gaps='keep'" if frame[frame.isna().any(axis=1)].count().any() else "gaps='drop'"


def _align_weeks(index: Any, line: Any, step: Any, notes: list[str]) -> Any:
    """Move the few weekly dates that a holiday shifted by a day or two to the usual weekday."""
    shift = step.weekday - index.day_of_week.to_numpy()
    moved = np.flatnonzero(shift)
    if not 0 < len(moved) <= max(1, len(index) // 4) or np.abs(shift).max() > 2:
        return index
    aligned = (index + pd.to_timedelta(shift, unit="D")).as_unit(index.unit)
    if aligned.nunique() < index.nunique():
        return index
    notes.extend(
        f"Line {line[row]} ({label(index[row])}) was dated {label(aligned[row])}, a "
        f"{aligned[row].day_name()} like the other weeks."
        for row in moved
    )
    return aligned


def _report_closures(
    frame: pd.DataFrame, line: Any, week: list[bool], notes: list[str], cautions: list[str]
) -> None:
    """Say how many weekdays have no row, and warn of what holidays would hardly explain."""
    index = frame.index
    days = index.to_numpy().astype("datetime64[D]")
    extra = np.flatnonzero(~np.is_busday(days, week))
    if extra.size:
        notes.append(
            f"Rows on a weekend, which were kept as trading days: {extra.size}, the first on line "
            f"{line[extra[0]]} ({label(index[extra[0]])})."
        )
    absent = np.busday_count(days[:-1] + 1, days[1:], week)
    if not absent.any():
        return
    count = f"{absent.sum()} of the {absent.sum() + len(index) - extra.size} weekdays"
    notes.append(f"There is no row for {count}. The rows were taken as consecutive trading days.")
    cure = f"Pass gaps='fill' to insert missing values, or {_join(frame)} if the market was closed."
    if absent.max() > USUAL_CLOSURE:
        row = absent.argmax()
        cautions.append(
            f"{absent[row]} weekdays in a row are absent between line {line[row]} "
            f"({label(index[row])}) and line {line[row + 1]} ({label(index[row + 1])}). {cure}"
        )
    elif np.count_nonzero(absent) > max(3, len(index) / 8):
        cautions.append(f"{count} are absent, which is many for holidays. {cure}")


def _merge(
    frame: pd.DataFrame, line: Any, duplicates: str, cautions: list[str]
) -> tuple[pd.DataFrame, Any]:
    if duplicates == "error":
        row = np.flatnonzero(frame.index.duplicated())[0]
        first, second = sorted(line[row - 1 : row + 1])
        cure = (
            "If they are of one series, keep one value with duplicates='first', duplicates='last' "
            "or duplicates='mean'."
        )
        if (repeats := frame.index.duplicated().sum()) > max(3, len(frame) / 4):
            cure = (
                f"So do {repeats - 1} more rows: the file holds several series, or its dates lack "
                "a part, such as the month. Keep one series, with its whole dates in one column."
            )
        raise ValueError(
            f"line {first} and line {second} have a duplicate date, {label(frame.index[row])}. "
            + cure
        )
    keep: Any = "last" if duplicates == "last" else "first"  # the sort kept the file's order
    kept = ~frame.index.duplicated(keep)
    cautions.append(
        f"{(~kept).sum()} of the {len(frame)} rows repeat a date, such as "
        f"{label(frame.index[kept.argmin()])}. Only the {duplicates} value of each date was kept."
    )
    return frame.groupby(level=0).agg(duplicates), line[kept]  # each passes over missing values


def _close_gaps(frame: pd.DataFrame, line: Any, step: Any, gaps: str) -> pd.DataFrame:
    index: Any = frame.index
    expected, week = following(index, step)[:-1], trading_week(step)
    broken = np.flatnonzero(expected != index[1:])
    if not broken.size and len(complete := complete_range(index, step)) == len(index):
        return frame.set_axis(complete)
    if gaps in ("drop", "keep"):
        return frame
    if gaps == "fill":
        if obstacle := _why_not_filled(index, line, step):
            raise ValueError(f"{obstacle}. Pass {_join(frame)} to take the rows as consecutive.")
        complete = complete_range(index, step)
        return frame.reindex(complete if index.isin(complete).all() else complete.union(index))
    if week:  # markets close for holidays
        broken = broken[(index[broken + 1] - index[broken]).days > LONGEST_CLOSURE]
    elif isinstance(step, pd.Timedelta) and step.days == 0 and np.mean(expected == index[1:]) > 0.6:
        broken = np.unique(index.searchsorted(absent_dates(index))) - 1  # and they close at night
    for row in broken[:1]:
        more = f", and {len(broken) - 1} more" if len(broken) > 1 else ""
        cure = f"{_join(frame)} to take the rows as consecutive"
        if not _why_not_filled(index, line, step):
            cure = f"gaps='fill' to insert missing values, or {cure}"
        raise ValueError(
            f"there is a gap in the dates: line {line[row]} is {label(index[row])} and line "
            f"{line[row + 1]} is {label(index[row + 1])}, where {label(expected[row])} should "
            f"follow{more}. Pass {cure}."
        )
    return frame


def _why_not_filled(index: Any, line: Any, step: Any) -> str | None:
    if isinstance(step, pd.Timedelta) and (index[-1] - index[0]) / step > 1e7:
        return "filling the gaps would make over ten million rows"
    if trading_week(step):  # a market may open on a weekend
        return None
    for row in np.flatnonzero(~index.isin(complete_range(index, step)))[:1]:
        return (
            f"line {line[row]} ({label(index[row])}) is off the calendar of the other rows, so "
            "the gaps cannot be filled"
        )
    return None
