"""Real series that statsmodels and arch install, read from those packages at run time."""

import ast
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from regimetest.base.extras import require


def hamilton(name: str) -> pd.DataFrame:
    """Hamilton's growth rates (`rgnp`) or his recession quarters (`rec`)."""
    return _quarterly({name: _literal("test_markov_autoregression", name, 135)}, "1951-04-01")


def fed_funds() -> pd.DataFrame:
    """The federal funds rate, the output gap and inflation."""
    names = ("fedfunds", "ogap", "inf")
    columns = {name: _literal("test_markov_regression", name, 226) for name in names}
    return _quarterly(columns, "1954-07-01")


def macro(**columns: str) -> pd.DataFrame:
    """Columns of statsmodels' `macrodata`, 1959Q1-2009Q3, as ``our_name="its_name"``."""
    table = _table("macrodata/macrodata.csv")
    return _quarterly({ours: list(table[its]) for ours, its in columns.items()}, "1959-01-01")


def falling_gdp() -> pd.DataFrame:
    """1 in each month of a spell of two or more quarters of falling US real GDP."""
    falls = macro(recession="realgdp").diff() < 0
    spell = falls & (falls.shift(1, fill_value=False) | falls.shift(-1, fill_value=False))
    months = pd.date_range(spell.index[0], periods=3 * len(spell), freq="MS", name="date")
    return spell.reindex(months, method="ffill").astype(float)


def danish() -> pd.DataFrame:
    """Johansen and Juselius's money-demand system."""
    table = _table("danish_data/data.csv")
    columns = {name: list(table[name]) for name in ("lrm", "lry", "ibo", "ide")}
    return _quarterly(columns, "1974-01-01")


def filardo() -> pd.DataFrame:
    """Growth of industrial production, and that of the leading index a month before."""
    table = pd.read_csv(_statsmodels_file("tsa/regime_switching/tests/results/mar_filardo.csv"))
    months = pd.date_range("1948-02-01", periods=len(table), freq="MS", name="date")
    columns = {"production": table["dlip"], "leading": table["dmdlleading"].shift()}
    return pd.DataFrame(columns).set_axis(months).iloc[1:]


def nile() -> pd.DataFrame:
    """The Nile's flow at Aswan, 1871-1970."""
    flow = _table("nile/nile.csv")["volume"].astype(float).to_frame("Nile")
    return flow.set_axis(pd.date_range("1871", periods=len(flow), freq="YS", name="date"))


def state_crime() -> pd.DataFrame:
    """Violent crime and poverty in the US states."""
    table = _table("statecrime/statecrime.csv").set_index("state")
    return table[["violent", "poverty"]].set_axis(["violent crime", "poverty"], axis=1)


def stock_index(module: str, name: str) -> pd.DataFrame:
    """Daily closes of an index in `arch.data`, 1999-2018."""
    closes = require(f"arch.data.{module}", "arch").load()["Close"]
    return closes.rename_axis("date").to_frame(name)


def _quarterly(columns: dict[str, list[float]], start: str) -> pd.DataFrame:
    table = pd.DataFrame(columns, dtype=float)
    return table.set_axis(pd.date_range(start, periods=len(table), freq="QS", name="date"))


def _statsmodels_file(relative: str) -> Path:
    spec = find_spec("statsmodels")
    path = Path(spec.origin).parent / relative if spec and spec.origin else None
    if path is None or not path.is_file():
        raise _moved(relative)
    return path


def _moved(what: str) -> LookupError:
    return LookupError(
        f"The installed statsmodels does not ship {what} as version 0.15.0 does. "
        "Install that version: pip install statsmodels==0.15.0"
    )


def _table(relative: str) -> pd.DataFrame:
    return pd.read_csv(_statsmodels_file(f"datasets/{relative}"))


@cache
def _literal(module: str, name: str, length: int) -> list[float]:
    """A list in one of statsmodels' test modules, which cannot be imported without pytest."""
    path = _statsmodels_file(f"tsa/regime_switching/tests/{module}.py")
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        match node:
            case ast.Assign([ast.Name(target)], ast.List(items)) if target == name:
                if len(items) == length:
                    # A missing value is spelt np.nan.
                    return [
                        float("nan") if isinstance(item, ast.Attribute) else ast.literal_eval(item)
                        for item in items
                    ]
    raise _moved(f"the list {name!r} in {module}.py")
