"""The report: what switches, then the regimes of one model, then the evidence."""

import json
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import regimetest as rt
from regimetest.base.inputs import quiet_levels
from regimetest.base.messages import Caution, warn
from regimetest.models.diagnostics import Diagnostics
from regimetest.regimes.ratio.selection import Selection
from regimetest.regimes.result import RegimeTestResult
from regimetest.regimes.switches.result import Switches
from regimetest.your_data import analysis, sections
from regimetest.your_data.data import Data, prepare
from regimetest.your_data.document import Document
from regimetest.your_data.folder import check_folder
from regimetest.your_data.settings import Settings
from regimetest.your_data.wording import in_words

MISFITS = {
    "autocorrelation": "are autocorrelated",
    "ARCH": "come in calm and turbulent clusters",
    "error law": "have another shape than it assumes",
}


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What `make_report` found. Jupyter shows the whole page, and a terminal the answers.

    `switches` has, for each series, the result of `what_switches` or the error that prevented it.
    """

    data: Data
    selection: Selection
    tests: dict[str, RegimeTestResult]
    cautions: tuple[str, ...]
    page: Document
    switches: dict[str, Switches | ValueError] = field(default_factory=dict)

    def __repr__(self) -> str:
        headline, found = sections.count_in_words(self.data, self.selection)
        answers = [
            *sections.switches_in_words(self.switches),
            (f"In one model: {headline[0].lower()}{headline[1:]}", found),
        ]
        paragraphs = [text for title, rest in answers for text in (f"{title}.", *rest)]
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
    with quiet_levels(), _without_cautions():
        tell("Testing what switches.")
        switches = analysis.what_switches(data.y, settings)
        tell("Testing the number of regimes.")
        selection = analysis.select(data.y, settings)
        tell("Running the other tests.")
        tests, table = analysis.check_selection(selection, settings)
        checks = analysis.attempt(
            selection.fit.diagnostics,
            n_sim=settings.draws,
            rng=settings.seed,
            n_jobs=settings.n_jobs,
        )
        forecast = analysis.attempt(selection.fit.forecast, settings.horizon, rng=settings.seed)
    first = [*data.cautions, *_cautions_of(switches)]
    later = [
        *map(in_words, selection.cautions),
        *analysis.disagreement(tests, selection.regimes, settings.level),
        *_misfit(checks, settings.level),
    ]
    page = Document(f"Regimes in {data.summary.facts['Series']}")
    sections.source(page, data)
    page.caution(first if data.levels else ())  # no answer about levels should be read without it
    for headline, paragraphs in sections.switches_in_words(switches):
        page.answer(headline, paragraphs)
    page.caution(() if data.levels else first)
    sections.what_switches(page, switches)
    sections.count(page, data, selection, later)
    sections.each_regime(page, selection)
    sections.evidence(page, selection, tests, table)
    sections.estimates(page, selection.fit)
    sections.diagnostics(page, checks, settings.level)
    sections.outlook(page, forecast)
    sections.the_data(page, data, settings)
    report = Report(data, selection, tests, (*first, *later), page, switches)
    if folder:
        page.files["report.ipynb"] = _notebook(report, settings)
        page.write(folder)
    return report


@contextmanager
def _without_cautions() -> Iterator[None]:
    """Hold back the warnings that the results also have as cautions, which the page gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore", rt.DegenerateWarning)
        yield
    for item in caught:
        if not any(isinstance(text, Caution) for text in getattr(item.message, "args", ())):
            warn(str(item.message), item.category)


def _cautions_of(switches: dict[str, Switches | ValueError]) -> Iterator[str]:
    """Each caution once, with its series' names unless it is of them all."""
    concerned: dict[str, list[str]] = {}
    for name, found in switches.items():
        for caution in found.cautions if isinstance(found, Switches) else ():
            concerned.setdefault(in_words(caution), []).append(name)
    for text, names in concerned.items():
        yield text if len(names) == len(switches) else f"{' and '.join(names)}: {text}"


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
