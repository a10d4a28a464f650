"""The fit of every stretch of a sample that begins, or ends, at a given date.

A chain's data are `moves` (n, 2): the state left and the state entered. A row of the transition
matrix that may not break leaves from ``-1 - state``. Larger values are better fits, and the
values of a partition's segments add up.
"""

import numpy as np
from numpy.typing import NDArray

from regimetest.kernels.jit import kernel, routine

Array = NDArray[np.float64]
Moves = NDArray[np.int64]

MULTINOMIAL, WEIGHTED, COVARIANCE, LINE, LINE_VARIANCE, WIENER = range(6)


@routine
def _multinomial(moves: Moves, growth: Array, counts: Moves, out: Array) -> None:
    """Twice the log-likelihood. growth[k] is what 2 k log k gains from k to k + 1."""
    q, value = len(counts), 0.0
    for t in range(len(moves)):
        if moves[t, 0] >= 0:
            i, j = np.uint64(moves[t, 0]), np.uint64(moves[t, 1])
            value += growth[np.uint64(counts[i, j])] - growth[np.uint64(counts[i, q])]
            counts[i, j] += 1
            counts[i, q] += 1
        out[t + 1] = value


@routine
def _weighted(moves: Moves, weight: Array, work: Array, out: Array) -> None:
    """The explained sum of squares, ``sum_i c_i' weight c_i / n_i``, for rows of counts c_i."""
    q, value = len(weight), 0.0
    for t in range(len(moves)):
        i, j = moves[t, 0], moves[t, 1]
        if i >= 0:  # work[i] holds weight @ c_i, then c_i' weight c_i, n_i and their ratio
            work[i, q] += 2 * work[i, j] + weight[j, j]
            work[i, q + 1] += 1
            share = work[i, q] / work[i, q + 1]
            value += share - work[i, q + 2]
            work[i, q + 2] = share
            for k in range(q):
                work[i, k] += weight[j, k]
        out[t + 1] = value


@routine
def _covariance(
    moves: Moves, table: Array, counts: Moves, work: Array, least: int, out: Array
) -> None:
    """Twice the Gaussian log-likelihood, with the stretch's own covariance.

    table[:q] is the whole sample's transition matrix. table[q] is the least variance of each
    equation given those before it, and zero for an equation that they determine.
    """
    q = len(counts)
    squares, factor, error = work[:q], work[q : 2 * q], work[2 * q]
    for t in range(len(moves)):
        i, j, share = moves[t, 0], moves[t, 1], 1.0
        if i >= 0:  # Welford's update
            scale = 1 / max(counts[i, q], 1)
            for a in range(q - 1):
                error[a] = (a == j) - counts[i, a] * scale
            share = counts[i, q] / (counts[i, q] + 1)
            counts[i, j] += 1
            counts[i, q] += 1
        else:
            for a in range(q - 1):
                error[a] = (a == j) - table[-1 - i, a]
        for a in range(q - 1):
            for b in range(a + 1):
                squares[a, b] += share * error[a] * error[b]
        if t + 1 < least:
            continue
        determinant, slack, scale = 1.0, 0.0, 1 / (t + 1)
        for a in range(q - 1):  # L D L', with L below the diagonal, L D above it and 1 / D on it
            pivot = squares[a, a]
            for b in range(a):
                value = squares[a, b]
                for c in range(b):
                    value -= factor[c, a] * factor[b, c]
                factor[b, a], factor[a, b] = value, value * factor[b, b]
                pivot -= value * factor[a, b]
            factor[a, a] = 1 / pivot if pivot > 1e-8 else 0.0
            if table[q, a] > 0:
                ratio = max(pivot, 0.0) * scale / table[q, a]
                determinant *= max(ratio, 1.0)
                slack += min(ratio, 1.0)
        out[t + 1] = -(t + 1) * (np.log(determinant) + slack)


@routine
def _line(points: Array, own_variance: bool, floor: float, out: Array) -> None:
    """A line through points (n, 2): minus its squared residuals, or twice its log-likelihood."""
    x = y = xx = xy = yy = 0.0
    for t in range(len(points)):
        dx, dy, n = points[t, 0] - x, points[t, 1] - y, t + 1
        x, y = x + dx / n, y + dy / n
        xx, xy, yy = xx + dx * dx * t / n, xy + dx * dy * t / n, yy + dy * dy * t / n
        squares = yy - xy * xy / xx if xx > 1e-12 else yy
        variance = max(squares / n, floor)
        out[n] = -n * np.log(variance) - squares / variance if own_variance else -squares


@routine
def _wiener(path: Array, start: int, stop: int, least: int, out: Array) -> None:
    """``|W(end) - W(start)|^2 / (end - start)`` for a path (d, n + 1), d a multiple of four."""
    first = start + least
    total = out[least : stop - start + 1]
    for t in range(len(total)):
        total[t] = 0.0
    for k in range(0, len(path), 4):
        a, b, c, d = path[k, first:], path[k + 1, first:], path[k + 2, first:], path[k + 3, first:]
        a0, b0, c0, d0 = path[k, start], path[k + 1, start], path[k + 2, start], path[k + 3, start]
        for t in range(len(total)):
            total[t] += (a[t] - a0) ** 2 + (b[t] - b0) ** 2 + (c[t] - c0) ** 2 + (d[t] - d0) ** 2
    for t in range(len(total)):
        total[t] /= least + t


@kernel
def sweep(
    kind: int, moves: Moves, table: Array, start: int, stop: int, least: int, out: Array
) -> None:
    """Set out[k], for k >= `least`, to the fit of the k observations next to `start`.

    They lie between the boundaries `start` and `stop`, which may be in either order.
    """
    low, high, q = min(start, stop), max(start, stop), len(table)
    step = 1 if start < stop else -1
    if kind == WIENER:
        if step > 0:
            _wiener(table, start, stop, least, out)
        else:
            _wiener(table[:, low : high + 1][:, ::-1].copy(), 0, high - low, least, out)
    elif kind in (LINE, LINE_VARIANCE):  # the last row of the table holds the variance floor
        _line(table[low:high][::step], kind == LINE_VARIANCE, table[-1, 0], out)
    elif kind == WEIGHTED:
        _weighted(moves[low:high][::step], table, np.zeros((q, q + 3)), out)
    else:
        q = int(table[0, -1]) if kind == MULTINOMIAL else q - 1
        counts, part = np.zeros((q, q + 1), np.int64), moves[low:high][::step]
        if kind == MULTINOMIAL:  # the table is the growths, then the number of states
            _multinomial(part, table[0], counts, out)
        else:
            _covariance(part, table, counts, np.zeros((2 * q + 1, q)), least, out)
