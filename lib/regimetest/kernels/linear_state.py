"""The sizes and the working memory that the linear families' driver shares with its options."""

from typing import Any, NamedTuple

from regimetest.kernels.jit import routine
from regimetest.kernels.lane_chain import Chain, chain_rows, make_chain
from regimetest.kernels.quasi_newton import Ascent, ascent_rows, make_ascent


class Shape(NamedTuple):
    """The sizes of one problem. EM updates coefficients [level_start, free), then [0, ar_end)."""

    M: int
    q: int
    W: int
    constant: int  # the extended row's column of ones
    coefs: int
    free: int  # later coefficients never move
    ar_end: int
    level_start: int  # equal to `free` when one block holds them all
    covariances: int  # M, or 1 when shared
    size: int  # of a point
    student: int  # 1 with t errors
    drivers: int
    pinned: int  # the moves that a forward chain spends in regime 0 by definition; otherwise 0
    floor: float
    least: float  # lower bound of each transition probability
    persistence: float  # the three weights of the penalty
    spread: float
    guard: float


class Work(NamedTuple):
    """Pointers to lanes. Those from `value` to `moments` adjoin, and the E-step adds to them."""

    loadings: Any  # (M, q, W): A
    whiten: Any  # (M, q, W)
    products: Any  # (M, q, W): A times the moments
    precision: Any  # (M, q, q)
    roots: Any  # (M, q, q): inverse Cholesky factors of the covariances
    prior: Any  # (M, q, q): what the penalty adds to each covariance's sum of squares
    height: Any  # (M,)
    law: Any  # 1 + (1 + drivers) * M * M
    strides: Any  # the inverse curvature in each of the options' own parameters
    value: Any  # (2,)
    held: Any  # (M,)
    pulls: Any  # (1 + drivers, M, M)
    moments: Any  # (M, W, W)
    a: Any  # three spare square matrices, of side max(q, coefs)
    b: Any
    c: Any


def state_rows(s: Shape) -> int:
    """The rows that `make_state` uses."""
    own = s.M * (3 * s.q * s.W + s.W**2 + 3 * s.q**2 + 2) + 3 * max(s.q, s.coefs) ** 2
    return own + 3 * (1 + s.drivers) * s.M**2 + 4 + chain_rows(s.M) + ascent_rows(s.size)


@routine
def make_state(heap: Any, s: Shape) -> tuple[Ascent, Chain, Work]:
    """The storage of eight fits."""
    ascent, heap = make_ascent(heap, s.size)
    chain, heap = make_chain(heap, s.M)
    wide, square, spare = s.M * s.q * s.W, s.M * s.q * s.q, max(s.q, s.coefs) ** 2
    odds, small = (1 + s.drivers) * s.M * s.M, heap + 3 * wide
    law = small + 3 * square + s.M
    value = law + 2 * (1 + odds)
    moments = value + 2 + s.M + odds
    a = moments + s.M * s.W * s.W
    matrices = (heap, heap + wide, heap + 2 * wide, small, small + square, small + 2 * square)
    sums = (value, value + 2, value + 2 + s.M, moments)
    inputs = (small + 3 * square, law, law + 1 + odds)
    return ascent, chain, Work(*matrices, *inputs, *sums, a, a + spare, a + 2 * spare)
