"""What headings say, the frequency that a date's form shows, and dates in several columns."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from regimetest.base.dates import (
    MONTHS,
    QUARTER,
    ROMAN,
    YEAR,
    cell_text,
    folded,
    heading_key,
    is_date,
    match_date,
    period_letter,
)
from regimetest.datasets.files.rows import Cell, Row

# What stands before the series' codes, their titles, and other facts about them, above the data.
CODE = {"cdid", "seriesid", "serieskey", "seriescode", "code", "id", "mnemonic", "identifier"}
CODE |= {"idbank"}
TITLE = {"title", "seriestitle", "name", "seriesname", "titel"}
FACT = re.compile(
    r"unit|decimal|multipl|updat|source|frequen|release|notes?$|comment|currency|scale|nobs|noobs"
    r"|collection|[ck]ategor|format|einheit|dimension|stand ?vom|quelle|dezimal|bemerk"
    r"|transform|tcode|^factors$"
)
FREQUENCIES = {
    "year": "annual",
    "half": "half-yearly",
    "quarter": "quarterly",
    "month": "monthly",
    "week": "weekly",
    "day": "daily",
}
_WHOLE_YEAR = {"m13", "q05", "s03", "a01", "annual", "annual average", "ann", "avg", "average"}
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?")


def frequencies(cells: Sequence[Cell]) -> list[str]:
    """What each date's form says of its frequency. A form that does not say follows the others."""
    stamps = {cell: stamp for cell in set(cells) if (stamp := match_date(cell))}
    forms = {cell: "day" if "day" in s.parts else s.form for cell, s in stamps.items()}
    seen = set(forms.values())
    parts = {s.parts["part"] for s in stamps.values() if s.form == "part"}
    months = "month" in seen or any(ROMAN.get(p, int(p) if p.isdigit() else 0) > 4 for p in parts)
    names = FREQUENCIES | {"digits": "monthly", "part": "monthly" if months else "quarterly"}
    names |= dict.fromkeys(("average", "fiscal"), "annual")
    if "fraction" in seen:
        names["year"] = ""
    return [names.get(forms.get(cell, ""), "") for cell in cells]


@lru_cache(maxsize=1000)
def period_in_year(cell: Cell) -> str | None:
    """A month, quarter or half as m4, q2 or h1; a bare number as it is; the whole as "year"."""
    text = folded(cell).rstrip(".")
    if text in MONTHS:
        return f"m{MONTHS[text]}"
    if text in _WHOLE_YEAR:
        return "year"
    text = re.sub(r"^(?:qtr|quarter|q) ?|^(\d)(?:st|nd|rd|th)? ?(?:qtr|quarter|q)$", r"q\1", text)
    known = text in ROMAN or re.fullmatch(r"[qmsh]?\d\d?", text)
    return str(ROMAN.get(text, text)) if known else None


def join_date(year: str, part: str, letter: str = ":") -> str:
    """A year and a `period_in_year` as one date. `letter` says what a bare number counts."""
    return f"{year} annual" if part == "year" else year + letter * part.isdigit() + part


def join_times(rows: list[Row], at: int) -> list[Row]:
    """Add the times of day in the next column to dates that repeat without them."""
    sample = [row for row in rows[:200] if is_date(row.cell(at))]
    if len({row.cell(at) for row in sample}) == len(sample):
        return rows
    if not all(_CLOCK.fullmatch(str(row.cell(at + 1))) for row in sample):
        return rows
    joined = []
    for line, cells in rows:
        if len(cells) > at + 1:
            date, time = cell_text(cells[at]).removesuffix(" 00:00:00"), str(cells[at + 1])
            whole = f"{date} {time}" if _CLOCK.fullmatch(time) else cells[at]
            cells = [*cells[:at], whole, *cells[at + 2 :]]
        joined.append(Row(line, cells))
    return joined


def join_date_parts(rows: list[Row]) -> tuple[list[Row], list[str]]:
    """Make one column of dates from year and quarter, or year, month and day; and a note if so."""
    found = _by_heading(rows) or _by_value(rows)
    if not found:
        return rows, []
    start, letter, (year, *used) = found
    sample = [row for row in rows[start:] if period_in_year(row.cell(used[0]))][:400]
    for j in range(len(sample[0].cells)):  # whole dates make their parts needless
        column = {row.cell(j) for row in sample}
        if len(column) > 1 and all(map(is_date, column)):
            return rows, []
    joined, last = rows[: max(start - 1, 0)], ""
    for i, row in enumerate(rows[len(joined) :], start=len(joined)):
        cells = [row.cell(j) for j in range(max(len(row.cells), year + 1))]
        number = period_in_year(row.cell(used[0]))
        header = i < start or (start and row.cells == rows[start - 1].cells)
        if header:
            cells[year] = "#" if cells[year] == "#" else "date"
        elif number:
            last = cell_text(row.cell(year)).removesuffix(".0") or last  # often given once
            cells[year] = join_date(last, number, letter)
            if len(used) > 1 and number != "year":
                cells[year] = f"{last}-{number.lstrip('m')}-{cell_text(row.cell(used[1]))}"
        for j in used:
            if j < len(cells) and (header or number):
                cells[j] = ""
        joined.append(Row(row.line, cells))
    names = [cell_text(rows[start - 1].cell(j)) if start else j for j in (year, *used)]
    return joined, [f"The columns {names} were joined into dates."]


Parts = tuple[int, str, list[int]]  # the first row of data, Q or M, and the columns, year first


def _by_heading(rows: list[Row]) -> Parts | None:
    for start, header in enumerate(rows[:100], start=1):  # noqa: B007
        keys = ["" if str(cell)[:1].isdigit() else heading_key(cell) for cell in header.cells]
        year = next((j for j, key in enumerate(keys) if key in YEAR), None)
        parts = [] if year is None else [j for j, key in enumerate(keys) if period_letter(key)]
        if year is not None and parts:
            break
    else:
        return None
    counts = {j: _count_periods(rows[start:], year, j, keys[j]) for j in parts}
    part = max(parts, key=lambda j: (counts[j], len(keys[j]) > 1))
    letter = period_letter(keys[part]) or ""
    day = [keys.index("day")] if "day" in keys and letter == "M" else []
    return (start, letter, [year, part, *day]) if counts[part] else None


def _by_value(rows: list[Row]) -> Parts | None:
    """With no heading that says so: years, beside numbers that count through each of them."""
    for year, part in ((0, 1), (1, 0), (1, 2)):
        found = [
            (i, int(text), int(number.lstrip("qmsh")))
            for i, row in enumerate(rows[:800])
            if re.fullmatch(r"[12]\d{3}", text := cell_text(row.cell(year)))
            and (number := period_in_year(row.cell(part)) or "")[-1:].isdigit()
        ]
        most = max((number for _, _, number in found), default=0)
        if len(found) < 5 or 2 * len(found) < len(rows[:800]) or most > 12:
            continue
        start, base = found[0][0], 4 if most <= 4 else 12
        steps = [abs(base * (b[1] - a[1]) + b[2] - a[2]) for a, b in pairwise(found)]
        days = [cell_text(rows[i].cell(2)) for i, _, _ in found]
        if steps.count(1) > 0.8 * len(steps):
            return start, "Q" if base == 4 else "M", [year, part]
        if part == 1 and max(steps) <= 1 and all(d.isdecimal() and 0 < int(d) < 32 for d in days):
            return start, "M", [year, part, 2]
    return None


def _count_periods(rows: list[Row], year: int, part: int, key: str) -> int:
    """How many periods a column tells apart; 0 unless it is in range and the years repeat."""
    most = 4 if key in QUARTER else 12
    periods, strays, last = [], 0, ""
    for row in rows:
        text, number = cell_text(row.cell(year)), period_in_year(row.cell(part))
        if row.cell(part) == "" or (text and not text[0].isdigit()):
            continue
        last = text or last
        if number == "year" or 1 <= int((number or "0").lstrip("qmsh")) <= most:
            periods.append((last, number))
        else:
            strays += 1
    # Under "month" a stray 13 is a bad date, refused later by its line. Under "m" it shows data.
    in_range = strays < len(periods) if len(key) > 1 else not strays
    return len(set(periods)) if in_range and len(dict(periods)) < len(periods) else 0
