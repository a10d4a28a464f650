"""Turn what a user passes as data into checked arrays."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regimetest.base.arguments import check_choice
from regimetest.base.calendar import check_dates, same_labels, warn_of_gaps, with_absent_dates
from regimetest.base.frames import as_pandas, is_labelled
from regimetest.base.messages import label as label
from regimetest.base.messages import warn as warn

Array = NDArray[np.float64]

COLLINEAR = 1e-9  # share of a column's norm that the columns before it must leave unexplained
_STEMS = {"exog": "x", "transition_exog": "z"}
_NO_GAPS = "Fill it in, or use a stretch of the data without gaps."
_SKIP = (
    'Fill it in, use a stretch of the data without gaps, or give missing="skip" to SwitchingAR or '
    "SwitchingRegression, whose fits and likelihood-ratio tests then pass over gaps."
)
_quiet = ContextVar("quiet", default=False)


class LevelsWarning(UserWarning):
    """The data look like levels, where changes, growth rates or returns are usual."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Checked data on `index`: `y` is (T, q), and `exog` and `transition_exog` have T rows.

    All are finite, except that `y` and `exog` hold NaN at gaps if they were read with
    ``missing="skip"``.
    """

    y: Array
    exog: Array
    index: pd.Index
    names: tuple[str, ...]
    exog_names: tuple[str, ...]
    transition_exog: Array = field(default_factory=lambda: np.empty((0, 0)))
    transition_names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.transition_exog.size:
            object.__setattr__(self, "transition_exog", np.empty((len(self.y), 0)))

    def complete(self, lags: int) -> NDArray[np.bool_]:
        """Which of the dates after the first `lags` have their value, lags and regressors."""
        parts = np.hstack([self.y[lags:], lagged(self.y, lags), self.exog[lags:]])
        return np.asarray(~np.isnan(parts).any(axis=1))


def check_sample(
    y: Any,
    exog: Any = None,
    *,
    lags: int = 0,
    min_obs: int | None = None,
    univariate: bool = False,
    warn_levels: bool = True,
    **reading: Any,
) -> Sample:
    """Data fit to estimate on, with a constant, `lags` lags and the regressors.

    `min_obs` is the least number of observations after the lags. It is never below what the
    linear model needs. Other keywords are those of `read_sample`.
    """
    sample = read_sample(y, exog, **reading)
    if univariate and len(sample.names) > 1:
        raise ValueError(f"This takes one series, but y has {len(sample.names)} columns. Pick one.")
    check_estimable(sample, lags, min_obs or 0)
    if warn_levels:
        warn_if_levels(sample)
    return sample


def read_sample(
    y: Any,
    exog: Any = None,
    *,
    transition_exog: Any = None,
    missing: str = "raise",
    ordered: bool = True,
) -> Sample:
    """Aligned arrays, without the rows at either end where `y` or a regressor is empty.

    With ``missing="skip"``, missing values inside stay as NaN, and so do the dates that a regular
    index lacks, which are inserted. ``ordered=False`` is for methods that ignore the rows' order.
    """
    skip = check_choice("missing", missing, ("raise", "skip")) == "skip"
    table = as_pandas(y, years=True)
    values, index, names = read_table(table, "y")
    if not names:
        raise ValueError("y has no columns.")
    empty = np.isnan(values).any(axis=1) if skip else np.isnan(values).all(axis=1)
    keep = _filled_span(empty, "y has no observations: it is empty, or every value is missing.")
    dates = check_dates(index, "y", quiet=_quiet.get()) if ordered else None
    full, rows = with_absent_dates(index, dates) if skip else (index, np.arange(len(index)))
    tables = {"y": (_spread(values, rows, len(full)), names)}
    start, stop = rows[keep.start], rows[keep.stop - 1] + 1
    # The labels that a regressor may have, and the rows of `full` that they stand for.
    layouts = [(index, rows), (index[keep], rows[keep]), (full, np.arange(len(full)))]
    layouts.append((full[start:stop], np.arange(start, stop)))
    for what, given in (("exog", exog), ("transition_exog", transition_exog)):
        tables[what] = np.empty((len(full), 0)), ()
        if given is not None:
            numbered = index.dtype.kind in "iuf" or index.nlevels > 1
            years = table is not y and numbered and is_labelled(y, table)
            other = as_pandas(given, years=years)
            x, own, x_names = read_table(other, what)
            labelled = is_labelled(y, table) and is_labelled(given, other)
            if ordered and is_labelled(given, other) and not labelled:
                own_dates = check_dates(own, what, quiet=True)
                warn_of_gaps(None if _quiet.get() else own_dates, what)
            x = _spread(x, _rows_of(own, what, labelled, layouts), len(full))
            span = _filled_span(
                np.isnan(x[start:stop]).any(axis=1),
                f"{what} has a missing value (NaN) at every date of y. Check its columns.",
            )
            tables[what], start, stop = (x, x_names), start + span.start, start + span.stop
    if skip:
        empty = np.isnan(np.hstack([x for x, _ in tables.values()])[start:stop]).any(axis=1)
        span = _filled_span(empty, "No date has both y and its regressors. Check their indexes.")
        start, stop = start + span.start, start + span.stop
    for what, (x, x_names) in tables.items():
        x, gaps = x[start:stop], what != "transition_exog"
        x = np.where(np.isnan(x), 0.0, x) if skip and gaps else x
        cure = _SKIP if gaps else "Fill it in: the chain moves at every date, y's gaps included."
        check_finite(x, full[start:stop], x_names, what, cure)
    if dates is not None and not skip and not _quiet.get():
        warn_of_gaps(dates[start:stop], "y", can_skip=True)
    (values, _), (x, x_names), (z, z_names) = (
        (array[start:stop].copy(), titles) for array, titles in tables.values()
    )
    return Sample(values, x, full[start:stop], names, x_names, z, z_names)


def _filled_span(empty: Any, problem: str) -> slice:
    filled = np.flatnonzero(~empty)
    if not filled.size:
        raise ValueError(problem)
    return slice(int(filled[0]), int(filled[-1]) + 1)


def _spread(values: Array, rows: Any, length: int) -> Array:
    spread = np.full((length, values.shape[1]), np.nan)
    spread[rows] = values
    return spread


def _rows_of(own: pd.Index, what: str, labelled: bool, layouts: list[tuple[pd.Index, Any]]) -> Any:
    """Where a regressor's rows go: by label if both it and y have labels, else by position."""
    index, rows = layouts[0]
    if labelled:
        for labels, places in layouts:
            if same_labels(own, labels):
                return places
        raise ValueError(_misaligned(index, own, what))
    if len(own) != len(index):
        raise ValueError(
            f"{what} has {len(own)} rows but y has {len(index)}: the lengths must match. "
            "Give one row of regressors for each observation, lags included."
        )
    return rows


def read_table(data: Any, what: str) -> tuple[Array, pd.Index, tuple[str, ...]]:
    """Any table of real numbers as a two-dimensional array, its index and its column names."""
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame):
        index, names = data.index, tuple(str(name) for name in data.columns)
        columns: list[Any] = [column for _, column in data.items()]
    elif isinstance(data, pd.Series):
        index, names, columns = data.index, (what if data.name is None else str(data.name),), [data]
    else:
        try:
            array = data if np.ma.isMaskedArray(data) else np.asarray(data)
        except ValueError as error:
            raise ValueError(f"{what} has rows of different lengths.") from error
        if array.ndim not in (1, 2):
            raise ValueError(
                f"{what} must be a series, or a table with a column a series; "
                f"it is a {type(data).__name__} with {array.ndim} dimensions."
            )
        index, stem = pd.RangeIndex(len(array)), _STEMS.get(what, what)
        columns = [pd.Series(column, index) for column in np.atleast_2d(array.T)]
        names = (
            (stem,) if len(columns) == 1 else tuple(f"{stem}{i + 1}" for i in range(len(columns)))
        )
    if len(set(names)) < len(names):
        raise ValueError(f"{what} has duplicate column names, {list(names)}. Rename them.")
    values = np.empty((len(index), len(names)))
    for i, (name, column) in enumerate(zip(names, columns, strict=True)):
        try:
            if column.dtype.kind in "mMc":
                raise TypeError(f"its type is {column.dtype}")
            values[:, i] = column.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"{what} must be numeric, but column {name!r} is not ({error}). "
                "Convert it, drop it, or make it the index."
            ) from None
    return values, index, names


def check_finite(
    values: Array, index: pd.Index, names: tuple[str, ...], what: str, cure: str = _NO_GAPS
) -> None:
    """Say where the first missing or infinite value is."""
    bad = np.argwhere(~np.isfinite(values))
    if len(bad):
        row, column = bad[0]
        kind = "a missing value (NaN)" if np.isnan(values[row, column]) else "an infinite value"
        more = f", and {len(bad) - 1} more missing or infinite" if len(bad) > 1 else ""
        raise ValueError(
            f"{what} has {kind} at {label(index[row])} in column {names[column]!r}{more}. "
            + (cure if np.isnan(values[row, column]) else _NO_GAPS)
        )


def column_numbers(what: str, chosen: Iterable[Any], names: tuple[str, ...]) -> list[int]:
    """The positions of regressors given by name or by number."""
    numbers = set()
    for item in chosen:
        if item not in (names if isinstance(item, str) else range(len(names))):
            raise ValueError(f"{what} names {item!r}, but the regressors are {list(names)}.")
        numbers.add(names.index(item) if isinstance(item, str) else int(item))
    return sorted(numbers)


def check_estimable(sample: Sample, lags: int, min_obs: int = 0) -> None:
    """Refuse data that are too short, constant or collinear."""
    (length, q), k = sample.y.shape, sample.exog.shape[1]
    needed = lags + max(min_obs, 2 + k + q * (lags + 1))
    if length < needed:
        raise ValueError(
            f"y is too short: it has {length} observations of {q} series, and this model needs "
            f"at least {needed}. Give more data, or use fewer lags, regimes or regressors."
        )
    used = sample.complete(lags)
    if used.sum() < needed - lags:
        raise ValueError(
            f"y is too short for its gaps: {used.sum()} dates have their value, {lags} lags and "
            f"any regressors, and this model needs {needed - lags}. Give more data, or use fewer "
            "lags, regimes or regressors."
        )
    y, exog, drivers = sample.y[lags:][used], sample.exog[lags:][used], sample.transition_exog
    for name, column in zip(sample.names, y.T, strict=True):
        if _is_constant(column):
            raise ValueError(f"The series {name!r} is constant, so it has no regimes to find.")
    _check_regressors(drivers[lags:], sample.transition_names, "The transition regressor")
    titles = _check_regressors(exog, sample.exog_names, "The regressor")
    series = [f"The series {name!r}" for name in sample.names]
    _check_rank(y, series, "the other series. Drop it")
    titles += [f"Lag {j} of {name!r}" for j in range(1, lags + 1) for name in sample.names]
    _check_rank(
        np.hstack([exog, lagged(sample.y, lags)[used], y]),
        titles + series,
        "the lags, regressors and other series: it is an exact linear function of them, to "
        "rounding. Drop a regressor, a series or a lag, or take growth rates if it explodes",
    )


def lagged(y: Array, lags: int) -> Array:
    """(..., T, q) to (..., T - lags, lags * q): lag 1 of every series, then lag 2, and so on."""
    length = y.shape[-2]
    parts = [y[..., lags - j : length - j, :] for j in range(1, lags + 1)]
    return np.concatenate([y[..., lags:, :0], *parts], axis=-1)


@contextmanager
def quiet_levels() -> Iterator[None]:
    """No warning of levels or gaps in this thread, for data that are checked again or simulated."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def warn_if_levels(sample: Sample) -> None:
    """Warn of each series that `find_levels` finds."""
    cures = {
        "growth": "growth rates or returns, such as 100 * np.log(y).diff(), or for a rate in "
        "percent in its changes, y.diff()",
        "diff": "changes, y.diff(); it comes too near zero, or below, for growth rates",
    }
    for finding, transform in () if _quiet.get() else find_levels(sample):
        warn(
            f"{finding} Regimes are usually sought in its {cures[transform]}. If you mean to model "
            "levels, ignore this.",
            LevelsWarning,
        )


def find_levels(sample: Sample) -> list[tuple[str, str]]:
    """For each series whose changes are tiny beside its spread: a sentence, and what would suit it.

    That is "growth", or "diff" if it reaches zero or comes so near that its logarithm jumps there.
    """
    found = []
    for name, column in zip(sample.names, sample.y.T, strict=True):
        scaled = column / np.nanmax(np.abs(column))
        changes = np.diff(scaled)
        if np.isfinite(changes).sum() < 2:
            continue
        correlation = 1 - np.nanvar(changes) / (2 * np.nanvar(scaled))
        if correlation > 0.97:
            finding = (
                f"The series {name!r} looks like levels (its first autocorrelation is about "
                f"{correlation:.3f})."
            )
            found.append(
                (finding, "diff" if _nears_zero(scaled[np.isfinite(scaled)]) else "growth")
            )
    return found


def _nears_zero(values: Array) -> bool:
    """Whether they reach zero, fall tenfold, or move by far larger shares when they are low."""
    if values.min() <= 0 or (10 * values < np.maximum.accumulate(values)).any():
        return True
    squares = np.diff(np.log(values)) ** 2
    low = np.minimum(values[1:], values[:-1]) < values.max() / 10
    if low.all() or not low.any():
        return False
    return bool(squares[low].mean() > max(0.05**2, 3 * squares[~low].mean()))


def _check_regressors(columns: Array, names: tuple[str, ...], noun: str) -> list[str]:
    titles = [f"{noun} {name!r}" for name in names]
    for title, column in zip(titles, columns.T, strict=True):
        if _is_constant(column):
            raise ValueError(
                f"{title} is constant over the dates used, so it is collinear with the model's "
                "own constant. Drop it."
            )
    _check_rank(columns, titles, "the other regressors and the constant. Drop it")
    return titles


def _is_constant(column: Array) -> bool:
    return bool(np.ptp(column) <= 1e-14 * np.abs(column).max())


def _check_rank(columns: Array, titles: list[str], cure: str) -> None:
    if len(titles) < 2:
        return
    centred = columns - columns.mean(axis=0)
    centred /= np.maximum(np.abs(centred).max(axis=0), np.finfo(float).tiny)
    left = np.abs(np.diag(np.linalg.qr(centred, mode="r")))
    explained = np.flatnonzero(left <= COLLINEAR * np.linalg.norm(centred, axis=0))
    if explained.size:
        raise ValueError(f"{titles[explained[0]]} is collinear with {cure}.")


def _misaligned(index: pd.Index, other: pd.Index, what: str) -> str:
    differ = (i for i, (a, b) in enumerate(zip(index, other, strict=False)) if a != b)
    row = next(differ, None)
    where = (
        f"y has {len(index)} rows and {what} {len(other)}"
        if row is None
        else f"row {row} is {label(index[row])} in y and {label(other[row])} in {what}"
    )
    return (
        f"The indexes of y and {what} are misaligned: {where}. "
        f"Align them first, for example with {what}.reindex(y.index)."
    )
