"""The switching GARCH against a sum over paths, finite differences, arch and MSGARCH."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import regimetest as rt
from regimetest.base.montecarlo import Streams
from regimetest.models.engine import starts
from regimetest.models.engine.problem import Problem
from regimetest.models.engine.search import numbered
from regimetest.models.fit import Fit
from regimetest.models.forecast import simulate_paths
from regimetest.models.multistart import Stage
from regimetest.models.params import from_vector

NORMAL = rt.SwitchingGARCH()
STUDENT = rt.SwitchingGARCH(distribution="t", mean="constant")
GJR = rt.SwitchingGARCH(distribution="t", asymmetric=True)
PLAIN = rt.GARCHParams(0.1, 0.1, 0.8)
TWO = rt.GARCHParams([0.05, 1.5], [0.05, 0.15], [0.7, 0.6], [[0.98, 0.02], [0.04, 0.96]])
SHAPES = [(NORMAL, 1), (NORMAL, 2), (NORMAL, 3), (STUDENT, 1), (STUDENT, 2), (GJR, 1), (GJR, 2)]


def random_params(model, regimes, rng):
    beta = rng.uniform(0.2, 0.95, regimes)
    alpha = (1 - beta) * rng.uniform(0.1, 0.6, regimes)
    return rt.GARCHParams(
        (1 - beta) * rng.uniform(0.5, 3, regimes),
        alpha,
        beta,
        rng.dirichlet(np.ones(regimes), regimes),
        mean=0.3 if model.mean == "constant" else 0.0,
        df=rng.uniform(2.5, 30) if model.distribution == "t" else None,
        gamma=alpha * rng.uniform(-1, 1.2, regimes) if model.asymmetric else None,
    )


def on_engine(model, y, params):
    problem = Problem(model.family, params.regimes, model.family.emission(y[None, :, None], None))
    return problem, problem.points(starts.embed_params(problem, [params]), 0.0)


@pytest.fixture(scope="module")
def returns():
    return NORMAL.simulate(TWO, 600, rng=1).y


@pytest.fixture(scope="module")
def smi(shared):
    return pd.read_csv(shared / "data" / "SMI.csv", index_col=0, parse_dates=True)["SMI"]


@pytest.mark.parametrize(("model", "regimes"), SHAPES)
def test_likelihood_is_the_sum_over_paths(model, regimes):
    rng = np.random.default_rng(regimes)
    p, y = random_params(model, regimes, rng), 2 * rng.standard_normal(7)
    gamma = p.gamma if model.asymmetric else 0.0
    h, densities = p.omega / (1 - p.alpha - gamma / 2 - p.beta), []
    for before, now in zip(y[:-1] - p.mean, y[1:] - p.mean, strict=True):
        h = p.omega + (p.alpha + gamma * (before < 0)) * before**2 + p.beta * h
        if p.df is None:
            densities.append(stats.norm.pdf(now, scale=np.sqrt(h)))
        else:
            densities.append(stats.t.pdf(now, p.df, scale=np.sqrt(h * (p.df - 2) / p.df)))
    start = np.linalg.matrix_power(p.transition, 4096)[0]
    total = sum(
        start[path[0]]
        * p.transition[path[:-1], path[1:]].prod()
        * np.array(densities)[range(6), path].prod()
        for path in product(range(regimes), repeat=6)
    )
    assert model.loglik(y, p) == pytest.approx(np.log(total), abs=1e-9)


@pytest.mark.parametrize("outlier", [0, 400])
@pytest.mark.parametrize(("model", "regimes"), SHAPES)
def test_vector_path_agrees_with_the_plain_one(model, regimes, outlier):
    rng = np.random.default_rng(regimes)
    model, y = replace(model, variance_floor=1e-6), rng.standard_normal(300)
    y[100] += outlier
    for _ in range(5):
        params = random_params(model, regimes, rng)
        problem, point = on_engine(model, y, params)
        value = problem.ascend(point, Stage("bfgs", 1, 1)).values[0] + problem.emission.jacobian
        assert value[0] == pytest.approx(model.loglik(y, params), rel=1e-10)


@pytest.mark.parametrize(("model", "regimes"), SHAPES)
def test_analytic_gradient_matches_finite_differences(model, regimes, returns):
    params = random_params(model, regimes, np.random.default_rng(5))
    model, y = replace(model, min_transition=0.002), returns[:200]
    problem, start = on_engine(model, y, params)
    size = len(problem.ties.free)
    point, start[..., size:] = start[0, 0, :size].copy(), 1e-6 * np.eye(size).ravel()
    # The first step is the metric times the gradient.
    analytic = (problem.ascend(start, Stage("bfgs", 2, 1)).points[0, 0, :size] - point) / 1e-6

    def plain(x):
        fields = {name: a[0, 0] for name, a in problem.fields(x[None, None]).items()}
        return model.loglik(y, numbered(problem, fields))

    numeric = [(plain(point + step) - plain(point - step)) / 2e-5 for step in 1e-5 * np.eye(size)]
    assert np.abs(numeric).max() > 1
    np.testing.assert_allclose(analytic, numeric, rtol=1e-5, atol=1e-5)


def test_smi_likelihood_is_msgarchs_and_a_default_fit_reaches_it(smi):
    stay, leave = 0.978348086740, 0.998703301894
    params = rt.GARCHParams(
        omega=[0.021631876185, 0.020659831566],
        alpha=[0.087024443479, 0.005396009353],
        beta=[0.881493722371, 0.994040728662],
        transition=[[stay, 1 - stay], [leave, 1 - leave]],
    )
    assert NORMAL.loglik(smi, params) == pytest.approx(-3389.296243, abs=1e-6)
    for seed in range(5):
        fit = NORMAL.fit(smi, rng=seed)
        assert fit.converged and fit.nobs == 2499
        assert fit.loglik >= -3389.296243


def test_smi_asymmetric_fits_are_msgarchs(smi):
    theirs = rt.GARCHParams(
        omega=[0.2071, 0.0922],
        alpha=[0.0005, 0.0052],
        beta=[0.5264, 0.8716],
        transition=[[0.9977, 0.0023], [0.0027, 0.9973]],
        gamma=[0.2137, 0.1516],
        df=9.2468,
    )
    assert GJR.loglik(smi, theirs) == pytest.approx(-3350.8467, abs=0.002)
    assert GJR.fit(smi, rng=0).loglik >= -3350.8467
    one = GJR.fit(smi, 1, rng=0).to_frame()["estimate"]
    np.testing.assert_allclose(one, [0.042068, 0.041341, 0.123041, 0.862001, 8.40857], atol=0.05)


def test_asymmetric_fit_agrees_with_arch_and_mirrors_with_the_sign():
    arch = pytest.importorskip("arch")
    truth = rt.GARCHParams(0.05, 0.04, 0.85, gamma=0.12, df=7)
    y = GJR.simulate(truth, 4000, rng=0).y
    fit, mirror = GJR.fit(y, 1, rng=0), GJR.fit(-y, 1, rng=0)
    theirs = arch.arch_model(y, mean="zero", o=1, dist="t").fit(disp="off", cov_type="classic")
    table, errors = fit.to_frame(), theirs.std_err.to_numpy()
    assert (np.abs(table["estimate"] - theirs.params.to_numpy()) < 0.3 * errors).all()
    assert (np.abs(table["estimate"] - [0.05, 0.04, 0.12, 0.85, 7]) < 3 * errors).all()
    np.testing.assert_allclose(table["se"], errors, rtol=0.1)
    assert mirror.loglik == pytest.approx(fit.loglik, abs=1e-8)
    np.testing.assert_allclose(mirror.params.gamma, -fit.params.gamma, rtol=1e-6)


def test_asymmetric_forecast_variances_match_simulated_paths(returns):
    params = replace(TWO, gamma=[0.3, -0.1], df=12)
    fit = Fit(GJR, params, GJR.family.read(returns)[1], True)
    paths = simulate_paths(fit, fit.history, np.empty((6, 0)), 100_000, Streams(0))[:, 0]
    error = (paths**2).std(axis=1) / 100_000**0.5
    assert (np.abs(fit.forecast(6, n_sim=200).variance - paths.var(axis=1)) < 4 * error).all()


@pytest.mark.parametrize("model", [NORMAL, STUDENT])
def test_one_regime_agrees_with_arch(model):
    arch = pytest.importorskip("arch")
    y = rt.datasets.load("sp500").to_numpy()
    fit = model.fit(y, 1, rng=0)
    peer = arch.arch_model(y, mean=model.mean, dist=model.distribution)
    theirs = peer.fit(disp="off", cov_type="classic")
    ours, errors = fit.to_frame()["estimate"].to_numpy(), theirs.std_err.to_numpy()
    assert (np.abs(ours - theirs.params.to_numpy()) < 0.75 * errors).all()
    np.testing.assert_allclose(fit.standard_errors, errors, rtol=0.3)

    # Given our starting variance, arch's recursion and density give our likelihood exactly.
    p, variance = fit.params, np.empty(len(y))
    bounds = np.tile([0.0, np.inf], (len(y), 1))
    own = np.concatenate([p.omega, p.alpha, p.beta])
    peer.volatility.compute_variance(own, y - p.mean, variance, p.variance[0], bounds)
    shape = [] if p.df is None else [float(p.df)]
    exact = peer.distribution.loglikelihood(shape, (y - p.mean)[1:], variance[1:])
    assert fit.loglik == pytest.approx(exact, abs=1e-7)
    np.testing.assert_allclose(model.volatility(y, p), np.sqrt(variance[1:]), rtol=1e-10)


def test_fit_recovers_the_truth_within_its_standard_errors():
    truth = replace(TWO, mean=0.1, df=7)
    fit = STUDENT.fit(STUDENT.simulate(truth, 6000, rng=2).y, n_starts=24, rng=0)
    own = np.column_stack([truth.omega, truth.alpha, truth.beta]).ravel()
    table = fit.to_frame()
    misses = (table["estimate"] - [0.1, *own, 7, *truth.transition.ravel()]) / table["se"]
    assert (misses.abs() < 3.5).all()
    assert fit.n_params == 10


def test_simulated_series_have_the_volatility_that_the_filter_predicts():
    y = NORMAL.simulate(TWO, 100_000, rng=0).y
    squares = (y[1:] / NORMAL.volatility(y, TWO)) ** 2
    assert squares.mean() == pytest.approx(1, abs=4 * squares.sem())


@pytest.mark.parametrize(
    ("model", "scale", "shift"),
    [(NORMAL, 1e-6, 0), (NORMAL, -1e6, 0), (STUDENT, 1e6, 0), (STUDENT, 1, 1000)],
)
def test_results_do_not_depend_on_the_units(model, scale, shift, returns):
    moved = scale * returns + shift
    a, b = (rt.lmc_test(y, model, n_sim=3, rng=0, n_jobs=1) for y in (returns, moved))
    assert b.statistic == pytest.approx(a.statistic, abs=1e-6)
    np.testing.assert_allclose(b.null_distribution, a.null_distribution, atol=1e-3)
    a, b = a.alternative_fit, b.alternative_fit
    np.testing.assert_allclose(b.params.omega, scale**2 * a.params.omega, rtol=1e-4)
    np.testing.assert_allclose(
        b.standard_errors.filter(like="alpha"), a.standard_errors.filter(like="alpha"), rtol=1e-2
    )


def test_a_series_result_is_the_same_in_any_batch_and_a_bad_one_is_nan():
    y = np.array([NORMAL.simulate(PLAIN, 200, rng=i).y for i in range(7)])[..., None]
    y[2], y[4, 9] = 0.0, np.inf
    together = NORMAL.family.search(y, np.empty((1, 200, 0)), 3)
    assert np.isnan(together.objective[[2, 4]]).all()
    for b in (0, 3, 6):
        alone = NORMAL.family.search(y[[b]], np.empty((1, 200, 0)), 3).objective[0]
        np.testing.assert_array_equal(alone, together.objective[b])
        assert (np.diff(alone) >= 0).all()
        plain = [NORMAL.loglik(y[b], together.params(b, m)) for m in (1, 2, 3)]
        np.testing.assert_allclose(plain, alone, atol=1e-5)


def test_the_tests_take_this_family(returns):
    local = rt.lmc_test(returns, NORMAL, n_sim=19, rng=0, n_jobs=1)
    threaded = rt.lmc_test(returns, NORMAL, n_sim=19, rng=0, n_jobs=2)
    assert local.pvalue == 0.05
    np.testing.assert_array_equal(local.null_distribution, threaded.null_distribution)
    assert rt.select_regimes(returns, NORMAL, max_regimes=3, n_sim=19, rng=0, n_jobs=1).regimes == 2


@pytest.mark.parametrize(("model", "null"), [(NORMAL, 1), (NORMAL, 2), (STUDENT, 1), (GJR, 1)])
def test_mmc_is_never_below_lmc(model, null):
    y, model = NORMAL.simulate(PLAIN, 250, rng=3).y, replace(model, n_starts=8)
    options = {"n_sim": 19, "rng": 0, "n_jobs": 1}
    local = rt.lmc_test(y, model, null, null + 1, **options)
    maximised = rt.mmc_test(y, model, null, null + 1, budget=12, **options)
    assert maximised.statistic == local.statistic
    assert maximised.pvalue >= local.pvalue
    assert np.isfinite(maximised.null_distribution).all()


def test_starts_and_bounds_are_honoured(returns):
    climbed = NORMAL.fit(returns, start=TWO)
    assert climbed.converged and climbed.loglik > NORMAL.loglik(returns, TWO)
    assert NORMAL.fit(returns, start=climbed.params).loglik >= climbed.loglik - 1e-9
    bounded = rt.SwitchingGARCH(min_transition=0.2).fit(returns, 3, n_starts=16, rng=0)
    assert bounded.params.transition.min() >= 0.2
    assert (np.diff(bounded.params.variance) >= 0).all()


RESTRICTIONS = [
    {"fixed": {"df": 6, "beta[0]": 0.9}},
    {"fixed": {"alpha[0]": 0, "alpha[1]": 0.3, "omega[1]": 1.0}},
    {"fixed": {"gamma[0]": -0.1, "transition[0, 0]": 0.95}},
    {"tied": [("beta[0]", "beta[1]"), ("gamma[0]", "gamma[1]")]},
    {"tied": [("alpha[0]", "alpha[1]"), ("omega[0]", "omega[1]")], "fixed": {"gamma[1]": 0.2}},
]


@pytest.mark.parametrize("options", RESTRICTIONS)
def test_a_restricted_fit_keeps_its_restrictions_at_a_peak_of_the_plain_likelihood(options):
    y = GJR.simulate(replace(TWO, gamma=0.1, df=7), 800, rng=0).y
    fit = replace(GJR, **options).fit(y, n_starts=32, rng=0)
    table, fixed, tied = fit.to_frame(), options.get("fixed", {}), options.get("tied", [])
    assert table["estimate"][list(fixed)].tolist() == pytest.approx(list(fixed.values()))
    assert all(table["estimate"][a] == table["estimate"][b] for a, b in tied)
    assert fit.converged and fit.n_params == len(fit.slots) == 11 - len(fixed) - len(tied)
    assert fit.loglik < GJR.fit(y, start=fit.params).loglik
    for slot in (slot for slot in fit.slots if not slot.on_bound):
        for step in (-1e-4, 1e-4):
            moved = from_vector([slot.value(fit.params) + step * slot.unit], [slot], fit.params)
            assert GJR.loglik(y, moved) < fit.loglik + 1e-7
    assert rt.load(fit.to_json()).params == fit.params


def test_a_gamma_fixed_at_zero_is_the_symmetric_model(returns):
    fixed = replace(GJR, fixed={"gamma[0]": 0, "gamma[1]": 0}).fit(returns, rng=0)
    symmetric = replace(GJR, asymmetric=False).fit(returns, rng=0)
    assert fixed.loglik == pytest.approx(symmetric.loglik, abs=1e-6)
    assert fixed.n_params == symmetric.n_params


def test_every_parameter_can_be_fixed(returns):
    fit = rt.SwitchingGARCH(fixed={"omega": 0.1, "alpha": 0.1, "beta": 0.8}).fit(returns, 1)
    assert fit.n_params == 0 and fit.loglik == pytest.approx(NORMAL.loglik(returns, PLAIN))


def test_the_floor_stops_a_regime_from_collapsing_on_zero_returns():
    y = NORMAL.simulate(PLAIN, 500, rng=0).y
    y[::7] = 0.0
    fit = NORMAL.fit(y, n_starts=32, rng=0)
    lowest = fit.params.omega / (1 - fit.params.beta)
    assert lowest.min() == pytest.approx(0.01 * np.mean(y**2), rel=1e-6)
    assert "floor" in fit.summary() and np.isnan(fit.standard_errors["omega[0]"])


def test_a_one_day_regime_of_the_sp500_is_degenerate_and_the_cure_is_an_option():
    model = rt.SwitchingGARCH(distribution="t", mean="constant")
    with pytest.warns(rt.DegenerateWarning, match="never the most probable"):
        fit = model.fit(rt.datasets.load("sp500")[-2500:], 2, rng=0)
    assert [finding.cure for finding in fit.degenerate] == ["Try asymmetric=True or fewer regimes."]


def test_regimes_that_only_mix_the_shocks_carry_a_caution():
    model = rt.SwitchingGARCH()
    truth = rt.GARCHParams([0.02, 0.5], 0.05, 0.8, [[0.3, 0.7], [0.7, 0.3]])
    y = model.simulate(truth, 1000, rng=0).y
    found = rt.select_regimes(y, model, 2, n_sim=19, rng=0, n_jobs=1)
    for notes in (found.cautions, found.fit.notes):
        assert sum("average under two dates" in note for note in notes) == 2


def test_a_fit_with_every_parameter_on_a_bound_keeps_its_estimates():
    y = np.random.default_rng(0).standard_normal(400) * np.exp(-np.arange(400) / 60)
    fit = NORMAL.fit(y, 1, rng=0)
    assert fit.standard_errors.isna().all() and "floor" in fit.summary()


def test_a_singular_hessian_is_explained():
    y = NORMAL.simulate(PLAIN, 1000, rng=0).y
    one = NORMAL.fit(y, 1, rng=0)
    twins = replace(one, params=replace(one.params, transition=[[0.7, 0.3], [0.3, 0.7]]))
    assert twins.loglik == pytest.approx(one.loglik)
    assert twins.to_frame()["estimate"].notna().all() and twins.standard_errors.isna().all()
    assert "singular" in twins.summary()


@pytest.mark.parametrize("model", [NORMAL, STUDENT, GJR])
def test_a_saved_fit_loads_again(model, returns):
    fit = model.fit(returns, n_starts=8, rng=0)
    loaded = rt.load(fit.to_json())
    assert (loaded.model, loaded.params, loaded.loglik) == (model, fit.params, fit.loglik)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda y: NORMAL.fit(np.where(np.arange(600) == 7, np.nan, y)), "missing value .* at 7"),
        (lambda y: NORMAL.fit(np.ones(100)), "constant"),
        (lambda y: NORMAL.fit(y[:8]), "too short"),
        (lambda y: NORMAL.fit(y.reshape(-1, 2)), "one series"),
        (lambda y: NORMAL.fit(y, exog=y[::-1]), "no regressors"),
        (lambda y: rt.lmc_test(y, NORMAL, exog=y[::-1]), "no regressors"),
        (lambda y: rt.lmc_test(y, NORMAL, 2, 2), "more regimes"),
        (lambda y: NORMAL.fit(y, method="em"), "method must be"),
        (lambda y: NORMAL.fit(y, 3, start=TWO), "2 regimes"),
        (lambda y: NORMAL.loglik(y, replace(TWO, mean=1)), "mean='constant'"),
        (lambda y: NORMAL.loglik(y, replace(TWO, df=5)), "distribution='t'"),
        (lambda y: STUDENT.loglik(y, TWO), "degrees of freedom"),
        (lambda y: rt.SwitchingGARCH(distribution="cauchy"), "distribution must be"),
        (lambda y: rt.SwitchingGARCH(mean="ar"), "mean must be"),
        (lambda y: rt.GARCHParams(0.1, 0.3, 0.7), "below 1"),
        (lambda y: rt.GARCHParams(0.1, 0.1, 0.8, gamma=0.2), "gamma / 2 . beta must be below 1"),
        (lambda y: rt.GARCHParams(0.1, 0.1, 0.8, gamma=-0.2), "gamma must not be negative"),
        (lambda y: NORMAL.loglik(y, replace(TWO, gamma=0.1)), "asymmetric=True"),
        (lambda y: GJR.loglik(y, replace(TWO, df=5)), "give GARCHParams a gamma"),
        (lambda y: replace(NORMAL, fixed={"gamma": 0}).fit(y, 1), "It has: omega; alpha; beta"),
        (lambda y: replace(NORMAL, fixed={"alpha": 0.5, "beta": 0.6}).fit(y, 1), "no valid var"),
        (lambda y: rt.GARCHParams(0, 0.1, 0.7), "positive"),
        (lambda y: rt.GARCHParams(0.1, -0.1, 0.7), "negative"),
        (lambda y: rt.GARCHParams([0.1, 0.2], 0.1, 0.7), "for 1 regime"),
        (lambda y: rt.GARCHParams(0.1, 0.1, 0.7, df=2), "above 2"),
        (lambda y: replace(TWO, mean=[0, 1]), "common to the regimes"),
        (lambda y: replace(TWO, transition=[[0.9, 0.2], [0.1, 0.8]]), "transpose"),
    ],
)
def test_bad_input_names_its_cause(call, words, returns):
    with pytest.raises(ValueError, match=words):
        call(returns)


def test_prices_get_a_warning_and_other_parameters_an_error(returns):
    with pytest.warns(rt.LevelsWarning):
        NORMAL.fit(100 + np.cumsum(returns + 0.3), 1, rng=0)
    with pytest.raises(TypeError, match="takes GARCHParams"):
        NORMAL.loglik(returns, rt.ARParams(mean=0))
