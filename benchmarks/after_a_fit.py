"""Size, power and coverage of what follows a fit, at T=200.

python benchmarks/after_a_fit.py [transitions] [diagnostics] [bands] [sandwich]

But for the test of driven transitions, each replication's fit climbs from the truth.
"""

import sys
import warnings
from dataclasses import replace

from common import np, rt
from scipy import signal, stats

from regimetest.models.bootstrap import bootstrap
from regimetest.models.diagnostics import forecast_residuals, statistics
from regimetest.models.fit import Fit
from regimetest.studies.pooled import local_rates

CHAIN = [[0.9, 0.1], [0.1, 0.9]]
ONE = rt.ARParams([0, 2], [0.3], [1, 4], CHAIN)
ROOT = np.array([[0.35, 0.15], [0.15, 0.35]])
COVARIANCES = np.array([1, 4])[:, None, None] * [[1, 0.3], [0.3, 1]]
PAIR = rt.RegressionParams([[0, 0], [2, 2]], [[ROOT], [-ROOT]], COVARIANCES, CHAIN)
VAR = rt.SwitchingRegression(1, ("intercept", "ar", "variance"))
DESIGNS = {
    "SwitchingAR": (rt.SwitchingAR(1), ONE),
    "t errors": (rt.SwitchingAR(1, distribution="t", penalty=1), replace(ONE, df=5)),
    "two series": (VAR, PAIR),
}


def fitted(model: object, truth: object, seed: int, **options: object) -> Fit:
    y = model.simulate(truth, 200, rng=seed, **options).y
    return model.fit(y, truth.regimes, start=truth, rng=0)


def transitions() -> None:
    """The public test with N=19, and its statistic against chi-squared(2)."""
    model = rt.SwitchingAR(1)
    for slope, count in ((0, 500), (1, 100)):
        truth, found = replace(ONE, transition_slopes=[[[0, slope], [-slope, 0]]]), []
        for seed in range(count):
            shocks = np.random.default_rng([2, seed]).normal(size=250)
            z = signal.lfilter([0.6], [1, -0.8], shocks)[50:]  # a persistent driver of variance 1
            y = model.simulate(truth, 200, transition_exog=z, rng=seed).y
            test = rt.transition_test(
                y, model, transition_exog=z, n_sim=19, rng=[1, seed], n_jobs=1
            )
            found.append([test.pvalue, stats.chi2.sf(test.statistic, 2)])
        rates = 100 * (np.array(found) <= 0.05).mean(axis=0)
        print(f"slope {slope}, {count} replications: ours and chi-squared reject {rates.round(1)}%")


def diagnostics(count: int = 400) -> None:
    """At warp speed: one bootstrap draw for each replication, pooled."""

    def three(fit: Fit, _: object = None) -> np.ndarray:
        return statistics(forecast_residuals(fit), 10).reshape(3, -1)[:, 0]

    for name, design in DESIGNS.items():
        fits = [fitted(*design, seed) for seed in range(count)]
        observed = np.array([three(fit) for fit in fits])
        draws = np.array([bootstrap(fit, three, 1, [1, s], 1) for s, fit in enumerate(fits)])
        rates = [100 * local_rates(observed[:, i], draws[..., i], 99, 0.05) for i in range(3)]
        sizes = ", ".join(f"{own[0]:.1f} ({own[1:].std():.1f})" for own in rates)
        print(f"{name}: autocorrelation, ARCH and error law reject (s.e.) {sizes}%")


def bands(count: int = 100) -> None:
    """The share of the nonzero responses to step 2 that their 90% band, of 19 draws, covers."""
    shares = []
    for seed in range(count):
        fit = fitted(VAR, PAIR, seed)
        found = fit.impulse_responses(2, n_boot=19, rng=[1, seed], n_jobs=1).to_frame()
        truth = replace(fit, params=PAIR).impulse_responses(2, n_boot=0).to_frame()["estimate"]
        covered = truth.between(found["lower"], found["upper"])[truth != 0]
        shares.append(100 * covered.groupby(level="chain").mean().to_numpy())
    mean, se = np.mean(shares, axis=0).round(1), stats.sem(shares).round(1)
    print(f"90% bands, fixed and moving: cover {mean}% (s.e. {se})")


def sandwich(count: int = 300) -> None:
    """How often each 95% interval covers a variance of 1, in a normal fit to t(8) errors."""
    truth, covered = replace(ONE, mean=[0, 8]), []
    for seed in range(count):
        fit = fitted(rt.SwitchingAR(1), truth, seed, shocks=("t", 8))
        rows = [fit.to_frame(errors).loc["variance[0]"] for errors in ("hessian", "sandwich")]
        covered.append([abs(row["estimate"] - 1) < 1.96 * row["se"] for row in rows])
    print(f"Hessian and sandwich: cover {(100 * np.mean(covered, axis=0)).round(1)}%")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (transitions, diagnostics, bands, sandwich)}
    for name in sys.argv[1:] or parts:
        parts[name]()
