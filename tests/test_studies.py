"""Designs, the literal and warp-speed methods, and the pooled estimators."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import regimetest as rt
from exhibits import simulations as report
from exhibits.options import compare_options
from exhibits.released import simulations as sentences
from exhibits.simulation_runs import _by_rule
from regimetest.base.montecarlo import mc_pvalue
from regimetest.models.markov import draw_paths
from regimetest.studies import Design, Runner, literal, paper_cells, pooled, rebuild, warp
from regimetest.studies import rejection_rates as rates
from regimetest.studies.calibrated import CANDIDATES, CHOSEN, OWN_REGIMES, lagging
from regimetest.studies.paper import both_regimes, chain, out_of_step
from regimetest.studies.paper_tables import find_cells
from regimetest.studies.rates import TESTS, first_replications

PUBLISHED = pd.read_csv(Path(__file__).parents[1] / "data" / "published" / "simulations.csv")
POWER = "Table 2; power; mean+variance; p=(0.9, 0.9), phi=0.9; T=100"
DESIGN = find_cells([POWER])[0].design
TWO_LENGTHS = {n: replace(DESIGN, nobs=n) for n in (50, 60)}


def generators(count):
    return [np.random.default_rng(i) for i in range(count)]


def every_row(calibrated=False):
    """A row for each cell and test of the paper, with made-up rates."""
    return pd.DataFrame(
        {"table": c.table, "part": c.part, "panel": c.panel, "group": c.group, "T": c.design.nobs}
        | {"test": test, "kind": c.design.kind, "assumed": c.assumed, "calibrated": c.calibrated}
        | {"rate": 5.0, "se": 0.5, "replications": 100, "method": "warp speed, N=99"}
        for table in range(1, 10)
        for c in paper_cells(table, calibrated)
        for test in c.tests
    )


@pytest.mark.parametrize("calibrated", [False, True])
def test_every_published_rate_has_one_design(calibrated):
    rows = report.with_published(every_row(calibrated), PUBLISHED)
    rows = rows[rows["part"] != "one switch"]
    assert rows["published"].count() == len(PUBLISHED) == 868
    assert (
        rows.loc[rows["published"].isna(), ["test", "T"]].values.tolist() == [["Boot-LRT", 100]] * 2
    )
    names = [cell.name for table in range(1, 10) for cell in paper_cells(table, calibrated)]
    assert len(set(names)) == len(names)


def test_calibration_changes_only_designs_that_the_paper_leaves_unstated():
    for table, unknowns in CHOSEN.items():
        assert all(value in CANDIDATES[table][name] for name, value in unknowns.items())
    for table in range(1, 10):
        released = {cell.name: cell for cell in paper_cells(table)}
        assert not any(cell.calibrated for cell in released.values())
        for cell in paper_cells(table, calibrated=True):
            assert cell.calibrated == (cell.name not in released) <= cell.assumed
    assert paper_cells(6)[-1].design.params.variance.tolist() == [1, 4, 9]
    own = OWN_REGIMES[lagging(0.02, np.random.default_rng(0), 5000)]
    assert (own[100:, 1] == own[:-100, 0]).all()
    assert np.mean(np.diff(own[:, 0]) != 0) == pytest.approx(0.1, abs=0.015)


def test_series_have_their_designs_moments():
    (cell,) = find_cells(["Table 8; power; mean+variance; p=(0.9, 0.5), lambda=0.1; T=500"])
    y = cell.design.draw(generators(400))
    assert y.mean(axis=(0, 1)) == pytest.approx([2 / 6, 2 / 6], abs=0.02)
    # Between regimes 4 * (5/6) * (1/6); within them 1.5, raised by under 1% by the dynamics.
    assert y.var(axis=(0, 1)) == pytest.approx([20 / 36 + 1.5] * 2, rel=0.025)
    (cell,) = find_cells(["Table 4; one switch; mean; phi=0.1; T=100"])
    assert cell.design.draw(generators(400)).mean(axis=0)[[49, 50], 0] == pytest.approx(
        [0, 2], abs=0.2
    )
    path = out_of_step(0.1, 2, np.random.default_rng(0), 200)
    assert np.bincount(path)[2:].tolist() == [20, 20]


def test_the_pooled_rate_is_the_mean_over_every_choice_of_draws():
    rng = np.random.default_rng(0)
    observed, draws = (
        rng.integers(8, size=6).astype(float),
        rng.integers(6, size=(6, 2)).astype(float),
    )
    observed[0] = draws[1, 0] = np.nan
    tests = [mc_pvalue(x, some) <= 0.4 for x in observed for some in combinations(draws.ravel(), 4)]
    assert 0.1 < np.mean(tests) < 0.9
    assert pooled.local_rates(observed, draws, 4, 0.4)[0] == pytest.approx(np.mean(tests))


def made_up_tests(rng, count, shared):
    """Draws (count, 99, 10 points), whose correlation between points is `shared`."""
    own, common = rng.normal(size=(count, 99, 10)), rng.normal(size=(count, 99, 1))
    return 5 + np.sqrt(shared) * common + np.sqrt(1 - shared) * own


@pytest.mark.parametrize("paired, shared", [(True, 0.9), (False, 0.25)])
def test_the_maximised_rate_is_the_literal_one_with_an_honest_error(paired, shared):
    rng, found = np.random.default_rng(0), []
    critical = np.sort(made_up_tests(rng, 2000, shared), axis=1)[:, -5].max(axis=1)
    truth = np.mean(rng.normal(7, 1, (50, 2000)) > critical)
    for _ in range(120):
        draws = made_up_tests(rng, 4, shared)
        ordered = np.sort(draws, axis=1)[:, -5]
        upper = [pooled.upper_mean(own[:, 0], np.ones((1, 99)))[0] for own in draws]
        searches = pooled.Searches(ordered.max(axis=1), ordered[:, 0], np.array(upper))
        pool = rng.normal(7, 1, 300), rng.normal(5, 1, 300)
        found.append(pooled.maximised_rate(*pool, searches, paired, 99, 0.05))
    rates, errors = np.array([(rate.value, rate.error) for rate in found]).T
    assert rates.mean() == pytest.approx(truth, abs=0.02)
    assert 0.85 < errors.mean() / rates.std() < 1.4


def test_failed_draws_never_help_a_maximised_rejection():
    observed, draws = np.full(200, 50.0), np.random.default_rng(0).chisquare(3, 200)
    draws[0] = np.nan
    searches = pooled.Searches(np.array([9, np.inf]), np.array([8, np.inf]), np.array([6.0, 6]))
    for paired in True, False:
        rate = pooled.maximised_rate(observed, draws, searches, paired, 99, 0.05)
        assert rate.value == pytest.approx(0.5) and rate.error > 0.3


def test_designs_share_searches_and_a_noisy_rate_gets_more_work():
    far = replace(DESIGN.params, mean=[0, 40])
    designs = {"unsure": replace(DESIGN, nobs=50), "sure": replace(DESIGN, params=far, nobs=50)}
    options = {"method": "warp", "replications": 60, "n_sim": 19, "budget": 3, "mmc_searches": 2}
    options |= {"share_searches": dict.fromkeys(designs, "both"), "max_work": 3}
    first, more = (rates(designs, "MMC-LRT", target_se=se, **options) for se in (None, (1, 4)))
    assert first["method"].str.endswith("2 searches of 3 points shared by 2 designs").all()
    most = more["replications"].iloc[0]
    assert 60 < most <= 360 and more["replications"].iloc[1] == 60
    assert more["se"].iloc[0] < first["se"].iloc[0]
    capped = rates(designs, "MMC-LRT", target_se=(1, 4), **(options | {"max_work": 1}))
    pd.testing.assert_frame_equal(capped, first)
    rows = more.reset_index().assign(table=6, calibrated=False, assumed=False)
    note, searches = report.method_note(rows), more["method"].iloc[0].split(", ")[-1].split()[0]
    assert f"60 to {most} replications" in note and f"{searches} independent searches" in note


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_stopping_early_leaves_every_decision_as_it_is():
    settings, decisions = literal.Settings(0.1, 19, 4), []
    for seed in range(12):
        y, options = literal._start(settings, DESIGN, np.random.default_rng(seed))
        whole = [
            rt.lmc_test(y, DESIGN.model, **options).pvalue <= 0.1,
            rt.mmc_test(y, DESIGN.model, budget=4, **options).pvalue <= 0.1,
        ]
        for experiment, expected in zip((literal.local, literal.maximized), whole):
            assert experiment(settings, DESIGN, np.random.default_rng(seed)) == [expected]
        decisions.append(whole)
    assert 0 < np.mean(decisions) < 1


def test_warp_speed_has_the_real_tests_statistics_in_any_block():
    y = DESIGN.draw(generators(3))[2]
    ratios = warp.ratios(DESIGN, generators(3))
    assert ratios[2, 0, 0] == rt.lmc_test(y, DESIGN.model, n_sim=1).statistic
    assert ratios[2].tobytes() == warp.ratios(DESIGN, generators(3)[2:]).tobytes()
    scores = rt.chp_test(y, 1, n_sim=0).table["statistic"]
    assert warp.scores(DESIGN, generators(3))[2, :, 0] == pytest.approx(scores.to_numpy(), rel=1e-5)


DRIVER = np.random.default_rng(0).normal(3, 2, 100)
OPTIONS = {
    "t": ({"distribution": "t"}, {}),
    "penalty": ({"penalty": 1}, {}),
    "gaps": ({"missing": "skip"}, {"gaps": [20, 21, 70]}),
    "fixed": ({"fixed": {"ar[lag 1]": 0.9}, "n_starts": 8}, {}),
    "driven": ({}, {"transition_exog": DRIVER}),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", OPTIONS)
def test_a_models_options_reach_both_methods(name):
    changes, more = OPTIONS[name]
    design = replace(DESIGN, model=replace(DESIGN.model, **changes), **more)
    y, plain = design.draw(generators(1))[0], DESIGN.draw(generators(1))[0]
    assert np.flatnonzero(y != plain).tolist() == list(design.gaps)
    real = rt.lmc_test(y, design.model, n_sim=1, transition_exog=design.transition_exog).statistic
    assert warp.ratios(design, generators(1))[0, 0, 0] == pytest.approx(real, abs=1e-6)
    assert real != pytest.approx(rt.lmc_test(plain, DESIGN.model, n_sim=1).statistic, abs=1e-6)
    clear = {name: replace(design, params=replace(design.params, mean=[0, 20]))}
    options = {"n_sim": 9, "level": 0.1, "budget": 2, "mmc_replications": 1}
    for method, count in ("literal", 2), ("warp", 20):
        found = rates(clear, ["LMC-LRT", "MMC-LRT"], method=method, replications=count, **options)
        assert (found["rate"] > 80).all()


def test_the_true_errors_are_those_of_the_parameters():
    fat = rt.ARParams([0], [0.0], 1, df=5)
    for law in "normal", "t":
        y = Design(rt.SwitchingAR(1, distribution=law), fat, 500).draw(generators(100))
        assert np.mean(np.abs(y) > 3) == pytest.approx(0.0117, abs=0.002)  # normal: 0.0027


def test_the_two_methods_agree_for_every_test():
    options = {"replications": 80, "n_sim": 19, "budget": 3, "mmc_replications": 40, "n_jobs": 1}
    both = [rebuild([POWER], tests=TESTS, method=m, **options) for m in ("literal", "warp")]
    table = report.agreement(*both)
    assert len(table) == 9 and table["z"].abs().max() < 2.5
    assert table["literal"].between(1, 70).all()
    for found in both:
        rate = found.set_index("test")["rate"]
        assert rate["MMC_min"] + rate["MMC_prod"] < rate["LMC_min"] + rate["LMC_prod"]


def test_size_is_five_percent_at_warp_speed():
    found = rates({"null": paper_cells(1)[0].design}, method="warp", replications=2000).iloc[0]
    assert found["se"] < 0.9 and abs(found["rate"] - 5) < 3 * found["se"]


def test_a_study_resumes_from_its_checkpoints(tmp_path, monkeypatch):
    designs = {c.name: c.design for c in (paper_cells(4)[0], paper_cells(9)[6])}
    options = {"replications": 20, "n_sim": 19, "runner": Runner(checkpoints=tmp_path)}
    first = rates(designs, method="warp", **options)
    monkeypatch.setattr(warp, "likelihood_ratios", None)
    pd.testing.assert_frame_equal(rates(designs, method="warp", **options), first)


def test_the_first_replications_are_those_of_a_real_run():
    class Spy(Runner):
        def run(self, *arguments, title, **options):
            seen[title] = next(iter((found := super().run(*arguments, **options)).values()))
            return found

    seen, tests, options = {}, ["LMC-LRT", "MMC-LRT"], {"method": "warp", "n_sim": 19}
    rates({"a": DESIGN}, tests, replications=20, budget=4, mmc_searches=1, runner=Spy(), **options)
    for test, values in first_replications("a", DESIGN, tests, **options).items():
        np.testing.assert_array_equal(seen.pop(test)[: len(values)], values)
    assert not seen


def test_options_are_compared_on_the_same_series():
    """Chapter 11 states that these are the defaults."""
    options = {
        "first": {},
        "same": {"variance_floor": 0.01, "n_starts": 24},
        "other": {"variance_floor": 0.3},
    }
    found = compare_options([POWER], options, replications=200).set_index("option")
    assert found.loc["same", ["gain", "gain_se"]].tolist() == [0, 0]
    assert found.loc["other", "critical"] < found.loc["first", "critical"]


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: rates({"a": DESIGN}, "LMC"), "tests must be one of"),
        (lambda: rates({"a": DESIGN}, method="wrap"), "method must be one of"),
        (lambda: rates({"a": DESIGN}, n_sim=9), "no test can reject"),
        (lambda: rates({"a": DESIGN}, method="warp", replications=50), "at least 99"),
        (lambda: rates({"a": DESIGN}, target_se=3), "a pair"),
        (lambda: rates({"a": DESIGN}, share_searches={"b": 1}), "every design"),
        (lambda: rates(TWO_LENGTHS, share_searches={50: 0, 60: 0}), "cannot share"),
        (lambda: replace(DESIGN, gaps=[100]), "gaps must be"),
        (lambda: replace(DESIGN, transition_exog=np.ones(3)), "a row for each"),
        (lambda: rates([DESIGN]), "designs must map"),
        (lambda: rates({"a": replace(DESIGN, nobs=4)}), "short"),
        (lambda: rates({"a": replace(DESIGN, regimes=lambda rng, n: [2] * n)}), "below 2"),
        (lambda: rates({"a": paper_cells(6)[0].design}, "supTS"), "needs null=1"),
        (lambda: rates({"a": paper_cells(8)[0].design}, "LMC_min"), "one series"),
        (lambda: Design(DESIGN.model, DESIGN.params, 100, 2, 2), "more regimes than the null"),
        (lambda: Design(rt.SwitchingAR(lags=2), DESIGN.params, 100), "lags"),
        (lambda: rebuild(1, replicatons=5), "replicatons"),
        (lambda: replace(DESIGN, model=rt.SwitchingAR(1, chains="by_part")), "one chain"),
        (lambda: rebuild(10), "1 to 9"),
        (lambda: rebuild(["Table 1"]), "No cell is named"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_the_layout_is_the_papers():
    rows = report.with_published(every_row(), PUBLISHED)
    table = report.layout(rows[rows["table"] == 2])
    assert table.shape == (3 * 4 * 8, 3 * 3) and table.notna().all(axis=None)
    assert table.iloc[0].tolist() == [5, 0.5, 60.2, 5, 0.5, 88.6, 5, 0.5, 98.3]
    assert table.index[-1] == ("mean+variance", "p = (0.9, 0.5), φ = 0.9", "expTS")


def test_the_gap_is_read_on_the_columns_that_did_not_calibrate():
    rows = report.with_published(every_row(True), PUBLISHED).query("table in (6, 9)")
    miss = np.where(rows["T"] == 100, 50, np.where(rows["table"] == 6, -2, 12))
    gaps = report.gaps(rows.assign(rate=rows["published"] + miss))
    assert gaps["T = 200 and 500"].tolist() == pytest.approx([2, 12])
    assert sentences.read_gaps(gaps).count("no design") == 1


@pytest.mark.parametrize(
    "rate, se, words",
    [(5.2, 1, "inside"), (7, 4, "may be chance"), (7, 0.5, "smaller ratios"), (2, 0.5, "larger")],
)
def test_the_reading_of_sizes_follows_the_numbers(rate, se, words):
    rows = report.with_published(every_row().assign(rate=rate, se=se), PUBLISHED)
    text = sentences.read_sizes(rows[rows["table"] == 7])
    assert words in text and ("above 5.5%" in text) == (rate > 5.5)


def test_the_scripts_paths_have_the_law_of_redrawn_ones():
    stay, nobs, rng = (0.7, 0.95), 20, np.random.default_rng(0)
    free = draw_paths(chain(stay), rng.random((40_000, nobs)))
    redrawn = free[(free.sum(axis=1) >= 2) & (free.sum(axis=1) <= 18)]
    direct = np.array([both_regimes(stay, rng, nobs) for _ in range(4000)])
    assert direct.sum(axis=1).min() >= 2 and direct.sum(axis=1).max() == 18
    assert direct.mean(axis=0) == pytest.approx(redrawn.mean(axis=0), abs=0.03)
    switches = [np.abs(np.diff(paths)).sum(axis=1).mean() for paths in (direct, redrawn)]
    assert switches[0] == pytest.approx(switches[1], abs=0.07)


def test_the_ten_percent_rule_drops_the_paths_that_hardly_switch():
    name = "Table 2; power; mean+variance; p=(0.9, 0.5), phi=0.1; T=100"
    row = _by_rule([name], 256, 19, n_jobs=1).iloc[0]
    chances = np.zeros((2, 101))  # of each regime now, by the dates so far in the second
    chances[:, 0] = 5 / 6, 1 / 6
    for _ in range(100):
        first, second = chain((0.9, 0.5)).T @ chances
        chances = np.array([first, np.roll(second, 1)])
    assert row["redrawn"] == pytest.approx(100 * (1 - chances[:, 10:91].sum()), abs=1.5)
    assert 0 < row["gain"] < row["redrawn"]


def test_the_scripts_change_table_4_alone():
    assert {cell.part for cell in paper_cells(4)} == {"absorbing", "one switch"}
    cells = paper_cells(4, scripts=True)
    assert len(cells) == 18 and not any(cell.assumed for cell in cells + paper_cells(5))
    assert find_cells([cells[0].name])[0].design.regimes.func is both_regimes
    assert [c.name for c in paper_cells(5, scripts=True)] == [c.name for c in paper_cells(5)]


@pytest.mark.parametrize("method", ["literal", "warp"])
def test_a_truth_may_have_driven_transitions(method):
    z = np.random.default_rng(0).normal(size=120)
    y = 8 * (z > 0) + np.random.default_rng(1).normal(size=120)
    truth = DESIGN.model.fit(y, transition_exog=z, rng=0).params
    design = Design(DESIGN.model, truth, 120, transition_exog=z)
    assert np.mean((design.draw(generators(20))[..., 0] > 4) == (z > 0)) > 0.85
    count = {"literal": 2, "warp": 20}[method]
    assert rates({"driven": design}, method=method, replications=count, n_sim=19).iloc[0, 0] > 90
    with pytest.raises(ValueError, match="needs transition_exog"):
        Design(DESIGN.model, truth, 120)
    with pytest.raises(ValueError, match="2 are given"):
        Design(DESIGN.model, truth, 120, transition_exog=np.column_stack([z, z**2]))
