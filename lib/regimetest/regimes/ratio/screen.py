"""MMC's search, at a fraction of the cost of a local test for each point.

Only the largest draws decide a small p-value, and a draw that is large at one point tends to be
large nearby, since it keeps its shocks. So a point first fits the draws that were largest around
it, and fits the rest only while it may still become the highest. Every fit is the test's own, so
the draws fitted so far give a lower bound on the point's p-value, and never an estimate of it.

The search climbs the height of the draws' upper tail. The observed statistic sets only how deep
that tail is, and for every statistic that the local test rejects it is the same. So one search
decides the maximised test for all of those statistics at once, which the studies use.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from regimetest.base.inputs import Array
from regimetest.base.montecarlo import allowed_exceedances, exceedances

FIRST = 1.2  # draws in a point's first round, for each one in the tail
FINALISTS = 3  # points completed at the end, for their critical values
HOPELESS = 2.0  # a statistic this many times every draw so far is out of the search's reach
PATIENCE = {1: 14, 2: 42}  # by dimension: points with no gain after which a search has converged
SCALE = 0.3  # makes a change of height about the change of p-value, which annealing's heat assumes
GAIN = 0.005  # a smaller relative rise of the tail is no gain

Ratios = Callable[[Array, NDArray[np.intp]], Array]


class Screen:
    """The null draws known at each point tried, the estimate first.

    Parameters
    ----------
    ratios : function (point, numbers)
        The statistics of the draws with those numbers.
    estimate, widths : shape (d,)
        The first point, and the sides of the box.
    local : shape (N,)
        Every draw at the estimate.
    statistic : float, optional
        The observed one. Without it, the search is that of any statistic rejected at the estimate.
    level : float
    """

    def __init__(
        self,
        ratios: Ratios,
        estimate: Array,
        widths: Array,
        local: Array,
        statistic: float | None,
        level: float,
    ) -> None:
        self.ratios, self.statistic = ratios, statistic
        self.widths = np.where(widths > 0, widths, np.inf)
        self.points, self.draws = [estimate], [local]  # -inf marks a draw that is not yet fitted
        self.allowed = max(allowed_exceedances(level, len(local)), 0)
        self.most = self.count(0)
        skipped = max(self.most - self.allowed, 0)
        self.tail = slice(min(skipped, len(local) - 1), skipped * 3 // 2 + 2 * self.allowed + 2)
        self.ceiling = self.largest = float(np.max(local[np.isfinite(local)], initial=0))
        self.start = self.highest = self._height(local)
        self.first_score = SCALE * bool(self.start)
        self.rounds = _rounds(max(round(FIRST * self.tail.stop), 8), len(local))
        self.shortfalls: list[Array] = []  # of each completed point: what later rounds added
        self.idle, self.patience = 0, PATIENCE.get(int((widths > 0).sum()), np.inf)

    @property
    def converged(self) -> bool:
        """Whether a search in one or two dimensions has stopped gaining."""
        return self.idle >= self.patience

    def count(self, index: int) -> int:
        """How many of a point's fitted draws count against rejection."""
        return 0 if self.statistic is None else int(exceedances(self.statistic, self.draws[index]))

    def visit(self, point: Array) -> float:
        """Try a point. Gives the likely height of its tail, on about the scale of a p-value."""
        order, draws = self._order(point), np.full(len(self.draws[0]), -np.inf)
        usual = np.mean(self.shortfalls, axis=0) if self.shortfalls else None
        heights = []
        for number, part in enumerate(self.rounds):
            draws[order[part]] = self.ratios(point, order[part])
            heights.append(self._height(draws))
            self.largest = float(np.max(draws[np.isfinite(draws)], initial=self.largest))
            height = heights[-1] + (0 if usual is None else usual[number])
            hopeless = self.statistic is not None and self.statistic > HOPELESS * self.largest
            if usual is not None and (hopeless or height <= self.highest):
                break
        if len(heights) == len(self.rounds):
            self.shortfalls.append(heights[-1] - np.array(heights))
        self.points.append(point)
        self.draws.append(draws)
        raised = self.count(-1) > max(self.most, self.allowed)
        self.idle = 0 if raised or height > self.highest * (1 + GAIN) else self.idle + 1
        self.highest, self.most = max(self.highest, height), max(self.most, self.count(-1))
        return SCALE * height / (self.start or 1.0)

    def finish(self, finalists: int = FINALISTS) -> int:
        """Complete the points nearest to one more exceedance. Gives the best, which is complete."""
        rank = min(max(self.most, self.allowed), len(self.draws[0]) - 1)
        for index in np.argsort(-self.order_statistics(rank), kind="stable")[:finalists]:
            self._complete(index)
        best = int(np.argmax([self.count(index) for index in range(len(self.points))]))
        self._complete(best)
        return best

    def order_statistics(self, rank: int) -> Array:
        """Each point's fitted draw that has `rank` above it. A failed draw is above all."""
        draws = np.array(self.draws)
        return np.sort(np.where(np.isnan(draws), np.inf, draws), axis=1)[:, -1 - rank]

    def _complete(self, index: int) -> None:
        if (missing := np.flatnonzero(np.isneginf(self.draws[index]))).size:
            self.draws[index][missing] = self.ratios(self.points[index], missing)

    def _order(self, point: Array) -> NDArray[np.intp]:
        """The draws' numbers, from the largest to the smallest at the points around `point`."""
        distances = np.linalg.norm((np.array(self.points) - point) / self.widths, axis=1)
        draws = np.array(self.draws)
        weights = ~np.isneginf(draws) * (distances[:, None] + 0.02) ** -4
        return np.argsort(-(weights * self._finite(draws)).sum(0) / weights.sum(0), kind="stable")

    def _height(self, draws: Array) -> float:
        return float(np.sort(self._finite(draws))[::-1][self.tail].mean())

    def _finite(self, draws: Array) -> Array:
        return np.nan_to_num(draws, nan=self.ceiling, neginf=0.0)


def _rounds(first: int, total: int) -> list[slice]:
    """Three rounds at most: `first` draws, twice as many more, and the rest."""
    ends = [0, *(end for end in (first, 3 * first) if 4 * end < 3 * total), total]
    return [slice(*pair) for pair in zip(ends, ends[1:], strict=False)]
