"""Forecasts of any family: exact probabilities and moments, and intervals by simulation."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_float, check_int
from regimetest.base.inputs import Array, check_finite, label, read_table
from regimetest.base.montecarlo import Streams
from regimetest.base.parallel import check_interrupt
from regimetest.base.summary import Reportable, Summary
from regimetest.kernels.paths import walk_chain
from regimetest.models.future import continue_index
from regimetest.models.markov import histories
from regimetest.models.shocks import shock_source

if TYPE_CHECKING:
    from regimetest.models.fit import Fit

MAX_VALUES = 10**8  # steps times paths times series: 800 MB
BLOCK = 1000  # paths simulated at once
TAIL_PATHS = 5  # the fewest paths expected beyond each end of an interval


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Reportable):
    """The distribution of the next h observations, given the data and the parameters.

    Everything is on the continuation of y's index.

    Attributes
    ----------
    probabilities : DataFrame
        A column for each regime.
    mean, variance : Series, or for several series a DataFrame
        Exact. The variance includes the uncertainty about the regime.
    covariance : array, shape (h, q, q)
    lower, upper : DataFrame
        The ends of equal-tailed intervals, with a column for each coverage, or for several series
        for each (series, coverage). `interval` picks one coverage.
    observed : DataFrame
        The last observations, which `plot` draws before the fan.
    model : str
    n_sim : int
        The simulated paths behind the intervals.
    notes : tuple of str

    Examples
    --------
    >>> from regimetest import ARParams, SwitchingAR
    >>> model = SwitchingAR(lags=0, switching="mean")
    >>> truth = ARParams(mean=[0, 5], transition=[[0.9, 0.1], [0.1, 0.9]])
    >>> forecast = model.fit(model.simulate(truth, 200, rng=0).y, rng=0).forecast(3)
    >>> forecast.mean.index.tolist(), forecast.interval(0.95).columns.tolist()
    ([200, 201, 202], ['lower', 'upper'])
    """

    probabilities: pd.DataFrame
    mean: pd.Series | pd.DataFrame
    variance: pd.Series | pd.DataFrame
    covariance: Array
    lower: pd.DataFrame
    upper: pd.DataFrame
    observed: pd.DataFrame
    model: str
    n_sim: int
    notes: tuple[str, ...] = ()

    @property
    def coverage(self) -> tuple[float, ...]:
        """The coverages of the intervals, narrowest first."""
        return tuple(float(c) for c in self.lower.columns.get_level_values(-1).unique())

    def interval(self, coverage: float = 0.95, series: str | None = None) -> pd.DataFrame:
        """Columns `lower` and `upper`; for several series, under each one's name unless chosen."""
        names = list(self.observed.columns)
        if coverage not in self.coverage:
            raise ValueError(
                f"There are intervals for coverage {self.coverage}, not {coverage!r}. "
                "Ask for it with fit.forecast(steps, coverage=...)."
            )
        if series is not None and series not in names:
            raise ValueError(f"series must be one of {names}, not {series!r}.")
        if series is None and len(names) > 1:
            return pd.concat({name: self.interval(coverage, name) for name in names}, axis=1)
        key: Any = (series, coverage) if len(names) > 1 else coverage
        return pd.DataFrame({"lower": self.lower[key], "upper": self.upper[key]})

    def to_frame(self) -> pd.DataFrame:
        """A row for each date: the mean, variance and intervals, then the regimes' chances."""
        tables = {name: self._table(name) for name in self.observed.columns}
        chances = self.probabilities.rename(columns="regime {}".format).rename_axis(columns=None)
        if len(tables) == 1:
            return pd.concat([*tables.values(), chances], axis=1)
        return pd.concat([*tables.values(), chances], axis=1, keys=[*tables, "probability"])

    def summary(self) -> Summary:
        """Each series' forecast, the regimes' probabilities and any cautions."""
        facts = {
            "Model": self.model,
            "Last observation": label(self.observed.index[-1]),
            "Steps": len(self.mean),
            "Simulated paths": self.n_sim,
        }
        tables = {f"Forecast of {name}": self._table(name) for name in self.observed.columns}
        if self.probabilities.shape[1] > 1:
            tables["Probability of each regime"] = self.probabilities.round(6)
        known = "The parameters are taken as known: their estimation error is not in the intervals."
        return Summary("Forecast", facts, tables, (*self.notes, known))

    def plot(self, *, history: int | None = None) -> Any:
        """A fan chart of each series, after `history` observations, over the regimes' chances."""
        from regimetest.report.forecast import plot_forecast

        bands = {name: {c: self.interval(c, name) for c in self.coverage} for name in self.observed}
        means = pd.DataFrame(self.mean)
        return plot_forecast(self.observed, means, bands, self.probabilities, history)

    def _table(self, name: str) -> pd.DataFrame:
        position = self.observed.columns.get_loc(name)
        columns = {
            "mean": pd.DataFrame(self.mean).iloc[:, position],
            "variance": pd.DataFrame(self.variance).iloc[:, position],
        }
        for coverage in self.coverage:
            for side, end in self.interval(coverage, name).items():
                columns[f"{side} {100 * coverage:g}%"] = end
        return pd.DataFrame(columns)


def forecast(fit: "Fit", steps: int, exog: Any, *, coverage: Any, n_sim: int, rng: Any) -> Forecast:
    """See `Fit.forecast`."""
    steps, n_sim = check_int("steps", steps, 1), check_int("n_sim", n_sim, 1)
    model, params, sample, names = fit.model, fit.params, fit.sample, fit.sample.names
    levels = _check_coverage(coverage, n_sim)
    if steps * n_sim * len(names) > MAX_VALUES:
        raise ValueError(
            f"{n_sim:,} paths of {steps:,} steps and {len(names)} series are too many for memory: "
            f"the limit is {MAX_VALUES:,} values. Lower n_sim or steps."
        )
    index, caution = continue_index(sample.index, steps)
    x = _future_regressors(exog, sample.exog_names, index, guessed=bool(caution))
    if caution and isinstance(getattr(exog, "index", None), pd.DatetimeIndex | pd.PeriodIndex):
        index, caution = _own_dates(exog.index, sample.index), ""
    if not np.isfinite(fit.loglik):
        raise ValueError("The data have zero likelihood at these parameters: nothing to forecast.")

    history = fit.history
    chances = [history.reshape(fit.regimes, -1).sum(axis=1)]
    for _ in range(steps):
        chances.append(chances[-1] @ params.transition)
    with np.errstate(over="ignore", invalid="ignore"):
        mean, covariance = model.family.forecast_moments(sample, params, history, x)
    if not np.isfinite(covariance).all():
        raise ValueError("The forecast overflows: the model is explosive. Ask for fewer steps.")
    draws = simulate_paths(fit, history, x, n_sim, Streams(rng))
    tails = (1 - levels) / 2
    ends = np.quantile(draws, [tails, 1 - tails], axis=-1, overwrite_input=True)
    columns: pd.Index = pd.Index(levels, name="coverage")
    if len(names) > 1:
        columns = pd.MultiIndex.from_product([names, levels], names=["series", "coverage"])
    lower, upper = (
        pd.DataFrame(np.moveaxis(e, 0, -1).reshape(steps, -1), index, columns) for e in ends
    )

    def by_series(values: Array) -> pd.Series | pd.DataFrame:
        frame = pd.DataFrame(values, index, list(names))
        return frame.iloc[:, 0] if len(names) == 1 else frame

    recent = slice(-max(250, 4 * steps), None)
    return Forecast(
        probabilities=pd.DataFrame(chances[1:], index, fit._labels),
        mean=by_series(mean),
        variance=by_series(np.diagonal(covariance, axis1=1, axis2=2).copy()),
        covariance=covariance,
        lower=lower,
        upper=upper,
        observed=pd.DataFrame(sample.y[recent], sample.index[recent], list(names), copy=True),
        model=repr(model),
        n_sim=n_sim,
        notes=(caution,) if caution else (),
    )


def simulate_paths(fit: "Fit", history: Array, exog: Array, n_sim: int, streams: Streams) -> Array:
    """Continuations (h, q, n_sim) of the data; `history` has an axis for each recent regime."""
    model, params, (steps, q) = fit.model, fit.params, (len(exog), fit.sample.y.shape[1])
    draw = shock_source(None, model.family.law.shocks(params))
    sequences, draws = histories(fit.regimes, history.ndim), np.empty((steps, q, n_sim))
    for first in range(0, n_sim, BLOCK):
        check_interrupt()
        rng, count = streams[first // BLOCK], min(BLOCK, n_sim - first)
        past = sequences[rng.choice(history.size, count, p=history.ravel())]
        path = np.empty((count, steps), dtype=np.int64)
        for regime in np.unique(past[:, 0]):
            chosen = past[:, 0] == regime
            rows = np.vstack([params.transition, params.transition[regime]]).cumsum(axis=1)
            walked = path[chosen]
            walk_chain(rows, rng.random(walked.shape), walked)
            path[chosen] = walked
        shocks = draw(rng, (count * steps, q)).reshape(count, steps, q)
        values = model.family.forecast_paths(fit.sample, params, past, path, shocks, exog)
        draws[..., first : first + count] = np.moveaxis(values, 0, -1)
    return draws


def _check_coverage(coverage: Any, n_sim: int) -> Array:
    given = list(coverage) if np.ndim(coverage) else [coverage]
    if not given:
        raise ValueError("coverage is empty: give one or more shares, such as 0.95.")
    levels = np.unique([check_float("coverage", value, 0, 1) for value in given])
    needed = round(2 * TAIL_PATHS / (1 - levels[-1]))
    if n_sim < needed:
        raise ValueError(
            f"n_sim={n_sim} paths are too few for an interval of coverage {levels[-1]:g}: "
            f"use at least {needed}."
        )
    return levels


def _future_regressors(exog: Any, names: tuple[str, ...], index: pd.Index, guessed: bool) -> Array:
    """The regressors (h, k) of the dates in `index`."""
    steps = len(index)
    if exog is None and names:
        raise ValueError(
            f"The model has regressors, {list(names)}, so a forecast needs their next {steps} "
            "values: pass them as exog."
        )
    if exog is None:
        return np.empty((steps, 0))
    if not names:
        raise ValueError("exog is given, but the model was fitted without regressors.")
    x, own_index, own_names = read_table(exog, "exog")
    if steps == 1 and isinstance(exog, pd.Series) and set(map(str, own_index)) == set(names):
        x, own_index, own_names = read_table(exog.to_frame().T, "exog")
        exog = exog.to_frame().T
    elif steps == 1 and np.ndim(exog) == 1 and not isinstance(exog, pd.Series):
        x, own_names = x.T, names
    if x.shape != (steps, len(names)):
        raise ValueError(
            f"exog must have a row for each of the {steps} steps and a column for each of "
            f"{list(names)}, but its shape is {x.shape}."
        )
    check_finite(x, own_index, own_names, "exog")
    if isinstance(exog, pd.DataFrame) and set(own_names) & set(names):
        if set(own_names) != set(names):
            raise ValueError(f"exog's columns must be {list(names)}, not {list(own_names)}.")
        x = x[:, [own_names.index(name) for name in names]]
    dated = isinstance(own_index, pd.DatetimeIndex | pd.PeriodIndex)
    if dated and not guessed and type(own_index) is type(index):
        for row in np.flatnonzero(own_index != index)[:1]:
            raise ValueError(
                f"exog is misaligned: its row {row} is {label(own_index[row])}, but the forecast's "
                f"is {label(index[row])}. Give the regressors of the dates after the sample."
            )
    return x


def _own_dates(dates: Any, observed: pd.Index) -> pd.Index:
    """The dates of the future regressors, which say more than a guess at the calendar."""
    follows = type(dates) is not type(observed) or dates[0] > observed[-1]
    if not (follows and dates.is_monotonic_increasing and dates.is_unique):
        raise ValueError(
            f"exog is misaligned: its dates must increase and come after {label(observed[-1])}, "
            "the last of the sample."
        )
    return dates
