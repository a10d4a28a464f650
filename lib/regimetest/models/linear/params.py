"""Shapes and names of the linear families' parameters."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from regimetest.base.inputs import Array, Sample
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


def regime_groups(M: int, switches: bool) -> list[tuple[list[int], int | None]]:
    """The regimes that share each free value, and the label of that value."""
    return [([m], m) for m in range(M)] if switches and M > 1 else [(list(range(M)), None)]


def constant_slots(
    field: str, sample: Sample, spread: Array, M: int, switches: bool, pivotal: bool
) -> list[Slot]:
    """Of an (M, q) field: means or intercepts."""
    return [
        Slot(
            slot_name(field, label, name),
            field,
            tuple(m * len(spread) + i for m in regimes),
            spread[i],
            pivotal=pivotal and M == 1,
        )
        for regimes, label in regime_groups(M, switches)
        for i, name in _series(sample)
    ]


def ar_slots(sample: Sample, spread: Array, lags: int, M: int, switches: bool) -> list[Slot]:
    """Of `ar`, (M, p, q, q); M is 1 where the field has no regime axis."""
    q = len(spread)
    return [
        Slot(
            slot_name("ar", label, f"lag {j + 1}", row and f"{row} on {column}"),
            "ar",
            tuple(((m * lags + j) * q + i) * q + c for m in regimes),
            spread[i] / spread[c],
        )
        for regimes, label in regime_groups(M, switches)
        for j in range(lags)
        for i, row in _series(sample)
        for c, column in _series(sample)
    ]


def exog_slots(sample: Sample, spread: Array, M: int, switches: tuple[bool, ...]) -> list[Slot]:
    """Of `exog_coef`, (M, k, q); M is 1 where the field has no regime axis."""
    k, q = len(sample.exog_names), len(spread)
    return [
        Slot(
            slot_name("exog", label, regressor, name),
            "exog_coef",
            tuple((m * k + c) * q + i for m in regimes),
            spread[i] / (np.nanstd(sample.exog[:, c]) or 1.0),
        )
        for c, regressor in enumerate(sample.exog_names)
        for regimes, label in regime_groups(M, switches[c])
        for i, name in _series(sample)
    ]


def _series(sample: Sample) -> Iterator[tuple[int, str | None]]:
    """Each series' number, and its name if there are several."""
    return enumerate(sample.names if len(sample.names) > 1 else [None])
