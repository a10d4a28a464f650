"""What the switching autoregression and the switching regression share: nearly everything."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regimetest.base.arguments import check_choice, check_float, check_int
from regimetest.base.inputs import Array, Sample, lagged
from regimetest.base.montecarlo import Streams
from regimetest.models.base import FLOOR, Model
from regimetest.models.chain import check_transitions, make_chain
from regimetest.models.family import MAX_PEAKS, Densities, Estimates, Family
from regimetest.models.laws import Law, StudentT
from regimetest.models.linear import forecast, simulation
from regimetest.models.linear.batch import Batch, Dynamics
from regimetest.models.linear.layout import DF_RANGE, Structure
from regimetest.models.linear.params import regime_groups, slot_name
from regimetest.models.linear.search import estimate, fixed_ladder
from regimetest.models.markov import Path, histories
from regimetest.models.params import Slot

PENALISED_FLOOR = 1e-6
LAWS = {"normal": Law(), "t": StudentT(*DF_RANGE)}


class LinearModel(Model):
    """The options that both linear models have."""

    lags: int
    switching: Any
    distribution: str
    penalty: float
    missing: str
    transitions: Any
    order_by: str | None

    def __post_init__(self) -> None:
        self._set("lags", check_int("lags", self.lags))
        self._set("penalty", check_float("penalty", self.penalty, 0, closed=True))
        self._set("transitions", moves := check_transitions(self.transitions))
        check_choice("distribution", self.distribution, tuple(LAWS))
        check_choice("missing", self.missing, ("raise", "skip"))
        super().__post_init__()
        masked = not isinstance(moves, str)
        if masked and self.penalty and not np.diagonal(moves).all():
            raise ValueError(
                "The penalty keeps regimes from ending at once, but the mask in transitions does "
                "not let every regime stay. Set its diagonal to True, or use penalty=0."
            )
        if self.order_by is None:
            return
        if not isinstance(self.order_by, str) or self.order_by not in self.switching:
            raise ValueError(
                f"order_by must be None or a part that switches, one of {list(self.switching)}, "
                f"not {self.order_by!r}."
            )
        if masked or moves == "forward":
            raise ValueError(
                f"{'A mask' if masked else 'A forward chain'} fixes the regimes' numbers, so "
                "order_by cannot choose them. Drop order_by, or change transitions."
            )

    @property
    def _usual_floor(self) -> float:
        return PENALISED_FLOOR if self.penalty else FLOOR


class LinearFamily(Family):
    """A family whose conditional mean is linear in each regime."""

    def __init__(self, model: LinearModel) -> None:
        self.model, self.lags, self.missing = model, model.lags, model.missing
        self.chain = make_chain(model.transitions, model.min_transition, model.lags)
        self.law = LAWS[model.distribution]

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
    def mean_slots(self, sample: Sample, params: Any, spread: Array) -> list[Slot]:
        """The conditional mean's free parameters; `spread` is each series' error deviation."""

    def structure(self, q: int, k: int, drivers: int = 0) -> Structure:
        """The model on q series, k regressors and some drivers, for the vector path."""
        model = self.model
        return Structure(
            q=q,
            lags=self.lags,
            switches=self.switches(q, k),
            offsets=self.depth > 0,
            variance="variance" in model.switching,
            floor=float(model.variance_floor),
            least=model.min_transition,
            student=model.distribution == "t",
            penalty=model.penalty,
            moves=model.transitions,
            drivers=drivers,
        )

    def observed(self, sample: Sample, **changes: Any) -> Batch:
        """The sample as a batch of one."""
        widths = (a.shape[1] for a in (sample.y, sample.exog, sample.transition_exog))
        return _batch_of(self.structure(*widths)._replace(**changes), sample)

    def own_count(self, sample: Sample, regimes: int) -> int:
        s = self.structure(sample.y.shape[1], sample.exog.shape[1])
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
        if many[0].regimes == 1:
            return plain(many)
        values = self.observed(sample, floor=0.0, least=0.0).logliks([*map(self.dynamics, many)])
        # The vector path drops histories that an absurd outlier makes less likely than 1e-308.
        exact = np.isclose(values[0], plain(many[:1])[0], rtol=1e-9)
        return values if exact and np.isfinite(values).all() else plain(many)

    def penalty(self, sample: Sample, params: Any) -> float:
        if not self.model.penalty or params.regimes == 1:
            return 0.0
        return float(self.observed(sample).penalty(self.dynamics(params)))

    def covariances(self, params: Any) -> Array:
        return self.dynamics(params).variance

    def floored(self, sample: Sample, params: Any) -> NDArray[np.bool_]:
        return self._above_floor(sample, params) < 1 + 1e-4

    def _above_floor(self, sample: Sample, params: Any) -> Array:
        """Each regime's least variance in any direction, as a multiple of the floor."""
        return self.observed(sample).floor_ratio(self.dynamics(params)) / self.model.variance_floor

    def own_slots(self, sample: Sample, params: Any) -> list[Slot]:
        batch, variance = self.observed(sample), self.covariances(params)
        s, (M, q, _) = batch.structure, variance.shape
        floored, room = self.floored(sample, params), self._above_floor(sample, params)
        slots = self.mean_slots(sample, params, np.linalg.norm(batch.root[0], axis=1))
        for regimes, label in regime_groups(M, s.variance):
            own = variance[regimes[0]]
            for i, j in zip(*np.triu_indices(q), strict=True):
                cells = {(m * q + a) * q + b for m in regimes for a, b in ((i, j), (j, i))}
                slots.append(
                    Slot(
                        slot_name("variance", label, *(sample.names[n] for n in (i, j) if q > 1)),
                        "variance",
                        tuple(sorted(int(cell) for cell in cells)),
                        unit=float(np.sqrt(own[i, i] * own[j, j])),
                        lower=own[0, 0] / room[regimes[0]] if q == 1 else -np.inf,
                        on_bound=bool(floored[regimes[0]]),
                        pivotal=M == q == 1 and not sample.exog_names and is_level_free(s),
                    )
                )
        return slots

    def starts_at_rest(self, sample: Sample, params: Any) -> bool:
        return simulation.starts_at_rest(self.dynamics(params), sample, self.chain, params)

    def own_admits(self, sample: Sample, params: Any, estimate: Any) -> bool:
        new, old = self.dynamics(params), self.dynamics(estimate)
        stable = simulation.radii(new.ar) <= np.maximum(simulation.radii(old.ar), 1)
        return bool(stable.all() and self._above_floor(sample, params).min() >= 1 - 1e-9)

    def search(
        self, y: Array, exog: Array, regimes: int, drivers: Array | None = None
    ) -> Estimates:
        count = 0 if drivers is None else drivers.shape[1]
        structure = self.structure(y.shape[2], exog.shape[2], count)
        batch = Batch(structure, y, exog, drivers if count else None)
        rungs = fixed_ladder(batch, regimes, self.model.n_starts)
        values = np.hstack([r.values for r in rungs])
        if not structure.penalty and isinstance(structure.moves, str):  # the models are nested
            values = np.maximum.accumulate(values, axis=1)
        return Estimates(
            values + batch.jacobian[:, None],
            np.hstack([r.converged for r in rungs]),
            lambda b, M: self._numbered(batch.to_dynamics(b, M, rungs[M - 1].points[b, 0])),
        )

    def estimate(
        self,
        sample: Sample,
        regimes: int,
        method: str,
        given: list[Any],
        n_starts: int | None,
        streams: Streams,
    ) -> list[tuple[Any, bool]]:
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
        if part and (np.diff(self._ranking(self.dynamics(params))) < 0).any():
            found.append(
                f"The regimes are not in order of {part}: neighbours in the chain must have "
                "neighbouring numbers, so order_by only chooses the end that comes first."
            )
        return found

    def _ranking(self, d: Dynamics) -> Path:
        """The regimes, lowest first by `order_by` or else by the first thing that switches."""
        M, q = d.level.shape
        ar, exog = d.ar[:, :, 0].reshape(M, -1).T, d.exog_coef[:, :, 0].T
        constant = [d.level[:, 0], d.intercept[:, 0] * self.switches(q, len(exog))[-1]]
        own: dict[Any, Any] = {
            "variance": [d.variance[:, 0, 0]],
            "ar": [d.ar[:, :, 0, 0].sum(axis=1)],
            "exog": exog,
        }
        keys = [*own.get(self.model.order_by, []), *constant, *own["variance"], *ar, *exog]
        return np.lexsort(keys[::-1])

    def _numbered(self, d: Dynamics) -> Any:
        """As parameters, as nearly in the order of `_ranking` as the chain allows."""
        M, order = len(d.level), self.chain.numbering(self._ranking(d))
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
