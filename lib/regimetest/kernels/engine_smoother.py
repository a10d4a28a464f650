"""The engine's forward-backward pass: from densities to the log-likelihood and smoothed weights.

Each smoother is a callback with the arguments

    n, D        dates, and densities at each date
    graph       the counts of edges, states and moves; then each edge's from, to, move and density
    chain       the transition matrix (M, M), then the chance of each edge at the first date
    densities   (n, D), at most about 1; overwritten
    weights     out (n, D): the chance of each density, given all the data
    slopes      zeros in; out, like `chain`: the log-likelihood's derivatives in it
    work        the log-likelihood goes in its first row; `smoother_rows` counts the rest

Where an observation depends on the current regime alone, the edges and densities are the regimes.
"""

from functools import cache
from typing import Any

from numba import types

from regimetest.kernels.engine_terms import LN2, Counts, integer_pointer
from regimetest.kernels.jit import COMPILING, kernel, routine
from regimetest.kernels.lane_algebra import fill
from regimetest.kernels.lane_types import Lanes, Rows
from regimetest.kernels.lanes import exponent, lanes_pointer, log2, mantissa, splat, take

_SIGNATURE = types.void(types.intp, types.intp, integer_pointer, *[lanes_pointer] * 5)
EDGES, STATES, MOVES, HEAD = range(4)  # the counts that open `graph`, and where its edges begin


def smoother_rows(M: int, states: int, n: int) -> int:
    """The rows of `work`; `states` is 0 for `_over_regimes`."""
    return 1 + (states * (n + 2) if states else 2 * M * (M + 1))


def smoother_address(M: int, lagged: bool) -> int:
    """Where the smoother is; `lagged` says whether past regimes matter."""
    with COMPILING:
        return (_over_histories() if lagged else _over_regimes(M)).address


@cache
def _over_regimes(M: int) -> Any:
    SQUARE = M * M

    @kernel(callback=_SIGNATURE, bare=True)
    def smooth(
        n: int,
        D: int,
        graph: Counts,
        chain: Rows,
        densities: Rows,
        weights: Rows,
        slopes: Rows,
        work: Rows,
    ) -> None:
        if M == 1:
            work[0] = _one_regime(n, densities, weights)
            return
        transition, heap = take(SQUARE, work + 1)
        by_transition, heap = take(SQUARE, heap)
        now, heap = take(M, heap)
        joint, heap = take(M, heap)
        for k in range(SQUARE):
            transition[k], by_transition[k] = chain[k], splat(0.0)
        for m in range(M):
            now[m] = chain[SQUARE + m]
        product, bits = splat(1.0), splat(0.0)
        for t in range(n):
            total = splat(0.0)
            for m in range(M):
                joint[m] = now[m] * densities[t * M + m]
                total += joint[m]
            scale = 1.0 / total
            for m in range(M):
                weights[t * M + m] = joint[m] * scale
                densities[t * M + m] *= scale
                ahead = joint[0] * transition[m]
                for i in range(1, M):
                    ahead += joint[i] * transition[i * M + m]
                now[m] = ahead * scale
            product *= total
            bits += exponent(product)
            product = mantissa(product)
        work[0] = LN2 * (bits + log2(product)) + 0.0 * now[0]  # the bit tricks would lose a NaN
        for m in range(M):
            now[m] = splat(1.0)
        for t in range(n - 1, -1, -1):
            for m in range(M):
                weights[t * M + m] *= now[m]
                joint[m] = densities[t * M + m] * now[m]
            for i in range(M if t else 0):
                now[i], before = splat(0.0), weights[(t - 1) * M + i]
                for m in range(M):
                    now[i] += transition[i * M + m] * joint[m]
                    by_transition[i * M + m] += before * joint[m]
        for k in range(SQUARE):
            slopes[k] = by_transition[k]
        for m in range(M):
            slopes[SQUARE + m] = joint[m]

    return smooth


@routine
def _one_regime(n: int, densities: Rows, weights: Rows) -> Lanes:
    """The log-likelihood, with nothing to smooth."""
    product, bits, total = splat(1.0), splat(0.0), splat(0.0)
    for t in range(n):
        weights[t] = splat(1.0)
        total += densities[t]
        product *= densities[t]
        bits += exponent(product)
        product = mantissa(product)
    return LN2 * (bits + log2(product)) + 0.0 * total


@cache
def _over_histories() -> Any:
    return kernel(_smooth_histories, callback=_SIGNATURE, bare=True)


def _smooth_histories(
    n: int,
    D: int,
    graph: Counts,
    chain: Rows,
    densities: Rows,
    weights: Rows,
    slopes: Rows,
    work: Rows,
) -> None:
    edges, states, moves = graph[EDGES], graph[STATES], graph[MOVES]
    ahead, behind, filtered = work + 1, work + 1 + states, work + 1 + 2 * states
    product, bits, total = splat(1.0), splat(0.0), splat(0.0)
    for t in range(n):
        now, before, density = filtered + t * states, filtered + (t - 1) * states, densities + t * D
        for s in range(states):
            now[s] = splat(0.0)
        for e in range(edges):
            at = HEAD + 4 * e
            chance = before[graph[at]] * chain[graph[at + 2]] if t else chain[moves + e]
            now[graph[at + 1]] += chance * density[graph[at + 3]]
        total = splat(0.0)
        for s in range(states):
            total += now[s]
        scale = 1.0 / total
        for s in range(states):
            now[s] *= scale
        for d in range(D):
            density[d] *= scale
            weights[t * D + d] = splat(0.0)
        product *= total
        bits += exponent(product)
        product = mantissa(product)
    work[0] = LN2 * (bits + log2(product)) + 0.0 / total
    fill(ahead, states, 1.0)
    for t in range(n - 1, -1, -1):
        before, density, weight = filtered + (t - 1) * states, densities + t * D, weights + t * D
        for s in range(states):
            behind[s] = splat(0.0)
        for e in range(edges):
            at = HEAD + 4 * e
            source, move, d = graph[at], graph[at + 2], graph[at + 3]
            future = density[d] * ahead[graph[at + 1]]
            if t:
                slopes[move] += before[source] * future
                future *= chain[move]
                behind[source] += future
                weight[d] += before[source] * future
            else:
                slopes[moves + e] = future
                weight[d] += chain[moves + e] * future
        ahead, behind = behind, ahead
