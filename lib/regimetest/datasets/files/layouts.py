"""Every layout as one `Table`, with a row for each date and a column for each series."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import groupby, pairwise

from regimetest.base.dates import (
    DATE,
    MONTHS,
    UNIX,
    cell_text,
    from_format,
    heading_key,
    is_date,
)
from regimetest.datasets.files.headings import (
    frequencies,
    join_date_parts,
    join_times,
)
from regimetest.datasets.files.numbers import is_missing, is_number
from regimetest.datasets.files.reshape import Test, melt, turn
from regimetest.datasets.files.rows import Cell, Row, Sheet
from regimetest.datasets.files.table import Table, find_table
from regimetest.datasets.files.timeline import counts_time, find_clock, find_dates, unknown_dates


def tidy(
    sheet: Sheet,
    date_column: str | int | None,
    date_format: str | None,
    frequency: str | None,
    wanted: Sequence[object],
) -> Table:
    """The sheet's table. `frequency` chooses among tables, and `wanted` are the columns to read."""
    if not sheet.rows:
        raise ValueError("it is empty.")

    asked = {item.casefold() for item in wanted if isinstance(item, str)}
    rows, notes, cautions = _with_whole_headers(sheet), list[str](), list(sheet.cautions)
    if date_column is not False:
        rows = _one_side(rows, date_column, asked)
    if date_column is None and date_format is None:
        rows, notes = join_date_parts(rows)
    if (
        date_column is not False
        and date_format is None
        and (clock := find_clock(rows, date_column))
    ):
        if date_column is not None or not _has_written_dates(rows):
            date_column, date_format = clock
            if date_format in UNIX:
                notes.append(
                    f"The dates were read as Unix times ({date_format}), which are in UTC."
                )
    dated = _test_of_dates(date_format)
    at = None if date_column is False else find_dates(rows, date_column, date_format, dated)
    table = None
    if date_column is None:
        down = None if at is None or _is_constant(rows, at, dated) else at
        table = turn(rows, dated, down, sheet.delimiter)
    if table and any(str(d).casefold() in asked and not is_number(d) for d in table.dates or ()):
        table = None  # one date of every row: a cross-section
    if table is None:
        if at is None and date_format and date_column is not False:
            raise unknown_dates(rows[len(rows) // 2].line, rows[len(rows) // 2].cell(0))
        if at is not None:
            rows = _one_block(join_times(rows, at), at, dated, frequency, notes, cautions)
        table = find_table(rows, sheet.delimiter, at, dated, check_undated=date_column is not False)
    table.notes[:0], table.cautions[:0], table.date_format = notes, cautions, date_format
    if asked & {name.casefold() for name in table.names.values()}:
        return table
    if table.dates is None and date_column is None and len(asked) == len(wanted):
        _refuse_unknown_headings(table)
    return melt(table, frequency)


def _test_of_dates(date_format: str | None) -> Test:
    @cache
    def dated(cell: Cell) -> bool:
        return from_format(cell, date_format) is not None if date_format else is_date(cell, True)

    return dated


def _has_written_dates(rows: list[Row]) -> bool:
    """Whether a column holds dates, other than one that every row shares."""
    dated = _test_of_dates(None)
    at = find_dates(rows, None, None, dated)
    return at is not None and not _is_constant(rows, at, dated)


def _is_constant(rows: list[Row], at: int, dated: Test) -> bool:
    return len({cell for cell in {row.cell(at) for row in rows} if dated(cell)}) < 2


def _refuse_unknown_headings(table: Table) -> None:
    """Headings that each hold a year or a month are dates, though their form is not known."""
    stamped = [
        name
        for name in table.names.values()
        if re.match(r"\D?(19|20)\d\d|\d+\W", name)
        and (re.search(r"(19|20)\d\d", name) or name.casefold().lstrip("0123456789-/ ") in MONTHS)
    ]
    if len(stamped) > max(3, len(table.names) / 2):
        raise unknown_dates(table.lines[0] - 1, stamped[0])


def _with_whole_headers(sheet: Sheet) -> list[Row]:
    """Supply the headings that R, and tables aligned with spaces, leave out."""
    header, *body = sheet.rows
    years = [row.cells[0] for row in body if len(row.cells) == 13 and is_number(row.cells[1])]
    if len(header.cells) == 2 and years and header.cells == [years[0], years[-1]]:
        return [Row(header.line, ["year", *(f"M{month}" for month in range(1, 13))]), *body]
    if (sheet.delimiter or ",").startswith(" ") and body:
        rows = list(sheet.rows)
        for i, (row, below) in enumerate(pairwise(sheet.rows)):
            more = len(below.cells) - len(row.cells)
            if abs(more) != 1 or any(map(is_number, row.cells)) or not is_date(below.cell(0), True):
                continue
            if more < 0 and row.cells[0] == "#":
                rows[i] = Row(row.line, row.cells[1:])
            elif more > 0 and heading_key(row.cells[0]) not in {"", *DATE}:
                rows[i] = Row(row.line, ["", *row.cells])
        if rows != sheet.rows:
            return rows
    numbers = any(map(is_number, header.cells)) and not all(is_date(c, True) for c in header.cells)
    if sheet.delimiter in (None, ",") or not body or numbers:
        return sheet.rows
    width = len(header.cells) + 1
    if any(len(row.cells) != width or row.cells[-1] == "" for row in body):
        return sheet.rows
    names = [row.cells[0] for row in body]
    counted = names == [str(i + 1) for i in range(len(body))]
    if counted or (len(set(names)) == len(names) and heading_key(header.cells[0]) not in DATE):
        return [Row(header.line, ["", *header.cells]), *body]
    return sheet.rows


def _one_side(rows: list[Row], date_column: str | int | None, asked: set[str]) -> list[Row]:
    """Of tables side by side, each with dates of its own, the one that has what was asked for."""
    top = rows[:60]
    width = max(len(row.cells) for row in top)
    firsts: dict[int, int] = {}  # where a column of dates, with numbers beside it, begins
    for j in range(width - 1):
        found = [i for i, row in enumerate(top) if is_number(row.cell(j + 1))]
        cells = [top[i].cell(j) for i in found]
        dates = [c for c in cells if is_date(c) or (cell_text(c).isdigit() and is_date(c, True))]
        if len(set(dates)) > 2 and 2 * len(dates) > len(cells):
            if is_date(dates[-1]) or counts_time(dates):
                firsts[j] = next(i for i in found if is_date(top[i].cell(j), True))
    if len(firsts) < 2:
        return rows
    heads = {j: top[i - 1].cell(j) if i else "" for j, i in firsts.items()}
    first = min(firsts)
    starts = [first] + [
        j
        for j in firsts
        if j > first + 1
        and (
            heading_key(heads[j]).rstrip("0123456789") == heading_key(heads[first])
            or all(row.cell(j - 1) == "" for row in top[firsts[j] :])
        )
    ]
    body = (row for row in rows[firsts[first] :] if any(map(is_number, row.cells[first + 1 :])))
    if len(starts) < 2 or all(row.cell(j) == row.cell(first) for row in body for j in starts):
        return rows
    sides = list(pairwise([0, *starts[1:], max(len(row.cells) for row in rows)]))
    above = top[: max(firsts.values())]
    names = [{str(c).casefold() for row in above for c in row.cells[a:b]} for a, b in sides]
    fits = [side for side, own in zip(sides, names) if asked and asked <= own]
    if date_column is not None:
        pairs = zip(sides, starts, names)
        fits = [s for s, j, own in pairs if j == date_column or str(date_column).casefold() in own]
    if not fits or (len(fits) > 1 and date_column is None):
        choices = "; ".join(
            f"date_column={j} for {cell_text(top[max(firsts[j] - 1, 0)].cell(j + 1))!r}, from "
            + cell_text(top[firsts[j]].cell(j))
            for j in starts[:12]
        )
        raise ValueError(f"it holds tables side by side, with other dates. Choose one: {choices}.")
    a, b = fits[0]
    return [Row(row.line, [*[""] * a, *row.cells[a:b]]) for row in rows if any(row.cells[a:b])]


def _one_block(
    rows: list[Row],
    at: int,
    dated: Test,
    frequency: str | None,
    notes: list[str],
    cautions: list[str],
) -> list[Row]:
    """Where a header recurs below the data: the table wanted, or the pages of one table joined."""
    known = {cell: dated(cell) for cell in {row.cell(at) for row in rows}}
    blocks: list[tuple[list[Row], list[Row]]] = []  # titles with a header, and the rows below
    above: list[Row] = []
    remarks = set[int]()
    for is_data, group in groupby(rows, lambda row: known[row.cell(at)]):
        run = list(group)
        if not is_data:
            above = run
            continue
        if blocks and _only_remarks(above, run, blocks[-1][1], at):
            cautions.append(
                f"the {len(run)} rows from line {run[0].line}, under {above[0].text()[:50]!r}, "
                "repeat earlier dates with no numbers, and were left out."
            )
            notes.extend(f"Skipped line {row.line}: {row.text()}" for row in above)
            remarks.update(row.line for row in above + run)
        elif not blocks or _opens_table(above, run[0], at):
            blocks.append((above, run))
        else:
            blocks[-1][1].extend(above + run)
        above = []
    if len(blocks) < 2 or not _opens_table(blocks[0][0][-1:], blocks[0][1][0], at):
        return [row for row in rows if row.line not in remarks]
    dates = [[row.cell(at) for row in body if known[row.cell(at)]] for _, body in blocks]
    kept = [block for block, cells in zip(blocks, dates) if frequency in frequencies(cells)]
    kept = kept or blocks
    labels = [
        {tuple(c for j, c in enumerate(row.cells) if j == at or not is_number(c)) for row in body}
        for _, body in (kept if len(kept) > 1 else ())
    ]
    headers = {tuple(head[-1].cells) for head, _ in kept}
    if len(headers) > 1 or len(set().union(*labels)) < sum(map(len, labels)):
        choices = "; ".join(
            f"lines=({head[-1].line}, {body[-1].line}) for {head[-2:][0].text()[:50]!r}, from "
            + cell_text(body[0].cell(at))
            for head, body in kept[:12]
        )
        raise ValueError(f"it holds {len(kept)} tables. Choose one: {choices}.")
    joined = kept[0][0] + [row for _, body in kept for row in body]
    notes.extend(f"Skipped line {row.line}: {row.text()}" for head, _ in kept[1:] for row in head)
    if len(kept) < len(blocks):
        notes.append(f"Skipped {len(blocks) - len(kept)} tables of other frequencies.")
    return joined + above * (kept[-1] is blocks[-1])


def _only_remarks(above: list[Row], run: list[Row], earlier: list[Row], at: int) -> bool:
    """Whether the rows under these titles only flag earlier dates, as a block of revisions does."""

    def has_numbers(row: Row) -> bool:
        return any(is_number(cell) for j, cell in enumerate(row.cells) if j != at)

    if not above or any(map(has_numbers, run)):
        return False
    observed = {row.cell(at) for row in earlier if has_numbers(row)}
    return any(row.cell(at) in observed for row in run)


def _opens_table(above: list[Row], first: Row, at: int) -> bool:
    """Whether these rows are titles and then names for the numbers in the row `first`."""
    values = [j for j, cell in enumerate(first.cells) if j != at and is_number(cell)]
    if not above or not values or re.search(r"\d", cell_text(above[-1].cell(at))):
        return False
    named = not any(is_missing(above[-1].cell(j)) for j in values)
    return named and not any(is_number(row.cell(j)) for row in above for j in values)
