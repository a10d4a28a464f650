import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize

from regimetest import load, qlr_critical_value, qlr_test
from regimetest.kernels.mixture import mixture_score
from regimetest.regimes.qlr.limit import loadings, separations

QUICK = {"n_sim": 999, "rng": 0}


def sample(seed, nobs=120, shift=0.0, weight=0.3):
    rng = np.random.default_rng(seed)
    x = rng.normal(3, 2, (nobs, 2))
    return 5 + x @ [1, -2] + shift * (rng.random(nobs) < weight) + rng.standard_normal(nobs), x


def plain_densities(y, x, intercept, weight, coef, sd):
    return weight * stats.norm.pdf((y - x @ coef)[:, None], intercept, sd)


@pytest.mark.parametrize(
    ("width", "value"), [(1, 5.04), (2, 5.60), (3, 6.19), (4, 6.66), (5, 7.05)]
)
def test_reference_critical_values(width, value):
    ours = qlr_critical_value(-width, width, 400_000, rng=0)
    assert ours == pytest.approx(value, abs=0.06)  # 3 standard errors of the difference


def test_defaults_are_rscvs():
    assert qlr_critical_value(rng=1) == qlr_critical_value(-1, 1, 100_000, 0.95, rng=1)


@pytest.mark.parametrize(
    ("lower", "upper", "level"),
    [
        (-1e-9, 1e-9, lambda z: (2 * stats.norm.cdf(z) - 1) * stats.norm.cdf(z)),
        (0, 1e-9, lambda z: stats.norm.cdf(z) ** 2),
        (20, 20 + 1e-9, lambda z: stats.norm.cdf(z) ** 2),
    ],
)
@pytest.mark.parametrize("quantile", [0.9, 0.99])
def test_degenerate_intervals_have_closed_forms(lower, upper, level, quantile):
    value = qlr_critical_value(lower, upper, quantile=quantile, rng=0)
    error = np.sqrt(quantile * (1 - quantile) / 100_000)
    assert level(np.sqrt(value)) == pytest.approx(quantile, abs=3.5 * error)


def test_the_series_has_the_closed_form_covariance():
    eta = np.array([-8.6, -5, -2, -0.5, 0.3, 1, 4.99, 8.5])
    product = np.outer(eta, eta)
    covariance = np.expm1(product) - product - product**2 / 2
    scale, weights = np.sqrt(np.diag(covariance)), loadings(eta, 150)
    np.testing.assert_allclose(weights @ weights.T, covariance / np.outer(scale, scale), atol=1e-9)


def test_the_grid_keeps_both_ends_and_leaves_out_zero():
    np.testing.assert_allclose(separations(-0.025, 0.02), [-0.025, -0.02, -0.01, 0.01, 0.02])
    assert len(separations(-5, 5)) == 1000


def test_draws_grow_with_the_interval_and_ignore_threads_and_their_number():
    y, _ = sample(0)
    narrow, wide = (qlr_test(y, bounds=(-h, h), n_sim=2500, rng=0, n_jobs=1) for h in (1, 12))
    assert np.all(wide.null_distribution >= narrow.null_distribution - 1e-7)
    longer = qlr_test(y, bounds=(-1, 1), n_sim=4100, rng=0, n_jobs=3)
    np.testing.assert_array_equal(longer.null_distribution[:2500], narrow.null_distribution)
    assert qlr_critical_value(n_sim=2500, rng=0) == np.sort(narrow.null_distribution)[2374]


def test_memory_is_one_number_a_draw():
    qlr_critical_value(n_sim=100)
    tracemalloc.start()
    qlr_critical_value(-5, 5, 200_000, n_jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 200_000 + 5e6


def test_income_and_latitude(shared):
    data = pd.read_csv(shared / "data" / "income_latitude_1985.csv", index_col="country")
    result = qlr_test(np.log(data["rgdpch"]), data["abs_latitude"], rng=0)
    fit = result.alternative_fit
    assert result.statistic == pytest.approx(4.432, abs=5e-4)
    assert [result.null_fit.loglik, fit.loglik] == pytest.approx([-182.031, -179.815], abs=5e-4)
    assert [*fit.intercept, fit.weight[1], fit.sd] == pytest.approx(
        [6.528, 7.833, 0.220, 0.597], abs=6e-4
    )
    assert fit.exog_coef["abs_latitude"] == pytest.approx(0.0456, abs=5e-5)
    assert fit.probabilities.index.equals(data.index)
    assert "does not reject" in result.summary()


def test_score_equals_finite_differences():
    rng = np.random.default_rng(0)
    errors, design = rng.standard_normal((1, 40)), rng.standard_normal((40, 2))
    errors[0, 5] = 60
    point = np.array([0.2, -0.1, 0.3, 0.15, -2.5])
    params = np.vstack([point, point + 1e-6 * np.eye(5), point - 1e-6 * np.eye(5)])
    value, gradient = np.empty(11), np.empty((11, 5))
    mixture_score(errors, np.zeros(11, int), design, params, value, gradient)
    np.testing.assert_allclose(gradient[0], (value[1:6] - value[6:]) / 2e-6, rtol=1e-6)


@pytest.mark.parametrize("shift", [0, 2.5, -3])
def test_fits_are_what_they_report_and_no_plain_search_beats_them(shift):
    y, x = sample(1, shift=shift)
    result = qlr_test(y, x, **QUICK)
    for fit in result.null_fit, result.alternative_fit:
        joint = plain_densities(y, x, fit.intercept, fit.weight, fit.exog_coef.to_numpy(), fit.sd)
        assert fit.loglik == pytest.approx(np.log(joint.sum(axis=1)).sum(), abs=1e-9)
        np.testing.assert_allclose(fit.probabilities, joint / joint.sum(axis=1)[:, None])
        assert fit.converged
    assert result.statistic == pytest.approx(2 * (fit.loglik - result.null_fit.loglik))
    assert fit.intercept[0] <= fit.intercept[1]

    def loss(theta):
        centre, eta, weight, sd = theta[:4]
        weights = np.array([1 - weight, weight])
        joint = plain_densities(y, x, [centre, centre + eta * sd], weights, theta[4:], sd)
        return -np.log(joint.sum(axis=1) + 1e-300).sum()

    box = [(None, None), (-5, 5), (0, 1), (0.1, 5), (None, None), (None, None)]
    starts = [[5, eta, weight, 1, 1, -2] for eta in (-3, 3) for weight in (0.02, 0.4)]
    assert fit.loglik >= -min(minimize(loss, start, bounds=box).fun for start in starts) - 1e-7


def test_bounds_restrict_the_rarer_regime():
    y, x = sample(2, 300, shift=4, weight=0.15)
    free, tight, above, below = (
        qlr_test(y, x, bounds=bounds, **QUICK) for bounds in [(-5, 5), (-2, 2), (0, 5), (-5, 0)]
    )
    assert free.pvalue == 0.001
    assert free.statistic > tight.statistic > below.statistic >= 0
    assert above.statistic == pytest.approx(free.statistic)
    fit = tight.alternative_fit
    assert np.ptp(fit.intercept) / fit.sd == pytest.approx(2)
    assert "at a bound" in tight.notes[0]
    assert not free.notes


def test_units_level_and_order_do_not_matter():
    y, x = sample(3, shift=1.5)
    base = qlr_test(y, x, **QUICK).statistic
    for other_y, other_x in [
        (1e-6 * y, 1e6 * x),
        (1e6 * y, x + 1e4),
        (1e5 - y, x),
        (y + x @ [3, 4], x @ [[1, 2], [0, 1]]),
        (y[::-1], x[::-1]),
    ]:
        assert qlr_test(other_y, other_x, **QUICK).statistic == pytest.approx(base, abs=1e-6)


def test_monte_carlo_draws_follow_the_statistics_own_law():
    _, x = sample(4, 30)
    rng = np.random.default_rng(5)
    own = [
        qlr_test(rng.normal(x[:, 0], 3), x, bounds=(-3, 3), n_sim=1).statistic for _ in range(200)
    ]
    one, three = (
        qlr_test(sample(4, 30)[0], x, bounds=(-3, 3), method="monte_carlo", rng=0, n_jobs=n)
        for n in (1, 3)
    )
    np.testing.assert_array_equal(one.null_distribution, three.null_distribution)
    assert one.n_sim == 999
    assert stats.ks_2samp(own, one.null_distribution).pvalue > 0.01


def test_fat_symmetric_tails_leave_little_to_gain_in_a_narrow_interval():
    y = stats.t.ppf(np.arange(1, 100) / 100, 3)
    result = qlr_test(np.random.default_rng(0).permutation(y), bounds=(-0.1, 0.1), **QUICK)
    assert 0 <= result.statistic < 1e-3
    assert result.pvalue > 0.95


def test_a_saved_result_loads_again():
    result = qlr_test(*sample(7, shift=3), **QUICK)
    again = load(result.to_json())
    assert (repr(again), repr(again.alternative_fit)) == (
        repr(result),
        repr(result.alternative_fit),
    )


def test_a_rejection_in_a_small_sample_gets_a_warning_unless_it_is_exact():
    y, x = sample(8, 40, shift=5)
    with pytest.warns(UserWarning, match="monte_carlo"):
        assert "too small" in qlr_test(y, x, **QUICK).notes[0]
    exact = qlr_test(y, x, method="monte_carlo", n_sim=19, rng=0)
    assert not any("too small" in note for note in exact.notes)


def test_a_lag_among_the_regressors_gets_a_warning():
    y, _ = sample(6)
    with pytest.warns(UserWarning, match="lag 2 of y"):
        result = qlr_test(y[2:], 10 * y[:-2] + 1, **QUICK)
    assert "inconsistent" in result.notes[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": np.r_[1, np.nan, sample(0)[0]]}, "missing value .* at 1"),
        ({"y": np.ones(50)}, "constant"),
        ({"y": [1, 2, 4]}, "too short"),
        ({"y": sample(0)[1]}, "one series"),
        ({"exog": np.ones(120)}, "collinear"),
        ({"exog": sample(0)[0]}, "collinear"),
        ({"exog": np.arange(7)}, "lengths must match"),
        ({"bounds": 5}, "pair"),
        ({"bounds": (5, -5)}, "must be below"),
        ({"bounds": (1, 5)}, "must hold 0"),
        ({"bounds": (-np.inf, 5)}, "bounds"),
        ({"method": "exact"}, "method must be one of"),
        ({"n_sim": 0}, "n_sim"),
    ],
)
def test_bad_input_to_the_test_names_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        qlr_test(**{"y": sample(0)[0], **arguments})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lower": 1}, "lower must be below upper"),
        ({"upper": np.nan}, "upper"),
        ({"upper": 1000}, "between -50 and 50"),
        ({"quantile": 95}, r"quantile must lie in \(0, 1\)"),
        ({"n_sim": 10}, "at least 20"),
        ({"n_sim": 10**10}, "at most"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_input_to_the_critical_value_names_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        qlr_critical_value(**arguments)


@pytest.mark.parametrize("days", [np.zeros(120), np.arange(120)[::-1]])
def test_a_cross_section_may_have_any_dates(days):
    y, x = sample(0, shift=3)
    index = pd.to_datetime(days, unit="D")
    dated = qlr_test(pd.Series(y, index), pd.DataFrame(x, index), **QUICK)
    assert dated.statistic == pytest.approx(qlr_test(y, x, **QUICK).statistic)
    assert dated.alternative_fit.probabilities.index.equals(index)
    with pytest.raises(ValueError, match="misaligned"):
        qlr_test(pd.Series(y, index), pd.DataFrame(x, index + pd.Timedelta(days=1)), **QUICK)
