"""The search of a maximised Monte Carlo test: where to look, and how.

A p-value is a step function of the nuisance parameters, so every optimiser is free of
derivatives. Each is a generator that yields points of the cube [-1, 1]^n, whose centre is the
estimate, and is sent their scores. One loop keeps the budget and the early stop for all four.
"""

import itertools
from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from regimetest.base.arguments import check_choice, check_float, check_int
from regimetest.base.inputs import Array

SEARCH_SETS = ("radius", "se", "union")
Proposals = Generator[Array, float, None]


@dataclass(frozen=True)
class Search:
    """Checked settings of a maximised test; `mmc_test` documents them."""

    search: str = "union"
    radius: float = 0.1
    optimizer: str = "swarm"
    budget: int = 100
    stop_above: float | None = None

    def __post_init__(self) -> None:
        check_choice("search", self.search, SEARCH_SETS)
        check_float("radius", self.radius, 0, closed=True)
        check_choice("optimizer", self.optimizer, tuple(OPTIMIZERS))
        check_int("budget", self.budget, 1)
        if self.stop_above is not None:
            check_float("stop_above", self.stop_above, 0, 1)

    def half_widths(self, units: Array, errors: Callable[[], Array]) -> Array:
        """How far each parameter may move: `radius` times its unit, two errors, or the larger.

        A parameter with no standard error moves by the radius.
        """
        fixed = self.radius * units
        if self.search == "radius":
            return fixed
        two = 2 * errors()
        two = np.where(np.isfinite(two), two, fixed)
        return two if self.search == "se" else np.maximum(two, fixed)

    def stops_at(self, pvalue: float) -> bool:
        """Whether the search may end on finding this p-value."""
        return self.stop_above is not None and pvalue > self.stop_above

    def describe(self) -> str:
        """The set and the optimiser, in words."""
        radius, errors = f"a radius of {self.radius:g}", "two standard errors"
        where = {"radius": radius, "se": errors, "union": f"the wider of {radius} and {errors}"}
        return f"{where[self.search]}; optimiser: {self.optimizer}"


@dataclass(frozen=True)
class Maximum:
    """The best point, its p-value and the work done."""

    point: Array
    pvalue: float
    evaluations: int
    stopped_early: bool


def maximize(
    objective: Callable[[Array], tuple[float, float]],
    estimate: Array,
    lower: Array,
    upper: Array,
    settings: Search,
    rng: np.random.Generator,
) -> Maximum:
    """Maximise a p-value over the box from `lower` to `upper`, starting at `estimate`.

    `objective(x)` gives the p-value and a nearness in [0, 1] that guides the search across the
    p-value's flat steps. A NaN p-value marks an inadmissible point.
    """
    best, (pvalue, near) = estimate, objective(estimate)
    top, evaluations = _score(pvalue, near), 1

    def visit(point: Array) -> float:
        nonlocal best, pvalue, top, evaluations
        value, near = objective(point)
        evaluations += 1
        if (score := _score(value, near)) > top:
            best, pvalue, top = point, value, score
        return score

    def finished() -> bool:
        return pvalue >= 1 or settings.stops_at(pvalue)

    cut = explore(visit, finished, top, estimate, lower, upper, settings, rng)
    return Maximum(best, pvalue, evaluations, cut and pvalue < 1)


def explore(
    visit: Callable[[Array], float],
    finished: Callable[[], bool],
    first: float,
    estimate: Array,
    lower: Array,
    upper: Array,
    settings: Search,
    rng: np.random.Generator,
) -> bool:
    """Score the optimiser's points by `visit`, once each. The estimate has scored `first`.

    Gives whether `finished` ended the search before its budget did.
    """
    below, above = np.maximum(estimate - lower, 0), np.maximum(upper - estimate, 0)
    proposals = OPTIMIZERS[settings.optimizer](len(estimate), first, settings.budget - 1, rng)
    seen, score = {estimate.tobytes(): first}, None
    for _ in range(20 * settings.budget if (below + above).any() else 0):
        if len(seen) >= settings.budget:
            break
        if finished():
            return True
        try:
            step = next(proposals) if score is None else proposals.send(score)
        except StopIteration:
            break
        point = estimate + step * np.where(step < 0, below, above)
        if point.tobytes() not in seen:
            seen[point.tobytes()] = visit(point)
        score = seen[point.tobytes()]
    return False


def nearness(statistic: float, draws: Array) -> float:
    """How close the largest draw below a positive `statistic` comes to it, from 0 to 1."""
    return float(np.max(draws[draws < statistic], initial=0) / statistic) if statistic > 0 else 0.0


def _score(pvalue: float, near: float) -> float:
    """The p-value first; nearness is worth less than one draw in a hundred million."""
    return -np.inf if np.isnan(pvalue) else pvalue + 1e-8 * float(np.nan_to_num(near))


def _population(n: int, budget: int, rng: np.random.Generator) -> Array:
    """The centre, then a Latin hypercube that reaches the faces, where maxima tend to lie."""
    size = int(np.clip(np.sqrt(2 * budget), 4, 30))
    spread = rng.permuted(np.tile(np.linspace(-1, 1, size), (n, 1)), axis=1).T
    return np.vstack([np.zeros(n), spread])


def _swarm(n: int, centre: float, budget: int, rng: np.random.Generator) -> Proposals:
    """Particle swarm with Clerc and Kennedy's constriction."""
    position = _population(n, budget, rng)
    velocity = rng.uniform(-0.5, 0.5, position.shape)
    best, scores = position.copy(), np.full(len(position), -np.inf)
    while True:
        for i, point in enumerate(position):
            score = yield point
            if score > scores[i]:
                best[i], scores[i] = point, score
        own, social = 2.05 * rng.random((2, *position.shape))
        pull = own * (best - position) + social * (best[scores.argmax()] - position)
        velocity = 0.7298 * (velocity + pull)
        position = np.clip(position + velocity, -1, 1)


def _annealing(n: int, centre: float, budget: int, rng: np.random.Generator) -> Proposals:
    """Simulated annealing with Cauchy steps; steps and temperature fall over the budget."""
    point, score = np.zeros(n), centre
    for step in itertools.count():
        heat = 0.02 ** min(step / max(budget, 1), 1)
        trial = np.clip(point + heat * rng.standard_cauchy(n) / np.sqrt(n), -1, 1)
        new = yield trial
        if new >= score - 0.01 * heat * rng.exponential():
            point, score = trial, new


def _evolution(n: int, centre: float, budget: int, rng: np.random.Generator) -> Proposals:
    """Differential evolution: the best member plus a difference, crossed with each member."""
    members, scores = _population(n, budget, rng), []
    for member in members:
        scores.append((yield member))
    for i in itertools.cycle(range(len(members))):
        first, second = members[rng.choice(len(members), 2, replace=False)]
        mutant = members[np.argmax(scores)] + rng.uniform(0.5, 1) * (first - second)
        crossed = (rng.random(n) < 0.7) | (np.arange(n) == rng.integers(n))
        trial = np.clip(np.where(crossed, mutant, members[i]), -1, 1)
        score = yield trial
        if score >= scores[i]:
            members[i], scores[i] = trial, score


def _grid(n: int, centre: float, budget: int, rng: np.random.Generator) -> Proposals:
    """The finest even grid within the budget; failing that, the ends of each axis, then corners."""
    side = int(budget ** (1 / n) + 1e-9)
    if side >= 2:
        for point in itertools.product(np.linspace(-1, 1, side), repeat=n):
            yield np.array(point)
        return
    for axis, end in itertools.product(np.eye(n), (-1, 1)):
        yield end * axis
    while True:
        yield rng.choice([-1.0, 1.0], n)


OPTIMIZERS = {"swarm": _swarm, "annealing": _annealing, "evolution": _evolution, "grid": _grid}
