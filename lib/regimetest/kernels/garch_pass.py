"""The switching GARCH likelihood and its exact score, for eight fits at once.

It is compiled for one number of regimes and one law of the shocks. Parameters are natural:
the mean, the degrees of freedom, then (omega, alpha, beta) and any gamma of each regime.
By Fisher's identity
the score is the smoothed average of each regime's own, and the backward pass that smooths also
carries the adjoint of the variance recursions, so a gradient costs less than a second likelihood.
"""

import math
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types

from regimetest.kernels.jit import COMPILING, kernel, routine
from regimetest.kernels.lanes import (
    WIDTH,
    exp2,
    exponent,
    intrinsic,
    lanes,
    lanes_pointer,
    log,
    mantissa,
    minimum,
    splat,
    take,
    where,
)

MEAN, DF, COMMON = 0, 1, 2  # two places, then the first regime's
_SIGNATURE = types.void(types.intp, types.intp, *[lanes_pointer] * 9)
_LN2 = math.log(2.0)


def pass_rows(M: int, T: int) -> int:
    """The rows of working memory for T dates."""
    return 4 * M * T + 2 * M * M + 28 * M


def pass_address(M: int, student: bool, K: int) -> int:
    """Where the pass of this shape is, for `call_address`."""
    with COMPILING:
        return _compile(M, student, K).address


@intrinsic
def _rough_inverse_root(_: Any, x: Any) -> Any:
    """1 / sqrt(x) to 4%, by halving and negating the exponent in x's bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        ints = ir.VectorType(ir.IntType(64), WIDTH)
        half = builder.lshr(builder.bitcast(args[0], ints), ir.Constant(ints, [1] * WIDTH))
        bits = builder.sub(ir.Constant(ints, [0x5FE6EB50C7B537A9] * WIDTH), half)
        return builder.bitcast(bits, args[0].type)

    return lanes(x), emit


@routine
def _inverse_root(x: Any) -> Any:
    """1 / sqrt(x) to rounding. Newton's steps are several times faster than the divider."""
    root, half = _rough_inverse_root(x), 0.5 * x
    for _ in range(4):
        root *= 1.5 - half * root * root
    return root


@routine
def _log(x: Any) -> Any:
    """The logarithm of a positive x, by the series of the inverse hyperbolic tangent."""
    wide = x * math.sqrt(2.0)
    fraction = mantissa(wide)
    ratio = (fraction - math.sqrt(2.0)) / (fraction + math.sqrt(2.0))
    square, total = ratio * ratio, splat(2.0 / 17)
    for k in range(15, 0, -2):
        total = total * square + 2.0 / k
    return _LN2 * exponent(wide) + ratio * total


@routine
def _student_height(df: Any) -> tuple[Any, Any]:
    """The log density at zero of a Student-t of unit variance, and its derivative in df.

    log(Gamma(x + 1/2) / Gamma(x)) is shifted up by its recurrence, then expanded in 1 / x.
    """
    x, product, slope = 0.5 * df, splat(1.0), splat(0.0)
    for _ in range(16):
        product *= x / (x + 0.5)
        slope += 0.5 / (x * (x + 0.5))
        x += 1.0
    r = 1.0 / (x * x)
    series = (-1 / 8 + r * (1 / 192 + r * (-1 / 640 + r * 17 / 14336))) / x
    slope += 0.5 / x + r * (1 / 8 + r * (-1 / 64 + r * (1 / 128 - r * 17 / 2048)))
    height = 0.5 * log(product * product * x / (math.pi * (df - 2.0))) + series
    return height, 0.5 * slope - 0.5 / (df - 2.0)


@routine
def _alpha(own: Any, K: int, error: Any) -> Any:
    """The coefficient of `error`'s square."""
    return own[1] + where(error < 0.0, own[3], 0.0) if K == 4 else own[1]


@routine
def _room(own: Any, K: int) -> Any:
    """One less the persistence."""
    return 1.0 - own[1] - own[2] - (0.5 * own[3] if K == 4 else splat(0.0))


@cache
def _compile(M: int, student: bool, K: int) -> Any:
    PAIRS = K * (K + 1) // 2
    SQUARE, TRIPLES, SIXES, ROWS = M * M, K * M, PAIRS * M, (4 if student else 3) * M

    @kernel(callback=_SIGNATURE, bare=True)
    def garch_pass(
        T: int,
        inform: int,  # whether to fill `information`
        data: Any,  # (T,)
        theta: Any,  # (2 + 3 M,)
        transition: Any,  # (M, M)
        ergodic: Any,  # (M,)
        moves: Any,  # out (M, M): expected transitions
        first: Any,  # out (M,): the smoothed regime of the first date
        score: Any,  # out (2 + 3 M + 1,): the derivatives in theta, then the log-likelihood
        information: Any,  # out (M, 6): each regime's complete-data information, lower triangle
        heap: Any,
    ) -> None:
        own, heap = take(TRIPLES, heap)
        sums, heap = take(TRIPLES, heap)
        squares, heap = take(SIXES, heap)
        chain, heap = take(SQUARE, heap)
        counts, heap = take(SQUARE, heap)
        h, heap = take(M, heap)
        now, heap = take(M, heap)
        joint, heap = take(M, heap)
        distance, heap = take(M, heap)
        adjoint, dates = take(M, heap)
        # A date's rows: variances, filtered probabilities, scaled densities, Student-t logarithms.
        mean, df = theta[MEAN], theta[DF]
        spread, power = 1.0 / (df - 2.0), 0.5 * (df + 1.0)
        for k in range(TRIPLES):
            own[k], sums[k] = theta[COMMON + k], splat(0.0)
        for k in range(SQUARE):
            chain[k], counts[k] = transition[k], splat(0.0)
        for m in range(M):
            dates[m] = h[m] = own[K * m] / _room(own + K * m, K)
            dates[M + m] = now[m] = ergodic[m]

        product, bits = splat(1.0), splat(0.0)
        before = (data[0] - mean) * (data[0] - mean)
        for t in range(1, T):
            row, square = dates + t * ROWS, (data[t] - mean) * (data[t] - mean)
            nearest, total = splat(1e300), splat(0.0)
            for m in range(M):
                alpha = _alpha(own + K * m, K, data[t - 1] - mean)
                row[m] = h[m] = own[K * m] + alpha * before + own[K * m + 2] * h[m]
                joint[m] = root = _inverse_root(h[m])
                if student:
                    row[3 * M + m] = tail = _log(1.0 + square * spread * root * root)
                    distance[m] = tail * (power / _LN2)
                else:
                    distance[m] = square * (0.5 / _LN2) * root * root
                nearest = minimum(distance[m], nearest)
            for m in range(M):  # relative to the nearest regime, so that no outlier underflows all
                if M > 1:
                    joint[m] *= exp2(nearest - distance[m])
                    ahead = now[0] * chain[m]
                    for i in range(1, M):
                        ahead += now[i] * chain[i * M + m]
                    distance[m] = ahead * joint[m]
                    total += distance[m]
                else:
                    total = joint[m]
            if M > 1:
                scale = 1.0 / total
                for m in range(M):
                    row[M + m] = now[m] = distance[m] * scale
                    row[2 * M + m] = joint[m] * scale
            product *= total
            bits += exponent(product) - nearest
            product, before = mantissa(product), square
        height, by_df = splat(-0.5 * math.log(2 * math.pi)), splat(0.0)
        if student:
            height, by_df = _student_height(df)

        by_mean, by_df = splat(0.0), (T - 1) * by_df
        for m in range(M):
            now[m], adjoint[m] = splat(1.0), splat(0.0)
        for t in range(T - 1, 0, -1):
            row, earlier = dates + t * ROWS, dates + (t - 1) * ROWS
            error, lagged = data[t] - mean, data[t - 1] - mean
            for m in range(M):
                chance = row[M + m] * now[m] if M > 1 else splat(1.0)
                row[M + m] = chance
                if student:
                    wide = (df - 2.0) * row[m] + error * error
                    both = 1.0 / (wide * row[m])
                    inverse, weight = both * wide, (df + 1.0) * both * row[m]
                    by_df += 0.5 * chance * (weight * error * error * spread - row[3 * M + m])
                else:
                    inverse = weight = 1.0 / row[m]
                pull = 0.5 * chance * inverse * (weight * error * error - 1.0)
                adjoint[m] = pull + own[K * m + 2] * adjoint[m]
                sums[K * m] += adjoint[m]
                sums[K * m + 1] += adjoint[m] * (lagged * lagged)
                sums[K * m + 2] += adjoint[m] * earlier[m]
                if K == 4:
                    sums[K * m + 3] += adjoint[m] * (minimum(lagged, 0.0) * lagged)
                alpha = _alpha(own + K * m, K, lagged)
                by_mean += chance * weight * error - 2.0 * alpha * lagged * adjoint[m]
            if M > 1:
                for m in range(M):
                    joint[m] = row[2 * M + m] * now[m]
                for i in range(M):
                    now[i] = splat(0.0)
                    for m in range(M):
                        now[i] += chain[i * M + m] * joint[m]
                        counts[i * M + m] += earlier[M + i] * joint[m]
        for k in range(SQUARE):
            moves[k] = counts[k] * chain[k] if M > 1 else splat(T - 1.0)
        for m in range(M):
            first[m] = ergodic[m] * now[m]
            start = own[K * m + 2] * adjoint[m] / _room(own + K * m, K)
            for k in range(K):
                slope = dates[m] * (0.5 if k == 3 else 1.0) if k else splat(1.0)
                score[COMMON + K * m + k] = sums[K * m + k] + start * slope
        score[MEAN], score[DF] = by_mean, by_df
        # The bit tricks turn a NaN into a number, but it always reaches the score.
        score[COMMON + TRIPLES] = _LN2 * bits + log(product) + (T - 1) * height + 0.0 * by_mean

        if inform:
            for m in range(M):
                sums[K * m] = dates[m] / own[K * m]
                sums[K * m + 1] = sums[K * m + 2] = dates[m] * sums[K * m]
                if K == 4:
                    sums[K * m + 3] = 0.5 * sums[K * m + 1]
            for k in range(SIXES):
                squares[k] = splat(0.0)
            for t in range(1, T):
                row, earlier, lagged = dates + t * ROWS, dates + (t - 1) * ROWS, data[t - 1] - mean
                for m in range(M):
                    slopes, beta = sums + K * m, own[K * m + 2]
                    slopes[0] = 1.0 + beta * slopes[0]
                    slopes[1] = lagged * lagged + beta * slopes[1]
                    slopes[2] = earlier[m] + beta * slopes[2]
                    if K == 4:
                        slopes[3] = minimum(lagged, 0.0) * lagged + beta * slopes[3]
                    weight = 0.5 * row[M + m] / (row[m] * row[m])
                    for i in range(K):
                        for j in range(i + 1):
                            squares[PAIRS * m + i * (i + 1) // 2 + j] += (
                                weight * slopes[i] * slopes[j]
                            )
            for k in range(SIXES):
                information[k] = squares[k]

    return garch_pass
