"""Standard errors from the curvature of the exact likelihood, for any family.

Second differences along nearly collinear parameters lose the small eigenvalues, which are the ones
that make standard errors large. So the directions are turned until the curvature is well balanced.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from regimetest.base.inputs import Array
from regimetest.models.params import Params, Slot, from_vector, to_vector

if TYPE_CHECKING:
    from regimetest.models.fit import Fit

DROP = 1e-4  # the fall in log-likelihood that each finite-difference step aims at
FLAT = 1e-10  # a smaller fall is rounding
BALANCED = 1e-2  # least eigenvalue, at a unit diagonal, that second differences give accurately


class Covariance(NamedTuple):
    """Of the slots; NaN for those on a bound, or for all with the reason in `problem`."""

    matrix: Array  # in the natural parameters
    working: Array  # in the working ones
    problem: str = ""


def covariance_of(fit: "Fit", robust: bool = False) -> Covariance:
    """Of a fit's free parameters, from the curvature of its objective; a sandwich if `robust`."""
    family, sample = fit.model.family, fit.sample
    if not fit.estimated:
        return Covariance(*np.full((2, len(fit.slots), len(fit.slots)), np.nan))

    def objectives(many: Sequence[Params]) -> Array:
        return family.logliks(sample, many) + [family.penalty(sample, p) for p in many]

    def by_date(params: Params) -> Array:
        return family.filter(sample, params)[0]

    natural, working = partial(family.from_working, sample), family.to_working(sample, fit.params)
    if family.law.kinked:
        if robust:
            raise ValueError(
                "A sandwich needs the Hessian, which this error law's kink rules out. The default "
                "standard errors come from the outer product of the scores."
            )
        return covariance(objectives, natural, working, fit.slots, by_date, curved=False)
    return covariance(objectives, natural, working, fit.slots, by_date if robust else None)


def covariance(
    logliks: Callable[[Sequence[Params]], Array],
    natural: Callable[[Params], Params],
    working: Params,
    slots: list[Slot],
    by_date: Callable[[Params], Array] | None = None,
    curved: bool = True,
) -> Covariance:
    """The inverse of the observed information, with parameters on a bound held there.

    `working` is the estimate in the family's working parameters, and `natural` converts them.
    With `by_date`, which gives each date's log-likelihood, it is White's (1982) sandwich: that
    inverse on each side of the sum of the scores' squares. If the likelihood is not `curved`
    smoothly, that sum stands for the information.
    """
    result = Covariance(*np.full((2, len(slots), len(slots)), np.nan))
    free = [i for i, slot in enumerate(slots) if not slot.on_bound]
    if not free:
        return result
    peak = _Peak(logliks, natural, working, [slots[i] for i in free])
    moves = np.diag(1e-3 * peak.units)

    def filled(root: Array) -> Covariance:
        """With the covariance ``root.T @ root``, in units of the moves."""
        for matrix, steps in ((result.matrix, peak.images(moves)), (result.working, moves)):
            matrix[np.ix_(free, free)] = (root @ steps).T @ (root @ steps)
        return result

    if by_date and not curved:
        moves = moves * np.array([peak.room(move) / 100 for move in moves])[:, None]
        _, sizes, axes = np.linalg.svd(peak.scores(by_date, moves), full_matrices=False)
        if not sizes[-1] > 1e-7 * sizes[0]:
            return result._replace(problem=peak.singular(axes[-1] @ moves))
        return filled(axes / sizes[:, None])
    for turn in range(4):
        moves, own = peak.sized(moves)
        if not own.min() > FLAT:
            return result._replace(problem=peak.singular(moves[np.argmin(np.nan_to_num(own))]))
        if turn:  # a turned direction may be flat to second order, and fall only further out
            error = np.abs(peak.drops(2 * moves) / own - 4)
            if not error.max() < 0.1:
                return result._replace(problem=peak.singular(moves[np.argmax(error)]))
        scale = 1 / np.sqrt(own)
        values, vectors = np.linalg.eigh(peak.information(moves, own) * np.outer(scale, scale))
        if values[0] > BALANCED:
            root = (vectors / np.sqrt(values)).T * scale
            if by_date:  # along the rows of root @ moves, the information is the identity
                root = peak.scores(by_date, moves) @ root.T @ root
            return filled(root)
        lengths = np.sqrt(DROP / np.maximum(np.abs(values), 1e-6))
        moves = (vectors * lengths).T * scale @ moves
    return result._replace(problem=peak.singular(moves[0]))


class _Peak:
    """The likelihood around an estimate. `moves` has a row for each change of the slots."""

    def __init__(self, logliks: Any, natural: Any, working: Params, slots: list[Slot]) -> None:
        self.logliks, self.natural, self.working, self.slots = logliks, natural, working, slots
        self.centre, self.units = to_vector(working, slots), np.array([s.unit for s in slots])
        self.loglik = logliks([natural(working)])[0]

    def drops(self, moves: Array) -> Array:
        """Minus the second difference along each move."""
        ends = [self._at(sign * move) for move in moves for sign in (1, -1)]
        return 2 * self.loglik - self.logliks(ends).reshape(-1, 2).sum(axis=1)

    def sized(self, moves: Array) -> tuple[Array, Array]:
        """The moves, scaled to drop by about `DROP` and to stay well inside the valid set."""
        for _ in range(5):
            shares = np.array([self.room(move) for move in moves])
            moves = moves * shares[:, None]
            own = self.drops(moves)
            factor = np.sqrt(DROP / np.fmax(np.abs(own), DROP / 900))
            factor = np.where(shares < 1, np.minimum(factor, 1), factor)
            sized, moves = moves, moves * factor[:, None]
            if (np.abs(np.log(factor)) < 1.5).all():
                break
        return sized, own

    def information(self, moves: Array, own: Array) -> Array:
        """Minus the Hessian in units of the moves, given its diagonal."""
        matrix, pairs = np.diag(own), list(combinations(range(len(moves)), 2))
        both = [moves[i] + sign * moves[j] for i, j in pairs for sign in (1, -1)]
        mixed = self.drops(np.array(both)).reshape(-1, 2) if pairs else np.empty((0, 2))
        for (i, j), (along, across) in zip(pairs, mixed, strict=True):
            matrix[i, j] = matrix[j, i] = (along - across) / 4
        return np.nan_to_num(matrix, nan=0.0, posinf=0.0, neginf=0.0)

    def images(self, moves: Array) -> Array:
        """What each move does to the natural parameters, to first order."""
        ends = [to_vector(self._at(s * move), self.slots) for move in moves for s in (0.01, -0.01)]
        return (np.array(ends[::2]) - ends[1::2]) / 0.02

    def scores(self, by_date: Callable[[Params], Array], moves: Array) -> Array:
        """Each date's slope along each move, centred, since a penalty keeps their sum from 0."""
        ends = np.array([[by_date(self._at(s * move)) for s in (1, -1)] for move in moves])
        slopes = (ends[:, 0] - ends[:, 1]).T[ends.any(axis=(0, 1))] / 2  # a gap adds nothing
        return slopes - slopes.mean(axis=0)

    def singular(self, move: Array) -> str:
        """Why there are no standard errors, given the direction at fault."""
        weights = np.abs(move) / self.units
        names = [s.name for s, w in zip(self.slots, weights, strict=True) if w >= weights.max() / 3]
        return (
            "the Hessian is singular or not negative definite: the likelihood has no clear peak "
            f"along {', '.join(names)}. Try fewer regimes, lags or regressors"
        )

    def _at(self, move: Array) -> Params:
        return self.natural(from_vector(self.centre + move, self.slots, self.working, check=False))

    def room(self, move: Array) -> float:
        """The share of `move` that can be made twenty times either way."""
        share = 1.0
        while share > 1e-12:
            try:
                for sign in (20, -20):
                    from_vector(self.centre + sign * share * move, self.slots, self.working)
                break
            except ValueError:
                share /= 2
        return share
