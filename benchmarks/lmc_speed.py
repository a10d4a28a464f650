"""Speed of `lmc_test`: against statsmodels, by shape, option, threads and length, and cold.

python benchmarks/lmc_speed.py [part ...]
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial

from common import ar1_series, np, rt, seconds, statsmodels_seconds, statsmodels_unit

MODEL = rt.SwitchingAR(1)
CHAIN = [[0.9, 0.1], [0.1, 0.9]]
FIRST_CALL = """
import time, numpy as np
start = time.perf_counter()
import regimetest as rt
rt.lmc_test(np.random.default_rng(0).normal(size=200), rt.SwitchingAR(1), rng=0)
print(time.perf_counter() - start)
"""
lmc = partial(rt.lmc_test, rng=0, n_jobs=1)


def headline() -> None:
    series = [ar1_series(seed) for seed in range(10)]
    ours = np.array([seconds(partial(lmc, y, MODEL)) for y in series])
    theirs = np.array([statsmodels_seconds(y) for y in series])
    print(f"LMC {np.median(ours):.3f} s; statsmodels fit {np.median(theirs):.3f} s")
    print(f"median ratio over ten series: {np.median(ours / theirs):.2f}")


def threads() -> None:
    cases = {"N=99": {}, "N=999": {"n_sim": 999}, "N=99, 1 against 3": {"alternative": 3}}
    for name, options in cases.items():
        gains = []
        for seed in range(5):
            work = partial(lmc, ar1_series(seed), MODEL, **options)
            turns = [  # in turn, so that a slow spell of the machine hits both
                [seconds(partial(work, n_jobs=n), 2, time.perf_counter) for n in (1, 2)]
                for _ in range(5)
            ]
            one, two = np.min(turns, axis=0)
            gains.append(one / two)
        print(f"two threads against one, {name}: {np.median(gains):.2f} times")


def shapes() -> None:
    two = MODEL.simulate(rt.ARParams([0, 2], [0.1], [1, 4], CHAIN), 200, rng=0).y
    covariance = np.array([[1, 0.3], [0.3, 1]])
    params = rt.ARParams([[0, 0], [2, 2]], [0.1 * np.eye(2)], [covariance, 4 * covariance], CHAIN)
    pair, gnp = MODEL.simulate(params, 150, rng=0).y, rt.datasets.load("hamilton_gnp")
    regression = rt.SwitchingRegression(12, ("intercept", "ar", "variance"))
    cases = {
        "Hamilton's GNP, 4 lags, mean, 1 against 2": (gnp, rt.SwitchingAR(4, "mean")),
        "AR(1), T=200, 2 against 3": (two, MODEL, 2, 3),
        "VAR(1), two series, T=150, 1 against 2": (pair, MODEL),
        "VAR(1), two series, T=150, 2 against 4": (pair, MODEL, 2, 4),
        "regression, 12 switching lags, T=200, 1 against 2": (two, regression),
    }
    for name, arguments in cases.items():
        took = seconds(partial(lmc, *arguments), 2)
        print(f"{name}: {took:.2f} s, {took / statsmodels_unit():.1f} statsmodels fits")


def options() -> None:
    """Each option's time over the plain test's, timed in turn, on series of one regime."""
    z = ar1_series(100)
    holed = np.where(np.arange(200) // 8 == 20, np.nan, 1.0)
    adjacent, forward = (rt.SwitchingAR(1, transitions=kind) for kind in ("adjacent", "forward"))
    cases = {
        "t errors": lambda y: lmc(y, rt.SwitchingAR(1, distribution="t")),
        "penalty": lambda y: lmc(y, rt.SwitchingAR(1, penalty=1)),
        "a gap": lambda y: lmc(y * holed, rt.SwitchingAR(1, missing="skip")),
        "forward chain": lambda y: lmc(y, forward),
        "driven chain": lambda y: lmc(y, MODEL, transition_exog=z),
        "adjacent chain, 1 against 3": lambda y: lmc(y, adjacent, 1, 3),
    }
    for name, test in cases.items():
        plain = partial(lmc, model=MODEL, alternative=3 if name.endswith("3") else 2)
        series = map(ar1_series, range(5))
        ratios = [seconds(partial(test, y), 1) / seconds(partial(plain, y), 1) for y in series]
        print(f"{name}: {np.median(ratios):.2f} times the plain test")


def start_up() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for name in ("first call, with compilation", "second process"):
            environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
            took = subprocess.check_output([sys.executable, "-c", FIRST_CALL], env=environment)
            print(f"{name}: {float(took):.1f} s")


def lengths() -> None:
    for nobs in (1_000, 10_000, 100_000):
        y = ar1_series(0, nobs)
        took = seconds(partial(lmc, y, MODEL, n_sim=19), 5 if nobs < 5000 else 1)
        tracemalloc.start()
        lmc(y, MODEL, n_sim=19)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"T={nobs:,}, N=19: {took:.2f} s, {1e6 * took / nobs:.0f} us a date, {peak >> 20} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (headline, threads, shapes, options, start_up, lengths):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
