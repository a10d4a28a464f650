"""The LMC test with a search like the authors': ten random starts, plain EM, and no floor.

The starts follow the rule of their package, MSTest. Without a floor, a start whose covariance
collapses has no maximum, so another takes its place. The EM steps are ours: this shows what a short
search does, and does not rerun their program.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import regimetest as rt
from exhibits.answers import LEVEL
from exhibits.applications import Cell, hypotheses
from regimetest.base.inputs import Array
from regimetest.base.montecarlo import Streams, mc_pvalue
from regimetest.base.parallel import thread_map
from regimetest.models.linear.batch import Batch
from regimetest.models.linear.layout import layout_of
from regimetest.models.multistart import Stage
from regimetest.pipeline.chapter import Chapter

STARTS, TRIES = 10, 16
FLOOR = 1e-6
EM = Stage("em", 500, 1, 1e-6)
MODEL = rt.SwitchingAR(1, variance_floor=FLOOR)


def random_start(model: Any, linear: Any, regimes: int, rng: np.random.Generator) -> Any:
    """Means scattered by three deviations about the one-regime fit's, and wide covariances."""
    covariance = np.atleast_2d(linear.variance[0])
    q, deviations = len(covariance), np.sqrt(np.diag(covariance))
    scatter = 3 * deviations * rng.standard_normal((regimes, q))
    factors = rng.uniform(0.1, 2, (regimes, q, q))
    if q > 1:
        roots = covariance * (np.tril(factors) + np.tril(factors, -1).swapaxes(1, 2))
        variance = roots @ roots + q * np.eye(q)
    elif "variance" in model.switching:
        scatter, variance = scatter.ravel(), deviations * factors.ravel()
    else:
        scatter, variance = scatter.ravel(), linear.variance.repeat(regimes)
    moves = rng.random((regimes, regimes))
    chain = moves / moves.sum(axis=1, keepdims=True)
    return replace(linear, mean=linear.mean + scatter, variance=variance, transition=chain)


def short_fits(
    y: Array, sizes: tuple[int, ...], rng: np.random.Generator, model: Any = MODEL, exog: Any = None
) -> list[tuple[Any, Any]]:
    """The best log-likelihood of y (T, q) and its parameters, for each number of regimes."""
    family = model.family
    x = np.empty((1, len(y), 0)) if exog is None else np.asarray(exog, float)[None]
    batch = Batch(family.structure(y.shape[1], x.shape[2]), y[None], x)
    linear = family.search(y[None], x, 1).params(0, 1)
    tries = TRIES if "variance" in model.switching else STARTS  # one variance cannot collapse
    fits = []
    for regimes in sizes:
        layout = layout_of(batch.structure, regimes)
        starts = [family.dynamics(random_start(model, linear, regimes, rng)) for _ in range(tries)]
        ends = batch.climb(layout, layout.pack(batch.to_blocks(starts))[None], EM)
        roots = layout.unpack(ends.points[0]).root
        collapsed = np.linalg.eigvalsh(roots @ roots.swapaxes(2, 3)).min(axis=(1, 2)) < FLOOR
        kept = np.argsort(collapsed, kind="stable")[: np.clip((~collapsed).sum(), 1, STARTS)]
        best = kept[ends.values[0, kept].argmax()]
        params = family.from_dynamics(batch.to_dynamics(0, regimes, ends.points[0, best]))
        fits.append((ends.values[0, best] + batch.jacobian[0], params))
    return fits


def short_tests(
    y: Any,
    n_sim: int,
    repeats: int,
    n_jobs: int = 1,
    *,
    model: Any = MODEL,
    sizes: tuple[int, ...] = (2, 3, 4),
    exog: Any = None,
) -> dict[str, Any]:
    """The first of `sizes` against each other: `statistics` (repeats, tests), and their `pvalues`.

    The observed statistics depend on the random starts, so they are found `repeats` times. All are
    set against the same `n_sim` draws, made at the first repeat's null fit.
    """
    model, observed, simulated = replace(model, variance_floor=FLOOR), Streams(0), Streams(1)
    y = np.asarray(y, float).reshape(len(y), -1)
    null = short_fits(y, sizes[:1], observed[0], model, exog)[0][1]

    def ratios(series: Array, rng: np.random.Generator) -> Array:
        smaller, *larger = (value for value, _ in short_fits(series, sizes, rng, model, exog))
        return 2 * (np.array(larger) - smaller)

    def draw(number: int) -> Array:
        rng = simulated[number]
        return ratios(np.reshape(model.simulate(null, len(y), exog, rng=rng).y, y.shape), rng)

    statistics = np.array(thread_map(lambda i: ratios(y, observed[i]), range(repeats), n_jobs))
    draws = np.array(thread_map(draw, range(n_sim), n_jobs))
    pvalues = np.array([mc_pvalue(row, draws) for row in statistics])
    return {"statistics": statistics, "pvalues": pvalues, "draws": draws}


def rerun(
    ch: Chapter, cells: Sequence[Cell], rows: pd.DataFrame, n_sim: int, repeats: int
) -> pd.DataFrame:
    """Tests of one series by the short search, beside their `rows` from `with_published`."""
    cheapest, found = min(cells, key=lambda cell: cell.work), []
    for number, (cell, theirs) in enumerate(zip(cells, rows["LMC-LRT"], strict=True)):
        test = {"model": cell.model, "sizes": (cell.null, cell.alternative), "exog": cell.exog}
        recheck = cell is cheapest and partial(_first_run, cell.y, test)
        test = test | {"n_jobs": ch.n_jobs, "recheck": recheck}
        kept = ch.cached(f"short_{number}", short_tests, cell.y, n_sim, repeats, **test)
        share = np.mean((kept["pvalues"] <= LEVEL) == (theirs <= LEVEL))
        found.append((np.median(kept["statistics"]), np.median(kept["pvalues"]), share))
    ratios, pvalues, shares = np.transpose(found)
    columns = {
        ("paper", "p"): rows["LMC-LRT"],
        ("our search", "LR"): rows.statistic,
        ("our search", "p"): rows.pvalue,
        ("ten EM starts", "LR"): ratios,
        ("ten EM starts", "p"): pvalues,
        ("ten EM starts", "runs as paper (%)"): 100 * shares,
        ("ten EM starts", "explained"): np.where(shares >= 0.5, "yes", "no"),
    }
    table = pd.DataFrame(columns).rename_axis(["switching", "series"])
    return table.set_index(hypotheses(rows), append=True)


def _first_run(y: Any, test: dict[str, Any], kept: dict[str, Any]) -> tuple[Any, Any]:
    fresh = short_tests(y, 1, 1, **test)
    return tuple([found[key][0] for key in ("statistics", "draws")] for found in (fresh, kept))
