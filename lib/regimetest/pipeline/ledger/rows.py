"""Rows of `data/results/replication.csv`: a published number beside ours."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

COLUMNS = "paper table test design kind published rebuilt se replications method comparable".split()
PAPERS = (
    "monte-carlo-lr-tests",
    "mstest-package",
    "chp-test-for-var",
    "qlr-critical-values",
    "markov-chain-breaks",
)
KINDS = ("size", "power", "pvalue", "statistic", "estimate")
_DEFAULTS = {"se": math.nan, "replications": None, "method": "", "comparable": True}
_TEXT = ("paper", "table", "test", "design", "kind", "method")


def checked_row(given: dict[str, Any]) -> dict[str, Any]:
    """A whole row, or an error that names the field at fault."""
    row = {**_DEFAULTS, **given}
    if wrong := set(row) ^ set(COLUMNS):
        raise ValueError(f"Missing or unknown fields {sorted(wrong)}: a row has {COLUMNS}.")
    for field, allowed in (("paper", PAPERS), ("kind", KINDS)):
        if row[field] not in allowed:
            raise ValueError(f"{field} must be one of {allowed}, not {row[field]!r}.")
    top = {"size": 100, "power": 100, "pvalue": 1}.get(row["kind"])
    for field in ("published", "rebuilt"):
        value = row[field] = float(row[field])
        if not math.isfinite(value) or (top and not 0 <= value <= top):
            raise ValueError(f"{field} is {value}, which no {row['kind']} can be: {given}")
    return {**row, "table": str(row["table"]), "comparable": bool(row["comparable"])}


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
        "comparable": "bool",
    }
    blank = {"se": [""], "replications": [""]}
    return pd.read_csv(path, dtype=types, keep_default_na=False, na_values=blank)
