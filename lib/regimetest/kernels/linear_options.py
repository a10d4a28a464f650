"""What the linear families' options do before and after the E-step.

t errors
    The point holds x, with ``1 / df = LEAST + (MOST - LEAST) * (2 x / (1 + x**2))**2``, and the
    covariances are the law's scales.
driven chains
    It holds (drivers, M, M) numbers b, and the slopes are ``b / (1 + (b / (2 * SLOPE_BOUND))**2)``.
forward chains
    They are in regime 0 through the first date.
the penalty
    `models/linear/penalty.py` defines it.

Each bound is thus an ordinary smooth maximum.
"""

import math
from functools import cache
from typing import Any

from numba import typeof, types

from regimetest.kernels.jit import COMPILING, kernel, routine
from regimetest.kernels.lane_algebra import inverse_root
from regimetest.kernels.lane_chain import LaneChain, set_ergodic
from regimetest.kernels.lane_types import Lanes, Rows, Scalars
from regimetest.kernels.lanes import (
    compact,
    exp2,
    fabs,
    lanes_pointer,
    log2,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from regimetest.kernels.linear_state import Shape, Work
from regimetest.kernels.quasi_newton import Ascent

DF_RANGE = (2.1, 200.0)
SLOPE_BOUND = 10.0
_LEAST, _MOST = 1 / DF_RANGE[1], 1 / DF_RANGE[0]
_LN2 = math.log(2.0)


def options_address(s: Shape) -> int:
    """Where the callback is, for `call_address`; 0 if the shape has no option."""
    if not (s.student or s.drivers or s.pinned or s.persistence):
        return 0
    with COMPILING:
        return _compile().address


@cache
def _compile() -> Any:
    shape = typeof(Shape(*(kind() for kind in Shape.__annotations__.values())))
    parts = [
        types.NamedUniTuple(lanes_pointer, len(t._fields), t) for t in (Ascent, LaneChain, Work)
    ]
    signature = types.void(types.intp, shape, *parts, types.CPointer(types.float64))
    return kernel(_options, callback=signature, bare=True)


def _options(
    after: int, s: Shape, ascent: Ascent, chain: LaneChain, w: Work, dates: Scalars
) -> None:
    compact()
    own = s.coefs + s.covariances * s.q * s.q
    point, gradient = ascent.point + own, ascent.gradient + own
    if not after:
        if s.student:
            _set_df(point[0], s, w)
        if s.drivers:
            _set_drivers(point + s.student, s, chain, w, dates)
            set_ergodic(chain, s.M)
        for m in range(s.M if s.pinned else 0):
            chain.ergodic[m] = splat(m == 0)
        return
    if s.student:
        gradient[0] = _df_score(point[0], s, w)
    if s.pinned:
        w.value[0] -= s.pinned * _LN2 * log2(chain.transition[0])
        chain.counts[0] -= s.pinned
    if s.drivers:
        _driver_score(point + s.student, gradient + s.student, s, chain, w, dates)
    if s.persistence:
        _penalise(ascent.point + s.coefs, s, chain, w)


@routine
def _set_df(x: Lanes, s: Shape, w: Work) -> None:
    compact()
    r = 2.0 * x / (1.0 + x * x)
    inverse = _LEAST + (_MOST - _LEAST) * r * r
    w.law[0], scale = 1.0 / inverse, sqrt(2 * _LN2 * inverse)
    for i in range(s.M * s.q * s.W):
        w.whiten[i] *= scale


@routine
def _df_score(x: Lanes, s: Shape, w: Work) -> Lanes:
    """Add the law's constant, give the moments their full weights, and return the score in x."""
    compact()
    df, count, weighted = w.law[0], splat(0.0), splat(0.0)
    for m in range(s.M):
        count += w.held[m]
        weighted += w.moments[(m * s.W + s.constant) * s.W + s.constant]
    factor = (df + s.q) / df
    for i in range(s.M * s.W * s.W):
        w.moments[i] *= factor
    upper, by_upper = _log_gamma(0.5 * (df + s.q))
    lower, by_lower = _log_gamma(0.5 * df)
    w.value[0] += count * (upper - lower - 0.5 * s.q * _LN2 * log2(0.5 * df))
    by_df = count * (by_upper - by_lower - s.q / df) - _LN2 * w.value[1]
    by_inverse = -0.5 * df * df * (by_df + factor * (count - weighted))
    shrink = 1.0 / (1.0 + x * x)
    slope = 8 * (_MOST - _LEAST) * x * (1.0 - x * x) * shrink * shrink * shrink
    information = 0.5 * s.q * (s.q + 6) * count * slope * slope
    w.strides[0] = 1.0 / (information + 4.0 * fabs(by_inverse) * shrink * shrink * shrink + 1.0)
    return by_inverse * slope


@routine
def _log_gamma(x: Lanes) -> tuple[Lanes, Lanes]:
    """Up to a constant, and its derivative: Stirling's series, ten steps further on."""
    compact()
    product, harmonic = splat(1.0), splat(0.0)
    for _ in range(10):
        product *= x
        harmonic += 1.0 / x
        x += 1.0
    log, r = _LN2 * log2(x), 1.0 / (x * x)
    series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / x
    slope = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    value = (x - 0.5) * log - x + series - _LN2 * log2(product)
    return value, log - 0.5 / x - slope - harmonic


@routine
def _set_drivers(b: Rows, s: Shape, chain: LaneChain, w: Work, dates: Scalars) -> None:
    """Hand the E-step the odds, and make `transition` that of the first date."""
    compact()
    M, n, odds = s.M, s.M * s.M, w.law + 1
    for i in range(M):
        total = splat(0.0)
        for k in range(i * M, (i + 1) * M):
            odds[k], power = chain.transition[k], splat(0.0)
            for c in range(s.drivers):
                x = b[c * n + k] / (2 * SLOPE_BOUND)
                odds[(1 + c) * n + k] = slope = b[c * n + k] / (1.0 + x * x) / _LN2
                power += slope * dates[1 + c]
            chain.transition[k] *= exp2(minimum(maximum(power, -600.0), 600.0))
            total += chain.transition[k]
        for k in range(i * M, (i + 1) * M):
            chain.transition[k] /= total


@routine
def _driver_score(b: Rows, out: Rows, s: Shape, chain: LaneChain, w: Work, dates: Scalars) -> None:
    """The score in b. `chain` gets back the central matrix, and counts that have its score."""
    compact()
    M, n = s.M, s.M * s.M
    for i in range(M):
        total = splat(0.0)
        for k in range(i * M, (i + 1) * M):
            total += chain.counts[k]
        for k in range(i * M, (i + 1) * M):
            start, moving = chain.counts[k] - total * chain.transition[k], 1.0 * (k != i * M + i)
            chain.transition[k] = chance = w.law[1 + k]
            chain.counts[k] = count = w.odds_score[k] + start + (w.held[i] + 1.0) * chance
            for c in range(s.drivers):
                x = b[c * n + k] / (2 * SLOPE_BOUND)
                slope = (1.0 - x * x) / ((1.0 + x * x) * (1.0 + x * x)) * moving
                out[c * n + k] = slope * (w.odds_score[(1 + c) * n + k] + start * dates[1 + c])
                w.strides[s.student + c * n + k] = moving / (maximum(count, 0.0) + 1.0)


@routine
def _penalise(roots: Rows, s: Shape, chain: LaneChain, w: Work) -> None:
    """Add the penalty to the value, and leave it as extra stays and extra sums of squares."""
    compact()
    q, n = s.q, s.q * s.q
    for k in range(0, s.M * s.M, s.M + 1):
        stay = where(chain.allowed[k], chain.transition[k], 1.0)
        w.value[0] += s.persistence * _LN2 * log2(stay)
        chain.counts[k] += s.persistence * chain.allowed[k]
    for m in range(s.M if s.spread else 0):
        root, prior, trace = roots + m * n, w.prior + m * n, splat(-q)
        for i in range(q):
            trace += w.precision[m * n + i * q + i]
            for j in range(i + 1):
                total = splat(1.0 + s.floor if i == j else 0.0)
                for c in range(q):
                    total += root[i * q + c] * root[j * q + c]
                w.a[i * q + j] = total
        # Both are inverse square roots of determinants: of I + covariance, and of the covariance.
        wide, own = _LN2 * log2(inverse_root(w.a, q, w.b)), _LN2 * log2(w.peak[m])
        w.value[0] += s.spread * (2.0 * wide + q * _LN2 - own) - s.guard * (0.5 * trace - own)
        for i in range(q):
            for j in range(q):
                total = splat(0.0)
                for c in range(q):
                    total += w.b[c * q + i] * w.b[c * q + j]
                prior[i * q + j] = (2 * s.spread + s.guard) * (i == j) - 2 * s.spread * total
