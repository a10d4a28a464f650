"""Python values to and from the values of strict JSON.

None, booleans, integers, finite floats, strings and lists stand for themselves. Everything else is
an object whose "type" is a tag: one of `_DECODERS`, or a class in the registry.
"""

import dataclasses
import datetime as dt
import math
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from regimetest.storage import times
from regimetest.storage.checks import check_fields, check_parts
from regimetest.storage.registry import HOMES, class_of, tag_of

Node = dict[str, Any]


class UnknownName(Exception):
    """A file names a type or a field that this release does not have."""


def encode(value: Any) -> Any:
    """`value` as something that `json.dumps` writes without loss."""
    if isinstance(value, np.bool_ | np.number | np.str_) and value.dtype.kind != "m":
        value = value.item()
    if isinstance(value, str) and isinstance(value, _caution()):
        return {"type": "caution", "text": str(value), **vars(value)}
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else {"type": "float", "value": str(value)}
    if isinstance(value, list):
        return [encode(item) for item in value]
    if dataclasses.is_dataclass(value) and (tag := tag_of(type(value))):
        names = [field.name for field in dataclasses.fields(value) if field.init]
        return {"type": tag, "fields": {name: encode(getattr(value, name)) for name in names}}
    for cls, encoder in _ENCODERS:
        if isinstance(value, cls):
            return encoder(value)
    raise TypeError(
        f"A {type(value).__name__} cannot be saved as JSON. Only regimetest's models and results, "
        "numbers, text, dates, arrays, pandas objects and containers of these can."
    )


def decode(node: Any) -> Any:
    """The inverse of `encode`."""
    if isinstance(node, list):
        return [decode(item) for item in node]
    if not isinstance(node, dict):
        return node
    tag = node["type"]
    if tag in _DECODERS:
        return _DECODERS[tag](node)
    if tag not in HOMES:
        raise UnknownName(f"the type {tag!r}")
    cls = class_of(tag)
    unknown = set(node["fields"]) - {field.name for field in dataclasses.fields(cls)}
    if unknown:
        raise UnknownName(f"a {tag} with the field {min(unknown)!r}")
    values = {name: decode(item) for name, item in node["fields"].items()}
    check_fields(cls, values)
    built = cls(**values)
    check_parts(tag, built)
    return built


@cache
def _caution() -> type:
    """The string with a kind. Like the registry's classes, it lives in a higher layer."""
    return import_module("regimetest.base.messages").Caution


def _encode_array(array: np.ndarray) -> Node:
    kind, flat = array.dtype.kind, array.ravel()
    if kind not in "biufcUOMm" or np.ma.isMaskedArray(array):
        raise TypeError(f"A {type(array).__name__} of {array.dtype} cannot be saved as JSON.")
    values: list[Any]
    if kind == "f":
        values = [x if math.isfinite(x) else str(x) for x in flat.tolist()]
    elif kind == "M":
        values = flat.astype(str).tolist()
    else:
        values = encode((flat.astype(np.int64) if kind == "m" else flat).tolist())
    dtype = "str" if kind == "U" else array.dtype.name
    return {"type": "array", "dtype": dtype, "shape": list(array.shape), "values": values}


def _decode_array(node: Node) -> np.ndarray:
    dtype, values = np.dtype(node["dtype"]), decode(node["values"])
    if dtype.kind == "O":
        return np.fromiter(values, dtype=object).reshape(node["shape"])
    if None in values:
        raise ValueError("an array has a null in it")
    return np.array(values, dtype=dtype).reshape(node["shape"])


def _encode_column(column: pd.Series | pd.Index) -> Node:
    """The values of a Series or a flat index, with their dtype."""
    dtype = column.dtype
    array: Any = column.array
    if isinstance(dtype, np.dtype):
        return _encode_array(column.to_numpy())
    if isinstance(dtype, pd.CategoricalDtype):
        parts = {"categories": encode(array.categories), "codes": array.codes.tolist()}
        return {"type": "categorical", "ordered": bool(array.ordered), **parts}
    if isinstance(dtype, pd.DatetimeTZDtype):
        utc = _encode_array(array.tz_convert(None).to_numpy())
        return {"type": "zoned", "zone": times.zone_name(dtype.tz), "utc": utc}
    if isinstance(dtype, pd.PeriodDtype):
        return {"type": "periods", "freq": array.freqstr, "ordinals": array.asi8.tolist()}
    if isinstance(dtype, pd.IntervalDtype):
        ends = {"left": encode(array.left), "right": encode(array.right)}
        return {"type": "intervals", "closed": array.closed, **ends}
    values = encode(array.to_numpy(dtype=object, na_value=None).tolist())
    return {"type": "nullable", "dtype": str(dtype), "values": values}


def _decode_zoned(node: Node) -> Any:
    utc = pd.DatetimeIndex(decode(node["utc"]), tz="UTC")
    return utc.tz_convert(times.zone(node["zone"])).array


def _encode_index(index: pd.Index) -> Node:
    if isinstance(index, pd.MultiIndex):
        levels = [encode(index.get_level_values(i)) for i in range(index.nlevels)]
        return {"type": "multi_index", "levels": levels}
    name = encode(index.name)
    if isinstance(index, pd.RangeIndex):
        return {"type": "range_index", "name": name, "range": [index.start, index.stop, index.step]}
    node = {"type": "index", "name": name, "values": _encode_column(index)}
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) and index.freq is not None:
        node["freq"] = encode(index.freq)
    return node


def _decode_index(node: Node) -> pd.Index:
    values, name = decode(node["values"]), decode(node["name"])
    index = pd.Index(values, dtype=values.dtype, name=name, tupleize_cols=False)
    return type(index)(index, freq=decode(node["freq"])) if "freq" in node else index


def _encode_series(series: pd.Series) -> Node:
    labels = {"name": encode(series.name), "index": encode(series.index)}
    return {"type": "series", **labels, "values": _encode_column(series)}


def _decode_series(node: Node) -> pd.Series:
    values = decode(node["values"])
    return pd.Series(values, decode(node["index"]), values.dtype, decode(node["name"]))


def _encode_frame(frame: pd.DataFrame) -> Node:
    labels = {"index": encode(frame.index), "columns": encode(frame.columns)}
    return {"type": "frame", **labels, "values": [_encode_column(c) for _, c in frame.items()]}


def _decode_frame(node: Node) -> pd.DataFrame:
    index = decode(node["index"])
    rows = pd.RangeIndex(len(index))
    columns = {i: pd.Series(c, rows, c.dtype) for i, c in enumerate(decode(node["values"]))}
    return pd.DataFrame(columns, rows).set_axis(index).set_axis(decode(node["columns"]), axis=1)


def _encode_label(value: Any) -> Node:
    """A pandas scalar, as an index of one, which keeps its unit, zone or frequency."""
    return {"type": "label", "of": _encode_column(pd.Index([value]))}


def _encode_offset(offset: Any) -> Node:
    name, arguments = times.offset_parts(offset)
    return {"type": "offset", "name": name, "arguments": encode(arguments)}


def _encode_dict(mapping: Mapping[Any, Any]) -> Node:
    return {"type": "dict", "items": [[encode(k), encode(v)] for k, v in mapping.items()]}


# In order: a datetime is also a date, and NaT is also a datetime.
_ENCODERS: list[tuple[Any, Callable[[Any], Node]]] = [
    (tuple, lambda x: {"type": "tuple", "items": encode(list(x))}),
    (Mapping, _encode_dict),
    (np.ndarray, _encode_array),
    (pd.Index, _encode_index),
    (pd.Series, _encode_series),
    (pd.DataFrame, _encode_frame),
    (complex, lambda x: {"type": "complex", "parts": encode([x.real, x.imag])}),
    (type(pd.NA), lambda x: {"type": "NA"}),
    ((dt.datetime, dt.timedelta, np.datetime64, np.timedelta64), _encode_label),
    ((pd.Period, pd.Interval), _encode_label),
    (dt.date, lambda x: {"type": "date", "value": x.isoformat()}),
    (dt.time, lambda x: {"type": "time", "value": x.isoformat()}),
    (pd.offsets.BaseOffset, _encode_offset),
]

_DECODERS: dict[str, Callable[[Node], Any]] = {
    "float": lambda n: float(n["value"]),
    "caution": lambda n: _caution()(n["text"], str(n["kind"]), str(n["cure"])),
    "complex": lambda n: complex(*decode(n["parts"])),
    "tuple": lambda n: tuple(decode(n["items"])),
    "dict": lambda n: dict(decode(n["items"])),
    "array": _decode_array,
    "categorical": lambda n: pd.Categorical.from_codes(
        n["codes"], decode(n["categories"]), n["ordered"]
    ),
    "zoned": _decode_zoned,
    "periods": lambda n: pd.PeriodIndex.from_ordinals(n["ordinals"], freq=n["freq"]).array,
    "intervals": lambda n: pd.arrays.IntervalArray.from_arrays(
        decode(n["left"]), decode(n["right"]), n["closed"]
    ),
    "nullable": lambda n: pd.array(decode(n["values"]), dtype=n["dtype"]),
    "index": _decode_index,
    "range_index": lambda n: pd.RangeIndex(*n["range"], name=decode(n["name"])),
    "multi_index": lambda n: pd.MultiIndex.from_arrays(decode(n["levels"])),
    "series": _decode_series,
    "frame": _decode_frame,
    "NA": lambda n: pd.NA,
    "label": lambda n: pd.Index(decode(n["of"]))[0],
    "date": lambda n: dt.date.fromisoformat(n["value"]),
    "time": lambda n: dt.time.fromisoformat(n["value"]),
    "offset": lambda n: times.offset(n["name"], decode(n["arguments"])),
}
