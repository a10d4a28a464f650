"""The two searches of the switching GARCH: the tests' fixed one, and the thorough one of `fit`.

Both climb a ladder: the fit with M regimes grows from the one with M - 1, and that smaller fit,
with a regime split, is always a candidate. So the likelihood never falls as regimes are added.
"""

import numpy as np

from regimetest.base.inputs import Array
from regimetest.models.garch.batch import Batch, Regimes, count_regimes, pack, unpack
from regimetest.models.multistart import Peaks, Stage, even_design, race

TEST_STARTS = 48  # for each regime beyond the first
FIT_STARTS = 256
MAX_STEPS = 400
MARGIN = 1e-4

# (weight, beta) of the one-regime starts: daily returns, weak and short memories, a slow drift.
_PLAIN = np.array([(0.8, 0.88), (0.4, 0.6), (0.1, 0.05), (0.5, 0.985)])


def stages(count: int) -> list[Stage]:
    """How `count` starts are whittled down."""
    many, few = max(count // 4, min(count, 2)), max(count // 12, 1)
    return [Stage("bfgs", 12, many), Stage("bfgs", 30, few), Stage("bfgs", MAX_STEPS, few)]


def fixed_ladder(batch: Batch, regimes: int, n_starts: int | None) -> list[Peaks]:
    """The best point of each series for 1, 2, ... `regimes` regimes, from the fixed design."""
    rungs = [_one_regime(batch, _PLAIN)]
    for M in range(2, regimes + 1):
        count = n_starts or TEST_STARTS * (M - 1)
        starts = grow(batch, unpack(rungs[-1].points), even_design(count, _width(batch, M)))
        rungs.append(
            race(batch.climb, starts, stages(count)).join(_nested(batch, rungs[-1])).best(1)
        )
    return rungs


def thorough_search(
    batch: Batch, regimes: int, count: int | None, rng: np.random.Generator
) -> Peaks:
    """Peaks of one series, best first, from random starts and by replacing each regime in turn."""
    count, fixed = count or FIT_STARTS, fixed_ladder(batch, regimes, None)
    plain = 1 - rng.random((-(-count // 8), 2)) ** [1, 3]
    peaks = fixed[0].join(_one_regime(batch, plain))
    for M in range(2, regimes + 1):
        below = peaks.best(1)
        parents, peaks = [unpack(below.points)], fixed[M - 1].join(_nested(batch, below)).best(1)
        for round_ in range(10):
            before, shape = peaks.values[0, 0], (-(-count // len(parents)), _width(batch, M))
            starts = np.concatenate([grow(batch, r, rng.random(shape)) for r in parents], axis=1)
            peaks = peaks.join(race(batch.climb, starts, stages(count)))
            if round_ and not peaks.values[0, 0] > before + 1e-4:
                break
            best = unpack(peaks.points[:, :1])
            parents = [best.take(np.delete(np.arange(M), m)[None]) for m in range(M)]
    return polish(batch, peaks.points[:, :1]).join(peaks)


def polish(batch: Batch, points: Array) -> Peaks:
    """Climb from points (1, S, size), and from just inside any bound that they lie on."""
    starts = np.concatenate([points, pack(unpack(points), batch.asymmetric, MARGIN)], axis=1)
    return race(batch.climb, starts, [Stage("bfgs", 5 * MAX_STEPS, 1)] * 2)


def grow(batch: Batch, smaller: Regimes, design: Array) -> Array:
    """A start (B, S, size) for each row of uniforms, with one regime more than `smaller` (B, 1).

    One parent divides in two. In turn, the children both move apart from it, or are both drawn
    anew, or one stays and the other is drawn anew as a rarer regime.
    """
    count, M = len(design), smaller.beta.shape[-1] + 1
    kind, parent = np.arange(count) % 3, np.arange(count) // 3 % (M - 1)
    source = np.column_stack([np.tile(np.arange(M - 1), (count, 1)), parent])
    start, child = smaller.take(source), source == parent[:, None]
    u = design[:, 2:].reshape(count, -1, M).swapaxes(0, 1).clip(0.01, 0.99)
    odds, last = u / (1 - u), np.arange(M) == M - 1

    moved = child & (kind == 0)[:, None]
    lowest = (batch.floor + start.excess) * np.where(moved, odds[0] ** 0.5, 1)
    weight, beta = (
        np.where(moved, _tilt(x.clip(0.05, 0.995), ratio**0.7), x)
        for x, ratio in ((start.weight, odds[1]), (start.beta, odds[2]))
    )
    fresh = child & (kind == 1)[:, None] | last & (kind == 2)[:, None]
    new_weight = 1 - (1 - u[1]) ** 1.5
    lowest = np.where(fresh, (1 - new_weight) * odds[0] ** 0.7, lowest)
    weight, beta = np.where(fresh, new_weight, weight), np.where(fresh, 1 - u[2] ** 2, beta)
    tilt = start.tilt
    if batch.asymmetric:  # near the parent's, or halfway to anywhere
        tilt = np.where(moved | fresh, (tilt + 2 * u[3] - 1) / 2, tilt)
        tilt = np.where(moved, (tilt + start.tilt) / 2, tilt)

    # The children take the parent's place in the chain: `share` of it goes to the new one, and
    # they mix at a `rate` between once in the sample and at every date.
    share = np.where(kind == 2, 0.3 * design[:, 0] ** 2 + 0.005, 0.1 + 0.8 * design[:, 0])[:, None]
    rate = 1.3 * (3.0 / batch.y.shape[1]) ** (design[:, 1, None, None] ** 1.3)
    entry = np.where(child, np.where(last, share, 1 - share), 1.0)[:, None]
    inside = np.maximum(rate * entry + (1 - rate) * np.eye(M), 0.01 * rate)
    chain = (start.chain + 1e-3 * (M > 2)) * np.where(
        child[:, :, None] & child[:, None], inside, entry
    )
    return pack(
        Regimes(*start[:2], lowest - batch.floor, weight, beta, tilt, chain),
        batch.asymmetric,
        MARGIN,
    )


def _tilt(chance: Array, ratio: Array) -> Array:
    """`chance` with its odds multiplied by `ratio`."""
    return chance * ratio / (1 - chance + chance * ratio)


def _width(batch: Batch, M: int) -> int:
    return 2 + (3 + batch.asymmetric) * M


def _one_regime(batch: Batch, design: Array) -> Peaks:
    ones = np.ones((len(batch.y), len(design), 1))
    weight, beta = ones * design[:, :1], ones * design[:, 1:]
    start = Regimes(
        0 * ones[..., 0], 8 * ones[..., 0], 1 - weight, weight, beta, 0 * ones, ones[..., None]
    )
    # The second climb has a fresh curvature: a null fit that stalls would inflate the ratio.
    return race(
        batch.climb, pack(start, batch.asymmetric, MARGIN), [Stage("bfgs", MAX_STEPS, 1)] * 2
    )


def _nested(batch: Batch, smaller: Peaks) -> Peaks:
    """The smaller fit itself, with its last regime split in two equal halves."""
    M = count_regimes(smaller.points) + 1
    same = unpack(smaller.points).take(np.minimum(np.arange(M), M - 2)[None])
    same.chain[..., -2:] /= 2
    if batch.least > 0 and M > 2:  # halved probabilities may break the bound
        return batch.climb(pack(same, batch.asymmetric), Stage("bfgs", MAX_STEPS, 1))
    return smaller._replace(points=pack(same, batch.asymmetric))
