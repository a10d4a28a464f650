"""The multi-start search: climb from many starts briefly, and finish the best few."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from regimetest.base.inputs import Array


class Stage(NamedTuple):
    """Make at most `steps` steps of "em" or "bfgs", then keep each series' best `keep` points.

    The rest allows a stage that only ranks the starts to be approximate.
    """

    method: str
    steps: int
    keep: int
    gain: float = 0.0  # stop a climb that promises less than this
    single: bool = False  # whether single precision will do
    memory: int | None = None  # how many past regimes to tell apart; by default all


class Peaks(NamedTuple):
    """For each of B series, S points with their log-likelihoods, best first."""

    points: Array  # (B, S, size)
    values: Array  # (B, S); -inf where the climb failed
    converged: NDArray[np.bool_]  # (B, S)

    def best(self, count: int, apart: float = 0.0) -> "Peaks":
        """The highest `count` of each series, in order, but with repeats within `apart` last."""
        total = self.values.shape[1]
        if total == 1 <= count:
            return self
        order = np.argsort(-self.values, axis=1, kind="stable")
        rows = total * np.arange(len(order))[:, None]  # flat indices are the quickest
        if apart and count > 1:
            ranked = self.values.take(rows + order)
            repeats = np.zeros(order.shape, dtype=bool)
            repeats[:, 1:] = ranked[:, 1:] >= ranked[:, :-1] - apart
            order = order.take(rows + np.argsort(repeats, axis=1, kind="stable"))
        chosen = rows + order[:, :count]
        points = self.points.reshape(self.values.size, self.points.shape[2]).take(chosen, axis=0)
        return Peaks(points, self.values.take(chosen), self.converged.take(chosen))

    def join(self, other: "Peaks") -> "Peaks":
        """Both sets, in order."""
        both = Peaks(*(np.concatenate(pair, axis=1) for pair in zip(self, other, strict=True)))
        return both.best(both.values.shape[1])


def race(climb: Callable[[Array, Stage], Peaks], starts: Array, stages: Sequence[Stage]) -> Peaks:
    """Run `starts` (B, S, size) through the stages."""
    for stage in stages:
        peaks = climb(starts, stage).best(stage.keep, 10 * stage.gain)
        starts = peaks.points
    return peaks


@cache
def even_design(count: int, width: int) -> Array:
    """A fixed, evenly spread stand-in for (count, width) uniforms; more rows extend fewer.

    The tests start from it, which makes their statistic a function of the data alone.
    """
    limit = 20 * width + 10
    sieve = np.ones(limit, dtype=bool)
    for factor in range(2, int(limit**0.5) + 1):
        sieve[2 * factor :: factor] = False
    primes = np.flatnonzero(sieve)[2 : width + 2]
    design = np.outer(np.arange(1.0, count + 1), np.sqrt(primes)) % 1
    design.flags.writeable = False
    return design
