"""The steps of the E-step, for any sizes. `estep.py` says what they compute, and fixes the sizes.

All are `inlined`: they are typed once, and each shape's constants then unroll their loops.
"""

import math
from typing import NamedTuple

from regimetest.kernels.jit import inlined
from regimetest.kernels.lane_types import Lanes, Rows, Scalars
from regimetest.kernels.lanes import (
    compact,
    deposit,
    exp2,
    fetch,
    like,
    log2,
    minimum,
)


class Sizes(NamedTuple):
    """The constants of one shape."""

    M: int  # regimes
    D: int  # past regimes that a density depends on
    q: int  # series
    d: int  # data columns
    W: int  # columns of the extended row
    H: int  # histories that the filter carries: M ** max(D, 1)
    G: int  # histories with a given newest regime: H / M
    P: int  # densities of each regime: M ** D
    Z: int  # drivers
    student: int
    gaps: int
    single: int


class Parameters(NamedTuple):
    """The E-step's inputs, in doubles."""

    whiten: Rows  # (M, q, W)
    peak: Rows  # (M,): each regime's density at its mode
    transition: Rows  # (M, M); with drivers, that of the first date
    ergodic: Rows  # (M,)
    law: Rows  # df; (1 + Z, M, M): the transition at the drivers' centre, and base-2 slopes


class Expectations(NamedTuple):
    """The E-step's outputs, in doubles. It adds to them."""

    value: Rows  # the log-likelihood; the expected sum of log2(1 + squared length)
    moves: Rows  # (M, M): expected transitions; with drivers, those before the first date
    first: Rows  # (M,): smoothed earliest regime
    held: Rows  # (M,): the expected number of dates that count
    moments: Rows  # (M, W, W); with t errors, weighted by 1 / (1 + squared length)
    odds_score: Rows  # (1 + Z, M, M): the score in the log-odds, and in their slopes


class Filter(NamedTuple):
    """The forward pass's working memory."""

    slope: Rows  # (M, q, d): of the whitened errors
    shift: Rows  # (M, P, q): their constants
    lift: Rows  # (M,): minus the base-2 log density at the mode
    chance: Rows  # (M, M)
    weight: Rows  # (M, H): the chance of each regime after each history
    odds: Rows  # (1 + Z, M, M)
    error: Rows  # (q,)
    distance: Rows  # (M, P): minus the date's base-2 log densities
    now: Rows  # (H,): filtered probabilities


class Smoother(NamedTuple):
    """The backward pass's working memory."""

    behind: Rows  # (H,): the later dates' scaled likelihood, given each history
    ahead: Rows  # (H,): the same, a date later
    joint: Rows  # (H,): smoothed probabilities of one regime with each history
    pairs: Rows  # (M, M): those of the date's move
    counts: Rows  # (M, H): the sums of `joint` over the dates
    squares: Rows  # (M, d, d + 1): sums of the data's products, and of the data
    crosses: Rows  # (M, D, M, d): sums of the data, by each past regime
    stays: Rows  # (M,)
    tally: Rows  # (1 + Z, M, M): moves, or with drivers their score
    sums: Rows  # (M, W, W)


class Trail(NamedTuple):
    """What the forward pass leaves for the backward pass, with these shapes for each date."""

    scales: Rows  # (): 1 / the relative likelihood
    pasts: Rows  # (H,): `now` before the date
    densities: Rows  # (M, H): relative densities, times `weight`
    tails: Rows  # (M, P, 2) with t errors: 1 / (1 + squared length), and minus its logarithm
    matrices: Rows  # (M, M) with drivers


@inlined
def load_parameters(s: Sizes, given: Parameters, other: int, f: Filter) -> None:
    """Bring the parameters to the filter's precision, and set the first history's law."""
    compact()
    M, D, q, d, W, H, G, P = s.M, s.D, s.q, s.d, s.W, s.H, s.G, s.P
    slope, shift, lift, chance, weight, odds, _, _, now = f
    for m in range(M):
        lift[m] = -log2(fetch(now, given.peak + m, other))
        for i in range(q):
            row = given.whiten + (m * q + i) * W
            for c in range(d):
                slope[(m * q + i) * d + c] = fetch(now, row + c, other)
            for k in range(P):
                total, digits = fetch(now, row + d, other), k
                for j in range(D):
                    total += fetch(now, row + (d + 1 + (D - 1 - j) * M + digits % M), other)
                    digits //= M
                shift[(m * P + k) * q + i] = total
    for i in range(M * M):
        chance[i] = fetch(now, given.transition + i, other)
    for k in range(M * H):
        weight[k] = chance[k % H // G * M + k // H]
    for h in range(H):
        total, digits = fetch(now, given.ergodic + h % M, other), h
        for _ in range(D - 1):
            total *= chance[digits % M * M + digits // M % M]
            digits //= M
        now[h] = total
    for i in range((1 + s.Z) * M * M if s.Z else 0):
        odds[i] = fetch(now, given.law + (1 + i), other)


@inlined
def log_densities(
    s: Sizes, f: Filter, row: Rows, power: Lanes, tails: Rows, counted: float, pinned: bool
) -> Lanes:
    """Fill `distance` for one date, and return its least."""
    compact()
    q, d, P, error = s.q, s.d, s.P, f.error
    nearest = like(row, math.inf)
    for m in range(s.M):
        for i in range(q):
            loading = f.slope + (m * q + i) * d
            total = loading[0] * row[0]
            for c in range(1, d):
                total += loading[c] * row[c]
            error[i] = total
        for k in range(m * P, (m + 1) * P):
            total = like(row, 1.0) if s.student else f.lift[m]
            for i in range(q):
                e = error[i] + f.shift[k * q + i]
                total += e * e
            if s.student:
                tails[2 * k] = 1.0 / total
                tails[2 * k + 1] = total = log2(total)
                total = f.lift[m] + power * total
            if s.gaps:
                total *= counted
                if pinned and m > 0:
                    total = like(row, 1e30 if s.single else 1e300)
            f.distance[k] = total
            nearest = minimum(total, nearest)
    return nearest


@inlined
def drive_chain(s: Sizes, odds: Rows, date: Scalars, matrix: Rows, weight: Rows) -> None:
    """Set one date's transition `matrix`, and `weight`, from its drivers."""
    compact()
    M, zero, highest = s.M, like(odds, 0.0), 100.0 if s.single else 900.0
    for r in range(M):
        total = zero
        for m in range(M):
            e = zero
            for c in range(1, 1 + s.Z):
                e += odds[(c * M + r) * M + m] * date[c]
            e = zero + 1.0 if m == r else exp2(minimum(e, highest))
            matrix[r * M + m] = e = odds[r * M + m] * e
            total += e
        total = 1.0 / total
        for m in range(M):
            matrix[r * M + m] = e = matrix[r * M + m] * total
            for g in range(s.G):
                weight[m * s.H + r * s.G + g] = e


@inlined
def filter_date(s: Sizes, f: Filter, nearest: Lanes, density: Rows, past: Rows) -> Lanes:
    """Move `now` on by one date, unscaled, and return its total.

    Densities are relative to the date's largest, so that no outlier underflows them all.
    """
    compact()
    M, G, distance, now, total = s.M, s.G, f.distance, f.now, like(past, 0.0)
    if s.D == 0:
        for m in range(M):
            distance[m] = exp2(nearest - distance[m])
    for h in range(s.H):
        past[h] = now[h]
    for m in range(M):
        for g in range(G):
            h, mass = m * G + g, like(past, 0.0)
            for r in range(M):
                k = h * M + r
                e = distance[m] if s.D == 0 else exp2(nearest - distance[k])
                density[k] = e = f.weight[k] * e
                mass = e * past[g * M] if r == 0 else mass + e * past[g * M + r]
            now[h] = mass
            total = mass if h == 0 else total + mass
    return total


@inlined
def smooth_regime(s: Sizes, b: Smoother, m: int, density: Rows, past: Rows) -> None:
    """Fill `joint` for regime m at one date, and add its part to `behind`."""
    compact()
    for g in range(s.G):
        for r in range(s.M):
            h = g * s.M + r
            e = density[m * s.H + h] * b.ahead[m * s.G + g]
            b.behind[h] = e if m == 0 else b.behind[h] + e
            b.joint[h] = e * past[h]


@inlined
def weigh_regime(s: Sizes, b: Smoother, m: int, tails: Rows, counted: float, logs: Lanes) -> Lanes:
    """Count regime m's moves, then weigh `joint` by the gap and the t law. Adds to `logs`."""
    compact()
    own = like(tails, 0.0)
    for r in range(s.M):
        mass = like(tails, 0.0)
        for h in range(r * s.G, (r + 1) * s.G):
            e = b.joint[h]
            mass += e
            if s.gaps:
                e *= counted
            if s.student:
                k = 2 * (m * s.H + h if s.D else m)
                logs += e * tails[k + 1]
                e *= tails[k]
            b.joint[h] = e
        b.pairs[r * s.M + m] = mass
        own += mass
    b.stays[m] += own * counted if s.gaps else own
    return logs


@inlined
def add_moments(s: Sizes, b: Smoother, m: int, row: Rows) -> None:
    """Add one date's products in regime m, using up `joint`."""
    compact()
    M, D, d, size, joint = s.M, s.D, s.d, s.H, b.joint
    for h in range(size):
        b.counts[m * size + h] += joint[h]
    for j in range(D if D else 1):  # sum out one past regime at a time, newest first
        size //= M
        for r in range(M):
            mass = joint[r * size]
            for h in range(1, size):
                mass += joint[r * size + h]
            for h in range(size if r else 0):
                joint[h] += joint[r * size + h]
            for c in range(d if D else 0):
                b.crosses[((m * D + j) * M + r) * d + c] += mass * row[c]
    for c in range(d):
        square, e = b.squares + (m * d + c) * (d + 1), joint[0] * row[c]
        if D == 0:  # otherwise it is a sum of `crosses`
            square[d] += e
        for a in range(d):
            if a <= c:
                square[a] += e * row[a]


@inlined
def add_moves(s: Sizes, pairs: Rows, matrix: Rows, date: Scalars, tally: Rows) -> None:
    """Add one date's moves to `tally`; with drivers, their surprises."""
    compact()
    M = s.M
    for r in range(M):
        mass = like(pairs, 0.0)
        for i in range(r * M, (r + 1) * M):
            mass += pairs[i]
        for i in range(r * M, (r + 1) * M):
            e = pairs[i] - mass * matrix[i] if s.Z else pairs[i]
            tally[i] += e
            for c in range(1, 1 + s.Z):
                tally[c * M * M + i] += e * date[c]


@inlined
def report_start(s: Sizes, behind: Rows, past: Rows, out: Expectations, other: int) -> None:
    """The smoothed regimes, and moves, before the first date."""
    compact()
    M = s.M
    for h in range(s.H):
        e, digits = behind[h] * past[h], h
        deposit(e, out.first + h % M, other)
        for _ in range(s.D - 1):
            deposit(e, out.moves + (digits % M * M + digits // M % M), other)
            digits //= M


@inlined
def report_sums(s: Sizes, b: Smoother, out: Expectations, other: int) -> None:
    """Arrange the backward pass's sums as the extended row's moments, and hand them over."""
    compact()
    M, D, d, W, H, sums = s.M, s.D, s.d, s.W, s.H, b.sums
    for k in range(M * H):
        e, block, digits = b.counts[k], sums + k // H * W * W, k
        if not (s.student or s.gaps):
            b.tally[k % H // s.G * M + k // H] += e
            b.stays[k // H] += e
        block[d * W + d] += e
        for j in range(D):
            column, newer = block + (d + 1 + (D - 1 - j) * M + digits % M), digits
            column[d * W] += e
            for i in range(j, D):
                column[(d + 1 + (D - 1 - i) * M + newer % M) * W] += e
                newer //= M
            digits //= M
    for m in range(M):
        block = sums + m * W * W
        for c in range(d):
            square = b.squares + (m * d + c) * (d + 1)
            for a in range(c + 1):
                block[a * W + c] = square[a]
            total = square[d]
            for j in range(D * M):
                block[c * W + d + 1 + j] = e = b.crosses[(m * D * M + j) * d + c]
                if j < M:
                    total += e
            block[c * W + d] = total
        for c in range(W):
            for a in range(c):
                block[c * W + a] = block[a * W + c]
        deposit(b.stays[m], out.held + m, other)
    for i in range(M * W * W):
        deposit(sums[i], out.moments + i, other)
    for i in range((1 + s.Z) * M * M):
        deposit(b.tally[i], (out.odds_score if s.Z else out.moves) + i, other)
