"""Summaries and tables as text, HTML, LaTeX or CSV. Users' names stay text in all four."""

import html
import re
import textwrap
from dataclasses import dataclass, field
from numbers import Integral, Real
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base import latex
from regimetest.base.arguments import check_int
from regimetest.base.latex import escape_latex as escape_latex
from regimetest.base.spells import Calendar

_FORMULA = re.compile(r"\s*[=+@-]")
_FIGURE = re.compile(r"(-?[\d.,]*(e[+-]\d+)?[%*]* ?)(\([\d.,]+\))?|\+[\d.,]+%?")  # -1.5* (0.2)


def format_value(value: Any, digits: int = 4) -> str:
    """With `digits` decimals, or an exponent if it is very large or small; nothing if missing."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        number = float(value) + 0.0
        if np.isnan(number):
            return ""
        if number == 0 or min(1e-3, 10.0 ** (1 - digits)) <= abs(number) < 1e7:
            return f"{number:z.{digits}f}"
        return f"{number:.{max(digits - 1, 0)}e}"
    return "" if value is None or value is pd.NA else str(value)


def _cells(frame: pd.DataFrame, digits: int = 4) -> pd.DataFrame:
    return frame.astype(object).map(format_value, digits=digits)


def _html_table(frame: pd.DataFrame) -> str:
    """pandas gives the index's name a row of its own; here it stands beside the columns' names."""
    if frame.index.nlevels == frame.columns.nlevels == 1 and frame.columns.name is None:
        frame = frame.rename_axis(index=None, columns=frame.index.name)
    return _cells(frame).to_html(border=0)


def latex_table(
    frame: pd.DataFrame,
    digits: int | None = None,
    caption: str | None = None,
    label: str | None = None,
) -> str:
    """See `Reportable.to_latex`. Every label and cell is escaped."""
    cells = _cells(frame, 4 if digits is None else check_int("digits", digits))
    if isinstance(frame.index, pd.DatetimeIndex):
        cells.index = pd.Index(Calendar.of(frame.index).labels, name=frame.index.name)
    return latex.table(cells, caption, label)


def csv_table(frame: pd.DataFrame, **options: Any) -> str:
    """`frame` as CSV, with an apostrophe before any text that a spreadsheet would run.

    Numbers are left alone, and so are figures written as text. `options` go to `to_csv`.

    Examples
    --------
    >>> print(csv_table(pd.DataFrame({"=A1": [-1.5]}, index=["@x"])))
    ,'=A1
    '@x,-1.5
    """

    def label(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value

    def cell(value: Any) -> Any:
        return value if isinstance(value, str) and _FIGURE.fullmatch(value) else label(value)

    safe = frame.copy()
    for position, kind in enumerate(frame.dtypes):
        if kind.kind not in "biufcmM":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(cell))
    safe = safe.rename(index=label, columns=label)
    safe.index.names = list(map(label, frame.index.names))
    safe.columns.names = list(map(label, frame.columns.names))
    return safe.to_csv(**{"lineterminator": "\n", **options})


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """A title, labelled facts, captioned tables and closing sentences."""

    title: str
    facts: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        width = max(map(len, self.facts), default=0)
        lines = [self.title, "=" * min(len(self.title), 88)] if self.title else []
        lines += [f"{name:<{width}}  {format_value(value)}" for name, value in self.facts.items()]
        for caption, table in self.tables.items():
            lines += ["", caption, _cells(table).to_string()]
        if self.notes:
            lines += ["", *(textwrap.fill(note, 88) for note in self.notes)]
        return re.sub(r" +$", "", "\n".join(lines), flags=re.MULTILINE)

    def __contains__(self, text: str) -> bool:
        return text in repr(self)

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        facts = "".join(
            f"<tr><th {left}>{html.escape(name)}</th>"
            f"<td {left}>{html.escape(format_value(value))}</td></tr>"
            for name, value in self.facts.items()
        )
        parts = [f"<p><strong>{html.escape(self.title)}</strong></p>"] if self.title else []
        parts += [f"<table>{facts}</table>"] if facts else []
        for caption, table in self.tables.items():
            parts += [f"<p><em>{html.escape(caption)}</em></p>", _html_table(table)]
        parts += [f"<p>{html.escape(note)}</p>" for note in self.notes]
        # The classes stop MathJax from reading a dollar sign in a name as mathematics.
        return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


class Reportable:
    """Display and export for a result that defines `summary` and `to_frame`."""

    def summary(self) -> Summary:
        """The result in words and tables."""
        raise NotImplementedError

    def to_frame(self) -> pd.DataFrame:
        """The result's main table."""
        raise NotImplementedError

    def to_latex(
        self, digits: int | None = None, caption: str | None = None, label: str | None = None
    ) -> str:
        """`to_frame` as a booktabs table, in as many pieces as it takes to fit the page.

        `digits` is the number of decimals, by default 4. With a `caption`, which is plain text, or
        a `label` to refer to, the table floats.
        """
        return latex_table(self.to_frame(), digits, caption, label)

    def to_json(self, path: str | PathLike[str] | None = None) -> str:
        """The whole result as versioned JSON, also written to `path`, for `regimetest.load`."""
        from regimetest.storage import to_json

        return to_json(self, path)

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
