"""A fitted model of any family."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_choice
from regimetest.base.frames import as_pandas
from regimetest.base.inputs import Array, Sample
from regimetest.base.parallel import cached_property
from regimetest.base.summary import Reportable, Summary
from regimetest.kernels.filter import smooth, viterbi
from regimetest.models import labels, tables
from regimetest.models.degenerate import Finding, find_degenerate
from regimetest.models.family import filled
from regimetest.models.params import Slot
from regimetest.models.simulation import Simulation, simulate
from regimetest.models.standard_errors import Covariance, covariance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from regimetest.models.base import Model
    from regimetest.models.risk import Risk


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Reportable):
    """A model, its parameters and its data. Everything else is computed from them on demand.

    Regimes are numbered from 0. Series of probabilities and residuals are on y's index, less the
    first lags. At a gap there are probabilities, and the residuals are NaN.

    Attributes
    ----------
    model
    params
        The family's parameters, on their natural scale.
    sample
        The data: `y` (T, q), `exog` (T, k), `transition_exog`, `index` and the columns' names.
    converged : bool
    estimated : bool
        False after `apply`: the parameters come from other data.
    lower_peaks : tuple of (params, converged)
        What `peaks` is made from.
    """

    model: "Model"
    params: Any
    sample: Sample
    converged: bool
    estimated: bool = True
    lower_peaks: tuple[tuple[Any, bool], ...] = ()

    @property
    def regimes(self) -> int:
        """The number of regimes."""
        return self.params.regimes

    @property
    def regime_names(self) -> list[str]:
        """Each regime, by what sets it apart in the fit: 'Regime 0 (low mean, volatile)'."""
        return labels.regime_names(self)

    @property
    def nobs(self) -> int:
        """Observations in the likelihood: all but the first lags and any gaps."""
        return int(self.model.family.used(self.sample).sum())

    @property
    def n_params(self) -> int:
        """The number of free parameters."""
        return self.model.family.count_params(self.sample, self.regimes)

    @property
    def loglik(self) -> float:
        """The exact log-likelihood, with no penalty."""
        return float(self._forward[0].sum())

    @property
    def objective(self) -> float:
        """What was maximised: the log-likelihood, plus the model's penalty if it has one."""
        return self.loglik + self.model.family.penalty(self.sample, self.params)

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
    def transition_probabilities(self) -> pd.DataFrame:
        """The chance of each move into each date, in columns (from, to)."""
        columns = pd.MultiIndex.from_product([self._labels] * 2, names=["from", "to"])
        return pd.DataFrame(
            self._moves.reshape(len(self._moves), -1), self._index, columns, copy=True
        )

    @property
    def expected_durations(self) -> Any:
        """The mean length of a spell in each regime, as a Series.

        With driven transitions it is a DataFrame: at each date, the mean length if the drivers
        stayed at that date's values.
        """
        if self.params.transition_slopes is None:
            return pd.Series(self.params.expected_durations, self._labels, name="expected duration")
        with np.errstate(divide="ignore", over="ignore"):
            spells = 1 / (self._moves * (1 - np.eye(self.regimes))).sum(axis=2)
        return pd.DataFrame(spells, self._index, self._labels)

    @property
    def breaks(self) -> pd.DataFrame:
        """For ``transitions="forward"``, a row for each regime after the first.

        `date` is its first date on the most likely path, and `probability` the chance that it
        begins within the sample. If it does, it begins from `lower` to `upper` with a chance of at
        least 90%, at the estimated parameters.
        """
        if not self.model.family.chain.held:
            raise AttributeError(
                "Only a model with transitions='forward' has breaks. See most_likely_path."
            )
        return tables.breaks(self, self._index)

    @cached_property
    def degenerate(self) -> tuple[Finding, ...]:
        """What is wrong with the regimes; empty if nothing is.

        A finding is of a regime on the variance floor, of a handful of dates, with nearly collinear
        series, or made of tied values. Each has a `regime`, a `reason` and `dates`.
        """
        return find_degenerate(self)

    @cached_property
    def peaks(self) -> tuple["Fit", ...]:
        """The other distinct peaks that `fit` found, highest first, each as a fit."""
        return tuple(Fit(self.model, p, self.sample, done) for p, done in self.lower_peaks)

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
        return self._by_series(shocks[np.arange(len(states)), states])

    @property
    def standard_errors(self) -> pd.Series:
        """From the observed information; NaN on a bound or when it is singular (see `notes`)."""
        return self.to_frame()["se"]

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions: no convergence, a degenerate regime, a bound, missing standard errors."""
        return tables.notes(self)

    def to_frame(self, errors: str = "hessian") -> pd.DataFrame:
        """A row for each parameter, the whole transition matrix included: `estimate` and `se`.

        `errors` is "hessian", for the observed information, or "sandwich", for standard errors
        that allow for a wrong error law.
        """
        robust = check_choice("errors", errors, ("hessian", "sandwich")) == "sandwich"
        return tables.estimates(self, (self._sandwich if robust else self.covariance).matrix)

    def summary(self, errors: str = "hessian") -> Summary:
        """The fit, its estimates, its regimes and any cautions. `errors` is as for `to_frame`."""
        return tables.summary(self, errors)

    def diagnostics(self, lags: int | None = None, **options: Any) -> Any:
        """Tests of the one-step forecast residuals: autocorrelation, ARCH and the error law.

        The arguments are those of `regimetest.models.diagnostics.diagnose`.
        """
        from regimetest.models.diagnostics import diagnose

        return diagnose(self, lags, **options)

    def impulse_responses(self, steps: int = 20, **options: Any) -> Any:
        """Responses to a shock in each regime, with the regime held and with the chain moving.

        The arguments are those of `regimetest.models.impulse.impulse_responses`.
        """
        from regimetest.models.impulse import impulse_responses

        return impulse_responses(self, steps, **options)

    def plot(
        self,
        recessions: Any = None,
        *,
        kind: str = "smoothed",
        units: Any = None,
        regime: int | Sequence[int] | None = None,
        ax: Any = None,
    ) -> "Figure":
        """A figure of the series and each regime's "smoothed" or "filtered" probability.

        `recessions` is a 0/1 Series on dates, to shade. `units` labels the series' axis. `regime`
        picks the regimes to draw; of two, the default is the rarer. `ax` is an Axes for the
        probabilities alone, or a sequence with one for each series and each regime drawn.
        """
        from regimetest.report import style
        from regimetest.report.regimes import plot_regimes

        check_choice("kind", kind, ("smoothed", "filtered"))
        data = pd.DataFrame(self.sample.y, self.sample.index, list(self.sample.names))
        shown = None if regime is None else style.chosen(regime, self.regimes)
        return plot_regimes(
            data,
            getattr(self, kind),
            recessions,
            kind,
            units=units,
            names=self.regime_names,
            shown=shown,
            ax=ax,
        )

    def plot_transitions(
        self, recessions: Any = None, *, regime: int | Sequence[int] | None = None, ax: Any = None
    ) -> "Figure":
        """A figure of the driven transition probabilities and expected durations, by date.

        `ax` has two Axes for each regime drawn.
        """
        from regimetest.report import style
        from regimetest.report.regimes import plot_driven

        if self.params.transition_slopes is None:
            raise ValueError(
                "The transition probabilities are constant: see params.transition, or fit two or "
                "more regimes with transition_exog."
            )
        moves, spells = self.transition_probabilities, self.expected_durations
        shown = style.chosen(regime, self.regimes)
        return plot_driven(moves, spells, recessions, names=self.regime_names, shown=shown, ax=ax)

    def simulate(self, nobs: int | None = None, exog: Any = None, **options: Any) -> Simulation:
        """`model.simulate` at these parameters.

        By default the series has the data's length, regressors and drivers. It has the data's gaps
        too, unless `nobs` is given.
        """
        sample = self.sample
        length = len(sample.y) if nobs is None else nobs
        if length == len(sample.y):
            if exog is None and sample.exog_names:
                exog = filled(sample).exog
            if options.get("transition_exog") is None and sample.transition_names:
                options["transition_exog"] = sample.transition_exog
        self._check_columns(exog=exog, transition_exog=options.get("transition_exog"))
        drawn = simulate(self.model.family, self.params, length, exog, **options)
        if nobs is not None:
            return drawn
        return replace(
            drawn, y=np.where(np.isnan(sample.y).reshape(drawn.y.shape), np.nan, drawn.y)
        )

    def apply(self, y: Any, exog: Any = None, *, transition_exog: Any = None) -> "Fit":
        """Filter other data, such as a longer sample, with these parameters and no new fit."""
        sample = self.model.family.read(y, exog, transition_exog)[1]
        self.model.family.check_on(sample, self.params)
        self._check_columns(y=y, exog=exog, transition_exog=transition_exog)
        return Fit(self.model, self.params, sample, self.converged, estimated=False)

    def forecast(
        self,
        steps: int,
        exog: Any = None,
        *,
        transition_exog: Any = None,
        coverage: Any = (0.5, 0.8, 0.95),
        n_sim: int = 20_000,
        rng: Any = 0,
    ) -> Any:
        """Regime probabilities, means, variances and intervals for the next `steps` dates.

        `exog` and `transition_exog` hold the regressors and drivers of those dates. Moments are
        exact; the intervals, one for each `coverage`, are quantiles of `n_sim` simulated paths. The
        parameters are taken as known.
        """
        from regimetest.models.forecast import forecast

        return forecast(self, steps, exog, transition_exog, coverage=coverage, n_sim=n_sim, rng=rng)

    def risk(self, level: float = 0.01, steps: int = 1, **options: Any) -> "Risk":
        """Value at risk and expected shortfall of the sum of the next `steps` values.

        The arguments are those of `regimetest.models.risk.risk`.
        """
        from regimetest.models.risk import risk

        return risk(self, level, steps, **options)

    @cached_property
    def slots(self) -> list[Slot]:
        """The free parameters."""
        return self.model.family.slots(self.sample, self.params)

    @cached_property
    def covariance(self) -> Covariance:
        """Of the `slots`, from the curvature of the objective."""
        return self._covariance()

    @property
    def history(self) -> Array:
        """The filtered law of the last regimes that the future depends on, newest axis first."""
        depth = max(self.model.family.depth, 1)
        last = np.exp(self._forward[1][-1]).reshape((self.regimes,) * (depth + 1))
        return last.sum(axis=-1) / last.sum()

    @cached_property
    def _sandwich(self) -> Covariance:
        return self._covariance(by_date=lambda p: self.model.family.filter(self.sample, p)[0])

    def _covariance(self, **options: Any) -> Covariance:
        if not self.estimated:
            return Covariance(*np.full((2, len(self.slots), len(self.slots)), np.nan))
        family, sample = self.model.family, self.sample

        def objectives(many: Any) -> Array:
            return family.logliks(sample, many) + [family.penalty(sample, p) for p in many]

        natural, working = (
            partial(family.from_working, sample),
            family.to_working(sample, self.params),
        )
        return covariance(objectives, natural, working, self.slots, **options)

    @cached_property
    def _forward(self) -> tuple[Array, Array]:
        return self.model.family.filter(self.sample, self.params)

    @cached_property
    def _likeliest_states(self) -> Any:
        return self.model.family.filter(self.sample, self.params, viterbi)

    @property
    def _moves(self) -> Array:
        family = self.model.family
        return family.chain.matrices(self.params, self.sample.transition_exog[family.lags :])

    def _check_columns(self, **given: Any) -> None:
        sample = self.sample
        fitted = {"y": sample.names, "exog": sample.exog_names}
        for what, data in given.items():
            old, table = list(fitted.get(what, sample.transition_names)), as_pandas(data)
            new = [str(name) for name in table.columns] if isinstance(table, pd.DataFrame) else old
            if new != old and set(new) == set(old):
                raise ValueError(f"{what}'s columns must be in the fitted order, {old}.")

    @property
    def _index(self) -> pd.Index:
        return self.sample.index[self.model.family.lags :]

    @property
    def _labels(self) -> pd.Index:
        return pd.RangeIndex(self.regimes, name="regime")

    def _by_regime(self, states: Array) -> pd.DataFrame:
        totals = states.reshape(len(states), self.regimes, -1).sum(axis=2)
        return pd.DataFrame(totals / totals.sum(axis=1, keepdims=True), self._index, self._labels)

    def _by_series(self, values: Array) -> pd.Series | pd.DataFrame:
        values = np.where(self.model.family.used(self.sample)[:, None], values, np.nan)
        frame = pd.DataFrame(values, self._index, list(self.sample.names))
        return frame.iloc[:, 0] if frame.shape[1] == 1 else frame
