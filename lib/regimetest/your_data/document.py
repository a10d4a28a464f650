"""One HTML page, with no script and no link outside it, and the files that go beside it."""

import base64
import html
import io
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from regimetest import storage
from regimetest.base.summary import Summary, csv_table, format_value, latex_table
from regimetest.your_data.folder import PAGE, write_folder
from regimetest.your_data.wording import as_flags

WIDTH = 74  # characters in the cells of a table's row, which fit on paper beside its label

# Every rule is under .regimes, so the page can sit inside a notebook without restyling it.
STYLE = """
.regimes { max-width: 50rem; margin: 0 auto; padding: 1.5rem 1rem 4rem; background: #fff;
  color: #1c2430; font: 16px/1.55 system-ui, -apple-system, "Segoe UI", sans-serif;
  overflow-wrap: break-word; }
.regimes h1 { font-size: 1.7rem; line-height: 1.25; margin: 0 0 .3rem; }
.regimes h2 { font-size: 1.3rem; margin: 2.4rem 0 .6rem; border-bottom: 1px solid #d5dae1; }
.regimes h3 { font-size: 1.05rem; margin: 1.6rem 0 .3rem; }
.regimes p { margin: .6rem 0; }
.regimes .quiet { color: #55606e; font-size: .9rem; }
.regimes .answer, .regimes .cautions { margin: 1rem 0; padding: .6rem 1rem; }
.regimes .answer { border-left: 4px solid #12355b; background: #eef3f9; }
.regimes .cautions { border-left: 4px solid #d55e00; background: #fdf4ec; }
.regimes .answer h2, .regimes .cautions h2 { border: 0; margin: .3rem 0; }
.regimes .cautions h2 { font-size: 1.05rem; }
.regimes ul { margin: .4rem 0; padding-left: 1.2rem; }
.regimes li { margin: .3rem 0; }
.regimes img { display: block; width: 100%; height: auto; margin: 1rem 0; }
.regimes .mathjax_ignore { overflow-x: auto; }
.regimes table { border-collapse: collapse; margin: .5rem 0 1rem; font-size: .9rem;
  font-variant-numeric: tabular-nums; }
.regimes th, .regimes td { padding: .2rem .6rem; text-align: right; vertical-align: top; }
.regimes th:first-child { padding-left: 0; text-align: left; }
.regimes tbody th { font-weight: 500; }
.regimes .dataframe { border-top: 1.5px solid; border-bottom: 1.5px solid; }
.regimes .dataframe thead { border-bottom: 1px solid; }
.regimes .dataframe td { white-space: nowrap; }
.regimes table:not(.dataframe) th { white-space: nowrap; }
@media print {
  .regimes { max-width: none; padding: 0; font-size: 10.5pt; }
  .regimes table { font-size: 9pt; }
  .regimes .mathjax_ignore { overflow: visible; }
  .regimes .dataframe tbody th { min-width: 7em; overflow-wrap: anywhere; }
  .regimes img { max-height: 16cm; object-fit: contain; }
  .regimes :is(img, table, tr, li, p, .answer) { break-inside: avoid; }
  .regimes table:has(tr:nth-child(20)) { break-inside: auto; }
  .regimes :is(h1, h2, h3, p:has(> em)), .regimes > :is(h2, h3) + p { break-after: avoid; }
}
"""


class Document:
    """A report under way. Nothing touches the disk before `write`; Jupyter shows it as it is."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.files: dict[str, str | bytes] = {}
        self._parts = [_tag("h1", title)]

    def heading(self, text: str, level: int = 2) -> None:
        """Start a section, or at level 3 a part of one."""
        self._parts.append(_tag(f"h{level}", text))

    def say(self, text: str, quiet: bool = False) -> None:
        """A paragraph of plain text."""
        self._parts.append(_tag("p", text, ' class="quiet"' if quiet else ""))

    def answer(self, headline: str, paragraphs: Iterable[str]) -> None:
        """A finding, in a box."""
        text = "".join(_tag("p", paragraph) for paragraph in paragraphs)
        self._parts.append(f'<div class="answer">{_tag("h2", headline)}{text}</div>')

    def caution(self, cautions: Iterable[str]) -> None:
        """Reasons to doubt it, if there are any, in another."""
        if items := "".join(_tag("li", caution) for caution in cautions):
            self._parts.append(f'<div class="cautions"><h2>Cautions</h2><ul>{items}</ul></div>')

    def show(self, summary: Summary) -> None:
        """A summary's facts, tables and notes. The page's own heading stands for its title."""
        tables = {}
        for caption, table in summary.tables.items():
            first, *rest = _narrow(_aligned(table))
            tables[caption] = first
            tables |= {f"{caption}, part {n}": part for n, part in enumerate(rest, 2)}
        self._parts.append(replace(summary, title="", tables=tables)._repr_html_())

    def omit(self, reason: Exception) -> None:
        """In place of a part that these data do not allow."""
        self.say(f"This part is left out. {as_flags(str(reason))}")

    def keep(self, name: str, table: pd.DataFrame, results: Any = None) -> None:
        """A table as CSV and LaTeX, and any `results` behind it as JSON."""
        self.files |= {f"{name}.csv": csv_table(table), f"{name}.tex": latex_table(table)}
        if results is not None:
            self.files[f"{name}.json"] = storage.to_json(results)

    def figure(self, name: str, figure: Any, description: str) -> None:
        """Show a figure, and keep it as PNG and PDF."""
        import matplotlib.pyplot as plt

        figure = figure.figure  # of an Axes, or itself
        png, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=160)
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        plt.close(figure)
        self.files |= {f"{name}.png": png.getvalue(), f"{name}.pdf": pdf.getvalue()}
        source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
        self._parts.append(f'<img alt="{html.escape(description)}" src="{source}">')

    def write(self, folder: Path) -> None:
        """Write the page and its files, in the place of any earlier report."""
        page = (
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"{_tag('title', self.title)}\n</head>\n"
            f"<body>\n{self._repr_html_()}\n</body>\n</html>\n"
        )
        write_folder(folder, self.files | {PAGE: page})

    def _repr_html_(self) -> str:
        body = "\n".join(self._parts)
        return f'<style>{STYLE}</style>\n<div class="regimes tex2jax_ignore">\n{body}\n</div>'


def _aligned(table: pd.DataFrame) -> pd.DataFrame:
    """A value that happens to be near zero, among ordinary ones, gets no exponent."""
    if not all(kind.kind == "f" for kind in table.dtypes) or table.abs().stack().median() < 0.01:
        return table
    small = table.abs() < 1e-3
    rounded = table.map(lambda value: f"{value:z.4f}")
    # A row that is small throughout, such as an estimate and its error, is in other units.
    return table.astype(object).mask(small & ~small.to_numpy().all(axis=1, keepdims=True), rounded)


def _narrow(table: pd.DataFrame) -> list[pd.DataFrame]:
    """The table, or if it is too wide for paper, its columns in several."""
    cells = table.astype(object).map(format_value)
    parts: list[list[int]] = []
    room = 0
    for j, (_, column) in enumerate(cells.items()):
        width = 2 + max([6, *map(len, column)])
        if width > room:
            parts.append([])
            room = WIDTH
        parts[-1].append(j)
        room -= width
    return [table.iloc[:, part] for part in parts] or [table]


def _tag(name: str, text: str, attributes: str = "") -> str:
    return f"<{name}{attributes}>{html.escape(text)}</{name}>"
