import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.special import logsumexp
from scipy.stats import ks_2samp

from regimetest import LevelsWarning, datasets, hansen_test, load
from regimetest.kernels.hansen import shifted_score, work_rows
from regimetest.kernels.lanes import aligned_rows
from regimetest.regimes.hansen.draws import bound

SMALL = {"stay_grid": [0.65, 0.8, 0.9], "n_sim": 99, "rng": 0, "n_jobs": 1}
STAY = 0.1 + 0.075 * np.arange(12)
ALL = ("mean", "ar", "variance")


def series(seed, nobs=100, ar=0.3, shift=0.0, sd=1.0, ar_shift=0.0):
    rng = np.random.default_rng(seed)
    regime = np.cumsum(rng.random(nobs) < 0.1) % 2
    y = shift * regime + np.where(regime, sd, 1.0) * rng.standard_normal(nobs)
    for t in range(1, nobs):
        y[t] += (ar + ar_shift * regime[t]) * y[t - 1]
    return y


def log_normal(residual, sd):
    return -0.5 * (residual / sd) ** 2 - np.log(sd) - 0.5 * np.log(2 * np.pi)


def plain_terms(residuals, sd, p, q):
    transition = np.array([[p, 1 - p], [1 - q, q]])
    state, terms = np.array([1 - q, 1 - p]) / (2 - p - q), []
    for density in np.exp(log_normal(residuals, sd)):
        terms.append(np.log(state @ density))
        state = state * density / (state @ density) @ transition
    return np.array(terms)


def run_kernel(errors, design, switching, params):
    (n, k), count = design.shape, len(params)
    value, gradient, terms = np.empty(count), np.empty((count, k + 1)), np.empty((count, n))
    work = aligned_rows(work_rows(n, k, switching.shape[1]))
    shifted_score(errors, design, switching, params, work, value, gradient, terms)
    return value, gradient, terms


@pytest.mark.parametrize("outlier", [0, 60])
def test_kernel_equals_a_sum_over_paths_and_its_own_differences(outlier):
    rng, n = np.random.default_rng(0), 8
    errors, design, switching = (rng.standard_normal(shape) for shape in (n, (n, 3), (n, 2)))
    errors[3] += outlier
    params = np.hstack(
        [rng.normal(size=(11, 5)), rng.uniform(0.5, 2, (11, 2)), rng.uniform(0.05, 0.95, (11, 2))]
    )
    value, gradient, terms = run_kernel(errors, design, switching, params)
    paths = np.array(list(itertools.product([0, 1], repeat=n)))
    for row, mean in zip(params, value, strict=True):
        p, q = row[7:]
        residuals = errors - design @ row[:3] - paths * (switching @ row[3:5])
        logs = log_normal(residuals, row[5:7][paths]).sum(axis=1)
        logs += np.log([[p, 1 - p], [1 - q, q]])[paths[:, :-1], paths[:, 1:]].sum(axis=1)
        logs += np.log(np.array([1 - q, 1 - p]) / (2 - p - q))[paths[:, 0]]
        assert n * (mean - 0.5 * np.log(2 * np.pi)) == pytest.approx(logsumexp(logs), abs=1e-9)
    np.testing.assert_allclose(terms.mean(axis=1), value, rtol=1e-12)
    for j, columns in enumerate([[0], [1], [2], [5, 6]]):
        step = np.zeros(9)
        step[columns] = 1e-6
        up, down = (run_kernel(errors, design, switching, params + s)[0] for s in (step, -step))
        np.testing.assert_allclose(gradient[:, j], (up - down) / 2e-6, rtol=1e-5, atol=1e-6)


def test_one_grid_point_equals_a_plain_fit_in_the_datas_units():
    x = np.random.default_rng(1).normal(5, 2, 80)
    y = 3 * series(2, 80, shift=2, sd=1.5) + 10 + x
    grid = {"mean_grid": 4, "sd_grid": -1, "ar_grid": {2: [0.2]}, "stay_grid": ([0.8], [0.7])}
    result = hansen_test(y, 2, exog=x, switching=ALL, switching_lags=2, rng=0, n_sim=4999, **grid)

    design = np.column_stack([np.ones(78), y[1:-1], y[:-2], x[2:]])
    ols = np.linalg.lstsq(design, y[2:])[0]
    errors = y[2:] - design @ ols
    moved = np.column_stack([np.zeros(78), 4 + 0.2 * (y[:-2] - y.mean())])

    def terms(theta):
        residuals = (y[2:] - design @ theta[:4])[:, None] - moved
        return plain_terms(residuals, theta[4] - np.array([0, 1]), 0.8, 0.7)

    fit = minimize(lambda theta: -terms(theta).sum(), [*ols, errors.std()], jac="3-point")
    ratios = terms(fit.x) - log_normal(errors, errors.std())
    assert result.statistic == pytest.approx(ratios.mean() / ratios.std() * 78**0.5, abs=1e-4)
    assert result.details["alternative_loglik"] == pytest.approx(-fit.fun, abs=1e-7)
    estimates = result.details["estimates"]
    np.testing.assert_allclose(estimates["null"][:5], [*ols, errors.std()], rtol=1e-9)
    np.testing.assert_allclose(estimates["regime 0"], [*fit.x, 0.8], atol=1e-3)
    shifts = estimates["regime 1"] - estimates["regime 0"]
    np.testing.assert_allclose(shifts, [4 - 0.2 * y.mean(), 0, 0.2, 0, -1, -0.1], atol=1e-9)
    # One point at bandwidth 0 is bounded by a standard normal.
    assert result.table.loc[0, "critical 5%"] == pytest.approx(1.645, abs=0.1)


@pytest.mark.parametrize("width", range(5))
def test_draws_have_the_bartlett_variance(width):
    unit = series(0, 30, ar=0.8)[None]
    response = bound(unit, np.eye(34))[:, width]
    kernel = np.maximum(0, 1 - np.abs(np.subtract.outer(range(30), range(30))) / (width + 1))
    assert response @ response == pytest.approx((unit @ kernel @ unit.T).item())


def test_statistic_and_draws_are_suprema_over_the_whole_grid():
    y, shifts = series(3), np.arange(1, 9) / 4
    whole, *halves = (
        hansen_test(y, mean_grid=grid, n_sim=49, rng=5) for grid in (shifts, shifts[:4], shifts[4:])
    )
    assert whole.details["grid_points"] > 512  # more than one block
    assert whole.statistic == max(half.statistic for half in halves)
    larger = np.maximum(*(half.null_distribution for half in halves))
    np.testing.assert_allclose(whole.null_distribution, larger, rtol=1e-12)


def test_hamiltons_gnp_on_hansens_grid():
    y = datasets.load("hamilton_gnp")
    grid = {"mean_grid": np.arange(1, 21) / 10, "stay_grid": STAY}
    result = hansen_test(y, lags=4, n_sim=4999, rng=0, **grid)
    assert result.details["grid_points"] == 20 * 12 * 12
    assert result.statistic == pytest.approx(2.2115, abs=5e-5)
    assert result.details["null_loglik"] == pytest.approx(-183.669, abs=5e-4)
    assert result.table.loc[0, "pvalue"] == pytest.approx(0.37, abs=0.03)
    assert result.table.loc[4, "pvalue"] == pytest.approx(0.34, abs=0.03)


@pytest.mark.parametrize("switching", ["mean", "variance", "ar", ("mean", "variance"), ALL])
def test_units_level_and_sign_do_not_matter(switching):
    y, x = series(4, 70, shift=1.5), series(5, 70)
    base = hansen_test(y, exog=x, switching=switching, **SMALL)
    for scale, level in (1e-6, 0), (1e6, 0), (1, 1e5), (-1, 3):
        other = hansen_test(scale * y + level, exog=x / scale + 7, switching=switching, **SMALL)
        assert other.statistic == pytest.approx(base.statistic, abs=1e-6)
        assert other.pvalue == base.pvalue


def test_threads_change_no_bit_and_the_seed_changes_only_the_draws():
    one, three = (hansen_test(series(6), n_sim=99, rng=1, n_jobs=n) for n in (1, 3))
    assert one.statistic == three.statistic
    np.testing.assert_array_equal(one.null_distribution, three.null_distribution)
    other = hansen_test(series(6), n_sim=99, rng=2)
    assert other.statistic == one.statistic
    assert not np.array_equal(other.null_distribution, one.null_distribution)


def test_bandwidth_picks_a_row_of_the_table():
    results = {width: hansen_test(series(7), bandwidth=width, **SMALL) for width in (0, 4, 6)}
    assert list(results[0].table.index) == [0, 1, 2, 3, 4]
    for width, result in results.items():
        row = results[6].table.loc[width]
        assert result.pvalue == row["pvalue"]
        assert result.critical_values[0.05] == pytest.approx(row["critical 5%"])


def test_independent_regimes_tie_the_staying_probabilities():
    result = hansen_test(series(8), lags=0, independent=True, **SMALL)
    assert result.details["grid_points"] == 20 * 3
    assert result.details["estimates"].loc["staying probability"].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("switching", "design"),
    [
        ("mean", {"shift": 3}),
        ("variance", {"sd": 3}),
        ("ar", {"ar": -0.5, "ar_shift": 1.3}),
        (("mean", "variance"), {"shift": 2, "sd": 2}),
    ],
)
def test_rejects_a_clear_alternative(switching, design):
    result = hansen_test(series(9, 300, **design), switching=switching, **SMALL)
    assert result.pvalue == 0.01
    assert "rejects 1 regime" in result.summary()


def test_the_default_probabilities_keep_the_size_that_the_whole_square_loses():
    def rate(**grid):
        options = {"lags": 0, "mean_grid": [0.4, 0.8], "n_sim": 99, "n_jobs": 1, **grid}
        pvalues = [
            hansen_test(series(i, 60, ar=0), rng=i + 500, **options).pvalue for i in range(150)
        ]
        return np.mean(np.array(pvalues) <= 0.05)

    limit = 0.05 + 2 * np.sqrt(0.05 * 0.95 / 150)
    assert rate() <= limit
    with pytest.warns(UserWarning, match="nearly independent"):
        assert rate(stay_grid=STAY) > limit


def test_monte_carlo_draws_follow_the_statistics_own_law():
    x, grid = series(1000, 60), {"stay_grid": [0.5, 0.9], "switching": "ar", "ar_grid": [0.3, 0.6]}
    samples = [lfilter([1], [1, -0.5, 0.3], 3 + x + series(i, 60, ar=0)) for i in range(200)]
    own = [hansen_test(y, 2, exog=x, n_sim=1, **grid).statistic for y in samples]
    one, three = (
        hansen_test(samples[0], 2, exog=x, method="monte_carlo", n_sim=199, rng=0, n_jobs=n, **grid)
        for n in (1, 3)
    )
    np.testing.assert_array_equal(one.null_distribution, three.null_distribution)
    assert one.statistic == own[0]
    assert ks_2samp(own, one.null_distribution).pvalue > 0.01


def test_a_saved_result_loads_again():
    result = hansen_test(series(0), **SMALL)
    again = load(result.to_json())
    assert repr(again) == repr(result)
    pd.testing.assert_frame_equal(again.details["estimates"], result.details["estimates"])


def test_notes_tell_of_the_floor_the_edge_and_skipped_shifts():
    y = series(10, ar=0)
    y[20:60] = 0.0
    result = hansen_test(y, 0, switching="variance", sd_grid=[0, 1e-4, 0.3, 0.6], **SMALL)
    sd = result.details["estimates"].loc["standard deviation"]
    assert sd["regime 0"] == pytest.approx(0.1 * sd["null"])
    for words in "at its floor", "grid's edge", "left out of the grid":
        assert any(words in note for note in result.notes)


def test_an_extreme_outlier_gives_finite_answers():
    y = series(11, 3000)
    y[100] = 1e4
    result = hansen_test(y, switching=("mean", "variance"), mean_grid=[0, 50], **SMALL)
    assert np.isfinite([result.statistic, *result.null_distribution]).all()


def test_levels_get_a_warning():
    with pytest.warns(LevelsWarning):
        hansen_test(np.cumsum(1 + series(0)), **SMALL)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": np.r_[series(0), np.nan, 1]}, "missing value .* at 100"),
        ({"y": np.r_[np.inf, series(0)]}, "infinite"),
        ({"y": np.ones(50)}, "constant"),
        ({"y": series(0, 8)}, "too short"),
        ({"y": np.column_stack([series(0), series(1)])}, "one series"),
        ({"exog": np.column_stack([series(1), 2 * series(1)])}, "collinear"),
        ({"y": pd.Series(series(0)), "exog": pd.Series(series(1), range(1, 101))}, "misaligned"),
        ({"lags": -1}, "lags must be at least 0"),
        ({"switching": "slope"}, "switching must be one of"),
        ({"switching": "ar", "lags": 0}, "lags is 0"),
        ({"switching": "ar", "switching_lags": [2]}, "lags from 1 to 1"),
        ({"switching": "ar", "ar_grid": {2: [0.1]}}, "those that switch are"),
        ({"switching_lags": 1}, "'ar' is not in switching"),
        ({"sd_grid": [1]}, "'variance' is not in switching"),
        ({"mean_grid": []}, "at least one number"),
        ({"mean_grid": [1, np.nan]}, "missing or infinite"),
        ({"mean_grid": "wide"}, "list of numbers"),
        ({"mean_grid": [0, 1e-5]}, "data's units"),
        ({"mean_grid": [1e5]}, "data's units"),
        ({"stay_grid": [0.5, 1]}, "probabilities"),
        ({"stay_grid": ([0.5], [0.5]), "independent": True}, "one list"),
        ({"lags": 12, "switching": ALL}, "the limit is 5,000,000"),
        ({"bandwidth": 200}, "bandwidth must be below"),
        ({"method": "exact"}, "method must be one of"),
        ({"n_sim": 0}, "n_sim"),
        ({"n_sim": 10**8}, "do not fit in memory"),
        ({"variance_floor": 0}, "variance_floor"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"rng": "seed"}, "rng"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        hansen_test(**{"y": series(0), **arguments})


def test_independent_regimes_default_to_monte_carlo():
    options = SMALL | {"lags": 0, "independent": True, "mean_grid": [1], "n_sim": 9}
    default, samples, bounded = (
        hansen_test(series(8), method=method, **options)
        for method in (None, "monte_carlo", "bound")
    )
    np.testing.assert_array_equal(default.null_distribution, samples.null_distribution)
    assert "bound" in bounded.details["draws_from"]
