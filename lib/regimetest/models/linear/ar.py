"""Hamilton's switching-mean autoregression, for one series or several."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from regimetest.base.arguments import check_int, check_subset
from regimetest.base.inputs import Array, Sample
from regimetest.models.base import Model
from regimetest.models.linear.batch import Dynamics
from regimetest.models.linear.family import LinearFamily
from regimetest.models.linear.layout import Structure
from regimetest.models.linear.params import (
    ar_slots,
    check_shared,
    check_variance,
    constant_slots,
    exog_slots,
    shaped,
)
from regimetest.models.params import Params, Slot, unchecked


@dataclass(frozen=True, eq=False)
class ARParams(Params):
    """Parameters of `SwitchingAR`, for M regimes, p lags, q series and k regressors.

    Parameters
    ----------
    mean : shape (M,) or (M, q)
    ar : shape (p,) or (p, q, q)
    variance : shape (M,) or (M, q, q)
        Variances, not standard deviations. A single one is shared by all regimes.
    transition : shape (M, M)
        ``transition[i, j]`` is the probability of moving from i to j.
    exog_coef : shape (k,) or (k, q)

    Examples
    --------
    >>> ARParams([0, 2], [0.1], [1, 4], [[0.9, 0.1], [0.5, 0.5]]).expected_durations
    array([10.,  2.])
    """

    mean: Any
    ar: Any = ()
    variance: Any = 1.0
    transition: Any = 1.0
    exog_coef: Any = ()

    def __post_init__(self) -> None:
        self._store(**{name: () if value is None else value for name, value in vars(self).items()})
        M, series = self.regimes, self.mean.shape[1:2]
        ar, exog_coef = np.atleast_1d(self.ar, self.exog_coef)
        self._store(
            mean=shaped("mean", self.mean, (M, *series), (), (1, *series)),
            ar=shaped("ar", ar, (len(ar), *series, *series)),
            variance=check_variance(self.variance, M, series),
            exog_coef=shaped("exog_coef", exog_coef, (len(exog_coef), *series)),
        )


@dataclass(frozen=True, repr=False)
class SwitchingAR(Model):
    r"""An autoregression whose mean, covariance or both follow a hidden Markov chain.

    .. math:: y_t - \mu_{s_t} = \sum_{j=1}^p \Phi_j (y_{t-j} - \mu_{s_{t-j}}) + \beta' x_t + e_t,
              \qquad e_t \sim N(0, \Sigma_{s_t})

    The data decide the number of series and regressors. With a switching mean the work grows as
    ``regimes ** (lags + 1)``; for long lags see `SwitchingRegression`.

    Parameters
    ----------
    lags : int
        0 is the hidden Markov model.
    switching : "mean", "variance", or both in a tuple
    variance_floor : float
        Each regime's covariance is at least this times the one-regime fit's. Without a floor the
        likelihood is unbounded.
    min_transition : float
        Every transition probability lies between this and ``1 - (regimes - 1) * min_transition``.
    n_starts : int, optional
        Starts for each fit inside a test. `fit` has its own, larger number.

    References
    ----------
    Hamilton (1989), Econometrica 57, 357-384.

    Examples
    --------
    >>> import regimetest as rt
    >>> y = rt.datasets.load("hamilton_gnp")
    >>> fit = rt.SwitchingAR(lags=4, switching="mean").fit(y, regimes=2, rng=0)
    >>> round(fit.loglik, 3), fit.params.mean.round(2)
    (-181.263, array([-0.36,  1.16]))
    """

    lags: int = 1
    switching: Any = ("mean", "variance")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("lags", check_int("lags", self.lags))
        self._set("switching", check_subset("switching", self.switching, ("mean", "variance")))

    @cached_property
    def family(self) -> "ARFamily":
        return ARFamily(self)


class ARFamily(LinearFamily):
    """The working side of `SwitchingAR`."""

    def __init__(self, model: SwitchingAR) -> None:
        super().__init__(model)
        self.depth = self.lags if "mean" in model.switching else 0

    def structure(self, q: int, k: int) -> Structure:
        constant = "mean" in self.model.switching and self.lags == 0
        return Structure(
            q=q,
            lags=self.lags,
            switches=(False,) * (self.lags * q + k) + (constant,),
            offsets=self.depth > 0,
            variance="variance" in self.model.switching,
            floor=self.model.variance_floor,
            least=self.model.min_transition,
        )

    def own_check(self, params: Any, q: int | None, k: int) -> int:
        d = self._check_dynamics(params, ARParams, q, k)
        check_shared("mean", d.level, "mean" in self.model.switching)
        check_shared("variance", d.variance, "variance" in self.model.switching)
        return d.level.shape[1]

    def dynamics(self, params: ARParams) -> Dynamics:
        level = params.mean.reshape(params.regimes, -1)
        M, q = level.shape
        return Dynamics(
            level,
            np.zeros((M, q)),
            np.tile(params.ar.reshape(-1, q, q), (M, 1, 1, 1)),
            np.tile(params.exog_coef.reshape(-1, q), (M, 1, 1)),
            params.variance.reshape(M, q, q),
            params.transition,
        )

    def from_dynamics(self, d: Dynamics) -> ARParams:
        q = d.level.shape[1]
        mean = d.level + np.linalg.solve(np.eye(q) - d.ar[0].sum(axis=0), d.intercept.T).T
        arrays = [mean, d.ar[0], d.variance, d.exog_coef[0]]
        mean, ar, variance, exog_coef = (a.ravel() if q == 1 else a for a in arrays)
        return ARParams(mean, ar, variance, d.transition, exog_coef)

    def to_working(self, sample: Sample, params: ARParams) -> ARParams:
        # The differences between the means, plus the constant of the centred autoregression.
        mean, gap, push, centre = self._centring(sample, params)
        constant = gap @ (mean.mean(axis=0) - centre) + push
        return unchecked(
            params, mean=(mean - mean.mean(axis=0) + constant).reshape(params.mean.shape)
        )

    def from_working(self, sample: Sample, working: ARParams) -> ARParams:
        own, gap, push, centre = self._centring(sample, working)
        constant = own.mean(axis=0)
        mean = own - constant + centre + np.linalg.solve(gap, constant - push)
        return unchecked(working, mean=mean.reshape(working.mean.shape))

    def _centring(self, sample: Sample, params: ARParams) -> tuple[Array, Array, Array, Array]:
        """Means (M, q), I less the lags' sum, the regressors' mean effect, and the series' mean."""
        batch, q = self.observed(sample), sample.y.shape[1]
        gap = np.eye(q) - params.ar.reshape(-1, q, q).sum(axis=0)
        push = batch.x_centre[0] @ params.exog_coef.reshape(-1, q)
        return params.mean.reshape(-1, q), gap, push, batch.y_centre[0]

    def mean_slots(self, sample: Sample, params: ARParams, spread: Array) -> list[Slot]:
        return [
            *constant_slots(
                "mean", sample, spread, params.regimes, "mean" in self.model.switching, True
            ),
            *ar_slots(sample, spread, self.lags, 1, False),
            *exog_slots(sample, spread, 1, (False,) * len(sample.exog_names)),
        ]
