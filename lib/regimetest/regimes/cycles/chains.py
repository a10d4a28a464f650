"""Test one shared chain, and independent chains, against any chain on the joint regimes."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.calendar import read_dates
from regimetest.base.inputs import Array, Sample, quiet_levels
from regimetest.base.messages import Caution
from regimetest.base.montecarlo import Streams
from regimetest.base.spells import Calendar
from regimetest.models.base import with_options
from regimetest.models.degenerate import HANDFUL
from regimetest.models.engine import search as engine
from regimetest.models.family import Estimates
from regimetest.models.fit import Fit
from regimetest.models.linear.family import LinearModel
from regimetest.regimes.cycles.comparison import ChainSynchronization
from regimetest.regimes.cycles.draws import ChainDraws, clipped, rebounds
from regimetest.regimes.cycles.index import TREND_YEARS, dates_per_year
from regimetest.regimes.maximize import Search
from regimetest.regimes.ratio.experiment import Experiment, twice_the_gain
from regimetest.regimes.ratio.lmc import local_test
from regimetest.regimes.ratio.mmc import maximised_test
from regimetest.regimes.ratio.nesting import Hypothesis
from regimetest.regimes.result import RegimeTestResult

TREND = "linear trend"
MIXTURE_STARTS = 8


def fit_together(hypotheses: Sequence[Hypothesis], y: Array, exog: Array) -> list[Estimates]:
    """Each model's fits of y (B, T, q), from one search: the joint chain grows from the others."""
    first = hypotheses[0].model
    emission = first.family.emission(np.ascontiguousarray(y), exog)
    ladder = engine.Search(emission, first.n_starts)
    return [engine.as_estimates({M: ladder.fit(model.family, M)}, M) for model, M, _ in hypotheses]


class OwnShocksExperiment(Experiment):
    """An experiment whose draws have the data's own shocks, so that ties are no cause for doubt."""

    def doubts(self, pvalue: float) -> list[Caution]:
        """A caution if a rejection rests on a chain that has a regime of a handful of dates."""
        fit = self.alternative_fit
        chain, sizes = fit.model.family.chain, fit.smoothed.sum().to_numpy()
        states = chain.labels(fit.regimes) if chain.names else np.arange(2)[:, None]
        fewest = min(np.bincount(own, sizes).min() for own in states.T)
        if pvalue > self.level or fewest >= min(HANDFUL, fit.nobs / 8) - 0.5:
            return []
        dates = Calendar.of(self.sample.index).count(round(fewest))
        return [Caution(f"The evidence rests on a regime of only {dates}.", "degenerate")]


class SpellExperiment(OwnShocksExperiment):
    """One regime against two that last, in one series.

    Permuted draws keep the data's skewness and tails, for which two regimes gain likelihood too.
    That gain only blurs the test, so the ratio is to the better of one regime and two that are
    drawn afresh at each date. On Table 2's design at T = 200 the power rises from 74% to 95%.
    """

    def statistics(self, y: Array, exog: Array) -> tuple[Array, Estimates]:
        """The ratios (B,) of y (B, T, 1), and the fits with a chain."""
        y, alike = np.ascontiguousarray(y), ("transition[0, 0]", "transition[1, 0]")
        scattered = with_options(
            self.model, tied=[*self.model.tied, alike], n_starts=MIXTURE_STARTS
        )
        mixtures = scattered.family.search(y, exog, 2).objective
        fits = self.model.family.search(y, exog, 2)
        return twice_the_gain(mixtures.max(axis=1), fits.objective[:, -1]), fits


class ChainExperiment(OwnShocksExperiment):
    """A restricted chain against the joint one, whose search passes through the null's fit."""

    def statistics(self, y: Array, exog: Array) -> tuple[Array, Estimates]:
        """The ratios (B,) of y (B, T, q), and the joint fits."""
        large, small = fit_together([self.larger, self.smaller], y, exog)
        return twice_the_gain(small.objective[:, -1], large.objective[:, -1]), large


@dataclass(frozen=True)
class Comparison:
    """The four experiments behind a verdict, on data that are ready for them.

    `window` is set for business cycles, in which only the means switch: `y` is then clipped, and
    `exog` holds a trend.
    """

    model: LinearModel
    y: pd.DataFrame
    exog: pd.DataFrame | None
    window: int | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, model: LinearModel, sample: Sample) -> "Comparison":
        """For a model with one chain, and the data that it read."""
        y = pd.DataFrame(sample.y, sample.index, list(sample.names), copy=True)
        exog = pd.DataFrame(sample.exog, sample.index, list(sample.exog_names))
        if "variance" in model.switching:
            return cls(model, y, exog if sample.exog_names else None)
        trend = np.linspace(-1, 1, len(y))
        if not _spans(sample.exog, trend):
            exog[TREND] = trend
        dates = read_dates(sample.index)
        year, calendar = 4 if dates is None else dates_per_year(dates), Calendar.of(y.index)
        if (gaps := rebounds(sample.y, year)).any():
            model, y.loc[gaps] = with_options(model, missing="skip"), np.nan
        inside = pd.DataFrame(clipped(y.to_numpy()), y.index, y.columns)
        changed = calendar.count((inside - y).abs().gt(0).any(axis=1).sum())
        notes = [
            "To compare cycles, the means are measured about a linear trend, and extreme values "
            f"are clipped, in the draws too. That changed {changed}."
        ]
        if gaps.any():
            notes.append(f"The rebound from a collapse is left out: {calendar.name(gaps)}.")
        return cls(model, inside, exog, TREND_YEARS * max(year, 4), tuple(notes))

    def switches(self, which: int, shocks: object = None, **settings: Any) -> Experiment:
        """No chain against one, for the first or second series, or for the mean or the variance."""
        if self.y.shape[1] == 1:
            sizes = (1, 2) if which == 0 else (2, 1)
            return self._against_joint("free", sizes, shocks, settings)
        if self.window is None:
            settings["shocks"] = shocks or "permuted"
        else:
            settings["draws"] = partial(ChainDraws, window=self.window, shocks=shocks)
        return SpellExperiment(self.y.iloc[:, which], self.model, 1, 2, self.exog, **settings)

    def shared(self, shocks: object = None, **settings: Any) -> Experiment:
        """One chain that moves both, against any joint chain."""
        return self._against_joint("shared", (2, 2), shocks, settings, self.closest)

    def independent(self, shocks: object = None, **settings: Any) -> Experiment:
        """Two independent chains, against any joint chain."""
        return self._against_joint("free", (2, 2), shocks, settings, self.closest)

    @cached_property
    def closest(self) -> Fit:
        """The better fit of one chain and of independent chains, whose shocks both tests draw.

        A false null's own shocks would hold the regimes that it misses, and raise its critical
        value. The joint fit's would lack a skew that its extra regimes absorb, and lower it.
        """
        hypotheses = []
        for model, regimes in (self.with_chains("free"), self.with_chains("shared")):
            bound, sample = model.family.prepare(self.y, self.exog, regimes)
            hypotheses.append(Hypothesis(bound, regimes, sample))
        found = fit_together(hypotheses, sample.y[None], sample.exog[None])
        fits = [
            Fit(model, estimates.params(0, regimes), sample, True)
            for (model, regimes, sample), estimates in zip(hypotheses, found, strict=True)
        ]
        return min(fits, key=lambda fit: fit.aic)

    def with_chains(
        self, transitions: str, sizes: tuple[int, int] = (2, 2)
    ) -> tuple[LinearModel, int]:
        """The model with a chain for each series or part, and its number of joint regimes."""
        chains = "by_series" if self.y.shape[1] == 2 else "by_part"
        return with_options(self.model, chains=chains, transitions=transitions).sized(sizes)

    def _against_joint(
        self,
        transitions: str,
        sizes: tuple[int, int],
        shocks: object,
        settings: dict[str, Any],
        source: Fit | None = None,
    ) -> Experiment:
        (small, fewer), (large, more) = (
            self.with_chains(transitions, sizes),
            self.with_chains("joint"),
        )
        draws = partial(ChainDraws, window=self.window, shocks=shocks, source=source)
        return ChainExperiment(
            self.y, large, fewer, more, self.exog, null_model=small, draws=draws, **settings
        )


def compare_chains(
    model: LinearModel, sample: Sample, test: str, level: float, streams: Streams, **options: Any
) -> ChainSynchronization:
    """`synchronization_test` with ``method="chains"``."""
    if options.get("shocks") == "permuted":  # the default, with a simulated chain
        del options["shocks"]
    progress = options.pop("progress", None)
    names = [field.name for field in fields(Search)] if test == "mmc" else ["stop_above"]
    search = Search(**{name: options.pop(name) for name in names if name in options})
    for name in options.keys() - {"n_sim", "max_sim", "n_jobs", "shocks"}:
        raise TypeError(f"{name} is not an option of method='chains' with test={test!r}.")

    def run(experiment: Experiment) -> RegimeTestResult:
        if test == "mmc":
            return maximised_test(experiment, search, progress)
        return local_test(experiment, search.stop_above, progress)

    pair, options = Comparison.of(model, sample), options | {"level": level}
    with quiet_levels():
        tests = [run(pair.switches(i, rng=streams[i], **options)) for i in range(2)]
        if all(result.pvalue <= level for result in tests):
            tests.append(run(pair.shared(rng=streams[2], **options)))
            tests.append(run(pair.independent(rng=streams[3], **options)))
    return ChainSynchronization(tuple(tests), level, pair.notes)


def _spans(exog: Array, column: Array) -> bool:
    """Whether the regressors and a constant already explain `column`."""
    known = ~np.isnan(exog).any(axis=1)
    x = np.column_stack([np.ones(known.sum()), exog[known]])
    return bool(np.allclose(x @ np.linalg.lstsq(x, column[known])[0], column[known], atol=1e-6))
