"""Forecasts of any family: exact probabilities and moments, and intervals by simulation."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_float, check_int
from regimetest.base.calendar import check_dates, read_dates
from regimetest.base.frames import as_pandas
from regimetest.base.inputs import Array, check_finite, label, read_table
from regimetest.base.montecarlo import Streams
from regimetest.base.parallel import check_interrupt
from regimetest.base.summary import Reportable, Summary
from regimetest.models.future import continue_index
from regimetest.models.markov import draw_paths, histories, walk_paths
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
    notes, regime_names : tuple of str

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
    regime_names: tuple[str, ...] = ()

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

    def plot(
        self, *, history: int | None = None, units: Any = None, regime: Any = None, ax: Any = None
    ) -> Any:
        """A fan chart of each series, after `history` observations, over the regimes' chances.

        `regime` picks the regimes to show, and `ax` gives the axes to draw on.
        """
        from regimetest.report.forecast import plot_forecast

        bands = {name: {c: self.interval(c, name) for c in self.coverage} for name in self.observed}
        means = pd.DataFrame(self.mean)
        return plot_forecast(
            self.observed,
            means,
            bands,
            self.probabilities,
            history,
            units,
            names=self.regime_names,
            regime=regime,
            ax=ax,
        )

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


def forecast(
    fit: "Fit", steps: int, exog: Any, drivers: Any, *, coverage: Any, n_sim: int, rng: Any
) -> Forecast:
    """See `Fit.forecast`."""
    steps, n_sim = check_int("steps", steps, 1), check_int("n_sim", n_sim, 1)
    model, params, sample, names = fit.model, fit.params, fit.sample, fit.sample.names
    levels = _check_coverage(coverage, n_sim)
    check_paths(steps, n_sim, len(names))
    index, caution, x, z = future_inputs(fit, steps, exog, drivers)

    history = fit.history
    chances = [history.reshape(fit.regimes, -1).sum(axis=1)]
    moves = model.family.chain.matrices(params, z)
    for move in moves:
        chances.append(chances[-1] @ move)
    with np.errstate(over="ignore", invalid="ignore"):
        mean, covariance = model.family.forecast_moments(sample, params, history, x, moves)
    if not np.isfinite(covariance).all():
        raise ValueError("The forecast overflows: the model is explosive. Ask for fewer steps.")
    draws = simulate_paths(fit, history, x, n_sim, Streams(rng), moves)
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
        probabilities=pd.DataFrame(chances[1:], index, fit.filtered.columns),
        mean=by_series(mean),
        variance=by_series(np.diagonal(covariance, axis1=1, axis2=2).copy()),
        covariance=covariance,
        lower=lower,
        upper=upper,
        observed=pd.DataFrame(sample.y[recent], sample.index[recent], list(names), copy=True),
        model=repr(model),
        n_sim=n_sim,
        notes=(caution, *cautions(fit)) if caution else cautions(fit),
        regime_names=tuple(fit.regime_names),
    )


def check_paths(steps: int, n_sim: int, series: int) -> None:
    """Refuse a simulation that would not fit in memory."""
    if steps * n_sim * series > MAX_VALUES:
        raise ValueError(
            f"{n_sim:,} paths of {steps:,} steps and {series} series are too many for memory: "
            f"the limit is {MAX_VALUES:,} values. Lower n_sim or steps."
        )


def future_inputs(
    fit: "Fit", steps: int, exog: Any, drivers: Any
) -> tuple[pd.Index, str, Array, Array]:
    """The next labels, a caution if they are a guess, and their regressors and drivers (h, k)."""
    params, sample = fit.params, fit.sample
    known = None if sample.index.dtype.kind in "iuf" else read_dates(sample.index)
    observed = sample.index if known is None else known
    index, caution = continue_index(observed, steps)
    years = sample.index.names[0] not in (None, *sample.exog_names, *sample.transition_names)
    exog, drivers, guessed = as_pandas(exog, years), as_pandas(drivers, years), bool(caution)
    idle = drivers is None and params.transition_slopes is None  # as with one regime
    x = _future_regressors(exog, "exog", sample.exog_names, index, guessed)
    for given in (exog, drivers):
        dates = getattr(given, "index", None)
        if caution and isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex):
            index, caution = _own_dates(dates, observed), ""
    wanted = () if idle else sample.transition_names
    z = _future_regressors(drivers, "transition_exog", wanted, index, bool(caution))
    if not np.isfinite(fit.loglik):
        raise ValueError("The data have zero likelihood at these parameters: nothing to forecast.")
    return index, caution, x, z


def simulate_paths(
    fit: "Fit", history: Array, exog: Array, n_sim: int, streams: Streams, moves: Any = None
) -> Array:
    """Continuations (h, q, n_sim) of the data; `history` has an axis for each recent regime.

    A driven chain needs its matrices, `moves` (h, M, M).
    """
    model, params, (steps, q) = fit.model, fit.params, (len(exog), fit.sample.y.shape[1])
    draw = shock_source(None, model.family.law.shocks(params))
    proceed = model.family.forecaster(fit.sample, params, exog)
    sequences, draws = histories(fit.regimes, history.ndim), np.empty((steps, q, n_sim))
    for first in range(0, n_sim, BLOCK):
        check_interrupt()
        rng, count = streams[first // BLOCK], min(BLOCK, n_sim - first)
        past = sequences[rng.choice(history.size, count, p=history.ravel())]
        if params.transition_slopes is None:
            path = np.empty((count, steps), dtype=np.int64)
            for regime in np.unique(past[:, 0]):
                chosen = past[:, 0] == regime
                uniforms = rng.random(path[chosen].shape)
                path[chosen] = draw_paths(params.transition, uniforms, params.transition[regime])
        else:
            path = walk_paths(moves, rng.random((count, steps)), past[:, 0])
        shocks = draw(rng, (count * steps, q)).reshape(count, steps, q)
        values = proceed(past, path, shocks, rng)
        draws[..., first : first + count] = np.moveaxis(values, 0, -1)
    return draws


def cautions(fit: "Fit") -> tuple[str, ...]:
    """What any forecast from `fit` leaves out."""
    family, found = fit.model.family, []
    if np.isnan(fit.sample.y[::-1][: family.lags]).any():
        found.append(
            "A lag of the forecast is missing. It is taken as normal, with the mean and variance "
            "that the model gives it from the values around it, so the moments are approximate."
        )
    if family.chain.held:
        found.append("The forecast allows for no break beyond the last regime.")
    return tuple(found)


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


def _future_regressors(
    exog: Any, what: str, names: tuple[str, ...], index: pd.Index, guessed: bool
) -> Array:
    """The regressors (h, k) of the dates in `index`."""
    steps = len(index)
    if exog is None and names:
        raise ValueError(
            f"The model has regressors, {list(names)}, so a forecast needs their next {steps} "
            f"values: pass them as {what}."
        )
    if exog is None:
        return np.empty((steps, 0))
    if not names:
        raise ValueError(f"{what} is given, but the model was fitted without such regressors.")
    x, own_index, own_names = read_table(exog, what)
    if steps == 1 and isinstance(exog, pd.Series) and set(map(str, own_index)) == set(names):
        x, own_index, own_names = read_table(exog.to_frame().T, what)
        exog = exog.to_frame().T
    elif steps == 1 and np.ndim(exog) == 1 and not isinstance(exog, pd.Series):
        x, own_names = x.T, names
    if x.shape != (steps, len(names)):
        raise ValueError(
            f"{what} must have a row for each of the {steps} steps and a column for each of "
            f"{list(names)}, but its shape is {x.shape}."
        )
    check_finite(x, own_index, own_names, what)
    if isinstance(exog, pd.DataFrame) and set(own_names) & set(names):
        if set(own_names) != set(names):
            raise ValueError(f"{what}'s columns must be {list(names)}, not {list(own_names)}.")
        x = x[:, [own_names.index(name) for name in names]]
    own, ours = read_dates(own_index), read_dates(index)
    if own is not None and not guessed and type(own) is type(ours):
        for row in np.flatnonzero(own != ours)[:1]:
            raise ValueError(
                f"{what} is misaligned: its row {row} is {label(own_index[row])}, but the "
                f"forecast's is {label(index[row])}. Give the values of the dates after the sample."
            )
    if not (guessed and own is own_index):  # `_own_dates` checks those
        check_dates(own_index, what, quiet=True)
    return x


def _own_dates(dates: Any, observed: pd.Index) -> pd.Index:
    """The dates of the future regressors, which say more than a guess at the calendar."""
    follows = type(dates) is not type(observed) or dates[0] > observed[-1]
    if not (follows and dates.is_monotonic_increasing and dates.is_unique):
        raise ValueError(
            "The future regressors are misaligned: their dates must increase and come after "
            f"{label(observed[-1])}, the last of the sample."
        )
    return dates
