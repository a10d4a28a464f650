"""The labels that follow an index."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

RECENT = 500  # the last dates, from which an irregular calendar is read


def continue_index(index: pd.Index, steps: int) -> tuple[pd.Index, str]:
    """The next `steps` labels, and a caution if they rest on a guess.

    Labels with no pattern to continue give way to the horizons 1, 2, ...

    Examples
    --------
    >>> continue_index(pd.period_range("2019Q3", "2019Q4", freq="Q"), 2)[0].astype(str).tolist()
    ['2020Q1', '2020Q2']
    """
    ahead, note = np.arange(1, steps + 1), ""
    future: Any = None
    if index.inferred_type in ("date", "datetime"):
        index = pd.DatetimeIndex(index)
    if isinstance(index, pd.DatetimeIndex):
        future, note = _dates(index, steps)
    elif isinstance(index, pd.PeriodIndex) and len(index) > 1:
        ordinals = index.asi8  # type: ignore[attr-defined]
        if step := _even_step(ordinals):
            future = pd.PeriodIndex.from_ordinals(ordinals[-1] + step * ahead, freq=index.freq)
        else:
            future, note = _dates(index.to_timestamp(), steps)
            future = None if future is None else future.to_period(index.freq)
    elif isinstance(index, pd.PeriodIndex):
        future = pd.period_range(index[-1] + 1, periods=steps)
    elif isinstance(index, pd.RangeIndex):
        future = pd.RangeIndex(index[-1], index[-1] + (steps + 1) * index.step, index.step)[1:]
    elif index.dtype.kind in "iufm" and (step := _even_step(index.to_numpy())):
        future = pd.Index([index[-1] + step * k for k in range(1, steps + 1)])
    if future is None:
        note = "The dates have no regular step to continue, so the rows are numbered by horizon."
        return pd.RangeIndex(1, steps + 1, name="horizon"), note
    return future.rename(index.name), note


def _even_step(values: Any) -> Any:
    """The common positive difference, or None."""
    if len(values) < 2 or not (values[1:] > values[:-1]).all():
        return None
    gaps = np.diff(values)
    even = (
        np.allclose(gaps, gaps[0], rtol=1e-6, atol=0)
        if gaps.dtype.kind == "f"
        else (gaps == gaps[0]).all()
    )
    return gaps[-1] if even else None


def _dates(index: pd.DatetimeIndex, steps: int) -> tuple[pd.DatetimeIndex | None, str]:
    with warnings.catch_warnings():  # pandas is moving from names to offsets; either will do
        warnings.filterwarnings("ignore", "A future version of pandas will return a BaseOffset")
        step: Any = index.freq or index.inferred_freq
    note = ""
    if step is None and len(index) > 1:
        step, words = _usual_step(index[-RECENT:])
        note = f"The dates have no fixed frequency; the forecast takes them as {words}."
    if step is None:
        return None, ""
    offset = pd.tseries.frequencies.to_offset(step)
    return pd.date_range(index[-1] + offset, periods=steps, freq=offset, unit=index.unit), note


def _usual_step(index: pd.DatetimeIndex) -> tuple[Any, str]:
    """The step of a calendar with holidays or gaps, and its name; None if most dates break it."""
    local = index.tz_localize(None)
    gaps = pd.Series(local[1:] - local[:-1])
    usual, day = gaps.mode().iloc[0], pd.Timedelta(days=1)
    if gaps.median() >= 27 * day and usual != 28 * day:
        changes = pd.Series(np.diff(local.year * 12 + local.month))
        months = int(changes.median())
        if months == 0 or (changes == months).mean() < 0.6:
            return None, ""
        words = "monthly" if months == 1 else f"{months} months apart"
        if local.is_month_end.all():
            return pd.offsets.MonthEnd(months), words
        trading = pd.offsets.BMonthEnd(months)  # a holiday can bring the last trading day forward
        if (local.days_in_month - local.day < 5).all() and trading.is_on_offset(index[-1]):
            return trading, words
        return pd.DateOffset(months=months), words
    if (gaps == usual).mean() < 0.6:
        return None, ""
    if usual == day:
        traded = np.flatnonzero(np.bincount(local.day_of_week, minlength=7))
        if len(traded) == 7:
            return "D", "daily"
        if traded.max() < 5:
            return "B", "trading days, Monday to Friday, and knows no holidays"
        mask = "".join("1" if weekday in traded else "0" for weekday in range(7))
        return pd.offsets.CustomBusinessDay(weekmask=mask), "trading days, and knows no holidays"
    if usual % day == pd.Timedelta(0):
        return pd.DateOffset(days=usual.days), f"{usual.days} days apart"
    return usual, f"{usual} apart, with no closing hours"
