"""The working side of a model, `model.family`: all that a fit, a test or a study asks of it.

A family is an equation for y, with a `chain` and an error `law` that it does not look into. In the
shapes, B counts series in a batch, T dates with the lags, n dates without, q series, k regressors
and M regimes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from regimetest.base.inputs import Array, Sample, check_estimable, read_sample, warn_if_levels
from regimetest.base.montecarlo import Streams
from regimetest.kernels.filter import forward, smooth
from regimetest.models.chain import BURN_IN as BURN_IN
from regimetest.models.chain import Chain
from regimetest.models.laws import Law
from regimetest.models.markov import Path, check_memory
from regimetest.models.params import Params, Slot
from regimetest.models.restrictions import Restrictions

if TYPE_CHECKING:
    from regimetest.models.engine.emission import Emission

Names = tuple[str, ...]
MAX_PEAKS = 20  # that a fit keeps


class Densities(NamedTuple):
    """For each date and each of the M ** (depth + 1) recent regime sequences, newest first."""

    log: Array  # (n, sequences); NaN at a gap, as the others may be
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
    missing = "raise"
    methods: tuple[str, ...] = ("both", "direct")
    engine = True  # whether `search` and `estimate` are the engine's

    def __init__(self, model: Any) -> None:
        self.model, self.chain = model, Chain(model.min_transition)

    def read(self, y: Any, exog: Any = None, transition_exog: Any = None) -> tuple[Any, Sample]:
        """The model bound to the data's columns, and the data, with any gaps that it skips."""
        sample = read_sample(y, exog, transition_exog=transition_exog, missing=self.missing)
        model = self.bind(sample.exog_names)
        if model.fixed or model.tied or model.chains:  # their names come from the data
            model = replace(model, columns=(sample.names, sample.exog_names))
        return model, sample

    def prepare(
        self, y: Any, exog: Any, regimes: int, transition_exog: Any = None
    ) -> tuple[Any, Sample]:
        """`read`, for data on which up to `regimes` regimes can be fitted."""
        model, sample = self.read(y, exog, transition_exog)
        (length, q), k = sample.y.shape, sample.exog.shape[1]
        if regimes > 1:
            self.chain.check_regimes(regimes, at_most=True)
        model.family.own_count(sample, regimes)
        model.family.check_restrictions(regimes, q, k)
        count = model.family.count_params(sample, regimes)
        check_estimable(sample, self.lags, count // q + 2 + k * (q > 1))
        check_memory(regimes, self.depth, length - self.lags)
        warn_if_levels(sample)
        return model, sample

    def count_params(self, sample: Sample, regimes: int) -> int:
        """The number of free parameters."""
        chain = self.chain.count(regimes, sample.transition_exog.shape[1])
        count = chain + self.law.count + self.own_count(sample, regimes)
        if not self.restricted:
            return count
        shape = regimes, sample.y.shape[1], sample.exog.shape[1]
        return count - self.restrictions(*shape).lost(self.named(*shape))

    @property
    def restricted(self) -> bool:
        """Whether any parameter is fixed or tied."""
        return bool(self.model.fixed or self.model.tied)

    def named(self, regimes: int, q: int, k: int) -> list[Slot]:
        """Every parameter with a name, on any data of q series and k regressors."""
        series, regressors = self.model.columns or (_numbered("y", q), _numbered("x", k))
        df = [Slot("df", "df", (0,), lower=2.0)] * self.law.count
        return [*self.own_names(regimes, series, regressors), *df, *self.chain.moves(regimes)]

    def restrictions(self, regimes: int, q: int, k: int, strict: bool = False) -> Restrictions:
        """The model's `fixed` and `tied`; see `Restrictions.on`."""
        named = self.named(regimes, q, k) if self.restricted else []
        return Restrictions.on(named, self.model.fixed, self.model.tied, strict)

    def check_restrictions(self, regimes: int, q: int, k: int) -> None:
        """Refuse a name that the model lacks, or restrictions that cannot be met."""
        if self.restricted:
            self.chain.count(regimes)
            self.restrictions(regimes, q, k, strict=True).check(
                self.named(regimes, q, k), self.chain, bool(self.model.penalty)
            )

    def check(self, params: Any, q: int | None = None, k: int = 0, drivers: int = 0) -> int:
        """Refuse parameters that do not suit the model and data; give their number of series."""
        q = self.own_check(params, q, k)
        self.law.check(params)
        self.chain.check(params, drivers)
        if self.restricted or self.model.chains:
            shape = params.regimes, q, k
            if broken := self.restrictions(*shape).broken(self.named(*shape), params):
                raise ValueError(f"The parameters do not suit the model: {broken}.")
        return q

    def check_on(self, sample: Sample, params: Params) -> None:
        """Refuse parameters that cannot be evaluated on `sample`."""
        self.own_count(sample, 1)
        self.check(params, *(a.shape[1] for a in (sample.y, sample.exog, sample.transition_exog)))
        if len(sample.y) <= self.lags or not self.used(sample).any():
            raise ValueError(
                f"y is too short: it needs more than {self.lags} observations in a row."
            )
        check_memory(params.regimes, self.depth, len(sample.y) - self.lags)

    def used(self, sample: Sample) -> NDArray[np.bool_]:
        """Which of the dates after the first lags are in the likelihood."""
        return sample.complete(self.lags)

    def slots(self, sample: Sample, params: Params) -> list[Slot]:
        """The free parameters: the equation's, the law's, then the chain's."""
        shape = params.regimes, sample.y.shape[1], sample.exog.shape[1]
        restrictions, own = self.restrictions(*shape), self._own_slots(sample, params)
        chain = self.chain.slots(sample, params, self.runaways(sample, params), restrictions.names)
        return restrictions.apply(own + chain)

    def parameters(self, sample: Sample, params: Params) -> list[Slot]:
        """Every parameter with a name, free or not, in the order of a fit's table; for reading."""
        chain = self.chain.slots(sample, params, self.runaways(sample, params))
        slopes = [slot for slot in chain if slot.field == "transition_slopes"]
        return [*self._own_slots(sample, params), *self.chain.moves(params.regimes), *slopes]

    def _own_slots(self, sample: Sample, params: Params) -> list[Slot]:
        slots = self.own_slots(sample, params) + self.law.slots(params)
        if not self.restricted:
            return slots
        named = self.named(params.regimes, sample.y.shape[1], sample.exog.shape[1])
        return [replace(slot, name=own.name) for slot, own in zip(slots, named)]

    def smaller(self, regimes: int, every: bool) -> list[tuple["Family", int]]:
        """The models just below this one, from which the engine grows it: `every` one, or few."""
        model, sizes = self.model, self.model.sizes
        if not model.chains:
            return [(self, regimes - 1)]
        if model.transitions == "joint":
            kinds = ["free", *["shared"] * (len(set(sizes) - {1}) == 1 and regimes > max(sizes))]
            below = [replace(model, transitions=kind) for kind in kinds]
        elif model.transitions == "shared":
            below = [replace(model, sizes=tuple(max(size - 1, 1) for size in sizes))]
        else:
            fewer = [(*sizes[:c], n - 1, *sizes[c + 1 :]) for c, n in enumerate(sizes) if n > 1]
            below = [replace(model, sizes=own) for own in fewer[: None if every else 1]]
        return [(own.family, len(own.family.chain.states)) for own in below]

    def runaways(self, sample: Sample, params: Params) -> NDArray[np.bool_]:
        """Which slopes (k, M, M) of a driven chain have no finite estimate."""
        M = params.regimes
        if params.transition_slopes is None:
            return np.zeros((0, M, M), dtype=bool)
        states = smooth(self.filter(sample, params)[1], M)
        before = states.reshape(len(states), M, M, -1).sum(axis=(1, 3))
        return self.chain.runaways(sample, params, before)

    def admits(self, sample: Sample, params: Params, estimate: Params) -> bool:
        """Whether a maximised test may move from `estimate` to `params`."""
        return self.chain.admits(params) and self.own_admits(sample, params, estimate)

    def filter(self, sample: Sample, params: Params, kernel: Any = forward) -> Any:
        """Each date's log-likelihood (n,), and the log filtered chances of the filter's states."""
        step, start = self.chain.log_steps(params, sample.transition_exog, max(self.depth, 1))
        log = self.densities(sample, params).log
        log = np.repeat(log, step.shape[-1] // log.shape[1], axis=1)
        log[~self.used(sample)] = 0.0
        if step.ndim == 2:  # the kernels' steps are constant, so these go in with the densities
            log, step = np.ascontiguousarray(log + step), np.zeros(step.shape[1])
        return kernel(log, step, start)

    def predicted(self, sample: Sample, params: Params) -> Array:
        """The chances (n, sequences) of the sequences of `densities`, given the dates before."""
        step, start = self.chain.log_steps(params, sample.transition_exog, max(self.depth, 1))
        filtered, M = np.exp(self.filter(sample, params)[1]), params.regimes
        before = np.vstack([np.exp(start), filtered.reshape(len(filtered), -1, M).sum(axis=2)[:-1]])
        states = np.tile(before, M) * np.exp(step)
        return states.reshape(len(states), M ** (self.depth + 1), -1).sum(axis=2)

    def replicate(
        self, sample: Sample, params: Params, uniforms: Array, shocks: Array, regressors: Any = None
    ) -> tuple[Array, Array]:
        """Series (B, T, q) with the gaps and drivers of `sample`, and regressors (B or 1, T, k).

        `uniforms` is (B, BURN_IN + T), and `shocks` has a last axis for the series. With
        `regressors` it has one for each simulated regressor too, and the series start at the
        observed first values.
        """
        path, whole = self.chain.paths(params, uniforms, sample.transition_exog), filled(sample)
        with np.errstate(over="ignore", invalid="ignore"):  # an explosion is a failed draw
            if regressors is None:
                y, exog = (
                    self.generate(params, path, shocks, whole.exog, BURN_IN),
                    sample.exog[None],
                )
            else:
                path, shocks = path[:, BURN_IN:], shocks[:, BURN_IN:]
                y, exog = self.generate_jointly(params, path, shocks, whole, regressors)
        if whole is sample:
            return y, exog
        y = np.where(np.isnan(y), np.inf, y)  # so that an explosion is not taken for a gap
        return np.where(np.isnan(sample.y), np.nan, y), np.where(
            np.isnan(sample.exog), np.nan, exog
        )

    # A family may replace these.

    def search(
        self,
        y: Array,
        exog: Array,
        regimes: int,
        drivers: Array | None = None,
        nested: Sequence[Params | None] | None = None,
    ) -> Estimates:
        """The tests' search, on y (B, T, q) and exog (B or 1, T, k), with drivers (T, k).

        A row must be a fixed function of its own series: no random numbers, and the same bits in
        any batch. It must not raise on a bad series, nor hold the GIL for long. `nested` has each
        series' fit of a smaller model, to start from. With several chains, only the last column
        of the estimates is filled.
        """
        from regimetest.models.engine.search import search

        return search(self.emission(y, exog), regimes, nested)

    def estimate(
        self,
        sample: Sample,
        regimes: int,
        method: str,
        given: list[Any],
        n_starts: int | None,
        streams: Streams,
    ) -> list[tuple[Any, bool]]:
        """The thorough search behind `fit`: distinct peaks, best first, and which converged."""
        from regimetest.models.engine.search import estimate

        emission = self.emission(sample.y[None], sample.exog[None])
        return estimate(emission, regimes, given, n_starts, streams[0])

    def bind(self, exog_names: tuple[str, ...]) -> Any:
        """The same model, with any regressors that it names turned into column numbers."""
        return self.model

    def logliks(self, sample: Sample, many: Sequence[Params]) -> Array:
        """The log-likelihood at each of `many`, for standard errors."""
        return np.array([self.filter(sample, p)[0].sum() for p in many])

    def penalty(self, sample: Sample, params: Any) -> float:
        """What the objective adds to the log-likelihood; at most 0."""
        return 0.0

    def covariances(self, params: Any) -> Array | None:
        """Each regime's covariance of the errors, (M, q, q), if it is constant."""
        return None

    def notes(self, params: Any) -> list[str]:
        """Cautions about an estimate."""
        return self.law.notes(params) + self.chain.notes(params)

    def to_working(self, sample: Sample, params: Any) -> Any:
        """The parameters with constants that do not depend on the data's origin, in the same class.

        Curvatures are measured, and maximised tests move, in these.
        """
        return params

    def from_working(self, sample: Sample, working: Any) -> Any:
        """The inverse of `to_working`."""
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
    def emission(self, y: Array, exog: Array) -> "Emission":
        """Series y (B, T, q) with exog (B or 1, T, k), for the engine."""

    @abstractmethod
    def own_names(self, regimes: int, series: Names, regressors: Names) -> list[Slot]:
        """`own_slots` as far as they do not depend on data: names, cells and the widest bounds."""

    @abstractmethod
    def own_slots(self, sample: Sample, params: Any) -> list[Slot]:
        """The free parameters of the equation."""

    @abstractmethod
    def own_admits(self, sample: Sample, params: Any, estimate: Any) -> bool:
        """Whether a maximised test may move from `estimate` to `params`."""

    @abstractmethod
    def floored(self, sample: Sample, params: Any) -> NDArray[np.bool_]:
        """Which regimes (M,) have their variance held up by the floor."""

    @abstractmethod
    def generate(self, params: Any, path: Path, shocks: Array, exog: Array, burn_in: int) -> Array:
        """Series (B, T, q) from path (B, burn_in + T), shocks (B, burn_in + T, q), exog (T, k)."""

    @abstractmethod
    def forecast_moments(
        self, sample: Sample, params: Any, history: Array, exog: Array, moves: Array
    ) -> tuple[Array, Array]:
        """Means (h, q) and covariances (h, q, q) at the dates of exog (h, k) and moves (h, M, M).

        `history` is the filtered law of the last max(depth, 1) regimes: an axis each, newest first.
        """

    @abstractmethod
    def forecaster(self, sample: Sample, params: Any, exog: Array) -> Callable[..., Array]:
        """A function ``(past, path, shocks, rng)`` that gives continuations (B, h, q).

        They follow the last regimes `past`, with path (B, h) and shocks (B, h, q).
        """


def _numbered(stem: str, count: int) -> Names:
    """The names that columns without any are given."""
    return (stem,) if count == 1 else tuple(f"{stem}{i + 1}" for i in range(count))


def filled(sample: Sample) -> Sample:
    """`sample` with straight lines across its gaps, for simulations to run through."""
    if not (np.isnan(sample.y).any() or np.isnan(sample.exog).any()):
        return sample
    y, exog = sample.y.copy(), sample.exog.copy()
    for column in (*y.T, *exog.T):
        gaps = np.isnan(column)
        column[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), column[~gaps])
    return replace(sample, y=y, exog=exog)
