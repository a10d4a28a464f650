"""Laws for the shocks of a simulation."""

from collections.abc import Callable
from typing import Any

import numpy as np

from regimetest.base.arguments import check_float
from regimetest.base.inputs import Array

Draw = Callable[[np.random.Generator, tuple[int, int]], Array]


def shock_source(law: Any, native: Any, residuals: Callable[[], Array] | None = None) -> Draw:
    """A function ``draw(rng, (rows, q))`` for a `shocks` argument; None means `native`."""
    law = native if law is None else law
    if callable(law):
        return lambda rng, shape: _checked(law(rng, shape), shape)
    if isinstance(law, str) and law == "normal":
        return lambda rng, shape: rng.standard_normal(shape)
    if isinstance(law, str) and law == "residuals" and residuals:
        return _resampler(residuals())
    if isinstance(law, tuple | list) and len(law) == 2 and str(law[0]) == "t":
        df = check_float("The degrees of freedom in shocks=('t', df)", law[1], 2)
        return lambda rng, shape: (
            rng.standard_normal(shape) * np.sqrt((df - 2) / rng.chisquare(df, (shape[0], 1)))
        )
    extra = "'residuals'" if residuals else "an array"
    raise ValueError(
        f"shocks must be 'normal', ('t', df), {extra} or a function (rng, shape), not {law!r}."
    )


def describe_shocks(law: Any) -> str:
    """A valid `shocks` argument in words."""
    if callable(law):
        return "the user's function"
    if isinstance(law, str):
        return "resampled residuals" if law == "residuals" else law
    return f"Student-t, {law[1]:g} degrees of freedom"


def _resampler(residuals: Array) -> Draw:
    """The last rows, which enter the likelihood, are a permutation of the residuals.

    Drawn with replacement, they would repeat outliers and tie, which a narrow regime fits so well
    that the test would never reject. Rows of NaN are gaps, which the permutation passes over.
    """
    used = np.flatnonzero(~np.isnan(residuals).any(axis=1))
    centred = residuals[used] - residuals[used].mean(axis=0)
    root = np.linalg.cholesky(centred.T @ centred / len(centred))
    pool, n = np.linalg.solve(root, centred.T).T, len(used)

    def draw(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        others = rng.integers(n, size=shape[0] - n)
        places = shape[0] - len(residuals) + used - np.arange(n)
        return pool[np.insert(others, places, rng.permutation(n))]

    return draw


def _checked(values: Any, shape: tuple[int, int]) -> Array:
    array = np.array(values, dtype=float)
    if array.shape != shape and not (shape[1] == 1 and array.shape == shape[:1]):
        raise ValueError(f"shocks(rng, {shape}) must return that shape, not {array.shape}.")
    if not np.isfinite(array).all():
        raise ValueError("shocks(rng, shape) returned a missing or infinite value.")
    return array.reshape(shape)
