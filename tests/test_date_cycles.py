"""Dating recessions."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu

import regimetest as rt
from regimetest.regimes.cycles.spells import on_index

DATES = pd.date_range("1970", periods=200, freq="QS")
LOW = pd.Series(np.isin(np.arange(200) % 33, [20, 21, 22, 23]), DATES)


def economy(seed=0, count=3):
    noise = np.random.default_rng(seed).normal(scale=0.5, size=(200, count))
    values = 0.8 - 2.0 * LOW.to_numpy()[:, None] + noise
    return pd.DataFrame(values, DATES, list("abcd"[:count]))


def read(shared, name):
    return pd.read_csv(shared / "data" / f"{name}.csv", index_col=0, parse_dates=True)


@pytest.fixture(scope="module")
def cycles():
    return rt.date_cycles(economy())


def test_peaks_precede_the_spells_and_troughs_end_them(cycles):
    points = cycles.turning_points
    assert list(points["peak"]) == list(DATES[19::33])
    assert list(points["trough"]) == list(DATES[23::33])
    assert cycles.to_frame().iloc[0, :3].tolist() == ["1974Q4", "1975Q4", 4]
    assert "does not test" in cycles.conclusion and not cycles.cautions
    np.testing.assert_allclose(cycles.means, [[-1.2, 0.8]] * 3, atol=0.25)


def test_spells_at_the_ends_have_no_peak_or_no_trough():
    points = rt.date_cycles(economy().iloc[21:188]).turning_points
    assert pd.isna(points["peak"].iloc[0]) and pd.isna(points["trough"].iloc[-1])
    assert points[["peak", "trough"]].isna().sum().sum() == 2


def test_units_and_the_order_of_columns_do_not_matter(cycles):
    other = rt.date_cycles((economy() * [1e-4, 1, 1e6]).iloc[:, ::-1])
    np.testing.assert_allclose(other.probability, cycles.probability, atol=1e-4)


def test_a_pandemic_a_slowing_trend_and_falling_volatility_need_no_setting():
    g = np.random.default_rng(1)
    y = np.linspace(2, 0, 200) - 2.5 * LOW + g.normal(size=200) * np.repeat([0.7, 0.3], 100)
    y.iloc[170:172] = [-30, 25]
    truth = LOW.copy()
    truth.iloc[170] = True
    found = rt.date_cycles(y)
    assert (found.probability[truth] > 0.5).all()
    assert (found.probability[~truth] > 0.5).mean() < 0.05


def test_a_ragged_start_and_end_lose_no_date():
    y = economy().iloc[:186].copy()
    y.iloc[:80, 0] = y.iloc[-1, 1:] = y.iloc[100] = np.nan
    found = rt.date_cycles(y.drop(DATES[110]))
    assert found.probability.index.equals(DATES[:186])
    assert found.filtered.iloc[-1] == pytest.approx(found.probability.iloc[-1])
    assert found.filtered.iloc[-1] > 0.9
    assert "2016Q2, lacks b, c" in found.cautions[-1]


@pytest.mark.parametrize("against", ["a", "ab", "abc"])
def test_series_that_rise_in_recessions_are_turned_round(cycles, against):
    y = economy()
    y[list(against)] = 0.6 - y[list(against)]
    found = rt.date_cycles(y)
    assert found.turned == tuple(against)
    assert f"turned round: {', '.join(against)}" in found.conclusion
    np.testing.assert_allclose(found.probability, cycles.probability, atol=1e-4)


def test_a_growing_series_with_rare_booms_is_not_turned_round_but_doubted():
    booms = 3 - economy()["a"]
    with pytest.warns(UserWarning, match="too many for recessions"):
        assert rt.date_cycles(booms).turned == ()
    assert rt.date_cycles(booms, countercyclical="a").turned == ("a",)


@pytest.mark.parametrize("seed", range(5))
def test_noise_has_no_cycle_to_date(seed):
    g = np.random.default_rng(seed)
    for noise in (g.normal(size=200), -g.exponential(size=200)):
        with pytest.warns(UserWarning, match="no clear cycle"):
            found = rt.date_cycles(pd.Series(noise, DATES))
        assert "in recession:" not in found.conclusion


def test_scores_match_their_definitions_at_any_frequency(cycles):
    truth = LOW.shift(1, fill_value=False)
    row, chance = cycles.score(truth).loc["smoothed"], cycles.probability
    assert row["brier"] == pytest.approx(np.mean((chance - truth) ** 2))
    wins = mannwhitneyu(chance[truth], chance[~truth]).statistic
    assert row["auc"] == pytest.approx(wins / truth.sum() / (~truth).sum())
    monthly = pd.Series(
        np.repeat(truth.to_numpy(), 3), pd.period_range("1970", periods=600, freq="M")
    )
    for same in (monthly.shift(1, fill_value=False), truth.to_numpy()):
        pd.testing.assert_frame_equal(cycles.score(same), cycles.score(truth))
    assert cycles.score(truth["2000":])["dates"].tolist() == [80, 80]
    with pytest.raises(ValueError, match="covers none"):
        cycles.score(truth.shift(400, freq="QS"))


def test_other_indexes_give_the_same_probabilities(cycles):
    y = economy()
    for same in (y.to_period("Q"), y.set_axis(y.index.to_period("Q").astype(str)), y.to_numpy()):
        found = rt.date_cycles(same)
        np.testing.assert_allclose(found.probability, cycles.probability)
        assert len(found.turning_points) == 6 and "Turning points" in found.summary()
    assert "taken as quarterly" in found.cautions[0]


def test_it_is_saved_whole(cycles, tmp_path):
    cycles.to_json(tmp_path / "cycles.json")
    assert repr(rt.load(tmp_path / "cycles.json")) == repr(cycles)


def test_the_plot_shows_both_probabilities_and_the_score(cycles):
    import matplotlib.pyplot as plt

    ax = cycles.plot(LOW).axes[1]
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), cycles.probability)
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), cycles.filtered)
    assert "Brier score 0.00" in ax.get_title("left") and len(ax.patches) == 6
    plt.close("all")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y: y.iloc[:10], "too short"),
        (lambda y: y.assign(b=1.0), "'b' is constant"),
        (lambda y: y.assign(b=np.inf), "infinite"),
        (lambda y: y.assign(b=y["b"].iloc[::4]), "less frequent"),
        (lambda y: y.iloc[::-1], "increasing order"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        rt.date_cycles(change(economy()))


def test_a_series_with_a_few_values_is_left_out_and_named(cycles):
    found = rt.date_cycles(economy().assign(new=LOW.iloc[-7:] + 1.0), countercyclical=[3])
    np.testing.assert_allclose(found.probability, cycles.probability)
    assert "new was left out" in found.cautions[0]


def test_levels_get_a_warning():
    with pytest.warns(rt.LevelsWarning):
        rt.date_cycles(economy().cumsum(), countercyclical=[])


def test_us_recessions_are_near_the_nbers(shared):
    nber = read(shared, "USREC")
    four, gdp = (100 * np.log(read(shared, name)).diff() for name in ("coincident", "GDPC1"))
    assert rt.date_cycles(four).score(nber["1967-06":"2025-05"]).loc["smoothed", "brier"] < 0.015
    assert rt.date_cycles(gdp).score(nber).loc["smoothed", "brier"] < 0.04


def test_a_recession_of_two_months_across_two_quarters_is_not_lost():
    months = pd.Series(0, pd.date_range("2019", periods=24, freq="MS"))
    months["2020-03":"2020-04"] = 1
    quarters = on_index(months, pd.date_range("2019", periods=8, freq="QS"))
    assert quarters.tolist() == [0, 0, 0, 0, 1, 1, 0, 0]
