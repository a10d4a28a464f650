"""The answer of `what_switches`, in tables, words and a plot."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from regimetest.base.inputs import Array
from regimetest.base.spells import Calendar, runs
from regimetest.base.summary import Reportable, Summary
from regimetest.models.fit import Fit
from regimetest.models.labels import shock_deviations

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAMES = {  # of a part's regimes in ascending order, by their number
    "mean": {2: ("low", "high"), 3: ("low", "middle", "high")},
    "volatility": {2: ("calm", "volatile"), 3: ("calm", "medium", "volatile")},
}
HEADLINES = {
    "constant": "no evidence that the volatility changes",
    "regimes": "{} regimes of volatility",
    "clustering": "volatility that clusters",
    "both": "volatility that neither regimes nor clustering explain alone",
    "undecided": "volatility that changes, by regimes or by clustering",
}


@dataclass(frozen=True, eq=False, repr=False)
class Switches(Reportable):
    """The outcome of `what_switches`.

    Attributes
    ----------
    mean_regimes : int
        The first number of regimes in the mean that was not rejected, or `max_regimes`.
    volatility : {"constant", "regimes", "clustering", "both", "undecided"}
        "constant" says that a constant variance was not rejected, and no more.
    table : DataFrame
        A row for each test, by part and null hypothesis.
    mean_fit : Fit
        The regression, with the mean's regimes. Its variance has a chain too, unless the volatility
        is "constant", or is "clustering" about one mean.
    garch_fit : Fit or None
        For "clustering", GJR-GARCH; for "both", that with two regimes. It is of the series if its
        mean is one constant, and otherwise of `mean_fit`'s residuals.
    series : Series
        The data as given, with their outliers.
    outliers : Index
        The dates that were left out.
    level : float
    cautions : tuple of str
        Reasons to doubt the conclusion.
    notes : tuple of str
        What the procedure chose for itself.
    """

    mean_regimes: int
    volatility: str
    table: pd.DataFrame
    mean_fit: Fit
    garch_fit: Fit | None
    series: pd.Series
    outliers: pd.Index
    level: float
    cautions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def fit(self) -> Fit:
        """The fit that matches the answer: `garch_fit` about one mean, or else `mean_fit`."""
        return self.garch_fit if self.garch_fit and self.mean_regimes == 1 else self.mean_fit

    @property
    def variance_regimes(self) -> int:
        """The regimes of volatility that were found: 1 unless it is "regimes" or "both"."""
        found = self.volatility in ("regimes", "both")
        return len(self._part("volatility")[0]) if found else 1

    @property
    def probabilities(self) -> pd.DataFrame:
        """The smoothed probability of each regime of `regime_table`, in columns (part, regime)."""
        parts = {part: self._part(part)[1] for part in ("mean", "volatility")}
        table = pd.concat(parts, axis=1, names=["part", "regime"]).reindex(self.series.index)
        return table.drop(columns="", level="regime", errors="ignore")

    @property
    def regime_table(self) -> pd.DataFrame:
        """A row for each regime of each part that has several: `value`, `share`, `spells`, `dates`.

        The value is the series' average in a regime of the mean, and the shocks' standard deviation
        in one of volatility. If that is "undecided", its regimes are only one way to describe it.
        """
        rows, calendar = [], Calendar.of(self.series.index)
        for part in ("mean", "volatility"):
            values, chances = self._part(part)
            likeliest = chances.idxmax(axis=1).reindex(self.series.index).bfill().ffill()
            for value, (name, chance) in zip(values, chances.items(), strict=True):
                held = likeliest == name
                rows.append(
                    (part, name, value, chance.mean(), len(runs(held)), calendar.name(held, 4))
                )
        table = pd.DataFrame(rows, columns=["part", "regime", "value", "share", "spells", "dates"])
        return table[table["regime"] != ""].set_index(["part", "regime"])

    @property
    def paths(self) -> pd.DataFrame:
        """By date: the `series`, its regimes' expected `mean`, and the shocks' `deviation`."""
        means, chances = self._part("mean")
        if self.garch_fit:
            fit = self.garch_fit
            model: Any = fit.model
            deviation = model.volatility(fit.sample.y, fit.params).set_axis(fit.sample.index[1:])
        else:
            deviation = np.sqrt(self.mean_fit.smoothed @ shock_deviations(self.mean_fit)[:, 0] ** 2)
        columns = {"series": self.series, "mean": chances @ means, "deviation": deviation}
        return pd.DataFrame(columns, self.series.index)

    @property
    def headline(self) -> str:
        """The answer in one line."""
        mean = f"{self._count} regimes" if self.mean_regimes > 1 else "No evidence of regimes"
        volatility = HEADLINES[self.volatility].format(self.variance_regimes)
        return f"{mean[0].upper()}{mean[1:]} in the mean; {volatility}."

    @property
    def conclusion(self) -> str:
        """What was found, in a paragraph with its dates."""
        labels = Calendar.of(self.series.index).labels
        start = (
            f"{self.series.name}, {labels[0]} to {labels[-1]}, at the {100 * self.level:g}% level."
        )
        return " ".join([start, self._mean_words(), self._volatility_words(), *self._left_out()])

    def to_frame(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table

    def summary(self) -> Summary:
        """The answer, the tests, the conclusion and the cautions."""
        fit = f"{self.fit.model!r}, regimes: {self.fit.regimes}"
        facts = {"Answer": self.headline, "Fit": fit}
        notes = (self.conclusion, *self.cautions, *self.notes)
        return Summary("What switches", facts, {"The tests": self.table}, notes)

    def plot(self, recessions: Any = None, *, units: Any = None, ax: Any = None) -> "Figure":
        """Three panels: the series, its mean, and its volatility.

        `recessions` and `units` are as for `Fit.plot`. `ax` holds three Axes to draw on.
        """
        from regimetest.report.switches import plot_switches

        titles = [text.strip(" .") for text in self.headline.split(";")]
        paths, shocks = self.paths, self.mean_fit.residuals.reindex(self.series.index)
        data = self.series.to_frame()
        return plot_switches(data, paths, shocks, self.outliers, titles, recessions, units, ax)

    @property
    def _count(self) -> str:
        capped = self._tests("mean")["rejected"].all()
        return f"at least {self.mean_regimes}" if capped else str(self.mean_regimes)

    def _tests(self, part: str) -> pd.DataFrame:
        return self.table[self.table.index.get_level_values("part") == part].droplevel("part")

    def _part(self, part: str) -> tuple[Array, pd.DataFrame]:
        """A part's values, ascending, and their probabilities. A lone regime is named ""."""
        fit = (self.garch_fit or self.mean_fit) if part == "volatility" else self.mean_fit
        own = fit.params.intercept if part == "mean" else shock_deviations(fit)[:, 0]
        values, regime = np.unique(own, return_inverse=True)
        chances = fit.smoothed.to_numpy() @ np.eye(len(values))[regime]
        if part == "mean":
            y = fit.sample.y[-len(chances) :, 0]
            weights = chances[~np.isnan(y)] + 1e-300
            values = y[~np.isnan(y)] @ weights / weights.sum(axis=0)
        order, K = np.argsort(values), len(values)
        names = NAMES[part].get(K, [f"level {k + 1}" for k in range(K)]) if K > 1 else [""]
        return values[order], pd.DataFrame(chances[:, order], fit.smoothed.index, list(names))

    def _regime_words(self, part: str, measure: str) -> str:
        """Each regime's value, and its dates unless it holds at all others."""
        table = self.regime_table.xs(part, level="part")
        usual = table["share"].idxmax() if table["spells"].min() > 1 else None
        spread = float(np.ptp(table["value"]))
        ordered = table.sort_values("share") if usual else table
        phrases = []
        for name, row in ordered.iterrows():
            when = "the rest of the time" if name == usual else f"in {row['dates']}"
            phrases.append(f"{_figure(row['value'], spread)} ({name}) {when}")
        comma = "; " if len(phrases) > 2 else ", "
        return f"{measure} {comma.join(phrases[:-1])}{comma}and {phrases[-1]}."

    def _mean_words(self) -> str:
        pvalues = self._tests("mean")["pvalue"]
        if self.mean_regimes > 1:
            steps = (f"{_p(p)} for {null}" for null, p in pvalues.items())
            first = (
                f"The mean has {self._count} regimes, beyond what lags and changes in volatility "
                f"explain ({', '.join(steps)})."
            )
            return f"{first} {self._regime_words('mean', 'The series averages')}"
        words = f"The tests find no evidence of regimes in the mean ({_p(pvalues.iloc[0])})"
        short = self._tests("mean, one lag")
        if not short["rejected"].any():
            return f"{words}, though weak or brief ones could go unseen."
        return (
            f"{words} beyond what long lags explain. With one lag they would "
            f"({_p(short['pvalue'].iloc[0])}), so a small break cannot be told from a slow drift."
        )

    def _volatility_words(self) -> str:
        pvalues = self._tests("volatility")["pvalue"]
        if self.volatility == "constant":
            return f"There is no evidence that the volatility changes ({_p(pvalues.iloc[0])})."
        rivals = pvalues[pvalues.index.isin(["GARCH", "stochastic volatility"])]
        smooth, regimes = _p(rivals.max()), f"{pvalues.index[-1]} are"
        last, measure = _p(pvalues.iloc[-1]), "the shocks' standard deviation is"
        if self.volatility == "clustering":
            return (
                f"The volatility clusters: {regimes} rejected in favour of a variance that moves "
                f"smoothly ({last}), and that is not rejected ({smooth}). {self._range_words()}"
            )
        opening = {
            "regimes": f"The volatility has {self.variance_regimes} regimes: GARCH and stochastic "
            f"volatility are both rejected in their favour ({smooth}). The shocks' standard "
            "deviation is",
            "both": f"Neither account of the volatility will do alone: the smooth models are "
            f"rejected ({smooth}), and {regimes} too ({last}). In a GARCH model with regimes, "
            f"{measure} typically",
            "undecided": f"The volatility changes ({_p(pvalues.iloc[0])}), but this sample cannot "
            f"tell regimes from clustering: neither is rejected ({last} and {smooth}). Read as "
            f"regimes, {measure}",
        }
        return self._regime_words("volatility", opening[self.volatility])

    def _range_words(self) -> str:
        path, labels = self.paths["deviation"], Calendar.of(self.series.index).labels
        low, high = (
            f"{_figure(path.iloc[at], path.min())} in {labels[at]}"
            for at in (path.argmin(), path.argmax())
        )
        return f"By GARCH, the shocks' standard deviation ranges from {low} to {high}."

    def _left_out(self) -> list[str]:
        if self.outliers.empty:
            return []
        dates = Calendar.of(self.series.index).name(self.series.index.isin(self.outliers))
        return [f"Left out as {'outliers' if len(self.outliers) > 1 else 'an outlier'}: {dates}."]


def _p(pvalue: float) -> str:
    return f"p = {pvalue:.2g}"


def _figure(value: float, spread: float) -> str:
    """`value`, to the second digit of `spread`, and to at least two decimals below 10."""
    digits = 1 + (spread >= 1) - int(np.floor(np.log10(max(spread, 1e-6 * abs(value)) or 1)))
    return f"{round(value, digits) + 0.0:,.{max(digits, 0)}f}" if digits < 9 else f"{value:.3g}"
