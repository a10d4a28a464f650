"""Size and power at 5% of the moment and CHP tests: python benchmarks/size_moment_chp.py [reps].

Every replication runs the public test in full. Power uses a fifth of the replications.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from regimetest.regimes.chp.procedure import chp_test
from regimetest.regimes.moment.procedure import moment_test

AR, PERSISTENT = np.array([[0.1]]), np.array([[0.9]])
VAR = np.array([[0.5, 0.2], [0.1, 0.3]])
COINTEGRATED = np.eye(2) + np.outer([-0.3, 0.2], [1, -1])
MAXIMISED = partial(moment_test, maximize=True, stop_above=0.05, budget=100)
DESIGNS: dict[str, tuple[np.ndarray, Callable]] = {
    "local moments, AR 0.1": (AR, moment_test),
    "local moments, AR 0.9": (PERSISTENT, moment_test),
    "maximised moments, AR 0.1": (AR, MAXIMISED),
    "maximised moments, AR 0.9": (PERSISTENT, MAXIMISED),
    "CHP mean, AR 0.1": (AR, partial(chp_test, switching="mean", n_sim=99)),
    "CHP mean and variance, AR 0.1": (AR, partial(chp_test, n_sim=19)),
    "CHP mean and variance, AR 0.9": (PERSISTENT, partial(chp_test, n_sim=19)),
    "CHP mean and covariance, VAR": (VAR, partial(chp_test, n_sim=19)),
    "CHP dynamics and covariance, cointegrated VAR": (
        COINTEGRATED,
        partial(chp_test, switching=("ar", "variance"), rank=1, n_sim=19),
    ),
}


def simulate(ar: np.ndarray, switch: bool, rng: np.random.Generator) -> np.ndarray:
    """200 dates of a VAR(1). Switching adds 2 to the mean and doubles the shocks; stays are 0.9."""
    regime = (np.cumsum(rng.random(300) < 0.1) % 2 * switch)[:, None]
    y = rng.standard_normal((300, len(ar))) * (1 + regime)
    for t in range(1, 300):
        y[t] += ar @ y[t - 1]
    return (y + 2 * regime)[100:]


def rejections(ar: np.ndarray, test: Callable, switch: bool, count: int) -> pd.Series:
    """The percentage of `count` samples in which each variant rejects."""
    tables = []
    for i in range(count):
        rng = np.random.default_rng([switch, i])
        tables.append(test(simulate(ar, switch, rng), 1, rng=rng, n_jobs=1).table["pvalue"])
    return 100 * (pd.concat(tables, axis=1) <= 0.05).mean(axis=1)


if __name__ == "__main__":
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    print(f"Standard error of a size of 5%: {100 * (0.05 * 0.95 / reps) ** 0.5:.2f} points")
    for name, (ar, test) in DESIGNS.items():
        start = time.process_time()
        size, power = rejections(ar, test, False, reps), rejections(ar, test, True, reps // 5)
        cells = [f"{kind}: size {size[kind]:.1f}, power {power[kind]:.1f}" for kind in size.index]
        print(f"{name:<46} {'; '.join(cells)} ({time.process_time() - start:.0f} s)", flush=True)
