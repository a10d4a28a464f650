"""The hidden chain: its transition matrix, long-run distribution, histories and paths."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regimetest.base.inputs import Array
from regimetest.kernels.paths import walk_chain

Path = NDArray[np.int64]

MAX_CELLS = 2**24  # regime histories times dates; about 2 GB a thread on the vector path


def check_transition(transition: Any) -> Array:
    """A square matrix of probabilities whose rows sum to one."""
    matrix = np.atleast_2d(transition)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"The transition matrix must be square, not of shape {matrix.shape}.")
    if not ((matrix >= 0) & (matrix <= 1 + 1e-12)).all():
        raise ValueError("The transition matrix must hold probabilities, between 0 and 1.")
    wrong = np.flatnonzero(np.abs(matrix.sum(axis=1) - 1) > 1e-8)
    if wrong.size:
        hint = " Its columns do: transpose it." if np.allclose(matrix.sum(axis=0), 1) else ""
        raise ValueError(
            "Each row of the transition matrix must sum to one, as transition[i, j] is the chance "
            f"of moving from i to j, but row {wrong[0]} sums to {matrix[wrong[0]].sum():.9g}.{hint}"
        )
    return matrix


def ergodic(transition: Array) -> Array:
    """The stationary distribution; if there are several, the one reached from equal chances.

    Squaring the lazy chain needs no subtraction, so tiny probabilities keep their precision.
    """
    if len(transition) == 1:
        return np.ones(1)
    if len(transition) == 2 and (moves := transition[0, 1] + transition[1, 0]) > 0:
        return np.array([transition[1, 0], transition[0, 1]]) / moves
    power = (transition + np.eye(len(transition))) / 2
    for _ in range(1100):
        previous, power = power, power @ power
        power /= power.sum(axis=1, keepdims=True)
        if (np.abs(power - previous) <= 1e-14 * power).all():
            break
    return power.mean(axis=0)


def kronecker(factors: Sequence[Array]) -> Array:
    """The joint matrix (..., M, M) of independent chains; the last one's regime runs fastest."""
    joint = factors[0]
    for factor in factors[1:]:
        joint = joint[..., :, None, :, None] * factor[..., None, :, None, :]
        joint = joint.reshape(*joint.shape[:-4], *[joint.shape[-1] * joint.shape[-2]] * 2)
    return joint


def factorise(transition: Array, sizes: tuple[int, ...]) -> list[Array]:
    """The inverse of `kronecker`, for chains with these numbers of regimes."""
    if len(sizes) == 1:
        return [transition]
    regimes = np.indices(sizes).reshape(len(sizes), -1)
    return [lump(transition, own, size) for own, size in zip(regimes, sizes, strict=True)]


def lump(transition: Array, groups: Path, count: int, weights: Array | None = None) -> Array:
    """The moves (..., count, count) between `groups` of regimes, whose members count by `weights`.

    An empty group has a row of zeros.
    """
    member = 1.0 * (groups == np.arange(count)[:, None])
    shares = member if weights is None else member * (weights[..., None, :] + 1e-200)
    shares = shares / np.maximum(shares.sum(axis=-1, keepdims=True), 1e-300)
    return shares @ transition @ member.T


def histories(regimes: int, length: int) -> Path:
    """Every sequence of `length` regimes, newest first, in the order of the filter's states."""
    return np.indices((regimes,) * length).reshape(length, -1).T


def check_memory(regimes: int, depth: int, nobs: int) -> None:
    """Refuse a regime history that would not fit in memory."""
    states = regimes ** (max(depth, 1) + 1)
    if states * nobs > MAX_CELLS:
        raise ValueError(
            f"The regime history is too large for memory: {regimes} regimes and {depth} lags of a "
            f"switching mean give {states:,} states at each of {nobs:,} dates, and the limit is "
            f"{MAX_CELLS:,} states times dates. Use fewer lags or regimes, or "
            "SwitchingRegression, whose states do not grow with the lags."
        )


def draw_paths(transition: Array, uniforms: Array, first: Array | None = None) -> Path:
    """Regime paths (B, T) from uniforms (B, T); `first` is the first date's distribution."""
    path = np.zeros(uniforms.shape, dtype=np.int64)
    if len(transition) > 1:
        rows = np.vstack([transition, ergodic(transition) if first is None else first])
        walk_chain(rows.cumsum(axis=1), np.ascontiguousarray(uniforms), path)
    return path


def walk_paths(moves: Array, uniforms: Array, before: Path) -> Path:
    """Regime paths (B, T) that leave the regimes `before` (B,) by the matrices moves (T, M, M)."""
    (count, length), M = uniforms.shape, moves.shape[1]
    edges = moves.cumsum(axis=2)[:, None, :, :-1]
    # Path b in regime m is the cell b * M + m, and ahead[t] is where each cell leads.
    cells = M * np.arange(count)
    ahead = (uniforms.T[:, :, None, None] >= edges).sum(axis=3) + cells[:, None]
    path, now = np.empty((length, count), dtype=np.int64), cells + before
    for t in range(length):
        now = path[t] = ahead[t].take(now)
    return np.ascontiguousarray((path - cells).T)
