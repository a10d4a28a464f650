"""Designs, the literal and warp-speed methods, and the pooled estimators."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import regimetest as rt
from regimetest.base.montecarlo import mc_pvalue
from regimetest.pipeline.exhibits import simulations as report
from regimetest.pipeline.ledger.scores import agrees, tally
from regimetest.studies import Design, Runner, literal, paper_cells, pooled, rebuild, warp
from regimetest.studies import rejection_rates as rates
from regimetest.studies.paper import out_of_step
from regimetest.studies.rates import TESTS
from regimetest.studies.tables import compare_options, find_cells

PUBLISHED = pd.read_csv(Path(__file__).parents[1] / "data" / "published" / "simulations.csv")
POWER = "Table 2; power; mean+variance; p=(0.9, 0.9), phi=0.9; T=100"
DESIGN = find_cells([POWER])[0].design


def generators(count):
    return [np.random.default_rng(i) for i in range(count)]


def every_row():
    """A row for each cell and test of the paper, with made-up rates."""
    return pd.DataFrame(
        {"table": c.table, "part": c.part, "panel": c.panel, "group": c.group, "T": c.design.nobs}
        | {"test": test, "kind": c.design.kind, "assumed": c.assumed, "rate": 5.0, "se": 0.5}
        for table in range(1, 10)
        for c in paper_cells(table)
        for test in c.tests
    )


def test_every_published_rate_has_one_design():
    rows = report.with_published(every_row(), PUBLISHED)
    rows = rows[rows["part"] != "one switch"]
    assert rows["published"].count() == len(PUBLISHED) == 868
    assert (
        rows.loc[rows["published"].isna(), ["test", "T"]].values.tolist() == [["Boot-LRT", 100]] * 2
    )
    names = [cell.name for table in range(1, 10) for cell in paper_cells(table)]
    assert len(set(names)) == len(names)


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


def test_the_surviving_share_is_that_of_the_maximised_p_values():
    rng = np.random.default_rng(0)
    observed, searches = rng.normal(2, 1, 50), rng.normal(size=(20, 2, 3))
    runs = searches.reshape(-1, 3)[:38].reshape(2, 19, 3)
    pvalues = np.array([mc_pvalue(x, run) for x in observed for run in runs])
    share = (pvalues.max(axis=1) <= 0.05).sum() / (pvalues[:, 0] <= 0.05).sum()
    assert 0 < share < 1
    assert pooled.surviving_shares(observed, searches, 19, 0.05)[0] == pytest.approx(share)


def test_standard_errors_count_the_pools_error():
    rng, local, widest = np.random.default_rng(0), [], []
    for _ in range(200):
        observed = rng.normal(1.7, 1, 200)
        searches = 0.9 * rng.normal(size=(50, 2, 1)) + 0.436 * rng.normal(size=(50, 2, 4))
        local.append(pooled.local_rates(observed, rng.normal(size=(200, 1)), 99, 0.05))
        widest.append(local[-1] * pooled.surviving_shares(observed, searches, 99, 0.05))
    assert np.std(local, axis=0)[0] > 1.5 * np.sqrt(0.25 / 200)
    for found in np.array(local), np.array(widest):
        assert found[:, 1:].std(axis=1).mean() == pytest.approx(found[:, 0].std(), rel=0.25)


@pytest.mark.filterwarnings("ignore::regimetest.LevelsWarning")
def test_stopping_early_leaves_every_decision_as_it_is():
    settings, decisions = literal.Settings(0.1, 19, 4), []
    for seed in range(25):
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
    searches = warp.searches(3, 2, DESIGN, generators(3))
    assert searches[2, 0, 0] == rt.lmc_test(y, DESIGN.model, n_sim=1).statistic
    assert searches[2].tobytes() == warp.searches(3, 2, DESIGN, generators(3)[2:]).tobytes()
    assert len(np.unique(searches[2, :, 1:])) == 6
    scores = rt.chp_test(y, 1, n_sim=0).table["statistic"]
    assert warp.scores(DESIGN, generators(3))[2, :, 0] == pytest.approx(scores.to_numpy(), rel=1e-5)


def test_the_two_methods_agree_for_every_test():
    options = {"replications": 150, "n_sim": 19, "budget": 3, "mmc_replications": 75, "n_jobs": 1}
    both = [rebuild([POWER], tests=TESTS, method=m, **options) for m in ("literal", "warp")]
    table = report.agreement(*both)
    assert len(table) == 9 and table["z"].abs().max() < 2
    assert table["literal"].between(5, 70).all()
    for found in both:
        rate = found.set_index("test")["rate"]
        assert rate["MMC_min"] < rate["LMC_min"] and rate["MMC_prod"] < rate["LMC_prod"]


def test_size_is_five_percent_at_warp_speed():
    found = rates({"null": paper_cells(1)[0].design}, method="warp", replications=2000).iloc[0]
    assert found["se"] < 0.9 and abs(found["rate"] - 5) < 3 * found["se"]


def test_a_study_resumes_from_its_checkpoints(tmp_path, monkeypatch):
    designs = {c.name: c.design for c in (paper_cells(4)[0], paper_cells(9)[6])}
    options = {"replications": 20, "n_sim": 19, "runner": Runner(checkpoints=tmp_path)}
    first = rates(designs, method="warp", **options)
    monkeypatch.setattr(warp, "searches", None)
    pd.testing.assert_frame_equal(rates(designs, method="warp", **options), first)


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
        (lambda: rates([DESIGN]), "designs must map"),
        (lambda: rates({"a": replace(DESIGN, nobs=4)}), "short"),
        (lambda: rates({"a": replace(DESIGN, regimes=lambda rng, n: [2] * n)}), "below 2"),
        (lambda: rates({"a": paper_cells(6)[0].design}, "supTS"), "needs null=1"),
        (lambda: rates({"a": paper_cells(8)[0].design}, "LMC_min"), "one series"),
        (lambda: Design(DESIGN.model, DESIGN.params, 100, 2, 2), "more regimes than the null"),
        (lambda: Design(rt.SwitchingAR(lags=2), DESIGN.params, 100), "lags"),
        (lambda: rebuild(1, replicatons=5), "replicatons"),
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
    assert table.shape == (3 * 8 * 3, 12) and table.notna().all(axis=None)
    assert table.iloc[2].tolist()[:4] == [60.2, 88.6, 98.3, 14.7]
    assert table.index[-1] == ("mean+variance", "expTS", "published")


@pytest.mark.parametrize(
    "rate, se, words",
    [(5.2, 1, "inside"), (7, 4, "may be chance"), (7, 0.5, "smaller ratios"), (2, 0.5, "larger")],
)
def test_the_reading_of_sizes_follows_the_numbers(rate, se, words):
    rows = report.with_published(every_row().assign(rate=rate, se=se), PUBLISHED)
    text = report.read_sizes(rows[rows["table"] == 7])
    assert words in text and ("above 5.5%" in text) == (rate > 5.5)


def test_each_kind_of_number_has_its_own_rule_of_agreement():
    cases = [
        ("power", "", 60, 64, True),
        ("power", "", 60, 70, False),
        ("pvalue", "", 0.3, 0.9, True),
        ("pvalue", "", 0.05, 0.06, False),
        ("statistic", "", 100, 104, True),
        ("estimate", "log-likelihood", -341.57, -336.35, False),
        ("estimate", "break date 1", 2003.26, 2003.74, False),
        ("estimate", "break date 2", 2012.06, 2012.08, True),
    ]
    rows = pd.DataFrame(cases, columns=["kind", "design", "published", "rebuilt", "expected"])
    rows = rows.assign(
        paper="mstest-package", table="1", test="", se=1.5, comparable=rows.index > 0
    )
    assert agrees(rows).tolist() == rows["expected"].tolist()
    assert tally(rows, ["paper"]).iloc[0].tolist()[:3] == [8, 7, 3]
