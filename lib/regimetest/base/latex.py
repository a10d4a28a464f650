"""Tables of text as LaTeX that fits the page, and needs only the booktabs package.

A table that is too wide is set smaller, then has its text wrapped, and then is cut between columns.
One that is too long is cut between rows. Every piece repeats the headings.
"""

import math
import textwrap
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby, zip_longest
from typing import NamedTuple

import pandas as pd

WIDTH = 32.5  # ems: the text of the article class is a little wider, at 10, 11 and 12 points
LINES = 36  # that fit on one of its pages
SMALLER = 0.86  # the width of \footnotesize
WRAPS = (40, 26, 18, 10)  # characters in a line of wrapped text, tried in turn

_GREEK = "alpha beta gamma delta epsilon eta theta lambda mu nu xi pi rho sigma tau phi chi omega"
_ESCAPES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
    **{character: "\\" + character for character in "&%$#_{}"},
    **{letter: rf"$\{name}$" for letter, name in zip("αβγδεηθλμνξπρστφχω", _GREEK.split())},
    **{digit: f"$_{i}$" for i, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "Δ": r"$\Delta$",
    "²": "$^2$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "→": r"$\to$",
}
_EMS = {  # of a character; any other is taken as 0.5, or 0.76 if it is a capital or not ASCII
    **dict.fromkeys(" -,.:;'![]|fijl", 0.33),
    **dict.fromkeys("()rst_", 0.4),
    **dict.fromkeys("bdhknpquvxy", 0.56),
    **dict.fromkeys("mw%&#@+=<>M", 0.85),
    **dict.fromkeys("W→—", 1.03),
}


class _Cell(NamedTuple):
    text: str
    span: int = 0  # columns under an upper heading; 0 for an ordinary cell


Row = list[_Cell]


def escape_latex(text: str) -> str:
    """`text` as LaTeX that prints it, with Greek letters and signs set as mathematics."""
    return text.translate(str.maketrans(_ESCAPES))


def table(
    cells: pd.DataFrame,
    caption: str | None = None,
    label: str | None = None,
    note: str = "",
    *,
    foot: int = 0,
    align: str = "r",
) -> str:
    """`cells`, which are text, as a `tabular`; with a caption or label, as a floating `table`.

    A rule sets off the last `foot` rows, and `align` is LaTeX's letter for the columns.
    """
    if label is not None and (not label or set(label) & set("\\{}%#~\n")):
        raise ValueError(f"label must be a plain LaTeX key, such as 'tab:fit', not {label!r}.")
    floats = caption is not None or label is not None
    room = LINES - (len(note) + len(caption or "")) // 70 - (3 if floats else 0)
    pieces = list(_tabulars(cells, max(room, 10), foot, align))
    if note:
        pieces[-1] += rf"\par\smallskip{{\footnotesize {escape_latex(note)}\par}}" + "\n"
    if not floats:
        return "\n\\medskip\n".join(pieces)
    lines = []
    for number, piece in enumerate(pieces):
        title = escape_latex(caption or "")
        if number:  # LaTeX can keep only so many floats waiting
            lines += [r"\clearpage"] if number % 12 == 0 else []
            heading = rf"\addtocounter{{table}}{{-1}}\caption[]{{{title} (continued)}}"
        else:
            heading = rf"\caption{{{title}}}" + (rf"\label{{{label}}}" if label else "")
        lines += [r"\begin{table}", r"\centering\small", heading, piece + r"\end{table}"]
    return "\n".join(lines) + "\n"


def _tabulars(cells: pd.DataFrame, room: int, foot: int, align: str) -> Iterator[str]:
    """Pieces that each fit the text's width and `room` lines."""
    stub, natural = cells.index.nlevels, _layout(cells, wrap=0)
    small = _width(*natural, padding=1.2) > WIDTH
    wrap = _widest_wrap(cells) if small and not _fits_small(*natural) else 0
    pieces = []
    for panel in _panels(cells, wrap) if wrap else [cells]:
        header, entries = _layout(panel, wrap)
        head = [r"\toprule", *map(_line, header), r"\midrule"]
        columns = "l" * stub + align * panel.shape[1]
        for page in _pages(panel.index, entries, max(room - len(header), 2)):
            body = []
            for number in page:
                rows = entries[number]
                if number == page[0] and number:  # outer labels that the rows above would show
                    rows = _layout(panel.iloc[[number]], wrap)[1][0]
                elif number == len(entries) - foot:
                    body.append(r"\midrule")
                body += map(_line, rows)
            pieces.append([rf"\begin{{tabular}}{{{columns}}}", *head, *body, r"\bottomrule"])
    for lines in pieces:
        text = "\n".join([*lines, r"\end{tabular}"])
        if small:
            text = r"{\footnotesize\setlength{\tabcolsep}{3pt}%" + f"\n{text}}}"
        crowded = len(pieces) > 1 or _width(*natural, padding=1.2) > WIDTH - 1.5  # an indent
        yield f"\\noindent\n{text}\n" if crowded else f"{text}\n"


def _widest_wrap(cells: pd.DataFrame) -> int:
    """The longest lines at which the table fits, or else each column beside the rows' labels."""
    if whole := [n for n in WRAPS[:-1] if _fits_small(*_layout(cells, n))]:
        return whole[0]
    columns = [cells.iloc[:, [c]] for c in range(cells.shape[1])]
    fitting = (n for n in WRAPS[1:] if all(_fits_small(*_layout(column, n)) for column in columns))
    return next(fitting, WRAPS[-1])


def _panels(cells: pd.DataFrame, wrap: int) -> Iterator[pd.DataFrame]:
    """Runs of columns, each as many as fit."""
    start = 0
    for stop in range(2, cells.shape[1] + 1):
        if not _fits_small(*_layout(cells.iloc[:, start:stop], wrap)):
            yield cells.iloc[:, start : stop - 1]
            start = stop - 1
    yield cells.iloc[:, start:]


def _pages(index: pd.Index, entries: list[list[Row]], room: int) -> list[list[int]]:
    """The entries' numbers, on pages of like length. One with no label stays under the last."""
    total = sum(map(len, entries))
    share = total / max(math.ceil(total / room), 1)
    pages: list[list[int]] = [[]]
    used = 0
    for number, (label, rows) in enumerate(zip(index, entries, strict=True)):
        if used and label != "" and (used >= share or used + len(rows) > room):
            pages.append([])
            used = 0
        pages[-1].append(number)
        used += len(rows)
    return pages


def _layout(cells: pd.DataFrame, wrap: int) -> tuple[list[Row], list[list[Row]]]:
    """The rows of the header, and for each of the frame's rows its own. A `wrap` of 0 is none."""
    stub, levels = cells.index.nlevels, cells.columns.nlevels
    heads = [_labels(column) for column in cells.columns]
    stub_wrap = [max(3 * wrap // 2 // stub, 8)] * stub

    def rows(row: Row, widths: list[int]) -> list[Row]:
        if not wrap:
            return [row]
        parts = [textwrap.wrap(cell.text, n) or [""] for cell, n in zip(row, widths, strict=True)]
        lines = zip_longest(*parts, fillvalue="")
        return [[_Cell(text, cell.span) for text, cell in zip(line, row)] for line in lines]

    header = []
    for level in range(1, levels):  # an upper label spans the columns under it
        spans = [_Cell(key[-1], len(list(run))) for key, run in groupby(h[:level] for h in heads)]
        header += rows([_Cell("")] * stub + spans, stub_wrap + [wrap] * len(spans))
    lowest = [head[-1] if levels > 1 else ", ".join(head) for head in heads]
    narrow = [min(max([8, *map(len, text.split())]), wrap) for text in lowest]
    header += rows([*map(_Cell, _labels(tuple(cells.index.names)) + lowest)], stub_wrap + narrow)
    entries, above = [], [""] * stub
    for item, *texts in cells.itertuples(name=None):
        own = _labels(item if stub > 1 else str(item))
        outer = ["" if own[: i + 1] == above[: i + 1] else own[i] for i in range(stub - 1)]
        row = [_Cell(text) for text in (*outer, own[-1], *texts)]
        entries.append(rows(row, stub_wrap + [wrap] * len(texts)))
        above = own
    return header, entries


def _fits_small(header: list[Row], entries: list[list[Row]]) -> bool:
    return SMALLER * _width(header, entries, padding=0.6 / SMALLER) <= WIDTH


def _width(header: list[Row], entries: list[list[Row]], padding: float) -> float:
    """In ems, as TeX finds it: a heading too wide for its columns widens the last of them."""
    widest: dict[tuple[int, int], str] = {}
    for row in (*header, *(row for rows in entries for row in rows)):
        start = 0
        for text, span in row:
            place = start + max(span, 1), start
            widest[place], start = max(widest.get(place, ""), text, key=_ems), place[0]
    edges = {0: 0.0}
    for (stop, start), text in sorted(widest.items()):
        edges[stop] = max(edges.get(stop, 0), edges[start] + _ems(text) + padding)
    return max(edges.values())


@lru_cache(maxsize=4096)
def _ems(text: str) -> float:
    return sum(_EMS.get(c, 0.76 if c.isupper() or not c.isascii() else 0.5) for c in text)


def _line(row: Row) -> str:
    texts = [(escape_latex(text), span) for text, span in row]
    cells = [rf"\multicolumn{{{span}}}{{c}}{{{text}}}" if span else text for text, span in texts]
    return " & ".join(cells) + r" \\"


def _labels(item: object) -> list[str]:
    parts = item if isinstance(item, tuple) else (item,)
    return ["" if part is None else str(part) for part in parts]
