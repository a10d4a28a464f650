"""The E-step of the linear families, for many fits at once, compiled for one `Form`.

Each date has a row of d data columns. Extend it by a constant and by M dummies for each of the
D past regimes that matter, to W = d + 1 + D * M columns. In regime m, the row times a (q, W)
matrix gives the whitened error. With normal errors its squared length is minus a base-2 log
density; with t errors that is ``(df + q) / 2 * log2(1 + squared length)``.

The filter carries only the H = M ** max(D, 1) probabilities of the past regimes. The backward pass
sums the extended row's second moments in each regime, so nothing after it depends on the dates.

In single precision it serves two sets of lanes, `other` rows apart, and smooths within spans of
`SPAN` dates, which stay in the cache. The likelihood is unaffected, and the score loses only what
a span's last dates would have learnt from the next. In double precision all is exact.
"""

import math
from functools import cache
from typing import Any, NamedTuple

from numba import types

from regimetest.kernels.jit import COMPILING, kernel
from regimetest.kernels.lanes import (
    deposit,
    exp2,
    exponent,
    fetch,
    lanes_pointer,
    like,
    log2,
    mantissa,
    minimum,
    singles_pointer,
    take,
)

SPAN = 1024


class Form(NamedTuple):
    """What an E-step is compiled for."""

    M: int
    D: int
    q: int
    d: int
    single: bool
    student: bool
    gaps: bool  # some dates add nothing, or the first is held in regime 0
    drivers: int

    def rows(self, n: int) -> int:
        """The rows of working memory for n dates."""
        M, D, q, d = self[:4]
        H, W = M ** max(D, 1), d + 1 + D * M
        each = M * H + H + 1 + 2 * M ** (D + 1) * self.student + M * M * (self.drivers > 0)
        fixed = M * H * (q + 3) + 4 * H + q + M * (d * (W + q) + W * W + 2)
        return (min(n, SPAN) if self.single else n) * each + fixed + M * M * (2 * self.drivers + 4)


def estep_address(form: Form) -> int:
    """Where the E-step of this form is, for `call_address`."""
    with COMPILING:
        return _compile(*form).address


@cache
def _compile(M: int, D: int, q: int, d: int, SINGLE: bool, T: bool, GAPS: bool, Z: int) -> Any:
    H, SEQUENCES = M ** max(D, 1), M ** (D + 1)
    K, PAST, W, MM, G = M * H, M**D, d + 1 + D * M, M * M, M ** max(D - 1, 0)
    SLOPES, SHIFTS, SQUARES, CROSSES = M * q * d, SEQUENCES * q, M * d * (d + 1), M * D * M * d
    SUMS, ODDS, WEIGHTED, DRIVEN = M * W * W, (1 + Z) * MM, T or GAPS, Z > 0
    LONGEST, HIGHEST, HUGE = (SPAN, 100.0, 1e30) if SINGLE else (2**62, 900.0, 1e300)
    own = singles_pointer if SINGLE else lanes_pointer
    scalars = types.CPointer(types.float64)
    signature = types.void(*[types.intp] * 3, scalars, own, own, *[lanes_pointer] * 11)

    @kernel(callback=signature, bare=True)
    def estep(
        n: int,
        other: int,
        pinned: int,  # the date at which only regime 0 is possible, or -1
        dates: Any,  # (n, 1 + Z): whether the date counts, and its drivers
        data: Any,  # (n, d)
        heap: Any,
        whiten: Any,  # (M, q, W)
        height: Any,  # (M,): each regime's density at its peak
        transition: Any,  # (M, M); with drivers, that of the first date
        ergodic: Any,  # (M,)
        law: Any,  # df; (1 + Z, M, M): the transition at the drivers' centre, and base-2 slopes
        # The rest are added to.
        value: Any,  # the log-likelihood; the expected sum of log2(1 + squared length)
        moves: Any,  # (M, M): expected transitions; with drivers, those before the first date
        first: Any,  # (M,): smoothed earliest regime
        held: Any,  # (M,): the expected number of dates that count
        moments: Any,  # (M, W, W); with t errors, weighted by 1 / (1 + squared length)
        pulls: Any,  # (1 + Z, M, M): the score in the log-odds, and in their slopes
    ) -> None:
        span, zero = min(n, LONGEST), like(heap, 0.0)
        slope, heap = take(SLOPES, heap)
        shift, heap = take(SHIFTS, heap)
        lift, heap = take(M, heap)
        chance, heap = take(MM, heap)
        weight, heap = take(K, heap)
        distance, heap = take(SEQUENCES, heap)
        counts, heap = take(K, heap)
        now, heap = take(H, heap)
        behind, heap = take(H, heap)
        ahead, heap = take(H, heap)
        joint, heap = take(H, heap)
        error, heap = take(q, heap)
        squares, heap = take(SQUARES, heap)
        crosses, heap = take(CROSSES, heap)
        pairs, heap = take(MM, heap)
        stays, heap = take(M, heap)
        odds, heap = take(ODDS, heap)
        tally, heap = take(ODDS, heap)
        sums, heap = heap, heap + SUMS
        scales, pasts, densities = heap, heap + span, heap + span * (1 + H)
        tails = densities + span * K
        matrices = tails + span * 2 * SEQUENCES * T

        for m in range(M):
            lift[m] = -log2(fetch(heap, height + m, other))
            for i in range(q):
                row = whiten + (m * q + i) * W
                for c in range(d):
                    slope[(m * q + i) * d + c] = fetch(heap, row + c, other)
                for k in range(PAST):
                    total, digits = fetch(heap, row + d, other), k
                    for j in range(D):
                        total += fetch(heap, row + d + 1 + (D - 1 - j) * M + digits % M, other)
                        digits //= M
                    shift[(m * PAST + k) * q + i] = total
        for i in range(MM):
            chance[i] = fetch(heap, transition + i, other)
        for k in range(K):
            weight[k] = chance[k % H // G * M + k // H]
        for h in range(H):
            total, digits = fetch(heap, ergodic + h % M, other), h
            for _ in range(D - 1):
                total *= chance[digits % M * M + digits // M % M]
                digits //= M
            now[h] = total
        power = 0.5 * (fetch(heap, law, other) + q)
        if DRIVEN:
            for i in range(ODDS):
                odds[i] = fetch(heap, law + 1 + i, other)

        for origin in range(0, n, span):
            length = min(span, n - origin)
            # Forward. Densities are relative to the date's largest: no outlier underflows them all.
            product, powers = zero + 1.0, zero
            for t in range(length):
                z, density, past = data + (origin + t) * d, densities + t * K, pasts + t * H
                date, nearest = (origin + t) * (1 + Z), zero + math.inf
                for m in range(M):
                    for i in range(q):
                        loading = slope + (m * q + i) * d
                        total = loading[0] * z[0]
                        for c in range(1, d):
                            total += loading[c] * z[c]
                        error[i] = total
                    for k in range(m * PAST, (m + 1) * PAST):
                        total = zero + 1.0 if T else lift[m]
                        for i in range(q):
                            e = error[i] + shift[k * q + i]
                            total += e * e
                        if T:
                            tails[2 * (t * SEQUENCES + k)] = 1.0 / total
                            tails[2 * (t * SEQUENCES + k) + 1] = total = log2(total)
                            total = lift[m] + power * total
                        if GAPS:
                            total *= dates[date]
                            if origin + t == pinned and m > 0:
                                total = zero + HUGE
                        distance[k] = total
                        nearest = minimum(total, nearest)
                if DRIVEN:
                    matrix = matrices + t * MM
                    for r in range(M):
                        total = zero
                        for m in range(M):
                            e = zero
                            for c in range(1, 1 + Z):
                                e += odds[c * MM + r * M + m] * dates[date + c]
                            e = zero + 1.0 if m == r else exp2(minimum(e, HIGHEST))
                            matrix[r * M + m] = e = odds[r * M + m] * e
                            total += e
                        total = 1.0 / total
                        for m in range(M):
                            matrix[r * M + m] = e = matrix[r * M + m] * total
                            for g in range(G):
                                weight[m * H + r * G + g] = e
                if D == 0:
                    for m in range(M):
                        distance[m] = exp2(nearest - distance[m])
                for h in range(H):
                    past[h] = now[h]
                total = zero
                for m in range(M):
                    for g in range(G):
                        h, mass = m * G + g, zero
                        for r in range(M):
                            k = h * M + r
                            e = distance[m] if D == 0 else exp2(nearest - distance[k])
                            density[k] = e = weight[k] * e
                            mass = e * past[g * M] if r == 0 else mass + e * past[g * M + r]
                        now[h] = mass
                        total = mass if h == 0 else total + mass
                scales[t] = e = 1.0 / total
                for h in range(H):
                    now[h] *= e
                product *= total
                powers += exponent(product) - nearest
                product = mantissa(product)
            # The last term makes it NaN if a date failed.
            deposit(math.log(2.0) * (log2(product) + powers) + 0.0 * now[0], value, other)

            # Backward.
            for i in range(SQUARES):
                squares[i] = zero
            for i in range(CROSSES):
                crosses[i] = zero
            for k in range(K):
                counts[k] = zero
            for h in range(H):
                behind[h] = zero + 1.0
            for i in range(ODDS):
                tally[i] = zero
            for m in range(M):
                stays[m] = zero
            logs = zero
            for t in range(length - 1, -1, -1):
                z, density, past = data + (origin + t) * d, densities + t * K, pasts + t * H
                date = (origin + t) * (1 + Z)
                for h in range(H):
                    ahead[h] = behind[h] * scales[t]
                    if GAPS:  # an unreachable history must not overflow
                        ahead[h] = minimum(ahead[h], HUGE)
                for m in range(M):
                    for g in range(G):
                        for r in range(M):
                            h = g * M + r
                            e = density[m * H + h] * ahead[m * G + g]
                            behind[h] = e if m == 0 else behind[h] + e
                            joint[h] = e * past[h]
                    if WEIGHTED:
                        own = zero
                        for r in range(M):
                            mass = zero
                            for h in range(r * G, (r + 1) * G):
                                e = joint[h]
                                mass += e
                                if GAPS:
                                    e *= dates[date]
                                if T:
                                    k = 2 * (t * SEQUENCES + (m * H + h if D else m))
                                    logs += e * tails[k + 1]
                                    e *= tails[k]
                                joint[h] = e
                            pairs[r * M + m] = mass
                            own += mass
                        stays[m] += own * dates[date] if GAPS else own
                    for h in range(H):
                        counts[m * H + h] += joint[h]
                    size = H
                    for j in range(max(D, 1)):  # sum out one past regime at a time, newest first
                        size //= M
                        for r in range(M):
                            mass = joint[r * size]
                            for h in range(1, size):
                                mass += joint[r * size + h]
                            for h in range(size if r else 0):
                                joint[h] += joint[r * size + h]
                            for c in range(d if D else 0):
                                crosses[((m * D + j) * M + r) * d + c] += mass * z[c]
                    for c in range(d):
                        square, e = squares + (m * d + c) * (d + 1), joint[0] * z[c]
                        if D == 0:  # otherwise it is a sum of `crosses`
                            square[d] += e
                        for b in range(d):
                            if b <= c:
                                square[b] += e * z[b]
                if WEIGHTED:
                    for r in range(M):
                        mass = zero
                        for i in range(r * M, (r + 1) * M):
                            mass += pairs[i]
                        for i in range(r * M, (r + 1) * M):
                            e = pairs[i] - mass * matrices[t * MM + i] if DRIVEN else pairs[i]
                            tally[i] += e
                            for c in range(1, 1 + Z):
                                tally[c * MM + i] += e * dates[date + c]

            for h in range(H if origin == 0 else 0):
                e, digits = behind[h] * pasts[h], h
                deposit(e, first + h % M, other)
                for _ in range(D - 1):
                    deposit(e, moves + digits % M * M + digits // M % M, other)
                    digits //= M
            for i in range(SUMS):
                sums[i] = zero
            for k in range(K):
                e, block, digits = counts[k], sums + (k // H) * W * W, k
                if not WEIGHTED:
                    tally[k % H // G * M + k // H] += e
                    stays[k // H] += e
                block[d * W + d] += e
                for j in range(D):
                    column, newer = block + d + 1 + (D - 1 - j) * M + digits % M, digits
                    column[d * W] += e
                    for i in range(j, D):
                        column[(d + 1 + (D - 1 - i) * M + newer % M) * W] += e
                        newer //= M
                    digits //= M
            for m in range(M):
                block = sums + m * W * W
                for c in range(d):
                    for b in range(d):
                        if b <= c:
                            block[b * W + c] = squares[(m * d + c) * (d + 1) + b]
                    total = squares[(m * d + c) * (d + 1) + d]
                    for j in range(D * M):
                        block[c * W + d + 1 + j] = e = crosses[(m * D * M + j) * d + c]
                        if j < M:
                            total += e
                    block[c * W + d] = total
                for c in range(W):
                    for b in range(c):
                        block[c * W + b] = block[b * W + c]
                deposit(stays[m], held + m, other)
            for i in range(SUMS):
                deposit(sums[i], moments + i, other)
            for i in range(ODDS):
                deposit(tally[i], (pulls if DRIVEN else moves) + i, other)
            deposit(logs, value + 1, other)

    return estep
