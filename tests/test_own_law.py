"""An error law defined outside the library, by the recipe in docs/architecture.md."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import regimetest as rt
from regimetest.models.laws import Law
from regimetest.models.linear.options import LAWS


class Laplace(Law):
    def log_density(self, params, squares, q, offset=0.0):
        return offset - 0.5 * np.log(2) - np.sqrt(2 * squares)

    def shocks(self, params):
        return lambda rng, shape: rng.laplace(scale=0.5**0.5, size=shape)


class Logistic(Law):
    def log_density(self, params, squares, q, offset=0.0):
        z = np.pi * np.sqrt(squares / 3)
        return offset + np.log(np.pi / 3**0.5) - z - 2 * np.log1p(np.exp(-z))

    def shocks(self, params):
        return lambda rng, shape: rng.logistic(scale=3**0.5 / np.pi, size=shape)


class OwnT(Law):
    """The t again, through the general path and with a free df."""

    count, least, most = 1, 2.1, 200.0
    check, slots = LAWS["t"].check, type(LAWS["t"]).slots

    def log_density(self, params, squares, q, offset=0.0):
        from regimetest.models.engine.terms import log_gamma

        df = params.df
        peak = log_gamma((df + 1) / 2) - log_gamma(df / 2) - 0.5 * np.log(np.pi * (df - 2))
        return offset + peak - (df + 1) / 2 * np.log1p(squares / (df - 2))

    def shocks(self, params):
        return "t", float(params.df)


TRUTH = rt.ARParams([0, 3], [0.3], [1, 2], [[0.95, 0.05], [0.1, 0.9]])


def test_one_regime_is_the_median_and_the_mean_absolute_error():
    y = np.random.default_rng(0).exponential(size=201)
    fit = rt.SwitchingAR(0, distribution=Laplace()).fit(y, 1, rng=0)
    assert fit.params.mean[0] == pytest.approx(np.median(y), abs=1e-5)
    assert fit.params.variance[0] == pytest.approx(2 * abs(y - np.median(y)).mean() ** 2, rel=1e-3)
    assert fit.loglik == pytest.approx(stats.laplace.logpdf(y, *stats.laplace.fit(y)).sum())


@pytest.mark.parametrize("law", [Laplace(), Logistic()])
def test_two_regimes_reach_a_maximum_of_that_law(law):
    model = rt.SwitchingAR(1, distribution=law)
    y = model.simulate(TRUTH, 300, rng=1).y
    fit, normal = model.fit(y, 2, rng=0), rt.SwitchingAR(1).fit(y, 2, rng=0)
    assert fit.loglik > model.loglik(y, normal.params) + 0.1
    assert fit.loglik > model.loglik(y, TRUTH)

    def loss(x):
        stay = special.expit(x[5:])
        moves = [[stay[0], 1 - stay[0]], [1 - stay[1], stay[1]]]
        return -model.loglik(y, rt.ARParams(x[:2], x[2:3], np.exp(x[3:5]), moves))

    p = fit.params
    x = np.r_[p.mean, p.ar, np.log(p.variance), special.logit(p.transition.diagonal())]
    best = optimize.minimize(loss, x, method="Nelder-Mead", options={"maxfev": 300})
    assert -best.fun < fit.loglik + 1e-3


def test_a_law_with_a_df_matches_the_built_in_t():
    y = rt.SwitchingAR(1).simulate(TRUTH, 300, shocks=("t", 4), rng=2).y
    own, built_in = (rt.SwitchingAR(1, distribution=d).fit(y, 2, rng=0) for d in (OwnT(), "t"))
    assert own.loglik == pytest.approx(built_in.loglik, abs=1e-6)
    assert own.params.df == pytest.approx(built_in.params.df, rel=1e-3)


@pytest.mark.filterwarnings("ignore::regimetest.DegenerateWarning")
def test_its_test_simulates_the_ratios_true_distribution():
    model = rt.SwitchingAR(0, distribution=Laplace(), n_starts=8)
    series = np.random.default_rng(3).laplace(size=(200, 100, 1))
    for tested, valid in ((model, True), (rt.SwitchingAR(0, n_starts=8), False)):
        fits = tested.family.search(series, np.empty((1, 100, 0)), 2).objective
        draws = rt.lmc_test(series[0], tested, n_sim=199, rng=0).null_distribution
        assert (stats.ks_2samp(2 * (fits[:, 1] - fits[:, 0]), draws).pvalue > 0.01) == valid
    switching = model.simulate(rt.ARParams([0, 4], (), 1, TRUTH.transition), 150, rng=3).y
    assert rt.lmc_test(switching, model, n_sim=39, rng=0).pvalue == 1 / 40


def test_a_named_law_is_saved(tmp_path, monkeypatch):
    monkeypatch.setitem(LAWS, "laplace", Laplace())
    model = rt.SwitchingAR(1, distribution="laplace")
    fit = model.fit(model.simulate(TRUTH, 100, rng=0).y, 2, rng=0)
    fit.to_json(tmp_path / "fit.json")
    assert rt.load(tmp_path / "fit.json").loglik == fit.loglik


def test_its_distribution_function_and_corner():
    z, scale = np.array([-3.0, -0.2, 0.0, 1.5]), 0.5**0.5
    assert Laplace().cdf(None, z) == pytest.approx(stats.laplace.cdf(z, scale=scale))
    tail = -(abs(z) + scale) * np.exp(-abs(z) / scale) / 2
    assert Laplace().partial_mean(None, z) == pytest.approx(tail)
    assert [law.kinked for law in (Laplace(), Logistic(), *LAWS.values())] == [1, 0, 0, 0]


def test_what_the_engine_cannot_serve_is_refused():
    class Half(Law):
        log_density = Laplace.log_density

    class Opaque(Laplace):
        shocks = Laplace.shocks

        def log_density(self, params, squares, q, offset=0.0):
            return offset + stats.laplace.logpdf(np.sqrt(squares), scale=0.5**0.5)

    y = np.random.default_rng(0).normal(size=(100, 2))
    with pytest.raises(ValueError, match="both log_density and shocks"):
        rt.SwitchingAR(distribution=Half())
    with pytest.raises(ValueError, match="only arithmetic"):
        rt.SwitchingAR(distribution=Opaque()).fit(y[:, 0])
    with pytest.raises(ValueError, match="transition_exog cannot go"):
        rt.SwitchingAR(distribution=Laplace()).fit(y[:, 0], transition_exog=y[:, 1])
    with pytest.raises(ValueError, match="integrate to 1 for 2 series"):
        rt.SwitchingAR(distribution=Laplace()).fit(y)
