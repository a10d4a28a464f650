"""The sizes and the working memory that the linear families' driver shares with its options."""

from typing import Any, NamedTuple

from regimetest.kernels.jit import routine
from regimetest.kernels.lane_chain import LaneChain, chain_rows, make_chain
from regimetest.kernels.lane_types import Rows
from regimetest.kernels.lanes import carve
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

    loadings: Rows  # (M, q, W): A
    whiten: Rows  # (M, q, W)
    products: Rows  # (M, q, W): A times the moments
    precision: Rows  # (M, q, q)
    roots: Rows  # (M, q, q): inverse Cholesky factors of the covariances
    prior: Rows  # (M, q, q): what the penalty adds to each covariance's sum of squares
    peak: Rows  # (M,): each regime's density at its mode
    law: Rows  # 1 + (1 + drivers) * M * M
    strides: Rows  # the inverse curvature in each of the options' own parameters
    value: Rows  # (2,)
    held: Rows  # (M,)
    odds_score: Rows  # (1 + drivers, M, M)
    moments: Rows  # (M, W, W)
    a: Rows  # three spare square matrices, of side max(q, coefs)
    b: Rows
    c: Rows


def work_rows(s: Shape) -> Any:
    """A `Work` that holds each array's number of rows. `make_state` carves memory by it."""
    wide, square, spare = s.M * s.q * s.W, s.M * s.q * s.q, max(s.q, s.coefs) ** 2
    odds = (1 + s.drivers) * s.M * s.M
    matrices = [wide, wide, wide, square, square, square]
    sums = [2, s.M, odds, s.M * s.W * s.W]
    return Work._make([*matrices, s.M, 1 + odds, 1 + odds, *sums, spare, spare, spare])


def state_rows(s: Shape) -> int:
    """The rows that `make_state` uses."""
    return ascent_rows(s.size) + chain_rows(s.M) + int(sum(work_rows(s)))


@routine
def make_state(heap: Rows, s: Shape, counts: Work) -> tuple[Ascent, LaneChain, Work]:
    """The storage of eight fits."""
    ascent, heap = make_ascent(heap, s.size)
    chain, heap = make_chain(heap, s.M)
    return ascent, chain, carve(counts, 1, heap)[0]
