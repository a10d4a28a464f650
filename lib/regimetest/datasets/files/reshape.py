"""Tables with dates across, and grids of years by months, as tables with dates down."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

from regimetest.base.dates import (
    DATE,
    YEAR,
    cell_text,
    heading_key,
    is_fiscal,
    match_date,
)
from regimetest.datasets.files.headings import (
    CODE,
    TITLE,
    frequencies,
    join_date,
    period_in_year,
)
from regimetest.datasets.files.numbers import is_missing, is_number
from regimetest.datasets.files.rows import Cell, Row
from regimetest.datasets.files.table import NOTE, Table
from regimetest.datasets.files.timeline import counts_time

Test = Callable[[Cell], bool]


def turn(rows: list[Row], dated: Test, at: int | None, delimiter: str | None) -> Table | None:
    """A table with a series in each row, below one row of dates or two of years and periods.

    Dates down the column `at` may be the table's own, or labels such as each series' base year.
    """
    if at is not None and len({row.cell(at) for row in rows[-12:]}) == 12:
        return None
    for i, row in enumerate(rows[:100]):
        if at is not None and (at == 0 or heading_key(row.cell(at)) in DATE - YEAR):
            return None
        if at is not None and (row.cell(at) == "" or dated(row.cell(at))):
            continue
        below = rows[min(i + 1, len(rows) - 1)]
        dates = _two_rows_of_dates(row, below) or _two_rows_of_dates(below, row)
        start = i + 1 + bool(dates)
        dates = dates or _row_of_dates(row, dated, at is None and i == 0)
        if len(dates) > (0 if at is None else 3):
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
                f"one table: lines=({row.line}, {other.line - 1}) or "
                f"lines=({other.line}, {rows[-1].line})."
            )
    body = [other for other in rows[start:] if count(other)] or [
        other for other in rows[start:] if re.match(r"-?\d", str(other.cell(max(dates))))
    ]
    body = [other for other in body if count(other) > 1 or not NOTE.match(str(other.cells[0]))]
    if not body:
        return None
    for j in list(dates):  # a date's second column may hold its flags
        if j - 1 in dates and match_date(dates[j]) == match_date(dates[j - 1]):
            if not any(is_number(other.cell(j)) for other in body):
                del dates[j]
    columns = {other.line: [other.cell(j) for j in dates] for other in body}
    table = Table([row.line] * len(dates), list(dates.values()), {}, columns, turned=True)
    table.reshaped = True
    if delimiter:
        _refuse_shifted(body, rows[start - 1], delimiter)
    headings = [other for other in rows[start : start + 1] if not any(other.cells[min(dates) :])]
    _name_rows(table, headings + rows[i:start], body, min(dates))
    for text in map(cell_text, rows[start - 1].cells[max(dates) + 1 :]):
        if text and not dated(text) and (start > i + 1 or re.search(r"(19|20)\d\d", text)):
            table.cautions.append(f"the column {text!r} is not a date and was left out.")
    for other in rows[:i] if len(set(dates.values())) < len(dates) else ():
        if other.cell(0) != "" and other.cell(min(dates)) != "":  # it says whose the dates are
            table.names[-other.line] = cell_text(other.cell(0))
            table.columns[-other.line] = _fill([other.cell(j) for j in dates])
    skipped = [other for other in rows[:i] + rows[start:] if other.line not in columns]
    table.notes.append(f"The dates run across line {row.line}, so each row was read as a series.")
    table.notes.extend(f"Skipped line {other.line}: {other.text()[:200]}" for other in skipped)
    return table


def _refuse_shifted(body: list[Row], header: Row, delimiter: str) -> None:
    """A cell too many, or among spaces too few, would move values to other dates."""
    width = max(j + 1 for j, cell in enumerate(header.cells) if cell != "")
    for line, cells in body:
        long = len(cells) > len(header.cells) and any(map(is_number, cells[width:]))
        if long or (len(cells) < width and delimiter.startswith(" ")):
            raise ValueError(
                f"line {line} has {len(cells)} cells, but line {header.line} has {width}. Put "
                "quotes around names and numbers that hold the delimiter, and NA in empty cells."
            )


def _row_of_dates(row: Row, dated: Test, on_top: bool = False) -> dict[int, Cell]:
    stamps = {j: match_date(cell) for j, cell in enumerate(row.cells) if dated(cell)}
    dates = {j: row.cells[j] for j, s in stamps.items() if not s or s.form != "fraction"}
    cells = list(dates.values())
    if len(set(cells)) < 2 or 2 * len(cells) <= sum(c != "" for c in row.cells[min(dates) :]):
        return {}
    written = sum(not is_number(cell) for cell in cells) > 1
    years = [text for text in map(cell_text, cells) if re.fullmatch(r"(19|20)\d\d", text)]
    rising = on_top and 0 not in dates and len(years) == len(cells) and years == sorted(set(years))
    rising = rising and not any(map(is_number, row.cells[: min(dates)]))
    if not (written or rising or (len(cells) > 2 and counts_time(cells))):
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
    return {j: join_date(str(year[j]), part) for j, part in parts.items()}


def _fill(cells: Sequence[Cell]) -> list[Cell]:
    """A label that is given once stands for the empty cells after it."""
    last: Cell = ""
    return [last := (cell if cell != "" else last) for cell in cells]


def _name_rows(table: Table, header: list[Row], body: list[Row], width: int) -> None:
    """The cells before the first date label a series; those that tell the rows apart name it."""
    texts: list[list[str]] = []
    titled: list[list[str]] = []
    for j in range(width):
        headings = [cell_text(row.cell(j)) for row in reversed(header) if row.cell(j) != ""]
        heading = min(headings, key=lambda text: heading_key(text) in DATE, default="")
        heading = "" if heading in table.labels else heading
        cells = [row.cell(j) for row in body]
        labels = [cell_text(cell) for cell in (_fill(cells) if j == 0 else cells)]
        texts.append(labels)
        if heading_key(heading) in CODE | TITLE and len(body) == 1 and labels[0][:1].isalpha():
            titled.append(labels)
        table.labels[heading or f"column {j + 1}"] = dict(zip(table.columns, labels))
        keys = heading.split("\\")[0].split(",")  # as in unit,geo\time
        if len(keys) > 1 and all(label.count(",") == len(keys) - 1 for label in labels):
            for key, codes in zip(keys, zip(*(label.split(",") for label in labels))):
                table.labels[key] = dict(zip(table.columns, codes))
    worded = [labels for labels in texts if all(labels) and not all(map(is_number, labels))]
    unique = [labels for labels in worded if len(set(labels)) == len(body)]
    varied = [labels for labels in worded if len(set(labels)) > 1]
    parts = (titled + unique)[:1] or varied or (worded + texts)[:1] or [[""] * len(body)]
    names = [", ".join(words) for words in zip(*parts)]
    counts = Counter(names)
    table.names = {
        line: f"{name} (line {line})" if name and counts[name] > 1 else name
        for line, name in zip(table.columns, names)
    }


def _periods_across(table: Table, frequency: str | None) -> dict[int, str]:
    """The months or quarters that head a grid's columns, as `period_in_year` writes them."""
    names = table.names
    if "".join(names.values()).upper().startswith("JFMAMJJASOND") or (
        len(names) in (12, 13) and not any(names.values()) and frequency == "monthly"
    ):
        return {j: f"m{month}" for month, j in zip(range(1, 13), names)}
    parts = {j: part for j, name in names.items() if (part := period_in_year(name))}
    parts = {j: part for j, part in parts.items() if part[-1].isdigit() and part[0] != "h"}
    numbers = sorted(int(part.lstrip("mqs")) for part in parts.values())
    if numbers == [3, 6, 9, 12] and all(names[j][:3].isalpha() for j in parts):
        return {j: f"q{int(part[1:]) // 3}" for j, part in parts.items()}
    if numbers == [1, 2, 3, 4] and not any(part[0] in "ms" for part in parts.values()):
        if frequency == "quarterly" or not any(names[j].isdigit() for j in parts):
            return parts
    elif numbers == list(range(1, 13)):
        return parts
    unsure = {4: "quarterly"} if numbers == [1, 2, 3, 4] else {}
    unsure |= {} if any(names.values()) else {12: "monthly", 13: "monthly"}
    if len(names) in unsure and frequency is None:
        table.cautions.append(
            f"the {len(names)} columns were read as annual series. If they are the periods of one "
            f"series, add a header that names them or pass frequency={unsure[len(names)]!r}."
        )
    return {}


def melt(table: Table, frequency: str | None) -> Table:
    """A grid of years by months or quarters is one series."""
    dates = table.dates or []
    fiscal = len(set(dates)) > 1 and all(map(is_fiscal, dates))
    if len(table.names) < 4 or not (fiscal or set(frequencies(dates)) == {"annual"}):
        return table
    if not (used := _periods_across(table, frequency)):
        return table
    numbers = {j: int(part.lstrip("mqs")) for j, part in used.items()}
    order = list(numbers.values())
    rolls = order[0] > 1 and all(b in (1, a + 1) for a, b in pairwise(order))
    if rolls and not fiscal:
        raise ValueError(
            f"each row starts with {table.names[min(used)]!r}, so it spans two years, and "
            f"{cell_text(dates[0])} may be either. Write both, as in 2000-01."
        )
    if fiscal and not rolls:
        return table
    later = {j for j in used if rolls and numbers[j] < order[0]}
    used |= {j: "year" for j, name in table.names.items() if period_in_year(name) == "year"}
    keys = [j for j in table.columns if j not in used and not any(map(is_number, table.columns[j]))]
    keys = [j for j in keys if not all(map(is_missing, table.columns[j]))]
    keys += [j for j in table.columns if 0 <= j < table.date_position and j not in (*keys, *used)]
    years = [int(stamp.parts["year"]) for stamp in map(match_date, dates) if stamp]
    cells = [(row, j) for row in range(len(years)) for j in used]
    titled = (row for key, row in table.labels.items() if heading_key(key) in CODE | TITLE)
    name = next(iter(next(titled, {}).values()), "value" if keys else "")
    last = max(table.columns) + 1
    left = [name for j, name in table.names.items() if j not in used and j not in keys]
    periods, own = ("quarters", "quarterly") if len(order) == 4 else ("months", "monthly")
    table.notes.append(f"The grid of years by {periods} was read as one series.")
    if left and frequency is None:
        table.cautions.append(
            f"columns that are not {periods} were left out ({len(left)}: {left}). To read quietly, "
            f"pass frequency={own!r}."
        )
    elif left:
        table.notes.append(f"Left out the columns {left}, which are not {periods}.")
    return replace(
        table,
        lines=[j if table.turned else table.lines[row] for row, j in cells],
        dates=[join_date(str(years[row] + (j in later)), used[j]) for row, j in cells],
        names={**{j: table.names[j] for j in keys}, last: name},
        columns={j: [table.columns[j][row] for row, _ in cells] for j in keys}
        | {last: [table.columns[j][row] for row, j in cells]},
        labels={},
        turned=False,
        reshaped=True,
    )
