"""The likelihood ratio, observed and simulated: the one loop of all its Monte Carlo tests."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from regimetest.base.arguments import check_float, check_int
from regimetest.base.inputs import Array, Sample, quiet_levels
from regimetest.base.messages import Caution, warn
from regimetest.base.montecarlo import LEVELS, Streams, allowed_exceedances, exceedances
from regimetest.base.parallel import (
    blocks,
    cached_property,
    count_threads,
    sharing_kernels,
    thread_map,
)
from regimetest.base.sequential import is_settled, read_n_sim
from regimetest.base.ties import grid_cautions, tie_cautions
from regimetest.models.base import Model
from regimetest.models.degenerate import DegenerateWarning, caution
from regimetest.models.family import Estimates
from regimetest.models.fit import Fit
from regimetest.models.params import Params
from regimetest.regimes.ratio.draws import (
    LawDraws,
    Permutation,
    PermutedDraws,
    read_shocks,
    simulated_regressors,
)
from regimetest.regimes.ratio.nesting import Hypothesis, Regimes, check_nested, check_restrictions
from regimetest.regimes.result import RegimeTestResult, count_regimes

NOISE = 1e-7  # a smaller ratio is the optimiser's rounding: it is 0, and ties with other zeros
Done = Callable[[int], object]


class Draws(Protocol):
    """A source of null series. A draw's random numbers depend on its number alone."""

    @property
    def conditional(self) -> bool:
        """Whether the draws start at the observed first values."""

    @property
    def details(self) -> dict[str, str]:
        """How they are made, for the result."""

    def series(self, params: Params, numbers: Sequence[int]) -> tuple[Array, Array]:
        """These draws (B, T, q) at `params`, and their regressors (B or 1, T, k)."""


def likelihood_ratios(
    model: Model,
    y: Array,
    null: int,
    alternative: int,
    exog: Array | None = None,
    drivers: Array | None = None,
) -> tuple[Array, Estimates]:
    """The statistics (B,) of y (B, T, q), and the fits behind them. Nothing is checked.

    It is for one model with one chain, whose search gives every smaller number of regimes too.
    """
    exog = np.empty((1, y.shape[1], 0)) if exog is None else exog
    fits = model.family.search(np.ascontiguousarray(y), exog, alternative, drivers)
    return twice_the_gain(fits.objective[:, null - 1], fits.objective[:, -1]), fits


def twice_the_gain(null: Array, alternative: Array) -> Array:
    """The statistics of these objectives: 0 for a loss, and NaN where a series has no fit."""
    with np.errstate(invalid="ignore"):
        ratios = 2 * (alternative - null)
    return np.where(np.isfinite(ratios), np.where(ratios < NOISE, 0.0, ratios), np.nan)


def check_model(model: Any) -> Model:
    """`model`, which must be an instance of a family."""
    if not isinstance(model, Model):
        raise TypeError(f"model must be a model such as rt.SwitchingAR(lags=1), not {model!r:.60}.")
    return model


class Experiment:
    """An observed statistic, and fixed random numbers to simulate it at any null point.

    The null is `null_model`, or else `model`, with `null` regimes. `draws`, a function of the null
    fit and the random streams, may replace the sources that `shocks` names. `local_test` and
    `maximised_test` run it. With ``n_sim="auto"``, `rule` says when to stop drawing, and `n_sim`
    is its cap. A search over null points uses the first `n_search` draws.
    """

    result_type = RegimeTestResult

    def __init__(
        self,
        y: object,
        model: Model,
        null: Regimes,
        alternative: Regimes,
        exog: object = None,
        *,
        null_model: Model | None = None,
        n_sim: int | str = 99,
        shocks: object = None,
        draws: Callable[[Fit, Streams], Draws] | None = None,
        simulate_exog: object = False,
        rng: object = None,
        n_jobs: int = -1,
        keep_noise: bool = False,
        level: float = 0.05,
        max_sim: int | None = None,
        transition_exog: object = None,
    ) -> None:
        self.level = check_float("level", level, 0, 1)
        self.n_sim, self.rule = read_n_sim(n_sim, self.level, max_sim)
        self.n_search = min(self.n_sim, 99) if self.rule else self.n_sim
        self.threads, self.streams = count_threads(n_jobs), Streams(rng)
        null_model = check_model(model) if null_model is None else null_model
        source = read_shocks(shocks, null_model, simulate_exog)
        self.permuted = isinstance(source, Permutation)
        self.smaller, self.larger = self.hypotheses(
            (null_model, null), (model, alternative), y, exog, transition_exog
        )
        self.model, self.alternative, self.sample = self.larger
        null_model, self.null, null_sample = self.smaller
        # Both likelihoods are of the dates after the alternative's lags.
        self._skipped = self.model.family.lags - null_model.family.lags
        regressors = simulated_regressors(
            null_sample, simulate_exog, max(null_model.family.lags, 1)
        )
        fits = self._search_null(null_sample.y[None], null_sample.exog[None])
        if not np.isfinite(fits.objective[0, -1]):
            raise ValueError("The data are too large or too nearly collinear to fit. Rescale them.")
        whole = _first_fit(self.smaller, fits)
        check_restrictions(whole, self.larger)
        self.null_fit = replace(whole, sample=_from_row(null_sample, self._skipped))
        self.draws: Draws
        if draws:
            self.draws = draws(whole, self.streams)
        elif self.permuted:
            self.draws = PermutedDraws(whole, self.streams, source)
        else:
            self.draws = LawDraws(whole, self.streams, source, regressors, keep_noise)
        self.conditional = self.draws.conditional

    def hypotheses(
        self,
        null: tuple[Model, Regimes],
        alternative: tuple[Model, Regimes],
        y: object,
        exog: object,
        drivers: object,
    ) -> tuple[Hypothesis, Hypothesis]:
        """The null and the alternative on the data, once it is clear that they can be compared."""
        (small, fewer), (large, more) = _sized("null", *null), _sized("alternative", *alternative)
        if small == large and fewer >= more:
            raise ValueError(
                f"The alternative must have more regimes than the null, but null={null[1]} and "
                f"alternative={alternative[1]}. Try alternative={fewer + 1}."
            )
        bound, sample = large.family.prepare(y, exog, more, drivers)
        larger = Hypothesis(bound, more, sample)
        if small == large:
            bound.family.chain.check_tested(fewer, more)
            return Hypothesis(bound, fewer, sample), larger
        with quiet_levels():
            smaller = Hypothesis(small.family.prepare(y, exog, fewer, drivers)[0], fewer, sample)
        for hypothesis in (smaller, larger):
            hypothesis.model.family.chain.check_regimes(hypothesis.regimes)
        check_nested(smaller, larger)
        return smaller, larger

    def statistics(self, y: Array, exog: Array) -> tuple[Array, Estimates]:
        """The ratios (B,) of y (B, T, q), and the larger fits. The data and the draws come here."""
        model, drivers = self.model, self.sample.transition_exog
        if self.smaller.model is model and self.null < self.alternative:
            return likelihood_ratios(model, y, self.null, self.alternative, exog, drivers)
        y = np.ascontiguousarray(y)
        small, nested = self._search_null(y, exog), None
        if self.smaller.model is not model and not (self._skipped or drivers.size):
            fitted = np.isfinite(small.objective[:, -1])
            nested = [small.params(b, self.null) if ok else None for b, ok in enumerate(fitted)]
        large = model.family.search(y, exog, self.alternative, drivers, nested)
        return twice_the_gain(small.objective[:, -1], large.objective[:, -1]), large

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
        size = int(np.clip(6e5 / work, np.clip(2e4 / self.sample.y.size, 8, 50), 128))
        pieces = self.threads * -(-len(numbers) // (size * self.threads))
        # The observed series is fitted with the first block, so that no thread waits for it.
        observe = "_observed" not in vars(self)
        if len(numbers) <= size:
            with sharing_kernels(self.threads):
                ratios = self._block(params, numbers, observe)
            if done:
                done(len(numbers))
            return ratios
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

    @property
    def wording(self) -> tuple[str, ...]:
        """The two hypotheses in words, unless they differ only in the number of regimes."""
        if self.smaller.model is self.model:
            return ()
        return str(self.smaller), str(self.larger)

    def result(self, method: str, pvalue: float, draws: Array, **fields: Any) -> RegimeTestResult:
        """The test's result, with its cautions."""
        details: dict[str, object] = {} if self.wording else {"model": repr(self.model)}
        details |= fields.pop("details", {}) | self.draws.details
        notes = list(fields.pop("notes", ()))
        if self.rule:
            count = int(exceedances(self.statistic, draws))
            details["stopping_rule"] = f"sequential at {100 * self.level:g}%, cap {self.n_sim}"
            details["settled"] = is_settled(count, len(draws), self.level)
            if not details["settled"]:
                notes.append(self._borderline())
        for name, fit in (("null", self.null_fit), ("alternative", self.alternative_fit)):
            if not fit.converged:
                text = f"The {name} fit stopped before it converged."
                notes.append(Caution(text, "not converged"))
        return self.result_type(
            method=method,
            statistic=self.statistic,
            pvalue=pvalue,
            null_distribution=draws,
            nobs=self.null_fit.nobs,
            null=self.null,
            alternative=self.alternative_fit.regimes,
            null_fit=self.null_fit,
            alternative_fit=self.alternative_fit,
            details=details,
            notes=(*notes, *self.doubts(pvalue)),
            wording=self.wording,
            **fields,
        )

    def doubts(self, pvalue: float) -> list[Caution]:
        """Reasons not to read a rejection as evidence for the alternative."""
        if pvalue > max(*LEVELS, self.level):
            return []
        fit, doubts = self.alternative_fit, []
        if fit.degenerate:
            claim = "the alternative" if self.wording else count_regimes(fit.regimes)
            doubts.append(caution(fit, f"The evidence for {claim} rests on a degenerate fit."))
            if pvalue <= self.level:
                warn(doubts[0], DegenerateWarning)
        elif any(s.on_bound and s.field not in ("transition", "df") for s in fit.slots):
            text = "A bound binds in the larger fit."
            doubts.append(Caution.with_cure(text, "bound", "Look at alternative_fit."))
        if self.permuted:
            return doubts + grid_cautions(self.sample)
        return doubts + tie_cautions(self.sample, pvalue, 1.0)

    def _borderline(self) -> Caution:
        which = ""
        if not self.wording and self.null < self.alternative:
            which = f" of {self.null} against {self.alternative} regimes"
        return Caution(
            f"After the cap of {self.n_sim} draws, the p-value{which} is still within simulation "
            "error of the level. The evidence is borderline, and another seed may decide "
            "otherwise.",
            "borderline",
        )

    @cached_property
    def _observed(self) -> tuple[float, Fit]:
        ratios, fits = self.statistics(self.sample.y[None], self.sample.exog[None])
        return float(ratios[0]), _first_fit(self.larger, fits)

    def _block(self, params: Params, numbers: Sequence[int], observe: bool) -> Array:
        y, exog = self.draws.series(params, numbers)
        if not observe:
            return self.statistics(y, exog)[0]
        if len(exog) == len(y):
            exog = np.concatenate([self.sample.exog[None], exog])
        ratios, fits = self.statistics(np.concatenate([self.sample.y[None], y]), exog)
        self._observed = float(ratios[0]), _first_fit(self.larger, fits)
        return ratios[1:]

    def _search_null(self, y: Array, exog: Array) -> Estimates:
        model, regimes, sample = self.smaller
        y, exog = (np.ascontiguousarray(values[:, self._skipped :]) for values in (y, exog))
        return model.family.search(y, exog, regimes, sample.transition_exog[self._skipped :])


def _sized(name: str, model: Model, regimes: Regimes) -> tuple[Model, int]:
    """The model bound to its chains' sizes, and its number of joint regimes."""
    if not isinstance(regimes, tuple | list):
        check_int(name, regimes, 1)
    return model.sized(regimes)


def _first_fit(hypothesis: Hypothesis, fits: Estimates) -> Fit:
    model, regimes, sample = hypothesis
    return Fit(model, fits.params(0, regimes), sample, bool(fits.converged[0, -1]))


def _from_row(sample: Sample, first: int) -> Sample:
    if not first:
        return sample
    fields = ("y", "exog", "index", "transition_exog")
    return replace(sample, **{name: getattr(sample, name)[first:] for name in fields})
