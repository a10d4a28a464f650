"""What `date_cycles` found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from regimetest.base.messages import kind_of
from regimetest.base.spells import Calendar
from regimetest.base.summary import Reportable, Summary
from regimetest.models.fit import Fit
from regimetest.regimes.cycles import spells

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Cycles(Reportable):
    """Recession probabilities and turning points: a description of the data, and not a test.

    Attributes
    ----------
    fit : Fit
        Of the index of activity. Regime 0 is recession.
    growth : DataFrame, shape (T, q)
        The series as given, with NaN where one has no value.
    turned : tuple of str
        The series that move against the cycle, and were turned round.
    cautions : tuple of str
    """

    fit: Fit
    growth: pd.DataFrame
    turned: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    @property
    def probability(self) -> pd.Series:
        """The probability of recession at each date, given all the data."""
        return self.fit.smoothed[0].rename("probability")

    @property
    def filtered(self) -> pd.Series:
        """The probability of recession at each date, given the index up to that date.

        The trend, the scales and the parameters still come from the whole sample. For what could
        have been said at the time, date that vintage of the data and take its last value.
        """
        return self.fit.filtered[0].rename("filtered")

    @property
    def activity(self) -> pd.Series:
        """The index that was fitted: the mean of the detrended, clipped and scaled series."""
        return pd.Series(self.fit.sample.y[:, 0], self.fit.sample.index, name="activity")

    @property
    def turning_points(self) -> pd.DataFrame:
        """A row for each recession, a spell in which `probability` is over a half.

        As in the NBER's chronology, `peak` is the last date before it and `trough` is its own last
        date. Either is missing if the spell touches that end of the sample.
        """
        return spells.turning_points(self.probability)

    @property
    def means(self) -> pd.DataFrame:
        """Each series' mean growth in recession and in expansion, weighted by `probability`."""
        weights = {"recession": self.probability, "expansion": 1 - self.probability}
        seen = self.growth.notna()
        columns = {
            name: self.growth.mul(weight, axis=0).sum() / seen.mul(weight, axis=0).sum()
            for name, weight in weights.items()
        }
        return pd.DataFrame(columns).rename_axis("series")

    @property
    def conclusion(self) -> str:
        """What was found, in plain words."""
        calendar, low = Calendar.of(self.growth.index), self.probability > 0.5
        what = "the low regime" if self._doubted else "recession"
        sentences = [
            f"Of {calendar.count(len(low))}, {low.sum()} are more likely than not in {what}: "
            f"{calendar.name(low, most=12)}.",
            f"At the last date, {calendar.labels[-1]}, its probability is "
            f"{self.probability.iloc[-1]:.0%}.",
        ]
        if self.turned:
            sentences.append(
                f"Taken to rise in recessions, and so turned round: {', '.join(self.turned)} "
                "(countercyclical= overrides that)."
            )
        sentences.append(
            "This describes the data, and does not test whether they have regimes: "
            "rt.what_switches does."
        )
        return " ".join(sentences)

    def score(self, recessions: object) -> pd.DataFrame:
        """How near the "smoothed" and "filtered" probabilities come to reference dates.

        Parameters
        ----------
        recessions : Series of 0 and 1
            On dates of any span, or with a value for each date. A quarter is in recession if most
            of its months are.

        Returns
        -------
        DataFrame
            `brier` is the mean squared error, `auc` the area under the ROC curve, `concordance`
            the share of dates classed alike, and `dates` the number that both cover.
        """
        reference = spells.on_index(recessions, self.growth.index)
        kinds = {"smoothed": self.probability, "filtered": self.filtered}
        rows = [spells.score(probability, reference) for probability in kinds.values()]
        return pd.DataFrame(rows, pd.Index(list(kinds), name="probability"))

    def plot(self, recessions: object = None, *, ax: object = None) -> "Figure":
        """A figure of the index and the probabilities. `recessions` are shaded, and scored.

        `ax` is two Axes to draw on, or one for the probabilities alone.
        """
        from regimetest.report.cycles import plot_cycles

        title = "Low regime, not clearly recession" if self._doubted else "Recession"
        if recessions is not None:
            reference = spells.on_index(recessions, self.growth.index)
            if reference.notna().any():
                brier = spells.score(self.probability, reference)["brier"]
                title += f": Brier score {brier:.3f}"
        both = pd.concat([self.probability, self.filtered], axis=1)
        return plot_cycles(self.activity, both, recessions, title, ax)

    def to_frame(self) -> pd.DataFrame:
        """`turning_points`, with the dates as a reader would name them."""
        names = Calendar.of(self.growth.index).labels
        return spells.turning_points(self.probability.set_axis(names))

    def summary(self) -> Summary:
        """The turning points, the mean growth in each phase, the conclusion and any cautions."""
        calendar = Calendar.of(self.growth.index)
        recession, expansion = self.fit.params.expected_durations
        facts = {
            "Series": ", ".join(self.growth.columns),
            "Sample": f"{calendar.labels[0]} to {calendar.labels[-1]}",
            "Expected recession": calendar.count(recession),
            "Expected expansion": calendar.count(expansion),
        }
        tables = {"Turning points": self.to_frame(), "Mean growth": self.means}
        tables = {caption: table for caption, table in tables.items() if len(table)}
        return Summary("Business cycles", facts, tables, (self.conclusion, *self.cautions))

    @property
    def _doubted(self) -> bool:
        return any(kind_of(note) in ("no cycle", "slow growth") for note in self.cautions)
