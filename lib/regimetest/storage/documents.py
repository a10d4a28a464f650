"""The envelope of a saved file: its format, its version, and safe reading and writing."""

import json
import os
from os import PathLike
from pathlib import Path
from typing import Any

from regimetest import __version__
from regimetest.storage.codec import UnknownName, decode, encode
from regimetest.storage.files import write_atomic

FORMAT = "regimetest"
VERSION = 1


def to_json(obj: Any, path: str | PathLike[str] | None = None) -> str:
    """A model, parameters, a fit or a result as versioned JSON.

    Parameters
    ----------
    obj
        What to save. Lists, tuples and dictionaries of such objects, arrays and pandas objects
        will also do. A fit includes the data it was made from.
    path : path, optional
        A file to write as well. It is replaced whole or not at all.

    Returns
    -------
    str
        Strict JSON that keeps every bit of every number. `load` reads it.
    """
    document = {"format": FORMAT, "version": VERSION, "written_by": __version__}
    text = json.dumps({**document, "content": encode(obj)}, allow_nan=False) + "\n"
    if path is not None:
        write_atomic(path, text)
    return text


def load(path_or_text: str | PathLike[str]) -> Any:
    """Load what a `to_json` method saved.

    Only this package's own result classes can be built, and no code in the file is run.

    Parameters
    ----------
    path_or_text : path or str
        The file, or the JSON itself.

    Raises
    ------
    ValueError
        If the file is damaged, is not one of ours, or comes from a newer release.

    Examples
    --------
    >>> import numpy as np
    >>> load(to_json({"draws": np.array([0.1, np.inf])}))
    {'draws': array([0.1, inf])}
    """
    text: str | bytes
    if isinstance(path_or_text, str) and _is_json(path_or_text):
        source, text = "The text", path_or_text.lstrip("\ufeff")
    else:
        source, text = f"The file {os.fspath(path_or_text)!r}", _read(path_or_text)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{source} is damaged, cut short or not JSON ({error}). Save the result again; "
            "for a data file, use read_series."
        ) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{source} is JSON, but was not saved by regimetest's to_json.")
    version, writer = document.get("version"), document.get("written_by")
    if type(version) is not int or version < 1 or "content" not in document:
        raise ValueError(f"{source} is damaged: its format version or its content is missing.")
    if version > VERSION:
        raise ValueError(
            f"{source} has format version {version}, from a newer regimetest ({writer}); this "
            f"release ({__version__}) reads up to version {VERSION}. Upgrade regimetest."
        )
    try:
        return decode(document["content"])
    except UnknownName as error:
        raise ValueError(
            f"{source} holds {error}, which regimetest {__version__} does not know. It is damaged, "
            f"or comes from a newer release (it says {writer}): upgrade, or save the result again."
        ) from None
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise ValueError(f"{source} is damaged: {cause}. Save the result again.") from error


def _is_json(text: str) -> bool:
    start = text.lstrip("\ufeff \t\r\n")
    return not start or (start[0] in "{[" and not os.path.isfile(text) and text[-5:] != ".json")


def _read(path: str | PathLike[str]) -> bytes:
    return Path(path).expanduser().read_bytes()
