"""Processor time of `read_series` on made-up files that are wide, long or at the size limit."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from regimetest import read_series


def dated(rows: int, columns: int, freq: str) -> str:
    """Numbers with three decimals, which read both as decimals and as thousands."""
    values = np.random.default_rng(0).uniform(1, 999, (rows, columns))
    index = pd.date_range("1950", periods=rows, freq=freq, name="date")
    return pd.DataFrame(values, index).add_prefix("x").to_csv(float_format="%.3f")


def stacked(series: int) -> str:
    """A long table of monthly series."""
    months = pd.period_range("1950", periods=800, freq="M").astype(str)
    rows = (f"ESTAT:X(1.0),M,PC,A{k},{month},{k}.5,\n" for k in range(series) for month in months)
    return "DATAFLOW,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n" + "".join(rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for name, text, where in [
            ("790 rows by 40 columns", dated(790, 40, "MS"), None),
            ("790 rows by 400 columns", dated(790, 400, "MS"), None),
            ("50,000 short rows", dated(50_000, 1, "min"), None),
            ("499,999 short rows", dated(499_999, 1, "min"), None),
            ("One series of 480,000 stacked rows", stacked(600), {"geo": "A7"}),
        ]:
            path.write_text(text)
            start = time.process_time()
            read_series(path, where=where)
            print(f"{name}: {len(text) / 1e6:.1f} MB, {time.process_time() - start:.1f} s")
