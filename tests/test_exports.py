"""Real results: each loads again whole, and users' names stay text in every form of output."""

import dataclasses
import html
import importlib
import io
import pkgutil
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import regimetest as rt
from regimetest.base.summary import Reportable
from regimetest.storage import registry

# Not valid mathematics, so a plot that parses it fails to draw.
NAME, OTHER, REGRESSOR = r"_$zq_^$<i>&%#", r"$\zq{$ ~", "zq_x $1 & $2"
FAST = {"n_sim": 19, "rng": 0, "n_jobs": 1}
AR = rt.SwitchingAR(lags=1)
TRUTH = rt.ARParams([0, 4], [0.2], [1, 1], [[0.9, 0.1], [0.1, 0.9]])
DATES = pd.date_range("2000-01-01", periods=80, freq="MS", tz="Europe/Paris", name="$zq_^$")
Y = pd.Series(AR.simulate(TRUTH, 80, rng=0).y, DATES, name=NAME)
X = pd.Series(np.random.default_rng(1).normal(size=80), DATES, name=REGRESSOR)
PAIR = pd.concat([Y, X.rename(OTHER)], axis=1)
STATES = rt.discretize(Y, states=2, labels=[NAME, OTHER]).rename(NAME)

FITS = {
    "linear": lambda: AR.fit(Y, 1),
    "ar": lambda: AR.fit(Y, 2, rng=0),
    "var": lambda: AR.fit(PAIR, 2, n_starts=8, rng=0),
    "applied": lambda: AR.fit(Y[:60], 2, n_starts=8, rng=0).apply(Y),
    "regression": lambda: rt.SwitchingRegression(1).fit(Y, 2, X, n_starts=8, rng=0),
    "garch": lambda: rt.SwitchingGARCH(distribution="t").fit(Y, 2, n_starts=4, rng=0),
}
RESULTS = FITS | {
    "forecast": lambda: AR.fit(Y, 2, n_starts=8, rng=0).forecast(3, n_sim=500),
    "var forecast": lambda: AR.fit(PAIR, 1).forecast(3, n_sim=500),
    "lmc": lambda: rt.lmc_test(Y, AR, **FAST),
    "mmc": lambda: rt.mmc_test(Y, AR, budget=3, **FAST),
    "selection": lambda: rt.select_regimes(Y, AR, 2, **FAST),
    "moments": lambda: rt.moment_test(Y, exog=X, maximize=True, budget=3, **FAST),
    "chp": lambda: rt.chp_test(PAIR, **FAST),
    "hansen": lambda: rt.hansen_test(Y, exog=X, **FAST),
    "qlr": lambda: rt.qlr_test(Y, X, **FAST),
    "synchronization": lambda: rt.synchronization_test(Y, rt.SwitchingAR(0, n_starts=2), **FAST),
    "chain": lambda: rt.chains.fit_chain(STATES),
    "breaks": lambda: rt.chain_breaks(STATES, 1, 0.25, n_breaks=1, **FAST),
    "mixture": lambda: rt.qlr_test(Y, X, **FAST).alternative_fit,
}


@pytest.fixture(scope="module", params=RESULTS)
def result(request):
    return RESULTS[request.param]()


def assert_same(a, b):
    if dataclasses.is_dataclass(a):
        assert type(a) is type(b)
        for field in dataclasses.fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, pd.DataFrame | pd.Series):
        assert type(a) is type(b)
        pd.testing.assert_frame_equal(pd.DataFrame(a), pd.DataFrame(b), check_exact=True)
    elif isinstance(a, pd.Index):
        pd.testing.assert_index_equal(a, b)
        assert getattr(a, "freq", None) == getattr(b, "freq", None)
    elif isinstance(a, dict):
        assert list(a) == list(b)
        assert_same(list(a.values()), list(b.values()))
    elif isinstance(a, tuple | list):
        assert type(a) is type(b)
        for pair in zip(a, b, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(a, b, strict=isinstance(a, np.ndarray))


def test_a_result_loads_again_whole(result):
    again = rt.load(result.to_json())
    assert_same(result, again)
    assert repr(again) == repr(result)
    if hasattr(result, "forecast"):
        exog = np.ones(3) if result.sample.exog_names else None
        assert_same(*(fit.forecast(3, exog, n_sim=500) for fit in (result, again)))


def test_every_kind_of_result_can_be_saved():
    for package in ("models", "regimes", "chains"):
        path = importlib.import_module(f"regimetest.{package}").__path__
        for module in pkgutil.iter_modules(path):
            importlib.import_module(f"regimetest.{package}.{module.name}")
    assert [cls for cls in Reportable.__subclasses__() if not registry.tag_of(cls)] == []


def test_names_stay_text_in_html_and_latex(result):
    page = result._repr_html_()
    assert "<i>" not in page and "mathjax_ignore" in page
    assert (NAME in html.unescape(page)) == (NAME in repr(result))
    for line in result.to_latex().splitlines():
        bare = re.sub(r"\\multicolumn|\\text[a-z]+\{\}|\\[&%$#_{}]| & |\\\\$", "", line)
        assert "zq" not in line or not re.search(r"[&%$#_^~<>\\]", bare), line


@pytest.mark.parametrize("name", ["ar", "var", "forecast", "var forecast", "breaks"])
def test_names_stay_text_in_plots(name):
    result = RESULTS[name]()
    for method in ("plot", "plot_transitions") if name == "breaks" else ("plot",):
        figure = np.ravel(getattr(result, method)())[0].figure
        figure.savefig(io.BytesIO(), format="png", dpi=30)
        assert any(NAME in text.get_text().replace(r"\$", "$") for text in figure.findobj(Text))
        plt.close(figure)
