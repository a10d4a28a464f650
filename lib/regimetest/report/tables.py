"""Tables of our numbers beside the published ones."""

import html
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base import latex
from regimetest.base.summary import format_value

Digits = int | Mapping[Any, int]


def beside(
    ours: pd.DataFrame | pd.Series,
    published: pd.DataFrame | pd.Series | None,
    *,
    se: pd.DataFrame | pd.Series | None = None,
    rows: bool = False,
) -> pd.DataFrame:
    """Each column of `ours`, then its standard error, then the published column of that name.

    Cells are matched by label. With ``rows=True`` the three go under one another, which suits a
    wide table. With ``published=None``, as on stand-in data, there is no comparison.

    Examples
    --------
    >>> beside(pd.Series({"LMC": 0.02, "MMC": 0.04}), pd.Series({"LMC": 0.01}))
         ours  published
    LMC  0.02       0.01
    MMC  0.04        NaN
    """
    given = {"ours": ours, "s.e.": se, "published": published}
    parts = {name: part for name, part in given.items() if part is not None}
    if isinstance(ours, pd.Series):
        return pd.DataFrame({name: part.reindex(ours.index) for name, part in parts.items()})
    if len(parts) == 1:
        return ours.copy()
    if rows:
        flipped = [None if part is None else part.T for part in (published, se)]
        return beside(ours.T, flipped[0], se=flipped[1]).T
    for name, part in parts.items():
        if not (part.index.isin(ours.index).any() and part.columns.isin(ours.columns).any()):
            raise ValueError(f"No cell of the {name} table has the labels of a cell of ours.")
    columns = {
        (*_labels(column), name): part[column].reindex(ours.index)
        for column in ours.columns
        for name, part in parts.items()
        if column in part.columns
    }
    return pd.DataFrame(columns).rename_axis(columns=[*ours.columns.names, None])


def formatted(table: pd.DataFrame, digits: Digits = 3) -> pd.DataFrame:
    """`table` as text. `digits` is the number of decimals, or maps column labels to it."""

    def cell(value: Any, decimals: int) -> str:
        if isinstance(value, Real) and not isinstance(value, Integral):
            return "" if np.isnan(float(value)) else f"{value:z.{decimals}f}"
        if isinstance(value, pd.Timestamp):
            return str(value).removesuffix(" 00:00:00")
        return "" if value is pd.NaT else format_value(value)

    def decimals(column: Any) -> int:
        if isinstance(digits, int):
            return digits
        return next((digits[key] for key in (column, *_labels(column)) if key in digits), 3)

    cells = {
        i: [cell(value, decimals(column)) for value in values]
        for i, (column, values) in enumerate(table.items())
    }
    return pd.DataFrame(cells, index=table.index).set_axis(table.columns, axis=1)


def to_latex(
    table: pd.DataFrame, caption: str, note: str = "", digits: Digits = 3, label: str | None = None
) -> str:
    """A `table` environment for booktabs, or as many as it takes to fit the page."""
    return latex.table(formatted(table, digits), caption, label, note)


def to_html(table: pd.DataFrame, caption: str, note: str = "", digits: Digits = 3) -> str:
    """The caption, the table and the note, with all text escaped."""
    return (
        f'<div class="tex2jax_ignore mathjax_ignore">\n<p><strong>{html.escape(caption)}</strong>'
        f"</p>\n{formatted(table, digits).to_html(border=0)}\n"
        f"<p><small>{html.escape(note)}</small></p>\n</div>"
    )


def _labels(column: Any) -> tuple[Any, ...]:
    return column if isinstance(column, tuple) else (column,)
