"""EM and BFGS for the linear families, many fits at once. A table says which family it is.

A point holds the coefficients, then a (q, q) root R for each covariance ``floor * I + R R'``, then
the options' own parameters, then the chain's z. Regime m's errors are ``A[m] @ row`` for the
E-step's extended row, whose first q columns are the series. A[m] starts as the identity on those.
A row (m, i, c, a, b) of the table says that A[m, i, c] has derivative -1 in coefficient a if b < 0,
and coefficient b otherwise.

All here is in doubles. Only the E-step may be in single precision, and it then serves two sets of
lanes. Error laws, penalties and kinds of chain are in `linear_options`, compiled only if used.
"""

import math

import numpy as np

from regimetest.kernels.estep_steps import Expectations, Parameters
from regimetest.kernels.jit import kernel, routine
from regimetest.kernels.lane_algebra import excess_root, fill, inverse_root, multiply
from regimetest.kernels.lane_chain import (
    chain_score,
    chain_step,
    count_start,
    set_chain,
    set_ergodic,
)
from regimetest.kernels.lane_types import Flags, Floats, Integers, Lanes, Rows
from regimetest.kernels.lanes import (
    WIDTH,
    call_address,
    compact,
    fabs,
    flush_denormals,
    maximum,
    minimum,
    pointer,
    restore_denormals,
    scalars,
    splat,
    where,
)
from regimetest.kernels.linear_state import Shape, Work, make_state
from regimetest.kernels.quasi_newton import (
    CONVERGED,
    SLOPE,
    STEPS,
    STOPPED,
    VALUE,
    Ascent,
    ascend,
    refill,
)


@kernel(bare=True)
def maximise_jobs(
    rows: Floats,  # (B, n, d): each series' data
    dates: Floats,  # (n, 1 + drivers): whether each date counts, and its drivers
    series: Integers,  # (jobs,): which series each job fits
    points: Floats,  # (jobs, size): starts, overwritten by the ends
    values: Floats,  # out (jobs,): objectives, less n q log(2 pi) / 2; -inf where there is none
    converged: Flags,  # out (jobs,)
    use_em: bool,
    single: bool,
    max_steps: int,
    tolerance: float,
    margin: float,  # how far EM stays off the bounds
    s: Shape,
    table: Integers,
    allowed: Floats,  # (M * M,)
    estep: int,
    options: int,  # from options_address, or 0
    counts: Work,  # from work_rows
    other: int,  # from state_rows
    memory: Floats,  # from aligned_rows: two states, the data, and the E-step's rows
    queue: Integers,  # from make_queue
    passes: int,
) -> bool:
    """Run each job until it converges or has made `max_steps` evaluations; say whether all have.

    It stops after `passes` E-steps. Called again with the same arrays, it goes on from there.
    """
    compact()
    mode = flush_denormals()
    (_, n, d), M, last = rows.shape, s.M, s.size - s.M * s.M
    states = make_state(pointer(memory), s, counts), make_state(pointer(memory) + other, s, counts)
    data, calendar = pointer(memory) + 2 * other, scalars(pointer(dates))
    for _, chain, _ in states:
        for k in range(M * M):
            chain.allowed[k] = splat(allowed[k])
    jobs, halves = (series, points, values, converged), 2 if single else 1
    active = 0
    for _ in range(passes):
        active = renewed = 0  # a bit for each half
        smooth = not use_em or options != 0  # EM's last evaluation needs only the likelihood
        for half in range(halves):
            ascent, chain, w = states[half]
            busy, fresh = refill(ascent, queue, half, jobs, rows, data, single)
            active, renewed = active | busy << half, renewed | fresh << half
            if busy:
                for lane in range(WIDTH):
                    smooth |= scalars(ascent.status)[STEPS * WIDTH + lane] + 1 < max_steps
                set_chain(chain, ascent.point + last, M, s.least)
                set_ergodic(chain, M)
                _set_regimes(w, ascent.point, s, table)
                if options:
                    call_address(options, (0, s, ascent, chain, w, calendar))
                for i in range(2 + M + (1 + s.drivers) * M * M + M * s.W * s.W):
                    w.value[i] = splat(0.0)
                for i in range(M):
                    chain.first[i] = splat(0.0)
                    for j in range(M):
                        chain.counts[i * M + j] = splat(0.0)
        if not active:
            break
        ascent, chain, w = states[0]
        pinned, heap = 0 if s.pinned else -1, data + n * d
        given = Parameters(w.whiten, w.peak, chain.transition, chain.ergodic, w.law)
        out = Expectations(w.value, chain.counts, chain.first, w.held, w.moments, w.odds_score)
        call_address(estep, (n, other, pinned, smooth, calendar, data, heap, given, out))
        for half in range(halves):
            if not active >> half & 1:
                continue
            ascent, chain, w = states[half]
            if smooth and not s.pinned:
                count_start(chain, M)
            if options:
                call_address(options, (1, s, ascent, chain, w, calendar))
            if use_em:
                _record(ascent, s.size, w.value[0], max_steps, tolerance)
                if smooth:
                    _m_step(w, ascent, s, table, margin)
                    chain_step(chain, M, s.least, margin, ascent.point + last)
            else:
                _score(w, ascent, s, table)
                chain_score(chain, ascent.point + last, M, s.least, ascent.gradient + last)
                if renewed >> half & 1:
                    _first_metric(w, ascent, s, table)
                ascend(ascent, s.size, w.value[0], max_steps, tolerance)
    restore_denormals(mode)
    return not active


@routine
def _set_loadings(loadings: Rows, point: Rows, s: Shape, table: Integers) -> None:
    compact()
    fill(loadings, s.M * s.q * s.W, 0.0)
    for i in range(s.M * s.q):
        loadings[i * s.W + i % s.q] = splat(1.0)
    for e in range(len(table)):
        a, b = table[e, 3], table[e, 4]
        cell = (table[e, 0] * s.q + table[e, 1]) * s.W + table[e, 2]
        loadings[cell] += -point[a] if b < 0 else 0.5 * point[a] * point[b]  # listed twice


@routine
def _set_regimes(w: Work, point: Rows, s: Shape, table: Integers) -> None:
    """What the E-step needs of each regime."""
    compact()
    q, W = s.q, s.W
    _set_loadings(w.loadings, point, s, table)
    for m in range(s.M):
        own, root = point + s.coefs + m % s.covariances * q * q, w.roots + m * q * q
        multiply(own, q, 1, own, 1, q, w.a, (q, q, q))
        for i in range(q):
            w.a[i * q + i] += s.floor
        w.peak[m] = inverse_root(w.a, q, root)
        multiply(root, 1, q, root, q, 1, w.precision + m * q * q, (q, q, q))
        multiply(root, q, 1, w.loadings + m * q * W, W, 1, w.whiten + m * q * W, (q, q, W))
    for i in range(s.M * q * W):
        w.whiten[i] *= math.sqrt(0.5 / math.log(2.0))


@routine
def _set_products(w: Work, s: Shape) -> None:
    compact()
    q, W = s.q, s.W
    for m in range(s.M):
        own = m * q * W
        multiply(w.loadings + own, W, 1, w.moments + m * W * W, W, 1, w.products + own, (q, W, W))


@routine
def _coef_score(w: Work, point: Rows, s: Shape, table: Integers, out: Rows) -> None:
    """The derivative of the expected complete log-likelihood in the coefficients."""
    compact()
    _set_products(w, s)
    fill(out, s.coefs, 0.0)
    for e in range(len(table)):
        m, i, c, b = table[e, 0], table[e, 1], table[e, 2], table[e, 4]
        total = splat(0.0)
        for j in range(s.q):
            total += w.precision[(m * s.q + i) * s.q + j] * w.products[(m * s.q + j) * s.W + c]
        out[table[e, 3]] += total if b < 0 else -point[b] * total


@routine
def _coef_metric(w: Work, point: Rows, s: Shape, table: Integers, start: int, end: int) -> None:
    """Leave in w.b the inverse of the complete-data information of coefficients [start, end).

    The table is sorted by regime, then coefficient. A tiny ridge covers an empty regime.
    """
    compact()
    size = end - start
    fill(w.a, size * size, 0.0)
    for e in range(len(table)):
        m, a = table[e, 0], table[e, 3]
        if not start <= a < end:
            continue
        slope = splat(-1.0) if table[e, 4] < 0 else point[table[e, 4]]
        precision = w.precision + (m * s.q + table[e, 1]) * s.q
        moments = w.moments + (m * s.W + table[e, 2]) * s.W
        for f in range(e, -1, -1):
            if table[f, 0] != m or table[f, 3] < start:
                break
            term = slope * precision[table[f, 1]] * moments[table[f, 2]]
            term = -term if table[f, 4] < 0 else term * point[table[f, 4]]
            twice = f != e and table[f, 3] == a
            w.a[(a - start) * size + table[f, 3] - start] += term + term if twice else term
    for i in range(size):
        w.a[i * size + i] = w.a[i * size + i] * (1 + 1e-12) + 1e-6
    inverse_root(w.a, size, w.c)
    multiply(w.c, 1, size, w.c, size, 1, w.b, (size, size, size))


@routine
def _scatter(w: Work, s: Shape, v: int) -> Lanes:
    """Leave in w.a the errors' sum of squares under covariance v; return their expected number."""
    compact()
    q, W, count = s.q, s.W, splat(s.spread + s.guard)
    for i in range(q * q):
        w.a[i] = w.prior[v * q * q + i]
    for m in range(v, s.M, s.covariances):
        multiply(w.products + m * q * W, W, 1, w.loadings + m * q * W, 1, W, w.b, (q, W, q))
        for i in range(q * q):
            w.a[i] += w.b[i]
        count += w.held[m]
    return count


@routine
def _record(ascent: Ascent, size: int, value: Lanes, max_steps: int, tolerance: float) -> None:
    """EM's bookkeeping: keep the best point, and stop when the likelihood stops rising."""
    compact()
    status = ascent.status
    gain = value - status[VALUE]
    better = gain > 0
    status[VALUE] = where(better, value, status[VALUE])
    for i in range(size):
        ascent.best[i] = where(better, ascent.point[i], ascent.best[i])
    status[STEPS] += 1.0
    status[CONVERGED] = fabs(value - status[SLOPE]) < tolerance
    status[SLOPE] = value  # EM has no slope: the row holds the last value
    failed = 1.0 - (value > -np.inf)
    status[STOPPED] = maximum(status[CONVERGED] + failed, status[STEPS] >= max_steps)


@routine
def _m_step(w: Work, ascent: Ascent, s: Shape, table: Integers, margin: float) -> None:
    """The M-step: generalised least squares on each block of coefficients, then covariances."""
    compact()
    point, gradient, q = ascent.point, ascent.gradient, s.q
    for start, end in ((s.level_start, s.free), (0, s.ar_end)):
        if start < end:
            _coef_score(w, point, s, table, gradient)
            _coef_metric(w, point, s, table, start, end)
            for i in range(start, end):
                for j in range(start, end):
                    point[i] += w.b[(i - start) * (end - start) + j - start] * gradient[j]
            _set_loadings(w.loadings, point, s, table)
    _set_products(w, s)
    for v in range(s.covariances):
        inverse = 1.0 / maximum(_scatter(w, s, v), 1e-100)
        for i in range(q * q):
            w.a[i] *= inverse
        excess_root(w.a, q, s.floor, margin, point + s.coefs + v * q * q)
    extra = s.coefs + s.covariances * q * q
    for i in range(extra, s.size - s.M * s.M):  # no closed form: a short, scaled gradient step
        point[i] += minimum(maximum(w.strides[i - extra] * gradient[i], -1.0), 1.0)


@routine
def _score(w: Work, ascent: Ascent, s: Shape, table: Integers) -> None:
    """The exact score in the coefficients and the roots, by Fisher's identity."""
    compact()
    q = s.q
    _coef_score(w, ascent.point, s, table, ascent.gradient)
    for v in range(s.covariances):
        count, precision, own = _scatter(w, s, v), w.precision + v * q * q, s.coefs + v * q * q
        multiply(precision, q, 1, w.a, q, 1, w.b, (q, q, q))
        for i in range(q):
            w.b[i * q + i] -= count
        multiply(precision, q, 1, ascent.point + own, q, 1, w.c, (q, q, q))
        multiply(w.b, q, 1, w.c, q, 1, ascent.gradient + own, (q, q, q))


@routine
def _first_metric(w: Work, ascent: Ascent, s: Shape, table: Integers) -> None:
    """Start new lanes from the complete-data information, so that their first step is EM's."""
    compact()
    fresh, metric, q, size = ascent.status[STEPS] < 1, ascent.metric, s.q, s.size
    _coef_metric(w, ascent.point, s, table, 0, s.free)
    for i in range(size):
        for j in range(size):
            guess = w.b[i * s.free + j] if max(i, j) < s.free else splat(0.0)
            metric[i * size + j] = where(fresh, guess, metric[i * size + j])
    for v in range(s.covariances):
        own, count = s.coefs + v * q * q, _scatter(w, s, v)
        multiply(ascent.point + own, q, 1, ascent.point + own, 1, q, w.a, (q, q, q))
        for i in range(q):
            for j in range(q):
                guess = (w.a[i * q + j] + (s.floor if i == j else 0.0)) / (2.0 * count + 1.0)
                for c in range(q):
                    cell = (own + i * q + c) * size + own + j * q + c
                    metric[cell] = where(fresh, guess, metric[cell])
    extra = s.coefs + s.covariances * q * q
    for i in range(extra, size - s.M * s.M):
        metric[i * (size + 1)] = where(fresh, w.strides[i - extra], metric[i * (size + 1)])
    for k in range(s.M * s.M):
        cell = (size - s.M * s.M + k) * (size + 1)
        metric[cell] = where(fresh, 1.0 / (4.0 * w.held[k // s.M] + 1.0), metric[cell])
