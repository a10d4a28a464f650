"""A fit's regimes in words and dates."""

import pandas as pd

from regimetest.base.spells import Calendar, runs
from regimetest.models.fit import Fit
from regimetest.regimes.ratio.reading import regime_names, regime_table

MAX_SPELLS = 15  # named in a sentence; the file has them all


def spells(fit: Fit) -> pd.DataFrame:
    """Each run of dates on which one regime is the most probable, given the whole sample."""
    smoothed = fit.smoothed
    dates, chances = Calendar.of(smoothed.index).labels, smoothed.to_numpy()
    path = chances.argmax(axis=1)
    rows = [
        (path[a], dates[a], dates[b - 1], b - a, chances[a:b, path[a]].mean())
        for a, b in sorted(run for m in range(fit.regimes) for run in runs(path == m))
    ]
    columns = ["regime", "first", "last", "length", "mean probability"]
    return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="spell"), columns)


def in_brief(fit: Fit) -> list[str]:
    """A line for each regime, with its longest spells."""
    calendar, path = Calendar.of(fit.smoothed.index), fit.smoothed.to_numpy().argmax(axis=1)
    return [f"{name}: {calendar.name(path == m)}." for m, name in enumerate(regime_names(fit))]


def describe(fit: Fit, regime: int) -> list[str]:
    """Two paragraphs: what the regime is like, and when it held."""
    calendar, row = Calendar.of(fit.smoothed.index), regime_table(fit).iloc[regime]
    held, names = fit.smoothed.to_numpy().argmax(axis=1) == regime, fit.sample.names
    what = [
        f"{name} averages {_figure(mean)} in it, with a standard deviation of {_figure(spread)}."
        for name, mean, spread in zip(names, row, row.iloc[len(names) :])
    ]
    stay = fit.params.transition[regime, regime]
    if stay < 1 - 0.1 / len(held):
        what.append(f"A spell is expected to last {calendar.count(1 / (1 - stay))}.")
    else:
        what.append("Once entered, it is almost never left.")
    if not held.any():
        return [" ".join(what), "It is not the most probable regime on any date."]
    when = f"It is the most probable regime in {calendar.count(held.sum())} ({held.mean():.0%})"
    return [" ".join(what), f"{when}: {calendar.name(held, MAX_SPELLS)}."]


def latest(fit: Fit) -> str:
    """Where the sample ends."""
    chances, spell = fit.smoothed.to_numpy()[-1], spells(fit).iloc[-1]
    chance = "over 99%" if chances.max() > 0.99 else f"{chances.max():.0%}"
    since = f", as it has been since {spell['first']}" * int(spell["length"] > 1)
    return (
        f"At the end of the sample, {spell['last']}, the series is most probably in "
        f"{regime_names(fit)[chances.argmax()].lower()}{since}. The probability is {chance}."
    )


def parameter_in_words(name: str, fit: Fit) -> str:
    """'mean in regime 2' for 'mean[2]'."""
    stem, _, labels = name.removesuffix("]").partition("[")
    if stem == "transition":
        start, end = labels.split(", ")
        move = f"staying in regime {start}" if start == end else f"moving from {start} to {end}"
        return f"probability of {move}"
    if stem in ("ar", "df"):
        words = {"ar": "autoregressive coefficient", "df": "degrees of freedom of the shocks"}
        return words[stem] + f", {labels}" * bool(labels)
    regime = ""
    if fit.regimes > 1 and stem in fit.model.switching:  # type: ignore[attr-defined]
        number, _, labels = labels.partition(", ")
        regime = f" in regime {number}"
    if stem == "variance":
        names = fit.sample.names
        pairs = {f"{a}, {b}": (a, b) for a in names for b in names}
        first, second = pairs.get(labels, (labels, labels))
        if first != second:
            return f"covariance of the shocks to {first} and {second}{regime}"
        return f"variance of the shocks{f' to {first}' * bool(first)}{regime}"
    return stem + f" of {labels}" * bool(labels) + regime


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:#.3g}"
