"""From a user's file to the series to model."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from regimetest import datasets
from regimetest.base.arguments import check_choice, check_int
from regimetest.base.calendar import GapWarning
from regimetest.base.inputs import check_sample, find_levels, label
from regimetest.base.messages import Caution
from regimetest.base.spells import Calendar
from regimetest.base.summary import Summary
from regimetest.datasets.files import read_series
from regimetest.your_data.wording import as_flags

TRANSFORMS = {
    "none": "none",
    "growth": "100 times the change in the logarithm",
    "diff": "first difference",
    "log": "logarithm",
}
MAX_UNNAMED = 4  # columns that are modelled jointly without being asked for
MAX_NOTES = 12

_FOR_LEVELS = {
    "growth": "Regimes are usually sought in growth rates: choose 'growth', or for a rate in "
    "percent 'diff' (--transform).",
    "diff": "Regimes are usually sought in changes: choose 'diff' (--transform). It comes too near "
    "zero, or below, for growth rates.",
}
_JOINED = (
    "Some dates are absent, and the rows on either side of each gap were taken as consecutive."
)


@dataclass(frozen=True, eq=False)
class Data:
    """The series, a column each, an account of how they were read, and the warnings in it."""

    y: pd.DataFrame
    summary: Summary
    cautions: tuple[str, ...] = ()
    levels: bool = False  # whether a series looks like levels


def prepare(
    file: str, columns: str | Sequence[str], transform: str, lags: int, **options: Any
) -> Data:
    """Read, transform and check. No `file` means US GDP growth; `options` go to `read_series`."""
    check_choice("transform", transform, tuple(TRANSFORMS))
    check_int("lags", lags)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        raw = _read(file, columns, options)
        y = _transformed(raw, transform)
        # Series may start and end on different dates; a hole inside them needs a decision.
        complete = np.flatnonzero(y.notna().all(axis=1))
        if complete.size:
            y = y.iloc[complete[0] : complete[-1] + 1]
        holes = y.index[y.isna().any(axis=1)]
        if complete.size and len(holes) and options.get("gaps") != "fill":
            raise ValueError(
                f"A value is missing at {label(holes[0])}. The option gaps='fill' lets the regimes "
                "run on through missing values, and gaps='drop' closes the series up, as suits a "
                "market's holidays."
            )
        missing = "skip" if len(holes) else "raise"
        sample = check_sample(y, lags=lags, missing=missing, warn_levels=False)
    cautions = [
        _JOINED if item.category is GapWarning else as_flags(str(item.message))
        for item in caught
        if issubclass(item.category, UserWarning)
    ]
    if (lost := len(raw) - len(y) - (transform in ("growth", "diff"))) > 0:
        cautions.append(f"Rows left out at the ends, where a series is missing: {lost}.")
    levels = [
        Caution.with_cure(finding, "levels", _FOR_LEVELS["growth" if transform == "log" else cure])
        for finding, cure in find_levels(sample)
    ]
    cautions = list(dict.fromkeys([*levels, *cautions]))
    notes = [as_flags(note) for note in raw.attrs.get("notes", ())]
    notes = [note for note in notes if not any(note[1:] in caution for caution in cautions)]
    if len(notes) > MAX_NOTES:
        notes[1 : 1 - MAX_NOTES] = [f"{len(notes) - MAX_NOTES} more notes are left out here."]
    if len(holes):
        notes.append(
            f"Dates with a missing value: {len(holes)}. They add nothing to the fit, and nor do "
            "the dates that need one as a lag."
        )
    notes += cautions
    dates = Calendar.of(y.index).labels
    facts = {
        "Source": Path(file).name or "US real GDP growth (BEA, from statsmodels)",
        "Series": ", ".join(y.columns) + _chosen_by(options),
        "Transformation": TRANSFORMS[transform],
        "Sample": f"{dates[0]} to {dates[-1]}",
        "Observations": len(y) - len(holes),
    }
    table = y.describe().T.drop(columns="count")
    summary = Summary("The data", facts, {"After the transformation": table}, tuple(notes))
    return Data(y, summary, tuple(cautions), bool(levels))


def _chosen_by(options: dict[str, Any]) -> str:
    """' (REF_AREA: DEU)', since a long table calls every series by one name."""
    labels = ", ".join(f"{name}: {value}" for name, value in (options.get("where") or {}).items())
    return f" ({labels})" if labels else ""


def _read(file: str, columns: str | Sequence[str], options: dict[str, Any]) -> pd.DataFrame:
    if not file:
        if columns or options:
            raise ValueError("Columns and reading options need a file. Give one.")
        return datasets.load("us_macro")[["GDP"]]
    if isinstance(columns, str) and columns:
        try:  # a name may itself have a comma in it
            return read_series(file, [columns], **options)
        except ValueError:
            if "," not in columns and not re.fullmatch(r"\d{1,3}", columns):
                raise
            names = [name.strip() for name in columns.split(",")]
        try:
            return read_series(file, names, **options)
        except ValueError:
            if not all(re.fullmatch(r"\d{1,3}", name) for name in names):
                raise
        return read_series(file, [int(name) for name in names], **options)  # positions
    found = read_series(file, list(columns) or None, **options)
    table = found.to_frame() if isinstance(found, pd.Series) else found
    if not columns and table.shape[1] > MAX_UNNAMED:
        raise ValueError(
            f"{Path(file).name} has {table.shape[1]} series. Name those to model with "
            f"--columns, from {list(table.columns)}."
        )
    return table


def _transformed(table: pd.DataFrame, transform: str) -> pd.DataFrame:
    if transform in ("growth", "log"):
        for row, column in np.argwhere(table.to_numpy() <= 0)[:1]:
            raise ValueError(
                f"The transformation {transform!r} needs positive values, but "
                f"{table.columns[column]!r} is {table.iloc[row, column]:g} at "
                f"{label(table.index[row])}. Use --transform diff, or none for growth rates."
            )
        table = table.apply(np.log)
    if transform in ("growth", "diff"):
        table = (100 if transform == "growth" else 1) * table.diff().iloc[1:]
    return table
