"""`date_cycles` against the NBER's dates, in real time, abroad, and on series with no cycle.

    python benchmarks/date_cycles.py [--data ../shared/data] [--replications 500] [--figures DIR]

The settings were chosen on the US rows. The other countries and the FRED-QD series were not used
for them, but the rule that turns a series round was checked on FRED-QD.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import regimetest as rt
from regimetest.base.messages import kind_of
from regimetest.regimes.cycles.spells import on_index, score

ABROAD = {
    "Canada": ("NAEXKP01CAQ189S", "CANPROINDQISMEI"),
    "UK": ("NAEXKP01GBQ652S", "GBRPROINDQISMEI"),
    "Germany": ("NAEXKP01DEQ661S", "DEUPROINDQISMEI"),
}
PLACEBOS = {
    "white noise": lambda g, n: g.normal(size=n),
    "t(3) noise": lambda g, n: g.standard_t(3, n),
    "skewed noise": lambda g, n: 1 - g.exponential(size=n),
    "variance break": lambda g, n: g.normal(size=n) * np.where(np.arange(n) < n / 2, 2, 1),
    "slowing trend": lambda g, n: g.normal(size=n) + np.linspace(1, -1, n),
    "four noises": lambda g, n: g.normal(size=(n, 4)),
    "AR(1), 0.3": lambda g, n: lfilter([1], [1, -0.3], g.normal(size=n)),
    "AR(1), 0.7": lambda g, n: lfilter([1], [1, -0.7], g.normal(size=n)),
}


def read(folder, name):
    return pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=True)


def growth(levels):
    return 100 * np.log(levels).diff()


def scored(probability, nber):
    return score(probability, on_index(nber, probability.index))


def united_states(folder, nber):
    """Scores of our probabilities and of published ones, with 2020 left in."""
    chauvet_piger = read(folder, "RECPROUSM156N").iloc[:, 0] / 100
    hamilton = read(folder, "JHGDPBRINDX").iloc[:, 0] / 100
    four = rt.date_cycles(growth(read(folder, "coincident"))).probability
    gdp = rt.date_cycles(growth(read(folder, "GDPC1"))).probability
    vintages = pd.read_csv(folder / "coincident_vintages.csv.gz", index_col=1, parse_dates=True)
    latest = [
        rt.date_cycles(growth(levels.drop(columns="vintage"))).probability.iloc[-1:]
        for _, levels in vintages.groupby("vintage")
    ]
    rows = {
        "Four series, Chauvet and Piger's dates": four[chauvet_piger.index],
        "Chauvet and Piger": chauvet_piger,
        "Four series, all dates": four,
        "Four series, latest month of each vintage": pd.concat(latest),
        "GDP, all dates": gdp,
        "GDP, Hamilton's dates": gdp[hamilton.index],
        "Hamilton's index, which uses one more quarter only": hamilton,
    }
    return pd.DataFrame({name: scored(row, nber) for name, row in rows.items()}).T


def abroad(folder, figures):
    for country, files in ABROAD.items():
        both = pd.concat([growth(read(folder, name)) for name in files], axis=1, sort=True)
        for what, data in {"GDP": both.iloc[:, 0], "GDP and production": both}.items():
            cycles = rt.date_cycles(data)
            print(f"\n{country}, {what}. {cycles.conclusion}", *cycles.cautions)
            if figures:
                cycles.plot().savefig(figures / f"{country} {what}.png")


def one_at_a_time(folder, nber):
    """Each FRED-QD series whose correlation with the NBER's indicator is beyond 0.4 either way."""
    rows = {}
    for name, series in read(folder, "fred_qd_stationary").items():
        cycles = rt.date_cycles(series)
        own = -cycles.activity if cycles.turned else cycles.activity
        correlation = own.corr(on_index(nber, own.index))
        if abs(correlation) > 0.4:
            rows[name] = {
                "signed rightly": bool(cycles.turned) == (correlation > 0),
                "warned": bool(cycles.cautions),
                "brier": scored(cycles.probability, nber)["brier"],
            }
    return pd.DataFrame(rows).T.astype(float).describe().loc[["count", "mean", "min", "max"]]


def placebos(replications, nobs=200):
    """The percentage of quarterly samples that get each warning."""
    rows = {}
    for name, draw in PLACEBOS.items():
        samples = (0.5 + draw(np.random.default_rng(seed), nobs) for seed in range(replications))
        found = [rt.date_cycles(y, periods_per_year=4).cautions for y in samples]
        kinds = pd.Series([kind_of(cautions[0]) if cautions else "none" for cautions in found])
        rows[name] = 100 * kinds.value_counts(normalize=True)
    return pd.DataFrame(rows).T.fillna(0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared/data")
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--figures", type=Path)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.data.is_dir():
        nber = read(options.data, "USREC")
        print(united_states(options.data, nber).round(4).to_string())
        abroad(options.data, options.figures)
        print("\nFRED-QD\n", one_at_a_time(options.data, nber).round(3))
    print("\nWarnings on series with no recessions, %\n", placebos(options.replications).round(1))


if __name__ == "__main__":
    main()
