"""The hidden chain of a model: its free parameters, its start, its filter inputs and its paths."""

from dataclasses import dataclass

import numpy as np

from regimetest.base.inputs import Array
from regimetest.models.markov import Path, draw_paths, histories
from regimetest.models.params import BOUNDARY, Params, Slot


@dataclass(frozen=True)
class Chain:
    """A chain that starts in its long run, and makes each move with a chance of `least` or more."""

    least: float = 0.0

    def count(self, regimes: int) -> int:
        """The number of free parameters."""
        if regimes * self.least >= 1:
            raise ValueError(f"With {regimes} regimes, min_transition must be below 1/{regimes}.")
        return regimes * (regimes - 1)

    def slots(self, params: Params) -> list[Slot]:
        """Every probability but the largest of each row, which takes up the rest."""
        M, upper = params.regimes, 1 - (params.regimes - 1) * self.least
        return [
            Slot(f"transition[{i}, {j}]", "transition", (i * M + j,), 1.0, self.least, upper, edge)
            for (i, j), edge in np.ndenumerate(params.transition < self.least + BOUNDARY)
            if j != params.transition[i].argmax()
        ]

    def admits(self, params: Params) -> bool:
        """Whether the probabilities keep their bound."""
        return bool(params.transition.min() >= self.least - 1e-12)

    def filter_inputs(self, params: Params, log: Array, depth: int) -> tuple[Array, Array, Array]:
        """The plain filter's arguments, from the log densities (n, sequences)."""
        with np.errstate(divide="ignore"):
            log_p, log_ergodic = np.log(params.transition), np.log(params.ergodic)
        states, past = histories(params.regimes, depth + 1), histories(params.regimes, depth)
        start = log_ergodic[past[:, -1]] + log_p[past[:, 1:], past[:, :-1]].sum(axis=1)
        log = np.repeat(log, len(states) // log.shape[1], axis=1)
        return log, log_p[states[:, 1], states[:, 0]], start

    def paths(self, params: Params, uniforms: Array) -> Path:
        """Regime paths (B, rows) from as many uniforms."""
        return draw_paths(params.transition, uniforms)
