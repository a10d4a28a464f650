"""How often `what_switches` gives each answer, its time, and what it finds in FRED-QD.

A rate runs only the tests that it needs, and none of the fits that follow them. Finished
replications are kept in the checkpoint file, so a run can be interrupted, or extended with more of
them. Delete that file after changing the library.

python benchmarks/what_switches.py [--replications 300] [--max-sim 999] [--jobs -1] [design ...]
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from common import FRED_QD, ROOT, np, replicate, rt

from regimetest.base.inputs import read_sample
from regimetest.regimes.switches.decide import Tester, settle_mean, settle_volatility
from regimetest.regimes.switches.procedure import make_tester
from regimetest.regimes.switches.series import prepare

sys.path.insert(0, str(ROOT / "notebooks"))
from exhibits import rivals

Rng = np.random.Generator
SERIES = 170
LATER_MEANS = ("2 regimes", "3 regimes")


class Shortened(Tester):
    """Passes over the tests whose titles are `needless`."""

    needless: Callable[[tuple[str, str, str]], bool]

    def rejects(self, title: tuple[str, str, str], *test: Any) -> bool:
        return not self.needless(title) and super().rejects(title, *test)


def answer(y: Any, rng: Rng, asked: str) -> dict:
    """The procedure's decisions, as far as `asked`: "mean", "regimes" or "verdict"."""
    tester = Shortened(**vars(make_tester(0.05, options.max_sim, rng, 1)))
    tester.needless = {
        "mean": lambda title: title[1] in LATER_MEANS,
        "regimes": lambda title: title[2] == "clustering",
        "verdict": lambda title: False,
    }[asked]
    series = prepare(read_sample(y, missing="skip"), None, True)
    null = settle_mean(series.filled, series.design, 4, tester)
    row = {"regimes in the mean": null.smoothed.shape[1] > 1}
    if asked == "mean":
        return row
    seen = series.informative[series.design.first :]
    verdict = settle_volatility(null.shocks, seen, 4, tester).verdict
    return row | indicators(verdict, asked == "verdict")


def indicators(verdict: str, whole: bool) -> dict:
    row = {"constant": verdict == "constant", "regimes or both": verdict in ("regimes", "both")}
    names = ("regimes", "both", "clustering", "undecided") if whole else ()
    return row | {name: verdict == name for name in names}


def simulated(series: Callable[[Rng, int], Any], nobs: int, asked: str, rng: Rng, i: int) -> dict:
    return answer(series(rng, nobs), rng, asked)


def fred_qd(column: int, end: str) -> pd.Series:
    return pd.read_csv(FRED_QD, index_col=0, parse_dates=True).iloc[:, column][:end]


def real_signs(rng: Rng, nobs: int) -> np.ndarray:
    """A FRED-QD series to 2019, of its own length, from its AR(1) residuals with random signs."""
    y = fred_qd(rng.integers(SERIES), "2019").to_numpy()
    slope, constant = np.polyfit(y[:-1], y[1:], 1)
    return rivals.ar((y[1:] - constant - slope * y[:-1]) * rng.choice([-1, 1], len(y) - 1), slope)


def real(end: str, rng: Rng, i: int) -> dict:
    """The whole call, with the same seed for both ends of the sample."""
    found = rt.what_switches(fred_qd(i, end), max_sim=options.max_sim, rng=i, n_jobs=1)
    row = {"regimes in the mean": found.mean_regimes > 1} | indicators(found.volatility, True)
    return row | {"outliers": "Left out" in found.conclusion}


def seconds(nobs: int, rng: Rng, i: int) -> dict:
    """The whole call at its defaults, on four designs in turn."""
    designs = rivals.daily_garch, rivals.variance_regimes, rivals.cycle_garch, rivals.daily_sv
    rt.what_switches(designs[i % 4](rng, 200), max_sim=19, rng=0, n_jobs=1)  # compiles
    y, start = designs[i % 4](rng, nobs), time.process_time()
    rt.what_switches(y, rng=rng, n_jobs=1)
    return {"seconds": time.process_time() - start}


SIMULATED = {  # the series, its length, and how far the procedure must go
    "garch": (rivals.garch, 250, "regimes"),
    "gjr": (rivals.gjr, 250, "regimes"),
    "sv": (rivals.sv, 250, "regimes"),
    "break": (rivals.variance_break, 250, "regimes"),
    "skewed_break": (rivals.skewed_break, 250, "mean"),
    "real_signs": (real_signs, 250, "mean"),
    "drift": (rivals.drift, 250, "mean"),
    "seasons": (rivals.seasons, 250, "mean"),
    "t5": (lambda rng, nobs: rng.standard_t(5, nobs), 250, "regimes"),
    "skewed": (lambda rng, nobs: rng.chisquare(3, nobs), 250, "regimes"),
    "cycle_break": (rivals.cycle_break, 250, "mean"),
    "cycle_garch": (rivals.cycle_garch, 250, "mean"),
    "garch1000": (rivals.daily_garch, 1000, "verdict"),
    "gjr1000": (rivals.daily_gjr, 1000, "verdict"),
    "sv1000": (rivals.daily_sv, 1000, "verdict"),
    "regimes1000": (rivals.variance_regimes, 1000, "regimes"),
}
# A design's function of (generator, replication), and its replications if they are fixed.
DESIGNS = {name: (partial(simulated, *design), None) for name, design in SIMULATED.items()} | {
    "fred2019": (partial(real, "2019"), SERIES),
    "fred2023": (partial(real, "2023"), SERIES),
    "seconds300": (partial(seconds, 300), 8),
    "seconds5000": (partial(seconds, 5000), 4),
}


def agreement(first: pd.DataFrame, second: pd.DataFrame) -> str:
    """How often two sets of answers are the same, and how often their verdicts are opposed."""
    same = (first == second).drop(columns="outliers")
    mean = same.pop("regimes in the mean")
    volatility = same.all(axis=1)
    opposed = (first["regimes"] & second["clustering"]) | (first["clustering"] & second["regimes"])
    return (
        f"Of {len(same)} series, {mean.sum()} agree on whether the mean has regimes, "
        f"{volatility.sum()} on the volatility, and {(mean & volatility).sum()} on both. "
        f"{opposed.sum()} go from regimes to clustering, or back."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", help=", ".join(DESIGNS))
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--max-sim", type=int, default=999)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--checkpoint", default=ROOT / ".checkpoints" / "switches.jsonl")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    tables = {}
    for name in options.designs or DESIGNS:
        if name.startswith(("real", "fred")) and not FRED_QD.exists():
            print(f"{name}: skipped, as it needs {FRED_QD.name} in ../shared/data")
            continue
        (work, count), timed = DESIGNS[name], name.startswith("seconds")
        count, start = count or options.replications, time.process_time()
        jobs = 1 if timed else options.jobs
        table = tables[name] = replicate(
            name, options.max_sim, work, count, jobs, options.checkpoint
        )
        if timed:
            print(f"{name}: {table['seconds'].round(1).tolist()}", flush=True)
            continue
        rates = (f"{what} {100 * v.mean():.1f}% ({100 * v.sem():.1f})" for what, v in table.items())
        cost = time.process_time() - start
        print(f"{name} ({count}, {cost:.0f} s): {', '.join(rates)}", flush=True)
    if {"fred2019", "fred2023"} <= set(tables):
        print(agreement(tables["fred2019"], tables["fred2023"]))
