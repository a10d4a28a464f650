"""How the linear families' parameters sit in the vector that the kernels climb."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from regimetest.base.inputs import Array
from regimetest.kernels.linear_options import DF_RANGE, SLOPE_BOUND
from regimetest.kernels.linear_state import Shape
from regimetest.models.chain import make_chain


class Structure(NamedTuple):
    """What a linear model is on given data, all but its number of regimes.

    Its C coefficient columns are the lags of the series, the regressors and the constant.
    """

    q: int
    lags: int
    switches: tuple[bool, ...]  # for each column
    offsets: bool  # regime means, which are also taken out of the lags
    variance: bool  # whether the covariance switches
    floor: float
    least: float
    student: bool = False
    penalty: float = 0.0
    moves: Any = "free"  # or "adjacent", "forward", or a mask for one number of regimes
    drivers: int = 0

    def allowed(self, M: int) -> Array:
        """1 for each move that a chain of M regimes can make, and 0 for the others."""
        return make_chain(self.moves, 0.0, 0).allowed(M).astype(float)


class Blocks(NamedTuple):
    """Parameters for standardised data, with any leading axes."""

    coef: Array  # (..., M, q, C)
    offset: Array  # (..., M, q)
    root: Array  # (..., M, q, q): the covariance is floor * I + root @ root.T
    weights: Array  # (..., M, M): each row shares out the probability above the bounds
    df: Array  # (...): read with t errors only
    slopes: Array  # (..., drivers, M, M)


class Layout:
    """The positions of `Blocks` in a point, and the kernel's table, for M regimes.

    With a `memory` below the lags, older regimes are taken to equal the oldest that is remembered.
    The points are the same, and the likelihood is an approximation on far fewer states.
    """

    def __init__(self, structure: Structure, M: int, memory: int | None = None) -> None:
        q, p, switches = structure.q, structure.lags, structure.switches
        self.structure, self.M = structure, M
        self.depth = min(p, memory or p) if structure.offsets else 0
        self.allowed = structure.allowed(M)
        self.states = M ** (max(self.depth, 1) + 1)
        self.coef_at, count = np.empty((M, q, len(switches)), dtype=np.int64), 0
        for column, switch in enumerate(switches):
            copies = M if switch else 1
            self.coef_at[:, :, column] = count + np.arange(copies * q).reshape(copies, q)
            count += copies * q
        # The last regime's offset is redundant beside the constant, so it never moves.
        self.offset_at = count + np.arange(M * q * structure.offsets).reshape(M, -1)
        coefs = count + self.offset_at.size
        free = coefs - q * structure.offsets
        covariances = M if structure.variance else 1
        roots = np.arange(covariances * q * q).reshape(-1, q, q)
        self.root_at = coefs + np.broadcast_to(roots, (M, q, q))
        self.df_at = coefs + roots.size
        self.slopes_at = slice(self.df_at + structure.student, -M * M)
        self.size = self.slopes_at.start + (1 + structure.drivers) * M * M
        constant = q + len(switches) - 1
        self.shape = Shape(
            M=M,
            q=q,
            W=constant + 1 + self.depth * M,
            constant=constant,
            coefs=coefs,
            free=free,
            ar_end=count,
            level_start=p * q * q if structure.offsets else free,
            covariances=covariances,
            size=self.size,
            student=int(structure.student),
            drivers=structure.drivers,
            pinned=max(self.depth, 1) * (structure.moves == "forward" and M > 1),
            floor=float(structure.floor),
            least=float(structure.least),
            persistence=0.0,
            spread=0.0,
            guard=0.0,
        )
        self.table = self._table()

    def pack(self, blocks: Blocks) -> Array:
        """Points (..., size). What does not switch is taken from the last regime."""
        points = np.empty((*blocks.weights.shape[:-2], self.size))
        for m in range(self.M):
            points[..., self.coef_at[m]] = blocks.coef[..., m, :, :]
            points[..., self.root_at[m]] = blocks.root[..., m, :, :]
        if self.structure.offsets:
            points[..., self.offset_at] = blocks.offset
        flat, weights = (*points.shape[:-1], -1), blocks.weights * self.allowed
        if self.structure.moves != "free":
            weights /= np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)
        points[..., -(self.M**2) :] = np.sqrt(weights).reshape(flat)
        if self.structure.student:
            share = (1 / blocks.df - 1 / DF_RANGE[1]) / (1 / DF_RANGE[0] - 1 / DF_RANGE[1])
            points[..., self.df_at] = _unfold(np.sqrt(share.clip(0)))
        if self.structure.drivers:
            slopes = 2 * SLOPE_BOUND * _unfold(blocks.slopes / SLOPE_BOUND)
            points[..., self.slopes_at] = slopes.reshape(flat)
        return points

    def unpack(self, points: Array) -> Blocks:
        """The inverse of `pack`."""
        coef, root = points.take(self.coef_at, axis=-1), points.take(self.root_at, axis=-1)
        offset = np.zeros(coef.shape[:-1])
        if self.structure.offsets:
            offset = points.take(self.offset_at, axis=-1)
        lead, square = points.shape[:-1], (self.M, self.M)
        squares = (points[..., -(self.M**2) :].reshape(*lead, *square) ** 2 + 1e-100) * self.allowed
        share = _fold(points[..., self.df_at]) ** 2
        df = 1 / (share / DF_RANGE[0] + (1 - share) / DF_RANGE[1])
        slopes = points[..., self.slopes_at].reshape(*lead, self.structure.drivers, *square)
        slopes = SLOPE_BOUND * _fold(slopes / (2 * SLOPE_BOUND))
        return Blocks(coef, offset, root, squares / squares.sum(axis=-1, keepdims=True), df, slopes)

    def _table(self) -> Array:
        q, constant = self.shape.q, self.shape.constant
        rows: list[tuple[Any, ...]]
        rows = [(m, i, q + c, a, -1) for (m, i, c), a in np.ndenumerate(self.coef_at)]
        rows += [(m, i, constant, a, -1) for (m, i), a in np.ndenumerate(self.offset_at)]
        for (m, i, c), ar in np.ndenumerate(self.coef_at[:, :, : self.structure.lags * q]):
            lag = min(c // q, self.depth - 1)
            for past in range(self.M if self.depth else 0):
                dummy, mean = constant + 1 + lag * self.M + past, self.offset_at[past, c % q]
                rows += [(m, i, dummy, ar, mean), (m, i, dummy, mean, ar)]
        return np.array(sorted(rows, key=lambda row: (row[0], row[3])), dtype=np.int64)


def _fold(x: Array) -> Array:
    """The real line onto [-1, 1], with smooth turns at the ends."""
    return 2 * x / (1 + x * x)


def _unfold(r: Array) -> Array:
    r = np.clip(r, -1, 1)
    return r / (1 + np.sqrt(1 - r * r))


layout_of = cache(Layout)
