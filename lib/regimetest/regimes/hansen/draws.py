"""Hansen's statistic over a grid, and two sources of draws to compare it with."""

import numpy as np

from regimetest.base.inputs import Array, Sample, lagged
from regimetest.base.montecarlo import Streams
from regimetest.base.parallel import blocks, check_interrupt, thread_map
from regimetest.base.progress import progress_bar
from regimetest.regimes.hansen.grid import Grid
from regimetest.regimes.hansen.profile import profile
from regimetest.regimes.whitening import Whitened, whiten

MAX_NORMALS = 250_000_000  # 2 GB
BLOCK_CELLS = 2**20  # grid points times dates that one block may hold


def fit_null(y: Array, exog: Array, lags: int, chosen: tuple[int, ...]) -> tuple[Whitened, Array]:
    """The linear fit of `y` (T, 1), and the columns that may switch: 1 and the centred lags."""
    past = lagged(y, lags)
    null = whiten(y[lags:, 0], np.hstack([past, exog[lags:]]))
    centred = (past[:, [lag - 1 for lag in chosen]] - y.mean()) / null.sd
    return null, np.ascontiguousarray(np.column_stack([np.ones(len(past)), centred]))


def bound_normals(nobs: int, widest: int, n_sim: int, streams: Streams) -> Array:
    """The normals behind `n_sim` draws of the bound at bandwidths 0 to `widest`."""
    if nobs * n_sim > MAX_NORMALS:
        raise ValueError(
            f"{n_sim:,} draws of {nobs:,} observations do not fit in memory: the limit on their "
            f"product is {MAX_NORMALS:,} (2 GB). Lower n_sim."
        )
    normals = np.empty((n_sim, nobs + widest))
    for i, row in enumerate(normals):
        streams[i].standard_normal(out=row)
    return normals


def search(
    null: Whitened,
    columns: Array,
    grid: Grid,
    floor: float,
    normals: Array,
    n_jobs: int,
    progress: bool | None,
) -> tuple[Array, Array, int]:
    """The standardised ratio at each point, the bound's draws, and how many fits did not converge.

    The draws have a row for each row of `normals`, which may have none, and a column a bandwidth.
    """
    nobs = len(columns)

    def visit(numbers: range) -> tuple[Array, Array, int]:
        check_interrupt()
        fits = profile(null, columns, *grid.points(numbers), floor)
        deviations = fits.ratios - fits.ratios.mean(axis=1, keepdims=True)
        # A regime that is never visited leaves a constant ratio, and only rounding to scale.
        norm = np.maximum(np.linalg.norm(deviations, axis=1), 1e-10)
        draws = bound(deviations / norm[:, None], normals)
        return fits.ratios.sum(axis=1) / norm, draws, int(np.sum(fits.converged == 0))

    pieces = blocks(len(grid), int(np.clip(BLOCK_CELLS // nobs, 8, 512)))
    surface, unfinished = [], 0
    largest = np.full((len(normals), normals.shape[1] - nobs + 1), -np.inf)
    with progress_bar(len(grid), "Hansen", progress, unit="point") as bar:
        for batch in blocks(len(pieces), 64):  # in batches, so that the draws never pile up
            todo = pieces[batch.start : batch.stop]
            for ratios, draws, count in thread_map(
                visit, todo, n_jobs, lambda piece: bar.update(len(piece))
            ):
                surface.append(ratios)
                largest, unfinished = np.maximum(largest, draws), unfinished + count
    return np.concatenate(surface), largest, unfinished


def bound(unit: Array, normals: Array) -> Array:
    """For each draw and bandwidth M, the largest ``sum(unit[t] * u[t + k], k <= M) / sqrt(1 + M)``.

    Moving sums of M + 1 normals have the Bartlett kernel as their autocorrelation.
    """
    nobs = unit.shape[1]
    largest = np.empty((len(normals), normals.shape[1] - nobs + 1))
    for piece in blocks(len(normals), 256):
        rows = slice(piece.start, piece.stop)
        total = np.zeros((len(piece), len(unit)))
        for width in range(largest.shape[1]):
            total += normals[rows, width : width + nobs] @ unit.T
            largest[rows, width] = total.max(axis=1) / np.sqrt(1 + width)
    return largest


def sample_draws(
    sample: Sample,
    lags: int,
    chosen: tuple[int, ...],
    grid: Grid,
    floor: float,
    n_sim: int,
    streams: Streams,
    n_jobs: int,
    progress: bool | None,
) -> Array:
    """The statistic on samples from the null fit, with the observed first lags and regressors."""
    null = fit_null(sample.y, sample.exog, lags, chosen)[0]
    coef, nobs = null.natural(np.zeros(len(null.coef))), len(null.errors)
    drift, ar = coef[0] + sample.exog[lags:] @ coef[1 + lags :], coef[1 : 1 + lags][::-1]

    def draw(number: int) -> float:
        y = np.r_[sample.y[:lags, 0], drift + null.sd * streams[number].standard_normal(nobs)]
        for t in range(nobs if lags else 0):
            y[t + lags] += ar @ y[t : t + lags]
        try:
            fitted = fit_null(y[:, None], sample.exog, lags, chosen)
        except np.linalg.LinAlgError:  # an explosive null fit; NaN counts against rejection
            return np.nan
        return float(search(*fitted, grid, floor, np.empty((0, nobs)), 1, False)[0].max())

    with progress_bar(n_sim, "Hansen samples", progress) as bar:
        return np.array(thread_map(draw, range(n_sim), n_jobs, lambda _: bar.update(1)))
