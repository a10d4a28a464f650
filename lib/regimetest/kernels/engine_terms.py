"""Run a list of arithmetic steps in lanes, and run it backwards for the derivatives.

A step is a row (operation, result, left, right) of `program`; the last three are rows of `values`.
`models/engine/terms.py` writes the steps.
"""

import math
from collections.abc import Sequence

from numba import types

from regimetest.kernels.jit import routine
from regimetest.kernels.lane_types import Rows
from regimetest.kernels.lanes import (
    compact,
    exp2,
    intrinsic,
    log2,
    maximum,
    minimum,
    sqrt,
    where,
)

ADD, SUBTRACT, MULTIPLY, DIVIDE, MINIMUM, COPY, SQRT, LOG, EXP = range(9)
LN2 = math.log(2.0)
Counts = Sequence[int]  # a pointer to whole numbers
integer_pointer = types.CPointer(types.int64)


@intrinsic
def integers(_: object, array: types.Array) -> object:
    """A pointer to a contiguous array of int64, which a callback can take."""
    return integer_pointer(array), lambda c, b, s, a: c.make_array(array)(c, b, a[0]).data


@routine
def evaluate(program: Counts, start: int, stop: int, values: Rows) -> None:
    """Take the steps from `start` to `stop`. Outside an operation's domain the result is NaN."""
    compact()
    for at in range(4 * start, 4 * stop, 4):
        operation, a, b = program[at], values[program[at + 2]], values[program[at + 3]]
        if operation == MULTIPLY:
            a = a * b
        elif operation == ADD:
            a = a + b
        elif operation == SUBTRACT:
            a = a - b
        elif operation == DIVIDE:
            a = a / b
        elif operation == MINIMUM:
            a = minimum(a, b)
        elif operation == SQRT:
            a = sqrt(a)
        elif operation == LOG:
            a = where(a > 0, LN2 * log2(a) + 0.0 * a, math.nan)
        elif operation == EXP:
            a = exp2(minimum(a / LN2, 1000.0)) + 0.0 * a
        values[program[at + 1]] = a


@routine
def differentiate(program: Counts, start: int, stop: int, values: Rows, slopes: Rows) -> None:
    """By the chain rule, move the objective's `slopes` from each step's result to its arguments."""
    compact()
    for at in range(4 * stop - 4, 4 * start - 4, -4):
        operation, result, left, right = (
            program[at],
            program[at + 1],
            program[at + 2],
            program[at + 3],
        )
        slope = by_left = slopes[result]
        by_right = slopes[result] = 0.0 * slope
        if operation == MULTIPLY:
            by_left, by_right = slope * values[right], slope * values[left]
        elif operation == ADD:
            by_right = slope
        elif operation == SUBTRACT:
            by_right = -slope
        elif operation == DIVIDE:
            by_left = slope / values[right]
            by_right = -by_left * values[result]
        elif operation == MINIMUM:
            by_left = where(values[left] < values[right], slope, 0.0)
            by_right = slope - by_left
        elif operation == SQRT:
            by_left = 0.5 * slope / maximum(values[result], 1e-150)
        elif operation == LOG:
            by_left = slope / values[left]
        elif operation == EXP:
            by_left = slope * values[result]
        slopes[left] += by_left
        slopes[right] += by_right
