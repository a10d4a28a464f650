"""BFGS for the switching GARCH, eight fits at once, and its plain recursions.

A point is (mean, v, then (u, a, b) for each regime, then the chain's z), all unconstrained:

    df = LEAST_DF + 1 / (DF_OFFSET + sinh(v)**2)
    omega / (1 - beta) = floor + u**2         the least value that the variance can take
    alpha / (1 - beta) = CAP * tanh(a)**2     the weight of the average of past squares
    beta = CAP * tanh(b)**2

So the floor, alpha = 0, beta = 0 and the normal limit are ordinary smooth maxima.
"""

import math
from typing import Any

import numpy as np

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

CAP = 1 - 1e-5
LEAST_DF, MOST_DF = 2.05, 500.0
DF_OFFSET = 1 / (MOST_DF - LEAST_DF)


def climb_rows(M: int, T: int) -> int:
    """The rows of memory that `climb` needs."""
    size = COMMON + 3 * M + M * M
    return ascent_rows(size) + chain_rows(M) + 21 * M + 2 * COMMON + 1 + 27 + T + pass_rows(M, T)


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
    T, size, own = y.shape[1], points.shape[1], COMMON + 3 * M
    ascent, heap = make_ascent(pointer(memory), size)
    chain, heap = make_chain(heap, M)
    fill(chain.allowed, M * M, 1.0)
    theta, heap = take(own, heap)
    score, heap = take(own + 1, heap)
    jacobian, heap = take(9 * M, heap)
    information, heap = take(6 * M, heap)
    spare, data, heap = heap, heap + 27, heap + 27 + T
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
        for k in range(COMMON, own, 3):
            _set_regime(point + k, floor, theta + k, jacobian + 3 * (k - COMMON))
        inputs = (T, np.intp(fresh), data, theta, chain.transition, chain.ergodic)
        call_address(address, (*inputs, chain.counts, chain.first, score, information, heap))
        gradient[MEAN] = score[MEAN] if free_mean else splat(0.0)
        gradient[DF] = 0.5 * (1.0 / rise - rise) * excess * excess * score[DF]
        for k in range(COMMON, own, 3):
            multiply(score + k, 0, 1, jacobian + 3 * (k - COMMON), 3, 1, gradient + k, (1, 3, 3))
        if fresh:
            _first_metric(ascent, chain, M, jacobian, information, spare, free_mean, student, T)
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
def _set_regime(point: Any, floor: float, theta: Any, jacobian: Any) -> None:
    """(omega, alpha, beta) from (u, a, b), and their (3, 3) derivatives."""
    lowest = floor + point[0] * point[0]
    weight, by_a = _squash(point[1])
    beta, by_b = _squash(point[2])
    theta[0], theta[1], theta[2] = lowest * (1.0 - beta), weight * (1.0 - beta), beta
    fill(jacobian, 9, 0.0)
    jacobian[0], jacobian[2] = 2.0 * point[0] * (1.0 - beta), -lowest * by_b
    jacobian[4], jacobian[5], jacobian[8] = by_a * (1.0 - beta), -weight * by_b, by_b


@routine
def _first_metric(
    ascent: Ascent,
    chain: Chain,
    M: int,
    jacobian: Any,
    information: Any,
    spare: Any,
    free_mean: bool,
    student: bool,
    T: int,
) -> None:
    """Start new lanes from the complete-data information. A ridge covers flat directions."""
    compact()
    fresh, metric, size = ascent.status[STEPS] < 1, ascent.metric, COMMON + 3 * M + M * M
    a, b, c = spare, spare + 9, spare + 18
    for k in range(size * size):
        metric[k] = where(fresh, 0.0, metric[k])
    metric[MEAN * (size + 1)] += where(fresh, 0.5 / T if free_mean else 0.0, 0.0)
    metric[DF * (size + 1)] += where(fresh, 2.0 / T if student else 0.0, 0.0)
    for m in range(M):
        for i in range(3):
            for j in range(i + 1):
                a[3 * i + j] = a[3 * j + i] = information[6 * m + i * (i + 1) // 2 + j]
        multiply(a, 3, 1, jacobian + 9 * m, 3, 1, b, (3, 3, 3))
        multiply(jacobian + 9 * m, 1, 3, b, 3, 1, a, (3, 3, 3))
        for i in range(3):
            a[4 * i] = a[4 * i] * (1 + 1e-6) + 2.0
        inverse_root(a, 3, b)
        multiply(b, 1, 3, b, 3, 1, c, (3, 3, 3))
        corner, occupancy = (COMMON + 3 * m) * (size + 1), splat(0.0)
        for i in range(3):
            for j in range(3):
                metric[corner + i * size + j] += where(fresh, c[3 * i + j], 0.0)
        for j in range(M):
            occupancy += chain.counts[m * M + j]
        for j in range(M):
            cell = (COMMON + 3 * M + m * M + j) * (size + 1)
            metric[cell] += where(fresh, 1.0 / (4.0 * occupancy + 1.0), 0.0)


@kernel
def variances(errors: Any, omega: Any, alpha: Any, beta: Any) -> Any:
    """Each regime's variance (T + 1, M) at every date of errors (T,), and at the next."""
    h = np.empty((len(errors) + 1, len(omega)))
    for m in range(len(omega)):
        h[0, m] = omega[m] / (1 - alpha[m] - beta[m])
        for t in range(len(errors)):
            h[t + 1, m] = omega[m] + alpha[m] * errors[t] ** 2 + beta[m] * h[t, m]
    return h


@kernel
def generate(shocks: Any, path: Any, start: Any, omega: Any, alpha: Any, beta: Any) -> Any:
    """Errors (B, T) from shocks and regimes (B, T), with variances `start` (M,) at date 0."""
    errors, h = np.empty(shocks.shape), np.empty(len(start))
    for b in range(len(shocks)):
        for m in range(len(h)):
            h[m] = start[m]
        for t in range(shocks.shape[1]):
            errors[b, t] = error = math.sqrt(h[path[b, t]]) * shocks[b, t]
            for m in range(len(h)):
                h[m] = omega[m] + alpha[m] * error**2 + beta[m] * h[m]
    return errors
