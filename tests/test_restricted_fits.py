"""Tables, errors and each chain's own probabilities, for fits with restrictions or chains."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import regimetest as rt

A, B = np.array([[0.95, 0.05], [0.1, 0.9]]), np.array([[0.97, 0.03], [0.04, 0.96]])
X = pd.Series(np.random.default_rng(0).normal(size=300), name="x")
PARTS = ("intercept", "exog", "variance")
TRUTH = rt.RegressionParams([0, 3], (), [1, 2], A, [[0.5], [0.5]])
Y = rt.SwitchingRegression(0, PARTS).simulate(TRUTH, 300, X, rng=1).y
BY_PART = rt.ARParams([0, 0, 5, 5], (), [1, 6, 1, 6], np.kron(A, B))
BY_SERIES = rt.ARParams(
    [[0, 0], [0, 2], [3, 0], [3, 2]], (), [np.diag([1, v]) for v in (1, 4, 1, 4)], np.kron(A, B)
)


def simulated(chains, params):
    y = rt.SwitchingAR(0, chains=chains).simulate(params, 300, rng=0).y
    return pd.DataFrame(y, columns=["us", "uk"]) if y.ndim == 2 else y


def fitted(switching=PARTS, **options):
    return rt.SwitchingRegression(0, switching, **options).fit(Y, 2, X, n_starts=8, rng=0)


@pytest.mark.parametrize("errors", ["hessian", "sandwich"])
def test_a_tied_slope_has_the_errors_of_one_that_does_not_switch(errors):
    tied, plain = fitted(tied=[("exog[0, x]", "exog[1, x]")]), fitted(("intercept", "variance"))
    for table in (lambda f: f.to_frame(errors), lambda f: f.conf_int(errors=errors)):
        ours = table(tied).drop("exog[0, x]").rename({"exog[1, x]": "exog[x]"})
        pd.testing.assert_frame_equal(ours, table(plain), rtol=2e-3, atol=1e-4)
    assert "Tied: exog[0, x] = exog[1, x]" in tied.summary()
    with pytest.raises(ValueError, match="already fixes or ties"):
        tied.wald_test(lambda p: p["exog[0, x]"] - p["exog[1, x]"])


def test_fixing_a_parameter_at_its_estimate_gives_the_conditional_covariance():
    free = fitted()
    names = ["intercept[0]", "transition[1, 1]"]
    fit = fitted(fixed=free.to_frame()["estimate"][names].to_dict())
    V = free.cov_params()
    expected = V - V[names].to_numpy() @ np.linalg.solve(V.loc[names, names], V.loc[names])
    np.testing.assert_allclose(fit.cov_params(), expected, rtol=5e-3, atol=2e-6)
    absent = fit.to_frame()["se"].isna()
    assert list(absent.index[absent]) == [names[0], "transition[1, 0]", names[1]]
    assert fit.conf_int()[absent].isna().all(axis=None) and "Fixed" in fit.summary()
    found = fit.wald_test(lambda p: p["intercept[1]"] - p["intercept[0]"])
    assert found.se == pytest.approx(fit.standard_errors["intercept[1]"]) and found.pvalue < 0.01
    assert np.isnan(rt.compare_fits(fit).errors.loc["Intercept", "Regime 0"])


def test_independent_series_have_the_probabilities_of_their_own_filters():
    pair = simulated("by_series", BY_SERIES)
    fit = rt.SwitchingAR(0, chains="by_series").filter(pair, BY_SERIES)
    own = {"us": rt.ARParams([0, 3], (), 1, A), "uk": rt.ARParams([0, 2], (), [1, 4], B)}
    for name, params in own.items():
        chain, alone = fit.chains[name], rt.SwitchingAR(0).filter(pair[name], params)
        for what in ("smoothed", "filtered", "most_likely_path", "expected_durations"):
            np.testing.assert_allclose(getattr(chain, what), getattr(alone, what), atol=1e-9)
        np.testing.assert_allclose(chain.transition, params.transition)
        assert chain.regime_names == alone.regime_names
    assert fit.notes == (
        "The parameters were not estimated on these data, and have no standard errors here.",
    )
    rows = set(rt.compare_fits(fit).estimates.index)
    assert {"Correlation of us and uk", "Variance of uk, regime 1"} <= rows
    assert "Probability of staying (chain of us), regime 0" in rows and len(rows) == 13


def test_a_joint_chains_durations_are_those_of_a_long_simulation():
    moves = np.array([[8, 1, 1, 0], [1, 4, 0, 5], [3, 0, 6, 1], [0, 1, 1, 8]]) / 10
    params = rt.ARParams(BY_PART.mean, (), BY_PART.variance, moves)
    model = rt.SwitchingAR(0, chains="by_part", transitions="joint")
    path, fit = model.simulate(params, 200_000, rng=0).regimes // 2, model.filter(Y, params)
    spells = [(path == m).sum() / ((path[:-1] == m) & (path[1:] != m)).sum() for m in (0, 1)]
    np.testing.assert_allclose(fit.chains["mean"].expected_durations, spells, rtol=0.03)
    assert "Probability of staying, joint regime 3" in rt.compare_fits(fit).estimates.index


def test_a_fit_names_plots_and_tests_each_chain():
    y = simulated("by_part", BY_PART)
    fit = rt.SwitchingAR(0, chains="by_part").fit(y, (2, 2), start=BY_PART)
    assert fit.chains["mean"].regime_names == ["Regime 0 (low mean)", "Regime 1 (high mean)"]
    assert fit.chains["variance"].regime_names == ["Regime 0 (calm)", "Regime 1 (volatile)"]
    for ax, chain in zip(fit.plot().axes[1:], fit.chains.values(), strict=True):
        rarer = chain.smoothed.mean().idxmin()
        np.testing.assert_allclose(ax.lines[0].get_ydata(), chain.smoothed[rarer])
        assert ax.get_title("left").startswith(f"Chain of {chain.name}: regime {rarer}")
    plt.close("all")
    assert "Regimes of variance" in fit.summary() and fit.conf_int().notna().all(axis=None)
    stay = fit.to_frame().loc["transition[variance, 0, 0]", "estimate"]
    assert stay == pytest.approx(fit.chains["variance"].transition.loc[0, 0])
    with pytest.warns(UserWarning, match="are the same"):
        fit.wald_test(lambda p: p["mean[0]"] - p["mean[1]"])


def test_each_forward_chain_has_its_own_breaks():
    y = np.random.default_rng(0).normal(size=90) * np.repeat([0.01, 1], [60, 30])
    y[20:] += 50
    step = [[0.98, 0.02], [0, 1]]
    params = rt.ARParams([0, 0, 50, 50], (), [1e-4, 1, 1e-4, 1], np.kron(step, step))
    fit = rt.SwitchingAR(0, chains="by_part", transitions="forward").filter(y, params)
    assert [chain.breaks.loc[1, "date"] for chain in fit.chains.values()] == [20, 60]
    assert "Breaks of mean" in fit.summary() and not hasattr(fit, "breaks")
