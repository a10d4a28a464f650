"""The Markov-switching GARCH(1,1) of Haas, Mittnik and Paolella."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regimetest.base.arguments import check_choice
from regimetest.base.inputs import Array, Sample, read_sample
from regimetest.base.montecarlo import Streams
from regimetest.kernels.garch import CAP, LEAST_DF, MOST_DF, generate, variances
from regimetest.models.base import Model
from regimetest.models.family import MAX_PEAKS, Densities, Estimates, Family
from regimetest.models.garch.batch import Batch, Regimes, pack, unpack
from regimetest.models.garch.search import fixed_ladder, polish, thorough_search
from regimetest.models.laws import Law, StudentT
from regimetest.models.markov import Path
from regimetest.models.multistart import Peaks
from regimetest.models.params import BOUNDARY, Params, Slot


def own_names(asymmetric: bool) -> tuple[str, ...]:
    """The parameters that each regime has."""
    return ("omega", "alpha", "gamma", "beta") if asymmetric else ("omega", "alpha", "beta")


@dataclass(frozen=True, eq=False)
class GARCHParams(Params):
    """Parameters of `SwitchingGARCH`, for M regimes.

    Parameters
    ----------
    omega, alpha, beta : shape (M,), or a number for every regime
        With omega > 0, alpha >= 0, beta >= 0 and alpha + gamma / 2 + beta < 1.
    transition : shape (M, M)
        ``transition[i, j]`` is the probability of moving from i to j.
    mean : float
    df : float, optional
        The degrees of freedom of Student-t shocks, above 2. None for normal ones.
    gamma : shape (M,), or a number for every regime, optional
        What a negative error adds to alpha, with alpha + gamma >= 0. None for a symmetric model.

    Examples
    --------
    >>> GARCHParams([0.1, 0.5], 0.1, 0.8, [[0.99, 0.01], [0.02, 0.98]]).variance
    array([1., 5.])
    """

    omega: Any
    alpha: Any
    beta: Any
    transition: Any = 1.0
    mean: Any = field(default=0.0, kw_only=True)
    df: Any = field(default=None, kw_only=True)
    gamma: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        absent = [name for name in ("df", "gamma") if getattr(self, name) is None]
        self._store(**{name: v for name, v in vars(self).items() if name not in absent})
        for name in own_names(self.gamma is not None):
            value, M = getattr(self, name), self.regimes
            if value.shape not in ((), (1,), (M,)):
                raise ValueError(
                    f"{name} has shape {value.shape}, but the transition matrix is for {M} "
                    f"regime{'s' * (M > 1)}. Give one value for each regime, or one for all."
                )
            self._store(**{name: np.broadcast_to(value, M)})
        if self.mean.size != 1:
            raise ValueError("mean is common to the regimes: give one number.")
        self._store(mean=self.mean.item())
        self._store_df()
        if (self.omega <= 0).any():
            raise ValueError(f"omega must be positive, not {self.omega}.")
        if (self.alpha < 0).any() or (self.beta < 0).any():
            raise ValueError(f"alpha and beta must not be negative: {self.alpha}, {self.beta}.")
        if (self.alpha_down < 0).any():
            raise ValueError(f"alpha + gamma must not be negative: {self.alpha_down}.")
        if (1 - self.mean_alpha - self.beta <= 0).any() or (self.persistence >= 1).any():
            total = "alpha + beta" if self.gamma is None else "alpha + gamma / 2 + beta"
            raise ValueError(
                f"{total} must be below 1 in each regime, not {self.persistence}: each "
                f"variance starts at omega / (1 - ({total}))."
            )

    @property
    def alpha_down(self) -> Array:
        """The coefficient of a negative error's square, alpha + gamma, in each regime."""
        return self.alpha if self.gamma is None else self.alpha + self.gamma

    @property
    def mean_alpha(self) -> Array:
        """The average of the two signs' coefficients, alpha + gamma / 2, in each regime."""
        return (self.alpha + self.alpha_down) / 2

    @property
    def persistence(self) -> Array:
        """alpha + gamma / 2 + beta in each regime."""
        return self.mean_alpha + self.beta

    @property
    def variance(self) -> Array:
        """The long-run variance of each regime, were it never left."""
        return self.omega / (1 - self.mean_alpha - self.beta)


@dataclass(frozen=True, repr=False)
class SwitchingGARCH(Model):
    r"""One series whose variance follows one of several GARCH(1,1) recursions.

    .. math:: y_t = \mu + e_t, \qquad e_t = \sqrt{h_{s_t,t}}\, z_t, \qquad
              h_{m,t} = \omega_m + (\alpha_m + \gamma_m 1[e_{t-1} < 0]) e_{t-1}^2
              + \beta_m h_{m,t-1}

    Every recursion runs at every date, and the hidden chain picks one, so the likelihood is exact.
    Each starts at :math:`\omega_m / (1 - \alpha_m - \gamma_m / 2 - \beta_m)`, and the first
    observation only feeds the recursions. One regime is plain GARCH. Regimes are ordered by their
    long-run variance.

    Parameters
    ----------
    distribution : {"normal", "t"}
        Of the shocks z, which have unit variance. The degrees of freedom are common to the
        regimes, and estimated between 2.05 and 500.
    mean : {"zero", "constant"}
    asymmetric : bool
        Whether falls and rises move the variance differently, by gamma (GJR); otherwise gamma is
        0. Use it for returns: a second regime can imitate a leverage effect that is left out.
    variance_floor : float
        No conditional variance may fall below this share of the sample's mean squared error:
        it bounds ``omega / (1 - beta)``.
    min_transition, n_starts
        As for `SwitchingAR`.

    Notes
    -----
    There is no EM step: `fit` climbs by BFGS on the analytic gradient.

    References
    ----------
    Haas, Mittnik and Paolella (2004), A new approach to Markov-switching GARCH models, Journal of
    Financial Econometrics 2(4), 493-530. Glosten, Jagannathan and Runkle (1993), Journal of Finance
    48(5), 1779-1801.

    Examples
    --------
    >>> model = SwitchingGARCH()
    >>> y = model.simulate(GARCHParams(omega=0.1, alpha=0.1, beta=0.8), 5000, rng=0).y
    >>> model.fit(y, regimes=1, rng=0).params.persistence.round(1)
    array([0.9])
    """

    distribution: str = field(default="normal", kw_only=True)
    mean: str = field(default="zero", kw_only=True)
    asymmetric: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("distribution", self.distribution, ("normal", "t"))
        check_choice("mean", self.mean, ("zero", "constant"))
        if not isinstance(self.asymmetric, bool | np.bool_):
            raise TypeError(f"asymmetric must be True or False, not {self.asymmetric!r}.")
        self._set("asymmetric", bool(self.asymmetric))

    def volatility(self, y: Any, params: GARCHParams) -> pd.Series:
        """The standard deviation of each observation but the first, given those before it."""
        sample = read_sample(y)
        self.family.check_on(sample, params)
        pairs = np.exp(self.family.filter(sample, params)[1])
        filtered = pairs.reshape(len(pairs), params.regimes, -1).sum(axis=2)
        predicted = np.vstack([params.ergodic, filtered[:-1] @ params.transition])
        variance = (predicted * _variances(sample, params)[1:-1]).sum(axis=1)
        return pd.Series(np.sqrt(variance), sample.index[1:], name="volatility")

    @cached_property
    def family(self) -> "GARCHFamily":
        return GARCHFamily(self)


class GARCHFamily(Family):
    """The working side of `SwitchingGARCH`."""

    lags, methods = 1, ("both", "direct")

    def __init__(self, model: SwitchingGARCH) -> None:
        super().__init__(model)
        self.law = StudentT(LEAST_DF, MOST_DF) if model.distribution == "t" else Law()

    def batch(self, y: Array) -> Batch:
        free_mean, student = self.model.mean == "constant", self.model.distribution == "t"
        return Batch(
            y[..., 0],
            free_mean,
            student,
            self.model.asymmetric,
            self.model.variance_floor,
            self.model.min_transition,
        )

    def _floor(self, sample: Sample) -> float:
        errors = sample.y - (sample.y.mean() if self.model.mean == "constant" else 0.0)
        return self.model.variance_floor * float(np.mean(errors * errors))

    def own_count(self, sample: Sample, regimes: int) -> int:
        _check_shape(sample.y.shape[1], sample.exog.shape[1])
        if sample.transition_names:
            raise ValueError(
                "SwitchingGARCH has constant transition probabilities. For transition_exog use "
                "SwitchingAR or SwitchingRegression."
            )
        return len(own_names(self.model.asymmetric)) * regimes + (self.model.mean == "constant")

    def own_check(self, params: Any, q: int | None, k: int) -> int:
        if not isinstance(params, GARCHParams):
            raise TypeError(f"SwitchingGARCH takes GARCHParams, not {type(params).__name__}.")
        _check_shape(q or 1, k)
        if self.model.mean == "zero" and params.mean != 0:
            raise ValueError("The parameters have a mean: use SwitchingGARCH(mean='constant').")
        if params.gamma is not None and not self.model.asymmetric:
            raise ValueError("The parameters have a gamma: use SwitchingGARCH(asymmetric=True).")
        if params.gamma is None and self.model.asymmetric:
            raise ValueError("The model is asymmetric: give GARCHParams a gamma, which may be 0.")
        return 1

    def densities(self, sample: Sample, params: GARCHParams) -> Densities:
        h = _variances(sample, params)[1:-1]
        errors = np.broadcast_to(sample.y[1:] - params.mean, h.shape)
        shocks = errors / np.sqrt(h)
        log = self.law.log_density(params, shocks * shocks, 1) - 0.5 * np.log(h)
        return Densities(log, errors[..., None], shocks[..., None])

    def own_slots(self, sample: Sample, params: GARCHParams) -> list[Slot]:
        floor, M, slots = self._floor(sample), params.regimes, []
        if self.model.mean == "constant":
            slots.append(Slot("mean", "mean", (0,), float(sample.y.std()), pivotal=True))
        for m in range(M):
            omega, alpha, beta = (float(getattr(params, name)[m]) for name in own_names(False))
            tag, room = f"[{m}]" if M > 1 else "", 1 - beta
            # The floor and the cap on persistence each tie several parameters together.
            floored = omega / room < floor * (1 + 100 * BOUNDARY)
            weight = float(params.mean_alpha[m]) / room
            held = floored or max(weight, beta) > CAP - 10 * BOUNDARY
            held |= weight < BOUNDARY  # the variance is then constant, whatever beta is
            no_rises, no_falls = alpha < BOUNDARY * room, params.alpha_down[m] < BOUNDARY * room
            most = 2.0 if self.model.asymmetric else 1.0
            edges = {
                "alpha": (0.0, most, held or no_rises or no_falls),
                "gamma": (-2.0, 2.0, held or no_falls),
                "beta": (0.0, 1.0, held or beta < BOUNDARY),
            }
            slots.append(
                Slot(f"omega{tag}", "omega", (m,), omega, 0.0, on_bound=floored, pivotal=M == 1)
            )
            for name in own_names(self.model.asymmetric)[1:]:
                lower, upper, on_bound = edges[name]
                slots.append(Slot(name + tag, name, (m,), 1.0, lower, upper, bool(on_bound)))
        return slots

    def own_admits(self, sample: Sample, params: GARCHParams, estimate: GARCHParams) -> bool:
        if params.regimes == 1:  # omega only sets the scale, and is not moved
            return True
        return bool((params.omega / (1 - params.beta) >= self._floor(sample) * (1 - 1e-9)).all())

    def floored(self, sample: Sample, params: GARCHParams) -> NDArray[np.bool_]:
        # A very persistent regime may have omega on its bound and a variance far above the floor.
        floor, usual = self._floor(sample), np.median(_variances(sample, params), axis=0)
        return (params.omega / (1 - params.beta) < floor * (1 + 1e-4)) & (usual < 2 * floor)

    def search(
        self, y: Array, exog: Array, regimes: int, drivers: Array | None = None
    ) -> Estimates:
        batch = self.batch(y)
        rungs = fixed_ladder(batch, regimes, self.model.n_starts)
        return Estimates(
            np.maximum.accumulate(np.hstack([r.values for r in rungs]), axis=1)
            + batch.jacobian[:, None],
            np.hstack([r.converged for r in rungs]),
            lambda b, M: _to_params(batch, b, rungs[M - 1].points[b, 0]),
        )

    def estimate(
        self,
        sample: Sample,
        regimes: int,
        method: str,
        given: list[Any],
        n_starts: int | None,
        streams: Streams,
    ) -> list[tuple[GARCHParams, bool]]:
        batch, found = self.batch(sample.y[None]), []
        if batch.failed[0]:
            raise ValueError("The data are too large or too small to fit. Rescale them.")
        if n_starts != 0:
            found.append(thorough_search(batch, regimes, n_starts, streams[0]))
        if given:
            found.append(polish(batch, np.array([[_to_point(batch, p) for p in given]])))
        points, values, converged = (a[0] for a in reduce(Peaks.join, found))
        if not np.isfinite(values[0]):
            raise ValueError("The likelihood is zero at the given start. Start nearer the data.")
        ends = np.union1d(0, np.flatnonzero(converged & np.isfinite(values)))
        ends = ends[np.diff(values[ends], prepend=np.inf) < -0.01][: MAX_PEAKS + 1]
        return [(_to_params(batch, 0, points[i]), bool(converged[i])) for i in ends]

    def generate(
        self, params: GARCHParams, path: Path, shocks: Array, exog: Array, burn_in: int
    ) -> Array:
        return _series(params, params.variance, path, shocks)[:, burn_in:]

    def forecast_moments(
        self, sample: Sample, params: GARCHParams, history: Array, exog: Array, moves: Array
    ) -> tuple[Array, Array]:
        # joint[s, m] is the expectation of regime m's variance times the indicator of regime s.
        chance = history @ params.transition
        joint, variance = np.outer(chance, _variances(sample, params)[-1]), np.empty(len(exog))
        for t in range(len(exog)):
            variance[t] = joint.trace()
            drive = np.outer(chance, params.omega) + np.outer(joint.diagonal(), params.mean_alpha)
            joint = params.transition.T @ (drive + joint * params.beta)
            chance = chance @ params.transition
        return np.full((len(exog), 1), params.mean), variance[:, None, None]

    def forecaster(self, sample: Sample, params: Any, exog: Array) -> Callable[..., Array]:
        start = _variances(sample, params)[-1]
        return lambda past, path, shocks, rng: _series(params, start, path, shocks)


def _check_shape(q: int, k: int) -> None:
    if q > 1:
        raise ValueError(f"SwitchingGARCH takes one series, but y has {q} columns. Pick one.")
    if k:
        raise ValueError(
            "SwitchingGARCH takes no regressors (exog). Regress y on them and pass the residuals."
        )


def _coefficients(params: GARCHParams) -> Array:
    return np.column_stack([params.omega, params.alpha, params.alpha_down, params.beta])


def _variances(sample: Sample, params: GARCHParams) -> Array:
    return variances(sample.y[:, 0] - params.mean, params.variance, _coefficients(params))


def _series(params: GARCHParams, start: Array, path: Path, shocks: Array) -> Array:
    """Series (B, T, 1) whose first date has the variances `start`."""
    arrays = (np.require(a, requirements=["C", "W"]) for a in (shocks[..., 0], path, start))
    return params.mean + generate(*arrays, _coefficients(params))[..., None]


def _to_params(batch: Batch, b: int, point: Array) -> GARCHParams:
    """A point of series `b` in the data's units, with the regimes in order."""
    r, scale = unpack(point), batch.scale[b]
    flat = r.weight < BOUNDARY / 100  # a constant variance, which every beta describes
    weight, beta = np.where(flat, 0.0, r.weight), np.where(flat, 0.0, r.beta)
    lowest = (batch.floor + r.excess) * scale**2
    order = np.argsort(lowest / (1 - weight), kind="stable")
    alpha, tilt = weight * (1 - beta), np.sign(scale) * r.tilt.clip(-1, 1)
    return GARCHParams(
        (lowest * (1 - beta))[order],
        (alpha * (1 - tilt))[order],
        beta[order],
        batch.least + (1 - len(order) * batch.least) * r.chain[np.ix_(order, order)],
        mean=batch.centre[b] + scale * r.mean if batch.free_mean else 0.0,
        df=r.df if batch.student else None,
        gamma=(alpha * (1 + tilt) - alpha * (1 - tilt))[order] if batch.asymmetric else None,
    )


def _to_point(batch: Batch, params: GARCHParams) -> Array:
    """The inverse of `_to_params` for the first series, moved inside the bounds."""
    scale, room = batch.scale[0], 1 - params.beta
    return pack(
        Regimes(
            np.asarray((params.mean - batch.centre[0]) / scale),
            np.asarray(MOST_DF if params.df is None else params.df),
            params.omega / room / scale**2 - batch.floor,
            params.mean_alpha / room,
            params.beta,
            np.sign(scale) * (params.mean_alpha - params.alpha) / (params.mean_alpha + 1e-300),
            np.maximum(params.transition - batch.least, 0.0),
        ),
        batch.asymmetric,
    )
