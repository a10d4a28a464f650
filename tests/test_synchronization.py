"""Whether two series, or a mean and a variance, follow one chain."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import regimetest as rt
from regimetest.base.messages import kind_of
from regimetest.base.montecarlo import Streams
from regimetest.regimes.cycles.chains import Comparison
from regimetest.regimes.cycles.draws import ChainDraws, OwnShocks

T = 160
DATES = pd.date_range("1980", periods=T, freq="QS")
FEW = {"n_sim": 19, "rng": 0, "stop_above": 0.05}
FIRST = np.arange(T) // 16 % 2
UNRELATED = (np.arange(T) + 4) // 11 % 2


def pair(first, second, seed=0, size=4.0):
    noise = np.random.default_rng(seed).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], T)
    return pd.DataFrame(size * np.column_stack([first, second]) + noise, DATES, ["home", "abroad"])


def by_chains(y, **options):
    return rt.synchronization_test(y, method="chains", **(FEW | options))


@pytest.fixture(scope="module")
def lagging():
    return by_chains(pair(FIRST, np.roll(FIRST, 3)))


@pytest.mark.parametrize(
    ("second", "verdict", "words"),
    [
        (FIRST, "synchronized", "Neither leads"),
        (1 - FIRST, "synchronized", "opposite phases"),
        (UNRELATED, "independent", "could have gone unseen"),
    ],
)
def test_verdicts(second, verdict, words):
    found = by_chains(pair(FIRST, second))
    assert found.verdict == verdict and words in found.conclusion
    assert found.concordance == pytest.approx(np.mean(FIRST == second), abs=0.03)


def test_a_lead_is_found_and_dated(lagging):
    assert (lagging.verdict, lagging.lead) == ("partly synchronized", 3)
    assert "home leads by 3 quarters" in lagging.conclusion
    assert lagging.regime_names == ("low mean", "low mean")
    troughs = DATES.get_indexer(lagging.spells.loc["home", "trough"])
    np.testing.assert_allclose(troughs, np.arange(15, T, 32), atol=2)
    assert not lagging.cautions
    assert list(lagging.table.index[2:]) == ["one chain", "independent chains"]


def test_the_order_of_the_series_changes_only_who_is_first(lagging):
    swapped = by_chains(pair(FIRST, np.roll(FIRST, 3)).iloc[:, ::-1])
    assert swapped.lead == -3 and "home leads" in swapped.conclusion
    np.testing.assert_allclose(
        swapped.table["statistic"].iloc[[1, 0, 2, 3]], lagging.table["statistic"], atol=0.01
    )


def test_two_failures_to_reject_decide_nothing(lagging):
    tests = (*lagging.tests[:2], *(replace(test, pvalue=0.4) for test in lagging.tests[2:]))
    unsure = replace(lagging, tests=tests)
    assert unsure.verdict == "undecided" and "cannot tell" in unsure.conclusion
    assert "leads" not in unsure.conclusion


def test_unlike_spells_are_given_no_lead_and_no_phase(lagging):
    unrelated = by_chains(pair(FIRST, UNRELATED))
    linked = replace(unrelated, tests=(*unrelated.tests[:2], *lagging.tests[2:]))
    assert linked.verdict == "partly synchronized"
    assert linked.conclusion.endswith("too unlike to say which leads.")


@pytest.mark.parametrize("method", ["paper", "chains"])
def test_noise_is_named_and_not_called_synchronized(method):
    found = rt.synchronization_test(pair(FIRST, 0 * FIRST), method=method, **FEW)
    assert found.verdict == "no switching"
    assert "not rejected for abroad" in found.conclusion and "for home" not in found.conclusion
    assert "Verdict" in found.summary()


def test_the_papers_procedure_words_a_failure_to_reject_as_one():
    found = rt.synchronization_test(pair(FIRST, FIRST), **FEW)
    assert found.verdict == "synchronized" and "does not show" in found.conclusion
    assert len(found.tests) == 3 and len(found.series_tests) == 2


@pytest.mark.parametrize("method", ["paper", "chains"])
def test_one_series_with_a_constant_variance_has_nothing_to_compare(method):
    found = rt.synchronization_test(pair(FIRST, FIRST)["home"], method=method, **FEW)
    assert found.verdict == "no switching"
    assert "variance" in found.conclusion.split(", so")[0]


@pytest.mark.parametrize(("wide", "verdict"), [(FIRST, "synchronized"), (UNRELATED, "independent")])
def test_a_mean_and_a_variance(wide, verdict):
    noise = np.random.default_rng(0).normal(size=T)
    found = by_chains(20 * FIRST + noise * (1 + 4 * wide))
    assert found.verdict == verdict
    assert (found.names, found.regime_names) == (("mean", "variance"), ("low mean", "volatile"))


def moderated(first, second):
    """Recessions, under a common fall in volatility and a common collapse and rebound."""
    y = pair(first, second, size=0).mul(np.where(np.arange(T) < 80, 1.2, 0.5), axis=0)
    y -= 3.5 * np.column_stack([first, second])
    y.iloc[150:152] += np.array([[-25.0], [20.0]])
    return y


def test_neither_a_fall_in_volatility_nor_a_pandemic_takes_the_cycles_chain():
    first, second = np.arange(T) % 27 >= 22, np.arange(T) % 35 // 5 == 1
    found = by_chains(moderated(first, second), switching="mean")
    assert found.verdict == "independent" and "left out: 2017Q4" in found.notes[1]
    wrong = (found.probabilities > 0.5) != np.column_stack([first, second])[1:]
    assert wrong.mean().max() < 0.05
    assert found.probabilities.loc["2017-10"].isna().all(axis=None)  # the rebound is no recession
    assert by_chains(moderated(0 * first, 0 * first), switching="mean").verdict == "no switching"


def test_regimes_of_volatility_are_not_passed_off_as_cycles():
    found = by_chains(pair(FIRST, FIRST, size=0).mul(1 + 4 * FIRST, axis=0))
    assert found.regime_names == ("volatile", "volatile")
    assert "volatility regimes" in map(kind_of, found.cautions)


def test_draws_keep_each_dates_shocks_together_and_near_their_date():
    y = pair(FIRST, FIRST, size=0)
    y.iloc[70] = np.nan
    fit = rt.SwitchingAR(0, missing="skip").fit(y, 1)
    own = fit.standardized_residuals.to_numpy()
    drawn = OwnShocks(fit, 20)(np.random.default_rng(0), (T + 100, 2))[100:]
    kept = np.delete(np.arange(T), 70)
    origins = np.array([np.flatnonzero((own == drawn[t]).all(axis=1)).item() for t in kept])
    assert sorted(origins) == list(kept) and 10 < np.abs(origins - kept).max() <= 20


def test_draws_are_clipped_as_the_data_are():
    model = rt.SwitchingAR(1, "mean")
    ready = Comparison.of(*model.family.prepare(moderated(0 * FIRST, 0 * FIRST), None, 2))
    fit = ready.model.fit(ready.y, 1, ready.exog)
    draws = ChainDraws(fit, Streams(0), ready.window, ("t", 2.5)).series(fit.params, range(5))[0]
    for y in (ready.y.to_numpy(), *draws):
        deviations = y - np.nanmedian(y, axis=0)
        scores = 0.6745 * deviations / np.nanmedian(np.abs(deviations), axis=0)
        assert np.nanmax(np.abs(scores)) == pytest.approx(3)


def test_it_is_saved_whole_and_plotted(lagging, tmp_path):
    import matplotlib.pyplot as plt

    lagging.to_json(tmp_path / "pair.json")
    assert repr(rt.load(tmp_path / "pair.json")) == repr(lagging)
    axes = lagging.plot().axes
    assert "abroad: low mean" in axes[3].get_title("left")
    np.testing.assert_array_equal(axes[3].lines[0].get_ydata(), lagging.probabilities["abroad"])
    plt.close("all")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "chain"}, "method must be"),
        ({"model": rt.SwitchingAR(1), "lags": 2}, "for the default model"),
        ({"model": rt.SwitchingAR(1, transitions="forward")}, "free transitions|forward"),
        ({"model": rt.SwitchingGARCH()}, "takes a SwitchingAR"),
        ({"bootstrap": True}, "not an option"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rt.synchronization_test(pair(FIRST, FIRST), **({"method": "chains"} | options))


@pytest.mark.parametrize(("second", "transitions"), [(FIRST, "shared"), (UNRELATED, "free")])
def test_the_draws_take_the_shocks_of_the_restricted_model_that_fits(second, transitions):
    model = rt.SwitchingAR(1, penalty=1)
    comparison = Comparison.of(*model.family.prepare(pair(FIRST, second), None, 4))
    assert comparison.closest.model.transitions == transitions
    drawn = comparison.shared(n_sim=1, rng=0).draws.shocks(np.random.default_rng(0), (T, 2))
    theirs = OwnShocks(comparison.closest, None)(np.random.default_rng(0), (T, 2))
    np.testing.assert_array_equal(drawn, theirs)
