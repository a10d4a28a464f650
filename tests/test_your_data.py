"""The report on a user's own file."""

import csv
import html
import inspect
import io
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import regimetest as rt
from regimetest import your_data
from regimetest.base.summary import csv_table
from regimetest.models.fit import Fit
from regimetest.report.regimes import plot_series
from regimetest.your_data import __main__ as released
from regimetest.your_data import analysis, command, report, wording
from regimetest.your_data.document import Document
from regimetest.your_data.folder import write_folder

NAME = "=$a_^$ <i>, réel"
QUICK = ["--n-sim", "19", "--budget", "2", "--max-regimes", "2", "--n-jobs", "1"]
RELEASED_FILES = {
    "report": "html ipynb",
    "data": "csv tex",
    "series": "png pdf",
    "regimes": "csv png pdf",
    "forecast": "csv tex json png pdf",
    **dict.fromkeys(["selection", "other_tests", "fit"], "csv tex json"),
}


@pytest.fixture
def growth():
    """From 1990Q1, five years around -3 and five around 3, twice, and a last quarter around -3."""
    return 6.0 * (np.arange(81) // 20 % 2) - 3 + np.random.default_rng(1).normal(0, 0.7, 81)


@pytest.fixture
def file(tmp_path, growth):
    noise = np.random.default_rng(0).normal(size=81)
    noise[:5] = np.nan
    columns = {NAME: np.exp(growth.cumsum() / 100), "noise": noise, "x": growth[::-1]}
    path = tmp_path / "my data.csv"
    pd.DataFrame(columns, pd.period_range("1990Q1", periods=81, freq="Q")).to_csv(path)
    return str(path)


def test_transformations(file, growth):
    expected = {
        "growth": growth[1:],
        "log": growth.cumsum() / 100,
        "diff": np.diff(np.exp(growth.cumsum() / 100)),
    }
    for transform, values in expected.items():
        np.testing.assert_allclose(your_data.prepare(file, NAME, transform, 1).y[NAME], values)


def test_ragged_ends_are_trimmed_and_said(file):
    data = your_data.prepare(file, "X, noise", "none", 1)
    assert list(data.y.columns) == ["x", "noise"] and len(data.y) == 76
    assert "is missing: 5." in data.summary.notes[0]


def test_levels_are_a_caution_with_the_commands_own_cure(file):
    data = your_data.prepare(file, NAME, "log", 1)
    assert data.levels and "(--transform)" in data.cautions[0] and "np." not in data.cautions[0]
    assert not your_data.prepare(file, "noise", "none", 1).levels


def test_no_file_means_us_gdp_growth():
    assert your_data.prepare("", "", "none", 4).y.shape == (202, 1)


def test_the_maximised_test_starts_from_the_selections_draws():
    y, model = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2))), rt.SwitchingAR(0)
    settings = {"n_sim": 19, "level": 0.05, "rng": 3, "n_jobs": 1}
    local = rt.select_regimes(y, model, 2, **settings).tests[0]
    maximised = next(iter(your_data.other_tests(y, model, budget=1, **settings)[0].values()))
    np.testing.assert_allclose(maximised.null_distribution, local.null_distribution, atol=1e-6)


def test_several_series_get_the_tests_that_suit_them(file):
    y = your_data.prepare(file, "x,noise", "none", 1).y
    results, summary = your_data.other_tests(
        y, rt.SwitchingAR(1), n_sim=19, budget=2, level=0.05, rng=0, n_jobs=1
    )
    assert len(results) == 2 and "take one series" in summary
    for pvalue, count, words in [(0.05, 2, "All agree"), (0.1, 1, "All agree"), (0.1, 3, "CHP")]:
        found = {name: replace(result, pvalue=pvalue) for name, result in results.items()}
        assert words in your_data.tests_in_words(found, count, 0.05)
        assert bool(analysis.disagreement(found, count, 0.05)) == (count == 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--columns", "gdp"], "no column 'gdp'"),
        (["--columns", "x", "--transform", "growth"], "needs positive values"),
        (["--columns", "x", "--lags", "70"], "too short"),
        (["--n-sim", "5"], "--n-sim"),
        (["--max-regimes", "1"], "--max-regimes must"),
        (["--first-year", "5"], "--first-year must"),
        (["--sheet", "A"], "Leave out --sheet."),
    ],
)
def test_bad_input_stops_the_command_before_any_test(file, tmp_path, capsys, arguments, message):
    assert command.main(["report", file, *arguments, "--output", str(tmp_path / "out")]) == 1
    said = capsys.readouterr().err
    assert message in said and "Testing" not in said
    assert not (tmp_path / "out").exists()


def test_the_report_never_replaces_the_users_file(file, tmp_path, capsys):
    own = Path(file).rename(tmp_path / "data.csv")
    for output, message in [(tmp_path, "would replace yours"), (own / "out", "is a file")]:
        assert command.main(["report", str(own), "--columns", "x", "--output", str(output)]) == 1
        assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [own]


def test_the_command_writes_a_report_in_any_folder(file, tmp_path, growth, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    given = ["report", "my data.csv", "--columns", NAME, "--transform", "growth", "--lags", "1"]
    assert command.main(given + QUICK) == 0
    out = tmp_path / "reports" / "my data"
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "<i>, r" not in page and "<script" not in page and "mean[" not in page
    assert page.count('src="data:image/png') >= 3
    text, selection = html.unescape(page), rt.load(out / "selection.json")
    order = [NAME, "2 regimes", "better than 1 (p = 0.05)", "The regimes", "The evidence"]
    assert sorted(order, key=text.index) == order
    assert "40 quarters (51%): 1995Q1 to 1999Q4 and 2005Q1 to 2009Q4." in text
    assert "2010Q1, the series is most probably in regime 0" in text
    assert " ".join(selection.conclusion.split()[:5]) in capsys.readouterr().out
    assert selection.recommended and selection.regimes == 2
    np.testing.assert_allclose(selection.fit.sample.y[:, 0], growth[1:])
    spells = pd.read_csv(out / "spells.csv")
    assert spells["first"].tolist() == ["1990Q3", "1995Q1", "2000Q1", "2005Q1", "2010Q1"]
    assert spells["length"].tolist() == [18, 20, 20, 20, 1]
    assert pd.read_csv(out / "forecast.csv").iloc[0, 0] == "2010-04-01"
    assert len(pd.read_csv(out / "other_tests.csv")) == 5
    assert pd.read_csv(out / "data.csv").iloc[0, 0] == f"'{NAME}"

    notebook = json.loads((out / "report.ipynb").read_bytes())
    pytest.importorskip("nbformat").validate(notebook)
    monkeypatch.setattr(your_data, "make_report", dict)
    exec(notebook["cells"][0]["source"], names := {})
    assert Path(names["report"]["file"]) == Path(file) and names["report"]["columns"] == NAME


def test_the_released_command_keeps_its_test_and_its_files(file, tmp_path, growth):
    out = tmp_path / "out"
    given = [file, "--columns", NAME, "--transform", "growth", "--output", str(out)]
    assert released.main(given + QUICK) == 0
    expected = {f"{stem}.{end}" for stem, ends in RELEASED_FILES.items() for end in ends.split()}
    assert expected <= {path.name for path in out.iterdir()}
    direct = rt.select_regimes(growth[1:], rt.SwitchingAR(1), 2, n_sim=19, rng=0, n_jobs=1)
    saved = rt.load(out / "selection.json")
    assert saved.fit.model == rt.SwitchingAR(1)
    assert saved.tests[0].statistic == pytest.approx(direct.tests[0].statistic, abs=1e-4)
    assert "--procedure recommended" in (out / "report.html").read_text(encoding="utf-8")


def test_a_missing_value_needs_a_decision(file):
    table = pd.read_csv(file, index_col=0)
    table.loc["2000Q1", "x"] = np.nan
    table.to_csv(file)
    with pytest.raises(ValueError, match="missing at 2000-01-01.*gaps='fill'"):
        your_data.prepare(file, "x", "none", 1)
    assert len(your_data.prepare(file, "x", "none", 1, gaps="drop").y) == 80
    data = your_data.prepare(file, "x", "none", 1, gaps="fill")
    assert len(data.y) == 81 and data.summary.facts["Observations"] == 80


def test_a_long_table_with_gaps_and_two_frequencies(tmp_path, growth, capsys):
    quarters = pd.period_range("1990Q1", periods=81, freq="Q").strftime("%Y-Q%q")
    rows = [f"DEU,{date},{value:.3f}" for date, value in zip(quarters, growth)]
    del rows[79], rows[30]
    rows += [f"FRA,{date},{t}" for t, date in enumerate(quarters)] + ["DEU,1990,1", "DEU,1991,2"]
    path, out = tmp_path / "long.csv", tmp_path / "out"
    path.write_text("\n".join(["REF_AREA,TIME_PERIOD,OBS_VALUE", *rows]))
    given = ["report", str(path), "--output", str(out), "--lags", "1", *QUICK]
    for option in (["--frequency", "quarterly"], ["--where", "REF_AREA=DEU"], ["--gaps", "fill"]):
        assert command.main(given) == 1
        assert option[0] in capsys.readouterr().err
        given += option
    assert command.main([*given, "--where", "REF_AREA=FRA"]) == 1
    assert "two labels" in capsys.readouterr().err
    assert command.main(given) == 0
    expected = np.where(np.isin(np.arange(81), [30, 79]), np.nan, growth)
    np.testing.assert_allclose(rt.load(out / "fit.json").sample.y[:, 0], expected, atol=1e-3)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "(REF_AREA: DEU)</h1>" in page and "1995Q1 to 1999Q4" in page


def test_the_command_has_every_option_of_the_reader():
    parameters = inspect.signature(rt.read_series).parameters.values()
    assert {p.name for p in parameters if p.kind is p.KEYWORD_ONLY} == set(command._READING)
    assert set(wording.READING) == {"column", *command._READING}


def test_the_caution_on_levels_precedes_every_answer(file, monkeypatch):
    monkeypatch.setattr(Document, "figure", lambda self, name, figure, text: plt.close("all"))
    options = {"lags": 1, "max_regimes": 2, "n_sim": 19, "budget": 1, "n_jobs": 1}
    made = your_data.make_report(file=file, columns=NAME, transform="log", **options)
    page = made.page._repr_html_()
    assert page.index("(--transform)") < page.index('class="answer"')


def test_a_part_that_fails_is_left_out_with_its_old_files(file, tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise ValueError("Not on these data.")

    monkeypatch.setattr(Fit, "forecast", refuse)
    monkeypatch.setattr(rt, "what_switches", refuse, raising=False)
    write_folder(tmp_path, {"forecast.csv": "of an earlier report"})
    options = {"lags": 1, "max_regimes": 2, "n_sim": 19, "budget": 1, "n_jobs": 1}
    page = your_data.make_report(
        file=file, columns="noise", output=tmp_path, **options
    ).page._repr_html_()
    assert "No evidence of more than one regime" in page and "left out. Not on these" in page
    assert "What switches cannot be told</h2><p>Not on these" in page
    assert not (tmp_path / "forecast.csv").exists()


def test_a_failed_diagnostic_is_among_the_cautions():
    y = np.convolve(np.random.default_rng(0).normal(size=120), [1, 1])
    checks = rt.SwitchingAR(0).fit(y, 1).diagnostics(n_sim=19, n_jobs=1)
    assert "are autocorrelated (p = 0.05)" in report._misfit(checks, 0.05)[0]
    assert report._misfit(checks, 0.01) == []
    assert set(report.MISFITS) == set(checks.table.index)


def test_a_notebook_can_still_build_its_own_page(file, tmp_path):
    pytest.importorskip("IPython")
    page, data = your_data.Page(str(tmp_path / "own")), your_data.prepare(file, NAME, "growth", 1)
    fit = rt.SwitchingAR(1).fit(data.y, 1)
    page.say("One regime.")
    page.table("data", data.summary)
    page.result("fit", fit)
    page.figure("series", plot_series(data.y), data.y)
    assert rt.load(tmp_path / "own" / "fit.json").loglik == fit.loglik
    assert pd.read_csv(tmp_path / "own" / "series.csv").columns[1] == f"'{NAME}"


def test_the_command_loads_neither_jupyter_nor_the_pipeline():
    script = "import sys, regimetest.__main__; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "regimetest.your_data.report" in loaded
    assert not {"IPython", "nbformat", "papermill", "regimetest.pipeline"} & set(loaded)


@pytest.mark.parametrize("name", ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\t=1", " =1"])
def test_a_name_stays_text_wherever_it_is_in_a_csv_file(name):
    labels = pd.MultiIndex.from_tuples([(name, "a"), ("b", name)], names=[name, "level"])
    frame = pd.DataFrame([[-1.5, name], [2, "-0.5* (0.1)"]], labels, labels)
    cells = [cell for row in csv.reader(io.StringIO(csv_table(frame))) for cell in row]
    assert name not in cells and cells.count(f"'{name}") == 7
    assert {"-1.5", "-0.5* (0.1)"} <= set(cells)
    assert frame.index.names[0] == name
