"""`lr_test`: any model against one that nests it, through the loop of every ratio test."""

import numpy as np
import pytest
from scipy import stats

import regimetest as rt
from regimetest.base.messages import kind_of

AR, PARTS = rt.SwitchingAR(1), ("intercept", "exog", "variance")
FEW = {"n_sim": 19, "rng": 0, "n_jobs": 1}
RNG = np.random.default_rng(0)
SPELLS, X, NOISE = np.arange(120) // 30 % 2, RNG.normal(size=120), RNG.normal(size=120)
LARGE = rt.SwitchingRegression(0, PARTS)
TIED = rt.SwitchingRegression(0, PARTS, tied=[("exog[0, x]", "exog[1, x]")])
BY_PART = rt.SwitchingAR(0, chains="by_part")


def test_lmc_and_mmc_are_cases_of_it():
    for own, options in ((rt.lmc_test, {}), (rt.mmc_test, {"budget": 3})):
        name = own.__name__[:3]
        ours = rt.lr_test(NOISE, (AR, 1), (AR, 2), test=name, **options, **FEW)
        theirs = own(NOISE, AR, **options, **FEW)
        assert repr(ours) == repr(theirs)
        np.testing.assert_array_equal(ours.null_distribution, theirs.null_distribution)


def test_a_test_of_lags_is_the_f_test_on_the_same_dates():
    result = rt.lr_test(NOISE, (AR, 1), (rt.SwitchingAR(3), 1), n_sim=499, rng=0)
    x = np.column_stack([np.ones(117), NOISE[2:-1], NOISE[1:-2], NOISE[:-3]])
    small, large = (np.linalg.lstsq(x[:, :k], NOISE[3:])[1][0] for k in (2, 4))
    assert result.statistic == pytest.approx(117 * np.log(small / large))
    assert result.nobs == result.alternative_fit.nobs == 117
    gain = result.alternative_fit.loglik - result.null_fit.loglik
    assert result.statistic == pytest.approx(2 * gain)
    assert stats.kstest(result.null_distribution, stats.chi2(2).cdf).pvalue > 0.01


@pytest.mark.parametrize("change, rejects", [(0, False), (2, True)])
def test_a_tied_slope_is_tested_as_a_slope_that_does_not_switch(change, rejects, tmp_path):
    y = 4 * SPELLS + (1 + change * SPELLS) * X + NOISE
    result = rt.lr_test(y, (TIED, 2), (LARGE, 2), X, **FEW)
    common = rt.SwitchingRegression(0).fit(y, 2, X, n_starts=24, rng=0)
    assert result.null_fit.loglik == pytest.approx(common.loglik, abs=1e-4)
    assert (result.pvalue <= 0.05) == rejects and not result.n_failed
    assert "tied" in result.hypotheses[0] and "tied" not in result.hypotheses[1]
    result.to_json(tmp_path / "saved.json")
    assert repr(rt.load(tmp_path / "saved.json")) == repr(result)


def test_it_finds_a_chain_of_the_mean_beside_that_of_the_variance():
    y = 5 * SPELLS + NOISE * np.where(np.arange(120) < 45, 2, 0.5)
    result = rt.lr_test(y, (BY_PART, (1, 2)), (BY_PART, (2, 2)), **FEW)
    assert result.pvalue == 0.05 and result.hypotheses[0].startswith("1 by 2 regimes")


def test_the_maximised_test_keeps_the_nulls_restriction():
    y = 4 * SPELLS + X + NOISE
    result = rt.lr_test(y, (TIED, 2), (LARGE, 2), X, test="mmc", budget=4, **FEW)
    assert result.pvalue >= result.details["local_pvalue"]
    assert np.ptp(result.null_params.exog_coef) == 0


@pytest.mark.parametrize(
    "null, alternative, message",
    [
        ((LARGE, 2), (TIED, 2), "free parameters"),
        ((AR, 3), (rt.SwitchingAR(2), 2), "fewer regimes"),
        ((rt.SwitchingAR(2), 1), (AR, 2), "fewer lags"),
        ((rt.SwitchingAR(1, distribution="t"), 1), (AR, 2), "null's law"),
        ((rt.SwitchingAR(1, "variance"), 2), (rt.SwitchingAR(1, "mean"), 3), "variance does not"),
        ((AR, 2), (rt.SwitchingAR(1, penalty=1), 3), "penalty"),
        ((AR, 2), (rt.SwitchingAR(1, transitions="forward"), 4), "never return"),
        ((rt.SwitchingAR(0), 2), (BY_PART, (2, 2)), "independent"),
        ((AR, 1), (rt.SwitchingAR(1, fixed={"ar[lag 1]": 0.5}), 2), "fixes ar"),
        ((TIED, 1), (LARGE, 2), r"exog\[1, x\].*no such parameter"),
        (AR, (AR, 2), "model and its number"),
    ],
)
def test_what_does_not_nest_is_refused(null, alternative, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rt.lr_test(NOISE, null, alternative, X, **FEW)


def test_garch_does_not_nest_an_autoregression():
    with pytest.raises(ValueError, match="no special case"):
        rt.lr_test(NOISE, (AR, 1), (rt.SwitchingGARCH(), 2))


def test_a_borderline_transition_test_says_so():
    options = {"n_sim": "auto", "max_sim": 3, "level": 0.5, "rng": 0}
    result = rt.transition_test(4 * SPELLS + NOISE, rt.SwitchingAR(0), transition_exog=X, **options)
    assert "borderline" in map(kind_of, result.cautions)
