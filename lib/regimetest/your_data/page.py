"""A report of your own in a notebook: each part is shown as it is made, and written to a file."""

import html
import io
from pathlib import Path
from typing import Any

import pandas as pd

from regimetest import storage
from regimetest.base.extras import require
from regimetest.base.summary import Reportable, Summary, csv_table, latex_table
from regimetest.storage.files import write_atomic


class Page:
    """A report under way. Files go to `folder`; with no folder, parts are only shown."""

    def __init__(self, folder: str = "") -> None:
        self._display = require("IPython.display", "notebooks").display
        self._folder = Path(folder) if folder else None
        if self._folder:
            self._folder.mkdir(parents=True, exist_ok=True)

    def say(self, text: str) -> None:
        """Show a sentence that depends on results."""
        bundle = {"text/html": f"<p><strong>{html.escape(text)}</strong></p>", "text/plain": text}
        self._display(bundle, raw=True)

    def result(self, name: str, result: Reportable) -> None:
        """Show a result, and write it as JSON, CSV and LaTeX."""
        self._display(result)
        self._write(name, result.to_frame(), result)

    def table(self, name: str, summary: Summary, results: Any = None) -> None:
        """Show a summary of one table, and write the table and any `results` behind it."""
        self._display(summary)
        (frame,) = summary.tables.values()
        self._write(name, frame, results)

    def figure(self, name: str, figure: Any, values: pd.DataFrame | None = None) -> None:
        """Show a figure, and write it as PNG and PDF, and any `values` in it as CSV."""
        import matplotlib.pyplot as plt

        figure = figure.figure  # of an Axes, or itself
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=130)
        if self._folder:
            (self._folder / f"{name}.png").write_bytes(image.getvalue())
            figure.savefig(self._folder / f"{name}.pdf", metadata={"CreationDate": None})
            if values is not None:
                write_atomic(self._folder / f"{name}.csv", csv_table(values))
        plt.close(figure)
        self._display(
            {"image/png": image.getvalue(), "text/plain": f"<Figure {name}>"},
            metadata={"image/png": {"alt": f"Plot of the {name.replace('_', ' ')}"}},
            raw=True,
        )

    def _write(self, name: str, frame: pd.DataFrame, results: Any) -> None:
        if self._folder:
            write_atomic(self._folder / f"{name}.csv", csv_table(frame))
            write_atomic(self._folder / f"{name}.tex", latex_table(frame))
            if results is not None:
                storage.to_json(results, self._folder / f"{name}.json")
