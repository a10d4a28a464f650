"""Find the column that holds the dates."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

from regimetest.base.dates import (
    DATE,
    UNIX,
    YEAR,
    cell_text,
    from_format,
    heading_key,
    is_date,
    match_date,
)
from regimetest.datasets.files.headings import frequencies
from regimetest.datasets.files.numbers import is_number, readings
from regimetest.datasets.files.rows import Cell, Row

_CLOCK_HEADING = re.compile(
    r"(open|close|start|end|trade|event|created)?(unix|epoch)?(date)?(time(stamp)?|ts?|at)?"
    r"(unix|epoch|utc)?([mun]?s|(milli)?sec(ond)?s?)?"
)
_COMPACT = {10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}  # by their number of digits


def find_clock(rows: list[Row], wanted: str | int | None) -> tuple[int, str] | None:
    """The position and the `date_format` of a column of Unix times, or of the one `wanted`."""
    top = rows[:120] + rows[120:][-60:]  # both ends, as the largest time tells the unit
    data = [i for i, row in enumerate(top) if sum(map(is_number, row.cells)) > 1]
    for j in range(len(top[data[-1]].cells) if data else 0):
        cells = [row.cell(j) for row in top[data[0] :] if is_number(row.cell(j))]
        keys = {heading_key(row.cell(j)) for row in top[: data[0]]} - {""}
        asked = j == wanted or (isinstance(wanted, str) and heading_key(wanted) in keys)
        if 2 * len(cells) > len(data) and (wanted is None or asked):
            if form := clock_format(cells, asked or any(map(heads_clock, keys))):
                return j, form
    return None


def heads_clock(key: str) -> bool:
    """Whether a heading, such as open_time, says that its numbers are times."""
    return key in DATE or (len(key) > 1 or key == "t") and bool(_CLOCK_HEADING.fullmatch(key))


def clock_format(cells: Sequence[Cell], headed: bool) -> str | None:
    """The `date_format` of numbers that are times, up to a date from 1973 to 2100.

    Unless `headed` as times they must look it: mostly a whole number of minutes apart, one way.
    """
    values = [readings(cell).get(".", 0.0) for cell in cells]
    largest = max(map(abs, values), default=0)
    compact = _COMPACT.get(len(f"{largest:.0f}"), "") if str(largest)[:2] in ("19", "20") else ""
    if compact and all(from_format(cell, compact) for cell in cells):
        return compact if headed else None
    for form, per_second in UNIX.items():
        if 1e8 <= largest / per_second < 4.2e9:
            steps = [round((b - a) / per_second) for a, b in pairwise(values) if a != b]
            one_way = max(sum(step > 0 for step in steps), sum(step < 0 for step in steps))
            minutes = sum(step != 0 and step % 60 == 0 for step in steps)
            ticks = len(steps) > 3 and min(one_way, minutes) > 0.9 * len(steps)
            return form if headed or ticks else None
    return None


def find_dates(
    rows: list[Row],
    wanted: str | int | None,
    date_format: str | None,
    dated: Callable[[Cell], bool],
) -> int | None:
    """The position of the column of dates."""
    sample = rows[:: len(rows) // 200 + 1]
    data = [row for row in sample if any(map(is_number, row.cells))] or sample
    width = max(len(row.cells) for row in data)
    headings: dict[str, set[int]] = {}
    for row in rows[:100]:
        for j, cell in enumerate(row.cells[:width]):
            if isinstance(cell, str) and not cell[:1].isdigit() or cell_text(cell) == wanted:
                headings.setdefault(heading_key(cell), set()).add(j)

    def mostly(test: Callable[[Cell], bool], j: int) -> bool:
        return 2 * sum(test(row.cell(j)) for row in data) >= len(data)

    def headed(names: set[str]) -> list[int]:
        return sorted({j for name in names for j in headings.get(name, ())})

    def distinct(j: int) -> int:
        return len({row.cell(j) for row in data if dated(row.cell(j))})

    if wanted is not None:
        found = [wanted] if isinstance(wanted, int) else headed({heading_key(wanted)})
        if not found or not 0 <= found[0] < width:
            raise ValueError(f"it has no column {wanted!r}. Check date_column=.")
        if not distinct(found[0]):
            raise unknown_dates(data[len(data) // 2].line, data[len(data) // 2].cell(found[0]))
        return found[0]
    written = [j for j in range(width) if mostly(dated if date_format else is_date, j)]
    # Numbers are dates only under a heading that says so, or when they rise like dates.
    named = [j for j in headed(DATE - YEAR) if mostly(dated, j)]
    years = [j for j in headed(YEAR) if mostly(dated, j)]
    first = next((j for j in range(width) if mostly(lambda c: is_number(c) or dated(c), j)), width)
    rising = [first] if width > first + 1 and mostly(dated, first) else []
    if rising and not counts_time([row.cell(first) for row in rows[:2000]]):
        rising = []
    # A date that every row shares, such as that of an update, counts only if there is no other.
    for found in ([j for j in named if j in written], named, written, years, rising):
        if varied := [j for j in found if distinct(j) > 1]:
            return _finest(data, [j for j in varied if 2 * distinct(j) > len(data)] or varied)
    if headed({"timeperiod", "date"}):  # its dates are in an unknown form, and no other will do
        written = rising = []
    return next(iter(named + written + years + rising), None)


def _finest(data: list[Row], columns: list[int]) -> int:
    """Of columns that write one date in several ways, such as 2020-03-31 and 2020Q1, the first."""
    cells = {j: [row.cell(j) for row in data] for j in columns}
    best = max(columns, key=lambda j: len(set(cells[j])))
    for j in set(columns) - {best}:
        # Dates of one kind must agree in full, and those of two kinds in their years.
        alike = frequencies(cells[j]) == frequencies(cells[best])
        ours, theirs = (
            [_period(cell)[: 3 if alike else 1] for cell in cells[k]] for k in (j, best)
        )
        if sum(a != b for a, b in zip(ours, theirs, strict=True)) > len(data) // 20:
            examples = [cell_text(data[0].cell(k)) for k in columns]
            raise ValueError(
                f"line {data[0].line} has the dates {examples} in the columns at positions "
                f"{columns} (from 0). Choose one with date_column=, by name or position."
            )
    return best


def _period(cell: Cell) -> tuple[str, ...]:
    parts = stamp.parts if (stamp := match_date(cell)) else {}
    found = parts.get("year", "")[-2:], parts.get("month", parts.get("part")), parts.get("day")
    return tuple((part or "").lstrip("0") for part in found)


def counts_time(cells: Sequence[Cell]) -> bool:
    """Whether numbers run like 1951, 1952, or 1950, 1955, or 195104, or 1951.25, 1951.5."""
    stamps = [stamp for cell in cells if (stamp := match_date(cell))]
    years, forms = [int(stamp.parts["year"]) for stamp in stamps], {s.form for s in stamps}
    steps = Counter(b - a for a, b in pairwise(years))
    if forms == {"year"}:
        wide = (
            (2, 3, 4, 5, 10) if len(years) > 3 and 1600 <= min(years) < max(years) <= 2100 else ()
        )
        most = max(steps[sign * step] for sign in (1, -1) for step in (1, *wide))
        return most > 0.7 * steps.total()
    share = 1 if forms <= {"year", "fraction"} else 0.7
    return steps[0] + max(steps[1], steps[-1]) >= share * steps.total()


def counts_days(cells: Sequence[Cell]) -> bool:
    """Whether whole numbers step like Excel's numbers for dates, or like 19513, 19514, 19521."""
    texts = [cell_text(cell) for cell in cells]
    if len(texts) < 6 or not all(text.isdecimal() and len(text) == 5 for text in texts):
        return False
    steps = {abs(int(b) - int(a)) for a, b in pairwise(texts)}
    usual = [range(1, 6), range(7, 8), range(28, 32), range(89, 93), range(365, 367), (1, 7)]
    ordered = texts in (sorted(texts), sorted(texts, reverse=True))
    return ordered and any(steps <= set(allowed) for allowed in usual)


def unknown_dates(line: int, cell: Cell) -> ValueError:
    """The error for a cell that should be a date."""
    text = cell_text(cell)
    serial = is_number(cell) and len(text.split(".")[0]) == 5
    form = "'%Y_%m' for 1951_04 (%q is the quarter)"
    if serial:
        form = "'excel' if these are Excel's day numbers"
        form = "'%Y%q' for quarters or " * bool(re.fullmatch(r"(1[89]|20)\d\d[1-4]", text)) + form
    elif clock := clock_format([cell], headed=True):
        form = repr(clock)
    return ValueError(
        f"line {line} has {text!r} where a date should be, in a form that is not known. Describe "
        f"it, as in date_format={form}, name the dates with date_column=, or pass "
        "date_column=False if there are none."
    )
