"""Fits with t errors, a penalty, gaps and other chains, against independent values."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels
from scipy import stats

import regimetest as rt
from regimetest.models.params import from_vector, to_vector

T = 160
Z = np.random.default_rng(0).normal(size=T)
SPELLS = np.arange(T) // 16 % 2
Y = 4.0 * SPELLS + (2 - SPELLS) * np.random.default_rng(1).standard_t(6, T) / 2
CASES = {
    "t, penalised": ({"distribution": "t", "penalty": 1}, None),
    "gaps": ({"missing": "skip"}, None),
    "forward": ({"transitions": "forward"}, None),
    "driven": ({"penalty": 1}, Z),
}


def fitted(name, scale=1.0, shift=0.0):
    options, z = CASES[name]
    y = np.where(np.isin(np.arange(T), [20, 21, 90]) & (name == "gaps"), np.nan, Y)
    z = None if z is None else z / scale + shift
    model = rt.SwitchingAR(1, **options)
    return model.fit(scale * y + shift, transition_exog=z, n_starts=24, rng=0)


@pytest.mark.parametrize("name", CASES)
def test_standard_errors_invert_the_plain_objectives_curvature_at_its_peak(name):
    fit = fitted(name)
    slots = [slot for slot in fit.slots if not slot.on_bound]
    errors = fit.standard_errors[[slot.name for slot in slots]].to_numpy()
    centre, steps = to_vector(fit.params, slots), np.diag(1e-3 * errors)

    def at(step):
        return replace(fit, params=from_vector(centre + step, slots, fit.params)).objective

    assert max(abs(at(a) - at(-a)) for a in steps) / 2e-3 < 1e-3
    hessian = [[at(a + b) - at(a - b) - at(b - a) + at(-a - b) for a in steps] for b in steps]
    covariance = steps @ np.linalg.inv(-np.array(hessian) / 4) @ steps
    np.testing.assert_allclose(errors, np.sqrt(np.diag(covariance)), rtol=0.01)


@pytest.mark.parametrize("name", CASES)
def test_fits_are_free_of_the_units_of_the_series_and_the_drivers(name):
    base, moved = fitted(name), fitted(name, 1e4, -300.0)
    assert moved.objective + moved.nobs * np.log(1e4) == pytest.approx(base.objective, abs=1e-6)
    np.testing.assert_allclose(moved.smoothed, base.smoothed, atol=1e-4)


def test_one_regime_with_t_errors_is_scipys_fit():
    y = np.random.default_rng(2).standard_t(4, 400)
    df, centre, scale = stats.t.fit(y)
    params = rt.SwitchingAR(0, distribution="t").fit(y, 1).params
    ours = [params.df, params.mean[0], params.variance[0]]
    np.testing.assert_allclose(ours, [df, centre, scale**2 * df / (df - 2)], atol=2e-3)


def test_a_default_fit_is_filardos():
    data = rt.datasets.load("filardo")
    fit = rt.SwitchingAR(4, "mean").fit(data["production"], transition_exog=data["leading"], rng=0)
    assert fit.loglik == pytest.approx(-586.5718, abs=2e-4)
    folder = Path(statsmodels.__file__).parent / "tsa/regime_switching/tests/results"
    known = pd.read_csv(folder / "mar_filardo.csv").iloc[5:]  # its regime 0 is expansion
    np.testing.assert_allclose(fit.filtered[1], known["filtered_0"], atol=1e-4)
    np.testing.assert_allclose(fit.smoothed[1], known["smoothed_0"], atol=1e-4)


def test_a_driver_that_separates_the_moves_is_bounded_and_flagged():
    fit = rt.SwitchingAR(1).fit(Y, transition_exog=SPELLS + Z / 20, n_starts=24, rng=0)
    assert np.abs(fit.params.transition_slopes).max() * (SPELLS + Z / 20).std() <= 10 + 1e-9
    assert any("separates" in note for note in fit.notes)
    assert fit.standard_errors.filter(like="mean").notna().all()


@pytest.mark.parametrize("period, date", [(16, 5), (32, 5), (8, 0)])
def test_a_dummy_that_settles_the_move_leaves_the_other_errors(period, date):
    """No move on its dates; the same, with all of them in one regime; no move but on its dates."""
    dummy = np.arange(T) % period == date
    fit = rt.SwitchingAR(1, penalty=1).fit(
        Y + 4 * SPELLS, transition_exog=dummy, n_starts=24, rng=0
    )
    assert any("separates" in note for note in fit.notes)
    assert fit.standard_errors.filter(like="slopes").isna().all()
    assert fit.standard_errors.filter(like="mean").notna().all()


def test_the_nile_breaks_in_1899():
    nile = rt.datasets.load("nile")
    fit = rt.SwitchingAR(0, "mean", transitions="forward").fit(nile, rng=0)
    assert fit.breaks.loc[1, "date"].year == 1899 and " 1899 " in str(fit)
    halves = nile[:"1898"].mean(), nile["1899":].mean()
    np.testing.assert_allclose(fit.params.mean, halves, rtol=0.002)


def test_order_by_renumbers_the_same_fit():
    by_mean, by_variance = (
        rt.SwitchingAR(1, order_by=part).fit(Y, transition_exog=Z, n_starts=24, rng=0)
        for part in (None, "variance")
    )
    assert np.diff(by_variance.params.variance) > 0 > np.diff(by_variance.params.mean)
    np.testing.assert_allclose(by_variance.smoothed[0], by_mean.smoothed[1], atol=1e-9)


def test_an_adjacent_chain_keeps_its_neighbours_and_says_if_they_are_out_of_order():
    s = np.tile(np.repeat([0, 1, 2, 1], 20), 3)
    y = 10 * s + np.array([1, 3, 0.5])[s] * np.random.default_rng(3).normal(size=240)
    model = rt.SwitchingAR(1, transitions="adjacent", order_by="variance", penalty=1)
    fit = model.fit(y, 3, n_starts=24, rng=0)
    np.testing.assert_allclose(fit.params.mean, [20, 10, 0], atol=1)
    assert fit.params.transition[0, 2] == fit.params.transition[2, 0] == 0
    assert fit.n_params == 11 and "not in order of variance" in fit.notes[0]


def test_a_mask_serves_one_side_of_a_test():
    model = rt.SwitchingAR(1, transitions=[[1, 1, 0], [0, 1, 1], [1, 0, 1]], penalty=1)
    result = rt.lmc_test(Y, model, 2, 3, n_sim=1, rng=0)
    assert not result.alternative_fit.params.transition[[0, 1, 2], [2, 0, 1]].any()
    assert "chain is free" in result.null_fit.notes[0]
    with pytest.raises(ValueError, match="would not use it"):
        rt.lmc_test(Y, model, 1, 4)
    with pytest.raises(ValueError, match="as select_regimes"):
        rt.select_regimes(Y, model, 3)


def test_a_lagged_regressor_loses_only_its_first_row():
    y, x, model = pd.Series(Y), pd.Series(Z).shift(1), rt.SwitchingRegression(1)
    assert model.fit(y, 1, x).loglik == model.fit(y[1:], 1, x[1:]).loglik
