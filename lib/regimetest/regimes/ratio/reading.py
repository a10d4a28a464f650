"""What a fit's regimes and shocks are like, in a table and in plain words."""

from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.inputs import Array
from regimetest.base.spells import Calendar, runs
from regimetest.base.ties import describe_ties
from regimetest.models.fit import Fit
from regimetest.models.linear.family import LinearFamily

SIZEABLE = 1.25  # a ratio of standard deviations that is worth a word
APART = 1.5  # means that differ by this times the sum of the deviations hardly overlap
WANDERS = 3.0  # a series' deviation over its shocks': that of a first autocorrelation of 0.94
SEASON = 12  # lags at which autocorrelation that the model left is sought


def regime_table(fit: Fit) -> pd.DataFrame:
    """A row for each regime: the series' mean and deviation in it, its share and its spells.

    The moments weight each date by the regime's smoothed probability. The spells are those in
    which it is the most probable.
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


def regime_names(fit: Fit) -> list[str]:
    """'Regime 0 (low mean, volatile)', by the first series, where the difference is sizeable."""
    means = _moments(fit, fit.sample.y[fit.model.family.lags :])[0][:, 0]
    spreads = _shock_sizes(fit)[:, 0]
    traits: list[list[str]] = [[] for _ in means]
    for values, sizeable, least, most in (
        (means, np.ptp(means) > spreads.mean() / 2, "low mean", "high mean"),
        (spreads, spreads.max() > SIZEABLE * spreads.min(), "calm", "volatile"),
    ):
        if sizeable:
            traits[values.argmin()].append(least)
            traits[values.argmax()].append(most)
    return [f"Regime {m}" + f" ({', '.join(own)})" * bool(own) for m, own in enumerate(traits)]


def describe_regimes(fit: Fit) -> list[str]:
    """A sentence for each regime, with its dates."""
    table, names = regime_table(fit), fit.sample.names
    figures = table.iloc[:, : 2 * len(names)].to_numpy(float).reshape(fit.regimes, 2, -1)
    # "Calm" and "volatile" speak of the shocks, which lags or regressors can make far smaller.
    sizes = _shock_sizes(fit)
    smaller = (figures[:, 1] > SIZEABLE**2 * sizes).any(axis=0)
    sentences = []
    for title, (means, spreads), shocks, dates in zip(
        regime_names(fit), figures, sizes, table["dates"], strict=True
    ):
        moments = "; ".join(
            f"{name}: " * (len(names) > 1)
            + f"mean {_figure(mean, spread)}, standard deviation {_figure(spread, spread)}"
            + f", shocks of about {_figure(shock, 10 * shock)}" * bool(shown)
            for name, mean, spread, shock, shown in zip(
                names, means, spreads, shocks, smaller, strict=True
            )
        )
        when = "is never the most probable" if dates == "no date" else f"covers {dates}"
        sentences.append(f"{title} {when}: {moments}.")
    return sentences


def describe_shocks(fit: Fit) -> str:
    """How the shocks clearly differ from normal ones: 'fat tails and a skew to the left', or ''."""
    z = pd.DataFrame(fit.standardized_residuals).dropna()
    low, middle, high = z.quantile([0.1, 0.5, 0.9]).to_numpy()
    # Each trait is three standard errors from the normal's; the deciles' skew ignores outliers.
    skew = (high + low - 2 * middle) / np.maximum(high - low, 1e-12) * np.sqrt(len(z)) / 1.04
    traits = ["fat tails"] * bool((z.kurt() > 3 * np.sqrt(24 / len(z))).any())
    if (np.abs(skew) > 3).any():
        side = "right" if skew[0] > 0 else "left"
        traits.append(f"a skew to the {side}" if len(skew) == 1 else "skewness")
    traits += ["tied values"] * bool(describe_ties(fit.sample))
    return " and ".join(filter(None, [", ".join(traits[:-1]), *traits[-1:]]))


def other_explanations(fit: Fit) -> list[str]:
    """What else than regimes, in a linear model, could have made the dates differ."""
    if fit.regimes == 1 or not isinstance(fit.model.family, LinearFamily):
        return []
    from scipy.special import ndtr

    cautions, shocks = _clustering(fit), pd.DataFrame(fit.standardized_residuals)
    scores = np.abs(_autocorrelations(shocks)).max(axis=1, initial=0)
    if scores.size and 2 * ndtr(-scores.max()) * scores.size * shocks.shape[1] < 0.01:
        cautions.append(
            f"The shocks are still autocorrelated, most at lag {scores.argmax() + 1}. Regimes can "
            "stand in for missing lags or for seasons: try more lags, or seasonal dummies in exog."
        )
    if wandering := _wandering(fit):
        cautions.append(
            f"The level of {wandering[0]!r} wanders, cycles or trends, so a regime's mean says "
            "only where the series was then. Shocks that grow with the level can also pass for "
            "regimes. Check the finding on its changes or growth rates."
        )
    return cautions


def _clustering(fit: Fit) -> list[str]:
    """A caution, if the regimes differ in volatility and their means alone do not part them."""
    sizes = _shock_sizes(fit)
    ratio = (sizes.max(axis=0) / sizes.min(axis=0)).max()
    means, spreads = _moments(fit, fit.sample.y[fit.model.family.lags :])
    apart = (np.abs(means[:, None] - means) > APART * (spreads[:, None] + spreads)).any(axis=2)
    parted = (apart | np.eye(fit.regimes, dtype=bool)).all() and not _wandering(fit)
    if "variance" not in fit.model.switching or ratio <= SIZEABLE or parted:  # type: ignore[attr-defined]
        return []
    scores = _autocorrelations(pd.DataFrame(fit.standardized_residuals).abs())[:5]
    left = (scores.sum(axis=0) > 2.5 * np.sqrt(len(scores))).any()
    return [
        f"The shocks are {ratio:.1f} times as large in one regime as in another. Volatility "
        "clustering, in which the variance moves gradually, can give the same picture without any "
        "regimes"
        + ", and here large shocks still cluster within the regimes"
        * bool(left)
        + ". To tell them apart, test with rt.SwitchingGARCH(distribution='t'), whose single "
        "regime allows for it" + ", on each series" * (sizes.shape[1] > 1) + "."
    ]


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


def _moments(fit: Fit, values: Array) -> tuple[Array, Array]:
    """Each regime's mean and standard deviation (M, q) of values (n, q), which may have gaps."""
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
