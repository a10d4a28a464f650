"""How often each method of `synchronization_test` gives each verdict, in percent.

    python benchmarks/synchronization.py [--replications 300] [--n-sim 99] [--warp]
        [--methods chains paper] [--designs 0 1 ...] [--correlations 0 0.5] [--checkpoints DIR]

Unless its name says otherwise, a design has Table 2's parameters: means 0 and 2, standard
deviations 1 and 2, staying probabilities 0.9, an AR coefficient of 0.1, normal errors and
T = 200.

With --warp each replication makes one draw for each test, and the draws are pooled over the
replications (Giacomini, Politis and White, 2013). Otherwise each is a whole call, which stops
drawing once a test cannot reject.
"""

import argparse
import json
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import regimetest as rt
from regimetest.base.montecarlo import Streams, mc_pvalue
from regimetest.models.fit import Fit
from regimetest.regimes.cycles.chains import Comparison, fit_together
from regimetest.regimes.cycles.comparison import VERDICTS
from regimetest.regimes.cycles.draws import ChainDraws
from regimetest.regimes.ratio.experiment import Experiment, twice_the_gain
from regimetest.regimes.ratio.synchronization import HYPOTHESES, default_model

T, BURN_IN, LEVEL, BATCH = 200, 100, 0.05, 50


class Design(NamedTuple):
    link: str  # "one", "independent", "lead", "noise" (the second has no regimes) or "none"
    stays: tuple[float, float] = (0.9, 0.9)
    ar: float = 0.1
    df: float | None = None
    skewed: bool = False
    outlier: bool = False  # both fall by 15 and rebound by 12, as in 2020
    cycles: bool = False  # recessions of -3, volatility that halves midway, and switching="mean"
    single: bool = False  # one series, whose mean has the first chain and variance the second


RECESSIONS = {"stays": (0.95, 0.75), "outlier": True, "cycles": True}
DESIGNS = {
    "one chain": Design("one"),
    "independent": Design("independent"),
    "second is noise": Design("noise"),
    "lead of two dates": Design("lead"),
    "one chain, stays 0.9 and 0.5": Design("one", (0.9, 0.5)),
    "independent, stays 0.9 and 0.5": Design("independent", (0.9, 0.5)),
    "one chain, AR 0.9": Design("one", ar=0.9),
    "independent, AR 0.9": Design("independent", ar=0.9),
    "one chain, t(4) and 2020": Design("one", df=4, outlier=True),
    "independent, t(4) and 2020": Design("independent", df=4, outlier=True),
    "cycles: one chain": Design("one", **RECESSIONS),
    "cycles: independent": Design("independent", **RECESSIONS),
    "cycles: none, AR 0.4": Design("none", ar=0.4, **RECESSIONS),
    "one series: one chain": Design("one", single=True),
    "one series: independent": Design("independent", single=True),
    "one series: constant variance": Design("noise", single=True),
    "one chain, skewed": Design("one", skewed=True),
}


def chain(g, stays, length):
    path, uniforms = np.zeros(length, dtype=int), g.random(length)
    for t in range(1, length):
        path[t] = path[t - 1] if uniforms[t] < stays[path[t - 1]] else 1 - path[t - 1]
    return path


def simulate(design, correlation, seed):
    g, n = np.random.default_rng(seed), BURN_IN + T
    first, other = (chain(g, design.stays, n) for _ in range(2))
    second = {"one": first, "independent": other, "lead": np.roll(first, 2)}.get(design.link, 0)
    states = np.column_stack(np.broadcast_arrays(first * (design.link != "none"), second))
    shocks = g.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], n)
    if design.df:
        shocks *= np.sqrt((design.df - 2) / g.chisquare(design.df, (n, 1)))
    if design.skewed:  # lognormal, with a skewness of -1.75
        shocks = (np.exp(1 / 8) - np.exp(shocks / 2)) / np.sqrt(np.exp(1 / 2) - np.exp(1 / 4))
    if design.cycles:
        means, deviations = -3 * states, np.where(np.arange(n) < n - T / 2, 1.4, 0.7)[:, None]
    elif design.single:
        means, deviations, shocks = 2 * states[:, :1], 1 + states[:, 1:], shocks[:, :1]
    else:
        means, deviations = 2 * states, 1 + states
    y = (means + lfilter([1], [1, -design.ar], deviations * shocks, axis=0))[BURN_IN:]
    if design.outlier:
        y[-15:-13] += [[-15], [12]]
    return y


def whole_call(y, method, switching, seed, n_sim):
    options = {"n_sim": n_sim, "stop_above": LEVEL, "rng": seed, "n_jobs": 1}
    return rt.synchronization_test(y, method=method, switching=switching, **options).verdict


def one_draw(experiment):
    draw = experiment.ratios(experiment.null_fit.params, [0])[0]
    return experiment.statistic, draw


def paper_draws(samples, switching, seeds):
    """(samples, tests, 2): each statistic and one draw of it. Each series' own tests are first."""
    model, rows = default_model("paper", switching=switching), []
    for y, seed in zip(samples, seeds, strict=True):
        tests = [(column, 1, 2) for column in y.T] + [(y, *pair) for pair in HYPOTHESES]
        options = {"n_sim": 1, "rng": seed, "n_jobs": 1}
        rows.append([one_draw(Experiment(x, model, *pair, **options)) for x, *pair in tests])
    return np.array(rows)


def chain_draws(samples, switching, seeds):
    """The same for the method of chains. Samples with the same gaps are fitted in one batch."""
    model = default_model("chains", switching=switching)
    pairs = [Comparison.of(*model.family.prepare(y, None, 4)) for y in samples]
    rows = np.empty((len(pairs), 4, 2))
    gaps = pd.Series([pair.y.isna().to_numpy().tobytes() for pair in pairs])
    for group in gaps.groupby(gaps).indices.values():
        alike = [pairs[i] for i in group], [seeds[i] for i in group]
        rows[group, 0], rows[group, 1] = (own_draws(*alike, which) for which in range(2))
        rows[group, 2:] = joint_draws(*alike)
    return rows


def own_draws(pairs, seeds, which):
    both = zip(pairs, seeds, strict=True)
    tests = [pair.switches(which, n_sim=1, rng=[*seed, 2 + which]) for pair, seed in both]
    y = [[test.sample.y, test.draws.series(test.null_fit.params, [0])[0][0]] for test in tests]
    return tests[0].statistics(np.concatenate(y), tests[0].sample.exog[None])[0].reshape(-1, 2)


def joint_draws(pairs, seeds):
    tests = pairs[0].shared(), pairs[0].independent()
    y, exog = np.array([pair.y for pair in pairs]), tests[0].sample.exog[None]
    joint, *nulls = fit_together([tests[0].larger, *(test.smaller for test in tests)], y, exog)
    fits = [
        [
            Fit(model, null.params(i, regimes), replace(sample, y=y[i]), True)
            for (model, regimes, sample), null in zip((t.smaller for t in tests), nulls)
        ]
        for i in range(len(y))
    ]
    rows = np.empty((len(y), 2, 2))
    for k, (test, null) in enumerate(zip(tests, nulls, strict=True)):
        drawn = np.empty_like(y)
        for i, (seed, both) in enumerate(zip(seeds, fits, strict=True)):
            closest = min(both, key=lambda fit: fit.aic)
            draws = ChainDraws(both[k], Streams([*seed, k]), pairs[i].window, None, closest)
            drawn[i] = draws.series(both[k].params, [0])[0][0]
        rows[:, k, 0] = twice_the_gain(null.objective[:, -1], joint.objective[:, -1])
        rows[:, k, 1] = test.statistics(drawn, exog)[0]
    return rows


def pooled_verdicts(rows, method):
    statistics, draws = np.moveaxis(rows, 2, 0)
    rejects = np.array([mc_pvalue(row, draws) for row in statistics]) <= LEVEL
    if method == "chains":
        return [VERDICTS[r[2], r[3]] if r[:2].all() else "no switching" for r in rejects]
    named = np.where(rejects[:, 3:].any(axis=1), "not synchronized", "synchronized")
    return np.where(rejects[:, :3].all(axis=1), named, "no switching")


def verdicts(name, correlation, method, options):
    design, how = DESIGNS[name], "warp" if options.warp else options.n_sim
    switching = "mean" if design.cycles else ("mean", "variance")
    stem = f"{list(DESIGNS).index(name)}_{correlation}_{method}_{how}.json"
    path = options.checkpoints and options.checkpoints / stem
    rows = json.loads(path.read_text()) if path and path.exists() else []
    while numbers := range(len(rows), min(len(rows) + BATCH, options.replications)):
        samples = [simulate(design, correlation, [number, 0]) for number in numbers]
        seeds = [[number, 1] for number in numbers]
        if options.warp:
            draws = chain_draws if method == "chains" else paper_draws
            rows += draws(samples, switching, seeds).tolist()
        else:
            both = zip(samples, seeds, strict=True)
            rows += [whole_call(y, method, switching, seed, options.n_sim) for y, seed in both]
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(rows))
    rows = rows[: options.replications]
    return pooled_verdicts(rows, method) if options.warp else rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--n-sim", type=int, default=99)
    parser.add_argument("--warp", action="store_true")
    parser.add_argument("--methods", nargs="+", default=["chains", "paper"])
    parser.add_argument("--designs", nargs="+", type=int, default=range(len(DESIGNS)))
    parser.add_argument("--correlations", nargs="+", type=float, default=[0.0, 0.5])
    parser.add_argument("--checkpoints", type=Path)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for method in options.methods:
        rows, start = {}, time.process_time()
        for name in (list(DESIGNS)[number] for number in options.designs):
            if DESIGNS[name].single and method == "paper" and options.warp:
                continue  # which tests it runs depends on the first three
            for correlation in [0.0] if DESIGNS[name].single else options.correlations:
                found = pd.Series(verdicts(name, correlation, method, options))
                rows[name, correlation] = 100 * found.value_counts(normalize=True)
        seconds, error = time.process_time() - start, 50 / np.sqrt(options.replications)
        print(f"\n{method}: standard errors up to {error:.1f}; {seconds:.0f} s")
        print(pd.DataFrame(rows).T.fillna(0).round(1).to_string(), flush=True)


if __name__ == "__main__":
    main()
