"""The report: the answer and its cautions, then each regime, then the evidence."""

import json
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

import regimetest as rt
from regimetest.base.inputs import quiet_levels
from regimetest.base.spells import Calendar
from regimetest.base.summary import Summary, csv_table
from regimetest.models.diagnostics import Diagnostics
from regimetest.models.fit import Fit
from regimetest.regimes.ratio.reading import describe_shocks, regime_names
from regimetest.regimes.ratio.selection import Selection
from regimetest.regimes.result import RegimeTestResult
from regimetest.report.regimes import plot_series
from regimetest.your_data import regimes
from regimetest.your_data.analysis import (
    disagreement,
    other_tests,
    select,
    sequence_in_words,
    tests_in_words,
)
from regimetest.your_data.data import Data, prepare
from regimetest.your_data.document import Document
from regimetest.your_data.folder import check_folder
from regimetest.your_data.settings import Settings

T = TypeVar("T")

# The library's advice names its own arguments.
AS_OPTIONS = {
    "raise max_regimes": "raise --max-regimes",
    "rt.select_regimes(y), with no model,": "The option --procedure recommended",
    "test with rt.": "test in Python with regimetest.",
    "try more lags, or seasonal dummies in exog": "raise --lags, or adjust the series for seasons",
}
MISFITS = {
    "autocorrelation": "are autocorrelated",
    "ARCH": "come in calm and turbulent clusters",
    "error law": "have another shape than it assumes",
}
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


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What `make_report` found. Jupyter shows the whole page, and a terminal the answer."""

    data: Data
    selection: Selection
    tests: dict[str, RegimeTestResult]
    cautions: tuple[str, ...]
    page: Document

    def __repr__(self) -> str:
        paragraphs = [_as_options(self.selection.conclusion)]
        paragraphs += [f"Caution: {text}" for text in self.cautions]
        return "\n".join(textwrap.fill(text, 88, subsequent_indent="  ") for text in paragraphs)

    def _repr_html_(self) -> str:
        return self.page._repr_html_()


def make_report(
    *,
    output: str | PathLike[str] = "",
    tell: Callable[[str], None] = lambda text: None,
    **options: Any,
) -> Report:
    """Run the report that `options` (the fields of `Settings`) describe.

    Its files go to the folder `output`, if one is given, once everything has run. `tell` is given
    the reader's notes and each step's name.
    """
    settings = Settings(**options)
    folder = Path(output).expanduser() if output else None
    if folder:
        check_folder(folder, Path(settings.file).expanduser())
    data = prepare(
        settings.file,
        settings.columns,
        settings.transform,
        settings.lags or 0,
        **settings.read_options,
    )
    for note in data.summary.notes:
        tell(note)
    with quiet_levels(), warnings.catch_warnings():
        warnings.simplefilter("ignore", rt.DegenerateWarning)  # the cautions have them
        tell("Testing the number of regimes.")
        selection, draws = select(data.y, settings)
        tell("Running the other tests.")
        tests, table = other_tests(
            data.y,
            selection.fit.model,
            n_sim=settings.draws,
            budget=settings.budget,
            level=settings.level,
            rng=settings.seed,
            n_jobs=settings.n_jobs,
            **draws,
        )
        checks = _attempt(
            selection.fit.diagnostics,
            n_sim=settings.draws,
            rng=settings.seed,
            n_jobs=settings.n_jobs,
        )
    cautions = (
        *data.cautions,
        *map(_as_options, selection.cautions),
        *disagreement(tests, selection.regimes, settings.level),
        *_misfit(checks, settings.level),
    )
    page = Document(f"Regimes in {data.summary.facts['Series']}")
    _answer(page, data, selection, cautions)
    _regimes(page, selection)
    _evidence(page, selection, tests, table)
    _fit(page, selection.fit, checks, settings)
    _forecast(page, selection.fit, settings)
    _data(page, data, settings)
    report = Report(data, selection, tests, cautions, page)
    if folder:
        page.files["report.ipynb"] = _notebook(report, settings)
        page.write(folder)
    return report


def _as_options(text: str) -> str:
    for argument, option in AS_OPTIONS.items():
        text = text.replace(argument, option)
    return text


def _attempt(call: Callable[..., T], *arguments: Any, **options: Any) -> T | ValueError:
    """A part that the data do not allow must not cost the user the rest."""
    try:
        return call(*arguments, **options)
    except ValueError as error:
        return error


def _misfit(checks: Diagnostics | ValueError, level: float) -> list[str]:
    if isinstance(checks, ValueError):
        return []
    pvalues = checks.table["pvalue"].groupby(level="test", sort=False).first()  # the joint tests
    faults = [f"{MISFITS[test]} (p = {p:.2g})" for test, p in pvalues.items() if p <= level]
    if not faults:
        return []
    return [
        f"The chosen model does not describe the data fully. Its errors {' and '.join(faults)}, "
        "so take the standard errors and the forecast's intervals as rough."
    ]


def _answer(page: Document, data: Data, selection: Selection, cautions: tuple[str, ...]) -> None:
    facts, count = data.summary.facts, selection.regimes
    change = "" if facts["Transformation"] == "none" else f", as {facts['Transformation']}"
    page.say(
        f"{facts['Source']}{change}. {facts['Sample']}, {facts['Observations']} observations.",
        quiet=True,
    )
    if count == 1:
        page.answer("No evidence of more than one regime", [selection.conclusion], cautions)
        return
    fit, found = selection.fit, sequence_in_words(selection)
    if shape := describe_shocks(fit):
        found += f" Within the regimes, the data have {shape}."
    headline = f"{'At least ' * (count > len(selection.tests))}{count} regimes"
    if data.levels:
        headline += ", but the data look like levels, where a trend can pass for regimes"
    elif fit.degenerate:
        headline += ", but on a fit that is not to be trusted"
    page.answer(headline, [found, *regimes.in_brief(fit), regimes.latest(fit)], cautions)


def _regimes(page: Document, selection: Selection) -> None:
    fit = selection.fit
    if fit.regimes > 1:
        page.heading("The regimes")
    else:
        fit = selection.fits[1]
        page.heading("The two-regime fit that was not chosen")
        page.say("A fit finds regimes in any series. The test could not tell these from chance.")
    page.figure("regimes", fit.plot(), "The series, and the probability of each regime")
    page.say(
        "A smoothed probability is the chance of being in a regime on a date, given the whole "
        "sample.",
        quiet=True,
    )
    for regime, name in enumerate(regime_names(fit)):
        page.heading(name, 3)
        for paragraph in regimes.describe(fit, regime):
            page.say(paragraph)
    page.files["regimes.csv"] = csv_table(fit.smoothed)
    page.keep("spells", regimes.spells(fit))


def _evidence(
    page: Document, selection: Selection, tests: dict[str, RegimeTestResult], table: Summary
) -> None:
    page.heading("The evidence")
    page.say(SEQUENCE)
    summary, said = selection.summary(), {selection.conclusion, *selection.cautions}
    tables = {caption: frame.rename(columns=_COLUMNS) for caption, frame in summary.tables.items()}
    notes = tuple(note for note in summary.notes if note not in said)
    page.show(replace(summary, tables=tables, notes=notes))
    page.keep("selection", selection.to_frame(), selection)
    page.heading("Other tests of one regime against two", 3)
    page.say(OTHER_TESTS)
    page.show(table)
    page.say(tests_in_words(tests, selection.regimes, selection.level))
    page.keep("other_tests", table.tables["Tests"], tests)


_COLUMNS = {
    "loglik": "log-likelihood",
    "aic": "AIC",
    "bic": "BIC",
    "pvalue": "p-value",
    "pvalue_error": "its Monte Carlo error",
    "se": "standard error",
}


def _fit(page: Document, fit: Fit, checks: Diagnostics | ValueError, settings: Settings) -> None:
    page.heading("The chosen fit")
    frame = fit.to_frame()
    readable = frame.rename(
        index=lambda name: regimes.parameter_in_words(name, fit), columns=_COLUMNS
    )
    page.show(Summary("", {}, {"Estimates": readable}, fit.notes))
    page.keep("fit", frame, fit)
    page.heading("What the fit leaves unexplained", 3)
    if isinstance(checks, ValueError):
        page.omit(checks)
        return
    page.say("If the model is right, its one-step forecast errors have no pattern.")
    table = checks.table.rename(columns=_COLUMNS)
    if table.index.nlevels > 1:
        table = table.set_axis(pd.Index(map(", ".join, table.index), name="test"))
    tables = {"Tests of the forecast errors": table}
    page.show(replace(checks.summary(settings.level), facts={}, tables=tables))
    page.keep("diagnostics", checks.to_frame(), checks)


def _forecast(page: Document, fit: Fit, settings: Settings) -> None:
    page.heading("A forecast")
    forecast = _attempt(fit.forecast, settings.horizon, rng=settings.seed)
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
    page.show(replace(summary, facts={}, tables=tables))
    page.keep("forecast", forecast.to_frame(), forecast)


def _regime(column: Any) -> str:
    return column if isinstance(column, str) else f"regime {column}"


def _data(page: Document, data: Data, settings: Settings) -> None:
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


def _notebook(report: Report, settings: Settings) -> str:
    """The call that makes this report, with the page as its output."""
    file = settings.file and Path(settings.file).expanduser().absolute().as_posix()
    given = vars(replace(settings, file=file))
    arguments = "".join(f"    {name}={value!r},\n" for name, value in given.items())
    shown = {"text/html": report._repr_html_(), "text/plain": repr(report)}
    cell = {
        "cell_type": "code",
        "id": "report",
        "metadata": {},
        "execution_count": 1,
        "source": "from regimetest.your_data import make_report\n\n"
        f"report = make_report(\n{arguments})\nreport",
        "outputs": [
            {"output_type": "execute_result", "execution_count": 1, "metadata": {}, "data": shown}
        ],
    }
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    notebook = {"nbformat": 4, "nbformat_minor": 5, "metadata": {"kernelspec": kernel}}
    return json.dumps(notebook | {"cells": [cell]}, indent=1) + "\n"
