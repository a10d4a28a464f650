"""Ties in every test, Monte Carlo errors, and the sequential rule."""

import numpy as np
import pytest

import regimetest as rt
from regimetest.base.sequential import sequential_rule
from regimetest.base.ties import find_ties

MODEL = rt.SwitchingAR(1)


def noise(size, seed=0):
    return np.random.default_rng(seed).standard_normal(size)


@pytest.mark.parametrize("size", [50, 200, 1000, 20_000])
def test_ordinary_rounding_is_plausible_and_a_heap_or_a_coarse_grid_is_not(size):
    for seed in range(10):
        y = noise(size, seed)
        assert find_ties(y) is None and find_ties(y.round(2)) is None
        assert find_ties(np.append(y, 1e12)) is None
    assert find_ties(y.round()).kind == "values"
    y[:: 20 if size > 100 else 7] = 0
    for data in (y, 1e-9 * y + 3e-9, np.append(y.round(2), np.nan)):
        assert find_ties(data).dates[:size][y == 0].all()
    assert find_ties(y).times == (y == 0).sum() == find_ties(y).dates.sum()


def test_stale_levels_tie_in_their_changes():
    steps = np.where(noise(300, 1) > 0.8, 0.1, noise(300))
    ties = find_ties(1000 + steps.cumsum())
    assert (ties.kind, ties.times) == ("changes", (steps[1:] == 0.1).sum())


@pytest.mark.filterwarnings("ignore:The evidence for")
@pytest.mark.parametrize(
    "test",
    [
        lambda y: rt.lmc_test(y, MODEL, n_sim=19, rng=0),
        lambda y: rt.mmc_test(y, MODEL, n_sim=19, budget=2, rng=0),
        lambda y: rt.moment_test(y, rng=0),
        lambda y: rt.chp_test(y, n_sim=19, rng=0),
        lambda y: rt.hansen_test(y, mean_grid=[2, 4], stay_grid=[0.9, 0.95], n_sim=99, rng=0),
        lambda y: rt.qlr_test(y, n_sim=99, rng=0),
    ],
)
def test_every_test_warns_of_a_rejection_on_ties(test):
    y = noise(200) + 5 * (np.arange(200) // 20 % 2)
    y[::20] = 0
    with pytest.warns(UserWarning, match="10 of the 200 values of 'y' equal 0"):
        result = test(y)
    assert "ties" in result.cautions[-1] and "Monte Carlo error" in result.summary()


@pytest.mark.filterwarnings("ignore:The evidence for")
def test_a_twentieth_of_zero_returns_gives_no_silent_rejection():
    for rng in map(np.random.default_rng, range(4)):
        y = rng.normal(size=1000) * (rng.random(1000) >= 0.05)
        with pytest.warns(UserWarning, match="of the 1000 values of 'y' equal 0"):
            assert rt.lmc_test(y, rt.SwitchingAR(0), n_sim=19, rng=rng).pvalue == 0.05


@pytest.mark.filterwarnings("error")
def test_discretize_warns_only_of_a_heap_on_a_quantile():
    y = noise(1000).round(2)
    rt.discretize(y, quantiles=[0.5])
    y[::20] = np.median(y)
    with pytest.warns(UserWarning, match="where a quantile falls"):
        rt.discretize(y, quantiles=[0.5])
    rt.discretize(y, quantiles=[0.25, 0.75])


@pytest.mark.parametrize("level, cap", [(0.05, None), (0.1, 150), (0.01, None), (0.05, 19)])
def test_sequential_pvalues_are_exact_at_every_level(level, cap):
    rule, rng = sequential_rule(level, cap), np.random.default_rng(0)
    limit = (np.arange(100_000) + 0.5) / 100_000  # the limiting p-values of a true null
    counts, pvalues = np.zeros(len(limit), dtype=int), np.full(len(limit), np.nan)
    for more, table in zip(np.diff(rule.looks, prepend=0), rule.pvalues, strict=True):
        counts += rng.binomial(more, limit)
        pvalues = np.where(np.isnan(pvalues), table[counts], pvalues)
    values, times = np.unique(pvalues, return_counts=True)
    np.testing.assert_allclose(times.cumsum() / len(limit), values, atol=0.002)
    assert 0.9 * level < values[values <= level].max() <= level
    if cap is None:
        far = np.abs(np.log(limit / level)) > np.log(1.6)
        assert np.mean((pvalues <= level)[far] != (limit <= level)[far]) < 5e-4


def test_auto_stops_when_settled_with_the_same_bits_for_any_threads():
    y = noise(100)
    one, three = (rt.lmc_test(y, MODEL, n_sim="auto", rng=0, n_jobs=n) for n in (1, 3))
    fixed = rt.lmc_test(y, MODEL, n_sim=one.n_sim, rng=0)
    for other in (three, fixed):
        np.testing.assert_array_equal(one.null_distribution, other.null_distribution)
    assert one.n_sim < 99 and one.details["settled"] and not one.lower_bound
    assert one.pvalue == pytest.approx(fixed.pvalue, abs=0.03)
    clear = rt.lmc_test(y + 5 * (np.arange(100) // 20 % 2), MODEL, n_sim="auto", rng=0)
    assert (clear.n_sim, clear.pvalue) == (99, 0.01)
    border = rt.lmc_test(y, MODEL, n_sim="auto", level=one.pvalue, max_sim=one.n_sim, rng=0)
    assert not border.details["settled"] and "borderline" in border.notes[0]


def test_the_monte_carlo_error_is_the_spread_over_seeds():
    results = [rt.moment_test(noise(60), n_sim=49, rng=seed) for seed in range(100)]
    spread = np.std([result.pvalue for result in results])
    assert np.mean([result.pvalue_error for result in results]) == pytest.approx(spread, rel=0.2)
    assert np.isnan(rt.lmc_test(noise(100), MODEL, stop_above=0.05, rng=0).pvalue_error)
