"""What a fit's regimes and shocks are like, in a table and in plain words."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regimetest.base.inputs import Array
from regimetest.base.messages import Caution
from regimetest.base.repairs import name_outliers, outlier_dates
from regimetest.base.seasons import Seasons, cycles_of
from regimetest.base.spells import Calendar, runs
from regimetest.base.ties import describe_ties
from regimetest.models.degenerate import describe_fleeting
from regimetest.models.fit import Fit
from regimetest.models.labels import SIZEABLE, shock_deviations
from regimetest.models.labels import regime_names as regime_names
from regimetest.models.linear.family import LinearFamily

APART = 1.5  # means that differ by this times the sum of the deviations hardly overlap
WANDERS = 3.0  # a series' deviation over its shocks': that of a first autocorrelation of 0.94
BY_CALENDAR = 0.3  # the share of a regime's variation that seasons must explain, for a caution
SEASON = 12  # lags at which autocorrelation that the model left is sought


def regime_table(fit: Fit) -> pd.DataFrame:
    """A row for each regime: the series' mean and deviation in it, its share and its spells.

    The moments weight each date by the regime's smoothed probability. The spells are those in
    which it is the most probable. With t errors the moments leave out outliers, as the fit does.
    """
    smoothed, names = fit.smoothed, fit.sample.names
    path, calendar = smoothed.to_numpy().argmax(axis=1), Calendar.of(smoothed.index)
    means, spreads = _moments(fit, fit.sample.y[-len(path) :])
    columns: dict[str, Any] = {}
    for stem, values in (("mean", means), ("sd", spreads)):
        titles = [f"{stem}[{name}]" for name in names] if len(names) > 1 else [stem]
        columns |= zip(titles, values.T, strict=True)
    columns["share"] = smoothed.mean().to_numpy()
    columns["spells"] = [len(runs(path == m)) for m in range(fit.regimes)]
    columns["dates"] = [calendar.name(path == m) for m in range(fit.regimes)]
    return pd.DataFrame(columns, smoothed.columns)


def describe_regimes(fit: Fit) -> list[str]:
    """A sentence for each regime, with its dates, and for one series its figures."""
    table, sizes, sentences = regime_table(fit), _shock_sizes(fit), []
    for m, title in enumerate(regime_names(fit)):
        dates = table["dates"].iloc[m]
        text = (
            f"{title} is never the most probable"
            if dates == "no date"
            else f"{title} covers {dates}"
        )
        if len(fit.sample.names) == 1:
            mean, spread = table["mean"].iloc[m], table["sd"].iloc[m]
            text += f": mean {_figure(mean, spread)}, standard deviation {_figure(spread, spread)}"
            # "Calm" and "volatile" speak of the shocks, which lags or regressors can make smaller.
            if (table["sd"] > SIZEABLE**2 * sizes[:, 0]).any():
                text += f", shocks of about {_figure(sizes[m, 0], 10 * sizes[m, 0])}"
        sentences.append(f"{text}.")
    if len(fit.sample.names) > 1:
        sentences += _contrasts(fit)
    if (outliers := _outliers(fit)).any():
        sentences.append(f"These figures leave out {name_outliers(fit.sample, outliers)}.")
    return sentences


def _contrasts(fit: Fit) -> list[str]:
    """Of several series, the one whose mean differs most between regimes, and whose shocks do."""
    names, deviations = fit.sample.names, shock_deviations(fit)
    means, spreads = _moments(fit, fit.sample.y[fit.model.family.lags :])
    gaps = np.ptp(means, axis=0) / (spreads.mean(axis=0) + 1e-300)
    ratios, sentences = deviations.max(axis=0) / deviations.min(axis=0), []
    if gaps.max() > 0.5:
        own, spread = means[:, gaps.argmax()], spreads[:, gaps.argmax()].mean()
        sentences.append(
            f"The mean differs most in {names[gaps.argmax()]}: {_figure(own.min(), spread)} in "
            f"regime {own.argmin()}, and {_figure(own.max(), spread)} in regime {own.argmax()}."
        )
    if ratios.max() > SIZEABLE:
        own = deviations[:, ratios.argmax()]
        sentences.append(
            f"The shocks differ most in {names[ratios.argmax()]}: they are {ratios.max():.1f} "
            f"times as large in regime {own.argmax()} as in regime {own.argmin()}."
        )
    return sentences


def describe_shocks(fit: Fit) -> str:
    """How the shocks clearly differ from normal ones: 'fat tails and a skew to the left', or ''."""
    z = pd.DataFrame(fit.standardized_residuals).dropna()
    low, middle, high = z.quantile([0.1, 0.5, 0.9]).to_numpy()
    # Each trait is three standard errors from the normal's; the deciles' skew ignores outliers.
    skew = (high + low - 2 * middle) / np.maximum(high - low, 1e-12) * np.sqrt(len(z)) / 1.04
    traits = ["fat tails"] if (z.kurt() > 3 * np.sqrt(24 / len(z))).any() else []
    if (np.abs(skew) > 3).any():
        side = "right" if skew[0] > 0 else "left"
        traits.append(f"a skew to the {side}" if len(skew) == 1 else "skewness")
    if describe_ties(fit.sample):
        traits.append("tied values")
    return " and ".join(filter(None, [", ".join(traits[:-1]), *traits[-1:]]))


def other_explanations(fit: Fit) -> list[Caution]:
    """What else than regimes could have made the dates differ."""
    if fit.regimes == 1:
        return []
    if not isinstance(fit.model.family, LinearFamily):
        return describe_fleeting(fit)
    from scipy.special import ndtr

    cautions, shocks = _clustering(fit) + _seasonal(fit), pd.DataFrame(fit.standardized_residuals)
    scores = np.abs(_autocorrelations(shocks)).max(axis=1, initial=0)
    if scores.size and 2 * ndtr(-scores.max()) * scores.size * shocks.shape[1] < 0.01:
        finding = (
            f"The shocks are still autocorrelated, most at lag {scores.argmax() + 1}. Regimes can "
            "stand in for missing lags or for seasons."
        )
        cure = "Try more lags, or seasonal dummies in exog."
        cautions.append(Caution.with_cure(finding, "autocorrelation", cure))
    if wandering := _wandering(fit):
        finding = (
            f"The level of {wandering[0]!r} wanders, cycles or trends, so a regime's mean says "
            "only where the series was then. Shocks that grow with the level can also pass for "
            "regimes. Check the finding on its changes or growth rates."
        )
        cautions.append(Caution(finding, "wandering"))
    return cautions


def _clustering(fit: Fit) -> list[Caution]:
    """A caution, if the regimes differ in volatility and their means alone do not part them."""
    sizes = _shock_sizes(fit)
    ratio = (sizes.max(axis=0) / sizes.min(axis=0)).max()
    means, spreads = _moments(fit, fit.sample.y[fit.model.family.lags :])
    apart = (np.abs(means[:, None] - means) > APART * (spreads[:, None] + spreads)).any(axis=2)
    parted = (apart | np.eye(fit.regimes, dtype=bool)).all() and not _wandering(fit)
    if not np.ptp(shock_deviations(fit), axis=0).any() or ratio <= SIZEABLE or parted:
        return []
    finding = (
        f"The shocks are {ratio:.1f} times as large in one regime as in another. Volatility "
        "clustering, in which the variance moves gradually, can give the same picture without any "
        "regimes"
    )
    scores = _autocorrelations(pd.DataFrame(fit.standardized_residuals).abs())[:5]
    if (scores.sum(axis=0) > 2.5 * np.sqrt(len(scores))).any():
        finding += ", and here large shocks still cluster within the regimes"
    cure = (
        f"To tell them apart, give {'each series' if sizes.shape[1] > 1 else 'the series'} to "
        "rt.what_switches, or for returns test with rt.SwitchingGARCH(distribution='t', "
        "asymmetric=True), whose single regime allows for it."
    )
    return [Caution.with_cure(f"{finding}.", "clustering", cure)]


def _seasonal(fit: Fit) -> list[Caution]:
    """A caution if the calendar predicts a regime, as with seasons of high volatility."""
    smoothed = fit.smoothed
    cycles, index = cycles_of(smoothed.index), smoothed.index
    if isinstance(index, pd.DatetimeIndex) and 4 <= index.year.nunique() < len(index) / 20:
        cycles.append(Seasons("month", 12, index.month.to_numpy() - 1))
    for cycle in cycles:
        rest = smoothed - smoothed.groupby(cycle.season).transform("mean")
        left = (rest**2).sum() / (len(rest) - cycle.period)
        if not (left < (1 - BY_CALENDAR) * smoothed.var()).any():
            continue
        # The sample's halves must agree, or one long spell could pass for a season.
        halves = smoothed.groupby([np.arange(len(rest)) < len(rest) / 2, cycle.season]).mean()
        if (halves.loc[True].corrwith(halves.loc[False]) > 0.5).any():
            finding = (
                f"The regimes follow the {cycle.name}, so they may be fixed seasons and no random "
                "spells."
            )
            cure = "Take out each season's mean, divide by its standard deviation, and test again."
            return [Caution.with_cure(finding, "seasonal regimes", cure)]
    return []


def _autocorrelations(values: pd.DataFrame) -> Array:
    """Of the ranks, (lags, q), in standard errors."""
    ranks = values.rank()
    z, n = np.nan_to_num((ranks - ranks.mean()) / ranks.std()), int(ranks.count().min())
    sums = [(z[lag:] * z[:-lag]).sum(axis=0) for lag in range(1, min(SEASON, n // 5) + 1)]
    return np.reshape(sums, (-1, z.shape[1])) / np.sqrt(n)


def _wandering(fit: Fit) -> list[str]:
    """The series whose shocks are small beside their spread, even within a regime."""
    if fit.sample.exog_names:  # they may be what moves it
        return []
    spreads = _moments(fit, fit.sample.y[fit.model.family.lags :])[1]
    ratios = fit.smoothed.mean().to_numpy() @ np.log(np.maximum(spreads / _shock_sizes(fit), 1))
    return [name for name, r in zip(fit.sample.names, ratios, strict=True) if r > np.log(WANDERS)]


def _outliers(fit: Fit) -> NDArray[np.bool_]:
    """The dates (T,) that fat-tailed errors discount, and that would rule a mean or a deviation."""
    if getattr(fit.model, "distribution", None) == "t" and not fit.degenerate:
        return outlier_dates(fit.sample)
    return np.zeros(len(fit.sample.y), dtype=bool)


def _moments(fit: Fit, values: Array) -> tuple[Array, Array]:
    """Each regime's mean and standard deviation (M, q) of values (n, q), which may have gaps."""
    values = np.where(_outliers(fit)[-len(values) :, None], np.nan, values)
    weights = (fit.smoothed.to_numpy().T[..., None] + 1e-300) * ~np.isnan(values)
    weights, values = weights / weights.sum(axis=1, keepdims=True), np.nan_to_num(values)
    means = (weights * values).sum(axis=1)
    return means, np.sqrt((weights * (values - means[:, None]) ** 2).sum(axis=1))


def _shock_sizes(fit: Fit) -> Array:
    """Each regime's mean absolute error (M, q), scaled to a normal's standard deviation."""
    errors = np.abs(pd.DataFrame(fit.residuals).to_numpy())
    return np.maximum(_moments(fit, errors)[0] * np.sqrt(np.pi / 2), 1e-300)


def _figure(value: float, spread: float) -> str:
    """`value`, to the third digit of `spread`."""
    digits = 2 - int(np.floor(np.log10(max(spread, 1e-6 * abs(value)) or 1)))
    return f"{round(value, digits) + 0.0:,.{max(digits, 0)}f}" if digits < 9 else f"{value:.3g}"
