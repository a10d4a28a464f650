"""Size and power at 5% of LMC on GARCH returns: python benchmarks/size_garch.py [reps].

Every replication runs the public test with N = 19. Power uses a fifth of the replications.
With `leverage` after the count, the series have one regime and a leverage effect instead.
"""

import sys
import time
from dataclasses import replace

import numpy as np

import regimetest as rt

NORMAL, STUDENT = rt.SwitchingGARCH(), rt.SwitchingGARCH(distribution="t", mean="constant")
ONE = rt.GARCHParams(omega=0.05, alpha=0.1, beta=0.85)
TWO = rt.GARCHParams([0.02, 0.3], [0.05, 0.1], [0.85, 0.8], [[0.99, 0.01], [0.02, 0.98]])
DESIGNS = {
    "normal, T = 250": (NORMAL, 250, {}),
    "normal, T = 2,500": (NORMAL, 2500, {}),
    "Student-t(6) with a mean, T = 1,000": (STUDENT, 1000, {"df": 6, "mean": 0.05}),
}
GJR = rt.SwitchingGARCH(distribution="t", asymmetric=True)
LEVERAGE = {
    "like the SMI, T = 1,000": (rt.GARCHParams(0.04, 0.04, 0.86, gamma=0.12, df=8), 1000),
    "like the S&P 500, T = 2,500": (rt.GARCHParams(0.02, 0.0, 0.89, gamma=0.18, df=7), 2500),
}


def rejections(model: rt.SwitchingGARCH, truth: rt.GARCHParams, nobs: int, count: int) -> float:
    """The percentage of `count` samples in which one regime is rejected against two."""
    rejected = 0
    for i in range(count):
        rng = np.random.default_rng([truth.regimes, nobs, i])
        y = replace(model, asymmetric=truth.gamma is not None).simulate(truth, nobs, rng=rng).y
        test = rt.lmc_test(y, model, n_sim=19, stop_above=0.05, rng=rng, n_jobs=1, progress=False)
        rejected += test.pvalue <= 0.05
    return 100 * rejected / count


def symmetric_designs(reps: int) -> None:
    """Size and power without a leverage effect."""
    for name, (model, nobs, common) in DESIGNS.items():
        start = time.process_time()
        size = rejections(model, replace(ONE, **common), nobs, reps)
        power = rejections(model, replace(TWO, **common), nobs, reps // 5)
        seconds = time.process_time() - start
        print(f"{name:<38} size {size:.1f}, power {power:.1f} ({seconds:.0f} s)", flush=True)


def leverage_designs(reps: int) -> None:
    """One-regime GJR-t series, tested with gamma and, a fifth as often, without it."""
    for name, (truth, nobs) in LEVERAGE.items():
        size = rejections(GJR, truth, nobs, reps)
        wrong = rejections(replace(GJR, asymmetric=False), truth, nobs, reps // 5)
        print(f"{name:<38} asymmetric {size:.1f}, symmetric {wrong:.1f}", flush=True)
    power = rejections(GJR, replace(TWO, gamma=0.1, df=8), 1000, reps // 5)
    print(f"Power against two GJR-t regimes, T = 1,000: {power:.1f}")


if __name__ == "__main__":
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    print(f"Standard error of a size of 5%: {100 * (0.05 * 0.95 / reps) ** 0.5:.2f} points")
    (leverage_designs if "leverage" in sys.argv[2:] else symmetric_designs)(reps)
