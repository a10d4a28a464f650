"""`Fit.apply` on later dates equals the end of one filter over all the data, or says why not."""

import numpy as np
import pandas as pd
import pytest

import regimetest as rt
from regimetest.base.messages import kind_of
from regimetest.models.fit import Fit

P = [[0.95, 0.05], [0.1, 0.9]]
MONTHS = pd.date_range("2000", periods=90, freq="MS")
VALUES = np.random.default_rng(0).normal(size=(90, 3)) + (np.arange(90) > 50)[:, None]
AR = rt.ARParams([0, 1], [0.3, 0.1], [1, 2], P)
DRIVEN = {"transition_slopes": [[[0, 1], [-1, 0]]]}
MODELS = {
    "ar": (rt.SwitchingAR(2), AR),
    "forward": (
        rt.SwitchingAR(0, transitions="forward"),
        rt.ARParams([0, 1], (), 1, [P[0], [0, 1]]),
    ),
    "driven": (
        rt.SwitchingRegression(1),
        rt.RegressionParams([0, 1], [0.2], 1, P, [0.5], **DRIVEN),
    ),
    "garch": (rt.SwitchingGARCH(), rt.GARCHParams([0.1, 0.5], 0.1, 0.8, P)),
}


def fit_at(model, params, y, exog=None, transition_exog=None):
    model, sample = model.family.read(y, exog, transition_exog)
    return Fit(model, params, sample, True)


def kinds(fit):
    return [kind_of(note) for note in fit.notes[1:]]


@pytest.mark.parametrize("first", [60, 57, 89])
@pytest.mark.parametrize("name", MODELS)
def test_later_dates_carry_on_the_chain_the_lags_and_the_variances(name, first):
    table = pd.DataFrame(VALUES, MONTHS)

    def data(rows):
        extra = {"exog": table[1][rows], "transition_exog": table[2][rows]}
        return {"y": table[0][rows], **(extra if name == "driven" else {})}

    whole, early = (fit_at(*MODELS[name], **data(slice(n))) for n in (90, max(first, 60)))
    later = early.apply(**data(slice(first, None)))
    assert kinds(later) == ["carried on"] and later.nobs == 90 - first
    later = rt.load(later.to_json())
    for what in ("filtered", "smoothed", "residuals", "transition_probabilities"):
        np.testing.assert_allclose(getattr(later, what), getattr(whole, what)[first - 90 :])
        assert list(getattr(later, what).index) == list(MONTHS[first:])
    before = fit_at(*MODELS[name], **data(slice(first)))
    assert later.loglik == pytest.approx(whole.loglik - before.loglik)
    assert len(later.simulate(rng=0).y) == len(later.most_likely_path) == 90 - first
    assert "carry on" in later.summary()
    if name == "forward":
        pd.testing.assert_frame_equal(later.breaks, whole.breaks, check_dtype=False)
    if name != "driven":
        ours, theirs = (fit.forecast(2, n_sim=200).to_frame() for fit in (later, whole))
        np.testing.assert_allclose(ours, theirs)


def test_diagnostics_of_later_dates_leave_out_the_earlier_ones():
    y = pd.Series(VALUES[:, 0], MONTHS)
    early = fit_at(*MODELS["ar"], y[:60])
    later, whole = (early.apply(part).diagnostics(n_sim=2, n_jobs=1) for part in (y[60:], y))
    np.testing.assert_allclose(later.residuals, whole.residuals[-30:])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (MONTHS.to_period(), MONTHS),
        (MONTHS, MONTHS.to_period()),
        (MONTHS.to_period(), MONTHS + pd.offsets.MonthEnd(0)),
        (MONTHS.as_unit("s"), MONTHS.tz_localize("Asia/Tokyo")),
        (pd.period_range("1990Q1", periods=90, freq="Q").astype(str),) * 2,
        (pd.bdate_range("2020-01-06", periods=91).delete(60),) * 2,  # a weekend and a holiday
        (pd.RangeIndex(90),) * 2,
        (pd.Index(1900 + np.arange(90) / 4),) * 2,
        (pd.Index(MONTHS.year * 100 + MONTHS.month),) * 2,
        (pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month], names=["year", "month"]),) * 2,
    ],
)
def test_dates_follow_however_they_are_held(old, new):
    early = fit_at(*MODELS["ar"], pd.Series(VALUES[:60, 0], old[:60]))
    later = early.apply(pd.Series(VALUES[60:75, 0], new[60:75]))
    last = later.apply(pd.Series(VALUES[75:, 0], new[75:]))
    np.testing.assert_allclose(last.filtered, early.apply(VALUES[:, 0]).filtered[-15:])
    assert list(later.filtered.index) == list(new[60:75])


def test_other_data_start_afresh_and_say_why():
    y = pd.Series(VALUES[:, 0], MONTHS, name="US")
    early = fit_at(*MODELS["ar"], y[:60])
    for new, reason in [
        (y[60:].to_numpy(), "no dates"),
        (y[61:], "absent after 2004-12-01"),
        (y[60:].rename("UK"), "named"),
        (y[50:] + 1, "overlap"),
        (y[60::3], "frequency"),
        (y, "no later than"),
    ]:
        later = early.apply(new)
        assert kinds(later) == ["starts afresh"] and reason in later.notes[1]
        assert later.loglik == early.model.loglik(new, AR)


def test_a_model_that_skips_gaps_runs_its_chain_through_them():
    y, model = pd.Series(VALUES[:, 0], MONTHS), rt.SwitchingAR(2, missing="skip")
    later = fit_at(model, AR, y[:60]).apply(y[63:])
    np.testing.assert_allclose(
        later.filtered, fit_at(model, AR, y.drop(MONTHS[60:63])).filtered[-27:]
    )


def test_a_latest_date_that_is_not_used_is_named():
    y = pd.DataFrame(VALUES[:, :2], MONTHS, ["output", "sales"], copy=True)
    params = rt.ARParams([[0, 0], [1, 1]], [np.eye(2) / 4], np.eye(2), P)
    early = fit_at(rt.SwitchingAR(1, missing="skip"), params, y[:60])
    y.iloc[-2, 1] = np.nan
    for new in (y[:-1], y[60:-1]):
        with pytest.warns(UserWarning, match="lack of 'sales': 2007-05-01"):
            assert kinds(early.apply(new))[-1] == "left out"
    with pytest.warns(UserWarning, match="lag of 2007-06-01 is missing.* from 2007-04-01"):
        early.apply(y)
    with pytest.raises(ValueError, match="2007-05-01.*'sales'"):
        early.apply(y[-2:-1])
    rule = fit_at(
        rt.SwitchingAR(0), rt.ARParams([0, 1], (), 1, P, [1]), y.output[:60], y.sales[:60]
    )
    with pytest.warns(UserWarning, match="lack of a regressor: 2007-05-01"):
        rule.apply(y.output[:-1], y.sales[:-1])


@pytest.mark.filterwarnings("ignore::regimetest.DegenerateWarning")
def test_a_break_lies_in_its_own_interval():
    model = rt.SwitchingAR(lags=0, switching="mean", transitions="forward")
    breaks = model.fit(np.repeat([3.0, 8.0], [25, 15]), regimes=3, rng=0).breaks
    assert breaks["date"].between(breaks["lower"], breaks["upper"]).all()
