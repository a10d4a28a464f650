"""A design: the process that makes the data, and the hypotheses tested on them."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from regimetest.base.arguments import check_int
from regimetest.base.inputs import Array
from regimetest.models.base import Model
from regimetest.models.family import BURN_IN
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
        The model that the tests fit, and the family of `params`.
    params
        The truth. With more than `null` regimes the study measures power, otherwise size.
    nobs : int
        The length of a series, lags included.
    null, alternative : int
        Numbers of regimes.
    regimes : function (generator, nobs), optional
        Draws the regime path, in place of the chain of `params`.
    shocks : ("t", df) or function, optional
        The law of the true errors, as in `model.simulate`. The tests still assume the model's own.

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

    def __post_init__(self) -> None:
        check_int("nobs", self.nobs, 1)
        if check_int("null", self.null, 1) >= check_int("alternative", self.alternative):
            raise ValueError(
                f"The alternative must have more regimes than the null, but null={self.null} and "
                f"alternative={self.alternative}."
            )
        if not (self.regimes is None or callable(self.regimes)):
            raise TypeError("regimes must be a function (generator, nobs) that returns a path.")
        check_model(self.model).family.check(self.params)

    @property
    def kind(self) -> str:
        """What a rejection rate measures here: "size" or "power"."""
        return "size" if self.params.regimes <= self.null else "power"

    def draw(self, generators: Generators) -> Array:
        """A series for each generator, (B, nobs, q)."""
        uniforms, shocks = self._noise(self.params, generators, self.shocks)
        if self.regimes is None:
            paths = self.model.family.chain.paths(self.params, uniforms)
        else:
            given = [self._checked(self.regimes(rng, self.nobs)) for rng in generators]
            paths = np.pad(np.array(given), ((0, 0), (BURN_IN, 0)), mode="edge")
        return self._generate(self.params, paths, shocks)

    def _noise(
        self, params: Params, generators: Generators, law: Any = None
    ) -> tuple[Array, Array]:
        """Uniforms for the chain, (B, rows), and shocks, (B, rows, q), with the burn-in."""
        shape = BURN_IN + self.nobs, self.model.family.check(params)
        draw = shock_source(law, self.model.family.law.shocks(params))
        shocks = np.array([draw(rng, shape) for rng in generators])
        return np.array([rng.random(shape[0]) for rng in generators]), shocks

    def _generate(self, params: Params, paths: Path, shocks: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):  # an explosion is a failed draw
            exog = np.empty((self.nobs, 0))
            return self.model.family.generate(params, paths, shocks, exog, BURN_IN)

    def _checked(self, path: Any) -> Path:
        count = self.params.regimes
        if np.shape(path) != (self.nobs,) or not np.isin(path, range(count)).all():
            raise ValueError(f"regimes must return {self.nobs} whole numbers below {count}.")
        return np.asarray(path, dtype=np.int64)
