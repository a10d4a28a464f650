"""Features of real data that hide regimes, or pass for them, and the data without them.

Each function gives a sample, and a sentence on what it changed: "" if it changed nothing.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regimetest.base.inputs import Array, Sample, lagged
from regimetest.base.messages import Caution
from regimetest.base.seasons import find_seasons, seasonal_effects
from regimetest.base.spells import Calendar

FAR, MOST_OUTLIERS = 6.0, 5  # robust standard deviations of the shocks; dates
NEIGHBOURHOOD = 11  # dates, whose median tells a spike from a shift of level
BLUR = 0.4  # the deviation of the noise added to a discrete series, in its steps
COMMON = 0.25  # the share of the commonest value that makes a series discrete
IN_STEP = 0.95  # the correlation of two series' ups and downs that makes one a copy


def outlier_dates(sample: Sample) -> NDArray[np.bool_]:
    """Which dates (T,) are among a handful that stand far apart from all the others.

    An outlier's shock is over `FAR` robust deviations, and twice any outside the handful. So the
    large shocks of a volatile regime are none. Nor is a shift of level, as the series must return.

    Examples
    --------
    >>> from regimetest.base.inputs import read_sample
    >>> y = np.random.default_rng(0).normal(size=200) + 30 * (np.arange(200) > 120)
    >>> y[60] = 50
    >>> np.flatnonzero(outlier_dates(read_sample(y)))
    array([60])
    """
    found, most = np.zeros(len(sample.y), dtype=bool), min(MOST_OUTLIERS, len(sample.y) // 20)
    rows = sample.complete(1)
    if rows.sum() < 20 + sample.y.shape[1] + sample.exog.shape[1]:
        return found
    low, high = np.nanquantile(sample.y, [0.1, 0.9], axis=0)
    reach = np.where(high > low, high - low, np.inf)
    y = (sample.y - low) / np.where(high > low, reach, 1)
    tame = np.clip(y, -1, 2)
    x = (sample.exog - np.nanmean(sample.exog, axis=0)) / np.nanstd(sample.exog, axis=0)
    fixed = np.column_stack([np.ones(len(y)), np.nan_to_num(x)])[1:]
    slopes = np.linalg.lstsq(np.hstack([fixed, lagged(tame, 1)])[rows], tame[1:][rows])[0]
    # A date after an outlier has no shock of its own if either version of its lag explains it.
    shocks = [y[1:] - np.hstack([fixed, lagged(past, 1)]) @ slopes for past in (y, tame)]
    spread = 1.4826 * np.nanmedian(np.abs(shocks[0] - np.nanmedian(shocks[0], axis=0)), axis=0)
    local = pd.DataFrame(y).rolling(NEIGHBOURHOOD, min_periods=1, center=True).median().to_numpy()
    sizes = 2 * np.abs(y - local)
    sizes[0] /= 2
    sizes[1:] = np.fmin(sizes[1:], np.abs(shocks).min(axis=0))
    sizes = np.nan_to_num(sizes / np.where(spread > 0.01, spread, np.inf)).max(axis=1)
    return np.asarray(sizes > max(FAR, 2 * np.sort(sizes)[-most - 1]))


def without_outliers(sample: Sample) -> tuple[Sample, Caution]:
    """Gaps in place of the outliers, each of which would take a regime and hide the true ones."""
    dates = outlier_dates(sample)
    if not dates.any():
        return sample, Caution("")
    text = f"The tests leave out {name_outliers(sample, dates)}, which could hide regimes."
    return replace(sample, y=np.where(dates[:, None], np.nan, sample.y)), Caution(text, "outliers")


def name_outliers(sample: Sample, dates: NDArray[np.bool_]) -> str:
    """'the outlier at 2020Q2'."""
    noun = "outlier" if dates.sum() == 1 else "outliers"
    return f"the {noun} at {Calendar.of(sample.index).name(dates)}"


def without_ties(sample: Sample) -> tuple[Sample, Caution]:
    """Counts and other discrete series, with enough normal noise to blur their steps.

    Otherwise a regime collapses on the commonest value, whatever the order of the dates. Uniform
    noise would leave sharp edges, which a further regime can fit. The noise is the same in every
    call, so that a statistic does not depend on a seed.
    """
    steps = np.array([_step(column) for column in sample.y.T])
    if not steps.any():
        return sample, Caution("")
    noise = np.random.default_rng(list(b"ties")).normal(0, BLUR, sample.y.shape)
    names = " and ".join(repr(name) for name, step in zip(sample.names, steps) if step)
    text = (
        f"So many values of {names} are tied that a regime would collapse on one of them. The "
        f"tests and the estimates are of the data plus noise, with a deviation of {BLUR:g} of the "
        "step between values. That keeps the means, and raises the fitted variances."
    )
    return replace(sample, y=sample.y + steps * noise), Caution(text, "discrete")


def without_seasons(sample: Sample) -> tuple[Sample, Caution]:
    """The series less a fixed seasonal pattern, if they have one."""
    seasons = find_seasons(sample)
    if seasons is None:
        return sample, Caution("")
    finding = (
        f"The data have a fixed seasonal pattern, by the {seasons.name}, which would pass for "
        "regimes. It was taken out: the tests, the fits and their forecasts are of the seasonally "
        "adjusted series."
    )
    caution = Caution.with_cure(finding, "seasons", "To keep it, give seasonal dummies in exog.")
    return replace(sample, y=sample.y - seasonal_effects(sample, seasons)), caution


def without_derived(sample: Sample) -> tuple[Sample, Caution]:
    """The series, less any that is a moving average or a rolling volatility of another."""
    kept, found = list(range(len(sample.names))), []
    for source in range(len(kept) if len(kept) > 1 else 0):
        copies = _follows(sample.y, source) if source in kept else []
        for column in (c for c in copies if c in kept and c != source):
            kept.remove(column)
            found.append(f"{sample.names[column]!r} is computed from {sample.names[source]!r}")
    if not found:
        return sample, Caution("")
    text = (
        f"{'; '.join(found)}, as a rolling volatility or a moving average is. A function of "
        "another series adds no information, and its overlapping windows would pass for regimes, "
        "so the tests and the fits leave it out."
    )
    names = tuple(sample.names[column] for column in kept)
    return replace(sample, y=sample.y[:, kept], names=names), Caution(text, "derived series")


def _step(column: Array) -> float:
    """The distance from a discrete series' commonest value to the next; 0 for other series."""
    values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    if len(values) < 2 or counts.max() < max(COMMON * counts.sum(), 8):
        return 0.0
    nearest = np.argsort(np.abs(values - values[counts.argmax()]))[1]
    return float(abs(values[nearest] - values[counts.argmax()])) if counts[nearest] > 1 else 0.0


def _follows(y: Array, source: int) -> list[int]:
    """The columns of y (T, q) that rise and fall exactly with some window of column `source`.

    Only the directions are compared, so a scale, a root or a logarithm makes no difference.
    """
    y = y[-1000:]
    moves, best = np.sign(np.diff(y, axis=0)), np.zeros(y.shape[1])
    for width, statistics in _windows(pd.Series(y[:, source] / np.nanstd(y[:, source]))):
        own = np.sign(np.diff(statistics, axis=0))
        for shift in {0, 1, -((width - 1) // 2)}:  # trailing, lagged and centred windows
            rows = np.arange(max(shift, 0), len(own) + min(shift, 0))
            best = np.maximum(best, _agreement(own[rows - shift], moves[rows]).max(axis=0))
    alike = _agreement(moves[:, [source]], moves)[0]  # two series may simply be close
    return np.flatnonzero((best > IN_STEP) & (alike < 0.9)).tolist()


def _windows(series: pd.Series) -> Iterator[tuple[int, Array]]:
    """Each usual width, and the statistics (T, k) of windows that wide."""
    powers = pd.concat([series, series.abs(), series**2], axis=1)
    widths = (*range(1, 67), 72, 75, 80, 84, 90, 100, 104, 120, 125, 126, 150, 180, 200, 250, 252)
    for width in (w for w in widths if w <= len(series) / 3):
        means = powers.rolling(width).mean().to_numpy()
        variance = means[:, 2] - means[:, 0] ** 2
        weighted = powers.ewm(span=width, adjust=False).mean().to_numpy()
        spread = weighted[:, 2] - weighted[:, 0] ** 2
        yield width, np.column_stack([means, variance, weighted, spread])


def _agreement(first: Array, second: Array) -> Array:
    """The correlations (k, q) of signs (n, k) and (n, q), where both move; 0 if that is seldom."""
    first, second = np.nan_to_num(first), np.nan_to_num(second)
    count = np.abs(first).T @ np.abs(second)
    n = np.maximum(count, 1)
    means = first.T @ np.abs(second) / n, np.abs(first).T @ second / n
    covariance = first.T @ second / n - means[0] * means[1]
    variances = (1 - means[0] ** 2) * (1 - means[1] ** 2)
    return np.where((count >= 30) & (variances > 0.1), covariance / np.sqrt(variances + 1e-12), 0)
