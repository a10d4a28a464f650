"""Compile kernels lazily, without the GIL, and cache them safely."""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.types import unliteral

# The kernels build LLVM code of their own and switch off numba's reference counts, which has no
# public option. Neither is stable between numba's releases, and a wrong guess could miscompile.
OLDEST, NEWEST = (0, 62), (0, 68)
if not OLDEST <= tuple(numba.version_info[:2]) <= NEWEST:
    raise ImportError(
        f"regimetest's kernels work with numba {OLDEST[0]}.{OLDEST[1]} to {NEWEST[0]}.{NEWEST[1]}, "
        f"but this is {numba.__version__}. Run: pip install "
        f"'numba>={OLDEST[0]}.{OLDEST[1]},<{NEWEST[0]}.{NEWEST[1] + 1}'"
    )

from regimetest.kernels.compiler import CFunc, Pipeline, RepairingCache  # noqa: E402

Function = TypeVar("Function", bound=Callable[..., Any])
COMPILING = threading.Lock()  # held while a callback is made, so that threads share one
_INNER: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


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
    inner: bool = False,
    **options: Any,
) -> Any:
    """`numba.njit` with our defaults; use as ``@kernel`` or ``@kernel(inline="always")``.

    Given a signature as `callback`, it compiles at once, to be called through its `address`.
    A `bare` kernel allocates nothing, and so counts no references. An `inner` one is a `routine`
    with a cache entry of its own, for a long body that many thin kernels share.

    numba's cache notices edits to a kernel's own file only, and processes that compile different
    closures of one function can overwrite each other's entries. So the cache name carries a
    digest of the imported kernel files and of the closure's constants. Where no cache folder is
    writable, the kernel is compiled in each process.
    """
    if function is None:
        return lambda given: kernel(given, callback=callback, bare=bare, inner=inner, **options)
    options |= {"error_model": "numpy"} | (_INNER if inner else {"_nrt": False} if bare else {})
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    shape = [repr(cell) for cell in cells if isinstance(cell, int | float | str | tuple)]
    key = " ".join([_fingerprint(function.__code__.co_filename), *shape])
    function.__qualname__ = f"{function.__name__}_{hashlib.sha256(key.encode()).hexdigest()[:12]}"
    if callback is None:
        compiled: Any = numba.njit(nogil=not inner, pipeline_class=Pipeline, **options)(function)
    else:
        compiled = CFunc(function, (callback.args, callback.return_type), {}, options, Pipeline)
    with suppress(RuntimeError):
        compiled._cache = RepairingCache(function)
    if callback is not None:
        compiled.compile()
    return compiled


def routine(function: Function, inline: bool = False) -> Function:
    """For a function that only kernels call, and that allocates nothing. It is cached with them."""
    compiled: Any = numba.njit(
        error_model="numpy", pipeline_class=Pipeline, forceinline=inline, **_INNER
    )(function)
    if not {"scratch", "take"} & set(function.__code__.co_names):  # these need their constants
        # numba would compile it again for each constant that it is called with.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda args, named: resolve([*map(unliteral, args)], named)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A `routine` that is copied into its caller, whose constants then unroll its loops."""
    return routine(function, inline=True)
