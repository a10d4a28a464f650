"""JSON round trips of plain values and pandas objects, and files that cannot be loaded."""

import datetime as dt
import json
import os
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import regimetest as rt
from regimetest.base.messages import Caution
from regimetest.regimes.result import RegimeTestResult
from regimetest.storage import registry, to_json


def again(value):
    text = to_json(value)
    json.loads(text, parse_constant=pytest.fail)  # strict JSON: no bare NaN or Infinity
    return rt.load(text)


def days(freq, **options):
    return pd.date_range("2021-03-12", periods=4, freq=freq, **options)


INDEXES = {
    "range": pd.RangeIndex(3, 11, 2, name="t"),
    "integers": pd.Index([1, 5, 6, 2**62]),
    "floats": pd.Index([1951.25, np.nan, np.inf, 0.1]),
    "text": pd.Index(["a", "é$_", None, "nan"], name=("x", 1)),
    "mixed": pd.Index([1, "a", (2, 3), dt.date(2020, 1, 1)], dtype=object),
    "tuples": pd.Index([(1, 2)] * 4, tupleize_cols=False),
    "nullable": pd.Index([1, None, 3, 4], dtype="Int64"),
    "quarters": pd.period_range("1951Q2", periods=4, freq="Q-MAR", name="date"),
    "years": pd.period_range("1500", periods=4, freq="Y"),
    "months": pd.period_range("1951-01", periods=4, freq="2M"),
    "quarter starts": days("QS-OCT"),
    "month ends": days("ME", unit="s"),
    "weeks": days("2W-FRI"),
    "business": days("B"),
    "business hours": days("bh"),
    "holidays": days(pd.offsets.CDay(holidays=["2021-03-15"], weekmask="Mon Tue Fri")),
    "relative": days(pd.DateOffset(months=3)),
    "summer time": days("D", tz="America/New_York"),
    "utc": days("ns", tz="UTC"),
    "fixed zone": days("h", tz=dt.timezone(dt.timedelta(hours=5.5))),
    "irregular": pd.DatetimeIndex(["2020-01-01", None, "1900-01-01", "2020-01-01"]),
    "durations": pd.timedelta_range("1D", periods=4, freq="6h"),
    "categories": pd.CategoricalIndex(["b", "a", None, "b"], ["b", "a", "c"], ordered=True),
    "intervals": pd.interval_range(0.0, 1.0, 4, closed="left"),
    "bins": pd.CategoricalIndex(pd.cut([1, 2, 3, 4], 2)),
    "levels": pd.MultiIndex.from_product([["a", "b"], days("D")[:2]], names=["who", None]),
}


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_every_index_comes_back_as_labels_and_as_values(index):
    series = pd.Series([0.1, np.nan, -np.inf, 1 / 3], index, name="y")
    pd.testing.assert_series_equal(again(series), series, check_exact=True, check_index_type=True)
    assert getattr(again(index), "freq", None) == getattr(index, "freq", None)
    empty = index[:0].remove_unused_levels() if index.nlevels > 1 else index[:0]
    pd.testing.assert_index_equal(again(empty), empty)
    frame = pd.DataFrame({"a": index.to_flat_index(), 2: [True, False] * 2}).set_axis(index)
    pd.testing.assert_frame_equal(again(frame), frame, check_exact=True)


@pytest.mark.skipif(pd.__version__ < "3", reason="pandas 2 cannot build this index")
def test_a_dateutil_zone_is_saved_by_name():
    index = days("D", tz="dateutil/Europe/Paris")
    assert '"Europe/Paris"' in to_json(index)
    assert list(again(index)) == list(index)


def test_frames_with_repeated_or_no_columns():
    for frame in (pd.DataFrame([[1, 2.5]], columns=["a", "a"]), pd.DataFrame(index=[3, 4])):
        pd.testing.assert_frame_equal(again(frame), frame)


def test_every_bit_of_every_float_is_kept():
    values = np.frombuffer(np.random.default_rng(0).bytes(8 * 3000))
    values = np.append(values[~np.isnan(values)], [-0.0, 5e-324, np.inf])
    assert again(values).tobytes() == values.tobytes()


@pytest.mark.parametrize(
    "array",
    [
        np.empty((0, 2, 2)),
        np.array(2.0),
        np.arange(6, dtype=np.int8).reshape(2, 3).T,
        np.array([0.1, np.nan], dtype=np.float32),
        np.array([1 + 2j]),
        np.array(["low", "high"]),
        np.array(["2020-01", "NaT"], dtype="datetime64[M]"),
    ],
    ids=str,
)
def test_arrays_keep_shape_and_dtype(array):
    np.testing.assert_array_equal(again(array), array, strict=True)


def test_containers_and_labels():
    value = {
        "type": "array",
        0.05: (1, [2.0, None], True, -np.inf),
        (1, 2): [pd.Period("1951Q2"), pd.Timestamp("2020-01-01", tz="Asia/Tokyo"), pd.NaT, pd.NA],
    }
    assert repr(again(value)) == repr(value)


def test_a_caution_keeps_its_kind_and_its_cure():
    caution, plain = again([Caution.with_cure("Odd.", "ties", "Add noise."), "Plain."])
    assert (caution, caution.kind, caution.finding) == ("Odd. Add noise.", "ties", "Odd.")
    assert type(plain) is str


@pytest.fixture
def result():
    draws = np.array([1.0, np.nan, 3.0])
    return RegimeTestResult(method="A", statistic=2.0, pvalue=0.75, null_distribution=draws, nobs=9)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_result_loads_from_a_file(result, tmp_path, encoding):
    path = tmp_path / "result.json"
    assert result.to_json(path) == path.read_text()
    path.write_text(path.read_text(), encoding=encoding)
    assert repr(rt.load(path)) == repr(rt.load(str(path))) == repr(result)
    assert "regimetest." not in result.to_json()  # no module paths


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "version 2, from a newer.*Upgrade"),
        ('"version": 1', '"version": "1"', "damaged"),
        ('"format": "regimetest"', '"format": "other"', "not saved by regimetest"),
        ('"RegimeTestResult"', '"pathlib.Path"', "type 'pathlib.Path'.*does not know"),
        ('"nobs"', '"rows"', "field 'rows'"),
        ('"pvalue": 0.75, ', "", "damaged.*pvalue"),
        ('"shape": [3]', '"shape": [4]', "damaged"),
        ('"dtype": "float64", ', "", "damaged: 'dtype' is missing"),
        ('"nan"', "null", "damaged"),
        ("}}}", "", "cut short"),
    ],
)
def test_damaged_and_newer_files_are_named(result, old, new, message):
    assert old in result.to_json()
    with pytest.raises(ValueError, match=message):
        rt.load(result.to_json().replace(old, new))


def test_a_missing_file_is_not_taken_for_text(tmp_path):
    with pytest.raises(FileNotFoundError, match="fit.json"):
        rt.load(str(tmp_path / "fit.json"))


def test_only_listed_classes_are_saved():
    @dataclass
    class Sample:
        y: int

    for value in (Sample(1), len, {"rng": np.random.default_rng(0)}):
        with pytest.raises(TypeError, match="cannot be saved"):
            to_json(value)


def test_every_tag_names_a_class():
    assert all(registry.tag_of(registry.class_of(tag)) == tag for tag in registry.HOMES)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "saved.json"
    to_json(1, path)

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space.*saved.json"):
        to_json(2, path)
    assert rt.load(path) == 1
    assert list(tmp_path.iterdir()) == [path]
