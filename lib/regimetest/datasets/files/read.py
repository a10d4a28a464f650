"""`read_series`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from regimetest.base.arguments import check_choice, check_int
from regimetest.base.dates import Dates
from regimetest.base.inputs import warn
from regimetest.datasets.files import choose
from regimetest.datasets.files.headings import FREQUENCIES
from regimetest.datasets.files.layouts import tidy
from regimetest.datasets.files.numbers import Numbers
from regimetest.datasets.files.rows import Sheet, read_sheet
from regimetest.datasets.files.spacing import arrange, complete_rows

_SHORT = {"a": "annual", "y": "annual", "yearly": "annual", "annually": "annual"}
_SHORT |= dict.fromkeys(("s", "h", "semiannual"), "half-yearly")
_SHORT |= {"q": "quarterly", "m": "monthly", "w": "weekly", "d": "daily", "b": "daily"}
_DAYS = dict(zip(FREQUENCIES.values(), (360, 175, 85, 27, 5, 0.9)))  # the least between two rows


def read_series(
    path: str | PathLike[str],
    column: str | int | Sequence[str | int] | None = None,
    *,
    where: Mapping[str, object] | None = None,
    frequency: str | None = None,
    date_column: str | int | None = None,
    dayfirst: bool | None = None,
    first_year: int | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    missing: str | float | Sequence[str | float] = (),
    duplicates: str = "error",
    gaps: str = "error",
    sheet: str | int | None = None,
    lines: tuple[int, int | None] | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> pd.Series | pd.DataFrame:
    """Read time series from a CSV, Excel, Stata or Parquet file of up to 25 MB and 500,000 rows.

    The encoding, delimiter, layout, decimal mark, form of the dates and frequency are found from
    the file. The dates may run down or across, or form a grid of years by months. Where the file is
    ambiguous, the error names the line, the option that settles it, and the choices. A warning
    counts any rows or series that are left out, other than by your own choice among them.

    Parameters
    ----------
    path : path
    column : str, int or list of these, optional
        Names, in any letter case, or positions among the columns other than the dates, from 0. By
        default, every column of numbers. A series also answers to its title or code in the rows
        above it or, if the dates run across, in the cells before it.
    where : dict, optional
        Labels that choose among series, by heading, as in ``{"REF_AREA": "DEU"}``.
    frequency : {"annual", "half-yearly", "quarterly", "monthly", "weekly", "daily"}, optional
        Which rows to read, where the file has several frequencies, or what the columns of a grid
        are, where no header names them. Nothing is resampled.
    date_column : str, int or False, optional
        The name or position of the dates, or False if there are none.
    dayfirst : bool, optional
        Whether 01/04/1951 is the first of April.
    first_year : int, optional
        The first year that a two-digit year may stand for.
    date_format : str, optional
        A `strptime` format, in which %q is the quarter, "excel" for Excel's day numbers, or "unix",
        "unix_ms", "unix_us" or "unix_ns" for times since 1970.
    decimal : {".", ","}, optional
    missing : str, float or list of these
        Marks for a missing value, beside the usual ones (".", "NA", "#N/A", ...).
    duplicates : {"error", "first", "last", "mean"}
        Which value to keep of rows with one date. First and last are in the order of the file.
    gaps : {"error", "fill", "keep", "drop"}
        Where dates are absent, "fill" inserts NaN, and "keep" takes the rows as they are. "drop"
        also drops the rows in which any series is missing. A market's holidays are not an error.
    sheet : str or int, optional
        The name or position of a workbook's sheet. A hidden one is read only if it is given.
    lines : (int, int or None), optional
        The first and last line to read, from 1, header included. A name in `column` is also sought
        above them.
    delimiter, encoding : str, optional
        Of a text file.

    Returns
    -------
    Series or DataFrame
        A Series for one column, unless `column` is a list; oldest first. The DatetimeIndex has the
        data's frequency, and names a year, quarter or month by its first day, as FRED does. Undated
        rows are numbered. `attrs["notes"]` lists each line that was skipped and what was inferred.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "gdp.csv")
    ...     _ = path.write_text("Output\\nQuartal;BIP\\n1951:III;1.302,5\\n1951:II;1.290,1\\n")
    ...     read_series(path)
    date
    1951-04-01    1290.1
    1951-07-01    1302.5
    Freq: QS-JAN, Name: BIP, dtype: float64
    """
    check_choice("duplicates", duplicates, ("error", "first", "last", "mean"))
    check_choice("gaps", gaps, ("error", "fill", "keep", "drop"))
    if frequency is not None:
        frequency = _SHORT.get(str(frequency).casefold(), str(frequency).casefold())
        check_choice("frequency", frequency, tuple(_DAYS))
    if where is not None and not (
        isinstance(where, Mapping) and all(map(pd.api.types.is_scalar, where.values()))
    ):
        raise TypeError(f"where must give one label for each heading, as a dict, not {where!r}.")
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    if first_year is not None:
        check_int("first_year", first_year, 1000)
    if dayfirst not in (None, True, False):
        raise TypeError(f"dayfirst must be True or False, not {dayfirst!r}.")
    if delimiter is not None and len(delimiter) != 1:
        raise ValueError(f"delimiter must be one character, not {delimiter!r}.")
    if lines is not None and not (isinstance(lines, tuple | list) and len(lines) == 2):
        raise TypeError(f"lines must be a pair (first, last), not {lines!r}.")
    if isinstance(path, str) and "://" in path:
        raise ValueError("read_series reads files, not addresses. Download the file first.")
    given = [missing] if isinstance(missing, str | int | float) else missing
    marks = {str(mark).strip().casefold() for mark in given}
    one = isinstance(column, str | int | Integral)
    items: Any = None if column is None else [column] if one else list(column)  # type: ignore[arg-type]
    file = Path(path).expanduser()
    try:
        source = read_sheet(file, sheet=sheet, encoding=encoding, delimiter=delimiter)
        part = source if lines is None else _between(source, *lines, items or ())
        table = tidy(part, date_column, date_format, frequency, items or ())
        if len(part.rows) < len(source.rows):
            table.notes.append(f"Chose {len(part.rows)} of {len(source.rows)} lines.")
        date_format = table.date_format
        choose.apply_where(table, where or {})
        chosen = choose.choose_columns(table, items, marks)
        mixed = not date_format and choose.choose_frequency(
            table, chosen.values(), frequency, marks
        )
        choose.check_one_series(table, set(chosen.values()), strict=duplicates == "error")
        numbers = Numbers(table.columns, decimal, source.delimiter, marks)
        frame = pd.DataFrame(
            {
                name: numbers.read(j, name, [j] * len(table.lines) if table.turned else table.lines)
                for name, j in chosen.items()
            }
        )
        if frame.isna().all(axis=None):
            raise ValueError(f"every value of {list(chosen)} is missing.")
        if table.dates is not None:
            dates = Dates(table.lines, table.dates, dayfirst, first_year, date_format, table.notes)
            frame.index, months = dates.read()
            any_order = table.reshaped or choose.is_long(table)
            frame = arrange(
                frame, table.lines, months, duplicates, gaps, table.notes, table.cautions, any_order
            )
            frame = frame.rename_axis("date")
        elif gaps == "drop":
            frame = frame[complete_rows(frame, table.lines, table.cautions)]
        if table.reshaped:
            frame = frame.loc[frame.first_valid_index() : frame.last_valid_index()]
            if column is None and (empty := list(frame.columns[frame.count() == 0])):
                frame = frame.drop(columns=empty)
                said = f"({len(empty)}: {choose.listed(empty)})."
                if frequency and mixed:
                    table.notes.append(f"Left out the series with no {frequency} values {said}")
                else:
                    table.cautions.append(
                        f"series with no values were left out {said} To read quietly, name what "
                        "you want with column=."
                    )
        if frequency and not mixed:
            _check_frequency(frame.index, frequency)
    except ValueError as error:
        raise ValueError(f"Cannot read {file.name}: {error}") from None
    cautions = table.cautions + numbers.cautions
    if source.guessed_encoding and not all(name.isascii() for name in chosen):
        cautions.append(
            f"the names {list(chosen)} were read as Windows-1252, as the file is not UTF-8. "
            "If they look wrong, give its code page, as in encoding='cp1250'."
        )
    for caution in cautions:
        warn(f"In {file.name}, {caution}")
    frame.attrs["notes"] = table.notes + numbers.notes + [c[0].upper() + c[1:] for c in cautions]
    single = frame.shape[1] == 1 and (column is None or one)
    return frame.iloc[:, 0] if single else frame


def _between(sheet: Sheet, first: int, last: int | None, wanted: Sequence[object]) -> Sheet:
    """These lines, under the header above them if only that has the names wanted."""
    end = float("inf") if last is None else last
    rows = [row for row in sheet.rows if first <= row.line <= end]
    names = {item.casefold() for item in wanted if isinstance(item, str)}
    headers = [
        row
        for row in sheet.rows
        if names and row.line <= end and names <= {str(cell).casefold() for cell in row.cells}
    ]
    if headers and headers[-1].line < first:
        rows.insert(0, headers[-1]._replace(line=first))
    return replace(sheet, rows=rows)


def _check_frequency(index: pd.Index, frequency: str) -> None:
    found = "undated"
    if isinstance(index, pd.DatetimeIndex):
        if len(index) < 2:
            return
        days = (index[1:] - index[:-1]).median() / pd.Timedelta(days=1)
        found = next((name for name, least in _DAYS.items() if days >= least), "intraday")
    if found != frequency:
        raise ValueError(
            f"its rows are {found}, not {frequency}; nothing is resampled. Leave out frequency=."
        )
