"""What chapters 9 and 10 cost at the `paper` profile, in core-hours. It takes about a minute.

Nobody has run that profile in full, so this times a little of it and scales up. For each shape of
model and sample it times a batch of fits, and for each test it counts the fits of a whole search at
T = 100. MMC-LRT searches only where LMC-LRT rejects. That rate is ours where replication.csv has
the cell, and otherwise the paper's. Each search is charged in full, though one that overturns the
rejection stops early, and one that is far from doing so fits half as many draws.

    python benchmarks/paper_cost.py
"""

import time
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from regimetest.regimes.ratio.experiment import likelihood_ratios
from regimetest.studies import literal, paper_cells, warp

DATA = Path(__file__).parents[1] / "data"
SETTINGS = literal.Settings(level=0.05, n_sim=99, budget=100)
BATCH = 16
OVERHEAD = 1.15  # a search's time over that of its fits alone is 1.05 to 1.2
SHAPES = {}  # a design of each shape


def seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def shape_of(design):
    """The hypotheses, the model and the number of series."""
    shape = design.null, design.alternative, design.model, design.blank.y.shape[1]
    SHAPES.setdefault(shape, design)
    return shape


@cache
def fit_seconds(shape, nobs):
    design = replace(SHAPES[shape], nobs=nobs)
    y = design.draw([np.random.default_rng(seed) for seed in range(BATCH)])
    likelihood_ratios(design.model, y[:1], *shape[:2])  # compiles
    return seconds(likelihood_ratios, design.model, y, *shape[:2]) / BATCH


@cache
def search_fits(null, series):
    """They depend on the search's dimension, and hardly on the alternative or the length."""
    design = next(d for shape, d in SHAPES.items() if (shape[0], shape[3]) == (null, series))
    return warp.search(SETTINGS, design, np.random.default_rng(0))[3]


@cache
def other_seconds(experiment, shape, nobs):
    """Of one replication of the moment or the CHP rows."""
    arguments = SETTINGS, replace(SHAPES[shape], nobs=nobs), np.random.default_rng(0)
    experiment(*arguments)
    return seconds(experiment, *arguments)


def local_rates():
    """LMC-LRT's rate, as a share, by cell name and by place in the paper."""
    ours = pd.read_csv(DATA / "results" / "replication.csv", dtype={"table": str})
    ours = ours[(ours["paper"] == "monte-carlo-lr-tests") & (ours["test"] == "LMC-LRT")]
    theirs = pd.read_csv(DATA / "published" / "simulations.csv").query("test == 'LMC-LRT'")
    theirs = theirs.set_index(["table", "part", "panel", "group", "T"])["published"] / 100
    names = "Table " + ours["table"] + "; " + ours["design"]
    return dict(zip(names, ours["rebuilt"] / 100)) | dict(theirs.items())


def main():
    warnings.simplefilter("ignore")
    rates, hours = local_rates(), []
    for cell in (cell for table in range(1, 10) for cell in paper_cells(table, calibrated=True)):
        design = cell.design
        shape, place = shape_of(design), (design.kind, cell.panel, cell.group, design.nobs)
        rate = rates.get(cell.name, rates[cell.table, *place])
        fit = OVERHEAD * fit_seconds(shape, design.nobs)
        local = fit * (100 * rate + 30 * (1 - rate))  # a test that cannot reject stops early
        others = 2 * local * ("Boot-LRT" in cell.tests) + 2 * local * (cell.table == 4)
        for test, experiment in ("LMC_min", literal.moments), ("supTS", literal.scores):
            others += other_seconds(experiment, shape, design.nobs) if test in cell.tests else 0
        each = local, local + rate * fit * search_fits(shape[0], shape[3]), others
        hours.append([cell.table, *np.multiply(each, (500 if cell.table == 9 else 1000) / 3600)])
    table = pd.DataFrame(hours, columns=["table", "LMC-LRT", "MMC-LRT", "others"])
    table = table.groupby("table").sum()
    table["total"] = table.sum(axis=1)
    table.loc["all"] = table.sum()
    print(table.round(2).to_string())
    for shape in SHAPES:
        milliseconds = [round(1e3 * fit_seconds(shape, nobs), 2) for nobs in (100, 200, 500)]
        print(*shape[:2], shape[2].switching, f"{shape[3]} series, ms a fit:", milliseconds)


if __name__ == "__main__":
    main()
