"""`read_series`."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from os import PathLike
from pathlib import Path

import pandas as pd

from regimetest.base.arguments import check_choice, check_int
from regimetest.base.dates import Dates
from regimetest.base.inputs import warn
from regimetest.datasets.files.numbers import Numbers, is_missing, is_number
from regimetest.datasets.files.rows import read_sheet
from regimetest.datasets.files.spacing import arrange
from regimetest.datasets.files.table import Table, find_table


def read_series(
    path: str | PathLike[str],
    column: str | int | Sequence[str | int] | None = None,
    *,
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
    """Read time series from a CSV, TSV, Excel or Stata file of up to 25 MB.

    The encoding, delimiter, header, decimal mark, form of the dates and frequency are found from
    the file. Where it is ambiguous, the error names the line and the option that settles it.

    Parameters
    ----------
    path : path
    column : str, int or list of these, optional
        Names, in any letter case, or positions among the columns other than the dates, from 0. By
        default, every column of numbers.
    date_column : str, int or False, optional
        The name or position of the dates, or False if there are none.
    dayfirst : bool, optional
        Whether 01/04/1951 is the first of April.
    first_year : int, optional
        The first year that a two-digit year may stand for.
    date_format : str, optional
        A `strptime` format, or "excel" for Excel's day numbers.
    decimal : {".", ","}, optional
    missing : str, float or list of these
        Marks for a missing value, beside the usual ones (".", "NA", "#N/A", ...).
    duplicates : {"error", "first", "last", "mean"}
        What to keep of rows with one date. First and last are in the order of the file.
    gaps : {"error", "fill", "drop"}
        Where dates are absent, "fill" inserts NaN. "drop" accepts the gaps, and also drops the
        rows that have a missing value. A market's holidays are not an error.
    sheet : str or int, optional
        The name or position of a workbook's sheet.
    lines : (int, int or None), optional
        The first and last line to read, from 1, header included.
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
    check_choice("gaps", gaps, ("error", "fill", "drop"))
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
    file = Path(path).expanduser()
    try:
        source = read_sheet(file, sheet=sheet, encoding=encoding, delimiter=delimiter)
        if lines is not None:
            first, last = lines[0], float("inf") if lines[1] is None else lines[1]
            source = replace(source, rows=[r for r in source.rows if first <= r.line <= last])
        table = find_table(source, date_column, date_format)
        numbers = Numbers(table.lines, table.columns, decimal, source.delimiter, marks)
        chosen = _choose(table, column, marks)
        frame = pd.DataFrame({name: numbers.read(j, name) for name, j in chosen.items()})
        if frame.isna().all(axis=None):
            raise ValueError(f"every value of {list(chosen)} is missing.")
        if table.dates is not None:
            dates = Dates(table.lines, table.dates, dayfirst, first_year, date_format, table.notes)
            frame.index, months = dates.read()
            frame = arrange(
                frame, table.lines, months, duplicates, gaps, table.notes, table.cautions
            )
            frame = frame.rename_axis("date")
        elif gaps == "drop":
            frame = frame.dropna()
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
    frame.attrs["notes"] = table.notes + [text[0].upper() + text[1:] for text in cautions]
    single = len(chosen) == 1 and (column is None or isinstance(column, str | Integral))
    return frame.iloc[:, 0] if single else frame


def _choose(
    table: Table, column: str | int | Sequence[str | int] | None, marks: set[str]
) -> dict[str, int]:
    """The positions of the columns to read, by name."""
    count = len(table.names)
    names = {
        j: name or ("y" if count == 1 else f"y{i + 1}")
        for i, (j, name) in enumerate(table.names.items())
    }
    if column is None:
        wanted = [j for j in names if _has_values(table, j, marks)] or list(names)
        if skipped := [names[j] for j in names if j not in wanted]:
            table.cautions.append(
                f"the columns {skipped} were left out: they hold text or row numbers. To read "
                "quietly, name what you want with column=."
            )
    else:
        items = [column] if isinstance(column, str | int | Integral) else list(column)
        if not items:
            raise ValueError(f"column is empty. The columns are {list(names.values())}.")
        wanted = [_locate(item, names) for item in items]
    chosen = {names[j]: j for j in wanted}
    if len(chosen) < len(wanted):
        raise ValueError(
            f"the columns {[names[j] for j in wanted]} include a duplicate name. Rename one, or "
            "choose by position, as in column=0."
        )
    return chosen


def _has_values(table: Table, j: int, marks: set[str]) -> bool:
    cells = table.columns[j]
    counter = [str(i + 1) for i in range(len(cells))], [str(i) for i in range(len(cells))]
    if j == 0 and not table.names[j] and cells in counter:
        return False
    return any(map(is_number, cells)) or all(is_missing(cell, marks) for cell in cells)


def _locate(item: object, names: dict[int, str]) -> int:
    if isinstance(item, Integral) and 0 <= int(item) < len(names):
        return list(names)[int(item)]
    text = " ".join(str(item).split())
    found = [j for j, name in names.items() if name == text]
    found = found or [j for j, name in names.items() if name.casefold() == text.casefold()]
    if len(found) != 1:
        problem = "several columns" if found else "no column"
        raise ValueError(
            f"it has {problem} {item!r}. Give column= a position from 0, or one of "
            f"{list(names.values())}."
        )
    return found[0]
