"""The series as the tests take it: ties broken, seasons named, outliers and gaps passed over."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regimetest.base.inputs import Array, Sample, check_estimable
from regimetest.base.seasons import Seasons, cycles_of, find_seasons
from regimetest.base.ties import find_ties, grid_step
from regimetest.regimes.switches.mean import Design, Spans, averages, spans_to

FEWEST = 40  # usable dates
MEMORY = {0: 4, 80: 8, 400: 16, 1200: 32}  # from so many dates on, the longest lag
LOW = 20  # the most values of low counts, whose least fills a tenth of the dates
FAR = 7.0  # robust deviations from its neighbours, at which a value is an outlier


@dataclass(frozen=True)
class Prepared:
    """A series ready for the tests."""

    sample: Sample  # with any noise and seasonal dummies, and NaN at outliers
    filled: Array  # (T,): with forecasts at gaps and outliers, to serve as lags
    design: Design
    outliers: NDArray[np.bool_]
    seasons: Seasons | None
    step: float  # of the grid whose ties were broken, or 0

    @property
    def informative(self) -> NDArray[np.bool_]:
        """The dates that tell of the volatility: not a scattered heap, such as stale prices.

        A narrow regime would collect such ties. Those that come in runs are a calm spell, and stay.
        """
        y, seen = self.sample.y[:, 0], self.design.seen
        ties = find_ties(y)
        if ties is None or ties.kind != "values":
            return seen
        heap = y == ties.value
        again = (heap[1:] & heap[:-1]).sum() / heap.sum()
        return seen & ~heap if again < 0.5 and heap.mean() < 0.5 else seen


def prepare(sample: Sample, lags: int | None, seek_seasons: bool) -> Prepared:
    """One series, with lags up to `lags`, or as long as its length can bear."""
    if len(sample.names) > 1:
        raise ValueError(
            f"what_switches takes one series, but y has {len(sample.names)} columns. Call it on "
            "each, or ask rt.synchronization_test whether they switch together."
        )
    count = int(sample.complete(0).sum())
    longest = MEMORY[max(n for n in MEMORY if n <= count)] if lags is None else lags
    spans = spans_to(longest)
    needed = max(FEWEST, 4 * (len(spans) + len(sample.exog_names)), 2 * longest)
    if count < needed:
        raise ValueError(
            f"y is too short: it has {count} usable dates, and what_switches needs {needed}. Give "
            "more data, or fewer lags or regressors, or try rt.select_regimes(y)."
        )
    check_estimable(sample, 0)
    if lags is None and count >= 120 and any(c.name == "month" for c in cycles_of(sample.index)):
        spans += ((12, 12),)  # for seasons that are not fixed
    y = np.where(sample.complete(0), sample.y[:, 0], np.nan)
    step = grid_step(y) if find_ties(y) else 0.0
    tally = np.unique(y[~np.isnan(y)], return_counts=True)[1]
    counts = bool(step) and (len(tally) == 2 or (tally[0] > count / 10 and len(tally) <= LOW))
    # The seed is fixed, so that the statistics and the fit do not depend on `rng`.
    y = y + step * np.random.default_rng(0).uniform(-0.5, 0.5, len(y))
    if seasons := find_seasons(sample) if seek_seasons else None:
        names = (*sample.exog_names, *(f"season {s + 1}" for s in range(1, seasons.period)))
        sample = replace(sample, exog=np.hstack([sample.exog, seasons.dummies]), exog_names=names)
    exog = np.where(np.isnan(sample.exog), np.nanmean(sample.exog, axis=0), sample.exog)
    outliers = find_outliers(y, exog)
    y[outliers] = np.nan
    design = Design(exog, ~np.isnan(y), spans, counts)
    filled = _fill_gaps(y, exog, spans)
    return Prepared(replace(sample, y=y[:, None]), filled, design, outliers, seasons, step)


def find_outliers(y: Array, exog: Array) -> NDArray[np.bool_]:
    """The few values that stand far from their neighbours, even for a volatile stretch.

    A shift that lasts four dates moves the running median, and so is no outlier.

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=200) * np.repeat([1, 10], 100)
    >>> y[60] = 50
    >>> np.flatnonzero(find_outliers(y, np.empty((200, 0))))
    array([60])
    """
    found = np.zeros(len(y), dtype=bool)
    for _ in range(max(4, len(y) // 100)):  # one at a time, since each can tilt the regression
        rest = pd.Series(_unexplained(np.where(found, np.nan, y), exog)).dropna()
        moves = rest.diff().abs()
        local = moves.rolling(21, center=True, min_periods=1).quantile(0.75)
        # For normal noise, the changes' upper quartile is 1.63 deviations.
        scale = local.clip(lower=moves[moves > 0].quantile(0.75)) / 1.63
        distance = (rest - rest.rolling(7, center=True, min_periods=1).median()).abs() / scale
        if not distance.max() > FAR:
            break
        found[distance.index[distance.argmax()]] = True
    return found


def _unexplained(y: Array, exog: Array) -> Array:
    """The least-squares residuals of y, which has gaps, on a constant and the regressors."""
    seen = ~np.isnan(y)
    x, y = exog - exog[seen].mean(axis=0), y - y[seen].mean()
    x = x / (np.abs(x).max(axis=0) + 1e-300)
    return y - x @ np.linalg.lstsq(x[seen], y[seen])[0]


def _fill_gaps(y: Array, exog: Array, spans: Spans) -> Array:
    """y with a forecast at each gap, so that a gap does not cost the dates after it."""
    gaps = np.isnan(y)
    if not gaps.any():
        return y
    rest = _unexplained(y, exog)
    explained = np.column_stack([np.ones(len(y)), exog - exog.mean(axis=0)])
    explained = explained @ np.linalg.lstsq(explained[~gaps], (y - rest)[~gaps])[0]
    filled = np.where(gaps, pd.Series(rest).ewm(alpha=0.5).mean().fillna(0), rest)
    depth = max((far for _, far in spans), default=0)
    for _ in range(2):
        slopes = np.linalg.lstsq(averages(filled[None], spans, 0)[0, ~gaps], rest[~gaps])[0]
        for t in np.flatnonzero(gaps[1:]) + 1:
            past = filled[None, max(t - depth, 0) : t + 1]
            forecast = averages(past, spans, 0)[0, -1] @ slopes
            filled[t] = np.clip(forecast, np.nanmin(rest), np.nanmax(rest))
    return np.where(gaps, explained + filled, y)
