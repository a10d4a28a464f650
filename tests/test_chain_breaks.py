"""The search for breaks, against exhaustive searches, a peer and published values."""

from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest

import regimetest as rt
from exhibits import chain_cases
from regimetest.chains import criteria, limit
from regimetest.chains.inference import BreakSearch, select_breaks

CRITERIA = list(criteria.CRITERIA)
STICKY = np.full((3, 3), 0.1) + 0.7 * np.eye(3)
RESTLESS = np.full((3, 3), 0.45) - 0.35 * np.eye(3)


@pytest.fixture(scope="module")
def states():
    drawn = rt.chains.simulate_chain([STICKY, RESTLESS, STICKY], 450, breaks=[149, 299], rng=0)
    return drawn.set_axis(pd.date_range("2000-01-03", periods=450, freq="W-MON"))


@pytest.fixture(scope="module")
def result(states):
    return rt.chain_breaks(states, rng=0, n_jobs=1)


@pytest.fixture(scope="module")
def nasdaq(shared):
    close = pd.read_csv(shared / "data" / "NASDAQCOM.csv", index_col=0, parse_dates=True)
    weekly = close["NASDAQCOM"].dropna().resample("W-MON", closed="left", label="left").last()
    return 100 * np.log(weekly["1990-01-01":"2019-01-28"]).diff().dropna()


def plain_fit(codes, breaking, criterion):
    """Twice the log-likelihood of a partition, from the definitions."""
    q, n = len(breaking), len(codes) - 1
    z, y = np.eye(q)[codes[:-1]], np.eye(q)[codes[1:]]
    whole = np.linalg.lstsq(z, y)[0]

    @cache
    def segment(a, b):
        fitted = z[a:b] @ np.where(breaking[:, None], np.linalg.lstsq(z[a:b], y[a:b])[0], whole)
        errors = (y[a:b] - fitted)[:, :-1]
        return 2 * np.log(fitted[y[a:b] == 1]).sum(), errors.T @ errors, b - a

    def fit(dates):
        parts = [segment(a, b) for a, b in pairwise([0, *dates, n])]
        if criterion == "multinomial":
            return sum(part[0] for part in parts)
        if criterion == "gaussian":
            return -n * np.linalg.slogdet(sum(part[1] for part in parts))[1]
        return -sum(size * np.linalg.slogdet(squares / size)[1] for _, squares, size in parts)

    return fit


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rows", [[1, 1, 1], [1, 0, 1]])
@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_programme_equals_an_exhaustive_search(criterion, rows, seed):
    # The per-segment form needs longer segments, for its variance floor not to bind.
    n, trim = (90, 0.2) if criterion == "gaussian_segment" else (36, 0.15)
    codes, breaking = np.random.default_rng(seed).integers(3, size=n + 1), np.array(rows, bool)
    fit, least = plain_fit(codes, breaking, criterion), int(trim * n)
    search = BreakSearch(criterion, breaking, 3, trim)
    for m, found in enumerate(search.partitions(codes), 1):
        every = [
            dates
            for dates in combinations(range(least, n - least + 1), m)
            if all(b - a >= least for a, b in pairwise(dates))
        ]
        ratios = np.array([fit(dates) for dates in every]) - fit(())
        assert found.proved and found.ratio == pytest.approx(ratios.max(), abs=1e-9)
        assert not search.on(codes).floor_binds(found.dates)
        assert found.dates == every[np.argmax(ratios > ratios.max() - 1e-9)]
        if criterion == "gaussian_segment":
            continue
        margins = [(a, b, max(int(trim * (b - a)), 1)) for a, b in pairwise([0, *found.dates, n])]
        more = [t for a, b, margin in margins for t in range(a + margin, b - margin + 1)]
        gain = max(fit(sorted([*found.dates, t])) for t in more) - fit(found.dates)
        assert search.sequential(codes, found.dates) == pytest.approx(gain, abs=1e-9)
        if criterion == "multinomial":
            for j, profile in enumerate(search.on(codes).profiles(found.dates, least)):
                best = pd.Series(ratios).groupby(np.array(every)[:, j]).max() - ratios.max()
                assert np.flatnonzero(np.isfinite(profile)).tolist() == best.index.tolist()
                np.testing.assert_allclose(profile[best.index], best, atol=1e-9)


def test_one_covariance_says_when_it_could_not_compare_every_rival(states, monkeypatch):
    exact = rt.chain_breaks(states, criterion="gaussian", n_breaks=0)
    monkeypatch.setattr(criteria, "MAX_CANDIDATES", 0)
    iterated = rt.chain_breaks(states, criterion="gaussian", n_breaks=0)
    assert "lower bound" in " ".join(iterated.notes) and "lower bound" not in " ".join(exact.notes)
    assert (iterated.sup_lr <= exact.sup_lr + 1e-9).all()
    np.testing.assert_allclose(iterated.sup_lr, exact.sup_lr, rtol=0.01)


def test_the_limits_kernel_equals_an_exhaustive_search():
    steps, (gains, slopes) = np.random.default_rng(0).normal(size=(2, 5, 20)), np.empty((2, 2, 3))
    limit.wiener_suprema(steps, 3, gains, slopes)
    for walk, found in zip(steps, gains):
        for m in (1, 2, 3):
            cuts = [d for d in combinations(range(20), m) if np.diff([0, *d, 20]).min() >= 3]
            fits = [sum(p.sum(1) @ p.mean(1) for p in np.split(walk, d, axis=1)) for d in cuts]
            assert found[m - 1] == pytest.approx(max(fits) - walk.sum(1) @ walk.mean(1))


@pytest.mark.parametrize(
    "criterion, statistics, dates",
    [
        ("multinomial", [50.650, 151.436, 187.866], ["1998-06-15", "2003-09-29", "2012-01-30"]),
        (
            "gaussian_segment",
            [120.005, 365.237, 443.943],
            ["1998-06-29", "2003-03-24", "2012-01-30"],
        ),
    ],
)
def test_nasdaq(nasdaq, criterion, statistics, dates):
    found = rt.chain_breaks(rt.discretize(nasdaq), criterion=criterion, n_breaks=3, n_sim=19, rng=0)
    assert len(nasdaq) == 1517 and found.df == 20
    np.testing.assert_allclose(found.sup_lr, statistics, atol=1e-3)
    assert found.dates.tolist() == pd.to_datetime(dates).tolist()


def test_nasdaq_with_one_covariance_and_as_an_autoregression(nasdaq):
    found = rt.chain_breaks(rt.discretize(nasdaq), criterion="gaussian", n_breaks=0).sup_lr
    assert found[1] == pytest.approx(52.592, abs=1e-3) and found[2] >= 152.65 and found[3] >= 189.82
    for variance, values, error in (
        (False, [9.97, 21.50, 26.24], 0.005),
        (True, [132, 351, 412], 0.5),
    ):
        table = rt.chains.autoregression_breaks(nasdaq, variance=variance)
        np.testing.assert_allclose(table["statistic"][:3], values, atol=error)


@pytest.mark.parametrize("variance", [False, True])
def test_autoregression_equals_an_exhaustive_search(variance):
    y = np.random.default_rng(0).normal(size=51)

    def fit(*dates):
        bounds = [0, *dates, 50]
        ssr = [
            np.polyfit(y[a:b], y[a + 1 : b + 1], 1, full=True)[1][0] for a, b in pairwise(bounds)
        ]
        return (
            -np.diff(bounds) @ np.log(ssr / np.diff(bounds)) if variance else -50 * np.log(sum(ssr))
        )

    two = max(fit(a, b) for a in range(15, 21) for b in range(a + 15, 36))
    one = max(range(15, 36), key=fit)
    margins = [(a, b, int(0.3 * (b - a))) for a, b in pairwise([0, one, 50])]
    more = max(fit(*sorted([one, t])) for a, b, h in margins for t in range(a + h, b - h + 1))
    table = rt.chains.autoregression_breaks(1e6 * y + 5, 2, 0.3, variance=variance)
    expected = [fit(one) - fit(), two - fit(), more - fit(one)]
    np.testing.assert_allclose(table["statistic"].iloc[[0, 1, 4]], expected)


@pytest.mark.parametrize(
    "df, trim, most", [(1, 0.2, 3), (4, 0.15, 5), (6, 0.2, 3), (10, 0.25, 2), (3, 0.1, 5)]
)
def test_critical_values_are_bai_and_perrons(shared, df, trim, most):
    table = pd.read_csv(shared / "reference" / "bai_perron_critical_values.csv")
    table = table[(table.q == df) & (table.trim == trim) & (table.level == 0.05)]
    value = table.set_index(["test", "breaks"])["value"]
    expected = [m * value["supF", m] for m in range(1, most + 1)]
    expected += [value[test].item() for test in ("UDmax", "WDmax")]  # tabulated for one maximum
    expected += [value["supF_seq", m] for m in range(1, most)]
    ours = rt.chains.break_critical_values(df, max_breaks=most, trim=trim)
    np.testing.assert_allclose(ours[0.05], expected, rtol=0.03)


@pytest.mark.parametrize("df, values", [(6, [18.0, 20.2, 25.1]), (20, [39.6, 42.7, 48.4])])
def test_critical_values_of_three_and_five_states(df, values):
    np.testing.assert_allclose(rt.chains.break_critical_values(df).iloc[0], values, rtol=0.03)


def test_the_corrected_coarse_grid_agrees_with_a_fine_one():
    coarse = limit.limit_draws(2, 1, 0.15)
    fine = limit.simulate_limit(2, 1, 1000, 150, 20_000, rng=1)
    assert coarse.mean() == pytest.approx(fine.mean(), abs=0.08)  # uncorrected, it is 0.4 lower


def test_monte_carlo_pvalues_have_their_size():
    rates = chain_cases.monte_carlo_rates([1, 2, 3], 200, [150], n_sim=19, n_jobs=1).mean()
    assert (abs(rates[:4] - 5) < 3 * 100 * np.sqrt(0.05 * 0.95 / 600)).all()


def test_the_studies_find_power_coverage_and_the_oversized_gaussian_form():
    assert chain_cases.asymptotic_rates([4, 7], 50, [1000], n_jobs=1).loc[:, "WDmax"].min() > 90
    assert chain_cases.interval_coverage([6], 60, [500], n_jobs=1)["coverage"].item() > 85
    one, each = chain_cases.gaussian_rates([2], 200, [250], n_jobs=1).iloc[0]
    assert one < 12 and each > 20


def test_two_clear_breaks_are_selected_and_dated(states, result):
    assert result.n_breaks == result.selected == 2 and len(result.transitions) == 3
    assert result.dates.equals(states.index[list(result.positions)])
    for (lower, upper), position, truth in zip(result.spans, result.positions, (149, 299)):
        assert lower <= min(position, truth) and max(position, truth) <= upper < lower + 40
    first = rt.chains.fit_chain(states[: result.dates[0]])
    assert result.transitions[0].equals(first.transition)
    gain = sum(part.loglik for part in result.segments) - rt.chains.fit_chain(states).loglik
    assert result.sup_lr[2] == pytest.approx(2 * gain) and result.sup_lr_pvalue[2] < 0.001
    assert result.critical_values.equals(rt.chains.break_critical_values(6))
    assert "Last observation before each break" in result.summary()


def test_the_date_is_the_last_observation_of_the_earlier_segment():
    cycles = [0, 1, 2] * 20 + [1, 0, 2] * 20  # the move from 59 to 60 is the first one backwards
    assert rt.chain_breaks(cycles, max_breaks=1).positions == (59,)


@pytest.mark.parametrize(
    "pvalues, count",
    [([0.01, 0.2, 0.01, 0.01], 0), ([0.2, 0.05, 0.2, 0.01], 1), ([0.2, 0.01, 0.01, 0.01], 3)],
)
def test_selection_stops_at_the_first_test_that_does_not_reject(pvalues, count):
    assert select_breaks(np.array([0.0, 0.0, 0.0, *pvalues]), 0.05) == count


def test_partial_change_sees_only_its_rows():
    after = np.vstack([RESTLESS[0], STICKY[1:]])
    states = rt.chains.simulate_chain([STICKY, after], 900, breaks=[449], rng=1)
    whole, first, rest = (rt.chain_breaks(states, 1, rows=rows) for rows in (None, 1, [2, 3]))
    assert (whole.df, first.df, rest.df) == (6, 2, 4)
    assert first.n_breaks == 1 and rest.n_breaks == 0
    assert first.transitions[0].loc[[2, 3]].equals(first.transitions[1].loc[[2, 3]])


@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_names_and_order_of_the_states_do_not_matter(states, criterion):
    short = states[90:210]
    named = short.map({1: "up", 2: "flat", 3: "down"})
    unused = pd.Categorical(named, ["flat", "never", "up", "down"])
    options = {"criterion": criterion, "n_sim": 19, "n_breaks": 0, "method": "monte_carlo"}
    first, *others = (
        rt.chain_breaks(s, **options) for s in (short, named.tolist(), unused, short / 2)
    )
    for other in others:
        np.testing.assert_allclose(other.table["statistic"], first.table["statistic"])
        assert other.best_positions == first.best_positions


def test_results_do_not_depend_on_threads(states):
    one, two = (
        rt.chain_breaks(states, method="monte_carlo", n_sim=59, rng=3, n_jobs=n) for n in (1, 2)
    )
    assert one.table.equals(two.table) and one.spans == two.spans and one.n_breaks == 2
    one, two = (limit.simulate_limit(2, 2, 120, 18, 450, 0, n) for n in (1, 2))
    assert (one == two).all() and (one[:150] == limit.simulate_limit(2, 2, 120, 18, 150, 0)).all()


def awkward(name):
    rng = np.random.default_rng(0)
    return {
        "absent": (np.append(rng.integers(3, size=100), rng.integers(2, size=100)), 6),
        "empty cell": (np.cumsum(rng.integers(2, size=200)) % 3, 3),
        "absorbing": (np.append(rng.integers(2, size=120), [2] * 80), 3),
        "seen last": (np.append(rng.integers(2, size=199), 2), 3),
        "one switch": (np.repeat([0, 1], 100), 1),
        "cycle": (np.arange(200) % 3, 0),
    }[name]


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize(
    "name", ["absent", "empty cell", "absorbing", "seen last", "one switch", "cycle"]
)
def test_awkward_chains_get_finite_answers(name, criterion):
    states, df = awkward(name)
    found = rt.chain_breaks(states, 2, criterion=criterion, n_sim=99, n_breaks=1, rng=0)
    assert found.df == df and np.isfinite(found.table).all(axis=None) and repr(found)
    assert all(part.stationary.sum() == pytest.approx(1) for part in found.segments)
    if name == "cycle":
        assert (found.table["pvalue"] == 1).all() and found.selected == 0
    if name == "absent":
        assert found.selected >= 1 and found.sup_lr[1] > 30
        assert ("variance floor" in " ".join(found.notes)) == (criterion == "gaussian_segment")


GOOD = [0, 1, 1, 2, 0, 0, 2, 1, 0, 2, 2] * 10
BACKWARDS = pd.Series(GOOD, pd.date_range("2000", periods=110)[::-1])


@pytest.mark.parametrize(
    "states, options, message",
    [
        (GOOD[:7] + [None] + GOOD, {}, "missing value at 7"),
        (["a", np.nan, "b"] * 20, {}, "missing value at 1"),
        (pd.Categorical(["a", None, "b"] * 20), {}, "missing value at 1"),
        (GOOD + [np.inf], {}, "infinite value at 110"),
        (["a"] * 50, {}, "single state"),
        (np.random.default_rng(0).normal(size=500), {}, "continuous.*discretize"),
        (np.random.default_rng(0).normal(size=500).round(1), {}, "continuous"),
        (np.arange(500), {}, "continuous"),
        ([], {}, "too short"),
        ([0, 1, 0, 0, 1], {}, "too short"),
        (np.zeros((50, 2)), {}, "2 columns"),
        (BACKWARDS, {}, "increasing order"),
        (GOOD, {"trim": 0.3}, "too large for max_breaks=3.*at most 2"),
        (GOOD, {"trim": 15}, "trim must lie"),
        (GOOD, {"max_breaks": 0}, "at least 1"),
        (GOOD, {"rows": [5]}, "rows must name"),
        (GOOD, {"criterion": "normal"}, "criterion must be"),
        (GOOD, {"criterion": "gaussian_segment", "method": "asymptotic"}, "no asymptotic"),
        (GOOD, {"n_sim": 9}, "at least 19"),
        (GOOD, {"n_breaks": 4}, "exceeds"),
        (GOOD, {"rng": "seed"}, "rng must be"),
    ],
)
def test_bad_input_names_its_cause(states, options, message):
    with pytest.raises(ValueError, match=message):
        rt.chain_breaks(states, **options)


def test_too_many_states_for_the_limit_get_a_warning():
    with pytest.warns(UserWarning, match="unreliable"):
        rt.chain_breaks(np.random.default_rng(0).integers(5, size=100), n_sim=99)


def test_a_result_is_saved_and_loaded(result):
    loaded = rt.load(result.to_json())
    assert repr(loaded) == repr(result) and loaded.intervals.equals(result.intervals)
    assert r"Seq(2\textbar{}1)" in result.to_latex()


@pytest.mark.parametrize("n_breaks", [0, 2])
def test_plots_keep_names_as_text(states, n_breaks):
    import matplotlib.pyplot as plt

    named = states.map({1: r"$\bad{$", 2: "<b>", 3: "c"}).set_axis([f"w{t}" for t in range(450)])
    found = rt.chain_breaks(named, n_breaks=n_breaks, rng=0)
    figures = found.plot(), found.plot_transitions(), found.plot_moments([-1, 0, 1])
    for figure in figures:
        figure.canvas.draw()
    dashed = [line.get_xdata()[0] for line in figures[0].axes[0].lines if line.get_ls() == "--"]
    heights = [bar.get_height() for bar in figures[1].axes[-1].patches]
    plt.close("all")
    assert dashed == list(found.positions) and heights == found.transitions[-1].iloc[-1].tolist()
    assert "<b>" not in found._repr_html_()


def test_rare_moves_get_a_note_and_a_break_among_them_a_warning(recwarn):
    persistent = np.full((3, 3), 0.05) + 0.85 * np.eye(3)
    calm = rt.chain_breaks(rt.chains.simulate_chain(persistent, 500, rng=1), 1, level=0.01)
    assert calm.selected == 0 and "For supLR, UDmax, WDmax, some" in calm.notes[0]
    broken = rt.chains.simulate_chain([persistent, STICKY[::-1]], 300, breaks=[199], rng=0)
    exact = rt.chain_breaks(broken, 1, method="monte_carlo", n_sim=39, rng=0)
    assert exact.selected and "expected fewer" not in " ".join(exact.notes) and not recwarn
    with pytest.warns(UserWarning, match="method='monte_carlo'"):
        rt.chain_breaks(broken, 1, rng=0)


def test_the_note_names_sequential_tests_of_short_segments():
    states = np.random.default_rng(0).integers(3, size=500)
    assert rt.chain_breaks(states).notes[0].startswith("For Seq(2|1), Seq(3|2), some")
    assert not rt.chain_breaks(states, 1).notes


def test_missing_values_at_the_ends_are_trimmed():
    inner = pd.Series(np.random.default_rng(0).integers(2, size=200), range(2, 202))
    padded = inner.reindex(range(203))
    pd.testing.assert_frame_equal(rt.chain_breaks(padded, 1).table, rt.chain_breaks(inner, 1).table)
    assert (
        rt.chains.fit_chain(padded).counts.values == rt.chains.fit_chain(inner).counts.values
    ).all()
    with pytest.raises(ValueError, match="every value is missing"):
        rt.chains.fit_chain([np.nan] * 9)
