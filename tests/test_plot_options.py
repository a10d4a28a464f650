"""Plots on the user's axes, of chosen regimes, in any script, and fit for a journal."""

import io
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_pdf import PdfPages

import regimetest as rt
from regimetest.base.inputs import read_sample
from regimetest.models.fit import Fit
from regimetest.report import fonts

PARAMS = rt.ARParams([0, 2], [0.3], [9, 1], [[0.8, 0.2], [0.1, 0.9]])
QUARTERS = pd.period_range("2000Q1", periods=60, freq="Q")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def fit_named(name="GDP"):
    y = pd.Series(rt.SwitchingAR(1).simulate(PARAMS, 60, rng=0).y, QUARTERS, name=name)
    return Fit(rt.SwitchingAR(1), PARAMS, read_sample(y), True, estimated=False)


def figures_of(fit):
    checks, responses = fit.diagnostics(n_sim=1, n_jobs=1), fit.impulse_responses(2, n_boot=0)
    return fit.plot(), checks.plot(), responses.plot(), fit.forecast(2, n_sim=200).plot()


def test_a_chosen_regime_is_drawn_on_the_users_axes_and_titled_by_what_it_is():
    fit, (figure, (top, ax)) = fit_named(), plt.subplots(2)
    assert fit.plot(pd.Series(QUARTERS.year == 2008, QUARTERS), regime=1, ax=ax) is figure
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), fit.smoothed[1])
    assert ax.get_title("left") + ax.get_title() == "Regime 1 (high mean, calm), smoothed"
    assert len(ax.patches) == 1 and not top.lines and len(plt.get_fignums()) == 1
    axes = plt.subplots(3)[1]
    fit.plot(regime=[1, 0], ax=axes)
    np.testing.assert_array_equal(axes[0].lines[0].get_ydata(), fit.sample.y[:, 0])
    np.testing.assert_array_equal(axes[2].lines[0].get_ydata(), fit.smoothed[0])


def test_other_plots_take_axes():
    fit, (figure, axes) = fit_named(), plt.subplots(5)
    fit.diagnostics(n_sim=1, n_jobs=1).plot(ax=axes[:4])
    assert fit.impulse_responses(2, n_boot=0).plot(regime=0, ax=axes[4]) is figure
    assert axes[4].get_legend_handles_labels()[1] == ["Regime 0 (low mean, volatile)"]
    assert all(ax.has_data() for ax in axes) and len(plt.get_fignums()) == 1


def test_wrong_axes_and_regimes_are_refused():
    with pytest.raises(ValueError, match="from 0 to 1"):
        fit_named().plot(regime=2)
    with pytest.raises(ValueError, match="ax must hold 2"):
        fit_named().plot(ax=plt.subplots(3)[1])


def test_pdfs_have_no_type_3_fonts():
    with plt.rc_context({"pdf.fonttype": 3}):
        for figure in figures_of(fit_named()):
            figure.savefig(pdf := io.BytesIO(), format="pdf")
            assert b"/Type3" not in pdf.getvalue() and b"/FontFile2" in pdf.getvalue()
        with PdfPages(pdf := io.BytesIO()) as pages:  # its text must match the fonts it embeds
            pages.savefig(figure)
        assert b"/Type3" in pdf.getvalue()


@pytest.mark.parametrize("installed", [True, False])
def test_a_chinese_name_is_drawn_or_gets_one_plain_warning(installed, monkeypatch):
    if not installed:
        monkeypatch.setattr(fonts, "families", lambda: (fonts.MAIN,))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = fit_named("国内总产值").plot()
        figure.savefig(io.BytesIO(), format="png", dpi=30)
    label, said = figure.axes[0].get_ylabel(), [str(w.message)[:17] for w in caught]
    assert (label, said) == ("□" * 5, ["No installed font"]) or (installed and not said)
