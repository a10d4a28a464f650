"""All that only the compendium needs: what its chapters call, and the commands that DVC runs."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

from regimetest.pipeline.chapter import Chapter

__all__ = ["Chapter"]

# A copy of a chapter of version 0.1 imports these after `Chapter`, under their names of then.
_MOVED = {
    "regimetest.pipeline.replication": "ledger.rows",
    "regimetest.report.applications": "exhibits.wide",
    "regimetest.report.replication": "ledger.scores",
    "regimetest.report.studies": "exhibits.simulations",
    "regimetest.studies.chain_cases": "exhibits.chain_cases",
}


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(import_module(f"{__name__}.{_MOVED[self.__name__]}"), name)


sys.modules.update({name: _Moved(name) for name in _MOVED})
