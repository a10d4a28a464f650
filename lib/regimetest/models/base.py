"""What users call on a model of any family. The work is done by `model.family`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from math import prod
from numbers import Integral
from typing import Any, Self, TypeVar

from regimetest.base.arguments import check_choice, check_float, check_int
from regimetest.base.inputs import Sample, read_table
from regimetest.base.montecarlo import Streams
from regimetest.models.degenerate import warn_if_degenerate
from regimetest.models.family import BURN_IN, Family
from regimetest.models.fit import Fit
from regimetest.models.new_data import warn_of_left_out
from regimetest.models.params import Params
from regimetest.models.restrictions import check_fixed, check_tied
from regimetest.models.simulation import Simulation, simulate

FLOOR = 0.01

AnyModel = TypeVar("AnyModel", bound="Model")


class Default(float):
    """A number that the user did not choose, so that it can follow the other options."""


def with_options(model: AnyModel, **options: Any) -> AnyModel:
    """`dataclasses.replace`, for the `Options` that are fields only of a model's own class."""
    return replace(model, **options)


class Options:
    """What a model may have as options, with their values in one that has not."""

    penalty: float = 0.0
    transitions: Any = "free"
    fixed: Any = ()
    tied: Any = ()
    chains: str | None = None
    # These two are set from the data and the number of regimes, in the model that a fit holds.
    sizes: tuple[int, ...] = ()  # each chain's number of regimes
    columns: tuple[tuple[str, ...], ...] = ()  # the names of the series, and of the regressors


@dataclass(frozen=True, kw_only=True, repr=False)
class Model(Options, ABC):
    """A Markov-switching model, all but its number of regimes."""

    variance_floor: float = Default(FLOOR)
    min_transition: float = 0.0
    n_starts: int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.variance_floor, Default):
            self._set("variance_floor", Default(self._usual_floor))
        else:
            self._set("variance_floor", check_float("variance_floor", self.variance_floor, 0, 1))
        least = check_float("min_transition", self.min_transition, 0, 0.5, closed=True)
        self._set("min_transition", least)
        if self.n_starts is not None:
            self._set("n_starts", check_int("n_starts", self.n_starts, 1))
        self._set("fixed", check_fixed(self.fixed))
        self._set("tied", check_tied(self.tied))
        self._set("sizes", tuple(self.sizes))
        self._set("columns", tuple(map(tuple, self.columns)))

    def __repr__(self) -> str:
        shown = [f for f in fields(self) if not f.kw_only]
        usual = {f.name: f.default for f in fields(self)} | {"variance_floor": self._usual_floor}
        shown += [f for f in fields(self) if f.kw_only and getattr(self, f.name) != usual[f.name]]
        values = vars(self) | {"fixed": dict(self.fixed), "tied": list(self.tied)}
        arguments = ", ".join(f"{f.name}={values[f.name]!r}" for f in shown if f.repr)
        return f"{type(self).__name__}({arguments})"

    @property
    @abstractmethod
    def family(self) -> Family:
        """The equation, chain and error law, through which tests and studies use the model."""

    def sized(self, regimes: int | Sequence[int]) -> tuple[Self, int]:
        """The model with a number of regimes for each of its `chains`, and their joint number."""
        if not self.chains:
            if isinstance(regimes, tuple | list):
                raise ValueError(
                    f"regimes={regimes} is for several chains. Give one number, or give the model "
                    "chains='by_part' or 'by_series'."
                )
            return self, check_int("regimes", regimes, 1)
        if not isinstance(regimes, tuple | list):
            count, chain = check_int("regimes", regimes, 1), self.family.chain
            if self.sizes and count == len(chain.labels(count)):
                return self, count
            if not chain.names:
                raise ValueError("Give a number of regimes for each series, such as (2, 2).")
            regimes = [count] * len(chain.names)
        model = with_options(self, sizes=tuple(check_int("regimes", size, 1) for size in regimes))
        return model, len(model.family.chain.labels(0))

    def fit(
        self,
        y: Any,
        regimes: int | Sequence[int] = 2,
        exog: Any = None,
        *,
        transition_exog: Any = None,
        method: str = "both",
        start: Params | Sequence[Params] | None = None,
        n_starts: int | None = None,
        rng: Any = None,
    ) -> Fit:
        """Maximise the likelihood, with the model's penalty if it has one, from many starts.

        The likelihood conditions on the first lags and starts the chain in its long run,
        or a forward one in regime 0.

        Parameters
        ----------
        y : Series, DataFrame, array or list, shape (T,) or (T, q)
            Empty rows at the ends are trimmed.
        regimes : int, or a tuple of them
            1 is the model without switching. A model with `chains` takes a number for each chain,
            or one for them all.
        exog : shape (T,) or (T, k), optional
            Regressors, without a constant.
        transition_exog : shape (T,) or (T, k), optional
            Drivers of the transition probabilities, without a constant. Row t drives the move into
            date t, by a multinomial logit (Filardo, 1994).
        method : {"both", "em", "direct"}
            EM and then a quasi-Newton maximisation of the exact likelihood, or either alone.
            GARCH, and models with `fixed`, `tied` or `chains`, have no EM steps.
            With `transition_exog`, "em" also finishes by quasi-Newton steps: slopes have no M-step.
        start : parameters, or a list of them, optional
            Climb from these alone; add `n_starts` to try random starts as well.
        n_starts : int, optional
            Random starts for each number of regimes up to `regimes`. The default is some hundreds.
        rng : int, Generator or None

        Returns
        -------
        Fit

        Warns
        -----
        DegenerateWarning
            If the highest peak has a regime on the variance floor, of a handful of dates, with
            nearly collinear series or made of tied values. `Fit.peaks` has the other peaks.
        """
        check_choice("method", method, self.family.methods)
        if n_starts is not None:
            n_starts = check_int("n_starts", n_starts, 1)
        if self.chains == "by_series" and isinstance(regimes, Integral):
            q = read_table(y, "y")[0].shape[1]
            regimes = regimes if len(self.sizes) == q else [int(regimes)] * q
        model, count = self.sized(regimes)
        model.family.chain.check_regimes(count)
        model, sample = model.family.prepare(y, exog, count, transition_exog)
        warn_of_left_out(y, sample)
        fit = model.fit_sample(sample, count, start, n_starts, rng, method=method)
        warn_if_degenerate(fit)
        return fit

    def fit_sample(
        self,
        sample: Sample,
        regimes: int,
        start: Params | Sequence[Params] | None = None,
        n_starts: int | None = None,
        rng: Any = None,
        *,
        method: str = "both",
    ) -> Fit:
        """`fit` without its warnings, on the model and sample that `family.prepare` gives."""
        given = list(start) if isinstance(start, Sequence) else [] if start is None else [start]
        for i, params in enumerate(given):
            self.family.own_check(params, sample.y.shape[1], sample.exog.shape[1])
            if params.regimes != regimes:
                raise ValueError(f"start has {params.regimes} regimes, but regimes={regimes}.")
            given[i] = self.family.chain.driven(params, sample.transition_exog)
            self.family.check_on(sample, given[i])
        count = 0 if given and n_starts is None else n_starts
        best, *others = self.family.estimate(sample, regimes, method, given, count, Streams(rng))
        return Fit(self, best[0], sample, best[1], lower_peaks=tuple(others))

    def loglik(
        self, y: Any, params: Params, exog: Any = None, *, transition_exog: Any = None
    ) -> float:
        """The exact log-likelihood of `y` at `params`, given its first lags, with no penalty."""
        return self._at(params, y, exog, transition_exog).loglik

    def filter(
        self, y: Any, params: Params, exog: Any = None, *, transition_exog: Any = None
    ) -> Fit:
        """A fit at given parameters, with its probabilities, forecasts and plots.

        Nothing is estimated, so it has no standard errors.

        Examples
        --------
        >>> import regimetest as rt
        >>> params = rt.ARParams([0, 5], transition=[[0.9, 0.1], [0.1, 0.9]])
        >>> rt.SwitchingAR(0).filter([0.1, -0.3, 5.2, 4.6], params).most_likely_path.tolist()
        [0, 0, 1, 1]
        """
        fit = self._at(params, y, exog, transition_exog)
        warn_of_left_out(y, fit.sample)
        return fit

    def _at(self, params: Params, y: Any, exog: Any, transition_exog: Any) -> Fit:
        model, sample = self.family.read(y, exog, transition_exog)
        model = model._suited(params, sample.exog.shape[1])
        model.family.own_count(sample, 1)
        shape = getattr(params, "regimes", 1), sample.y.shape[1], sample.exog.shape[1]
        model.family.check_restrictions(*shape)
        model.family.check_on(sample, params)
        model.family.chain.check_regimes(params.regimes)
        return Fit(model, params, sample, True, estimated=False)

    def simulate(
        self,
        params: Params,
        nobs: int,
        exog: Any = None,
        *,
        transition_exog: Any = None,
        burn_in: int = BURN_IN,
        shocks: Any = None,
        regimes: Any = None,
        initial_regime: int | None = None,
        rng: Any = None,
    ) -> Simulation:
        """Draw a series.

        Parameters
        ----------
        params
            Given, or a fit's `params`.
        nobs : int
        exog, transition_exog : shape (nobs,) or (nobs, k), optional
        burn_in : int
            Dates drawn first and dropped; regressors stay at their first row meanwhile. A process
            with a unit or explosive root has no long run, so it skips them.
        shocks : array, "normal", ("t", df) or function, optional
            Errors of unit variance, by default from the model's own law. An array has `nobs` rows
            (the burn-in is then drawn at random) or ``burn_in + nobs``. A function is called as
            ``shocks(rng, (rows, q))``.
        regimes : array of int, shape (nobs,), optional
            A regime path to follow instead of drawing one.
        initial_regime : int, optional
            The regime of the burn-in and the first date. By default the chain starts as in `fit`.
        rng : int, Generator or None

        Returns
        -------
        Simulation
            With `y` and `regimes`.
        """
        model = self._suited(params, 0 if exog is None else read_table(exog, "exog")[0].shape[1])
        model.family.chain.check_regimes(getattr(params, "regimes", 1))
        return simulate(
            model.family,
            params,
            nobs,
            exog,
            transition_exog=transition_exog,
            burn_in=burn_in,
            shocks=shocks,
            regimes=regimes,
            initial_regime=initial_regime,
            rng=rng,
        )

    def _suited(self, params: Params, k: int) -> "Model":
        """The model with the sizes of chains that `params` have, for k regressors."""
        if not self.chains:
            return self
        q, M = with_options(self, sizes=()).family.own_check(params, None, k), params.regimes
        count = q if self.chains == "by_series" else 2
        ways = sorted(product([n for n in range(1, M + 1) if M % n == 0], repeat=count), key=max)
        errors = []
        for sizes in [self.sizes, *ways] if self.sizes else ways:
            if (max if self.transitions == "shared" else prod)(sizes) == M:
                try:
                    (model := with_options(self, sizes=sizes)).family.check(params, None, k)
                    return model
                except ValueError as error:
                    errors.append(error)
        raise errors[0]

    @property
    def _usual_floor(self) -> float:
        return FLOOR

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)
