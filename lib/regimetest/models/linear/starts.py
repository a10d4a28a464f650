"""Starting points for the linear families, from a table of uniforms and a fit with fewer regimes.

All arrays have two leading axes, (B, S): the series and the start. There are five kinds:

scatter : every regime is placed anew, around the one-regime fit
levels  : the regimes' means are spread over the series' own range, and persist
split   : one regime of the smaller fit divides in two
spike   : the smaller fit gains a rare regime, centred on one of its largest errors
cluster : it gains a narrow regime, centred on any error
"""

import numpy as np

from regimetest.base.inputs import Array
from regimetest.models.linear.batch import Batch
from regimetest.models.linear.layout import Blocks, Layout
from regimetest.models.markov import Path


def design_width(layout: Layout) -> int:
    """The uniforms that one start uses."""
    return layout.M * _per_regime(layout) + 2


def make_starts(batch: Batch, layout: Layout, smaller: Blocks, design: Array) -> Array:
    """A start for each row of `design`, the kinds in rotation; `smaller` has axes (B, 1)."""
    cycle = np.array([scatter, cluster, levels, spike, split, cluster, scatter, split])
    kinds = np.resize(cycle, len(design))
    points = np.empty((len(batch.rows), len(design), layout.size))
    for make in dict.fromkeys(kinds):
        chosen = kinds == make
        points[:, chosen] = layout.pack(make(batch, layout, smaller, design[chosen]))
    return points


def scatter(batch: Batch, layout: Layout, smaller: Blocks, design: Array) -> Blocks:
    """Regimes of random mean, variance and persistence."""
    u, s = _Draws(layout, design), batch.structure
    start = _take(Blocks(*(a[:, None] for a in batch.linear)), np.zeros(u.stay.shape, dtype=int))
    if s.offsets or s.switches[-1]:  # persistent means take over some of the autocorrelation
        kept = np.minimum(1.0, 0.4 + 1.2 * u.spare[:, 0])[:, None, None, None]
        start.coef[..., : s.lags * s.q] *= kept
    _move(start, layout, u, np.ones(u.stay.shape))
    return start._replace(weights=_chain(u.stay, u.exits, start.weights.shape))


def levels(batch: Batch, layout: Layout, smaller: Blocks, design: Array) -> Blocks:
    """For shifts so large and rare that the one-regime fit took them for a near unit root."""
    u, s, M = _Draws(layout, design), batch.structure, layout.M
    if not (s.offsets or s.switches[-1]):
        return scatter(batch, layout, smaller, design)
    start = _take(Blocks(*(a[:, None] for a in batch.linear)), np.zeros(u.stay.shape, dtype=int))
    y, ranks = batch.rows[..., : s.q], (np.arange(M) + u.exits[..., 0] ** 0.5) * batch.n / M
    dates = np.argsort(y, axis=1)[:, ranks.astype(int)]  # (B, S, M, q)
    by = (np.arange(len(design)) % s.q)[None, :, None, None]  # each series ranks them in turn
    means = y[np.arange(len(y))[:, None, None], np.take_along_axis(dates, by, axis=3)[..., 0]]
    start.coef[..., : s.lags * s.q] *= u.spare[:, 0, None, None, None]
    start.coef[..., -1] = 0
    _shift(start, layout, means if s.offsets else means - _lag_effect(start.coef, means, s.lags))
    stay = 1 - 0.2 * (1 - u.stay) ** 2
    return start._replace(weights=_chain(stay, u.exits, start.weights.shape))


def split(batch: Batch, layout: Layout, smaller: Blocks, design: Array) -> Blocks:
    """Two children share a parent's place in the chain, and move apart."""
    u, M = _Draws(layout, design), layout.M
    parent = np.arange(len(design)) % (M - 1)
    source = np.column_stack([np.tile(np.arange(M - 1), (len(design), 1)), parent])
    start, child = _take(smaller, source), source == parent[:, None]
    _move(start, layout, u, child * 1.0)
    weights = start.weights * np.where(child, 0.5, 1.0)[:, None, :]
    both = child[:, :, None] & child[:, None, :]
    weights *= np.where(both, 2 * np.where(np.eye(M), u.stay[..., None], 1 - u.stay[..., None]), 1)
    return start._replace(weights=0.97 * weights + 0.03 * _chain(u.stay, u.exits, weights.shape))


def spike(batch: Batch, layout: Layout, smaller: Blocks, design: Array) -> Blocks:
    """A rare regime on the largest error, in the next start on the second largest, and so on."""
    u, s = _Draws(layout, design), batch.structure
    narrow = s.offsets or s.switches[-1]
    width = 0.1 + 0.9 * u.spare[:, 0] ** 2 if narrow else 1.5 + 3 * u.spare[:, 0]
    ranks, entry = np.arange(len(design)) % batch.n, np.full(len(design), min(2 / batch.n, 0.2))
    return _add(batch, layout, smaller, ranks, width, entry, u.spare[:, 1])


def cluster(batch: Batch, layout: Layout, smaller: Blocks, design: Array) -> Blocks:
    """A narrow regime on any error: it may gather a few dates that nearly coincide."""
    u = _Draws(layout, design)
    ranks = (batch.n * u.spare[:, 0] ** 2).astype(int)
    width, entry = 0.05 + 0.4 * u.exits[:, 0, 0], 0.01 + 0.2 * u.exits[:, 0, 1]
    return _add(batch, layout, smaller, ranks, width, entry, u.spare[:, 1])


def _add(
    batch: Batch,
    layout: Layout,
    smaller: Blocks,
    ranks: Path,
    width: Array,
    entry: Array,
    stay: Array,
) -> Blocks:
    """A new last regime, centred on the commonest regime's error of each rank in size."""
    M, s = layout.M, batch.structure
    long_run = np.linalg.matrix_power(smaller.weights[:, 0], 16).sum(axis=1)
    usual = np.arange(len(batch.rows)), 0, long_run.argmax(axis=1)
    coef, offset = smaller.coef[usual], smaller.offset[usual]
    constant = coef[..., -1] + offset - _lag_effect(coef, offset, s.lags)
    errors = batch.rows[..., : s.q] - batch.rows[..., s.q :] @ coef[..., :-1].swapaxes(1, 2)
    errors -= constant[:, None]
    dates = np.argsort(-(errors * errors).sum(axis=2), axis=1)[:, ranks, None]
    start = _take(smaller, np.tile(np.minimum(np.arange(M), M - 2), (len(ranks), 1)))
    start.coef[:, :, -1], start.offset[:, :, -1] = coef[:, None], offset[:, None]
    shift = np.zeros(start.offset.shape)
    shift[:, :, -1] = np.take_along_axis(errors, dates, axis=1)
    _shift(start, layout, shift)
    if s.variance:
        start.root[:, :, -1] = width[:, None, None] * np.eye(s.q)
    start.weights[:, :, -1], start.weights[..., -1] = 1 / (M - 1), 0
    weights = 0.98 * start.weights + 0.02 / (M - 1)
    weights[..., -1] = entry[:, None]
    weights[:, :, -1, -1] = 0.02 + 2 * stay**2
    return start._replace(weights=weights / weights.sum(axis=-1, keepdims=True))


def rechain(layout: Layout, peak: Blocks, design: Array) -> Blocks:
    """The same regimes with another transition matrix: peaks often differ only in its zeros."""
    u = _Draws(layout, design)
    start = _take(peak, np.tile(np.arange(layout.M), (len(design), 1)))
    share = u.spare[:, 0, None, None] ** 2
    return start._replace(
        weights=(1 - share) * start.weights + share * _chain(u.stay, u.exits, start.weights.shape)
    )


def without(peak: Blocks, regime: int) -> Blocks:
    """A fit with one regime removed, from which to grow another."""
    rest = _take(peak, np.delete(np.arange(peak.weights.shape[-1]), regime)[None])
    weights = rest.weights + 1e-6
    return rest._replace(weights=weights / weights.sum(axis=-1, keepdims=True))


def duplicate(smaller: Blocks) -> Blocks:
    """The smaller fit itself, with its last regime split in two equal halves."""
    M = smaller.weights.shape[-1] + 1
    same = _take(smaller, np.minimum(np.arange(M), M - 2)[None])
    same.weights[..., -2:] /= 2
    return same


class _Draws:
    """A design's columns by purpose, as (S, M, ...) arrays."""

    def __init__(self, layout: Layout, design: Array) -> None:
        M, (q, C) = layout.M, layout.coef_at.shape[1:]
        self.spare = design[:, -2:]
        u = design[:, :-2].reshape(len(design), -1, M).swapaxes(1, 2).clip(0.01, 0.99)
        bell = np.log(u / (1 - u)) / 1.7  # close to standard normal
        self.stay = 1 - u[..., 0] ** 1.5
        self.mean, self.scale = bell[..., 1 : 1 + q], bell[..., 1 + q : 1 + 2 * q]
        self.exits = u[..., 1 + 2 * q : 1 + 2 * q + M] ** 2
        self.slopes = bell[..., 1 + 2 * q + M :].reshape(len(design), M, q, C - 1)


def _per_regime(layout: Layout) -> int:
    q, C = layout.coef_at.shape[1:]
    return 1 + 2 * q + layout.M + q * (C - 1)


def _take(blocks: Blocks, source: Path) -> Blocks:
    """Copies of (B, 1, ...) blocks in which start s has the regimes source[s]."""
    coef, offset, root = (a[:, 0].take(source, axis=1) for a in blocks[:3])
    weights = blocks.weights[:, 0][:, source[:, :, None], source[:, None, :]]
    return Blocks(coef, offset, root, np.ascontiguousarray(weights))


def _lag_effect(coef: Array, level: Array, lags: int) -> Array:
    """What the lags contribute when the series rests at level (..., q)."""
    return (coef[..., : lags * level.shape[-1]] * np.tile(level, lags)[..., None, :]).sum(axis=-1)


def _chain(stay: Array, exits: Array, shape: tuple[int, ...]) -> Array:
    own = np.eye(shape[-1])
    exits, stay = exits * (1 - own), stay[..., None]
    return np.broadcast_to(stay * own + (1 - stay) * exits / exits.sum(-1, keepdims=True), shape)


def _shift(start: Blocks, layout: Layout, shift: Array) -> None:
    if layout.structure.offsets:
        start.offset[...] += shift
    elif layout.structure.switches[-1]:
        start.coef[..., -1] += shift


def _move(start: Blocks, layout: Layout, u: _Draws, moving: Array) -> None:
    """Disturb, in proportion to their own spread, the regimes where moving (S, M) is 1."""
    s, amount = layout.structure, moving[..., None]
    spread = np.sqrt(s.floor + (start.root * start.root).sum(axis=-1))
    _shift(start, layout, 0.8 * amount * spread * u.mean)
    slopes = np.array(s.switches[:-1]) * 0.5 / np.sqrt(max(sum(s.switches[:-1]), 1))
    start.coef[..., :-1] += amount[..., None] * slopes * u.slopes
    start.root[...] += 0.02 * np.eye(s.q)  # off the floor, where BFGS would stick
    if s.variance:
        common = u.scale[..., :1]
        scale = np.exp(amount * (0.35 * common + 0.15 * u.scale - 0.4))
        start.root[...] *= scale[..., None]
    else:
        start.root[...] *= 0.5 + 0.5 * u.spare[:, 1, None, None, None]
