"""Every form of a file gives the clean file's Series, or an error that names the line and cure."""

import datetime as dt
import sys
import zipfile
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from regimetest import read_series
from regimetest.datasets.files import rows

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

VALUES = [1234.5, 987.25, -1020.75, 0.5, 1234567.0, 12.0, -3.125, 1999.0, 2000.1]
ROMAN = ["I", "II", "III", "IV"]


def series(freq="Q", values=VALUES):
    start = "1951-01" if freq == "Y" else "1951-04"
    index = pd.date_range(start, periods=len(values), freq=f"{freq}S", name="date", unit="us")
    return pd.Series(values, index, name="GDP", dtype=float)


def lines(clean=None, date="{0.start_time:%Y-%m-%d}", number=str, sep=","):
    clean = series() if clean is None else clean
    text = [
        date.format(p, ROMAN[p.quarter - 1], p.quarter / 4 - 0.25 + p.year)
        for p in clean.index.to_period()
    ]
    return [f"DATE{sep}GDP"] + [f"{d}{sep}{number(v)}" for d, v in zip(text, clean, strict=True)]


@pytest.fixture
def read(tmp_path):
    def read(content, *arguments, saved_as="utf-8", **options):
        text = content if isinstance(content, str | bytes) else "\n".join(content) + "\n"
        path = tmp_path / "data.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode(saved_as))
        return read_series(path, *arguments, **options)

    return read


def same(found, expected):
    pd.testing.assert_series_equal(found, expected, check_exact=True)


QUARTERS = [
    "{0.year}Q{0.quarter}",
    "{0.year}-q{0.quarter}",
    "{0.year} Q{0.quarter}",
    "Q{0.quarter} {0.year}",
    "{0.quarter}Q{0.year}",
    "{0.year}:{1}",
    "{0.year}:{0.quarter}",
    "{0.year}.{0.quarter}",
    "{2}",
]
MONTHS = ["%Y-%m", "%YM%m", "%Y:%m", "%Y.%m", "%Y%m", "%m/%Y", "%m.%Y", "%b %Y", "%B %Y", "%Y %b"]
DAYS = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%d-%b-%Y"]
DAYS += ['"%b %d, %Y"', "%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00 AM"]


@pytest.mark.parametrize("date", QUARTERS)
def test_quarters(read, date):
    same(read(lines(date=date)), series())


@pytest.mark.parametrize("form", MONTHS + DAYS)
@pytest.mark.parametrize("freq", ["M", "Q"])
def test_months_and_days(read, form, freq):
    clean = series(freq, VALUES * 2)
    for end in ("start_time", "end_time"):
        text = lines(clean, f"{{0.{end}:{form}}}")
        same(read(text), clean)
        same(read([text[0], *map(str.upper, text[:0:-1])]), clean)  # newest first


@pytest.mark.parametrize("date", ["{0.year}", "{0.year}-01-01", "01/01/{0.year}", "{0.year}-12-31"])
def test_years(read, date):
    same(read(lines(series("Y"), date)), series("Y"))
    same(read(lines(series("Y"), date)[1:]), series("Y").rename("y"))


def test_a_short_run_of_months_is_monthly(read):
    for count in range(2, 7):
        found = read([f"1951-{2 + i:02}-01,{i}" for i in range(count)])
        assert found.index.equals(pd.date_range("1951-02", periods=count, freq="MS", unit="us"))


def test_dates_in_several_columns(read):
    for head, date, freq in [
        ("Year,Quarter", "{0.year},{0.quarter}", "Q"),
        ("year,qtr", "{0.year},{1}", "Q"),
        ("Year,Period", "{0.year},M{0.month:02}", "M"),
        ("year,month", "{0.year},{0.start_time:%b}", "M"),
        ("day,month,year", "1,{0.month},{0.year}", "M"),
    ]:
        same(read([f"{head},GDP", *lines(series(freq), date)[1:]]), series(freq))


@pytest.mark.parametrize("saved_as", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("sep", [",", ";", "\t", "|", "   ", " "])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_delimiters_titles_and_footnotes(read, saved_as, sep, newline):
    text = lines(sep=sep)
    text = ["Données: real output, 1951 to 1953", "", *text[:4], sep, *text[4:], "", "Source: BEA"]
    found = read(newline.join(text), saved_as=saved_as)
    same(found, series())
    assert [note.split(":")[0] for note in found.attrs["notes"]] == [
        "Skipped line 1",
        "Skipped line 15",
    ]


@pytest.mark.parametrize("sep", [",", ";", "\t"])
@pytest.mark.parametrize("marks", [",.", ".,", " ,", "\xa0,", "\u202f.", "'."])
def test_separators_in_numbers(read, sep, marks):
    rng = np.random.default_rng(0)
    clean = series(values=(rng.normal(size=40) * 10.0 ** rng.integers(-1, 9, 40)).round(3))
    swap = str.maketrans(",.", marks)
    same(read(lines(clean, number=lambda v: f'"{v:,.3f}"'.translate(swap), sep=sep)), clean)


def test_dressed_numbers(read):
    text = ["x", "(1.5)", "−2", "$3.25", "4-", "＋５", "6e-1", '="7"', ".5"]
    assert read(text).tolist() == [-1.5, -2, 3.25, -4, 5, 0.6, 7, 0.5]


@pytest.mark.parametrize("mark", ["", ".", "NA", "na", "#N/A", "n/a", "null", "NaN", ".."])
def test_missing_values_stay_in_place(read, mark):
    text, clean = lines(), series()
    text[3], clean.iloc[2] = f"1951-10-01,{mark}", np.nan
    same(read(text), clean)
    with pytest.warns(UserWarning, match="1 of the 9 rows were left out"):
        same(read(text, gaps="drop"), clean.dropna())


def test_yahoo(read):
    days = pd.bdate_range("2020-02-10", "2020-03-12").drop("2020-02-17")
    body = [f"{day},{i}.5,{i + 1}.25,100" for i, day in enumerate(days.tz_localize("US/Eastern"))]
    for head in (
        ["Date,Open,Close,Volume"],
        ["Price,Open,Close,Volume", "Ticker,A,A,A", "Date,,,"],
    ):
        assert list(read(head + body).columns) == ["Open", "Close", "Volume"]
        close = read(head + body, "close")
        assert close.index.tolist() == days.tolist()
        assert (close.name, close.iloc[-1]) == ("Close", len(days) + 0.25)
    assert list(read(head + body, ["VOLUME", 0]).columns) == ["Volume", "Open"]
    assert read(head + body, [0]).shape == (len(days), 1)


@pytest.mark.parametrize("freq", ["B", "D", "W-FRI", "2W-WED", "4W-MON", "6MS", "h"])
def test_other_frequencies(read, freq):
    index = pd.date_range("2020-01-01", periods=30, freq=freq, name="date", unit="us")
    clean = pd.Series(np.arange(30) / 4, index, name="x")
    found = read(clean.to_csv())
    same(found.set_axis(found.index.as_unit("us")), clean)  # pandas 2.2 gives half-years in ns


def test_what_pandas_r_and_fred_write(read):
    same(read(series().rename(None).rename_axis(None).to_csv()), series().rename("0"))
    with pytest.warns(UserWarning, match="row numbers"):
        same(read(series().reset_index().to_csv()), series())
    head = "realtime_start,realtime_end,date,GDP"
    same(read([head] + [f"2024-01-05,2024-01-05,{line}" for line in lines()[1:]], "gdp"), series())
    same(
        read(["sep=;", "Base year;2017", *lines(sep=";")[:1], ";Billions", *lines(sep=";")[1:]]),
        series(),
    )


def test_a_title_may_be_a_date_and_a_footnote_may_end_in_a_number(read):
    text = ["March 2024", "when,GDP", *lines()[1:], "1) Revised, 2020", "Source: BEA, 2024"]
    same(read(text), series())


def test_undated(read):
    assert read(["1.5", "NA", "2"]).fillna(9).tolist() == [1.5, 9, 2]
    assert read(["a;b", "1,5;2000,5", "2,5;1999,25"]).b.tolist() == [2000.5, 1999.25]
    assert read(["t,x", "1,0.5", "2,0.25"]).tolist() == [0.5, 0.25]
    with pytest.warns(UserWarning, match=r"\['country'\] were left out"):
        assert read(["country,income", "Chad,1409", "Peru,1565"]).tolist() == [1409, 1565]


def test_excel(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    book, path = openpyxl.Workbook(), tmp_path / "data.xlsx"
    book.active.append(["Downloaded", dt.datetime(2024, 1, 5)])
    sheet = book.create_sheet("Quarterly")
    clean = series()
    for row in [["Output"], [], ["date", "GDP"], *([p, v] for p, v in clean.items())]:
        sheet.append([None, *row])
    sheet["C5"], sheet["C6"], clean.iloc[1] = "#N/A", "-1,020.75", np.nan
    book.save(path)
    same(read_series(path), clean)
    book.copy_worksheet(sheet)["C7"] = "oops"
    book.save(path)
    with pytest.raises(ValueError, match="Quarterly Copy.*sheet="):
        read_series(path)
    same(read_series(path, sheet="quarterly"), clean)
    with pytest.raises(ValueError, match="line 7 has 'oops'"):
        read_series(path, sheet=2)


def test_an_old_workbook_from_fred():
    pytest.importorskip("python_calamine")
    macrodata = pytest.importorskip("statsmodels.datasets.macrodata")
    path = Path(macrodata.__file__).parent / "src" / "macrodata.xls" / "macrodata.xls"
    if not path.is_file():
        pytest.skip("this statsmodels ships no .xls file")
    found = read_series(path, "gdpc96", sheet="Quarterly")
    assert (found.index[0], found.index.freq) == (pd.Timestamp("1947-01-01"), "QS")
    expected = macrodata.load_pandas().data["realgdp"]
    np.testing.assert_allclose(found["1959":"2009-07"], expected, atol=1e-3)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match="'excel' extra"):
        read_series(tmp_path / "a.xlsx")


@pytest.mark.parametrize("version", [114, 118])
@pytest.mark.parametrize("unit", ["tq", "tm", "td"])
def test_stata(tmp_path, version, unit):
    frame = series().astype("float32").reset_index()
    frame.to_stata(
        tmp_path / "a.dta", convert_dates={"date": unit}, write_index=False, version=version
    )
    same(read_series(tmp_path / "a.dta"), series())


def edited(line, *new):
    text = lines()
    text[line - 1 : line] = new
    return text


ONE_YEAR = ["date,x"] + [f"01/{month:02}/1951,{month}" for month in range(1, 13)]


@pytest.mark.parametrize(
    ("text", "message", "option", "expected"),
    [
        (ONE_YEAR, "line 3.*dayfirst=", {"dayfirst": True}, ("1951-12", 12)),
        (ONE_YEAR, "line 3.*dayfirst=", {"dayfirst": False}, ("1951-01-12", 12)),
        (
            ["d,x", "Apr-51,1", "May-51,2"],
            "line 2.*first_year=1951",
            {"first_year": 1951},
            ("1951-05", 2),
        ),
        (
            edited(3, "1951-04-01,2", lines()[2]),
            "line 2 and line 3.*duplicates=",
            {"duplicates": "last"},
            ("1951-04", 2),
        ),
        (
            edited(3, "1951-04-01,2", lines()[2]),
            "duplicate",
            {"duplicates": "first"},
            ("1951-04", 1234.5),
        ),
        (
            edited(3, "1951-04-01,2", lines()[2]),
            "duplicate",
            {"duplicates": "mean"},
            ("1951-04", 618.25),
        ),
        (edited(4), "gap.*line 3.*line 4.*1951Q4.*gaps=", {"gaps": "fill"}, ("1951-10", np.nan)),
        (edited(4), "gap", {"gaps": "drop"}, ("1952-01", 0.5)),
        (["d;x", "1951;1.234", "1952;987"], "line 2.*decimal=", {"decimal": ","}, ("1951", 1234)),
        (
            ["d\tx", "1951\t1,234", "1952\t987"],
            "line 2.*decimal=",
            {"decimal": ","},
            ("1951", 1.234),
        ),
        (edited(3, "1951-07-01,(D)"), "line 3.*missing=", {"missing": "(d)"}, ("1951-07", np.nan)),
        (
            ["date,x", "18719,1", "18749,2"],
            "line 2.*date_format=",
            {"date_format": "excel"},
            ("1951-05", 2),
        ),
        (
            ["d,x", "51_04,1", "51_05,2"],
            "line 2.*date_format=",
            {"date_format": "%y_%m", "first_year": 1900},
            ("1951-05", 2),
        ),
        (lines() + [",99"], "line 11.*lines=", {"lines": (1, 10)}, ("1953-04", 2000.1)),
        (
            ["a,b,x", "1951Q1,1961Q1,1", "1951Q2,1961Q2,2"],
            "date_column=",
            {"date_column": "B", "column": "x"},
            ("1961-04", 2),
        ),
        (["1,5", "2,25", "3,1", "4,7"], "line 1.*delimiter=", {"delimiter": ";"}, (1, 2.25)),
        (["1,5", "NA", "3,1", "4"], "line 1.*delimiter=", {"delimiter": ";"}, (2, 3.1)),
        (["x", "1,5", "2,5"], "line 2.*delimiter=", {"delimiter": ";"}, (1, 2.5)),
    ],
)
def test_the_error_names_the_line_and_an_option_that_works(read, text, message, option, expected):
    with pytest.raises(ValueError, match=f"data.csv.*{message}"):
        read(text)
    merged = pytest.warns(UserWarning, match="1 of the 10 rows repeat a date")
    with merged if "duplicates" in option else nullcontext():
        np.testing.assert_equal(np.ravel(read(text, **option).loc[expected[0]]), [expected[1]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (edited(2, "1951-04-0l,1"), "line 2.*not a date"),
        (edited(5, "1952-0l-01,1"), "line 5.*not a date"),
        (edited(10, "1953-04-0l,1"), "line 10.*not a date"),
        (edited(5, "1952-02-30,1"), "line 5.*does not exist"),
        (edited(5, "1952,1"), "line 5.*different kinds"),
        (["d,x", "1951Q4,1", "1951Q5,1"], "line 3.*does not exist"),
        (["d,x", "13/01/1951,1", "01/14/1951,1"], "line 2.*day first.*line 3"),
        (["d,x", "1951:1,1", "1951:2,1"], "quarters or months"),
        (["d,x", "2020-01-02,1", "2020-01-03,1", "2020-02-03,1"], "gap.*line 3"),
        (edited(3, "1951-07-01,1,234.5"), "line 3 has more values"),
        (edited(3, '1951-07-01,"1,5"'), "line 3.*one decimal mark"),
        (edited(3, '1951-07-01,"1.5'), "line 3.*quot"),
        (edited(3, "1951-07-01,1.5k"), r"line 3.*not a number. Correct it\.$"),
        (edited(3, "1951-07-01,1e999"), "line 3.*not a number"),
        (edited(3, "1951-07-01,5%"), "line 3.*percent"),
        (["d,x,x", "1951,1,2", "1952,1,2"], "duplicate name"),
        (["date,x", "1951,.", "1952,."], "missing"),
        (["date,x"], "no rows of numbers"),
        (["country,1960,1961,1962,1963", "US,1.5,2,oops,4"], "line 2 has 'oops' in column 'US'"),
        ("", "empty"),
        ("<!DOCTYPE html><p>Too many requests", "HTML"),
        (b"\x1f\x8b\x08\x00\x00\x00\x81" + b"a" * 50, "unpack"),
        (b"PK\x03\x04abc", "damaged"),
        (b"<stata_dta><header>", "damaged"),
    ],
)
def test_what_cannot_be_read_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines() + ["Average,3.5"], "line 11.*skipped"),
        ([lines()[i] for i in (0, 1, 3, 2, 4, 5)], "line 4.*sorted"),
        (edited(3, "1951-07-01,-999"), "line 3.*missing="),
        (["d,x", '1951,"1,234"', "1952,987"], "read as 1234.*decimal="),
        (["x", "1.5", "", "2.5"], "line 3 has no value"),
        (["x", "1.5", "2.5", "3.5?"], "line 4.*skipped"),
        (["x", "1.5?", "2.5", "3.5"], "line 2.*skipped"),
    ],
)
def test_what_is_doubtful_is_said(read, text, message):
    with pytest.warns(UserWarning, match=message):
        read(text)


def test_a_code_page_is_not_guessed_in_silence(read):
    text = ["date,ВВП", "1951,1", "1952,2"]
    with pytest.warns(UserWarning, match="encoding="):
        read(text, saved_as="cp1251")
    assert read(text, saved_as="cp1251", encoding="cp1251").name == "ВВП"


def test_an_unknown_column_lists_the_others(read):
    with pytest.raises(ValueError, match=r"no column 'GNP'.*\['GDP'\]"):
        read(lines(), "GNP")


def test_the_size_limits(tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(rows.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit is 25 MB"):
        read_series(tmp_path / "big.csv")
    monkeypatch.setattr(rows, "MAX_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 1001)
    with pytest.raises(ValueError, match="unpacked"):
        read_series(tmp_path / "big.xlsx")


def test_real_downloads_agree_with_pandas(shared):
    for name in ("GDPC1", "USREC", "NASDAQCOM", "DEUPROINDQISMEI"):
        path = shared / "data" / f"{name}.csv"
        expected = pd.read_csv(path, index_col=0, parse_dates=True)
        found = read_series(path)
        assert found.index.tolist() == expected.index.tolist()
        np.testing.assert_allclose(found, expected[name], rtol=1e-14)
