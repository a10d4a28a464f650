"""The one table of moved names, through which a copy of a released chapter still imports."""

import sys
from importlib import import_module
from types import ModuleType

from regimetest.pipeline import project

# An old module's names are sought in `exhibits.released.<home>`, and then in `exhibits.<home>`.
MOVED = {
    "regimetest.pipeline.exhibits.answers": "answers",
    "regimetest.pipeline.exhibits.applications": "applications",
    "regimetest.pipeline.exhibits.chain_cases": "chain_cases",
    "regimetest.pipeline.exhibits.estimates": "estimates",
    "regimetest.pipeline.exhibits.simulation_runs": "simulation_runs",
    "regimetest.pipeline.exhibits.simulations": "simulations",
    "regimetest.pipeline.ledger.scores": "scores",
    "regimetest.report.applications": "wide",
    "regimetest.report.replication": "scores",
    "regimetest.report.studies": "simulations",
    "regimetest.studies.chain_cases": "chain_cases",
    "regimetest.studies.tables": "options",
}


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> object:
        if not name.startswith("__"):
            notebooks, home = project.root() / "notebooks", MOVED[self.__name__]
            if str(notebooks) not in sys.path:  # the copy may be anywhere in the checkout
                sys.path.append(str(notebooks))
            for folder in ("exhibits/released", "exhibits"):
                if (notebooks / folder / f"{home}.py").is_file():
                    module = import_module(f"{folder}/{home}".replace("/", "."))
                    if hasattr(module, name):
                        return getattr(module, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


def install() -> None:
    """Make the old names importable. Every chapter imports `Chapter` before any of them."""
    for package in ("regimetest.pipeline.exhibits", "regimetest.pipeline.ledger"):
        sys.modules[package] = ModuleType(package)
    sys.modules.update({name: _Moved(name) for name in MOVED})
