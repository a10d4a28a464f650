"""The key of a computation: a digest of its settings, data and code.

The chapters' store and the studies' checkpoints both find their results by it.
"""

import ast
import datetime
import dis
import enum
import functools
import hashlib
import inspect
import json
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from importlib.metadata import version
from numbers import Integral, Real
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

PACKAGE = Path(__file__).resolve().parents[1]
COMPUTING = ("base", "kernels", "models", "regimes", "chains", "studies")
INSTALLED = tuple(sysconfig.get_paths()[name] for name in ("stdlib", "purelib", "platlib"))
# Settings of these names say how the work is done, and never change its result.
HOW_NOT_WHAT = ("n_jobs", "scheduler", "checkpoints", "progress")
_PLAIN = bool | int | float | complex | str | bytes | range | slice | PurePath | enum.Enum
# So that a new option leaves the keys of stored results as they were.
_FIELDS_IN_0_1 = {
    **dict.fromkeys(("SwitchingAR", "SwitchingGARCH", "ARParams", "RegressionParams"), 5),
    "SwitchingRegression": 6,
    "GARCHParams": 6,
    "Design": 7,
    "Dataset": 4,
}

Parts = Callable[..., list[Any]]


def code_digest(texts: Iterable[bytes]) -> str:
    """A digest of what Python sources do: comments, docstrings and layout do not count."""
    total = hashlib.sha256()
    for source in texts:
        total.update(repr(_syntax(ast.parse(source))).encode())
    return total.hexdigest()


def sources(*folders: Path) -> list[bytes]:
    """The Python files under some folders, in the same order on every system."""
    paths = (path for folder in folders for path in folder.rglob("*.py"))
    return [path.read_bytes() for path in sorted(paths, key=Path.as_posix)]


# Read on import, since a later edit does not change the code that runs.
_SOURCES = sources(*(PACKAGE / folder for folder in COMPUTING))


def __getattr__(name: str) -> str:
    """`LIBRARY` is a digest of the code that computes. It takes a second, so it is made on use."""
    if name != "LIBRARY":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    versions = " ".join(map(version, ("numpy", "scipy", "numba")))
    return globals().setdefault(name, digest([versions, code_digest(_SOURCES)]))


def _syntax(node: Any) -> Any:
    """A syntax tree as lists. Unlike `ast.dump`, it is the same in every version of Python."""
    if isinstance(node, list):
        return [_syntax(item) for item in node if not _is_docstring(item)]
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if not isinstance(node, ast.AST):
        return node
    parts = ((name, _syntax(value)) for name, value in ast.iter_fields(node))
    return [type(node).__name__, *(part for part in parts if part[1] not in (None, []))]


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def digest(value: Any, *, exact: bool = False) -> str:
    """A digest of `value`. A user's function counts with every outer variable that it reads.

    By default it is the same on every machine and Python: floats count to single precision, a
    notebook's function by its source, and any other by its name. With `exact`, every bit and all
    code count, `LIBRARY` included, and what cannot be described is an error.
    """
    if exact:
        value = sys.modules[__name__].LIBRARY, value
    text = json.dumps(_describe(value, (), exact))
    if exact and ("datasets" in text or "read_series" in text):  # the value's own code reads data
        text += code_digest(sources(PACKAGE / "datasets"))
    return hashlib.sha256(text.encode()).hexdigest()[: 64 if exact else 16]


def _describe(value: Any, within: tuple[int, ...], exact: bool) -> Any:
    """`value` as nested lists. `within` holds the objects being described, for cycles."""

    def parts(*items: Any) -> list[Any]:
        inner = [_describe(item, (*within, id(value)), exact) for item in items]
        return [type(value).__name__, *inner] if exact else inner

    def wanted(pairs: Any) -> list[Any]:
        return [pair for pair in pairs if exact or pair[0] not in HOW_NOT_WHAT]

    if id(value) in within:
        return ["cycle", within.index(id(value))] if exact else getattr(value, "__name__", None)
    if isinstance(value, datetime.date | pd.Period):
        return str(value)
    if isinstance(value, pd.Series | pd.DataFrame):
        axes = [list(map(str, axis)) for axis in value.axes] if exact else value.axes
        return parts(*axes, value.to_numpy())
    if isinstance(value, np.ndarray | pd.Index | pd.Categorical):
        return parts(value.tolist(), *[str(value.dtype)] * exact)
    if isinstance(value, Mapping):
        return parts(*wanted(value.items()))
    if isinstance(value, list | tuple):
        return parts(*value)
    if isinstance(value, set | frozenset):
        return sorted(parts(*value), key=repr)
    if isinstance(value, functools.partial):
        return parts(value.func, value.args, value.keywords)
    if inspect.ismethod(value):
        return parts(value.__self__, value.__func__ if exact else value.__name__)
    if isinstance(value, FunctionType) and (
        not _installed(value.__module__ or "") if exact else value.__module__ == "__main__"
    ):
        outer, code = value.__globals__, value.__code__
        read = {name: outer[name] for name in sorted(set(_globals(code))) if name in outer}
        cells = [cell.cell_contents for _, cell in wanted(zip(code.co_freevars, _cells(value)))]
        body = code if exact else _source(value)
        return parts(body, value.__defaults__, value.__kwdefaults__, cells, read)
    if is_dataclass(value) and not isinstance(value, type):
        return parts(type(value), *(item for _, item in wanted(_fields(value))))
    return (_exact if exact else _portable)(value, parts)


def _fields(value: Any) -> Iterator[tuple[str, Any]]:
    """A dataclass's fields. One that version 0.1 lacked counts only away from its default."""
    ours = type(value).__module__.startswith("regimetest.")
    known = _FIELDS_IN_0_1.get(type(value).__name__) if ours else None
    for place, field in enumerate(fields(value)):
        item = getattr(value, field.name)
        if known is None or place < known:
            yield field.name, item
        elif type(item) is not type(field.default) or item != field.default:
            yield field.name, (field.name, item)


def _portable(value: Any, parts: Parts) -> Any:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Integral | np.bool_):
        return int(value)
    if isinstance(value, Real):
        mantissa, exponent = np.frexp(float(value))
        return repr(float(np.ldexp(float(np.float32(mantissa)), exponent)) + 0.0)
    if isinstance(value, range | slice):
        return str(value)
    if isinstance(value, np.random.Generator):
        return parts(value.bit_generator.state, value.bit_generator.seed_seq)
    if isinstance(value, np.random.SeedSequence):
        return parts(value.state)
    home = type(value).__module__
    if home.startswith(("regimetest", "__main__")) and not home.startswith("regimetest.pipeline"):
        return parts(type(value), getattr(value, "__dict__", None))
    return getattr(value, "__name__", type(value).__name__)


def _exact(value: Any, parts: Parts) -> Any:
    if value is None or value is ... or isinstance(value, _PLAIN | np.generic):
        return repr(value)
    if isinstance(value, np.random.Generator):
        raise TypeError(
            "The experiment or a design holds a random generator, so its replications cannot be "
            "repeated. Draw from the generator that the experiment is given."
        )
    if isinstance(value, CodeType):
        steps = [  # with each constant in place of its number, which a docstring would shift
            (
                step.opname,
                value.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.arg,
            )
            for step in dis.get_instructions(value)
        ]
        return parts(steps, value.co_names, value.co_varnames, value.co_exceptiontable)
    if isinstance(value, ModuleType):
        return _installed(value.__name__) or parts(_members(value))
    if isinstance(value, property | functools.cached_property):
        return parts(value.fget if isinstance(value, property) else value.func)
    if hasattr(value, "__qualname__") or isinstance(value, np.ufunc):
        if home := _installed(getattr(value, "__module__", None) or "numpy"):
            return parts(home, value.__name__, [cell.cell_contents for cell in _cells(value)])
        if isinstance(value, type):
            return parts(value.__name__, value.__bases__, _members(value))
        if hasattr(value, "__wrapped__"):
            return parts(value.__wrapped__)
    if getattr(value, "__dict__", None) or (
        hasattr(value, "__dict__") and not _installed(type(value).__module__)
    ):
        return parts(type(value), vars(value))
    raise TypeError(
        f"A {type(value).__name__} cannot be part of a checkpoint's key. Let the experiment and "
        "its designs hold only numbers, text, arrays, containers, dataclasses and functions."
    )


def _installed(name: str) -> str | None:
    """The name and version of a module that is ours or installed; None for one of the user's."""
    root = name.split(".")[0]
    module = sys.modules.get(root)
    file = getattr(module, "__file__", None) or ""
    if root in ("regimetest", *sys.stdlib_module_names) or (
        root != "__main__" and file.startswith(INSTALLED)
    ):
        return f"{name} {getattr(module, '__version__', '')}"
    return None


def _members(owner: Any) -> dict[str, Any]:
    """What a module or a class defines, without Python's own bookkeeping."""
    return {
        name: member
        for name, member in vars(owner).items()
        if not inspect.ismemberdescriptor(member)
        and name != "_abc_impl"
        and (not name.startswith("__") or name in ("__init__", "__post_init__", "__call__"))
        and not (name == "__init__" and is_dataclass(owner))
    }


def _source(function: FunctionType) -> str:
    if function.__name__ != "<lambda>":
        return inspect.getsource(function)
    # Where `getsource` ends a lambda depends on Python's version.
    cell, line = "".join(inspect.findsource(function)[0]), function.__code__.co_firstlineno
    nodes = [node for node in ast.walk(ast.parse(cell)) if isinstance(node, ast.Lambda)]
    return " ".join(ast.get_source_segment(cell, n) or "" for n in nodes if n.lineno == line)


def _cells(function: Any) -> tuple[Any, ...]:
    return getattr(function, "__closure__", None) or ()


def _globals(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals(constant)
