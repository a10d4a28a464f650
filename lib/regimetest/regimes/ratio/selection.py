"""Choose the number of regimes by testing in sequence."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from regimetest.base.arguments import check_choice, check_float, check_int
from regimetest.base.inputs import Sample, check_estimable, quiet_levels, read_sample
from regimetest.base.montecarlo import Streams, allowed_exceedances
from regimetest.base.sequential import read_n_sim
from regimetest.base.summary import Reportable, Summary
from regimetest.models.base import Model
from regimetest.models.degenerate import describe, warn_if_degenerate
from regimetest.models.fit import Fit
from regimetest.regimes.ratio import reading
from regimetest.regimes.ratio.experiment import check_model
from regimetest.regimes.ratio.lmc import lmc_test
from regimetest.regimes.ratio.mmc import mmc_test
from regimetest.regimes.ratio.recommended import PARTS, LagRule, recommended_model, sound_peak
from regimetest.regimes.result import RegimeTestResult, count_regimes, outcomes

SHORT = 60  # observations


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Reportable):
    """The outcome of `select_regimes`.

    Attributes
    ----------
    regimes : int
        The first number that was not rejected, or `max_regimes` if every smaller one was.
    fits : tuple of Fit
        With 1, 2, ... `max_regimes` regimes. With no model, each is the highest peak that has no
        degenerate regime, unless a rejection rests on one; `notes` says what was passed over.
    tests : tuple of RegimeTestResult
        Of 1 against 2, 2 against 3, and so on up to the first that does not reject.
    level : float
    recommended : bool
        Whether it came from the recommended procedure, with no model given.
    notes : tuple of str
        What the procedure chose for itself.
    """

    regimes: int
    fits: tuple[Fit, ...]
    tests: tuple[RegimeTestResult, ...]
    level: float
    recommended: bool = False
    notes: tuple[str, ...] = ()

    @property
    def fit(self) -> Fit:
        """The fit with the chosen number of regimes."""
        return self.fits[self.regimes - 1]

    @property
    def table(self) -> pd.DataFrame:
        """By number of regimes: the fit's criteria, and its test against one regime more."""
        return self._table(self.recommended)

    @property
    def regime_table(self) -> pd.DataFrame:
        """A row for each chosen regime: the series' `mean` and `sd`, `share`, `spells`, `dates`."""
        return reading.regime_table(self.fit)

    @property
    def conclusion(self) -> str:
        """What was found, in plain words: the number of regimes, and each one with its dates."""
        shape = reading.describe_shocks(self.fit)
        if self.regimes > 1:
            rest = reading.describe_regimes(self.fit)
            rest += [f"Within the regimes, the data have {shape}."] * bool(shape)
        elif shape:
            rest = [
                f"It is one regime with {shape}, which is a different finding from two regimes: "
                "the test does not show that the unusual values come in spells."
            ]
        else:
            rest = ["A weak or brief regime could still have gone unseen."]
        if self.regimes == 1 and self.fit.nobs < SHORT:
            rest.append(f"With only {self.fit.nobs} observations, the test has little power.")
        return " ".join([self._choice, *rest])

    @property
    def cautions(self) -> tuple[str, ...]:
        """Reasons to doubt the conclusion: the tests' own, and other explanations of regimes."""
        # A larger fit that was not chosen numbers its regimes otherwise, and its faults are moot.
        notes = [
            note
            for test in self.tests
            for note in test.cautions
            if test.pvalue <= self.level or "rests on a degenerate fit" not in note
        ]
        told = " ".join(notes)
        notes += [text for text in describe(self.fit.degenerate) if text not in told]
        first = self.tests[0]
        normal = getattr(self.fit.model, "distribution", None) == "normal"
        if self.regimes > 1 and normal and first.details.get("shocks", "normal") == "normal":
            notes.append(
                "These tests assume normal shocks, so fat tails, skewness or one outlier can pass "
                "for a regime. rt.select_regimes(y), with no model, allows for them."
            )
        return (*dict.fromkeys(notes), *reading.other_explanations(self.fit))

    def to_frame(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table

    def summary(self) -> Summary:
        """The table, the conclusion and the cautions."""
        table, notes = self._table(True), [self.conclusion, *self.cautions, *self.notes]
        if getattr(self.fit.model, "penalty", 0):
            notes.append("The statistics are ratios of penalised likelihoods; loglik is plain.")
        elif ((-2 * table["loglik"].diff(-1) - table["statistic"]).abs() > 0.01).any():
            notes.append(
                "The statistics come from the search that every simulated series also gets. The "
                "log-likelihoods come from a longer one, so their differences can disagree."
            )
        facts: dict[str, Any] = {"Model": repr(self.fit.model), "Test": self.tests[0].method}
        if shocks := self.tests[-1].details.get("shocks"):
            facts["Shocks"] = shocks
        facts |= {"Draws": ", ".join(str(test.n_sim) for test in self.tests)}
        facts |= {"Regimes": self.regimes}
        caption = "Each number of regimes, tested against one more"
        return Summary("Number of regimes", facts, {caption: table}, tuple(notes))

    @property
    def _choice(self) -> str:
        start, chosen = f"At the {100 * self.level:g}% level", count_regimes(self.regimes)
        if getattr(self.fit.model, "transitions", None) == "forward":
            chosen += f" ({self.regimes - 1} structural break{'s' * (self.regimes != 2)})"
        pvalue = _pvalue(self.tests[-1])
        if self.regimes == len(self.fits):
            return (
                f"{start}, the tests find at least {chosen}: every smaller number is rejected (the "
                f"last with {pvalue}). More were not tried: raise max_regimes to do so."
            )
        against = f"not rejected against {self.regimes + 1} ({pvalue})"
        if self.regimes == 1:
            return f"{start}, the tests choose {chosen}: it is {against}."
        return (
            f"{start}, the tests choose {chosen}: {self.regimes - 1} is rejected "
            f"({_pvalue(self.tests[-2])}), and {self.regimes} is {against}."
        )

    def _table(self, errors: bool) -> pd.DataFrame:
        fits = [{"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic} for fit in self.fits]
        table = pd.DataFrame(fits).join(outcomes(self.tests, errors))
        return table.set_axis(pd.RangeIndex(1, len(fits) + 1, name="regimes"))


def select_regimes(
    y: Any,
    model: Model | None = None,
    max_regimes: int = 4,
    exog: Any = None,
    *,
    test: str = "lmc",
    level: float = 0.05,
    n_sim: int | str | None = None,
    lags: int | None = None,
    switching: Any = None,
    missing: str | None = None,
    transitions: Any = None,
    transition_exog: Any = None,
    rng: Any = None,
    **options: Any,
) -> Selection:
    """Test 1 against 2 regimes, then 2 against 3, and so on until a test does not reject.

    The chance of choosing too many regimes is at most the size of the test of the true number.

    With no model, this is the procedure that we recommend for real data. It fits
    `recommended_model`, with Student-t errors and a penalty. Its draws are the data's own shocks,
    permuted within regimes, so fat tails, skewness and ties are not evidence: only spells in time
    are. The lag rule must choose the same lags on a draw as on the data, and the draws go on until
    each decision is settled.

    Parameters
    ----------
    y, exog, transition_exog, rng
        As for `lmc_test`.
    model : SwitchingAR, SwitchingRegression or SwitchingGARCH, optional
    max_regimes : int
        With no model, it is lowered to what a short sample can bear.
    test : {"lmc", "mmc"}
    level : float
    n_sim : int or "auto", optional
        By default "auto" with no model, and 99 with one.
    lags, switching, missing, transitions : optional
        With no model, as for `recommended_model`. With ``transitions="forward"``, here or in the
        model, the regimes less one are structural breaks.
    **options
        Passed to `lmc_test` or `mmc_test`: `shocks`, `max_sim`, `n_jobs`, `budget` and so on.

    Returns
    -------
    Selection
        With `regimes`, `conclusion`, `cautions`, `table`, `regime_table`, `fit` and `tests`.

    Examples
    --------
    >>> import regimetest as rt
    >>> selection = rt.select_regimes(rt.datasets.load("nile"), max_regimes=2, rng=0)
    >>> selection.regime_table["dates"].tolist()
    ['1899 to 1970', '1872 to 1898']
    """
    recommended, streams, notes = model is None, Streams(rng), []
    n_sim = ("auto" if recommended else 99) if n_sim is None else n_sim
    run = choose_test(test, level, n_sim, options | {"transition_exog": transition_exog})
    max_regimes = check_int("max_regimes", max_regimes, 2)
    for name in options.keys() & {"distribution", "penalty", "variance_floor", "order_by"}:
        raise TypeError(
            f"{name} is an option of a model: pass one, such as rt.SwitchingAR(lags=1, {name}=...)."
        )
    if model is None:
        missing = missing or "raise"
        shocks: Any = "permuted"
        with quiet_levels():
            sample = read_sample(y, exog, transition_exog=transition_exog, missing=missing)
        if lags is None:
            rule = LagRule(sample)
            lags, shocks = rule.lags, rule.shocks
            notes.append(
                f"Schwarz's criterion chose {lags} of at most {rule.most} lags."
                if rule.most > 1
                else "The sample is too short for more than 1 lag."
            )
        switching = PARTS if switching is None else switching
        chain = "free" if transitions is None else transitions
        model = recommended_model(
            y, lags=lags, switching=switching, missing=missing, transitions=chain
        )
        if (room := _room(model, sample, max_regimes)) < max_regimes:
            max_regimes = room
            notes.append(f"The sample is too short for more than {room} regimes.")
        if options.get("shocks") is None:
            run = partial(run, shocks="residuals" if options.get("simulate_exog") else shocks)
    else:
        model = _given(check_model(model), missing, lags, switching, transitions)
    sample = model.family.prepare(y, exog, max_regimes, transition_exog)[1]
    tests, chosen = [], max_regimes
    with quiet_levels():
        for null in range(1, max_regimes):
            tests.append(run(y, model, null, null + 1, exog, rng=streams[null]))
            if tests[-1].pvalue > level:
                chosen = null
                break
    tested = tests[0].null_fit.model
    fits = [tested.fit_sample(sample, m, rng=streams[0]) for m in range(1, max_regimes + 1)]
    for m, fit in enumerate(fits if recommended else (), 1):
        evidence = 1 < m <= chosen and tests[m - 2].alternative_fit.degenerate
        if not evidence and (sound := sound_peak(fit)) is not fit:
            fits[m - 1] = sound
            notes.append(
                f"With {m} regimes, a peak that is higher by {fit.objective - sound.objective:.2f} "
                f"was passed over. In it: {fit.degenerate[0].description}"
            )
    if chosen > 1 and not tests[chosen - 2].alternative_fit.degenerate:  # else that test warned
        warn_if_degenerate(fits[chosen - 1])
    return Selection(chosen, tuple(fits), tuple(tests), level, recommended, tuple(notes))


def choose_test(
    test: str, level: float, n_sim: int | str, options: dict[str, Any]
) -> Callable[..., RegimeTestResult]:
    """The named test with these settings, once it is clear that it can decide at `level`."""
    check_choice("test", test, ("lmc", "mmc"))
    level = check_float("level", level, 0, 1)
    most = read_n_sim(n_sim, level, options.get("max_sim"))[0]
    if allowed_exceedances(level, most) < 0:
        name = "max_sim" if n_sim == "auto" else "n_sim"
        raise ValueError(f"{most} draws can never reject at level {level}. Raise {name}.")
    if (options.get("stop_above") or 1) < level:
        raise ValueError(f"stop_above must be at least the level, {level}, to reach a decision.")
    run: Callable[..., RegimeTestResult] = lmc_test if test == "lmc" else mmc_test
    return partial(run, n_sim=n_sim, level=level, **options)


def _pvalue(test: RegimeTestResult) -> str:
    shown = f"{round(test.pvalue, 4):.3g}"
    if test.lower_bound:
        return f"p >= {shown}"
    return f"p = {shown}, Monte Carlo error {test.pvalue_error:.1g}"


def _given(model: Any, missing: str | None, *others: Any) -> Any:
    """A user's model, with the one option of the recommended procedure that can apply to it."""
    if any(option is not None for option in others):
        raise ValueError(
            "lags, switching and transitions are for select_regimes(y) with no model. Set them in "
            "the model, or leave the model out."
        )
    if missing is None or missing == getattr(model, "missing", "raise"):
        return model
    if not hasattr(model, "missing"):
        raise ValueError(f"{type(model).__name__} cannot skip gaps. Use a stretch without any.")
    return replace(model, missing=missing)


def _room(model: Model, sample: Sample, most: int) -> int:
    """The most regimes, from 2 to `most`, with two values in the sample for each parameter."""
    check_estimable(sample, model.family.lags)
    values = sample.complete(model.family.lags).sum() * sample.y.shape[1]
    sizes = range(3, most + 1)
    return max((m for m in sizes if 2 * model.family.count_params(sample, m) <= values), default=2)
