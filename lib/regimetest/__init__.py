"""How many regimes does this series have? Markov-switching models and valid tests of their number.

Names load on first use, so that importing the package compiles nothing and stays quick.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

_HOMES = {
    "ARParams": "models.linear.ar",
    "SwitchingAR": "models.linear.ar",
    "RegressionParams": "models.linear.regression",
    "SwitchingRegression": "models.linear.regression",
    "GARCHParams": "models.garch.params",
    "SwitchingGARCH": "models.garch.family",
    "compare_fits": "models.comparison",
    "backtest": "models.backtest",
    "what_switches": "regimes.switches.procedure",
    "date_cycles": "regimes.cycles.dating",
    "lr_test": "regimes.ratio.lr",
    "lmc_test": "regimes.ratio.lmc",
    "mmc_test": "regimes.ratio.mmc",
    "select_regimes": "regimes.ratio.selection",
    "synchronization_test": "regimes.ratio.synchronization",
    "recommended_model": "regimes.ratio.recommended",
    "transition_test": "regimes.ratio.transitions",
    "moment_test": "regimes.moment.procedure",
    "chp_test": "regimes.chp.procedure",
    "hansen_test": "regimes.hansen.procedure",
    "qlr_test": "regimes.qlr.procedure",
    "qlr_critical_value": "regimes.qlr.procedure",
    "chain_breaks": "chains",
    "discretize": "chains",
    "read_series": "datasets.files",
    "load": "storage",
    "DegenerateWarning": "models.degenerate",
    "LevelsWarning": "base.inputs",
    "GapWarning": "base.calendar",
}
_SUBPACKAGES = ("chains", "datasets", "studies")

__all__ = sorted([*_HOMES, *_SUBPACKAGES])


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
