"""Value at risk and expected shortfall, for any family."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import logsumexp

from regimetest.base.arguments import check_float, check_int
from regimetest.base.inputs import Array, Sample, label
from regimetest.base.montecarlo import Streams
from regimetest.base.summary import Reportable, Summary
from regimetest.models.family import Family
from regimetest.models.forecast import cautions, check_paths, future_inputs, simulate_paths
from regimetest.models.laws import Law
from regimetest.models.markov import histories
from regimetest.models.params import Params

if TYPE_CHECKING:
    from regimetest.models.fit import Fit

TAIL_PATHS = 20  # the fewest simulated paths expected beyond the value at risk

Weights: TypeAlias = ArrayLike | dict[str, float] | pd.Series | None


@dataclass(frozen=True, eq=False, repr=False)
class Risk(Reportable):
    """The lower tail of the sum of the next `steps` values. Losses are negative.

    Attributes
    ----------
    table : DataFrame
        `var` and `es`, with a row for each (series, level). If they are simulated, `var_se` and
        `es_se` say how much they vary with the seed.
    model : str
    origin : str
        The last observation's date.
    steps : int
    n_sim : int
        The simulated paths; 0 if the figures are exact.
    notes : tuple of str
    """

    table: pd.DataFrame
    model: str
    origin: str
    steps: int
    n_sim: int
    notes: tuple[str, ...] = ()

    @property
    def var(self) -> float | pd.Series:
        """The value at risk: a number, or a Series if there are several series or levels."""
        return self._column("var")

    @property
    def es(self) -> float | pd.Series:
        """The expected shortfall, which is the mean beyond `var`, in the same shape."""
        return self._column("es")

    def to_frame(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table.copy()

    def summary(self) -> Summary:
        """The figures, how they were computed and any cautions."""
        facts = {
            "Model": self.model,
            "Last observation": self.origin,
            "Horizon": "the next value" if self.steps == 1 else f"the sum of the next {self.steps}",
            "Method": f"{self.n_sim:,} simulated paths" if self.n_sim else "exact",
        }
        units = "The figures are in y's units, and negative for a loss."
        known = "The parameters are taken as known: their estimation error is not in the figures."
        tables = {"Value at risk (var) and expected shortfall (es)": self.table}
        return Summary("Risk", facts, tables, (*self.notes, f"{units} {known}"))

    def _column(self, name: str) -> float | pd.Series:
        column = self.table[name]
        if len(column) == 1:
            return float(column.iloc[0])
        single = [n for n in ("series", "level") if len(column.index.unique(n)) == 1]
        return column.droplevel(single)


class Mixture(NamedTuple):
    """A one-step forecast: a shifted and scaled shock for each sequence of recent regimes."""

    law: Law
    params: Params
    chances: Array
    means: Array
    scales: Array

    def tail(self, level: float) -> tuple[float, float]:
        """The quantile at `level`, below a half, and the mean beyond it."""
        law, params, chances, means, scales = self

        def excess(value: float) -> float:
            return float(chances @ law.cdf(params, (value - means) / scales)) - level

        # By Cantelli's inequality, these ends hold the quantile of any law of unit variance.
        lowest, highest = (means - scales / np.sqrt(level)).min(), (means + scales).max()
        var = brentq(excess, lowest, highest, xtol=1e-13 * scales.min(), maxiter=500)
        z = (var - means) / scales
        beyond = means * law.cdf(params, z) + scales * law.partial_mean(params, z)
        return var, float(chances @ beyond) / level

    def log_density(self, value: float) -> float:
        """The logarithm of the forecast's density at `value`."""
        squares = ((value - self.means) / self.scales) ** 2
        logs = self.law.log_density(self.params, squares, 1, -np.log(self.scales))
        return float(logsumexp(logs, b=self.chances))


def risk(
    fit: "Fit",
    level: ArrayLike = 0.01,
    steps: int = 1,
    *,
    weights: Weights = None,
    exog: ArrayLike | None = None,
    transition_exog: ArrayLike | None = None,
    n_sim: int = 100_000,
    rng: int | np.random.Generator | None = 0,
) -> Risk:
    r"""Value at risk and expected shortfall of the sum S of the next `steps` values.

    .. math:: P(S \le \mathrm{VaR}) = \mathrm{level}, \qquad
              \mathrm{ES} = E[S \mid S \le \mathrm{VaR}]

    Both are in y's units, so a loss is negative. One step ahead the forecast is a mixture over the
    regimes, and they are exact. Further ahead they come from simulated paths. A sum of log returns
    is the log return of the whole period.

    Parameters
    ----------
    fit : Fit
    level : float, or several
        The chance of a worse outcome, such as 0.01.
    steps : int
    weights : shape (q,) or a mapping from the series' names, optional
        A portfolio of the series; -1 is a short position. By default each series stands alone.
    exog, transition_exog : shape (steps, k), optional
        The regressors and drivers of the coming dates.
    n_sim : int
    rng : int, Generator or None

    Returns
    -------
    Risk
        With `var` and `es`.

    References
    ----------
    McNeil, Frey and Embrechts (2015), Quantitative Risk Management, chapter 2.

    Examples
    --------
    >>> import regimetest as rt
    >>> fit = rt.SwitchingAR(lags=0).fit([-1.0, 1.0] * 50, regimes=1)
    >>> round(fit.risk(0.025).var, 2), round(fit.risk(0.025).es, 2)
    (-1.96, -2.34)
    """
    given = np.asarray(level, dtype=object).ravel()
    levels = sorted({check_level(value) for value in given})
    if not levels:
        raise ValueError("level is empty: give one or more chances, such as 0.01.")
    steps, n_sim = check_int("steps", steps, 1), check_int("n_sim", n_sim, 1)
    family, sample, params = fit.model.family, fit.sample, fit.params
    positions = read_weights(weights, sample.names)
    _, _, x, z = future_inputs(fit, steps, exog, transition_exog)
    exact = steps == 1 and not np.isnan(sample.y[::-1][: family.lags]).any()
    if exact:
        longer = _with_next_date(sample, x, z)
        chances = family.predicted(longer, params)[-1]
        rows: list[tuple[float, ...]] = [
            last_forecast(family, longer, params, chances, position).tail(chance)
            for position in positions.values()
            for chance in levels
        ]
    else:
        if n_sim * levels[0] < TAIL_PATHS:
            raise ValueError(
                f"n_sim={n_sim} paths are too few for a level of {levels[0]:g}: "
                f"use at least {int(np.ceil(TAIL_PATHS / levels[0]))}."
            )
        check_paths(steps, n_sim, len(sample.names))
        moves = family.chain.matrices(params, z)
        with np.errstate(over="ignore", invalid="ignore"):
            sums = simulate_paths(fit, fit.history, x, n_sim, Streams(rng), moves).sum(axis=0)
        if not np.isfinite(sums).all():
            raise ValueError("The forecast overflows: the model is explosive. Ask for fewer steps.")
        rows = [
            _simulated_tail(position @ sums, chance)
            for position in positions.values()
            for chance in levels
        ]
    index = pd.MultiIndex.from_product([list(positions), levels], names=["series", "level"])
    table = pd.DataFrame(rows, index, ["var", "es"] if exact else ["var", "es", "var_se", "es_se"])
    notes = cautions(fit)
    if fit.estimated and fit.degenerate:
        notes += ("The fit has a degenerate regime, on which the tail may rest: see its notes.",)
    origin = label(sample.index[-1])
    return Risk(table, repr(fit.model), origin, steps, 0 if exact else n_sim, notes)


def last_forecast(
    family: Family, sample: Sample, params: Params, chances: Array, position: Array
) -> Mixture:
    """The law of ``position @ y`` at the sample's last date, whose own value is not read.

    `chances` is that date's row of `family.predicted`.
    """
    y = sample.y.copy()
    y[-1] = 0.0
    log, errors, shocks = (part[-1] for part in family.densities(replace(sample, y=y), params))
    covariances = family.covariances(params)
    if covariances is None:  # one series, whose density is its shock's over its scale
        own = family.law.log_density(params, shocks[:, 0] ** 2, 1)
        scales = abs(position[0]) * np.exp(own - log)
    else:
        now = histories(params.regimes, family.depth + 1)[:, 0]
        scales = np.sqrt(position @ covariances @ position)[now]
    return Mixture(family.law, params, chances / chances.sum(), -errors @ position, scales)


def check_level(level: object) -> float:
    """The chance of the lower tail."""
    chance = check_float("level", level, 0, 1)
    if chance >= 0.5:
        raise ValueError(
            f"level is the chance of a worse outcome, so it must be below 0.5, not {chance:g}. For "
            "a 99% value at risk give level=0.01, and for the upper tail weights=-1."
        )
    return chance


def read_weights(weights: Weights, names: tuple[str, ...]) -> dict[str, Array]:
    """Named positions (q,) in the series: the portfolio, or else each series alone."""
    if weights is None:
        return dict(zip(names, np.eye(len(names)), strict=True))
    if isinstance(weights, dict | pd.Series):
        named = {str(name): value for name, value in weights.items()}
        if set(named) != set(names):
            raise ValueError(f"weights must name the series {list(names)}, not {list(named)}.")
        weights = [named[name] for name in names]
    given = np.asarray(weights, dtype=object).ravel()
    position = np.array([check_float("Each weight", value) for value in given])
    if len(position) != len(names) or not position.any():
        raise ValueError(
            f"weights needs a number for each of {list(names)}, not all zero, but is {weights!r}."
        )
    return {"portfolio": position}


def _with_next_date(sample: Sample, exog: Array, drivers: Array) -> Sample:
    """`sample` and one more date, with zeros for y."""
    y = np.vstack([sample.y, np.zeros(sample.y.shape[1])])
    return replace(
        sample,
        y=y,
        exog=np.vstack([sample.exog, exog]),
        index=pd.RangeIndex(len(y)),
        transition_exog=np.vstack([sample.transition_exog[:, : drivers.shape[1]], drivers]),
    )


def _simulated_tail(draws: Array, level: float) -> tuple[float, ...]:
    """The value at risk, the shortfall and their standard errors."""
    error = np.sqrt(level * (1 - level) / len(draws))
    lower, var, upper = np.quantile(draws, [level - error, level, level + error])
    beyond = np.minimum(draws - var, 0) / level
    return var, var + beyond.mean(), (upper - lower) / 2, beyond.std() / np.sqrt(len(draws))
