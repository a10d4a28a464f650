"""LMC and MMC: what makes them valid, and what users build on them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import regimetest as rt
from regimetest.regimes.ratio.experiment import Experiment, likelihood_ratios

MODEL = rt.SwitchingAR(1)
LINEAR = rt.ARParams([1], [0.5])
TWO = rt.ARParams([0, 4], [0.3], [1, 2], [[0.9, 0.1], [0.2, 0.8]])
RNG = np.random.default_rng(0)
Y, Y2 = MODEL.simulate(LINEAR, 100, rng=0).y, MODEL.simulate(TWO, 150, rng=0).y
PAIR, X = RNG.normal(size=(100, 2)), RNG.normal(size=(100, 1))
CASES = {
    "one series": {"y": Y, "model": MODEL},
    "two against three": {"y": Y2, "model": MODEL, "null": 2, "alternative": 3},
    "pair": {"y": PAIR, "model": MODEL},
    "regression": {
        "y": Y,
        "model": rt.SwitchingRegression(1, ("intercept", "ar", "exog")),
        "exog": X,
    },
    "joint": {"y": Y, "model": MODEL, "exog": X, "simulate_exog": True, "shocks": "residuals"},
}


@pytest.mark.parametrize("case", CASES)
def test_same_bits_for_any_threads_and_any_length_of_run(case):
    one, three = (rt.lmc_test(**CASES[case], n_sim=29, rng=1, n_jobs=n) for n in (1, 3))
    np.testing.assert_array_equal(one.null_distribution, three.null_distribution)
    short = rt.lmc_test(**CASES[case], n_sim=1, rng=1)
    assert short.null_distribution[0] == one.null_distribution[0]
    assert one.pvalue == (1 + np.sum(one.null_distribution >= one.statistic)) / 30
    assert one.n_failed == 0 and one.null_distribution.min() >= 0
    gain = 2 * (one.alternative_fit.loglik - one.null_fit.loglik)
    assert one.statistic == pytest.approx(gain, abs=1e-7)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("scale, shift", [(1e-6, 0), (1e6, 0), (1, 1000)])
def test_units_and_level_do_not_matter(case, scale, shift):
    base = rt.lmc_test(**CASES[case], n_sim=9, rng=0)
    moved = rt.lmc_test(**{**CASES[case], "y": scale * CASES[case]["y"] + shift}, n_sim=9, rng=0)
    assert moved.statistic == pytest.approx(base.statistic, abs=1e-6)
    assert moved.pvalue == base.pvalue


def test_observed_and_simulated_series_get_one_search():
    shocks = np.random.default_rng(5).normal(size=200)
    first = rt.lmc_test(Y, MODEL, n_sim=1, shocks=lambda rng, shape: shocks)
    drawn = MODEL.simulate(first.null_params, 100, shocks=shocks).y
    assert rt.lmc_test(drawn, MODEL, n_sim=1, rng=9).statistic == first.null_distribution[0]


def test_a_bad_series_fails_alone_and_counts_against_rejection():
    batch = np.array([Y, Y * np.inf, 0 * Y, Y])[..., None]
    ratios = likelihood_ratios(MODEL, batch, 1, 2)[0]
    assert np.isnan(ratios[1:3]).all() and ratios[0] == ratios[3] > 0
    result = rt.lmc_test(Y2, MODEL, n_sim=19, shocks=lambda rng, shape: np.zeros(shape))
    assert (result.pvalue, result.n_failed) == (1, 19) and "failed" in result.summary()


@pytest.mark.filterwarnings("ignore::regimetest.LevelsWarning")
@pytest.mark.parametrize("ar", [0.1, 1.0])
def test_pvalues_are_uniform_under_the_null(ar):
    series = (MODEL.simulate(rt.ARParams([0], [ar]), 60, rng=i).y for i in range(200))
    pvalues = [
        rt.lmc_test(y, MODEL, n_sim=4, rng=1000 + i, n_jobs=1).pvalue for i, y in enumerate(series)
    ]
    assert (
        stats.chisquare(np.bincount(np.rint(np.array(pvalues) * 5 - 1).astype(int))).pvalue > 0.005
    )


def test_fat_tails_look_like_regimes_unless_the_shocks_allow_for_them():
    y = MODEL.simulate(LINEAR, 400, shocks=("t", 3), rng=1).y
    assert rt.lmc_test(y, MODEL, n_sim=39, rng=0).pvalue == 1 / 40
    for shocks in (("t", 3), "residuals"):
        assert rt.lmc_test(y, MODEL, n_sim=39, shocks=shocks, rng=0).pvalue > 0.1


def test_stopping_early_keeps_the_decision():
    full = rt.lmc_test(Y, MODEL, rng=0)
    early = [rt.lmc_test(Y, MODEL, stop_above=0.05, rng=0, n_jobs=n) for n in (1, 2)]
    assert 0.05 < early[0].pvalue == early[1].pvalue <= full.pvalue
    assert early[0].lower_bound and early[0].n_sim == early[1].n_sim < 99
    assert "at least" in early[0].summary() and early[0].critical_values.isna().all()
    rejecting = rt.lmc_test(Y2, MODEL, stop_above=0.05, rng=0)
    assert (rejecting.pvalue, rejecting.lower_bound) == (0.01, False)


def test_the_bootstrap_constrains_every_fit():
    y = np.append(Y, Y + 10)
    free, bound = (rt.lmc_test(y, MODEL, 2, 3, n_sim=3, bootstrap=b, rng=0) for b in (False, True))
    assert free.null_params.transition.min() < 0.02
    assert bound.null_params.transition.min() == pytest.approx(0.05)
    assert bound.alternative_fit.params.transition.min() >= 0.05 - 1e-12


@pytest.mark.parametrize("case", CASES)
def test_mmc_starts_at_lmc_and_moves_only_the_null(case):
    local = rt.lmc_test(**CASES[case], n_sim=9, rng=2)
    start, moved = (rt.mmc_test(**CASES[case], n_sim=9, budget=n, rng=2) for n in (1, 8))
    np.testing.assert_array_equal(start.null_distribution, local.null_distribution)
    assert moved.statistic == local.statistic and moved.pvalue >= local.pvalue
    assert moved.details["local_pvalue"] == local.pvalue and moved.details["evaluations"] <= 8


@pytest.mark.parametrize("optimizer", ["swarm", "annealing", "evolution", "grid"])
@pytest.mark.parametrize("search", ["radius", "se", "union"])
def test_mmc_stays_in_its_set_and_returns_the_maximiser(optimizer, search):
    result = rt.mmc_test(
        Y, MODEL, n_sim=9, search=search, radius=0.05, optimizer=optimizer, budget=6, rng=3
    )
    fit, best = result.null_fit, result.null_params
    width = 0.05 if search == "radius" else 2 * fit.standard_errors["ar[lag 1]"]
    assert abs(best.ar[0] - fit.params.ar[0]) <= width + 1e-12
    assert best.variance == fit.params.variance
    assert result.pvalue == (1 + np.sum(result.null_distribution >= result.statistic)) / 10


@pytest.mark.filterwarnings("ignore::regimetest.LevelsWarning")
def test_mmc_moves_the_chain_and_stays_admissible():
    from regimetest.regimes.maximize import Search
    from regimetest.regimes.ratio.mmc import NullSpace

    y = np.cumsum(Y2 - Y2.mean())
    y[70] += 40
    fit = MODEL.fit(y, 3, n_starts=16, rng=0)
    space, floor = NullSpace(fit, Search(radius=0.5)), 0.01 * MODEL.fit(y, 1).params.variance
    points = [space.at(RNG.uniform(space.lower, space.upper)) for _ in range(50)]
    for p in points:
        assert abs(p.ar[0]) <= max(1, fit.params.ar[0]) and p.variance.min() >= floor * (1 - 1e-8)
    assert np.ptp([p.transition for p in points], axis=0).min() > 0.1


def test_mmc_says_when_it_stopped_early():
    result = rt.mmc_test(Y, MODEL, n_sim=19, stop_above=0.05, rng=0)
    assert result.lower_bound and result.pvalue > 0.05 and result.details["evaluations"] < 100
    assert "lower bound" in result.summary()


def test_selection_stops_at_the_true_number():
    chosen = rt.select_regimes(Y2, MODEL, 4, n_sim=39, rng=0)
    assert chosen.regimes == chosen.fit.regimes == 2
    assert list(chosen.table["pvalue"].notna()) == [True, True, False, False]
    assert chosen.table["loglik"].is_monotonic_increasing
    capped = rt.select_regimes(Y2, MODEL, 2, test="mmc", budget=2, n_sim=19, rng=0)
    assert capped.regimes == 2 and "max_regimes" in capped.summary()


@pytest.mark.parametrize(
    "size, lead, verdict",
    [(0, 0, "no switching"), (4, 0, "synchronized"), (4, 15, "not synchronized")],
)
def test_synchronization_of_two_series(size, lead, verdict):
    dates = np.arange(160)
    cycles = np.column_stack([dates // 40 % 2, (dates + lead) // 40 % 2])
    y = pd.DataFrame(size * cycles + np.random.default_rng(1).normal(size=(160, 2)))
    result = rt.synchronization_test(y, n_sim=19, rng=0)
    assert result.verdict == verdict
    assert list(result.table.index) == [(1, 2), (2, 3), (2, 4)]


def test_synchronization_of_a_mean_and_a_variance():
    dates, noise = np.arange(400), np.random.default_rng(2).normal(size=400)
    mean = 8 * (dates // 100 % 2)
    for lead, verdict in ((0, "synchronized"), (50, "not synchronized")):
        y = mean + noise * (1 + 2 * ((dates + lead) // 100 % 2))
        assert rt.synchronization_test(y, n_sim=19, rng=0).verdict == verdict


@pytest.mark.filterwarnings("ignore::regimetest.LevelsWarning")
def test_draws_keep_the_trend_of_a_trending_series():
    y, model = np.cumsum(0.8 + X[:, 0]), rt.SwitchingRegression(1, "ar")
    errors = model.fit(y, 1).standardized_residuals.to_numpy()
    result = rt.lmc_test(y, model, n_sim=1, shocks=lambda rng, shape: np.pad(errors, (101, 0)))
    assert result.null_distribution[0] == pytest.approx(result.statistic, abs=1e-6)
    assert "observed" in result.details["draws_start_at"]
    assert "draws_start_at" not in rt.lmc_test(Y, model, n_sim=1).details


@pytest.mark.parametrize("model", [MODEL, rt.SwitchingRegression(1)])
def test_mmc_does_not_depend_on_origins(model):
    x = np.random.default_rng(7).normal(size=150)
    base, moved = (
        rt.mmc_test(Y2 + shift, model, 2, 3, x + shift, n_sim=9, budget=6, rng=0)
        for shift in (0, 1e4)
    )
    assert moved.pvalue == base.pvalue
    np.testing.assert_allclose(moved.null_params.ar, base.null_params.ar, atol=1e-4)


def test_a_rejection_on_rounded_data_gets_a_warning():
    rounded = np.round(np.random.default_rng(0).normal(size=200))
    with pytest.warns(UserWarning, match="rounded"):
        result = rt.lmc_test(rounded, MODEL, n_sim=19, rng=0)
    assert "floor" in result.notes[0] and "ties" in result.notes[1]


def test_any_subset_of_the_draws_is_the_same_draws():
    options = {"n_sim": 9, "shocks": None, "simulate_exog": False, "rng": 0, "n_jobs": 2}
    full = rt.lmc_test(Y, MODEL, **options)
    experiment = Experiment(Y, MODEL, 1, 2, None, keep_noise=True, **options)
    params = experiment.null_fit.params
    assert experiment.statistic == full.statistic
    np.testing.assert_array_equal(
        experiment.ratios(params, np.array([7, 0, 2])), full.null_distribution[[7, 0, 2]]
    )


def test_a_rejection_that_rests_on_a_spike_names_its_date():
    y = pd.Series(Y + 12 * (np.arange(100) == 40), pd.period_range("1980", periods=100, freq="Q"))
    with pytest.warns(rt.DegenerateWarning, match="1990Q1.*penalty=1"):
        rt.lmc_test(y, MODEL, n_sim=19, rng=0)


OPTIONS = {
    "t": ({"distribution": "t"}, {}),
    "penalty": ({"penalty": 1}, {}),
    "gaps": ({"missing": "skip"}, {}),
    "forward": ({"transitions": "forward"}, {}),
    "driven": ({}, {"transition_exog": X}),
}


@pytest.mark.parametrize("name", OPTIONS)
def test_each_option_of_the_model_reaches_the_data_and_the_draws(name):
    model, options = rt.SwitchingAR(1, **OPTIONS[name][0]), OPTIONS[name][1]
    gaps = np.where(np.isin(np.arange(100), [20, 61]) & (name == "gaps"), np.nan, 0)
    y, shocks = Y2[:100] + gaps, np.random.default_rng(5).standard_t(5, 200)
    first = rt.lmc_test(y, model, n_sim=1, shocks=lambda rng, shape: shocks, **options)
    gain = 2 * (first.alternative_fit.objective - first.null_fit.objective)
    assert first.statistic == pytest.approx(max(gain, 0), abs=1e-6)
    drawn = model.simulate(first.null_params, 100, shocks=shocks).y + gaps
    again = rt.lmc_test(drawn, model, n_sim=1, **options).statistic
    assert again == pytest.approx(first.null_distribution[0], abs=1e-6)
    one, three = (rt.lmc_test(y, model, 2, 3, n_sim=3, rng=0, n_jobs=n, **options) for n in (1, 3))
    np.testing.assert_array_equal(one.null_distribution, three.null_distribution)
    assert one.n_failed == 0 and one.null_distribution.min() >= 0


def test_selection_counts_structural_breaks():
    y = Y + np.repeat([0, 5, 0], [30, 40, 30])
    chosen = rt.select_regimes(y, rt.SwitchingAR(1, transitions="forward"), 3, n_sim=19, rng=0)
    assert "2 structural breaks" in chosen.conclusion
    assert list(chosen.regime_table["dates"]) == ["1 to 29", "30 to 69", "70 to 99"]
