"""One model with one number of regimes on a batch of series: the bridge to the driver."""

from functools import lru_cache
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from regimetest.base.inputs import Array
from regimetest.base.parallel import cached_property, call_kernel, share
from regimetest.kernels.engine import CHAIN, NORMAL, STUDENT, TRACED, Plan, maximise
from regimetest.kernels.engine_smoother import STATES, smoother_address, smoother_rows
from regimetest.kernels.engine_terms import COPY
from regimetest.kernels.lanes import WIDTH, aligned_rows
from regimetest.kernels.quasi_newton import ascent_rows, make_queue
from regimetest.models.engine.emission import Emission, Equation
from regimetest.models.engine.terms import INPUT, Number, Term, Terms, log_gamma, long_run
from regimetest.models.engine.ties import TINY, Ties, Values
from regimetest.models.laws import Law, StudentT
from regimetest.models.markov import Path, kronecker
from regimetest.models.multistart import Peaks, Stage

if TYPE_CHECKING:
    from regimetest.models.family import Family

TOLERANCE = 1e-9  # of the log-likelihood, for up to 1,000 dates
MARGIN = 1e-4  # how far inside its bounds a start is put: BFGS would stick on them
CALL_WORK = 1e8  # rows touched in one kernel call: Ctrl-C is heard between calls


class Program:
    """The whole objective, written out for the driver. It suits any batch of one shape."""

    def __init__(self, family: "Family", regimes: int, emission: Emission) -> None:
        self.ties = ties = Ties(family.restrictions(regimes, emission.q, emission.k))
        law, factors, df = family.law, ties.transitions(family.chain, regimes), np.inf
        if law.count:
            bounds = 1 / law.most, 1 / law.least
            df = ties.between("df", lambda values: values["df"], *bounds, reciprocal=True)
        self.equation = equation = emission.equation(family, ties, factors, df)
        transition, square = kronecker(factors), ties.input()
        self.fields = {**equation.fields, "transition": transition}
        if law.count:
            self.fields["df"] = np.array(df, dtype=object)
        kind, constant, power, spread, log_density = _law_terms(law, df, square, emission.q)
        self.graph, first = _graph(transition, equation, bool(family.chain.held))
        extra = ties.walls + equation.penalty + int(emission.used.sum()) * constant
        results = [extra, power, spread, *transition.flat, *first, *equation.parameters]
        self.steps, self.constants, rows, own = _write(ties, results, square, log_density)
        free, given = len(results), rows["given"]
        n, D = len(emission.used), max(equation.densities.values(), default=regimes - 1) + 1
        data = given + len(self.constants)
        self.plan = Plan(
            n=n,
            D=D,
            law=kind,
            steps=len(self.steps) - own,
            law_steps=len(self.steps),
            parameters=CHAIN + regimes**2 + len(first),
            free=free,
            square=rows["square"],
            log_density=rows["log_density"],
            given=given,
            data=data,
            end=data + emission.data.shape[1],
            emission_rows=equation.rows,
            emission=equation.address,
            smoother=smoother_address(regimes, bool(equation.densities)),
        )
        smoother = smoother_rows(regimes, int(self.graph[STATES]), n)
        self.rows = self.plan.end + data + 4 * n * D + equation.rows + smoother
        self.rows += ascent_rows(len(ties.free))
        self.work = self.rows + n * max(len(first), regimes**2) // 2


class Problem:
    """A `Program` on a batch. A point is the free numbers and then BFGS's inverse curvature."""

    def __init__(self, family: "Family", regimes: int, emission: Emission) -> None:
        self.family, self.regimes, self.emission = family, regimes, emission
        key = regimes, emission.q, emission.k, len(emission.used), int(emission.used.sum())
        kept = _kept(family.model, family.law, key)
        if not kept:
            kept.append(Program(family, regimes, emission))
        self.program = kept[0]
        self.ties, self.equation = self.program.ties, self.program.equation
        self.labels = family.chain.labels(regimes)
        self.sizes = self.labels.max(axis=0) + 1

    def owners(self, field: str) -> Path:
        """The chain that moves each cell of a field of the equation; -1 for none."""
        cells = self.equation.fields[field].shape[1]
        return self.equation.owners.get(field, np.zeros(cells, dtype=np.int64))

    def points(self, values: Values, margin: float = MARGIN) -> Array:
        """Starts (B, S, size + size ** 2) at `values`, at least `margin` inside the bounds."""
        points = self.ties.points(self.emission.given, values, margin)
        with np.errstate(all="ignore"):
            metric = self.emission.metric(self, points)
        return np.concatenate([points, metric.reshape(*points.shape[:2], -1)], axis=2)

    def evaluate(self, points: Array, terms: Terms) -> Array:
        """The values (B, S, ...) of an array of terms."""
        return self.ties.evaluate(self.emission.given, points, terms)

    def fields(self, points: Array, for_user: bool = True) -> Values:
        """All the parameters at `points`, by joint regime: the equation's are (B, S, M, cells)."""
        own = {name: self.evaluate(points, terms) for name, terms in self.program.fields.items()}
        rows = np.arange(len(points))
        return self.emission.rearranged(own, self.labels, rows, True) if for_user else own

    def ascend(self, starts: Array, stage: Stage) -> Peaks:
        """Run `stage` of BFGS. The peaks' values leave out the emission's `jacobian`."""
        (count, each, _), size, program = starts.shape, len(self.ties.free), self.program
        flat, series = starts.reshape(count * each, -1), np.arange(count).repeat(each)
        points, metrics = flat[:, :size].copy(), flat[:, size:].copy()
        flags = np.zeros((2, len(flat)), dtype=bool)
        values = np.empty(len(flat))
        jobs = series, points, metrics, values, *flags
        steps = int(np.clip(CALL_WORK / program.work, 4, stage.steps))
        per_call = WIDTH * max(1, int(CALL_WORK / program.work / min(steps, 60)))
        settings = (
            steps,
            max(stage.gain, TOLERANCE) * max(1.0, program.plan.n / 1000),
            program.plan,
            program.steps,
            program.graph,
            np.array(self.equation.shape, dtype=np.int64),
        )
        used, left = self.emission.used.astype(np.int64), np.arange(len(flat))

        def climb(part: slice) -> None:
            some = [a[left[part]] for a in jobs]
            memory = aligned_rows(program.rows), make_queue()
            arguments = self._source, used, *some, *settings, *memory
            call_kernel(maximise, arguments, long=program.work > CALL_WORK)
            for whole, ends in zip(jobs, some, strict=True):
                whole[left[part]] = ends

        for _ in range(-(-stage.steps // steps)):
            share(climb, len(left), per_call)
            left = left[flags[1, left]]
        ends = np.hstack([points, metrics]).reshape(starts.shape)
        return Peaks(ends, values.reshape(count, each), flags[0].reshape(count, each))

    @cached_property
    def _source(self) -> Array:
        """Each series' constants, and then its data."""
        constants, given = self.program.constants, self.emission.given
        source = np.empty((len(self.emission.data), len(constants) + self.emission.data.shape[1]))
        for column, number in enumerate(constants):
            key, index = self.ties.givens.get(number, ("", ()))
            source[:, column] = (
                given[key][np.index_exp[:] + index] if key else self.ties.numbers[number]
            )
        source[:, len(constants) :] = self.emission.data
        return source


@lru_cache(maxsize=64)
def _kept(*key: object) -> list[Program]:
    """A place for a model's program, which takes longer to write than a short fit to run."""
    return []


def _law_terms(
    law: Law, df: Number, square: Term, q: int
) -> tuple[int, Number, Number, Number, Number]:
    """The law's kind and constant, a t law's power and spread, and any other's log density."""
    if type(law).log_density is Law.log_density:
        return NORMAL, -0.5 * q * np.log(2 * np.pi), 1.0, 1.0, square
    if type(law).log_density is StudentT.log_density:
        power, spread = 0.5 * (df + q), 1.0 / (df - 2.0)
        constant = log_gamma(power) - log_gamma(0.5 * df) + 0.5 * q * np.log(spread / np.pi)
        return STUDENT, constant, power, spread, square
    try:
        return TRACED, 0.0, 1.0, 1.0, law.log_density(SimpleNamespace(df=df), square, q)  # type: ignore[arg-type]
    except (TypeError, AttributeError) as error:
        raise ValueError(
            f"{type(law).__name__}.log_density cannot be maximised ({error}). On `squares` and df "
            "it may use only arithmetic and numpy's sqrt, log, log1p, exp and abs."
        ) from None


def _graph(transition: Terms, equation: Equation, held: bool) -> tuple[Path, list[Number]]:
    """The smoother's `graph`, and the chance of each of its edges at the first date."""
    M, densities, alike = len(transition), equation.densities, equation.alike
    first = {(m,): float(m == 0) for m in range(M)}
    if not held:
        first = {(m,): share for m, share in enumerate(long_run(transition + TINY))}
    if not densities:
        return np.array([M, 0, M * M]), list(first.values())
    depth = len(next(iter(densities))) - 1  # a state is all of a sequence but its newest regime

    def after(sequence: tuple[int, ...]) -> tuple[int, ...]:
        return (sequence[0], *(alike[m] for m in sequence[1:]))[:depth]

    chances = {after((m,) * depth): share for (m,), share in first.items()}
    for _ in range(0 if held else depth - 1):
        before, chances = chances, {}
        for (state, chance), m in ((pair, m) for pair in before.items() for m in range(M)):
            reached = after((m, *state))
            chances[reached] = chances.get(reached, 0.0) + chance * transition[state[0], m]
    states = {state: s for s, state in enumerate(dict.fromkeys(s[1:] for s in densities))}
    graph, starts = [len(densities), len(states), M * M], []
    for (m, *past), density in densities.items():
        graph += [states[(*past,)], states[after((m, *past))], past[0] * M + m, density]
        move = float(m == 0) if held else transition[past[0], m]
        starts.append(chances.get((*past,), 0.0) * move)
    return np.array(graph), starts


def _write(
    ties: Ties, results: list[Number], square: Term, log_density: Term
) -> tuple[Path, list[int], dict[str, int], int]:
    """The driver's steps, the constants that they read, some rows, and the law's count of steps.

    The rows of values are: the results, the free numbers, a square, the steps, the constants.
    """
    terms = [ties.term(result) for result in results]
    needed, late = ties.needed_for([*terms, log_density]), {square.number}
    made = [n for n in needed if ties.steps[n].operation != INPUT]
    for number in made:
        if late.intersection(ties.steps[number][1:]):
            late.add(number)
    constants = [n for n in needed if n in ties.givens or n in ties.numbers]
    order = [*(free.term.number for free in ties.free), square.number, *made, *constants]
    row = {number: len(results) + place for place, number in enumerate(order)}
    steps = {n: (op, row[n], row[a], row[b]) for n in made for op, a, b in [ties.steps[n]]}
    program = [step for number, step in steps.items() if number not in late]
    program += [(COPY, place, row[t.number], row[t.number]) for place, t in enumerate(terms)]
    program += [step for number, step in steps.items() if number in late]
    rows = {
        "square": row[square.number],
        "log_density": row[log_density.number],
        "given": len(results) + len(order) - len(constants),
    }
    return np.array(program, dtype=np.int64), constants, rows, len(late) - 1
