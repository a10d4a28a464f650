"""Starting points for the linear families, from a table of uniforms and a fit with fewer regimes.

All arrays have two leading axes, (B, S): the series and the start. The kinds are:

scatter : every regime is placed anew, around the one-regime fit
levels  : the regimes' means are spread over the series' own range, and persist
split   : one regime of the smaller fit divides in two
spike   : the smaller fit gains a rare regime, centred on one of its largest errors
cluster : it gains a narrow regime, centred on any error
breaks  : for a forward chain, the sample is cut at random dates, and each piece fitted
"""

from functools import lru_cache

import numpy as np

from regimetest.base.inputs import Array
from regimetest.base.parallel import cached_property
from regimetest.models.linear.batch import Batch
from regimetest.models.linear.layout import Blocks, Layout
from regimetest.models.markov import Path


def design_width(layout: Layout) -> int:
    """The uniforms that one start uses."""
    return layout.M * _per_regime(layout) + 2


def make_starts(
    batch: Batch, layout: Layout, smaller: Blocks, design: Array, local: bool = False
) -> Array:
    """A start for each row of `design`, the kinds in rotation; `smaller` has axes (B, 1).

    With `local`, only the kinds that keep the smaller fit's regimes.
    """
    cycle = np.array([scatter, cluster, levels, spike, split, cluster, scatter, split])
    if local:
        cycle = np.array([split, cluster, split, cluster, split, cluster, spike, cluster])
    if batch.structure.moves == "forward":
        cycle = np.array([breaks, breaks, split, breaks])
    kinds = np.resize(cycle, len(design))
    points = np.empty((len(batch.rows), len(design), layout.size))
    parent = _Parent(batch, smaller)
    for make in dict.fromkeys(kinds):
        own = design[chosen := np.flatnonzero(kinds == make)]
        points[:, chosen] = layout.pack(_suit(make(batch, layout, parent, own), layout, own))
    return points


class _Parent:
    """The fit with a regime fewer, and its errors in its commonest regime."""

    def __init__(self, batch: Batch, blocks: Blocks) -> None:
        self.batch, self.blocks = batch, blocks

    @cached_property
    def usual(self) -> tuple[Array, Array, Array, Path]:
        """That regime's coefficients and offset, its errors, and their dates by falling size."""
        s, rows, blocks = self.batch.structure, self.batch.rows, self.blocks
        regime: Path | int = 0
        if blocks.weights.shape[-1] > 1:
            regime = np.linalg.matrix_power(blocks.weights[:, 0], 16).sum(axis=1).argmax(axis=1)
        coef, offset = (a[np.arange(len(rows)), 0, regime] for a in blocks[:2])
        constant = coef[..., -1] + offset - _lag_effect(coef, offset, s.lags)
        terms, slopes = rows[..., s.q :], coef[..., :-1].swapaxes(1, 2)
        errors = rows[..., : s.q] - (terms * slopes if terms.shape[2] == 1 else terms @ slopes)
        errors -= constant[:, None]
        return coef, offset, errors, np.argsort(-(errors * errors).sum(axis=2), axis=1)


def _suit(start: Blocks, layout: Layout, design: Array) -> Blocks:
    """Adapt starts to the error law and the kind of chain."""
    s, M = layout.structure, layout.M
    if s.student:  # a further regime may explain the tails, in whole or in part
        start = start._replace(df=(start.df * (1 + 4 * (design[:, 0] * 97 % 1) ** 2)).clip(2.5, 30))
    if s.moves == "forward" or layout.allowed.all():
        return start
    # Where a regime stands in the order now matters: by mean, by variance, or anywhere.
    keys = np.array(np.broadcast_to(design[:, : 3 * M : 3] * 89 % 1, start.offset.shape[:-1]))
    if s.moves == "adjacent":
        keys[:, 0::3] = (start.offset + start.coef[..., -1])[:, 0::3, :, 0]
        keys[:, 1::3] = (start.root * start.root).sum(axis=(-1, -2))[:, 1::3]
    order = np.argsort(keys, axis=-1, kind="stable")
    b, i = np.arange(len(order))[:, None], np.arange(order.shape[1])
    coef, offset, root, weights = (a[b[..., None], i[..., None], order] for a in start[:4])
    weights = np.take_along_axis(weights, order[:, :, None], axis=-1) + 0.02
    return Blocks(coef, offset, root, weights, start.df, np.zeros(start.slopes.shape))


def breaks(batch: Batch, layout: Layout, smaller: _Parent, design: Array) -> Blocks:
    """What switches is fitted by least squares, with a slight ridge, on each piece."""
    s, M, n = batch.structure, layout.M, batch.n
    inner = np.sort(design[:, : M - 1] * 83 % 1, axis=1) * (n - 2 * M) + 2 * np.arange(1, M)
    cuts = np.column_stack([np.zeros(len(design)), inner, np.full(len(design), n)]).astype(int)
    lengths = np.diff(cuts, axis=1).clip(1)
    start = _from_linear(batch, len(design), M)
    coef = batch.linear.coef[:, 0].copy()
    if s.offsets:  # the one-regime fit took the shifts for persistence
        coef[..., : s.lags * s.q] *= 0.5
    terms = np.concatenate([batch.rows[..., s.q :], np.ones((len(coef), n, 1))], axis=2)
    own = np.flatnonzero([*s.switches[:-1], s.switches[-1] or s.offsets])
    errors = batch.rows[..., : s.q] - terms @ coef.swapaxes(1, 2)
    both = np.concatenate([terms[..., own], errors], axis=2)
    totals = np.zeros((len(coef), n + 1, both.shape[2], both.shape[2]))
    np.cumsum(both[..., None] * both[..., None, :], axis=1, out=totals[:, 1:])
    sums, k = np.diff(totals[:, cuts.clip(0, n)], axis=2), len(own)
    change = np.linalg.solve(sums[..., :k, :k] + 0.1 * np.eye(k), sums[..., :k, k:])
    left = np.einsum("...ii->...i", sums[..., k:, k:] - sums[..., k:, :k] @ change)
    spread = np.sqrt((left.clip(0) + 1) / (lengths[..., None] + 1))
    start.coef[...] = coef[:, None, None]
    if s.offsets:
        start.offset[...] = 1.3 * change[..., 0, :]
    else:
        start.coef[..., own] += change.swapaxes(-1, -2)
    if s.variance:
        start.root[...] = spread[..., None] * np.eye(s.q)
    leaving = (1 / (lengths + 1))[..., None]
    start.weights[...] = (1 - leaving) * np.eye(M) + leaving * np.eye(M, k=1)
    return start


def scatter(batch: Batch, layout: Layout, smaller: _Parent, design: Array) -> Blocks:
    """Regimes of random mean, variance and persistence."""
    u, s = _draws(layout, design), batch.structure
    start = _from_linear(batch, len(design), layout.M)
    if s.offsets or s.switches[-1]:  # persistent means take over some of the autocorrelation
        kept = np.minimum(1.0, 0.4 + 1.2 * u.spare[:, 0])[:, None, None, None]
        start.coef[..., : s.lags * s.q] *= kept
    _move(start, batch, layout, u, np.ones(u.stay.shape))
    return start._replace(weights=np.broadcast_to(u.chain, start.weights.shape))


def levels(batch: Batch, layout: Layout, smaller: _Parent, design: Array) -> Blocks:
    """For shifts so large and rare that the one-regime fit took them for a near unit root."""
    u, s, M = _draws(layout, design), batch.structure, layout.M
    if not (s.offsets or s.switches[-1]):
        return scatter(batch, layout, smaller, design)
    start = _from_linear(batch, len(design), layout.M)
    y, ranks = batch.rows[..., : s.q], (np.arange(M) + u.exits[..., 0] ** 0.5) * batch.n / M
    if s.q == 1:
        means = np.sort(y, axis=1)[:, ranks.astype(int)]
    else:  # each series ranks the dates in turn
        dates = np.argsort(y, axis=1)[:, ranks.astype(int), np.arange(len(design))[:, None] % s.q]
        means = y[np.arange(len(y))[:, None, None], dates]
    start.coef[..., : s.lags * s.q] *= u.spare[:, 0, None, None, None]
    start.coef[..., -1] = 0
    _shift(start, layout, means if s.offsets else means - _lag_effect(start.coef, means, s.lags))
    return start._replace(weights=np.broadcast_to(u.lasting_chain, start.weights.shape))


def split(batch: Batch, layout: Layout, smaller: _Parent, design: Array) -> Blocks:
    """Two children share a parent's place in the chain, and move apart."""
    u, M = _draws(layout, design), layout.M
    parent = np.arange(len(design)) % (M - 1)
    source = np.column_stack([np.tile(np.arange(M - 1), (len(design), 1)), parent])
    if batch.structure.moves == "forward":
        source.sort(axis=1)
    start, child = _take(smaller.blocks, source), source == parent[:, None]
    _move(start, batch, layout, u, child * 1.0)
    weights = start.weights * np.where(child, 0.5, 1.0)[:, None, :]
    both = child[:, :, None] & child[:, None, :]
    weights *= np.where(both, 2 * np.where(np.eye(M), u.stay[..., None], 1 - u.stay[..., None]), 1)
    return start._replace(weights=0.97 * weights + 0.03 * u.chain)


def spike(batch: Batch, layout: Layout, smaller: _Parent, design: Array) -> Blocks:
    """A rare regime on the largest error, in the next start on the second largest, and so on."""
    u, s = _draws(layout, design), batch.structure
    narrow = s.offsets or s.switches[-1]
    width = 0.1 + 0.9 * u.spare[:, 0] ** 2 if narrow else 1.5 + 3 * u.spare[:, 0]
    ranks, entry = np.arange(len(design)) % batch.n, np.full(len(design), min(2 / batch.n, 0.2))
    return _add(batch, layout, smaller, ranks, width, entry, u.spare[:, 1])


def cluster(batch: Batch, layout: Layout, smaller: _Parent, design: Array) -> Blocks:
    """A narrow regime on any error: it may gather a few dates that nearly coincide."""
    u = _draws(layout, design)
    ranks = (batch.n * u.spare[:, 0] ** 2).astype(int)
    width, entry = 0.05 + 0.4 * u.exits[:, 0, 0], 0.01 + 0.2 * u.exits[:, 0, 1]
    return _add(batch, layout, smaller, ranks, width, entry, u.spare[:, 1])


def _add(
    batch: Batch,
    layout: Layout,
    smaller: _Parent,
    ranks: Path,
    width: Array,
    entry: Array,
    stay: Array,
) -> Blocks:
    """A new last regime, centred on the commonest regime's error of each rank in size."""
    M, s = layout.M, batch.structure
    coef, offset, errors, dates = smaller.usual
    start = _take(smaller.blocks, np.tile(np.minimum(np.arange(M), M - 2), (len(ranks), 1)))
    start.coef[:, :, -1], start.offset[:, :, -1] = coef[:, None], offset[:, None]
    shift = np.zeros(start.offset.shape)
    shift[:, :, -1] = errors[np.arange(len(dates))[:, None], dates[:, ranks]]
    _shift(start, layout, shift)
    start.slopes[..., -1] = start.slopes[..., -1, :] = 0
    if s.variance:
        start.root[:, :, -1] = width[:, None, None] * np.eye(s.q)
    start.weights[:, :, -1], start.weights[..., -1] = 1 / (M - 1), 0
    weights = 0.98 * start.weights + 0.02 / (M - 1)
    weights[..., -1] = entry[:, None]
    weights[:, :, -1, -1] = 0.02 + 2 * stay**2
    return start._replace(weights=weights / weights.sum(axis=-1, keepdims=True))


def rechain(layout: Layout, peak: Blocks, design: Array) -> Blocks:
    """The same regimes with another transition matrix: peaks often differ only in its zeros."""
    u = _draws(layout, design)
    start = _take(peak, np.tile(np.arange(layout.M), (len(design), 1)))
    share = u.spare[:, 0, None, None] ** 2
    return start._replace(weights=(1 - share) * start.weights + share * u.chain)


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


def dormant(smaller: Blocks, variance: bool) -> Blocks:
    """The smaller fit, and a last regime that is never entered and that no penalty touches."""
    same = duplicate(smaller)
    if same.weights.shape[-1] == 2:
        return same._replace(weights=0 * same.weights + np.where(np.eye(2), 1, 1e-12))
    same.weights[..., -2] *= 2
    same.weights[..., -1], same.weights[..., -1, :] = 1e-24, 1e-12
    same.weights[..., -1, -1] = 1
    if variance:
        same.root[..., -1, :, :] = np.eye(same.root.shape[-1])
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
        self.chain = _chain(self.stay, self.exits)
        self.lasting_chain = _chain(1 - 0.2 * (1 - self.stay) ** 2, self.exits)


def _draws(layout: Layout, design: Array) -> _Draws:
    """A test reads the same few rows for every block of series, so those are remembered."""
    return _remembered(layout, design.tobytes()) if design.size < 2000 else _Draws(layout, design)


@lru_cache(maxsize=256)
def _remembered(layout: Layout, design: bytes) -> _Draws:
    return _Draws(layout, np.frombuffer(design).reshape(-1, design_width(layout)))


def _per_regime(layout: Layout) -> int:
    q, C = layout.coef_at.shape[1:]
    return 1 + 2 * q + layout.M + q * (C - 1)


def _take(blocks: Blocks, source: Path) -> Blocks:
    """Copies of (B, 1, ...) blocks in which start s has the regimes source[s]."""
    coef, offset, root = (a[:, 0].take(source, axis=1) for a in blocks[:3])
    weights = blocks.weights[:, 0][:, source[:, :, None], source[:, None, :]]
    slopes = blocks.slopes[:, 0][:, :, source[:, :, None], source[:, None, :]].swapaxes(1, 2)
    df = np.repeat(blocks.df, len(source), axis=1)
    return Blocks(coef, offset, root, np.ascontiguousarray(weights), df, slopes)


def _from_linear(batch: Batch, count: int, M: int) -> Blocks:
    """`count` starts in which every regime is the one-regime fit."""
    return _take(Blocks(*(a[:, None] for a in batch.linear)), np.zeros((count, M), dtype=int))


def _lag_effect(coef: Array, level: Array, lags: int) -> Array:
    """What the lags contribute when the series rests at level (..., q)."""
    return (coef[..., : lags * level.shape[-1]] * np.tile(level, lags)[..., None, :]).sum(axis=-1)


def _chain(stay: Array, exits: Array) -> Array:
    own = np.eye(stay.shape[-1])
    exits, stay = exits * (1 - own), stay[..., None]
    return stay * own + (1 - stay) * exits / exits.sum(-1, keepdims=True)


def _shift(start: Blocks, layout: Layout, shift: Array) -> None:
    if layout.structure.offsets:
        start.offset[...] += shift
    elif layout.structure.switches[-1]:
        start.coef[..., -1] += shift


def _move(start: Blocks, batch: Batch, layout: Layout, u: _Draws, moving: Array) -> None:
    """Disturb, in proportion to their own spread, the regimes where moving (S, M) is 1."""
    s, amount = layout.structure, moving[..., None]
    spread = np.sqrt(s.floor + (start.root * start.root).sum(axis=-1))
    _shift(start, layout, 0.8 * amount * spread * u.mean)
    if any(s.switches[:-1]):
        slopes = np.array(s.switches[:-1]) * 0.5 / np.sqrt(sum(s.switches[:-1]))
        draws = np.moveaxis(u.slopes[..., batch.term_ranks], -2, 0)
        start.coef[..., :-1] += amount[..., None] * slopes * draws
    start.root[...] += 0.02 * np.eye(s.q)  # off the floor, where BFGS would stick
    if s.variance:
        common = u.scale[..., :1]
        scale = np.exp(amount * (0.35 * common + 0.15 * u.scale - 0.4))
        start.root[...] *= scale[..., None]
    else:
        start.root[...] *= 0.5 + 0.5 * u.spare[:, 1, None, None, None]
