"""Find the table among a file's rows: its dates, its header, and the text around it."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from regimetest.base.dates import DATE, MONTHS, cell_text, heading_key
from regimetest.datasets.files.headings import CODE, FACT, TITLE, period_in_year
from regimetest.datasets.files.numbers import EXCEL_ERRORS, is_missing, is_number
from regimetest.datasets.files.rows import Cell, Row
from regimetest.datasets.files.timeline import clock_format, counts_days, unknown_dates

NOTE = re.compile(
    r"[#*©]|\(?\d\)|sources?\b|notes?\b|copyright|(last )?updated|downloaded", re.IGNORECASE
)
_NOT_OBSERVED = re.compile(r"forecast|projec|prognos|scenario|revisions", re.IGNORECASE)
_NEAR_NUMBER = re.compile(r"[-+<>~]?\d*[.,]\d+ ?\S{0,3}$")  # such as 1.5* or 1.5 (p)


@dataclass
class Table:
    """Columns of cells by position, their names, and the dates (None if there are none).

    `labels` holds what else the file says of each column, by heading. `keys` are the columns that
    `where` used. If `turned`, the dates ran across the file and a column's position is its line.
    If `reshaped`, the dates are shared with other series, so a series need not span them all.
    `top` is the first line of the titles and the header.
    """

    lines: list[int]
    dates: list[Cell] | None
    names: dict[int, str]
    columns: dict[int, list[Cell]]
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    labels: dict[str, dict[int, str]] = field(default_factory=dict)
    where: dict[str, object] = field(default_factory=dict)
    keys: set[int] = field(default_factory=set)
    top: int = 1
    date_position: int = 0
    date_format: str | None = None
    turned: bool = False
    reshaped: bool = False

    def titles(self) -> dict[int, str]:
        """The names, with y or y1, y2, ... for the columns that have none."""
        numbered = enumerate(self.names.items(), start=1)
        return {j: name or ("y" if len(self.names) == 1 else f"y{i}") for i, (j, name) in numbered}

    def keep_rows(self, rows: Sequence[int]) -> None:
        """Drop the other rows."""
        self.lines = [self.lines[i] for i in rows]
        self.dates = self.dates and [self.dates[i] for i in rows]
        self.columns = {j: [cells[i] for i in rows] for j, cells in self.columns.items()}

    def keep_columns(self, kept: Collection[int]) -> None:
        """Drop the other columns."""
        self.names = {j: name for j, name in self.names.items() if j in kept}
        self.columns = {j: self.columns[j] for j in self.names}
        for key, row in self.labels.items():
            self.labels[key] = {j: text for j, text in row.items() if j in kept}


def find_table(
    rows: list[Row],
    delimiter: str | None,
    at: int | None,
    dated: Callable[[Cell], bool],
    check_undated: bool,
) -> Table:
    """Split rows into titles, a header, data and footnotes. What may be data is never lost.

    The dates run down the column `at`.
    """
    if at is None:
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
    if header and header.cells[0] == "#" and len(header.cells) != len(body[0].cells):
        header = None  # a comment, in a file whose columns are parted by spaces
    table = Table([row.line for row in body], None, {}, {}, top=rows[0].line, date_position=at or 0)
    taken = set(table.lines)
    for row in rows[inside[0] : inside[-1]]:
        if row.line not in taken:
            _skip_inner(row, header, at, table)
    if at is None and len(used) == 1 and body[-1].line - body[0].line >= len(body):
        empty = set(range(body[0].line, body[-1].line)) - taken
        table.cautions.append(
            f"line {min(empty)} has no value and was skipped ({len(empty)} in all). If one is "
            "missing, write NA."
        )
    for row in above + below:
        if not header or row.line != header.line:
            _skip_outer(row, header, at, used, table)
    if delimiter:
        _check_widths(body, header, delimiter, table)
    named = [j for j, cell in enumerate(header.cells) if cell != ""] if header else []
    for j in sorted({*used, *named} - {at}):
        table.columns[j] = [row.cell(j) for row in body]
        table.names[j] = cell_text(header.cell(j)).lstrip("# " * (j == 0)) if header else ""
    for row in above:
        labels = {j: cell_text(row.cell(j)) for j in table.columns}
        if at is not None and any(labels.values()) and heading_key(row.cell(at)) not in DATE:
            table.labels[cell_text(row.cell(at)) or f"line {row.line}"] = labels
    if at is None and delimiter == ",":
        _refuse_split_decimals(table)
    if at is not None:
        table.dates = [row.cell(at) for row in body]
    elif check_undated:
        _check_undated(table)
    if not table.columns:
        raise ValueError("it has dates but no values. If it has columns, name their delimiter=.")
    return table


def _without_dated_titles(rows: list[Row], inside: list[int], at: int) -> list[int]:
    """A date above the header, such as the day of the download, is not an observation."""
    first = next((i for i in inside if _numbers_in(rows[i], range(len(rows[i].cells)), at)), 0)
    undated = set(range(first)) - set(inside)
    heads = [i for i in undated if not re.search(r"\d", cell_text(rows[i].cell(at)))]
    return [i for i in inside if i > max(heads, default=-1)]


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

    inside = [i for i, row in enumerate(rows) if row.line and fits(row)]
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

    def lead(row: Row) -> str:
        return "" if at is None else heading_key(row.cell(at))

    if at is not None:
        for row in reversed(above):
            if lead(row) in DATE and any(row.cell(j) != "" for j in used):
                return row
        levels = [row for row in above[-4:-1] if all(row.cell(j) != "" for j in used)]
        if len(levels) > 1 and lead(above[-1]) in DATE:
            return _join_levels(levels, used)
    if above and (above[-1].line == 0 or _is_default_header(above[-1])):
        return above[-1]
    rows = [row for row in above if names(row)]
    facts = [row for row in rows if FACT.search(lead(row))]
    rows = [row for row in rows if not FACT.search(lead(row))] or rows
    most = max(map(names, rows), default=0)
    rows = [row for row in rows if names(row) == most]
    # Of the fullest rows, those that no empty line parts from the last.
    place = {row.line: row.line - i for i, row in enumerate(above)}
    rows = [row for row in rows if place[row.line] == place[rows[-1].line]]
    if facts and rows and not {lead(row) for row in rows} & (CODE | TITLE):
        rows = [row for row in rows if not lead(row) and row.line < facts[0].line] or rows
    for leads in (CODE, TITLE, {lead(row) for row in rows} - {""}):
        if found := [row for row in rows if lead(row) in leads]:
            return found[-1]
    return rows[-1 if at is None else 0] if rows else None


def _join_levels(levels: list[Row], used: list[int]) -> Row:
    """Names from the levels that vary, as pandas writes them above the name of the index."""
    varied = [row for row in levels if len({row.cell(j) for j in used}) > 1] or levels[:1]
    width = max(len(row.cells) for row in levels)
    names: list[Cell] = [" ".join(cell_text(r.cell(j)) for r in varied) for j in range(width)]
    return Row(levels[0].line, names)


def _skip_inner(row: Row, header: Row | None, at: int | None, table: Table) -> None:
    text = [str(cell) for cell in row.cells if cell != ""]
    repeated = header is not None and row.cells == header.cells
    remark = len(text) == 1 and not re.search(r"\d", text[0])
    if not (repeated or remark or re.match(r"#(?![A-Z/0]+[!?]?$|#+$)", text[0])):
        cell = cell_text(row.cell(at or 0))
        raise ValueError(
            f"line {row.line} ({row.text()[:60]!r}) is among the data, but "
            + (f"{cell!r} is not a date" if cell else "it has no date")
            + ". Correct or delete it."
        )
    table.notes.append(f"Skipped line {row.line}: {row.text()}")
    if remark and _NOT_OBSERVED.search(text[0]):
        table.cautions.append(
            f"line {row.line} says {text[0][:60]!r}, and the rows below it were read as data. To "
            f"leave them out, pass lines=({table.top}, {row.line - 1})."
        )


def _skip_outer(
    row: Row, header: Row | None, at: int | None, used: list[int], table: Table
) -> None:
    """Titles and footnotes are skipped, but not a first or last observation with a bad date."""
    table.notes.append(f"Skipped line {row.line}: {row.text()}")
    lead = cell_text(row.cell(at or 0))
    key = heading_key(lead)
    fact = at is not None and row.line < table.lines[0] and (key in CODE or FACT.search(key))
    if fact or (header and row.line < header.line):
        return
    # No choice of lines leaves out a row between the header and the data.
    between = header and row.line < table.lines[0]
    choice = "" if between else f", or pass lines=({table.top}, {table.lines[-1]})"
    if lead.casefold() in EXCEL_ERRORS | {"#n/a"}:  # a failed date, not a comment
        lead = ""
    if at is None:
        suspect = len(row.text()) < 25 and bool(re.match(r"[-+<>~]?[\d.,]", row.text()))
    else:
        suspect = _numbers_in(row, used, at) and not NOTE.match(lead)
        words = set(re.findall(r"[^\W\d]{5,}", lead.casefold())) - set(MONTHS)
        if suspect and (not lead or (re.search(r"\d", lead) and not words)):
            raise ValueError(
                f"line {row.line} ({row.text()[:60]!r}) has numbers, but "
                + (f"{lead!r} is not a date" if lead else "no date")
                + f". Correct or delete it{'' if lead else choice}."
            )
    if suspect:
        table.cautions.append(
            f"line {row.line} ({row.text()[:60]!r}) is not an observation and was skipped. "
            f"To read quietly, delete it{choice}."
        )


def _check_widths(body: list[Row], header: Row | None, delimiter: str, table: Table) -> None:
    """A cell too many or too few would move values to the wrong column."""
    model = header or body[0]
    width = len(model.cells)
    # A delimiter at the end of every line, the header's too, does not make a column.
    named = max(j + 1 for j, cell in enumerate(model.cells) if cell != "") if header else width
    named = max(named, table.date_position + 1)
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
            if row is body[-1] and named == 13 and period_in_year(model.cells[12]) == "m12":
                break  # a year that is not over
            if named > 2 and delimiter.startswith(" "):
                raise ValueError(f"{short}. Write NA for a missing value, or give the delimiter=.")
            if named > 2:
                table.cautions.append(f"{short}. The last were read as missing.")
            break


def _check_undated(table: Table) -> None:
    """Refuse to read a file as undated when it seems to have dates that were not understood."""
    first = min(table.columns, default=0)
    for j in sorted(table.columns, key=lambda j: heading_key(table.names[j]) not in DATE):
        name, cells = table.names[j], table.columns[j]
        heading = heading_key(name) in DATE
        is_first = j == first and len(table.columns) > 1
        if not (heading or is_first):
            continue
        counts = [cell_text(cell) for cell in cells]
        if any(counts == list(map(str, range(k, k + len(cells)))) for k in (0, 1)):
            if is_first and (heading or name in ("", "t")):
                del table.columns[j], table.names[j]
                table.notes.append("Skipped the first column, which numbers the rows.")
        elif (
            heading
            or counts_days(cells)
            or all(re.search(r"\d\d", c) and not is_number(c) for c in counts)
        ):
            raise unknown_dates(table.lines[0], cells[0])
        elif not name and counts in (sorted(counts), sorted(counts, reverse=True)):
            if form := clock_format(cells, headed=True):
                table.cautions.append(
                    "the first column was read as a series. If it holds Unix times, pass "
                    f"date_column={j} and date_format={form!r}; if not, date_column=False."
                )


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
