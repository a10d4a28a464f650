"""What benchmarks share: resumable replications, and a unit of time (one statsmodels fit)."""

import json
import os
import time
import warnings
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_name, "1")

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402

import regimetest as rt  # noqa: E402
from regimetest.base.parallel import thread_map  # noqa: E402

ROOT = Path(__file__).resolve().parents[1]
FRED_QD = ROOT.parent / "shared" / "data" / "fred_qd_stationary.csv"


def replicate(
    name: str,
    setting: object,
    work: Callable[[np.random.Generator, int], dict],
    count: int,
    jobs: int,
    checkpoint: Path | str,
) -> pd.DataFrame:
    """A row for each replication of a design, kept in `checkpoint` under its name and setting."""
    checkpoint, key = Path(checkpoint), f"{name}, {setting}"
    checkpoint.parent.mkdir(parents=True, exist_ok=True)
    lines = checkpoint.read_text().splitlines() if checkpoint.exists() else []
    saved = [json.loads(line) for line in lines if line.endswith("]")]
    rows = {i: row for design, i, row in saved if design == key}

    def one(i: int) -> None:
        rows[i] = work(np.random.default_rng([zlib.crc32(name.encode()), i]), i)

    with checkpoint.open("a") as file:
        thread_map(
            one,
            [i for i in range(count) if i not in rows],
            jobs,
            lambda i: print(json.dumps([key, i, rows[i]]), file=file, flush=True),
        )
    return pd.DataFrame([rows[i] for i in range(count)])


def ar1_series(seed: int, nobs: int = 200) -> np.ndarray:
    """The benchmark series: one regime, coefficient 0.1."""
    return rt.SwitchingAR(1).simulate(rt.ARParams([0], [0.1]), nobs, rng=seed).y


def seconds(
    work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.process_time
) -> float:
    """The least time of `repeats` calls, after one that compiles."""
    work()
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def statsmodels_seconds(y: np.ndarray) -> float:
    """One default fit: two regimes of mean and variance, and a common AR coefficient."""
    from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression

    model = MarkovAutoregression(y, 2, 1, switching_ar=False, switching_variance=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return seconds(model.fit, repeats=2)


@cache
def statsmodels_unit() -> float:
    """The median of `statsmodels_seconds` over ten benchmark series."""
    return float(np.median([statsmodels_seconds(ar1_series(seed)) for seed in range(10)]))
