"""Data in memory: dates however they are held, gaps, panels, other frames and lagged regressors."""

import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar

import regimetest as rt
from regimetest.base.calendar import GapWarning
from regimetest.base.inputs import LevelsWarning, Sample, check_sample, read_sample
from regimetest.storage.codec import decode, encode

pytestmark = pytest.mark.filterwarnings("error")
Y, X = np.random.default_rng(0).normal(size=(2, 120))
QUARTERS = pd.date_range("1980", periods=120, freq="QS")
YEARS = pd.date_range("1900", periods=120, freq="YS")
DATED = {
    "timestamps": QUARTERS,
    "month ends": pd.date_range("1980", periods=120, freq="ME"),
    "last trading days": pd.date_range("1980", periods=120, freq="BME"),
    "periods": QUARTERS.to_period(),
    "fiscal periods": pd.period_range("1980Q1", periods=120, freq="Q-MAR"),
    "weeks": pd.date_range("1980", periods=120, freq="W-FRI"),
    "weekly periods": pd.period_range("1980", periods=120, freq="W"),
    "days": pd.date_range("1980", periods=120),
    "zoned days": pd.date_range("1980-03", periods=120, tz="America/New_York"),
    "hours": pd.date_range("1980", periods=120, freq="h"),
    "iso text": QUARTERS.strftime("%Y-%m-%d"),
    "us text": QUARTERS.strftime("%m/%d/%Y"),
    "padded text": QUARTERS.strftime(" %Y-%m-%d"),
    "quarter text": QUARTERS.to_period().astype(str),
    "month names": QUARTERS.strftime("%b %Y"),
    "date objects": pd.Index(QUARTERS.date),
    "categories": pd.CategoricalIndex(QUARTERS),
    "years": YEARS.year,
    "range of years": pd.RangeIndex(1900, 2020),
    "fractions": pd.Index(1980 + np.arange(120) / 4),
    "yyyymm": QUARTERS.year * 100 + QUARTERS.month,
    "year and quarter": pd.MultiIndex.from_arrays([QUARTERS.year, QUARTERS.quarter]),
    "one firm": pd.MultiIndex.from_product([["a"], QUARTERS]),
}


@pytest.mark.parametrize("index", DATED.values(), ids=DATED)
def test_dates_are_checked_however_they_are_held(index):
    y = pd.Series(Y, index)
    assert read_sample(y).index.equals(index)
    with pytest.raises(ValueError, match="increasing order"):
        read_sample(y.iloc[::-1])
    with pytest.raises(ValueError, match="duplicate date.*panel"):
        read_sample(pd.concat([y, y]))
    holed = y.iloc[np.r_[:50, 53:120]]
    with pytest.warns(GapWarning, match='3 absent.*missing="skip"'):
        read_sample(holed)
    sample = read_sample(holed, X[:117], missing="skip")
    np.testing.assert_array_equal(sample.y[:, 0], np.r_[Y[:50], [np.nan] * 3, Y[53:]])
    np.testing.assert_array_equal(sample.exog[53:, 0], X[50:117])
    assert sample.index.is_monotonic_increasing


@pytest.mark.parametrize("name", ["timestamps", "month ends", "periods", "zoned days", "years"])
def test_the_inserted_dates_are_the_absent_ones(name):
    holed = pd.Series(Y, DATED[name]).iloc[np.r_[:30, 70:90, 91:120]]
    assert read_sample(holed, missing="skip").index.tolist() == DATED[name].tolist()


@pytest.mark.parametrize("stray", ["Total", None])
def test_a_stray_label_does_not_hide_the_dates(stray):
    y = pd.Series(Y, [*DATED["iso text"][:-1], stray])
    with pytest.warns(UserWarning, match="among its dates"):
        read_sample(y)
    with pytest.raises(ValueError, match="increasing order"):
        read_sample(y.iloc[::-1])


def test_periods_match_the_days_within_them():
    y, x = pd.Series(Y, DATED["periods"]), pd.Series(X, QUARTERS)
    np.testing.assert_array_equal(read_sample(y, x).exog[:, 0], X)
    with pytest.raises(ValueError, match="misaligned"):
        read_sample(y, x.shift(1, freq="QS"))
    with pytest.warns(GapWarning, match="exog's dates have a gap"):
        read_sample(Y[1:], x.drop(QUARTERS[9]))


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_the_same_dates_match_in_any_unit(zone):
    dates = QUARTERS.tz_localize(zone)
    y, x = pd.Series(Y, dates.as_unit("us")), pd.Series(X, dates.as_unit("ns"))
    np.testing.assert_array_equal(read_sample(y, x).exog[:, 0], X)
    means = rt.chains.state_values(y, x > 0)
    np.testing.assert_allclose(means, [Y[X <= 0].mean(), Y[X > 0].mean()])
    for other in (x.shift(1, freq="D"), x.tz_localize(None if zone else "UTC")):
        with pytest.raises(ValueError, match="misaligned"):
            read_sample(y, other)


def test_a_dask_frame_keeps_its_dates():
    dd = pytest.importorskip("dask.dataframe")
    frame = pd.DataFrame({"gdp": Y, "rate": X}, QUARTERS)
    lazy, undated = dd.from_pandas(frame, 3), dd.from_pandas(frame.reset_index(names="date"), 3)
    for y in (lazy["gdp"], lazy[["gdp"]], undated[["date", "gdp"]], lazy[["gdp"]].reset_index()):
        sample = read_sample(y, lazy[["rate"]])
        assert sample.index.tolist() == QUARTERS.tolist() and sample.names == ("gdp",)
        np.testing.assert_array_equal(np.c_[sample.y, sample.exog], np.c_[Y, X])
        with pytest.raises(ValueError, match="misaligned"):
            read_sample(y, frame["rate"].shift(1, freq="QS"))
    assert read_sample(lazy["gdp"].reset_index(drop=True)).index.tolist() == list(range(120))


def test_log_growth_is_not_advised_near_zero():
    macro = pytest.importorskip("statsmodels.datasets.macrodata").load_pandas().data
    smooth = macro["tbilrate"].rolling(4).mean().dropna()
    for rate in (smooth, smooth[::-1].to_numpy(), smooth - 2):
        with pytest.warns(LevelsWarning, match=r"its changes, y.diff\(\); it comes too near zero"):
            check_sample(rate)
    for level in ("realgdp", "cpi", "m1", "realinv"):
        with pytest.warns(LevelsWarning, match=r"100 \* np.log"):
            check_sample(macro[level])


def sessions(days, times):
    return pd.DatetimeIndex([day + pd.Timedelta(time) for day in days for time in times])


TRADING = pd.bdate_range("2001", "2003").difference(USFederalHolidayCalendar().holidays())
TRADING = TRADING.difference(pd.date_range("2001-09-11", "2001-09-14"))
HOURS = ["9h", "10h", "11h", "13h", "14h", "15h"]
OPEN = {
    "holidays": TRADING,
    "holiday periods": TRADING.to_period("D"),
    "sunday to thursday": TRADING - pd.Timedelta(days=1),
    "last trading day of the week": TRADING[TRADING.to_period("W").duplicated("last") == 0],
    "sessions with lunch": sessions(TRADING[:60], HOURS),
    "sessions in utc": sessions(TRADING[:120], HOURS).tz_localize("US/Eastern").tz_convert("UTC"),
    "events": TRADING[np.sort(np.random.default_rng(0).choice(480, 60, replace=False))],
    "five years apart": pd.Index(range(1700, 2000, 5)),
    "reversed row numbers": pd.RangeIndex(99, -1, -1),
}


@pytest.mark.parametrize("index", OPEN.values(), ids=OPEN)
def test_closed_markets_are_not_gaps(index):
    y = pd.Series(np.resize(Y, len(index)), index)
    assert len(read_sample(y).y) == len(read_sample(y, missing="skip").y) == len(y)


def test_a_missing_month_or_hour_of_trading_is_a_gap():
    days = TRADING[TRADING.to_period("M") != "2002-06"]
    assert np.isnan(read_sample(pd.Series(1.0, days), missing="skip").y).sum() == 20
    with pytest.warns(GapWarning, match="1 absent"):
        read_sample(pd.Series(1.0, OPEN["sessions with lunch"].delete(61)))


def test_panels_are_refused_or_warned_of():
    panel = pd.Series(Y, pd.MultiIndex.from_product([range(24), range(2014, 2019)]))
    with pytest.raises(ValueError, match="panel"):
        read_sample(panel)
    undated = pd.Series(Y, pd.MultiIndex.from_product([["a", "b"], range(60)]))
    for y in (panel.swaplevel().sort_index(), undated, undated.droplevel(0)):
        with pytest.warns(UserWarning, match="panel"):
            read_sample(y)
    assert len(read_sample(panel, ordered=False).y) == 120


def test_empty_first_rows_of_a_regressor_are_trimmed():
    y, x = pd.Series(Y, QUARTERS), pd.Series(X, QUARTERS)
    sample = read_sample(y, pd.DataFrame({"a": x.shift(1), "b": x.shift(2)}), transition_exog=X)
    assert sample.index.equals(QUARTERS[2:])
    np.testing.assert_array_equal(sample.exog, np.c_[X[1:-1], X[:-2]])
    np.testing.assert_array_equal(np.c_[sample.y, sample.transition_exog], np.c_[Y, X][2:])
    assert read_sample(Y, transition_exog=x.shift(3).to_numpy()).index[0] == 3
    with pytest.raises(ValueError, match="exog has a missing value.* at 7 "):
        read_sample(Y, np.r_[np.nan, X[:6], np.nan, X[8:]])


def test_gaps_count_against_the_length_and_not_against_the_checks():
    y = np.where(np.arange(120) % 10 == 5, np.nan, Y)
    with pytest.raises(ValueError, match='missing="skip"'):
        read_sample(y)
    assert check_sample(y, lags=2, missing="skip").complete(2).sum() == 118 - 3 * 12
    with pytest.raises(ValueError, match="too short for its gaps"):
        check_sample(y, lags=9, missing="skip")
    with pytest.raises(ValueError, match="collinear"):
        check_sample(y, 2 * Y, missing="skip")
    with pytest.warns(LevelsWarning):
        check_sample(y + np.arange(120), missing="skip")


def test_the_chain_needs_its_regressors_at_gaps_too():
    y, z = pd.Series(Y, QUARTERS).drop(QUARTERS[9]), pd.Series(X, QUARTERS, name="spread")
    sample = read_sample(y, transition_exog=z, missing="skip")
    assert sample.transition_names == ("spread",)
    np.testing.assert_array_equal(sample.transition_exog[:, 0], X)
    with pytest.raises(ValueError, match="transition_exog has a missing value.*1982-04-01"):
        read_sample(y, transition_exog=z[y.index], missing="skip")
    with pytest.raises(ValueError, match="transition regressor 'z' is constant"):
        check_sample(Y, transition_exog=np.ones(120))


def test_a_sample_saved_without_transition_regressors_loads():
    node = encode(read_sample(Y))
    del node["fields"]["transition_exog"], node["fields"]["transition_names"]
    sample = decode(node)
    assert isinstance(sample, Sample) and sample.transition_exog.shape == (120, 0)


@pytest.mark.parametrize("dates", [QUARTERS.date, QUARTERS.strftime("%Y-%m-%d"), YEARS.year])
def test_polars_keeps_its_names_and_dates(dates):
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame({"date": dates.tolist(), "gdp": Y, "rate": X})
    sample = read_sample(frame.drop("rate"), frame.lazy().select("date", pl.col("rate").shift()))
    assert (sample.names, sample.exog_names) == (("gdp",), ("rate",))
    assert str(sample.index[0]).startswith(str(dates[1]))
    np.testing.assert_array_equal(np.c_[sample.y, sample.exog], np.c_[Y[1:], X[:-1]])
    with pytest.raises(ValueError, match="increasing order"):
        read_sample(frame.reverse())
    with pytest.raises(ValueError, match="misaligned"):
        read_sample(frame.drop("rate"), frame.drop("gdp").reverse())
    # Without dates a frame has no labels, so its rows count by position.
    assert read_sample(pd.Series(Y, QUARTERS), frame["rate"]).exog_names == ("rate",)


def test_polars_years_and_quarters_are_one_date():
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame({"year": QUARTERS.year, "quarter": QUARTERS.quarter, "gdp": Y, "x": X})
    sample = read_sample(frame.drop("x"), frame.drop("gdp"))
    assert (sample.names, sample.exog_names, sample.index[1]) == (("gdp",), ("x",), (1980, 2))
    with pytest.raises(ValueError, match="increasing order"):
        read_sample(frame.reverse())
    with pytest.raises(ValueError, match="increasing order"):
        read_sample(frame[:4].reverse())  # within one year


MODEL = rt.SwitchingAR(lags=1)
CALLS = {
    "lmc": lambda y: rt.lmc_test(y, MODEL),
    "mmc": lambda y: rt.mmc_test(y, MODEL),
    "selection": rt.select_regimes,
    "recommended": rt.recommended_model,
    "synchronization": lambda y: rt.synchronization_test(y.to_frame("a").assign(b=X[: len(y)])),
    "transitions": lambda y: rt.transition_test(y, MODEL, transition_exog=X[: len(y)]),
    "moment": rt.moment_test,
    "chp": rt.chp_test,
    "hansen": rt.hansen_test,
    "ar": MODEL.fit,
    "regression": rt.SwitchingRegression().fit,
    "garch": rt.SwitchingGARCH().fit,
    "discretize": rt.discretize,
    "chain": lambda y: rt.chains.fit_chain(y > 0),
    "chain breaks": lambda y: rt.chain_breaks(y > 0),
    "autoregression breaks": rt.chains.autoregression_breaks,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_every_function_checks_the_dates(call):
    y = pd.Series(Y, DATED["iso text"])
    with pytest.raises(ValueError, match="increasing order"):
        call(y.iloc[::-1])
    with pytest.raises(ValueError, match="panel"):
        call(pd.concat([y[:60], y[:60]]))
    with pytest.raises(GapWarning):  # warnings are errors here, so nothing is computed
        call(y.drop(y.index[40:60]))
