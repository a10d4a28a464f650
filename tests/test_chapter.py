"""The store, the tables, and a small chapter run through papermill and nbval."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from regimetest.datasets.sources import Dataset
from regimetest.pipeline import Chapter, replication, series, settings, stages, store
from regimetest.pipeline.__main__ import main
from regimetest.report import style, tables
from regimetest.storage import keys
from regimetest.storage.keys import digest
from regimetest.studies import Runner

ROOT = Path(__file__).resolve().parents[1]
ROW = {
    "paper": "mstest-package",
    "table": 5,
    "test": "NA",
    "design": "a, b",
    "kind": "pvalue",
    "published": 0.1,
    "rebuilt": 0.2,
}
PARAMS = """
profile: quick
n_jobs: 1
scheduler: null
data: {source: auto, vintage: null, fred_url: null}
profiles:
  quick:
    00_toy: {scale: 1e-1}
"""
TOY = """
# %% tags=["parameters"]
scale = 1.0

# %%
import warnings

import matplotlib.pyplot as plt
import pandas as pd
from estimator import estimate

from regimetest.pipeline import Chapter

ch = Chapter("00_toy")
gdp = ch.data("us_gdp")


def slow(y):
    warnings.warn("This names the kernel's temporary file.")
    print("working")
    return estimate(y) * scale


ch.cached("hidden", slow, gdp.values, recheck=True)
ch.table("count", pd.Series({"T": len(gdp.values)}), "Length", source=gdp)
print("scale", scale)

# %%
ch.figure("growth", plt.plot(gdp.values)[0], "Growth", source=gdp)
"""


def make_checkout(folder):
    (folder / "notebooks").mkdir()
    (folder / "params.yaml").write_text(PARAMS)
    (folder / "notebooks/00_toy.py").write_text(TOY.lstrip())
    (folder / "notebooks/estimator.py").write_text("def estimate(y): return y.mean()")
    shutil.copy(ROOT / "notebooks/conftest.py", folder / "notebooks")


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    make_checkout(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("REGIMETEST_DATA", str(tmp_path))
    monkeypatch.setattr(style, "use", lambda: None)
    return tmp_path


@pytest.fixture
def chapter(checkout, monkeypatch):
    def start(mode):
        monkeypatch.setenv("REGIMETEST_MODE", mode)
        return Chapter("00_toy")

    return start


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    make_checkout(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("REGIMETEST_DATA", str(folder))
        main(["run", "00_toy"])
    return folder


@pytest.fixture
def built(first_run, checkout):
    shutil.copytree(first_run, checkout, dirs_exist_ok=True)
    return checkout


def nbval():
    command = [sys.executable, "-m", "pytest", "-qxrs", "--nbval", "--nbval-current-env"]
    return subprocess.run([*command, "notebooks"], capture_output=True, text=True)


def replace(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def contents(folder):
    files = [*folder.glob("data/**/*.*"), *folder.glob("figures/*/*"), *folder.glob("*/*.ipynb")]
    return {path.relative_to(folder): path.read_bytes() for path in files}


def test_a_second_run_elsewhere_gives_the_same_bytes(first_run, checkout):
    (checkout / ".checkpoints/00_toy").mkdir(parents=True)
    main(["run", "00_toy"])
    assert contents(checkout) == contents(first_run)
    assert {path.suffix for path in contents(checkout)} >= {".pdf", ".png", ".csv", ".tex"}
    assert "scale 0.1" in (checkout / "notebooks/00_toy.ipynb").read_text()
    assert not (checkout / ".checkpoints/00_toy").exists()


def test_nbval_passes_a_true_chapter_and_writes_nothing(built, first_run):
    result = nbval()
    assert result.returncode == 0 and "4 passed" in result.stdout, result.stdout
    assert contents(built) == contents(first_run)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("00_toy.ipynb", "scale 0.1", "scale 0.2", "outputs that its run did not"),
        ("00_toy.ipynb", 'scale\\", scale)', 'scale\\", 2 * scale)', "Cell outputs differ"),
        ("00_toy.ipynb", '"execution_count": 1,', '"execution_count": null,', "never executed"),
        ("estimator.py", "y.mean()", "1.01 * y.mean()", "is not what the code gives"),
    ],
)
def test_nbval_fails_a_false_chapter(built, file, old, new, words):
    replace(built / "notebooks" / file, old, new)
    result = nbval()
    assert result.returncode == 1 and words in result.stdout, result.stdout


def test_nbval_skips_a_chapter_made_on_other_data(built):
    assert stages.other_data(built, "00_toy") == []
    dates = pd.date_range("1951-01-01", periods=294, freq="QS")
    pd.Series(np.arange(1.0, 295), dates, name="GDPC1").to_csv(built / "GDPC1.csv")
    result = nbval()
    assert "4 skipped" in result.stdout and "other data" in result.stdout, result.stdout


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("scale:", "scael:", "Did you mean 'scale'"),
        ("1e-1", "ten", "kind of its default"),
        ("profile: quick", "profile: quikc", "Did you mean 'quick'"),
        ("00_toy:", "00_tyo:", "Did you mean '00_toy'"),
        ("scheduler:", "schedular:", "Did you mean 'scheduler'"),
        ("source: auto, ", "", "must set each of"),
        ("n_jobs: 1", "n_jobs: [", "not valid YAML"),
    ],
)
@pytest.mark.parametrize("command", [["data"], ["run", "00_toy"]])
def test_a_misspelt_setting_is_an_error_and_loses_nothing(
    built, first_run, command, old, new, words
):
    replace(built / "params.yaml", old, new)
    with pytest.raises(SystemExit, match=words):
        main(command)
    assert contents(built) == contents(first_run)


def test_only_the_rounding_of_an_output_may_differ():
    shown = "p = 0.05  -0.001 in 12 of 1.5"
    assert store.same_text(shown, "p = 0.05 0.000 in 12 of 1.5")
    for old, new in [
        ("05", "07"),
        ("05", "050"),
        ("-", ""),
        ("12", "13"),
        (".5", ".6"),
        ("p", "q"),
    ]:
        assert not store.same_text(shown, shown.replace(old, new))


def test_a_few_numbers_may_differ_only_with_the_same_code_on_another_processor(
    chapter, monkeypatch
):
    def check(changed):
        values = np.arange(1.0, 21) + 0.015 * (np.arange(20) < changed)
        chapter("check").table("t", pd.Series(values), "T", source="simulated")

    chapter("write").table("t", pd.Series(np.arange(1.0, 21)), "T", source="simulated")
    with pytest.raises(store.StaleResult):
        check(1)
    monkeypatch.setattr(store, "arithmetic", lambda: "another")
    check(1)
    with pytest.raises(store.StaleResult):
        check(20)
    monkeypatch.setattr(keys, "LIBRARY", "edited")
    with pytest.raises(store.StaleResult):
        check(1)


@pytest.mark.parametrize(
    ("fresh", "stored", "same"),
    [
        ("p = 0.25, 46.2%", "p = 0.27, 46.8%", True),
        ("p = 0.01, 2 regimes", "p = 0.99, 4 regimes", False),
        ("p = 0.25", "p = 0.30", False),
        ("p = 0.04", "p = 0.06", False),
        ("p = 0.05", "p = 0.06", False),
        ("74 of 99 agree", "75 of 99 agree", False),
        ("20000 draws", "20001 draws", False),
        ("log-likelihood -500.2", "log-likelihood -503.2", False),
        ("keeps, p = 0.25", "rejects, p = 0.25", False),
    ],
)
def test_the_allowance_is_bounded_and_covers_no_count_or_decision(fresh, stored, same):
    assert store.same_text(fresh, stored, lenient=True) == same
    assert not store.same_text(fresh, stored)


def test_the_allowance_covers_no_stored_decision_or_failure():
    for fresh, stored in (True, False), (1.0, 0.0), (30, 31), (np.nan, 0.5), (np.inf, 9.5):
        assert store.difference([fresh, 2.5], [stored, 2.5], lenient=True)


def test_exponents_are_numbers():
    assert settings.read_yaml("[1e-6, 2E3, 01_e1, 3]") == [1e-6, 2000.0, "01_e1", 3]


def test_the_store_keeps_types_labels_and_bits(tmp_path):
    table = pd.DataFrame(
        {("a", 1): [0.1 + 0.2, np.nan], ("a", 2): [1, 2], ("b", 1): ["x", "y"], ("b", 2): True},
        index=pd.MultiIndex.from_tuples([("p", 0.9), ("q", 1.0)], names=["test", None]),
    )
    dated = pd.Series([np.inf, -1.0], pd.to_datetime(["2001-01-01", "2002-01-01"]), name="s")
    array = np.random.default_rng(0).normal(size=(30, 2, 2))
    store.save(tmp_path / "x.json", "key", {(1, "t"): table, 2: [dated, array, None]}, False)
    value = store.load(tmp_path / "x.json", "key")
    pd.testing.assert_frame_equal(value[1, "t"], table, check_exact=True)
    pd.testing.assert_series_equal(value[2][0], dated)
    np.testing.assert_array_equal(value[2][1], array, strict=True)
    with pytest.raises(TypeError, match="cannot be saved"):
        store.save(tmp_path / "x.json", "key", object(), False)


def test_a_key_sees_values_and_notebook_globals_but_not_the_last_bit(monkeypatch):
    y = pd.Series([1e-60, 0.3, 1e60])
    assert digest(y) == digest(np.nextafter(y, np.inf))
    assert (
        len({digest(y * factor) for factor in ([1, 1, 1], [2, 1, 1], [1, 1.00001, 1], [1, 1, 2])})
        == 4
    )
    assert digest(np.random.default_rng(0)) != digest(np.random.default_rng(1))

    def of_the_notebook():
        return [ROW["table"] for _ in range(2)]

    of_the_notebook.__module__ = "__main__"
    before = digest(of_the_notebook)
    monkeypatch.setitem(ROW, "table", 6)
    assert digest(of_the_notebook) != before


def test_a_key_sees_a_lambda_whole_and_no_threads_or_cluster():
    assert digest(Runner(n_jobs=1)) == digest(Runner(n_jobs=2, scheduler="tcp://127.0.0.1:1"))
    functions = [
        lambda x: x + 1,
        lambda x: x + 1,
        lambda x: x + 2,
    ]
    for function in functions:
        function.__module__ = "__main__"
    assert digest(functions[0]) == digest(functions[1]) != digest(functions[2])


def test_check_mode_reads_the_store_and_a_reader_may_change_settings(chapter, checkout):
    calls = []

    def double(x, n_jobs=1):
        calls.append(x)
        return 2 * x

    assert chapter("write").cached("d", double, 1.25) == 2.5
    written = contents(checkout)
    assert chapter("check").cached("d", double, 1.25, n_jobs=8) == 2.5
    assert chapter("explore").cached("d", double, 1.25) == 2.5
    assert chapter("explore").cached("d", double, 3) == 6
    assert calls == [1.25, 3] and contents(checkout) == written
    with pytest.raises(store.StaleResult, match="other settings"):
        chapter("check").cached("d", double, 3)
    with pytest.raises(store.StaleResult, match="2.6 now, 2.5 stored"):
        chapter("check").cached("d", double, 1.25, recheck=lambda stored: (2.6, stored))
    path = checkout / "data/results/00_toy/store/d.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"value": 2.4}))
    with pytest.raises(store.StaleResult, match="changed after"):
        chapter("check").cached("d", double, 1.25)


def test_check_mode_compares_tables_and_rows_with_the_files(chapter):
    ch = chapter("write")
    ch.table("t", pd.Series([0.5]), "T", source="simulated")
    ch.record([ROW, ROW], source="simulated")
    with pytest.raises(ValueError, match="used twice"):
        ch.table("t", pd.Series([0.5]), "T", source="simulated")
    ch = chapter("check")
    ch.record(source="simulated", **ROW)
    with pytest.raises(store.StaleResult, match="replication.csv"):
        ch.record(source="simulated", **ROW | {"rebuilt": 0.21})
    with pytest.raises(store.StaleResult, match="t.csv"):
        ch.table("t", pd.Series([0.51]), "T", source="simulated")


def test_rows_are_checked_joined_and_never_from_a_stand_in(chapter, checkout):
    ch = chapter("write")
    ch.record(source=[ch.data("hamilton_gnp"), ch.data("us_gdp")], **ROW)
    ch.record([{"replications": 99}, {"se": 0.5}], source=ch.data("hamilton_gnp"), **ROW)
    for wrong in ({"rebuilt": np.nan}, {"rebuilt": 5}, {"kind": "p"}, {"sd": 1}, {"paper": "x"}):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            ch.record(source="simulated", **ROW | wrong)
    (checkout / "notebooks/99_last.py").touch()
    joined = Chapter("99_last").join_replication()
    assert list(joined.columns) == replication.COLUMNS and list(joined["test"]) == ["NA", "NA"]
    part = (checkout / "data/results/00_toy/replication.csv").read_text()
    assert (checkout / "data/results/replication.csv").read_text() == part


def test_published_numbers_are_matched_by_label():
    ours = pd.DataFrame({"size": [5.0, 1.0], "power": [60.0, 40.0]}, index=["LMC", "MMC"])
    published = pd.DataFrame({"power": [44.0, 66.0]}, index=["MMC", "LMC"])
    wide = tables.beside(ours, published, se=ours / 10)
    assert wide.loc["LMC", "power"].to_dict() == {"ours": 60, "s.e.": 6, "published": 66}
    assert tables.beside(ours, published, rows=True).loc[("MMC", "published"), "power"] == 44
    assert tables.beside(ours, None).equals(ours)
    with pytest.raises(ValueError, match="labels"):
        tables.beside(ours, published.rename(str.lower))


def test_labels_stay_text():
    table = pd.DataFrame({"ρ_1 & <b>": [-1e-9], "n": [3]}, index=["5% $"])
    latex = tables.to_latex(table, "#1", digits=2)
    assert r"$\rho$\_1 \& \textless{}b" in latex and r"5\% \$ & 0.00 & 3 \\" in latex
    assert r"\caption{\#1}" in latex and "<b>" not in tables.to_html(table, "<b>", "<b>")


def test_lines_differ_without_colour():
    dashes = [style.line(i)["linestyle"] for i in range(len(style.COLORS))]
    assert len(set(dashes)) == len(dashes)


def test_a_recheck_speaks_only_for_its_function_and_its_table(chapter, checkout):
    ch = chapter("write")
    ch.cached("sibling", abs, -1)
    ch.cached("checked", abs, -2, recheck=True)
    ch.cached("other_function", round, 2.5)
    ch.table("first", pd.Series([0.5]), "T", source="simulated")
    ch.cached("other_table", abs, -3)
    assert stages.read_manifest(checkout, "00_toy")["unchecked"] == [
        "other_function",
        "other_table",
    ]
    with pytest.raises(ValueError, match="compares no number"):
        chapter("check").cached("sibling", abs, -1, recheck=lambda kept: ([], pd.Series([])))


def test_results_of_an_edited_library_are_announced_or_rechecked(chapter, monkeypatch):
    answer, said = [1.0], []
    monkeypatch.setattr(Chapter, "say", lambda self, text: said.append(text))

    def estimate():
        return answer[0]

    chapter("write").cached("x", estimate, recheck=True)
    assert chapter("explore").cached("x", estimate) == 1 and not said
    monkeypatch.setattr(keys, "LIBRARY", "edited")
    answer[0] = 2.0
    assert chapter("explore").cached("x", estimate) == 1 and "other code" in said.pop()
    assert Chapter("00_toy", fresh=True).cached("x", estimate) == 2 and not said
    with pytest.raises(store.StaleResult, match="2.0 now, 1.0 stored"):
        chapter("write").cached("x", estimate, recheck=True)
    answer[0] = 1.0
    chapter("write").cached("x", estimate, recheck=True)
    assert chapter("explore").cached("x", estimate) == 1 and not said


def test_a_mended_chapter_resumes_from_its_store_with_its_stand_in_parameters(built, monkeypatch):
    replace(built / "params.yaml", "{scale: 1e-1}", "{scale: 7, on_stand_ins: {scale: 1e-1}}")
    (built / "dvc.yaml").write_text("stages: {00_toy: {deps: [data/series/us_gdp.csv]}}")
    (built / "notebooks/estimator.py").write_text("def estimate(y): raise RuntimeError")
    monkeypatch.setenv("REGIMETEST_REUSE", "1")
    main(["run", "00_toy"])
    assert stages.read_manifest(built, "00_toy")["parameters"] == {"scale": 0.1}


def test_the_data_stage_warns_before_stand_ins_replace_real_results(built, monkeypatch, capsys):
    monkeypatch.setattr(series, "STAGED", ["us_gdp"])
    main(["data"])
    assert "will run again" not in capsys.readouterr().out  # it was run on the stand-in already
    path = built / "data/results/00_toy/manifest.json"
    path.write_text(json.dumps({"data": {"us_gdp": {"source": "US real GDP growth (BEA)"}}}))
    main(["data"])
    said = " ".join(capsys.readouterr().out.split())
    assert all(words in said for words in ("00_toy", "10 minutes", "replaces", "DATA=fred"))
    assert "No snapshot folder has GDPC1.csv" in said
    assert "DATA=fred" not in stages.stand_in_notice("quick", asked_fred=True)


def test_a_download_outlives_a_run_without_the_network(checkout, monkeypatch, capsys):
    monkeypatch.setattr(series, "STAGED", ["us_gdp"])
    monkeypatch.delenv("FRED_API_KEY", raising=False)
    raw, asked = series.read("us_gdp").raw, []

    def fetch(name, source, **options):
        asked.append(source)
        return Dataset(name, raw, "fred", "2024-01-01")

    with monkeypatch.context() as patch:
        patch.setattr(series, "fetch", fetch)
        patch.setenv("REGIMETEST_SOURCE", "fred")
        main(["data"])
    main(["data"])
    assert asked == ["fred"] and series.read("us_gdp").vintage == "2024-01-01"
    assert "earlier download" in capsys.readouterr().out
    main(["data", "--source", "stand-in"])
    assert series.read("us_gdp").origin == "stand-in"
