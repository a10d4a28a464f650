"""The test of constant against driven transitions, and the plot of a driven chain."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import regimetest as rt

MODEL = rt.SwitchingAR(1)
RNG = np.random.default_rng(0)
Z = pd.Series(RNG.normal(size=150), name="spread")
Y = 6 * (Z + RNG.normal(size=150) > 0) + RNG.normal(size=150)


@pytest.fixture(scope="module")
def result():
    return rt.transition_test(Y, MODEL, transition_exog=Z, n_sim=19, rng=0, n_jobs=1)


def test_with_regimes_in_plain_sight_the_ratio_is_that_of_two_logits(result):
    import statsmodels.api as sm

    high, z = (Y > 3).to_numpy(), Z.to_numpy()
    logits = [
        sm.Logit(high[1:][rows], sm.add_constant(z[1:][rows])).fit(disp=0)
        for rows in (high[:-1], ~high[:-1])
    ]
    # The first date's regime, which the logits leave out, is worth a unit or two.
    assert result.statistic == pytest.approx(sum(logit.llr for logit in logits), abs=2.5)
    ratio = 2 * (result.alternative_fit.loglik - result.null_fit.loglik)
    assert result.statistic == pytest.approx(ratio, abs=1e-6)
    assert result.pvalue == 0.05 and 1 < result.null_distribution.mean() < 4  # chi-squared(2)


def test_it_ignores_threads_and_units_and_saves(result):
    other = rt.transition_test(Y, MODEL, transition_exog=50 * Z + 7, n_sim=19, rng=0, n_jobs=2)
    np.testing.assert_allclose(other.null_distribution, result.null_distribution, atol=1e-3)
    assert "rejects constant transition probabilities in favour of" in " ".join(
        repr(result).split()
    )
    assert "driven by spread" in result.summary()
    assert repr(rt.load(result.to_json())) == repr(result)


def test_an_unrelated_driver_is_soon_dismissed():
    found = rt.transition_test(Y, MODEL, transition_exog=Z.to_numpy()[::-1], n_sim="auto", rng=0)
    assert found.pvalue > 0.1 and found.n_sim < 100


def test_a_rejection_warns_of_a_direct_effect_unless_the_driver_is_a_regressor(result):
    assert "give it in exog" in " ".join(result.notes)
    model = rt.SwitchingRegression(0)
    both = rt.transition_test(Y, model, exog=3 * Z + 1, transition_exog=Z, n_sim=19, rng=0)
    assert both.pvalue == 0.05 and not both.notes


def test_it_says_when_the_driver_changes_what_the_regimes_are(result):
    assert "different dates" not in " ".join(result.notes)
    # Without the driver, the second regime of Filardo's data is ten single months.
    data, model = rt.datasets.load("filardo"), rt.SwitchingAR(4, "mean")
    found = rt.transition_test(
        data["production"], model, transition_exog=data["leading"], n_sim=1, rng=0
    )
    assert found.alternative_fit.loglik == pytest.approx(-586.5718, abs=1e-3)
    assert "different dates" in " ".join(found.notes)


def test_the_plot_shows_staying_probabilities_and_durations(result):
    fit = result.alternative_fit
    figure = fit.plot_transitions()
    stay = fit.transition_probabilities[1, 1].to_numpy()
    np.testing.assert_array_equal(figure.axes[2].lines[0].get_ydata(), stay)
    durations = figure.axes[3].lines[0].get_ydata()
    np.testing.assert_allclose(durations, np.minimum(1 / (1 - stay), len(stay)))
    plt.close(figure)


@pytest.mark.parametrize(
    ("model", "regimes", "z", "message"),
    [
        (MODEL, 1, Z, "no transitions"),
        (MODEL, 2, None, "is None"),
        (MODEL, 2, Z * 0, "constant"),
        (rt.SwitchingGARCH(), 2, Z, "transition_exog"),
    ],
)
def test_bad_input(model, regimes, z, message):
    with pytest.raises(ValueError, match=message):
        rt.transition_test(Y, model, regimes, transition_exog=z)
