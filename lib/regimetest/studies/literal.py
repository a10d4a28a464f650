"""One replication of each test, run as a user runs it. Each gives 1 where the test rejects.

The only savings leave every decision as it is: a test stops once it cannot reject, and a
maximised test runs only where its local one rejects.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from regimetest.base.inputs import Array
from regimetest.regimes.chp.procedure import chp_test
from regimetest.regimes.moment.procedure import moment_test
from regimetest.regimes.ratio.lmc import lmc_test
from regimetest.regimes.ratio.mmc import mmc_test
from regimetest.studies.design import Design


@dataclass(frozen=True)
class Settings:
    """How the tests are run: their level, N, and the points that MMC-LRT may try."""

    level: float
    n_sim: int
    budget: int


def local(settings: Settings, design: Design, rng: np.random.Generator) -> list[bool]:
    """LMC-LRT."""
    y, options = _start(settings, design, rng)
    return [_ratio_test(lmc_test, settings, design, y, options)]


def maximized(settings: Settings, design: Design, rng: np.random.Generator) -> list[bool]:
    """MMC-LRT."""
    y, options = _start(settings, design, rng)
    return [
        _ratio_test(lmc_test, settings, design, y, options)
        and _ratio_test(mmc_test, settings, design, y, {**options, "budget": settings.budget})
    ]


def moments(settings: Settings, design: Design, rng: np.random.Generator) -> Any:
    """LMC_min, LMC_prod, MMC_min and MMC_prod, over Dufour and Luger's two standard errors."""
    y, options = _start(settings, design, rng)
    lags = design.model.family.lags
    pvalues = widest = moment_test(y, lags, **options).table["pvalue"].to_numpy()
    if pvalues.min() <= settings.level:
        options |= {"search": "se", "optimizer": "grid", "budget": 100}
        result = moment_test(y, lags, maximize=True, stop_above=settings.level, **options)
        widest = result.table["pvalue"].to_numpy()
    return np.concatenate([pvalues, widest]) <= settings.level


def scores(settings: Settings, design: Design, rng: np.random.Generator) -> Array:
    """supTS and expTS."""
    y, options = _start(settings, design, rng)
    result = chp_test(y, design.model.family.lags, switching=switching(design), **options)
    return result.table["pvalue"].to_numpy() <= settings.level


def switching(design: Design) -> tuple[str, ...]:
    """What the design's model lets switch, for the CHP test."""
    return tuple(name for name in getattr(design.model, "switching", ()) if name != "exog")


def _start(settings: Settings, design: Design, rng: Any) -> tuple[Array, dict[str, Any]]:
    """The series, and options that give every test on it the same seed."""
    y, seed = design.draw([rng])[0], int(rng.integers(2**63))
    return y, {"n_sim": settings.n_sim, "rng": seed, "n_jobs": 1, "progress": False}


def _ratio_test(test: Any, settings: Settings, design: Design, y: Array, options: Any) -> bool:
    hypotheses = design.model, design.null, design.alternative
    options = {**options, "level": settings.level, "transition_exog": design.transition_exog}
    return test(y, *hypotheses, stop_above=settings.level, **options).pvalue <= settings.level
