"""Several chains with common states: a list of them, or a wide or long panel."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.calendar import check_dates, read_dates, with_absent_dates
from regimetest.base.frames import as_pandas
from regimetest.chains.states import Codes, as_series, read_chain


def split_chains(states: Any, by: Any = None) -> list[pd.Series] | None:
    """The chains that `states` holds, or None if it is one chain."""
    states = as_pandas(states, years=True)
    if by is not None:
        return _columns(_widen(states, by))
    if isinstance(states, Mapping):
        return [as_series(chain) for chain in states.values()]
    if isinstance(states, list | tuple):
        lengths = [len(item) if pd.api.types.is_list_like(item) else None for item in states]
        if set(lengths) <= {None} or set(lengths) == {1}:
            return None
        if None in lengths:
            raise ValueError("states mixes chains with single states. Give one kind of item.")
        return [as_series(chain) for chain in states]
    if np.ndim(states) == 2 and np.shape(states)[1] > 1:
        return _columns(_refuse_long(pd.DataFrame(states)))
    unit = _unit_level(getattr(states, "index", None))
    return None if unit is None else _columns(_widen(states, unit))


def pooled_counts(chains: list[pd.Series]) -> tuple[Codes, pd.Index]:
    """The (q, q) counts of the moves within the chains, none across a gap, and the q states."""
    chains = [_with_gaps(chain) for chain in chains]
    known = [chain.notna().to_numpy() for chain in chains]
    follows = [(seen & np.append(False, seen[:-1]))[seen] for seen in known if seen.any()]
    if not any(part.any() for part in follows):
        raise ValueError("No chain has two states in a row, so there is no transition to count.")
    states = pd.concat([chain.dropna() for chain in chains if chain.notna().any()])
    if states.dtype.kind == "f" and (states % 1 == 0).all():  # gaps made whole numbers floats
        states = states.astype(int)
    joined = read_chain(states.infer_objects().reset_index(drop=True))
    ends, q = np.flatnonzero(np.concatenate(follows)), len(joined.labels)
    moves = joined.codes[ends - 1] * q + joined.codes[ends]
    return np.bincount(moves, minlength=q * q).reshape(q, q), joined.labels


def _with_gaps(chain: pd.Series) -> pd.Series:
    """The chain, with a missing value at each date that its calendar lacks."""
    dates = check_dates(chain.index, "states", ties=True)
    index, rows = with_absent_dates(chain.index, dates)
    return chain.set_axis(rows).reindex(range(len(index)))


def _columns(table: pd.DataFrame) -> list[pd.Series]:
    return [column for _, column in table.items()]


def _widen(states: Any, by: Any) -> pd.DataFrame:
    """A column for each unit. A date that a unit lacks becomes a gap."""
    series = as_series(states)
    index = series.index
    if index.nlevels < 2 or not (by in index.names or by in range(index.nlevels)):
        raise ValueError(
            f"by={by!r} must name the units' level of an index of units and dates, but the levels "
            f"are {list(index.names)}. Use table.set_index([unit, date])[state]."
        )
    if not index.is_unique:
        raise ValueError(f"The panel has two rows for {index[index.duplicated()][0]}. Drop one.")
    table = series.unstack(by)
    dates = read_dates(table.index)
    return table.sort_index() if dates is None else table.iloc[dates.argsort()]


def _unit_level(index: Any) -> int | None:
    """The units' level in an index of (unit, date). One of (year, quarter) has none."""
    if not isinstance(index, pd.MultiIndex) or index.nlevels != 2:
        return None
    # Dates that come first may be parted by hours or sessions, so only `by` makes those a panel.
    dated = read_dates(index.unique(1)) is not None
    return 0 if dated and read_dates(index) is None else None


def _refuse_long(table: pd.DataFrame) -> pd.DataFrame:
    """A table whose columns are chains, unless one looks like the names of units or dates."""
    found = [set(column.dropna()) for column in _columns(table)]
    holders = pd.Series([state for own in found for state in own], dtype=object).value_counts()
    for name, own in zip(table.columns, found, strict=True):
        if len(own) > 1 and all(holders[state] == 1 for state in own):
            raise ValueError(
                f"Each column is read as a chain, but {name!r} shares no state with the others. "
                "If it names units or dates, use "
                "fit_chain(table.set_index([unit, date])[state], by=unit)."
            )
    return table
