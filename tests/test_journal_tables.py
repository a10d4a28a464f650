"""`compare_fits`, and LaTeX that compiles within the page."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import regimetest as rt
from regimetest.base.summary import latex_table
from regimetest.models.fit import Fit
from regimetest.report import tables

P = [[0.95, 0.05], [0.1, 0.9]]
X = pd.Series(np.random.default_rng(0).normal(size=300), name="prices, all items")
RULE = rt.SwitchingRegression(0, ("intercept", "exog", "variance"))
Y = RULE.simulate(rt.RegressionParams([0, 2], (), [1, 2], P, [[0.5], [1.2]]), 300, X, rng=1).y
NAMES = ["Real gross domestic product", "Consumption", "Investment_%", "Government spending"]


@pytest.fixture(scope="module")
def fits():
    return {"Linear": RULE.fit(Y, 1, X), "Two regimes": RULE.fit(Y, 2, X, n_starts=16, rng=0)}


def fit_at(model, params, y):
    return Fit(model, params, model.family.read(y)[1], True, estimated=False)


def four_series():
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 4)), columns=NAMES)
    params = rt.ARParams([[0] * 4, [-2] * 4], np.full((4, 4, 4), 0.02), np.eye(4), P)
    return fit_at(rt.SwitchingAR(4), params, y)


def test_fits_stand_side_by_side_over_their_errors(fits):
    table, two = rt.compare_fits(fits, stars=True).to_frame(), fits["Two regimes"]
    assert list(table.columns) == list(fits)
    assert list(table.index[-4:]) == ["N", "Log-likelihood", "AIC", "BIC"]
    assert table.iloc[-4:, 1].tolist() == [
        "300",
        *(f"{x:.2f}" for x in (two.loglik, two.aic, two.bic)),
    ]
    row = table.index.tolist().index("prices, all items, regime 1")
    estimate, se = two.to_frame().loc["exog[1, prices, all items]"]
    assert table.iloc[row : row + 2].to_numpy().tolist() == [
        ["", f"{estimate:.3f}***"],
        ["", f"({se:.3f})"],
    ]
    assert (
        not table.filter(regex="Variance|Probability", axis=0)
        .map(lambda c: "*" in c)
        .any(axis=None)
    )
    assert "*" not in str(rt.compare_fits(fits))


def test_a_parameters_rows_stay_together():
    one, two = rt.GARCHParams(0.1, 0.1, 0.8), rt.GARCHParams([0.1, 0.5], 0.1, 0.8, P)
    found = rt.compare_fits([fit_at(rt.SwitchingGARCH(), params, Y) for params in (one, two)])
    assert "".join(label[0] for label in found.estimates.index) == "ωωωαααβββPP"


def test_regimes_can_be_the_columns(fits):
    two = fits["Two regimes"]
    found = rt.compare_fits(two)
    assert list(found.estimates.columns) == ["Regime 0", "Regime 1"]
    p = two.params
    expected = [p.intercept, p.exog_coef[:, 0], p.variance, p.transition.diagonal()]
    np.testing.assert_allclose(found.estimates, expected)
    both = rt.compare_fits(fits, by_regime=True)
    assert both.estimates.shape == (4, 3) and both.estimates.iloc[:3].notna().all(axis=None)
    assert repr(rt.load(both.to_json())) == repr(both)


def test_labels_are_readable_and_can_be_replaced(fits):
    labels = {"prices, all items": "<π>", "Variance": "σ²", "intercept[1]": "Boom", "N": "Months"}
    found = rt.compare_fits(fits, labels=labels)
    assert {"<π>", "<π>, regime 0", "σ²", "Boom", "Months"} <= set(found.to_frame().index)
    assert "&lt;π&gt;" in found.to_html()
    with pytest.raises(ValueError, match="'slope', which is no row"):
        rt.compare_fits(fits, labels={"slope": "b"})
    rows = rt.compare_fits(four_series()).estimates.index
    assert {"Consumption: lag 2 of Investment_%", "Mean of Consumption"} <= set(rows)
    assert len(rows) == 4 + 64 + 10 + 1


def test_criteria_of_different_samples_carry_a_note(fits):
    assert "different observations" not in rt.compare_fits(fits).summary()
    assert "different" in rt.compare_fits([fits["Linear"], rt.SwitchingAR(1).fit(Y, 1)]).notes[1]


def test_latex_takes_digits_a_caption_and_a_label(fits):
    fit = fits["Linear"]
    assert fit.to_latex().startswith(r"\begin{tabular}")
    for result in (fit, rt.compare_fits(fit)):
        text = result.to_latex(digits=2, caption="50% off", label="tab:a_b")
        assert r"\caption{50\% off}\label{tab:a_b}" in text
        assert f" {fit.params.variance[0]:.2f} " in text


def test_a_table_in_pieces_keeps_every_cell():
    index = pd.MultiIndex.from_product([["first", "second"], range(45)])
    frame = pd.DataFrame(np.arange(90 * 30).reshape(90, 30) + 0.5, index)
    text = latex_table(frame, digits=1)
    assert sorted(map(float, re.findall(r"\d+\.5", text))) == frame.to_numpy().ravel().tolist()
    assert len(re.findall(r"midrule\n(first|second)", text)) == text.count("midrule") > 6


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex, with booktabs")
@pytest.mark.parametrize("size", ["10pt", "12pt"])
def test_each_kind_of_table_compiles_within_the_page(fits, size, tmp_path):
    var, two = four_series(), fits["Two regimes"]
    garch = fit_at(rt.SwitchingGARCH(), rt.GARCHParams([1e-6, 0.5], 0.1, 0.8, P), Y)
    states, quick = rt.discretize(Y, states=3), {"n_sim": 19, "rng": 0, "n_jobs": 1}
    results = [
        *(two, var, garch, var.forecast(8, n_sim=200), var.impulse_responses(2, n_boot=0)),
        *(var.diagnostics(n_sim=1, n_jobs=1), two.wald_test(lambda p: p["intercept[0]"])),
        *(rt.compare_fits(fits, stars=True), rt.compare_fits(var), rt.compare_fits(garch)),
        rt.compare_fits({f"{name} {n}": two for name in NAMES for n in "AB"}, by_regime=True),
        *(
            garch.risk(),
            rt.chains.fit_chain(states),
            rt.chain_breaks(states, 1, 0.25, n_breaks=1, **quick),
        ),
        *(rt.moment_test(Y, **quick), rt.select_regimes(Y, rt.SwitchingAR(0), 2, **quick)),
    ]
    parts = [r.to_latex(**options) for r in results for options in ({}, {"caption": "A table"})]
    wordy = pd.DataFrame({"W" * 60: ["many words " * 30], "σ²": [1.0]}, ["a long label " * 9])
    parts.append(tables.to_latex(wordy, "Words", "A note"))
    start = rf"\documentclass[{size}]{{article}}\usepackage{{booktabs}}\begin{{document}}"
    text = "\n".join([start, "\n\\clearpage\n".join(parts), r"\end{document}"])
    (tmp_path / "tables.tex").write_text(text, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "tables.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert re.findall(r"^!.*|Overfull.*|Float too large.*", run.stdout, re.MULTILINE) == []
    assert run.returncode == 0
