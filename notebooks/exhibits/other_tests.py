"""For the paper on MSTest: Hansen's statistic as its authors computed it, and Table 5's figure."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from exhibits.answers import LEVEL
from regimetest.regimes.hansen.draws import fit_null, search
from regimetest.regimes.hansen.grid import build_grid
from regimetest.report import style

FLOOR = 0.1  # of a standard deviation: `hansen_test`'s default


def hansen_statistic(
    y: Any, lags: int, switching: Any, *, lost: int, n_jobs: int = 1, **grids: Any
) -> float:
    """Hansen's statistic when the null's variance has the divisor ``n - lost``.

    With ``lost=0`` the null is at its maximum likelihood, and this is `hansen_test`'s statistic.
    """
    values = np.asarray(y, float)[:, None]
    null, columns = fit_null(values, np.empty((len(values), 0)), lags, ())
    n = len(null.errors)
    factor = np.sqrt(n / (n - lost))
    null = replace(null, errors=null.errors / factor, sd=null.sd * factor)
    parts = (switching,) if isinstance(switching, str) else tuple(switching)
    grids = dict.fromkeys(["mean_grid", "sd_grid", "ar_grid", "stay_grid"]) | grids
    grid = build_grid(parts, (), null.sd, independent=False, **grids)
    surface = search(null, columns, grid, FLOOR / factor, np.empty((0, n)), n_jobs, False)[0]
    return float(surface.max())


def plot_decisions(samples: Mapping[str, pd.DataFrame]) -> Any:
    """A grid of p-values, dark where a test rejects, with a pair of columns for each sample.

    Each table is indexed by what switches and by test. It has `ours`, `lower_bound` and, with the
    paper's data, `paper`.
    """
    import matplotlib.pyplot as plt

    index = next(iter(samples.values())).index
    panels = {name: index[index.get_level_values(0) == name] for name in index.unique(0)}
    heights = [len(rows) for rows in panels.values()]
    figure, axes = plt.subplots(
        len(panels), len(samples), sharey="row", height_ratios=heights, figsize=(style.WIDTH, 5.2)
    )
    for row, (name, tests) in zip(axes, panels.items(), strict=True):
        for ax, table in zip(row, samples.values(), strict=True):
            _draw_cells(ax, table.loc[tests])
        row[0].set_yticks(range(len(tests)), tests.get_level_values(1))
        row[0].set_ylabel(f"Switching {name}", fontweight="bold")
    for ax, (title, table) in zip(axes[0], samples.items(), strict=True):
        names = table.columns.drop("lower_bound")
        ax.set_title(title, loc="center")
        ax.set_xticks(range(len(names)), names)
        ax.xaxis.tick_top()
    looks = {
        "rejects one regime at 5%": {"facecolor": style.COLORS[0]},
        "does not reject": {"facecolor": "0.92"},
        "the decisions differ": {"fill": False, "edgecolor": style.COLORS[1], "linewidth": 2},
    }
    handles = [plt.Rectangle((0, 0), 1, 1, **look) for look in looks.values()]
    figure.legend(handles, list(looks), loc="outside lower center", ncols=len(looks))
    return figure


def _draw_cells(ax: Any, table: pd.DataFrame) -> None:
    from matplotlib.patches import Rectangle

    pvalues = table.drop(columns="lower_bound")
    rejects = pvalues.to_numpy() <= LEVEL
    for (i, j), p in np.ndenumerate(pvalues.to_numpy()):
        fill, ink = (style.COLORS[0], "white") if rejects[i, j] else ("0.92", "black")
        ax.add_patch(Rectangle((j - 0.5, i - 0.5), 1, 1, facecolor=fill, edgecolor="white"))
        bound = "≥ " if j == 0 and table["lower_bound"].iloc[i] else ""
        text = "< 0.01" if p < 0.01 else f"{bound}{p:.2f}"
        ax.text(j, i, text, color=ink, ha="center", va="center")
    for i in np.flatnonzero(rejects[:, 0] != rejects[:, -1]):
        look = {"fill": False, "edgecolor": style.COLORS[1], "linewidth": 2, "clip_on": False}
        ax.add_patch(Rectangle((-0.5, i - 0.5), 2, 1, **look))
    ax.set(xlim=(-0.5, pvalues.shape[1] - 0.5), ylim=(len(table) - 0.5, -0.5), xticks=[])
    ax.tick_params(length=0)
    ax.grid(False)
    ax.spines[:].set_visible(False)
