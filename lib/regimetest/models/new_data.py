"""New data for a fit: whether they continue its sample, and what is left out at their end."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from regimetest.base.calendar import read_dates, with_absent_dates
from regimetest.base.frames import as_pandas
from regimetest.base.inputs import Sample, read_table
from regimetest.base.messages import Caution, label, warn
from regimetest.models.family import Family

if TYPE_CHECKING:
    from regimetest.models.fit import Fit

NO_DATES = "The new data have no dates or row numbers that follow the sample's"
LONGEST_STEP = 4  # times the sample's longest, between two dates that still follow each other


class _Apart(Exception):
    """Why new data do not continue a sample."""


def prepare(
    fit: "Fit", y: object, exog: object, transition_exog: object
) -> tuple[Sample, int, tuple[Caution, ...]]:
    """For `Fit.apply`: the sample to filter, how many of its rows precede the new, and notes."""
    family = fit.model.family
    new = _read(family, y, exog, transition_exog)
    family.check(fit.params, *(a.shape[1] for a in (new.y, new.exog, new.transition_exog)))
    check_columns(fit.sample, y=y, exog=exog, transition_exog=transition_exog)
    try:
        sample = _continued(fit.sample, new, family.missing == "skip")
        last = label(sample.index[-len(new.y) - 1])
        note = Caution(f"The chain and any lags carry on from the data up to {last}.", "carried on")
    except _Apart as reason:
        sample, first = new, label(new.index[0])
        note = Caution(
            f"{reason}, so the chain and any lags start afresh at {first}.", "starts afresh"
        )
    family.check_on(sample, fit.params)
    notes = note, *warn_of_left_out(y, new), *_warn_of_idle_end(sample, family.used(sample))
    return sample, len(sample.y) - len(new.y), notes


def check_columns(sample: Sample, **given: object) -> None:
    """Refuse a `y`, `exog` or `transition_exog` with the sample's columns in another order."""
    fitted = {"y": sample.names, "exog": sample.exog_names}
    for what, data in given.items():
        old, table = list(fitted.get(what, sample.transition_names)), as_pandas(data)
        new = [str(name) for name in table.columns] if isinstance(table, pd.DataFrame) else old
        if new != old and set(new) == set(old):
            raise ValueError(f"{what}'s columns must be in the fitted order, {old}.")


def _read(family: Family, y: object, exog: object, transition_exog: object) -> Sample:
    """The new data. If every row lacks a series, the error names them."""
    values, index, names = read_table(as_pandas(y, years=True), "y")
    gaps = np.isnan(values)
    if gaps.any(axis=1).all() and not gaps.all():
        raise ValueError(
            f"Every new date, up to {label(index[-1])}, lacks a series: that one lacks "
            f"{names[gaps[-1].argmax()]!r}. Wait for it, or fit a model without it."
        )
    return family.read(y, exog, transition_exog)[1]


def warn_of_left_out(y: object, sample: Sample) -> tuple[Caution, ...]:
    """Warn of the last rows of `y` that have values and yet are not in `sample`; give the note."""
    values, index, names = read_table(as_pandas(y, years=True), "y")
    if not index.is_unique:  # the rows then count by position
        last = np.flatnonzero((values == sample.y[-1]).all(axis=1))[-1]
    elif sample.index[-1] in index:
        last = index.get_indexer(sample.index[-1:])[0]
    else:  # labels gave way to real dates
        last = pd.Index(read_dates(index)).get_indexer(sample.index[-1:])[0]
    rows = [row for row in range(last + 1, len(values)) if not np.isnan(values[row]).all()]
    if not rows:
        return ()
    absent = [repr(name) for i, name in enumerate(names) if np.isnan(values[rows, i]).any()]
    dates = " to ".join(label(index[row]) for row in sorted({rows[0], rows[-1]}))
    note = (
        f"Left out for lack of {', '.join(absent) or 'a regressor'}: {dates}. The probabilities "
        f"end at {label(index[last])}, and say nothing of what came after."
    )
    cure = "To use the latest data, fit a model without what is missing."
    warn(caution := Caution.with_cure(note, "left out", cure))
    return (caution,)


def _warn_of_idle_end(sample: Sample, used: np.ndarray) -> tuple[Caution, ...]:
    """Warn if the last date is in `sample` but is not `used`, for want of a lag; give the note."""
    if used[-1]:
        return ()
    note = (
        f"A lag of {label(sample.index[-1])} is missing, so its values are not used: its "
        f"probabilities are a forecast from {label(sample.index[-1 - used[::-1].argmax()])}."
    )
    warn(note)
    return (Caution(note, "left out"),)


def _continued(old: Sample, new: Sample, skips_gaps: bool) -> Sample:
    before, after = _comparable(old.index, new.index)
    kept = int(before.searchsorted(after[0]))
    if not kept:
        raise _Apart("The new data begin no later than the sample, or have no dates")
    if old.names != new.names and {old.names[0], new.names[0]}.isdisjoint({"y", "y1"}):
        raise _Apart(f"The new series are named {list(new.names)}, not {list(old.names)}")
    if old.transition_exog.shape[1] != new.transition_exog.shape[1]:
        old = replace(old, transition_exog=np.zeros((len(old.y), new.transition_exog.shape[1])))
    shared = min(len(before) - kept, len(after))
    ours, theirs = old.y[kept : kept + shared], new.y[:shared]
    if (before[kept : kept + shared] != after[:shared]).any() or (
        np.abs(ours - theirs) > 1e-6 * np.nanstd(old.y, axis=0)
    ).any():
        raise _Apart("The new data differ from the sample where they overlap")
    dates = before[:kept].append(after)
    gap = dates[:0] if shared else _between(before, after)
    if len(gap) and (not skips_gaps or new.transition_names):
        raise _Apart(f"Dates are absent after {label(old.index[-1])}, where the sample ends")
    if len(gap):
        dates = before.append([gap, after])
    elif old.index.dtype == new.index.dtype and old.index.nlevels == new.index.nlevels:
        dates = old.index[:kept].append(new.index)  # the user's own labels

    def rows(name: str) -> np.ndarray:
        late = getattr(new, name)
        return np.vstack(
            [getattr(old, name)[:kept], np.full((len(gap), late.shape[1]), np.nan), late]
        )

    arrays = {name: rows(name) for name in ("y", "exog", "transition_exog")}
    return replace(new, index=dates.set_names(new.index.names), **arrays)  # type: ignore[arg-type]


def _comparable(old: pd.Index, new: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Both indexes as increasing numbers, or as dates of the kind that `new` has."""
    if {old.dtype.kind, new.dtype.kind} <= set("iuf"):
        if all(index.is_monotonic_increasing and index.is_unique for index in (old, new)):
            if not _compact_dates(old):
                return old, new
    before, after = read_dates(old), read_dates(new)
    if before is None or after is None:
        raise _Apart(NO_DATES)
    if isinstance(after, pd.PeriodIndex):
        stamps = before.to_timestamp() if isinstance(before, pd.PeriodIndex) else before
        before = stamps.tz_localize(None).to_period(after.freq)
    elif isinstance(before, pd.PeriodIndex):
        how = "end" if after.is_month_end.all() else "start"
        before = before.to_timestamp(how=how).normalize().tz_localize(after.tz)  # type: ignore[arg-type]
    elif before.tz and after.tz:
        before = before.tz_convert(after.tz)
    else:
        before = before.tz_localize(None).tz_localize(after.tz)
    if not before.is_unique:
        raise _Apart("The new data have another frequency than the sample")
    return before, after


def _compact_dates(index: pd.Index) -> bool:
    """Whether the numbers are dates such as 195104, which jump at the end of each year."""
    return bool(index[0] > 100_000) and read_dates(index) is not None


def _between(before: pd.Index, after: pd.Index) -> pd.Index:
    """The labels that are absent between the end of `before` and the start of `after`."""
    both = before.append(after)
    times = both.to_timestamp() if isinstance(both, pd.PeriodIndex) else both
    steps = np.asarray((times[1:] - times[:-1]) / (times[1] - times[0]), float)
    old, across, new = np.split(steps, [len(before) - 1, len(before)])
    usual = np.median(old if old.size else across)
    if across[0] < 0.5 * usual or (new.size > 2 and not 0.7 < np.median(new) / usual < 1.4):
        raise _Apart("The new data have another frequency than the sample")
    if both.dtype.kind in "iuf":
        count = round(across[0] / usual)
        if count > len(before):
            raise _Apart(NO_DATES)
        return pd.Index(np.linspace(before[-1], after[0], count + 1)[1:-1]).astype(both.dtype)
    full = with_absent_dates(both, both)[0]
    gap = full[(full > before[-1]) & (full < after[0])]
    if not len(gap) and across[0] > LONGEST_STEP * old.max(initial=usual):
        raise _Apart(f"The new data begin long after {label(before[-1])}, where the sample ends")
    return gap
