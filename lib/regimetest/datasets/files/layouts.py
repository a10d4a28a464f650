"""Every layout as one `Table`, with a row for each date and a column for each series."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby

from regimetest.base.dates import DATE, cell_text, from_format, heading_key, is_date, match_date
from regimetest.datasets.files.headings import (
    CODE,
    TITLE,
    Average,
    frequencies,
    join_date_parts,
    period_in_year,
)
from regimetest.datasets.files.numbers import is_missing, is_number
from regimetest.datasets.files.rows import Cell, Row, Sheet
from regimetest.datasets.files.table import Table, find_table
from regimetest.datasets.files.timeline import counts_time, find_dates, unknown_dates

Test = Callable[[Cell], bool]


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

    def dated(cell: Cell) -> bool:
        return from_format(cell, date_format) is not None if date_format else is_date(cell, True)

    rows, notes = _with_row_names(sheet), list[str]()
    if date_column is None and date_format is None:
        rows, notes = join_date_parts(rows)
    at = None if date_column is False else find_dates(rows, date_column, date_format, dated)
    table = None
    if date_column is None and (at is None or _is_constant(rows, at, dated)):
        table = _across(rows, dated)
    if table is None:
        if at is None and date_format and date_column is not False:
            raise unknown_dates(rows[len(rows) // 2].line, rows[len(rows) // 2].cell(0))
        if at is not None:
            rows = _one_block(rows, at, dated, frequency, notes)
        table = find_table(rows, sheet.delimiter, at, dated, check_undated=date_column is not False)
    table.notes[:0] = notes
    names = {name.casefold() for name in table.names.values()}
    by_name = any(isinstance(item, str) and item.casefold() in names for item in wanted)
    return table if by_name else _melt(table)


def _is_constant(rows: list[Row], at: int, dated: Test) -> bool:
    return len({cell for cell in {row.cell(at) for row in rows} if dated(cell)}) < 2


def _with_row_names(sheet: Sheet) -> list[Row]:
    """R leaves out the heading of the row names, so that its header is one cell short."""
    header, *body = sheet.rows
    if sheet.delimiter in (None, ",") or not body or any(map(is_number, header.cells)):
        return sheet.rows
    width = len(header.cells) + 1
    if any(len(row.cells) != width or row.cells[-1] == "" for row in body):
        return sheet.rows
    names = [row.cells[0] for row in body]
    counted = names == [str(i + 1) for i in range(len(body))]
    if counted or (len(set(names)) == len(names) and heading_key(header.cells[0]) not in DATE):
        return [Row(header.line, ["", *header.cells]), *body]
    return sheet.rows


def _one_block(
    rows: list[Row], at: int, dated: Test, frequency: str | None, notes: list[str]
) -> list[Row]:
    """Where a header recurs below the data: the table wanted, or the pages of one table joined."""
    known = {cell: dated(cell) for cell in {row.cell(at) for row in rows}}
    blocks: list[tuple[list[Row], list[Row]]] = []  # titles with a header, and the rows below
    above: list[Row] = []
    for is_data, group in groupby(rows, lambda row: known[row.cell(at)]):
        run = list(group)
        if not is_data:
            above = run
            continue
        if not blocks or _opens_table(above, run[0], at):
            blocks.append((above, run))
        else:
            blocks[-1][1].extend(above + run)
        above = []
    if len(blocks) < 2 or not _opens_table(blocks[0][0][-1:], blocks[0][1][0], at):
        return rows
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


def _opens_table(above: list[Row], first: Row, at: int) -> bool:
    """Whether these rows are titles and then names for the numbers in the row `first`."""
    values = [j for j, cell in enumerate(first.cells) if j != at and is_number(cell)]
    if not above or not values or re.search(r"\d", cell_text(above[-1].cell(at))):
        return False
    named = not any(is_missing(above[-1].cell(j)) for j in values)
    return named and not any(is_number(row.cell(j)) for row in above for j in values)


def _across(rows: list[Row], dated: Test) -> Table | None:
    """A table with a series in each row, below one row of dates or two of years and periods."""
    for i, row in enumerate(rows[:100]):
        dates = _two_rows_of_dates(row, rows[i + 1]) if i + 1 < len(rows) else {}
        start = i + 1 + bool(dates)
        dates = dates or _row_of_dates(row, dated)
        if dates:
            break
    else:
        return None

    def count(row: Row) -> int:
        return sum(is_number(row.cell(j)) for j in dates)

    if any(2 * count(other) > len(dates) for other in rows[:i]):
        return None
    for other in rows[start:]:
        if other.cell(min(dates)) == row.cell(min(dates)) and _row_of_dates(other, dated):
            raise ValueError(
                f"it has dates across line {row.line}, and again across line {other.line}. Choose "
                f"one table: lines=({row.line}, {other.line - 1}) or lines=({other.line}, None)."
            )
    body = [other for other in rows[start:] if any(is_number(other.cell(j)) for j in dates)]
    if not body:
        return None
    columns = {other.line: [other.cell(j) for j in dates] for other in body}
    table = Table([row.line] * len(dates), list(dates.values()), {}, columns, turned=True)
    table.reshaped = True
    _name_rows(table, rows[i:start], body, min(dates))
    for other in rows[:i] if len(set(dates.values())) < len(dates) else ():
        if other.cell(0) != "" and other.cell(min(dates)) != "":  # it says whose the dates are
            table.names[-other.line] = cell_text(other.cell(0))
            table.columns[-other.line] = _fill([other.cell(j) for j in dates])
    skipped = [other for other in rows[:i] + rows[start:] if other.line not in columns]
    table.notes.append(f"The dates run across line {row.line}, so each row was read as a series.")
    table.notes.extend(f"Skipped line {other.line}: {other.text()[:200]}" for other in skipped)
    return table


def _row_of_dates(row: Row, dated: Test) -> dict[int, Cell]:
    stamps = {j: match_date(cell) for j, cell in enumerate(row.cells) if dated(cell)}
    dates = {j: row.cells[j] for j, s in stamps.items() if not s or s.form != "fraction"}
    cells = list(dates.values())
    if len(set(cells)) < 2 or 2 * len(cells) <= sum(c != "" for c in row.cells[min(dates) :]):
        return {}
    written = sum(not is_number(cell) for cell in cells) > 1
    if not (written or (len(cells) > 2 and counts_time(cells))):
        return {}
    for j in range(min(dates), max(dates)):
        if j not in dates and re.search(r"\d{3}", cell_text(row.cell(j))):
            raise ValueError(
                f"line {row.line} has dates across the columns, but {cell_text(row.cell(j))!r} "
                "among them is not a date. Correct it."
            )
    return dates


def _two_rows_of_dates(years: Row, periods: Row) -> dict[int, Cell]:
    parts = {j: part for j, cell in enumerate(periods.cells) if (part := period_in_year(cell))}
    numbers = [int(part) for part in parts.values() if part.isdigit()]
    if len(parts) < 3 or any(b not in (1, a + 1) for a, b in zip(numbers, numbers[1:])):
        return {}
    written = [cell_text(years.cell(j)) for j in range(min(parts), max(parts) + 1)]
    year = dict(enumerate(_fill(written), start=min(parts)))
    if not all(re.fullmatch(r"[12]\d{3}", str(year[j])) for j in parts):
        return {}
    if len({year[j] for j in parts}) == len(parts):
        return {}
    return {j: _join(str(year[j]), part) for j, part in parts.items()}


def _join(year: str, part: str) -> str:
    return Average(year) if part == "year" else year + ":" * part.isdigit() + part


def _fill(cells: Sequence[Cell]) -> list[Cell]:
    """A label that is given once stands for the empty cells after it."""
    last: Cell = ""
    return [last := (cell if cell != "" else last) for cell in cells]


def _name_rows(table: Table, header: list[Row], body: list[Row], width: int) -> None:
    """The cells before the first date label a series; those that tell the rows apart name it."""
    texts: list[list[str]] = []
    for j in range(width):
        heading = next((cell_text(r.cell(j)) for r in reversed(header) if r.cell(j) != ""), "")
        cells = [row.cell(j) for row in body]
        labels = [cell_text(cell) for cell in (_fill(cells) if j == 0 else cells)]
        texts.append(labels)
        table.labels[heading or f"column {j + 1}"] = dict(zip(table.columns, labels))
        keys = heading.split("\\")[0].split(",")  # as in unit,geo\time
        if len(keys) > 1 and all(label.count(",") == len(keys) - 1 for label in labels):
            for key, codes in zip(keys, zip(*(label.split(",") for label in labels))):
                table.labels[key] = dict(zip(table.columns, codes))
    worded = [labels for labels in texts if all(labels) and not all(map(is_number, labels))]
    unique = [labels for labels in worded if len(set(labels)) == len(body)]
    varied = [labels for labels in worded if len(set(labels)) > 1]
    parts = unique[:1] or varied or worded[:1] or texts[:1] or [[""] * len(body)]
    names = [", ".join(words) for words in zip(*parts)]
    counts = Counter(names)
    table.names = {
        line: f"{name} (line {line})" if name and counts[name] > 1 else name
        for line, name in zip(table.columns, names)
    }


def _melt(table: Table) -> Table:
    """A grid of years by months or quarters is one series."""
    parts = {j: part for j, name in table.names.items() if (part := period_in_year(name))}
    numbered = {j: part for j, part in parts.items() if part[-1].isdigit() and part[0] != "h"}
    numbers = sorted(int(part.lstrip("mqs")) for part in numbered.values())
    quarters = numbers == [1, 2, 3, 4] and not any(
        table.names[j].isdigit() or part[0] in "ms" for j, part in numbered.items()
    )
    is_grid = quarters or numbers == list(range(1, 13))
    unnamed = len(table.names) in (12, 13) and not any(table.names.values())
    if not (is_grid or unnamed) or set(frequencies(table.dates or [])) != {"annual"}:
        return table
    if unnamed:
        table.cautions.append(
            f"the {len(table.names)} columns were read as annual series. If they are the months of "
            "one series, add a header: Year, Jan, Feb and so on."
        )
        return table
    used = numbered | {j: part for j, part in parts.items() if part == "year"}
    keys = [j for j in table.columns if j not in used and not any(map(is_number, table.columns[j]))]
    keys = [j for j in keys if not all(map(is_missing, table.columns[j]))]
    years = [cell_text(cell)[:4] for cell in table.dates or []]
    cells = [(row, j) for row in range(len(years)) for j in used]
    titled = (row for key, row in table.labels.items() if heading_key(key) in CODE | TITLE)
    name = next(iter(next(titled, {}).values()), "value" if keys else "")
    last = max(table.columns) + 1
    left = [name for j, name in table.names.items() if j not in used and j not in keys]
    table.notes.append(
        f"The grid of years by {'quarters' if quarters else 'months'} was read as one series"
        + (f", without the columns {left}." if left else ".")
    )
    return replace(
        table,
        lines=[j if table.turned else table.lines[row] for row, j in cells],
        dates=[_join(years[row], used[j]) for row, j in cells],
        names={**{j: table.names[j] for j in keys}, last: name},
        columns={j: [table.columns[j][row] for row, _ in cells] for j in keys}
        | {last: [table.columns[j][row] for row, j in cells]},
        labels={},
        turned=False,
        reshaped=True,
    )
