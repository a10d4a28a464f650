"""Rival accounts of the shocks' variance: regimes, GARCH and stochastic volatility."""

from abc import ABC, abstractmethod
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import comb, expit, gammaln

from regimetest.base.inputs import Array
from regimetest.kernels.switches import empty_lanes, from_lanes, scores, to_lanes
from regimetest.regimes.switches.mean import sample_paths

GRID = 11  # values of the stochastic log variance
STEP = 0.01  # of the differences that give the scores
ROUNDS, SETTLED = 14, 0.02  # the most steps, and the expected gain at which a climb ends
LEAST_STAY = 0.6  # a briefer regime only imitates fat tails
BOUND = 7.0  # on each part of theta

Mask = NDArray[np.bool_]


class Peak(NamedTuple):
    """Fits of one model to B series."""

    loglik: Array  # (B,)
    theta: Array  # (B, k), free of bounds; the last gives the t law's degrees of freedom


class Parts(NamedTuple):
    """A model as the kernel takes it, for N points and K states."""

    levels: Array  # (N, K)
    first: Array  # (N, K)
    moves: Array  # (N, K, K)
    arch: Array  # (N, 3): beta, and the alphas of a rise and of a fall


def standardise(shocks: Array, seen: Mask) -> Array:
    """Shocks (B, n) about their median, with about the scale of a unit normal; 0 at gaps."""
    centred = (shocks - np.median(shocks[:, seen], axis=1, keepdims=True)) * seen
    return centred / (1.25 * np.abs(centred).sum(axis=1, keepdims=True) / seen.sum() + 1e-200)


def degrees(theta: Array) -> Array:
    """The t law's degrees of freedom, from 2.5 to 100."""
    return 1 / (0.01 + 0.39 * expit(theta[..., -1]))


class Variance(ABC):
    """A model of the variance of t shocks."""

    name: str
    starts: Array  # (S, k)

    @abstractmethod
    def parts(self, theta: Array) -> Parts:
        """At points (N, k)."""

    def fit(self, shocks: Array, seen: Mask) -> Peak:
        """Climb from each series' best start, by the outer product of the scores (BHHH)."""
        count, k = len(shocks), self.starts.shape[1]
        shocks = shocks.astype(np.float32)
        tried = self._sums(shocks, seen, np.broadcast_to(self.starts, (count, *self.starts.shape)))
        tried[:, 0, 0] = 0
        theta = self.starts[tried[:, 0].argmax(axis=1)]
        loglik, step, active = np.full(count, -np.inf), np.zeros((count, k)), np.arange(count)
        for _ in range(ROUNDS):
            trial = np.clip(theta[active] + step[active], -BOUND, BOUND)
            sums = self._sums(shocks[active], seen, trial[:, None] + STEP * np.eye(k + 1, k, -1))
            score, upper = sums[:, 0, 1:] / STEP, sums[:, 1:, 1:] / STEP**2
            information = upper + np.triu(upper, 1).swapaxes(1, 2) + 0.1 * np.eye(k)
            ahead = np.linalg.solve(information, score[..., None])[..., 0]
            ahead /= np.maximum(np.abs(ahead).max(axis=1, keepdims=True) / 1.5, 1)
            better = sums[:, 0, 0] > loglik[active]
            theta[active[better]], loglik[active[better]] = trial[better], sums[better, 0, 0]
            step[active] = np.where(better[:, None], ahead, 0.3 * step[active])
            active = active[~better | ((ahead * score).sum(axis=1) > 2 * SETTLED)]
            if not active.size:
                break
        return Peak(loglik, theta)

    def probabilities(self, theta: Array, shocks: Array, seen: Mask) -> tuple[Array, Array]:
        """The filtered and smoothed laws (n, K) of the state, in a model with no ARCH term."""
        (levels,), (law,), (moves,), _ = self.parts(theta[None])
        df = degrees(theta)
        tails = (1 + shocks[:, None] ** 2 / (levels * (df - 2))) ** (-(df + 1) / 2)
        filtered = np.where(seen[:, None], tails / np.sqrt(levels) + 1e-200, 1.0)
        for row in filtered:
            row *= law @ moves
            row /= row.sum()
            law = row
        smoothed, predicted = filtered.copy(), filtered @ moves + 1e-300
        for t in range(len(shocks) - 2, -1, -1):
            smoothed[t] *= moves @ (smoothed[t + 1] / predicted[t])
        return filtered, smoothed

    def _sums(self, shocks: Array, seen: Mask, theta: Array) -> Array:
        """The kernel's sums (B, P, P) at points (B, P, k)."""
        count, points, k = theta.shape
        levels, first, moves, arch = self.parts(theta.reshape(-1, k))
        df, K = degrees(theta).ravel(), levels.shape[1]
        constant = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(np.pi) / 2
        g, recursive = np.zeros(len(df)), bool(arch.any())
        if recursive:
            early = np.square(shocks[:, np.flatnonzero(seen)[:20]]).mean(axis=1)
            g = np.maximum(np.repeat(early, points) - levels.mean(axis=1), 0)
        rows = np.column_stack([levels, first, moves.reshape(-1, K * K), df, constant, g, arch])
        lanes = to_lanes(rows.reshape(count, -1))
        work, sums = empty_lanes(1, points * len(seen) + 5 * K), empty_lanes(len(lanes), points**2)
        scores(to_lanes(shocks), seen, lanes, work, K, recursive, sums)
        return from_lanes(sums, count).reshape(count, points, points)


class Regimes(Variance):
    """K variances and a Markov chain. theta is their logarithms, then the log-odds of each move."""

    def __init__(self, K: int) -> None:
        self.K, self.name = K, f"{K} regimes"
        self.starts = np.array(
            [
                [*np.linspace(-width, width, K) + centre, *[odds] * (K * K - K), -1.0]
                for centre, width in ((0, 0.3 * K), (-0.3, 0.6 * K), (0.5, 0.5 * K))
                for odds in (-2.0, -4.5)
            ]
        )

    def parts(self, theta: Array) -> Parts:
        K = self.K
        odds = np.zeros((len(theta), K, K))
        odds[:, ~np.eye(K, dtype=bool)] = np.exp(theta[:, K:-1])
        moves = (1 - LEAST_STAY) * odds / (1 + odds.sum(axis=2, keepdims=True))
        moves += np.eye(K) * (1 - moves.sum(axis=2, keepdims=True))
        levels = np.exp(theta[:, :K])
        return Parts(levels, np.full_like(levels, 1 / K), moves, np.zeros((len(theta), 3)))

    def merit(self, peak: Peak, n: int) -> Array:
        """The log-likelihood, less one for each parameter of a third regime or more, plus a bonus.

        The bonus is for long spells: regimes that only imitate a smooth variance switch often.
        """
        leaves = 1 - np.einsum("bii->b", self.parts(peak.theta).moves) / self.K
        return peak.loglik - (self.K**2 - 4) - 0.5 * np.log(2 * leaves + 1 / n)

    def draw(
        self, theta: Array, shocks: Array, seen: Mask, count: int, rng: np.random.Generator
    ) -> Array:
        """Series (count, n): a path from its law given the data, and shocks permuted along it."""
        (levels,), _, (moves,), _ = self.parts(theta[None])
        filtered = self.probabilities(theta, shocks, seen)[0]
        spread = np.sqrt(levels)[sample_paths(filtered, moves, count, rng)]
        z = shocks / spread
        z[:, seen] = rng.permuted(z[:, seen], axis=1)
        return z * spread


class Garch(Variance):
    """GJR-GARCH(1,1). theta gives the least variance, the persistence, alpha's share, the tilt."""

    name = "GARCH"
    starts = np.array([[-0.3, 0, -1, 0, -1], [-1, 2, -1.5, 0, -1], [-2, 4, -2.3, 0, -1.0]])

    def parts(self, theta: Array) -> Parts:
        persistence, share, tilt = expit(theta[:, 1:4]).T
        alpha, one = persistence * share, np.ones((len(theta), 1))
        arch = np.column_stack([persistence - alpha, 2 * alpha * (1 - tilt), 2 * alpha * tilt])
        return Parts(np.exp(theta[:, :1]), one, one[..., None], arch)

    def variances(self, theta: Array, shocks: Array, seen: Mask) -> Array:
        """Of one series' shocks (n,), given those before."""
        parts = self.parts(theta[None])
        level, (beta, rise, fall) = float(parts.levels[0, 0]), parts.arch[0].tolist()
        g, path = max(float(np.square(shocks[seen][:20]).mean()) - level, 0), []
        for shock, known in zip(shocks.tolist(), seen.tolist(), strict=True):
            path.append(level + g)
            g = beta * g + (fall if shock < 0 else rise) * (shock * shock if known else level + g)
        return np.array(path)

    def draw(
        self, theta: Array, shocks: Array, seen: Mask, count: int, rng: np.random.Generator
    ) -> Array:
        """Series (count, n) from the data's own standardised shocks, permuted."""
        variances, parts = self.variances(theta, shocks, seen), self.parts(theta[None])
        level, (beta, rise, fall) = parts.levels[0, 0], parts.arch[0]
        z = np.ones((len(seen), count))
        z[seen] = rng.permuted(np.tile((shocks / np.sqrt(variances))[seen], (count, 1)), axis=1).T
        news = np.where(z < 0, fall, rise) * z * z
        path = np.full(z.shape, variances[0])
        for t in range(1, len(seen)):
            path[t] = level * (1 - beta) + (beta + news[t - 1]) * path[t - 1]
        return (z * np.sqrt(path)).T


class Mixed(Variance):
    """Two regimes of the least variance, under one symmetric GARCH recursion."""

    name = "regimes and GARCH"
    starts = np.array(
        [
            [low, low + 1.5, odds, odds, 1.5, -1.4, -1.0]
            for low in (-2.5, -1.5)
            for odds in (-3.5, -5.5)
        ]
    )

    def parts(self, theta: Array) -> Parts:
        persistence, share = expit(theta[:, 4:6]).T
        arch = persistence[:, None] * np.column_stack([1 - share, share, share])
        return Regimes(2).parts(theta[:, :5])._replace(arch=arch)


class Stochastic(Variance):
    """A log variance that is a normal AR(1), on Rouwenhorst's (1995) grid.

    theta gives its mean, its autocorrelation and its standard deviation.
    """

    name = "stochastic volatility"
    starts = np.array([[-0.1, 1.5, -0.8, -1], [-0.2, 3.5, -0.5, -1], [-0.4, 3, 0.1, -2.0]])

    def parts(self, theta: Array) -> Parts:
        law, projections = _rouwenhorst()
        grid = np.sqrt(GRID - 1) * np.linspace(-1, 1, GRID)
        levels = np.exp(np.clip(theta[:, :1] + np.exp(theta[:, 2:3]) * grid, -12, 12))
        powers = expit(theta[:, 1:2]) ** np.arange(GRID)
        moves = np.maximum(powers @ projections, 0).reshape(-1, GRID, GRID)
        return Parts(levels, np.broadcast_to(law, levels.shape), moves, np.zeros((len(theta), 3)))

    def draw(
        self, theta: Array, shocks: Array, seen: Mask, count: int, rng: np.random.Generator
    ) -> Array:
        """Series (count, n), with t shocks and a log variance that is not on a grid."""
        from scipy.signal import lfilter

        rho, news = expit(theta[1]), rng.standard_normal((count, len(seen)))
        news[:, 1:] *= np.sqrt(1 - rho**2)
        path = np.exp(theta[2]) * lfilter([1.0], [1.0, -rho], news)
        return np.exp(path / 2) * rng.standard_t(degrees(theta), path.shape)


@cache
def _rouwenhorst() -> tuple[Array, Array]:
    """The grid's long-run law, and the (GRID, GRID * GRID) terms of its moves in powers of rho."""
    law = comb(GRID - 1, np.arange(GRID)) / 2 ** (GRID - 1)
    # The chain's eigenvectors are the polynomials that are orthonormal under that law.
    powers = np.vander(np.linspace(-1, 1, GRID), increasing=True)
    basis = np.linalg.qr(np.sqrt(law)[:, None] * powers)[0].T
    terms = (basis / np.sqrt(law))[:, :, None] * (basis * np.sqrt(law))[:, None, :]
    return law, terms.reshape(GRID, -1)
