"""From a user's series to numbered states."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from regimetest.base.arguments import check_choice, check_int
from regimetest.base.calendar import check_dates, same_labels, warn_of_gaps
from regimetest.base.frames import as_pandas, is_labelled
from regimetest.base.inputs import Array, read_sample
from regimetest.base.messages import label, warn
from regimetest.base.ties import tie_counts

Codes = NDArray[np.int64]

MAX_STATES = 100


@dataclass(frozen=True, eq=False)
class ObservedChain:
    """A checked chain: at ``index[t]`` it is in the state ``labels[codes[t]]``."""

    codes: Codes
    labels: pd.Index
    index: pd.Index
    name: str
    offset: int = 0  # missing first values, which were dropped

    def to_series(self) -> pd.Series:
        """The states under their own labels."""
        return pd.Series(self.labels[self.codes], index=self.index, name=self.name)


def read_chain(states: Any) -> ObservedChain:
    """Number the states that occur, in a categorical's order or else in sorted order.

    Missing values at either end are dropped.
    """
    series = as_series(states)
    filled = np.flatnonzero(series.notna())
    if len(series) and not filled.size:
        raise ValueError("states has no observations: every value is missing.")
    if filled.size:
        series = series.iloc[filled[0] : filled[-1] + 1]
    if len(series) < 2:
        raise ValueError(f"states is too short: it has {len(series)} values, and so no transition.")
    missing = series.isna().to_numpy()
    if missing.any():
        raise ValueError(
            f"states has a missing value at {label(series.index[missing.argmax()])} "
            f"({missing.sum()} in all). Fill it in, or use a stretch of the data without gaps."
        )
    warn_of_gaps(check_dates(series.index, "states", ties=True), "states")
    codes, found = pd.factorize(series, sort=True)
    labels = pd.Index(found.tolist(), name="state", tupleize_cols=False)
    if isinstance(labels, pd.IntervalIndex):
        labels = labels.astype(str)
    q, fractional = len(labels), False
    if labels.dtype.kind == "f":
        infinite = np.isinf(labels.to_numpy())[codes]
        if infinite.any():
            where = label(series.index[infinite.argmax()])
            raise ValueError(f"states has an infinite value at {where}. Replace it by a state.")
        fractional = bool((labels % 1 != 0).any())
    if q == 1:
        raise ValueError(
            f"states holds a single state, {labels.tolist()[0]!r}, so there is no transition "
            "matrix to estimate. A chain needs at least two states."
        )
    limit = min(20, len(codes) // 2) if fractional else max(10, 2 * np.sqrt(len(codes)))
    if q > min(limit, MAX_STATES):
        raise ValueError(
            f"states looks like a continuous series: it has {q} distinct values in {len(codes)} "
            f"observations, and at most {int(min(limit, MAX_STATES))} are taken as states here. "
            "Cut it into a few first, with discretize(y, states=5), or merge rare states."
        )
    name = "state" if series.name is None else str(series.name)
    return ObservedChain(codes.astype(np.int64), labels, series.index.copy(), name, int(filled[0]))


def count_transitions(codes: Codes, q: int) -> Codes:
    """The (q, q) counts of moves from the row's state to the column's."""
    return np.bincount(codes[:-1] * q + codes[1:], minlength=q * q).reshape(q, q)


def frequencies(counts: NDArray[Any], empty: float = np.nan) -> Array:
    """Each row of counts over its sum; `empty` for a state that is never left."""
    visits = counts.sum(axis=-1, keepdims=True)
    return np.where(visits > 0, counts / np.maximum(visits, 1), empty)


def degrees_of_freedom(counts: Codes) -> int:
    """The free probabilities in these rows. A move that never occurs counts as impossible."""
    return int(np.maximum((counts > 0).sum(axis=1) - 1, 0).sum())


def discretize(
    y: Any,
    states: int | None = None,
    *,
    quantiles: ArrayLike | None = None,
    edges: ArrayLike | None = None,
    labels: Sequence[Any] | None = None,
) -> pd.Series:
    """Cut a series into states: state k holds the values in ``(edge[k-1], edge[k]]``.

    It warns if a quantile falls on more equal values than the sample size makes plausible.

    Parameters
    ----------
    y : Series, array or list, shape (T,)
        Missing values at either end, such as differencing leaves, are dropped.
    states : int, optional
        The number of equally frequent states. Five, unless `quantiles` or `edges` is given.
    quantiles : array_like, optional
        Increasing probabilities at whose sample quantiles to cut.
    edges : array_like, optional
        Increasing values at which to cut. The outer states are unbounded, so k edges give k + 1
        states.
    labels : sequence, optional
        Names of the states, lowest first.

    Returns
    -------
    Series
        On the index of `y`: the integers 1, 2, ..., or an ordered categorical of `labels`.

    Examples
    --------
    >>> discretize([0.3, -1.2, 2.5, 0.1, -0.4, 0.9], states=3).tolist()
    [2, 1, 3, 2, 1, 3]
    >>> discretize([0.3, -1.2, 0.0], edges=[0], labels=["down", "up"]).tolist()
    ['up', 'down', 'down']
    """
    sample = read_sample(y)
    if len(sample.names) > 1:
        raise ValueError(f"This takes one series, but y has {len(sample.names)} columns. Pick one.")
    values = sample.y[:, 0]
    if quantiles is not None and edges is not None:
        raise ValueError("Give quantiles or edges, not both.")
    if edges is not None:
        cuts = _increasing("edges", edges, -np.inf, np.inf)
    else:
        if quantiles is None:
            count = check_int("states", 5 if states is None else states, 2)
            if count > len(values):
                raise ValueError(f"y is too short: {len(values)} values for {count} states.")
            quantiles = np.arange(1, count) / count
        cuts = np.quantile(values, _increasing("quantiles", quantiles, 0, 1))
    q, codes = len(cuts) + 1, np.searchsorted(cuts, values)
    if states is not None and states != q:
        raise ValueError(f"{q - 1} cuts give {q} states, not states={states}. Leave states out.")
    if edges is None and len(np.unique(codes)) < q:
        raise ValueError(
            f"y is constant or has too many tied values to fill {q} states at its quantiles, "
            f"{cuts.round(6).tolist()}. Ask for fewer states, or give edges."
        )
    if edges is None:
        _warn_of_ties(values, cuts, codes)
    name = "state" if sample.names[0] == "y" else sample.names[0]
    if labels is None:
        return pd.Series(codes + 1, index=sample.index, name=name)
    if isinstance(labels, str) or len(labels) != q or len(set(labels)) != q:
        raise ValueError(f"labels must be {q} different names, one for each state, not {labels!r}.")
    named = pd.Categorical.from_codes(codes, list(labels), ordered=True)
    return pd.Series(named, index=sample.index, name=name)


def state_values(y: Any, states: Any, *, kind: str = "mean") -> pd.Series:
    """A number that stands for each state, from the series `y` that was cut into `states`.

    Parameters
    ----------
    y, states : Series, array or list, shape (T,)
    kind : {"mean", "midpoint"}
        The mean of the state's observations, or the middle of their range. The midpoint of an
        outer state depends on the single most extreme observation.

    Examples
    --------
    >>> state_values([-3, -1, 1, 2, 6], [1, 1, 2, 2, 2], kind="midpoint").tolist()
    [-2.0, 3.5]
    """
    check_choice("kind", kind, ("mean", "midpoint"))
    sample, chain = read_sample(y), read_chain(states)
    labelled = all(is_labelled(item, as_pandas(item, years=True)) for item in (y, states))
    if sample.y.shape != (len(chain.codes), 1) or (
        labelled and not same_labels(sample.index, chain.index)
    ):
        raise ValueError("y and states are misaligned: give one series each, on the same index.")
    groups = pd.Series(sample.y[:, 0]).groupby(chain.codes)
    values = groups.mean() if kind == "mean" else (groups.min() + groups.max()) / 2
    return values.set_axis(chain.labels).rename(kind)


def as_series(states: Any) -> pd.Series:
    """One chain, however it is held."""
    states = as_pandas(states, years=True)
    if isinstance(states, pd.Series):
        return states
    if isinstance(states, pd.Categorical | pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(states)
    if not isinstance(states, pd.DataFrame):
        array = states if isinstance(states, np.ndarray) else np.array(states, dtype=object)
        if array.ndim not in (1, 2):
            raise ValueError(
                f"states must be a series, an array or a list of states; it is a "
                f"{type(states).__name__} with {array.ndim} dimensions."
            )
        states = pd.DataFrame(array).infer_objects().rename(columns={0: "state"})
    if states.shape[1] != 1:
        raise ValueError(
            f"This takes one chain, but states has {states.shape[1]} columns. Pick one."
        )
    return states.iloc[:, 0]


def _warn_of_ties(values: Array, cuts: Array, codes: Codes) -> None:
    """Equal values cannot be parted, so a heap of them on a quantile moves the states' shares."""
    tied = tie_counts(values) * np.isin(values, cuts)
    if tied.any():
        shares = ", ".join(f"{share:.0%}" for share in np.bincount(codes) / len(codes))
        warn(
            f"{tied.max()} of the {len(values)} values equal {values[tied.argmax()]:.6g}, where a "
            f"quantile falls. All go to the lower state, so the states hold {shares} of the dates, "
            "and a change in how often ties occur will look like a break. Give edges on either "
            "side of that value, to make it a state of its own."
        )


def _increasing(name: str, given: ArrayLike, lower: float, upper: float) -> Array:
    """The inner cuts. The two outer bounds may be among those given."""
    cuts = np.atleast_1d(np.asarray(given, dtype=float))
    inner = cuts[(cuts > lower) & (cuts < upper)]
    valid = cuts.ndim == 1 and ((cuts >= lower) & (cuts <= upper)).all()
    if not (valid and inner.size and (np.diff(cuts) > 0).all()):
        raise ValueError(
            f"{name} must be strictly increasing numbers in ({lower:g}, {upper:g}), not {given!r}."
        )
    return inner
