"""Choose the unknowns of Tables 4, 6, 8 and 9 on their T = 100 columns. About three core-minutes.

Each candidate in `studies/calibrated.py` is scored by the mean absolute gap between its LMC-LRT
power and the published. Candidates share their random numbers, and the chapters use others. The
chapters report the gap at T = 200 and 500, which is never computed here.

    python benchmarks/calibrate_designs.py [table ...]
"""

import sys
from itertools import product
from pathlib import Path

import pandas as pd

from regimetest.studies import Runner, paper_cells, rejection_rates
from regimetest.studies.calibrated import CANDIDATES, CHOSEN, redesign

PUBLISHED = Path(__file__).parents[1] / "data" / "published" / "simulations.csv"
REPLICATIONS = {4: 250, 6: 200, 8: 200, 9: 100}


def gaps(table):
    published = pd.read_csv(PUBLISHED).set_index(["table", "part", "T", "test", "panel", "group"])
    published = published["published"].sort_index()[table, "power", 100, "LMC-LRT"]
    cells = [c for c in paper_cells(table) if c.part in ("power", "one switch")]
    cells, rates, rows = [c for c in cells if c.design.nobs == 100], {}, []
    options = {"method": "warp", "replications": REPLICATIONS[table], "rng": 1}
    for values in product(*CANDIDATES[table].values()):
        unknowns, gap = dict(zip(CANDIDATES[table], values)), []
        for cell in cells:
            design = redesign(table, cell.design, **unknowns)
            key = cell.name, repr(design)  # a panel need not depend on every unknown
            if key not in rates:
                found = rejection_rates({cell.name: design}, runner=Runner(n_jobs=1), **options)
                rates[key] = found["rate"].iloc[0]
            gap.append(abs(rates[key] - published[cell.panel, cell.group]))
        rows.append({**unknowns, "gap": sum(gap) / len(gap), "worst": max(gap)})
    return pd.DataFrame(rows).sort_values("gap")


if __name__ == "__main__":
    for number in map(int, sys.argv[1:] or CANDIDATES):
        print(f"Table {number}; the chapters use {CHOSEN.get(number)}")
        print(gaps(number).round(2).to_string(index=False), flush=True)
