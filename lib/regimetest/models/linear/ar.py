"""Hamilton's switching-mean autoregression, for one series or several."""

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from regimetest.base.arguments import check_subset
from regimetest.base.inputs import Array, Sample
from regimetest.models.laws import Law
from regimetest.models.linear.batch import Dynamics
from regimetest.models.linear.family import LinearFamily, chain_and_law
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


@dataclass(frozen=True, eq=False, repr=False)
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
    df : float, optional
        For ``distribution="t"``: above 2. `variance` stays the variance, not the t's scale.
    transition_slopes : shape (k, M, M), optional
        For `transition_exog`: ``[c, i, j]`` is the slope, on column c, of the log odds of moving
        from i to j against staying. The diagonals are zero.
    transition_centre : shape (k,), optional
        The drivers' values at which `transition` holds. 0 by default; their means in a fit.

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
    _: KW_ONLY
    df: Any = None
    transition_slopes: Any = None
    transition_centre: Any = None

    def __post_init__(self) -> None:
        store_given(self)
        M, series = self.regimes, self.mean.shape[1:2]
        ar, exog_coef = np.atleast_1d(self.ar, self.exog_coef)
        self._store(
            mean=shaped("mean", self.mean, (M, *series), (), (1, *series)),
            ar=shaped("ar", ar, (len(ar), *series, *series)),
            variance=check_variance(self.variance, M, series),
            exog_coef=shaped("exog_coef", exog_coef, (len(exog_coef), *series)),
        )


@dataclass(frozen=True, repr=False)
class SwitchingAR(LinearModel):
    r"""An autoregression whose mean, covariance or both follow a hidden Markov chain.

    .. math:: y_t - \mu_{s_t} = \sum_{j=1}^p \Phi_j (y_{t-j} - \mu_{s_{t-j}}) + \beta' x_t + e_t,
              \qquad \operatorname{Var}(e_t) = \Sigma_{s_t}

    The data decide the number of series and regressors. With a switching mean the work grows as
    ``regimes ** (lags + 1)``; for long lags see `SwitchingRegression`.

    Parameters
    ----------
    lags : int
        0 is the hidden Markov model.
    switching : "mean", "variance", or both in a tuple
    variance_floor : float
        Each regime's covariance is at least this times the one-regime fit's. Without a floor the
        likelihood is unbounded. With a penalty the default is 1e-6. With t errors it bounds their
        scale, relative to the one-regime t fit's.
    min_transition : float
        The least probability of each allowed move.
    n_starts : int, optional
        Starts for each fit inside a test. `fit` has its own, larger number.
    distribution : {"normal", "t"}, or a `Law` of your own
        Of the errors. The degrees of freedom are common to the regimes, and estimated between 2.1
        and 200.
    penalty : float
        The strength of a penalty that keeps regimes from collapsing in variance or in duration. 0
        is maximum likelihood, and 1 is recommended.
    missing : {"raise", "skip"}
        With "skip" the chain runs on through a gap, and a date whose value, lags or regressors are
        missing adds nothing to the likelihood.
    transitions : {"free", "adjacent", "forward"} or a square mask
        "adjacent" moves only to a neighbouring regime. "forward" starts in regime 0 and never
        returns, so its moves are structural breaks (Chib, 1998). A mask allows the move from i to
        j where ``[i][j]`` is true, and serves its own number of regimes.
    order_by : str, optional
        A part that switches, by which to number the regimes, lowest first, in the first series.
    fixed : dict, optional
        Values to hold, by the names in ``fit.to_frame()``: ``{"mean[0]": 0}``. A restriction keeps
        its regime's number, whatever the ordering.
    tied : list of tuples, optional
        Groups of parameters to keep equal: ``[("transition[0, 0]", "transition[1, 1]")]``.
    chains : {"by_part", "by_series"}, optional
        Independent chains for the mean and for the variance; or one for each series, with errors
        whose correlation is constant. `regimes` then has a number for each chain, and the
        parameters are by joint regime, in which the last chain runs fastest. `transitions` may
        then also be "joint", for any chain on the joint regimes, or "shared", for one that moves
        them all together.
    sizes, columns
        Not for you to give: in a fit's model, its chains' sizes and its data's names.

    References
    ----------
    Hamilton (1989), Econometrica 57, 357-384. Chib (1998), Journal of Econometrics 86, 221-241.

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
    _: KW_ONLY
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
        self._set("switching", check_subset("switching", self.switching, ("mean", "variance")))
        super().__post_init__()

    @cached_property
    def family(self) -> "ARFamily":
        return ARFamily(self)


class ARFamily(LinearFamily):
    """The working side of `SwitchingAR`."""

    constant = "mean"

    def __init__(self, model: SwitchingAR) -> None:
        super().__init__(model)
        self.depth = self.lags if "mean" in self.parts else 0

    def switches(self, q: int, k: int) -> tuple[bool, ...]:
        constant = "mean" in self.parts and self.lags == 0
        return (False,) * (self.lags * q + k) + (constant,)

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
            *chain_and_law(params),
        )

    def from_dynamics(self, d: Dynamics) -> ARParams:
        q, ar = d.level.shape[1], d.ar[0]
        # A series that mostly stands still can have an exact unit root, and so no mean.
        if abs(np.linalg.det(np.eye(q) - ar.sum(axis=0))) < 1e-14:
            ar = ar * (1 - 1e-8)
        mean = d.level + np.linalg.solve(np.eye(q) - ar.sum(axis=0), d.intercept.T).T
        arrays = [mean, ar, d.variance, d.exog_coef[0]]
        mean, ar, variance, exog_coef = (a.ravel() if q == 1 else a for a in arrays)
        return ARParams(mean, ar, variance, d.transition, exog_coef)

    def centre(self, sample: Sample, params: ARParams) -> ARParams:
        # The differences between the means, plus the constant of the centred autoregression.
        mean, gap, push, centre = self._centring(sample, params)
        constant = gap @ (mean.mean(axis=0) - centre) + push
        return unchecked(
            params, mean=(mean - mean.mean(axis=0) + constant).reshape(params.mean.shape)
        )

    def uncentre(self, sample: Sample, working: ARParams) -> ARParams:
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

    def mean_slots(self, columns: Columns, regimes: int) -> list[Slot]:
        labels = self.labels("mean", regimes, len(columns.series))
        return [
            *constant_slots("mean", columns, labels, True),
            *ar_slots(columns, 0 * labels[:1], self.lags),
            *exog_slots(columns, 0 * labels[:1], (False,) * len(columns.regressors)),
        ]
