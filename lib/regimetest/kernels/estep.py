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

from regimetest.kernels.estep_steps import (
    Expectations,
    Filter,
    Parameters,
    Sizes,
    Smoother,
    Trail,
    add_moments,
    add_moves,
    drive_chain,
    filter_date,
    load_parameters,
    log_densities,
    report_start,
    report_sums,
    smooth_regime,
    weigh_regime,
)
from regimetest.kernels.jit import COMPILING, inlined, kernel
from regimetest.kernels.lane_types import Lanes, Rows, Scalars
from regimetest.kernels.lanes import (
    carve,
    carve_constant,
    compact,
    deposit,
    exponent,
    fetch,
    lanes_pointer,
    like,
    log2,
    mantissa,
    minimum,
    scalars_pointer,
    singles_pointer,
)

SPAN = 1024
_LN2 = math.log(2.0)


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
        _, forward, backward, each_date = _tables(self)
        return sum(forward) + sum(backward) + sum(each_date) * (min(n, SPAN) if self.single else n)


@cache
def _tables(form: Form) -> tuple[Any, Any, Any, Any]:
    """A form's sizes, and the rows of each array. The E-step carves its memory by these."""
    M, D, q, d, single, student, gaps, Z = map(int, form)
    W, H, P, odds = d + 1 + D * M, M ** max(D, 1), M**D, (1 + Z) * M * M
    tables: list[Any] = [Filter, Smoother, Trail]  # which hold counts here, and later pointers
    return (
        Sizes(M, D, q, d, W, H, H // M, P, Z, student, gaps, single),
        tables[0](M * q * d, M * P * q, M, M * M, M * H, odds, q, M * P, H),
        tables[1](H, H, H, M * M, M * H, M * d * (d + 1), M * D * M * d, M, odds, M * W * W),
        tables[2](1, H, M * H, 2 * M * P * student, M * M * (Z > 0)),
    )


def estep_address(form: Form) -> int:
    """Where the E-step of this form is, for `call_address`."""
    with COMPILING:
        return _compile(form).address


@cache
def _compile(form: Form) -> Any:
    """The shared body with this form's constants: work for LLVM, but next to none for numba."""
    sizes, forward, backward, each_date = _tables(form)
    own = singles_pointer if form.single else lanes_pointer
    ends = [
        types.NamedUniTuple(lanes_pointer, len(t._fields), t) for t in (Parameters, Expectations)
    ]

    @kernel(
        callback=types.void(*[types.intp] * 3, types.boolean, scalars_pointer, own, own, *ends),
        bare=True,
    )
    def estep(
        n: int,
        other: int,
        pinned: int,  # the date at which only regime 0 is possible, or -1
        smooth: bool,  # False gives the log-likelihood alone
        dates: Scalars,  # (n, 1 + Z): whether the date counts, and its drivers
        data: Rows,  # (n, d)
        heap: Rows,
        given: Parameters,
        out: Expectations,
    ) -> None:
        f, heap = carve_constant(forward, 1, heap)
        b, heap = carve_constant(backward, 1, heap)
        _estep(sizes, f, b, each_date, heap, n, other, pinned, smooth, dates, data, given, out)

    return estep


@kernel(inner=True, forceinline=True)
def _estep(
    s: Sizes,
    f: Filter,
    b: Smoother,
    each_date: Trail,
    heap: Rows,
    n: int,
    other: int,
    pinned: int,
    smooth: bool,
    dates: Scalars,
    data: Rows,
    given: Parameters,
    out: Expectations,
) -> None:
    compact()
    span = SPAN if s.single and n > SPAN else n
    trail, _ = carve(each_date, span, heap)
    load_parameters(s, given, other, f)
    power = 0.5 * (fetch(heap, given.law, other) + s.q)
    for origin in range(0, n, span):
        length = span if origin + span < n else n - origin
        rows, calendar = data + origin * s.d, dates + origin * (1 + s.Z)
        loglik = _forward(s, f, trail, rows, calendar, length, pinned - origin, power)
        deposit(loglik, out.value, other)
        if not smooth:
            continue
        logs = _backward(s, b, trail, rows, calendar, length)
        if origin == 0:
            report_start(s, b.behind, trail.pasts, out, other)
        report_sums(s, b, out, other)
        deposit(logs, out.value + 1, other)


@inlined
def _forward(
    s: Sizes, f: Filter, trail: Trail, data: Rows, dates: Scalars, n: int, pinned: int, power: Lanes
) -> Lanes:
    """Filter n dates, and return their log-likelihood: NaN if one of them failed."""
    compact()
    M, H, now = s.M, s.H, f.now
    product, powers = like(data, 1.0), like(data, 0.0)
    for t in range(n):
        date, tails = dates + t * (1 + s.Z), trail.tails + t * (2 * M * s.P)
        nearest = log_densities(s, f, data + t * s.d, power, tails, date[0], t == pinned)
        if s.Z:
            drive_chain(s, f.odds, date, trail.matrices + t * (M * M), f.weight)
        total = filter_date(s, f, nearest, trail.densities + t * (M * H), trail.pasts + t * H)
        trail.scales[t] = scale = 1.0 / total
        for h in range(H):
            now[h] *= scale
        product *= total
        powers += exponent(product) - nearest
        product = mantissa(product)
    return _LN2 * (log2(product) + powers) + 0.0 * now[0]


@inlined
def _backward(s: Sizes, b: Smoother, trail: Trail, data: Rows, dates: Scalars, n: int) -> Lanes:
    """Smooth n dates into b's sums; return the expected sum of log2(1 + squared length)."""
    compact()
    M, H, weighted, logs = s.M, s.H, s.student | s.gaps, like(data, 0.0)
    _clear(b.squares, M * s.d * (s.d + 1))
    _clear(b.crosses, M * s.D * M * s.d)
    _clear(b.counts, M * H)
    _clear(b.tally, (1 + s.Z) * M * M)
    _clear(b.stays, M)
    for h in range(H):
        b.behind[h] = like(data, 1.0)
    for t in range(n - 1, -1, -1):
        date, density = dates + t * (1 + s.Z), trail.densities + t * (M * H)
        for h in range(H):
            ahead = b.behind[h] * trail.scales[t]
            # An unreachable history must not overflow.
            b.ahead[h] = minimum(ahead, 1e30 if s.single else 1e300) if s.gaps else ahead
        for m in range(M):
            smooth_regime(s, b, m, density, trail.pasts + t * H)
            if weighted:
                logs = weigh_regime(s, b, m, trail.tails + t * (2 * M * s.P), date[0], logs)
            add_moments(s, b, m, data + t * s.d)
        if weighted:
            add_moves(s, b.pairs, trail.matrices + t * (M * M), date, b.tally)
    _clear(b.sums, M * s.W * s.W)
    return logs


@inlined
def _clear(rows: Rows, count: int) -> None:
    compact()
    for i in range(count):
        rows[i] = like(rows, 0.0)
