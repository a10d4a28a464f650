"""The designs of Tables 1 to 9 of Rodriguez-Rondon and Dufour's paper, as data.

The paper gives no means or variances outside Table 7. Those of Tables 1 to 3 and of the size in
Table 6 come from Dufour and Luger (2017), which it follows, and those of Tables 4 and 5 from the
authors' scripts. The rest are assumed, and `calibrated` has the nearest designs that we found.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from itertools import product
from typing import Any

import numpy as np

from regimetest.base.inputs import Array
from regimetest.models.linear.ar import ARParams, SwitchingAR
from regimetest.models.markov import Path, draw_paths, ergodic
from regimetest.studies.calibrated import CHOSEN, CORRELATION, OWN_REGIMES, redesign
from regimetest.studies.design import Design

SIZES = (100, 200, 500)
BOTH = "mean+variance"
SWITCHES = ("mean", "variance", BOTH)
ROOTS = (0.1, 0.9)
TWO_CHAINS = ((0.9, 0.9), (0.9, 0.5))  # the staying probabilities
THREE_CHAINS = ((0.9, 0.9, 0.9), (0.9, 0.5, 0.5))
MEANS, DEVIATIONS = np.array([0.0, 2.0, 4.0]), np.array([1.0, 2.0, 3.0])
LEAST_SHARE = 0.1  # the authors' scripts redraw a path until each regime holds this much of it
SPILLOVER = np.array([[0.7, 0.3], [0.3, 0.7]])  # times lambda, the AR matrix of a pair

RATIO_TESTS = ("LMC-LRT", "MMC-LRT")
MOMENT_TESTS = ("LMC_min", "LMC_prod", "MMC_min", "MMC_prod")
CHP_TESTS = ("supTS", "expTS")
EVERY_TEST = RATIO_TESTS + MOMENT_TESTS + CHP_TESTS


@dataclass(frozen=True)
class Cell:
    """A design and its place in a table. A `part` has its own columns: `group` by T."""

    table: int
    part: str
    panel: str
    group: str
    design: Design
    tests: tuple[str, ...] = RATIO_TESTS
    assumed: bool = False
    calibrated: bool = False

    @property
    def name(self) -> str:
        """Unique in the paper. It also seeds the cell."""
        words = f"Table {self.table}", self.part, self.panel, self.group, f"T={self.design.nobs}"
        return "; ".join(words)

    @property
    def null_law(self) -> tuple[Any, ...]:
        """Equal for a table's cells that run one test on series of one length and persistence."""
        design: Any = self.design
        root = float(design.params.ar.sum())
        return self.table, design.model.switching, design.alternative, design.nobs, root


@cache
def paper_cells(table: int, calibrated: bool = False, scripts: bool = False) -> tuple[Cell, ...]:
    """The cells of one of Tables 1 to 9, in the paper's order.

    With `calibrated`, the assumed designs of Tables 4, 6, 8 and 9 give way to those whose unknowns
    were chosen to match the published power at T = 100. Their parts are named "calibrated ...".

    With `scripts`, Table 4 has the design of the authors' scripts, whatever `calibrated` says:
    staying probabilities of 0.9 and 0.9999, and a path in which each regime holds a tenth of the
    dates. The other tables are the same with it as without.

    Examples
    --------
    >>> paper_cells(2)[0].name
    'Table 2; power; mean; p=(0.9, 0.9), phi=0.1; T=100'
    """
    if table not in _TABLES:
        raise ValueError(f"table must be a whole number from 1 to 9, not {table!r}.")
    cells = _scripts_table_4() if scripts and table == 4 else _TABLES[table]()
    if calibrated and table in CHOSEN:
        cells = [_calibrated(cell) for cell in cells if cell.part != "absorbing"]
    return tuple(
        replace(cell, design=replace(cell.design, nobs=nobs)) for cell in cells for nobs in SIZES
    )


def _calibrated(cell: Cell) -> Cell:
    if not cell.assumed or cell.design.params.regimes == 1:  # no unknown reaches it
        return cell
    design = redesign(cell.table, cell.design, **CHOSEN[cell.table])
    return replace(cell, part=f"calibrated {design.kind}", design=design, calibrated=True)


def chain(stay: tuple[float, ...]) -> Array:
    """The transition matrix that leaves each regime for the others with equal chances."""
    leave = (1 - np.array(stay)) / max(len(stay) - 1, 1)
    return np.where(np.eye(len(stay), dtype=bool), np.array(stay), leave[:, None])


def from_first_regime(stay: tuple[float, ...], rng: np.random.Generator, nobs: int) -> Path:
    """A chain that starts in its first regime."""
    return draw_paths(chain(stay), rng.random((1, nobs)), np.eye(len(stay))[0])[0]


def one_switch(rng: np.random.Generator, nobs: int) -> Path:
    """The first regime until T/2, then the second."""
    return (np.arange(nobs) >= nobs // 2).astype(np.int64)


def both_regimes(stay: tuple[float, float], rng: np.random.Generator, nobs: int) -> Path:
    """A stationary chain, given that each of its two regimes holds `LEAST_SHARE` of the dates.

    Redrawing would take thousands of tries, so each step is drawn from its conditional law.
    """
    passes, moves = _chance_to_pass(stay, nobs), chain(stay).tolist()
    path, count, chances = [], 0, ergodic(chain(stay))
    for date, uniform in enumerate(rng.random(nobs).tolist()):
        first = chances[0] * passes[date, 0, count + 1]
        second = chances[1] * passes[date, 1, count]
        regime = int(uniform * (first + second) >= first)
        path.append(regime)
        count, chances = count + (regime == 0), moves[regime]
    return np.array(path)


@lru_cache(maxsize=len(SIZES))
def _chance_to_pass(stay: tuple[float, float], nobs: int) -> Array:
    """By the date, its regime, and the number of dates so far in the first regime."""
    counts, moves = np.arange(nobs + 1), chain(stay)
    passes = np.zeros((nobs, 2, nobs + 1))
    passes[-1] = np.minimum(counts, nobs - counts) / nobs >= LEAST_SHARE
    for date in range(nobs - 2, -1, -1):
        first, second = passes[date + 1]
        passes[date] = moves @ [np.append(first[1:], 0), second]
    return passes


def out_of_step(share: float, spells: int, rng: np.random.Generator, nobs: int) -> Path:
    """A common chain on regimes 0 and 1, but for a spell in regime 2 and perhaps one in regime 3.

    Each spell lasts ``share * nobs`` dates. They start at T/3 and 2T/3.
    """
    path = draw_paths(chain((0.9, 0.9)), rng.random((1, nobs)))[0]
    for spell in range(spells):
        first = (spell + 1) * nobs // 3
        path[first : first + round(share * nobs)] = 2 + spell
    return path


def _single(switch: str, stay: tuple[float, ...], phi: float, *test: int, **path: Any) -> Design:
    count = len(stay)
    params = ARParams(
        mean=MEANS[:count] * ("mean" in switch),
        ar=[phi],
        variance=DEVIATIONS[:count] ** (2 * ("variance" in switch)),
        transition=chain(stay),
    )
    return Design(_model(switch), params, SIZES[0], *test, **path)


def _pair(
    switch: str, states: Any, transition: Array, root: float, *test: int, **path: Any
) -> Design:
    """`states` (M, 2) gives each series' own regime in each joint regime."""
    deviations = DEVIATIONS[states] ** ("variance" in switch)
    params = ARParams(
        mean=MEANS[states] * ("mean" in switch),
        ar=[root * SPILLOVER],
        variance=deviations[:, :, None] * CORRELATION * deviations[:, None, :],
        transition=transition,
    )
    return Design(_model(switch), params, SIZES[0], *test, **path)


def _model(switch: str) -> SwitchingAR:
    return SwitchingAR(lags=1, switching=tuple(switch.split("+")))


def _grid(table: int, part: str, chains: Any, *test: int, **options: Any) -> Iterator[Cell]:
    for switch, stay, phi in product(SWITCHES, chains, ROOTS):
        design = _single(switch, stay, phi, *test)
        yield Cell(table, part, switch, f"p={stay}, phi={phi}", design, **options)


def _table_1() -> Iterator[Cell]:
    for (most, tests), phi in product(((2, EVERY_TEST), (3, RATIO_TESTS)), ROOTS):
        design = _single(BOTH, (1.0,), phi, 1, most)
        yield Cell(1, "size", f"1 vs {most}", f"phi={phi}", design, tests)


def _table_3() -> Iterator[Cell]:
    yield Cell(3, "size", BOTH, "phi=1", _single(BOTH, (1.0,), 1.0), EVERY_TEST)
    for switch, stay in product(SWITCHES, TWO_CHAINS):
        design = _single(switch, stay, 1.0)
        yield Cell(3, "power", switch, f"p={stay}, phi=1", design, RATIO_TESTS + MOMENT_TESTS)


def _table_4() -> Iterator[Cell]:
    stay = 0.9, 1.0
    paths = {"absorbing": partial(from_first_regime, stay), "one switch": one_switch}
    for part, switch, phi in product(paths, SWITCHES, ROOTS):
        design = _single(switch, stay, phi, regimes=paths[part])
        yield Cell(4, part, switch, f"phi={phi}", design, assumed=True)


def _scripts_table_4() -> Iterator[Cell]:
    stay = 0.9, 0.9999
    for switch, phi in product(SWITCHES, ROOTS):
        design = _single(switch, stay, phi, regimes=partial(both_regimes, stay))
        yield Cell(4, "scripts", switch, f"phi={phi}", design)


def _table_6() -> Iterator[Cell]:
    yield from _grid(6, "size", TWO_CHAINS, 2, 3)
    yield from _grid(6, "power", THREE_CHAINS, 2, 3, assumed=True)


def _table_7() -> Iterator[Cell]:
    for stay in (0.5, 0.5), (0.7, 0.7):
        params = ARParams(mean=[-1, 1], ar=[0.5], variance=[1, 1], transition=chain(stay))
        design = Design(_model("mean"), params, SIZES[0], 2, 3)
        yield Cell(7, "size", "mean", f"p={stay}", design, (*RATIO_TESTS, "Boot-LRT"))


def _table_8() -> Iterator[Cell]:
    for root in ROOTS:
        design = _pair(BOTH, OWN_REGIMES[:1], chain((1.0,)), root)
        yield Cell(8, "size", BOTH, f"lambda={root}", design, assumed=True)
    for switch, stay, root in product(SWITCHES, TWO_CHAINS, ROOTS):
        design = _pair(switch, OWN_REGIMES[:2], chain(stay), root)
        yield Cell(8, "power", switch, f"p={stay}, lambda={root}", design, assumed=True)


def _table_9() -> Iterator[Cell]:
    for most in 3, 4:
        design = _pair(BOTH, OWN_REGIMES[:2], chain((0.9, 0.9)), 0.1, 2, most)
        yield Cell(9, "size", BOTH, f"2 vs {most}", design, assumed=True)
    for most, share in product((3, 4), (0.02, 0.1)):
        path = partial(out_of_step, share, most - 2)  # it replaces the transition matrix
        design = _pair(BOTH, OWN_REGIMES[:most], np.eye(most), 0.1, 2, most, regimes=path)
        yield Cell(9, "power", BOTH, f"2 vs {most}, xi={share}", design, assumed=True)


_TABLES: dict[int, Any] = {
    1: _table_1,
    2: partial(_grid, 2, "power", TWO_CHAINS, tests=EVERY_TEST),
    3: _table_3,
    4: _table_4,
    5: partial(_grid, 5, "power", THREE_CHAINS, 1, 3),
    6: _table_6,
    7: _table_7,
    8: _table_8,
    9: _table_9,
}
