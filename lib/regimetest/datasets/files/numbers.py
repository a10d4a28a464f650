"""Numbers with a decimal point or comma, thousands separators, and marks for missing values."""

import math
import re
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from regimetest.base.inputs import Array

EXCEL_ERRORS = frozenset(
    ["#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!"]
)
MISSING = EXCEL_ERRORS | frozenset(
    ["", ".", "..", "...", "…", "-", "--", "–", "—", ":", "na", "n/a", "n.a.", "n.a", "<na>"]
    + ["#n/a", "#na", "#nv", "nan", "null", "none", "nd", "n.d.", "(na)", "---"]
    + ["....", ".....", "***", "****", "*****"]
)
_SENTINELS = [-float(f"{'9' * a}.{'9' * b}") for a in range(2, 7) for b in range(4) if a + b > 2]
_SYMBOLS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_SYMBOLS |= {code + 0xFEE0: chr(code) for code in range(33, 127)}  # full-width forms
_DRESSED = re.compile(r"(\(?)([-+]?) ?([$€£¥]?) ?([-+]?)([\d.,][\d.,' eE+-]*?) ?([%$€£¥]?)(\)?)")
_PLAIN = re.compile(r"-?[0-9]{1,15}(?:\.([0-9]{1,15}))?")
# Marks such as provisional or estimated. None of them can be a unit, as k, m, bn or B can.
_FLAGS = r"(?: (?!bn)[bcdefinprsuz]{1,3}(?:@[A-Z])?| @[A-Z]| ?[ACDEFPRepr]| ?[*†]{1,3}"
_FLAGS += r"| ?[(\[][A-Za-z]{1,2}[)\]])"
_FLAGGED = re.compile(rf"(.*\d){_FLAGS}")
_FLAGGED_GAP = re.compile(r"(?::|\.\.) ?\(?[@a-z]{1,3}\)?")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{group}' ])(?:\d{{2}}\1)*(?:\d{{3}}\1)*\d{{3}}"
    return re.compile(rf"(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(cell: Any) -> dict[str, float]:
    """The cell's value under each decimal mark that fits it: 1,5 has one and 1,500 has two."""
    if not isinstance(cell, str):
        return {".": cell, ",": cell} if isinstance(cell, float) else {}
    if plain := _PLAIN.fullmatch(cell):
        if not plain[1]:
            return dict.fromkeys(".,", float(cell))
        if len(plain[1]) != 3 or cell.lstrip("-")[0] == "0" or len(cell.lstrip("-")) > 7:
            return {".": float(cell)}
        return {".": float(cell), ",": float(cell.replace(".", ""))}
    flagged = _FLAGGED.fullmatch(cell)
    text = (flagged[1] if flagged else cell).translate(_SYMBOLS)
    match = _DRESSED.fullmatch("-" + text[:-1] if text.endswith("-") else text)
    if not match:
        return {}
    opened, sign, _, late_sign, digits, _, closed = match.groups()
    if len(opened) != len(closed) or len(opened + sign + late_sign) > 1:
        return {}
    factor = -1.0 if opened or "-" in sign + late_sign else 1.0
    return {
        mark: factor * float(re.sub(rf"[^\deE+\-{mark}]", "", digits).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(digits)
    }


def is_number(cell: Any) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return bool(readings(cell))


def is_missing(cell: Any, marks: Collection[str] = ()) -> bool:
    """Whether the cell is one of the usual marks for a missing value, or one of `marks`."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell).casefold()
    return text in MISSING or text in marks or bool(_FLAGGED_GAP.fullmatch(text))


class Numbers:
    """Reads the columns of one table. What one column shows of the decimal mark serves the rest."""

    def __init__(
        self,
        columns: dict[int, list[Any]],
        decimal: str | None,
        delimiter: str | None,
        missing: Collection[str],
    ) -> None:
        self.columns, self.missing = columns, missing
        self.decimal, self.delimiter = decimal, delimiter
        self.notes: list[str] = []
        self.cautions: list[str] = []

    def read(self, position: int, name: str, lines: Sequence[int]) -> Array:
        """One column, with NaN for its missing values."""
        cells = self.columns[position]
        found = {
            row: readings(cell)
            for row, cell in enumerate(cells)
            if not is_missing(cell, self.missing)
        }

        def where(row: int) -> str:
            return f"line {lines[row]} has {str(cells[row])!r} in column {name!r}"

        for row, options in found.items():
            if not options or not all(map(math.isfinite, options.values())):
                mark = str(cells[row])
                cure = f", or if it marks a missing value pass missing=[{mark!r}]"
                if not any(found.values()):
                    cure = ", or choose a column of numbers with column="
                elif re.search(r"\d", mark) or mark == name:
                    cure = ""
                raise ValueError(f"{where(row)}, which is not a number. Correct it{cure}.")
        worded = (row for row in found if not str(cells[row])[-1].isdigit())
        if flagged := [row for row in worded if _FLAGGED.fullmatch(str(cells[row]))]:
            self.notes.append(
                f"Flags were dropped from {len(flagged)} values: {where(flagged[0])}."
            )
        clear = next((row for row, options in found.items() if len(options) == 1), None)
        unclear = next((row for row, o in found.items() if len(set(o.values())) > 1), None)
        if self.decimal or clear is not None:
            mark = self.decimal or next(iter(found[clear or 0]))
        else:
            mark = "." if unclear is None else self._settle(str(cells[unclear]), where(unclear))
        values = np.full(len(cells), np.nan)
        for row, options in found.items():
            if mark not in options:
                why = "you gave" if self.decimal else f"line {lines[clear or 0]} implies"
                raise ValueError(
                    f"{where(row)}, but {why} decimal={mark!r}. Use one decimal mark throughout."
                )
            values[row] = options[mark]
        percent = {"%" in str(cells[row]): row for row in reversed(found) if values[row]}
        if len(percent) > 1:
            raise ValueError(
                f"{where(percent[True])}, but line {lines[percent[False]]} has no percent "
                "sign. Use one unit throughout."
            )
        unexpected = EXCEL_ERRORS.difference(self.missing)
        if failed := [row for row, cell in enumerate(cells) if str(cell).casefold() in unexpected]:
            others = ", ".join(str(lines[row]) for row in failed[1:11])
            others += f" and {len(failed) - 11} more" if len(failed) > 11 else ""
            self.cautions.append(
                f"{where(failed[0])}, an Excel error that was read as missing"
                + (f" (other lines with one: {others})" if others else "")
                + f". Correct the formula, or pass missing=[{cells[failed[0]]!r}]."
            )
        for code in self.missing:  # -999 is also -999.0
            values[values == readings(code).get(".", np.nan)] = np.nan
        for row in np.flatnonzero(np.isin(values, _SENTINELS))[:1]:
            self.cautions.append(
                f"{where(row)}, which was read as a number. If it marks a missing value, pass "
                f"missing=['{values[row]:g}']."
            )
        return values

    @cached_property
    def _shown(self) -> set[str]:
        """The decimal marks of the table's numbers that read one way only."""
        every = (readings(cell) for cells in self.columns.values() for cell in set(cells))
        return {mark for options in every if len(options) == 1 for mark in options}

    def _settle(self, text: str, where: str) -> str:
        """The decimal mark of a column in which every number, like 1,500, reads both ways."""
        if len(self._shown) == 1:
            return next(iter(self._shown))
        sign = "," if "," in text else "."
        if self.delimiter == "," and sign == ".":
            return "."
        usual = {(",", ","): ".", (";", ","): ",", (";", "."): None}
        mark = usual.get((self.delimiter or "", sign), "." if sign == "." else None)
        doubt = f"{where}, where {sign!r} may mark decimals or thousands"
        cure = "Say which is the decimal mark: decimal='.' or decimal=','."
        if mark is None:
            raise ValueError(f"{doubt}. {cure}")
        self.cautions.append(f"{doubt}; it was read as {readings(text)[mark]:.15g}. {cure}")
        return mark
