"""A fitted model of any family."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regimetest.base.inputs import Array, Sample
from regimetest.base.parallel import cached_property
from regimetest.base.summary import Reportable, Summary
from regimetest.kernels.filter import smooth, viterbi
from regimetest.models import inference, labels, marginals, new_data, tables
from regimetest.models.degenerate import Finding, find_degenerate
from regimetest.models.family import filled
from regimetest.models.params import Slot
from regimetest.models.simulation import Simulation, simulate
from regimetest.models.standard_errors import Covariance, covariance_of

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
        False after `apply` and `model.filter`: the parameters do not come from these data.
    lower_peaks : tuple of (params, converged)
        What `peaks` is made from.
    carried : int
        After `apply` to later dates, the first rows of `sample`, which are the earlier data. They
        set the chain and the lags, and are left out of the likelihood and of every series.
    data_notes : tuple of str
        What `apply` has to say of the new data; part of `notes`.
    """

    model: "Model"
    params: Any
    sample: Sample
    converged: bool
    estimated: bool = True
    lower_peaks: tuple[tuple[Any, bool], ...] = ()
    carried: int = 0
    data_notes: tuple[str, ...] = ()

    @property
    def regimes(self) -> int:
        """The number of regimes."""
        return self.params.regimes

    @property
    def regime_names(self) -> list[str]:
        """Each regime, by what sets it apart in the fit: 'Regime 0 (low mean, volatile)'."""
        return labels.regime_names(self)

    @property
    def chains(self) -> dict[str, marginals.Marginal]:
        """For a model with `chains`, each by name, with its own probabilities, path and plot.

        The fit's own regimes are then the joint ones, with the last chain's running fastest.
        """
        names = self.model.family.chain.names
        return {name: marginals.Marginal(self, number) for number, name in enumerate(names)}

    @property
    def nobs(self) -> int:
        """Observations in the likelihood: all but the first lags and any gaps."""
        return int(self._own(self.model.family.used(self.sample)).sum())

    @property
    def n_params(self) -> int:
        """The number of free parameters."""
        return self.model.family.count_params(self.sample, self.regimes)

    @property
    def loglik(self) -> float:
        """The exact log-likelihood, with no penalty."""
        return float(self._own(self._forward[0]).sum())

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
        return pd.Series(
            self._own(self._likeliest_states) // per_regime, self._index, name="regime"
        )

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
        return tables.breaks(self)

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
        table = inference.named(self, errors)
        return pd.DataFrame({"estimate": table.estimates, "se": table.errors})

    def cov_params(self, errors: str = "hessian") -> pd.DataFrame:
        """The covariance of the estimates in `to_frame`: 0 for a fixed one, NaN on a bound."""
        return inference.named(self, errors).covariance

    def conf_int(self, coverage: float = 0.95, errors: str = "hessian") -> pd.DataFrame:
        """`lower` and `upper` for each parameter; NaN where there is no standard error.

        The intervals are symmetric in the log odds of a probability, and in the logarithm of a
        variance, so they stay in range. Those of GARCH coefficients are cut off at their bounds.
        """
        return inference.conf_int(inference.named(self, errors), coverage)

    def wald_test(
        self, function: inference.Restrictions, errors: str = "hessian"
    ) -> inference.WaldTest:
        r"""Test that a function of the parameters, or each of several, is zero.

        .. math:: W = f' (G V G')^{-1} f, \qquad G = \partial f / \partial \theta'

        `function` takes a mapping from the names in `to_frame`, and gives a number, a list or a
        dict. W is not chi-squared if an estimate or the null is on a bound, or if the null makes
        two regimes the same. The p-value is then NaN, with a warning: use `lr_test`.

        Examples
        --------
        >>> import regimetest as rt
        >>> fit = rt.SwitchingAR(lags=1).fit(rt.datasets.load("hamilton_gnp"), regimes=1)
        >>> long_run = fit.wald_test(lambda p: 1 / (1 - p["ar[lag 1]"]) - 1)
        >>> round(long_run.estimate, 2), round(long_run.se, 2)
        (0.51, 0.18)
        """
        return inference.wald_test(self, function, errors)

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
        Several chains are drawn each by itself, unless `regime` picks among their joint regimes.
        """
        moving = [chain for chain in self.chains.values() if chain.regimes > 1]
        chains = moving if moving and regime is None else [self]
        return marginals.plot(self, chains, recessions, kind, units, regime, ax)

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
        sample, own = self.sample, slice(self.carried, None)
        length = len(sample.y[own]) if nobs is None else nobs
        if length == len(sample.y[own]):
            if exog is None and sample.exog_names:
                exog = filled(sample).exog[own]
            if options.get("transition_exog") is None and sample.transition_names:
                options["transition_exog"] = sample.transition_exog[own]
        new_data.check_columns(sample, exog=exog, transition_exog=options.get("transition_exog"))
        drawn = simulate(self.model.family, self.params, length, exog, **options)
        if nobs is not None:
            return drawn
        return replace(
            drawn, y=np.where(np.isnan(sample.y[own]).reshape(drawn.y.shape), np.nan, drawn.y)
        )

    def apply(self, y: Any, exog: Any = None, *, transition_exog: Any = None) -> "Fit":
        """Filter other data with these parameters, and no new fit.

        If the dates follow the sample's, or overlap its end with the same values, the chain and
        the lags carry on, and the result covers every new date. Otherwise the filter starts afresh,
        and `notes` says why. Last rows that lack a series or a regressor are named in a warning.
        """
        sample, carried, notes = new_data.prepare(self, y, exog, transition_exog)
        return Fit(self.model, self.params, sample, self.converged, False, (), carried, notes)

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
        return covariance_of(self)

    @property
    def history(self) -> Array:
        """The filtered law of the last regimes that the future depends on, newest axis first."""
        depth = max(self.model.family.depth, 1)
        last = np.exp(self._forward[1][-1]).reshape((self.regimes,) * (depth + 1))
        return last.sum(axis=-1) / last.sum()

    @cached_property
    def _sandwich(self) -> Covariance:
        return covariance_of(self, robust=True)

    @cached_property
    def _forward(self) -> tuple[Array, Array]:
        return self.model.family.filter(self.sample, self.params)

    @cached_property
    def _likeliest_states(self) -> Any:
        return self.model.family.filter(self.sample, self.params, viterbi)

    @property
    def _moves(self) -> Array:
        family = self.model.family
        return family.chain.matrices(self.params, self._own(self.sample.transition_exog))

    @property
    def _index(self) -> pd.Index:
        return self.sample.index[max(self.model.family.lags, self.carried) :]

    def _own(self, values: NDArray[Any]) -> NDArray[Any]:
        """The rows of `values`, which end with the sample, at the dates that this fit reports."""
        return values[len(values) - len(self._index) :]

    @property
    def _labels(self) -> pd.Index:
        return pd.RangeIndex(self.regimes, name="regime")

    def _by_regime(self, states: Array) -> pd.DataFrame:
        totals = self._own(states.reshape(len(states), self.regimes, -1).sum(axis=2))
        return pd.DataFrame(totals / totals.sum(axis=1, keepdims=True), self._index, self._labels)

    def _by_series(self, values: Array) -> pd.Series | pd.DataFrame:
        values = np.where(self.model.family.used(self.sample)[:, None], values, np.nan)
        frame = pd.DataFrame(self._own(values), self._index, list(self.sample.names))
        return frame.iloc[:, 0] if frame.shape[1] == 1 else frame
