"""The two searches of the linear families: the tests' fixed one, and the thorough one of `fit`.

Both climb a ladder: the fit with M regimes grows from the one with M - 1, and that smaller fit,
as a point of the larger model, is always a candidate. Starts race in single precision, and with
long lags on a short memory of past regimes. The winners finish in doubles on the exact likelihood.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from regimetest.base.inputs import Array
from regimetest.models.linear import starts
from regimetest.models.linear.batch import MARGIN, Batch, Dynamics
from regimetest.models.linear.layout import Layout, layout_of
from regimetest.models.multistart import Peaks, Stage, even_design, race

MAX_STEPS = 400
ROUNDS = 3  # of moves around the best point, in a large test
FINISH = (Stage("bfgs", 60, 1, 1e-4, True), Stage("bfgs", MAX_STEPS, 1))
DISTINCT = 0.01  # peaks nearer in height than this count as one


def linear_peak(batch: Batch) -> Peaks:
    """The one-regime fit: the ladder's first rung."""
    points = layout_of(batch.structure, 1).pack(batch.linear)[:, None]
    return Peaks(points, batch.linear_value[:, None], batch.linear_converged[:, None])


def fixed_ladder(batch: Batch, regimes: int, n_starts: int | None) -> list[Peaks]:
    """The best point of each series for 1, 2, ... `regimes` regimes, from the fixed design."""
    s, rungs = batch.structure, [linear_peak(batch)]
    for M in range(2, regimes + 1):
        layout = layout_of(s, M)
        if M > 3 and layout.depth > 3 and not s.penalty:
            rungs.append(_long_memory_rung(batch, layout, rungs[-1], n_starts))
            continue
        count, stages = fixed_plan(layout, n_starts)
        # Many regimes of several series have too many peaks for one race. Without the penalty the
        # highest are spikes, and not worth finding.
        rounds, each = ROUNDS * bool(s.penalty and M > 2 and M * s.q >= 8), -(-count // (M + 1))
        design = even_design(count + rounds * (M + 1) * each, width := starts.design_width(layout))
        found = _grow(batch, layout, rungs[-1], design[:count], stages)
        found = found.join(_nested(batch, layout, rungs[-1])).best(1)
        for own in design[count:].reshape(rounds, M + 1, each, width):
            moves = _moves(batch, layout, found, own)
            found = found.join(race(partial(batch.climb, layout), moves, stages)).best(1)
        rungs.append(found)
    return rungs


def _long_memory_rung(batch: Batch, layout: Layout, smaller: Peaks, n_starts: int | None) -> Peaks:
    """The best point where there are a thousand states or more, and an exact step is dear.

    Most steps remember three regimes, at a fraction of the cost. That finds the peaks but misjudges
    their heights, so each race ends on the exact likelihood. Moves around the best point then gain
    more than further starts would.
    """
    M, count, climb = layout.M, n_starts or 8 * (layout.M + 1), partial(batch.climb, layout)
    each, width = -(-count // M), starts.design_width(layout)
    design = even_design(count + ROUNDS * M * each, width)
    first = [
        Stage("em", 5, _share(count, 0.8, 8), 0, True, 1),
        Stage("bfgs", 10, _share(count, 0.45, 8), 1e-3, True, 2),
        Stage("bfgs", 15, _share(count, 0.1, 3), 1e-3, True, 3),
        Stage("bfgs", 20, 1, 1e-3, True),
    ]
    later = [
        Stage("em", 3, _share(count, 0.6, 8), 0, True, 3),
        Stage("bfgs", 12, _share(count, 0.05, 2), 1e-3, True, 3),
        Stage("bfgs", 15, 1, 1e-3, True),
    ]
    found = _grow(batch, layout, smaller, design[:count], first)
    for own in design[count:].reshape(ROUNDS, M, each, width):
        moves = np.hstack(_replacements(batch, layout, found, own, local=True))
        found = found.join(race(climb, moves, later)).best(1)
    return race(climb, found.points, FINISH).join(_nested(batch, layout, smaller)).best(1)


def fixed_plan(layout: Layout, n_starts: int | None) -> tuple[int, list[Stage]]:
    """The tests' number of starts, and how they are whittled down."""
    count = n_starts or 8 * (layout.M + 1)
    share = partial(_share, count)
    if layout.depth > 2:  # some peaks exist only with the whole memory, so many starts must see it
        return count, [
            Stage("em", 5, share(0.8, 8), 0, True, 1),
            Stage("bfgs", 10, share(0.45, 8), 1e-3, True, 2),
            Stage("bfgs", 20, share(0, 3), 1e-3, True),
            *FINISH,
        ]
    return count, [
        Stage("em", 5, share(2 / 3, 8), 0, True),
        Stage("bfgs", 20, share(1 / 8, 4), 1e-3, True),
        *FINISH,
    ]


def _share(count: int, part: float, least: int) -> int:
    return max(int(part * count), min(count, least))


def estimate(
    batch: Batch,
    regimes: int,
    method: str,
    given: Sequence[Dynamics],
    n_starts: int | None,
    rng: np.random.Generator,
) -> Peaks:
    """The distinct peaks of one series, best first, from `given` and, unless 0, `n_starts` more."""
    layout, found = layout_of(batch.structure, regimes), []
    if method == "em" and batch.structure.drivers:  # the slopes have no M-step, and EM would stall
        method = "both"
    if regimes == 1 or n_starts != 0:
        found.append(thorough_search(batch, regimes, method, n_starts, rng))
    if regimes > 1 and given:
        first, last = _METHODS[method]
        finish = Stage(last, 3000, len(given))
        # A start on a bound may be a peak, or stuck there.
        for margin, stages in ((0.0, [finish]), (MARGIN, [Stage(first, 5, len(given)), finish])):
            points = layout.pack(batch.to_blocks(given, margin))
            found.append(race(partial(batch.climb, layout), points[None], stages))
    for other in found[1:]:
        found[0] = found[0].join(other)
    new = _new_heights(found[0])
    return Peaks._make(a[:, new] for a in found[0])


def thorough_search(
    batch: Batch, regimes: int, method: str, n_starts: int | None, rng: np.random.Generator
) -> Peaks:
    """Peaks of one series, best first, from random starts and then from moves around the best."""
    peaks = linear_peak(batch)
    fixed = fixed_ladder(batch, regimes, None) if method == "both" else []
    for M in range(2, regimes + 1):
        layout, smaller = layout_of(batch.structure, M), _distinct(peaks, 3)
        count = n_starts or int(np.clip(2e7 / (layout.states * batch.n), 64, 1024))
        peaks = _nested(batch, layout, smaller[0])
        if fixed:
            peaks = peaks.join(fixed[M - 1])
        for rank, parent in enumerate(smaller):
            share = count if rank == 0 else -(-count // 4)
            design = rng.random((share, starts.design_width(layout)))
            peaks = peaks.join(_grow(batch, layout, parent, design, plan(method, share, layout)))
        for _ in range(10):
            before = peaks.values[0, 0]
            shape = M + 1, -(-count // 12), starts.design_width(layout)
            moves = np.hstack(
                [_moves(batch, layout, peak, rng.random(shape)) for peak in _distinct(peaks, 3)]
            )
            found = race(partial(batch.climb, layout), moves, plan(method, moves.shape[1], layout))
            peaks = peaks.join(found)
            if not peaks.values[0, 0] > before + 1e-4:
                break
    return peaks


_METHODS = {"both": ("em", "bfgs"), "em": ("em", "em"), "direct": ("bfgs", "bfgs")}


def plan(method: str, count: int, layout: Layout, max_steps: int = 3000) -> list[Stage]:
    """How `fit` whittles down `count` starts.

    A few EM steps say little about which start will end highest, so most go on to the second
    stage, where a BFGS step costs the same as an EM step and gains far more.
    """
    first, last = _METHODS[method]
    many, few = max(2 * count // 3, min(count, 8)), max(count // 8, min(count, 4))
    return [
        Stage(first, 5, many, 0, True),
        Stage(last, 20, few, 1e-3, True),
        Stage(last, max_steps, few),
    ]


def _grow(
    batch: Batch, layout: Layout, smaller: Peaks, design: Array, stages: Sequence[Stage]
) -> Peaks:
    below = layout_of(batch.structure, layout.M - 1).unpack(smaller.points)
    points = starts.make_starts(batch, layout, below, design)
    return race(partial(batch.climb, layout), points, stages)


def _nested(batch: Batch, layout: Layout, smaller: Peaks) -> Peaks:
    """The smaller fit as a point of this layout."""
    below = layout_of(batch.structure, layout.M - 1).unpack(smaller.points)
    s, halves = batch.structure, layout.allowed.all() and not batch.structure.penalty
    points = layout.pack(starts.duplicate(below) if halves else starts.dormant(below, s.variance))
    masked = not isinstance(s.moves, str)
    # Unless it must be moved to keep a bound or a mask, it is as high as it was.
    if (s.least > 0 and (layout.M > 2 or s.penalty)) or masked:
        return batch.climb(layout, points, Stage("bfgs", MAX_STEPS, 1))
    return smaller._replace(points=points)


def _distinct(peaks: Peaks, count: int) -> list[Peaks]:
    """The best few peaks of one series that differ in height."""
    return [Peaks._make(a[:, [i]] for a in peaks) for i in _new_heights(peaks)[:count]]


def _new_heights(peaks: Peaks) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff(peaks.values[0].clip(-1e300), prepend=np.inf) < -DISTINCT)


def _moves(batch: Batch, layout: Layout, peak: Peaks, design: Array) -> Array:
    """Starts near `peak`, from design (M + 1, S, width): another chain, or a regime replaced."""
    rechained = layout.pack(starts.rechain(layout, layout.unpack(peak.points), design[-1]))
    return np.hstack([rechained, *_replacements(batch, layout, peak, design)])


def _replacements(
    batch: Batch, layout: Layout, peak: Peaks, design: Array, local: bool = False
) -> list[Array]:
    """For each regime, starts from design[regime] in which another takes its place."""
    blocks = layout.unpack(peak.points)
    return [
        starts.make_starts(batch, layout, starts.without(blocks, regime), design[regime], local)
        for regime in range(layout.M)
    ]
