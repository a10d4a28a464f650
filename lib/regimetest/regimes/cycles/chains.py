"""Test one shared chain, and independent chains, against any chain on the joint regimes."""

from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np
import pandas as pd

from regimetest.base.calendar import read_dates
from regimetest.base.inputs import Sample, quiet_levels
from regimetest.base.montecarlo import Streams
from regimetest.base.spells import Calendar
from regimetest.models.linear.family import LinearModel
from regimetest.regimes.cycles.comparison import ChainSynchronization
from regimetest.regimes.cycles.draws import ChainDraws, clipped
from regimetest.regimes.cycles.index import TREND_YEARS, dates_per_year
from regimetest.regimes.maximize import Search
from regimetest.regimes.ratio.experiment import Experiment
from regimetest.regimes.ratio.lmc import local_test
from regimetest.regimes.ratio.mmc import maximised_test
from regimetest.regimes.result import RegimeTestResult

TREND = "linear trend"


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
        y = pd.DataFrame(sample.y, sample.index, list(sample.names))
        exog = pd.DataFrame(sample.exog, sample.index, list(sample.exog_names))
        if "variance" in model.switching:
            return cls(model, y, exog if sample.exog_names else None)
        trend = np.linspace(-1, 1, len(y))
        if not _spans(sample.exog, trend):
            exog[TREND] = trend
        dates = read_dates(sample.index)
        window = TREND_YEARS * (4 if dates is None else max(dates_per_year(dates), 4))
        inside = pd.DataFrame(clipped(sample.y), y.index, y.columns)
        changed = Calendar.of(y.index).count((inside - y).abs().gt(0).any(axis=1).sum())
        note = (
            "To compare cycles, the means are measured about a linear trend, and extreme values "
            f"are clipped, in the draws too. That changed {changed}."
        )
        return cls(model, inside, exog, window, (note,))

    def switches(self, which: int, shocks: object = None, **settings: object) -> Experiment:
        """No chain against one, for the first or second series, or for the mean or the variance."""
        if self.y.shape[1] == 1:
            sizes = (1, 2) if which == 0 else (2, 1)
            return self._against_joint("free", sizes, shocks, settings)
        y, draws = self.y.iloc[:, which], partial(ChainDraws, window=self.window, shocks=shocks)
        if self.window is None:
            return Experiment(
                y, self.model, 1, 2, self.exog, shocks=shocks or "permuted", **settings
            )
        return Experiment(y, self.model, 1, 2, self.exog, draws=draws, **settings)

    def shared(self, shocks: object = None, **settings: object) -> Experiment:
        """One chain that moves both, against any joint chain."""
        return self._against_joint("shared", (2, 2), shocks, settings)

    def independent(self, shocks: object = None, **settings: object) -> Experiment:
        """Two independent chains, against any joint chain."""
        return self._against_joint("free", (2, 2), shocks, settings)

    def with_chains(self, transitions: str) -> LinearModel:
        """The model with a chain for each series, or for each part of one series."""
        chains = "by_series" if self.y.shape[1] == 2 else "by_part"
        return replace(self.model, chains=chains, transitions=transitions)

    def _against_joint(
        self, transitions: str, sizes: tuple[int, int], shocks: object, settings: dict[str, object]
    ) -> Experiment:
        return Experiment(
            self.y,
            self.with_chains("joint"),
            sizes,
            (2, 2),
            self.exog,
            null_model=self.with_chains(transitions),
            draws=partial(ChainDraws, window=self.window, shocks=shocks),
            **settings,
        )


def compare_chains(
    model: LinearModel, sample: Sample, test: str, level: float, streams: Streams, **options: object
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


def _spans(exog: np.ndarray, column: np.ndarray) -> bool:
    """Whether the regressors and a constant already explain `column`."""
    known = ~np.isnan(exog).any(axis=1)
    x = np.column_stack([np.ones(known.sum()), exog[known]])
    return bool(np.allclose(x @ np.linalg.lstsq(x, column[known])[0], column[known], atol=1e-6))
