"""Size, power and cost of `lmc_test` with each option of the model, and of `transition_test`.

python benchmarks/model_options.py [filardo] [cost] [power] [size] [--only t,gaps]

Every replication is a whole test at 5%, with N=19 and T=100, which stops once it cannot reject.
`filardo` times a default fit of Filardo's model, and statsmodels' with 20 random searches.
"""

import argparse
import warnings
from dataclasses import replace
from functools import partial
from itertools import product
from time import process_time
from typing import Any, NamedTuple

from common import ar1_series, np, rt, seconds

from regimetest.base.parallel import thread_map

T = 100
Z = rt.SwitchingAR(1).simulate(rt.ARParams([0], [0.5], 0.75), 200, rng=100).y  # the driver
ONE = rt.ARParams([0], [0.3])
TWO = rt.ARParams([0, 3], [0.3], [1, 2], [[0.9, 0.1], [0.1, 0.9]])
DRIVEN = replace(TWO, transition_slopes=[[[0, 2], [-2, 0]]])
LADDER = rt.ARParams([0, 4, 8], [0.3], 1, [[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0, 0.1, 0.9]])
CYCLE = replace(LADDER, transition=[[0.9, 0.1, 0], [0, 0.9, 0.1], [0.1, 0, 0.9]])
BREAK = replace(TWO, transition=[[0.98, 0.02], [0, 1]])
BREAKS = replace(LADDER, mean=[0, 3, 0], transition=[[0.97, 0.03, 0], [0, 0.97, 0.03], [0, 0, 1]])


class Case(NamedTuple):
    """Options of the model, the two truths, and the numbers of regimes tested."""

    options: dict[str, Any]
    null: rt.ARParams = ONE
    alternative: rt.ARParams = TWO
    regimes: tuple[int, int] = (1, 2)


CASES = {
    "plain": Case({}),
    "t": Case({"distribution": "t"}, replace(ONE, df=5), replace(TWO, df=5)),
    "penalty": Case({"penalty": 1}),
    "gaps": Case({"missing": "skip"}),
    "forward": Case({"transitions": "forward"}, alternative=BREAK),
    "adjacent": Case({"transitions": "adjacent"}, alternative=LADDER, regimes=(1, 3)),
    "mask": Case({"transitions": CYCLE.transition > 0}, alternative=CYCLE, regimes=(1, 3)),
    "driven": Case({}, alternative=DRIVEN),
    "transition_test": Case({}, TWO, DRIVEN),
    "second_break": Case({"transitions": "forward"}, BREAK, BREAKS, (2, 3)),
}


def run(name: str, y: Any, regimes: tuple[int, int], **options: Any) -> Any:
    model, z = rt.SwitchingAR(1, **CASES[name].options), Z[: len(y)]
    if name == "transition_test":
        options.pop("stop_above", None)
        return rt.transition_test(y, model, transition_exog=z, n_jobs=1, **options)
    if name == "gaps":  # a block of 6% of the dates, and single dates
        y = y.copy()
        y[len(y) // 2 :][: len(y) * 6 // 100] = y[10::25] = np.nan
    z = z if name == "driven" else None
    return rt.lmc_test(y, model, *regimes, transition_exog=z, n_jobs=1, **options)


def rejects(name: str, part: str, replication: int) -> bool:
    case = CASES[name]
    truth = case.null if part == "size" else case.alternative
    rng = np.random.default_rng([list(CASES).index(name), part == "size", replication])
    y = (
        rt.SwitchingAR(1, **case.options)
        .simulate(
            truth,
            T,
            transition_exog=None if truth.transition_slopes is None else Z[:T],
            regimes=np.arange(T) * truth.regimes // T if truth in (BREAK, BREAKS) else None,
            rng=rng,
        )
        .y
    )
    return run(name, y, case.regimes, n_sim=19, stop_above=0.05, rng=rng).pvalue <= 0.05


def cost(name: str, regimes: tuple[int, int]) -> float:
    """Seconds for N=99 at T=200."""
    return seconds(partial(run, name, ar1_series(0), regimes, rng=0))


def filardo() -> None:
    from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression

    y, z = (column for _, column in rt.datasets.load("filardo").items())
    drivers = np.column_stack([np.ones(len(z)), z])
    peer = MarkovAutoregression(y.to_numpy(), 2, 4, exog_tvtp=drivers, switching_ar=False)
    fits = {
        "ours": lambda seed: rt.SwitchingAR(4, "mean").fit(y, transition_exog=z, rng=seed).loglik,
        "statsmodels": lambda seed: peer.fit(search_reps=20, rng=seed).llf,
    }
    fits["ours"](0)  # compiles
    for (name, fit), seed in product(fits.items(), range(3)):
        start, loglik = process_time(), fit(seed)
        print(f"filardo, {name}: {loglik:.4f} in {process_time() - start:.2f} s", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["filardo", "cost", "power", "size"])
    parser.add_argument("--only", default=",".join(CASES))
    parser.add_argument("--replications", type=int, default=1000, help="a tenth as many for power")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in arguments.parts:
        if part == "filardo":
            filardo()
            continue
        for name in arguments.only.split(","):
            if part == "cost":
                own, plain = (cost(case, CASES[name].regimes) for case in (name, "plain"))
                print(f"cost, {name}: {own:.3f} s, {own / plain:.2f} of the plain", flush=True)
                continue
            count = arguments.replications // (1 if part == "size" else 10)
            rate = np.mean(thread_map(partial(rejects, name, part), range(count), arguments.jobs))
            error = np.sqrt((0.0475 if part == "size" else rate * (1 - rate)) / count)
            print(f"{part}, {name}: {rate:.1%} of {count} (s.e. {error:.1%})", flush=True)
