"""Coverage of the delta method's 95% intervals, and Wald statistics beside statsmodels'.

    python benchmarks/wald_coverage.py [replications]

The regimes of a fit are matched to the true ones by the dates that they cover. An interval that
cannot be computed counts as a miss.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import regimetest as rt

T, P = 300, [[0.95, 0.05], [0.1, 0.9]]
MODEL = rt.SwitchingRegression(0, ("intercept", "exog", "variance"))
DESIGNS = {  # the true parameters, and the shocks
    "regimes well apart": (rt.RegressionParams([0, 2], (), [1, 2], P, [[0.5], [1.5]]), "normal"),
    "only the slope differs": (rt.RegressionParams(0, (), 1, P, [[0.5], [1.5]]), "normal"),
    "equal slopes": (rt.RegressionParams([0, 2], (), [1, 2], P, [[1], [1]]), "normal"),
    "well apart, t(5) shocks": (
        rt.RegressionParams([0, 2], (), [1, 2], P, [[0.5], [1.5]]),
        ("t", 5),
    ),
}


def draw(truth, shocks, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=T)
    drawn = MODEL.simulate(truth, T, x, shocks=shocks, rng=rng)
    return drawn, x, MODEL.fit(drawn.y, 2, x, n_starts=32, rng=rng)


def covers(truth, shocks, seed):
    drawn, _, fit = draw(truth, shocks, seed)
    a, b = (0, 1) if (fit.most_likely_path == drawn.regimes).mean() > 0.5 else (1, 0)
    gap, found = np.diff(truth.exog_coef[:, 0]).item(), {}
    for errors in ("hessian", "sandwich"):
        test = fit.wald_test(lambda p: p[f"exog[{b}, x]"] - p[f"exog[{a}, x]"], errors)
        found[f"slopes, {errors}"] = test.conf_int().iloc[0], gap
    ends = fit.conf_int()
    found["variance"] = ends.loc[f"variance[{b}]"], truth.variance[1]
    found["stay"] = ends.loc[f"transition[{b}, {b}]"], P[1][1]
    return {name: lower <= true <= upper for name, ((lower, upper), true) in found.items()}


def beside_statsmodels(seed):
    """The ratio of the two Wald statistics for equal slopes, each at its own maximum."""
    drawn, x, fit = draw(*DESIGNS["regimes well apart"], seed)
    peer = MarkovRegression(drawn.y, 2, exog=x, switching_variance=True).fit(gtol=1e-8)
    theirs = peer.wald_test(np.array([[0, 0, 0, 0, -1, 1, 0, 0]]), scalar=True).statistic
    return fit.wald_test(lambda p: p["exog[1, x]"] - p["exog[0, x]"]).statistic / theirs


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    print(f"Percent covered in {count} replications (s.e. {100 * (0.0475 / count) ** 0.5:.1f})")
    for name, design in DESIGNS.items():
        hits = pd.DataFrame([covers(*design, seed) for seed in range(count)])
        print(name, (100 * hits.mean()).round(1).to_dict(), flush=True)
    gaps = [abs(beside_statsmodels(seed) - 1) for seed in range(10)]
    print(f"Largest relative gap to statsmodels' Wald statistic in 10 samples: {max(gaps):.1e}")
