"""The likelihood ratio, observed and simulated: the core of the LMC and MMC tests."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from regimetest.base.arguments import check_float, check_int
from regimetest.base.inputs import Array, warn
from regimetest.base.montecarlo import LEVELS, Streams, allowed_exceedances, exceedances
from regimetest.base.parallel import blocks, cached_property, count_threads, thread_map
from regimetest.base.sequential import is_settled, read_n_sim
from regimetest.base.ties import grid_cautions, tie_cautions
from regimetest.models.base import Model
from regimetest.models.degenerate import DegenerateWarning, describe
from regimetest.models.family import Estimates
from regimetest.models.fit import Fit
from regimetest.regimes.ratio.draws import (
    LawDraws,
    Permutation,
    PermutedDraws,
    read_shocks,
    simulated_regressors,
)
from regimetest.regimes.result import RegimeTestResult

NOISE = 1e-7  # a smaller ratio is the optimiser's rounding: it is 0, and ties with other zeros
Done = Callable[[int], object]


def likelihood_ratios(
    model: Model,
    y: Array,
    null: int,
    alternative: int,
    exog: Array | None = None,
    drivers: Array | None = None,
) -> tuple[Array, Estimates]:
    """The statistics (B,) of y (B, T, q), and the fits behind them. Nothing is checked.

    Observed and simulated series both come through here. A statistic is twice the gain in the
    objective, or 0 if a penalty makes that a loss. A series that cannot be fitted gets NaN.
    """
    exog = np.empty((1, y.shape[1], 0)) if exog is None else exog
    fits = model.family.search(np.ascontiguousarray(y), exog, alternative, drivers)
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

    With ``n_sim="auto"``, `rule` says when to stop drawing, and `n_sim` is its cap. A search over
    null points uses the first `n_search` draws.
    """

    def __init__(
        self,
        y: Any,
        model: Model,
        null: int,
        alternative: int,
        exog: Any,
        *,
        n_sim: int | str,
        shocks: Any,
        simulate_exog: Any,
        rng: Any,
        n_jobs: int,
        keep_noise: bool = False,
        level: float = 0.05,
        max_sim: int | None = None,
        transition_exog: Any = None,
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
        self.level = check_float("level", level, 0, 1)
        self.n_sim, self.rule = read_n_sim(n_sim, self.level, max_sim)
        self.n_search = min(self.n_sim, 99) if self.rule else self.n_sim
        self.threads, self.streams = count_threads(n_jobs), Streams(rng)
        shocks = read_shocks(shocks, check_model(model), simulate_exog)
        self.model, self.sample = model.family.prepare(y, exog, alternative, transition_exog)
        family, sample = self.model.family, self.sample
        family.chain.check_tested(null, alternative)
        regressors = simulated_regressors(sample, simulate_exog, max(family.lags, 1))
        fits = family.search(sample.y[None], sample.exog[None], null, sample.transition_exog)
        if not np.isfinite(fits.objective[0, -1]):
            raise ValueError("The data are too large or too nearly collinear to fit. Rescale them.")
        self.null_fit = self._observed_fit(fits, null)
        self.permuted = isinstance(shocks, Permutation)
        self.draws = (
            PermutedDraws(self.null_fit, self.streams, shocks)
            if self.permuted
            else LawDraws(self.null_fit, self.streams, shocks, regressors, keep_noise)
        )
        self.conditional = self.draws.conditional

    @property
    def statistic(self) -> float:
        """The observed ratio."""
        return self._observed[0]

    @property
    def alternative_fit(self) -> Fit:
        """The larger fit behind the observed ratio."""
        return self._observed[1]

    def ratios(self, params: Any, numbers: Any, done: Done | None = None) -> Array:
        """The statistics of the draws with these `numbers`, made at `params`.

        `done(count)` reports progress.
        """
        if not len(numbers := [int(number) for number in numbers]):
            return np.empty(0)
        # Large blocks keep the vector lanes full; small ones show progress and bound the memory.
        work = self.sample.y.size * self.alternative ** (self.model.family.depth + 1)
        size = int(np.clip(6e5 / work, 8, 128))
        pieces = self.threads * -(-len(numbers) // (size * self.threads))
        # The observed series is fitted with the first block, so that no thread waits for it.
        observe = "_observed" not in vars(self)
        statistics = thread_map(
            lambda b: self._block(params, numbers[b.start : b.stop], observe and not b.start),
            blocks(len(numbers), -(-len(numbers) // pieces)),
            self.threads,
            lambda b: done and done(len(b)),
            take_turns=True,
        )
        return np.concatenate(statistics)

    def simulate(self, params: Any, done: Done, stop_above: float | None = None) -> Array:
        """The statistics of `n_sim` series drawn at `params`, or of as many as the rule asks for.

        With `stop_above` and no rule, it ends at the first draw that puts the p-value above that.
        """
        draws = np.empty(0)
        if self.rule:
            for look in self.rule.looks:
                draws = np.append(draws, self.ratios(params, range(len(draws), look), done))
                if not np.isnan(self.pvalue(draws)):
                    break
            return draws
        if stop_above is None:
            return self.ratios(params, range(self.n_sim), done)
        allowed = max(allowed_exceedances(stop_above, self.n_sim), 0)
        while len(draws) < self.n_sim:
            stop = min(len(draws) + max(len(draws), 8 * self.threads), self.n_sim)
            draws = np.append(draws, self.ratios(params, range(len(draws), stop), done))
            against = np.flatnonzero(exceedances(self.statistic, draws[None]))
            if len(against) > allowed:
                return draws[: against[allowed] + 1]
        return draws

    def pvalue(self, draws: Array) -> float:
        """The p-value of what `simulate` gave: a lower bound if `stop_above` ended it."""
        count = int(exceedances(self.statistic, draws))
        return self.rule.pvalue(len(draws), count) if self.rule else (1 + count) / (self.n_sim + 1)

    def result(self, method: str, pvalue: float, draws: Array, **fields: Any) -> RegimeTestResult:
        """The test's result, with the cautions that apply to any likelihood ratio."""
        details = {"model": repr(self.model), **fields.pop("details", {}), **self.draws.details}
        notes = list(fields.pop("notes", ()))
        if self.rule:
            count = int(exceedances(self.statistic, draws))
            details["stopping_rule"] = f"sequential at {100 * self.level:g}%, cap {self.n_sim}"
            details["settled"] = is_settled(count, len(draws), self.level)
            if not details["settled"]:
                notes.append(
                    f"After the cap of {self.n_sim} draws, the p-value of {self.null} against "
                    f"{self.alternative} regimes is still within simulation error of the level. "
                    "The evidence is borderline, and another seed may decide otherwise."
                )
        for name, fit in (("null", self.null_fit), ("alternative", self.alternative_fit)):
            if not fit.converged:
                notes.append(f"The {name} fit stopped before it converged.")
        if pvalue <= max(*LEVELS, self.level):
            notes += self._doubts(pvalue)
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

    def _doubts(self, pvalue: float) -> list[str]:
        """Reasons not to read a rejection as regimes."""
        fit, doubts = self.alternative_fit, []
        if fit.degenerate:
            findings = " ".join(describe(fit.degenerate))
            doubts.append(
                f"The evidence for {self.alternative} regimes rests on a degenerate fit. {findings}"
            )
            if pvalue <= self.level:
                warn(doubts[0], DegenerateWarning)
        elif any(s.on_bound and s.field not in ("transition", "df") for s in fit.slots):
            doubts.append("A bound binds in the larger fit: look at alternative_fit.")
        if self.permuted:
            return doubts + grid_cautions(self.sample)
        return doubts + tie_cautions(self.sample, pvalue, 1.0)

    @cached_property
    def _observed(self) -> tuple[float, Fit]:
        ratios, fits = self._fit(self.sample.y[None], self.sample.exog[None])
        return float(ratios[0]), self._observed_fit(fits, self.alternative)

    def _block(self, params: Any, numbers: Sequence[int], observe: bool) -> Array:
        y, exog = self.draws.series(params, numbers)
        if not observe:
            return self._fit(y, exog)[0]
        if len(exog) == len(y):
            exog = np.concatenate([self.sample.exog[None], exog])
        ratios, fits = self._fit(np.concatenate([self.sample.y[None], y]), exog)
        self._observed = float(ratios[0]), self._observed_fit(fits, self.alternative)
        return ratios[1:]

    def _fit(self, y: Array, exog: Array) -> tuple[Array, Estimates]:
        drivers = self.sample.transition_exog
        return likelihood_ratios(self.model, y, self.null, self.alternative, exog, drivers)

    def _observed_fit(self, fits: Estimates, regimes: int) -> Fit:
        converged = bool(fits.converged[0, regimes - 1])
        return Fit(self.model, fits.params(0, regimes), self.sample, converged)
