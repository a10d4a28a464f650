"""The reader's advice gives the right data, and a warning counts what it leaves out."""

import ast
import inspect
import re
import warnings

import numpy as np
import pandas as pd
import pytest

from regimetest import read_series

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

OPTIONS = set(inspect.signature(read_series).parameters) - {"path"}
ADVICE = re.compile(rf"\b({'|'.join(OPTIONS)})=(\{{.*?\}}|\[.*?\]|\(\d.*?\)|'.*?'|\d+|True|False)")
MONTHS = pd.date_range("2001", periods=36, freq="MS")
DAYS = pd.bdate_range("2015-03-02", periods=60)


@pytest.fixture
def read(tmp_path):
    def read(text, *arguments, **options):
        content = text if isinstance(text, bytes) else "\n".join(text).encode()
        (tmp_path / "data.csv").write_bytes(content)
        return read_series(tmp_path / "data.csv", *arguments, **options)

    return read


def table(dates=MONTHS):
    steps = np.arange(len(dates))
    return pd.DataFrame({"a": 10.5 + steps, "b": 200.25 - steps}, dates.rename("date"))


def lines_of(frame, form="%Y-%m-%d"):
    return frame.to_csv(date_format=form).splitlines()


def outcomes(read, lines, options, seen):
    """What comes of following each option that is advised, and then each that is advised next."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = read(lines, **options)
            said = " ".join(str(warning.message) for warning in caught)
        except ValueError as error:
            found, said = None, str(error)
    advised = [(name, ast.literal_eval(value)) for name, value in ADVICE.findall(said)]
    advised = [(name, value) for name, value in advised if (name, repr(value)) not in seen]
    if found is not None:
        yield options, pd.DataFrame(found), said
    else:
        assert advised or not seen, f"{options} was advised, and leads only to: {said}"
    for name, value in advised:
        yield from outcomes(read, lines, options | {name: value}, seen | {(name, repr(value))})


# Each fault changes the lines of a file, and the table that they should give.
def hole(lines, frame, at):
    return lines[:at] + lines[at + 12 :], frame.drop(frame.index[at - 1 : at + 11])


def young(lines, frame, at):
    early = [line.rpartition(",")[0] + "," for line in lines[1:at]]
    return lines[:1] + early + lines[at:], frame.assign(b=frame["b"].iloc[at - 1 :])


def marked(lines, frame, at):
    changed = [*lines[:at], lines[at].rpartition(",")[0] + ",(D)", *lines[at + 1 :]]
    return changed, frame.assign(b=frame["b"].drop(frame.index[at - 1]))


def repeated(lines, frame, at):
    return [*lines, lines[at].split(",")[0] + ",,"], frame


def total(lines, frame, at):
    return [*lines, ",1.5,2.5"], frame


def average(lines, frame, at):
    return [*lines, "Average,1.5,2.5"], frame


def codes(lines, frame, at):
    return [lines[0], "Weight:,5,2", *lines[1:]], frame


def revisions(lines, frame, at):
    return [*lines, "", "REVISIONS", *lines[: at % 2], lines[at].split(",")[0] + ",,R"], frame


@pytest.mark.parametrize("seed", range(30))
def test_advice_gives_the_right_data_and_losses_are_counted(read, seed):
    rng = np.random.default_rng(seed)
    frame = table([MONTHS, DAYS][seed % 2])
    lines = lines_of(frame)
    inner = [fault for fault in (hole, young, marked) if rng.random() < 0.6]
    for fault in [*inner, [repeated, total, average, codes, revisions][seed % 5]]:
        lines, frame = fault(lines, frame, rng.integers(3, 12))
    results = list(outcomes(read, lines, {}, set()))
    assert results
    for options, found, said in results:
        pd.testing.assert_series_equal(
            found.stack().dropna(), frame.stack().dropna(), check_index_type=False, obj=str(options)
        )
        if "duplicates" in options:
            assert re.search(rf"1 of the {len(frame) + 1} rows repeat", said)
    for choice in ({"gaps": "drop"}, {"gaps": "drop", "column": "a"}):
        for options, found, said in outcomes(read, lines, choice, set()):
            lost = len(frame) - len(found)
            assert not lost or f"{lost} of the {len(frame)} rows were left out" in said, options


def test_advice_on_dates_gives_them(read):
    years = table(pd.date_range("1925", periods=30, freq="YS"))
    for frame, form in [(years, "%b-%y"), (table(), "%b-%y"), (table(), "%Y_%m")]:
        results = list(outcomes(read, lines_of(frame, form), {}, set()))
        assert results[0][1].index.tolist() == frame.index.tolist()
    for text in (["d,x", "1951-2,1", "1951-3,2"], ["d,x", "1951 2,1", "1951 3,2"]):
        quarters, months = (found.index for _, found, _ in outcomes(read, text, {}, set()))
        assert (quarters.month.tolist(), months.month.tolist()) == ([4, 7], [2, 3])


def test_filling_is_advised_only_where_it_works(read):
    hours = pd.date_range("2020", periods=40, freq="5D").delete(9)
    frame = table(hours.insert(9, hours[8] + pd.Timedelta(days=2)))
    ((options, found, _),) = outcomes(read, lines_of(frame), {}, set())
    assert options == {"gaps": "drop"} and len(found) == 40


@pytest.mark.parametrize("line", [1, 9, 36])
def test_no_option_is_advised_that_would_lose_a_mistyped_row(read, line):
    lines = lines_of(table())
    lines[line] = lines[line].replace("-01,", "-0l,")
    assert list(outcomes(read, lines, {}, set())) == []


def test_revisions_are_left_out_wherever_the_dates_are(read):
    lines = revisions(lines_of(table()), table(), 5)[0]
    with pytest.warns(UserWarning, match="under 'REVISIONS'"):
        found = read([",".join(line.split(",")[::-1]) for line in lines])
    np.testing.assert_array_equal(found[["a", "b"]], table())


def test_lines_keep_the_names_above_them(read):
    lines = lines_of(table())
    assert read(lines + lines[1:], "b", lines=(38, None)).tolist() == table()["b"].tolist()
    assert list(read(lines, lines=(2, 9)).columns) == ["y1", "y2"]


@pytest.mark.parametrize("facts", [["Transform:,5,2"], ["factors,1,0", "transform,5,2"]])
def test_freds_rows_of_codes_are_not_data(read, facts):
    lines = lines_of(table(), "%m/%d/%Y")
    found = read(["sasdate,a,b", *facts, *lines[1:]], "a")
    assert found.tolist() == table()["a"].tolist() and "5, 2" in found.attrs["notes"][-2]


@pytest.mark.parametrize("options", [{}, {"dayfirst": True}, {"dayfirst": False, "gaps": "drop"}])
@pytest.mark.parametrize(
    ("dates", "swapped", "line"),
    [
        (MONTHS, range(12), 15),
        (MONTHS, range(20, 36), 22),
        (MONTHS, range(14, 19), 16),
        (MONTHS, [17], 19),
        (MONTHS, [35], 37),
        (MONTHS.delete([4, 30]), range(16, 34), 18),
        (pd.date_range("2001", periods=36, freq="BMS"), range(16, 36), 18),
        (pd.date_range("2001", periods=20, freq="QS"), range(9, 20), 11),
        (DAYS[:28], range(22, 28), 24),
    ],
    ids=range(9),
)
def test_days_and_months_that_change_places_are_refused(read, dates, swapped, line, options):
    forms = ["%m/%d/%Y" if i in swapped else "%d/%m/%Y" for i in range(len(dates))]
    lines = ["date,x", *(f"{date:{form}},1.5" for date, form in zip(dates, forms))]
    with pytest.raises(ValueError, match="change places") as caught:
        read(lines, **options)
    assert abs(int(re.search(r"line (\d+)", str(caught.value))[1]) - line) <= 1
    assert "=" not in str(caught.value)


@pytest.mark.parametrize("options", [{}, {"dayfirst": True, "gaps": "keep"}])
@pytest.mark.parametrize("untouched", ["%d/%m/%Y", "%Y-%m-%d"])
@pytest.mark.parametrize("dates", [DAYS, DAYS[::-1], pd.date_range("2001", periods=40, freq="W")])
def test_so_are_days_that_a_spreadsheet_took_for_months(read, dates, untouched, options):
    forms = ["%Y-%d-%m" if date.day <= 12 else untouched for date in dates]
    lines = ["date,x", *(f"{date:{form}},1.5" for date, form in zip(dates, forms))]
    with pytest.raises(ValueError, match="change places.*original file"):
        read(lines, **options)


def test_rows_that_are_only_out_of_order_are_sorted(read):
    lines = lines_of(table(DAYS).sample(frac=1, random_state=0))
    with pytest.warns(UserWarning, match="out of order"):
        np.testing.assert_array_equal(read(lines), table(DAYS))


def test_forecasts_below_the_data_are_not_read_in_silence(read):
    lines = lines_of(table())
    lines[31:31] = ["", "Staff projections"]
    with pytest.warns(UserWarning, match=r"'Staff projections'.*lines=\(1, 32\)"):
        assert len(read(lines)) == 36
    np.testing.assert_array_equal(read(lines, lines=(1, 32)), table()[:30])


@pytest.mark.parametrize("frequency", ["B", "D", "W", "MS", "BMS", "QS", "YS"])
def test_dates_in_one_order_are_not(read, frequency):
    rng = np.random.default_rng(0)
    for _ in range(6):
        start = pd.Timestamp("1990") + pd.Timedelta(days=int(rng.integers(365)))
        dates = pd.date_range(start, periods=int(rng.integers(30, 90)), freq=frequency)
        dates = dates.delete(rng.integers(len(dates), size=4))
        found = read(lines_of(table(dates), "%d/%m/%Y"), dayfirst=True, gaps="keep")
        assert found.index.to_period("M").tolist() == dates.to_period("M").tolist()


def test_dropping_counts_the_rows_that_a_young_series_costs(read):
    lines, frame = young(lines_of(table()), table(), 24)
    with pytest.warns(UserWarning, match="23 of the 36 rows.*'b', and 23 values.*gaps='keep'"):
        assert len(read(lines, gaps="drop")) == 13
    with pytest.warns(UserWarning, match="23 of the 36 rows"):
        assert len(read([line.partition(",")[2] for line in lines], gaps="drop")) == 13


@pytest.mark.parametrize(
    "name",
    ["Cocoa (Footnote: new contract)", "Footnote: cocoa", "Obs confirmed", "Flag ships", "Time"],
)
@pytest.mark.parametrize("fraction", ["", ".25"])
def test_a_series_is_not_dropped_for_its_heading(read, name, fraction):
    values = np.random.default_rng(0).integers(400, 900, 36)
    lines = [f"{date:%Y-%m},1.5,{value}{fraction}," for date, value in zip(MONTHS, values)]
    found = read([f"month,tin,{name},footnotes", *lines])
    assert list(found.columns) == ["tin", name] and (found[name] // 1 == values).all()


def test_series_that_are_left_out_are_counted(read):
    rows = [f"DE,{date:%Y-%m},{i}.5,{i}.25" for i, date in enumerate(MONTHS)]
    with pytest.warns(UserWarning, match=r"\['UPPER'\] were left out \(1 of 3\)"):
        assert read(["geo,TIME_PERIOD,OBS_VALUE,UPPER", *rows]).name == "OBS_VALUE"
    rows = [f"{date:%Y-%m},DE,{i}.5," for i, date in enumerate(MONTHS)]
    with pytest.warns(UserWarning, match=r"no values were left out \(1: \['b'\]\)"):
        assert read(["date,geo,a,b", *rows], where={"geo": "DE"}).name == "a"


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("heading", ["open_time", "Timestamp (UTC)", "t", "Zeit", None])
def test_unix_times(read, unit, heading):
    for frequency in ("D", "15min"):
        frame = table(pd.date_range("2023-05-01", periods=20, freq=frequency))
        lines = lines_of(frame.set_axis(frame.index.as_unit(unit).asi8))[1:]
        for rows in (lines, lines[::-1]):
            found = read([f"{heading},a,b", *rows] if heading else rows)
            assert found.index.tolist() == frame.index.tolist()
            np.testing.assert_array_equal(found, frame)


def test_unix_times_beside_other_columns(read):
    days = pd.date_range("1969-12-01", "1975-01-01", freq="MS")
    times = days.as_unit("ms").asi8
    lines = ["x,open_time,close_time", *(f"1.5,{t},{t + 59_999}" for t in times)]
    for options in ({}, {"date_column": "open_time"}, {"date_column": 1, "date_format": "unix_ms"}):
        found = read(lines, **options)
        assert found.name == "x" and found.index.tolist() == days.tolist()
    found = read(["unix,date,x", *(f"{t},{day.date()},1.5" for t, day in zip(times, days))])
    assert found.name == "x" and found.index.tolist() == days.tolist()
    hours = pd.date_range("2023-05-01", periods=30, freq="h")
    assert read(["time,x", *hours.strftime("%Y%m%d%H%M,1.5")]).index.tolist() == hours.tolist()


def test_large_numbers_are_not_unix_times(read):
    people = 1_200_000_000 + 1000 * np.random.default_rng(0).integers(9000, 12000, 30).cumsum()
    lines = [f"{count},1.5" for count in people]
    assert read(["population,x", *lines])["population"].tolist() == people.tolist()
    with pytest.warns(UserWarning, match="If it holds Unix times.*date_format='unix'"):
        assert read(lines).shape == (30, 2)


@pytest.mark.parametrize("extra", [["2015-03-21"], ["2015-03-01"], ["2015-03-21", "2015-04-12"]])
@pytest.mark.parametrize("gaps", ["error", "fill", "drop"])
def test_a_few_weekend_rows_are_trading_days(read, extra, gaps):
    dates = DAYS.union(pd.DatetimeIndex(extra))
    assert read(lines_of(table(dates)), gaps=gaps).index.tolist() == dates.tolist()


@pytest.mark.parametrize("week", ["Sun Mon Tue Wed Thu", "Mon Tue Wed Thu Fri Sat"])
def test_other_markets_weeks(read, week):
    dates = pd.bdate_range("2015-03-02", periods=60, freq="C", weekmask=week)
    assert read(lines_of(table(dates))).index.tolist() == dates.tolist()
    assert "1 of the 60" in read(lines_of(table(dates.delete(9)))).attrs["notes"][0]
    assert read(lines_of(table(dates.delete(9))), gaps="fill").index.tolist() == dates.tolist()


def test_a_weekend_absent_from_a_seven_day_series_is_a_gap(read):
    with pytest.raises(ValueError, match="2015-03-07 should follow"):
        read(lines_of(table(pd.date_range("2015-03-02", periods=28).delete([5, 6]))))


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_hidden_sheets_are_read_only_by_request(tmp_path, state):
    pytest.importorskip("openpyxl")
    path = tmp_path / "a.xlsx"
    with pd.ExcelWriter(path) as writer:
        (-table()).to_excel(writer, sheet_name="Old")
        table().to_excel(writer, sheet_name="Data")
        writer.book["Old"].sheet_state, writer.book.active = state, 1
    with pytest.warns(UserWarning, match=r"hidden.*\(1: \['Old'\]\).*sheet='Data'"):
        np.testing.assert_array_equal(read_series(path), table())
    np.testing.assert_array_equal(read_series(path, sheet="Data"), table())
    np.testing.assert_array_equal(read_series(path, sheet="old"), -table())
    with pytest.warns(UserWarning, match="sheet 0 is 'Old'"):
        read_series(path, sheet=0)


FRAMES = {
    "dates as the index": table(),
    "an index with no name": table().rename_axis(None),
    "dates as a column": table().reset_index().iloc[::-1],
    "periods": table().to_period(),
    "zoned dates": table().tz_localize("Asia/Tokyo"),
    "single precision": table().astype("float32"),
    "nullable": table().astype("Float64"),
    "numbers as names": table().set_axis(["2", "10"], axis=1),
    "two levels of names": pd.concat({"SPY": table()}, axis=1),
    "unix times": table().set_axis(MONTHS.as_unit("ms").asi8).reset_index(names="ts"),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_parquet(read, frame):
    pytest.importorskip("pyarrow")
    found = read(frame.to_parquet())
    assert found.index.tolist() == MONTHS.tolist()
    np.testing.assert_array_equal(found, table())


def test_parquet_without_dates_or_cut_short(read):
    pytest.importorskip("pyarrow")
    content = table().set_axis(["2", "10"], axis=1).to_parquet(index=False)
    assert read(content).to_dict("list") == {"2": [*table()["a"]], "10": [*table()["b"]]}
    with pytest.raises(ValueError, match="Parquet file is damaged"):
        read(content[:-20])
