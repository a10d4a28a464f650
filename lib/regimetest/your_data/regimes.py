"""A fit's regimes in words and dates."""

import pandas as pd

from regimetest.base.spells import Calendar, runs
from regimetest.models.fit import Fit
from regimetest.models.linear.ar import SwitchingAR
from regimetest.regimes.ratio.reading import regime_table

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
    return [f"{name}: {calendar.name(path == m)}." for m, name in enumerate(fit.regime_names)]


def describe(fit: Fit, regime: int) -> list[str]:
    """Two paragraphs: what the regime is like, and when it held."""
    calendar, row = Calendar.of(fit.smoothed.index), regime_table(fit).iloc[regime]
    held, names = fit.smoothed.to_numpy().argmax(axis=1) == regime, fit.sample.names
    what = [
        f"On its dates {name} averages {_figure(mean)}, with a standard deviation of "
        f"{_figure(spread)}."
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
    since = f", as it has been since {spell['first']}" if spell["length"] > 1 else ""
    name = fit.regime_names[chances.argmax()]
    return (
        f"At the end of the sample, {spell['last']}, the series is most probably in "
        f"{name[0].lower()}{name[1:]}{since}. The probability is {chance}."
    )


def model_in_words(model: SwitchingAR) -> str:
    """'An autoregression with 1 lag and normal shocks, whose mean switches'."""
    lags = f"{model.lags or 'no'} lag{'' if model.lags == 1 else 's'}"
    shocks = "normal" if model.distribution == "normal" else "Student-t"
    parts = f"{' and '.join(model.switching)} switch{'es' if len(model.switching) == 1 else ''}"
    return f"An autoregression with {lags} and {shocks} shocks, whose {parts}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:#.3g}"
