"""MMC's p-values and times on 100 borderline series, against another version's at equal budgets.

`save` picks series whose local p-value is 0.02 to 0.10, and keeps its results. `compare` tests the
same series with the same seeds. N = 99 and T = 50. Version 0.1 takes about ten core-minutes.

    PYTHONPATH=<checkout of the other version>/lib python benchmarks/mmc_search.py save other.csv
    python benchmarks/mmc_search.py compare other.csv
"""

import sys
import time
import warnings
from itertools import count, cycle, islice
from pathlib import Path

import numpy as np
import pandas as pd

import regimetest as rt

CHAIN, NOBS = [[0.9, 0.1], [0.1, 0.9]], 50
BOTH, MEAN = rt.SwitchingAR(1), rt.SwitchingAR(1, "mean")
CASES = {  # model, truth, budget
    "AR(1), 1 against 2": (BOTH, rt.ARParams([0], [0.5]), 60),
    "VAR(1), 1 against 2": (BOTH, rt.ARParams([[0, 0]], [0.5 * np.eye(2)], np.eye(2)), 30),
    "AR(1), mean, 2 against 3": (MEAN, rt.ARParams([0, 2], [0.1], 1, CHAIN), 30),
    "AR(1), both, 2 against 3": (BOTH, rt.ARParams([0, 2], [0.1], [1, 4], CHAIN), 30),
}
SERIES, COLUMNS = 100, ["case", "seed", "local", "pvalue", "seconds"]


def run(test, case, seed, **options):
    model, truth = CASES[case][:2]
    y, null = model.simulate(truth, NOBS, rng=seed).y, truth.regimes
    return test(y, model, null, null + 1, rng=seed + 10**6, n_jobs=1, **options)


def borderline(case, first):
    pvalues = ((seed, run(rt.lmc_test, case, seed, stop_above=0.1).pvalue) for seed in count(first))
    return next(seed for seed, pvalue in pvalues if 0.02 <= pvalue <= 0.1)


def measure(case, seed):
    run(rt.lmc_test, case, seed, n_sim=1)  # compiles
    start = time.process_time()
    result = run(rt.mmc_test, case, seed, budget=CASES[case][2])
    seconds = time.process_time() - start
    return [case, seed, result.details["local_pvalue"], result.pvalue, seconds]


def save(path):
    """The cases take turns, and each series is saved at once, so a cut run can be resumed."""
    rows = pd.read_csv(path).values.tolist() if Path(path).exists() else []
    for case in islice(cycle(CASES), len(rows), SERIES):
        first = max((seed + 1 for name, seed, *_ in rows if name == case), default=0)
        rows.append(measure(case, borderline(case, first)))
        pd.DataFrame(rows, columns=COLUMNS).to_csv(path, index=False)


def compare(path):
    other = pd.read_csv(path)
    ours = pd.DataFrame(map(measure, other["case"], other["seed"]), columns=COLUMNS)
    both = ours.join(other.add_prefix("other "))
    both["gain"] = both["pvalue"] - both["other pvalue"]
    groups = pd.concat([both, both.assign(case="all")]).groupby("case", sort=False)
    table = groups[["local", "other local", "pvalue", "other pvalue", "gain"]].mean()
    table["s.e."], table["series"] = groups["gain"].sem(), groups.size()
    table["times as fast"] = groups["other seconds"].sum() / groups["seconds"].sum()
    print(table.round(4).to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"save": save, "compare": compare}[sys.argv[1]](sys.argv[2])
