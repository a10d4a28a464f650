"""Fixed seasonal patterns, which a hidden chain would take for regimes."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regimetest.base.inputs import Array, Sample

RISK = 0.001  # the chance of finding seasons in a sample that has none
PERIODS = (4, 5, 7, 12, 24, 52)  # tried on data without dates
CYCLES = 4  # that a sample must hold


class Seasons(NamedTuple):
    """A cycle of `period` seasons, and the `season` (T,) of each date, from 0."""

    name: str
    period: int
    season: NDArray[np.intp]

    @property
    def dummies(self) -> Array:
        """Indicators (T, period - 1) of each season but the first."""
        return np.eye(self.period)[self.season][:, 1:]


def cycles_of(index: pd.Index) -> list[Seasons]:
    """The seasons that these dates could have. Without dates, those of the usual frequencies."""
    dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if not isinstance(dates, pd.DatetimeIndex):
        rows = np.arange(len(index))
        found = [
            Seasons(f"place in a cycle of {period}", period, rows % period) for period in PERIODS
        ]
        return [cycle for cycle in found if len(index) >= CYCLES * cycle.period]
    days = (dates[1:] - dates[:-1]).median() / pd.Timedelta(days=1)
    if days < 0.9:
        fields = {"hour of the day": dates.hour, "day of the week": dates.day_of_week}
    elif days < 5:
        fields = {"day of the week": dates.day_of_week}
    elif days < 10:
        fields = {"week of the year": np.minimum((dates.day_of_year - 1) // 7, 51)}
    else:
        fields = {"quarter" if 80 < days < 100 else "month": dates.month}
    found = []
    for name, field in fields.items():
        labels, season = np.unique(field, return_inverse=True)
        if len(labels) > 1 and days < 300 and len(index) >= CYCLES * len(labels):
            found.append(Seasons(name, len(labels), season))
    return found


def find_seasons(sample: Sample) -> Seasons | None:
    """The cycle in which some series has a fixed pattern that its regressors do not explain.

    It is an F test of seasonal dummies, beside the first two lags and the seasonal one, so that
    neither persistence nor a break passes for a pattern. Outliers are clipped, and gaps skipped.

    Examples
    --------
    >>> from regimetest.base.inputs import read_sample
    >>> noise = np.random.default_rng(0).normal(size=120)
    >>> find_seasons(read_sample(noise + 3 * (np.arange(120) % 12 > 7))).period
    12
    >>> find_seasons(read_sample(noise + 3 * (np.arange(120) > 70))) is None
    True
    """
    cycles, found = cycles_of(sample.index), []
    for column in sample.y.T:
        tests = [(*_test(column, sample.exog, cycle), cycle) for cycle in cycles]
        passed = [test for test in tests if test[0] * len(cycles) * sample.y.shape[1] < RISK]
        found += [cycle for _, _, cycle in sorted(passed, key=lambda test: test[1])[:1]]
    return max(found, key=lambda cycle: cycle.period, default=None)


def seasonal_effects(sample: Sample, seasons: Seasons) -> Array:
    """What the seasons add to each series at each date, (T, q). It averages zero over a cycle."""
    effects = []
    for column in sample.y.T:
        # A trend would tilt the pattern, so one is fitted beside it.
        x = np.column_stack([seasons.dummies, sample.exog, np.linspace(-1, 1, len(column))])
        y = _without_outliers(column, seasons)
        rows = ~np.isnan(y + x.sum(axis=1))
        slopes = np.linalg.lstsq(_standardised(x[rows], seasons.period - 1), y[rows])[0]
        pattern = np.append(0.0, slopes[: seasons.period - 1])
        effects.append((pattern - pattern.mean())[seasons.season])
    return np.column_stack(effects)


def _test(column: Array, exog: Array, cycle: Seasons) -> tuple[float, float]:
    """The p-value of the dummies, and Schwarz's criterion with them, for one date."""
    from scipy.special import fdtrc

    y = pd.Series(_without_outliers(column, cycle))
    lags = [y.shift(lag) for lag in sorted({1, 2, cycle.period})]
    x = np.column_stack([cycle.dummies, exog, *lags])
    rows = ~np.isnan(y.to_numpy() + x.sum(axis=1))
    if rows.sum() < x.shape[1] + 10:
        return 1.0, np.inf
    x, target = _standardised(x[rows], cycle.period - 1), (y[rows] - y[rows].mean()).to_numpy()
    squares, ranks = [], []
    for regressors in (x[:, cycle.period - 1 :], x):
        slopes, _, rank, _ = np.linalg.lstsq(regressors, target, rcond=1e-9)
        squares.append(((target - regressors @ slopes) ** 2).sum())
        ranks.append(rank)
    added, left = ranks[1] - ranks[0], len(x) - ranks[1]
    if not added or not squares[1] > 0:
        return 1.0, np.inf
    ratio = max(squares[0] - squares[1], 0) / added / (squares[1] / left)
    criterion = np.log(squares[1] / len(x)) + ranks[1] * np.log(len(x)) / len(x)
    return float(fdtrc(added, left, ratio)), float(criterion)


def _standardised(x: Array, first: int) -> Array:
    """`x` with its columns from `first` on in standard deviations, and then a constant."""
    rest = x[:, first:] - x[:, first:].mean(axis=0)
    return np.column_stack([x[:, :first], rest / (rest.std(axis=0) + 1e-300), np.ones(len(x))])


def _without_outliers(column: Array, cycle: Seasons) -> Array:
    """The series, with its distances from its season's median clipped far beyond their deciles."""
    centre = pd.Series(column).groupby(cycle.season).transform("median").to_numpy()
    low, high = np.nanquantile(column - centre, [0.1, 0.9])
    reach = high - low if high > low else np.inf
    return np.asarray(centre + np.clip(column - centre, low - reach, high + reach))
