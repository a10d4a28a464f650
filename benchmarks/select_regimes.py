"""False regimes, power, soundness and time of `select_regimes(y)`, the recommended procedure.

A rate runs the procedure's own tests, without the long fits that follow its decision. Finished
replications are kept in the checkpoint file, so a run can be interrupted, or extended with more of
them. Delete that file after changing the library.

python benchmarks/select_regimes.py [--replications 400] [--draws auto] [--jobs -1] [design ...]
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd
from common import FRED_QD, ROOT, np, replicate, rt
from scipy.signal import lfilter

from regimetest.base.montecarlo import Streams
from regimetest.regimes.ratio.plan import recommended_plan
from regimetest.regimes.ratio.recommended import sound_peak

NOBS, SERIES = 200, 170
CHAIN = [[0.9, 0.1], [0.1, 0.9]]
Rng = np.random.Generator


@cache
def real_series() -> np.ndarray:
    return pd.read_csv(FRED_QD, index_col=0).to_numpy().T


def shuffled(rng: Rng, i: int) -> np.ndarray:
    """A real series, rebuilt from its own AR(1) residuals in random order."""
    y = real_series()[i % SERIES]
    slope, constant = np.polyfit(y[:-1], y[1:], 1)
    drive = constant + rng.permutation(y[1:] - constant - slope * y[:-1])
    return lfilter([1], [1, -slope], np.append(y[0], drive))


def linear(draw: Callable[[Rng, int], np.ndarray], rng: Rng, i: int) -> np.ndarray:
    """One regime. The AR coefficient is 0, 0.2, 0.5 and 0.9 in turn."""
    return lfilter([1], [1, -(0, 0.2, 0.5, 0.9)[i % 4]], draw(rng, 100 + NOBS))[100:]


normal = partial(linear, lambda rng, n: rng.standard_normal(n))


def zeros(rng: Rng, i: int) -> np.ndarray:
    """Independent normal values, a tenth of them set to zero."""
    return rng.standard_normal(NOBS) * (rng.random(NOBS) >= 0.1)


def outlier(rng: Rng, i: int) -> np.ndarray:
    """One value is wrong by 6, 10 or 30 standard deviations of the shocks."""
    y = normal(rng, i)
    y[rng.integers(NOBS)] += (6, 10, 30)[i % 3]
    return y


def two_regimes(nobs: int, shocks: Any, rng: Rng, i: int) -> np.ndarray:
    """Table 2's mean-and-variance cell: staying probabilities of 0.9, and a coefficient of 0.1."""
    truth = rt.ARParams([0, 2], [0.1], [1, 4], CHAIN)
    return rt.SwitchingAR(1).simulate(truth, nobs, shocks=shocks, rng=rng).y


def hidden(rng: Rng, i: int) -> np.ndarray:
    """The deviation doubles half way, and one value is wrong by 8, 15, 50 or 1,000."""
    y = rng.standard_normal(NOBS) * np.repeat([1, 2], NOBS // 2)
    y[rng.integers(NOBS)] += (8, 15, 50, 1000)[i % 4]
    return y


def steps(means: tuple[float, ...], rng: Rng, i: int) -> np.ndarray:
    """150 dates, shared equally among these means, with normal shocks."""
    return np.repeat(means, 150 // len(means)) + rng.standard_normal(150)


def counts(means: tuple[float, float], rng: Rng, i: int) -> np.ndarray:
    return rng.poisson(np.repeat(means, 75))


def binary(chances: tuple[float, float], rng: Rng, i: int) -> np.ndarray:
    return rng.binomial(1, np.repeat(chances, 75))


def seasonal(rng: Rng, i: int) -> pd.Series:
    """Every September to December is higher by 0.5, 1, 1.5 or 3."""
    months = pd.date_range("2000", periods=180, freq="MS")
    return pd.Series((0.5, 1, 1.5, 3)[i % 4] * (months.month > 8) + rng.normal(size=180), months)


def finds(
    regimes: int, series: Callable[[Rng, int], Any], rng: Rng, i: int, chain: str = "free"
) -> dict:
    """Whether it finds at least so many regimes, of the default four at most."""
    plan = recommended_plan((series(rng, i), None, None), 4, None, None, None, chain)
    settings = {"n_sim": options.draws, "stop_above": 0.05, "shocks": plan.shocks, "n_jobs": 1}
    tests = plan.tests(partial(rt.lmc_test, **settings), Streams(rng))
    found = all(next(tests).pvalue <= 0.05 for _ in range(1, regimes))
    return {f"chose {regimes} regimes, %": 100 * found}


def soundness(rng: Rng, i: int) -> dict:
    y = real_series()[i]
    highest, row = rt.recommended_model(y).fit(y, 3, rng=rng), {}
    for name, fit in {"highest peak": highest, "reported peak": sound_peak(highest)}.items():
        row[f"{name}, on a floor, %"] = 100 * any(f.reason == "floor" for f in fit.degenerate)
        row[f"{name}, under 8 dates, %"] = 100 * bool(fit.smoothed.sum().min() < 8)
    return row


def seconds(rng: Rng, i: int) -> dict:
    """T=300 with one to four regimes in turn, and the default `max_regimes`."""
    M = i % 4 + 1
    chain = 0.94 * np.eye(M) + 0.06 / M
    truth = rt.ARParams(2.5 * np.arange(M), [0.3], 1 + np.arange(M) % 2, chain)
    y = rt.SwitchingAR(1).simulate(truth, 300, shocks=("t", 5), rng=rng).y
    rt.select_regimes(y, n_sim=19, rng=0, n_jobs=1)  # compiles
    start = time.thread_time()
    rt.select_regimes(y, rng=rng, n_jobs=1)
    return {"seconds": time.thread_time() - start}


# A design's function of (generator, replication), and its replications if they are fixed.
DESIGNS: dict[str, tuple[Callable[[Rng, int], dict], int | None]] = {
    "shuffled": (partial(finds, 2, shuffled), None),
    "normal": (partial(finds, 2, normal), None),
    "t3": (partial(finds, 2, partial(linear, lambda rng, n: rng.standard_t(3, n))), None),
    "chi2": (partial(finds, 2, partial(linear, lambda rng, n: rng.chisquare(3, n) - 3)), None),
    "zeros": (partial(finds, 2, zeros), None),
    "outlier": (partial(finds, 2, outlier), None),
    "rounded": (partial(finds, 2, lambda rng, i: np.round(normal(rng, i))), None),
    "third": (partial(finds, 3, partial(two_regimes, NOBS, ("t", 4))), None),
    "power100": (partial(finds, 2, partial(two_regimes, 100, None)), None),
    "power200": (partial(finds, 2, partial(two_regimes, 200, None)), None),
    "hidden": (partial(finds, 2, hidden), None),
    "seasons": (partial(finds, 2, seasonal), None),
    "counts": (partial(finds, 2, partial(counts, (0.5, 0.5))), None),
    "counts_break": (partial(finds, 2, partial(counts, (0.3, 1.5))), None),
    "counts_third": (partial(finds, 3, partial(counts, (0.3, 4))), None),
    "binary": (partial(finds, 2, partial(binary, (0.2, 0.2))), None),
    "binary_break": (partial(finds, 2, partial(binary, (0.1, 0.6))), None),
    "no_break": (partial(finds, 2, normal, chain="forward"), None),
    "one_break": (partial(finds, 2, partial(steps, (0, 0.7)), chain="forward"), None),
    "two_breaks": (partial(finds, 3, partial(steps, (0, 2, 0)), chain="forward"), None),
    "soundness": (soundness, SERIES),
    "seconds": (seconds, 12),
}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", help=", ".join(DESIGNS))
    parser.add_argument("--replications", type=int, default=400)
    parser.add_argument("--draws", type=lambda n: n if n == "auto" else int(n), default="auto")
    parser.add_argument("--shuffles", type=int, default=5)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--checkpoint", type=Path, default=ROOT / ".checkpoints" / "select.jsonl")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.designs or DESIGNS:
        if name in ("shuffled", "soundness") and not FRED_QD.exists():
            print(f"{name}: skipped, as it needs {FRED_QD.name} in ../shared/data")
            continue
        usual = SERIES * options.shuffles if name == "shuffled" else options.replications
        count = DESIGNS[name][1] or usual
        jobs = 1 if name == "seconds" else options.jobs
        table = replicate(name, options.draws, DESIGNS[name][0], count, jobs, options.checkpoint)
        for title, values in table.items():
            spread = f"most {values.max():.1f}" if name == "seconds" else f"s.e. {values.sem():.1f}"
            print(f"{name} ({count}): {title}: {values.mean():.1f} ({spread})", flush=True)
