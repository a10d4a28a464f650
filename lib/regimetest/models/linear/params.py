"""Shapes and names of the linear families' parameters."""

from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from regimetest.base.inputs import Array
from regimetest.models.markov import Path
from regimetest.models.params import Params, Slot


def store_given(params: Params) -> None:
    """Check and set the fields, all but the equation's shapes."""
    optional = ("df", "transition_slopes", "transition_centre")
    given = {name: value for name, value in vars(params).items() if name not in optional}
    params._store(**{name: () if value is None else value for name, value in given.items()})
    params._store_df()
    params._store_slopes()


def shaped(name: str, value: Array, shape: tuple[int, ...], *others: tuple[int, ...]) -> Array:
    """`value`, given in `shape` or one of the `others`, broadcast to `shape`."""
    if value.shape not in (shape, *others) and (value.size or 0 not in shape):
        raise ValueError(
            f"{name} must have shape {shape}, not {value.shape}, to agree with the other "
            "parameters and the transition matrix."
        )
    return np.broadcast_to(value, shape) if value.size else np.empty(shape)


def check_variance(variance: Array, M: int, series: tuple[int, ...]) -> Array:
    """Variances (M,) or covariances (M, q, q); one alone is shared by every regime."""
    each = series * 2
    full = shaped("variance", variance, (M, *each), each, (1, *each))
    square = full if series else full[:, None, None]
    deviations = np.sqrt(np.abs(np.einsum("mii->mi", square))) + 1e-300
    scaled = square / deviations[:, :, None] / deviations[:, None, :]
    if np.abs(scaled - scaled.swapaxes(1, 2)).max() > 1e-8 or np.linalg.eigvalsh(scaled).min() <= 0:
        kind = "symmetric and positive definite" if series else "positive"
        raise ValueError(f"variance must be {kind} in every regime.")
    return full


def check_shared(name: str, values: Array, switches: bool) -> None:
    """Refuse values (M, ...) that differ between regimes where the model holds them fixed."""
    if not switches and not np.allclose(values, values[0], rtol=1e-9, atol=0):
        raise ValueError(
            f"{name} differs between regimes, but it does not switch in this model. "
            "Make it equal, or add it to the model's `switching`."
        )


def slot_name(stem: str, *labels: Any) -> str:
    """'mean[0, gdp]', leaving out the labels that are None."""
    shown = [str(label) for label in labels if label is not None]
    return f"{stem}[{', '.join(shown)}]" if shown else stem


class Columns(NamedTuple):
    """The data's names, and sizes that only set the slots' units."""

    series: tuple[str, ...]
    regressors: tuple[str, ...]
    spread: Array  # (q,): each series' error deviation
    exog_spread: Array  # (k,)

    def label(self, i: int) -> str | None:
        """Series i's name, if there are several."""
        return self.series[i] if len(self.series) > 1 else None


def _groups(labels: Path, *inner: int) -> Iterator[tuple[Any, ...]]:
    """For each value of a part: its label, the regimes that share it, `inner` indices, its series.

    `labels` (M, q) is the regime of the chain that moves the part, and 0 where none does.
    """
    for r, *index, i in np.ndindex(labels.max() + 1, *inner, labels.shape[1]):
        if regimes := np.flatnonzero(labels[:, i] == r).tolist():
            yield r if labels[:, i].any() else None, regimes, *index, i


def constant_slots(field: str, columns: Columns, labels: Path, pivotal: bool) -> list[Slot]:
    """Of an (M, q) field: means or intercepts."""
    M, q = labels.shape
    return [
        Slot(
            slot_name(field, label, columns.label(i)),
            field,
            tuple(m * q + i for m in regimes),
            columns.spread[i],
            pivotal=pivotal and M == 1,
        )
        for label, regimes, i in _groups(labels)
    ]


def ar_slots(columns: Columns, labels: Path, lags: int) -> list[Slot]:
    """Of `ar`, (M, p, q, q); M is 1 where the field has no regime axis."""
    q, name = labels.shape[1], columns.label
    return [
        Slot(
            slot_name("ar", label, f"lag {j + 1}", name(i) and f"{name(i)} on {name(c)}"),
            "ar",
            tuple(((m * lags + j) * q + i) * q + c for m in regimes),
            columns.spread[i] / columns.spread[c],
        )
        for label, regimes, j, i in _groups(labels, lags)
        for c in range(q)
    ]


def exog_slots(columns: Columns, labels: Path, switches: tuple[bool, ...]) -> list[Slot]:
    """Of `exog_coef`, (M, k, q); M is 1 where the field has no regime axis."""
    k, q = len(columns.regressors), labels.shape[1]
    return [
        Slot(
            slot_name("exog", label, regressor, columns.label(i)),
            "exog_coef",
            tuple((m * k + c) * q + i for m in regimes),
            columns.spread[i] / columns.exog_spread[c],
        )
        for c, regressor in enumerate(columns.regressors)
        for label, regimes, i in _groups(labels * switches[c])
    ]


def variance_slots(columns: Columns, labels: Path, by_series: bool) -> list[Slot]:
    """Of `variance`, (M, q, q): its cells, or each series' variances and their correlations."""
    (M, q), name = labels.shape, columns.label

    def cells(regimes: Iterable[int], i: int, j: int) -> tuple[int, ...]:
        return tuple(sorted({(m * q + a) * q + b for m in regimes for a, b in ((i, j), (j, i))}))

    if not by_series:
        return [
            Slot(
                slot_name("variance", label, name(i), name(j)),
                "variance",
                cells(regimes, i, j),
                lower=0.0 if i == j else -np.inf,
            )
            for label, regimes, i in _groups(labels)
            for j in range(i, q)
        ]
    own = [
        OwnVariance(slot_name("variance", label, name(i)), "variance", cells(some, i, i), lower=0.0)
        for label, some, i in _groups(labels)
    ]
    return own + [
        Correlation(
            slot_name("correlation", name(i), name(j)), "variance", cells(range(M), i, j), 1, -1, 1
        )
        for i, j in combinations(range(q), 2)
    ]


class OwnVariance(Slot):
    """One series' variance, which changes without changing its correlations."""

    def write(self, array: Array, value: float) -> None:
        for m, i, _ in zip(*np.unravel_index(self.cells, array.shape), strict=True):
            factor = np.sqrt(max(value, 0.0) / array[m, i, i])
            array[m, i] *= factor
            array[m, :, i] *= factor


class Correlation(Slot):
    """Of two series' errors, in every regime."""

    def values(self, params: Params) -> Array:
        return super().values(params) / self._scales(getattr(params, self.field))

    def write(self, array: Array, value: float) -> None:
        array.flat[list(self.cells)] = value * self._scales(array)

    def _scales(self, array: Array) -> Array:
        m, i, j = np.unravel_index(self.cells, array.shape)
        return np.sqrt(array[m, i, i] * array[m, j, j])
