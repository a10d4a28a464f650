"""How often `lmc_test` rejects a true null at 5%. Every replication is a whole test.

python benchmarks/size_lmc.py
"""

import warnings

from common import np, rt

from regimetest.base.inputs import quiet_levels
from regimetest.base.parallel import thread_map

AR, CHAIN = rt.SwitchingAR(1), [[0.9, 0.1], [0.1, 0.9]]
VAR = rt.ARParams([[0, 0]], [[[0.35, 0.15], [0.15, 0.35]]], [[1, 0.3], [0.3, 1]])
REGRESSION = rt.SwitchingRegression(1, ("intercept", "ar", "exog", "variance"))
X = np.random.default_rng(0).normal(size=200)
T5 = {"shocks": ("t", 5)}
# Model, truth, options of the simulation, options of the test.
DESIGNS = {
    **{f"AR(1), {ar}": (AR, rt.ARParams([0], [ar]), {}, {"n_sim": 99}) for ar in (0.1, 0.9, 1.0)},
    "VAR(1), two series": (AR, VAR, {}, {}),
    "regression": (
        REGRESSION,
        rt.RegressionParams([1], [0.5], 1, 1, [1]),
        {"exog": X},
        {"exog": X},
    ),
    "t(5) shocks, known": (AR, rt.ARParams([0], [0.5]), T5, T5),
    "t(5) shocks, resampled": (AR, rt.ARParams([0], [0.5]), T5, {"shocks": "residuals"}),
    "t(5) shocks, taken as normal": (AR, rt.ARParams([0], [0.5]), T5, {}),
    "2 against 3": (
        AR,
        rt.ARParams([0, 3], [0.1], [1, 2], CHAIN),
        {},
        {"null": 2, "alternative": 3},
    ),
    "random walk with drift": (
        rt.SwitchingRegression(1, "ar"),
        rt.RegressionParams([0.8], [1.0]),
        {},
        {},
    ),
}
REPLICATIONS = 1000


def rejects(name: str, replication: int) -> bool:
    model, truth, simulation, test = DESIGNS[name]
    rng = np.random.default_rng([list(DESIGNS).index(name), replication])
    y = model.simulate(truth, 200, rng=rng, **simulation).y
    with quiet_levels():
        result = rt.lmc_test(y, model, **{"n_sim": 19, **test}, stop_above=0.05, rng=rng, n_jobs=1)
    return result.pvalue <= 0.05


if __name__ == "__main__":
    warnings.simplefilter("ignore", rt.DegenerateWarning)
    print(f"T=200, {REPLICATIONS} replications, s.e. {100 * (0.0475 / REPLICATIONS) ** 0.5:.1f}")
    for name in DESIGNS:
        rate = np.mean(thread_map(lambda i, name=name: rejects(name, i), range(REPLICATIONS)))
        print(f"{name}: {100 * rate:.1f}%", flush=True)
