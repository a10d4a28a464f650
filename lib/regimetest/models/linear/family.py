"""What the switching autoregression and the switching regression share: nearly everything."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regimetest.base.inputs import Array, Sample, lagged
from regimetest.base.montecarlo import Streams
from regimetest.models.engine.search import improve
from regimetest.models.family import MAX_PEAKS, Densities, Estimates, Family, Names
from regimetest.models.laws import Law
from regimetest.models.linear import forecast, simulation
from regimetest.models.linear.batch import Batch, Dynamics
from regimetest.models.linear.emission import LinearEmission, objective_penalty
from regimetest.models.linear.layout import Structure
from regimetest.models.linear.options import LAWS, LinearModel
from regimetest.models.linear.params import Columns, Correlation, variance_slots
from regimetest.models.linear.search import estimate, fixed_ladder
from regimetest.models.markov import Path, factorise, histories
from regimetest.models.params import Params, Slot

FUSED = ("normal", "t")


class LinearFamily(Family):
    """A family whose conditional mean is linear in each regime."""

    constant: str  # the field of its means or intercepts

    def __init__(self, model: LinearModel) -> None:
        self.model, self.lags, self.missing = model, model.lags, model.missing
        self.chain, self.law = model._chain(), LAWS.get(model.distribution, model.distribution)
        # The fused E-step is faster, and serves one chain, no restriction and two laws.
        self.engine = self.restricted or bool(model.chains) or model.distribution not in FUSED
        self.methods = ("both", "direct") if self.engine else ("both", "em", "direct")
        idle = [size == 1 for size in model.sizes] if model.chains == "by_part" else []
        self.parts = [part for part in model.switching if not (idle and idle[part == "variance"])]

    def owners(self, part: str, q: int) -> Path:
        """For each series, the chain that moves this part of the equation; -1 if none does."""
        if part not in self.parts:
            return np.full(q, -1)
        if self.model.chains == "by_series":
            return np.where(np.array(self.model.sizes) > 1, np.arange(q), -1)
        return np.full(q, int(self.model.chains == "by_part" and part == "variance"))

    def labels(self, part: str, regimes: int, q: int) -> Path:
        """The regime of each of the `owners` in each of the regimes, (M, q); 0 for none."""
        return np.column_stack([self.chain.labels(regimes), [0] * regimes])[:, self.owners(part, q)]

    @abstractmethod
    def switches(self, q: int, k: int) -> tuple[bool, ...]:
        """Which coefficients switch: those of the lags, of k regressors, and the constant."""

    @abstractmethod
    def dynamics(self, params: Any) -> Dynamics:
        """The parameters in the form that both families share."""

    @abstractmethod
    def from_dynamics(self, dynamics: Dynamics) -> Any:
        """The family's own parameters, without df and slopes."""

    @abstractmethod
    def mean_slots(self, columns: Columns, regimes: int) -> list[Slot]:
        """The conditional mean's free parameters."""

    @abstractmethod
    def centre(self, sample: Sample, params: Any) -> Any:
        """`to_working`, for constants that are free."""

    @abstractmethod
    def uncentre(self, sample: Sample, working: Any) -> Any:
        """The inverse of `centre`."""

    def to_working(self, sample: Sample, params: Any) -> Any:
        return params if self._restricts_constants else self.centre(sample, params)

    def from_working(self, sample: Sample, working: Any) -> Any:
        return working if self._restricts_constants else self.uncentre(sample, working)

    @property
    def _restricts_constants(self) -> bool:
        names = [*dict(self.model.fixed), *sum(self.model.tied, ())]
        return any(name.strip().startswith(self.constant) for name in names)

    def structure(self, q: int, k: int, drivers: int = 0) -> Structure:
        """The model on q series, k regressors and some drivers, for the vector path."""
        model = self.model
        return Structure(
            q=q,
            lags=self.lags,
            switches=self.switches(q, k),
            offsets=self.depth > 0,
            variance="variance" in self.parts,
            floor=float(model.variance_floor),
            least=model.min_transition,
            student=model.distribution == "t",
            penalty=model.penalty,
            moves="free" if model.chains else model.transitions,
            drivers=drivers,
        )

    def observed(self, sample: Sample, **changes: Any) -> Batch:
        """The sample as a batch of one."""
        widths = (a.shape[1] for a in (sample.y, sample.exog, sample.transition_exog))
        return _batch_of(self.structure(*widths)._replace(**changes), sample)

    def own_count(self, sample: Sample, regimes: int) -> int:
        s, sizes = self.structure(sample.y.shape[1], sample.exog.shape[1]), self.model.sizes
        if self.engine and sample.transition_names:
            raise ValueError(
                "transition_exog cannot go with fixed, tied, chains or an error law of your own. "
                "Drop one or the other."
            )
        if self.model.distribution not in FUSED:
            _check_series(self.law, s.q)
        if self.model.chains == "by_series" and not 1 < s.q == len(sizes or sample.names):
            raise ValueError(
                "chains='by_series' needs two or more series, and a number of regimes for each, "
                f"but y has {s.q} and regimes is {sizes}."
            )
        if self.model.chains:
            self.chain.check_regimes(count := len(self.chain.labels(0)) if sizes else 0)
            return len(self.own_names(count, sample.names, sample.exog_names))
        per_series = len(s.switches) + (regimes - 1) * (sum(s.switches) + s.offsets)
        return s.q * per_series + s.q * (s.q + 1) // 2 * (regimes if s.variance else 1)

    def _check_dynamics(self, params: Any, kind: type, q: int | None, k: int) -> Dynamics:
        """The checks of `own_check` that do not depend on the family."""
        if not isinstance(params, kind):
            name = type(self.model).__name__
            raise TypeError(f"{name} takes {kind.__name__}, not {type(params).__name__}.")
        d = self.dynamics(params)
        for what, given, wanted in (
            ("lags", d.ar.shape[1], self.lags),
            ("series", d.level.shape[1], q or d.level.shape[1]),
            ("regressors (exog)", d.exog_coef.shape[1], k),
        ):
            if given != wanted:
                raise ValueError(
                    f"The parameters are for {given} {what}, but the model and data have {wanted}."
                )
        return d

    def densities(self, sample: Sample, params: Any) -> Densities:
        d, p, q = self.dynamics(params), self.lags, sample.y.shape[1]
        M = len(d.level)
        # Products, not einsum, which can read stray memory when it sums over an empty axis.
        ar = d.ar.transpose(0, 1, 3, 2).reshape(M, p * q, q)
        means = (lagged(sample.y, p) @ ar + sample.exog[p:] @ d.exog_coef).swapaxes(0, 1)
        sequences = histories(M, self.depth + 1)
        now = sequences[:, 0]
        # Where the depth is 0, the level is the same in every regime or there are no lags.
        before = d.level[sequences[:, 1:] if self.depth else np.tile(now[:, None], p)]
        levels = (d.level + d.intercept)[now] - (before.reshape(len(now), 1, -1) @ ar[now])[:, 0]
        errors = (sample.y[p:, None] - means)[:, now] - levels
        root = np.linalg.cholesky(d.variance)
        shocks = np.einsum("kic,tkc->tki", np.linalg.inv(root)[now], errors)
        squares, log_scale = (shocks * shocks).sum(axis=2), np.linalg.slogdet(root)[1][now]
        return Densities(self.law.log_density(params, squares, q, -log_scale), errors, shocks)

    def logliks(self, sample: Sample, many: Sequence[Any]) -> Array:
        plain = partial(super().logliks, sample)
        if many[0].regimes == 1 or self.model.chains or self.model.distribution not in FUSED:
            return plain(many)
        values = self.observed(sample, floor=0.0, least=0.0).logliks([*map(self.dynamics, many)])
        # The vector path drops histories that an absurd outlier makes less likely than 1e-308.
        exact = np.isclose(values[0], plain(many[:1])[0], rtol=1e-9)
        return values if exact and np.isfinite(values).all() else plain(many)

    def penalty(self, sample: Sample, params: Any) -> float:
        if not self.model.penalty or params.regimes == 1:
            return 0.0
        batch, d = self.observed(sample), self.dynamics(params)
        if not self.engine:
            return float(batch.penalty(d))
        factors = factorise(d.transition, self.chain.factors(params.regimes))
        reference = batch.root[0] @ batch.root[0].T
        return float(
            objective_penalty(
                self, factors, d.variance, d.df, reference, batch.n, sample.exog.shape[1]
            )
        )

    def covariances(self, params: Any) -> Array:
        return self.dynamics(params).variance

    def floored(self, sample: Sample, params: Any) -> NDArray[np.bool_]:
        return self._above_floor(sample, params).min(axis=1) < 1 + 1e-4

    def _above_floor(self, sample: Sample, params: Any) -> Array:
        """Each regime's least variance in any direction, as a multiple of the floor: (M, q).

        Where each series has its own chain, it has its own floor.
        """
        batch, d = self.observed(sample), self.dynamics(params)
        variance = self.law.squared_scale(d.df) * d.variance
        if self.model.chains == "by_series":
            ratio = np.einsum("mii->mi", variance) / (batch.root[0] ** 2).sum(axis=1)
        else:
            relative = batch.inverse[0] @ variance @ batch.inverse[0].T
            ratio = np.linalg.eigvalsh(relative)[:, [0] * d.level.shape[1]]
        return ratio / self.model.variance_floor

    def own_names(self, regimes: int, series: Names, regressors: Names) -> list[Slot]:
        columns = Columns(series, regressors, np.ones(len(series)), np.ones(len(regressors)))
        return self.mean_slots(columns, regimes) + self._variance_slots(columns, regimes)

    def _variance_slots(self, columns: Columns, regimes: int) -> list[Slot]:
        labels = self.labels("variance", regimes, len(columns.series))
        return variance_slots(columns, labels, self.model.chains == "by_series")

    def own_slots(self, sample: Sample, params: Any) -> list[Slot]:
        batch, variance = self.observed(sample), self.covariances(params)
        (M, q, _), room = variance.shape, self._above_floor(sample, params)
        exog_spread = np.array([np.nanstd(column) or 1.0 for column in sample.exog.T])
        spread = np.linalg.norm(batch.root[0], axis=1)
        columns = Columns(sample.names, sample.exog_names, spread, exog_spread)
        slots = self.mean_slots(columns, M)
        for slot in self._variance_slots(columns, M):
            m, i, j = np.unravel_index(slot.cells[0], variance.shape)
            if not isinstance(slot, Correlation):
                slot = replace(
                    slot,
                    unit=float(np.sqrt(variance[m, i, i] * variance[m, j, j])),
                    lower=variance[m, 0, 0] / room[m, 0] if q == 1 else -np.inf,
                    on_bound=bool(room[m, i] < 1 + 1e-4),
                    pivotal=M == q == 1
                    and not sample.exog_names
                    and is_level_free(batch.structure),
                )
            slots.append(slot)
        return slots

    def starts_at_rest(self, sample: Sample, params: Any) -> bool:
        return simulation.starts_at_rest(self.dynamics(params), sample, self.chain, params)

    def own_admits(self, sample: Sample, params: Any, estimate: Any) -> bool:
        new, old = self.dynamics(params), self.dynamics(estimate)
        stable = simulation.radii(new.ar) <= np.maximum(simulation.radii(old.ar), 1)
        # A fixed variance may be below the floor.
        least = min(self._above_floor(sample, estimate).min(), 1) if self.restricted else 1
        return bool(stable.all() and self._above_floor(sample, params).min() >= least - 1e-9)

    def emission(self, y: Array, exog: Array) -> LinearEmission:
        return LinearEmission(self, y, exog)

    def search(
        self,
        y: Array,
        exog: Array,
        regimes: int,
        drivers: Array | None = None,
        nested: Sequence[Params | None] | None = None,
    ) -> Estimates:
        if self.engine:
            return super().search(y, exog, regimes, drivers, nested)
        count = 0 if drivers is None else drivers.shape[1]
        structure = self.structure(y.shape[2], exog.shape[2], count)
        batch = Batch(structure, y, exog, drivers if count else None)
        rungs = fixed_ladder(batch, regimes, self.model.n_starts)
        values = np.hstack([r.values for r in rungs])
        if not structure.penalty and isinstance(structure.moves, str):  # the models are nested
            values = np.maximum.accumulate(values, axis=1)
        found = Estimates(
            values + batch.jacobian[:, None],
            np.hstack([r.converged for r in rungs]),
            lambda b, M: self._numbered(batch.to_dynamics(b, M, rungs[M - 1].points[b, 0])),
        )
        # The ladder has been through the fits with fewer regimes, but not through restricted ones.
        if count or not any(params and params.regimes == regimes > 1 for params in nested or ()):
            return found
        return improve(found, self.emission(y, exog), nested or ())

    def estimate(
        self,
        sample: Sample,
        regimes: int,
        method: str,
        given: list[Any],
        n_starts: int | None,
        streams: Streams,
    ) -> list[tuple[Any, bool]]:
        if self.engine:
            return super().estimate(sample, regimes, method, given, n_starts, streams)
        batch, starts = self.observed(sample), [*map(self.dynamics, given)]
        if batch.failed[0]:
            raise ValueError("The data are too large or too nearly collinear to fit. Rescale them.")
        points, values, converged = estimate(batch, regimes, method, starts, n_starts, streams[0])
        if not np.isfinite(values[0, 0]):
            raise ValueError("The likelihood is zero at the given start. Start nearer the data.")
        peaks: list[tuple[Any, bool]] = []
        for i in np.flatnonzero(
            np.isfinite(values[0]) & converged[0] | (values[0] == values[0, 0])
        ):
            d = batch.to_dynamics(0, regimes, points[0, i])
            if not (peaks and _has_twins(d)):
                peaks.append((self._numbered(d), bool(converged[0, i])))
            if len(peaks) > MAX_PEAKS:
                break
        return peaks

    def notes(self, params: Any) -> list[str]:
        found, part = super().notes(params), self.model.order_by
        if (
            part
            and not self.model.chains
            and (np.diff(self.ranking(self.dynamics(params))) < 0).any()
        ):
            reason = (
                "a restriction keeps its regime's number"
                if self.restricted
                else (
                    "neighbours in the chain must have neighbouring numbers, so order_by only "
                    "chooses the end that comes first"
                )
            )
            found.append(f"The regimes are not in order of {part}: {reason}.")
        return found

    def ranking(self, d: Dynamics, i: int = 0) -> Path:
        """The regimes, lowest first by `order_by` or else by the first thing that switches.

        It looks at series i.
        """
        M, q = d.level.shape
        ar, exog = d.ar[:, :, i].reshape(M, -1).T, d.exog_coef[:, :, i].T
        constant = [d.level[:, i], d.intercept[:, i] * self.switches(q, len(exog))[-1]]
        own: dict[Any, Any] = {
            "variance": [d.variance[:, i, i]],
            "ar": [d.ar[:, :, i, i].sum(axis=1)],
            "exog": exog,
        }
        keys = [*own.get(self.model.order_by, []), *constant, *own["variance"], *ar, *exog]
        return np.lexsort(keys[::-1])

    def _numbered(self, d: Dynamics) -> Any:
        """As parameters, as nearly in the order of `ranking` as the chain allows."""
        M, order = len(d.level), self.chain.numbering(self.ranking(d))
        moves = np.ix_(order, order)
        equation = (a[order] for a in d[:5])
        params = self.from_dynamics(Dynamics._make([*equation, d.transition[moves], *d[6:]]))
        changes: dict[str, Any] = {"df": d.df} if np.isfinite(d.df) else {}
        if d.slopes is not None and M > 1:
            slopes = d.slopes[:, order][:, :, order] * self.chain.allowed(M)
            changes |= {"transition_slopes": slopes, "transition_centre": d.centre}
        return replace(params, **changes) if changes else params

    def generate(self, params: Any, path: Path, shocks: Array, exog: Array, burn_in: int) -> Array:
        return simulation.generate(
            self.dynamics(params), self.chain.start(params), path, shocks, exog, burn_in
        )

    def generate_jointly(
        self, params: Any, path: Path, shocks: Array, sample: Sample, regressors: Any
    ) -> tuple[Array, Array]:
        d = self.dynamics(params)
        return simulation.generate_jointly(d, path, shocks, sample, regressors)

    def forecast_moments(
        self, sample: Sample, params: Any, history: Array, exog: Array, moves: Array
    ) -> tuple[Array, Array]:
        return forecast.moments(*self._origin(sample, params), history, exog, moves)

    def forecaster(self, sample: Sample, params: Any, exog: Array) -> Callable[..., Array]:
        return partial(forecast.paths, *self._origin(sample, params), exog)

    def _origin(self, sample: Sample, params: Any) -> tuple[Dynamics, forecast.Origin]:
        d = self.dynamics(params)
        return d, forecast.origin(d, sample, self.filter(sample, params)[1])


def chain_and_law(params: Any) -> tuple[Any, ...]:
    """The fields of `Dynamics` that follow the equation's."""
    df = np.inf if params.df is None else float(params.df)
    return params.transition, df, params.transition_slopes, params.transition_centre


def is_level_free(s: Structure) -> bool:
    """Whether adding a constant to the series leaves the likelihood ratio unchanged."""
    return s.switches[-1] or not any(s.switches[: s.lags * s.q])


@lru_cache(maxsize=16)
def _check_series(law: Law, q: int) -> None:
    law.check_series(q)


@lru_cache(maxsize=4)
def _batch_of(structure: Structure, sample: Sample) -> Batch:
    drivers = sample.transition_exog if structure.drivers else None
    return Batch(structure, sample.y[None], sample.exog[None], drivers)


def _has_twins(d: Dynamics) -> bool:
    """Whether two regimes are the same, as in a smaller fit with one regime split."""
    spread = np.sqrt(np.diagonal(d.variance, axis1=1, axis2=2))
    return any(
        np.allclose(d.variance[i], d.variance[j], rtol=1e-4, atol=0)
        and all((np.abs(a[i] - a[j]) < 1e-4 * spread[i]).all() for a in (d.level, d.intercept))
        and all(np.allclose(a[i], a[j], rtol=1e-3, atol=0) for a in (d.ar, d.exog_coef))
        for i, j in combinations(range(len(spread)), 2)
    )
