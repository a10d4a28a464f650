"""What users call on a model of any family. The work is done by `model.family`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_choice, check_float, check_int
from regimetest.base.inputs import Array, check_finite, read_sample, read_table
from regimetest.base.montecarlo import Streams
from regimetest.models.family import BURN_IN, Family
from regimetest.models.fit import Fit
from regimetest.models.markov import Path, draw_paths
from regimetest.models.params import Params
from regimetest.models.shocks import shock_source


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated series, (T,) or (T, q), and its regimes, (T,), numbered from 0."""

    y: Array
    regimes: Path


@dataclass(frozen=True, kw_only=True, repr=False)
class Model(ABC):
    """A Markov-switching model, all but its number of regimes."""

    variance_floor: float = 0.01
    min_transition: float = 0.0
    n_starts: int | None = None

    def __post_init__(self) -> None:
        self._set("variance_floor", check_float("variance_floor", self.variance_floor, 0, 1))
        least = check_float("min_transition", self.min_transition, 0, 0.5, closed=True)
        self._set("min_transition", least)
        if self.n_starts is not None:
            self._set("n_starts", check_int("n_starts", self.n_starts, 1))

    def __repr__(self) -> str:
        shown = [f for f in fields(self) if not f.kw_only]
        shown += [f for f in fields(self) if f.kw_only and getattr(self, f.name) != f.default]
        arguments = ", ".join(f"{f.name}={getattr(self, f.name)!r}" for f in shown)
        return f"{type(self).__name__}({arguments})"

    @property
    @abstractmethod
    def family(self) -> Family:
        """The equation, chain and error law, through which tests and studies use the model."""

    def fit(
        self,
        y: Any,
        regimes: int = 2,
        exog: Any = None,
        *,
        method: str = "both",
        start: Params | Sequence[Params] | None = None,
        n_starts: int | None = None,
        rng: Any = None,
    ) -> Fit:
        """Maximise the likelihood from many starts.

        The likelihood conditions on the first lags and starts the chain in its long run.

        Parameters
        ----------
        y : Series, DataFrame, array or list, shape (T,) or (T, q)
            Empty rows at the ends are trimmed.
        regimes : int
            1 is the model without switching.
        exog : shape (T,) or (T, k), optional
            Regressors, without a constant.
        method : {"both", "em", "direct"}
            EM and then a quasi-Newton maximisation of the exact likelihood, or either alone.
        start : parameters, or a list of them, optional
            Climb from these alone; add `n_starts` to try random starts as well.
        n_starts : int, optional
            Random starts for each number of regimes up to `regimes`. The default is some hundreds.
        rng : int, Generator or None

        Returns
        -------
        Fit
        """
        regimes = check_int("regimes", regimes, 1)
        check_choice("method", method, self.family.methods)
        if n_starts is not None:
            n_starts = check_int("n_starts", n_starts, 1)
        model, sample = self.family.prepare(y, exog, regimes)
        given = list(start) if isinstance(start, Sequence) else [] if start is None else [start]
        for params in given:
            model.family.check(params, sample.y.shape[1], sample.exog.shape[1])
            if params.regimes != regimes:
                raise ValueError(f"start has {params.regimes} regimes, but regimes={regimes}.")
        count = 0 if given and n_starts is None else n_starts
        found = model.family.estimate(sample, regimes, method, given, count, Streams(rng))
        return Fit(model, found[0], sample, found[1])

    def loglik(self, y: Any, params: Params, exog: Any = None) -> float:
        """The exact log-likelihood of `y` at `params`, given its first lags."""
        sample = read_sample(y, exog)
        self.family.bind(sample.exog_names).family.check_on(sample, params)
        return float(self.family.filter(sample, params)[0].sum())

    def simulate(
        self,
        params: Params,
        nobs: int,
        exog: Any = None,
        *,
        burn_in: int = BURN_IN,
        shocks: Any = None,
        regimes: Any = None,
        initial_regime: int | None = None,
        rng: Any = None,
    ) -> Simulation:
        """Draw a series.

        Parameters
        ----------
        params
            Given, or a fit's `params`.
        nobs : int
        exog : shape (nobs,) or (nobs, k), optional
        burn_in : int
            Dates drawn first and dropped; regressors stay at their first row meanwhile. A process
            with a unit or explosive root has no long run, so it skips them.
        shocks : array, "normal", ("t", df) or function, optional
            Errors of unit variance. An array has `nobs` rows (the burn-in is then drawn at random)
            or ``burn_in + nobs``. A function is called as ``shocks(rng, (rows, q))``.
        regimes : array of int, shape (nobs,), optional
            A regime path to follow instead of drawing one.
        initial_regime : int, optional
            The regime of the burn-in and the first date. By default the chain is in its long run.
        rng : int, Generator or None

        Returns
        -------
        Simulation
            With `y` and `regimes`.
        """
        nobs, burn_in = check_int("nobs", nobs, 1), check_int("burn_in", burn_in)
        x, names = np.empty((nobs, 0)), ()  # type: Array, tuple[str, ...]
        if exog is not None:
            x, index, names = read_table(exog, "exog")
            check_finite(x, index, names, "exog")
            if len(x) != nobs:
                raise ValueError(f"exog has {len(x)} rows, but nobs={nobs}. They must match.")
        q = self.family.bind(names).family.check(params, None, x.shape[1])
        generator = Streams(rng)[0]
        uniforms = generator.random((1, burn_in + nobs))
        is_array = isinstance(shocks, np.ndarray | list | pd.Series | pd.DataFrame)
        draw = shock_source(None if is_array else shocks, self.family.law.shocks(params))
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
        path = _choose_path(params, uniforms, burn_in, regimes, initial_regime)
        y = self.family.generate(params, path, errors[None], x, burn_in)[0]
        return Simulation(y[:, 0] if q == 1 else y, path[0, burn_in:])

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)


def _choose_path(
    params: Params, uniforms: Array, burn_in: int, regimes: Any, initial: int | None
) -> Path:
    """The chain through the burn-in and the sample, (1, burn_in + nobs)."""
    if regimes is None and initial is None:
        return draw_paths(params.transition, uniforms)
    count, nobs = params.regimes, uniforms.shape[1] - burn_in
    if regimes is None:
        if check_int("initial_regime", initial) >= count:
            raise ValueError(f"initial_regime must be between 0 and {count - 1}, not {initial}.")
        regimes = draw_paths(params.transition, uniforms[:, burn_in:], np.eye(count)[initial])[0]
    elif initial is not None:
        raise ValueError("Give regimes or initial_regime, not both.")
    path = np.asarray(regimes)
    if path.shape != (nobs,) or not np.isin(path, range(count)).all():
        raise ValueError(f"regimes must be {nobs} whole numbers between 0 and {count - 1}.")
    return np.pad(path.astype(np.int64), (burn_in, 0), mode="edge")[None]
