"""Narrow a table to the series that the user wants: `where`, `column` and `frequency`."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise
from numbers import Integral

from regimetest.base.dates import DATE, cell_text, heading_key, is_date, match_date
from regimetest.datasets.files.headings import frequencies
from regimetest.datasets.files.numbers import is_missing, is_number, readings
from regimetest.datasets.files.table import Table
from regimetest.datasets.files.timeline import clock_format, heads_clock

MOST_LISTED = 30
_VALUE = {"obsvalue", "value", "datavalue", "valeur", "wert", "valor"}
# Headings of flags: of words only, or also of whole numbers.
_REMARK = re.compile(
    r"flag|footnote|^obs(status|conf|com$|prebreak)|^(conf)?status$|^(comment|note)s?$|^symbol$"
)
_CODED_REMARK = re.compile(r"(value)?footnotes?(codes?|refs?|ids?)?|obs(status|conf)")
_UNIT = re.compile(
    r"(series|country|indicator)(id|name|code)?|key|refarea|geo|location|entity|ticker|vector"
    r"|variable"
)


def listed(items: Iterable[object]) -> str:
    """Distinct choices, for a message."""
    distinct = list(dict.fromkeys(items))
    more = len(distinct) - MOST_LISTED
    return str(distinct[:MOST_LISTED]) + f" and {more} more" * (more > 0)


def _matches(text: str, wanted: object) -> bool:
    """Letter case aside, and with either half of 'US: America' or 'America [US]'."""
    text, goal = text.casefold(), " ".join(cell_text(wanted).casefold().split())
    halves = text.split(":", 1) + text.removesuffix("]").rsplit(" [", 1)
    return goal == text or goal in map(str.strip, halves)


def apply_where(table: Table, where: Mapping[str, object]) -> None:
    """Keep the rows, or the series, that have these labels."""
    table.where = dict(where)
    for key, value in where.items():
        names = table.titles()
        columns = [j for j, name in names.items() if _matches(name, key)]
        exact = [j for j in columns if names[j] == key]
        options = [dict(enumerate(map(cell_text, table.columns[j]))) for j in exact + columns]
        options = options or [row for name, row in table.labels.items() if _matches(name, key)]
        if not options:
            worded = (n for j, n in names.items() if not all(map(is_number, table.columns[j])))
            keys = [*table.labels, *(() if table.turned else worded)]
            raise ValueError(
                f"where= names {key!r}, which it does not have. "
                + (f"Choose among {listed(keys)}." if keys else "Choose a series with column=.")
            )
        for labels in options:
            texts = set(labels.values())
            hits = texts & {cell_text(value)} or {text for text in texts if _matches(text, value)}
            if hits:
                break
        else:
            raise ValueError(
                f"no series has {value!r} as its {key!r}. "
                f"The choices for where= are {listed(options[0].values())}."
            )
        kept = [place for place, text in labels.items() if text in hits]
        things = "rows" if columns else "series"
        table.notes.append(f"Chose {len(kept)} of {len(labels)} {things} by their {key!r}.")
        if columns:
            table.keep_rows(kept)
            table.keys.update(columns)
        else:
            table.keep_columns({*kept, *(j for j in table.columns if j not in labels)})
        table.reshaped = True


def choose_columns(
    table: Table, items: Sequence[object] | None, marks: Collection[str]
) -> dict[str, int]:
    """The positions of the columns to read, by name."""
    names = table.titles()
    if items is None:
        wanted = [(names[j], j) for j in _series(table, names, marks)]
    elif not items:
        raise ValueError(f"column is empty. The columns are {listed(names.values())}.")
    else:
        wanted = [_locate(item, names, table) for item in items]
    if len(dict(wanted)) < len(wanted):
        raise ValueError(
            f"the columns {[name for name, _ in wanted][:MOST_LISTED]} include a duplicate name. "
            "Rename one, or choose by position, as in column=0."
        )
    return dict(wanted)


def is_long(table: Table) -> bool:
    """Whether one column holds the values, and others say whose they are."""
    keys = {heading_key(name) for name in table.names.values()}
    return "obsvalue" in keys or (
        bool(keys & _VALUE) and any(map(_is_text, table.columns.values()))
    )


def _is_text(cells: Sequence[object]) -> bool:
    return any(not (is_number(cell) or is_missing(cell)) for cell in set(cells[:1000]))


def _series(table: Table, names: dict[int, str], marks: Collection[str]) -> list[int]:
    """The columns that hold series: no dates, flags, labels or row numbers."""
    keys, long = {j: heading_key(name) for j, name in names.items()}, is_long(table)
    series, texts, others = list[int](), list[int](), list[int]()
    for j, cells in table.columns.items():
        numbers = any(map(is_number, cells))
        if long and keys[j] not in _VALUE:
            alone = "obsvalue" in keys.values() or len(set(cells)) == 1 or _is_text(cells)
            numbers = numbers and not alone
        if j in table.keys or j < 0 or (not table.turned and _describes(table, j, numbers)):
            others.append(j)
        elif numbers and not (j == 0 and not table.names[j] and _counts_rows(cells)):
            series.append(j)
        elif long and keys[j] not in _VALUE and _is_measured(cells):
            texts.append(j)
        elif (long and keys[j] not in _VALUE) or (table.keys and _is_label(cells)):
            others.append(j)
        else:
            (series if all(is_missing(cell, marks) for cell in cells) else texts).append(j)
    if not series and others and not texts:
        raise ValueError(f"it has dates or labels but no values, in {listed(names.values())}.")
    if series and texts:
        table.cautions.append(
            f"the columns {listed(names[j] for j in texts)} were left out ({len(texts)} of "
            f"{len(names)}): they hold text or row numbers, or stand beside a long table's values. "
            "To read quietly, name what you want with column=."
        )
    if others:
        left = listed(names[j] for j in others)
        table.notes.append(f"Left out the columns {left}, which hold dates, labels or flags.")
    return series or texts


def _is_label(cells: Sequence[object]) -> bool:
    return len(set(cells)) == 1 and _is_text(cells)


def _is_measured(cells: Sequence[object]) -> bool:
    """Whether a column has too many different numbers for codes or flags."""
    return sum(map(is_number, set(cells[:1000]))) > max(2, min(len(cells), 40) / 4)


def _keeps_time(cells: Sequence[object]) -> bool:
    """Whether whole numbers move one way, or go round as months and days do."""
    values = [number for cell in cells[:1000] for number in list(readings(cell).values())[:1]]
    steps = [b - a for a, b in pairwise(values) if a != b]
    turns = min(sum(step > 0 for step in steps), sum(step < 0 for step in steps))
    return not turns or (max(values) <= 366 and 3 * turns <= len(steps))


def _counts_rows(cells: Sequence[object]) -> bool:
    first = 1 if cells[0] == "1" else 0
    return all(cell == str(i) for i, cell in enumerate(cells, start=first))


def _describes(table: Table, j: int, numbers: bool) -> bool:
    """Whether a column holds flags, or the dates or a part of them over again."""
    key, step = heading_key(table.names[j]), len(table.lines) // 50 + 1
    cells = table.columns[j][::step]
    whole = not any(re.search(r"[.,]\d", cell_text(cell)) for cell in cells)
    if _REMARK.search(key) and not numbers:
        return True
    if _CODED_REMARK.fullmatch(key) and whole and not _is_measured(table.columns[j]):
        return True
    if table.dates and heads_clock(key) and clock_format(cells, headed=True):
        return True
    filled = sum(cell != "" for cell in cells)
    if 2 * sum(map(is_date, cells)) > filled or (not filled and not numbers and "date" in key):
        return True
    trend = key == "time" and _counts_rows(table.columns[j])
    if whole and table.dates and key in DATE - {"obs"} and not trend:
        return _keeps_time(table.columns[j])
    pairs = list(zip(map(match_date, cells), map(match_date, (table.dates or [])[::step])))
    years = [a.parts["year"] for a, b in pairs if a and b and a.parts["year"] == b.parts["year"]]
    return len(years) > 0.9 * len(cells) and (len(set(years)) > 1 or "date" in key)


def _locate(item: object, names: dict[int, str], table: Table) -> tuple[str, int]:
    """A column by its position, its name, or any label that it has."""
    if isinstance(item, Integral) and 0 <= int(item) < len(names):
        j = list(names)[int(item)]
        return names[j], j
    text, found = " ".join(str(item).split()), dict[int, str]()
    for rows in ([names], list(table.labels.values())):
        pairs = [(j, name) for row in rows for j, name in row.items() if j in names]
        found = found or {j: name for j, name in pairs if name == text}
        found = found or {j: name for j, name in pairs if name.casefold() == text.casefold()}
        found = found or {j: name for j, name in pairs if _matches(name, text)}
    if len(found) == 1:
        return next((name, j) for j, name in found.items())
    for key, row in table.labels.items():
        if found and len({row.get(j) for j in found}) == len(found) and all(map(row.get, found)):
            choices = [row[j] for j in found]
            raise ValueError(
                f"it has several columns {item!r}. Choose one, as in "
                f"where={table.where | {key: choices[0]}}; the choices are {listed(choices)}."
            )
    for j, cells in table.columns.items():
        if not found and not is_number(text) and text in cells:
            raise ValueError(
                f"it has no column {item!r}, but rows with that label. Choose them with "
                f"where={table.where | {names[j]: text}} in place of column=."
            )
    raise ValueError(
        f"it has {'several columns' if found else 'no column'} {item!r}. Give column= a position "
        f"from 0, or one of {listed(names.values())}."
    )


def choose_frequency(
    table: Table, chosen: Collection[int], frequency: str | None, marks: Collection[str]
) -> bool:
    """Keep the rows of one frequency, and say whether there were others."""
    dates = table.dates or []
    kinds = frequencies(dates)
    if len(set(kinds)) < 2:
        return False
    columns = [table.columns[j] for j in chosen]
    filled = [i for i in range(len(dates)) if not all(is_missing(c[i], marks) for c in columns)]
    averages = {date for date in set(dates) if (s := match_date(date)) and s.form == "average"}
    own = [i for i in filled if dates[i] not in averages] or filled or [0]
    choices = list(dict.fromkeys(kinds[i] for i in (own if frequency is None else filled)))
    if frequency is None and len(choices) > 1:
        first, other = own[0], next(i for i in own if kinds[i] != choices[0])
        raise ValueError(
            f"line {table.lines[other]} has the date {cell_text(dates[other])!r}, but line "
            f"{table.lines[first]} has {cell_text(dates[first])!r}: they are different kinds of "
            f"period. Choose {' or '.join(f'frequency={kind!r}' for kind in choices)}, unless "
            "one of the dates is mistyped."
        )
    if frequency is not None and frequency not in choices:
        raise ValueError(f"it has no {frequency} values. The choices for frequency= are {choices}.")
    if frequency is None and (lost := sum(kinds[i] != choices[0] for i in filled)):
        table.cautions.append(
            f"values for whole years ({lost}) were left out from among the {choices[0]} ones. To "
            f"read quietly, pass frequency={choices[0]!r}."
        )
    frequency = frequency or choices[0]
    table.keep_rows([i for i, kind in enumerate(kinds) if kind == frequency])
    table.notes.append(f"Skipped {len(kinds) - len(table.lines)} dates that are not {frequency}.")
    table.reshaped = True
    return True


def check_one_series(table: Table, chosen: Collection[int], strict: bool) -> None:
    """Refuse rows that belong to several series; unless `strict`, only warn of them."""
    dates, long = table.dates or [], is_long(table)
    sdmx = "obsvalue" in map(heading_key, table.names.values())
    left = repeats = len(dates) - len(set(dates))
    many = 4 * repeats > len(dates)
    keys: list[int] = []
    groups: list[object] = [None] * len(dates)
    texts = {j for j, cells in table.columns.items() if j not in chosen and _is_text(cells)}
    codes = [j for j in table.columns if j not in texts and set(chosen) != {j} and not table.turned]
    for j in sorted(texts) + codes * (many or long):
        cells, heading = table.columns[j], heading_key(table.names[j])
        if not dates or len(set(cells)) == 1 or heading in _VALUE:
            continue
        names_unit = many and (heading == "symbol" or is_date(cells[0]))  # a ticker or a vintage
        if not names_unit and _describes(table, j, False):
            continue
        # SDMX puts every column that tells series apart before the dates.
        unit = (sdmx and j < table.date_position) or (j in texts and _UNIT.fullmatch(heading))
        if not (unit or j in texts or (left and all(map(_is_code, set(cells))))):
            continue
        finer = list(zip(groups, cells, strict=True))
        sizes = Counter(finer)
        if 2 * len(sizes) > len(dates) + 1 and not (unit and repeats):
            continue
        still = len(dates) - len(set(zip(dates, finer, strict=True)))
        parts = still < left and (repeats > 1 or min(sizes.values()) > 2)
        if parts or (unit and len(sizes) > len(set(groups))):
            keys, groups, left = [*keys, j], list(finer), still
    if keys and 2 * left <= repeats:
        labels = {table.titles()[j]: list(map(cell_text, table.columns[j])) for j in keys}
        choices = "; ".join(f"{key!r} is one of {listed(row)}" for key, row in labels.items())
        example = table.where | {key: row[0] for key, row in labels.items()}
        problem = f"its rows hold several series. Choose one, as in where={example}: {choices}."
        if strict and (repeats or long):
            raise ValueError(problem)
        table.cautions.append(problem)
    elif strict and repeats > 1:
        _refuse_restarts(table)


def _is_code(cell: object) -> bool:
    return cell_text(cell).isalnum() or cell == ""


def _refuse_restarts(table: Table) -> None:
    """Series end to end, with nothing to name them, show only in dates that come round again."""
    starts, seen = [0], set[object]()
    dates = table.dates or []
    for i, date in enumerate(dates):
        if date in seen and date != dates[i - 1]:
            starts.append(i)
            seen.clear()
        seen.add(date)
    if len(starts) > 1 and 4 * (len(dates) - len(set(dates))) > len(dates):
        spans = [(table.lines[a], table.lines[b - 1]) for a, b in pairwise([*starts, len(dates)])]
        first = (table.top, spans[0][1])  # with the header
        cure = f"Choose one, as in lines={first}; the others are {listed(spans[1:])}."
        cure = "Keep one." if table.turned else cure
        raise ValueError(
            f"the dates start again at {cell_text(dates[starts[1]])!r} on line "
            f"{table.lines[starts[1]]}, so they are duplicates of several series. {cure}"
        )
