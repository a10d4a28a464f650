"""A design: the process that makes the data, and the hypotheses tested on them."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_int
from regimetest.base.inputs import Array, Sample
from regimetest.base.parallel import cached_property
from regimetest.models.base import Model
from regimetest.models.family import BURN_IN, Family
from regimetest.models.markov import Path
from regimetest.models.params import Params
from regimetest.models.shocks import shock_source
from regimetest.regimes.ratio.experiment import check_model

Generators = Sequence[np.random.Generator]


@dataclass(frozen=True)
class Design:
    """One cell of a size or power study.

    Parameters
    ----------
    model : SwitchingAR, SwitchingRegression or SwitchingGARCH
        The model that the tests fit, and the family of `params`. It has one chain, and may have
        `fixed` and `tied` parameters.
    params
        The truth. With more than `null` regimes the study measures power, otherwise size. Its
        errors are t if it has a `df` and normal if not, whatever law the model assumes.
    nobs : int
        The length of a series, lags included.
    null, alternative : int
        Numbers of regimes.
    regimes : function (generator, nobs), optional
        Draws the regime path, in place of the chain of `params`.
    shocks : ("t", df) or function, optional
        Another law for the true errors, as in `model.simulate`.
    transition_exog : shape (nobs,) or (nobs, k), optional
        Drives the transitions, in the truth if `params` has slopes, and in every fit. It is the
        same in each replication.
    gaps : list of int
        Dates that are missing, counted from 0. The model needs ``missing="skip"``.

    Examples
    --------
    >>> import regimetest as rt
    >>> params = rt.ARParams(mean=[0, 2], ar=[0.1], variance=1, transition=[[0.9, 0.1], [0.5, 0.5]])
    >>> Design(rt.SwitchingAR(lags=1, switching="mean"), params, nobs=200).kind
    'power'
    """

    model: Model
    params: Params
    nobs: int
    null: int = 1
    alternative: int = 2
    _: KW_ONLY
    regimes: Callable[[np.random.Generator, int], Any] | None = None
    shocks: Any = None
    transition_exog: Any = None
    gaps: Sequence[int] = ()

    def __post_init__(self) -> None:
        check_int("nobs", self.nobs, 1)
        if check_model(self.model).chains:
            raise ValueError(
                "A Design is for a model with one chain. For several, give Runner.run a function "
                "that draws a series with model.simulate and returns rt.lr_test(...).pvalue."
            )
        if check_int("null", self.null, 1) >= check_int("alternative", self.alternative):
            raise ValueError(
                f"The alternative must have more regimes than the null, but null={self.null} and "
                f"alternative={self.alternative}."
            )
        if not (self.regimes is None or callable(self.regimes)):
            raise TypeError("regimes must be a function (generator, nobs) that returns a path.")
        if self.params.transition_slopes is not None and self.transition_exog is None:
            raise ValueError("params has transition_slopes, so the design needs transition_exog.")
        if not np.isin(self.gaps, range(1, self.nobs - 1)).all():
            raise ValueError(f"gaps must be whole numbers from 1 to {self.nobs - 2}.")
        if self.transition_exog is not None and np.shape(self.transition_exog)[:1] != (self.nobs,):
            raise ValueError(f"transition_exog must have a row for each of the {self.nobs} dates.")
        self._check(self.params)

    @property
    def kind(self) -> str:
        """What a rejection rate measures here: "size" or "power"."""
        return "size" if self.params.regimes <= self.null else "power"

    def draw(self, generators: Generators) -> Array:
        """A series for each generator, (B, nobs, q)."""
        if self.regimes is None:
            return self.draw_at(self.params, generators, self.shocks)
        shocks, blank = self._noise(self.params, generators, self.shocks)[1], self.blank
        given = [self._checked(self.regimes(rng, self.nobs)) for rng in generators]
        paths = np.pad(np.array(given), ((0, 0), (BURN_IN, 0)), mode="edge")
        family = self._family(self.params)
        return family.generate(self.params, paths, shocks, blank.exog, BURN_IN) + blank.y

    def draw_at(self, params: Params, generators: Generators, shocks: Any = None) -> Array:
        """The same from other parameters, such as a fitted null, and their own chain."""
        noise = self._noise(params, generators, shocks)
        return self._family(params).replicate(self.blank, params, *noise)[0]

    @cached_property
    def blank(self) -> Sample:
        """What every series shares: zeros, with the gaps and the drivers."""
        y = np.zeros((self.nobs, self._check(self.params)))
        none = np.empty((self.nobs, 0))
        y[list(self.gaps)] = np.nan
        given = none if self.transition_exog is None else self.transition_exog
        drivers = np.asarray(given, dtype=float).reshape(self.nobs, -1) if np.size(given) else none
        names, driver_names = (tuple(map(str, range(a.shape[1]))) for a in (y, drivers))
        return Sample(y, none, pd.RangeIndex(self.nobs), names, (), drivers, driver_names)

    def _check(self, params: Params) -> int:
        """Their number of series. A truth without slopes may be fitted with drivers."""
        drivers = 0
        if params.transition_slopes is not None:
            drivers = np.size(self.transition_exog) // self.nobs
        return self._family(params).check(params, drivers=drivers)

    def _family(self, params: Params) -> Family:
        """The model's, with the error law that `params` have."""
        model: Any = self.model
        law = "normal" if getattr(params, "df", None) is None else "t"
        same = getattr(model, "distribution", law) == law
        return self.model.family if same else replace(model, distribution=law).family

    def _noise(
        self, params: Params, generators: Generators, law: Any = None
    ) -> tuple[Array, Array]:
        """Uniforms for the chain, (B, rows), and shocks, (B, rows, q), with the burn-in."""
        family = self._family(params)
        shape = BURN_IN + self.nobs, self._check(params)
        draw = shock_source(law, family.law.shocks(params))
        shocks = np.array([draw(rng, shape) for rng in generators])
        return np.array([rng.random(shape[0]) for rng in generators]), shocks

    def _checked(self, path: Any) -> Path:
        count = self.params.regimes
        if np.shape(path) != (self.nobs,) or not np.isin(path, range(count)).all():
            raise ValueError(f"regimes must return {self.nobs} whole numbers below {count}.")
        return np.asarray(path, dtype=np.int64)
