"""A chapter's access to data, stored results, figures and tables."""

import io
import json
import os
import re
import sys
import tempfile
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from regimetest.base.extras import require
from regimetest.base.summary import csv_table
from regimetest.pipeline import claims, project, replication, store
from regimetest.report import style, tables
from regimetest.storage.codec import decode, encode
from regimetest.storage.keys import digest

if TYPE_CHECKING:
    from regimetest.datasets import Dataset

MANIFEST_FORMAT = 1


class Chapter:
    """One chapter of the compendium, named as its notebook is.

    In the pipeline it computes and writes. Under nbval it writes nothing, reads long results
    from the store, and fails if a table is not the one on disk. In a reader's Jupyter it writes
    nothing, and computes what the store does not hold for the settings at hand. It says when it
    shows a result that other code stored.

    Parameters
    ----------
    name : str
    fresh : bool
        In Jupyter, compute everything and ignore the store.
    explains : list of warning classes
        Warnings that the chapter's text or tables explain. They are not printed.

    Attributes
    ----------
    n_jobs : int
        Threads to use.
    scheduler : str or None
        The address of a Dask scheduler.
    """

    def __init__(
        self, name: str, *, fresh: bool = False, explains: Iterable[type[Warning]] = ()
    ) -> None:
        if not (project.root() / "notebooks" / f"{name}.py").is_file():
            raise ValueError(f"A chapter is named as its file is, but there is no {name}.py.")
        self.name = name
        self.n_jobs = int(os.environ.get("REGIMETEST_JOBS", "-1"))
        self.scheduler = os.environ.get("REGIMETEST_SCHEDULER") or None
        self._mode = project.mode()
        self._results = project.output_root() / "data" / "results" / name
        self._figures = project.output_root() / "figures" / name
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self._rows: list[dict[str, Any]] = []
        self._written: set[Path] = set()
        self._fresh = fresh and self._mode == "explore"
        self._tables, self._warned = 0, -1  # how many are shown; how many were at the last notice
        self._siblings: dict[tuple[int, str], dict[str, bool]] = {}
        self._manifest: dict[str, Any] = {"format": MANIFEST_FORMAT, "data": {}, "published": {}}
        self._differences: set[str] = set()  # from the run that the text describes
        style.use()
        if self.scheduler and "exhibits" in sys.modules:  # workers have only the library
            require("cloudpickle", "dask").register_pickle_by_value(sys.modules["exhibits"])
        for category in explains:
            warnings.simplefilter("ignore", category)
        if self._mode == "write":
            self._manifest |= store.maker()
            project.write(self._results / "replication.csv", replication.to_csv([]))
            self._save_manifest()
            warnings.formatwarning = lambda message, *_, **__: f"warning in {name}: {message}\n"
        if os.environ.get("REGIMETEST_OTHER_PARAMETERS"):
            self._differs_in("parameters")

    @property
    def checkpoints(self) -> Path:
        """A folder that outlives an interrupted run. It is emptied when the chapter succeeds."""
        if self._mode != "check":
            return project.output_root() / ".checkpoints" / self.name
        self._scratch = self._scratch or tempfile.TemporaryDirectory()
        return Path(self._scratch.name)

    def data(self, name: str) -> "Dataset":
        """A data set of the catalogue. A stand-in announces itself in the notebook."""
        from regimetest.pipeline import series

        dataset = series.read(name)
        self._manifest["data"][name] = series.describe(dataset)
        self._save_manifest()
        if not dataset.papers_data:
            self.say(
                f"> **Stand-in data.** {dataset.citation}. No comparison with the paper is made."
            )
        if claims.other_data(name, self._manifest["data"][name]["checksum"], dataset.origin):
            self._differs_in("data")
        return dataset

    def published(self, name: str, **options: Any) -> pd.DataFrame:
        """`data/published/<name>.csv`, read with the options of `pandas.read_csv`."""
        path = project.root() / "data" / "published" / f"{name}.csv"
        self._manifest["published"][name] = digest(path.read_text(encoding="utf-8"))
        self._save_manifest()
        return pd.read_csv(path, **options)

    def cached(
        self,
        name: str,
        function: Callable[..., Any],
        /,
        *inputs: Any,
        recheck: bool | Callable[[Any], tuple[Any, Any]] = False,
        **settings: Any,
    ) -> Any:
        """``function(*inputs, **settings)``, kept in the store.

        Parameters
        ----------
        recheck : bool or callable
            Whether the tests recompute it from nothing. A callable recomputes a part: it takes
            the stored value and returns ``(fresh part, stored part)``. Of the calls of one function
            between two tables, at least one should be rechecked.
        """
        path = self._claim(self._results / "store", name, "json")
        key = digest([function, inputs, dict(sorted(settings.items()))])
        with redirect_stdout(sys.stderr):  # the notebook must look the same when nothing is run
            try:
                value = store.load(path, "" if self._fresh else key)
                foreign = not store.same_library(path)
            except store.StaleResult:
                if self._mode == "check":
                    raise
                value, foreign = decode(encode(function(*inputs, **settings))), False
            if recheck and (self._mode == "check" or (foreign and self._mode == "write")):
                again, kept = (
                    recheck(value) if callable(recheck) else (function(*inputs, **settings), value)
                )
                if not store.has_numbers(kept):
                    raise ValueError(f"The recheck of {name!r} compares no number.")
                self._agree(f"The stored result {name!r}", again, kept)
        if self._mode == "write":
            store.save(path, key, value, bool(recheck))
            self._note_recheck(name, function, bool(recheck))
        if foreign and self._mode == "explore" and self._warned < self._tables:
            self._warned = self._tables
            self.say(
                f"> **Stored numbers from other code.** `{name}`, and perhaps other results down "
                "to the next table, were computed before regimetest, numpy, scipy or numba last "
                f"changed. `Chapter({self.name!r}, fresh=True)` computes them with this code, and "
                "`make paper` stores them again."
            )
        return value

    def table(
        self,
        name: str,
        table: pd.DataFrame | pd.Series,
        caption: str,
        *,
        source: Any,
        note: str = "",
        digits: tables.Digits = 3,
    ) -> None:
        """Show a table, and write it as CSV and LaTeX.

        `source` is a `Dataset`, a list of them, or words such as "Simulated, T = 200".
        """
        frame, note = pd.DataFrame(table), f"{note} {_credit(source)}".strip()
        text = csv_table(frame, float_format="%.8g")
        self._tables += 1
        self._publish(self._claim(self._results, name, "csv"), text)
        if self._mode == "write":
            project.write(
                self._results / f"{name}.tex", tables.to_latex(frame, caption, note, digits)
            )
        plain = f"{caption}\n{tables.formatted(frame, digits).to_string()}\n{note}"
        _show({"text/html": tables.to_html(frame, caption, note, digits), "text/plain": plain})

    def figure(self, name: str, figure: Any, caption: str, *, source: Any) -> None:
        """Show a matplotlib figure with its source under it, and write it as PDF and PNG."""
        import matplotlib.pyplot as plt

        if not hasattr(figure, "savefig"):  # an Axes, or an array of them
            figure = (figure if hasattr(figure, "figure") else figure.flat[0]).figure
        path = self._claim(self._figures, name, "png")
        if figure.legends:  # or one at the foot would move down with the credit, and cover it
            figure.draw_without_rendering()
            figure.set_layout_engine("none")
            for legend in figure.legends:
                legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
        credit = textwrap.fill(_credit(source), int(17 * figure.get_figwidth()))
        figure.text(0.005, -0.01, credit, va="top", fontsize=7, color="0.3", parse_math=False)
        image = path.read_bytes() if self._mode == "check" else _render(figure, "png")
        if self._mode == "write":
            project.write(path, image)
            project.write(path.with_suffix(".pdf"), _render(figure, "pdf"))
        plt.close(figure)
        _show({"image/png": image, "text/plain": f"<Figure {name}>"})
        self.say(f"**{caption}**")

    @contextmanager
    def claims(self) -> Iterator[claims.Claims]:
        """Check the chapter's Markdown against its results: ``with ch.claims() as claim:``.

        ``claim(f"rejects {rate:.1f}% of the time")`` holds if those words stand in the text, and
        ``claim("is the weakest", holds)`` if `holds` is true as well. A false claim fails the
        tests, and the pipeline once the chapter has ended. With other parameters, data or
        rounding than the text describes, and in Jupyter, a notice takes the failure's place.
        """
        claim = claims.Claims(self.name)
        try:
            yield claim
        except Exception as error:  # other results may lack the very row that a claim reads
            claim.false.append(f"{type(error).__name__}: {error}")
        if not claim.false:
            return
        if self._mode == "explore" or self._differences or claims.other_rounding():
            self.say(f"> {claims.NOTICE} Some of what it says here does not hold in this run.")
        elif self._mode == "check":
            raise store.StaleResult(claims.failure(self.name, claim.false))
        else:
            self._manifest.setdefault("false_claims", []).extend(claim.false)
            self._save_manifest()

    def say(self, text: str) -> None:
        """Show Markdown."""
        text = textwrap.dedent(text).strip()
        _show({"text/markdown": text, "text/plain": text})

    def record(self, rows: Any = None, /, *, source: Any, **fields: Any) -> None:
        """Add to this chapter's part of `replication.csv`, unless `source` holds a stand-in.

        `rows` is a DataFrame or a list of dicts, and `fields` are common to them; `fields` alone
        give one row. The fields are in `docs/pipeline.md`.
        """
        origins = {getattr(item, "origin", None) for item in _listed(source)}
        if "stand-in" in origins:
            return
        if isinstance(rows, pd.DataFrame):
            rows = rows.to_dict("records")
        for given in [{}] if rows is None else rows:
            row = replication.checked_row({**fields, **given})
            if "fred" in origins:
                row["method"] = f"{row['method']}; data as revised on FRED".removeprefix("; ")
            self._rows.append(row)
        text = replication.to_csv(self._rows)
        self._publish(self._results / "replication.csv", text, growing=True)

    def join_replication(self) -> pd.DataFrame:
        """Every other chapter's rows, also written to `data/results/replication.csv`."""
        paths = sorted(self._results.parent.glob("*/replication.csv"))
        parts = [replication.read(path) for path in paths if path.parent != self._results]
        if not parts:
            raise FileNotFoundError("No other chapter has been run yet. Run `make paper`.")
        manifests = [path / "manifest.json" for path in {p.parent for p in paths} - {self._results}]
        if any(json.loads(path.read_bytes()).get("differs_in") for path in manifests):
            self._differs_in("results from the other chapters")
        table = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
        self._publish(self._results.parent / "replication.csv", replication.to_csv(table))
        return table

    def on_stand_ins(self) -> list[str]:
        """The chapters that rebuild published numbers, and whose last run used a stand-in."""
        from regimetest.pipeline import series

        paths = sorted(self._results.parent.glob("*/manifest.json"))
        runs = {path.parent.name: json.loads(path.read_bytes()) for path in paths}
        return [
            name
            for name, run in runs.items()
            if run["published"] and series.STANDING_IN in json.dumps(run["data"])
        ]

    def _differs_in(self, what: str) -> None:
        """Say, once, that this is not the run that the text describes."""
        if not self._differences:
            self.say(f"> {claims.NOTICE} This run has other {what}: trust its tables and figures.")
        self._differences.add(what)
        self._manifest["differs_in"] = sorted(self._differences)
        self._save_manifest()

    def _note_recheck(self, name: str, function: Any, rechecked: bool) -> None:
        """List in the manifest the stored results that no recheck speaks for."""
        self._siblings.setdefault((self._tables, digest(function)), {})[name] = rechecked
        lacking = [group for group in self._siblings.values() if not any(group.values())]
        self._manifest["unchecked"] = [entry for group in lacking for entry in group]
        self._save_manifest()

    def _claim(self, folder: Path, name: str, suffix: str) -> Path:
        if not re.fullmatch(r"[\w-]+", name, re.ASCII) or name == "replication":
            raise ValueError(f"{name!r} cannot name a file here: use letters, digits, _ and -.")
        path = folder / f"{name}.{suffix}"
        if path in self._written and self._mode != "explore":
            raise ValueError(f"The name {name!r} is used twice in this chapter.")
        self._written.add(path)
        return path

    def _publish(self, path: Path, text: str, growing: bool = False) -> None:
        if self._mode == "write":
            project.write(path, text)
        elif self._mode == "check":
            kept = path.read_text(encoding="utf-8")
            if growing:
                kept = replication.to_csv(replication.read(path).head(len(self._rows)))
            self._agree(path.name, store.tokens(text), store.tokens(kept))

    def _agree(self, what: str, fresh: Any, stored: Any) -> None:
        lenient = self._mode == "check" and store.only_processor_differs(
            json.loads((self._results / "manifest.json").read_bytes())
        )
        if difference := store.difference(fresh, stored, lenient):
            raise store.StaleResult(f"{what} is not what the code gives: {difference}.")

    def _save_manifest(self) -> None:
        if self._mode == "write":
            project.write(self._results / "manifest.json", json.dumps(self._manifest))


def _listed(source: Any) -> list[Any]:
    return list(source) if isinstance(source, list | tuple) else [source]


def _credit(source: Any) -> str:
    parts = [item if isinstance(item, str) else item.citation for item in _listed(source)]
    return f"Source: {'; '.join(dict.fromkeys(parts)).rstrip('.')}."


def _render(figure: Any, kind: str) -> bytes:
    """The figure's file, without the date and version stamps that would make diffs."""
    stamps = ("Software",) if kind == "png" else ("CreationDate", "Creator", "Producer")
    file = io.BytesIO()
    figure.savefig(file, format=kind, dpi=120, bbox_inches="tight", metadata=dict.fromkeys(stamps))
    return file.getvalue()


def _show(bundle: dict[str, Any]) -> None:
    require("IPython.display", "notebooks").display(bundle, raw=True)
