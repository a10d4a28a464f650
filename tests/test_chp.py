import itertools

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import danish_data
from statsmodels.tsa.vector_ar.vecm import VECM

from regimetest import LevelsWarning, chp_test
from regimetest.kernels.chp_scores import whiten
from regimetest.kernels.chp_search import scan
from regimetest.regimes.chp.null import LinearNull, deterministic_terms
from regimetest.regimes.chp.procedure import chp_statistics
from regimetest.regimes.chp.statistic import rho_grid

UNIONS = [u for n in (1, 2, 3) for u in itertools.combinations(("mean", "ar", "variance"), n)]


def growth(shared, name):
    return 100 * np.diff(np.log(pd.read_csv(shared / "data" / f"{name}.csv")[name].to_numpy()))


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape)


def cointegrated(seed, length=150, spread=1.0):
    y = noise(seed, length, 2) * spread
    for t in range(1, length):
        y[t] += y[t - 1] + np.array([-0.3, 0.2]) * (y[t - 1, 0] - y[t - 1, 1])
    return y


def statistics(y, lags=1, **options):
    return chp_test(y, lags, n_sim=0, rng=0, **options).table["statistic"].to_numpy()


@pytest.fixture(scope="module")
def danish():
    return danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]


def test_reference_values_for_the_mean(shared):
    table = chp_test(growth(shared, "GNP82"), 4, switching="mean", n_sim=3000, rng=0).table
    np.testing.assert_allclose(table["statistic"], [0.08435, 0.65675], atol=5e-6)
    np.testing.assert_allclose(table["pvalue"], [0.85, 0.74], atol=0.03)
    found = statistics(growth(shared, "GNPC96"), 4, switching="mean")
    np.testing.assert_allclose(found, [1.11, 1.00], atol=0.005)


@pytest.mark.parametrize(("name", "sup", "exp"), [("GNP82", 1.93, 1.12), ("GNPC96", 14.34, 230.61)])
def test_reference_values_for_mean_and_variance(shared, name, sup, exp):
    y = growth(shared, name)
    assert statistics(y, 4)[0] == pytest.approx(sup, abs=0.005)

    # The published expTS is one average over 100 directions in the units of mean and variance.
    x = np.column_stack([np.ones(len(y) - 4), *(y[4 - k : -k] for k in range(1, 5))])
    coefficients, squares = np.linalg.lstsq(x, y[4:], rcond=None)[:2]
    variance = squares[0] / len(x)
    units = [(1 - coefficients[1:].sum()) / variance**0.5, 1 / (2**0.5 * variance)]
    data = np.ascontiguousarray(np.column_stack([x, y[4:]]).T)
    w, slopes, basis, _ = whiten(data, 1, 1, np.array([0]), True)
    averages = []
    for h in noise(0, 200, 100, 2):
        h = h / np.linalg.norm(h, axis=1, keepdims=True) * units
        averages.append(scan(w, slopes, basis, 1, h, rho_grid(0.7), (len(x) / len(y)) ** 0.5)[1])
    assert abs(exp - np.mean(averages)) < 3 * np.std(averages) < 0.6 * exp


def test_johansen_reference(danish):
    y = danish.to_numpy()
    null = LinearNull(2, 1, *deterministic_terms(55, "restricted constant", 4), np.empty((55, 0)))
    volumes = []
    for rank in range(5):
        rows = LinearNull(2, rank, null.free, null.restricted, null.exog).regression(y).T
        u = rows[:, -4:] - rows[:, :-4] @ np.linalg.lstsq(rows[:, :-4], rows[:, -4:], rcond=None)[0]
        volumes.append(np.linalg.det(u.T @ u))
    eigenvalues = 1 - np.divide(volumes[1:], volumes[:-1])
    np.testing.assert_allclose(eigenvalues, [0.43317, 0.17758, 0.11279, 0.04341], atol=6e-6)


@pytest.mark.parametrize(
    ("deterministic", "code"),
    [
        ("constant", "co"),
        ("trend", "colo"),
        ("restricted constant", "ci"),
        ("restricted trend", "coli"),
    ],
)
@pytest.mark.parametrize("lags", [1, 3])
def test_bootstrap_model_is_statsmodels_fit(danish, deterministic, code, lags):
    y, exog = danish.to_numpy(), noise(0, 55, 1)
    peer = VECM(y, exog, k_ar_diff=lags - 1, coint_rank=2, deterministic=code, seasons=4).fit()
    simulate = LinearNull(lags, 2, *deterministic_terms(55, deterministic, 4), exog).fit(y)
    np.testing.assert_allclose(simulate.root @ simulate.root.T, peer.sigma_u, rtol=1e-6)
    shocks = np.linalg.solve(simulate.root, peer.resid.T).T
    np.testing.assert_allclose(simulate(shocks[None])[0], y, atol=1e-6)
    options = {"rank": 1, "deterministic": deterministic, "seasons": 4, "exog": exog}
    beta = chp_test(y[:, :2], lags, switching="variance", n_sim=0, **options).details["beta"]
    peer = VECM(y[:, :2], exog, k_ar_diff=lags - 1, coint_rank=1, deterministic=code, seasons=4)
    peer = peer.fit()
    np.testing.assert_allclose(beta, np.vstack([peer.beta, peer.det_coef_coint]), atol=1e-5)


def test_var_bootstrap_rebuilds_the_data_from_its_residuals():
    y, exog = noise(1, 60, 2), noise(2, 60, 1)
    simulate = LinearNull(2, None, *deterministic_terms(60, "constant", 0), exog).fit(y)
    x = np.column_stack([np.ones(58), exog[2:], y[1:-1], y[:-2]])
    u = y[2:] - x @ np.linalg.lstsq(x, y[2:], rcond=None)[0]
    np.testing.assert_allclose(simulate.root @ simulate.root.T, u.T @ u / 58)
    np.testing.assert_allclose(simulate(np.linalg.solve(simulate.root, u.T).T[None])[0], y)


def test_extreme_ranks_are_plain_vars():
    y = cointegrated(0)
    options = {"switching": ("mean", "variance"), "direction": "random"}
    np.testing.assert_allclose(statistics(y, 2, rank=2, **options), statistics(y, 2, **options))
    none, changes = statistics(y, 2, rank=0, **options), statistics(np.diff(y, axis=0), **options)
    assert none[0] * 150 == pytest.approx(changes[0] * 149)


@pytest.mark.parametrize("switching", UNIONS)
@pytest.mark.parametrize("model", ["ar", "var", "cointegrated"])
@pytest.mark.filterwarnings("ignore::regimetest.LevelsWarning")
def test_units_and_level_do_not_matter(model, switching):
    y = {"ar": noise(0, 150, 1), "var": noise(1, 150, 2), "cointegrated": cointegrated(2)}[model]
    options = {"switching": switching, "rank": 1 if model == "cointegrated" else None}
    expected = statistics(y, **options)
    for other in (y * 1e-6, y * np.array([1e6, 3.0])[: y.shape[1]], y + 1e4):
        np.testing.assert_allclose(statistics(other, **options), expected, rtol=1e-6)
    assert expected[0] >= statistics(y, direction="random", n_directions=300, **options)[0] - 1e-9


def test_supremum_is_free_of_how_the_series_are_mixed():
    y = noise(4, 150, 2)
    mixed = y @ np.array([[1.0, 2.0], [-1.0, 0.5]])
    assert statistics(mixed)[0] == pytest.approx(statistics(y)[0], rel=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_two_parameter_supremum_is_exact(seed):
    y = noise(seed, 120)
    data = np.array([np.ones(119), y[:-1], y[1:]])
    w, slopes, basis, _ = whiten(data, 1, 1, np.array([0]), True)
    near = np.geomspace(1e-5, 0.3, 1000)
    angle = np.concatenate([np.linspace(0, np.pi, 1000), near, -near])
    h = np.column_stack([np.cos(angle), np.sin(angle)])
    dense = scan(w, slopes, basis, 1, h, rho_grid(0.7), (119 / 120) ** 0.5)[0].max() ** 2 / 2
    assert dense - 1e-6 <= statistics(y)[0] <= dense * 1.001


@pytest.mark.parametrize("seed", range(8))
def test_more_switching_never_lowers_the_supremum(seed):
    y = noise(seed, 200)
    *parts, whole = (statistics(y, switching=union)[0] for union in UNIONS)
    assert whole >= max(parts) - 1e-4


def test_regressors_and_impulse_dummies():
    y, x = noise(0, 100), np.column_stack([noise(1, 100), np.arange(100) == 40])
    expected = statistics(y, 0, exog=x, switching=("exog", "variance"))
    found = statistics(y + x @ [3, 9], 0, exog=1e6 * x + 5, switching=("exog", "variance"))
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    y = y + 2 * np.repeat([1, -1, 1, -1], 25) * x[:, 0]
    assert chp_test(y, exog=x[:, 0], switching="exog", n_sim=99, rng=0).pvalue == 0.01


@pytest.mark.parametrize("rank", [None, 1])
def test_power_with_two_series(rank):
    spread = np.tile(np.repeat([1.0, 3.0], 25), 3)[:, None]
    y = cointegrated(0, spread=spread) if rank else noise(0, 150, 2) * spread
    table = chp_test(y, switching="covariance", rank=rank, n_sim=39, rng=0).table
    assert (table["pvalue"] == 0.025).all()


def test_pvalues_are_uniform_under_the_null():
    options = {"switching": "mean", "kind": "exp", "n_sim": 19, "n_jobs": 1}
    pvalues = [chp_test(noise(i, 60), rng=i, **options).pvalue for i in range(200)]
    assert np.mean(pvalues) == pytest.approx(0.525, abs=0.06)


def test_draws_do_not_depend_on_threads_or_on_how_many_follow():
    y = noise(0, 80)
    one, two = chp_test(y, n_sim=99, rng=1, n_jobs=1), chp_test(y, n_sim=140, rng=1, n_jobs=2)
    np.testing.assert_array_equal(one.null_distribution, two.null_distribution[:99])
    np.testing.assert_allclose(chp_statistics(y[None], 1)[0], one.table["statistic"])


def test_statistic_alone_draws_no_conclusion():
    result = chp_test(noise(0, 80), kind="exp", rho=(0.2, 0.9), n_sim=0)
    assert result.statistic == result.table.loc["exp", "statistic"]
    assert 0.2 <= result.details["rho"] <= 0.9
    assert np.isnan(result.pvalue)
    assert "reject" not in str(result.summary())


def test_overwhelming_evidence_stays_finite():
    y = np.tile(np.repeat([-3.0, 3.0], 50), 60) + noise(0, 6000)
    table = chp_test(y, 0, switching="mean", n_sim=19, rng=0).table
    assert np.isfinite(table["statistic"]).all()
    assert (table["pvalue"] == 0.05).all()


def test_warnings(danish):
    with pytest.warns(LevelsWarning):
        chp_test(noise(0, 500).cumsum() + np.arange(500), n_sim=0)
    with pytest.warns(UserWarning, match="ceiling"):
        chp_test(danish, 2, switching="ar", rank=1, n_sim=3, rng=0)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.where(np.arange(50) == 7, np.nan, noise(0, 50)), {}, "missing value .* at 7"),
        (np.ones(50), {}, "constant"),
        (noise(0, 8), {}, "too short"),
        (noise(0, 30, 4), {}, "too short"),
        (noise(0, 50, 1) * [1, 2], {}, "collinear"),
        (noise(0, 50), {"exog": np.arange(50.0), "deterministic": "trend"}, "collinear"),
        (noise(0, 50), {"switching": "level"}, "switching must be one of"),
        (noise(0, 50), {"switching": "ar", "lags": 0}, "Raise `lags`"),
        (noise(0, 50), {"switching": "exog"}, "no regressors"),
        (noise(0, 50), {"kind": "max"}, "kind must be"),
        (noise(0, 50), {"rho": (-1, 0.5)}, "rho must lie"),
        (noise(0, 50), {"rho": (0.5, 0.1)}, "reversed"),
        (noise(0, 50), {"rho": (0.1, 0.2, 0.3)}, "range"),
        (noise(0, 50), {"rho": 0, "switching": "mean"}, "Widen rho"),
        (noise(0, 50), {"direction": "grid"}, "direction must be"),
        (noise(0, 50), {"n_sim": -1}, "n_sim"),
        (noise(0, 50), {"rank": 1}, "two or more"),
        (noise(0, 50, 2), {"rank": 3}, "at most"),
        (noise(0, 50, 2), {"rank": 1, "lags": 0}, "at least 1"),
        (noise(0, 50, 2), {"deterministic": "restricted trend"}, "give rank"),
        (noise(0, 50, 2), {"rank": 1, "deterministic": "restricted constant"}, "no unrestricted"),
    ],
)
def test_bad_input_names_the_cause(y, options, message):
    with pytest.raises(ValueError, match=message):
        chp_test(y, **options)


@pytest.mark.parametrize("rank", [None, 1])
@pytest.mark.filterwarnings("ignore::regimetest.LevelsWarning")
def test_the_order_of_the_columns_does_not_matter(rank):
    y = danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]
    options = {"rank": rank, "switching": "mean", "kind": "exp", "n_sim": 9, "rng": 0, "n_jobs": 1}
    first, second = (chp_test(x, 2, **options) for x in (y, y.iloc[:, ::-1] * [1, 100, 3, 0.1]))
    np.testing.assert_allclose(first.table, second.table, rtol=1e-5)
    np.testing.assert_allclose(first.null_distribution, second.null_distribution, rtol=1e-5)
    assert any("finitely many directions" in note for note in first.notes)
