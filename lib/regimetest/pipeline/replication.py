"""Rows of `data/results/replication.csv`: a published number beside ours."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

PAPERS = (
    "monte-carlo-lr-tests",
    "mstest-package",
    "chp-test-for-var",
    "qlr-critical-values",
    "markov-chain-breaks",
)
KINDS = ("size", "power", "pvalue", "statistic", "estimate")
# A number is comparable when it is the same quantity, from the same data or design. These are the
# only ways not to be.
REASONS = ("design not stated", "used to calibrate", "other definition")
_FLAGS = {"comparable": True, "main": True, "calibrated": False, "lower_bound": False}
_DEFAULTS = {"se": math.nan, "replications": None, "method": "", **_FLAGS, "reason": ""}
_TEXT = ("paper", "table", "test", "design", "kind", "method", "reason")
COLUMNS = ["paper", "table", "test", "design", "kind", "published", "rebuilt", *_DEFAULTS]


def checked_row(given: dict[str, Any]) -> dict[str, Any]:
    """A whole row, or an error that names the field at fault."""
    row = {**_DEFAULTS, **given}
    if wrong := set(row) ^ set(COLUMNS):
        raise ValueError(f"Missing or unknown fields {sorted(wrong)}: a row has {COLUMNS}.")
    if pd.isna(row["reason"]) or not row["reason"]:
        row["reason"] = "" if row["comparable"] else REASONS[0]
    for field, allowed in (("paper", PAPERS), ("kind", KINDS), ("reason", ("", *REASONS))):
        if row[field] not in allowed:
            raise ValueError(f"{field} must be one of {allowed}, not {row[field]!r}.")
    top = {"size": 100, "power": 100, "pvalue": 1}.get(row["kind"])
    for field in ("published", "rebuilt"):
        value = row[field] = float(row[field])
        if not math.isfinite(value) or (top and not 0 <= value <= top):
            raise ValueError(f"{field} is {value}, which no {row['kind']} can be: {given}")
    row |= {name: _FLAGS[name] if pd.isna(row[name]) else bool(row[name]) for name in _FLAGS}
    return {**row, "table": str(row["table"]), "comparable": not row["reason"]}


def completed(rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` with every column. Version 0.1 wrote none after `comparable`."""
    whole = rows.assign(**{name: value for name, value in _DEFAULTS.items() if name not in rows})
    unexplained = ~whole["comparable"].astype(bool) & (whole["reason"] == "")
    return whole.assign(reason=whole["reason"].mask(unexplained, REASONS[0]))


def to_csv(rows: Any) -> str:
    """The rows as the file's text."""
    table = pd.DataFrame(rows, columns=COLUMNS)
    table = table.astype({"published": float, "rebuilt": float, "se": float})
    table = table.astype({"replications": "Int64"})
    return table.to_csv(index=False, float_format="%.8g", lineterminator="\n")


def read(path: Path) -> pd.DataFrame:
    """A file that `to_csv` made."""
    numbers = dict.fromkeys(("published", "rebuilt", "se"), "float64")
    types = {
        **dict.fromkeys(_TEXT, "str"),
        **numbers,
        "replications": "Int64",
        **dict.fromkeys(_FLAGS, "bool"),
    }
    blank = {"se": [""], "replications": [""]}
    return completed(pd.read_csv(path, dtype=types, keep_default_na=False, na_values=blank))
