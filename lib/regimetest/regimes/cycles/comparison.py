"""The result of ``synchronization_test(method="chains")``."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from regimetest.base.messages import Caution, kind_of
from regimetest.base.parallel import cached_property
from regimetest.base.spells import Calendar
from regimetest.base.summary import Reportable, Summary
from regimetest.models.fit import Fit
from regimetest.models.labels import shock_deviations
from regimetest.models.linear.family import LinearFamily
from regimetest.regimes.cycles.spells import turning_points
from regimetest.regimes.ratio.reading import other_explanations
from regimetest.regimes.result import RegimeTestResult, outcomes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LONGEST_LEAD = 12  # dates
LINKED = 0.5  # the least correlation of two chains' probabilities that shows a lead or a phase
ALIKE = 0.6  # the correlation of two fits' probabilities, if they are of the same regimes
VERDICTS = {  # by whether one chain is rejected, and whether independent chains are
    (False, True): "synchronized",
    (True, True): "partly synchronized",
    (True, False): "independent",
    (False, False): "undecided",
}
READINGS = {
    "synchronized": "So the regimes of {pair} are linked, and the data fit their changing at the "
    "same dates. A lead of a date or two could have gone unseen.",
    "partly synchronized": "So the regimes of {pair} are linked, but they do not always change at "
    "the same dates.",
    "independent": "So {pair} do not follow one chain, and the data fit their regimes being "
    "unrelated. A weak link could have gone unseen.",
    "undecided": "The data cannot tell whether the regimes of {pair} are the same or unrelated: "
    "there are too few changes of regime, or their dates are too unsure.",
}


@dataclass(frozen=True, eq=False, repr=False)
class ChainSynchronization(Reportable):
    """Whether two chains move together: those of two series, or of one's mean and variance.

    Attributes
    ----------
    tests : tuple of RegimeTestResult
        That the first does not switch, and that the second does not. If both are rejected, then
        also that they follow one chain, and that their chains are independent.
    level : float
    notes : tuple of str
        What was done to the data.
    """

    tests: tuple[RegimeTestResult, ...]
    level: float
    notes: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """The two series, or "mean" and "variance"."""
        first, second = (test.null_fit.sample.names[0] for test in self.tests[:2])
        return ("mean", "variance") if first == second else (first, second)

    @property
    def verdict(self) -> str:
        """ "no switching", "synchronized", "partly synchronized", "independent" or "undecided"."""
        rejected = [bool(test.pvalue <= self.level) for test in self.tests]
        return VERDICTS[rejected[2], rejected[3]] if all(rejected[:2]) else "no switching"

    @property
    def table(self) -> pd.DataFrame:
        """The statistic and p-value of each null hypothesis that was tested."""
        nulls = [f"{name} does not switch" for name in self.names]
        nulls += ["one chain", "independent chains"]
        index = pd.Index(nulls[: len(self.tests)], name="null")
        return outcomes(self.tests, errors=True).set_axis(index)

    @property
    def fit(self) -> Fit | None:
        """The fit with any chain on the four joint regimes; None if a pair did not get so far."""
        fit: Fit = self.tests[-1].alternative_fit
        return fit if fit.regimes == 4 else None

    @property
    def regime_names(self) -> tuple[str, ...]:
        """For each chain, the regime that `probabilities` is of: "low mean" or "volatile"."""
        return tuple(name for name, _ in self._shown)

    @property
    def probabilities(self) -> pd.DataFrame:
        """For each chain, the smoothed probability of its regime in `regime_names`.

        For two series they come from each one's own two-regime fit, so that any agreement is not
        built in. For a mean and a variance they come from `fit`. A date that was left out of the
        likelihood, such as a rebound, has NaN and lies in no spell.
        """
        return pd.concat([chance for _, chance in self._shown], axis=1, keys=self.names)

    @property
    def spells(self) -> pd.DataFrame:
        """Each chain's spells in that regime: the date before (`peak`), and the last (`trough`)."""
        tables = {name: turning_points(column) for name, column in self.probabilities.items()}
        return pd.concat(tables, names=["chain"])

    @property
    def concordance(self) -> float:
        """The share of the dates at which both are likelier in that regime, or neither is."""
        first, second = (self.probabilities.dropna() > 0.5).to_numpy().T
        return float(np.mean(first == second))

    @property
    def chance_concordance(self) -> float:
        """What `concordance` would be if the same spells fell at unrelated dates."""
        first, second = (self.probabilities.dropna() > 0.5).mean()
        return float(first * second + (1 - first) * (1 - second))

    @property
    def lead(self) -> int:
        """Dates by which the first chain leads the second; negative if it follows.

        It is the shift at which their `probabilities` are most correlated, either way. It describes
        the fits, and means little unless `conclusion` names a leader.
        """
        first, second = (column for _, column in self.probabilities.items())
        most = min(LONGEST_LEAD, len(first) // 8)
        shifts = sorted(range(-most, most + 1), key=abs)
        with np.errstate(all="ignore"):
            agreement = [abs(first.shift(shift).corr(second)) for shift in shifts]
        return shifts[int(np.argmax(np.nan_to_num(agreement)))]

    @property
    def conclusion(self) -> str:
        """What follows from the tests, in words, with each chain's dates."""
        start, subjects = f"At the {100 * self.level:g}% level,", self._subjects
        pvalues = [f"p {'>=' if t.lower_bound else '='} {t.pvalue:.2g}" for t in self.tests]
        rejected = [test.pvalue <= self.level for test in self.tests]
        if self.verdict == "no switching":
            quiet = [f"{subjects[i]} ({pvalues[i]})" for i in range(2) if not rejected[i]]
            sentences = [
                f"{start} one regime is not rejected for {' or for '.join(quiet)}, so there are "
                "not two chains to compare. Weak or rare regimes could have gone unseen, and the "
                "shocks may still be correlated."
            ]
            return " ".join(sentences + [self._dates(i) for i in range(2) if rejected[i]])
        one, two = ("rejected" if rejects else "not rejected" for rejects in rejected[2:])
        sentences = [
            f"{start} {subjects[0]} and {subjects[1]} both switch. One shared chain is {one} "
            f"({pvalues[2]}), and independent chains are {two} ({pvalues[3]}).",
            READINGS[self.verdict].format(pair=" and ".join(subjects)),
            self._dates(0),
            self._dates(1),
            f"The two agree at {self.concordance:.0%} of the dates, where unrelated spells would "
            f"at {self.chance_concordance:.0%}.",
        ]
        return " ".join(sentences + self._link())

    @property
    def cautions(self) -> tuple[str, ...]:
        """Those of the tests, and other explanations of what was found."""
        notes = [
            Caution(f"Test of {null!r}: {note}", kind_of(note), getattr(note, "cure", ""))
            for null, test in zip(self.table.index, self.tests, strict=True)
            for note in test.cautions
            if test.pvalue <= self.level or kind_of(note) != "degenerate"
        ]
        if self.verdict == "no switching" or self.fit is None:
            return tuple(notes)
        if self.regime_names == ("volatile", "volatile"):
            text = (
                "These regimes are calm and volatile periods, such as those before and after a "
                "fall in volatility, and not business cycles. For those, give switching='mean'."
            )
            notes.append(Caution(text, "volatility regimes"))
        for name, (_, joint) in zip(self.names, _of_each_chain(self.fit), strict=True):
            if not abs(joint.corr(self.probabilities[name])) >= ALIKE:
                text = (
                    f"The joint fit gives {name} other regimes than its own fit does, so the "
                    "verdict may not be about the dates that are named. Look at fit."
                )
                notes.append(Caution(text, "other regimes"))
        return (*notes, *other_explanations(self.fit))

    def plot(self, recessions: object = None, *, ax: object = None) -> "Figure":
        """A figure of the series as tested, above each chain's probabilities.

        `recessions` are shaded. `ax` is an Axes for each panel, or one for both probabilities.
        """
        from regimetest.report.regimes import plot_regimes

        samples = [test.null_fit.sample for test in self.tests[:2]]
        series = {s.names[0]: pd.Series(s.y[:, 0], s.index) for s in samples}
        titles = [
            f"{name}: {regime}" if test.pvalue <= self.level else f"{name}: no switching shown"
            for name, regime, test in zip(self.names, self.regime_names, self.tests, strict=False)
        ]
        data = pd.DataFrame(series)
        return plot_regimes(data, self.probabilities, recessions, names=titles, shown=[0, 1], ax=ax)

    def to_frame(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table

    def summary(self) -> Summary:
        """The tests, the conclusion and the cautions."""
        last = self.tests[-1]
        facts = {
            "Model": repr(last.alternative_fit.model),
            "Test": last.method,
            "Shocks": last.details.get("shocks"),
            "Draws": ", ".join(str(test.n_sim) for test in self.tests),
            "Verdict": self.verdict,
        }
        notes = (self.conclusion, *self.cautions, *self.notes)
        return Summary("Synchronization", facts, {"Hypotheses tested": self.table}, notes)

    @property
    def _subjects(self) -> tuple[str, ...]:
        first, second = (test.null_fit.sample.names[0] for test in self.tests[:2])
        return (f"the mean of {first}", "its variance") if first == second else (first, second)

    @cached_property
    def _shown(self) -> list[tuple[str, pd.Series]]:
        if self.fit is not None and len(self.fit.sample.names) == 1:
            return _of_each_chain(self.fit)
        return [_telling_regime(test.alternative_fit, 0, np.arange(2)) for test in self.tests[:2]]

    def _dates(self, which: int) -> str:
        name, chance = self._shown[which]
        dates = Calendar.of(chance.index).name(chance > 0.5, most=8)
        series = self.tests[which].null_fit.sample.names[0]
        return f"The {name} regime of {series} holds {dates}."

    def _link(self) -> list[str]:
        """Who leads, and whether the phases are opposite, where the chains are linked."""
        if self.verdict not in ("synchronized", "partly synchronized"):
            return []
        first, second = (column for _, column in self.probabilities.items())
        correlation = first.shift(self.lead).corr(second)
        if not abs(correlation) >= LINKED:
            return ["Their spells are too unlike to say which leads."]
        sentences = ["They move in opposite phases."] if correlation < 0 else []
        if self.lead == 0:
            return [*sentences, "Neither leads in the fits."]
        leader = self._subjects[self.lead < 0]
        lead = f"In the fits, {leader} leads by {Calendar.of(first.index).count(abs(self.lead))}"
        if self.verdict == "synchronized":
            return [*sentences, f"{lead}, which could be chance."]
        return [*sentences, f"{lead}."]


def _of_each_chain(fit: Fit) -> list[tuple[str, pd.Series]]:
    states, last = fit.model.family.chain.labels(fit.regimes), len(fit.sample.names) - 1
    return [_telling_regime(fit, min(i, last), states[:, i]) for i in range(2)]


def _telling_regime(fit: Fit, series: int, states: np.ndarray) -> tuple[str, pd.Series]:
    """The name and probability of a chain's low-mean regime, or of its volatile one.

    `states` is the chain's regime in each of the fit's. The regime is named by whichever of the two
    differences adds more to the Kullback-Leibler divergence between the chain's regimes.
    """
    dynamics = cast(LinearFamily, fit.model.family).dynamics(fit.params)
    constants, deviations = dynamics.level + dynamics.intercept, shock_deviations(fit)
    mean = np.array([constants[states == m, series].mean() for m in range(2)])
    variance = np.array([deviations[states == m, series].mean() ** 2 for m in range(2)])
    by_mean = np.ptp(mean) ** 2 * (1 / variance).sum()
    by_variance = np.ptp(variance) ** 2 / variance.prod()
    name, regime = "low mean", mean.argmin()
    if by_variance > by_mean:
        name, regime = "volatile", variance.argmax()
    chance = fit.smoothed.loc[:, states == regime].sum(axis=1)
    return name, chance.where(fit.model.family.used(fit.sample))
