"""What chapters 2, 7 and 8 make of their tests: answers, marks, the ledger's rows, rechecks."""

from copy import deepcopy
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import regimetest as rt
from exhibits import answers, applications, other_tests, scores, short_search
from exhibits.released.estimates import show_estimates
from regimetest.pipeline import replication as ledger
from regimetest.pipeline import store

pytestmark = pytest.mark.filterwarnings("ignore::regimetest.DegenerateWarning")

SEQUENCE, PAIR = [(1, 2), (2, 3), (3, 4)], [(1, 2), (2, 3), (2, 4)]
MODEL = rt.SwitchingAR(lags=1)
TRUTH = rt.ARParams(mean=[0, 4], ar=[0.2], variance=[1, 4], transition=[[0.9, 0.1], [0.2, 0.8]])


class Recorder:
    """Stands where a chapter does, and keeps what it is given."""

    n_jobs = 2

    def cached(self, name, function, *inputs, recheck, **settings):
        self.recheck, self.kept = recheck, function(*inputs, **settings)
        return self.kept

    def table(self, name, table, caption, *, note, **options):
        self.shown, self.note = table, note

    def record(self, rows, *, source, **fields):
        checked = [ledger.checked_row(fields | row) for row in rows.to_dict("records")]
        self.ledger = pd.DataFrame(checked)


@pytest.fixture(scope="module")
def y():
    return MODEL.simulate(TRUTH, 120, rng=0).y


@pytest.mark.parametrize(
    ("hypotheses", "pvalues", "settled", "flawed", "expected"),
    [
        (SEQUENCE, [0.40, 0.01, 0.01], [1, 0, 0], [1, 1, 1], "1"),
        (SEQUENCE, [0.01, 0.06, 0.01], [1, 0, 1], [0, 1, 1], "2 ?"),
        (SEQUENCE, [0.01, 0.01, 0.50], [1, 1, 1], [0, 1, 0], "3 †"),
        (SEQUENCE, [0.01, 0.01, 0.05], [1, 1, 1], [1, 1, 0], "4 or more"),
        (PAIR, [0.30, 0.01, 0.05], [1, 1, 0], [1, 1, 1], "no switching"),
        (PAIR, [0.01, 0.30, 0.06], [1, 1, 0], [0, 1, 1], "synchronised ?"),
        (PAIR, [0.01, 0.06, 0.01], [1, 0, 1], [0, 0, 1], "not synchronised †"),
        (PAIR, [0.01, 0.04, 0.04], [1, 0, 0], [0, 0, 1], "not synchronised ?"),
    ],
)
def test_an_answer_bears_the_marks_of_the_tests_that_decide_it(
    hypotheses, pvalues, settled, flawed, expected
):
    tests = pd.DataFrame(hypotheses, columns=["null", "alternative"]).assign(
        pvalue=pvalues, settled=np.array(settled, bool), reasons=[["floor"] * n for n in flawed]
    )
    assert str(answers.answer(tests)) == expected


def test_only_a_full_search_counts_as_a_rejection(y):
    ch, noise = Recorder(), np.random.default_rng(1).normal(size=120)
    cases = {"full": (y, 100), "short": (y, 2), "noise": (noise, 100)}
    cells = [
        applications.Cell((name,), series, MODEL, 1, 2, 1, budget=budget, max_sim=19)
        for name, (series, budget) in cases.items()
    ]
    rows = applications.run_tests(ch, "t", cells, 99, ["series"])
    published = {"series": list(cases), "null": 1, "alternative": 2}
    published = pd.DataFrame(published | dict.fromkeys(["LMC-LRT", "MMC-LRT"], (0.01, 0.01, 0.5)))
    rows = applications.with_published(rows, published)
    applications.show_tests(ch, "t", 10, rows, "", "Simulated", 99)

    own = rt.select_regimes(noise, MODEL, 2, rng=0).tests[0].pvalue
    assert ch.shown["ours", "MMC"].tolist() == ["0.01", "≥ 0.01, undecided (2)", f"≥ {own:.2f}"]
    assert "It is not a rejection." in ch.note
    assert scores.decisions(ch.ledger)["outcome"].tolist() == ["agree", "undecided", "agree"]


@pytest.mark.parametrize("key", ["statistic", "lmc", "mmc", "largest", "more"])
def test_the_recheck_notices_each_kind_of_number(y, key):
    ch = Recorder()
    cell = applications.Cell(("a",), y, MODEL, 1, 2, 1, budget=3, max_sim=39)
    applications.run_tests(ch, "t", [cell], 19, ["series"])
    assert store.difference(*ch.recheck(ch.kept)) is None
    altered = deepcopy(ch.kept)
    altered[0][key] = (np.array(altered[0][key]) + 0.05).tolist()
    assert store.difference(*ch.recheck(altered))


def test_estimates_take_the_papers_numbering_and_climb_from_its_values(y):
    ch, fit = Recorder(), MODEL.fit(y, 2, rng=0)
    names = ["μ₁", "μ₂", "φ₁", "σ₁", "σ₂", "p₁₁", "p₁₂", "p₂₁", "p₂₂", "log-likelihood"]
    printed = [4, 0, 0.2, 2, 1, 0.8, 0.2, 0.1, 0.9, MODEL.loglik(y, TRUTH)]
    published = pd.DataFrame([printed], ["M = 2"], names)
    data = SimpleNamespace(papers_data=True)
    words = show_estimates(ch, "t", 15, {"M = 2": fit}, published, "", data)

    ours, errors = ch.shown["M = 2", "ours"], ch.shown["M = 2", "s.e."]
    assert ours[["μ₂", "μ₁"]].tolist() == pytest.approx(fit.params.mean)
    assert ours["p₁₂"] == pytest.approx(fit.params.transition[1, 0])
    assert errors["σ₁"] == pytest.approx(fit.standard_errors["variance[1]"] / (2 * ours["σ₁"]))
    assert "differ by at most 0.00" in words
    assert "ends at our peak for M = 2" in words


@pytest.mark.parametrize("switching", ["mean", ("mean", "variance")])
def test_the_short_search_finds_an_easy_peak_with_regressors(y, switching):
    model, x = rt.SwitchingAR(1, switching), np.cos(np.arange(120.0))[:, None]
    y = y + 2 * x[:, 0]
    found = short_search.short_tests(y, 9, 2, model=model, sizes=(1, 2), exog=x)
    ratio = 2 * (model.fit(y, 2, x, rng=0).loglik - model.fit(y, 1, x).loglik)
    assert found["statistics"] == pytest.approx(ratio, abs=0.05)
    assert found["pvalues"].tolist() == [[0.1], [0.1]]


def test_hansens_statistic_with_another_divisor():
    gnp, stay = rt.datasets.load("hamilton_gnp"), 0.1 + 0.075 * np.arange(12)
    grid = {"mean_grid": np.arange(1, 21) / 10, "stay_grid": stay}
    found = [other_tests.hansen_statistic(gnp, 4, "mean", lost=n, **grid) for n in (0, 5)]
    assert found == pytest.approx([2.2115, 1.905], abs=5e-4)  # MSTest today, and in its paper
