"""MMC's p-values and times on 100 borderline series, against another version's at equal budgets.

The first run picks series whose local p-value is 0.02 to 0.10, and saves its results. A later run
tests the same series with the same seeds. N = 99 and T = 50; version 0.1 takes six core-minutes.

    PYTHONPATH=<checkout of the other version>/lib python benchmarks/mmc_search.py other.csv
    python benchmarks/mmc_search.py other.csv
"""

import sys
import time
import warnings
from itertools import count, islice
from pathlib import Path

import numpy as np
import pandas as pd

import regimetest as rt

CHAIN, NOBS = [[0.9, 0.1], [0.1, 0.9]], 50
BOTH, MEAN = rt.SwitchingAR(1), rt.SwitchingAR(1, "mean")
CASES = {  # model, truth, budget, series
    "AR(1), 1 against 2": (BOTH, rt.ARParams([0], [0.5]), 100, 25),
    "VAR(1), 1 against 2": (BOTH, rt.ARParams([[0, 0]], [0.5 * np.eye(2)], np.eye(2)), 50, 15),
    "AR(1), mean, 2 against 3": (MEAN, rt.ARParams([0, 2], [0.1], 1, CHAIN), 50, 25),
    "AR(1), both, 2 against 3": (BOTH, rt.ARParams([0, 2], [0.1], [1, 4], CHAIN), 50, 35),
}


def run(test, case, seed, **options):
    model, truth = CASES[case][:2]
    y, null = model.simulate(truth, NOBS, rng=seed).y, truth.regimes
    return test(y, model, null, null + 1, rng=seed + 10**6, n_jobs=1, **options)


def borderline(case):
    pvalues = ((seed, run(rt.lmc_test, case, seed, stop_above=0.1).pvalue) for seed in count())
    return islice((seed for seed, pvalue in pvalues if 0.02 <= pvalue <= 0.1), CASES[case][3])


def measure(chosen):
    rows = []
    for case, seed in chosen:
        run(rt.lmc_test, case, seed, n_sim=1)  # compiles
        start = time.process_time()
        result = run(rt.mmc_test, case, seed, budget=CASES[case][2])
        seconds = time.process_time() - start
        rows.append([case, seed, result.details["local_pvalue"], result.pvalue, seconds])
    return pd.DataFrame(rows, columns=["case", "seed", "local", "pvalue", "seconds"])


def main(path):
    warnings.simplefilter("ignore")
    if not Path(path).exists():
        measure((c, seed) for c in CASES for seed in borderline(c)).to_csv(path, index=False)
        return
    other = pd.read_csv(path)
    both = measure(zip(other["case"], other["seed"])).join(other.add_prefix("other "))
    both["gain"] = both["pvalue"] - both["other pvalue"]
    groups = pd.concat([both, both.assign(case="all")]).groupby("case", sort=False)
    table = groups[["local", "other local", "pvalue", "other pvalue", "gain"]].mean()
    table["s.e."] = groups["gain"].sem()
    table["times as fast"] = groups["other seconds"].sum() / groups["seconds"].sum()
    print(table.round(4).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
