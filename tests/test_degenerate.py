"""A fit says when a regime is an artefact, names the right cure, and offers its other peaks."""

import numpy as np
import pytest

import regimetest as rt
from regimetest.models.fit import Fit

GNP = rt.datasets.load("hamilton_gnp")
SPELLS = np.repeat([0, 1] * 3, 50)
NOISE = np.random.default_rng(0).normal(size=300)


def reasons(fit):
    return {finding.reason for finding in fit.degenerate}


def agreement_with_the_nber(fit):
    recessions = rt.datasets.load("hamilton_recessions").reindex(fit.smoothed.index)
    return ((fit.smoothed[0] > 0.5) == recessions.astype(bool)).mean()


def test_hamiltons_spike_is_named_and_the_business_cycle_is_among_the_peaks():
    with pytest.warns(rt.DegenerateWarning, match="1952Q3.*spike.*penalty=1.*higher") as caught:
        fit = rt.SwitchingAR(4).fit(GNP, rng=0)
    heights = [peak.loglik for peak in (fit, *fit.peaks)]
    assert (np.diff(heights) < -0.01).all()
    cycle = next(i for i, peak in enumerate(fit.peaks) if peak.expected_durations.min() > 2)
    assert f"fit.peaks[{cycle}]" in str(caught[0].message)
    assert agreement_with_the_nber(fit.peaks[cycle]) > 0.85
    again = fit.model.fit(GNP, start=fit.peaks[cycle].params)
    assert again.loglik == pytest.approx(heights[cycle + 1], abs=1e-6)


@pytest.mark.filterwarnings("error::regimetest.DegenerateWarning")
def test_with_the_penalty_hamiltons_data_give_the_business_cycle():
    fit = rt.SwitchingAR(4, penalty=1).fit(GNP, n_starts=40, rng=0)
    assert fit.expected_durations.min() > 2 and agreement_with_the_nber(fit) > 0.85
    assert fit.objective < fit.loglik and not fit.notes


def test_a_regime_of_single_dates_is_noted():
    fit = rt.SwitchingAR(1).fit(GNP, rng=0)
    assert not fit.degenerate and "one date at a time" in fit.notes[0]


def test_a_floor_that_overrides_many_dates_says_so_and_the_penalty_frees_them():
    y = 100.0 * SPELLS + NOISE
    with pytest.warns(rt.DegenerateWarning, match="lower variance_floor"):
        assert reasons(rt.SwitchingAR(0).fit(y, n_starts=24, rng=0)) == {"floor"}
    fit = rt.SwitchingAR(0, penalty=1).fit(y, n_starts=24, rng=0)
    np.testing.assert_allclose(fit.params.variance, [y[SPELLS == m].var() for m in (0, 1)], 0.1)
    assert not fit.degenerate


def test_a_bad_tick_is_dated_and_blanking_it_frees_the_variances():
    y = np.where(SPELLS, 1.5, 0.5) * NOISE
    y[75] = 500
    with pytest.warns(rt.DegenerateWarning, match=r"\(75\).*1 date.*missing='skip'"):
        fit = rt.SwitchingAR(0).fit(y, n_starts=24, rng=0)
    assert [list(f.dates) for f in fit.degenerate if f.reason == "few dates"] == [[75]]
    y[75] = np.nan
    fit = rt.SwitchingAR(0, missing="skip").fit(y, n_starts=24, rng=0)
    np.testing.assert_allclose(np.sort(fit.params.variance), [0.25, 2.25], rtol=0.25)


@pytest.mark.parametrize("share", [0.05, 0.3])
def test_a_regime_of_zero_returns_is_called_tied(share):
    rng = np.random.default_rng(1)
    y = rng.normal(size=1000) * (rng.random(1000) >= share)
    with pytest.warns(rt.DegenerateWarning, match="tied values.*equal 0"):
        assert "ties" in reasons(rt.SwitchingAR(0).fit(y, n_starts=24, rng=0))


@pytest.mark.parametrize("calm, found", [(0.0, {"collinear"}), (0.99, set())])
def test_series_are_collinear_in_a_regime_only_if_they_are_not_so_throughout(calm, found):
    model, covariances = rt.SwitchingAR(0, penalty=1), [[[1, r], [r, 1]] for r in (calm, 0.995)]
    params = rt.ARParams([[0, 0], [5, 5]], (), covariances, [[0.9, 0.1], [0.1, 0.9]])
    sample = model.family.read(model.simulate(params, 200, rng=0).y)[1]
    assert reasons(Fit(model, params, sample, True)) == found
