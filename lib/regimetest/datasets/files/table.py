"""Find the table among a file's rows: its dates, its header, and the text around it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from regimetest.base.dates import MONTHS, from_format, is_date, match_date
from regimetest.base.dates import DATE, YEAR, cell_text, heading_key
from regimetest.datasets.files.headings import join_date_parts
from regimetest.datasets.files.numbers import EXCEL_ERRORS, is_missing, is_number
from regimetest.datasets.files.rows import Cell, Row, Sheet

_NOTE = re.compile(
    r"[#*©]|\(?\d\)|sources?\b|notes?\b|copyright|(last )?updated|downloaded", re.IGNORECASE
)
_NEAR_NUMBER = re.compile(r"[-+<>~]?\d*[.,]\d+ ?\S{0,3}$")  # such as 1.5* or 1.5 (p)
_CHOOSE = "or choose the table, header included, with lines=(first, last)"


@dataclass
class Table:
    """Columns of cells by position, their names, and the dates (None if there are none)."""

    lines: list[int]
    dates: list[Cell] | None
    names: dict[int, str]
    columns: dict[int, list[Cell]]
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def find_table(sheet: Sheet, date_column: str | int | None, date_format: str | None) -> Table:
    """Split rows into titles, a header, data and footnotes. What may be data is never lost."""
    rows = sheet.rows
    if not rows:
        raise ValueError("it is empty.")
    notes: list[str] = []
    if date_column is None and date_format is None:
        rows, notes = join_date_parts(rows)

    def dated(cell: Cell) -> bool:
        return from_format(cell, date_format) is not None if date_format else is_date(cell, True)

    at = None if date_column is False else _find_dates(rows, date_column, date_format, dated)
    if at is None:
        if date_column is not False:
            _refuse_dates_across(rows)
        inside = _undated_rows(rows)
    else:
        inside = [i for i, row in enumerate(rows) if dated(row.cell(at))]
        inside = _without_dated_titles(rows, inside, at)
    if not inside:
        raise ValueError("it has no rows of numbers. If it has columns, name their delimiter=.")
    above, below = rows[: inside[0]], rows[inside[-1] + 1 :]
    body = [rows[i] for i in inside]
    used = sorted({j for row in body for j, cell in enumerate(row.cells) if cell != ""} - {at})
    header = _find_header(above, at, used)
    table = Table([row.line for row in body], None, {}, {}, notes)
    taken = set(table.lines)
    for row in rows[inside[0] : inside[-1]]:
        if row.line not in taken:
            _skip_inner(row, header, at, table)
    if at is None and len(used) == 1 and body[-1].line - body[0].line >= len(body):
        line = min(set(range(body[0].line, body[-1].line)) - taken)
        table.cautions.append(
            f"line {line} has no value and was skipped. If one is missing, write NA."
        )
    for row in above + below:
        if row is not header:
            _skip_outer(row, header, at, used, table)
    if sheet.delimiter:
        _check_widths(body, header, sheet.delimiter, table)
    named = [j for j, cell in enumerate(header.cells) if cell != ""] if header else []
    for j in sorted({*used, *named} - {at}):
        table.columns[j] = [row.cell(j) for row in body]
        table.names[j] = cell_text(header.cell(j)).lstrip("# " * (j == 0)) if header else ""
    if at is None and sheet.delimiter == ",":
        _refuse_split_decimals(table)
    if at is not None:
        table.dates = [row.cell(at) for row in body]
    elif date_column is not False:
        _check_undated(table)
    if not table.columns:
        raise ValueError("it has dates but no values. If it has columns, name their delimiter=.")
    return table


def _find_dates(
    rows: list[Row],
    wanted: str | int | None,
    date_format: str | None,
    dated: Callable[[Cell], bool],
) -> int | None:
    """The position of the column of dates."""
    sample = rows[:: len(rows) // 200 + 1]
    data = [row for row in sample if any(map(is_number, row.cells))] or sample
    width = max(len(row.cells) for row in data)

    def mostly(test: Callable[[Cell], bool], j: int) -> bool:
        return 2 * sum(test(row.cell(j)) for row in data) >= len(data)

    def headed(names: set[str]) -> list[int]:
        return [
            j for j in range(width) if any(heading_key(row.cell(j)) in names for row in rows[:100])
        ]

    if wanted is not None:
        found = [wanted] if isinstance(wanted, int) else headed({heading_key(wanted)})
        if not found or not 0 <= found[0] < width:
            raise ValueError(f"it has no column {wanted!r}. Check date_column=.")
        if not any(dated(row.cell(found[0])) for row in data):
            raise _unknown_dates(data[len(data) // 2].line, data[len(data) // 2].cell(found[0]))
        return found[0]
    found = [j for j in range(width) if mostly(dated if date_format else is_date, j)]
    found = [j for j in found if j in headed(DATE - YEAR)] or found
    if len(found) > 1:
        varied = [j for j in found if len({row.cell(j) for row in data}) > len(data) / 2] or found
        periods = {tuple(_period_of(row.cell(j)) for row in data) for j in varied}
        if len(periods) > 1:
            raise ValueError(
                f"line {data[0].line} has dates in the columns at positions {varied} (from 0). "
                "Choose one with date_column=, by name or position."
            )
        return varied[0]
    if found:
        return found[0]
    # Numbers are dates only under a heading that says so, or when they rise like dates.
    for j in headed(DATE):
        if mostly(dated, j):
            return j
    first = next((j for j in range(width) if mostly(lambda cell: cell != "", j)), 0)
    if width > first + 1 and mostly(dated, first) and _counts_time(rows, first):
        return first
    if date_format:
        raise _unknown_dates(data[len(data) // 2].line, data[len(data) // 2].cell(first))
    return None


def _period_of(cell: Cell) -> tuple[str | None, ...] | None:
    stamp = match_date(cell)
    return stamp and tuple(stamp.parts.get(name) for name in ("year", "month", "day", "part"))


def _counts_time(rows: list[Row], j: int) -> bool:
    """Whether a column of numbers runs like 1951, 1952, or 195104, or 1951.25, 1951.5."""
    stamps = [stamp for row in rows if (stamp := match_date(row.cell(j)))]
    years = [int(stamp.parts["year"]) for stamp in stamps]
    steps = [b - a for a, b in zip(years, years[1:], strict=False)]
    if {stamp.form for stamp in stamps} == {"year"}:
        return max(steps.count(1), steps.count(-1)) > 0.7 * len(steps)
    return {*steps} <= {0, 1} or {*steps} <= {0, -1}


def _unknown_dates(line: int, cell: Cell) -> ValueError:
    return ValueError(
        f"line {line} has {cell_text(cell)!r} where a date should be, in a form that is not known. "
        "Describe it, as in date_format='%d.%m.%Y' (or date_format='excel' for Excel's day "
        "numbers), name the dates with date_column=, or pass date_column=False if there are none."
    )


def _without_dated_titles(rows: list[Row], inside: list[int], at: int) -> list[int]:
    """A date above the header, such as the day of the download, is not an observation."""
    first = next((i for i in inside if _numbers_in(rows[i], range(len(rows[i].cells)), at)), 0)
    undated = set(range(first)) - set(inside)
    heads = [i for i in undated if not re.search(r"\d", cell_text(rows[i].cell(at)))]
    return [i for i in inside if i > max(heads, default=-1)]


def _refuse_dates_across(rows: list[Row]) -> None:
    for row in rows[:30]:
        cells = [cell_text(cell) for cell in row.cells]
        years = [int(text) for text in cells if re.fullmatch(r"[12]\d{3}", text)]
        steps = {b - a for a, b in zip(years, years[1:], strict=False)}
        if sum(map(is_date, row.cells)) > 3 or (len(years) > 3 and steps <= {0, 1}):
            raise ValueError(
                f"line {row.line} has dates across the columns. Transpose the table so that each "
                "date has a row, or pass date_column=False if these are not dates."
            )


def _undated_rows(rows: list[Row]) -> list[int]:
    """Without dates, the data run from the first row that is mostly numbers to the last."""
    data = [row for row in rows[:: len(rows) // 200 + 1] if any(map(is_number, row.cells))]
    numeric = [
        j
        for j in range(max((len(row.cells) for row in data), default=0))
        if 2 * sum(is_number(row.cell(j)) for row in data) >= len(data)
    ]

    def fits(row: Row) -> bool:
        cells = [row.cell(j) for j in numeric]
        rule = not "".join(map(str, cells)).strip("-")  # under a header, or a row of no units
        return any(map(is_number, cells)) or (not rule and all(map(is_missing, cells)))

    inside = [i for i, row in enumerate(rows) if fits(row)]
    if inside and _is_default_header(rows[inside[0]]):
        inside = inside[1:]
    span = range(inside[0], inside[-1] + 1) if inside else ()
    return [i for i in span if not str(rows[i].cell(0)).startswith("# ")]


def _is_default_header(row: Row) -> bool:
    """pandas heads unnamed columns 0, 1, ..., after an empty cell above the index."""
    return [cell_text(cell) for cell in row.cells] == ["", *map(str, range(len(row.cells) - 1))]


def _numbers_in(row: Row, columns: Sequence[int], at: int | None) -> bool:
    return any(is_number(row.cell(j)) for j in columns if j != at)


def _find_header(above: list[Row], at: int | None, used: list[int]) -> Row | None:
    def names(row: Row) -> int:
        cells = [row.cell(j) for j in used]
        return sum(not (is_missing(c) or is_number(c) or _NEAR_NUMBER.match(str(c))) for c in cells)

    if at is not None:
        for row in reversed(above):
            if heading_key(row.cell(at)) in DATE and any(row.cell(j) != "" for j in used):
                return row
        if [heading_key(row.cell(at)) for row in above[-3:]] == [
            "price",
            "ticker",
            "date",
        ]:  # yfinance
            price, ticker = above[-3:-1]
            if len(set(ticker.cells[1:])) > 1:
                price.cells[:] = [
                    f"{a} {b}" for a, b in zip(price.cells, ticker.cells, strict=False)
                ]
            return price
    if above and _is_default_header(above[-1]):
        return above[-1]
    # The fullest row; a row of units below it has nothing above the dates.
    best = max(
        reversed(above),
        key=lambda row: (names(row), at is not None and row.cell(at) != ""),
        default=None,
    )
    return best if best and names(best) else None


def _skip_inner(row: Row, header: Row | None, at: int | None, table: Table) -> None:
    text = [str(cell) for cell in row.cells if cell != ""]
    repeated = header is not None and row.cells == header.cells
    remark = len(text) == 1 and not re.search(r"\d", text[0])
    if not (repeated or remark or re.match(r"#(?![A-Z/0]+[!?]?$|#+$)", text[0])):
        cell = cell_text(row.cell(at or 0))
        raise ValueError(
            f"line {row.line} ({row.text()[:60]!r}) is among the data, but "
            + (f"{cell!r} is not a date" if cell else "it has no date")
            + f". Correct or delete it, {_CHOOSE}."
        )
    table.notes.append(f"Skipped line {row.line}: {row.text()}")


def _skip_outer(
    row: Row, header: Row | None, at: int | None, used: list[int], table: Table
) -> None:
    """Titles and footnotes are skipped, but not a first or last observation with a bad date."""
    table.notes.append(f"Skipped line {row.line}: {row.text()}")
    if header and row.line < header.line:
        return
    lead = cell_text(row.cell(at or 0))
    if lead.casefold() in EXCEL_ERRORS | {"#n/a"}:  # a failed date, not a comment
        lead = ""
    if at is None:
        suspect = len(row.text()) < 25 and bool(re.match(r"[-+<>~]?[\d.,]", row.text()))
    else:
        suspect = _numbers_in(row, used, at) and not _NOTE.match(lead)
        words = set(re.findall(r"[^\W\d]{5,}", lead.casefold())) - set(MONTHS)
        if suspect and (not lead or (re.search(r"\d", lead) and not words)):
            raise ValueError(
                f"line {row.line} ({row.text()[:60]!r}) has numbers, but "
                + (f"{lead!r} is not a date" if lead else "no date")
                + f". Correct or delete it, {_CHOOSE}."
            )
    if suspect:
        table.cautions.append(
            f"line {row.line} ({row.text()[:60]!r}) is not an observation and was skipped. "
            "To skip it quietly, choose the table with lines=(first, last)."
        )


def _check_widths(body: list[Row], header: Row | None, delimiter: str, table: Table) -> None:
    """A cell too many or too few would move values to the wrong column."""
    model = header or body[0]
    width = len(model.cells)
    # A delimiter at the end of every line, the header's too, does not make a column.
    named = max(j + 1 for j, cell in enumerate(model.cells) if cell != "") if header else width
    if all(len(row.cells) == width for row in body) and delimiter != ",":
        return
    for row in body:
        if any(cell != "" for cell in row.cells[named:]):
            raise ValueError(
                f"line {row.line} has more values than line {model.line} has columns. Name every "
                "column, put numbers that contain commas in quotes, or give the right delimiter=."
            )
    for row in body:
        if len(row.cells) < named:
            short = (
                f"line {row.line} has {len(row.cells)} of the {named} cells of line {model.line}"
            )
            if named > 2 and delimiter.startswith(" "):
                raise ValueError(f"{short}. Write NA for a missing value, or give the delimiter=.")
            if named > 2:
                table.cautions.append(f"{short}. The last were read as missing.")
            break


def _check_undated(table: Table) -> None:
    """Refuse to read a file as undated when it seems to have dates that were not understood."""
    for j, cells in list(table.columns.items()):
        name = table.names[j]
        counts = [cell_text(cell) for cell in cells]
        heading = heading_key(name) in DATE
        is_first = j == min(table.columns) and len(table.columns) > 1
        if any(counts == list(map(str, range(k, k + len(cells)))) for k in (0, 1)):
            if is_first and (heading or name in ("", "t")):
                del table.columns[j], table.names[j]
                table.notes.append("Skipped the first column, which numbers the rows.")
        elif heading or (
            is_first and all(re.search(r"\d\d", c) and not is_number(c) for c in counts)
        ):
            raise _unknown_dates(table.lines[0], cells[0])


def _refuse_split_decimals(table: Table) -> None:
    """Without a header or dates, 1,5 may be one number."""
    if len(table.columns) == 2 and not any(table.names.values()):
        pairs = [(a, b) for a, b in zip(*table.columns.values(), strict=True) if b != ""]
        if all(
            re.fullmatch(r"[-+−]?[\d .]+,\d+(?:[eE][-+]?\d+| ?%)?", f"{a},{b}") for a, b in pairs
        ):
            raise ValueError(
                f"line {table.lines[0]} is ambiguous: it may be two numbers, or one with a decimal "
                "comma. For one, pass delimiter=';'. For two, add a header."
            )
