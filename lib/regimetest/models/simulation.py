"""One simulated series of any family, from a user's arguments."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_int
from regimetest.base.calendar import check_dates
from regimetest.base.frames import as_pandas
from regimetest.base.inputs import Array, check_finite, read_table
from regimetest.base.montecarlo import Streams
from regimetest.models.family import BURN_IN, Family
from regimetest.models.markov import Path
from regimetest.models.params import Params
from regimetest.models.shocks import shock_source


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated series, (T,) or (T, q), and its regimes, (T,), numbered from 0."""

    y: Array
    regimes: Path


def simulate(
    family: Family,
    params: Params,
    nobs: int,
    exog: Any,
    *,
    transition_exog: Any = None,
    burn_in: int = BURN_IN,
    shocks: Any = None,
    regimes: Any = None,
    initial_regime: int | None = None,
    rng: Any = None,
) -> Simulation:
    """See `Model.simulate`."""
    nobs, burn_in = check_int("nobs", nobs, 1), check_int("burn_in", burn_in)
    (x, names), (z, _) = _rows(exog, "exog", nobs), _rows(transition_exog, "transition_exog", nobs)
    q = family.bind(names).family.check(params, None, x.shape[1], z.shape[1])
    generator, shocks = Streams(rng)[0], as_pandas(shocks)
    uniforms = generator.random((1, burn_in + nobs))
    is_array = isinstance(shocks, np.ndarray | list | pd.Series | pd.DataFrame)
    draw = shock_source(None if is_array else shocks, family.law.shocks(params))
    errors = draw(generator, (burn_in + nobs, q))
    if is_array:
        given, index, names = read_table(shocks, "shocks")
        check_finite(given, index, names, "shocks")
        if given.shape not in ((nobs, q), errors.shape):
            raise ValueError(
                f"shocks must have shape {(nobs, q)}, or {errors.shape} with the burn-in, "
                f"not {given.shape}."
            )
        errors[-len(given) :] = given
    count = params.regimes
    if regimes is None:
        if initial_regime is not None and check_int("initial_regime", initial_regime) >= count:
            raise ValueError(
                f"initial_regime must be between 0 and {count - 1}, not {initial_regime}."
            )
        path = family.chain.paths(params, uniforms, z, burn_in, initial_regime)
    elif initial_regime is not None:
        raise ValueError("Give regimes or initial_regime, not both.")
    elif np.shape(regimes) != (nobs,) or not np.isin(regimes, range(count)).all():
        raise ValueError(f"regimes must be {nobs} whole numbers between 0 and {count - 1}.")
    else:
        path = np.pad(np.asarray(regimes).astype(np.int64), (burn_in, 0), mode="edge")[None]
    y = family.generate(params, path, errors[None], x, burn_in)[0]
    return Simulation(y[:, 0] if q == 1 else y, path[0, burn_in:])


def _rows(data: Any, what: str, nobs: int) -> tuple[Array, tuple[str, ...]]:
    """Regressors (nobs, k), and their names."""
    if data is None:
        return np.empty((nobs, 0)), ()
    values, index, names = read_table(data, what)
    check_dates(index, what, quiet=True)
    check_finite(values, index, names, what)
    if len(values) != nobs:
        raise ValueError(f"{what} has {len(values)} rows, but nobs={nobs}. They must match.")
    return values, names
