"""Parameters on their natural scale, and their view as one vector of free numbers."""

from copy import copy
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from regimetest.base.inputs import Array
from regimetest.models.markov import check_transition, ergodic

BOUNDARY = 1e-6  # an estimated probability this near its bound is on it


class Params:
    """Base of each family's frozen dataclass of read-only arrays."""

    transition: Array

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


def to_vector(params: Params, slots: list[Slot]) -> Array:
    """The values of `slots`."""
    return np.array([getattr(params, slot.field).flat[slot.cells[0]] for slot in slots])


def from_vector(vector: Array, slots: list[Slot], like: Any, check: bool = True) -> Any:
    """`like` with `slots` set. With `check`, raises ValueError unless the result is valid."""
    arrays = {slot.field: getattr(like, slot.field).copy() for slot in slots}
    for value, slot in zip(vector, slots, strict=True):
        arrays[slot.field].flat[list(slot.cells)] = value
    if "transition" in arrays:
        largest = np.arange(like.regimes), like.transition.argmax(axis=1)
        arrays["transition"][largest] = 0
        arrays["transition"][largest] = 1 - arrays["transition"].sum(axis=1)
    return replace(like, **arrays) if check else unchecked(like, **arrays)


def unchecked(like: Any, **arrays: Array) -> Any:
    """`like` with other arrays of the same shapes, which are known to be valid."""
    params = copy(like)
    vars(params).update(arrays)
    return params
