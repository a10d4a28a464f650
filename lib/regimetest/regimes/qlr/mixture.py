"""The two fits behind the quasi-likelihood ratio: a regression with one intercept, or two."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regimetest.base.inputs import Array, Sample
from regimetest.base.summary import Reportable, Summary
from regimetest.kernels.mixture import mixture_score
from regimetest.regimes.many_maxima import ascend
from regimetest.regimes.result import count_regimes
from regimetest.regimes.whitening import Whitened

LEAST_WEIGHT = 1e-12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MixtureFit(Reportable):
    """``y = intercept[s] + exog @ exog_coef + sd * error``, with s drawn afresh for each row.

    Attributes
    ----------
    intercept, weight : ndarray, shape (M,)
        Each regime's intercept, in increasing order, and its probability.
    exog_coef : Series
        The slopes, by regressor.
    sd, loglik : float
    probabilities : DataFrame, shape (T, M)
        The probability of each regime given the observation, on the index of y.
    converged : bool
    """

    intercept: Array
    weight: Array
    exog_coef: pd.Series
    sd: float
    loglik: float
    probabilities: pd.DataFrame
    converged: bool

    @property
    def regimes(self) -> int:
        """The number of regimes."""
        return len(self.weight)

    @property
    def nobs(self) -> int:
        """The number of observations."""
        return len(self.probabilities)

    def to_frame(self) -> pd.DataFrame:
        """The estimates, a column a regime."""
        common = np.outer([*self.exog_coef, self.sd], np.ones(self.regimes))
        return pd.DataFrame(
            np.vstack([self.intercept, common, self.weight]),
            index=["intercept", *self.exog_coef.index, "standard deviation", "weight"],
            columns=self.probabilities.columns,
        )

    def summary(self) -> Summary:
        """The estimates and the log-likelihood."""
        facts = {"Observations": self.nobs, "Log-likelihood": self.loglik}
        return Summary(
            f"Normal regression with {count_regimes(self.regimes)}",
            {**facts, "Converged": self.converged},
            {"Estimates": self.to_frame()},
        )


def maximise_mixtures(
    errors: Array, design: Array, lower: float, upper: float
) -> tuple[Array, Array, Array]:
    """The best mixture for each row of `errors` (S, n), whitened residuals on `design` (n, k).

    The rarer component lies between `lower` and `upper` standard deviations from the other.
    Returns the parameters of `mixture_score` (S, k + 3), the mean log-likelihoods without their
    constant, and whether each search converged. The starts are the same for every row.
    """
    (count, n), k = errors.shape, design.shape[1]
    middle, half = (upper + lower) / 2, (upper - lower) / 2
    weight, eta = _starts(n, lower, upper)
    # Sines keep the weight and the separation in range, and make each boundary a smooth optimum.
    starts = np.zeros((len(eta), k + 3))
    starts[:, -2] = np.arcsin(np.sqrt(2 * weight))
    starts[:, -1] = half * np.arcsin((eta - middle) / half)

    def natural(free: Array) -> Array:
        params = free.copy()
        params[:, -2] = np.maximum(0.5 * np.sin(free[:, -2]) ** 2, LEAST_WEIGHT)
        params[:, -1] = middle + half * np.sin(free[:, -1] / half)
        return params

    def objective(free: Array, rows: Array) -> tuple[Array, Array]:
        value, gradient = np.empty(len(free)), np.empty(free.shape)
        params = natural(free)
        mixture_score(errors, rows // len(starts), design, params, value, gradient)
        gradient[:, -2] *= 0.5 * np.sin(2 * free[:, -2]) * (params[:, -2] > LEAST_WEIGHT)
        gradient[:, -1] *= np.cos(free[:, -1] / half)
        return value, gradient

    free, value, converged = ascend(objective, np.tile(starts, (count, 1)))
    best = value.reshape(count, -1).argmax(axis=1) + len(starts) * np.arange(count)
    params, value = natural(free[best]), value[best]
    linear = value <= -0.5 + 1e-13  # the null fit, with its regime split, is a candidate too
    params[linear], value[linear] = np.r_[np.zeros(k + 1), 0.5, 0.0], -0.5
    return params, value, converged[best] | linear


def _starts(n: int, lower: float, upper: float) -> tuple[Array, Array]:
    """Weights and separations, from overlapping halves to a single outlier on either side."""
    pairs = [(0.45, 1.2), (0.2, 1.0), (0.05, 1.5), (0.4, 3.0), (0.2, 3.0), (0.06, 3.0), (0.45, 4.5)]
    pairs += [(min(1.5 / n, 0.04), 2.5), (min(1.0 / n, 0.04), 4.5)]
    starts = set()
    for end in (lower, upper):
        far = [(weight, 10.0) for weight in (0.4, 0.15, 1.0 / n)] if abs(end) > 6 else []
        for weight, eta in pairs + far if end else []:
            starts.add((weight, np.sign(end) * min(eta, 0.95 * abs(end))))
    weights, etas = np.array(sorted(starts)).T
    return weights, etas


def linear_fit(sample: Sample, null: Whitened) -> MixtureFit:
    """The one-regime fit in the data's units."""
    coef = null.natural(np.zeros(len(null.coef)))
    return MixtureFit(
        intercept=coef[:1],
        weight=np.ones(1),
        exog_coef=pd.Series(coef[1:], index=list(sample.exog_names), dtype=float),
        sd=null.sd,
        loglik=null.loglik(),
        probabilities=_by_regime(np.ones((len(sample.y), 1)), sample),
        converged=True,
    )


def mixture_fit(
    sample: Sample, null: Whitened, params: Array, value: float, converged: bool
) -> MixtureFit:
    """One result of `maximise_mixtures` in the data's units."""
    change, (log_scale, weight, eta) = params[:-3], params[-3:]
    sd = np.exp(log_scale) / np.sqrt(1 + weight * (1 - weight) * eta**2)
    order = [0, 1] if eta >= 0 else [1, 0]
    offsets = (eta * np.array([-weight, 1 - weight]))[order]
    weights = np.array([1 - weight, weight])[order]
    residuals = (null.errors - null.design @ change) / sd
    logs = np.log(weights) - 0.5 * (residuals[:, None] - offsets) ** 2
    coef = null.natural(change)
    return MixtureFit(
        intercept=coef[0] + null.sd * sd * offsets,
        weight=weights,
        exog_coef=pd.Series(coef[1:], index=list(sample.exog_names), dtype=float),
        sd=float(null.sd * sd),
        loglik=null.loglik(value),
        probabilities=_by_regime(np.exp(logs - np.logaddexp(*logs.T)[:, None]), sample),
        converged=bool(converged),
    )


def _by_regime(values: Array, sample: Sample) -> pd.DataFrame:
    return pd.DataFrame(values, sample.index, pd.RangeIndex(values.shape[1], name="regime"))
