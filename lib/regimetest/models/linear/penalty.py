r"""The penalty that keeps a regime from collapsing in duration or in variance.

With V[m] regime m's covariance relative to the one-regime fit's, it is `penalty` times the sum of

.. math:: a \log P_{mm} - b \left(\log|(I + V_m)/2| - \tfrac12 \log|V_m|\right)
          - \frac{c}{2n} \left(\mathrm{tr}\, V_m^{-1} + \log|V_m| - q\right).

Each term is zero for the one-regime fit and free of units, and none grows with the n dates. The
second takes b dates' weight from a narrow regime, so fewer dates than that gain nothing by
coinciding, while hundreds can pin down a tiny variance. b grows with the number of dates that a
regime could fit exactly. The third is slight, but bounds the likelihood even when many values tie
(Chen, Tan and Zhang, 2008). A covariance that does not switch cannot collapse, and has no penalty.

`benchmarks/penalty_weights.py` compares weights. None of them stops one extreme date from taking a
regime with its own mean and an ordinary variance: `Fit.degenerate` reports that.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from regimetest.base.inputs import Array
from regimetest.models.engine.terms import Number, Terms, inverse_root

PERSISTENCE, SPREAD, GUARD = 1.0, 6.0, 0.5


class Weights(NamedTuple):
    """a, b and c / n."""

    persistence: float = 0.0
    spread: float = 0.0
    guard: float = 0.0

    def penalty(self, stays: Array, relative: Array) -> float:
        """At staying probabilities (M,) and the eigenvalues (M, q) of each V."""
        if not self.persistence:
            return 0.0
        with np.errstate(divide="ignore"):
            duration, log = np.log(stays).sum(), np.log(relative)
        distance = (np.log((1 + relative) / 2) - log / 2).sum()
        guard = (1 / relative + log - 1).sum() / 2
        return float(self.persistence * duration - self.spread * distance - self.guard * guard)

    def of_matrices(self, stays: Sequence[Number], relative: Sequence[Terms]) -> Number:
        """The same from each V itself, in arithmetic that the engine can differentiate."""
        total = self.persistence * sum(np.log(stay + 1e-300) for stay in stays)
        for V in relative if self.spread else ():
            own, wide = inverse_root(V), inverse_root((V + np.eye(len(V))) * 0.5)
            log, wide_log = (-2 * np.log(math.prod(root.diagonal())) for root in (own, wide))
            total -= self.spread * (wide_log - log / 2)
            total -= self.guard * ((own * own).sum() + log - len(V)) / 2
        return total


def weights(strength: float, exact: int, variance: bool, n: int) -> Weights:
    """For a regime that could fit `exact` of the n dates exactly."""
    if not variance:
        return Weights(strength * PERSISTENCE)
    return Weights(strength * PERSISTENCE, strength * (SPREAD + exact), strength * GUARD / n)
