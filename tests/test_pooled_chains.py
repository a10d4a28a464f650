"""Chains in lists and panels, ties in `discretize`, and positions in the user's own array."""

import warnings
from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import regimetest as rt
from regimetest.chains import fit_chain

YEARS = pd.RangeIndex(2001, 2013, name="year")
WIDE = pd.DataFrame(
    np.random.default_rng(0).choice(list("abc"), (12, 6)),
    YEARS,
    pd.Index(list("uvwxyz"), name="firm"),
).mask(np.random.default_rng(1).random((12, 6)) < 0.15)
LONG = WIDE.unstack().dropna()


@pytest.mark.parametrize(
    ("states", "by"),
    [
        (WIDE, None),
        (WIDE.to_numpy(), None),
        ([column for _, column in WIDE.items()], None),
        ([column.tolist() for _, column in WIDE.items()], None),
        ({firm: column.dropna() for firm, column in WIDE.items()}, None),
        (LONG, None),
        (LONG.sample(frac=1, random_state=0), "firm"),
        (LONG.swaplevel().sort_index(), 1),
    ],
)
def test_moves_are_counted_within_chains_and_never_across_a_gap(states, by):
    moves = Counter(pair for _, column in WIDE.items() for pair in pairwise(column))
    fit = fit_chain(states, by=by)
    assert fit.counts.to_numpy().tolist() == [[moves[i, j] for j in "abc"] for i in "abc"]
    assert fit.n_chains == 6 and "independent" in fit.summary()
    assert rt.load(fit.to_json()).n_chains == 6


def test_firms_that_never_move_give_the_identity():
    index = pd.MultiIndex.from_product([range(90), range(2014, 2019)], names=["firm", "year"])
    fit = fit_chain(pd.Series(np.repeat(np.arange(90) % 2, 5), index))
    np.testing.assert_array_equal(fit.transition, np.eye(2))


def test_dates_before_units_need_by():
    with pytest.warns(UserWarning, match="as a panel's has"):
        fit_chain(LONG.swaplevel().sort_index())


def test_one_chain_stays_one_chain():
    states = [0, 1, 1, 0, 1, 0, 0, 1]
    quarters = pd.MultiIndex.from_product([[2001, 2002], [1, 2, 3, 4]], names=["year", "quarter"])
    for given in (pd.Series(states, quarters), [[state] for state in states], [states]):
        assert fit_chain(given).counts.to_numpy().tolist() == [[1, 3], [2, 1]]


def test_pooling_keeps_the_order_of_categories_and_whole_numbers():
    kind = pd.CategoricalDtype(["low", "high"], ordered=True)
    chains = [pd.Series(part, dtype=kind) for part in (["high", "low"], ["low", "low", "high"])]
    assert fit_chain(chains).counts.index.tolist() == ["low", "high"]
    assert fit_chain([[1, 2, None, 2, 2], [2, 1]]).counts.index.dtype.kind == "i"


@pytest.mark.parametrize(
    ("states", "by", "message"),
    [
        (LONG.rename("state").reset_index(), None, "shares no state"),
        (LONG, "country", "must name the units"),
        (pd.concat([LONG, LONG[:1]]), "firm", "two rows"),
        ([[1, 2], 1], None, "mixes chains"),
        ([[1, None, 2], [2, None]], None, "no transition"),
        (WIDE[::-1], None, "increasing order"),
    ],
)
def test_panels_refused(states, by, message):
    with pytest.raises(ValueError, match=message):
        fit_chain(states, by=by)


def test_discretize_warns_of_a_heap_on_a_quantile_and_not_of_rounding():
    y = np.random.default_rng(0).normal(size=2000).round(2)
    heaped = np.where(np.arange(2000) % 10, y, 0)
    with pytest.warns(UserWarning, match="values equal 0, where a quantile falls"):
        rt.discretize(heaped, 2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        rt.discretize(y, 2), rt.discretize(heaped, 3), rt.discretize(heaped, edges=[-1e-9, 0])


def test_positions_count_missing_first_values():
    states = np.array([0, 1] * 26 + [1] * 16 + [0] * 16 + [1] * 16 + [0] * 12, float)
    states[:3] = np.nan
    options = {"method": "monte_carlo", "n_sim": 19, "rng": 0, "n_jobs": 1}
    result = rt.load(rt.chain_breaks(states, max_breaks=1, **options).to_json())
    assert result.positions == (51,) == tuple(result.dates) == result.best_positions[0]
    ends = result.intervals
    assert ends.iloc[0, :3].tolist() == ends.iloc[0, 3:].tolist()
    assert result.partitions.iloc[0].tolist() == [51, 51]
    assert result.periods == ("3 to 51", "52 to 111")
    assert result.plot(states).axes[0].lines[1].get_xdata()[0] == 51
