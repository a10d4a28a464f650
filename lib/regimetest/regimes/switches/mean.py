"""Regimes in the mean, beside a chain for the variance: the fits, the statistic and its draws."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from regimetest.base.inputs import Array
from regimetest.kernels.switches import em, em_rows, empty_lanes, from_lanes, to_lanes
from regimetest.regimes.switches.signs import permute_signs, permute_within, sharpest_scale

PRIOR = 4.0  # stays that each regime is credited with
LEAST_STAY = 0.8  # a briefer regime only imitates the shocks' law
RACE, FINISH = 8, 20  # EM steps of every start, and then of the best
HANDICAP = 6.0  # log-likelihood that a second further regime must earn
SINGLE = 4  # lags that have a slope each

Spans = tuple[tuple[int, int], ...]


class Means(NamedTuple):
    """Fits with M means and V variances to B series, in the units of their `Regression`."""

    mean: Array  # (B, M)
    slopes: Array  # (B, r)
    variance: Array  # (B, V)
    mean_moves: Array  # (B, M, M)
    variance_moves: Array  # (B, V, V)
    objective: Array  # (B,)

    def flat(self) -> Array:
        """The layout that the kernel reads."""
        return np.hstack([part.reshape(len(part), -1) for part in self])


def sticky(count: int, stays: Array) -> Array:
    """`count` transition matrices with these staying probabilities, and all moves alike."""
    size = len(stays)
    moves = np.where(np.eye(size), stays, (1 - stays[:, None]) / max(size - 1, 1))
    return np.broadcast_to(moves / moves.sum(axis=1, keepdims=True), (count, size, size))


def spans_to(longest: int) -> Spans:
    """The first four lags singly, and then spans that double: a long memory in few slopes.

    Examples
    --------
    >>> spans_to(12)
    ((1, 1), (2, 2), (3, 3), (4, 4), (5, 8), (9, 12))
    """
    spans, near = [], 1
    while near <= longest:
        spans.append((near, min(near if near <= SINGLE else 2 * (near - 1), longest)))
        near = spans[-1][1] + 1
    return tuple(spans)


def averages(y: Array, spans: Spans, first: int) -> Array:
    """(B, T - first, spans): y's mean over each span of lags. Before its start, y is level."""
    depth, T = max((far for _, far in spans), default=0), y.shape[1]
    before = np.repeat(y[:, : max(first, 1)].mean(axis=1, keepdims=True), depth + 1, axis=1)
    sums = np.hstack([before, y]).cumsum(axis=1)[:, first:]
    columns = np.empty((len(y), T - first, len(spans)))
    for i, (near, far) in enumerate(spans):
        newest, oldest = (sums[:, depth - lag :][:, : T - first] for lag in (near - 1, far))
        columns[..., i] = (newest - oldest) / (far - near + 1)
    return columns


@dataclass(frozen=True)
class Design:
    """What the data and their draws share: regressors, lags and the dates that count."""

    exog: Array  # (T, k), with no gaps
    seen: NDArray[np.bool_]  # (T,)
    spans: Spans
    counts: bool = False  # low counts, or 0 and 1, whose variance only follows their mean

    @property
    def first(self) -> int:
        """How many dates serve only as lags."""
        return min(len(self.spans), SINGLE)


class Regression:
    """Series (B, T) on a `Design`, with orthonormal regressors and shocks of about unit size."""

    def __init__(self, y: Array, design: Design) -> None:
        self.design, self.seen = design, design.seen[design.first :]
        exog = design.exog[design.first :]
        lags = averages(y, design.spans, design.first)
        x = np.concatenate([np.broadcast_to(exog, (len(y), *exog.shape)), lags], axis=2)
        y, share = y[:, design.first :], self.seen / self.seen.sum()
        x = x - (share @ x)[:, None]
        gram = x.swapaxes(1, 2) @ (x * share[:, None])
        gram += np.eye(x.shape[2]) * (1e-10 * gram + 1e-200)
        self.whitening = np.linalg.inv(np.linalg.cholesky(gram)).swapaxes(1, 2)
        self.x, y = x @ self.whitening, y - (y * share).sum(axis=1, keepdims=True)
        slopes = ((y * share)[:, None] @ self.x)[:, 0]
        errors = y - (self.x @ slopes[..., None])[..., 0]
        self.unit = (np.abs(errors) * share).sum(axis=1, keepdims=True) + 1e-200
        self.y, self.least_squares = y / self.unit, slopes / self.unit
        self._lanes = to_lanes(np.concatenate([self.y[..., None], self.x], axis=2))

    def fits(self, most: int) -> list[Means]:
        """With 1 to `most` means, from starts that depend on the series alone."""
        count, one = len(self.y), np.ones((len(self.y), 1))
        flat = Means(0 * one, self.least_squares, one, one[..., None], one[..., None], one[:, 0])
        starts = [
            flat._replace(variance=one * [0.5, 2.0], variance_moves=sticky(count, np.full(2, stay)))
            for stay in (0.9, 0.99)
        ]
        fits = [self._race([flat] if self.design.counts else starts)]
        while len(fits) < most:
            fits.append(self._race(self._starts(fits[-1])))
        return fits

    def gain(self, fits: list[Means], ahead: bool) -> Array:
        """The statistic: twice what the last of `fits` gains on the one before.

        With `ahead`, yet another mean may gain more, less a handicap: a staircase fits two levels
        little better than one.
        """
        best = fits[-1].objective
        if ahead:
            best = np.maximum(best, self._race(self._starts(fits[-1])[-1:]).objective - HANDICAP)
        return 2 * np.maximum(best - fits[-2].objective, 0)

    def levels(self, slopes: Array) -> Array:
        """(B, n): y less what its regressors explain."""
        return self.y - (self.x @ slopes[..., None])[..., 0]

    def probabilities(self, fit: Means) -> tuple[Array, Array]:
        """The filtered and the smoothed laws (n, M, V) of one series."""
        work, n = self._climb([fit], 0)[1][0, :, 0].astype(float), len(self.seen)
        shape = fit.mean.shape[1], fit.variance.shape[1]
        laws = work[: (2 * n + 1) * shape[0] * shape[1]].reshape(-1, *shape)
        return laws[1 : n + 1], laws[n + 1 :]

    def _starts(self, fewer: Means) -> list[Means]:
        """One more mean: a rare low or high one, or all spread evenly; with or without lags."""
        count, M = len(self.y), fewer.mean.shape[1] + 1
        is_lag = np.arange(self.x.shape[2]) >= self.design.exog.shape[1]
        even, rest = (np.arange(M) + 0.5) / M, (np.arange(M - 1) + 0.5) / (M - 1)
        rare = np.append(np.full(M - 1, 0.95), 0.75)
        starts = []
        for kept, stay in ((0.8, 0.9), (0.0, 0.98)):
            slopes = fewer.slopes * np.where(is_lag, kept, 1)
            levels = np.sort(self.levels(slopes)[:, self.seen])
            for shares, stays in (
                (np.append(rest, 0.04), rare),
                (np.append(rest, 0.96), rare),
                (even, np.full(M, stay)),
            ):
                mean = levels[:, (shares * levels.shape[1]).astype(int)]
                if kept and stays is rare and M > 2:
                    mean[:, :-1] = fewer.mean
                moves = sticky(count, stays)
                starts.append(fewer._replace(mean=mean, slopes=slopes, mean_moves=moves))
        return starts

    def _race(self, starts: list[Means]) -> Means:
        best = self._climb(starts, RACE)[0] if len(starts) > 1 else starts[0]
        return self._climb([best], FINISH)[0]

    def _climb(self, starts: list[Means], steps: int) -> tuple[Means, NDArray[np.float32]]:
        """Each series' best start after `steps`, and the kernel's workspace."""
        count, like = len(self.y), starts[0]
        shape = self.x.shape[2], like.mean.shape[1], like.variance.shape[1]
        states = to_lanes(np.hstack([start.flat() for start in starts]))
        work = empty_lanes(1, em_rows(len(self.seen), *shape))
        em(self._lanes, self.seen, states, work, shape, steps, PRIOR, LEAST_STAY)
        ends = from_lanes(states, count).reshape(count, len(starts), -1)
        best = ends[np.arange(count), np.nan_to_num(ends[..., -1], nan=-np.inf).argmax(axis=1)]
        parts = np.split(best, np.cumsum([part[0].size for part in like])[:-1], axis=1)
        return Means(*(new.reshape(old.shape) for new, old in zip(parts, like, strict=True))), work


def sample_paths(
    filtered: Array, moves: Array, count: int, rng: np.random.Generator
) -> NDArray[np.intp]:
    """`count` paths (count, n) of a chain, from its law given the data."""
    (n, K), uniform = filtered.shape, rng.random((len(filtered), count))
    paths = np.zeros((n + 1, count), dtype=np.intp)
    if K > 1:
        joint = filtered[:, None, :] * moves.T  # (date, next state, state)
        joint[-1] = filtered[-1]
        bounds = joint.cumsum(axis=2) / (joint.sum(axis=2, keepdims=True) + 1e-300)
        for t in range(n - 1, -1, -1):
            paths[t] = (uniform[t, :, None] > bounds[t, paths[t + 1], :-1]).sum(axis=1)
    return paths[:-1].T


class MeanNull:
    """One series' fit with M means, and draws that have no further regime."""

    def __init__(self, y: Array, regression: Regression, fit: Means) -> None:
        self.y, self.design, self.fit = y, regression.design, fit
        self.filtered, smoothed = regression.probabilities(fit)
        self.smoothed, self.unit = smoothed.sum(axis=2), float(regression.unit[0, 0])
        self.levels = regression.levels(fit.slopes)[0]
        self.spread = np.sqrt(smoothed.sum(axis=1) @ fit.variance[0])
        self.shocks = self.unit * (self.levels - self.smoothed @ fit.mean[0])
        slopes = (regression.whitening[0] @ fit.slopes[0] * self.unit)[self.design.exog.shape[1] :]
        self.polynomial = np.eye(1 + max((far for _, far in self.design.spans), default=0))[0]
        for slope, (near, far) in zip(slopes, self.design.spans, strict=True):
            self.polynomial[near : far + 1] -= slope / (far - near + 1)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Series (count, T) whose shocks keep their sizes and dates, with the signs permuted.

        Signs move only among shocks of like standardised size, so a skew is kept too. Counts'
        shocks are permuted whole, within each regime.
        """
        from scipy.signal import lfilter

        fit, seen = self.fit, self.design.seen[self.design.first :]
        moves = np.kron(fit.mean_moves[0], fit.variance_moves[0])
        if fit.mean.shape[1] > 1:
            paths = sample_paths(self.filtered.reshape(len(seen), -1), moves, count, rng)
        else:
            paths = np.zeros((count, len(seen)), dtype=np.intp)
        old = (self.levels - fit.mean[0][paths // fit.variance.shape[1]])[:, seen]
        if self.design.counts:
            new = permute_within(old, paths[:, seen], rng)
        else:
            # About the mean: if there is a skew, the t law's centre moves with the variance.
            old -= np.average(old, axis=1, weights=1 / self.spread[seen], keepdims=True)
            new = permute_signs(old, sharpest_scale(old[0], self.spread[seen]), rng)
        change = np.zeros((count, len(self.y)))
        change[:, self.design.first + np.flatnonzero(seen)] = new - old
        draws = self.y + self.unit * lfilter([1.0], self.polynomial, change)
        if self.design.counts:  # the observed values, in the order of the drawn ones
            return np.sort(self.y)[draws.argsort(axis=1).argsort(axis=1)]
        return draws
