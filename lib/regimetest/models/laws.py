"""Laws of a model's errors, each with mean zero and unit covariance."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from regimetest.base.inputs import Array
from regimetest.models.params import Slot


class Law:
    """The normal law, and the base of the others."""

    count = 0  # free parameters

    def check(self, params: Any) -> None:
        """Refuse parameters of another law."""
        if getattr(params, "df", None) is not None:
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
