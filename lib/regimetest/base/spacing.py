"""The step between dates, and the dates that a regular calendar lacks."""

from typing import Any

import numpy as np
import pandas as pd

LONGEST_CLOSURE = 11  # days between two rows of a market's prices that are still not a gap
REGULAR = 0.6  # the share of steps that must be the usual one for there to be a calendar at all
MAX_ABSENT = 10_000_000

STATA_WEEKS = "%tw"  # 52 a year, counted from 1 January; the last has 8 or 9 days
_PERIODS = {1: "M", 3: "Q", 12: "Y"}
# A market's week, by the days on which it is shut, from Monday as 0.
_TRADING_WEEKS = {
    (5, 6): "B",
    (4, 5): pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"),
    (6,): pd.offsets.CustomBusinessDay(weekmask="Mon Tue Wed Thu Fri Sat"),
}
_USUAL_STEPS = ((1, 5), (6, 8), (26, 35), (85, 96), (178, 187))  # in days: daily to half-yearly


def commonest(steps: Any) -> Any:
    """The commonest positive step."""
    values, counts = np.unique(steps[steps > 0], return_counts=True)
    return values[counts.argmax()]


def _starts_stata_week(dates: pd.DatetimeIndex) -> Any:
    return (dates.day_of_year % 7 == 1) & (dates.day_of_year <= 358)


def on_calendar(dates: pd.DatetimeIndex, months: int | None) -> tuple[Any, Any]:
    """Sorted dates as periods if they are a month or more apart, and the step between rows."""
    if months is None and dates.nunique() < 2:
        return dates, None
    if months is None:
        gaps = np.diff(dates.as_unit("us").asi8)  # type: ignore[attr-defined]
        step = pd.Timedelta(commonest(gaps), "us")
        if step.days < 28 or (step.days == 28 and np.sum(gaps == gaps.min()) > 1 + len(gaps) // 2):
            if step == pd.Timedelta(days=7) and dates.day_of_week.nunique() > 1:
                if _starts_stata_week(dates).all():
                    return dates, STATA_WEEKS
            if step != pd.Timedelta(days=1):
                weeks, rest = divmod(step, pd.Timedelta(days=7))
                weekday = int(np.bincount(dates.day_of_week).argmax())
                return dates, step if rest else pd.offsets.Week(weeks, weekday=weekday)
            return dates, _daily_step(dates)
        steps = np.diff(dates.year * 12 + dates.month)
        if not steps.any():
            return dates, step
        months = int(commonest(steps))
    if months in _PERIODS:
        return dates.tz_localize(None).to_period(_PERIODS[months]), _PERIODS[months]
    return dates.tz_localize(None).to_period("M").to_timestamp(), f"{months}MS"


def _daily_step(dates: pd.DatetimeIndex) -> Any:
    """Every day, or a market's week if the days on which it is shut have few rows or none."""
    if (dates.day_of_week < 5).all():
        return "B"
    rows = np.bincount(dates.unique().day_of_week, minlength=7)
    days = np.bincount(pd.date_range(dates[0], dates[-1]).day_of_week, minlength=7)
    for weekend, step in _TRADING_WEEKS.items():
        shut = np.isin(np.arange(7), weekend)
        if days[shut].sum() > 2:
            if rows[shut].sum() / days[shut].sum() < 0.4 * rows[~shut].sum() / days[~shut].sum():
                return step
    return "D"


def trading_week(step: Any) -> list[bool] | None:
    """On which days from Monday to Sunday a market is open, if `step` is a market's day."""
    for weekend, own in _TRADING_WEEKS.items():
        if type(step) is type(own) and step == own:
            return [day not in weekend for day in range(7)]
    return None


def complete_range(index: Any, step: Any) -> pd.Index:
    """Every date from the first to the last."""
    if step == STATA_WEEKS:
        days = pd.date_range(index[0], index[-1])
        return days[_starts_stata_week(days)]
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[0], index[-1], freq=step)
    return pd.date_range(index[0], index[-1], freq=step, unit=index.unit)


def following(index: Any, step: Any) -> Any:
    """The date that should come after each."""
    if step == STATA_WEEKS:
        days = np.where(index.day_of_year == 358, 8 + index.is_leap_year, 7)
        return index + pd.to_timedelta(days, unit="D")
    if week := trading_week(step):
        days = index.to_numpy().astype("datetime64[D]")
        return index + (np.busday_offset(days, 1, "backward", week) - days)
    is_period = isinstance(index, pd.PeriodIndex)
    return index + (1 if is_period else pd.tseries.frequencies.to_offset(step))


def is_regular(dates: pd.DatetimeIndex) -> bool:
    """Whether the dates, in the file's order or its reverse, are evenly spaced."""
    if not (dates.is_monotonic_increasing or dates.is_monotonic_decreasing):
        return False
    index, step = on_calendar(dates.sort_values(), None)
    return step is not None and bool((following(index, step)[:-1] == index[1:]).all())


def order_turns(day_first: Any, month_first: Any) -> int | None:
    """The row at which dates such as 01/02 change between day first and month first, if they do.

    The arguments are the rows' day numbers under each order, with NaN where there is no such day.
    They change if a mixture of the orders spaces them evenly, and neither by itself does.
    """
    both = np.array([day_first, month_first])
    moves = np.flatnonzero(np.diff(np.nan_to_num(both)).any(axis=0))
    if len(moves) < 4:
        return None
    steps = both[None, :, moves + 1] - both[:, None, moves]  # from each order to each
    steps *= np.sign(np.nansum(np.sign(steps)))
    for least, most in _USUAL_STEPS:
        # An uneven step is one fault, and a step backwards two.
        faults = np.where((least <= steps) & (steps <= most), 0.0, np.where(steps > 0, 1.0, 2.0))
        pure = min(faults[0, 0].sum(), faults[1, 1].sum())
        enough = min(pure - 2, len(moves) / 5)
        if faults.min(axis=(0, 1)).sum() <= enough:
            orders = _best_orders(faults)
            if faults[orders[:-1], orders[1:], np.arange(len(moves))].sum() <= enough:
                return int(moves[np.flatnonzero(np.diff(orders))[0]]) + 1
    return None


def _best_orders(faults: Any) -> Any:
    """The order of each row that makes the fewest `faults` (2, 2, steps), then changes least."""
    costs, earlier = np.zeros(2), []
    for step in np.moveaxis(faults, 2, 0) + 0.01 * (1 - np.eye(2)):
        totals = costs[:, None] + step
        costs = totals.min(axis=0)
        earlier.append(totals.argmin(axis=0))
    orders = [costs.argmin()]
    for best in reversed(earlier):
        orders.append(best[orders[-1]])
    return np.array(orders[::-1])


def absent_dates(dates: Any) -> pd.Index:
    """The dates that are missing among these, which are distinct and increasing.

    Weekends, holidays and the hours when a market is shut are not missing, and nothing is missing
    from dates that keep to no calendar.

    Examples
    --------
    >>> absent_dates(pd.PeriodIndex(["2019Q2", "2019Q3", "2019Q4", "2020Q2"], freq="Q")).tolist()
    [Period('2020Q1', 'Q-DEC')]
    """
    if len(dates) < 3 or getattr(dates, "freq", None) and isinstance(dates, pd.DatetimeIndex):
        return dates[:0]
    if isinstance(dates, pd.PeriodIndex):
        if (dates[:-1] + 1 == dates[1:]).all():
            return dates[:0]
        return absent_dates(dates.to_timestamp(how="end").floor("s")).to_period(dates.freq)
    local, day = dates.tz_localize(None), pd.Timedelta(days=1)
    steps = local[1:] - local[:-1]
    if steps.median() >= 27 * day and (steps == 28 * day).mean() < REGULAR:
        months = np.diff(local.year * 12 + local.month)
        rows, ahead = _skipped(months)
        found = [local[i] + pd.DateOffset(months=int(n)) for i, n in zip(rows, ahead, strict=True)]
        absent = pd.DatetimeIndex(found)
        absent += pd.offsets.MonthEnd(0) if local.is_month_end.all() else 0 * day
    elif steps.median() >= 5 * day:  # weeks, of which a holiday can move one by a day or two
        rows, ahead = _skipped((steps.days.to_numpy() + 2) // 7)
        absent = local[rows] + pd.to_timedelta(7 * ahead, unit="D")
        absent = absent if (steps.days % 7 == 0).mean() >= REGULAR else absent[:0]
    elif steps.median() >= 0.9 * day:
        absent = _absent_days(local.normalize().unique()) + (local[0] - local[0].normalize())
    else:
        return _absent_times(dates).as_unit(dates.unit)
    return _in_zone(absent, dates.tz).as_unit(dates.unit)


def _skipped(steps: Any) -> tuple[Any, Any]:
    """For each absent date, the row before it and the distance from that row."""
    usual = commonest(steps) if steps.any() else 1
    counts = np.maximum(steps // usual - 1, 0)
    if (steps == usual).mean() < REGULAR or counts.sum() > MAX_ABSENT:
        counts[:] = 0
    rows = np.repeat(np.arange(len(steps)), counts)
    return rows, usual * (1 + np.arange(len(rows)) - np.repeat(counts.cumsum() - counts, counts))


def _open_weekdays(days: Any) -> Any:
    counts = np.bincount(days.day_of_week, minlength=7)
    return np.flatnonzero(counts > 0.6 * counts.max())


def _absent_days(days: Any) -> Any:
    """Every absent day of a seven-day week; of a shorter one, those of a long closure."""
    steps, weekdays = (days[1:] - days[:-1]).days.to_numpy(), _open_weekdays(days)
    if not steps.size:
        return days[:0]
    rows, ahead = _skipped(steps)
    absent = days[rows] + pd.to_timedelta(ahead, unit="D")
    if len(weekdays) == 7:
        return absent
    return absent[(steps[rows] > LONGEST_CLOSURE) & absent.day_of_week.isin(weekdays)]


def _absent_times(dates: Any) -> Any:
    """Holes at times that most days have; whole days only as `_absent_days` finds them."""
    steps = np.diff(dates.asi8)
    rows, ahead = _skipped(steps)
    absent = dates[rows] + pd.to_timedelta(ahead, unit=dates.unit)
    local, wall = dates.tz_localize(None), absent.tz_localize(None)
    days, shares = local.normalize().unique(), (local - local.normalize()).value_counts()
    usual = (wall - wall.normalize()).isin(shares.index[shares >= REGULAR * shares.max()])
    if len(_open_weekdays(days)) == 7 and usual.all():  # round the clock
        return absent
    inside = local[rows].normalize() == local[rows + 1].normalize()
    return absent[usual & (inside | wall.normalize().isin(_absent_days(days)))]


def _in_zone(local: Any, zone: Any) -> Any:
    summer = np.ones(len(local), dtype=bool)
    return local.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
