"""The switching GARCH's variance recursions: its emission for the engine, and the plain ones.

The emission's data are the series, whose first value only feeds the recursions. Its parameters are
the mean, then for each regime omega, alpha, alpha + gamma, beta and the first date's variance.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from regimetest.kernels.engine import EMISSION
from regimetest.kernels.jit import COMPILING, kernel, routine
from regimetest.kernels.lane_types import Floats, Integers, Lanes, Rows
from regimetest.kernels.lanes import WIDTH, intrinsic, lanes, splat, where

OMEGA, RISE, FALL, BETA, START, OWN = range(6)  # a regime's parameters, and their number


def emission_address() -> int:
    """Where the emission is. It needs a row of `work` for each regime and date of the series."""
    with COMPILING:
        return _compile().address


@cache
def _compile() -> Any:
    return kernel(_emit, callback=EMISSION, bare=True)


def _emit(
    scoring: int,
    n: int,
    D: int,
    shape: Rows,
    data: Rows,
    parameters: Rows,
    score: Rows,
    squares: Rows,
    scales: Rows,
    work: Rows,
) -> None:
    for m in range(D):
        at, h = 1 + OWN * m, work + m * (n + 1)
        mean, own = parameters[0], parameters + at
        if scoring:
            score[0] += _score(n, D, data, mean, own, h, squares + m, scales + m, score + at)
        else:
            _shocks(n, D, data, mean, own, h, squares + m, scales + m)


@routine
def _shocks(
    n: int, D: int, data: Rows, mean: Lanes, own: Rows, h: Rows, squares: Rows, scales: Rows
) -> None:
    """One regime's variances `h`, squared shocks and inverse deviations."""
    omega, rise, fall, beta = own[OMEGA], own[RISE], own[FALL], own[BETA]
    h[0] = variance = own[START]
    error = data[0] - mean
    for t in range(n):
        news = omega + where(error < 0.0, fall, rise) * (error * error)
        h[t + 1] = variance = news + beta * variance
        error = data[t + 1] - mean
        scales[t * D] = scale = _inverse_root(variance)
        squares[t * D] = (error * scale) * (error * scale)


@routine
def _score(
    n: int,
    D: int,
    data: Rows,
    mean: Lanes,
    own: Rows,
    h: Rows,
    by_square: Rows,
    weights: Rows,
    score: Rows,
) -> Lanes:
    """One regime's score, by running its recursion backwards. Gives its part of the mean's."""
    rise, fall, beta = own[RISE], own[FALL], own[BETA]
    by_variance = by_omega = by_both = by_fall = by_beta = by_error = splat(0.0)
    for t in range(n - 1, -1, -1):
        error, lagged, inverse = data[t + 1] - mean, data[t] - mean, 1.0 / h[t + 1]
        slope = by_square[t * D] * error * inverse
        by_variance = beta * by_variance - inverse * (slope * error + 0.5 * weights[t * D])
        by_omega += by_variance
        by_beta += by_variance * h[t]
        by_both += by_variance * lagged * lagged
        by_fall += by_variance * lagged * where(lagged < 0.0, lagged, 0.0)
        by_error += slope + by_variance * lagged * where(lagged < 0.0, fall, rise)
    score[OMEGA], score[RISE], score[FALL] = by_omega, by_both - by_fall, by_fall
    score[BETA], score[START] = by_beta, beta * by_variance
    return -2.0 * by_error


@intrinsic
def _rough_inverse_root(_: object, x: types.Type) -> object:
    """1 / sqrt(x) to 4%, by halving and negating the exponent in x's bits."""

    def emit(
        context: object, builder: ir.IRBuilder, signature: object, args: list[ir.Value]
    ) -> ir.Value:
        ints = ir.VectorType(ir.IntType(64), WIDTH)
        half = builder.lshr(builder.bitcast(args[0], ints), ir.Constant(ints, [1] * WIDTH))
        bits = builder.sub(ir.Constant(ints, [0x5FE6EB50C7B537A9] * WIDTH), half)
        return builder.bitcast(bits, args[0].type)

    return lanes(x), emit


@routine
def _inverse_root(x: Lanes) -> Lanes:
    """1 / sqrt(x) to rounding. Newton's steps are several times faster than the divider."""
    root, half = _rough_inverse_root(x), 0.5 * x
    for _ in range(4):
        root *= 1.5 - half * root * root
    return root


@routine
def _next_variance(coefficients: Floats, m: int, error: float, variance: float) -> float:
    """Row m of `coefficients` is omega, alpha, alpha + gamma and beta."""
    alpha = coefficients[m, 2] if error < 0 else coefficients[m, 1]
    return coefficients[m, 0] + alpha * error**2 + coefficients[m, 3] * variance


@kernel
def variances(errors: Floats, start: Floats, coefficients: Floats) -> Floats:
    """Each regime's variance (T + 1, M) at every date of errors (T,), and at the next."""
    h = np.empty((len(errors) + 1, len(start)))
    for m in range(len(start)):
        h[0, m] = start[m]
        for t in range(len(errors)):
            h[t + 1, m] = _next_variance(coefficients, m, errors[t], h[t, m])
    return h


@kernel
def generate(shocks: Floats, path: Integers, start: Floats, coefficients: Floats) -> Floats:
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
