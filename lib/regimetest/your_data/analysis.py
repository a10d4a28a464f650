"""The report's tests, and their results in words."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import pandas as pd

import regimetest as rt
from regimetest.base.montecarlo import Streams, allowed_exceedances
from regimetest.base.summary import Summary
from regimetest.regimes.ratio.recommended import LagRule
from regimetest.regimes.ratio.selection import Selection
from regimetest.regimes.result import RegimeTestResult
from regimetest.regimes.switches.result import Switches
from regimetest.your_data.settings import SWITCHING, Settings
from regimetest.your_data.wording import as_flags

T = TypeVar("T")

MAXIMISED = "Maximised Monte Carlo LR"


def what_switches(y: pd.DataFrame, settings: Settings) -> dict[str, Switches | ValueError]:
    """For each series, what switches in it, or why that cannot be told."""
    found: dict[str, Switches | ValueError] = {}
    for name in y:
        found[str(name)] = attempt(
            rt.what_switches,
            y[name],
            level=settings.level,
            max_regimes=settings.max_regimes,
            missing=_missing(y),
            max_sim=settings.n_sim,
            rng=settings.seed,
            n_jobs=settings.n_jobs,
        )
    return found


def attempt(call: Callable[..., T], *arguments: object, **options: object) -> T | ValueError:
    """A part that the data do not allow must not cost the user the rest."""
    try:
        return call(*arguments, **options)
    except ValueError as error:
        return error


def select(y: pd.DataFrame, settings: Settings) -> Selection:
    """The number of regimes in one model of all the series."""
    lags, switching = settings.lags, SWITCHING[settings.switching]
    missing = _missing(y)
    run = partial(
        rt.select_regimes,
        y,
        max_regimes=settings.max_regimes,
        level=settings.level,
        rng=settings.seed,
        n_jobs=settings.n_jobs,
    )
    if settings.procedure == "gaussian":
        model = rt.SwitchingAR(1 if lags is None else lags, switching, missing=missing)
        return run(model, n_sim=settings.draws)
    return run(n_sim=settings.n_sim, lags=lags, switching=switching, missing=missing)


def check_selection(
    selection: Selection, settings: Settings
) -> tuple[dict[str, RegimeTestResult], Summary]:
    """`other_tests`, on the data, the model and the kind of draws of the selection's first test."""
    null, sample = selection.tests[0].null_fit, selection.fit.sample
    shocks: Any = None
    if selection.recommended:
        shocks = LagRule(null.sample).shocks if settings.lags is None else "permuted"
    return other_tests(
        pd.DataFrame(sample.y, sample.index, list(sample.names)),
        null.model,
        n_sim=settings.draws,
        budget=settings.budget,
        level=settings.level,
        rng=settings.seed,
        n_jobs=settings.n_jobs,
        shocks=shocks,
        tested=selection.tested,
    )


def _missing(y: pd.DataFrame) -> str:
    """Absent dates stay absent, unless the reader was asked to fill them."""
    return "skip" if y.isna().any(axis=None) else "raise"


def sequence_in_words(selection: Selection) -> str:
    """What each test of the sequence found."""
    sentences = []
    for count, test in enumerate(selection.tests, 1):
        beats = "describe" if test.pvalue <= selection.level else "do not describe"
        sentences.append(
            f"{count + 1} regimes {beats} the data significantly better than {count} "
            f"(p = {round(test.pvalue, 4):.3g})"
        )
    text = f"At the {100 * selection.level:g}% level, the tests find that {'; '.join(sentences)}."
    if selection.regimes == selection.max_regimes:
        text += " More were not tried (--max-regimes)."
    return text


def other_tests(
    y: pd.DataFrame,
    model: Any,
    *,
    n_sim: int,
    budget: int,
    level: float,
    rng: int,
    n_jobs: int,
    shocks: Any = None,
    tested: pd.DataFrame | None = None,
) -> tuple[dict[str, RegimeTestResult], Summary]:
    """Every other test that suits `y` and `model`, by name, and one table of them.

    The maximised likelihood-ratio test tries `budget` points, and stops once it cannot reject.
    It has the random streams of the first test of `select_regimes`, and draws `shocks` as it does.
    It is of `tested`, if that test left outliers out of `y`.
    """
    lags = model.lags
    switching = tuple("mean" if part == "intercept" else part for part in model.switching)
    tested = y if tested is None else tested
    calls = {
        MAXIMISED: partial(
            rt.mmc_test, tested, model, budget=budget, stop_above=level, shocks=shocks
        ),
        "CHP (supTS)": partial(rt.chp_test, y, lags, switching=switching),
    }
    notes = ["The QLR test is left out: it is for data without serial dependence."]
    if y.shape[1] > 1:
        notes.append("The moment tests and Hansen's test take one series, so they are left out.")
    else:
        calls["Moments, local"] = partial(rt.moment_test, y, lags)
        calls["Moments, maximised"] = partial(rt.moment_test, y, lags, maximize=True)
        if "mean" in switching:
            calls["Hansen (bound)"] = partial(rt.hansen_test, y, lags, switching=switching)
        else:
            notes.append("Hansen's test needs a switching mean, so it is left out.")
    if y.isna().any(axis=None):
        calls = {MAXIMISED: calls[MAXIMISED]}
        notes = ["The series has gaps, which only the likelihood-ratio tests allow."]
    elif tested.count().sum() < y.size:
        notes.append("Only the likelihood-ratio tests leave the outliers out.")
    results = {}
    for name, call in calls.items():
        try:
            results[name] = call(n_sim=n_sim, rng=Streams(rng)[1], n_jobs=n_jobs)
        except ValueError as error:
            notes.append(f"{name} could not be run. {as_flags(str(error))}")
    rows = {
        name: (result.statistic, result.pvalue, result.n_sim, _decision(result, level))
        for name, result in results.items()
    }
    columns = ["statistic", "p-value", "draws", f"one regime, at {100 * level:g}%"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("test")
    for name, result in results.items():
        if result.lower_bound:
            notes.append(f"{name} stopped early, so its p-value is a lower bound.")
        if result.n_failed:
            notes.append(f"{name}: {result.n_failed} draws failed, and count against rejection.")
    return results, Summary("One regime against two", {}, {"Tests": table}, tuple(notes))


def _decision(result: RegimeTestResult, level: float) -> str:
    if result.pvalue <= level:
        return "undecided" if result.lower_bound else "rejected"
    if not result.lower_bound and allowed_exceedances(level, result.n_sim) < 0:
        return "too few draws"
    return "not rejected"


def tests_in_words(results: dict[str, RegimeTestResult], regimes: int, level: float) -> str:
    """How the other tests stand to the choice of `regimes`."""
    reject = [name for name, result in results.items() if _decision(result, level) == "rejected"]
    text = f"One regime is rejected by {len(reject)} of these {len(results)} tests."
    differ = [name for name in results if (name in reject) != (regimes > 1)]
    if not differ:
        return f"{text} All agree with the sequence above on that question."
    return f"{text} These differ from the sequence above: {'; '.join(differ)}. Report that too."


def disagreement(results: dict[str, RegimeTestResult], regimes: int, level: float) -> list[str]:
    """A caution if the maximised test, of the same model, does not confirm the regimes."""
    result = results.get(MAXIMISED)
    if regimes == 1 or result is None or _decision(result, level) != "not rejected":
        return []
    return [
        "The evidence is borderline: the maximised test, which allows for error in the estimates, "
        f"does not reject one regime (p {'at least' if result.lower_bound else '='} "
        f"{result.pvalue:.2g})."
    ]
