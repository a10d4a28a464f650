"""The vector path's interface for the models' options, over a path that has only the plain ones."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from regimetest.models.linear import batch as plain
from regimetest.models.linear import search
from regimetest.models.linear.layout import layout_of
from regimetest.models.multistart import Peaks, Stage, race

DF_RANGE, SLOPE_BOUND = (2.1, 200.0), 10.0


class Structure(NamedTuple):
    q: int
    lags: int
    switches: tuple[bool, ...]
    offsets: bool
    variance: bool
    floor: float
    least: float
    student: bool = False
    penalty: float = 0.0
    moves: Any = "free"
    drivers: int = 0


class Dynamics(NamedTuple):
    level: Any
    intercept: Any
    ar: Any
    exog_coef: Any
    variance: Any
    transition: Any
    df: float = np.inf
    slopes: Any = None
    centre: Any = None


class Batch(plain.Batch):
    def __init__(self, structure: Any, y: Any, exog: Any, drivers: Any = None) -> None:
        self.plain = structure[7:] == (False, 0.0, "free", 0) and not np.isnan(y).any(1).all()
        super().__init__(structure, np.nan_to_num(y) if not self.plain else y, np.nan_to_num(exog))

    def penalty(self, d: Any) -> float:
        return 0.0

    def floor_ratio(self, d: Any) -> Any:
        return np.linalg.eigvalsh(self.inverse[0] @ d.variance @ self.inverse[0].T)[:, 0]

    def points(self, many: Any, margin: float = 0.0) -> Any:
        stacked = plain.Dynamics(*map(np.array, zip(*(d[:6] for d in many), strict=True)))
        layout = layout_of(self.structure, len(many[0].level))
        return layout, layout.pack(self.to_blocks(stacked, margin))[None]

    def logliks(self, many: Any) -> Any:
        return self.climb(*self.points(many), Stage("em", 1, 1)).values[0] + self.jacobian

    def to_dynamics(self, b: int, regimes: int, point: Any) -> Any:  # type: ignore[override]
        return Dynamics(*super().to_dynamics(b, layout_of(self.structure, regimes).unpack(point)))


def fixed_ladder(batch: Any, regimes: int, n_starts: Any, rough: bool = False) -> Any:
    if not batch.plain:
        raise NotImplementedError("The vector path does not have these options yet.")
    return search.fixed_ladder(batch, regimes, 6 if rough else n_starts)


def estimate(batch: Any, regimes: int, method: str, given: Any, n_starts: Any, rng: Any) -> Any:
    found = [fixed_ladder(batch, 1, None)[0]][: regimes == 1]
    if regimes > 1 and n_starts != 0:
        found.append(search.thorough_search(batch, regimes, method, n_starts, rng))
    for margin in (0.0, plain.MARGIN) if regimes > 1 and given else ():
        layout, points = batch.points(given, margin)
        stages = search.plan(method, 8 * len(given))[-1 if margin == 0 else 0 :]
        found.append(race(partial(batch.climb, layout), points, stages))
    peaks = found[0]
    for more in found[1:]:
        peaks = peaks.join(more)
    new = np.diff(peaks.values[0].clip(-1e300), prepend=np.inf) < -0.01
    return Peaks._make(a[:, new] for a in peaks)
