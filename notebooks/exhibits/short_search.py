"""The LMC test with a search like the authors': ten random starts, plain EM, and no floor.

The starts follow the rule of their package, MSTest. Without a floor, a start whose covariance
collapses has no maximum, so another takes its place. The EM steps are ours: this shows what a short
search does, and does not rerun their program.
"""

from dataclasses import replace
from typing import Any

import numpy as np

import regimetest as rt
from regimetest.base.inputs import Array
from regimetest.base.montecarlo import Streams, mc_pvalue
from regimetest.base.parallel import thread_map
from regimetest.models.linear.batch import Batch
from regimetest.models.linear.layout import layout_of
from regimetest.models.multistart import Stage

STARTS, TRIES = 10, 16
FLOOR = 1e-6
EM = Stage("em", 500, 1, 1e-6)
MODEL = rt.SwitchingAR(1, variance_floor=FLOOR)


def random_start(linear: Any, regimes: int, rng: np.random.Generator) -> Any:
    """Means scattered by three deviations about the one-regime fit's, and wide covariances."""
    q = len(linear.variance[0])
    scatter = 3 * np.sqrt(np.diag(linear.variance[0])) * rng.standard_normal((regimes, q))
    factors = rng.uniform(0.1, 2, (regimes, q, q))
    roots = linear.variance[0] * (np.tril(factors) + np.tril(factors, -1).swapaxes(1, 2))
    moves = rng.random((regimes, regimes))
    return replace(
        linear,
        mean=linear.mean + scatter,
        variance=roots @ roots + q * np.eye(q),
        transition=moves / moves.sum(axis=1, keepdims=True),
    )


def short_fits(y: Array, sizes: tuple[int, ...], rng: np.random.Generator) -> list[tuple[Any, Any]]:
    """The best log-likelihood of y (T, 2) and its parameters, for each number of regimes."""
    family = MODEL.family
    batch = Batch(family.structure(y.shape[1], 0), y[None], np.empty((1, len(y), 0)))
    linear = family.search(y[None], np.empty((1, len(y), 0)), 1).params(0, 1)
    fits = []
    for regimes in sizes:
        layout = layout_of(batch.structure, regimes)
        starts = [family.dynamics(random_start(linear, regimes, rng)) for _ in range(TRIES)]
        ends = batch.climb(layout, layout.pack(batch.to_blocks(starts))[None], EM)
        roots = layout.unpack(ends.points[0]).root
        collapsed = np.linalg.eigvalsh(roots @ roots.swapaxes(2, 3)).min(axis=(1, 2)) < FLOOR
        kept = np.argsort(collapsed, kind="stable")[: np.clip((~collapsed).sum(), 1, STARTS)]
        best = kept[ends.values[0, kept].argmax()]
        params = family.from_dynamics(batch.to_dynamics(0, regimes, ends.points[0, best]))
        fits.append((ends.values[0, best] + batch.jacobian[0], params))
    return fits


def short_tests(y: Array, n_sim: int, repeats: int, n_jobs: int = 1) -> dict[str, Any]:
    """Of 2 against 3 and 2 against 4 regimes: `statistics` (repeats, 2), and their `pvalues`.

    The observed statistics depend on the random starts, so they are found `repeats` times. All are
    set against the same `n_sim` draws, made at the first repeat's null fit.
    """
    observed, simulated = Streams(0), Streams(1)
    null = short_fits(y, (2,), observed[0])[0][1]

    def ratios(series: Array, rng: np.random.Generator) -> Array:
        two, *larger = (value for value, _ in short_fits(series, (2, 3, 4), rng))
        return 2 * (np.array(larger) - two)

    def draw(number: int) -> Array:
        rng = simulated[number]
        return ratios(MODEL.simulate(null, len(y), rng=rng).y, rng)

    statistics = np.array([ratios(y, observed[number]) for number in range(repeats)])
    draws = np.array(thread_map(draw, range(n_sim), n_jobs))
    pvalues = np.array([mc_pvalue(row, draws) for row in statistics])
    return {"statistics": statistics, "pvalues": pvalues, "draws": draws}
