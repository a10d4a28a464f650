"""Execute a percent-format notebook with papermill, and leave nothing in it that varies."""

import logging
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from regimetest.base.extras import require
from regimetest.pipeline import settings

METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "file_extension": ".py", "pygments_lexer": "ipython3"},
    # The `.py` holds only a cell's tags, and Jupyter takes its folding from the `.ipynb`.
    "jupytext": {"cell_metadata_filter": "tags,-all", "notebook_metadata_filter": "-all"},
}
FOLDED = "hide-input"  # the tag by which the site folds a cell's code; Jupyter needs metadata
# Threaded BLAS sums in an order that depends on the number of cores.
KERNEL_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "JUPYTER_PREFER_ENV_PATH": "1",
    "PYDEVD_DISABLE_FILE_VALIDATION": "1",
}


class NotebookFailed(RuntimeError):
    """A cell raised an error."""


def read(path: Path) -> Any:
    """The notebook in a `.py` or `.ipynb` file."""
    return require("jupytext", "notebooks").read(path)


def execute(path: Path, parameters: dict[str, Any], folder: Path, **environment: str) -> Any:
    """The notebook at `path`, run in `folder`. Warnings and progress go to the terminal."""
    papermill, nbformat = require("papermill", "notebooks"), require("nbformat", "notebooks")
    notebook = read(path)
    changed = settings.overrides(parameters, settings.defaults(notebook, path), path.stem)
    notebook.metadata = nbformat.from_dict(METADATA)
    if not sys.stderr.isatty():
        environment["REGIMETEST_PROGRESS"] = "0"
    logging.getLogger("papermill").setLevel(logging.ERROR)
    logging.getLogger("papermill.translators").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch, _environment(KERNEL_ENVIRONMENT | environment):
        source = Path(scratch) / "source.ipynb"
        nbformat.write(notebook, source)
        try:
            executed = papermill.execute_notebook(
                source,
                None,
                parameters=changed,
                cwd=folder,
                progress_bar=False,
                stderr_file=sys.stderr,
                start_timeout=300,
                extra_arguments=["--log-level=CRITICAL", "--InteractiveShell.colors=nocolor"],
            )
        except papermill.PapermillExecutionError as error:
            trace = "\n".join(error.traceback)
            raise NotebookFailed(f"{path.name} failed:\n{trace}") from None
    return normalise(executed)


def normalise(notebook: Any) -> Any:
    """Drop timings, versions and the error stream, and number the cells by position."""
    nbformat = require("nbformat", "notebooks")
    notebook.metadata = nbformat.from_dict(METADATA)
    for position, cell in enumerate(notebook.cells):
        tags = cell.metadata.get("tags", [])
        metadata = {"tags": tags} if tags else {}
        if FOLDED in tags:
            metadata["jupyter"] = {"source_hidden": True}
        cell.id, cell.metadata = f"cell-{position}", nbformat.from_dict(metadata)
        if cell.cell_type != "code":
            continue
        outputs: list[Any] = []
        for output in cell.outputs:
            stream = output.get("name")
            if stream == "stdout" and outputs and outputs[-1].get("name") == "stdout":
                outputs[-1].text += output.text  # where a stream is cut depends on timing
            elif stream != "stderr":
                outputs.append(output)
        cell.outputs = outputs
    return notebook


def to_text(notebook: Any) -> str:
    """The notebook as an `.ipynb` file."""
    return require("nbformat", "notebooks").writes(notebook) + "\n"


def machine_paths(notebook: Any, *folders: Path) -> list[str]:
    """Those of `folders`, and of Python's own, that the outputs mention."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    words = [output.get("text", output.get("data", {}).get("text/plain")) for output in outputs]
    text = _with_slashes(" ".join(filter(None, words)))
    return [str(path) for path in (*folders, sys.prefix) if _with_slashes(f"{path}/") in text]


def _with_slashes(text: str) -> str:
    """Windows writes a path with slashes, backslashes or, in a `repr`, doubled ones."""
    return re.sub(r"\\+", "/", text)


@contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    """The environment that a kernel inherits. A notebook has no use for the FRED key."""
    before = dict(os.environ)
    os.environ.update(values)
    os.environ.pop("FRED_API_KEY", None)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
