"""Compile kernels lazily, without the GIL, and cache them safely."""

import hashlib
import os
import sys
import threading
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba import cfunc, njit
from numba.core import event

# The kernels build LLVM code of their own and switch off numba's reference counts, which has no
# public option. Neither is stable between numba's releases, and a wrong guess could miscompile.
OLDEST, NEWEST = (0, 62), (0, 68)
if not OLDEST <= tuple(numba.version_info[:2]) <= NEWEST:
    raise ImportError(
        f"regimetest's kernels work with numba {OLDEST[0]}.{OLDEST[1]} to {NEWEST[0]}.{NEWEST[1]}, "
        f"but this is {numba.__version__}. Run: pip install "
        f"'numba>={OLDEST[0]}.{OLDEST[1]},<{NEWEST[0]}.{NEWEST[1] + 1}'"
    )

COMPILING = threading.Lock()  # held while a callback is made, so that threads share one


class _Notice(event.Listener):
    """Says once in a process, on stderr, why a call is slow. REGIMETEST_QUIET=1 silences it."""

    said = False

    def on_start(self, compilation: Any) -> None:
        function = getattr(compilation.data["dispatcher"], "py_func", None)
        if getattr(function, "__module__", "").startswith(__package__ or __name__):
            self.say()

    def on_end(self, compilation: Any) -> None:
        pass

    def say(self) -> None:
        if not (self.said or os.environ.get("REGIMETEST_QUIET")) and sys.stderr:
            self.said = True
            print("regimetest is compiling for this machine; later runs reuse it.", file=sys.stderr)


_notice = _Notice()
event.register("numba:compile", _notice)


@cache
def _fingerprint(path: str) -> str:
    """A digest of a kernel's file and of every kernel file that it imports, however indirectly."""
    folder = Path(__file__).parent
    text = Path(path).read_text(encoding="utf-8") if Path(path).is_file() else ""
    imported = [
        _fingerprint(str(other))
        for other in sorted(folder.glob("*.py"))
        if other != Path(path) and f"from regimetest.kernels.{other.stem} import" in text
    ]
    return hashlib.sha256("".join([text, *imported]).encode()).hexdigest()[:10]


def kernel(
    function: Callable[..., Any] | None = None,
    *,
    callback: Any = None,
    bare: bool = False,
    **options: Any,
) -> Any:
    """`numba.njit` with our defaults; use as ``@kernel`` or ``@kernel(inline="always")``.

    Given a signature as `callback`, it compiles at once, to be called through its `address`.
    A `bare` kernel allocates nothing, and so counts no references.

    numba's cache notices edits to a kernel's own file only, and processes that compile different
    closures of one function can overwrite each other's entries. So the cache name carries a
    digest of the imported kernel files and of the closure's constants. Where no cache folder is
    writable, the kernel is compiled in each process.
    """
    if function is None:
        return lambda inner: kernel(inner, callback=callback, bare=bare, **options)
    if bare:
        options["_nrt"] = False
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    shape = [repr(cell) for cell in cells if isinstance(cell, int | float | str | tuple)]
    key = " ".join([_fingerprint(function.__code__.co_filename), *shape])
    function.__qualname__ = f"{function.__name__}_{hashlib.sha256(key.encode()).hexdigest()[:12]}"
    compiler = partial(njit, nogil=True) if callback is None else partial(cfunc, callback)
    try:
        return compiler(cache=True, error_model="numpy", **options)(function)
    except RuntimeError:
        return compiler(error_model="numpy", **options)(function)


# For a routine that only other kernels call, and that allocates nothing. It is cached with them.
_BARE: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
routine: Any = njit(error_model="numpy", **_BARE)
