"""Coverage of the delta method's 95% intervals, and Wald statistics beside statsmodels'.

    python benchmarks/wald_coverage.py [replications [design ...]]

The regimes of a fit are matched to the true ones by the dates that they cover. An interval that
cannot be computed counts as a miss. Regimes that are "apart" differ in intercept and variance too,
and those that are "close" only in the slope.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import regimetest as rt

T, P = 300, [[0.95, 0.05], [0.1, 0.9]]
PARTS = "intercept", "exog", "variance"
FREE = rt.SwitchingRegression(0, PARTS)
APART = rt.RegressionParams([0, 2], (), [1, 2], P, [[0.5], [1.5]])
CLOSE = rt.RegressionParams(0, (), 1, P, [[0.5], [1.5]])
DESIGNS = {  # the model, the true parameters, and the shocks
    "apart": (FREE, APART, "normal"),
    "apart, equal slopes": (FREE, rt.RegressionParams([0, 2], (), [1, 2], P, [1]), "normal"),
    "apart, t(5) shocks": (FREE, APART, ("t", 5)),
    "close": (FREE, CLOSE, "normal"),
    "close, penalty=1": (rt.SwitchingRegression(0, PARTS, penalty=1), CLOSE, "normal"),
    "close, only the slope switches": (rt.SwitchingRegression(0, "exog"), CLOSE, "normal"),
}


def draw(model, truth, shocks, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=T)
    drawn = model.simulate(truth, T, x, shocks=shocks, rng=rng)
    return drawn, x, model.fit(drawn.y, 2, x, n_starts=32, rng=rng)


def covers(model, truth, shocks, seed):
    drawn, _, fit = draw(model, truth, shocks, seed)
    a, b = (0, 1) if (fit.most_likely_path == drawn.regimes).mean() > 0.5 else (1, 0)
    gap, found = np.diff(truth.exog_coef[:, 0]).item(), {}
    for errors in ("hessian", "sandwich"):
        test = fit.wald_test(lambda p: p[f"exog[{b}, x]"] - p[f"exog[{a}, x]"], errors)
        found[f"slopes, {errors}"] = test.conf_int().iloc[0], gap
    ends = fit.conf_int()
    found["variance"] = (
        ends.loc[f"variance[{b}]" if "variance" in model.switching else "variance"],
        truth.variance[1],
    )
    found["stay"] = ends.loc[f"transition[{b}, {b}]"], P[1][1]
    return {name: lower <= true <= upper for name, ((lower, upper), true) in found.items()}


def beside_statsmodels(seed):
    """The ratio of the two Wald statistics for equal slopes, each at its own maximum."""
    drawn, x, fit = draw(*DESIGNS["apart"], seed)
    peer = MarkovRegression(drawn.y, 2, exog=x, switching_variance=True).fit(gtol=1e-8)
    theirs = peer.wald_test(np.array([[0, 0, 0, 0, -1, 1, 0, 0]]), scalar=True).statistic
    return fit.wald_test(lambda p: p["exog[1, x]"] - p["exog[0, x]"]).statistic / theirs


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    print(f"Percent covered in {count} replications (s.e. {100 * (0.0475 / count) ** 0.5:.1f})")
    for name in sys.argv[2:] or DESIGNS:
        hits = pd.DataFrame([covers(*DESIGNS[name], seed) for seed in range(count)])
        print(name, (100 * hits.mean()).round(1).to_dict(), flush=True)
    gaps = [abs(beside_statsmodels(seed) - 1) for seed in range(10)]
    print(f"Largest relative gap to statsmodels' Wald statistic in 10 samples: {max(gaps):.1e}")
