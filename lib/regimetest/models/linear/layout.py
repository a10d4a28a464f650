"""How the linear families' parameters sit in the vector that the kernels climb."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from regimetest.base.inputs import Array
from regimetest.kernels.linear import Shape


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


class Blocks(NamedTuple):
    """Parameters for standardised data, with any leading axes."""

    coef: Array  # (..., M, q, C)
    offset: Array  # (..., M, q)
    root: Array  # (..., M, q, q): the covariance is floor * I + root @ root.T
    weights: Array  # (..., M, M): the transition matrix is least + (1 - M * least) * weights


class Layout:
    """The positions of `Blocks` in a point, and the kernel's table, for M regimes."""

    def __init__(self, structure: Structure, M: int) -> None:
        q, p, switches = structure.q, structure.lags, structure.switches
        self.structure, self.M = structure, M
        self.depth = p if structure.offsets else 0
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
        self.size = coefs + roots.size + M * M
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
            floor=structure.floor,
            least=structure.least,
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
        points[..., -(self.M**2) :] = np.sqrt(blocks.weights).reshape(*points.shape[:-1], -1)
        return points

    def unpack(self, points: Array) -> Blocks:
        """The inverse of `pack`."""
        coef, root = points.take(self.coef_at, axis=-1), points.take(self.root_at, axis=-1)
        offset = np.zeros(coef.shape[:-1])
        if self.structure.offsets:
            offset = points.take(self.offset_at, axis=-1)
        squares = points[..., -(self.M**2) :].reshape(*points.shape[:-1], self.M, -1) ** 2 + 1e-100
        return Blocks(coef, offset, root, squares / squares.sum(axis=-1, keepdims=True))

    def _table(self) -> Array:
        q, constant = self.shape.q, self.shape.constant
        rows: list[tuple[Any, ...]]
        rows = [(m, i, q + c, a, -1) for (m, i, c), a in np.ndenumerate(self.coef_at)]
        rows += [(m, i, constant, a, -1) for (m, i), a in np.ndenumerate(self.offset_at)]
        for (m, i, c), ar in np.ndenumerate(self.coef_at[:, :, : self.depth * q]):
            for past in range(self.M):
                dummy, mean = constant + 1 + c // q * self.M + past, self.offset_at[past, c % q]
                rows += [(m, i, dummy, ar, mean), (m, i, dummy, mean, ar)]
        return np.array(sorted(rows, key=lambda row: (row[0], row[3])), dtype=np.int64)


layout_of = cache(Layout)
