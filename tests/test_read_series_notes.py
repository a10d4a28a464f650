"""What `read_series` infers about a calendar or a cell, it says."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from test_read_series import lines, same, series

from regimetest import read_series

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "data.csv").write_text("\n".join(text))
        return read_series(tmp_path / "data.csv", **options)

    return read


def noted(found, text):
    return any(text in note for note in found.attrs["notes"])


def dated(dates):
    return ["date,x"] + [f"{date},{i}.5" for i, date in enumerate(dates)]


@pytest.mark.parametrize(("first", "last", "sep"), [(2000, 2011, "/"), (1995, 2020, "-")])
def test_fiscal_years(read, first, last, sep):
    found = read(dated(f"{y}{sep}{(y + 1) % 100:02}" for y in range(first, last + 1)))
    assert found.index.equals(pd.date_range(str(first), str(last), freq="YS", unit="us"))
    assert found.index.freq == "YS" and noted(found, "fiscal years")


def test_quarters_that_look_like_months(read):
    text = lines(date="{0.year}-0{0.quarter}")
    for gaps in ("error", "drop"):
        same(found := read(text, gaps=gaps), series())
        assert noted(found, "read as quarters")
    assert read(text, date_format="%Y-%m", gaps="drop").index[0] == pd.Timestamp("1951-02")
    with pytest.raises(ValueError, match="gap"):
        read(lines(date="{0.year}M0{0.quarter}"))


def test_m_and_q_may_be_data(read):
    for name, values in [("m", [3] * 6), ("q", range(20, 26)), ("q", [1, 2, 3, 4, 1, 2])]:
        found = read([f"year,{name},p"] + [f"{1950 + i},{v},0.5" for i, v in enumerate(values)])
        assert found[name].tolist() == list(values) and found.index.freq == "YS"
    found = read(["year,m,q"] + [f"{1950 + i // 4},3,{i % 4 + 1}" for i in range(8)])
    assert (found.name, found.index.freq) == ("m", "QS")
    assert noted(found, "['year', 'q'] were joined")
    with pytest.raises(ValueError, match="line 4.*does not exist"):
        read(["year,quarter,x", "1950,3,1", "1950,4,1", "1950,5,1"])


def test_absent_weekdays(read):
    days = pd.bdate_range("2001-08-06", periods=60)
    assert read(dated(days.date)).attrs["notes"] == []
    assert noted(read(dated(days.drop(pd.date_range("2001-09-11", "2001-09-14")).date)), "4 of the")
    text = dated(days.delete(range(11, 17)).date)
    with pytest.warns(UserWarning, match="6 weekdays in a row.*line 12.*line 13.*gaps="):
        assert noted(read(text), "6 of the 60 weekdays")
    assert len(read(text, gaps="drop")) == 54
    with pytest.warns(UserWarning, match="11 of the 59 weekdays"):
        read(dated(days[days.day_of_week != 4].date))


def test_a_weekly_close_before_a_holiday(read):
    fridays = pd.date_range("2020-01-03", periods=30, freq="W-FRI", unit="us")
    days = [*fridays.date[:14], dt.date(2020, 4, 9), *fridays.date[15:]]
    found = read(dated(days))
    assert found.index.equals(fridays) and found.index.freq == "W-FRI"
    assert found.attrs["notes"] == [
        "Line 16 (2020-04-09) was dated 2020-04-10, a Friday like the other weeks."
    ]
    with pytest.raises(ValueError, match="gap.*line 4"):
        read(dated(days[:3] + days[4:]))


def test_stata_weeks(tmp_path):
    weeks = [
        dt.datetime(y, 1, 1) + dt.timedelta(7 * w) for y in (2003, 2004, 2005) for w in range(52)
    ]
    frame, path = pd.DataFrame({"t": weeks, "x": np.arange(156) + 0.5}), tmp_path / "a.dta"
    frame.to_stata(path, convert_dates={"t": "tw"}, write_index=False)
    found = read_series(path)
    assert found.index.tolist() == weeks and noted(found, "Stata's weeks")
    frame.drop(52).to_stata(path, convert_dates={"t": "tw"}, write_index=False)
    with pytest.raises(ValueError, match="gap.*2004-01-01 should"):
        read_series(path)
    pd.testing.assert_series_equal(read_series(path, gaps="fill"), found.where(found != 52.5))


def test_excel_errors(tmp_path):
    pytest.importorskip("openpyxl")
    path, frame = tmp_path / "a.xlsx", series().reset_index().astype(object)
    frame.iloc[[0, 2, 4], 1] = ["#N/A", "#DIV/0!", "#REF!"]
    frame.to_excel(path, index=False, startrow=1, startcol=1)
    with pytest.warns(UserWarning, match=r"line 5 has '#DIV/0!'.*with one: 7\)"):
        found = read_series(path)
    assert np.flatnonzero(found.isna()).tolist() == [0, 2, 4] and noted(found, "#DIV/0!")
    same(read_series(path, missing=["#DIV/0!", "#REF!"]), found)
    for row in (3, 8):
        broken = frame.copy()
        broken.iloc[row, 0] = "#DIV/0!"
        broken.to_excel(path, index=False)
        with pytest.raises(ValueError, match=f"line {row + 2}.*date"):
            read_series(path)
