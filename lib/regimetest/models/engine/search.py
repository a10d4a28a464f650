"""The engine's two searches: the tests' fixed one, and the thorough one of `fit`.

Both go up a ladder. A model's starts are made from the fits of those just below it, and each of
these fits, as a point of the larger model, is always a candidate.
"""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from regimetest.models.engine import starts
from regimetest.models.engine.emission import ADD, RECHAIN, REDRAW, SCATTER, SPLIT, Emission
from regimetest.models.engine.problem import Problem
from regimetest.models.engine.ties import Values
from regimetest.models.family import MAX_PEAKS, Estimates, Family
from regimetest.models.multistart import Peaks, Stage, even_design, race
from regimetest.models.params import Params

MAX_STEPS = 400
DISTINCT = 0.01  # peaks whose objectives are nearer than this count as one
MOVES = (SPLIT, REDRAW, ADD, RECHAIN)


class Rung(NamedTuple):
    """A model, and its peaks for each series, best first."""

    problem: Problem
    peaks: Peaks

    def values(self, problem: Problem, rank: int = 0) -> Values:
        """One peak of each series, as values of the same or a larger `problem`."""
        fields = self.problem.fields(self.peaks.points[:, [rank]], for_user=False)
        return starts.embed(problem, fields, self.problem.labels)

    def distinct(self, most: int | None) -> list[int]:
        """The ranks of the first series' best few peaks that differ."""
        falls = np.diff(self.peaks.values[0].clip(-1e300), prepend=np.inf)
        return np.flatnonzero(falls < -DISTINCT)[:most].tolist()


class Search:
    """The fits of one batch, each made once. With `rng`, the thorough search of one series."""

    def __init__(
        self, emission: Emission, count: int | None, rng: np.random.Generator | None = None
    ) -> None:
        self.emission, self.count, self.rng = emission, count, rng
        self.rungs: dict[tuple[object, int], Rung] = {}

    def fit(self, family: Family, regimes: int) -> Rung:
        """The peaks of one model."""
        if (key := (family.model, regimes)) not in self.rungs:
            problem = Problem(family, regimes, self.emission)
            self.rungs[key] = Rung(
                problem, self._grow(problem) if regimes > 1 else self._one(problem)
            )
        return self.rungs[key]

    def _one(self, problem: Problem) -> Peaks:
        first = problem.points(self.emission.first(self.rng is not None))
        return finish(problem, race(problem.ascend, first, [Stage("bfgs", MAX_STEPS, 1, 1e-5)]))

    def _grow(self, problem: Problem) -> Peaks:
        family, rng, found = problem.family, self.rng, []
        below = [self.fit(*smaller) for smaller in family.smaller(problem.regimes, bool(rng))]
        one = next(rung for rung in self.rungs.values()).values(problem)
        usual = int(np.clip(4e6 / problem.program.work, 64, 512))
        count = self.count or (usual if rng else self.emission.count(problem.regimes))
        every = [(c, r) for c, size in enumerate(problem.sizes) if size > 1 for r in range(size)]
        for rung in below:
            grown = [(c, r) for c, r in every if r >= rung.problem.sizes[c]]
            kinds = self.emission.kinds if grown else (RECHAIN, REDRAW, RECHAIN, SCATTER)
            for rank in rung.distinct(3) if rng else [0]:
                share, base = (
                    -(-count // len(below) // (4 if rank else 1)),
                    rung.values(problem, rank),
                )
                found.append(self._race(problem, base, one, share, kinds, grown or every))
            found.append(problem.ascend(problem.points(rung.values(problem), 0.0), _BRIEF))
        if guess := starts.embed_params(problem, self.emission.guess(family, problem.regimes)):
            found.append(ascend_from(problem, guess))
        peaks = reduce(Peaks.join, found)
        if not rng:
            return finish(problem, peaks.best(2, DISTINCT))
        peaks = problem.ascend(peaks.best(count, DISTINCT).points, _LONG).join(peaks)
        for _ in range(10):
            rung, before = Rung(problem, peaks), peaks.values[0, 0]
            for rank in rung.distinct(3):
                near = self._race(
                    problem, rung.values(problem, rank), one, count // 3, MOVES, every
                )
                peaks = peaks.join(problem.ascend(near.points, _LONG))
            if not peaks.values[0, 0] > before + 1e-4:
                break
        return finish(problem, peaks.best(1)).join(peaks)

    def _race(
        self,
        problem: Problem,
        base: Values,
        one: Values,
        count: int,
        kinds: Sequence[str],
        targets: Sequence[tuple[int, int]],
    ) -> Peaks:
        shape = max(count, 1), starts.design_width(problem)
        design = self.rng.random(shape) if self.rng else even_design(*shape)
        with np.errstate(all="ignore"):
            points = problem.points(starts.around(problem, base, one, design, kinds, targets))
        return race(problem.ascend, points, self.emission.stages(len(design)))


_BRIEF, _LONG = Stage("bfgs", 20, 1), Stage("bfgs", 5 * MAX_STEPS, 1)


def search(
    emission: Emission, regimes: int, nested: Sequence[Params | None] | None = None
) -> Estimates:
    """See `Family.search`."""
    family = emission.family
    ladder, sizes = Search(emission, family.model.n_starts), range(1, regimes + 1)
    rungs = {M: ladder.fit(family, M) for M in ([regimes] if family.chain.names else sizes)}
    found = as_estimates(rungs, regimes)
    return improve(found, emission, nested) if nested else found


def improve(found: Estimates, emission: Emission, nested: Sequence[Params | None]) -> Estimates:
    """`found`, or where it is higher the ascent from each series' fit of a smaller model."""
    regimes = found.objective.shape[1]
    problem = Problem(emission.family, regimes, emission)
    if (values := starts.embed_params(problem, nested)) is None:
        return found
    own = as_estimates({regimes: Rung(problem, ascend_from(problem, values, False))}, regimes)
    higher = own.objective > found.objective + 1e-7
    return Estimates(
        np.where(higher, own.objective, found.objective),
        np.where(higher, own.converged, found.converged),
        lambda b, M: (own if higher[b, M - 1] else found).params(b, M),
    )


def estimate(
    emission: Emission,
    regimes: int,
    given: Sequence[Params],
    count: int | None,
    rng: np.random.Generator,
) -> list[tuple[Params, bool]]:
    """See `Family.estimate`."""
    family, ladder = emission.family, Search(emission, count, rng)
    if not np.isfinite(emission.jacobian[0]):
        raise ValueError("The data are too large or too nearly collinear to fit. Rescale them.")
    problem = Problem(family, regimes, emission)
    found = [] if count == 0 else [ladder.fit(family, regimes).peaks]
    for values in filter(None, (starts.embed_params(problem, [params]) for params in given)):
        found.append(ascend_from(problem, values, False))
    rung = Rung(problem, reduce(Peaks.join, found))
    _, (objectives,), (converged,) = rung.peaks
    if not np.isfinite(objectives[0]):
        raise ValueError(
            "The likelihood is zero at every start. Look for a value in start or fixed that is far "
            "from the data, or that leaves no valid parameters."
        )
    # A smaller model's fit, with a regime that does nothing, is no peak of this one.
    smaller = np.array([r.peaks.values[0, 0] for r in ladder.rungs.values()][:-1])
    ranks = [
        rank
        for rank in rung.distinct(None)
        if not rank or (converged[rank] and (abs(smaller - objectives[rank]) > 1e-5).all())
    ][: MAX_PEAKS + 1]
    params = _reader(rung, ranks)
    return [(params(0, place), bool(converged[rank])) for place, rank in enumerate(ranks)]


def as_estimates(rungs: dict[int, Rung], regimes: int) -> Estimates:
    """The best peak of each series, for each number of regimes in `rungs`."""
    jacobian = rungs[regimes].problem.emission.jacobian
    objective = np.full((len(jacobian), regimes), np.nan)
    converged = np.zeros(objective.shape, dtype=bool)
    for M, (_, peaks) in rungs.items():
        objective[:, M - 1], converged[:, M - 1] = (
            peaks.values[:, 0] + jacobian,
            peaks.converged[:, 0],
        )
    readers = {M: _reader(rung, [0]) for M, rung in rungs.items()}
    return Estimates(objective, converged, lambda b, M: readers[M](b, 0))


def finish(problem: Problem, peaks: Peaks) -> Peaks:
    """The best end of each series. It ascends again with a fresh curvature, in case it stalled."""
    best = problem.ascend(peaks.points, Stage("bfgs", MAX_STEPS, 1)).best(1)
    points = best.points[..., : len(problem.ties.free)]
    with np.errstate(all="ignore"):
        metric = problem.emission.metric(problem, points).reshape(*points.shape[:2], -1)
    return problem.ascend(np.concatenate([points, metric], axis=2), Stage("bfgs", MAX_STEPS, 1))


def ascend_from(problem: Problem, values: Values, any_order: bool = True) -> Peaks:
    """The best end from `values` (B, 1), and from just inside any bound that they lie on."""
    if any_order and not starts.is_exchangeable(problem):
        values = starts.relabel(problem, values, starts.orders(problem))
    points = np.hstack([problem.points(values, margin) for margin in (0.0, 1e-3)])
    return finish(problem, race(problem.ascend, points, [Stage("bfgs", 20, 2, 1e-3)]))


def numbered(problem: Problem, fields: Values) -> Params:
    """A point's `fields` as parameters, as nearly in order as the chain and restrictions allow."""
    family, emission, R = problem.family, problem.emission, problem.sizes.max()
    wanted = np.tile(np.arange(R)[:, None], len(problem.sizes))
    for c, size in enumerate(problem.sizes):
        rows = np.unique(problem.labels[:, c], return_index=True)[1]
        ranking = emission.ranking(
            {name: fields[name][rows] for name in problem.equation.fields}, c
        )
        wanted[:size, c] = family.chain.each.numbering(ranking)
    ways = wanted[None]
    if problem.ties.restrictions.names:
        ways = starts.orders(problem, 720)
        ways = ways[np.argsort(np.abs(ways - wanted).sum(axis=(1, 2)), kind="stable")]
    allowed, named = (
        family.chain.allowed(problem.regimes),
        family.named(problem.regimes, emission.q, emission.k),
    )
    for order in starts.joint_order(problem, ways):
        moves = np.ix_(order, order)
        if (allowed[moves] == allowed).all():
            moved = {name: fields[name][order] for name in problem.equation.fields}
            params = emission.to_params(
                fields | moved | {"transition": fields["transition"][moves]}
            )
            if len(ways) == 1 or not problem.ties.restrictions.broken(named, params):
                return params
    return emission.to_params(fields)


def _reader(rung: Rung, ranks: Sequence[int]) -> Callable[[int, int], Params]:
    """A function from a series, and a place among `ranks`, to its parameters."""
    fields = cache(lambda: rung.problem.fields(rung.peaks.points[:, list(ranks)]))
    return lambda b, s: numbered(rung.problem, {name: a[b, s] for name, a in fields().items()})
