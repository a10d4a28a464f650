"""Starts for the engine: a smaller fit as a point of a larger model, and points around it."""

from collections.abc import Sequence
from itertools import islice, permutations, product

import numpy as np

from regimetest.base.inputs import Array
from regimetest.models.engine.emission import (
    ADD,
    ANEW,
    MOVED,
    RARE,
    RECHAIN,
    REDRAW,
    SCATTER,
    SPLIT,
)
from regimetest.models.engine.problem import Problem
from regimetest.models.engine.ties import Values
from regimetest.models.markov import Path, kronecker, lump
from regimetest.models.params import Params


def embed(problem: Problem, fields: Values, labels: Path) -> Values:
    """Another model's `fields` (B, S, ...), whose regimes have these `labels` (M, chains) here.

    A regime that it lacks copies the last that it has, and is never entered.
    """
    values = {"df": fields.get("df", np.full(fields["transition"].shape[:2], np.inf))}
    regimes = np.minimum(np.arange(problem.sizes.max())[:, None], labels.max(axis=0))
    source = np.column_stack([(labels == regimes[:, None]).argmax(axis=1), 0 * regimes[:, 0]])
    for name in problem.equation.fields:
        owners = problem.owners(name)
        values[name] = fields[name][:, :, source[:, owners], np.arange(len(owners))]
    sizes, transition = problem.family.chain.factors(problem.regimes), fields["transition"]
    if len(sizes) < labels.shape[1]:
        labels = (labels[:, None] == problem.labels).all(axis=2).argmax(axis=1)[:, None]
    shares, factors = np.linalg.matrix_power(transition, 64).mean(axis=2), []
    for own, size in zip(labels.T, sizes, strict=True):
        factor, absent = lump(transition, own, size, shares), ~np.isin(np.arange(size), own)
        factor[..., absent], factor[..., absent, :] = 1e-24, 1e-12
        factors.append(factor + np.diag(absent))
    return values | {"transition": kronecker(factors)}


def embed_params(problem: Problem, many: Sequence[Params | None]) -> Values | None:
    """`embed` for one set of parameters a series, as far as the model can express them."""
    rows = [_embed_one(problem, params, row) for row, params in enumerate(many)]
    if (some := next((row for row in rows if row), None)) is None:
        return None
    return {
        name: np.concatenate([row[name] if row else np.nan * some[name] for row in rows])
        for name in some
    }


def _embed_one(problem: Problem, params: Params | None, row: int) -> Values | None:
    if params is None or params.regimes > problem.regimes:
        return None
    if (own := problem.emission.from_params(params)) is None:
        return None
    fields = own | {"transition": params.transition, "df": np.array(params.df or np.inf)}
    fields = {name: cells[None, None] for name, cells in fields.items()}
    labels = problem.labels[: params.regimes].copy()
    smaller = params.regimes < problem.regimes
    fields = problem.emission.rearranged(
        fields, labels[:, :1] if smaller else labels, np.array([row]), False
    )
    if smaller and labels.shape[1] > 1:
        for c in range(labels.shape[1]):  # regimes that differ in what this chain moves
            cells = np.hstack([fields[name][0, 0][:, problem.owners(name) == c] for name in own])
            rows = [tuple(row) for row in cells]
            labels[:, c] = [list(dict.fromkeys(rows)).index(row) for row in rows]
        labels = np.minimum(labels, problem.sizes - 1)
    return embed(problem, fields, labels)


def design_width(problem: Problem) -> int:
    """The uniforms that one start uses."""
    R, chains = problem.sizes.max(), len(problem.sizes)
    return int(R * (problem.emission.width + chains * (R + 2)) + 2)


def around(
    problem: Problem,
    base: Values,
    one: Values,
    design: Array,
    kinds: Sequence[str],
    targets: Sequence[tuple[int, int]],
) -> Values:
    """A start for each row of uniforms, from `base` and the one-regime fit, with axes (B, 1).

    The `kinds`, and the `targets` (chain, regime) that they replace, take turns.
    """
    S, R, C = len(design), problem.sizes.max(), len(problem.sizes)
    spare, by_regime = design[:, :2], design[:, 2:].reshape(S, -1, R).swapaxes(1, 2)
    own, uniforms = np.split(by_regime, [problem.emission.width], axis=2)
    uniforms, turn = uniforms.reshape(S, R, C, R + 2), np.arange(S) // len(kinds)
    kind, (chain, new) = np.resize(kinds, S), np.array(targets)[turn % len(targets)].T
    parent = (new + 1 + turn // len(targets) % (problem.sizes[chain] - 1)) % problem.sizes[chain]

    # Axes (S, R, C + 1); the last column is for what does not switch.
    shared = problem.regimes == R and C > 1
    aimed = ((np.arange(C + 1) == chain[:, None]) | shared & (np.arange(C + 1) < C))[:, None]
    is_new, is_parent = ((np.arange(R) == r[:, None])[..., None] & aimed for r in (new, parent))
    split, add, redraw, scatter = (kind[:, None, None] == k for k in (SPLIT, ADD, REDRAW, SCATTER))
    source = np.where(is_new & (split | add), parent[:, None, None], np.arange(R)[:, None])
    what = np.select(
        [split & (is_new | is_parent), add & is_new, scatter | redraw & aimed], [MOVED, RARE, ANEW]
    )
    values, moves = {}, {}
    for name in problem.equation.fields:
        owners = problem.owners(name)
        kept = base[name][:, 0, source[..., owners], np.arange(len(owners))]
        moves[name] = what[..., owners]
        values[name] = np.where(moves[name] == ANEW, one[name][:, :, :1], kept)
    # A further regime may explain the tails, in whole or in part.
    values["df"] = (base["df"] * (1 + 4 * spare[:, 0] ** 2)).clip(2.5, 30)

    factors = []
    for c, size in enumerate(problem.sizes):
        kept = lump(base["transition"][:, 0], problem.labels[:, c], size)
        at = np.s_[:, :size, c]
        factors.append(_moves(problem, kept, source[at], what[at], uniforms[at], spare[:, 1], kind))
    joint = factors[int(problem.sizes.argmax())] if shared else kronecker(factors)
    weight = np.where(kind == RECHAIN, 0.02 + 0.6 * spare[:, 1] ** 2, 1.0)[:, None, None]
    values["transition"] = weight * joint + (1 - weight) * base["transition"]
    values = problem.emission.disturb(problem, values, moves, own)
    if is_exchangeable(problem):
        return values
    keys = np.where(np.arange(R)[:, None] < problem.sizes, uniforms[..., -1], 2.0)
    keys = np.where((turn % 4 == 0)[:, None, None], np.arange(R)[:, None], keys)
    return relabel(problem, values, np.argsort(keys, axis=1, kind="stable"))


def _moves(
    problem: Problem,
    kept: Array,
    source: Path,
    what: Path,
    uniforms: Array,
    spare: Array,
    kind: Array,
) -> Array:
    """One chain's matrices (B, S, m, m), from its matrix in the base, `kept` (B, m, m)."""
    m, n = source.shape[1], problem.emission.used.sum()
    if m == 1:
        return kept[:, None] + 0 * spare[:, None, None]
    stay, eye = 1 - 0.95 * uniforms[..., :1].clip(0.05) ** 2, np.eye(m)
    exits = (uniforms[..., 1 : m + 1] ** 2 + 0.01) * (1 - eye)
    drawn = stay * eye + (1 - stay) * exits / exits.sum(axis=2, keepdims=True)
    if problem.family.chain.held:
        return (1 - m / n) * eye + m / n * np.eye(m, k=1) + 0 * kept[:, None] * drawn
    matrix = kept[:, source[:, :, None], source[:, None]] + 1e-3
    children, rare = what == MOVED, (what == RARE)[:, None]
    both = children[:, :, None] & children[:, None]
    matrix *= np.where(both, np.where(eye, stay, 1 - stay), np.where(children[:, None], 0.5, 1))
    entry = (2 / n + 0.1 * spare**3)[:, None, None]
    matrix = np.where(rare, np.where(eye, 0.02 + 2 * stay**4, entry), matrix)
    matrix /= matrix.sum(axis=3, keepdims=True)
    share = np.where((what == ANEW).all(axis=1) | (kind == RECHAIN), 1.0, problem.emission.blur)
    return share[:, None, None] * drawn + (1 - share[:, None, None]) * matrix


def is_exchangeable(problem: Problem) -> bool:
    """Whether the regimes' numbers make no difference to the model."""
    free = problem.family.chain.allowed(problem.regimes).all()
    return bool(free and not problem.ties.restrictions.names)


def orders(problem: Problem, most: int = 24) -> Path:
    """Ways (S, R, chains) to number each chain's regimes, the present one first."""
    R, shared = problem.sizes.max(), problem.regimes == problem.sizes.max()
    each = [[(*p, *range(size, R)) for p in permutations(range(size))] for size in problem.sizes]
    if shared:
        ways = ([p if size > 1 else range(R) for size in problem.sizes] for p in max(each, key=len))
        return np.array(list(islice(ways, most))).swapaxes(1, 2)
    return np.array(list(islice(product(*each), most))).swapaxes(1, 2)


def joint_order(problem: Problem, order: Path) -> Path:
    """The joint regimes (S, M), in the order that `order` (S, R, chains) gives each chain's own."""
    wanted = order[:, problem.labels, np.arange(len(problem.sizes))]
    if problem.regimes == problem.sizes.max():
        return wanted[..., problem.sizes.argmax()]
    return (wanted[:, :, None] == problem.labels).all(axis=3).argmax(axis=2)


def relabel(problem: Problem, values: Values, order: Path) -> Values:
    """`values` with axes (B, S or 1), with the regimes of start s in `order` (S, R, chains)."""
    if problem.regimes == problem.sizes.max():
        order = order[..., [problem.sizes.argmax()] * len(problem.sizes)]
    start = np.minimum(np.arange(len(order)), values["transition"].shape[1] - 1)[:, None, None]
    joint, order = joint_order(problem, order), np.dstack([order, 0 * order[..., 0]])
    moved = {
        "df": values["df"][:, start[:, 0, 0]],
        "transition": values["transition"][:, start, joint[:, :, None], joint[:, None]],
    }
    for name in problem.equation.fields:
        owners = problem.owners(name)
        moved[name] = values[name][:, start, order[..., owners], np.arange(len(owners))]
    if problem.family.chain.held:
        moved["transition"] = values["transition"][:, start[:, 0, 0]]
    return moved
