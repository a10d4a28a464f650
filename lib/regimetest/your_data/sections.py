"""The parts of the page, in their order. Each adds its text, and keeps its tables as files."""

from dataclasses import replace

import pandas as pd

import regimetest as rt
from regimetest.base.messages import kind_of
from regimetest.base.spells import Calendar
from regimetest.base.summary import Summary, csv_table, format_value, latex_table
from regimetest.models.diagnostics import Diagnostics
from regimetest.models.fit import Fit
from regimetest.models.forecast import Forecast
from regimetest.models.labels import parameter_label
from regimetest.regimes.ratio.reading import describe_shocks
from regimetest.regimes.ratio.selection import SHORT, Selection
from regimetest.regimes.result import RegimeTestResult
from regimetest.regimes.switches.result import Switches
from regimetest.report.regimes import plot_series
from regimetest.your_data import regimes
from regimetest.your_data.analysis import sequence_in_words, tests_in_words
from regimetest.your_data.data import Data
from regimetest.your_data.document import Document
from regimetest.your_data.settings import Settings
from regimetest.your_data.wording import as_flags, in_words

SWITCHES = (
    "The mean and the volatility are tested apart. The tests of the mean allow for long lags and "
    "for any change in volatility. Those of the volatility set regimes against clustering, in "
    "which the variance moves gradually. A hypothesis that is not rejected is not proved."
)
ONE_MODEL = (
    "The rest of this report counts and dates regimes in one switching model of {}. Its tests "
    "take any lasting change for a regime, so clustering or a drifting mean can pass for one. "
    "Where the two answers differ, go by what switches, and read these regimes as a description."
)
SEQUENCE = (
    "The likelihood ratio of M against M + 1 regimes is not chi-squared, because the extra "
    "regime's parameters mean nothing when it is absent. So its p-value is its rank among the "
    "ratios of series simulated from the fit with M regimes. The tests start at one regime and "
    "stop at the first number that is not rejected. That does not prove that there are no more: "
    "the sample may be too short to show them."
)
OTHER_TESTS = (
    "A maximised test takes the largest p-value that it finds among parameters near the "
    "estimates, so it rejects less readily. CHP's test looks for persistent changes in the "
    "parameters, and the moment tests for residuals that are a mixture. Hansen's p-value is an "
    "upper bound. These last three take the shocks to be normal, so fat tails alone can make "
    "them reject."
)
TWO_MEANS = (
    "The averages and standard deviations below are those of the data, with each date weighted by "
    "that probability. The fitted means, among the estimates, differ from them: they are "
    "the levels to which the series tends in a long spell, and a fit with fat-tailed shocks gives "
    "outliers less weight."
)
FOR_MISFITS = {
    "autocorrelation": "raise --lags",
    "ARCH": "the volatility may move gradually, or in more regimes",
    "error law": "look for outliers in the plot of residuals",
}
COLUMNS = {
    "loglik": "log-likelihood",
    "aic": "AIC",
    "bic": "BIC",
    "pvalue": "p-value",
    "pvalue_error": "its Monte Carlo error",
    "se": "standard error",
}


def source(page: Document, data: Data) -> None:
    """A line under the title."""
    facts = data.summary.facts
    change = "" if facts["Transformation"] == "none" else f", as {facts['Transformation']}"
    page.say(
        f"{facts['Source']}{change}. {facts['Sample']}, {facts['Observations']} observations.",
        quiet=True,
    )


def switches_in_words(found: dict[str, Switches | ValueError]) -> list[tuple[str, list[str]]]:
    """What switches in each series, as a headline and paragraphs."""
    answers = []
    for name, own in found.items():
        if isinstance(own, ValueError):
            headline, text = "What switches cannot be told", as_flags(str(own))
        else:
            headline, text = own.headline.rstrip("."), own.conclusion
        if len(found) > 1:
            headline = f"{name}: {headline[0].lower()}{headline[1:]}"
        answers.append((headline, [text]))
    return answers


def what_switches(page: Document, found: dict[str, Switches | ValueError]) -> None:
    """The figure and the tests behind each series' answer."""
    results = {name: own for name, own in found.items() if isinstance(own, Switches)}
    if not results:
        return
    page.heading("What switches")
    page.say(SWITCHES)
    for name, own in results.items():
        stem = f"switches_{list(found).index(name) + 1}" if len(found) > 1 else "switches"
        page.figure(stem, own.plot(), f"{name}, its mean and its volatility")
        table = own.table.rename(columns=COLUMNS)
        table.index = pd.Index(map(": ".join, table.index), name="hypothesis")
        notes = tuple(map(in_words, own.notes))
        page.show(Summary("", {}, {f"The tests of {name}": table}, notes))
    tables = {name: own.table for name, own in results.items()}
    page.keep("switches", pd.concat(tables, names=["series"]), results)


def count(page: Document, data: Data, selection: Selection, cautions: list[str]) -> None:
    """The answer of the sequence of tests."""
    page.heading("The number of regimes in one model")
    page.say(ONE_MODEL.format("the series together" if data.y.shape[1] > 1 else "the series"))
    page.answer(*count_in_words(data, selection))
    page.caution(cautions)


def count_in_words(data: Data, selection: Selection) -> tuple[str, list[str]]:
    """The number of regimes, as a headline and paragraphs."""
    fit, found = selection.fit, sequence_in_words(selection)
    shape = describe_shocks(fit)
    found = " ".join([found, *(note for note in selection.notes if kind_of(note) == "outliers")])
    if selection.regimes == 1:
        found += " A weak or brief regime could still have gone unseen."
        if fit.nobs < SHORT:
            found += f" With only {fit.nobs} observations, the test has little power."
        if shape:
            found += f" The data have {shape}, which is a different finding from two regimes."
        return "No evidence of more than one regime", [found]
    if shape:
        found += f" Within the regimes, the data have {shape}."
    headline = f"{selection.regimes} regimes"
    if selection.regimes == selection.max_regimes:
        headline = f"At least {headline}"
    if data.levels:
        headline += ", but the data look like levels, where a trend can pass for regimes"
    elif fit.degenerate:
        headline += ", but on a fit that is not to be trusted"
    return headline, [found, *regimes.in_brief(fit), regimes.latest(fit)]


def each_regime(page: Document, selection: Selection) -> None:
    """The regimes' probabilities, and each in words."""
    fit = selection.fit
    if fit.regimes > 1:
        page.heading("The regimes")
    else:
        fit = selection.fit_with(2)
        page.heading("The two-regime fit that was not chosen")
        page.say("A fit finds regimes in any series. The test could not tell these from chance.")
    about = (
        "A smoothed probability is the chance of being in a regime on a date, given the whole "
        "sample."
    )
    page.say(f"{about} {TWO_MEANS}" if selection.regimes > 1 else about)
    page.figure("regimes", fit.plot(), "The series, and the probability of each regime")
    for regime, name in enumerate(fit.regime_names):
        page.heading(name, 3)
        for paragraph in regimes.describe(fit, regime):
            page.say(paragraph)
    page.files["regimes.csv"] = csv_table(fit.smoothed)
    page.keep("spells", regimes.spells(fit))


def evidence(
    page: Document, selection: Selection, tests: dict[str, RegimeTestResult], table: Summary
) -> None:
    """The sequence of tests, and the other tests."""
    page.heading("The evidence")
    page.say(SEQUENCE)
    summary, model = selection.summary(), selection.fit.model
    facts = summary.facts | {"Model": regimes.model_in_words(model)}  # type: ignore[arg-type]
    tables = {caption: frame.rename(columns=COLUMNS) for caption, frame in summary.tables.items()}
    notes = [in_words(note) for note in selection.notes if note not in selection.cautions]
    statistics = (
        "The statistics are ratios of penalised likelihoods, and the log-likelihoods are plain."
        if selection.recommended
        else "The statistics come from the search that every simulated series also gets, and the "
        "log-likelihoods from a longer one, so the two can disagree."
    )
    page.show(Summary("", facts, tables, (*notes, statistics)))
    page.keep("selection", selection.to_frame(), selection)
    page.heading("Other tests of one regime against two", 3)
    page.say(OTHER_TESTS)
    frame = table.tables["Tests"]
    page.show(replace(table, tables={"Tests": _with_bounds(frame, tests, "≥")}))
    page.say(tests_in_words(tests, selection.regimes, selection.level))
    bounds = [test.lower_bound for test in tests.values()]
    page.keep("other_tests", frame.assign(**{"p-value is a lower bound": bounds}), tests)
    page.files["other_tests.tex"] = latex_table(_with_bounds(frame, tests, "at least"))


def _with_bounds(
    frame: pd.DataFrame, tests: dict[str, RegimeTestResult], sign: str
) -> pd.DataFrame:
    pvalues = [
        f"{sign} {format_value(test.pvalue)}" if test.lower_bound else format_value(test.pvalue)
        for test in tests.values()
    ]
    return frame.assign(**{"p-value": pvalues})


def estimates(page: Document, fit: Fit) -> None:
    """The chosen fit."""
    page.heading("The chosen fit")
    frame = fit.to_frame()
    readable = frame.rename(index=lambda name: parameter_label(fit, name), columns=COLUMNS)
    notes = [in_words(note, fit) for note in fit.notes]
    notes.append("The variances are those of the shocks, and not of the series.")
    page.show(Summary("", {}, {"Estimates": readable}, tuple(notes)))
    page.keep("fit", frame, fit)


def diagnostics(page: Document, checks: Diagnostics | ValueError, level: float) -> None:
    """Tests and plots of the residuals."""
    page.heading("What the fit leaves unexplained", 3)
    if isinstance(checks, ValueError):
        page.omit(checks)
        return
    page.say("If the model is right, its residuals, the one-step forecast errors, have no pattern.")
    table = checks.table.rename(columns=COLUMNS)
    if table.index.nlevels > 1:
        table = table.set_axis(pd.Index(map(", ".join, table.index), name="test"))
    summary = replace(checks, cures=FOR_MISFITS).summary(level)
    page.show(replace(summary, facts={}, tables={"Tests of the residuals": table}))
    page.figure("diagnostics", checks.plot(), "The residuals, their correlograms and quantiles")
    page.keep("diagnostics", checks.to_frame(), checks)


def outlook(page: Document, forecast: Forecast | ValueError) -> None:
    """The forecast."""
    page.heading("A forecast")
    if isinstance(forecast, ValueError):
        page.omit(forecast)
        return
    page.say(
        "It is of the transformed series, from the chosen fit. The intervals allow for future "
        "shocks and changes of regime."
    )
    page.figure("forecast", forecast.plot(), "A fan chart of the forecast")
    summary, dates = forecast.summary(), Calendar.of(forecast.mean.index).labels
    tables = {
        caption: table.set_axis(dates).rename_axis(columns=None).rename(columns=_regime)
        for caption, table in summary.tables.items()
    }
    page.show(Summary("", {}, tables, tuple(map(in_words, summary.notes))))
    page.keep("forecast", forecast.to_frame(), forecast)


def _regime(column: str | int) -> str:
    return column if isinstance(column, str) else f"regime {column}"


def the_data(page: Document, data: Data, settings: Settings) -> None:
    """The series as they were read, and how the page was made."""
    page.heading("The data")
    page.say(
        "Regimes are sought in series without a trend, such as growth rates or returns. A trend, "
        "a seasonal pattern or too few lags can each look like a regime."
    )
    page.figure("series", plot_series(data.y), "The series after the transformation")
    page.show(data.summary)
    page.keep("data", *data.summary.tables.values())
    page.say(
        f"Made by regimetest {rt.__version__}, with the {settings.procedure} procedure and seed "
        f"{settings.seed}. The tables are beside this page as CSV and LaTeX, the figures as PNG "
        "and PDF, and the results as JSON, which regimetest.load opens.",
        quiet=True,
    )
