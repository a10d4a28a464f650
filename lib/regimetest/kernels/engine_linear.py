"""The linear families' emission for the engine, compiled for a number of series q.

`shape` is (E, C), then the equation that each density uses. A date's data are its q values and C
regressors. The parameters are the E equations' slopes (E, q, C); then for each density the constant
(q,), the inverse of its covariance's lower root (q, q), and that matrix's relative determinant.
"""

from functools import cache
from typing import Any

from regimetest.kernels.engine import EMISSION
from regimetest.kernels.engine_terms import Counts
from regimetest.kernels.jit import COMPILING, kernel
from regimetest.kernels.lane_types import Rows
from regimetest.kernels.lanes import splat, take


def emission_rows(E: int, q: int, n: int) -> int:
    """The rows of `work`."""
    return 2 * (q + q * q) + q + 2 * E * n * q


def emission_address(q: int) -> int:
    """Where the emission is, for `call_address`."""
    with COMPILING:
        return _compile(q).address


@cache
def _compile(q: int) -> Any:
    OWN = q + q * q

    @kernel(callback=EMISSION, bare=True)
    def emit(
        scoring: int,
        n: int,
        D: int,
        shape: Counts,
        data: Rows,
        parameters: Rows,
        score: Rows,
        squares: Rows,
        scales: Rows,
        work: Rows,
    ) -> None:
        E, C = shape[0], shape[1]
        own, heap = take(OWN, work)
        sums, heap = take(OWN, heap)
        errors, residuals = take(q, heap)  # the values less each equation's slopes, (E, n, q)
        by_residual = residuals + E * n * q
        for e in range(0 if scoring else E):
            for t in range(n):
                row = data + t * (q + C)
                for i in range(q):
                    total, coef = row[i], parameters + (e * q + i) * C
                    for c in range(C):
                        total -= coef[c] * row[q + c]
                    residuals[(e * n + t) * q + i] = total
                    by_residual[(e * n + t) * q + i] = splat(0.0)
        for d in range(D):
            at, first = E * q * C + d * (OWN + 1), shape[2 + d] * n * q
            scale, count = parameters[at + OWN], splat(0.0)
            for k in range(OWN):
                own[k], sums[k] = parameters[at + k], splat(0.0)
            for t in range(n):
                square = splat(0.0)
                for i in range(q):
                    errors[i], shock = residuals[first + t * q + i] - own[i], splat(0.0)
                    for j in range(i + 1):
                        shock += own[q + i * q + j] * errors[j]
                    square += shock * shock
                    if scoring:
                        by_shock = 2.0 * shock * squares[t * D + d]
                        for j in range(i + 1):
                            sums[q + i * q + j] += by_shock * errors[j]
                            sums[j] -= by_shock * own[q + i * q + j]
                            by_residual[first + t * q + j] += by_shock * own[q + i * q + j]
                if scoring:
                    count += scales[t * D + d]
                else:
                    squares[t * D + d], scales[t * D + d] = square, scale
            for k in range(OWN):
                score[at + k] = sums[k]
            score[at + OWN] = count / scale
        for k in range(E * q * C if scoring else 0):
            column, weight = data + q + k % C, by_residual + k // (q * C) * n * q + k // C % q
            even, odd = splat(0.0), splat(0.0)  # two sums, so that neither waits for the other
            for t in range(n):
                even, odd = odd, even - weight[t * q] * column[t * (q + C)]
            score[k] = even + odd

    return emit
