"""Choose the number of regimes by testing in sequence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from regimetest.base.arguments import check_choice, check_float, check_int
from regimetest.base.messages import Caution, kind_of
from regimetest.base.montecarlo import Streams, allowed_exceedances
from regimetest.base.sequential import read_n_sim
from regimetest.base.summary import Reportable, Summary
from regimetest.models.base import Model
from regimetest.models.degenerate import describe, warn_if_degenerate
from regimetest.models.fit import Fit
from regimetest.models.garch.family import SwitchingGARCH
from regimetest.regimes.ratio import reading
from regimetest.regimes.ratio.experiment import check_model
from regimetest.regimes.ratio.lmc import lmc_test
from regimetest.regimes.ratio.mmc import mmc_test
from regimetest.regimes.ratio.plan import Plan, frames, recommended_plan
from regimetest.regimes.result import RegimeTestResult, count_regimes, outcomes

SHORT = 60  # observations
OTHER_DATA = ("derived series", "discrete", "seasons")  # notes that the fits are of changed data


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Reportable):
    """The outcome of `select_regimes`.

    Attributes
    ----------
    regimes : int
        The first number that was not rejected, or `max_regimes` if every smaller one was.
    fits : tuple of Fit
        With 1, 2, ... `max_regimes` regimes, so ``fits[0]`` has one: `fit_with` looks them up by
        their number. Each is made when it is first needed. With no model, each is the highest peak
        that has no degenerate regime, unless a rejection rests on one.
    tests : tuple of RegimeTestResult
        Of 1 against 2, 2 against 3, and so on up to the first that does not reject.
    level : float
    recommended : bool
        Whether it came from the recommended procedure, with no model given.
    notes : tuple of str
        What the procedure chose for itself, changed in the data, or passed over.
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
        return self.fit_with(self.regimes)

    def fit_with(self, regimes: int) -> Fit:
        """The fit with this many regimes: that of the same row of `table`."""
        if check_int("regimes", regimes, 1) > self.max_regimes:
            raise ValueError(f"The fits have at most {self.max_regimes} regimes, not {regimes}.")
        fits = vars(self)["_fits"]
        if not isinstance(fits[regimes - 1], Fit):
            fits[regimes - 1] = fits[regimes - 1]()
        return fits[regimes - 1]

    @property
    def max_regimes(self) -> int:
        """The most regimes that could have been chosen."""
        return len(vars(self)["_fits"])

    @property
    def tested(self) -> pd.DataFrame:
        """The series as the tests saw them, after any changes that `notes` reports."""
        return frames(self.tests[0].alternative_fit.sample)[0]

    @property
    def table(self) -> pd.DataFrame:
        """By number of regimes: the fit's criteria, and its test against one regime more."""
        return self._table(self.recommended, self.max_regimes)

    @property
    def regime_table(self) -> pd.DataFrame:
        """A row for each chosen regime: the series' `mean` and `sd`, `share`, `spells`, `dates`."""
        return reading.regime_table(self.fit)

    @property
    def conclusion(self) -> str:
        """What was found, in plain words: the number of regimes, and each one with its dates."""
        shape, rest = reading.describe_shocks(self.fit), []
        if self.regimes > 1:
            rest = reading.describe_regimes(self.fit)
            if shape:
                rest.append(f"Within the regimes, the data have {shape}.")
        else:
            if shape:
                rest.append(
                    f"It is one regime with {shape}, which is a different finding from two "
                    "regimes: the test does not show that the unusual values come in spells."
                )
            rest += [note for note in self.notes if kind_of(note) == "outliers"]
            if self.fit.nobs < SHORT:
                rest.append(f"With only {self.fit.nobs} observations, the test has little power.")
        return " ".join([self._choice, *rest, self.not_ruled_out])

    @property
    def not_ruled_out(self) -> Caution:
        """The conclusion's last line: what these tests leave open, and the call that settles it."""
        if self.regimes == 1:
            rivals = "a weak or brief regime, and mild volatility clustering"
        elif isinstance(self.fit.model, SwitchingGARCH):
            rivals = "other kinds of volatility clustering, and regimes in the mean"
        else:
            rivals = "volatility clustering and a drifting mean, which can pass for regimes"
        series = "each series" if len(self.fit.sample.names) > 1 else "y"
        cure = f"rt.what_switches tests the mean and the volatility of {series} apart."
        return Caution.with_cure(f"Not ruled out: {rivals}.", "not ruled out", cure)

    @property
    def cautions(self) -> tuple[str, ...]:
        """Reasons to doubt the conclusion: the tests' own, and other explanations of regimes."""
        notes = [note for note in self.notes if kind_of(note) in OTHER_DATA]
        for test in self.tests:
            # A larger fit that was not chosen numbers its regimes otherwise: its faults are moot.
            moot = test.pvalue > self.level or test.alternative > self.regimes
            notes += [note for note in test.cautions if not (moot and _is_degenerate(note, test))]
        if not any(_rests_on_degenerate(test, self.regimes, self.level) for test in self.tests):
            notes += describe(self.fit.degenerate)
        first = self.tests[0]
        normal = getattr(self.fit.model, "distribution", None) == "normal"
        if self.regimes > 1 and normal and first.details.get("shocks", "normal") == "normal":
            finding = (
                "These tests assume normal shocks, so fat tails, skewness or one outlier can pass "
                "for a regime."
            )
            cure = "rt.select_regimes(y), with no model, allows for them."
            notes.append(Caution.with_cure(finding, "normal shocks", cure))
        return (*dict.fromkeys(notes), *reading.other_explanations(self.fit))

    def to_frame(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table

    def summary(self) -> Summary:
        """The table as far as the tests went, the conclusion and the cautions."""
        table = self._table(True, len(self.tests) + 1)
        said = [self.conclusion, *self.cautions]
        notes = said + [note for note in self.notes if not any(note in text for text in said)]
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
        more = "more" if self._counts_breaks else "one more"
        caption = f"Each number of regimes, tested against {more}"
        return Summary("Number of regimes", facts, {caption: table}, tuple(notes))

    @property
    def _counts_breaks(self) -> bool:
        return getattr(self.fit.model, "transitions", None) == "forward"

    @property
    def _choice(self) -> str:
        start, chosen = f"At the {100 * self.level:g}% level", count_regimes(self.regimes)
        if self._counts_breaks:
            breaks = "break" if self.regimes == 2 else "breaks"
            chosen += f" ({self.regimes - 1} structural {breaks})"
        pvalue = _pvalue(self.tests[-1])
        if self.regimes == self.max_regimes:
            return (
                f"{start}, the tests find at least {chosen}: every smaller number is rejected (the "
                f"last with {pvalue}). More were not tried: raise max_regimes to do so."
            )
        larger = self.tests[-1].details.get("regimes_tried", self.regimes + 1)
        against = f"not rejected against {larger} ({pvalue})"
        if self.regimes == 1:
            return f"{start}, the tests choose {chosen}: it is {against}."
        return (
            f"{start}, the tests choose {chosen}: {self.regimes - 1} is rejected "
            f"({_pvalue(self.tests[-2])}), and {self.regimes} is {against}."
        )

    def _table(self, errors: bool, most: int) -> pd.DataFrame:
        made = map(self.fit_with, range(1, most + 1))
        fits = [{"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic} for fit in made]
        table = pd.DataFrame(fits).join(outcomes(self.tests, errors))
        return table.set_axis(pd.RangeIndex(1, len(fits) + 1, name="regimes"))


def _read_fits(selection: Selection) -> tuple[Fit, ...]:
    return tuple(selection.fit_with(m) for m in range(1, selection.max_regimes + 1))


def _keep_fits(selection: Selection, fits: Sequence[Fit | Callable[[], Fit]]) -> None:
    vars(selection)["_fits"] = list(fits)


# The field also takes functions that make the fits, since most are long searches that no one reads.
Selection.fits = property(_read_fits, _keep_fits)  # type: ignore[assignment, misc]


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
    each decision is settled. The tests leave out a handful of far outliers, a fixed seasonal
    pattern, and a series that is a rolling statistic of another, and they add noise to counts.
    `notes` reports each such change.

    A forward chain is tested against every larger number of regimes at once. A mean that moves and
    returns needs two breaks, and one alone may explain nothing.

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
        With `regimes`, `conclusion`, `cautions`, `table`, `regime_table`, `fit`, `fit_with` and
        `tests`.

    Examples
    --------
    >>> import regimetest as rt
    >>> selection = rt.select_regimes(rt.datasets.load("nile"), max_regimes=2, rng=0)
    >>> selection.regime_table["dates"].tolist()
    ['1899 to 1970', '1872 to 1898']
    """
    recommended, streams = model is None, Streams(rng)
    n_sim = ("auto" if recommended else 99) if n_sim is None else n_sim
    run = choose_test(test, level, n_sim, options)
    max_regimes = check_int("max_regimes", max_regimes, 2)
    for name in options.keys() & {"distribution", "penalty", "variance_floor", "order_by"}:
        raise TypeError(
            f"{name} is an option of a model: pass one, such as rt.SwitchingAR(lags=1, {name}=...)."
        )
    data = y, exog, transition_exog
    if model is None:
        plan = recommended_plan(data, max_regimes, lags, switching, missing, transitions)
        if options.get("shocks") is None:
            run = partial(run, shocks="residuals" if options.get("simulate_exog") else plan.shocks)
    else:
        model = _given(check_model(model), missing, lags, switching, transitions)
        sample = model.family.prepare(y, exog, max_regimes, transition_exog)[1]
        plan = Plan(model, sample, max_regimes, data, model)
    tests = []
    for result in plan.tests(run, streams):
        tests.append(result)
        if result.pvalue > level:
            break
    chosen = tests[-1].null if tests[-1].pvalue > level else plan.most
    # The tests may have bound the model's chain, as the bootstrap does.
    shown = replace(plan.model, min_transition=tests[0].null_fit.model.min_transition)
    plan = plan._replace(model=shown.family.bind(plan.sample.exog_names))
    fits: Any = []
    notes = list(plan.notes)
    for m in range(1, plan.most + 1):
        sound = recommended and not any(_rests_on_degenerate(test, m, level) for test in tests)
        found = [test.alternative_fit.params for test in tests if test.alternative == m]
        fits.append(partial(plan.fit, m, streams[0], sound, found))
    fits[chosen - 1] = fits[chosen - 1](notes)
    selection = Selection(chosen, fits, tuple(tests), level, recommended, tuple(notes))
    if not any(_rests_on_degenerate(test, chosen, level) for test in tests):  # else it has warned
        warn_if_degenerate(selection.fit)
    return selection


def _is_degenerate(note: str, test: RegimeTestResult) -> bool:
    """Whether a caution is of a degenerate fit. One saved without a kind quotes the findings."""
    if kind_of(note):
        return kind_of(note) == "degenerate"
    return any(finding.description in note for finding in test.alternative_fit.degenerate)


def _rests_on_degenerate(test: RegimeTestResult, regimes: int, level: float) -> bool:
    """Whether `test` rejects in favour of a degenerate fit with this many regimes."""
    rejects = test.pvalue <= level and test.alternative == regimes
    return rejects and bool(test.alternative_fit.degenerate)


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
