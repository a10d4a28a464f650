"""Warp speed against the literal tests, on more replications than the chapters can afford.

The cells are those in which the null law should vary most between replications: persistent series
with a switching mean, and nulls of two regimes. The default takes about five core-minutes.

    python benchmarks/size_shortcut.py [replications]
"""

import sys
from pathlib import Path

import pandas as pd

from regimetest.studies import rebuild

sys.path.append(str(Path(__file__).resolve().parents[1] / "notebooks"))
from exhibits.simulations import agreement

RUNS = {
    ("LMC-LRT", "supTS", "expTS"): [
        "Table 2; power; mean; p=(0.9, 0.5), phi=0.9; T=100",
        "Table 3; size; mean+variance; phi=1; T=100",
    ],
    ("LMC-LRT",): [
        "Table 3; power; mean; p=(0.9, 0.5), phi=1; T=100",
        "Table 6; power; mean; p=(0.9, 0.9, 0.9), phi=0.1; T=100",
        "Table 7; size; mean; p=(0.5, 0.5); T=100",
        "Table 9; size; mean+variance; 2 vs 3; T=100",
    ],
}


def main(replications="1000"):
    options = {"replications": int(replications), "rng": 1, "n_jobs": 1}
    literal, shortcut = (
        pd.concat(
            rebuild(cells, tests=tests, method=method, **options) for tests, cells in RUNS.items()
        )
        for method in ("literal", "warp")
    )
    table = agreement(literal, shortcut)
    print(table.round(1).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
