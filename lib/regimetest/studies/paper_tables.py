"""The paper's tables rebuilt."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from regimetest.studies.paper import Cell, paper_cells
from regimetest.studies.rates import rejection_rates
from regimetest.studies.runner import Runner

LEVEL = 0.05


def find_cells(
    which: int | Iterable[str], calibrated: bool = False, scripts: bool = False
) -> list[Cell]:
    """A whole table, by its number, or cells by their names."""
    if isinstance(which, int):
        return list(paper_cells(which, calibrated, scripts))
    kinds = (False, False), (True, False), (False, True)
    tables = (paper_cells(table, *kind) for table in range(1, 10) for kind in kinds)
    every = {cell.name: cell for cells in tables for cell in cells}
    if unknown := [name for name in which if name not in every]:
        raise ValueError(f"No cell is named {unknown[0]!r}. Names are like {next(iter(every))!r}.")
    return [every[name] for name in which]


def rebuild(
    which: int | Iterable[str],
    *,
    tests: Iterable[str] | None = None,
    calibrated: bool = False,
    scripts: bool = False,
    checkpoints: Any = None,
    scheduler: str | None = None,
    n_jobs: int = -1,
    **settings: Any,
) -> pd.DataFrame:
    """Rejection rates for one of Tables 1 to 9, or for some cells of them.

    Parameters
    ----------
    which : int or list of str
        A table's number, or names of cells as `paper_cells` gives them.
    tests : list of str, optional
        By default, every row that the paper has for the cell.
    calibrated, scripts : bool
        With a table's number, as for `paper_cells`.
    checkpoints, scheduler, n_jobs
        As for `Runner`.
    **settings
        As for `rejection_rates`. At warp speed, cells share searches as `Cell.null_law` says;
        ``share_searches=None`` gives each its own.

    Returns
    -------
    DataFrame
        A row for each cell and test, with its place in the table.

    Examples
    --------
    >>> cell = "Table 2; power; mean+variance; p=(0.9, 0.9), phi=0.1; T=500"
    >>> rebuild([cell], tests=["LMC-LRT"], replications=5, n_sim=19)["rate"].tolist()
    [100.0]
    """
    cells, rows = find_cells(which, calibrated, scripts), []
    runner = Runner(checkpoints=checkpoints, scheduler=scheduler, n_jobs=n_jobs)
    for own in dict.fromkeys(cell.tests for cell in cells):
        alike = [cell for cell in cells if cell.tests == own]
        chosen = own if tests is None else tuple(tests)
        designs = {cell.name: cell.design for cell in alike}
        options = {"share_searches": {cell.name: cell.null_law for cell in alike}, **settings}
        rates = rejection_rates(designs, chosen, level=LEVEL, runner=runner, **options)
        found = rates.to_dict("index")
        rows += [{**place(c), "test": t, **found[c.name, t]} for c in alike for t in chosen]
    return pd.DataFrame(rows)


def place(cell: Cell) -> dict[str, Any]:
    """The columns that locate a cell in its table."""
    return {
        "table": cell.table,
        "part": cell.part,
        "panel": cell.panel,
        "group": cell.group,
        "T": cell.design.nobs,
        "kind": cell.design.kind,
        "assumed": cell.assumed,
        "calibrated": cell.calibrated,
    }
