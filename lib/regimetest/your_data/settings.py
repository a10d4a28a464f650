"""What a report can be asked for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from regimetest.base.arguments import check_choice, check_float, check_int
from regimetest.base.montecarlo import allowed_exceedances
from regimetest.base.parallel import count_threads

PROCEDURES = ("recommended", "gaussian")
SWITCHING = {"both": ("mean", "variance"), "mean": ("mean",), "variance": ("variance",)}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The command's options and the notebook's parameters; `docs/report.md` explains each."""

    file: str = ""
    columns: str | Sequence[str] = ""
    transform: str = "none"
    procedure: str = "recommended"
    lags: int | None = None
    switching: str = "both"
    max_regimes: int = 3
    level: float = 0.05
    n_sim: int | None = None
    budget: int = 20
    horizon: int = 8
    seed: int = 0
    n_jobs: int = -1
    read_options: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """Fail now rather than after a minute of tests."""
        check_choice("procedure", self.procedure, PROCEDURES)
        check_choice("switching", self.switching, tuple(SWITCHING))
        for name, least in {"max_regimes": 2, "budget": 1, "horizon": 1, "seed": 0}.items():
            check_int(name, getattr(self, name), least)
        count_threads(self.n_jobs)
        level = check_float("level", self.level, 0, 1)
        if self.lags is not None:
            check_int("lags", self.lags)
        if self.n_sim is not None:
            if allowed_exceedances(level, check_int("n_sim", self.n_sim, 1)) < 0:
                raise ValueError("So few draws can never reject at this level. Raise --n-sim.")

    @property
    def draws(self) -> int:
        """For a test that does not choose its own: 99, or the fewest that can reject at `level`."""
        return self.n_sim or max(99, math.ceil(1 / self.level) - 1)
