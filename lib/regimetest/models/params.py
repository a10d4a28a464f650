"""Parameters on their natural scale, and their view as one vector of free numbers."""

from copy import copy
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from regimetest.base.inputs import Array
from regimetest.models.markov import check_transition, ergodic, factorise, kronecker

BOUNDARY = 1e-6  # an estimated probability this near its bound is on it


class Params:
    """Base of each family's frozen dataclass of read-only arrays."""

    transition: Array
    df: Any = None
    transition_slopes: Any = None
    transition_centre: Any = None

    def _store(self, **arrays: Any) -> None:
        """Set fields, as finite read-only arrays."""
        for name, value in arrays.items():
            try:
                array = np.array(value, dtype=float, order="C")
            except (TypeError, ValueError):
                raise ValueError(f"{name} must be an array of numbers, not {value!r}.") from None
            if not np.isfinite(array).all():
                raise ValueError(f"{name} has a missing or infinite value: {value!r}.")
            if name == "transition":
                array = check_transition(array)
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    def _store_df(self) -> None:
        if self.df is not None:
            self._store(df=self.df)
            if self.df.size != 1:
                raise ValueError("df is common to the regimes: give one number.")
            self._store(df=self.df.item())
            if self.df <= 2:
                raise ValueError(
                    f"df must be above 2, for the shocks to have a variance: {self.df}."
                )

    def _store_slopes(self) -> None:
        if self.transition_slopes is None:
            if self.transition_centre is not None:
                raise ValueError("transition_centre is given, so give transition_slopes too.")
            return
        centre = 0.0 if self.transition_centre is None else self.transition_centre
        self._store(transition_slopes=self.transition_slopes, transition_centre=centre)
        slopes, M = np.array(self.transition_slopes, ndmin=3), self.regimes
        if slopes.shape[1:] != (M, M) or not len(slopes):
            raise ValueError(
                f"transition_slopes must have shape (k, {M}, {M}), a matrix for each column of "
                f"transition_exog, not {self.transition_slopes.shape}."
            )
        if np.diagonal(slopes, axis1=1, axis2=2).any():
            raise ValueError(
                "transition_slopes must have a zero diagonal: each slope is of the log odds of a "
                "move against staying. Subtract each row's diagonal element from that row."
            )
        if self.transition_centre.shape not in ((), (len(slopes),)):
            raise ValueError(
                f"transition_centre needs a number for each of the {len(slopes)} columns of "
                f"transition_exog, but its shape is {self.transition_centre.shape}."
            )
        centre = np.broadcast_to(self.transition_centre, len(slopes))
        self._store(transition_slopes=slopes, transition_centre=centre)

    @property
    def regimes(self) -> int:
        """The number of regimes."""
        return len(self.transition)

    @property
    def ergodic(self) -> Array:
        """The long-run share of time in each regime."""
        return ergodic(self.transition)

    @property
    def expected_durations(self) -> Array:
        """The mean length of a spell in each regime; infinite for one that absorbs."""
        with np.errstate(divide="ignore"):
            return 1 / (self.transition * (1 - np.eye(self.regimes))).sum(axis=1)

    def __repr__(self) -> str:
        values = {f.name: getattr(self, f.name) for f in fields(self)}  # type: ignore[arg-type]
        shown = (f"{name}={value!r}" for name, value in values.items() if value is not None)
        return f"{type(self).__name__}({', '.join(shown)})"

    def __eq__(self, other: object) -> bool:
        names = [field.name for field in fields(self)]  # type: ignore[arg-type]
        return type(other) is type(self) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in names
        )


@dataclass(frozen=True)
class Slot:
    """One free parameter: it fills the flat positions `cells` of the array `field`.

    `unit` is a change of ordinary size, in the data's units. `lower` and `upper` bound it alone.
    It is `on_bound` when the estimate sits on a constraint, and `pivotal` when the null
    distribution of the likelihood ratio does not depend on it.
    """

    name: str
    field: str
    cells: tuple[int, ...]
    unit: float = 1.0
    lower: float = -np.inf
    upper: float = np.inf
    on_bound: bool = False
    pivotal: bool = False

    def values(self, params: Params) -> Array:
        """What each of its cells holds: all the same, in parameters that suit the model."""
        return getattr(params, self.field).flat[list(self.cells)]

    def value(self, params: Params) -> float:
        """Its value in `params`."""
        return float(self.values(params)[0])

    def write(self, array: Array, value: float) -> None:
        """Set it, in a copy of its field."""
        array.flat[list(self.cells)] = value

    def joined(self, other: "Slot") -> "Slot":
        """One slot for two of a kind that are tied."""
        return replace(
            self,
            cells=self.cells + other.cells,
            lower=max(self.lower, other.lower),
            upper=min(self.upper, other.upper),
            on_bound=self.on_bound or other.on_bound,
        )


@dataclass(frozen=True)
class Move(Slot):
    """A transition probability, in one of the chains whose product, of these `sizes`, is the field.

    Each of its `places` is (chain, from, to, rest), where the move to `rest` takes up any change.
    """

    sizes: tuple[int, ...] = ()
    places: tuple[tuple[int, int, int, int], ...] = ()

    def values(self, params: Params) -> Array:
        factors = factorise(params.transition, self.sizes)
        return np.array([factors[c][i, j] for c, i, j, _ in self.places])

    def write(self, array: Array, value: float) -> None:
        factors = factorise(array, self.sizes)
        for c, i, j, rest in self.places:
            factors[c][i, j], factors[c][i, rest] = value, 0.0
            factors[c][i, rest] = 1 - factors[c][i].sum()
        array[:] = kronecker(factors)

    def joined(self, other: Slot) -> Slot:
        assert isinstance(other, Move)
        return Slot.joined(replace(self, places=self.places + other.places), other)


def to_vector(params: Params, slots: list[Slot]) -> Array:
    """The values of `slots`."""
    return np.array([slot.value(params) for slot in slots])


def from_vector(vector: Array, slots: list[Slot], like: Any, check: bool = True) -> Any:
    """`like` with `slots` set. With `check`, raises ValueError unless the result is valid."""
    arrays = {slot.field: getattr(like, slot.field).copy() for slot in slots}
    for value, slot in zip(vector, slots, strict=True):
        slot.write(arrays[slot.field], value)
    return replace(like, **arrays) if check else unchecked(like, **arrays)


def unchecked(like: Any, **arrays: Array) -> Any:
    """`like` with other arrays of the same shapes, which are known to be valid."""
    params = copy(like)
    vars(params).update(arrays)
    return params
