"""Tied values, judged against what the sample size makes plausible.

All recorded data are rounded, so a long series has some ties, and they do no harm. Two kinds do,
because a narrow regime can collect them: a heap on one value, such as zero returns, and a grid so
coarse that one value holds much of the sample.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from regimetest.base.inputs import Array, Sample
from regimetest.base.messages import Caution, warn

NEIGHBOURS = 3  # distinct values on each side, whose counts say what rounding alone would give
MOSTLY_STILL = 0.45  # unchanged dates; rounding to the shocks' standard deviation gives 0.37
CURE = (
    "Use rt.select_regimes(y), whose draws have the same ties, or add uniform noise of the "
    "rounding's width and test again."
)


class Ties(NamedTuple):
    """The implausible ties of one series, among its "values" or its "changes"."""

    kind: str
    value: float  # the commonest of them
    times: int  # how often that one occurs
    dates: NDArray[np.bool_]  # (T,): every date that is part of an implausible tie


def tie_counts(values: Array, tolerance: float = 0.0) -> NDArray[np.intp]:
    """For each of values (n,), the size of its group of equals if that is implausible, else 0.

    A group is implausible if it outnumbers its neighbours by ``sqrt(n) / 2``, by 4 and by four
    Poisson deviations, or if it holds more than 7 values and more than the lesser of ``n / 10``
    and ``3 sqrt(n)``. Smaller ones are lost in the sampling noise of the narrowest regime. Missing
    values tie with nothing.

    Examples
    --------
    >>> values = np.random.default_rng(0).normal(size=1000).round(2)
    >>> int(tie_counts(values).max())
    0
    >>> values[::20] = 0
    >>> np.unique(values[tie_counts(values) > 0])
    array([0.])
    """
    counts, n = np.zeros(len(values), dtype=np.intp), int(np.isfinite(values).sum())
    order = np.argsort(np.where(np.isfinite(values), values, np.nan))[:n]
    sizes = np.diff(np.flatnonzero(np.diff(values[order], prepend=-np.inf) > tolerance), append=n)
    if sizes.max(initial=0) <= 4:
        return counts
    near = sliding_window_view(np.pad(sizes, NEIGHBOURS, constant_values=1), 2 * NEIGHBOURS + 1)
    usual = np.median(np.delete(near, NEIGHBOURS, axis=1), axis=1)
    heaped = sizes - usual >= np.maximum(4 * np.sqrt(usual), np.sqrt(n) / 2)
    coarse = sizes > max(7, min(n / 10, 3 * np.sqrt(n)))
    counts[order] = np.repeat(sizes * (heaped | coarse), sizes)
    return counts


def find_ties(column: Array) -> Ties | None:
    """The implausible ties of a series (T,): of its values or its changes, whichever are larger."""
    changes = np.diff(column, prepend=np.nan)
    moves = np.abs(changes[np.abs(changes) > 0])
    # Differences of rounded levels are equal only up to the levels' floating-point error.
    tolerance = 1e-6 * np.median(moves) if moves.size else 0.0
    kinds = {"values": column, "changes": changes}
    counts = {kind: tie_counts(values, float(tolerance)) for kind, values in kinds.items()}
    kind = max(counts, key=lambda name: counts[name].max())
    at = counts[kind].argmax()
    if not counts[kind][at]:
        return None
    return Ties(kind, float(kinds[kind][at]) + 0.0, int(counts[kind][at]), counts[kind] > 0)


def grid_step(column: Array) -> float:
    """The width to which a series (T,) is rounded, or 0 if its values lie on no even grid."""
    gaps = np.diff(np.unique(column[np.isfinite(column)]))
    gaps = gaps[gaps > 1e-9 * gaps.sum()]
    if not gaps.size:
        return 0.0
    steps = gaps / gaps.min()
    even = np.allclose(steps, steps.round(), rtol=0, atol=1e-4)
    return float(gaps.sum() / steps.round().sum()) if even else 0.0


def grid_cautions(sample: Sample) -> list[Caution]:
    """Cautions, each also given as a warning, where rounding is too coarse for permuted draws."""
    cautions = [
        f"{name!r} moves in steps of {step:.6g}, and stands still on {still:.0%} of its dates. On "
        "so coarse a grid the test can reject too often, since the series flickers whenever it is "
        "near a step. Use data with more digits, or at a lower frequency."
        for name, column in zip(sample.names, sample.y.T, strict=True)
        if (step := grid_step(column))
        and (still := np.mean(np.abs(np.diff(column)) < step / 2)) > MOSTLY_STILL
    ]
    return _warned(cautions, "coarse grid")


def describe_ties(sample: Sample) -> list[str]:
    """A sentence for each series that has implausible ties."""
    return [
        f"{ties.times} of the {len(column)} {ties.kind} of {name!r} equal {ties.value:.6g}: more "
        "ties than a sample of this size makes plausible."
        for name, column in zip(sample.names, sample.y.T, strict=True)
        if (ties := find_ties(column))
    ]


def tie_cautions(sample: Sample, pvalue: float, level: float = 0.10) -> list[Caution]:
    """If a test rejects on data with implausible ties: cautions, each also given as a warning."""
    if not pvalue <= level:
        return []
    cautions = [
        f"{found} The draws have none, so on rounded, discrete or censored data the test can "
        "reject far too often."
        for found in describe_ties(sample)
    ]
    return _warned(cautions, "ties", CURE)


def _warned(findings: list[str], kind: str, cure: str = "") -> list[Caution]:
    cautions = [Caution.with_cure(finding, kind, cure) for finding in findings]
    for caution in cautions:
        warn(caution)
    return cautions
