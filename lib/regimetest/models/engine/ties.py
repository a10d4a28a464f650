"""Ties: the map from the free numbers that BFGS moves to all of a model's parameters.

A parameter is a number if it is fixed, the same term as its group if it is tied, and otherwise a
smooth function of one free number. Its bounds are turning points of that function, so a maximum on
a bound is an ordinary one.
"""

from collections.abc import Callable, Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np

from regimetest.base.inputs import Array
from regimetest.models.chain import Chain
from regimetest.models.engine.terms import IN_NUMPY, Formula, Number, Term, Terms, least
from regimetest.models.markov import factorise
from regimetest.models.params import Move
from regimetest.models.restrictions import Restrictions

TINY = 1e-100  # keeps a chain irreducible, so that its long run is unique

# Parameters of B series and S starts, in the data's units. "transition" is (B, S, M, M) and "df" is
# (B, S). A field of the equation is (B, S, R, cells), by regime of the chain that moves the cell.
Values = dict[str, Array]
Read = Callable[[Values], Array]
Known = Callable[[Number], Array]


class Free(NamedTuple):
    """A free number."""

    term: Term
    start: Callable[[Values, Known, float], Array]  # at these values, a margin inside its bounds
    information: Callable[[Array], Array | float]  # roughly, in one date, at this value of it


class Ties(Formula):
    """The formula of one model with one number of regimes, for any series of one shape."""

    def __init__(self, restrictions: Restrictions) -> None:
        super().__init__()
        self.restrictions, self.free = restrictions, list[Free]()
        self.givens: dict[int, tuple[str, tuple[int, ...]]] = {}
        self.walls: Number = 0.0  # next to nothing, or NaN where a `require` fails
        self._groups: dict[str, Number] = {}
        self._given: dict[str, Terms] = {}

    def given(self, key: str, *shape: int) -> Number:
        """Terms for constants that differ by series: the emission's ``given[key]``, (B, *shape)."""
        if key not in self._given:
            self._given[key] = terms = np.empty(shape, dtype=object)
            for index in np.ndindex(shape):
                terms[index] = term = self.input()
                self.givens[term.number] = key, index
        return self._given[key][()]

    def require(self, term: Number) -> None:
        """Make a step fail where `term`, of about unit size, is negative or NaN."""
        self.walls += 1e-200 * np.sqrt(term)

    def parameter(
        self,
        name: str,
        link: Callable[[Term], Number],
        start: Callable[[Values, Known, float], Array],
        information: Callable[[Array], Array | float] = lambda x: 1.0,
    ) -> Number:
        """The parameter of this name: ``link(x)`` for a new free x, unless it is restricted."""
        if name in self.restrictions.fixed:
            return self.restrictions.fixed[name]
        leader = self.restrictions.leaders.get(name, name)
        if leader not in self._groups:
            self.free.append(Free(self.input(), start, information))
            self._groups[leader] = link(self.free[-1].term)
        return self._groups[leader]

    def real(self, name: str, read: Read, centre: Number, unit: Number) -> Number:
        """A parameter without bounds. `unit` is a change of ordinary size."""
        return self.parameter(
            name,
            lambda x: centre + unit * x,
            lambda values, known, _: (read(values) - known(centre)) / known(unit),
        )

    def above(self, name: str, read: Read, lower: Number, unit: Number) -> Number:
        """A parameter of `lower` or more, such as a variance."""
        return self.parameter(
            name,
            lambda x: lower + unit * (x * x),
            lambda values, known, margin: np.sqrt(
                np.maximum((read(values) - known(lower)) / known(unit), margin)
            ),
            lambda x: 2 / (x * x + 0.02),
        )

    def between(
        self, name: str, read: Read, lower: Number, upper: Number, reciprocal: bool = False
    ) -> Number:
        """A parameter with two bounds, which may be those of its `reciprocal`."""

        def link(x: Term) -> Number:
            folded = 2.0 * x / (1.0 + x * x)
            value = lower + (upper - lower) * (folded * folded)
            return 1.0 / value if reciprocal else value

        def start(values: Values, known: Known, margin: float) -> Array:
            value = 1 / read(values) if reciprocal else read(values)
            share = ((value - known(lower)) / (known(upper) - known(lower))).clip(
                margin, 1 - margin
            )
            return np.sqrt(share) / (1 + np.sqrt(1 - share))

        return self.parameter(name, link, start, lambda x: 2.0)

    def transitions(self, chain: Chain, regimes: int) -> list[Terms]:
        """The chain's free matrices. Tied moves take their shares first, the others the rest."""
        fixed, leaders, bound = *self.restrictions, chain.least
        self.sizes = chain.factors(regimes)
        factors = [np.full((size, size), float(size == 1), dtype=object) for size in self.sizes]
        moves = [move for move in chain.moves(regimes) if move.upper]
        rows = {at: list(row) for at, row in groupby(moves, lambda move: move.places[0][:2])}
        room = {at: 1 - sum(fixed.get(m.name, bound) for m in row) for at, row in rows.items()}
        values: dict[str, Number] = dict(fixed)
        for leader in (move for move in moves if leaders.get(move.name) == move.name):
            group = [move for move in moves if leaders.get(move.name) == leader.name]
            places, most = [move.places[0][:2] for move in group], 1.0
            for at in places:
                most = least(most, room[at] / places.count(at))
            value = self.between(leader.name, _reader(leader), bound, bound + most) + TINY
            for move, at in zip(group, places, strict=True):
                values[move.name], room[at] = value, room[at] - (value - bound)
        for (c, i), row in rows.items():
            free = [move for move in row if move.name not in values]
            squares = [self._square(move, bound) for move in free] if len(free) > 1 else [1.0]
            scale = room[c, i] / sum(squares)
            values |= {move.name: bound + scale * square for move, square in zip(free, squares)}
            for move in row:
                factors[c][i, move.places[0][2]] = values[move.name]
        return factors

    def _square(self, move: Move, bound: float) -> Number:
        return self.parameter(
            move.name,
            lambda x: x * x + TINY,
            lambda values, _, margin: np.sqrt(np.maximum(_reader(move)(values) - bound, margin)),
            lambda x: 4.0,
        )

    def points(self, given: Mapping[str, Array], values: Values, margin: float) -> Array:
        """The free numbers (B, S, size) that give `values`, as nearly as the ties allow."""
        known, lead = _Known(self, given), values["transition"].shape[:2]
        points = np.empty((*lead, len(self.free)))
        factors = factorise(values["transition"], self.sizes)
        values = values | {f"factor {c}": factor for c, factor in enumerate(factors)}
        with np.errstate(all="ignore"):
            for i, free in enumerate(self.free):
                known.found[free.term.number] = points[..., i] = free.start(values, known, margin)
        return points

    def evaluate(self, given: Mapping[str, Array], points: Array, terms: Terms) -> Array:
        """The values (B, S, ...) of an array of terms, at points (B, S, size or more)."""
        known, values = _Known(self, given), np.empty((*points.shape[:2], *terms.shape))
        known.found |= {free.term.number: points[..., i] for i, free in enumerate(self.free)}
        with np.errstate(all="ignore"):
            for index, term in np.ndenumerate(terms):
                values[:, :, *index] = known(term)
        return values


class _Known:
    """Terms as arrays (B, S), each worked out once."""

    def __init__(self, ties: Ties, given: Mapping[str, Array]) -> None:
        self.steps = ties.steps
        self.found: dict[int, Array | float] = dict(ties.numbers)
        self.found |= {n: given[key][:, None, *index] for n, (key, index) in ties.givens.items()}

    def __call__(self, term: Number) -> Array:
        return self._at(term.number) if isinstance(term, Term) else term

    def _at(self, number: int) -> Array:
        if number not in self.found:
            operation, left, right = self.steps[number]
            self.found[number] = IN_NUMPY[operation](self._at(left), self._at(right))
        return np.asarray(self.found[number])


def _reader(move: Move) -> Read:
    c, i, j, _ = move.places[0]
    return lambda values: values[f"factor {c}"][..., i, j]
