"""A digest of every number in a fit and in each test of each family, and in one study.

Run it on two versions, on one machine, to see whether a change moved any bit:

    PYTHONPATH=../old/lib python benchmarks/same_bits.py > old.txt
    python benchmarks/same_bits.py | diff old.txt -
"""

import dataclasses
import hashlib
import warnings

import numpy as np
import pandas as pd

import regimetest as rt

CHAIN = [[0.9, 0.1], [0.2, 0.8]]
NUMBERS = "loglik params smoothed statistic pvalue null_distribution null_params table".split()


def show(name, result):
    """Print a digest of the result's numbers; its words and its newer attributes do not count."""
    parts = [getattr(result, key, None) for key in NUMBERS]
    total = hashlib.sha256()
    for part in [result] if isinstance(result, pd.DataFrame) else parts:
        for item in dataclasses.astuple(part) if dataclasses.is_dataclass(part) else [part]:
            if isinstance(item, pd.DataFrame):
                item = item.select_dtypes("number")
            if item is not None:
                total.update(np.asarray(item, dtype=float).tobytes())
    print(f"{name:<28}{total.hexdigest()[:16]}", flush=True)


def main():
    warnings.simplefilter("ignore")
    model, truth = rt.SwitchingAR(lags=1), rt.ARParams([0, 2], [0.3], [1, 3], CHAIN)
    y, z = (np.asarray(model.simulate(truth, 120, rng=seed).y).ravel() for seed in (0, 1))
    few = {"n_sim": 19, "rng": 0, "n_jobs": 1}
    for family in (model, rt.SwitchingRegression(lags=1), rt.SwitchingGARCH()):
        name = type(family).__name__
        show(f"{name} fit", family.fit(y, 2, rng=0))
        show(f"{name} LMC", rt.lmc_test(y, family, **few))
        show(f"{name} MMC", rt.mmc_test(y, family, budget=3, **few))
    show("select_regimes", rt.select_regimes(y, model, max_regimes=2, **few))
    show("synchronization_test", rt.synchronization_test(np.c_[y, z], model, **few))
    show("moment_test", rt.moment_test(y, lags=1, n_sim=19, rng=0))
    show("moment_test, maximised", rt.moment_test(y, lags=1, maximize=True, n_sim=19, rng=0))
    show("chp_test", rt.chp_test(y, lags=1, **few))
    show("hansen_test", rt.hansen_test(y, lags=1, **few))
    show("qlr_test", rt.qlr_test(y, n_sim=999, rng=0))
    show("chain_breaks", rt.chain_breaks(rt.discretize(y, 2), method="monte_carlo", **few))
    designs, tests = {"a": rt.studies.Design(model, truth, 100)}, ["LMC-LRT", "MMC-LRT", "supTS"]
    options = {"replications": 20, "n_sim": 19, "budget": 2, "runner": rt.studies.Runner(n_jobs=1)}
    show("rejection_rates", rt.studies.rejection_rates(designs, tests, method="warp", **options))


if __name__ == "__main__":
    main()
