"""Our changes to numba's compiler: less work, a notice of the wait, and a cache that heals."""

import gc
import hashlib
import os
import pickle
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

from numba.core import caching, codegen, compiler, event, typed_passes, untyped_passes
from numba.core.ccallback import CFunc

__all__ = ["CFunc", "Pipeline", "RepairingCache"]

PATIENCE = 1.0  # the seconds for which a call may compile in silence, after the first


class _RoutineLibrary(codegen.JITCodeLibrary):
    """The LLVM code of a routine that only kernels call. Each of them optimises its own copy.

    numba would also optimise it here and make machine code, again at each level of calls.
    """

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "available_externally"),
        ):
            for function in module.functions:
                if not function.is_declaration:
                    function.linkage = linkage


class Pipeline(compiler.Compiler):
    """numba's usual passes, less the slow ones that only serve arrays and inner functions."""

    def compile_extra(self, function: Any) -> Any:
        """Compile with the collector paused: it would walk numba's many objects again and again."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()

    def define_pipelines(self) -> list[Any]:
        """The one list of passes."""
        state, flags = self.state, self.state.flags
        if flags.no_cpython_wrapper and flags.no_cfunc_wrapper and not flags.no_compile:
            state.library = _RoutineLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        if not (flags.nrt or any(isinstance(c, CodeType) for c in state.func_id.code.co_consts)):
            idle = (untyped_passes.InlineClosureLikes, typed_passes.NopythonRewrites)
            manager.passes = [step for step in manager.passes if step[0] not in idle]
            manager.finalize()
        return [manager]


class _Notice(event.Listener):
    """Says on stderr why a call is slow, once a call. REGIMETEST_QUIET=1 silences it."""

    patience = 0.0

    def on_start(self, step: Any) -> None:
        if os.environ.get("REGIMETEST_QUIET") or not sys.stderr:
            return
        if not str(step.data["module"]).startswith("regimetest."):
            return
        notes, now = _users_call().f_locals, time.monotonic()
        if now - notes.setdefault("compiling since", now) >= self.patience:
            notes["compiling since"], self.patience = float("inf"), PATIENCE
            message = "regimetest is compiling for this machine; later runs reuse it."
            print(message, file=sys.stderr, flush=True)

    def on_end(self, step: Any) -> None:
        pass


def _users_call() -> FrameType:
    """The package's outermost frame: on the main thread if that is waiting for this worker."""
    found = here = sys._getframe()
    starts = [here]
    if threading.current_thread().name.startswith("regimetest"):
        starts.append(sys._current_frames().get(threading.main_thread().ident or 0, here))
    frame: FrameType | None
    for frame in starts:
        while frame:
            if frame.f_globals.get("__name__", "").startswith("regimetest."):
                found = frame
            frame = frame.f_back
    return found


event.register("numba:run_pass", _Notice())


class _CheckedFiles(caching.IndexDataCacheFile):
    """Cache files that count as absent when damaged, and so are written anew."""

    def _dump(self, entry: Any) -> bytes:
        data: bytes = super()._dump(entry)
        return data + hashlib.sha256(data).digest()

    def _load_data(self, name: str) -> Any:
        data = Path(self._data_path(name)).read_bytes()
        # Damaged machine code would load without complaint, and crash or miscalculate.
        return pickle.loads(data) if hashlib.sha256(data[:-32]).digest() == data[-32:] else None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # unpickling can raise anything
            return {}


class RepairingCache(caching.FunctionCache):
    """numba's cache of one kernel. A file that cannot be read or written costs only time."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a compiled kernel, if the disk allows."""
        with suppress(OSError):
            super().save_overload(signature, compiled)
