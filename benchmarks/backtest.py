"""The published backtest of the SMI beside ours, its time, and the size of the tests of breaches.

python benchmarks/backtest.py [replications]

The SMI's returns come from a snapshot folder, as for the chapters.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from scipy.stats import t

import regimetest as rt
from regimetest.models.risk import last_forecast
from regimetest.models.scoring import TESTS, breach_tests

GJR = rt.SwitchingGARCH(distribution="t", asymmetric=True)
TRUTH = rt.GARCHParams(omega=0.04, alpha=0.04, beta=0.86, gamma=0.12, df=8)
# Ardia et al. (2019), for one regime and for two.
PUBLISHED = {"conditional coverage": (0.021, 0.084), "dynamic quantile": (0.035, 0.141)}
STARTS = {
    "persistent": rt.GARCHParams(
        [0.05, 0.2], 0.05, 0.8, [[0.9, 0.1], [0.1, 0.9]], gamma=0.1, df=10
    ),
    "even": rt.GARCHParams([0.1, 0.1001], 0.05, 0.8, [[0.5, 0.5], [0.5, 0.5]], gamma=0.1, df=10),
}


def beside_the_published(returns: pd.Series) -> None:
    """Their design: a window of 1,500 days, fitted again every 100, at the 5% level."""
    rt.backtest(returns[:400], GJR, window=380, progress=False)  # compiles
    records = []
    for regimes in (1, 2):
        start = time.process_time()
        record = rt.backtest(returns, GJR, regimes, window=1500, n_jobs=1, progress=False)
        seconds = time.process_time() - start
        published = {test: pvalues[regimes - 1] for test, pvalues in PUBLISHED.items()}
        print(f"\nregimes={regimes}: {seconds:.1f} s, {record.breaches} breaches")
        print(record.tests.assign(published=pd.Series(published)).round(4))
        records.append(record)
    print("\nTwo regimes against one:", records[1].compare(records[0]).round(4), sep="\n")

    rows = {"1 regime": their_way(returns, records[0].params)}
    rows["2 regimes"] = their_way(returns, records[1].params)
    for name, start in STARTS.items():
        fits = [GJR.fit(returns[i : i + 1500], start=start) for i in range(0, 1000, 100)]
        lower = records[1].fits["loglik"] - [fit.loglik for fit in fits]
        print(f"One {name} start ends lower by", lower.round(1).tolist())
        rows[f"2 regimes, one {name} start"] = their_way(returns, [fit.params for fit in fits])
    print(pd.concat(rows).round(3).to_string())


def their_way(returns: pd.Series, estimates: list[rt.GARCHParams]) -> pd.DataFrame:
    """The tests of exact quantiles, and of MSGARCH's: the nearest of 1,000 points on a grid."""
    y, family, quantiles = returns.to_numpy(), GJR.family, []
    for i in range(1000):
        params, past = estimates[i // 100], y[i : i + 1500]
        sample = family.read(y[i : i + 1501])[1]
        chances = family.predicted(sample, params)[-1]
        law = last_forecast(family, sample, params, chances, np.ones(1))
        grid, step = np.linspace(
            min(past) - past.std(ddof=1), max(past) + past.std(ddof=1), 1000, retstep=True
        )
        scales = law.scales * np.sqrt(1 - 2 / params.df)
        below = step * np.cumsum(t.pdf(grid[:, None], params.df, scale=scales) @ chances)
        quantiles.append((law.tail(0.05)[0], grid[np.abs(below - 0.05).argmin()]))
    rows = {}
    for name, var in zip(("exact", "grid"), np.transpose(quantiles), strict=True):
        pvalues = breach_tests(y[1500:], var, 0.05, np.random.default_rng(0))["pvalue"]
        rows[name] = {"breaches": (y[1500:] < var).sum(), **pvalues[list(PUBLISHED)]}
    return pd.DataFrame(rows).T


def sizes(level: float, nobs: int, count: int) -> pd.DataFrame:
    """The percentage of rejections at 5% when the value at risk is the true one."""
    quantile = t.ppf(level, TRUTH.df) * np.sqrt(1 - 2 / TRUTH.df)
    rejected = np.zeros((len(TESTS), 2))
    for i in range(count):
        rng = np.random.default_rng([nobs, i])
        y = GJR.simulate(TRUTH, nobs + 100, rng=rng).y
        var = quantile * GJR.volatility(y, TRUTH).to_numpy()
        tests = breach_tests(y[-nobs:], var[-nobs:], level, rng)
        rejected += tests[["pvalue", "mc_pvalue"]].to_numpy() <= 0.05
    return pd.DataFrame(100 * rejected / count, list(TESTS), ["chi-squared", "Monte Carlo"])


if __name__ == "__main__":
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    warnings.simplefilter("ignore", rt.DegenerateWarning)  # of the fits from one start
    beside_the_published(rt.datasets.load("smi"))
    for level, nobs in ((0.05, 1000), (0.01, 1000), (0.01, 250)) if reps else ():
        print(f"\nSize at level={level}, {nobs} forecasts, {reps} replications:")
        print(sizes(level, nobs, reps).round(1), flush=True)
