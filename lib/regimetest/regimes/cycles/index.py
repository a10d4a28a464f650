"""One index of activity from several growth rates, free of outliers and of a drifting trend."""

import numpy as np
import pandas as pd

CLIP = 3.0  # robust standard deviations
TREND_YEARS = 10
NORMAL_MAD = 0.6745  # the median of |z| for a standard normal z


def dates_per_year(dates: pd.Index) -> int:
    """4 for quarters, 12 for months, and so on."""
    stamps = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
    step = stamps.to_series().diff().median()
    return max(round(pd.Timedelta(days=365.25) / step), 1)


def robust_scale(deviations: pd.DataFrame) -> pd.Series:
    """Each column's standard deviation about 0, from its median size.

    Where over half of the deviations are 0, as in coarsely rounded data, it is from the others.
    """
    sizes = deviations.abs()
    middle = sizes.median()
    usable = middle > 1e-9 * sizes.max()
    return middle.where(usable, sizes[sizes > 1e-9 * sizes.max()].median()) / NORMAL_MAD


def standardized(growth: pd.DataFrame, periods_per_year: int) -> pd.DataFrame:
    """Each series less its centred moving median, clipped, and scaled to unit variance."""
    window = TREND_YEARS * periods_per_year + 1
    deviations = growth - growth.rolling(window, center=True, min_periods=1).median()
    clipped = (deviations / robust_scale(deviations)).clip(-CLIP, CLIP)
    return clipped / clipped.std()


def common_signs(scores: pd.DataFrame, periods_per_year: int) -> pd.Series:
    """1 or -1 for each series, so that they move together. Most of them get 1.

    These are the signs of the first principal component of half-year means, in which the cycle
    outweighs the noise of single months.
    """
    smooth = scores.rolling(max(periods_per_year // 2, 1), min_periods=1).mean()
    correlation = smooth.corr(min_periods=2 * periods_per_year).fillna(0.0)
    loadings = np.linalg.eigh(correlation.to_numpy())[1][:, -1]
    signs = np.where(loadings * loadings[np.abs(loadings).argmax()] < 0, -1, 1)
    return pd.Series(signs if signs.sum() >= 0 else -signs, scores.columns)


def drift(growth: pd.DataFrame) -> pd.Series:
    """Each series' median growth, in robust standard deviations."""
    return growth.median() / robust_scale(growth - growth.median())
