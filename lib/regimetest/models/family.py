"""The working side of a model, `model.family`: all that a fit, a test or a study asks of it.

A family is an equation for y, with a `chain` and an error `law` that it does not look into. In the
shapes, B counts series in a batch, T dates with the lags, n dates without, q series, k regressors
and M regimes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from regimetest.base.inputs import Array, Sample, check_estimable, read_sample, warn_if_levels
from regimetest.base.montecarlo import Streams
from regimetest.kernels.filter import forward
from regimetest.models.chain import Chain
from regimetest.models.laws import Law
from regimetest.models.markov import Path, check_memory
from regimetest.models.params import Params, Slot

BURN_IN = 100


class Densities(NamedTuple):
    """For each date and each of the M ** (depth + 1) recent regime sequences, newest first."""

    log: Array  # (n, sequences)
    errors: Array  # (n, sequences, q): y less its conditional mean
    shocks: Array  # (n, sequences, q): the errors, scaled to unit covariance


class Estimates(NamedTuple):
    """Fits of a batch with 1, 2, ... M regimes; column m - 1 belongs to m regimes."""

    objective: Array  # (B, M): log-likelihood plus any penalty; NaN where a series failed
    converged: Array  # (B, M)
    params: Callable[[int, int], Any]  # (series, regimes) to its Params, regimes in order


class Family(ABC):
    """An equation, a chain and an error law."""

    lags: int  # first observations that the likelihood conditions on
    depth = 0  # past regimes that an observation's density depends on
    law = Law()
    methods: tuple[str, ...] = ("both", "em", "direct")

    def __init__(self, model: Any) -> None:
        self.model, self.chain = model, Chain(model.min_transition)

    def prepare(self, y: Any, exog: Any, regimes: int) -> tuple[Any, Sample]:
        """The model bound to checked data, on which up to `regimes` regimes can be fitted."""
        sample = read_sample(y, exog)
        model = self.bind(sample.exog_names)
        (length, q), k = sample.y.shape, sample.exog.shape[1]
        count = model.family.count_params(sample, regimes)
        check_estimable(sample, self.lags, count // q + 2 + k * (q > 1))
        check_memory(regimes, self.depth, length - self.lags)
        warn_if_levels(sample)
        return model, sample

    def count_params(self, sample: Sample, regimes: int) -> int:
        """The number of free parameters."""
        return self.chain.count(regimes) + self.law.count + self.own_count(sample, regimes)

    def check(self, params: Any, q: int | None = None, k: int = 0) -> int:
        """Refuse parameters that do not suit the model and data; give their number of series."""
        q = self.own_check(params, q, k)
        self.law.check(params)
        return q

    def check_on(self, sample: Sample, params: Params) -> None:
        """Refuse parameters that cannot be evaluated on `sample`."""
        self.check(params, sample.y.shape[1], sample.exog.shape[1])
        if len(sample.y) <= self.lags:
            raise ValueError(f"y is too short: it needs more than {self.lags} observations.")
        check_memory(params.regimes, self.depth, len(sample.y) - self.lags)

    def slots(self, sample: Sample, params: Params) -> list[Slot]:
        """The free parameters: the equation's, the law's, then the chain's."""
        return self.own_slots(sample, params) + self.law.slots(params) + self.chain.slots(params)

    def admits(self, sample: Sample, params: Params, estimate: Params) -> bool:
        """Whether a maximised test may move from `estimate` to `params`."""
        return self.chain.admits(params) and self.own_admits(sample, params, estimate)

    def filter(self, sample: Sample, params: Params, kernel: Any = forward) -> Any:
        """Each date's log-likelihood (n,), and the log filtered chances of the filter's states."""
        log = self.densities(sample, params).log
        return kernel(*self.chain.filter_inputs(params, log, max(self.depth, 1)))

    def replicate(
        self, sample: Sample, params: Params, uniforms: Array, shocks: Array, regressors: Any = None
    ) -> tuple[Array, Array]:
        """Series (B, T, q) like `sample`, and their regressors (B or 1, T, k), from fixed numbers.

        `uniforms` is (B, BURN_IN + T), and `shocks` has a last axis for the series. With
        `regressors` it has one for each simulated regressor too, and the series start at the
        observed first values.
        """
        path, exog = self.chain.paths(params, uniforms), sample.exog
        with np.errstate(over="ignore", invalid="ignore"):  # an explosion is a failed draw
            if regressors is None:
                return self.generate(params, path, shocks, exog, BURN_IN), exog[None]
            path, shocks = path[:, BURN_IN:], shocks[:, BURN_IN:]
            return self.generate_jointly(params, path, shocks, sample, regressors)

    # A family may replace these.

    def bind(self, exog_names: tuple[str, ...]) -> Any:
        """The same model, with any regressors that it names turned into column numbers."""
        return self.model

    def logliks(self, sample: Sample, many: Sequence[Params]) -> Array:
        """The log-likelihood at each of `many`, for standard errors."""
        return np.array([self.filter(sample, p)[0].sum() for p in many])

    def to_working(self, sample: Sample, params: Any) -> Any:
        """The parameters with constants that do not depend on the data's origin, in the same class.

        Curvatures are measured, and maximised tests move, in these.
        """
        return params

    def from_working(self, sample: Sample, working: Any) -> Any:
        """The inverse of `_to_working`."""
        return working

    def starts_at_rest(self, sample: Sample, params: Any) -> bool:
        """Whether the data's first values could come from the long run of `params`."""
        return True

    def generate_jointly(
        self, params: Any, path: Path, shocks: Array, sample: Sample, regressors: Any
    ) -> tuple[Array, Array]:
        """Series (B, T, q) from the observed first values, with their regressors (B, T, k)."""
        raise ValueError(f"{type(self.model).__name__} cannot simulate regressors.")

    # A family must supply these.

    @abstractmethod
    def own_count(self, sample: Sample, regimes: int) -> int:
        """Free parameters of the equation. Raises if the family cannot take such data."""

    @abstractmethod
    def own_check(self, params: Any, q: int | None, k: int) -> int:
        """Refuse parameters that do not suit the model and data; give their number of series."""

    @abstractmethod
    def densities(self, sample: Sample, params: Any) -> Densities:
        """What the plain filter needs."""

    @abstractmethod
    def own_slots(self, sample: Sample, params: Any) -> list[Slot]:
        """The free parameters of the equation."""

    @abstractmethod
    def own_admits(self, sample: Sample, params: Any, estimate: Any) -> bool:
        """Whether a maximised test may move from `estimate` to `params`."""

    @abstractmethod
    def search(self, y: Array, exog: Array, regimes: int) -> Estimates:
        """The tests' search, on y (B, T, q) and exog (B or 1, T, k).

        A row must be a fixed function of its own series: no random numbers, and the same bits in
        any batch. It must not raise on a bad series, nor hold the GIL for long.
        """

    @abstractmethod
    def estimate(
        self,
        sample: Sample,
        regimes: int,
        method: str,
        given: list[Any],
        n_starts: int | None,
        streams: Streams,
    ) -> tuple[Any, bool]:
        """The thorough search behind `fit`: the best parameters, and whether they converged."""

    @abstractmethod
    def generate(self, params: Any, path: Path, shocks: Array, exog: Array, burn_in: int) -> Array:
        """Series (B, T, q) from path (B, burn_in + T), shocks (B, burn_in + T, q), exog (T, k)."""

    @abstractmethod
    def forecast_moments(
        self, sample: Sample, params: Any, history: Array, exog: Array
    ) -> tuple[Array, Array]:
        """Exact means (h, q) and covariances (h, q, q) at the dates of exog (h, k).

        `history` is the filtered law of the last max(depth, 1) regimes: an axis each, newest first.
        """

    @abstractmethod
    def forecast_paths(
        self, sample: Sample, params: Any, past: Path, path: Path, shocks: Array, exog: Array
    ) -> Array:
        """Continuations (B, h, q), from those last regimes, path (B, h) and shocks (B, h, q)."""
