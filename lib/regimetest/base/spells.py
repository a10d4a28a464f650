"""Dates, and runs of dates, as a reader would name them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.messages import label

_UNITS = {"Y": "year", "Q": "quarter", "M": "month"}


@dataclass(frozen=True)
class Calendar:
    """How to name the dates of an index: 1990Q1 for a quarter that is stored as 1990-01-01.

    Examples
    --------
    >>> calendar = Calendar.of(pd.date_range("1990", periods=6, freq="QS"))
    >>> calendar.name([True, True, True, False, True, False]), calendar.count(4)
    ('1990Q1 to 1990Q3 and 1991Q1', '4 quarters')
    """

    labels: list[str]
    unit: str

    @classmethod
    def of(cls, index: pd.Index) -> "Calendar":
        """By the longest period that gives each date its own, with none left out."""
        if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and len(index) > 1:
            dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
            for code, unit in _UNITS.items():
                periods = dates.tz_localize(None).to_period(code)
                if (np.diff(periods.asi8) == 1).all():
                    return cls(list(map(str, periods)), unit)
        return cls(list(map(label, index)), "observation")

    def count(self, number: float) -> str:
        """'1 quarter', '7.5 quarters'."""
        text = f"{number:,.0f}" if number >= 10 else f"{round(number, 1):g}"
        return f"{text} {self.unit}{'s' * (text != '1')}"

    def name(self, held: Any, most: int = 5) -> str:
        """The spells in which `held` is true: the `most` longest in order, and how many remain."""
        found = runs(held)
        longest = sorted(sorted(found, key=lambda run: run[0] - run[1])[:most])
        words = [
            self.labels[a] + f" to {self.labels[b - 1]}" * (b - a > 1) for a, b in longest
        ] or ["no date"]
        if more := len(found) - len(longest):
            words.append(f"{more} other spell{'s' * (more > 1)}")
        return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def runs(held: Any) -> list[tuple[int, int]]:
    """The start and the stop of each run of true values."""
    edges = np.flatnonzero(np.diff(np.asarray(held, dtype=int), prepend=0, append=0)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
