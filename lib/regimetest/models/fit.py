"""A fitted model of any family."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_choice
from regimetest.base.inputs import Array, Sample, read_sample
from regimetest.base.summary import Reportable, Summary
from regimetest.kernels.filter import smooth, viterbi
from regimetest.models.errors import Covariance, covariance
from regimetest.models.params import BOUNDARY, Slot, to_vector

if TYPE_CHECKING:
    from regimetest.models.base import Model, Simulation


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Reportable):
    """A model, its parameters and its data. Everything else is computed from them on demand.

    Regimes are numbered from 0. Series of probabilities and residuals are on y's index, less the
    first lags.

    Attributes
    ----------
    model
    params
        The family's parameters, on their natural scale.
    sample
        The data: `y` (T, q), `exog` (T, k), `index`, `names` and `exog_names`.
    converged : bool
    estimated : bool
        False after `apply`: the parameters come from other data.
    """

    model: "Model"
    params: Any
    sample: Sample
    converged: bool
    estimated: bool = True

    @property
    def regimes(self) -> int:
        """The number of regimes."""
        return self.params.regimes

    @property
    def nobs(self) -> int:
        """Observations in the likelihood: all but the first lags."""
        return len(self.sample.y) - self.model.family.lags

    @property
    def n_params(self) -> int:
        """The number of free parameters."""
        return self.model.family.count_params(self.sample, self.regimes)

    @property
    def loglik(self) -> float:
        """The exact log-likelihood."""
        return float(self._forward[0].sum())

    @property
    def aic(self) -> float:
        """Akaike's criterion, ``2 * n_params - 2 * loglik``."""
        return 2 * self.n_params - 2 * self.loglik

    @property
    def bic(self) -> float:
        """Schwarz's criterion, ``log(nobs) * n_params - 2 * loglik``."""
        return float(np.log(self.nobs) * self.n_params - 2 * self.loglik)

    @property
    def filtered(self) -> pd.DataFrame:
        """Each regime's probability, given the data up to each date."""
        return self._by_regime(np.exp(self._forward[1]))

    @property
    def smoothed(self) -> pd.DataFrame:
        """Each regime's probability, given all the data."""
        return self._by_regime(smooth(self._forward[1], self.regimes))

    @property
    def most_likely_path(self) -> pd.Series:
        """The single most likely sequence of regimes (Viterbi's)."""
        per_regime = self._forward[1].shape[1] // self.regimes
        return pd.Series(self._likeliest_states // per_regime, self._index, name="regime")

    @property
    def expected_durations(self) -> pd.Series:
        """The mean length of a spell in each regime."""
        return pd.Series(self.params.expected_durations, self._labels, name="expected duration")

    @property
    def residuals(self) -> pd.Series | pd.DataFrame:
        """Each regime's errors, averaged with the smoothed probabilities."""
        errors = self.model.family.densities(self.sample, self.params).errors
        weights = smooth(self._forward[1], self.regimes).reshape(*errors.shape[:2], -1).sum(axis=2)
        return self._by_series(np.einsum("tk,tki->ti", weights, errors))

    @property
    def standardized_residuals(self) -> pd.Series | pd.DataFrame:
        """The errors along the most likely path, scaled by their regime's covariance."""
        shocks = self.model.family.densities(self.sample, self.params).shocks
        states = self._likeliest_states // (self._forward[1].shape[1] // shocks.shape[1])
        return self._by_series(shocks[np.arange(self.nobs), states])

    @property
    def standard_errors(self) -> pd.Series:
        """From the observed information; NaN on a bound or when it is singular (see `notes`)."""
        return self.to_frame()["se"]

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions: no convergence, a binding floor, a boundary, missing standard errors."""
        notes = []
        if not self.converged:
            notes.append("The search stopped before it converged: try more starts.")
        if not self.estimated:
            notes.append("The parameters were estimated on other data.")
        bound = [slot for slot in self.slots if slot.on_bound and self.estimated]
        edges = [slot.name for slot in bound if slot.field == "transition"]
        floors = [slot.name for slot in bound if slot.field != "transition"]
        if floors:
            notes.append(
                f"The variance floor or another bound binds for {', '.join(floors)}: "
                "no standard error there."
            )
        if edges:
            notes.append(f"On the boundary, with no standard error: {', '.join(edges)}.")
        if self.covariance.problem:
            notes.append(f"No standard errors, because {self.covariance.problem}.")
        return tuple(notes)

    def to_frame(self) -> pd.DataFrame:
        """A row for each parameter, the whole transition matrix included: `estimate` and `se`."""
        slots, matrix = self.slots, self.covariance.matrix
        own = [i for i, slot in enumerate(slots) if slot.field != "transition"]
        values = to_vector(self.params, slots)
        rows = {slots[i].name: (values[i], np.sqrt(matrix[i, i])) for i in own}
        free = {
            divmod(slot.cells[0], self.regimes): i
            for i, slot in enumerate(slots)
            if slot.field == "transition" and not slot.on_bound
        }
        for (i, j), value in np.ndenumerate(self.params.transition if self.regimes > 1 else []):
            parts = [free[i, j]] if (i, j) in free else [n for (r, _), n in free.items() if r == i]
            inside = parts and value >= self.model.min_transition + BOUNDARY
            error = np.sqrt(matrix[np.ix_(parts, parts)].sum()) if inside else np.nan
            rows[f"transition[{i}, {j}]"] = (round(value, 10), error)
        frame = pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "se"])
        return frame.rename_axis("parameter")

    def summary(self) -> Summary:
        """The fit, its estimates, its regimes and any cautions."""
        facts = {
            "Series": ", ".join(self.sample.names),
            "Regimes": self.regimes,
            "Observations": self.nobs,
            "Log-likelihood": self.loglik,
            "AIC": self.aic,
            "BIC": self.bic,
        }
        tables = {"Estimates": self.to_frame()}
        if self.regimes > 1:
            durations = self.expected_durations
            tables["Regimes"] = pd.DataFrame(
                {
                    "long-run share": self.params.ergodic.round(6),
                    "expected duration": durations.where(durations < 1 / BOUNDARY, np.inf),
                }
            )
        return Summary(repr(self.model), facts, tables, self.notes)

    def plot(self, recessions: Any = None, *, kind: str = "smoothed") -> Any:
        """A figure of the series and each regime's "smoothed" or "filtered" probability.

        `recessions` is a 0/1 Series on dates, to shade.
        """
        from regimetest.report.regimes import plot_regimes

        check_choice("kind", kind, ("smoothed", "filtered"))
        data = pd.DataFrame(self.sample.y, self.sample.index, list(self.sample.names))
        return plot_regimes(data, getattr(self, kind), recessions, kind)

    def simulate(self, nobs: int | None = None, exog: Any = None, **options: Any) -> "Simulation":
        """`model.simulate` at these parameters; by default at the data's length and regressors."""
        if exog is None and self.sample.exog_names and nobs in (None, len(self.sample.y)):
            exog = self.sample.exog
        length = len(self.sample.y) if nobs is None else nobs
        return self.model.simulate(self.params, length, exog, **options)

    def apply(self, y: Any, exog: Any = None) -> "Fit":
        """Filter other data, such as a longer sample, with these parameters and no new fit."""
        sample = read_sample(y, exog)
        self.model.family.check_on(sample, self.params)
        for what, data, new, old in (
            ("y", y, sample.names, self.sample.names),
            ("exog", exog, sample.exog_names, self.sample.exog_names),
        ):
            if isinstance(data, pd.DataFrame) and new != old and set(new) == set(old):
                raise ValueError(f"{what}'s columns must be in the fitted order, {list(old)}.")
        return Fit(self.model, self.params, sample, self.converged, estimated=False)

    def forecast(
        self,
        steps: int,
        exog: Any = None,
        *,
        coverage: Any = (0.5, 0.8, 0.95),
        n_sim: int = 20_000,
        rng: Any = 0,
    ) -> Any:
        """Regime probabilities, means, variances and intervals for the next `steps` dates.

        `exog` holds the regressors of those dates. Moments are exact; the intervals, one for each
        `coverage`, are quantiles of `n_sim` simulated paths. The parameters are taken as known.
        """
        from regimetest.models.forecast import forecast

        return forecast(self, steps, exog, coverage=coverage, n_sim=n_sim, rng=rng)

    @cached_property
    def _forward(self) -> tuple[Array, Array]:
        return self.model.family.filter(self.sample, self.params)

    @cached_property
    def _likeliest_states(self) -> Any:
        return self.model.family.filter(self.sample, self.params, viterbi)

    @cached_property
    def slots(self) -> list[Slot]:
        """The free parameters."""
        return self.model.family.slots(self.sample, self.params)

    @cached_property
    def covariance(self) -> Covariance:
        """Of the `slots`, from the observed information."""
        if not self.estimated:
            return Covariance(*np.full((2, len(self.slots), len(self.slots)), np.nan))
        family, sample = self.model.family, self.sample
        logliks, natural = partial(family.logliks, sample), partial(family.from_working, sample)
        return covariance(logliks, natural, family.to_working(sample, self.params), self.slots)

    @property
    def history(self) -> Array:
        """The filtered law of the last regimes that the future depends on, newest axis first."""
        depth = max(self.model.family.depth, 1)
        last = np.exp(self._forward[1][-1]).reshape((self.regimes,) * (depth + 1))
        return last.sum(axis=-1) / last.sum()

    @property
    def _index(self) -> pd.Index:
        return self.sample.index[self.model.family.lags :]

    @property
    def _labels(self) -> pd.Index:
        return pd.RangeIndex(self.regimes, name="regime")

    def _by_regime(self, states: Array) -> pd.DataFrame:
        totals = states.reshape(self.nobs, self.regimes, -1).sum(axis=2)
        return pd.DataFrame(totals / totals.sum(axis=1, keepdims=True), self._index, self._labels)

    def _by_series(self, values: Array) -> pd.Series | pd.DataFrame:
        frame = pd.DataFrame(values, self._index, list(self.sample.names))
        return frame.iloc[:, 0] if frame.shape[1] == 1 else frame
