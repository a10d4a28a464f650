"""Laws of a model's errors, each with mean zero and unit covariance."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from regimetest.base.inputs import Array
from regimetest.models.params import Slot


class Law:
    """The normal law, and the base of the others."""

    count = 0  # free parameters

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

    def carry(self, shocks: Array, drawn_at: Any, params: Any) -> Array:
        """Shocks (..., q) drawn from the law at `drawn_at`, as they would be at `params`."""
        return shocks

    def notes(self, params: Any) -> list[str]:
        """Cautions about an estimate of the law."""
        return []


@dataclass(frozen=True)
class StudentT(Law):
    """The elliptical t, with `df` common to the regimes and estimated within these bounds."""

    least: float
    most: float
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
        if params.df > self.least + 1:
            return [f"df is on its upper bound, {self.most:g}: the errors look normal."]
        return [
            f"df is on its lower bound, {self.least:g}: the tails are so fat that the errors may "
            "have no variance. Compare the regimes' variances, but do not trust their level."
        ]


@lru_cache(maxsize=16)
def _log_squares(df: float, q: int) -> Array:
    """Quantiles of a t shock's log sum of squares, at fixed chances from 1e-6 to 1 - 1e-12."""
    from scipy.special import betaincinv, expit

    odds = np.linspace(-14, 28, 600)
    below, above = betaincinv(q / 2, df / 2, expit(odds)), betaincinv(df / 2, q / 2, expit(-odds))
    return np.log((df - 2) * below / above)
