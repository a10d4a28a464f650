"""What the switching autoregression and the switching regression share: nearly everything."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from regimetest.base.inputs import Array, Sample, lagged
from regimetest.base.montecarlo import Streams
from regimetest.models.family import Densities, Estimates, Family
from regimetest.models.linear import forecast, simulation
from regimetest.models.linear.batch import MARGIN, Batch, Dynamics
from regimetest.models.linear.layout import Structure, layout_of
from regimetest.models.linear.params import regime_groups, slot_name
from regimetest.models.linear.search import fixed_ladder, plan, thorough_search
from regimetest.models.markov import Path, histories
from regimetest.models.multistart import Stage, race
from regimetest.models.params import BOUNDARY, Slot


class LinearFamily(Family):
    """A family whose conditional mean is linear in each regime."""

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.lags = model.lags

    @abstractmethod
    def structure(self, q: int, k: int) -> Structure:
        """The model on q series and k regressors."""

    @abstractmethod
    def dynamics(self, params: Any) -> Dynamics:
        """The parameters in the form that both families share."""

    @abstractmethod
    def from_dynamics(self, dynamics: Dynamics) -> Any:
        """The family's own parameters."""

    @abstractmethod
    def mean_slots(self, sample: Sample, params: Any, spread: Array) -> list[Slot]:
        """The conditional mean's free parameters; `spread` is each series' error deviation."""

    def observed(self, sample: Sample) -> Batch:
        return _batch_of(self.structure(sample.y.shape[1], sample.exog.shape[1]), sample)

    def stack(self, many: Sequence[Any]) -> Dynamics:
        return Dynamics(*map(np.array, zip(*map(self.dynamics, many), strict=True)))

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
        structure = self.structure(sample.y.shape[1], sample.exog.shape[1])
        batch = _batch_of(structure._replace(floor=0.0, least=0.0), sample)
        layout = layout_of(batch.structure, many[0].regimes)
        if layout.M == 1:
            return super().logliks(sample, many)
        points = layout.pack(batch.to_blocks(self.stack(many)))
        values = batch.climb(layout, points[None], Stage("em", 1, 1)).values[0] + batch.jacobian
        # The vector path drops histories that an absurd outlier makes less likely than 1e-308.
        exact = np.isclose(values[0], super().logliks(sample, many[:1])[0], rtol=1e-9)
        return values if exact and np.isfinite(values).all() else super().logliks(sample, many)

    def own_slots(self, sample: Sample, params: Any) -> list[Slot]:
        batch, variance = self.observed(sample), self.dynamics(params).variance
        s, (M, q, _) = batch.structure, variance.shape
        floored = _least_ratio(batch, variance) < s.floor + BOUNDARY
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
                        lower=s.floor * batch.root[0, 0, 0] ** 2 if q == 1 else -np.inf,
                        on_bound=bool(floored[regimes[0]]),
                        pivotal=M == q == 1 and not sample.exog_names and is_level_free(s),
                    )
                )
        return slots

    def starts_at_rest(self, sample: Sample, params: Any) -> bool:
        return simulation.starts_at_rest(self.dynamics(params), sample)

    def own_admits(self, sample: Sample, params: Any, estimate: Any) -> bool:
        new, old = self.dynamics(params), self.dynamics(estimate)
        stable = simulation.radii(new.ar) <= np.maximum(simulation.radii(old.ar), 1)
        floored = _least_ratio(self.observed(sample), new.variance) >= self.model.variance_floor * (
            1 - 1e-9
        )
        return bool(stable.all() and floored.all())

    def search(self, y: Array, exog: Array, regimes: int) -> Estimates:
        batch = Batch(self.structure(y.shape[2], exog.shape[2]), y, exog)
        rungs = fixed_ladder(batch, regimes, self.model.n_starts)
        return Estimates(
            np.maximum.accumulate(np.hstack([r.values for r in rungs]), axis=1)
            + batch.jacobian[:, None],
            np.hstack([r.converged for r in rungs]),
            lambda b, M: self._params_at(batch, b, M, rungs[M - 1].points[b, 0]),
        )

    def estimate(
        self,
        sample: Sample,
        regimes: int,
        method: str,
        given: list[Any],
        n_starts: int | None,
        streams: Streams,
    ) -> tuple[Any, bool]:
        batch = self.observed(sample)
        if batch.failed[0]:
            raise ValueError("The data are too large or too nearly collinear to fit. Rescale them.")
        layout, found = layout_of(batch.structure, regimes), []
        if regimes == 1 or n_starts != 0:
            found.append(thorough_search(batch, regimes, method, n_starts, streams[0]))
        if regimes > 1 and given:
            for margin in (0.0, MARGIN):  # a start on a bound may be a peak, or stuck there
                points = layout.pack(batch.to_blocks(self.stack(given), margin))
                stages = plan(method, 8 * len(given))[-1 if margin == 0 else 0 :]
                found.append(race(partial(batch.climb, layout), points[None], stages))
        best = max(found, key=lambda peaks: peaks.values[0, 0])
        if not np.isfinite(best.values[0, 0]):
            raise ValueError("The likelihood is zero at the given start. Start nearer the data.")
        return self._params_at(batch, 0, regimes, best.points[0, 0]), bool(best.converged[0, 0])

    def _params_at(self, batch: Batch, b: int, regimes: int, point: Array) -> Any:
        """A point as parameters, with the regimes ordered by the first thing that switches."""
        s = batch.structure
        d = batch.to_dynamics(b, layout_of(s, regimes).unpack(point))
        slopes = np.hstack([d.ar[:, :, 0].reshape(regimes, -1), d.exog_coef[:, :, 0]])
        keys = [d.level[:, 0], d.intercept[:, 0] * s.switches[-1], d.variance[:, 0, 0], *slopes.T]
        order = np.lexsort(keys[::-1])
        return self.from_dynamics(
            Dynamics._make([*(a[order] for a in d[:-1]), d.transition[np.ix_(order, order)]])
        )

    def generate(self, params: Any, path: Path, shocks: Array, exog: Array, burn_in: int) -> Array:
        return simulation.generate(self.dynamics(params), path, shocks, exog, burn_in)

    def generate_jointly(
        self, params: Any, path: Path, shocks: Array, sample: Sample, regressors: Any
    ) -> tuple[Array, Array]:
        d = self.dynamics(params)
        return simulation.generate_jointly(d, path, shocks, sample, regressors)

    def forecast_moments(
        self, sample: Sample, params: Any, history: Array, exog: Array
    ) -> tuple[Array, Array]:
        return forecast.moments(self.dynamics(params), sample, history, exog)

    def forecast_paths(
        self, sample: Sample, params: Any, past: Path, path: Path, shocks: Array, exog: Array
    ) -> Array:
        return forecast.paths(self.dynamics(params), sample, past, path, shocks, exog)


def is_level_free(s: Structure) -> bool:
    """Whether adding a constant to the series leaves the likelihood ratio unchanged."""
    return s.switches[-1] or not any(s.switches[: s.lags * s.q])


@lru_cache(maxsize=4)
def _batch_of(structure: Structure, sample: Sample) -> Batch:
    return Batch(structure, sample.y[None], sample.exog[None])


def _least_ratio(batch: Batch, variance: Array) -> Array:
    """Each covariance's least eigenvalue, relative to the one-regime fit's."""
    return np.linalg.eigvalsh(batch.inverse[0] @ variance @ batch.inverse[0].T)[:, 0]
