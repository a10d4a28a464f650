"""The study of chapter 11: what a model's options do to a test's power."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from regimetest.studies import Runner, pooled, warp
from regimetest.studies.paper_tables import LEVEL, find_cells, place


def compare_options(
    names: Iterable[str],
    options: Mapping[str, Mapping[str, Any]],
    *,
    replications: int,
    n_sim: int = 99,
    rng: int = 0,
    **where: Any,
) -> pd.DataFrame:
    """LMC-LRT's rejection rates on some cells under each set of model options, at warp speed.

    Every set sees the same series and shocks, so `gain`, the change from the first set, has a
    smaller error than the rates themselves. `critical` is the 95% point of the null draws.
    `where` goes to `Runner`.
    """
    cells, runner, rows = find_cells(names), Runner(**where), []
    first: dict[str, Any] = {}
    for label, changes in options.items():
        designs = {
            cell.name: replace(cell.design, model=replace(cell.design.model, **changes))
            for cell in cells
        }
        values = runner.run(
            warp.ratios, designs, replications, rng=rng, block=warp.BLOCK, batched=True
        )
        for cell in cells:
            observed, draws = values[cell.name][:, 0, 0], values[cell.name][:, 0, 1:]
            rates = 100 * pooled.local_rates(observed, draws, n_sim, LEVEL)
            gains = rates - first.setdefault(cell.name, rates)
            numbers = {"rate": rates[0], "se": rates[1:].std()}
            numbers |= {"gain": gains[0], "gain_se": gains[1:].std()}
            numbers["critical"] = np.nanquantile(draws, 1 - LEVEL)
            rows.append({**place(cell), "option": label, **numbers})
    return pd.DataFrame(rows)
