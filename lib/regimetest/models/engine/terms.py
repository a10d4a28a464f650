"""Arithmetic that is written once, in Python, and then run and differentiated by the kernels.

A `Term` stands for a number that is not known yet. Arithmetic on terms, and numpy's `sqrt`, `log`,
`log1p`, `exp` and `abs`, add steps to their `Formula`; arrays of terms have dtype object.
"""

import math
from collections.abc import Callable, Iterable
from functools import partialmethod
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from regimetest.kernels.engine_terms import (
    ADD,
    DIVIDE,
    EXP,
    LOG,
    MINIMUM,
    MULTIPLY,
    SQRT,
    SUBTRACT,
)

INPUT = -1  # in place of an operation
IN_NUMPY: dict[int, Callable[..., Any]] = {
    ADD: np.add,
    SUBTRACT: np.subtract,
    MULTIPLY: np.multiply,
    DIVIDE: np.divide,
    MINIMUM: np.minimum,
    SQRT: lambda a, _: np.sqrt(a),
    LOG: lambda a, _: np.log(a),
    EXP: lambda a, _: np.exp(a),
}
Terms = NDArray[Any]  # of terms and floats


class Step(NamedTuple):
    """An operation on two earlier terms, by number. One of a single argument repeats it."""

    operation: int
    left: int
    right: int


class Formula:
    """Steps in the order of their making. The same step on the same terms is made only once."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.numbers: dict[int, float] = {}  # the inputs that are plain numbers
        self._made: dict[Step | float, Term] = {}

    def input(self) -> "Term":
        """A term whose value will be supplied."""
        self.steps.append(Step(INPUT, len(self.steps), len(self.steps)))
        return Term(self, len(self.steps) - 1)

    def term(self, value: "Number") -> "Term":
        """`value` as a term."""
        if isinstance(value, Term):
            return value
        if (number := float(value)) not in self._made:
            self._made[number] = self.input()
            self.numbers[len(self.steps) - 1] = number
        return self._made[number]

    def apply(self, operation: int, left: "Number", right: "Number") -> "Number":
        """The result of an operation, with no step for adding 0 or multiplying by 0 or 1."""
        if operation in (ADD, MULTIPLY) and not isinstance(left, Term):
            left, right = right, left
        if not isinstance(right, Term):
            if right == (0 if operation in (ADD, SUBTRACT) else 1) and operation != MINIMUM:
                return left
            if right == 0 and operation == MULTIPLY:
                return 0.0
        step = Step(operation, self.term(left).number, self.term(right).number)
        if step not in self._made:
            self._made[step] = Term(self, len(self.steps))
            self.steps.append(step)
        return self._made[step]

    def needed_for(self, terms: Iterable["Term"]) -> list[int]:
        """The numbers of `terms` and of all that they are made from, in order."""
        wanted = {term.number for term in terms}
        for number in range(len(self.steps) - 1, -1, -1):
            if number in wanted:
                wanted.update(self.steps[number][1:])
        return sorted(wanted)


class Term:
    """A step's result. It cannot be compared, so a formula cannot branch on it."""

    def __init__(self, formula: Formula, number: int) -> None:
        self.formula, self.number = formula, number

    def _with(self, operation: int, swap: bool, other: "Number") -> "Number":
        if not isinstance(other, Term | Real):
            return NotImplemented
        return self.formula.apply(operation, *((other, self) if swap else (self, other)))

    __add__ = __radd__ = partialmethod(_with, ADD, False)
    __mul__ = __rmul__ = partialmethod(_with, MULTIPLY, False)
    __sub__ = partialmethod(_with, SUBTRACT, False)
    __rsub__ = partialmethod(_with, SUBTRACT, True)
    __truediv__ = partialmethod(_with, DIVIDE, False)
    __rtruediv__ = partialmethod(_with, DIVIDE, True)

    def __neg__(self) -> "Number":
        return -1.0 * self

    def __abs__(self) -> "Number":
        return np.sqrt(self * self)

    def __pow__(self, power: "Number") -> "Number":
        if power in (2, 0.5):
            return self * self if power == 2 else self.sqrt()
        return np.exp(power * self.log())

    def __bool__(self) -> bool:
        raise TypeError("a term's value is not known yet")

    # numpy's functions of these names call them.

    def sqrt(self) -> "Number":
        return self.formula.apply(SQRT, self, self)

    def log(self) -> "Number":
        return self.formula.apply(LOG, self, self)

    def log1p(self) -> "Number":
        return np.log(1.0 + self)

    def exp(self) -> "Number":
        return self.formula.apply(EXP, self, self)


Number = Any  # a term or a float


def least(a: Number, b: Number) -> Number:
    """The smaller of two."""
    for term in (a, b):
        if isinstance(term, Term):
            return term.formula.apply(MINIMUM, a, b)
    return min(a, b)


def log_gamma(x: Number) -> Number:
    """Of a positive x: Stirling's series, ten steps further on."""
    product = math.prod(x + k for k in range(10))
    x = x + 10.0
    r = 1.0 / (x * x)
    series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / x
    return (x - 0.5) * np.log(x) - x + series - np.log(product) + 0.5 * math.log(2 * math.pi)


def inverse_root(matrix: Terms) -> Terms:
    """The inverse of a matrix's lower Cholesky factor; NaN unless it is positive definite."""
    root, inverse = np.zeros((2, *matrix.shape), dtype=object)
    for i in range(len(matrix)):
        for j in range(i):
            root[i, j] = (matrix[i, j] - sum(root[i, :j] * root[j, :j])) * inverse[j, j]
        inverse[i, i] = 1.0 / np.sqrt(matrix[i, i] - sum(root[i, :i] * root[i, :i]))
        for j in range(i):
            inverse[i, j] = -sum(root[i, j:i] * inverse[j:i, j]) * inverse[i, i]
    return inverse


def long_run(transition: Terms) -> Terms:
    """The stationary distribution, by Grassmann, Taksar and Heyman's elimination."""
    reduced, M = np.array(transition, dtype=object), len(transition)
    for k in range(M - 1, 0, -1):
        reduced[:k, k] = reduced[:k, k] * (1.0 / sum(reduced[k, :k]))
        reduced[:k, :k] += np.outer(reduced[:k, k], reduced[k, :k])
    shares = np.ones(M, dtype=object)
    for k in range(1, M):
        shares[k] = sum(shares[:k] * reduced[:k, k])
    return shares * (1.0 / sum(shares))
