"""The linear null of the CHP test, an AR, a VAR or a cointegrated VAR, as a regression."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from regimetest.base.inputs import Array, lagged
from regimetest.kernels.chp_scores import recurse

DETERMINISTIC = ("constant", "trend", "restricted constant", "restricted trend")


def deterministic_terms(length: int, deterministic: str, seasons: int) -> tuple[Array, Array]:
    """The free terms and those confined to the cointegrating relations, each (T, columns)."""
    constant, trend = np.ones((length, 1)), np.linspace(-1, 1, length)[:, None]
    free, restricted = {
        "constant": ([constant], []),
        "trend": ([constant, trend], []),
        "restricted constant": ([], [constant]),
        "restricted trend": ([constant], [trend]),
    }[deterministic]
    if seasons > 1:
        free.append((np.arange(length)[:, None] % seasons == np.arange(seasons - 1)) - 1 / seasons)
    empty = np.empty((length, 0))
    return np.hstack([empty, *free]), np.hstack([empty, *restricted])


@dataclass(frozen=True, eq=False)
class Simulator:
    """A fitted null in levels: ``y[t] = drift[t] + sum(ar[k] @ y[t-1-k]) + root @ shock[t]``."""

    start: Array
    drift: Array
    ar: Array
    root: Array

    def __call__(self, shocks: Array) -> Array:
        """Paths (B, T, q) from the observed start values and standard normals (B, T - p, q)."""
        lags = len(self.ar)
        paths = np.empty((len(shocks), lags + len(self.drift), len(self.root)))
        paths[:, :lags] = self.start
        paths[:, lags:] = self.drift + np.einsum("btj,ij->bti", shocks, self.root)
        recurse(paths, self.ar)
        return paths


@dataclass(frozen=True, eq=False)
class LinearNull:
    """The shape of the null. `free`, `restricted` and `exog` are (T, columns).

    With `rank` None it is a VAR in levels; otherwise an error-correction model.
    """

    lags: int
    rank: int | None
    free: Array
    restricted: Array
    exog: Array

    def groups(self, q: int) -> dict[str, range]:
        """Which rows of `regression` each group of coefficients multiplies."""
        fixed = self.free.shape[1]
        given = fixed + self.exog.shape[1]
        dynamic = q * self.lags if self.rank is None else self.rank + q * (self.lags - 1)
        return {
            "mean": range(fixed),
            "exog": range(fixed, given),
            "ar": range(given, given + dynamic),
        }

    def in_order(self, y: Array) -> Array:
        """The columns of (T, q) sorted by first autocorrelation, net of the given terms.

        That order depends on neither the units nor the order in which the series came.
        """
        if y.shape[1] == 1:
            return y
        given = np.hstack([self.free, self.restricted, self.exog])
        net = y - given @ np.linalg.lstsq(given, y, rcond=None)[0]
        with np.errstate(all="ignore"):  # a singular or exploded sample is caught later
            correlation = (net[1:] * net[:-1]).sum(axis=0) / (net**2).sum(axis=0)
        return np.ascontiguousarray(y[:, np.argsort(correlation)])

    def regression(self, y: Array) -> Array:
        """(T, q) to the rows (k + q, T - p): free terms, regressors, dynamics, then targets."""
        p = self.lags
        if self.rank is None:
            columns = [lagged(y, p), y[p:]]
        else:
            relations = np.hstack([y[p - 1 : -1], self.restricted[p:]]) @ self.beta(y)
            change = np.diff(y, axis=0)
            columns = [relations, lagged(change, p - 1), change[p - 1 :]]
        return np.ascontiguousarray(np.hstack([self.free[p:], self.exog[p:], *columns]).T)

    def beta(self, y: Array) -> Array:
        """Johansen's cointegrating vectors, (q + restricted terms, rank)."""
        if not self.rank:
            return np.empty((y.shape[1] + self.restricted.shape[1], 0))
        fit = self.johansen(y)
        return np.vstack([fit.beta, fit.det_coef_coint]).real

    def johansen(self, y: Array) -> Any:
        """statsmodels' fit of the error-correction model."""
        from statsmodels.tsa.vector_ar.vecm import VECM

        outside = np.hstack([self.free, self.exog])
        inside = np.roll(self.restricted, -1, axis=0)  # statsmodels lags these by one date
        return VECM(
            y,
            exog=outside if outside.size else None,
            exog_coint=inside if inside.size else None,
            k_ar_diff=self.lags - 1,
            coint_rank=self.rank,
        ).fit()

    def fit(self, y: Array) -> Simulator:
        """The maximum likelihood estimate, ready to simulate from."""
        p, q = self.lags, y.shape[1]
        columns = self.regression(y).T
        x, target = columns[:, :-q], columns[:, -q:]
        coefficients = np.linalg.lstsq(x, target, rcond=1e-14)[0]
        residuals = target - x @ coefficients
        given = self.groups(q)["ar"].start
        drift, dynamics = x[:, :given] @ coefficients[:given], coefficients[given:]
        if self.rank is None:
            ar = dynamics.reshape(p, q, q)
        else:
            long_run = self.beta(y) @ dynamics[: self.rank]
            drift = drift + self.restricted[p:] @ long_run[q:]
            short_run = dynamics[self.rank :].reshape(p - 1, q, q)
            steps = np.concatenate([[-np.eye(q) - long_run[:q]], short_run, np.zeros((1, q, q))])
            ar = np.diff(steps, axis=0)
        upper = np.linalg.qr(residuals, mode="r") / np.sqrt(len(residuals))
        root = upper.T * np.sign(np.diag(upper))
        return Simulator(y[:p], drift, np.ascontiguousarray(ar.transpose(0, 2, 1)), root)
