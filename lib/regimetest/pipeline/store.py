"""Results of long computations, as plain JSON files."""

import dataclasses
import hashlib
import json
import math
import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from regimetest.pipeline import project
from regimetest.storage import keys
from regimetest.storage.codec import UnknownName, decode, encode

FORMAT = 2
TOLERANCE = 1e-4  # processors round differently, and an optimiser stops within this of its goal
FEW, FEW_SHARE = 3, 0.2  # how many numbers may differ on another processor: the larger of these
NEAR, NEAR_SHARE, FARTHEST = 0.02, 0.1, 1.0  # and by how much: two draws of 99, or a tenth up to 1
LEVELS = (0.01, 0.05, 0.1)  # a number that crosses one may be a p-value, and so a decision
_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)")
_DECIMALS = re.compile(r"(-?\d+\.\d{2,})")


class StaleResult(RuntimeError):
    """A stored result is missing, altered, or not what the code gives now."""


def save(path: Path, key: str, value: Any, rechecked: bool) -> None:
    """Write `value`, which came from the settings and data whose digest is `key`."""
    plain = encode(value)
    entry = {"format": FORMAT, "key": key, "library": library(), "rechecked": rechecked}
    project.write(path, _layout({**entry, "checksum": _checksum(plain), "value": plain}) + "\n")


def load(path: Path, key: str) -> Any:
    """The value that `save` wrote under the same key."""
    try:
        entry = json.loads(path.read_bytes())
        if entry["format"] not in (1, FORMAT):
            problem = f"has format {entry['format']}, not {FORMAT}"
        elif entry["checksum"] != _checksum(entry["value"]):
            problem = "was changed after it was computed"
        elif entry["key"] != key:
            problem = "came from other settings, data or notebook code"
        else:
            return (_from_format_1 if entry["format"] == 1 else decode)(entry["value"])
    except FileNotFoundError:
        problem = "is missing"
    except (ValueError, KeyError, TypeError, UnknownName):
        problem = "is damaged"
    raise StaleResult(f"The stored result {path.stem!r} {problem}. Run `make paper`.")


def library() -> str:
    """A digest of the code that computes: the library's, and that of the chapters' helpers."""
    return keys.digest([keys.LIBRARY, _helpers_digest(Path.cwd())])


@cache
def _helpers_digest(here: Path) -> str:
    try:
        return keys.code_digest(keys.sources(project.root() / "notebooks" / "exhibits"))
    except FileNotFoundError:  # `here` is outside a checkout
        return ""


def same_library(path: Path) -> bool:
    """Whether the code that is running, with its numpy, scipy and numba, wrote this entry."""
    return json.loads(path.read_bytes()).get("library") == library()


def has_numbers(value: Any) -> bool:
    """Whether comparing `value` with another could show that a computation has changed."""
    if isinstance(value, pd.Series | pd.DataFrame):
        value = value.to_numpy()
    value = _items(value)
    if isinstance(value, list):
        return any(map(has_numbers, value))
    return isinstance(value, int | float) and not math.isnan(value)


@cache
def arithmetic() -> str:
    """A digest of the last bits that this machine's linear algebra and functions give."""
    x = np.random.default_rng(0).random((200, 6))
    parts = x.T @ x, x @ x[0], np.linalg.qr(x)[0], np.exp(x), np.log(x)
    return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()[:16]


def maker() -> dict[str, str]:
    """What a manifest keeps of the code and the processor that ran its chapter."""
    return {"library": library(), "arithmetic": arithmetic()}


def only_processor_differs(manifest: Mapping[str, Any]) -> bool:
    """Whether the same code made a chapter, but with other rounding.

    A few simulated series then end on another peak, so the checks let a few numbers differ. An
    edit to the library ends that allowance.
    """
    same = {key: manifest.get(key) == value for key, value in maker().items()}
    return same["library"] and not same["arithmetic"]


def difference(fresh: Any, stored: Any, lenient: bool = False) -> str | None:
    """The first place where two values disagree, or None.

    If `lenient`, a few numbers may differ a little, but never a count or a decision.
    """
    excused, numbers = [], 0
    for ours, theirs in _pairs(fresh, stored):
        place = f"{ours!r} now, {theirs!r} stored"
        if isinstance(ours, int | float) and isinstance(theirs, int | float):
            numbers += 1
            if _equal(ours, theirs):
                continue
            if not (lenient and _near(ours, theirs)):
                return place
            excused.append(place)
        elif not (ours is theirs or ours == theirs):
            return place
    return excused[0] if len(excused) > max(FEW, FEW_SHARE * numbers) else None


def _equal(a: float, b: float) -> bool:
    slack = 0 if _counts(a, b) else TOLERANCE
    return math.isclose(a, b, rel_tol=slack, abs_tol=slack) or (math.isnan(a) and math.isnan(b))


def _near(a: float, b: float) -> bool:
    room = max(NEAR, min(NEAR_SHARE * abs(b), FARTHEST)) + TOLERANCE
    return abs(a - b) <= room and not _counts(a, b) and not _crosses_a_level(a, b)


def _counts(a: float, b: float) -> bool:
    """Beyond a million, a float may be whole only because its last digits were not printed."""
    return all(isinstance(x, int) or (x.is_integer() and abs(x) < 1e6) for x in (a, b))


def _crosses_a_level(a: float, b: float) -> bool:
    return any((a <= level) != (b <= level) for level in LEVELS)


def tokens(text: str) -> list[Any]:
    """The numbers in `text`, and the words between them."""
    parts = _NUMBER.split(text)
    return [float(part) if i % 2 else " ".join(part.split()) for i, part in enumerate(parts)]


def same_text(fresh: str, stored: str, lenient: bool = False) -> bool:
    """Whether two outputs differ at most in how their numbers were rounded.

    A number with two or more decimals may be one unit off in its last place, since the least
    difference between processors can tip it, unless it so crosses one of `LEVELS`. Everything else
    must be equal, spacing aside.
    """
    if lenient and difference(tokens(fresh), tokens(stored), lenient) is None:
        return True
    ours, theirs = (_DECIMALS.split(text) for text in (fresh, stored))
    if [part.split() for part in ours[::2]] != [part.split() for part in theirs[::2]]:
        return False
    return all(
        a[::-1].index(".") == b[::-1].index(".")
        and abs(int(a.replace(".", "")) - int(b.replace(".", ""))) <= 1
        and not _crosses_a_level(float(a), float(b))
        for a, b in zip(ours[1::2], theirs[1::2], strict=True)
    )


def _pairs(fresh: Any, stored: Any) -> Iterator[tuple[Any, Any]]:
    fresh, stored = _items(fresh), _items(stored)
    if not (isinstance(fresh, list) and isinstance(stored, list)):
        yield fresh, stored
    elif len(fresh) != len(stored):
        yield f"{len(fresh)} items", f"{len(stored)} items"
    else:
        for pair in zip(fresh, stored):
            yield from _pairs(*pair)


def _items(value: Any) -> Any:
    """A container's labels and contents as a list; anything else as it is."""
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, pd.Series | pd.DataFrame):
        return [*value.axes, value.to_numpy()]
    if isinstance(value, np.ndarray | np.generic | pd.Index):
        return value.tolist()
    if isinstance(value, Mapping | tuple):
        return list(value.items() if isinstance(value, Mapping) else value)
    return value


def _from_format_1(plain: Any) -> Any:
    """Format 1 tagged each value by its only key, as in ``{"tuple": [1, 2]}``."""
    if isinstance(plain, list):
        return [_from_format_1(item) for item in plain]
    if not isinstance(plain, dict):
        return plain
    [(tag, content)] = plain.items()
    match tag, _from_format_1(content):
        case "array", [dtype, shape, items]:
            return np.array(items, dtype=str if dtype.startswith("str") else dtype).reshape(shape)
        case "index", [[name], labels]:
            return pd.Index(labels, name=name, tupleize_cols=False)
        case "index", [names, labels]:
            return pd.MultiIndex.from_tuples(labels, names=names)
        case "series", [name, index, items]:
            return pd.Series(items, index=index, name=name)
        case "table", [columns, index, rows]:
            return pd.DataFrame(rows, index=index, columns=columns)
        case _, items:
            return {"float": float, "tuple": tuple, "dict": dict, "date": pd.Timestamp}[tag](items)


def _checksum(plain: Any) -> str:
    return hashlib.sha256(json.dumps(plain).encode()).hexdigest()[:16]


def _layout(plain: Any, indent: str = "") -> str:
    """JSON with a table's row on one line, so that diffs can be read."""
    text = json.dumps(plain, allow_nan=False)
    if len(text) <= 100 or not isinstance(plain, list | dict):
        return text
    inner = indent + " "
    if isinstance(plain, dict):
        lines = [f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in plain.items()]
    elif any(isinstance(item, list | dict) and len(json.dumps(item)) > 20 for item in plain):
        lines = [inner + _layout(item, inner) for item in plain]
    else:
        return text
    return text[0] + "\n" + ",\n".join(lines) + "\n" + indent + text[-1]
