"""The plot of a fit's regimes."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num

import regimetest as rt
from regimetest.base.inputs import read_sample
from regimetest.models.fit import Fit
from regimetest.report.regimes import plot_regimes, plot_series

PARAMS = rt.ARParams([0, 2], [0.3], [1, 2], [[0.9, 0.1], [0.2, 0.8]])
QUARTERS = pd.period_range("2000Q1", periods=40, freq="Q")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def fit_on(index):
    y = pd.Series(np.random.default_rng(0).normal(1, 2, len(index)), index, name="GDP")
    return Fit(rt.SwitchingAR(lags=1), PARAMS, read_sample(y), True)


def shaded(ax):
    return [(patch.get_x(), patch.get_x() + patch.get_width()) for patch in ax.patches]


@pytest.mark.parametrize(
    "index",
    [
        QUARTERS,
        QUARTERS.to_timestamp().tz_localize("Asia/Tokyo"),
        pd.Index(QUARTERS.to_timestamp().date),
        pd.RangeIndex(40),
        pd.Index(2000 + np.arange(40) / 4, name="year"),
        QUARTERS.astype(str),
        pd.timedelta_range("1D", periods=40),
        pd.MultiIndex.from_arrays([QUARTERS.year, QUARTERS.quarter]),
    ],
    ids=lambda index: index.inferred_type,
)
def test_any_index(index):
    fit, flags = fit_on(index), np.arange(40) // 5 == 3
    for kind, recessions in (("smoothed", flags), ("filtered", pd.Series(flags, index))):
        top, *panels = fit.plot(recessions, kind=kind).axes
        x, y = top.lines[0].get_xydata().T
        np.testing.assert_array_equal(y, fit.sample.y[:, 0])
        assert top.get_ylabel() == "GDP" and panels[-1].get_xlabel()
        (ax,), rarer = panels, getattr(fit, kind).mean().idxmin()
        expected = np.column_stack([x[1:], getattr(fit, kind)[rarer]])
        np.testing.assert_array_equal(ax.lines[0].get_xydata(), expected)
        assert shaded(ax) == [(x[15], x[20])] and f"Regime {rarer}" in ax.get_title("left")


def test_gaps_show_as_gaps_and_axes_take_units():
    y = pd.Series(np.arange(40.0), QUARTERS, name="GDP in $").drop(QUARTERS[[10, 11, 13]])
    ax = plot_series(y, units={"GDP in $": "% a year"}).axes[0]
    x, values = ax.lines[0].get_xydata().T
    assert np.flatnonzero(np.isnan(values)).tolist() == [10, 11, 13]
    assert ax.lines[1].get_ydata().tolist() == [12]
    assert shaded(ax) == [(x[9], x[12]), (x[12], x[14])]
    assert ax.get_ylabel() == "GDP in \\$\n(% a year)"


def test_three_regimes_have_three_panels():
    chances = pd.DataFrame(np.random.default_rng(0).dirichlet([1, 1, 1], 40), QUARTERS)
    panels = plot_regimes(chances[[0]], chances).axes[1:]
    np.testing.assert_array_equal([ax.lines[0].get_ydata() for ax in panels], chances.T)


def test_monthly_recessions_shade_quarterly_data_without_widening_the_axis():
    fit = fit_on(QUARTERS)
    recessions = pd.Series(0.0, pd.date_range("1900-01", "2020-12", freq="MS"))
    recessions["1930-01":"1931-01"] = recessions["2001-04":"2001-11"] = 1
    recessions["2009-01":] = 1
    recessions.iloc[0] = np.nan
    figure = fit.plot(recessions[::-1])
    first, last = shaded(figure.axes[0])
    assert first == tuple(date2num(pd.to_datetime(["2001-04-01", "2001-12-01"])))
    assert last[0] == date2num(pd.Timestamp("2009-01-01"))
    assert figure.axes[0].get_xlim() == fit.plot().axes[0].get_xlim()
    figure.savefig(io.BytesIO(), format="png", dpi=30)


def test_bad_input_is_named_and_leaves_no_figure():
    fit, dated = fit_on(QUARTERS), pd.Series(1, QUARTERS)
    for call, message in [
        (lambda: fit.plot(kind="smooth"), "kind must be"),
        (lambda: fit.plot(dated / 2), "0 and 1"),
        (lambda: fit.plot([0, 1]), "2 values and no dates"),
        (lambda: fit_on(pd.RangeIndex(40)).plot(dated), "series is not"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    assert not plt.get_fignums()
    with pytest.warns(UserWarning, match="nothing is shaded"):
        fit.plot(dated.set_axis(QUARTERS + 100))
