"""Several hidden chains in one model. Its regimes are their joint states."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from regimetest.base.inputs import Array
from regimetest.models.chain import Chain
from regimetest.models.engine.terms import long_run
from regimetest.models.markov import Path, factorise, kronecker
from regimetest.models.params import Params

COUPLINGS = ("joint", "shared")


@dataclass(frozen=True, kw_only=True)
class ProductChain(Chain):
    """Chains with these `sizes`, which are empty until the model is given its regimes.

    They are independent chains of one `kind`; or, by `coupling`, any "joint" chain on the joint
    states, or one "shared" chain that moves them all.
    """

    kind: Chain
    sizes: tuple[int, ...]
    coupling: str | None = None

    @cached_property
    def states(self) -> Path:
        """Each chain's regime in each joint regime, (M, chains); the last chain's runs fastest."""
        if self.coupling == "shared":
            return np.minimum(np.arange(max(self.sizes))[:, None], np.subtract(self.sizes, 1))
        return np.indices(self.sizes).reshape(len(self.sizes), -1).T

    @property
    def each(self) -> Chain:
        return self.kind

    @property
    def held(self) -> int:
        return self.kind.held

    def factors(self, regimes: int) -> tuple[int, ...]:
        return (regimes,) if self.coupling else self.sizes

    def labels(self, regimes: int) -> Path:
        return self.states

    def allowed(self, regimes: int) -> NDArray[np.bool_]:
        return (
            kronecker([self.kind.allowed(size).astype(float) for size in self.factors(regimes)]) > 0
        )

    def stays(self, factors: Sequence[Array]) -> list[float]:
        # Each chain's own, so that the penalty of a joint chain nests those of the other two.
        if not self.coupling:
            return super().stays(factors)
        joint, shares = factors[0], long_run(factors[0] + 1e-100)
        groups = [own == r for own in self.states.T if own.any() for r in np.unique(own)]
        return [shares[g] @ joint[g][:, g].sum(axis=1) / shares[g].sum() for g in groups]

    def check_regimes(self, regimes: int, *, at_most: bool = False) -> None:
        if not self.sizes or regimes != len(self.states):
            raise ValueError(
                "A model with `chains` needs a number of regimes for each chain, as in "
                "fit(y, regimes=(2, 2)). To test it, use "
                "rt.lr_test(y, null=(model, (1, 2)), alternative=(model, (2, 2)))."
            )

    def count(self, regimes: int, drivers: int = 0) -> int:
        self.check_regimes(regimes)
        return sum(self.kind.count(size) for size in self.factors(regimes))

    def check(self, params: Params, drivers: int) -> None:
        super().check(params, drivers)
        product = kronecker(factorise(params.transition, self.factors(params.regimes)))
        if not np.allclose(product, params.transition, rtol=0, atol=1e-9):
            raise ValueError(
                "The chains are independent, so transition must be np.kron of their own matrices, "
                f"for {self.sizes} regimes. For any other, use transitions='joint'."
            )
