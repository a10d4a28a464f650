"""Spells of a regime as peaks and troughs, and probabilities scored against reference dates."""

import numpy as np
import pandas as pd

from regimetest.base.calendar import read_dates
from regimetest.base.frames import as_pandas
from regimetest.base.spells import runs


def turning_points(probability: pd.Series) -> pd.DataFrame:
    """A row for each spell in which `probability` is over a half.

    As in the NBER's chronology, the `peak` is the last date before the spell and the `trough` is
    the spell's last date. Either is missing if the spell touches that end of the sample.
    """
    spells = np.array(runs(probability > 0.5), dtype=int).reshape(-1, 2)
    starts, stops = spells.T
    labels = pd.Series(probability.index.to_flat_index())
    if labels.dtype.kind in "iu":
        labels = labels.astype("Int64")
    troughs = np.where(stops < len(labels), stops - 1, -1)
    columns = {
        "peak": labels.reindex(starts - 1).array,
        "trough": labels.reindex(troughs).array,
        "length": stops - starts,
        "highest probability": np.array([probability.iloc[a:b].max() for a, b in spells]),
    }
    return pd.DataFrame(columns, pd.RangeIndex(1, len(spells) + 1, name="spell"))


def on_index(recessions: object, index: pd.Index) -> pd.Series:
    """Reference dates as 0 or 1 on `index`, and NaN where they say nothing.

    A quarter is in recession if most of its months are, and a month if its quarter is. A recession
    too brief to hold most of any quarter, as that of 2020, has all those that it touches.
    """
    given = as_pandas(recessions, years=True)
    flags = pd.DataFrame(given)
    if flags.shape[1] != 1 or not flags.iloc[:, 0].dropna().isin([0, 1]).all():
        raise ValueError("recessions must be one series of 0 and 1 (or False and True).")
    marks = flags.iloc[:, 0].astype(float)
    ours, theirs = read_dates(index), read_dates(marks.index)
    if theirs is None:
        if len(marks) != len(index):
            raise ValueError(
                f"recessions has {len(marks)} values and no dates, but the series has "
                f"{len(index)}. Give one for each date, or a Series on dates."
            )
        return marks.set_axis(index)
    if ours is None:
        raise ValueError("recessions is on dates, but the series is not. Give it a date index.")
    ours, theirs = _stamps(ours), _stamps(theirs)
    period = next(
        (code for code in "YQMW" if _one_each(ours, code) or _one_each(theirs, code)), "D"
    )
    shares = marks.groupby(theirs.to_period(period)).mean().reindex(ours.to_period(period))
    held = np.array(shares > 0.5)
    for start, stop in runs(shares > 0):
        held[start:stop] |= not held[start:stop].any()
    return pd.Series(held, index, float).where(shares.notna().to_numpy())


def score(probability: pd.Series, reference: pd.Series) -> dict[str, float]:
    """The Brier score, the area under the ROC curve and the share of dates classed alike."""
    known = reference.notna().to_numpy()
    if not known.any():
        raise ValueError("recessions covers none of the series' dates, so nothing can be scored.")
    chance, truth = probability[known], reference[known].to_numpy() == 1
    inside, outside = truth.sum(), (~truth).sum()
    wins = chance.rank()[truth].sum() - inside * (inside + 1) / 2  # Mann and Whitney's count
    return {
        "brier": float(((chance - truth) ** 2).mean()),
        "auc": float(wins / (inside * outside)) if inside and outside else np.nan,
        "concordance": float(((chance > 0.5) == truth).mean()),
        "dates": int(known.sum()),
    }


def _stamps(dates: pd.DatetimeIndex | pd.PeriodIndex) -> pd.DatetimeIndex:
    return dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates.tz_localize(None)


def _one_each(dates: pd.DatetimeIndex, period: str) -> bool:
    return len(dates) > 1 and dates.to_period(period).is_unique
