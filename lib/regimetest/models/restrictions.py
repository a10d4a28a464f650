"""Parameters that are `fixed` at a value or `tied` to each other, by their names in a fit."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from regimetest.base.arguments import check_float
from regimetest.models.chain import Chain, check_connected
from regimetest.models.params import Move, Params, Slot

Fixed = tuple[tuple[str, float], ...]
Tied = tuple[tuple[str, ...], ...]


def check_fixed(fixed: Mapping[str, float] | Fixed | None) -> Fixed:
    """The option as sorted pairs, so that a model can be compared and saved."""
    try:
        pairs = dict(() if fixed is None else fixed).items()
    except (TypeError, ValueError):
        raise ValueError(
            f"fixed must map names to values, as in {{'intercept[0]': 0}}, not {fixed!r}."
        ) from None
    return tuple(sorted((str(k), check_float(f"fixed[{k!r}]", v, -np.inf)) for k, v in pairs))


def check_tied(tied: Iterable[Iterable[str]] | None) -> Tied:
    """The option as a tuple of groups. Plain names make one group."""
    groups = list(tied) if isinstance(tied, Iterable) else [] if tied is None else [tied]
    if groups and all(isinstance(name, str) for name in groups) and not isinstance(tied, str):
        groups = [groups]  # type: ignore[list-item]
    for group in groups:
        if not isinstance(group, list | tuple) or len({str(name) for name in group}) < 2:
            raise ValueError(
                "tied must list groups of two or more names, as in "
                f"[('variance[0]', 'variance[1]')], not {tied!r}."
            )
    return tuple(tuple(map(str, group)) for group in groups)


class Restrictions(NamedTuple):
    """On the parameters of one model with one number of regimes."""

    fixed: dict[str, float]
    leaders: dict[str, str]  # each tied name to the first of its group

    @classmethod
    def on(cls, named: Sequence[Slot], fixed: Fixed, tied: Tied, strict: bool) -> "Restrictions":
        """Find the options' names among `named`.

        Unless `strict`, the model may be a smaller one inside a test or a search, which passes
        over what concerns the regimes that it lacks.
        """
        order = {slot.name: place for place, slot in enumerate(named)}
        values = {own: v for name, v in fixed for own in _find(name, order, strict)}
        groups: list[set[str]] = []
        for given in tied:
            group = {own for name in given for own in _find(name, order, strict)}
            group = group.union(*(other for other in groups if other & group))
            groups = [other for other in groups if not other & group] + [group]
        leaders: dict[str, str] = {}
        for names in (sorted(group, key=order.__getitem__) for group in groups if len(group) > 1):
            if len({(type(s), s.field) for s in named if s.name in names}) > 1:
                raise ValueError(f"tied joins parameters of one kind, and {names} are not.")
            if len(own := {values[name] for name in names if name in values}) > 1:
                raise ValueError(f"{names} are tied, but fixed at different values. Drop one.")
            if own:
                values |= dict.fromkeys(names, own.pop())
            else:
                leaders |= dict.fromkeys(names, names[0])
        return cls(values, leaders)

    @property
    def names(self) -> set[str]:
        """Of all that is fixed or tied."""
        return {*self.fixed, *self.leaders}

    def apply(self, slots: Iterable[Slot]) -> list[Slot]:
        """`slots` without the fixed ones, and with one for each tied group."""
        kept: dict[str, Slot] = {}
        for slot in slots:
            if slot.name not in self.fixed:
                leader = self.leaders.get(slot.name, slot.name)
                kept[leader] = kept[leader].joined(slot) if leader in kept else slot
        return [replace(s, pivotal=False) if self.names else s for s in kept.values()]

    def lost(self, named: Sequence[Slot]) -> int:
        """How many free parameters they remove. A row that is all fixed had one fewer to lose."""
        whole = sum(all(move.name in self.fixed for move in row) for row in _rows(named))
        idle = sum(isinstance(s, Move) and not s.upper and s.name in self.fixed for s in named)
        return len(self.names) - len(set(self.leaders.values())) - whole - idle

    def broken(self, named: Sequence[Slot], params: Params) -> str:
        """In words, the first way in which `params` do not suit the model; empty if they do."""
        by_name = {slot.name: slot for slot in named}
        for name, slot in by_name.items():
            leader, values = self.leaders.get(name, name), slot.values(params)
            wanted = self.fixed.get(name, by_name[leader].value(params))
            if np.allclose(values, wanted, rtol=1e-9, atol=1e-12 * (slot.upper <= 1)):
                continue
            if name in self.fixed:
                return f"{name} is {values[0]:g}, but the model has it fixed at {wanted:g}"
            if leader != name:
                return f"{name} is {values[0]:g}, but it is tied to {leader}, which is {wanted:g}"
            return f"{name} is one parameter of this model, but has the values {values.tolist()}"
        return ""

    def check(self, named: Sequence[Slot], chain: Chain, penalised: bool) -> None:
        """Refuse restrictions that no parameters can meet."""
        for slot in named:
            value, closed = self.fixed.get(slot.name), slot.field not in ("variance", "df", "omega")
            if slot.name in self.leaders and slot.upper == 0:
                raise ValueError(f"{slot.name} is tied, but `transitions` forbids that move.")
            if value is not None and not (
                slot.lower <= value <= slot.upper if closed else slot.lower < value < slot.upper
            ):
                raise ValueError(
                    f"{slot.name} cannot be fixed at {value:g}: in this model it lies between "
                    f"{slot.lower:g} and {slot.upper:g}."
                )
        masks: dict[int, np.ndarray] = {}
        for row in _rows(named):
            (c, i, *_), names = row[0].places[0], [move.name for move in row]
            total = sum(self.fixed.get(name, chain.least) for name in names)
            free = [name for name in names if name not in self.names]
            if not free and any(name in self.leaders for name in names):
                raise ValueError(
                    f"{', '.join(names)} sum to one, so the others decide the last of them. Leave "
                    "one of them out of fixed and tied."
                )
            if total > 1 + 1e-9 or (not free and total < 1 - 1e-9):
                raise ValueError(f"{', '.join(names)} must sum to one, but fixed gives {total:g}.")
            mask = masks.setdefault(c, np.zeros((row[0].sizes[c],) * 2))
            for move in row:
                mask[i, move.places[0][2]] = self.fixed.get(move.name, 1 - total + chain.least) > 0
            if penalised and not mask[i, i]:
                raise ValueError(
                    f"The penalty keeps regimes from ending at once, but fixed does not let regime "
                    f"{i} stay. Free its staying probability, or use penalty=0."
                )
        for mask in [] if chain.held else masks.values():
            check_connected(mask, "With the probabilities in fixed, the chain")


def _rows(named: Sequence[Slot]) -> list[list[Move]]:
    """The allowed moves of each row of each transition matrix."""
    moves = [slot for slot in named if isinstance(slot, Move) and slot.upper]
    return [list(row) for _, row in groupby(moves, lambda move: move.places[0][:2])]


def _find(name: str, known: Mapping[str, int], strict: bool) -> list[str]:
    """The known name that `name` stands for, if any. A lone regime's have no number."""
    spellings = {own.replace(" ", ""): own for own in known}
    wanted = name.replace(" ", "")
    if wanted not in spellings and not (strict and any("transition[" in own for own in known)):
        wanted = re.sub(r"\[0\]$", "", wanted).replace("[0,", "[")
    if wanted not in spellings and strict:
        raise ValueError(
            f"fixed or tied names {name!r}, but the model has no such parameter. It has: "
            f"{'; '.join(known)}."
        )
    return [spellings[wanted]] if wanted in spellings else []
