"""The Markov-switching GARCH(1,1) of Haas, Mittnik and Paolella."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regimetest.base.arguments import check_choice
from regimetest.base.inputs import Array, Sample, read_sample
from regimetest.kernels.garch import generate, variances
from regimetest.models.base import Model
from regimetest.models.family import Densities, Family, Names
from regimetest.models.garch.emission import CAP, GARCHEmission
from regimetest.models.garch.params import GARCHParams as GARCHParams
from regimetest.models.garch.params import regime_fields, slot_name
from regimetest.models.laws import Law, StudentT
from regimetest.models.markov import Path
from regimetest.models.params import BOUNDARY, Slot

LEAST_DF, MOST_DF = 2.05, 500.0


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
    min_transition, n_starts, fixed, tied
        As for `SwitchingAR`: ``fixed={"df": 6}``, ``tied=[("beta[0]", "beta[1]")]``.
    columns
        Not for you to give: in a restricted fit's model, its data's names.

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
    fixed: Any = field(default=(), kw_only=True)
    tied: Any = field(default=(), kw_only=True)
    columns: tuple[Names, ...] = field(default=(), kw_only=True, repr=False)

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

    lags = 1

    def __init__(self, model: SwitchingGARCH) -> None:
        super().__init__(model)
        self.law = StudentT(LEAST_DF, MOST_DF) if model.distribution == "t" else Law()

    def emission(self, y: Array, exog: Array) -> GARCHEmission:
        return GARCHEmission(self, y[..., 0])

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
        return len(regime_fields(self.model.asymmetric)) * regimes + (self.model.mean == "constant")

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

    def own_names(self, regimes: int, series: Names, regressors: Names) -> list[Slot]:
        slots = [Slot("mean", "mean", (0,), pivotal=True)] if self.model.mean == "constant" else []
        bounds = {
            "omega": (0.0, np.inf),
            "alpha": (0.0, 2.0 if self.model.asymmetric else 1.0),
            "gamma": (-2.0, 2.0),
            "beta": (0.0, 1.0),
        }
        return slots + [
            Slot(slot_name(name, m, regimes), name, (m,), 1.0, *bounds[name])
            for m in range(regimes)
            for name in regime_fields(self.model.asymmetric)
        ]

    def own_slots(self, sample: Sample, params: GARCHParams) -> list[Slot]:
        # The floor and the cap on persistence each hold several parameters together.
        room = 1 - params.beta
        floored = params.omega / room < self._floor(sample) * (1 + 100 * BOUNDARY)
        weight = params.mean_alpha / room
        held = floored | (np.maximum(weight, params.beta) > CAP - 10 * BOUNDARY)
        held |= weight < BOUNDARY  # the variance is then constant, whatever beta is
        no_falls = params.alpha_down < BOUNDARY * room
        on_bound = {
            "omega": floored,
            "alpha": held | no_falls | (params.alpha < BOUNDARY * room),
            "gamma": held | no_falls,
            "beta": held | (params.beta < BOUNDARY),
        }
        slots = []
        for slot in self.own_names(params.regimes, sample.names, ()):
            if slot.field == "mean":
                slot = replace(slot, unit=float(sample.y.std()))
            else:
                slot = replace(slot, on_bound=bool(on_bound[slot.field][slot.cells[0]]))
            if slot.field == "omega":
                slot = replace(slot, unit=slot.value(params), pivotal=params.regimes == 1)
            slots.append(slot)
        return slots

    def own_admits(self, sample: Sample, params: GARCHParams, estimate: GARCHParams) -> bool:
        if (
            params.regimes == 1 and not self.restricted
        ):  # omega only sets the scale, and is not moved
            return True
        return bool((params.omega / (1 - params.beta) >= self._floor(sample) * (1 - 1e-9)).all())

    def floored(self, sample: Sample, params: GARCHParams) -> NDArray[np.bool_]:
        # A very persistent regime may have omega on its bound and a variance far above the floor.
        floor, usual = self._floor(sample), np.median(_variances(sample, params), axis=0)
        return (params.omega / (1 - params.beta) < floor * (1 + 1e-4)) & (usual < 2 * floor)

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
