"""The data stage: a file in `data/series` for each data set that no package installs."""

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from regimetest.datasets.catalogue import CATALOGUE
from regimetest.datasets.sources import Dataset, fetch, find_entry
from regimetest.pipeline import project, settings
from regimetest.storage.keys import digest

FORMAT = 1
STANDING_IN = "standing in for"  # in the citation of a stand-in
STAGED = [name for name, entry in CATALOGUE.items() if entry.installed is None]


def build(source: str = "auto", vintage: Any = None, fred_url: str | None = None) -> None:
    """Fetch every data set from the first source that has it, and say which that was and why.

    Unless `source` asks for one, a stand-in does not replace an earlier download.
    """
    datasets = [
        fetch(name, source=source, vintage=vintage, stand_in=True, fred_url=fred_url)
        for name in STAGED
    ]
    for dataset in datasets:
        reason = dataset.fallback
        if source == "auto" and not dataset.papers_data and _downloaded(dataset.name):
            dataset, reason = read(dataset.name), "Kept from an earlier download."
        # Levels, not growth rates: a logarithm's last bit, and so DVC's hash, varies by machine.
        header = {"format": FORMAT, "origin": dataset.origin, "vintage": dataset.vintage}
        table = dataset.raw.to_csv(lineterminator="\n")
        project.write(_path(dataset.name), f"# {json.dumps(header)}\n{table}")
        print(f"{dataset.name:<16} {dataset.origin:<9} {dataset.citation}")
        if reason:
            print(f"{'':<27}{reason}")


def _downloaded(name: str) -> bool:
    try:
        return read(name).origin == "fred"
    except ValueError:  # a damaged file is replaced
        return False


def read(name: str) -> Dataset:
    """The data stage's copy or, before that has run, whatever can be had offline."""
    find_entry(name)
    if os.environ.get("REGIMETEST_STAND_IN"):
        return fetch(name, source="stand-in")
    if name not in STAGED or not _path(name).is_file():
        return fetch(name, source="snapshot", stand_in=True)
    with _path(name).open(encoding="utf-8") as file:
        header = json.loads(file.readline().removeprefix("#"))
        if header.get("format") != FORMAT:
            raise ValueError(f"data/series/{name}.csv has another format. Run `dvc repro data`.")
        raw = pd.read_csv(file, index_col=0, dtype=str).astype(float)  # exact to the bit
    if raw.index.name == "date":
        raw.index = pd.to_datetime(raw.index)
    return Dataset(name, raw, header["origin"], header["vintage"])


def any_stand_in(chapter: str) -> bool:
    """Whether any of the series that `dvc.yaml` lists for a chapter is a stand-in here."""
    path = project.root() / "dvc.yaml"
    if not path.is_file():
        return False
    stage = settings.read_yaml(path.read_text(encoding="utf-8"))["stages"].get(chapter, {})
    deps = stage.get("deps", ())
    return any(not read(name).papers_data for name in STAGED if f"data/series/{name}.csv" in deps)


def describe(dataset: Dataset) -> dict[str, str]:
    """What a chapter's manifest keeps of a data set."""
    return {"source": dataset.citation, "checksum": digest(dataset.raw)}


def _path(name: str) -> Path:
    return project.root() / "data" / "series" / f"{name}.csv"
