"""The two inner loops of `what_switches`, on sixteen series at once in single precision.

A test of what switches is thousands of rough fits of a dozen shapes, so the shapes are arguments
here, and each loop compiles once. Arrays are (blocks, rows, 16), from `to_lanes`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from regimetest.kernels.jit import kernel, routine
from regimetest.kernels.lanes import (
    WIDTH,
    aligned_rows,
    compact,
    exp2,
    flush_denormals,
    intrinsic,
    like,
    log2,
    maximum,
    restore_denormals,
    singles_pointer,
    sqrt,
    where,
)

LANES = 2 * WIDTH
DF = 7.0  # of the errors in `em`, whose density is then a fourth power
TINY = 1e-30
LN2 = 0.6931471805599453

Lanes = NDArray[np.float32]


def empty_lanes(blocks: int, rows: int) -> Lanes:
    """Zeros (blocks, rows, 16) that start on a cache line."""
    return aligned_rows(blocks * rows).view(np.float32).reshape(blocks, rows, LANES)


def to_lanes(values: NDArray[np.floating]) -> Lanes:
    """(B, ...) as (blocks, rows, 16). Spare lanes repeat the first series."""
    flat = values.reshape(len(values), -1)
    lanes = empty_lanes(-(-len(flat) // LANES), flat.shape[1])
    for block, first in zip(lanes, range(0, len(flat), LANES), strict=True):
        part = flat[first : first + LANES]
        block[:, : len(part)] = part.T
        block[:, len(part) :] = flat[0][:, None]
    return lanes


def from_lanes(lanes: Lanes, count: int) -> NDArray[np.float64]:
    """The first `count` series of `to_lanes`, as (count, rows)."""
    return lanes.swapaxes(1, 2).reshape(-1, lanes.shape[1])[:count].astype(float)


@intrinsic
def _rows(_: Any, array: Any) -> Any:
    """A pointer to the first row of an array from `empty_lanes`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        return builder.bitcast(data, context.get_value_type(singles_pointer))

    return singles_pointer(array), emit


@routine
def _fill(rows: Any, count: int, value: float) -> None:
    compact()
    for i in range(count):
        rows[i] = like(rows, value)


@routine
def _update(before: Any, moves: Any, density: Any, after: Any, K: int) -> Any:
    """One step of the filter; gives the date's likelihood."""
    compact()
    total = like(before, TINY)
    for j in range(K):
        chance = before[0] * moves[j]
        for i in range(1, K):
            chance += before[i] * moves[i * K + j]
        after[j] = chance * density[j]
        total += after[j]
    scale = 1.0 / total
    for j in range(K):
        after[j] *= scale
    return total


@routine
def _normalise(counts: Any, moves: Any, K: int, prior: float, least: float) -> None:
    """Transition probabilities from expected counts, with `prior` more stays, and none brief."""
    compact()
    for i in range(K):
        leaves = like(counts, 0.0)
        for j in range(K):
            moves[i * K + j] = counts[i * K + j] + 1e-3
            if j != i:
                leaves += moves[i * K + j]
        stays = moves[i * K + i] + prior
        stay = maximum(stays / (stays + leaves), least)
        for j in range(K):
            moves[i * K + j] *= (1.0 - stay) / (leaves + TINY)
        moves[i * K + i] = stay


@routine
def _solve(gram: Any, right: Any, size: int) -> None:
    """Overwrite `right` with the solution, given the upper triangle of a positive matrix."""
    compact()
    for i in range(size):
        for j in range(i + 1, size):
            ratio = gram[i * size + j] / gram[i * size + i]
            right[j] -= ratio * right[i]
            for k in range(j, size):
                gram[j * size + k] -= ratio * gram[i * size + k]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            right[i] -= gram[i * size + j] * right[j]
        right[i] /= gram[i * size + i]


def em_rows(n: int, r: int, M: int, V: int) -> int:
    """The rows of `em`'s workspace. It starts with n + 1 filtered and n smoothed laws."""
    K, size = M * V, M + r
    return (4 * n + 4) * K + n + 2 * K * K + size * (size + 1) + M * M + V * V + 4 * V


@kernel(bare=True)
def em(
    data: Lanes,
    seen: NDArray[np.bool_],
    states: Lanes,
    work: Lanes,
    shape: tuple[int, int, int],
    steps: int,
    prior: float,
    least: float,
) -> None:
    """EM steps for ``y = mean[m] + x'b + sqrt(variance[v]) e``, with two chains and t errors.

    `shape` is (r, M, V), for r regressors, M means and V variances. A date of `data` is y and then
    x. A block of `states` holds several starts, each of them the means, b, the variances, the two
    transition matrices and the objective. All are updated in place.
    """
    compact()
    mode = flush_denormals()
    (r, M, V), n = shape, len(seen)
    K, size = M * V, M + r
    length = size + V + M * M + V * V + 1
    filtered = _rows(work)
    smoothed = filtered + (n + 1) * K
    density = smoothed + n * K
    weight = density + n * K
    errors = weight + n * K
    back = errors + n
    ahead, zero = back + K, like(back, 0.0)
    moves = ahead + K
    precision = moves + K * K
    root = precision + V
    gram = root + V
    right = gram + size * size
    mean_counts = right + size
    variance_counts = mean_counts + M * M
    squares = variance_counts + V * V
    dates = squares + V
    pairs = dates + V
    for job in range(states.shape[0] * states.shape[1] // length):
        rows = _rows(data) + job // (states.shape[1] // length) * data.shape[1]
        mean = _rows(states) + job * length
        variance = mean + size
        A = variance + V
        B = A + M * M
        for step in range(steps + 1):
            objective = zero
            for m in range(M):
                objective += prior * log2(A[m * M + m])
            for v in range(V):
                precision[v] = 1.0 / (DF * variance[v])
                root[v] = sqrt(precision[v])
                objective += prior * log2(B[v * V + v])
                objective -= 0.5 * (log2(variance[v]) + 0.5 / LN2 / variance[v])
            for i in range(K):
                for j in range(K):
                    moves[i * K + j] = A[i // V * M + j // V] * B[i % V * V + j % V]
            _fill(filtered, K, 1.0 / K)
            for t in range(n):
                x = rows + (t * (r + 1) + 1)
                error = rows[t * (r + 1)]
                for i in range(r):
                    error -= mean[M + i] * x[i]
                errors[t], here = error, density + t * K
                for m in range(M):
                    square = (error - mean[m]) * (error - mean[m])
                    for v in range(V):
                        u = 1.0 / (1.0 + square * precision[v])
                        here[m * V + v] = (u * u) * (u * u) * root[v] + 1e-20
                        weight[t * K + m * V + v] = u
                if not seen[t]:
                    _fill(here, K, 1.0)
                    _fill(weight + t * K, K, 0.0)
                total = _update(filtered + t * K, moves, here, filtered + (t + 1) * K, K)
                objective += log2(total)
                scale = 1.0 / total
                for j in range(K):
                    here[j] *= scale
            mean[length - 1] = LN2 * objective
            _fill(back, K, 1.0)
            _fill(gram, size * (size + 1) + M * M + V * V + 2 * V + K * K, 0.0)
            for t in range(n - 1, -1, -1):
                x = rows + (t * (r + 1) + 1)
                whole, score = zero, zero
                for m in range(M):
                    own, error = zero, errors[t] - mean[m]
                    for v in range(V):
                        j = m * V + v
                        chance = filtered[(t + 1) * K + j] * back[j]
                        smoothed[t * K + j], ahead[j] = chance, back[j] * density[t * K + j]
                        if seen[t]:
                            dates[v] += chance
                        chance *= weight[t * K + j]
                        squares[v] += chance * error * error
                        own += chance * precision[v]
                    gram[m * size + m] += own
                    right[m] += own * error
                    for i in range(r):
                        gram[m * size + M + i] += own * x[i]
                    whole, score = whole + own, score + own * error
                for i in range(r):
                    right[M + i] += score * x[i]
                    line, scaled = gram + ((M + i) * size + M), whole * x[i]
                    for j in range(i, r):
                        line[j] += scaled * x[j]
                for i in range(K):
                    total, chance = zero, filtered[t * K + i]
                    for j in range(K):
                        total += moves[i * K + j] * ahead[j]
                        pairs[i * K + j] += chance * ahead[j]
                    back[i] = total
            if step == steps:
                break
            for i in range(K):
                for j in range(K):
                    flow = pairs[i * K + j] * moves[i * K + j]
                    mean_counts[i // V * M + j // V] += flow
                    variance_counts[i % V * V + j % V] += flow
            for i in range(size):
                gram[i * size + i] = 1.0001 * gram[i * size + i] + 1e-4
            _solve(gram, right, size)
            for i in range(size):
                mean[i] += right[i]
            for v in range(V):
                variance[v] = ((DF + 1.0) / DF * squares[v] + 0.5) / (dates[v] + 1.0)
            _normalise(mean_counts, A, M, prior, least)
            _normalise(variance_counts, B, V, prior, least)
    restore_denormals(mode)


@kernel(bare=True)
def scores(
    shocks: Lanes,
    seen: NDArray[np.bool_],
    points: Lanes,
    work: Lanes,
    K: int,
    arch: bool,
    sums: Lanes,
) -> None:
    """The log-likelihood of t shocks whose variance is ``level[state] + g``, and its differences.

    The state follows a chain, and with `arch`, g follows a GJR recursion. A block of `points` holds
    k + 1 points, each of them the K levels, the first law, the transition matrix, and then df, the
    log of the t density's constant, the first g, beta, and the alphas of a rise and of a fall.

    `sums` (k + 1, k + 1) gets the log-likelihood at the first point in its corner, what each other
    point gains on it in the rest of that row, and below, the upper triangle of the gains' outer
    products by date. `work` needs ``(k + 1) n + 5 K`` rows.
    """
    compact()
    mode = flush_denormals()
    n, length = len(seen), K * (K + 2) + 6
    count = points.shape[1] // length
    logs = _rows(work)
    density = logs + count * n
    precision = density + K
    root = precision + K
    for block in range(len(points)):
        e, out = _rows(shocks) + block * n, _rows(sums) + block * count * count
        for point in range(count):
            level = _rows(points) + (block * count + point) * length
            moves, law = level + 2 * K, level + K * (K + 2)
            before, after = root + K, root + 2 * K
            power, g = -0.5 * (law[0] + 1.0), law[2]
            for k in range(K):
                before[k] = level[K + k]
            for t in range(n):
                square = e[t] * e[t]
                if arch or t == 0:
                    for k in range(K):
                        precision[k] = 1.0 / ((level[k] + g) * (law[0] - 2.0))
                        root[k] = sqrt(precision[k])
                if seen[t]:
                    for k in range(K):
                        tail = exp2(power * log2(1.0 + square * precision[k]))
                        density[k] = tail * root[k]
                else:
                    _fill(density, K, 1.0)
                    square = level[0] + g
                total = _update(before, moves, density, after, K)
                logs[point * n + t] = LN2 * log2(total) + law[1] if seen[t] else like(law, 0.0)
                before, after = after, before
                g = law[3] * g + where(e[t] < 0.0, law[5], law[4]) * square
        for t in range(n):
            out[0] += logs[t]
            for i in range(1, count):
                density[0] = logs[i * n + t] - logs[t]
                logs[i * n + t] = density[0]
                out[i] += density[0]
                for j in range(1, i + 1):
                    out[j * count + i] += density[0] * logs[j * n + t]
    restore_denormals(mode)
