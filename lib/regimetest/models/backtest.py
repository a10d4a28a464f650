"""One-step forecasts of risk, made as they could have been at the time, and their record."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regimetest.base.arguments import check_float, check_int
from regimetest.base.inputs import Array, Sample, check_estimable, label
from regimetest.base.montecarlo import Streams
from regimetest.base.parallel import check_interrupt, thread_map
from regimetest.base.progress import progress_bar
from regimetest.base.summary import Reportable, Summary
from regimetest.models.base import Model
from regimetest.models.fit import Fit
from regimetest.models.risk import Weights, check_level, last_forecast, read_weights
from regimetest.models.scoring import DRAWS, breach_tests, diebold_mariano

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LEAST_FORECASTS = 20
FEW_BREACHES = 10


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Reportable):
    """One-step forecasts of value at risk beside their outcomes. Losses are negative.

    Attributes
    ----------
    forecasts : DataFrame
        For each date, `observed`, `var`, `es`, `breach` (the outcome was below `var`), `log_score`
        (the log density of the outcome) and `quantile_loss`.
    tests : DataFrame
        For each test of the breaches, `statistic`, `df`, the chi-squared `pvalue`, and `mc_pvalue`
        from simulated breaches, which is the safer of the two.
    fits : DataFrame
        For each fit, by the first date that it forecasts: `nobs`, `loglik`, `converged` and
        `degenerate`.
    params : tuple
        Each fit's parameters.
    model, series : str
    level : float
    window, refit : int
    expanding : bool
    notes : tuple of str
    """

    forecasts: pd.DataFrame
    tests: pd.DataFrame
    fits: pd.DataFrame
    params: tuple[object, ...]
    model: str
    series: str
    level: float
    window: int
    refit: int
    expanding: bool
    notes: tuple[str, ...] = ()

    @property
    def breaches(self) -> int:
        """How many outcomes fell below their value at risk."""
        return int(self.forecasts["breach"].sum())

    @property
    def log_score(self) -> float:
        """The mean log density of the outcomes; higher is better."""
        return float(self.forecasts["log_score"].mean())

    def to_frame(self) -> pd.DataFrame:
        """The same as `tests`."""
        return self.tests.copy()

    def summary(self, level: float = 0.05) -> Summary:
        """The record, and which tests reject at `level` by their Monte Carlo p-values."""
        level, dates = check_float("level", level, 0, 1), self.forecasts.index
        kind = "expanding from" if self.expanding else "rolling, of"
        facts = {
            "Model": self.model,
            "Window": f"{kind} {self.window} dates, fitted again every {self.refit}",
            "Forecasts": f"{len(dates)}, from {label(dates[0])} to {label(dates[-1])}",
            "Breaches": f"{self.breaches}, with {self.level * len(dates):.1f} expected",
            "Mean log score": self.log_score,
            "Mean quantile loss": float(self.forecasts["quantile_loss"].mean()),
        }
        rejecting = ", ".join(self.tests.index[self.tests["mc_pvalue"] <= level])
        verdict = f"At the {100 * level:g}% level, by Monte Carlo p-values from {DRAWS} draws, "
        if rejecting:
            verdict += f"these tests reject the value at risk: {rejecting}."
        else:
            verdict += "no test rejects the value at risk. That does not show it to be right."
        title = f"Backtest of the {100 * self.level:g}% value at risk of {self.series}"
        return Summary(title, facts, {"Tests of the breaches": self.tests}, (verdict, *self.notes))

    def compare(self, other: "Backtest", lags: int | None = None) -> pd.DataFrame:
        """Diebold and Mariano's (1995) test that two backtests forecast equally well.

        It uses the dates that both have. With nested models it needs rolling windows: in expanding
        ones their forecasts converge, and the statistic is not normal (Giacomini and White, 2006).

        Parameters
        ----------
        other : Backtest
            Of the same series and level.
        lags : int, optional
            Of the Newey-West variance; by default ``4 * (n / 100) ** (2 / 9)``, rounded down.

        Returns
        -------
        DataFrame
            For the log score and the quantile loss, the means of `this` and `other`, a `statistic`
            that is positive when this one did better, and its two-sided `pvalue`.
        """
        if not isinstance(other, Backtest):
            raise TypeError(f"other must be a Backtest, not {type(other).__name__}.")
        if other.level != self.level:
            raise ValueError(f"The levels differ, {self.level} and {other.level}: use the same.")
        ours, theirs = self.forecasts.align(other.forecasts, join="inner", axis=0)
        if len(ours) < LEAST_FORECASTS:
            raise ValueError(
                f"The backtests share {len(ours)} dates, and a comparison needs {LEAST_FORECASTS}. "
                "Run both on the same series."
            )
        if not np.allclose(ours["observed"], theirs["observed"], rtol=1e-9, atol=0):
            raise ValueError("The backtests' outcomes differ. Run both on the same series.")
        lags = int(4 * (len(ours) / 100) ** (2 / 9)) if lags is None else check_int("lags", lags)
        if lags >= len(ours):
            raise ValueError(f"lags must be below the {len(ours)} shared dates, not {lags}.")
        rows = {}
        for name, sign in (("log_score", 1), ("quantile_loss", -1)):
            gains = sign * (ours[name] - theirs[name]).to_numpy()
            means = ours[name].mean(), theirs[name].mean()
            rows[name.replace("_", " ")] = (*means, *diebold_mariano(gains, lags))
        columns = ["this", "other", "statistic", "pvalue"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("measure")

    def plot(self, *, ax: "Axes | None" = None, units: str | None = None) -> "Figure":
        """A figure of the outcomes, the value at risk, the shortfall and the breaches."""
        from regimetest.report.backtest import plot_backtest

        return plot_backtest(self.forecasts, self.series, self.level, ax, units)


def backtest(
    y: ArrayLike,
    model: Model,
    regimes: int | tuple[int, ...] = 2,
    exog: ArrayLike | None = None,
    *,
    window: int | None = None,
    refit: int = 100,
    level: float = 0.05,
    expanding: bool = False,
    weights: Weights = None,
    transition_exog: ArrayLike | None = None,
    rng: int | np.random.Generator | None = 0,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> Backtest:
    r"""Forecast each date's value at risk from the dates before it, and test the record.

    The model is fitted on the first `window` dates, and again after every `refit`. In between, the
    filter runs on with the parameters held. If the forecasts are right, the breaches

    .. math:: I_t = 1[y_t < \mathrm{VaR}_t]

    are independent, with the chance `level`. Unconditional coverage tests their rate, independence
    tests whether one follows another, and conditional coverage tests both. The dynamic quantile
    test regresses them on a constant, the value at risk, four lagged breaches and the lagged
    squared outcome. No test allows for the error in the estimates.

    Parameters
    ----------
    y : shape (T,), or (T, q) with `weights`
    model : SwitchingGARCH, SwitchingAR or SwitchingRegression
    regimes : int, or a tuple with one for each chain
    exog, transition_exog : shape (T, k), optional
        Row t is taken as known when date t is forecast, so lag what was not.
    window : int, optional
        Dates in each fit; by default half of y's.
    refit : int
        Dates between fits.
    level : float
        The chance of a breach.
    expanding : bool
        Whether each fit starts at y's first date, in place of the last `window`.
    weights : shape (q,) or a mapping from the series' names, optional
        A portfolio of the series; -1 is a short position.
    rng : int, Generator or None
        For the fits' starts and the Monte Carlo p-values.
    n_jobs : int
    progress : bool, optional

    Returns
    -------
    Backtest

    References
    ----------
    Kupiec (1995), Journal of Derivatives 3(2), 73-84. Christoffersen (1998), International
    Economic Review 39(4), 841-862. Engle and Manganelli (2004), Journal of Business and Economic
    Statistics 22(4), 367-381.

    Examples
    --------
    >>> import regimetest as rt
    >>> returns = rt.datasets.load("sp500")[:1200]
    >>> record = rt.backtest(returns, rt.SwitchingGARCH(), regimes=1, window=1000)
    >>> len(record.forecasts), len(record.fits)
    (200, 2)
    """
    if not isinstance(model, Model):
        raise TypeError(f"model must be a model, such as rt.SwitchingGARCH(), not {model!r}.")
    level, refit = check_level(level), check_int("refit", refit, 1)
    model, regimes = model.sized(regimes)
    model.family.chain.check_regimes(regimes)
    model, sample = model.family.prepare(y, exog, regimes, transition_exog)
    family, (length, q) = model.family, sample.y.shape
    if q > 1 and weights is None:
        raise ValueError(f"y has {q} columns: pick one, or give the weights of a portfolio.")
    ((series, position),) = read_weights(weights, sample.names).items()
    window = length // 2 if window is None else check_int("window", window, 1)
    dates = np.flatnonzero(family.used(sample)) + family.lags
    dates = dates[dates >= window]
    if len(dates) < LEAST_FORECASTS:
        raise ValueError(
            f"y has {length} dates, so window={window} leaves {len(dates)} to forecast, and the "
            f"tests need {LEAST_FORECASTS}. Shorten the window, or give more data."
        )
    ends = (window + refit * np.unique((dates - window) // refit)).tolist()
    windows = {end: range(0 if expanding else end - window, end) for end in ends}
    for rows in windows.values():
        _check_window(family.lags, _cut(sample, rows), family.count_params(sample, regimes))
    streams = Streams(rng)

    def run(end: int) -> tuple[Fit, list[tuple[float, ...]]]:
        fit = model.fit_sample(_cut(sample, windows[end]), regimes, rng=streams[end])
        due, first = dates[(dates >= end) & (dates < end + refit)], windows[end].start
        return fit, _forecasts(
            fit, _cut(sample, range(first, due[-1] + 1)), due - first, position, level
        )

    with progress_bar(len(ends), "Backtest", progress, "fit") as bar:
        done = thread_map(run, ends, n_jobs, lambda _: bar.update(), take_turns=True)
    observed, var, es, log_score = np.vstack([rows for _, rows in done]).T
    columns = {"observed": observed, "var": var, "es": es, "breach": observed < var}
    columns["log_score"] = log_score
    columns["quantile_loss"] = (level - (observed < var)) * (observed - var)
    fits = pd.DataFrame(
        [(fit.nobs, fit.loglik, fit.converged, bool(fit.degenerate)) for fit, _ in done],
        sample.index[ends],
        ["nobs", "loglik", "converged", "degenerate"],
    )
    return Backtest(
        forecasts=pd.DataFrame(columns, sample.index[dates]),
        tests=breach_tests(observed, var, level, streams[0]),
        fits=fits,
        params=tuple(fit.params for fit, _ in done),
        model=f"{model!r}, regimes={model.sizes or regimes}",
        series=series,
        level=level,
        window=window,
        refit=refit,
        expanding=bool(expanding),
        notes=_cautions(sample, fits, level * len(dates), length - window - len(dates)),
    )


def _cut(sample: Sample, rows: range) -> Sample:
    part = slice(rows.start, rows.stop)
    fields = ("y", "exog", "index", "transition_exog")
    return replace(sample, **{name: getattr(sample, name)[part] for name in fields})


def _check_window(lags: int, window: Sample, count: int) -> None:
    try:
        check_estimable(window, lags, count // len(window.names) + 2)
    except ValueError as error:
        span = f"{label(window.index[0])} to {label(window.index[-1])}"
        raise ValueError(f"The window from {span} cannot be fitted; lengthen it. {error}") from None


def _forecasts(
    fit: Fit, sample: Sample, dates: Array, position: Array, level: float
) -> list[tuple[float, ...]]:
    """The outcome, value at risk, shortfall and log score at each of the sample's `dates`."""
    family = fit.model.family
    rows: list[tuple[float, ...]] = []
    chances = family.predicted(sample, fit.params)
    for t in dates:
        check_interrupt()
        past, outcome = _cut(sample, range(t + 1)), float(sample.y[t] @ position)
        forecast = last_forecast(family, past, fit.params, chances[t - family.lags], position)
        rows.append((outcome, *forecast.tail(level), forecast.log_density(outcome)))
    return rows


def _cautions(sample: Sample, fits: pd.DataFrame, expected: float, skipped: int) -> tuple[str, ...]:
    found = []
    if expected < FEW_BREACHES:
        found.append(
            f"Only {expected:.1f} breaches are expected, so the tests have little power, and the "
            "chi-squared p-values are unreliable."
        )
    if stalled := (~fits["converged"]).sum():
        found.append(f"The search did not converge in {stalled} of the {len(fits)} fits.")
    if degenerate := fits["degenerate"].sum():
        found.append(f"A regime is degenerate in {degenerate} of the {len(fits)} fits.")
    if skipped:
        found.append(f"Gaps leave {skipped} dates with no forecast; the tests close them up.")
    if sample.exog_names or sample.transition_names:
        found.append(
            "Each forecast uses the regressors of its own date. Lag any that were not yet known."
        )
    return tuple(found)
