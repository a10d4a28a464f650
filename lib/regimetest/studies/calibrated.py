"""The designs that the paper leaves unstated, with their unknowns as arguments.

`benchmarks/calibrate_designs.py` tries each of `CANDIDATES`, and `CHOSEN` holds those whose LMC-LRT
power is nearest the published at T = 100. No other column has a say.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from regimetest.base.inputs import Array
from regimetest.studies.design import Design

CANDIDATES: dict[int, dict[str, tuple[Any, ...]]] = {
    4: {"switch_at": (0.1, 0.15, 0.2, 0.25, 0.3)},
    6: {"third_mean": (-2, 4), "third_deviation": (0.5, 3, 4)},
    8: {"shift": (1.25, 1.5, 2), "deviation": (1.8, 2)},
    9: {"shift": (2, 3, 4), "deviation": (1.5, 2), "four_regimes": ("spells", "lag")},
}
CHOSEN: dict[int, dict[str, Any]] = {
    4: {"switch_at": 0.2},
    6: {"third_mean": 4, "third_deviation": 0.5},
    8: {"shift": 1.5, "deviation": 2},
    9: {"shift": 3, "deviation": 2, "four_regimes": "spells"},
}

OWN_REGIMES = np.array([[0, 0], [1, 1], [0, 1], [1, 0]])  # each series', in each joint regime
CORRELATION = np.array([[1.0, 0.3], [0.3, 1.0]])


def redesign(table: int, design: Design, **unknowns: Any) -> Design:
    """An assumed design of Table 4, 6, 8 or 9, with other values of that table's unknowns."""
    return _TABLES[table](design, **unknowns)


def switch_after(share: float, rng: np.random.Generator, nobs: int) -> Array:
    """The first regime for ``share * nobs`` dates, then the second."""
    return (np.arange(nobs) >= round(share * nobs)).astype(np.int64)


def lagging(share: float, rng: np.random.Generator, nobs: int) -> Array:
    """Joint regimes of two series on one chain, the second ``share * nobs`` dates behind."""
    lag = round(share * nobs)
    common = (rng.integers(2) + np.cumsum(rng.random(nobs + lag) > 0.9)) % 2
    first, second = common[lag:], common[:nobs]
    return np.where(first == second, first, 2 + first)


def _table_4(design: Design, switch_at: float) -> Design:
    return replace(design, regimes=partial(switch_after, switch_at))


def _table_6(design: Design, third_mean: float, third_deviation: float) -> Design:
    model: Any = design.model
    params: Any = design.params
    mean = np.array([0, 2, third_mean]) * ("mean" in model.switching)
    variance = np.array([1.0, 2, third_deviation]) ** (2 * ("variance" in model.switching))
    return replace(design, params=replace(params, mean=mean, variance=variance))


def _table_8(design: Design, shift: float, deviation: float) -> Design:
    model: Any = design.model
    params: Any = design.params
    own = OWN_REGIMES[: params.regimes]
    mean = shift * own * ("mean" in model.switching)
    spread = float(deviation) ** (own * ("variance" in model.switching))
    variance = spread[:, :, None] * CORRELATION * spread[:, None, :]
    return replace(design, params=replace(params, mean=mean, variance=variance))


def _table_9(design: Design, shift: float, deviation: float, four_regimes: str) -> Design:
    if four_regimes == "lag" and design.params.regimes == 4:
        spells: Any = design.regimes
        design = replace(design, regimes=partial(lagging, spells.args[0]))
    return _table_8(design, shift, deviation)


_TABLES: dict[int, Any] = {4: _table_4, 6: _table_6, 8: _table_8, 9: _table_9}
