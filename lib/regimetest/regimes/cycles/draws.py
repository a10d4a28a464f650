"""Null series for tests of synchronization: a simulated chain, and the data's own shocks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regimetest.base.inputs import Array
from regimetest.base.montecarlo import Streams
from regimetest.kernels.filter import smooth
from regimetest.models.fit import Fit
from regimetest.models.params import Params
from regimetest.regimes.cycles.index import CLIP, NORMAL_MAD
from regimetest.regimes.ratio.draws import LawDraws, simulated_regressors

COLLAPSE = 6.0  # robust standard deviations


def clipped(y: Array) -> Array:
    """Series (..., T, q) within `CLIP` robust standard deviations of their medians."""
    middle, scale = _middle_and_scale(y)
    return np.asarray(np.clip(y, middle - CLIP * scale, middle + CLIP * scale))


def rebounds(y: Array, year: int) -> NDArray[np.bool_]:
    """The dates of y (T, q) at which a series swings far back, within a `year` of a collapse.

    Even clipped, the rebounds of 2020 and 2021 would make a regime of booms.
    """
    middle, scale = _middle_and_scale(y)
    scores = pd.DataFrame((y - middle) / scale)
    before = scores.shift().rolling(year, min_periods=1)
    up = (scores > CLIP) & (-before.min() > np.maximum(scores, COLLAPSE))
    down = (scores < -CLIP) & (before.max() > np.maximum(-scores, COLLAPSE))
    return (up | down).any(axis=1).to_numpy()


def _middle_and_scale(y: Array) -> tuple[Array, Array]:
    middle = np.nanmedian(y, axis=-2, keepdims=True)
    scale = np.nanmedian(np.abs(y - middle), axis=-2, keepdims=True) / NORMAL_MAD
    return middle, np.where(scale > 0, scale, np.inf)


class OwnShocks:
    """A `shocks` function that reorders a fit's shocks, keeping those of one date together.

    So the draws have the data's correlation, skewness and outliers. Each date's shock is that of a
    regime drawn from its smoothed probabilities. With a `window`, shocks move only within blocks of
    that many dates, and the draws also have the data's slow changes in volatility.
    """

    def __init__(self, fit: Fit, window: int | None) -> None:
        family, sample = fit.model.family, fit.sample
        shocks = family.densities(sample, fit.params).shocks  # (dates, regime sequences, q)
        states = smooth(family.filter(sample, fit.params)[1], fit.regimes)
        weights = states.reshape(*shocks.shape[:2], -1).sum(axis=2)
        self.dates, self.used = len(shocks), np.flatnonzero(family.used(sample))
        self.shocks, self.cumulative = shocks[self.used], weights[self.used].cumsum(axis=1)[:, :-1]
        self.window = window

    def __call__(self, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        n = len(self.used)
        sequences = (self.cumulative < rng.random((n, 1))).sum(axis=1)
        own = self.shocks[np.arange(n), sequences]
        blocks = (np.arange(n) + rng.integers(self.window)) // self.window if self.window else 0
        # The burn-in and the gaps get ordinary shocks, which leave no outlier's echo behind.
        drawn = np.clip(own[rng.integers(n, size=shape[0])], -CLIP, CLIP)
        drawn[shape[0] - self.dates + self.used] = own[np.argsort(blocks + rng.random(n))]
        return drawn


class ChainDraws(LawDraws):
    """Draws from `fit`, with the shocks of `source`, or else its own.

    With a `window` they are `clipped`, as the data then are.
    """

    def __init__(
        self,
        fit: Fit,
        streams: Streams,
        window: int | None,
        shocks: object,
        source: Fit | None = None,
    ) -> None:
        no_regressors = simulated_regressors(fit.sample, False, 1)
        self.window, self.own = window, shocks is None
        super().__init__(fit, streams, shocks or OwnShocks(source or fit, window), no_regressors)

    @property
    def details(self) -> dict[str, str]:
        """How the draws were made, for the result."""
        if not self.own:
            return super().details
        within = f" within blocks of {self.window} dates" if self.window else ""
        return super().details | {"shocks": f"the data's own, permuted{within}"}

    def series(self, params: Params, numbers: Sequence[int]) -> tuple[Array, Array]:
        """These draws (B, T, q) at `params`, and their regressors (1, T, k)."""
        y, exog = super().series(params, numbers)
        return (clipped(y) if self.window else y), exog
