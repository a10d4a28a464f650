"""MMC's screened search, its size, and nulls of two regimes."""

from functools import partial

import numpy as np
import pytest

import regimetest as rt
from regimetest.regimes.maximize import Search
from regimetest.regimes.ratio.experiment import Experiment
from regimetest.regimes.ratio.mmc import NullSpace, search_null_space
from regimetest.regimes.ratio.screen import Screen
from regimetest.studies import Design, rejection_rates

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MODEL, CHAIN = rt.SwitchingAR(lags=1), [[0.9, 0.1], [0.1, 0.9]]
ONE, TWO = rt.ARParams([0], [0.5]), rt.ARParams([0, 3], [0.1], [1, 2], CHAIN)
Y1, Y2 = (MODEL.simulate(params, 50, rng=3).y for params in (ONE, TWO))


def experiment(y, null, n_sim, rng, model=MODEL, **more):
    options = {"shocks": None, "simulate_exog": False, "n_jobs": 1, "keep_noise": True, **more}
    return Experiment(y, model, null, null + 1, None, n_sim=n_sim, rng=rng, **options)


def landscape(seed, failures=0):
    """99 draws that each wave over a square, and the count of those asked for."""
    rng, asked = np.random.default_rng(seed), []
    level, waves = rng.chisquare(4, 99), rng.normal(0, 2, (99, 2))
    level[:failures] = np.nan

    def ratios(point, numbers):
        asked.append(len(numbers))
        return level[numbers] * (1 + 0.3 * np.sin(waves[numbers] @ point)) + point[0] + 1

    return ratios, asked


@pytest.mark.parametrize("failures", [0, 2])
def test_screening_finds_the_maximum_at_a_fraction_of_the_cost(failures):
    points, everything, lost, cost = np.random.default_rng(0).random((60, 2)), np.arange(99), [], []
    for seed in range(10):
        ratios, asked = landscape(seed, failures)
        full = np.array([ratios(point, everything) for point in points])
        statistic = np.nanquantile(full[0], 0.96)
        screen = Screen(ratios, points[0], np.ones(2), full[0].copy(), statistic, 0.05)
        asked.clear()
        for point in points[1:]:
            screen.visit(point)
        best, counts = screen.finish(), (~(full < statistic)).sum(axis=1)
        np.testing.assert_allclose(screen.draws[best], full[best])
        lost.append(counts.max() - counts[best])
        cost.append(sum(asked) / full.size)
    assert np.mean(lost) <= 0.2 and np.mean(cost) < 0.4


def test_the_p_value_is_that_of_every_draw_at_the_reported_point_on_any_threads():
    test = partial(rt.mmc_test, Y2, MODEL, 2, 3, n_sim=39, budget=8)
    tried = ((seed, test(rng=seed, n_jobs=1)) for seed in range(6))
    seed, one = next((s, r) for s, r in tried if r.pvalue > r.details["local_pvalue"])
    three = test(rng=seed, n_jobs=3)
    assert one.null_distribution.tobytes() == three.null_distribution.tobytes()
    assert not np.allclose(one.null_params.transition, one.null_fit.params.transition)
    draws = experiment(Y2, 2, 39, seed).ratios(one.null_params, range(39))
    np.testing.assert_array_equal(one.null_distribution, draws)
    assert one.pvalue == (1 + np.sum(draws >= one.statistic)) / 40


def test_one_search_decides_the_test_for_every_statistic():
    trial, settings = experiment(Y2, 2, 39, 0), Search(budget=10)
    space, local = NullSpace(trial.null_fit, settings), trial.simulate(trial.null_fit.params, int)

    def search(statistic):
        screen = search_null_space(trial, space, settings, local.copy(), statistic, 0.05)[0]
        return screen, screen.finish()

    critical = search(None)[0].order_statistics(1)
    assert critical.max() > critical[0] + 0.1
    for shift, rejects in (-0.01, False), (0.01, True):
        screen, best = search(critical.max() + shift)
        assert (screen.count(best) <= 1) == rejects


def test_a_search_of_one_parameter_converges_but_a_grid_runs_to_its_end():
    swarm, grid = (
        rt.mmc_test(Y1, MODEL, n_sim=39, optimizer=name, budget=60, rng=0)
        for name in ("swarm", "grid")
    )
    assert swarm.details["ended_by"] == "convergence" and not swarm.lower_bound
    assert swarm.details["evaluations"] < 45 < grid.details["evaluations"]
    assert swarm.pvalue >= grid.pvalue - 1 / 40


def test_with_nothing_to_move_the_p_value_is_no_lower_bound():
    result = rt.mmc_test(Y1, rt.SwitchingAR(lags=0), n_sim=19, stop_above=0.01, rng=0)
    assert result.details["evaluations"] == 1 and not result.lower_bound


def test_the_sequential_p_value_is_never_below_the_local_one():
    local, widest = (
        test(Y1, MODEL, n_sim="auto", rng=0, **options)
        for test, options in ((rt.lmc_test, {}), (rt.mmc_test, {"budget": 4}))
    )
    assert widest.pvalue >= widest.details["local_pvalue"] == local.pvalue


@pytest.mark.parametrize("truth, count", [(ONE, 100), (TWO, 50)])
def test_the_size_is_below_the_level_and_below_the_local_tests(truth, count):
    designs = {"size": Design(MODEL, truth, 40, truth.regimes, truth.regimes + 1)}
    options = {"replications": count, "n_sim": 9, "level": 0.3, "budget": 6}
    local, widest = rejection_rates(designs, ["LMC-LRT", "MMC-LRT"], **options)["rate"]
    assert abs(local - 30) < 3 * np.sqrt(30 * 70 / count)
    assert 0 < widest < min(local, 30)


def test_a_third_regime_survives_the_search_of_a_two_regime_null():
    y = np.repeat([0, 6, 12, 0, 12, 6], 12) + np.random.default_rng(0).normal(size=72)
    result = rt.mmc_test(y, MODEL, 2, 3, n_sim=19, budget=10, rng=0)
    assert result.pvalue == 0.05 and "larger budget" in " ".join(result.notes)


DRIVER = np.random.default_rng(1).normal(size=80)
STEPS = np.repeat([0, 4], 40) + np.random.default_rng(2).standard_t(4, 80)
CYCLES = MODEL.simulate(TWO, 80, shocks=("t", 4), rng=4).y
HOLED = np.where(np.isin(np.arange(80), [20, 51]), np.nan, CYCLES)
OPTIONS = {  # the series, the model's options, the drivers, and a field that must move
    "t": (CYCLES, {"distribution": "t"}, None, "df"),
    "penalty": (CYCLES, {"penalty": 1}, None, "variance"),
    "gaps": (HOLED, {"missing": "skip"}, None, "transition"),
    "forward": (STEPS, {"transitions": "forward"}, None, "transition"),
    "driven": (CYCLES, {}, DRIVER, "transition_slopes"),
}


@pytest.mark.parametrize("name", OPTIONS)
def test_the_search_moves_what_each_option_adds_and_keeps_its_restrictions(name):
    y, options, drivers, field = OPTIONS[name]
    model = rt.SwitchingAR(1, **options)
    result = rt.mmc_test(y, model, 2, 3, transition_exog=drivers, n_sim=9, budget=4, rng=0)
    trial = experiment(y, 2, 9, 0, model, transition_exog=drivers)
    assert result.n_failed == 0 and result.pvalue >= result.details["local_pvalue"]
    np.testing.assert_array_equal(
        result.null_distribution, trial.ratios(result.null_params, range(9))
    )
    space, estimate = NullSpace(trial.null_fit, Search()), trial.null_fit.params
    own = np.array([slot.field == field for slot in space.slots])
    moved = space.at(np.where(own, (space.lower + 3 * space.upper) / 4, space.estimate))
    assert not np.allclose(getattr(moved, field), getattr(estimate, field))
    before, after = (trial.draws.series(at, range(9))[0][..., 0] for at in (estimate, moved))
    assert not np.allclose(before, after, equal_nan=True)
    assert (np.isnan(after) == np.isnan(np.asarray(y))).all()
    assert (moved.transition[1, 0] == 0) == (name == "forward")


def test_degrees_of_freedom_on_their_bound_still_move_far():
    y = np.random.default_rng(0).uniform(size=100)
    space = NullSpace(rt.SwitchingAR(1, distribution="t").fit(y, 1), Search())
    assert space.estimate[-1] > 50 and 5 < space.at(space.lower).df < 10
