"""The hidden chain of a model: its free parameters, its start, its filter inputs and its paths.

A kind of chain says which moves are allowed, where it starts and how its regimes may be numbered.
Any kind may be driven: with drivers z, the move into date t has the probabilities

    P_t[i, j] proportional to transition[i, j] * exp((z[t] - centre) @ slopes[:, i, j]).
"""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regimetest.base.inputs import Array, Sample
from regimetest.kernels.linear_options import SLOPE_BOUND
from regimetest.models.markov import Path, draw_paths, ergodic, factorise, histories, walk_paths
from regimetest.models.params import BOUNDARY, Move, Params, Slot

BURN_IN = 100
FLAT = 1 / SLOPE_BOUND**2  # with less information, a slope's standard error is beyond its bound

Mask = tuple[tuple[bool, ...], ...]


@dataclass(frozen=True)
class Chain:
    """A chain that starts in its long run, and makes any move with a chance of `least` or more."""

    least: float = 0.0
    lags: int = 0  # dates before the likelihood's first
    names: tuple[str, ...] = field(default=(), kw_only=True)  # of its chains, if it has several

    @property
    def each(self) -> "Chain":
        """The kind of each of its `factors`."""
        return self

    def factors(self, regimes: int) -> tuple[int, ...]:
        """The sizes of the free matrices whose Kronecker product is the transition matrix."""
        return (regimes,)

    def labels(self, regimes: int) -> Path:
        """Each chain's own regime, in each of the regimes: (M, chains)."""
        return np.arange(regimes)[:, None]

    def stays(self, factors: Sequence[Array]) -> list[float]:
        """The staying probabilities that the penalty counts."""
        return [p for own in factors if len(own) > 1 for p in own.diagonal()]

    def moves(self, regimes: int) -> list[Move]:
        """Every cell of every factor, by name."""
        sizes, found = self.factors(regimes), []
        for c, size in enumerate(sizes):
            allowed, stem = self.each.allowed(size), f"{self.names[c]}, " if len(sizes) > 1 else ""
            upper = 1 - (allowed.sum(axis=1) - 1) * self.least
            found += [
                Move(
                    f"transition[{stem}{i}, {j}]",
                    "transition",
                    (i * size + j,),
                    lower=self.least * bool(allowed[i, j]),
                    upper=upper[i] * allowed[i, j],
                    sizes=sizes,
                    places=((c, i, j, j),),
                )
                for i, j in np.ndindex(size, size)
                if size > 1
            ]
        return found

    def allowed(self, regimes: int) -> NDArray[np.bool_]:
        """Which moves can happen, (M, M)."""
        return np.ones((regimes, regimes), dtype=bool)

    @property
    def held(self) -> int:
        """How many first dates are spent in regime 0. With none, the start is the long run."""
        return 0

    def numbering(self, wanted: Path) -> Path:
        """The order of the regimes nearest `wanted` that leaves the allowed moves as they are."""
        return wanted

    def check_regimes(self, regimes: int, *, at_most: bool = False) -> None:
        """Refuse a number of regimes, or a largest number, that the chain does not serve."""

    def check_tested(self, null: int, alternative: int) -> None:
        """Refuse a test of these numbers of regimes if the chain would play no part in it."""

    def notes(self, params: Params) -> list[str]:
        """Cautions about an estimate of the chain."""
        return []

    def count(self, regimes: int, drivers: int = 0) -> int:
        """The number of free parameters. Raises if there can be no such chain."""
        allowed = self.allowed(regimes)
        if (widest := allowed.sum(axis=1).max()) * self.least >= 1:
            raise ValueError(f"With {regimes} regimes, min_transition must be below 1/{widest}.")
        if drivers and self.least:
            raise ValueError(
                "min_transition, which bootstrap=True also sets, bounds constant probabilities, "
                "and those driven by transition_exog have no such bound. Drop one of the two."
            )
        if drivers and not allowed.diagonal().all():
            raise ValueError(
                "transition_exog drives the odds of each move against staying, so the mask in "
                "transitions must let every regime stay. Set its diagonal to True."
            )
        return int(allowed.sum() - regimes) * (1 + drivers)

    def check(self, params: Params, drivers: int) -> None:
        """Refuse parameters of another kind of chain, or for another number of drivers."""
        allowed, slopes = self.allowed(params.regimes), params.transition_slopes
        for i, j in np.argwhere((params.transition > 0) & ~allowed)[:1]:
            raise ValueError(
                f"transition[{i}, {j}] is {params.transition[i, j]:g}, but the model's "
                "`transitions` forbid that move. Make it 0, or allow the move."
            )
        own = 0 if slopes is None else len(slopes)
        if own != drivers and params.regimes > 1:
            raise ValueError(
                f"The parameters have transition_slopes for {own} columns of transition_exog, but "
                f"{drivers} are given. " + ("Give as many." if own else "Drop transition_exog.")
            )
        if own:
            self.count(params.regimes, own)

    def driven(self, params: Any, drivers: Array) -> Any:
        """`params`, with zero slopes on `drivers` (T, k) if they have none."""
        M, k = params.regimes, drivers.shape[1]
        if params.transition_slopes is not None or M == 1 or not k:
            return params
        return replace(
            params, transition_slopes=np.zeros((k, M, M)), transition_centre=drivers.mean(axis=0)
        )

    def slots(
        self, sample: Sample, params: Params, runaways: NDArray[np.bool_], held: Container[str] = ()
    ) -> list[Slot]:
        """The allowed probabilities, but for one in each row that takes up the rest; any slopes.

        That one is the largest whose name is not `held`.
        """
        M, drivers = params.regimes, sample.transition_exog
        factors = factorise(params.transition, self.factors(M))
        highest = factorise(self.matrices(params, drivers).max(axis=0), self.factors(M))
        slots: list[Slot] = []
        for (c, i), cells in groupby(self.moves(M), lambda move: move.places[0][:2]):
            row = {move.places[0][2]: move for move in cells if move.upper}
            rest = max(row, key=lambda j: (row[j].name not in held, factors[c][i, j]))
            slots += [
                replace(
                    move,
                    places=((c, i, j, rest),),
                    on_bound=bool(highest[c][i, [j, rest]].min() < self.least + BOUNDARY),
                )
                for j, move in row.items()
                if j != rest
            ]
        if params.transition_slopes is None:
            return slots
        # The slope of a move that never happens, or against a stay that never does, means nothing.
        edge = highest[0] < self.least + BOUNDARY
        moves = [(int(i), int(j)) for i, j in np.argwhere(self.allowed(M))]
        stuck = runaways | edge | edge.diagonal()[:, None]
        for c, (name, spread) in enumerate(zip(sample.transition_names, _spread(sample))):
            slots += [
                Slot(
                    f"transition_slopes[{name}, {i}, {j}]",
                    "transition_slopes",
                    ((c * M + i) * M + j,),
                    unit=1 / spread,
                    lower=-SLOPE_BOUND / spread,
                    upper=SLOPE_BOUND / spread,
                    on_bound=bool(stuck[c, i, j]),
                )
                for i, j in moves
                if i != j
            ]
        return slots

    def runaways(self, sample: Sample, params: Params, before: Array) -> NDArray[np.bool_]:
        """Which slopes (k, M, M) reached their bound, or a flat likelihood on the way to it.

        `before` (n, M) is the law, given the data, of the regime that each date's move leaves.
        """
        drivers, spread = sample.transition_exog[self.lags :], _spread(sample)
        moves, M = self.matrices(params, drivers), params.regimes
        stays = np.diagonal(moves, axis1=1, axis2=2)[..., None]
        weights = before[..., None] * moves * stays / (moves + stays + 1e-300)
        x = np.column_stack([np.ones(len(drivers)), (drivers - drivers.mean(axis=0)) / spread])
        information = np.einsum("tij,ta,tb->ijab", weights, x, x) + 1e-9 * np.eye(x.shape[1])
        flat = np.einsum("ijaa->aij", np.linalg.inv(information))[1:] > 1 / FLAT
        seen = (
            (moves.max(axis=0) > BOUNDARY) & (stays.max(axis=0) > BOUNDARY) & ~np.eye(M, dtype=bool)
        )
        scaled = params.transition_slopes * spread[:, None, None]
        return (np.abs(scaled) > 0.95 * SLOPE_BOUND) | flat & seen

    def admits(self, params: Params) -> bool:
        """Whether the probabilities keep their bound."""
        factors = factorise(params.transition, self.factors(params.regimes))
        return all(own[self.each.allowed(len(own))].min() >= self.least - 1e-12 for own in factors)

    def matrices(self, params: Params, drivers: Array) -> Array:
        """The transition matrix into each date, (T, M, M), from `drivers` (T, k)."""
        if params.transition_slopes is None:
            return np.broadcast_to(params.transition, (len(drivers), *params.transition.shape))
        return np.exp(self._log_matrices(params, drivers))

    def start(self, params: Params, drivers: Array | None = None) -> Array:
        """The law of the first date's regime; without `drivers`, at their centre."""
        if self.held:
            return np.eye(params.regimes)[0]
        if drivers is None or params.transition_slopes is None:
            return params.ergodic
        return ergodic(self.matrices(params, drivers[:1])[0])

    def log_steps(self, params: Params, drivers: Array, depth: int) -> tuple[Array, Array]:
        """The plain filter's `log_step`, (K,) or by date (n, K), and its `log_start`."""
        M, first = params.regimes, self.lags - depth  # the date of the start's oldest regime
        states, past = histories(M, depth + 1), histories(M, depth)
        older, newer, law = past[:, 1:], past[:, :-1], self.start(params, drivers)
        with np.errstate(divide="ignore"):
            if params.transition_slopes is None and not self.held:
                log_p = np.log(params.transition)
                start = np.log(law)[past[:, -1]] + log_p[older, newer].sum(axis=1)
                return log_p[states[:, 1], states[:, 0]], start
            log_p = self._log_matrices(params, drivers)
            log_p[: self.held] = np.log(np.eye(M))
            for t in range(1, first + 1):
                law = law @ np.exp(log_p[t])
            dates = np.arange(self.lags - 1, first, -1)
            start = np.log(law)[past[:, -1]] + log_p[dates, older, newer].sum(axis=1)
        return log_p[self.lags :, states[:, 1], states[:, 0]], start

    def paths(
        self,
        params: Params,
        uniforms: Array,
        drivers: Array | None = None,
        burn_in: int = BURN_IN,
        initial: int | None = None,
    ) -> Path:
        """Regime paths (B, burn_in + T) from as many uniforms, with `drivers` (T, k).

        Through the burn-in the drivers stay at their first row, or the chain in regime `initial`.
        """
        moves = None
        if params.transition_slopes is not None:
            if drivers is None:
                raise ValueError("The parameters have transition_slopes: give transition_exog.")
            moves = self.matrices(params, drivers)
        if self.held or initial is not None:
            early: Any = np.full(uniforms[:, : burn_in + max(self.held, 1)].shape, initial or 0)
        elif moves is None:
            return draw_paths(params.transition, uniforms)
        else:
            early = draw_paths(moves[0], uniforms[:, : burn_in + 1])
        rest = uniforms[:, early.shape[1] :]
        if moves is None:
            later = draw_paths(params.transition, rest, params.transition[initial or 0])
        else:
            later = walk_paths(moves[early.shape[1] - burn_in :], rest, early[:, -1])
        return np.hstack([early, later])

    def _log_matrices(self, params: Params, drivers: Array) -> Array:
        with np.errstate(divide="ignore"):
            log = np.tile(np.log(params.transition), (len(drivers), 1, 1))
        if params.transition_slopes is not None:
            log += np.tensordot(drivers - params.transition_centre, params.transition_slopes, 1)
            log -= log.max(axis=2, keepdims=True)
            log -= np.log(np.exp(log).sum(axis=2, keepdims=True))
        return log


class AdjacentChain(Chain):
    """A chain that moves only to a neighbouring regime."""

    def allowed(self, regimes: int) -> NDArray[np.bool_]:
        return np.abs(np.subtract(*np.indices((regimes, regimes)))) <= 1

    def numbering(self, wanted: Path) -> Path:
        rank, order = np.argsort(wanted), np.arange(len(wanted))
        return order if rank[0] <= rank[-1] else order[::-1]


class ForwardChain(Chain):
    """Structural breaks: in regime 0 through the likelihood's first date, then from m to m + 1."""

    def allowed(self, regimes: int) -> NDArray[np.bool_]:
        return np.eye(regimes, dtype=bool) | np.eye(regimes, k=1, dtype=bool)

    @property
    def held(self) -> int:
        return self.lags + 1

    def numbering(self, wanted: Path) -> Path:
        return np.arange(len(wanted))


@dataclass(frozen=True)
class MaskedChain(Chain):
    """A chain with the moves of `mask`. At another number of regimes, as in a test, it is free."""

    mask: Mask = ()

    def allowed(self, regimes: int) -> NDArray[np.bool_]:
        return np.array(self.mask) if regimes == len(self.mask) else super().allowed(regimes)

    def numbering(self, wanted: Path) -> Path:
        return np.arange(len(wanted)) if len(wanted) == len(self.mask) else wanted

    def check_regimes(self, regimes: int, *, at_most: bool = False) -> None:
        size = len(self.mask)
        if regimes < size if at_most else regimes not in (1, size):
            raise ValueError(
                f"The mask in transitions is for {size} regimes, not {regimes}. Use {size}, or "
                "transitions='adjacent' or 'forward', which serve any number, as select_regimes "
                "and synchronization_test need."
            )

    def check_tested(self, null: int, alternative: int) -> None:
        if len(self.mask) not in (null, alternative):
            raise ValueError(
                f"The mask in transitions is for {len(self.mask)} regimes, so a test of {null} "
                f"against {alternative} would not use it. Drop it, or test its own number."
            )

    def notes(self, params: Params) -> list[str]:
        if params.regimes in (1, len(self.mask)):
            return []
        return [f"The mask is for {len(self.mask)} regimes, so this fit's chain is free."]


KINDS = {"free": Chain, "adjacent": AdjacentChain, "forward": ForwardChain}


def make_chain(transitions: str | Mask, least: float, lags: int) -> Chain:
    """The chain that a checked `transitions` option names."""
    if isinstance(transitions, str):
        return KINDS[transitions](least, lags)
    return MaskedChain(least, lags, transitions)


def check_transitions(transitions: Any) -> str | Mask:
    """The name of a kind of chain, or a mask as nested tuples."""
    if isinstance(transitions, str) and transitions in KINDS:
        return transitions
    try:
        mask = np.array(transitions, dtype=float)
    except (TypeError, ValueError):
        mask = np.empty(0)
    if mask.ndim != 2 or not 1 < len(mask) == mask.shape[1] or not np.isin(mask, (0, 1)).all():
        raise ValueError(
            f"transitions must be one of {', '.join(map(repr, KINDS))}, or a square mask of True "
            f"and False in which [i, j] allows the move from i to j, not {transitions!r}."
        )
    check_connected(mask, "The mask in transitions")
    return tuple(map(tuple, mask.astype(bool).tolist()))


def check_connected(mask: Array, what: str) -> None:
    """Refuse moves by which some regime cannot be reached from another."""
    reach = np.linalg.matrix_power(mask + np.eye(len(mask)), len(mask))
    for i, j in np.argwhere(reach == 0)[:1]:
        raise ValueError(
            f"{what} has no way from regime {i} to regime {j}, so the chain's long run, in which "
            "it starts, would leave a regime out. Allow a way, or use transitions='forward' for "
            "regimes that never return."
        )


def _spread(sample: Sample) -> Array:
    """Each driver's standard deviation; 1 for one that is constant in data given to `apply`."""
    spread = sample.transition_exog.std(axis=0)
    return np.where(spread > 0, spread, 1.0)
