"""The parameters of the switching GARCH, and their names."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from regimetest.base.inputs import Array
from regimetest.models.params import Params


def slot_name(field: str, regime: int, regimes: int) -> str:
    """A parameter's name in a fit's table."""
    return f"{field}[{regime}]" if regimes > 1 else field


def regime_fields(asymmetric: bool) -> tuple[str, ...]:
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
        for name in regime_fields(self.gamma is not None):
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
