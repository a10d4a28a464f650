"""Text, Excel, Stata and Parquet files as numbered rows of cells."""

import codecs
import csv
import datetime as dt
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from regimetest.base.calendar import read_dates
from regimetest.base.dates import is_date
from regimetest.base.extras import require
from regimetest.datasets.files.numbers import is_number

MAX_BYTES = 25_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_ROWS = 500_000
MAX_SHEET_CELLS = 20_000_000  # of the rectangle around a sheet's values, which calamine allocates

Cell = str | float | dt.datetime  # "" when empty; a text file holds no numbers or dates

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WIDE_SPACE = "  "
_DELIMITERS = ("\t", ";", "|", ",", _WIDE_SPACE, " ")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a]")
_FORMATS = "Save the table as CSV, .xlsx, .dta or Parquet."


class Row(NamedTuple):
    """The cells of one line, or of one row of a sheet."""

    line: int
    cells: list[Cell]

    def cell(self, column: int) -> Cell:
        """A cell; empty beyond the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""

    def text(self) -> str:
        """The row, for a message."""
        return ", ".join(str(cell) for cell in self.cells if cell != "")


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, and how they were read."""

    rows: list[Row]
    delimiter: str | None = None
    guessed_encoding: bool = False
    cautions: tuple[str, ...] = ()


def read_sheet(
    path: Path, *, sheet: str | int | None, encoding: str | None, delimiter: str | None
) -> Sheet:
    """Read a file by what is in it, whatever its name ends with."""
    with path.open("rb") as file:
        raw = file.read(MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise ValueError(
            f"it is too large: the size limit is {MAX_BYTES // 10**6} MB. Keep only the columns "
            "you need, or read it with pandas and pass the Series."
        )
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _read_excel(raw, sheet)
    if sheet is not None:
        raise ValueError("it is not an Excel workbook, so it has no sheets. Leave out sheet=.")
    if re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", raw):
        return _read_stata(raw)
    if raw.startswith(b"PAR1") and b"\0" in raw:
        return _read_parquet(raw)
    text, guessed = _decode(raw, encoding)
    if re.match(r"\s*(<!doctype|<html|<\?xml|<table|\{\s*\"|\[\s*[{\[])", text, re.IGNORECASE):
        raise ValueError(f"it holds HTML, XML or JSON (from a failed download?). {_FORMATS}")
    lines = list(io.StringIO(_INVISIBLE.sub("", text), newline=None))
    _check_length(len(lines))
    if lines and (hint := re.fullmatch(r'"?sep=(.)"?\n', lines[0], re.IGNORECASE)):
        lines[0], delimiter = "\n", delimiter or hint[1]
    delimiter = delimiter or _find_delimiter(lines)
    return Sheet(list(_split(lines, delimiter)), delimiter, guessed)


def _check_length(rows: int) -> None:
    if rows > MAX_ROWS:
        raise ValueError(
            f"it is too long: it has {rows:,} rows, and the limit is {MAX_ROWS:,}. Keep only the "
            "rows you need, or read it with pandas and pass the Series."
        )


def _decode(raw: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page is a guess."""
    encoding = encoding or next((_MARKS[mark] for mark in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:400].count(0) > len(raw[:400]) // 4:
        encoding = "utf-16-be" if raw[:400:2].count(0) > raw[1:400:2].count(0) else "utf-16-le"
    for attempt in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = raw.decode(attempt)
        except UnicodeDecodeError as error:
            line = raw[: error.start].count(b"\n") + 1
            continue
        except LookupError:
            raise ValueError(f"encoding={encoding!r} is unknown. Try 'cp1252'.") from None
        if "\0" in text:
            break
        return text, encoding is None and attempt == "cp1252"
    else:
        if encoding or b"\0" not in raw:
            raise ValueError(
                f"line {line} is not {encoding or 'UTF-8 or Windows-1252'} text. Name the file's "
                "code page, as in encoding='cp1250' or encoding='shift_jis'."
            )
    raise ValueError(
        f"it is not text, Excel, Stata or Parquet (if compressed, unpack it). {_FORMATS}"
    )


def _split(lines: list[str], delimiter: str, strict: bool = True) -> Iterator[Row]:
    if delimiter == _WIDE_SPACE:
        lines, delimiter = [re.sub(r"\s{2,}|\t", "\t", line.strip()) for line in lines], "\t"
    elif delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            # A heading may wrap inside its quotes, but an open quote swallows the rows below it.
            if strict and reader.line_num > line and _has_swallowed(cells, delimiter):
                raise csv.Error("a quotation mark is not closed")
            row = Row(line, [_clean(cell) for cell in cells])
            if any(row.cells):
                yield row
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise ValueError(f"line {line} cannot be split: {error}. Check its quotes.") from None


def _has_swallowed(cells: list[str], delimiter: str) -> bool:
    later = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    return any(any(map(_is_value, parts)) and len(parts) >= len(cells) for parts in later)


def _find_delimiter(lines: list[str]) -> str:
    """The delimiter that cuts the lines most cleanly into dates and numbers."""
    sample = [line[:2000] for line in lines[:: len(lines) // 200 + 1]]

    def score(delimiter: str) -> float:
        stronger = set(_DELIMITERS[:3][: _DELIMITERS.index(delimiter)])
        if delimiter.startswith(" "):
            stronger.discard("\t")
        return sum(
            sum(map(_is_value, cells)) / sum(map(bool, cells))
            for line in sample
            for _, cells in _split([line], delimiter, strict=False)
            if len(cells) > 1 and not any(stronger.intersection(str(cell)) for cell in cells)
        )

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    for spaces in (_WIDE_SPACE, " "):  # spaces are everywhere, so they must win clearly
        scores[spaces] /= 3
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > sum(bool(line.strip()) for line in sample) / 50 else ","


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or is_date(cell)


def _clean(value: Any) -> Cell:
    if isinstance(value, str):
        text = " ".join(value.split())
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text
    if pd.isna(value) is True:
        return ""
    if isinstance(value, dt.date):
        return value if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time())
    return float(value) if isinstance(value, int | float) else str(value)


def _numbered(records: Iterable[Iterable[Any]]) -> list[Row]:
    rows = (Row(line, list(map(_clean, cells))) for line, cells in enumerate(records, start=1))
    return [row for row in rows if any(cell != "" for cell in row.cells)]


def _read_excel(raw: bytes, sheet: str | int | None) -> Sheet:
    raw = _checked_archive(raw) if raw.startswith(b"PK") else raw
    calamine = require("python_calamine", "excel")
    try:
        with calamine.load_workbook(io.BytesIO(raw)) as book:
            names, visible = book.sheet_names, calamine.SheetVisibleEnum.Visible
            hidden = [own.name for own in book.sheets_metadata if own.visible != visible]
            grids = {
                name: book.get_sheet_by_index(i).to_python(skip_empty_area=False)
                for i, name in enumerate(names)
                if sheet is None or str(sheet).casefold() == name.casefold() or sheet == i
            }
    except (calamine.CalamineError, OSError) as error:
        raise ValueError(f"the workbook is damaged or locked ({error}). {_FORMATS}") from None
    if not grids:
        raise ValueError(f"it has no sheet {sheet!r}. Its sheets are {names}.")
    filled = [name for name in grids if _has_series(_numbered(grids[name][:1000]))]
    found, cautions = list(grids), []
    if sheet is None:
        unseen = [name for name in filled if name in hidden]
        found = [name for name in filled if name not in hidden]
        if unseen and not found:
            raise ValueError(
                f"only its hidden sheets {unseen} hold series. Read one with sheet={unseen[0]!r}."
            )
        found = found or [name for name in grids if name not in hidden] or list(grids)
        if unseen:
            cautions.append(
                f"hidden sheets with numbers were left out ({len(unseen)}: {unseen}). To read "
                f"quietly, pass sheet={found[0]!r}."
            )
    elif isinstance(sheet, int) and set(hidden) & set(names[: sheet + 1]):
        cautions.append(f"sheet {sheet} is {found[0]!r}, as the hidden sheets {hidden} count too.")
    if len(found) > 1:
        raise ValueError(
            f"the data may be in any of the sheets {found}. Choose one, as in sheet={found[0]!r}."
        )
    _check_length(len(grids[found[0]]))
    return Sheet(_numbered(grids[found[0]]), cautions=tuple(cautions))


def _has_series(rows: list[Row]) -> bool:
    counts = [sum(map(is_number, row.cells)) for row in rows]
    return sum(map(bool, counts)) >= 3 or max(counts, default=0) > 3


def _checked_archive(raw: bytes) -> bytes:
    """A workbook of a safe size, with errors such as #DIV/0! as text: calamine would drop them."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ValueError(
                    "it is too large: the size limit for a workbook is "
                    f"{MAX_UNPACKED_BYTES // 10**6} MB unpacked. Copy what you need to a new one."
                )
            parts = {name: archive.read(name) for name in archive.namelist()}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise ValueError(f"the workbook is damaged or cut short. {_FORMATS}") from None
    if not any(name.endswith("workbook.xml") for name in parts):
        raise ValueError(f"it is a zip archive but no .xlsx workbook; unpack it. {_FORMATS}")
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            if "worksheets/" in name:
                _check_area(content)
                content = content.replace(b' t="e"', b' t="str"')
            archive.writestr(name, content)
    return copy.getvalue()


def _check_area(xml: bytes) -> None:
    places = re.findall(rb'c r="([A-Z]+)(\d+)"[^>/]*>', xml)
    letters = max((column for column, _ in places), key=lambda c: (len(c), c), default=b"")
    width = sum((code - 64) * 26**power for power, code in enumerate(reversed(letters)))
    height = max((int(row) for _, row in places), default=0)
    if width * height > MAX_SHEET_CELLS:
        raise ValueError(
            f"it is too large: a sheet reaches to {letters.decode()}{height}, and the limit is "
            f"{MAX_SHEET_CELLS:,} cells. Copy what you need to a new workbook."
        )


def _read_stata(raw: bytes) -> Sheet:
    try:
        frame = pd.read_stata(io.BytesIO(raw), convert_categoricals=False)
    except Exception as error:  # the reader raises many types
        raise ValueError(f"the Stata file is damaged ({error}). {_FORMATS}") from None
    return _from_frame(frame)


def _read_parquet(raw: bytes) -> Sheet:
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    try:
        size = parquet.read_metadata(io.BytesIO(raw))
        _check_length(size.num_rows)
        if size.num_rows * size.num_columns > MAX_SHEET_CELLS:
            raise ValueError(
                f"it is too large: the limit is {MAX_SHEET_CELLS:,} cells. Read it with pandas "
                "and pass the Series."
            )
        frame = pd.read_parquet(io.BytesIO(raw), engine="pyarrow")
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file is damaged ({error}). {_FORMATS}") from None
    if frame.columns.nlevels > 1:
        frame.columns = pd.Index([" ".join(map(str, name)).strip() for name in frame.columns])
    if frame.index.names == [None] and read_dates(frame.index) is not None:
        frame = frame.rename_axis("date")
    if frame.index.names != [None] or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    return _from_frame(frame)


def _from_frame(frame: pd.DataFrame) -> Sheet:
    """The names are on line 0, so that line n is observation n."""
    _check_length(len(frame))
    columns = [
        # 0.1 in single precision is 0.1, as Stata shows it, and not 0.100000001.
        column.astype(str).astype(float) if column.dtype == "float32" else column
        for _, column in frame.items()
    ]
    records = zip(*(column.astype(object) for column in columns))
    return Sheet([Row(0, [_clean(str(name)) for name in frame.columns]), *_numbered(records)])
