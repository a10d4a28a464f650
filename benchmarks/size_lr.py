"""How often `lr_test` rejects a true null. Every replication is a whole test.

With 19 draws a test can reject at exactly 5%. It stops at the first draw that reaches the data's
ratio, which leaves that decision as it is.

python benchmarks/size_lr.py [--replications 1000] [--jobs -1] [design ...]
"""

import argparse
import warnings
from functools import partial

from common import np, rt

from regimetest.base.parallel import thread_map

NOBS, CHAIN = 100, [[0.9, 0.1], [0.1, 0.9]]
X = np.random.default_rng(0).normal(size=NOBS)
PARTS = ("intercept", "exog", "variance")
BY_PART = rt.SwitchingAR(0, chains="by_part", penalty=1)
# The truth's model and parameters, the null, the alternative and the regressor.
DESIGNS = {
    "tied slope": (
        rt.SwitchingRegression(0, PARTS),
        rt.RegressionParams([0, 2], (), [1, 2], CHAIN, [1]),
        (rt.SwitchingRegression(0, PARTS, penalty=1, tied=[("exog[0, x]", "exog[1, x]")]), 2),
        (rt.SwitchingRegression(0, PARTS, penalty=1), 2),
        X,
    ),
    "chain of the mean": (
        rt.SwitchingAR(0, "variance"),
        rt.ARParams([0, 0], (), [1, 4], CHAIN),
        (BY_PART, (1, 2)),
        (BY_PART, (2, 2)),
        None,
    ),
}


def rejects(name: str, replication: int) -> bool:
    model, truth, null, alternative, exog = DESIGNS[name]
    rng = np.random.default_rng([list(DESIGNS).index(name), replication])
    y = model.simulate(truth, NOBS, exog, rng=rng).y
    result = rt.lr_test(y, null, alternative, exog, n_sim=19, stop_above=0.05, rng=rng, n_jobs=1)
    return result.pvalue <= 0.05


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", help=", ".join(DESIGNS))
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", rt.DegenerateWarning)
    for name in options.designs or DESIGNS:
        found: list[bool] = []
        while len(found) < options.replications:
            more = range(len(found), min(len(found) + 250, options.replications))
            found += thread_map(partial(rejects, name), more, options.jobs)
            error = (0.0475 / len(found)) ** 0.5
            print(f"{name} ({len(found)}): {np.mean(found):.1%} (s.e. {error:.1%})", flush=True)
