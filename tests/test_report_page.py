"""The report as a reader meets it: on paper, in its wording, and in the advice of its errors."""

import html
import json
import re
import shlex
import shutil
from collections import Counter
from dataclasses import replace

import browser
import numpy as np
import pandas as pd
import pytest

import regimetest as rt
from regimetest.base.messages import Caution
from regimetest.base.summary import Summary
from regimetest.your_data import command, make_report, prepare, sections, wording
from regimetest.your_data.document import Document
from regimetest.your_data.folder import MANIFEST, check_folder

NAMES = ["Real gross domestic product, chained dollars", "Real_personal_consumption_expenditures"]
NUMBER = re.compile(r"-?\d+\.\d+(?:e[-+]\d+)?")
PYTHON = re.compile(
    r"\by's\b|\w\[\d|\brt\.|\bfit\.\w|\w=|In it:|\bexog\b|\bdf\b|\bloglik\b|NaN|Switching[A-Z]"
    r"|max_regimes|n_sim|reset_index"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A report on two series in the millions, with long names and three rows dropped."""
    folder, rng = tmp_path_factory.mktemp("report"), np.random.default_rng(1)
    values = 6.0 * (np.arange(84) // 21 % 2)[:, None] - 3 + rng.normal(0, 0.7, (84, 2))
    values[[10, 11, 50], 1] = np.nan
    dates = pd.period_range("1990Q1", periods=84, freq="Q")
    pd.DataFrame(values * [1e6, 1], dates, NAMES).to_csv(folder / "two.csv")
    quick = {"lags": 1, "max_regimes": 2, "n_sim": 19, "budget": 2, "n_jobs": 1}
    make_report(file=str(folder / "two.csv"), output=folder, read_options={"gaps": "drop"}, **quick)
    return folder


def source(folder):
    return (folder / "report.html").read_text(encoding="utf-8").partition("</style>")[2]


def text_of(markup):
    return html.unescape(re.sub(r"<[^>]*>", " ", markup))


@pytest.fixture(scope="module")
def sheets(folder):
    return browser.printed(folder / "report.html", folder / "printed.pdf")


def test_the_printed_report_holds_every_number(folder, sheets):
    written = Counter(NUMBER.findall(text_of(source(folder))))
    assert written.total() > 200
    assert written - Counter(NUMBER.findall("\n".join(sheets))) == Counter()
    for value in pd.read_csv(folder / "fit.csv", index_col=0).stack().dropna():
        assert any(float(n) == pytest.approx(value, rel=0.05) for n in written)
        assert any(float(n) == pytest.approx(value, rel=1e-3, abs=1e-4) for n in written)


def test_no_sheet_ends_with_a_heading(folder, sheets):
    found = re.findall(r"<(?:h[23]|em)>(.*?)</", source(folder))
    headings = {html.unescape(heading) for heading in found}
    lines = [[line.strip() for line in sheet.strip().splitlines()] for sheet in sheets]
    assert len(sheets) > 3 and {"The chosen fit", "Estimates"} <= headings & set(sum(lines, []))
    assert not [own[-1] for own in lines if own and own[-1] in headings]


def test_the_page_is_no_wider_than_a_phone(folder):
    overflow = "document.documentElement.scrollWidth - innerWidth"
    assert browser.evaluate(folder / "report.html", overflow, width=390) <= 0


def test_the_page_speaks_no_python(folder):
    assert PYTHON.findall(text_of(source(folder))) == []


def test_it_counts_the_dropped_rows_and_explains_its_means_and_shows_its_residuals(folder):
    text = text_of(source(folder))
    assert text.index("3 of the 84 rows were left out") < text.index("The evidence")
    assert "--gaps keep" in text and "The fitted means" in text
    assert 'alt="The residuals' in source(folder)


def test_it_opens_with_what_switches_in_each_series(folder):
    found, text = rt.load(folder / "switches.json"), text_of(source(folder))
    assert list(found) == NAMES and [own.mean_regimes for own in found.values()] == [2, 2]
    headlines = [f"{name}: at least 2 regimes in the mean" for name in NAMES]
    order = [*headlines, "The number of regimes in one model"]
    assert sorted(order, key=text.index) == order
    assert all(own.conclusion in text and len(own.series) == 81 for own in found.values())
    assert text.count("With only 81 observations") == 1


def test_the_next_report_knows_every_file_with_or_without_the_manifest(folder, tmp_path):
    written = set(json.loads((folder / MANIFEST).read_bytes())["sha256"])
    assert set(check_folder(folder)) == written and "switches_2.pdf" in written
    for name in written:
        shutil.copy2(folder / name, tmp_path)
    assert set(check_folder(tmp_path)) == written


def test_a_lower_bound_is_marked(folder):
    tests = rt.load(folder / "other_tests.json")
    first = next(iter(tests))
    tests[first] = replace(tests[first], pvalue=0.25, lower_bound=True)
    table = pd.read_csv(folder / "other_tests.csv", index_col=0).iloc[:, :4]
    page, selection = Document("A"), rt.load(folder / "selection.json")
    sections.evidence(page, selection, tests, Summary("", {}, {"Tests": table}))
    assert page._repr_html_().count("≥ 0.2500") == page._repr_html_().count("≥") == 1
    assert "at least 0.2500" in page.files["other_tests.tex"]
    assert page.files["other_tests.csv"].splitlines()[1].endswith(",True")


def test_a_caution_gets_its_cure_by_its_kind_whatever_its_words(folder):
    caution = Caution.with_cure("Anything.", "autocorrelation", "Use exog=.")
    assert wording.in_words(caution) == "Anything. " + wording.CURES["autocorrelation"]
    assert wording.in_words(Caution.with_cure("New.", "unknown", "Call rt.f().")) == "New."
    bound = wording.in_words("On the boundary: transition[0, 1].", rt.load(folder / "fit.json"))
    assert bound == "On the boundary: “Probability of moving from regime 0 to regime 1”."


MONTHS = pd.date_range("2001", periods=12, freq="MS")
VALUES = np.random.default_rng(0).normal(size=12).round(2)


def rows(form, skip=()):
    return [form.format(d=d, v=v) for i, (d, v) in enumerate(zip(MONTHS, VALUES)) if i not in skip]


ROWS = rows("{d:%Y-%m},{v}")
AMBIGUOUS = {
    "--dayfirst": ["date,x", *rows("{d:%d/%m/%Y},{v}")],
    "--first-year 2001": ["date,x", *rows("{d:%b-%y},{v}")],
    '--date-format "%Y_%m"': ["date,x", *rows("{d:%Y_%m},{v}")],
    '--where "the area=Euro area"': ["the area,date,x"]
    + rows("Euro area,{d:%Y-%m},{v}")
    + rows("US,{d:%Y-%m},1.5"),
    '--missing "(D)"': ["date,x", *ROWS, "2002-01,(D)"],
    "--lines 1 13": ["date,x", *ROWS, ",99"],
    "--duplicates first": ["date,x", *ROWS, "2001-12,99"],
    "--frequency monthly": ["date,x", *ROWS, "2001Q1,99"],
    "--columns 0": ["date,x,x", *rows("{d:%Y-%m},{v},1")],
    "--date-column 0": ["date,x,,date,z", *rows("{d:%Y-%m},{v},,1990-{d:%m},1")],
}


@pytest.mark.parametrize("advice", AMBIGUOUS)
def test_an_errors_advice_can_be_typed_as_it_stands(tmp_path, capsys, monkeypatch, advice):
    def read_only(*, file, columns, read_options, **rest):
        found.append(prepare(file, columns, "none", 0, **read_options).y)
        return "Read."

    found, path = [], tmp_path / "a.csv"
    path.write_text("\n".join(AMBIGUOUS[advice]))
    monkeypatch.setattr(command, "make_report", read_only)
    assert command.main(["report", str(path)]) == 1
    said = capsys.readouterr().err
    assert advice in said and not re.search(rf"\b({'|'.join(wording.READING)})=", said)
    assert command.main(["report", str(path), *shlex.split(advice)]) == 0
    assert found[0].index.tolist() == MONTHS.tolist()
    assert found[0].iloc[:, 0].tolist() == VALUES.tolist()


def test_the_users_own_words_are_not_respelt():
    message = "Line 3 has 'sheet=2' in the file's \"it's gaps=\". Pass missing=['-9', 'n a']."
    expected = message.replace("missing=['-9', 'n a']", '--missing=-9 --missing "n a"')
    assert wording.as_flags(message) == expected
