"""Run a chapter as a stage of the pipeline, and tell whether its committed outputs still hold."""

import hashlib
import json
import shutil
import sys
import textwrap
import time
from pathlib import Path
from typing import Any

from regimetest.datasets.sources import find_entry
from regimetest.pipeline import claims, notebooks, project, series, settings


def run(
    name: str,
    profile: str,
    parameters: dict[str, Any],
    *,
    output: Path,
    n_jobs: int = -1,
    scheduler: str | None = None,
    stand_in: bool = False,
    reuse: bool = False,
    check: bool = False,
) -> dict[str, Any]:
    """Execute a chapter, write its outputs under `output`, and return its manifest.

    With `reuse`, stored results for the same settings and data are not computed again. Those from
    other code must first pass their rechecks. With `check`, the chapter then runs as under nbval.
    """
    source = project.root() / "notebooks" / f"{name}.py"
    declared = settings.defaults(notebooks.read(source), source)
    if "profile" in declared:
        parameters = {**parameters, "profile": profile}
    changed = settings.overrides(parameters, declared, name)  # fail before anything is deleted
    results = output / "data" / "results" / name
    for path in _files(output, name):
        if not (reuse and path.parent.name == "store"):
            path.unlink()
    kept = {path: path.stat().st_ino for path in results.glob("store/*")}
    environment = {
        "REGIMETEST_OUTPUT": str(output),
        "REGIMETEST_JOBS": str(n_jobs),
        "REGIMETEST_SCHEDULER": scheduler or "",
        "REGIMETEST_STAND_IN": "1" if stand_in else "",
        "REGIMETEST_OTHER_PARAMETERS": "1" if changed else "",
    }
    notebook = notebooks.execute(
        source, parameters, source.parent, REGIMETEST_MODE="write", **environment
    )
    for path, inode in kept.items():
        if path.stat().st_ino == inode:  # the chapter rewrites every entry that it still uses
            path.unlink()
    if not (results / "manifest.json").is_file():
        raise ValueError(f"{source.name} must call Chapter({name!r}).")
    if leaks := notebooks.machine_paths(notebook, project.root(), output):
        raise ValueError(f"An output of {source.name} shows the path {leaks[0]}.")
    project.write(output / "notebooks" / f"{name}.ipynb", notebooks.to_text(notebook))
    manifest = read_manifest(output, name) | {
        "profile": profile,
        "parameters": declared | parameters,
        "outputs": outputs_checksum(notebook),
        "files": checksums(output, name),
    }
    project.write(results / "manifest.json", json.dumps(manifest, indent=1) + "\n")
    shutil.rmtree(output / ".checkpoints" / name, ignore_errors=True)  # so --force recomputes
    if unchecked := manifest.get("unchecked"):
        print(
            f"warning: no test recomputes any part of {', '.join(unchecked)} in {source.name}. "
            "Pass `recheck` to each, or to a call of the same function before the same table.",
            file=sys.stderr,
        )
    if false := manifest.get("false_claims"):
        raise ValueError(claims.failure(name, false))
    if check:
        start = time.monotonic()
        again = notebooks.execute(
            source, parameters, source.parent, REGIMETEST_MODE="check", **environment
        )
        if outputs_checksum(again) != manifest["outputs"]:
            raise ValueError(f"{source.name} shows other outputs when it runs again.")
        print(f"{name} passes its checks, in {time.monotonic() - start:.0f} s.")
    return manifest


def read_manifest(output: Path, name: str) -> dict[str, Any]:
    """The profile, parameters, data and output checksums of a chapter's last run."""
    return json.loads((output / "data" / "results" / name / "manifest.json").read_bytes())


def checksums(output: Path, name: str) -> dict[str, str]:
    """A checksum of each of a chapter's results and figures."""
    return {
        path.relative_to(output).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()[:16]
        for path in _files(output, name)
        if path.name != "manifest.json"
    }


def outputs_checksum(notebook: Any) -> str:
    """A checksum of what the cells show, which can be verified even without the data."""
    shown = [
        output.get("text") or {**output.get("data", {}), "image/png": None}
        for cell in notebook.cells
        for output in cell.get("outputs", ())
    ]
    return hashlib.sha256(json.dumps(shown, sort_keys=True).encode()).hexdigest()[:16]


def other_data(output: Path, name: str) -> list[str]:
    """The data sets that differ here from those that the chapter was last run on."""
    used = read_manifest(output, name)["data"]
    return [key for key in used if series.describe(series.read(key)) != used[key]]


def stand_in_notice(profile: str, asked_fred: bool = False) -> str:
    """What is about to happen to chapters that were last run on the papers' data; or nothing."""
    root, lost = project.root(), {}
    for name in settings.chapter_names():
        try:
            used = read_manifest(root, name)["data"]
        except FileNotFoundError:
            continue
        real = [key for key in used if series.STANDING_IN not in used[key]["source"]]
        if missing := [key for key in real if not series.read(key).papers_data]:
            lost[name] = missing
    if not lost:
        return ""
    duration = {"quick": "under 10 minutes", "standard": "under 20 minutes"}.get(profile, "hours")
    on_fred = any(find_entry(key).on_fred for keys in lost.values() for key in keys)
    download = "run `make paper DATA=fred`, which needs no key, or " * (on_fred and not asked_fred)
    paragraphs = [
        "Some of the papers' data are not on this machine, so these chapters will run again on "
        "stand-in series:",
        *(f"  {name} ({', '.join(keys)})" for name, keys in lost.items()),
        f"That takes {duration} on two cores. It replaces their committed notebooks, tables and "
        "figures, and makes no comparison with the papers on those series.",
        "To undo it: git restore notebooks/*.ipynb data/results figures paper dvc.lock",
        f"For the real series, {download}put the files that docs/data.md lists in data/snapshot.",
    ]
    return "\n" + "\n".join(textwrap.fill(paragraph, 100) for paragraph in paragraphs)


def _files(output: Path, name: str) -> list[Path]:
    folders = (output / "data" / "results" / name, output / "figures" / name)
    paths = sorted(path for folder in folders for path in folder.rglob("*"))
    return [path for path in paths if path.is_file() and not path.name.startswith(".")]
