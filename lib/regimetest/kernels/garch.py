"""BFGS for the switching GARCH, eight fits at once, and its plain recursions.

A point is (mean, v, then (u, a, b) for each regime, then the chain's z), all unconstrained:

    df = LEAST_DF + 1 / (DF_OFFSET + sinh(v)**2)
    omega / (1 - beta) = floor + u**2         the least value that the variance can take
    alpha / (1 - beta) = CAP * tanh(a)**2     the weight of the average of past squares
    beta = CAP * tanh(b)**2
    gamma / (2 alpha + gamma) = 2 c / (1 + c**2)    if asymmetric; above, alpha then gains gamma / 2

So the floor, alpha = 0, beta = 0 and the normal limit are ordinary smooth maxima.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regimetest.kernels.garch_pass import COMMON, DF, MEAN, pass_rows
from regimetest.kernels.jit import kernel, routine
from regimetest.kernels.lane_algebra import fill, inverse_root, multiply
from regimetest.kernels.lane_chain import (
    Chain,
    chain_rows,
    chain_score,
    count_start,
    make_chain,
    set_chain,
    set_ergodic,
)
from regimetest.kernels.lanes import (
    call_address,
    compact,
    exp2,
    flush_denormals,
    minimum,
    pointer,
    restore_denormals,
    splat,
    take,
    where,
)
from regimetest.kernels.quasi_newton import (
    STEPS,
    Ascent,
    ascend,
    ascent_rows,
    make_ascent,
    refill,
)

Array = NDArray[np.float64]

CAP = 1 - 1e-5
LEAST_DF, MOST_DF = 2.05, 500.0
DF_OFFSET = 1 / (MOST_DF - LEAST_DF)


def climb_rows(M: int, T: int, K: int) -> int:
    """The rows of memory that `climb` needs."""
    size = COMMON + K * M + M * M
    return ascent_rows(size) + chain_rows(M) + 34 * M + 2 * COMMON + 1 + 48 + T + pass_rows(M, T)


@kernel(bare=True)
def climb(
    y: Any,  # (B, T): standardised series
    series: Any,  # (jobs,): which series each job fits
    points: Any,  # (jobs, size): starts, overwritten by the ends
    values: Any,  # out (jobs,): log-likelihoods; -inf where none could be computed
    converged: Any,  # out (jobs,)
    max_steps: int,
    tolerance: float,
    M: int,
    free_mean: bool,
    student: bool,
    floor: float,
    least: float,  # lower bound of each transition probability
    address: int,  # from pass_address
    memory: Any,  # from aligned_rows; it starts with the `Ascent`
    queue: Any,  # from make_queue
) -> None:
    """Run each job until it converges or has made `max_steps` evaluations."""
    compact()
    mode = flush_denormals()
    T, size = y.shape[1], points.shape[1]
    own = size - M * M
    K = (own - COMMON) // M
    ascent, heap = make_ascent(pointer(memory), size)
    chain, heap = make_chain(heap, M)
    fill(chain.allowed, M * M, 1.0)
    theta, heap = take(own, heap)
    score, heap = take(own + 1, heap)
    jacobian, heap = take(16 * M, heap)
    information, heap = take(10 * M, heap)
    spare, data, heap = heap, heap + 48, heap + 48 + T
    point, gradient = ascent.point, ascent.gradient
    while True:
        busy, fresh = refill(ascent, queue, 0, (series, points, values, converged), y, data, False)
        if not busy:
            break
        set_chain(chain, point + own, M, least)
        set_ergodic(chain, M)
        rise = exp2(minimum(point[DF] * (2 / math.log(2.0)), 200.0))  # exp(2 v)
        excess = 1.0 / (DF_OFFSET + 0.25 * (rise - 2.0 + 1.0 / rise))
        theta[MEAN], theta[DF] = point[MEAN], LEAST_DF + excess
        for k in range(COMMON, own, K):
            _set_regime(point + k, K, floor, theta + k, jacobian + K * (k - COMMON))
        inputs = (T, np.intp(fresh), data, theta, chain.transition, chain.ergodic)
        call_address(address, (*inputs, chain.counts, chain.first, score, information, heap))
        gradient[MEAN] = score[MEAN] if free_mean else splat(0.0)
        gradient[DF] = 0.5 * (1.0 / rise - rise) * excess * excess * score[DF]
        for k in range(COMMON, own, K):
            multiply(score + k, 0, 1, jacobian + K * (k - COMMON), K, 1, gradient + k, (1, K, K))
        if fresh:
            _first_metric(ascent, chain, M, K, jacobian, information, spare, free_mean, student, T)
        count_start(chain, M)
        chain_score(chain, point + own, M, least, gradient + own)
        ascend(ascent, size, score[own], max_steps, tolerance)
    restore_denormals(mode)


@routine
def _squash(x: Any) -> tuple[Any, Any]:
    """CAP * tanh(x)**2 and its derivative."""
    tanh = 1.0 - 2.0 / (1.0 + exp2(minimum(x * (2 / math.log(2.0)), 200.0)))
    return CAP * tanh * tanh, 2 * CAP * tanh * (1.0 - tanh * tanh)


@routine
def _set_regime(point: Any, K: int, floor: float, theta: Any, jacobian: Any) -> None:
    """(omega, alpha, beta) from (u, a, b), and their (3, 3) derivatives."""
    lowest = floor + point[0] * point[0]
    weight, by_a = _squash(point[1])
    beta, by_b = _squash(point[2])
    theta[0], theta[1], theta[2] = lowest * (1.0 - beta), weight * (1.0 - beta), beta
    fill(jacobian, K * K, 0.0)
    jacobian[0], jacobian[2] = 2.0 * point[0] * (1.0 - beta), -lowest * by_b
    jacobian[K + 1], jacobian[K + 2] = by_a * (1.0 - beta), -weight * by_b
    jacobian[2 * K + 2] = by_b
    if K == 4:
        shrink = 1.0 / (1.0 + point[3] * point[3])
        tilt, by_c = 2.0 * point[3] * shrink, 2.0 * shrink * (2.0 * shrink - 1.0)
        jacobian[7], jacobian[15] = -theta[1] * by_c, 2.0 * theta[1] * by_c
        theta[1], theta[3] = theta[1] * (1.0 - tilt), 2.0 * tilt * theta[1]
        for k in (1, 2):
            jacobian[12 + k] = 2.0 * tilt * jacobian[4 + k]
            jacobian[4 + k] *= 1.0 - tilt


@routine
def _first_metric(
    ascent: Ascent,
    chain: Chain,
    M: int,
    K: int,
    jacobian: Any,
    information: Any,
    spare: Any,
    free_mean: bool,
    student: bool,
    T: int,
) -> None:
    """Start new lanes from the complete-data information. A ridge covers flat directions."""
    compact()
    fresh, metric, size = ascent.status[STEPS] < 1, ascent.metric, COMMON + K * M + M * M
    a, b, c = spare, spare + 16, spare + 32
    for k in range(size * size):
        metric[k] = where(fresh, 0.0, metric[k])
    metric[MEAN * (size + 1)] += where(fresh, 0.5 / T if free_mean else 0.0, 0.0)
    metric[DF * (size + 1)] += where(fresh, 2.0 / T if student else 0.0, 0.0)
    for m in range(M):
        for i in range(K):
            for j in range(i + 1):
                a[K * i + j] = a[K * j + i] = information[
                    K * (K + 1) // 2 * m + i * (i + 1) // 2 + j
                ]
        multiply(a, K, 1, jacobian + K * K * m, K, 1, b, (K, K, K))
        multiply(jacobian + K * K * m, 1, K, b, K, 1, a, (K, K, K))
        for i in range(K):
            a[(K + 1) * i] = a[(K + 1) * i] * (1 + 1e-6) + 2.0
        inverse_root(a, K, b)
        multiply(b, 1, K, b, K, 1, c, (K, K, K))
        corner, occupancy = (COMMON + K * m) * (size + 1), splat(0.0)
        for i in range(K):
            for j in range(K):
                metric[corner + i * size + j] += where(fresh, c[K * i + j], 0.0)
        for j in range(M):
            occupancy += chain.counts[m * M + j]
        for j in range(M):
            cell = (COMMON + K * M + m * M + j) * (size + 1)
            metric[cell] += where(fresh, 1.0 / (4.0 * occupancy + 1.0), 0.0)


@routine
def _next_variance(coefficients: Array, m: int, error: float, variance: float) -> float:
    """Row m of `coefficients` is omega, alpha, alpha + gamma and beta."""
    alpha = coefficients[m, 2] if error < 0 else coefficients[m, 1]
    return coefficients[m, 0] + alpha * error**2 + coefficients[m, 3] * variance


@kernel
def variances(errors: Array, start: Array, coefficients: Array) -> Array:
    """Each regime's variance (T + 1, M) at every date of errors (T,), and at the next."""
    h = np.empty((len(errors) + 1, len(start)))
    for m in range(len(start)):
        h[0, m] = start[m]
        for t in range(len(errors)):
            h[t + 1, m] = _next_variance(coefficients, m, errors[t], h[t, m])
    return h


@kernel
def generate(shocks: Array, path: NDArray[np.int64], start: Array, coefficients: Array) -> Array:
    """Errors (B, T) from shocks and regimes (B, T), with variances `start` (M,) at date 0."""
    errors, h = np.empty(shocks.shape), np.empty(len(start))
    for b in range(len(shocks)):
        for m in range(len(h)):
            h[m] = start[m]
        for t in range(shocks.shape[1]):
            errors[b, t] = error = math.sqrt(h[path[b, t]]) * shocks[b, t]
            for m in range(len(h)):
                h[m] = _next_variance(coefficients, m, error, h[m])
    return errors
