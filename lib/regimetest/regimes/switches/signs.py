"""Permute the signs of shocks among those of like size, which keeps their volatility and skew."""

import numpy as np
from numpy.typing import NDArray

from regimetest.base.inputs import Array

ALIKE = 10  # shocks in a class of like size
SHORTEST, WORTH = 15, 3.0  # of a step in the scale: its dates, and the log-likelihood it must earn


def permute_signs(shocks: Array, scale: Array, rng: np.random.Generator) -> Array:
    """Each row of `shocks` (B, n), with sizes measured against `scale` (n,)."""
    ranks = np.argsort(np.abs(shocks) / scale, axis=1).argsort(axis=1)
    return np.abs(shocks) * permute_within(np.sign(shocks), _classes(len(scale))[ranks], rng)


def permute_within(values: Array, groups: NDArray[np.intp], rng: np.random.Generator) -> Array:
    """Each row of `values` (B, n), permuted among the dates of each of its `groups`."""
    places = np.argsort(groups, axis=1, kind="stable")
    donors = np.argsort(groups + rng.random(values.shape), axis=1)
    permuted = np.empty_like(values)
    np.put_along_axis(permuted, places, np.take_along_axis(values, donors, axis=1), axis=1)
    return permuted


def sharpest_scale(shocks: Array, fitted: Array) -> Array:
    """Of a few measures of each date's scale, that by which a shock's size best tells its sign.

    A noisy scale would blur a skew in the draws alone, and the skew would then pass for a regime.
    """
    n, weights = len(shocks), 0.9 ** np.abs(np.arange(-40, 41))
    weights[40] = 0
    near, total = (np.convolve(v, weights)[40:-40] for v in (np.abs(shocks), np.ones(n)))
    local, classes = near / total + 1e-9, _classes(n)

    def sharpness(scale: Array) -> float:
        positive = shocks[np.argsort(np.abs(shocks) / scale)] > 0
        return float(np.square(np.bincount(classes, positive) / np.bincount(classes) - 0.5).sum())

    return max([np.ones(n), np.sqrt(local), local, fitted, stepped_scale(shocks)], key=sharpness)


def stepped_scale(shocks: Array) -> Array:
    """A scale that moves in steps. It is read from the short tail, which has the less noise."""
    sizes, short = np.abs(shocks), np.sign(shocks) == np.sign(np.median(shocks))
    step = np.searchsorted(_breaks(sizes + 1e-9), np.arange(len(shocks)), side="right")
    means = np.bincount(step, sizes * short) / np.maximum(np.bincount(step, short), 1)
    return means[step] + 1e-9


def _breaks(sizes: Array) -> list[int]:
    """Where the mean size changes, by binary segmentation of an exponential likelihood."""
    n, sums = len(sizes), sizes.cumsum()
    cuts = np.arange(SHORTEST, n - SHORTEST + 1)
    if not cuts.size:
        return []
    before, after = sums[cuts - 1] / cuts, sizes[::-1].cumsum()[n - cuts - 1] / (n - cuts)
    gains = n * np.log(sums[-1] / n) - cuts * np.log(before) - (n - cuts) * np.log(after)
    if gains.max() < WORTH:
        return []
    cut = int(cuts[gains.argmax()])
    return [*_breaks(sizes[:cut]), cut, *(cut + later for later in _breaks(sizes[cut:]))]


def _classes(n: int) -> NDArray[np.intp]:
    """The class of each of n shocks, in order of size."""
    return np.arange(n) * (n // ALIKE) // n
