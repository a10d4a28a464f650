"""The rules by which published numbers are scored."""

import numpy as np
import pandas as pd
import pytest

from exhibits import scores
from regimetest.pipeline import replication as rows

BASE = {"paper": "mstest-package", "table": 1, "test": "t", "design": "d", "kind": "statistic"}


def ledger(*given):
    return pd.DataFrame([rows.checked_row(BASE | row) for row in given])


def number(published, rebuilt, **fields):
    return {"published": published, "rebuilt": rebuilt, **fields}


def pvalue(published, rebuilt, draws=99, **fields):
    return number(published, rebuilt, kind="pvalue", replications=draws, **fields)


@pytest.mark.parametrize(
    ("row", "outcome"),
    [
        (number(50, 54, kind="power", se=1.5), "agree"),
        (number(50, 58, kind="power", se=1.5), "differ"),
        (number(50, 50, kind="power", se=5), "undecided"),
        (number(50, 90, kind="power", se=5), "differ"),
        (number(5, 6, kind="size", se=0.7), "agree"),
        (number(5, 6, kind="size", se=2), "undecided"),
        (number(100, 100, kind="power", se=0), "agree"),
        (pvalue(0.3, 0.9), "agree"),
        (pvalue(0.01, 0.02), "agree"),
        (pvalue(0.01, 0.03), "undecided"),
        (pvalue(0.01, 0.10), "undecided"),
        (pvalue(0.01, 0.11, lower_bound=True), "differ"),
        (pvalue(0.01, 0.01, lower_bound=True), "undecided"),
        (pvalue(0.01, 0.03, 999), "agree"),
        (pvalue(0.01, 0.05, 19), "undecided"),
        (pvalue(0.05, 0.06, None), "differ"),
        (number(100, 104), "agree"),
        (number(100, 104, se=1), "undecided"),
        (number(-341.57, -336.35, kind="estimate", design="log-likelihood"), "differ"),
        (number(2003.26, 2003.74, kind="estimate"), "differ"),
        (number(2012.06, 2012.08, kind="estimate"), "agree"),
        (number(1, 1, reason="used to calibrate"), "not comparable"),
        (number(1, 1, comparable=False), "not comparable"),
    ],
)
def test_each_kind_has_its_rule(row, outcome):
    assert scores.outcomes(ledger(row)).tolist() == [outcome]


def test_a_local_test_and_its_maximised_form_are_one_decision():
    table = ledger(
        pvalue(0.01, 0.01, test="LMC-LRT"),
        pvalue(0.01, 0.50, test="MMC-LRT"),
        pvalue(0.01, 0.01, test="LMC_min"),
        pvalue(0.01, 0.02, test="MMC_min"),
        pvalue(0.01, 0.01, test="LMC-LRT", design="other"),
        pvalue(0.01, 0.04, test="MMC-LRT", design="other"),
        *[number(5, 5, kind="size", test=test) for test in ("LMC-LRT", "MMC-LRT")],
    )
    expected = ["differ", "agree", "undecided", "agree", "agree"]
    assert scores.decisions(table)["outcome"].tolist() == expected


@pytest.mark.parametrize(
    ("agree", "differ", "left_out", "verdict"),
    [
        (9, 1, 9, "replicates"),
        (10, 0, 10, "too little to judge"),
        (5, 5, 10, "replicates in part"),
        (1, 4, 10, "does not replicate"),
        (0, 1, 10, "too little to judge"),
        (0, 0, 3, "cannot be compared"),
    ],
)
def test_a_verdict_needs_coverage(agree, differ, left_out, verdict):
    given = [number(1, 1)] * agree + [number(1, 2)] * differ
    counts = scores.tally(ledger(*given, *[number(1, 1, comparable=False)] * left_out), ["table"])
    assert counts["coverage"].item() == pytest.approx(100 * len(given) / (len(given) + left_out))
    assert scores.verdicts(counts).item() == verdict


def test_noise_does_not_turn_a_few_differences_into_a_failure():
    noisy = [number(50, 50, kind="power", se=5)] * 5
    counts = scores.tally(ledger(*noisy, *[number(50, 90, kind="power", se=5)] * 4), ["table"])
    assert scores.verdicts(counts).item() == "differs in part"


def test_rows_survive_their_file_and_a_reason_is_one_of_three(tmp_path):
    table = ledger(number(1, 2, main=False, reason=np.nan), pvalue(0, 1, reason="other definition"))
    (tmp_path / "rows.csv").write_text(rows.to_csv(table))
    read = rows.read(tmp_path / "rows.csv")
    assert read[["main", "comparable"]].to_numpy().tolist() == [[False, True], [True, False]]
    with pytest.raises(ValueError, match="reason must be one of"):
        ledger(number(1, 2, reason="a lower peak"))


def test_one_reversed_decision_keeps_a_table_from_replicating():
    agreeing = [pvalue(0.01, 0.01)] * 19
    for last, verdict in ((pvalue(0.5, 0.01), "replicates in part"), (number(1, 2), "replicates")):
        assert scores.verdicts(scores.tally(ledger(*agreeing, last), ["table"])).item() == verdict


def test_a_calibrated_design_gets_no_verdict():
    table = ledger(*[number(50, 50, kind="power", se=1, calibrated=True)] * 4)
    counts = scores.tally(scores.without_calibrated(table), ["table"])
    assert scores.verdicts(counts).item() == "cannot be compared"


def test_sides_count_each_test_and_tell_clear_reversals_from_near_ones():
    table = ledger(
        pvalue(0.01, 0.04, test="LMC-LRT"),
        pvalue(0.01, 0.07, test="MMC-LRT"),
        pvalue(0.50, 0.01),
        pvalue(0.50, 0.01, reason="other definition"),
    )
    counts = scores.sides(table, ["table"]).iloc[0].to_dict()
    assert counts == {"tests": 3, "same side": 1, "other side": 2, "clearly": 1}
