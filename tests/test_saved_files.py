"""Files in format 1, made from simulated data, must load in every later release.

Never regenerate them. When a class changes, teach `load` to read the old form.
"""

from pathlib import Path

import pandas as pd
import pytest

import regimetest as rt
from regimetest.storage import registry

FILES = sorted(Path(__file__).with_name("saved").glob("format1_*.json"))


def saved(name):
    return rt.load(Path(__file__).with_name("saved") / f"format1_{name}.json")


def test_every_file_loads_and_every_tag_is_in_one():
    assert all(repr(rt.load(path)) for path in FILES)
    text = "".join(path.read_text() for path in FILES)
    assert [tag for tag in registry.HOMES if f'"type": "{tag}"' not in text] == []


@pytest.mark.parametrize(
    ("name", "loglik"), [("ar", -78.5945219), ("regression", -78.8914921), ("garch", -116.1918295)]
)
def test_saved_parameters_still_mean_the_same(name, loglik):
    assert saved(name).loglik == pytest.approx(loglik, abs=1e-6)


def test_a_saved_fit_still_gives_the_saved_forecast():
    pd.testing.assert_series_equal(saved("ar").forecast(2).mean, saved("forecast").mean, rtol=1e-9)


def test_saved_results_keep_their_conclusions():
    assert saved("selection").regimes == 2
    assert saved("qlr").statistic == pytest.approx(16.0571743)
    assert saved("synchronization").verdict == "synchronized"
    assert saved("breaks").dates.tolist() == [pd.Timestamp("2002-10-01")]


def test_a_saved_recommended_selection_opens_whole():
    found = saved("recommended")
    assert (found.regimes, found.tests[0].pvalue, len(found.cautions)) == (2, 0.01, 1)
    assert [fit.regimes for fit in found.fits] == [1, 2, 3]
    assert found.fit.objective == pytest.approx(-170.8611967, abs=1e-6)
    assert "2006Q4 to 2008Q1" in found.conclusion


def test_saved_answers_about_cycles_keep_their_words():
    assert saved("switches").headline.startswith("At least 2 regimes in the mean")
    assert saved("cycles").turning_points["trough"].dt.year.tolist() == [2005, 2011]
    assert saved("chains").verdict == "synchronized"
    assert saved("wald").pvalue == pytest.approx(0.7135182)
