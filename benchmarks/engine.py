"""The engine: how high its default two-chain fit gets on real series, and what its test costs.

Needs ../shared/data/fred_qd_stationary.csv.
"""

import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import regimetest as rt

DATA = Path(__file__).resolve().parents[2] / "shared/data/fred_qd_stationary.csv"
LONG = 5120  # starts: ten times the most that a default fit uses


def heights() -> None:
    table = pd.read_csv(DATA, index_col=0, parse_dates=True)
    names = np.random.default_rng(0).choice(table.columns, 30, replace=False)
    for options in ({}, {"distribution": "t", "penalty": 1}):
        model = rt.SwitchingAR(1, chains="by_part", **options)
        gaps = [
            model.fit(table[name], (2, 2), n_starts=LONG, rng=1).objective
            - model.fit(table[name], (2, 2), rng=0).objective
            for name in names
        ]
        print(f"{model}: {np.sum(np.less(gaps, 0.1))} of 30 within 0.1; worst {max(gaps):.2f}")


def costs() -> None:
    y = (
        rt.SwitchingAR(1)
        .simulate(rt.ARParams([0, 0], [0.1], [1, 4], 0.8 * np.eye(2) + 0.1), 200, rng=0)
        .y
    )
    chains, options = rt.SwitchingAR(1, chains="by_part"), {"n_sim": 99, "rng": 0, "n_jobs": 1}
    tests = {
        "plain, 2 against 4": lambda: rt.lmc_test(y, rt.SwitchingAR(1), 2, 4, **options),
        "(1, 2) against (2, 2)": lambda: rt.lr_test(
            y, (chains, (1, 2)), (chains, (2, 2)), **options
        ),
    }
    for name, test in tests.items():
        seconds = []
        for _ in range(4):
            start = time.process_time()
            test()
            seconds.append(time.process_time() - start)
        print(f"{name}: {min(seconds):.3f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    costs()
    heights()
