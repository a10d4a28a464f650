"""Speed of the switching GARCH on one core, and how thorough the tests' search is.

python benchmarks/garch.py
"""

from functools import partial

from common import seconds, statsmodels_unit

# isort: split
import numpy as np

import regimetest as rt
from regimetest.regimes.ratio.experiment import likelihood_ratios

NORMAL, STUDENT = rt.SwitchingGARCH(), rt.SwitchingGARCH(distribution="t", mean="constant")
NULL = rt.GARCHParams(omega=0.05, alpha=0.1, beta=0.85)
FAT = rt.GARCHParams(omega=0.05, alpha=0.1, beta=0.85, df=6)

if __name__ == "__main__":
    unit = statsmodels_unit()
    y, fat = NORMAL.simulate(NULL, 2500, rng=0).y, STUDENT.simulate(FAT, 2500, rng=0).y
    lmc = partial(rt.lmc_test, n_sim=99, rng=0, n_jobs=1, progress=False)
    cases = {
        "LMC, 1 against 2, normal (target: 50)": partial(lmc, y, NORMAL),
        "LMC, 1 against 2, Student-t with a mean": partial(lmc, fat, STUDENT),
        "Default fit, 2 regimes, normal": partial(NORMAL.fit, y, rng=0),
    }
    print(f"One statsmodels fit: {unit:.3f} s. T = 2,500, N = 99.")
    for name, work in cases.items():
        taken = seconds(work, repeats=2)
        print(f"{name:<42} {taken:6.2f} s {taken / unit:6.1f} statsmodels fits")

    many = np.array([NORMAL.simulate(NULL, 2500, rng=seed).y for seed in range(50)])[..., None]
    for starts in (None, 384):
        ratios = likelihood_ratios(rt.SwitchingGARCH(n_starts=starts), many, 1, 2)[0]
        print(f"Mean LR of 50 null series, {starts or 'default'} starts: {ratios.mean():.2f}")
