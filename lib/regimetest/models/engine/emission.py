"""What a family tells the engine: its data, its equation, and how to start a search."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from regimetest.base.inputs import Array
from regimetest.models.engine.terms import Number, Terms
from regimetest.models.engine.ties import Ties, Values
from regimetest.models.markov import Path
from regimetest.models.multistart import Stage
from regimetest.models.params import Params

if TYPE_CHECKING:
    from regimetest.models.engine.problem import Problem
    from regimetest.models.family import Family

STILL, MOVED, RARE, ANEW = range(4)  # what a start does to a regime

# What a start does to the point that it begins from, whose regime r of chain c it replaces.
SPLIT = "another regime divides in two"
ADD = "a rare regime takes its place"
REDRAW = "that whole chain is drawn anew"
SCATTER = "everything is drawn anew"
RECHAIN = "only the transition probabilities change"


@dataclass(frozen=True)
class Equation:
    """A family's equation with M regimes, as terms. `kernels/engine.py` describes its callback."""

    fields: Mapping[str, Terms]  # its parameters, (M, cells) each
    parameters: Sequence[Number]  # what the callback reads
    address: int
    rows: int  # of the callback's `work`
    shape: Sequence[int] = ()
    penalty: Number = 0.0
    # The chain that moves each cell of a field, or -1 for none. By default it is the first.
    owners: Mapping[str, Path] = field(default_factory=dict)
    # If past regimes matter: each of `sequences(alike, depth)`, and the number of its density.
    alike: Sequence[int] = ()
    densities: Mapping[tuple[int, ...], int] = field(default_factory=dict)
    extras: Mapping[str, Terms] = field(default_factory=dict)  # for the emission's own use


def sequences(alike: Sequence[int], depth: int) -> list[tuple[int, ...]]:
    """The sequences of depth + 1 regimes, newest first, that the filter must tell apart.

    Two dates back or more, regime m has the same effect as regime ``alike[m]``.
    """
    regimes = range(len(alike))
    return list(product(regimes, regimes, *[sorted(set(alike))] * (depth - 1)))


class Emission(ABC):
    """B series of one shape, as the engine sees them. Each row must depend on its own series alone.

    It serves every model on the way to `family`'s, so its methods are told which is meant.
    """

    family: "Family"
    q = 1  # series in a shock
    k = 0  # regressors
    data: Array  # (B, any): what the callback reads
    used: NDArray[np.bool_]  # (n,): the dates in the likelihood
    given: Mapping[str, Array]  # (B, ...) each: see `Ties.given`
    jacobian: Array  # (B,): what the callback's scaling leaves out; NaN where a series failed
    width: int  # the uniforms that `disturb` uses for a regime
    kinds: Sequence[str] = (SPLIT, REDRAW, SCATTER, ADD)  # of the starts that add a regime
    blur = 0.03  # the weight of a random transition matrix in a start that keeps most of a chain

    @abstractmethod
    def equation(self, family: Any, ties: Ties, factors: Sequence[Terms], df: Number) -> Equation:
        """The equation, given the chain's free matrices and any df. It may not read the data."""

    @abstractmethod
    def first(self, thorough: bool) -> Values:
        """Starts with one regime."""

    @abstractmethod
    def disturb(
        self, problem: "Problem", values: Values, moves: Mapping[str, Path], design: Array
    ) -> Values:
        """Starts near `values`, from uniforms (S, R, width).

        ``moves[field]`` (S, R, cells) says which cells are STILL, MOVED a little, of a RARE new
        regime, or drawn ANEW; those last hold the one-regime fit.
        """

    @abstractmethod
    def to_params(self, fields: Mapping[str, Array]) -> Params:
        """From one series' fields (M, cells), "transition", and "df" if the law has one."""

    @abstractmethod
    def from_params(self, params: Params) -> Values | None:
        """The equation's fields (M, cells); None for parameters of another family or shape."""

    @abstractmethod
    def ranking(self, fields: Mapping[str, Array], chain: int) -> Path:
        """The order in which to number a chain's regimes, which are the rows of `fields`."""

    def rearranged(self, fields: Values, labels: Path, rows: Path, back: bool) -> Values:
        """The `fields` (B, S, ...) of these `rows` of the batch, whose regimes have these `labels`,
        with the series in the emission's own order, or `back` in the user's.
        """
        return fields

    def guess(self, family: Any, regimes: int) -> Sequence[Params | None]:
        """For each series, a fit of a similar model to start from; or none at all."""
        return []

    def metric(self, problem: "Problem", points: Array) -> Array:
        """A first guess (B, S, size, size) of the inverse curvature at points (B, S, size)."""
        size, dates = points.shape[-1], self.used.sum() / problem.sizes.max()
        metric = np.zeros((*points.shape, size))
        for i, free in enumerate(problem.ties.free):
            metric[..., i, i] = 1 / (dates * free.information(points[..., i]))
        return metric

    def count(self, regimes: int) -> int:
        """The tests' number of starts."""
        return 8 * min(regimes + 1, 4)

    def stages(self, count: int) -> list[Stage]:
        """How that many starts are whittled down, before the best of them are finished."""
        many, few = max(count // 3, min(count, 4)), max(count // 12, min(count, 2))
        return [Stage("bfgs", 10, many), Stage("bfgs", 20, few, 1e-3)]
