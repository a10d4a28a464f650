"""The switching regression in intercept form, for one series or several."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from regimetest.base.arguments import check_subset
from regimetest.base.inputs import Array, Sample, column_numbers
from regimetest.models.laws import Law
from regimetest.models.linear.batch import Dynamics
from regimetest.models.linear.family import LinearFamily, chain_and_law, is_level_free
from regimetest.models.linear.options import LinearModel
from regimetest.models.linear.params import (
    Columns,
    ar_slots,
    check_shared,
    check_variance,
    constant_slots,
    exog_slots,
    shaped,
    store_given,
)
from regimetest.models.params import Params, Slot, unchecked

PARTS = ("intercept", "ar", "exog", "variance")


@dataclass(frozen=True, eq=False, repr=False)
class RegressionParams(Params):
    """Parameters of `SwitchingRegression`, for M regimes, p lags, q series and k regressors.

    Each has a leading axis for the regime. For what does not switch, `ar`, `variance` and
    `exog_coef` may be given without it.

    Parameters
    ----------
    intercept : shape (M,) or (M, q)
    ar : shape (M, p) or (M, p, q, q)
    variance : shape (M,) or (M, q, q)
    transition : shape (M, M)
        ``transition[i, j]`` is the probability of moving from i to j.
    exog_coef : shape (M, k) or (M, k, q)
    df, transition_slopes, transition_centre
        As for `ARParams`.

    Examples
    --------
    >>> RegressionParams([0, 1], [[0.2], [0.8]], 1, [[0.9, 0.1], [0.1, 0.9]]).variance
    array([1., 1.])
    """

    intercept: Any
    ar: Any = ()
    variance: Any = 1.0
    transition: Any = 1.0
    exog_coef: Any = ()
    _: KW_ONLY
    df: Any = None
    transition_slopes: Any = None
    transition_centre: Any = None

    def __post_init__(self) -> None:
        store_given(self)
        M, series = self.regimes, self.intercept.shape[1:2]

        def by_regime(name: str, tail: tuple[int, ...]) -> Array:
            value = np.atleast_1d(getattr(self, name))
            each = (value.shape[max(value.ndim - len(tail) - 1, 0)], *tail)
            return shaped(name, value, (M, *each), each)

        self._store(
            intercept=shaped("intercept", self.intercept, (M, *series), (), (1, *series)),
            ar=by_regime("ar", series * 2),
            variance=check_variance(self.variance, M, series),
            exog_coef=by_regime("exog_coef", series),
        )


@dataclass(frozen=True, repr=False)
class SwitchingRegression(LinearModel):
    r"""A regression on lags and regressors in which any part may follow a hidden Markov chain.

    .. math:: y_t = c_{s_t} + \sum_{j=1}^p \Phi_{j,s_t} y_{t-j} + \beta_{s_t}' x_t + e_t,
              \qquad \operatorname{Var}(e_t) = \Sigma_{s_t}

    Only the current regime matters, so the filter has `regimes` states for any number of lags.
    If slopes switch but the intercept does not, the model depends on the data's origin.

    Parameters
    ----------
    lags : int
    switching : any of "intercept", "ar", "exog" and "variance"
    switching_exog : sequence of column names or numbers, optional
        The regressors that "exog" applies to; by default all.
    variance_floor, min_transition, n_starts, distribution, penalty, missing, transitions, order_by
        As for `SwitchingAR`. "ar" orders by the sum of the first series' own lags, and "exog" by
        the first regressor that switches.
    fixed, tied, chains, sizes, columns
        As for `SwitchingAR`. With "by_part", the mean's chain moves all switching coefficients.

    References
    ----------
    Rodriguez-Rondon and Dufour, Monte Carlo likelihood ratio tests for Markov switching models,
    equation (1).

    Examples
    --------
    >>> model = SwitchingRegression(lags=1, switching="ar")
    >>> truth = RegressionParams(0, [[-0.5], [0.9]], 1, [[0.95, 0.05], [0.05, 0.95]])
    >>> fit = model.fit(model.simulate(truth, 2000, rng=0).y, rng=0)
    >>> fit.params.ar.round(1).ravel()
    array([-0.5,  0.9])
    """

    lags: int = 1
    switching: Any = ("intercept", "variance")
    _: KW_ONLY
    switching_exog: Any = None
    distribution: str | Law = "normal"
    penalty: float = 0.0
    missing: str = "raise"
    transitions: Any = "free"
    order_by: str | None = None
    fixed: Any = ()
    tied: Any = ()
    chains: str | None = None
    sizes: tuple[int, ...] = field(default=(), repr=False)
    columns: tuple[tuple[str, ...], ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        self._set("switching", check_subset("switching", self.switching, PARTS))
        super().__post_init__()
        if self.switching_exog is not None:
            if "exog" not in self.switching:
                raise ValueError("switching_exog is given, so add 'exog' to switching.")
            single = isinstance(self.switching_exog, str | Integral)
            self._set(
                "switching_exog", (self.switching_exog,) if single else (*self.switching_exog,)
            )

    @cached_property
    def family(self) -> "RegressionFamily":
        return RegressionFamily(self)


class RegressionFamily(LinearFamily):
    """The working side of `SwitchingRegression`."""

    constant = "intercept"

    def bind(self, exog_names: tuple[str, ...]) -> "SwitchingRegression":
        if self.model.switching_exog is None:
            return self.model
        numbers = column_numbers("switching_exog", self.model.switching_exog, exog_names)
        return replace(self.model, switching_exog=numbers)

    def switches(self, q: int, k: int) -> tuple[bool, ...]:
        parts, listed = self.parts, self.model.switching_exog
        exog = ["exog" in parts and (listed is None or column in listed) for column in range(k)]
        return (*["ar" in parts] * (self.lags * q), *exog, "intercept" in parts)

    def own_count(self, sample: Sample, regimes: int) -> int:
        s = self.structure(sample.y.shape[1], sample.exog.shape[1])
        if regimes > 1 and not (any(s.switches) or s.variance):
            raise ValueError(
                f"Nothing switches: switching={self.model.switching}, but there are {self.lags} "
                f"lags and {len(sample.exog_names)} regressors. Add some, or switch another part."
            )
        return super().own_count(sample, regimes)

    def own_check(self, params: Any, q: int | None, k: int) -> int:
        d = self._check_dynamics(params, RegressionParams, q, k)
        s = self.structure(d.level.shape[1], k)
        for name in ("intercept", "ar", "variance"):
            check_shared(name, getattr(d, name), name in self.model.switching)
        for column in range(k):
            switches = s.switches[s.lags * s.q + column]
            check_shared(f"Column {column} of exog_coef", d.exog_coef[:, column], switches)
        return s.q

    def dynamics(self, params: RegressionParams) -> Dynamics:
        intercept = params.intercept.reshape(params.regimes, -1)
        M, q = intercept.shape
        return Dynamics(
            np.zeros((M, q)),
            intercept,
            params.ar.reshape(M, -1, q, q),
            params.exog_coef.reshape(M, -1, q),
            params.variance.reshape(M, q, q),
            *chain_and_law(params),
        )

    def from_dynamics(self, d: Dynamics) -> RegressionParams:
        if d.level.shape[1] > 1:
            return RegressionParams(d.intercept, d.ar, d.variance, d.transition, d.exog_coef)
        return RegressionParams(
            d.intercept[:, 0],
            d.ar[..., 0, 0],
            d.variance[:, 0, 0],
            d.transition,
            d.exog_coef[..., 0],
        )

    def centre(self, sample: Sample, params: RegressionParams) -> RegressionParams:
        return unchecked(params, intercept=params.intercept + self._drift(sample, params))

    def uncentre(self, sample: Sample, working: RegressionParams) -> RegressionParams:
        return unchecked(working, intercept=working.intercept - self._drift(sample, working))

    def _drift(self, sample: Sample, params: RegressionParams) -> Array:
        d = self.dynamics(params)
        return self.observed(sample).drift(0, d.ar, d.exog_coef).reshape(params.intercept.shape)

    def mean_slots(self, columns: Columns, regimes: int) -> list[Slot]:
        q = len(columns.series)
        s = self.structure(q, len(columns.regressors))
        constant, ar, exog = (self.labels(part, regimes, q) for part in PARTS[:3])
        return [
            *constant_slots("intercept", columns, constant, is_level_free(s)),
            *ar_slots(columns, ar, self.lags),
            *exog_slots(columns, exog, s.switches[s.lags * q : -1]),
        ]
