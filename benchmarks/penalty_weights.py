"""How the penalty's weights were chosen: LMC power on designs that we report nowhere else.

Every setting sees the same series. Power is at the 5% point of that setting's own null statistics.

python benchmarks/penalty_weights.py [--replications 100] [--permuted] [persistence,spread ...]
"""

import argparse
import warnings
from itertools import product

from common import np, rt

from regimetest.models.linear import penalty
from regimetest.regimes.ratio.experiment import likelihood_ratios
from regimetest.studies.design import Design

NOBS, ROOT = 140, 0.5
STAYS = (0.97, 0.93), (0.95, 0.75), (0.8, 0.8), (0.93, 0.6), (0.85, 0.35)
SWITCHES = {  # the second regime's mean and standard deviation; the first has 0 and 1
    ("mean",): (2.5, 1.0),
    ("variance",): (0.0, 2.3),
    ("mean", "variance"): (1.5, 1.7),
}


def series(params: rt.ARParams, count: int, seed: int) -> np.ndarray:
    return Design(rt.SwitchingAR(1), params, NOBS).draw(np.random.default_rng(seed).spawn(count))


def samples(count: int) -> tuple[np.ndarray, dict]:
    """The null series, and for each kind of switch those of every chain."""
    others = {parts: [] for parts in SWITCHES}
    for seed, ((parts, (mean, sd)), (p, q)) in enumerate(product(SWITCHES.items(), STAYS), 1):
        truth = rt.ARParams([0, mean], [ROOT], [1, sd**2], [[p, 1 - p], [1 - q, q]])
        others[parts].append(series(truth, count, seed))
    return series(rt.ARParams([0], [ROOT]), 8 * count, 0), others


def power(null: np.ndarray, others: dict, strength: float) -> np.ndarray:
    """Percent, by kind of switch and chain."""
    rows = []
    for parts, groups in others.items():
        model = rt.SwitchingAR(1, parts, penalty=strength)
        critical = np.quantile(likelihood_ratios(model, null, 1, 2)[0], 0.95)
        rows.append([np.mean(likelihood_ratios(model, y, 1, 2)[0] > critical) for y in groups])
    return 100 * np.array(rows)


def permuted_power(others: dict, strength: float) -> np.ndarray:
    """The same for the recommended model and draws, on a fifth of the series."""
    model = rt.SwitchingAR(1, distribution="t", penalty=strength)

    def rejects(seed: int, y: np.ndarray) -> bool:
        return rt.lmc_test(y, model, n_sim=19, shocks="permuted", rng=seed, n_jobs=1).pvalue <= 0.05

    rows = [
        [np.mean([rejects(*own) for own in enumerate(y[::5])]) for y in groups]
        for groups in others.values()
    ]
    return 100 * np.array(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", nargs="*", default=["0,0", "1,2", "2,2", "3,2", "5,2", "2,5"])
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--permuted", action="store_true", help="t errors and permuted draws")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    null, others = samples(options.replications)
    for setting in options.settings:
        penalty.PERSISTENCE, penalty.SPREAD = map(float, setting.split(","))
        on = float(penalty.PERSISTENCE > 0)
        rates = permuted_power(others, on) if options.permuted else power(null, others, on)
        by_chain, by_switch = rates.mean(axis=0).round(), rates.mean(axis=1).round()
        print(f"{setting}: {rates.mean():.1f}; chains {by_chain}; switches {by_switch}", flush=True)
