"""The engine: its likelihoods, its maxima, restrictions and models with several chains."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from oracles import full_model, path_sum, random_params

import regimetest as rt
from regimetest.models.engine import problem as bridge
from regimetest.models.engine.starts import embed_params
from regimetest.models.multistart import Stage
from regimetest.models.params import from_vector, to_vector

pytestmark = pytest.mark.filterwarnings("ignore::regimetest.DegenerateWarning")

MEANS, VARIANCES = np.array([[0.95, 0.05], [0.1, 0.9]]), np.array([[0.98, 0.02], [0.03, 0.97]])
TRUTH = rt.ARParams([0, 0, 3, 3], [0.3], [1, 6, 1, 6], np.kron(MEANS, VARIANCES))
PARTS = ("intercept", "exog", "variance")


@pytest.fixture(scope="module")
def y():
    return rt.SwitchingAR(1, chains="by_part").simulate(TRUTH, 300, rng=1).y


@pytest.fixture(scope="module")
def regression():
    rng = np.random.default_rng(2)
    x = pd.DataFrame(rng.normal(3, 1, (250, 2)), columns=["infl", "gap"])
    truth = rt.RegressionParams([0, 3], [0.3], [1, 2], MEANS, [[1, 0.5], [1, -0.5]])
    return rt.SwitchingRegression(1, PARTS).simulate(truth, 250, x, rng=rng).y, x


def chained_params(rng, kind, chains, transitions, p, q, k):
    """Random parameters of two chains with two regimes each."""
    own = random_params(rng, kind, 2, p, q, k)
    states = np.array([[0, 0], [1, 1]] if transitions == "shared" else [*np.ndindex(2, 2)])
    changes = {"transition": rng.dirichlet(np.full(len(states), 2.0), len(states))}
    if transitions in ("free", "forward"):
        moves = rng.dirichlet([2.0, 2.0], (2, 2))
        moves[:, 1] = [0, 1] if transitions == "forward" else moves[:, 1]
        changes["transition"] = np.kron(*moves)
    for name in ("mean",) if kind is rt.ARParams else ("intercept", "ar", "exog_coef"):
        value = getattr(own, name)
        changes[name] = value[states[:, 0]]
        if chains == "by_series":
            row = (slice(None), slice(None), 1) if name == "ar" else (..., 1)
            changes[name][row] = value[states[:, 1]][row]
    changes["variance"] = own.variance[states[:, 1]]
    if chains == "by_series":
        scales = rng.uniform(0.7, 2, (2, 2))[states, [0, 1]]
        changes["variance"] = scales[:, :, None] * np.array([[1, 0.4], [0.4, 1]]) * scales[:, None]
    return replace(own, **changes)


def engine_objective(model, y, x, params):
    family = model.family
    emission = family.emission(y[None], x[None])
    problem = bridge.Problem(family, params.regimes, emission)
    points = problem.points(embed_params(problem, [params]), 0.0)
    return problem.ascend(points, Stage("bfgs", 1, 1)).values[0, 0] + emission.jacobian[0]


@pytest.mark.parametrize("lags", [0, 1, 2])
@pytest.mark.parametrize("kind", [rt.ARParams, rt.RegressionParams])
@pytest.mark.parametrize(
    ("chains", "q", "transitions", "df"),
    [
        ("by_part", 1, "free", None),
        ("by_part", 1, "forward", 5.0),
        ("by_part", 2, "joint", None),
        ("by_series", 2, "free", 4.0),
        ("by_series", 2, "joint", None),
        ("by_series", 2, "shared", None),
    ],
)
def test_both_filters_equal_the_sum_over_paths(lags, kind, chains, q, transitions, df):
    rng = np.random.default_rng(lags)
    params = replace(chained_params(rng, kind, chains, transitions, lags, q, 1), df=df)
    law = "t" if df else "normal"
    model = full_model(kind, lags, chains=chains, transitions=transitions, distribution=law)
    model = replace(model, missing="skip", variance_floor=1e-4).sized((2, 2))[0]
    # The engine's standardising fit needs more dates than can be summed over. So the sum checks
    # the plain filter on a few, and the plain filter checks the engine on them all.
    y, x = rng.normal(size=(40, q)), rng.normal(size=(40, 1))
    y[20] = np.nan
    exact = path_sum(y[:6], x[:6], params, forward=transitions == "forward")
    assert model.loglik(y[:6], params, x[:6]) == pytest.approx(exact, abs=1e-9)
    whole = model.loglik(y, params, x)
    assert engine_objective(model, y, x, params) == pytest.approx(whole, abs=1e-9)


def same(one, other):
    assert one.objective == pytest.approx(other.objective, abs=1e-5)
    assert one.n_params == other.n_params == len(one.slots)


def test_a_tie_or_a_zero_that_makes_another_model_reaches_its_maximum(y, regression):
    z, x = regression
    tied = rt.SwitchingRegression(1, PARTS, tied=[("exog[0, infl]", "exog[1, infl]")])
    same(
        tied.fit(z, 2, x, rng=0),
        rt.SwitchingRegression(1, PARTS, switching_exog="gap").fit(z, 2, x, rng=0),
    )
    same(
        rt.SwitchingAR(1, fixed={"ar[lag 1]": 0}).fit(y, 2, rng=0),
        rt.SwitchingAR(0).fit(y[1:], 2, rng=0),
    )


@pytest.mark.parametrize("options", [{}, {"distribution": "t", "penalty": 1.0}])
def test_chains_that_make_another_model_reach_its_maximum(y, options):
    for regimes, part in (((1, 2), "variance"), ((2, 1), "mean")):
        same(
            rt.SwitchingAR(1, chains="by_part", **options).fit(y, regimes, rng=0),
            rt.SwitchingAR(1, part, **options).fit(y, 2, rng=0),
        )
    zeros = {"transition[0, 2]": 0, "transition[2, 0]": 0}
    same(
        rt.SwitchingAR(1, fixed=zeros, **options).fit(y, 3, rng=0),
        rt.SwitchingAR(1, transitions="adjacent", **options).fit(y, 3, rng=0),
    )


def test_uncorrelated_series_with_their_own_chains_are_two_fits(y, regression):
    pair = pd.DataFrame({"a": y[:250], "b": regression[0]})
    model = rt.SwitchingAR(0, chains="by_series", fixed={"correlation[a, b]": 0})
    fit, alone = (
        model.fit(pair, (2, 2), rng=0),
        [rt.SwitchingAR(0).fit(pair[c], rng=0) for c in pair],
    )
    assert fit.loglik == pytest.approx(alone[0].loglik + alone[1].loglik, abs=1e-6)
    table = fit.to_frame()
    for name, own in zip(pair, alone):
        for ours, theirs in (
            (f"variance[1, {name}]", "variance[1]"),
            (f"transition[{name}, 0, 0]", "transition[0, 0]"),
        ):
            row = own.to_frame().loc[theirs].to_numpy()
            assert table.loc[ours].to_numpy() == pytest.approx(row, rel=2e-3)


def test_a_restriction_keeps_its_regime(y):
    fit = rt.SwitchingAR(1, fixed={"mean[0]": 3.0}).fit(y, 2, rng=0)
    assert fit.params.mean[0] == 3 > fit.params.mean[1]
    symmetric = [("transition[0, 0]", "transition[1, 1]")]
    fit = rt.SwitchingAR(1, tied=symmetric).fit(y, 2, rng=0)
    assert fit.params.transition[0, 0] == pytest.approx(fit.params.transition[1, 1], abs=1e-12)
    assert fit.params.mean[0] < fit.params.mean[1] and fit.n_params == 6


@pytest.mark.parametrize(
    ("options", "regimes"),
    [
        ({"chains": "by_part", "distribution": "t", "penalty": 1}, (2, 2)),
        (
            {"chains": "by_part", "tied": ["transition[mean, 0, 0]", "transition[variance, 0, 0]"]},
            2,
        ),
        ({"fixed": {"mean[1]": 3, "transition[0, 1]": 0.04}, "min_transition": 0.01}, 2),
    ],
)
def test_a_fit_is_a_maximum_that_simulates_forecasts_and_saves(y, options, regimes, tmp_path):
    model = rt.SwitchingAR(1, missing="skip", **options)
    fit = model.fit(np.where(np.arange(300) == 100, np.nan, y), regimes, rng=0)
    centre, errors = to_vector(fit.params, fit.slots), np.sqrt(np.diag(fit.covariance.matrix))
    for step in np.diag(np.nan_to_num(errors) / 50):
        for moved in (from_vector(centre + s, fit.slots, fit.params) for s in (step, -step)):
            assert fit.model.filter(fit.sample.y, moved).objective <= fit.objective + 1e-7
    assert np.array_equal(model.simulate(fit.params, 50, rng=0).y, fit.simulate(50, rng=0).y)
    assert np.isfinite(fit.forecast(3, n_sim=200).to_frame()).all(axis=None)
    fit.to_json(tmp_path / "fit.json")
    again = rt.load(tmp_path / "fit.json")
    assert again.model == fit.model and again.to_frame().equals(fit.to_frame())
    assert model.fit(fit.sample.y, regimes, start=fit.params).objective >= fit.objective - 1e-7


def test_two_chains_are_recovered():
    model = rt.SwitchingAR(1, chains="by_part")
    fit = model.fit(model.simulate(TRUTH, 3000, rng=0).y, (2, 2), n_starts=24, rng=0)
    table = fit.to_frame()
    truth = {"mean[0]": 0, "mean[1]": 3, "variance[0]": 1, "variance[1]": 6}
    truth |= {"transition[mean, 1, 1]": 0.9, "transition[variance, 1, 1]": 0.97}
    for name, value in truth.items():
        assert abs(table.estimate[name] - value) < 3.5 * table.se[name]


def test_a_search_is_a_function_of_each_series_alone(y):
    family = rt.SwitchingAR(1, chains="by_part", n_starts=8).sized((2, 2))[0].family
    batch = np.stack([y, y[::-1], np.full(300, np.inf), 5 - 1e3 * y])[..., None]
    whole = family.search(batch, np.empty((1, 300, 0)), 4).objective[:, -1]
    assert whole[1] == family.search(batch[1:2], np.empty((1, 300, 0)), 4).objective[0, -1]
    assert np.isnan(whole[2]) and whole[3] + 299 * np.log(1e3) == pytest.approx(whole[0], abs=1e-6)


@pytest.mark.parametrize("lags", [0, 3])
def test_the_driver_stays_inside_its_memory(y, lags, monkeypatch):
    given, plain = [], bridge.aligned_rows

    def guarded(count):
        given.append(plain(count + 8))
        given[-1][count:] = 7.0
        return given[-1]

    monkeypatch.setattr(bridge, "aligned_rows", guarded)
    pair = np.column_stack([y[:60], y[60:120]])
    for data, chains in ((y[:60], "by_part"), (pair, "by_series")):
        rt.SwitchingAR(lags, chains=chains).fit(data, (2, 2), n_starts=2, rng=0)
    assert given and all((rows[-8:] == 7).all() for rows in given)


@pytest.mark.parametrize(
    ("options", "regimes", "message"),
    [
        (
            {"fixed": {"mu[0]": 0}},
            2,
            r"no such parameter. It has: mean\[0\]; mean\[1\]; ar\[lag 1\]",
        ),
        ({"fixed": {"mean[2]": 0}}, 2, "no such parameter"),
        ({"fixed": {"mean[1]": 0}}, 1, "no such parameter"),
        ({"fixed": {"variance[0]": 0}}, 2, "cannot be fixed at 0"),
        ({"fixed": {"mean[0]": np.nan}}, 2, "mean"),
        ({"fixed": ["mean[0]"]}, 2, "must map names to values"),
        ({"fixed": {"transition[0, 0]": 0.9, "transition[0, 1]": 0.2}}, 2, "must sum to one"),
        ({"fixed": {"transition[1, 1]": 1}}, 2, "transitions='forward'"),
        ({"fixed": {"transition[1, 1]": 0}, "penalty": 1}, 2, "penalty=0"),
        ({"tied": [("mean[0]",)]}, 2, "two or more names"),
        ({"tied": [("mean[0]", "variance[0]")]}, 2, "of one kind"),
        ({"tied": [("transition[0, 0]", "transition[0, 1]")]}, 2, "Leave one of them out"),
        ({"tied": [("mean[0]", "mean[1]")], "fixed": {"mean[0]": 0, "mean[1]": 1}}, 2, "different"),
        ({}, (2, 2), "give the model chains="),
        ({"transitions": "joint"}, 2, "give `chains` too"),
        ({"chains": "by_part"}, (2, 2, 2), "two numbers of regimes"),
        ({"chains": "by_part", "switching": "mean"}, (2, 2), "moves nothing"),
        ({"chains": "by_series"}, (2, 2), "two or more series"),
        ({"chains": "both"}, 2, "by_part"),
    ],
)
def test_bad_options_are_refused(y, options, regimes, message):
    with pytest.raises(ValueError, match=message):
        rt.SwitchingAR(1, **options).fit(y, regimes)


def test_parameters_and_methods_that_do_not_suit_are_refused(y):
    by_part = rt.SwitchingAR(1, chains="by_part")
    with pytest.raises(ValueError, match="np.kron|one parameter"):
        by_part.filter(y, replace(TRUTH, transition=0.9 * TRUTH.transition + 0.1 * np.eye(4)))
    with pytest.raises(ValueError, match="fixed at 0.5"):
        rt.SwitchingAR(1, fixed={"ar[lag 1]": 0.5}).filter(y, TRUTH)
    with pytest.raises(ValueError, match="method"):
        by_part.fit(y, (2, 2), method="em")


def test_one_number_of_regimes_is_that_of_each_chain(y):
    by_part, draws = rt.SwitchingAR(1, chains="by_part"), {"n_sim": 1, "rng": 0}
    short = rt.lmc_test(y, by_part, 1, 2, **draws)
    assert "2 by 2 regimes" in short.summary()
    assert short.statistic == rt.lr_test(y, (by_part, (1, 1)), (by_part, (2, 2)), **draws).statistic


def test_filter_is_a_fit_at_given_parameters(y):
    fit = rt.SwitchingAR(1).fit(y, 2, rng=0)
    given = rt.SwitchingAR(1).filter(y, fit.params)
    assert given.smoothed.equals(fit.smoothed) and not given.estimated


@pytest.mark.parametrize("options", [{"chains": "by_part"}, {"transitions": "joint"}])
def test_the_order_of_the_series_changes_nothing(y, options):
    model = rt.SwitchingRegression(2, ("intercept", "ar", "variance"), chains="by_series")
    model = replace(model, n_starts=4, **options).sized((2, 2))[0]
    pair, x = np.column_stack([y[:150], y[150:] ** 2]), np.arange(150.0)[:, None]
    found = model.family.search(np.stack([pair, pair[:, ::-1]]), x[None], 4)
    assert found.objective[0, -1] == pytest.approx(found.objective[1, -1], abs=1e-9)
    for b, data in enumerate([pair, pair[:, ::-1]]):
        params = found.params(b, 4)
        assert model.loglik(data, params, x) == pytest.approx(found.objective[b, -1], abs=1e-7)
        assert engine_objective(model, data, x, params) == pytest.approx(found.objective[b, -1])
