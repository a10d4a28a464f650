"""Warnings, and labels as they appear in messages."""

import sys
import warnings
from pathlib import Path
from typing import Any

import pandas as pd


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
