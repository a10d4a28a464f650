"""Whether a loaded object is whole, so that a damaged file fails at once and not later."""

import dataclasses
from collections.abc import Callable
from types import UnionType
from typing import Any, Union, get_args, get_origin

import numpy as np


def check_fields(cls: type, values: dict[str, Any]) -> None:
    """Refuse values that are not of the types that the dataclass `cls` declares."""
    for field in dataclasses.fields(cls):
        if field.name in values and not _is_a(values[field.name], field.type):
            raise ValueError(f"the {field.name} of a {cls.__name__} is {values[field.name]!r:.40}")


def check_parts(tag: str, built: Any) -> None:
    """Refuse an object whose parts contradict each other, as far as is quick to tell."""
    if tag in _AGREE:
        if not _AGREE[tag](built):
            raise ValueError(f"the parts of a {tag} do not fit together")
    elif hasattr(built, "summary") and not _holds_a_fit(built):
        built.summary()  # it reads every table


def _is_a(value: Any, kind: Any) -> bool:
    origin, arguments = get_origin(kind) or kind, get_args(kind)
    if origin in (UnionType, Union):
        return any(_is_a(value, option) for option in arguments)
    if origin in (tuple, list):
        if not isinstance(value, tuple | list):
            return False
        if origin is list or Ellipsis in arguments or not arguments:
            arguments = (arguments or (Any,))[:1] * len(value)
        return len(value) == len(arguments) and all(map(_is_a, value, arguments))
    if origin is dict and arguments and isinstance(value, dict):
        return all(_is_a(item, tuple[arguments]) for item in value.items())  # type: ignore[valid-type]
    if origin is np.ndarray:
        return isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
    if origin is float:
        return isinstance(value, int | float)
    if isinstance(origin, str) and origin.isidentifier():  # a class that could not be imported
        return any(base.__name__ == origin for base in type(value).__mro__)
    return origin is Any or not isinstance(origin, type) or isinstance(value, origin)


def _holds_a_fit(value: Any) -> bool:
    """To show a fit is to run its filter, which may first have to be compiled."""
    if isinstance(value, tuple | list):
        return any(map(_holds_a_fit, value))
    if dataclasses.is_dataclass(value):
        return _is_a(value, "Fit") or _holds_a_fit(list(vars(value).values()))
    return isinstance(value, dict) and _holds_a_fit(list(value.values()))


def _sample_agrees(sample: Any) -> bool:
    tables = [
        (sample.y, sample.names),
        (sample.exog, sample.exog_names),
        (sample.transition_exog, sample.transition_names),
    ]
    return all(table.shape == (len(sample.index), len(names)) for table, names in tables)


def _fit_agrees(fit: Any) -> bool:
    for params in (fit.params, *(peak for peak, _ in fit.lower_peaks)):
        fit.model.family.check_on(fit.sample, params)
    return True


def _test_agrees(test: Any) -> bool:
    fits = [fit for fit in (test.null_fit, test.alternative_fit) if fit is not None]
    if not all(dataclasses.is_dataclass(fit) for fit in fits):
        return False
    test.to_frame()
    return not (test.pvalue < 0 or test.pvalue > 1) and test.null_distribution.ndim == 1


def _selection_agrees(selection: Any) -> bool:
    tried = len(selection.fits)
    tested = min(selection.regimes, tried - 1)
    return 1 <= selection.regimes <= tried and len(selection.tests) >= tested > 0


_AGREE: dict[str, Callable[[Any], bool]] = {
    "Sample": _sample_agrees,
    "Fit": _fit_agrees,
    "RegimeTestResult": _test_agrees,
    "TransitionTestResult": _test_agrees,
    "Selection": _selection_agrees,
    "Synchronization": lambda result: bool(result.verdict),
}
