"""Made-up files in publishers' layouts give the right series, and so does each error's advice."""

# ruff: noqa: E501
import ast
import json
import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from regimetest import read_series
from regimetest.datasets.files import numbers, rows

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FILES = Path(__file__).parent / "files"
EXPECTED = json.loads((FILES / "expected.json").read_text())


def warns(message):
    return pytest.warns(UserWarning, match=message) if message else nullcontext()


@pytest.mark.parametrize("name", EXPECTED)
def test_the_sample_files(name):
    right = EXPECTED[name]
    if name.endswith(".parquet"):
        pytest.importorskip("pyarrow")
    with warns(right.get("warning")):
        y = read_series(FILES / name, **right["args"])
    assert (len(y), y.iloc[0], y.iloc[-1]) == tuple(
        right[key] for key in ("length", "first_value", "last_value")
    )
    assert [str(day) for day in y.index[[0, -1]].date] == [right["first_date"], right["last_date"]]
    assert y.name == right.get("name", y.name)


MONTHS = pd.period_range("2019-01", periods=24, freq="M")
QUARTERS = pd.period_range("2019Q1", periods=8, freq="Q")
YEARS = pd.period_range("2011", periods=8, freq="Y")
NAMES = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


def down(form, periods, base=100):
    """A line for each period `p`, which starts at `d` and ends at `e`, with its value `v`."""
    return "".join(
        form.format(p=p, d=p.start_time, e=p.end_time, v=base + i + 0.5, i=i + 1) + "\n"
        for i, p in enumerate(periods)
    )


def across(form, periods, base=100, sep=","):
    return sep.join(down(form, periods, base).splitlines())


def grid(sep=",", lead="", tail="", base=100):
    years = (across("{v}", MONTHS[:12], base + 12 * k, sep) for k in (0, 1))
    return "".join(f"{lead}{2019 + k}{sep}{cells}{tail}\n" for k, cells in enumerate(years))


OECD = "STRUCTURE,REF_AREA,Reference area,FREQ,MEASURE,Measure,TIME_PERIOD,Time period,OBS_VALUE,"
OECD += "Observation value,OBS_STATUS,UNIT_MULT,BASE_PER\n" + "".join(
    "".join(sorted(down(line, periods, base).splitlines(True), key=lambda text: text[::-1]))
    for line, periods, base in [
        ("DATAFLOW,DEU,Germany,Q,GDP,Output,{p.year}-Q{p.quarter},,{v},,A,6,2015", QUARTERS, 100),
        ("DATAFLOW,DEU,Germany,A,GDP,Output,{p},,{v},,A,6,2015", YEARS, 100),
        ("DATAFLOW,DEU,Germany,Q,CPI,Prices,{p.year}-Q{p.quarter},,{v},,P,0,2015", QUARTERS, 300),
        ("DATAFLOW,FRA,France,Q,GDP,Output,{p.year}-Q{p.quarter},,{v},,A,6,2015", QUARTERS, 500),
    ]
)
BLS = "series_id   \tyear\tperiod\t   value\tfootnote_codes\n" + "".join(
    down(code + "  \t{p.year}\tQ0{p.quarter}\t  {v}\t", QUARTERS, base)
    + f"{code}\t2019\tQ05\t7.5\t1\n"
    for code, base in [("AAA", 100), ("BBB", 300)]
)
WDI = '"Data Source","WDI",\n\n"Last Updated Date","2024-01-05",\n\nCountry Name,Country Code,'
WDI += f"Indicator Name,Indicator Code,2009,2010,{across('{p}', YEARS)},2019,\n" + "".join(
    f"{labels},,,{across('{v}', YEARS, base)},,\n"
    for labels, base in [
        ("Alpha,ALP,GDP,N.Y", 100),
        ("Alpha,ALP,CPI,F.P", 300),
        ("Beta,B,GDP,N.Y", 5),
    ]
)
BEA = "Table 1.1.6. Real Product\n[Billions]\nLast Revised on: May 30, 2024\n"
BEA_ROWS = f"1,  Gross product,{across('{v}', QUARTERS)}\n2,Goods,{across('{v}', QUARTERS, 3)}\n"
BEA_ROWS += f",Addenda:\n3,Goods,{across('---', QUARTERS[1:])},4.5\nLegend / Footnotes:\n"
EUROSTAT = f"freq,unit,geo\\TIME_PERIOD\t2019 \t2020 \t{across('{p.year}-Q{p.quarter} ', QUARTERS, sep=chr(9))}\n"
EUROSTAT += "A,EUR,DE\t7.5 \t8.5 p" + "\t: " * 8 + "\n"
EUROSTAT += "".join(
    f"Q,EUR,{geo}\t: \t: c\t{across('{v} ep', QUARTERS, base, chr(9))}\n"
    for geo, base in [("DE", 100), ("FR", 300)]
)
FRENCH = "Made from prices, which are monthly, and more.\n\n" + "".join(
    f"  {title}\n,Lo 10,Hi 10\n{down(date + ',  {v},  -1.25', periods, base)}\n"
    for title, date, periods, base in [
        ("Value Weighted -- Monthly", "{d:%Y%m}", MONTHS, 100),
        ("Equal Weighted -- Monthly", "{d:%Y%m}", MONTHS, 300),
        ("Value Weighted -- Annual from 2011", "  {p}", YEARS, 100),
    ]
)
ONS = "Title,Output,Prices\nCDID,ABMI,D7BT\nPreUnit,£,\nUnit,m,Index\nRelease Date,14-02-2024,"
ONS += "14-02-2024\nImportant Notes,,\n" + down("{p},{v},1.5", YEARS, 700)
ONS += down("{p.year} Q{p.quarter},{v},2.5", QUARTERS) + down("{d:%Y %b},,{v}", MONTHS)
STATCAN = '"Index 1 2"\n"Frequency: Monthly"\n"Table: 18-10-0004-01"\n\n'
PANEL = "firm,year,sales\n" + down("10001,{p},{v}", YEARS) + down("10002,{p},{v}", YEARS, 300)
LONG = "geo,TIME_PERIOD,OBS_VALUE\n"
SIDES = ",quarterly,,,annual\n" + "".join(
    f"{quarter},{100.5 + i},," + f"{2011 + i},{100.5 + i}" * (i < 4) + "," * (i >= 4) + "\n"
    for i, quarter in enumerate(QUARTERS)
)

# The text, the options, and the periods and name of the series 100.5, 101.5, ... that they give.
LAYOUTS = {
    "oecd": (OECD, {"where": {"REF_AREA": "DEU", "measure": "Output", "FREQ": "Q"}}, QUARTERS, "OBS_VALUE"),
    "oecd annual": (OECD, {"frequency": "A"}, YEARS, "OBS_VALUE"),
    "old oecd": (
        "LOCATION,TIME,Time,PowerCode Code,Reference Period,Value,Flag Codes\n"
        + down("AUS,{p.year}-Q{p.quarter},Q{p.quarter}-{p.year},6,2015,{v},", QUARTERS),
        {}, QUARTERS, "Value",
    ),
    "bis": (
        "FREQ:Frequency,REF_AREA:Reference area,TIME_PERIOD:Time period,OBS_VALUE:Observation Value\n"
        + down("A: Annual,US: United States,{p},{v}", YEARS) + down("A: Annual,JP: Japan,{p},1.5", YEARS),
        {"column": "OBS_VALUE", "where": {"REF_AREA": "US"}}, YEARS, "OBS_VALUE:Observation Value",
    ),
    "ecb quarters": ("DATE,TIME PERIOD,Rate\n" + down("{e:%Y-%m-%d},{p},{v}", QUARTERS), {}, QUARTERS, "Rate"),
    "ecb years": ("DATE,TIME PERIOD,Rate\n" + down("{e:%Y-%m-%d},{p},{v}", YEARS), {}, YEARS, "Rate"),
    "bls": (BLS, {"where": {"series_id": "AAA"}}, QUARTERS, "value"),
    "bls with labels": (
        "Series ID,Year,Period,Label,Value\n" + down("A,{p.year},M{d:%m},{d:%Y %b},{v}", MONTHS)
        + "A,2020,M13,2020 Annual,5.5\n",
        {}, MONTHS, "Value",
    ),
    "statcan long": (
        "REF_DATE,GEO,DGUID,UOM_ID,VECTOR,COORDINATE,VALUE,STATUS,DECIMALS\n"
        + down("{p},Canada,2016A0001,17,v41,2.2,{v},,1", YEARS),
        {}, YEARS, "VALUE",
    ),
    "panel": (PANEL, {"where": {"firm": 10001}}, YEARS, "sales"),
    "wdi": (WDI, {"column": "alpha", "where": {"Indicator Code": "N.Y"}}, YEARS, "Alpha"),
    "wdi by code": (WDI, {"column": "GDP", "where": {"Country Code": "ALP"}}, YEARS, "GDP"),
    "databank": (
        f"Series Name,Country Name,{across('{p} [YR{p}]', YEARS)},2019 [YR2019]\n"
        f"GDP,Alpha,{across('{v}', YEARS)},..\n,,,\nLast Updated: 01/05/2024,,,\n",
        {}, YEARS, "GDP",
    ),
    "bea": (
        f"{BEA}Line,,{across('{p.year}', QUARTERS)}\nLine,,{across('Q{p.quarter}', QUARTERS)}\n{BEA_ROWS}",
        {"column": "Gross product"}, QUARTERS, "Gross product",
    ),
    "bea with each year once": (
        f"{BEA}Line,,2019,,,,2020,,,\n,,I,II,III,IV,I,II,III,IV\n{BEA_ROWS}",
        {"where": {"Line": 1}}, QUARTERS, "Gross product",
    ),
    "eurostat": (EUROSTAT, {"where": {"geo": "DE"}, "frequency": "quarterly"}, QUARTERS, "Q,EUR,DE"),
    "eurostat with flag columns": (
        f"Last updated:,17/03/2024 23:00\nTIME,{across('{p},', YEARS)}\nGEO (Labels)\n"
        f"Alpha,{across('{v},p', YEARS)}\nSpecial value\n:,not available\n",
        {}, YEARS, "Alpha",
    ),
    "statcan": (
        f"{STATCAN}Geography,Canada,,\nProducts,{across('{d:%B %Y}', MONTHS)}\n,2002=100\n"
        f"All-items,{across('{v}E', MONTHS)}\n\nFootnotes:\n1,A note, with a comma.\n",
        {}, MONTHS, "All-items",
    ),
    "statcan with places across": (
        f"{STATCAN}Geography,Canada{',' * 8}Yukon\nProducts,{across('{p}', [*YEARS, *YEARS])}\n"
        f"All-items,{across('{v}', [*YEARS, *YEARS])}\n",
        {"where": {"Geography": "Canada"}}, YEARS, "All-items",
    ),
    "weo": (
        f"ISO,Subject,{across('{p}', YEARS)},Estimates Start After\nALP,GDP,{across('{v}', YEARS)},2017\n",
        {}, YEARS, "ALP",
    ),
    "bls grid": (
        f"Series Id:,CUUR0\nBase Period:,1982-84=100\n\nYear,{NAMES},Annual,HALF1\n"
        + grid(tail=",7.5,8.5") + "2021" + "," * 14,
        {}, MONTHS, "CUUR0",
    ),
    "spaced grid": (f"YEAR {NAMES.replace(',', ' ').upper()}\n" + grid(" "), {}, MONTHS, "y"),
    "grid of places": (
        f"State,Year,{NAMES}\n" + grid(lead="Ohio,") + grid(lead="Utah,", base=5),
        {"where": {"State": "Ohio"}}, MONTHS, "value",
    ),
    "grid of quarters": (
        "Year;Qtr1;Qtr2;Qtr3;Qtr4\n2020;104,5;105,5;106,5;107,5\n2019;100,5;101,5;102,5;103,5\n",
        {}, QUARTERS, "y",
    ),
    "grid with years across": (
        "Month,2019,2020,2021\n" + "".join(f"{m},{100.5 + i},{112.5 + i},\n" for i, m in enumerate(NAMES.split(","))),
        {}, MONTHS, "y",
    ),
    "french annual": (FRENCH, {"column": "Lo 10", "frequency": "annual"}, YEARS, "Lo 10"),
    "french with one factor": (
        "Six portfolios, formed monthly\n\n,Mom   \n" + down("{d:%Y%m},{v}", MONTHS)
        + "\nAnnual Factors:\nJanuary-December\n\n,Mom\n" + down("{p},1.5", YEARS) + "\nCopyright 2024",
        {"frequency": "monthly"}, MONTHS, "Mom",
    ),
    "ons by title": (ONS, {"column": "Output", "frequency": "quarterly"}, QUARTERS, "Output"),
    "ons monthly": (ONS, {"frequency": "monthly"}, MONTHS, "D7BT"),
    "bundesbank": (
        ";BBK01.X;BBK01.X_FLAGS\n;Ein Zins;\nEinheit;% p.a.;\nDimension;Eins;\nStand vom;05.02.2024 09:10:11 Uhr;\n"
        + down("{p};{v};Vorläufiger Wert", MONTHS).replace(".", ","),
        {}, MONTHS, "BBK01.X",
    ),
    "yfinance by ticker": (
        "Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,\n" + down("{d:%Y-%m-%d},1.5,{v},2.5,3.5", MONTHS),
        {"column": "Close", "where": {"Ticker": "A"}}, MONTHS, "Close",
    ),
    "r with row numbers": ('"date" "gdp"\n' + down('"{i}" {d:%Y-%m-%d} {v}', MONTHS), {"column": "gdp"}, MONTHS, "gdp"),
    "no header": (down("{p.year} {p.month} {v}", MONTHS), {}, MONTHS, "y"),
    "unknown headings": ("anio,trim,pib\n" + down("{p.year},{p.quarter},{v}", QUARTERS), {}, QUARTERS, "pib"),
    "years under another name": ("place,when,x\n" + down("A,{p},{v}", YEARS), {"column": "x"}, YEARS, "x"),
    "parts beside dates": (
        "date,year,month,Date Fraction,x\n" + down("{p},{p.year},{p.month},{p.year}.{i},{v}", MONTHS),
        {}, MONTHS, "x",
    ),
    "observed": ("date,observed\n" + down("{p},{v}", MONTHS), {}, MONTHS, "observed"),
    "rats months": ("entry,x\n" + down("{d:%Y:%m}:00,{v}", MONTHS), {}, MONTHS, "x"),
    "flagged dates": (f"name,{across('{p}', QUARTERS[:6])},2020Q3 (r),2020Q4p\nA,{across('{v} i', QUARTERS)}\n", {}, QUARTERS, "A"),
    "flagged periods": (f"name,2019,,,,2020,,,\n,Q1,Q2,Q3,Q4,Q1,Q2,Q3r,Q4p\nA,{across('{v}', QUARTERS)}\n", {}, QUARTERS, "A"),
    "months above years": (f"name,{across('{d:%b}', MONTHS)}\n,{across('{p.year}', MONTHS)}\nA,{across('{v}', MONTHS)}\n", {}, MONTHS, "A"),
    "bls across": (f"Series ID,{across('{d:%b %Y}', MONTHS)},Annual 2020,HALF1 2020\nCU1,{across('{v}', MONTHS)},7.5,\n", {}, MONTHS, "CU1"),
    "bls after many years": (
        "series_id,year,period,value\n" + "".join(f"X,{year},A01,1.5\n" for year in range(1500, 2000))
        + down("Y,{p.year},M{d:%m},{v}", MONTHS),
        {"where": {"series_id": "Y"}}, MONTHS, "value",
    ),
    "eia": ("MSN,YYYYMM,Value\n" + down("A,{d:%Y%m},{v}", MONTHS) + "A,202013,7.5\n", {}, MONTHS, "Value"),
    "fao": (f"Area,{across('Y{p},Y{p}F', YEARS)}\nAlpha,{across('{v},A', YEARS)}\n", {}, YEARS, "Alpha"),
    "imf with a footer": (f"GDP,{across('{p}', YEARS)}\nAlpha,{across('{v}', YEARS)}\n©IMF, 2024\n", {}, YEARS, "Alpha"),
    "base years beside the labels": (
        f"name,Year,{across('{p}', YEARS)}\nA,2010,{across('{v}', YEARS)}\nB,2015,{across('{v}', YEARS, 5)}\n",
        {"column": "A"}, YEARS, "A",
    ),
    "codes under the row of dates": (
        f"TIME,TIME,{across('{p}', YEARS)}\nGEO (Codes),GEO (Labels)\nDE,Germany,{across('{v}', YEARS)}\nFR,France,{across('1.5', YEARS)}\n",
        {"where": {"GEO (Codes)": "DE"}}, YEARS, "DE",
    ),
    "r with years across": (f"{across('{p}', YEARS, sep=' ')}\nA {across('{v}', YEARS, sep=' ')}\n", {}, YEARS, "A"),
    "side by side": (SIDES, {"column": "annual"}, YEARS[:4], "annual"),
    "french as text": (FRENCH.replace(" 10", "10").replace(",", " "), {"column": "Lo10", "frequency": "annual"}, YEARS, "Lo10"),
    "grid below its span": (" 2019 2020\n" + grid(" ") + "  -99.99\n", {}, MONTHS, "y"),
    "grid with no header": (grid(), {"frequency": "monthly"}, MONTHS, "y"),
    "grid of a year not over": (
        NAMES.replace(",", " ") + "\n" + grid(" ") + "2021 124.5 125.5\n", {}, pd.period_range("2019-01", "2021-02", freq="M"), "y",
    ),
    "grid in german": ("Jahr,Jan,Feb,Mär,Apr,Mai,Jun,Jul,Aug,Sep,Okt,Nov,Dez\n" + grid(), {}, MONTHS, "y"),
    "grid of initials": ("Year,J,F,M,A,M,J,J,A,S,O,N,D\n" + grid(), {}, MONTHS, "y"),
    "grid of fiscal years": (
        f"Year,{NAMES[12:]},{NAMES[:11]}\n" + grid().replace("2020,", "2020-21,").replace("2019,", "2019-20,"), {}, MONTHS + 3, "y",
    ),
    "grid of quarters' last months": ("Year,Mar,Jun,Sep,Dec\n2019,100.5,101.5,102.5,103.5\n2020,104.5,105.5,106.5,107.5\n", {}, QUARTERS, "y"),
    "fiscal years in full": ("date,x\n" + "".join(f"{2011 + i}/{2012 + i},{100.5 + i}\n" for i in range(8)), {}, YEARS, "x"),
    "quarters as digits": ("yyyyq,x\n" + down("{p.year}{p.quarter},{v}", QUARTERS), {"date_format": "%Y%q"}, QUARTERS, "x"),
    "fractions beside their parts": (down("{p.year};{d:%m};{p.year}.{d:%j};{v}", MONTHS), {}, MONTHS, "y2"),
    "header as a comment": ("# date x\n" + down("{p} {v}", MONTHS), {}, MONTHS, "x"),
    "code above unknown facts": (";BBK.X\nEinheit;%\nGattung;Z\n" + down("{p};{v}", MONTHS), {}, MONTHS, "BBK.X"),
    "flags": ("date,x\n" + down("{p},{v} (p)", YEARS), {}, YEARS, "x"),
}  # fmt: skip
# The warning, where a file has values beside those asked for.
LEFT_OUT = dict.fromkeys(["bls", "bls with labels", "bls across", "eia"], r"whole years \(1\)")
LEFT_OUT["bls grid"] = r"whole years \(2\)|not months.*\(1: \['HALF1'\]\)"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return read_series(tmp_path / "data.csv", **options)

    return read


def check(y, periods):
    assert y.index.tolist() == periods.to_timestamp().tolist() and y.index.freq is not None
    assert y.tolist() == [100.5 + i for i in range(len(periods))]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_other_files_of_those_kinds(read, layout):
    text, options, periods, name = LAYOUTS[layout]
    with warns(LEFT_OUT.get(layout)):
        y = read(text, **options)
    check(y, periods)
    assert y.name == name


@pytest.mark.parametrize("name", ["wdi", "bea", "bls grid", "oecd", "french annual", "ons monthly"])
def test_the_same_in_a_workbook(tmp_path, name):
    book, (text, options, periods, _) = pytest.importorskip("openpyxl").Workbook(), LAYOUTS[name]
    for line in text.replace('"', "").splitlines():
        cells = [cell.strip() for cell in line.split(",")]
        book.active.append([float(c) if re.fullmatch(r"-?\d+\.?\d*", c) else c for c in cells])
    book.save(tmp_path / "data.xlsx")
    with warns(LEFT_OUT.get(name)):
        check(read_series(tmp_path / "data.xlsx", **options), periods)


@pytest.mark.parametrize(
    ("text", "options", "choices", "periods"),
    [
        (OECD, {"frequency": "quarterly"}, "'DEU', 'FRA'|'FRA', 'DEU'", QUARTERS),
        (BLS, {"frequency": "quarterly"}, "'AAA', 'BBB'", QUARTERS),
        (PANEL, {}, "'10001', '10002'", YEARS),
        (WDI, {"column": "Alpha"}, "'GDP', 'CPI'", YEARS),
        (FRENCH, {"column": "Lo 10", "frequency": "monthly"}, "Value W.*Equal W", MONTHS),
        (LONG + down("A,{p},{v}", MONTHS[:12]) + down("B,{p},{v}", MONTHS[12:]), {}, "'B'", MONTHS[:12]),
        (LONG + down("A,{p},{v}", YEARS) + down("A,{p},1.5", QUARTERS), {}, "'quarterly'", YEARS),
        (LONG + down("1,{p},{v}", MONTHS) + down("2,{p},{v}", MONTHS[-2:]), {}, "'2'", MONTHS),
        ("land,date,x\n" + down("A,{p},{v}", MONTHS[:12]) + down("B,{p},{v}", MONTHS[11:]), {}, "'B'", MONTHS[:12]),
        ("date,symbol,x\n" + down("{p},A,{v}", MONTHS) + down("{p},B,1.5", MONTHS), {}, "'B'", MONTHS),
        ("date,vintage,x\n" + down("{p},2021-03-01,{v}", MONTHS) + down("{p},2021-06-01,1.5", MONTHS), {}, "2021-06", MONTHS),
        (down("A,{p},{v}", MONTHS) + down("B,{p},1.5", MONTHS), {}, "'B'", MONTHS),
        (f"Station,Year,{NAMES}\n" + grid(lead="101,") + grid(lead="102,", base=5), {}, "'102'", MONTHS),
        (SIDES, {}, "side by side.*'annual', from 2011", QUARTERS),
    ],
    ids=range(14),
)  # fmt: skip
def test_the_advice_gives_one_whole_series(read, text, options, choices, periods):
    with pytest.raises(ValueError, match=choices) as caught:
        read(text, **options)
    assert not re.search("duplicates=|missing=|first_year=|gaps=", str(caught.value))
    option, value = re.search(r"(\w+)=(\{.*?\}|\(.*?\)|'\w+'|\d)", str(caught.value)).groups()
    check(read(text, **options, **{option: ast.literal_eval(value)}), periods)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (BLS, {"where": {"series_id": "CCC"}}, r"choices.*\['AAA', 'BBB'\]"),
        (BLS, {"where": {"id": "AAA"}}, "among.*'series_id'"),
        (BLS, {"column": "BBB"}, "where={'series_id': 'BBB'}"),
        (ONS, {"column": "ABMI", "frequency": "monthly"}, r"\['annual', 'quarterly'\]"),
        (PANEL, {"where": {"firm": "10001"}, "frequency": "monthly"}, "annual, not monthly"),
        ("d,x\n" + down("{p},{v}", QUARTERS) * 2, {}, r"lines=\(1, 9\).*\(10, 17\)"),
        ("t,x\n" + "".join(f"{43831 + 7 * i},1.5\n" for i in range(9)), {}, "date_format='excel'"),
        ("s,2019Q1,2019Q2,20l9Q3 2019,2019Q4\nx,1,2,3,4\n", {}, "among them is not a date"),
        ("s,2019,2020,2021\nA,1.5,2.5,3.5\nB,1,500.5,2.5,3.5\n", {}, "line 3 has 5 cells"),
        (f"s,{across('{d:%Y_%m}', MONTHS)}\nA,{across('{v}', MONTHS)}\n", {}, "date_format='%Y_%m'"),
        (f"Year,{NAMES[24:]},{NAMES[:23]}\n" + grid(), {}, "spans two years"),
        ("date,x\n" + down("{p.year},{v}", MONTHS), {}, "lack a part"),
        ("updated,TIME_PERIOD,x\n" + down("17/03/24,{d:%Y_%m},{v}", MONTHS), {}, "'2019_01' where a date"),
    ],
    ids=range(13),
)  # fmt: skip
def test_errors_list_the_choices(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_yearly_averages_are_left_out_unless_asked_for(read):
    assert read_series(FILES / "bls_m13.txt", frequency="annual").tolist() == [111.1, 111.1]
    text = LAYOUTS["bls grid"][0]
    assert read(text, frequency="annual").tolist() == [7.5, 7.5]
    assert read(text, column="Feb").dropna().tolist() == [101.5, 113.5]


def test_a_grid_without_a_header_is_not_guessed(read):
    with pytest.warns(UserWarning, match="add a header"):
        assert read(grid()).shape == (2, 12)


def test_a_code_of_nines_is_warned_of_and_its_cure_trims_the_grid(read):
    text = f"Year,{NAMES}\n{grid()}2021{',-999.9' * 12}\n"
    with pytest.warns(UserWarning, match=r"missing=\['-999.9'\]"):
        read(text)
    check(read(text, missing=["-999.9"]), MONTHS)


def test_a_column_of_times_completes_the_dates(read):
    hours = pd.date_range("2024-03-04", periods=60, freq="h")
    y = read("Date,Time,x\n" + "".join(f"{hour:%Y-%m-%d,%H:%M},1.5\n" for hour in hours))
    assert y.index.tolist() == hours.tolist()


def test_nights_are_not_gaps_but_an_absent_hour_is(read):
    days = pd.bdate_range("2024-03-06", periods=6)
    hours = [f"{day.date()} {hour:02}:30:00-05:00,1.5\n" for day in days for hour in range(9, 16)]
    assert len(read("Datetime,Close\n" + "".join(hours))) == 42
    with pytest.raises(ValueError, match="gap.*line 11"):
        read("Datetime,Close\n" + "".join(hours[:10] + hours[11:]))


def test_each_cell_is_read_a_fixed_number_of_times(read, monkeypatch):
    calls, readings = [], numbers.readings
    monkeypatch.setattr(numbers, "readings", lambda cell: calls.append(1) or readings(cell))
    values = np.random.default_rng(0).uniform(1, 9, (24, 100))
    text = pd.DataFrame(values, MONTHS).add_prefix("x").to_csv(float_format="%.3f")
    np.testing.assert_allclose(read(text), values, atol=5e-4)
    assert len(calls) < 10 * values.size


def test_the_limits_on_rows_and_cells(read, tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="limit is 500,000"):
        read("1\n" * (rows.MAX_ROWS + 1))
    book = pytest.importorskip("openpyxl").Workbook()
    book.active["A1"] = book.active["ZZ40000"] = 1.5
    book.save(tmp_path / "data.xlsx")
    with pytest.raises(ValueError, match="reaches to ZZ40000"):
        read_series(tmp_path / "data.xlsx")
