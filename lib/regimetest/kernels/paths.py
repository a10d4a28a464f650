"""Turn given random numbers into regime paths and series."""

import numpy as np
from numpy.typing import NDArray

from regimetest.kernels.jit import kernel

Array = NDArray[np.float64]


@kernel(bare=True)
def walk_chain(cumulative: Array, uniforms: Array, path: NDArray[np.int64]) -> None:
    """Fill path (B, T). Row i of cumulative (M + 1, M) leaves regime i; row M is the first date."""
    M = cumulative.shape[1]
    for b in range(uniforms.shape[0]):
        row = M
        for t in range(uniforms.shape[1]):
            regime = 0
            while regime < M - 1 and uniforms[b, t] >= cumulative[row, regime]:
                regime += 1
            path[b, t] = row = regime


@kernel(bare=True)
def recurse(
    z: Array, first: int, path: NDArray[np.int64], shocks: Array, ar: Array, root: Array
) -> None:
    """Add ``sum_j ar[s, j] @ z[t-1-j] + root[s] @ shocks[t]`` to z (B, T, q), from date `first` on.

    s is path[b, t]; ar is (M, p, q, q) and root (M, q, q). Before date 0, z counts as zero.
    """
    q = z.shape[2]
    if q == ar.shape[1] == 1 and first == 0:  # the commonest case, with the lag in a register
        for b in range(z.shape[0]):
            value = 0.0
            for t in range(z.shape[1]):
                s = path[b, t]
                value = z[b, t, 0] + root[s, 0, 0] * shocks[b, t, 0] + ar[s, 0, 0, 0] * value
                z[b, t, 0] = value
        return
    for b in range(z.shape[0]):
        for t in range(first, z.shape[1]):
            s = path[b, t]
            for i in range(q):
                value = z[b, t, i]
                for c in range(q):
                    value += root[s, i, c] * shocks[b, t, c]
                    for j in range(min(ar.shape[1], t)):
                        value += ar[s, j, i, c] * z[b, t - 1 - j, c]
                z[b, t, i] = value
