"""The Monte Carlo p-value, its critical values, and independent random streams."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import ArrayLike, NDArray

LEVELS = (0.10, 0.05, 0.01)
TIE = 1e-9  # statistics this close, relative to their size, differ by rounding alone


def exceedances(statistic: ArrayLike, draws: ArrayLike) -> NDArray[np.intp]:
    """How many draws, along the first axis, count against rejection.

    Ties and failed (NaN) draws count. Against a NaN statistic, every draw does.
    """
    observed = np.asarray(statistic, dtype=float)
    threshold = observed * (1 - TIE * np.sign(observed))
    return np.sum(~(np.asarray(draws, dtype=float) < threshold), axis=0)


def mc_pvalue(statistic: ArrayLike, draws: ArrayLike) -> Any:
    """``(1 + exceedances) / (N + 1)``: a float for draws (N,), an array for draws (N, ...)."""
    pvalue = (1 + exceedances(statistic, draws)) / (len(np.asarray(draws)) + 1)
    return float(pvalue) if np.ndim(pvalue) == 0 else pvalue


def pvalue_error(pvalue: ArrayLike, n_sim: int) -> Any:
    """The standard error of a p-value from `n_sim` draws: how much it varies with the seed."""
    p = np.asarray(pvalue, dtype=float)
    return np.sqrt(p * (1 - p) / (n_sim or np.nan))


def allowed_exceedances(level: float, n_sim: int) -> int:
    """The most draws that may reach the statistic in a test that rejects; -1 if none can reject."""
    return int(np.floor(level * (n_sim + 1) + 1e-9)) - 1


def critical_values(draws: ArrayLike, levels: tuple[float, ...] = LEVELS) -> pd.Series:
    """For each level, the value that a statistic must exceed for its p-value to be at most that.

    It is infinite where there are too few draws, or too many failed ones, ever to reject.
    """
    values = np.asarray(draws, dtype=float)
    descending = np.sort(np.where(np.isnan(values), np.inf, values))[::-1]
    ranks = [allowed_exceedances(level, len(values)) for level in levels]
    return pd.Series(
        [descending[rank] if rank >= 0 else np.inf for rank in ranks],
        index=pd.Index(levels, name="level"),
        name="critical value",
    )


class Streams:
    """Numbered, independent generators: ``streams[i]`` starts afresh each time it is asked for.

    Stream i does not depend on how many others are used, or in which order or thread. `rng` is
    anything that `numpy.random.default_rng` takes; a generator is advanced once.
    """

    def __init__(self, rng: Any) -> None:
        try:
            words = np.random.default_rng(rng).integers(2**32, size=4, dtype=np.uint32)
        except (TypeError, ValueError):
            raise ValueError(
                f"rng must be None, a non-negative whole number or a numpy Generator, not {rng!r}."
            ) from None
        self._entropy = words.tolist()

    def __getitem__(self, number: int) -> np.random.Generator:
        # The same stream as with ``spawn_key=(number,)``, which is slower to read.
        words = np.array([*self._entropy, number], dtype=np.uint32)
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(words)))

    def many(self, numbers: Sequence[int]) -> list[np.random.Generator]:
        """``[self[i] for i in numbers]``, several times as fast; but these cannot `spawn`.

        It does `SeedSequence`'s hashing of the last word for all the numbers at once. numpy
        promises never to change that hash.
        """
        pool = np.random.SeedSequence(np.array(self._entropy, dtype=np.uint32)).pool
        hashed = _hash(np.array(numbers, dtype=np.uint32)[:, None], _MIXING)
        pools = pool * np.uint32(0xCA01F9DD) - hashed * np.uint32(0x4973F715)
        words = _hash(np.tile(pools ^ (pools >> 16), 2), _DRAWING)
        seeds = words.astype("<u4").view("<u8").astype(np.uint64)
        return [np.random.Generator(np.random.PCG64(_Seed(seed))) for seed in seeds]  # type: ignore[arg-type]


# SeedSequence's successive multipliers: for mixing in a fifth word, and for drawing eight.
_MIXING = np.array([0x43B0D7E5 * 0x931E8875**i % 2**32 for i in range(16, 21)], dtype=np.uint32)
_DRAWING = np.array([0x8B51F9DD * 0x58F38DED**i % 2**32 for i in range(9)], dtype=np.uint32)


def _hash(words: NDArray[np.uint32], multipliers: NDArray[np.uint32]) -> NDArray[np.uint32]:
    words = (words ^ multipliers[:-1]) * multipliers[1:]
    return (words ^ (words >> 16)).astype(np.uint32, copy=False)


class _Seed(ISeedSequence):
    def __init__(self, state: NDArray[np.uint64]) -> None:
        self.state = state

    def generate_state(self, n_words: int, dtype: Any = None) -> NDArray[np.uint64]:
        return self.state
