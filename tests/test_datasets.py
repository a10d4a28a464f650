"""The catalogue: samples, sources and stand-ins."""

import sys

import numpy as np
import pandas as pd
import pytest

import regimetest as rt
from regimetest.datasets import bundled
from regimetest.datasets.catalogue import CATALOGUE, weekly_close
from regimetest.datasets.sources import StandInWarning
from regimetest.pipeline import series


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    folder = tmp_path / "checkout"
    (folder / "data/snapshot").mkdir(parents=True)
    (folder / "params.yaml").touch()
    monkeypatch.chdir(folder)
    monkeypatch.delenv("REGIMETEST_DATA", raising=False)
    return folder


def write_gdp(folder, rate=0.01, edit=lambda lines: lines):
    dates = pd.date_range("1947-01-01", "2025-01-01", freq="QS")
    lines = [f"{date.date()},{np.exp(rate * i)}" for i, date in enumerate(dates)]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "GDPC1.csv").write_text("\n".join(["observation_date,GDPC1", *edit(lines)]))


@pytest.mark.parametrize("name", CATALOGUE)
def test_every_name_has_real_data_offline_and_says_which(name):
    dataset = rt.datasets.fetch(name, stand_in=True)
    assert dataset.papers_data == (name not in series.STAGED)
    assert ("standing in" in dataset.citation) == (name in series.STAGED)
    table = pd.DataFrame(dataset.values).iloc[4:]
    assert np.isfinite(table).all(axis=None) and (table.std() > 0).all()


def test_load_gives_a_stand_in_only_when_asked_and_then_warns():
    with pytest.raises(FileNotFoundError, match="FRED_API_KEY.*GDPC1.csv"):
        rt.datasets.load("us_gdp")
    with pytest.warns(StandInWarning, match="standing in"):
        assert len(rt.datasets.load("us_gdp", source="stand-in")) == 202


def test_misspelt_names_are_errors():
    with pytest.raises(ValueError, match="Did you mean 'hamilton_gnp'"):
        rt.datasets.load("hamilton_gdp")
    with pytest.raises(ValueError, match="source must be one of"):
        rt.datasets.load("us_gdp", source="FRED")


def test_snapshot_folders_are_tried_in_order(checkout, tmp_path, monkeypatch):
    write_gdp(tmp_path / "shared/data", 0.01)
    np.testing.assert_allclose(rt.datasets.load("us_gdp"), 1)
    write_gdp(checkout / "data/snapshot", 0.02, edit=reversed)
    np.testing.assert_allclose(rt.datasets.load("us_gdp"), 2)
    monkeypatch.setenv("REGIMETEST_DATA", str(tmp_path))
    assert not rt.datasets.fetch("us_gdp", stand_in=True).papers_data
    monkeypatch.setenv("REGIMETEST_DATA", str(tmp_path / "misspelt"))
    with pytest.raises(FileNotFoundError, match="not a folder"):
        rt.datasets.fetch("us_gdp", stand_in=True)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda lines: lines[:200], "should have 293"),
        (lambda lines: [], "should have 293"),
        (lambda lines: lines[:100] + lines[101:], "should have 293"),
        (lambda lines: [*lines[:100], "1972-01-01,", *lines[101:]], "291 usable"),
        (lambda lines: [*lines[:100], "1972-01-01,-1", *lines[101:]], "291 usable"),
        (lambda lines: [*lines, lines[100]], "appears twice"),
        (lambda lines: [*lines, "2025-04-01,soon"], "Cannot read the snapshot"),
    ],
)
def test_a_damaged_snapshot_is_an_error_not_a_stand_in(checkout, edit, words):
    write_gdp(checkout / "data/snapshot", edit=edit)
    with pytest.raises(ValueError, match=words):
        rt.datasets.fetch("us_gdp", stand_in=True)


def test_a_week_runs_from_monday_to_sunday():
    days = pd.to_datetime(["2019-01-07", "2019-01-10", "2019-01-11", "2019-01-14", "2019-01-20"])
    weeks = weekly_close(pd.DataFrame({"close": [1, 2, np.nan, 4, 5]}, index=days))
    assert weeks["close"].to_dict() == {days[0]: 2, days[3]: 5}


def test_missing_packages_and_moved_data_are_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "arch.data.sp500", None)
    with pytest.raises(ImportError, match="'arch' extra"):
        rt.datasets.load("sp500")
    with pytest.raises(LookupError, match="does not ship the list 'gone'"):
        bundled.hamilton("gone")


def test_the_data_stage_changes_no_value(checkout):
    write_gdp(checkout / "data/snapshot")
    before = {name: series.read(name) for name in series.STAGED}
    series.build()
    (checkout / "data/snapshot/GDPC1.csv").unlink()
    for name, dataset in before.items():
        staged = series.read(name)
        np.testing.assert_array_equal(staged.values, dataset.values)
        assert series.describe(staged) == series.describe(dataset)


def test_the_papers_samples(shared, monkeypatch):
    monkeypatch.setenv("REGIMETEST_DATA", str(shared / "data"))
    samples = {name: rt.datasets.fetch(name).sample for name in series.STAGED}
    assert samples["gnp_2010"] == "1951Q2-2010Q4"
    assert samples["gnp_2024"] == samples["us_gdp"] == "1951Q2-2024Q2"
    assert samples["gnp_1947_2024"] == "1947Q2-2024Q2"
    assert samples["oecd_gdp"] == samples["oecd_production"] == "1985Q1-2022Q4"
    assert samples["nasdaq"] == "1990-01-08 to 2019-01-28"
    levels = pd.read_csv(shared / "data/GNP82.csv", index_col=0, parse_dates=True)["GNP82"]
    hamilton = rt.datasets.load("hamilton_gnp")
    np.testing.assert_allclose(hamilton, 100 * np.log(levels).diff()[hamilton.index], atol=1e-6)
