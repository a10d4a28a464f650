"""Get a data set from FRED, a snapshot folder or an installed package."""

import difflib
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.calendar import same_labels
from regimetest.datasets import fred
from regimetest.datasets.catalogue import CATALOGUE, Entry

SOURCES = ("auto", "fred", "snapshot", "stand-in")


class StandInWarning(UserWarning):
    """Another series was returned in place of the one named."""


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """A data set, and where it came from.

    Attributes
    ----------
    name : str
        Its name in the catalogue.
    raw : DataFrame
        The table as the source gave it, before growth rates or returns were taken.
    origin : {"package", "fred", "snapshot", "stand-in"}
    vintage : str or None
        The vintage that FRED was asked for.
    fallback : str
        Why the data are not from the first source that was asked for; empty if they are.
    """

    name: str
    raw: pd.DataFrame
    origin: str
    vintage: str | None = None
    fallback: str = ""

    @property
    def papers_data(self) -> bool:
        """Whether this is the series named, not a stand-in. FRED's may have been revised."""
        return self.origin != "stand-in"

    @property
    def _entry(self) -> Entry:
        entry = CATALOGUE[self.name]
        return entry if self.papers_data or entry.stand_in is None else entry.stand_in

    @property
    def values(self) -> Any:
        """The data to analyse: a Series, or a DataFrame for several."""
        table = self._entry.transform(self.raw)
        if isinstance(table.index, pd.DatetimeIndex) and len(table):
            for frequency in ("YS", "QS", "MS", "W-MON"):
                if same_labels((regular := table.asfreq(frequency)).index, table.index):
                    table = regular
        return table.iloc[:, 0] if table.shape[1] == 1 else table

    @property
    def title(self) -> str:
        """What the values are."""
        return self._entry.title

    @property
    def sample(self) -> str:
        """The span of the values, such as ``1951Q2-1984Q4``."""
        index = self.values.index
        if not isinstance(index, pd.DatetimeIndex):
            return f"{len(index)} observations"
        if (index.freqstr or "").startswith("QS"):
            return "-".join(index[[0, -1]].to_period("Q").astype(str))
        if (index.freqstr or "").startswith("YS"):
            return f"{index[0].year}-{index[-1].year}"
        return " to ".join(index[[0, -1]].strftime("%Y-%m" if index.freq == "MS" else "%Y-%m-%d"))

    @property
    def citation(self) -> str:
        """The title, sample and source, and what a stand-in stands in for."""
        source = self._entry.publisher
        if self.origin == "fred":
            source += f", from FRED, vintage {self.vintage}" if self.vintage else ", from FRED"
        text = f"{self.title}, {self.sample} ({source})"
        return (
            text if self.papers_data else f"{text}, standing in for: {CATALOGUE[self.name].title}"
        )

    def __repr__(self) -> str:
        return self.citation


def available() -> pd.DataFrame:
    """The catalogue: a row for each name that `load` takes.

    Examples
    --------
    >>> available().loc["us_gdp", "needs"]
    'FRED or a snapshot'
    """

    def row(entry: Entry) -> dict[str, Any]:
        outside = "FRED or a snapshot" if entry.on_fred else "a snapshot"
        return {
            "title": entry.title,
            "source": entry.publisher,
            "nobs": entry.nobs,
            "needs": "" if entry.installed else outside,
            "stand_in": entry.stand_in.title if entry.stand_in else "",
            "vintage": entry.vintage or "",
        }

    return pd.DataFrame([row(entry) for entry in CATALOGUE.values()], index=list(CATALOGUE))


def load(name: str, *, source: str = "auto", vintage: str | None = None) -> Any:
    """A data set of the catalogue, ready to analyse.

    Growth rates and returns are ``100 * diff(log(level))``.

    Parameters
    ----------
    name : str
        One of ``available().index``.
    source : {"auto", "fred", "snapshot", "stand-in"}
        Where to get a series that no package installs. "auto" takes FRED if ``FRED_API_KEY`` is
        set, else a snapshot folder, and never a stand-in. "fred" needs no key.
    vintage : str, optional
        A date, ``YYYY-MM-DD``, for FRED's figures as they stood on that day, or "latest". By
        default each series has its own, near its paper's: see ``available()``.

    Returns
    -------
    Series, or DataFrame for several series

    Examples
    --------
    >>> y = load("hamilton_gnp")
    >>> len(y), str(y.index[0].date())
    (135, '1951-04-01')
    """
    dataset = fetch(name, source=source, vintage=vintage)
    if not dataset.papers_data:
        warnings.warn(f"This is {dataset.citation}.", StandInWarning, stacklevel=2)
    return dataset.values


def fetch(
    name: str,
    *,
    source: str = "auto",
    vintage: str | Mapping[str, Any] | None = None,
    stand_in: bool = False,
    fred_url: str | None = None,
) -> Dataset:
    """What `load` returns, with its raw levels and its provenance.

    With ``stand_in=True`` a series that cannot be had is replaced by a real one that a package
    installs, and ``.papers_data`` is False and ``.fallback`` says why. `vintage` may map names of
    data sets to their vintages. `fred_url` replaces FRED's address.

    Examples
    --------
    >>> fetch("danish").sample
    '1974Q1-1987Q3'
    """
    entry = find_entry(name)
    if source not in SOURCES:
        raise ValueError(f"source must be one of {SOURCES}, not {source!r}.")
    if entry.installed:
        return _checked(name, entry, entry.installed(), "package")
    if isinstance(vintage, Mapping):
        for other_name in vintage:
            find_entry(other_name)
        vintage = vintage.get(name)
    use_fred = source == "fred" or (source == "auto" and fred.has_key())
    if vintage is not None and not use_fred:
        raise ValueError("A vintage needs FRED: take 'fred' as the source, which needs no key.")
    reasons = []
    if use_fred and entry.on_fred:
        day = None if vintage == "latest" else vintage and str(vintage) or entry.vintage
        try:
            columns = {
                ours: fred.download(code, span=entry.span, vintage=day, url=fred_url)
                for ours, code in entry.series.items()
            }
            return _checked(name, entry, pd.DataFrame(columns), "fred", day)
        except fred.UnknownSeries as error:
            # No other source has the vintage that the user named.
            if (vintage and day) or (source == "fred" and not stand_in):
                raise
            warnings.warn(f"{error} Trying the next source for {name!r}.", stacklevel=2)
            reasons.append(str(error))
    elif use_fred:
        reasons.append("It is not on FRED.")
    if source != "stand-in":
        for folder in snapshot_folders():
            if any((folder / file).exists() for file in _files(entry)):
                found = _checked(name, entry, _read_snapshot(entry, folder), "snapshot")
                return replace(found, fallback=" ".join(reasons))
        reasons.append(f"No snapshot folder has {', '.join(_files(entry))}.")
        if not use_fred:
            reasons.append("FRED was not asked." if entry.on_fred else "It is not on FRED.")
    other = entry.stand_in
    if other and other.installed and (stand_in or source == "stand-in"):
        found = _checked(name, other, other.installed(), "stand-in")
        return replace(found, fallback=" ".join(reasons))
    download = "Pass source='fred' to download it (FRED_API_KEY is optional), or put "
    raise FileNotFoundError(
        f"{name!r} is not shipped with regimetest. "
        + (download if entry.on_fred and not use_fred else "Put ")
        + f"{', '.join(_files(entry))} in data/snapshot or in the folder that REGIMETEST_DATA "
        "names. source='stand-in' gives a different, real series in its place."
    )


def find_entry(name: str) -> Entry:
    """The catalogue's entry, or an error with the nearest name."""
    if name not in CATALOGUE:
        near = difflib.get_close_matches(str(name), CATALOGUE, 1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise ValueError(f"There is no data set {name!r}.{hint} We have: {', '.join(CATALOGUE)}.")
    return CATALOGUE[name]


def snapshot_folders() -> list[Path]:
    """Where snapshots are looked for, from the project's root or else the working folder."""
    if chosen := os.environ.get("REGIMETEST_DATA"):
        if not Path(chosen).is_dir():
            raise FileNotFoundError(f"REGIMETEST_DATA is {chosen!r}, which is not a folder.")
        return [Path(chosen)]
    here = Path.cwd()
    root = next((path for path in (here, *here.parents) if (path / "dvc.yaml").is_file()), here)
    return [root / "data" / "snapshot", root.parent / "shared" / "data"]


def _files(entry: Entry) -> list[str]:
    return [f"{stem}.csv" for stem in ([entry.file] if entry.file else entry.series.values())]


def _read_snapshot(entry: Entry, folder: Path) -> pd.DataFrame:
    columns = {}
    for ours, code in entry.series.items():
        path = folder / f"{entry.file or code}.csv"
        try:
            table = pd.read_csv(path, index_col=0, na_values=".", dtype=str)
            if not entry.file:
                table.index = pd.to_datetime(table.index, format="%Y-%m-%d")
            if table.index.has_duplicates:
                raise ValueError(f"{table.index[table.index.duplicated()][0]} appears twice")
            columns[ours] = table[code].astype(float)
        except (OSError, KeyError, ValueError) as error:
            raise ValueError(
                f"Cannot read the snapshot {path} ({error}). It must be a CSV file as FRED "
                f"gives it, with a first column of labels and a numeric column {code!r}."
            ) from error
    return pd.DataFrame(columns)


def _checked(
    name: str, entry: Entry, raw: pd.DataFrame, origin: str, vintage: str | None = None
) -> Dataset:
    """The sample of `raw`, refused if it is not whole: a shorter one would change every number."""
    if isinstance(raw.index, pd.DatetimeIndex):
        raw = raw.sort_index().rename_axis("date")
    if entry.span:
        raw = raw.loc[slice(*entry.span)]
    dataset = Dataset(name, raw, origin, vintage)
    with np.errstate(all="ignore"):
        values = pd.DataFrame(dataset.values)
    whole = len(values) if entry.installed else int(np.isfinite(values).all(axis=1).sum())
    if whole != entry.nobs or len(values) != entry.nobs:
        span = f" from {entry.span[0]} to {entry.span[1]}" if entry.span else ""
        raise ValueError(
            f"{name!r} should have {entry.nobs} observations{span}, but the {origin} copy has "
            f"{whole} usable of {len(values)}. Use a copy or a vintage that covers the sample."
        )
    return dataset
