"""The hidden chain in lanes: its matrix, long-run distribution, score and M-step.

Over the n moves that regime i allows, row i of the transition matrix is
``least + (1 - n * least) * z[i]**2 / sum(z[i]**2)``. A probability on its bound is then an ordinary
smooth maximum in z, which BFGS reaches quickly.
"""

from typing import NamedTuple

from regimetest.kernels.jit import routine
from regimetest.kernels.lane_types import Lanes, Rows
from regimetest.kernels.lanes import compact, maximum, minimum, splat, sqrt, where

_TINY = 1e-100  # keeps the chain irreducible, so that its long run is unique


class LaneChain(NamedTuple):
    """Pointers to lanes."""

    transition: Rows  # (M, M)
    ergodic: Rows  # (M,)
    counts: Rows  # (M, M): the expected number of each move, from the E-step
    first: Rows  # (M,): the smoothed distribution of the earliest regime, from the E-step
    reduced: Rows  # (M, M): the elimination that gave `ergodic`
    allowed: Rows  # (M, M): 1 for a move that can happen, and 0 otherwise


def chain_rows(M: int) -> int:
    """The rows that `make_chain` uses."""
    return 4 * M * M + 2 * M


@routine
def make_chain(heap: Rows, M: int) -> tuple[LaneChain, Rows]:
    """A chain's storage, and what is left of `heap`."""
    rest, n = heap + 4 * M * M, M * M
    return LaneChain(heap, rest, heap + n, rest + M, heap + 2 * n, heap + 3 * n), rest + 2 * M


@routine
def set_chain(chain: LaneChain, z: Rows, M: int, least: float) -> None:
    """Fill `transition` from z."""
    compact()
    for i in range(M):
        room, norm = _row(chain.allowed + i * M, z + i * M, M, least)
        scale = room / norm
        for k in range(i * M, (i + 1) * M):
            chain.transition[k] = chain.allowed[k] * (least + (z[k] * z[k] + _TINY) * scale)


@routine
def set_ergodic(chain: LaneChain, M: int) -> None:
    """Fill `ergodic` by Grassmann, Taksar and Heyman's elimination."""
    compact()
    ergodic, reduced = chain.ergodic, chain.reduced
    for k in range(M * M):
        reduced[k] = chain.transition[k]
    for k in range(M - 1, 0, -1):
        leaving = splat(0.0)
        for j in range(k):
            leaving += reduced[k * M + j]
        reduced[k * M + k] = 1.0 / leaving
        for i in range(k):
            reduced[i * M + k] *= reduced[k * M + k]
            for j in range(k):
                reduced[i * M + j] += reduced[i * M + k] * reduced[k * M + j]
    ergodic[0] = total = splat(1.0)
    for k in range(1, M):
        ergodic[k] = splat(0.0)
        for i in range(k):
            ergodic[k] += ergodic[i] * reduced[i * M + k]
        total += ergodic[k]
    total = 1.0 / total
    for k in range(M):
        ergodic[k] *= total


@routine
def count_start(chain: LaneChain, M: int) -> None:
    """Add to `counts` the ergodic start's part, using up `first`.

    Then counts / transition is the exact score, up to a constant in each row, and EM's fixed
    points are those of the exact likelihood. That part solves the chain's Poisson equation.
    """
    compact()
    transition, ergodic, counts, v, reduced, _ = chain
    for k in range(M):
        v[k] = v[k] / ergodic[k] - 1.0
    for k in range(M - 1, 0, -1):
        for i in range(k):
            v[i] += reduced[i * M + k] * v[k]
    v[0] = lowest = splat(0.0)
    for k in range(1, M):
        for j in range(k):
            v[k] += reduced[k * M + j] * v[j]
        v[k] *= reduced[k * M + k]
        lowest = minimum(v[k], lowest)
    for i in range(M):
        for j in range(M):
            counts[i * M + j] += transition[i * M + j] * ergodic[i] * (v[j] - lowest)


@routine
def chain_score(chain: LaneChain, z: Rows, M: int, least: float, out: Rows) -> None:
    """The derivative in z, after `count_start`."""
    compact()
    for i in range(M):
        room, norm = _row(chain.allowed + i * M, z + i * M, M, least)
        inverse, mean = 1.0 / norm, splat(0.0)
        for k in range(i * M, (i + 1) * M):
            out[k] = where(chain.allowed[k], chain.counts[k] / chain.transition[k], 0.0)
            mean += (z[k] * z[k] + _TINY) * inverse * out[k]
        for k in range(i * M, (i + 1) * M):
            out[k] = 2 * room * chain.allowed[k] * z[k] * inverse * (out[k] - mean)


@routine
def chain_step(chain: LaneChain, M: int, least: float, margin: float, z: Rows) -> None:
    """The M-step for z, after `count_start`. `margin` keeps it off the bound, where BFGS sticks."""
    compact()
    for i in range(M):
        counts, allowed, scale = chain.counts + i * M, chain.allowed + i * M, splat(1e300)
        for _ in range(M if least > 0 else 1):  # hold at the bound those that fall below it
            free, room = splat(_TINY), splat(1.0)
            for j in range(M):
                above = counts[j] * scale >= least
                free += where(above, counts[j], 0.0) * allowed[j]
                room -= where(above, 0.0, least) * allowed[j]
            scale = room / free
        for j in range(M):
            z[i * M + j] = allowed[j] * sqrt(maximum(counts[j] * scale - least, margin))


@routine
def _row(allowed: Rows, z: Rows, M: int, least: float) -> tuple[Lanes, Lanes]:
    """The probability that a row has above its bounds, and the sum of its squares."""
    compact()
    room, total = splat(1.0), splat(0.0)
    for j in range(M):
        room -= least * allowed[j]
        total += allowed[j] * (z[j] * z[j] + _TINY)
    return room, total
