"""The likelihood ratio, observed and simulated: the core of the LMC and MMC tests."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from regimetest.base.arguments import check_int
from regimetest.base.inputs import Array, Sample, column_numbers, warn
from regimetest.base.montecarlo import LEVELS, Streams, allowed_exceedances, exceedances
from regimetest.base.parallel import blocks, count_threads, thread_map
from regimetest.models.base import Model
from regimetest.models.family import BURN_IN, Estimates
from regimetest.models.fit import Fit
from regimetest.models.linear.simulation import Regressors, fit_regressors
from regimetest.models.shocks import describe_shocks, shock_source
from regimetest.regimes.result import RegimeTestResult

NOISE = 1e-7  # a smaller ratio is the optimiser's rounding: it is 0, and ties with other zeros


def likelihood_ratios(
    model: Model, y: Array, null: int, alternative: int, exog: Array | None = None
) -> tuple[Array, Estimates]:
    """The statistics (B,) of y (B, T, q), and the fits behind them. Nothing is checked.

    Observed and simulated series both come through here. A series that cannot be fitted gets NaN.
    """
    exog = np.empty((1, y.shape[1], 0)) if exog is None else exog
    fits = model.family.search(np.ascontiguousarray(y), exog, alternative)
    with np.errstate(invalid="ignore"):
        ratios = 2 * (fits.objective[:, alternative - 1] - fits.objective[:, null - 1])
    return np.where(np.isfinite(ratios), np.where(ratios < NOISE, 0.0, ratios), np.nan), fits


def check_model(model: Any) -> Model:
    """`model`, which must be an instance of a family."""
    if not isinstance(model, Model):
        raise TypeError(f"model must be a model such as rt.SwitchingAR(lags=1), not {model!r:.60}.")
    return model


class Experiment:
    """An observed statistic, and fixed random numbers to simulate it at any null point.

    `statistic` and `alternative_fit` exist after the first `simulate`: the observed series is
    fitted with the first block of draws, so that no thread waits for it.
    """

    statistic: float
    alternative_fit: Fit

    def __init__(
        self,
        y: Any,
        model: Model,
        null: int,
        alternative: int,
        exog: Any,
        *,
        n_sim: int,
        shocks: Any,
        simulate_exog: Any,
        rng: Any,
        n_jobs: int,
        keep_noise: bool = False,
    ) -> None:
        self.null, self.alternative = (
            check_int("null", null, 1),
            check_int("alternative", alternative),
        )
        if null >= alternative:
            raise ValueError(
                f"The alternative must have more regimes than the null, but null={null} and "
                f"alternative={alternative}. Try alternative={null + 1}."
            )
        self.n_sim, self.threads = check_int("n_sim", n_sim, 1), count_threads(n_jobs)
        self.streams = Streams(rng)
        self.model, self.sample = check_model(model).family.prepare(y, exog, alternative)
        self.shocks = shocks
        shock_source(shocks, "normal", lambda: np.array([[-1.0], [1.0]]))  # refuse a bad law early
        self.regressors = _regressors(self.sample, simulate_exog, max(self.model.family.lags, 1))
        fits = self.model.family.search(self.sample.y[None], self.sample.exog[None], null)
        if not np.isfinite(fits.objective[0, -1]):
            raise ValueError("The data are too large or too nearly collinear to fit. Rescale them.")
        self.null_fit = self._observed_fit(fits, null)
        # A trending series is far from its fitted long run, and draws from there would lose the
        # trend. Such draws start at the observed values, as those with simulated regressors do.
        self.conditional = bool(self.regressors.columns) or not self.model.family.starts_at_rest(
            self.sample, self.null_fit.params
        )
        self._draw = shock_source(
            shocks,
            self.model.family.law.shocks(self.null_fit.params),
            lambda: self.null_fit.standardized_residuals.to_numpy().reshape(self.null_fit.nobs, -1),
        )
        self._noise: dict[range, tuple[Array, Array]] | None = {} if keep_noise else None

    def simulate(
        self, params: Any, done: Callable[[int], object], stop_above: float | None = None
    ) -> Array:
        """The statistics of `n_sim` series drawn at `params`; `done(count)` reports progress.

        With `stop_above`, it ends at the first draw that puts the p-value above that level.
        """
        if stop_above is None:
            return self._round(params, 0, self.n_sim, done)
        draws, allowed = np.empty(0), max(allowed_exceedances(stop_above, self.n_sim), 0)
        while len(draws) < self.n_sim:
            count = min(max(len(draws), 8 * self.threads), self.n_sim - len(draws))
            draws = np.append(draws, self._round(params, len(draws), count, done))
            against = np.flatnonzero(exceedances(self.statistic, draws[None]))
            if len(against) > allowed:
                return draws[: against[allowed] + 1]
        return draws

    def result(self, method: str, pvalue: float, draws: Array, **fields: Any) -> RegimeTestResult:
        """The test's result, with the cautions that apply to any likelihood ratio."""
        details = {"model": repr(self.model), **fields.pop("details", {})}
        if self.shocks is not None:
            details["shocks"] = describe_shocks(self.shocks)
        if self.conditional:
            details["draws_start_at"] = "the observed first values"
        if self.regressors.columns:
            names = (self.sample.exog_names[column] for column in self.regressors.columns)
            details["simulated_regressors"] = ", ".join(names)
        notes = list(fields.pop("notes", ()))
        for name, fit in (("null", self.null_fit), ("alternative", self.alternative_fit)):
            if not fit.converged:
                notes.append(f"The {name} fit stopped before it converged.")
        if pvalue <= max(LEVELS):
            notes += self._doubts()
        return RegimeTestResult(
            method=method,
            statistic=self.statistic,
            pvalue=pvalue,
            null_distribution=draws,
            nobs=self.null_fit.nobs,
            null=self.null,
            alternative=self.alternative,
            null_fit=self.null_fit,
            alternative_fit=self.alternative_fit,
            details=details,
            notes=tuple(notes),
            **fields,
        )

    def _doubts(self) -> list[str]:
        """Reasons not to read a rejection as regimes."""
        doubts = []
        if any(s.on_bound and s.field != "transition" for s in self.alternative_fit.slots):
            doubts.append(
                "In the larger fit a variance is on its floor, or another bound binds. A regime "
                "may cover only a few dates: look at alternative_fit."
            )
        for name, column in zip(self.sample.names, self.sample.y.T, strict=True):
            if (tied := _largest_tie(column)) > max(7, len(column) / 10):
                doubts.append(
                    f"{tied} of the values or changes of {name!r} are equal. On rounded, discrete "
                    "or censored data a narrow regime can collect the ties, and the test then "
                    "rejects far too often. Add uniform noise of the rounding's width, or raise "
                    "variance_floor, and test again."
                )
                warn(doubts[-1])
        return doubts

    def _round(self, params: Any, first: int, count: int, done: Callable[[int], object]) -> Array:
        # Large blocks keep the vector lanes full; small ones show progress and bound the memory.
        work = self.sample.y.size * self.alternative ** (self.model.family.depth + 1)
        size = int(np.clip(3e5 / work, 8, 128))
        pieces = self.threads * -(-count // (size * self.threads))
        parts = [range(first + b.start, first + b.stop) for b in blocks(count, -(-count // pieces))]
        statistics = thread_map(
            partial(self._block, params),
            parts,
            self.threads,
            lambda p: done(len(p)),
            take_turns=True,
        )
        return np.concatenate(statistics)

    def _block(self, params: Any, numbers: range) -> Array:
        uniforms, shocks = self._random_numbers(numbers)
        regressors = self.regressors if self.conditional else None
        y, exog = self.model.family.replicate(self.sample, params, uniforms, shocks, regressors)
        observe = numbers.start == 0 and not hasattr(self, "statistic")
        if observe:
            y = np.concatenate([self.sample.y[None], y])
            exog = np.concatenate([self.sample.exog[None], exog]) if self.conditional else exog
        ratios, fits = likelihood_ratios(self.model, y, self.null, self.alternative, exog)
        if observe:
            self.statistic = float(ratios[0])
            self.alternative_fit = self._observed_fit(fits, self.alternative)
        return ratios[-len(numbers) :]

    def _observed_fit(self, fits: Estimates, regimes: int) -> Fit:
        converged = bool(fits.converged[0, regimes - 1])
        return Fit(self.model, fits.params(0, regimes), self.sample, converged)

    def _random_numbers(self, numbers: range) -> tuple[Array, Array]:
        """Draw i's uniforms for the chain, and its shocks: the series', then the regressors'."""
        if self._noise and numbers in self._noise:
            return self._noise[numbers]
        rows, q = BURN_IN + len(self.sample.y), self.sample.y.shape[1]
        extra = len(self.regressors.columns)
        uniforms, shocks = np.zeros((len(numbers), rows)), np.empty((len(numbers), rows, q + extra))
        for i, number in enumerate(numbers):
            generator = self.streams[number]
            shocks[i, :, :q] = self._draw(generator, (rows, q))
            if self.null > 1:
                uniforms[i] = generator.random(rows)
            if extra:
                shocks[i, :, q:] = generator.standard_normal((rows, extra))
        if self._noise is not None:
            self._noise[numbers] = uniforms, shocks
        return uniforms, shocks


def _largest_tie(column: Array) -> int:
    """How often the commonest value, or the commonest change, occurs."""
    steps = np.diff(column)
    grids = (np.round(values / steps.std(), 6) for values in (column, steps))
    return max(int(np.unique(grid, return_counts=True)[1].max()) for grid in grids)


def _regressors(sample: Sample, chosen: Any, lags: int) -> Regressors:
    if chosen is False or chosen is None:
        return fit_regressors(sample, [], lags)
    if chosen is True:
        chosen = range(len(sample.exog_names))
    listed = [chosen] if np.ndim(chosen) == 0 else chosen
    columns = column_numbers("simulate_exog", listed, sample.exog_names)
    if not columns:
        raise ValueError(
            "simulate_exog is set, but there are no regressors to simulate. Give exog."
        )
    for column in columns:
        if len(np.unique(sample.exog[:, column])) <= 2:
            raise ValueError(
                f"The regressor {sample.exog_names[column]!r} is a dummy, which no autoregression "
                "describes. List only the random regressors in simulate_exog."
            )
    return fit_regressors(sample, columns, lags)
