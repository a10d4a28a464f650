"""Frames of polars, Arrow and other libraries, as pandas objects."""

from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.calendar import read_dates
from regimetest.base.dates import DATE, YEAR, heading_key, period_letter


def as_pandas(data: Any, years: bool = False) -> Any:
    """Another library's frame or series with its names, and its column of dates as the index.

    Anything else is returned as it is. With `years`, numbers under a heading such as "year" are
    dates too; without, they may be a trend.
    """
    if data is None or isinstance(data, pd.Series | pd.DataFrame | np.ndarray | list | tuple):
        return data
    if hasattr(data, "__dask_graph__"):  # narwhals would drop the index, where the dates are
        computed = data.compute()
        if isinstance(computed, pd.Series | pd.DataFrame) and _is_numbered(computed.index):
            computed = computed.reset_index(drop=True)  # each partition may count from 0
            return _with_dates(computed, years) if computed.ndim == 2 else computed
        return computed
    import narwhals as nw

    table = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if isinstance(table, nw.Series):
        return _column(table)
    if not isinstance(table, nw.DataFrame):
        return data
    return _with_dates(pd.DataFrame({name: _column(table[name]) for name in table.columns}), years)


def _is_numbered(index: pd.Index) -> bool:
    return index.names == [None] and index.dtype.kind in "iu" and read_dates(index) is None


def _with_dates(frame: pd.DataFrame, years: bool) -> pd.DataFrame:
    """The frame, with its column of dates as the index."""
    dated = [name for name, column in frame.items() if _holds_dates(column, years)]
    parts = [name for name in frame if name not in dated and period_letter(name)]
    if len(dated) == 1 and heading_key(dated[0]) in YEAR and frame[dated[0]].duplicated().any():
        if parts and read_dates(pd.MultiIndex.from_frame(frame[dated + parts[:1]])) is not None:
            return frame.set_index(dated + parts[:1])
    if len(dated) > 1:
        raise ValueError(f"The columns {dated} all hold dates. Keep one of them.")
    return frame.set_index(dated[0]) if dated and frame.shape[1] > 1 else frame


def is_labelled(given: Any, table: Any) -> bool:
    """Whether the rows of `table`, which is ``as_pandas(given)``, have labels of the user's."""
    return isinstance(table, pd.Series | pd.DataFrame) and (
        table is given or not _is_numbered(table.index)
    )


def _column(series: Any) -> pd.Series:
    import narwhals as nw

    dtype, name = series.dtype, series.name or None
    if dtype == nw.Enum:
        return pd.Series(pd.Categorical(series.to_list(), dtype.categories, True), name=name)
    if dtype == nw.Datetime and dtype.time_zone:
        utc = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.Series(utc, name=name).dt.tz_localize("UTC").dt.tz_convert(dtype.time_zone)
    plain = dtype.is_numeric() or dtype.is_temporal()
    return pd.Series(series.to_numpy() if plain else series.to_list(), name=name)


def _holds_dates(column: pd.Series, years: bool) -> bool:
    if column.dtype.kind in "biuf" and not (years and heading_key(column.name) in DATE):
        return False
    return read_dates(pd.Index(column)) is not None
