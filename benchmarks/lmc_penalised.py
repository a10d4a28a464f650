"""How near the tests' search comes to `fit`'s, on the 24 larger fits of Tables 12 and 16.

python benchmarks/lmc_penalised.py [penalty ...]    (needs the papers' data)
"""

import sys
import warnings

from common import np, rt


def pairs() -> list[np.ndarray]:
    """The United States with each other country, in GDP and production, to 2019 and to 2022."""
    sets = [rt.datasets.load(name, source="snapshot") for name in ("oecd_gdp", "oecd_production")]
    return [
        data.to_numpy()[:length, [0, other]]
        for data in sets
        for length in (140, 152)
        for other in (1, 2, 3)
    ]


def shortfalls(model: rt.SwitchingAR, y: np.ndarray) -> np.ndarray:
    """Of the objective, with three regimes and with four."""
    found = model.family.search(y[None], np.empty((1, len(y), 0)), 4).objective[0, 2:]
    return np.array([model.fit(y, regimes, rng=0).objective for regimes in (3, 4)]) - found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for penalty in map(float, sys.argv[1:] or (1, 0)):
        short = np.array([shortfalls(rt.SwitchingAR(1, penalty=penalty), y) for y in pairs()])
        print(
            f"penalty {penalty:g}: within 0.5 in {(short <= 0.5).sum()} of {short.size}, "
            f"over 1 short in {(short > 1).sum()}, by at most {short.max():.1f}"
        )
