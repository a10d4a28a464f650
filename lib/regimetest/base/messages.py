"""Cautions, warnings, and labels as they appear in messages."""

import sys
import warnings
from pathlib import Path
from typing import Any

import pandas as pd


class Caution(str):
    """A reason to doubt a result: a string, with a `kind` by which a program can tell it.

    The wording may change between releases, and the kind does not. The text may end with a
    `cure`, which is advice in terms of Python; the rest is the `finding`.

    Examples
    --------
    >>> caution = Caution("3 draws failed.", "failed draws")
    >>> caution, caution.kind, kind_of("Plain text.")
    ('3 draws failed.', 'failed draws', '')
    """

    kind: str
    cure: str

    def __new__(cls, text: str, kind: str = "", cure: str = "") -> "Caution":
        caution = super().__new__(cls, text)
        caution.kind, caution.cure = kind, cure
        return caution

    @classmethod
    def with_cure(cls, finding: str, kind: str, cure: str) -> "Caution":
        """The caution that reads `finding` and then `cure`."""
        return cls(f"{finding} {cure}".strip(), kind, cure)

    @property
    def finding(self) -> str:
        """The text without its cure."""
        return self.removesuffix(self.cure).strip()


def kind_of(note: str) -> str:
    """A caution's kind, or "" for plain text, such as a caution saved before they had kinds."""
    return note.kind if isinstance(note, Caution) else ""


def label(item: Any) -> str:
    """An index label as text: a date without its midnight."""
    if isinstance(item, pd.Timestamp) and item == item.normalize():
        return str(item.date())
    return str(item)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """A warning that points at the caller's line, outside this package."""
    package, frame, depth = str(Path(__file__).parents[1]), sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)
