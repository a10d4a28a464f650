"""Draws from the limiting null distribution of the quasi-likelihood ratio."""

import math
from typing import Any

import numpy as np

from regimetest.base.arguments import check_float
from regimetest.base.inputs import Array
from regimetest.base.montecarlo import Streams
from regimetest.base.parallel import blocks, thread_map
from regimetest.base.progress import progress_bar

MESH = 0.01
WIDEST = 50.0
LEAST_TERMS = 150
MAX_DRAWS = 100_000_000
BLOCK = 1000  # draws that share a random stream
BAND = 128  # grid points that are evaluated together
NEGLIGIBLE = 1e-10


def check_interval(lower: Any, upper: Any, names: tuple[str, str]) -> tuple[float, float]:
    """The ends of an interval of separations."""
    lower, upper = check_float(names[0], lower), check_float(names[1], upper)
    if lower >= upper:
        raise ValueError(f"{names[0]} must be below {names[1]}, but they are {lower} and {upper}.")
    if max(-lower, upper) > WIDEST:
        raise ValueError(
            f"{names[0]} and {names[1]} must lie between -{WIDEST:g} and {WIDEST:g}, not at "
            f"{lower:g} and {upper:g}. They count standard deviations, not the data's units."
        )
    return lower, upper


def separations(lower: float, upper: float) -> Array:
    """Both ends and the multiples of `MESH` between them, without zero."""
    inner = MESH * np.arange(math.floor(lower / MESH + 1e-6) + 1, math.ceil(upper / MESH - 1e-6))
    grid = np.concatenate([[lower], inner, [upper]])
    return grid[grid != 0]


def loadings(eta: Array, terms: int) -> Array:
    """``eta**j / sqrt(j!)`` for j from 3 to ``terms - 1``, each row scaled to unit length.

    The scale is the series' own: its closed form cancels near zero and overflows far from it.
    """
    powers = np.arange(3, terms)
    logs = np.outer(np.log(np.abs(eta)), powers) - [0.5 * math.lgamma(j + 1) for j in powers]
    values = np.exp(logs - logs.max(axis=1, keepdims=True)) * np.sign(eta)[:, None] ** (powers % 2)
    return values / np.linalg.norm(values, axis=1, keepdims=True)


def limit_draws(
    lower: float, upper: float, n_sim: int, streams: Streams, n_jobs: int, progress: bool | None
) -> Array:
    """`n_sim` draws of the limit, a block at a time. A longer run extends a shorter one."""
    if n_sim > MAX_DRAWS:
        raise ValueError(f"n_sim must be at most {MAX_DRAWS:,} (800 MB of draws), not {n_sim:,}.")
    eta = separations(lower, upper)
    terms = max(LEAST_TERMS, math.ceil(2 * max(-lower, upper) ** 2))
    # Only the terms near j = eta**2 reach a given eta, so neighbours share a short band of them.
    bands = []
    for piece in blocks(len(eta), BAND):
        weights = loadings(eta[piece.start : piece.stop], terms)
        used = np.flatnonzero(np.abs(weights).max(axis=0) > NEGLIGIBLE)
        span = slice(used[0], used[-1] + 1)
        bands.append((span, np.where(np.abs(weights) > 1e-100, weights, 0.0)[:, span].copy()))
    needed = max(2, *(span.stop for span, _ in bands))
    draws = np.empty(n_sim)

    def fill(start: int) -> None:
        # A row for each term, so that every interval sees the same normals for the same terms.
        normals = streams[start // BLOCK].standard_normal((needed, BLOCK))
        largest = np.maximum(normals[1], 0.0)
        for span, weights in bands:
            largest = np.maximum(largest, -(weights @ normals[span]).min(axis=0))
        draws[start : start + BLOCK] = largest[: n_sim - start] ** 2

    with progress_bar(n_sim, "QLR limit", progress) as bar:
        starts = range(0, n_sim, BLOCK)
        for batch in blocks(len(starts), 1000):
            todo = starts[batch.start : batch.stop]
            thread_map(fill, todo, n_jobs, lambda start: bar.update(min(BLOCK, n_sim - start)))
    return draws
