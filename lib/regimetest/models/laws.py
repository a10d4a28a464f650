"""Laws of a model's errors, each with mean zero and unit covariance."""

from dataclasses import dataclass
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from regimetest.base.inputs import Array
from regimetest.base.messages import Caution
from regimetest.models.params import Slot


class Law:
    """The normal law, and the base of the others, which replace `log_density` and `shocks`.

    The engine runs `log_density` itself, so it may use arithmetic and numpy's `sqrt`, `log`,
    `log1p`, `exp` and `abs` on `squares`. A law has no free parameter, or a `df` above 2.
    """

    count = 0  # free parameters
    least, most = 2.0, np.inf  # the bounds of df

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def check(self, params: Any) -> None:
        """Refuse parameters of another law."""
        if params.df is not None:
            raise ValueError("The parameters have a df: give the model distribution='t'.")

    def log_density(self, params: Any, squares: Array, q: int, offset: Any = 0.0) -> Array:
        """`offset` plus the log density of shocks of q series, from their sums of squares."""
        return offset - 0.5 * q * np.log(2 * np.pi) - 0.5 * squares

    def slots(self, params: Any) -> list[Slot]:
        """Its free parameters."""
        return []

    def shocks(self, params: Any) -> Any:
        """The law as a `shocks` argument."""
        return "normal"

    @property
    def kinked(self) -> bool:
        """Whether the log density has a corner at 0, so that the likelihood has no Hessian."""
        params, squares = SimpleNamespace(df=self.least + 1), np.array([0.0, 1e-8, 1e-4])
        peak, near, far = self.log_density(params, squares, 1)
        return bool(abs(peak - near) > 2e-4 * abs(peak - far))

    def squared_scale(self, df: Any) -> Any:
        """What the floor and the penalty see of a unit variance."""
        return 1.0

    def cdf(self, params: Any, z: Array) -> Array:
        """The chance that one series' shock is at most z."""
        return self._integral(params, z, 0)

    def partial_mean(self, params: Any, z: Array) -> Array:
        """The mean of one series' shock, counting those above z as 0."""
        return self._integral(params, z, 1)

    def check_series(self, q: int) -> None:
        """Refuse a number of series for which `log_density` is no density of unit covariance."""
        from scipy.integrate import tanhsinh
        from scipy.special import gammaln

        params, sphere = SimpleNamespace(df=min(self.least + 6, self.most)), q / 2 * np.log(np.pi)

        def mass(r: Array, power: Array) -> Array:
            log = self.log_density(params, r * r, q) + sphere - gammaln(q / 2)
            return 2 * np.exp(log + (q - 1 + power) * np.log(r))

        total, squares = tanhsinh(mass, 0, np.inf, args=(np.array([0, 2]),), rtol=1e-6).integral
        if not np.allclose([total, squares], [1, q], rtol=1e-3):
            raise ValueError(
                f"{self!r}'s density must integrate to 1 for {q} series, with unit variances, but "
                f"gives {total:.4g}, with variances of {squares / q:.4g}. Mend its log_density."
            )

    def _integral(self, params: Any, z: Array, power: int) -> Array:
        from scipy.integrate import tanhsinh
        from scipy.special import ndtr

        if type(self).log_density is Law.log_density:
            return -np.exp(self.log_density(params, z * z, 1)) if power else ndtr(z)
        tail = tanhsinh(
            lambda x: x**power * np.exp(self.log_density(params, x * x, 1)), -np.inf, -np.abs(z)
        ).integral
        return tail if power else np.where(z > 0, 1 - tail, tail)

    def carry(self, shocks: Array, drawn_at: Any, params: Any) -> Array:
        """Shocks (..., q) drawn from the law at `drawn_at`, as they would be at `params`."""
        return shocks

    def notes(self, params: Any) -> list[str]:
        """Cautions about an estimate of the law."""
        return []


@dataclass(frozen=True)
class StudentT(Law):
    """The elliptical t, with `df` common to the regimes and estimated within these bounds."""

    least: float = 2.1
    most: float = 200.0
    count = 1

    def check(self, params: Any) -> None:
        if params.df is None:
            name = type(params).__name__
            raise ValueError(f"Student-t shocks need their degrees of freedom: give {name} a df.")

    def log_density(self, params: Any, squares: Array, q: int, offset: Any = 0.0) -> Array:
        from scipy.special import betaln, gammaln

        df, sphere = params.df, gammaln(q / 2) - q * gammaln(0.5)
        peak = sphere - betaln(q / 2, df / 2) - q / 2 * np.log(df - 2)
        return offset + peak - (df + q) / 2 * np.log1p(squares / (df - 2))

    def slots(self, params: Any) -> list[Slot]:
        df = float(params.df)
        edge = not self.least + 1e-3 < df < self.most - 1
        return [Slot("df", "df", (0,), df, self.least, self.most, on_bound=edge)]

    def shocks(self, params: Any) -> Any:
        return "t", float(params.df)

    def squared_scale(self, df: Any) -> Any:
        return 1 - 2 / df

    def cdf(self, params: Any, z: Array) -> Array:
        from scipy.special import stdtr

        return stdtr(params.df, z / np.sqrt(self.squared_scale(params.df)))

    def partial_mean(self, params: Any, z: Array) -> Array:
        density = np.exp(self.log_density(params, z * z, 1))
        return -density * (params.df - 2 + z * z) / (params.df - 1)

    def carry(self, shocks: Array, drawn_at: Any, params: Any) -> Array:
        # Each keeps its direction and the rank of its length, so it moves smoothly with df.
        if params.df == drawn_at.df:
            return shocks
        old, new = (_log_squares(float(p.df), shocks.shape[-1]) for p in (drawn_at, params))
        squares = (shocks * shocks).sum(axis=-1, keepdims=True)
        return shocks * np.exp(np.interp(np.log(squares + 1e-300), old, (new - old) / 2))

    def notes(self, params: Any) -> list[str]:
        if not self.slots(params)[0].on_bound:
            return []
        text = f"their upper bound, {self.most:g}: the errors look normal."
        if params.df <= self.least + 1:
            text = (
                f"their lower bound, {self.least:g}: the tails are so fat that the errors may have "
                "no variance. Compare the regimes' variances, but do not trust their level."
            )
        return [Caution(f"The degrees of freedom are on {text}", "bound")]


def check_law(law: Law) -> Law:
    """Refuse a law that would be simulated as another, or that has parameters of its own."""
    kind = type(law)
    owners = [
        next(c for c in kind.__mro__ if name in vars(c)) for name in ("log_density", "shocks")
    ]
    if owners[0] is not owners[1]:
        raise ValueError(
            f"{kind.__name__} must define both log_density and shocks, or it would be fitted as "
            "one law and simulated as another."
        )
    if law.count > 1 or (law.count and not 2 < law.least < law.most < np.inf):
        raise ValueError(
            f"{kind.__name__} cannot be estimated: a law's only free parameter is df, between "
            "its `least`, above 2, and its `most`."
        )
    return law


@lru_cache(maxsize=16)
def _log_squares(df: float, q: int) -> Array:
    """Quantiles of a t shock's log sum of squares, at fixed chances from 1e-6 to 1 - 1e-12."""
    from scipy.special import betaincinv, expit

    odds = np.linspace(-14, 28, 600)
    below, above = betaincinv(q / 2, df / 2, expit(odds)), betaincinv(df / 2, q / 2, expit(-odds))
    return np.log((df - 2) * below / above)
