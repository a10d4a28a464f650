"""Headings that announce dates, and dates that are spread over several columns."""

import re

from regimetest.base.dates import (
    MONTHS,
    QUARTER,
    ROMAN,
    YEAR,
    cell_text,
    heading_key,
    is_date,
    period_letter,
)
from regimetest.datasets.files.rows import Cell, Row


def join_date_parts(rows: list[Row]) -> tuple[list[Row], list[str]]:
    """Make one column of dates from year and quarter, or year, month and day; and a note if so."""
    for start, header in enumerate(rows[:100]):  # noqa: B007
        keys = [heading_key(cell) for cell in header.cells]
        year = next((j for j, key in enumerate(keys) if key in YEAR), None)
        parts = [j for j, key in enumerate(keys) if period_letter(key)]
        if year is not None and parts:
            break
    else:
        return rows, []
    sample = rows[start + 1 : start + 400]
    if any(is_date(cell) for row in sample[:3] for cell in row.cells):
        return rows, []
    counts = {j: _count_periods(sample, year, j, keys[j]) for j in parts}
    part = max(parts, key=lambda j: (counts[j], len(keys[j]) > 1))
    if not counts[part]:
        return rows, []
    letter = period_letter(keys[part])
    day = keys.index("day") if "day" in keys and letter == "M" else None
    used = [part] if day is None else [part, day]
    joined, last = rows[:start], ""
    for row in rows[start:]:
        cells = [row.cell(j) for j in range(max(len(row.cells), year + 1))]
        if row is header:
            cells[year] = "date"
        elif number := _part(row.cell(part)):
            last = cell_text(row.cell(year)) or last  # tables often give the year once
            cells[year] = last + (number if number[0].isalpha() else letter + number)
            if day is not None:
                cells[year] = f"{last}-{number.lstrip('m')}-{cell_text(row.cell(day))}"
        for j in used:
            if j < len(cells) and (row is header or number):
                cells[j] = ""
        joined.append(Row(row.line, cells))
    names = [cell_text(header.cell(j)) for j in (year, *used)]
    return joined, [f"The columns {names} were joined into dates."]


def _count_periods(rows: list[Row], year: int, part: int, key: str) -> int:
    """How many periods a column tells apart; 0 unless it is in range and the years repeat."""
    most = 4 if key in QUARTER else 12
    periods, strays, last = [], 0, ""
    for row in rows:
        text = cell_text(row.cell(year))
        if row.cell(part) == "" or (text and not text[0].isdigit()):
            continue
        last = text or last
        number = int((_part(row.cell(part)) or "0").lstrip("qm"))
        if 1 <= number <= most:
            periods.append((last, number))
        else:
            strays += 1
    # Under "month" a stray 13 is a bad date, refused later by its line. Under "m" it shows data.
    in_range = strays < len(periods) if len(key) > 1 else not strays
    return len(set(periods)) if in_range and len(dict(periods)) < len(periods) else 0


def _part(cell: Cell) -> str | None:
    text = cell_text(cell).casefold().rstrip(".")
    if text in MONTHS:
        return f"m{MONTHS[text]}"
    return (
        str(ROMAN.get(text, text)) if text in ROMAN or re.fullmatch(r"[qm]?\d\d?", text) else None
    )
