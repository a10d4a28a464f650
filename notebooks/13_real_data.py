# %% [markdown]
# # What really switches?
#
# A rejection of one regime is easily misread. Fat tails, ties, a variance that clusters and a mean
# that drifts can each pass for a second regime. `rt.what_switches(y)` tests these rival accounts
# against each other. In US GDP growth it narrowly finds two regimes of volatility, which change in
# 1984 and 2008, and no evidence of regimes in the mean. In stock returns it finds volatility that
# clusters, and in industrial production a cycle in the mean. All come with the install.

# %% tags=["parameters"]
copies = 40
max_sim = 999
n_sim = 99

# %%
import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import regimetest as rt
from exhibits import rivals
from regimetest.pipeline import Chapter

# %% tags=["hide-input"]
ch = Chapter("13_real_data", explains=[rt.DegenerateWarning])
sources = [ch.data(name) for name in ("us_macro", "fed_funds", "filardo", "sp500")]
macro, policy, industry, stocks = sources
gnp, recessions = ch.data("hamilton_gnp"), ch.data("hamilton_recessions")
series = {
    "GDP growth": macro.values["GDP"],
    "Investment growth": macro.values["Investment"],
    "Change in the federal funds rate": policy.values["fedfunds"].diff().dropna(),
    "Industrial production growth": industry.values["production"],
    "S&P 500, monthly returns": stocks.values.resample("MS").sum(),
}

# %% [markdown]
# ## One call
#
# The model has a chain $m_t$ for the mean, and leaves the volatility $\sigma_t$ open:
#
# $$y_t = c_{m_t} + \sum_j \phi_j\, y_{t-j} + \sigma_t e_t.$$
#
# The mean is settled first, and then the volatility of the shocks that it leaves.

# %%
gdp = rt.datasets.load("us_macro")["GDP"]
found = rt.what_switches(gdp, max_sim=max_sim, rng=0)
found

# %% tags=["hide-input"]
ch.figure(
    "what_switches", found.plot(units="% a quarter"), "What switches in US GDP growth", source=macro
)
note = "Each test draws until its decision at 5% is settled."
tests = found.table.drop(columns="rejected").rename(columns={"pvalue": "p-value"})
ch.table("gdp_tests", tests, "The tests of GDP growth", source=macro, note=note, digits=3)
regimes = found.regime_table.droplevel("part").rename(columns={"value": "deviation"})
note = "The shocks' standard deviation is in percent a quarter."
ch.table("gdp_regimes", regimes, "Its regimes of volatility", source=macro, note=note, digits=2)

# %% [markdown]
# The calm spell is the Great Moderation: the shocks' standard deviation falls from 1.02 to 0.47.
# Read the tests from the top.
#
# - **The mean.** One regime is not rejected (p = 0.16). Each simulated series keeps every shock's
#   size at its date and permutes the signs, so the fall in volatility is no evidence here. Both
#   sides have eight lags, so a slow drift is none either. This does not show that there is no
#   business cycle, only that lags describe it about as well in this sample.
# - **The volatility.** A constant one is rejected. Then two accounts are tested against each other:
#   regimes, and a variance that moves smoothly, as in GARCH or stochastic volatility. Both smooth
#   models are rejected, the second narrowly (p = 0.046), and two regimes are not. With another seed
#   the answer can be "undecided", as the caution says.
#
# | `found.volatility` | The smooth models | The regimes |
# | --- | --- | --- |
# | `"regimes"` | rejected | not rejected |
# | `"clustering"` | not rejected | rejected |
# | `"both"` | rejected | rejected |
# | `"undecided"` | not rejected | not rejected |
#
# It is `"constant"` if the first test finds no change. `found.fit` is the fit that matches the
# answer, and `found.conclusion` is the paragraph above.

# %% tags=["hide-input"]
with ch.claims() as claim:
    p, (calm, volatile) = found.table["pvalue"], regimes["deviation"]
    claim("finds two regimes of volatility", found.volatility == "regimes" and len(regimes) == 2)
    claim("change in 1984 and 2008", regimes.loc["calm", "dates"] == "1984Q1 to 2007Q4")
    claim("no evidence of regimes in the mean", found.mean_regimes == 1)
    claim(f"falls from {volatile:.2f} to {calm:.2f}")
    claim(f"One regime is not rejected (p = {p['mean', '1 regime']:.2f})")
    claim("as the caution says", any("borderline" in text for text in found.cautions))
    claim("have eight lags", "lags up to 8." in found.notes[0])
    claim(f"the second narrowly (p = {p['volatility', 'stochastic volatility']:.3f})")

# %% [markdown]
# ## Five series, and three kinds of answer
#
# `rt.select_regimes(y)` asks a simpler question: whether one regime with *independent* shocks is
# enough. It rejects that in four of the five series below. Yet `what_switches` finds regimes of
# volatility only in GDP. In two of the four the volatility clusters, and for investment the sample
# cannot tell. Only industrial production, where `select_regimes` just fails to reject, shows regimes
# in its mean.


# %% tags=["hide-input"]
def select(y, max_sim):
    found = rt.select_regimes(y, max_regimes=2, max_sim=max_sim, rng=0, n_jobs=ch.n_jobs)
    test = found.tests[0]
    row = {"lags": found.fit.model.lags, "statistic": test.statistic, "p-value": test.pvalue}
    return row | {"its error": test.pvalue_error, "draws": test.n_sim}


def gdp_again(kept):
    return select(gdp, 19)["statistic"], kept["statistic"]


selected = pd.DataFrame.from_dict(
    {
        name: ch.cached(f"select_{number}", select, y, max_sim, recheck=number == 0 and gdp_again)
        for number, (name, y) in enumerate(series.items())
    },
    orient="index",
)
answers = {"GDP growth": found} | {
    name: rt.what_switches(y, max_sim=max_sim, rng=0, n_jobs=ch.n_jobs)
    for name, y in list(series.items())[1:]
}
table = pd.DataFrame(
    [(len(a.series), a.mean_regimes, a.volatility) for a in answers.values()],
    list(answers),
    ["T", "regimes in the mean", "volatility"],
)
table.insert(1, "select_regimes, p-value", selected["p-value"])
note = "The p-value is of one regime against two. The last two columns are from what_switches."
ch.table("what_switches", table, "What switches", source=sources, note=note, digits=3)

returns, production = answers["S&P 500, monthly returns"], answers["Industrial production growth"]
caption = "Monthly returns on the S&P 500: volatility that clusters"
ch.figure("returns", returns.plot(units="% a month"), caption, source=stocks)
caption = "Industrial production: regimes in the mean"
ch.figure("production", production.plot(units="% a month"), caption, source=industry)
ch.say(f"> {production.conclusion}")

# %% [markdown]
# The volatility of returns jumps after a fall and then decays. Two regimes can only approximate
# that in steps, and they are rejected. In production the low regime holds in the recessions of
# 1949, 1953, 1960 and 1982, among others.

# %% tags=["hide-input"]
with ch.claims() as claim:
    with_regimes = table.index[table["volatility"].isin(["regimes", "both"])].tolist()
    with_means = table.index[table["regimes in the mean"] > 1].tolist()
    low = production.probabilities["mean", "low"]
    rejected = table.loc[selected["p-value"] <= 0.05, "volatility"]
    claim("rejects that in four of the five series", len(rejected) == 4)
    claim("regimes of volatility only in GDP", with_regimes == ["GDP growth"])
    claim("In two of the four the volatility clusters", (rejected == "clustering").sum() == 2)
    claim("for investment the sample cannot tell", rejected["Investment growth"] == "undecided")
    claim("Only industrial production", with_means == ["Industrial production growth"])
    claim("just fails to reject", 0.05 < selected.loc[with_means[0], "p-value"] < 0.1)
    claim("In stock returns it finds volatility that clusters", returns.volatility == "clustering")
    claim("jumps after a fall", np.all(returns.fit.params.gamma > 0))
    claim(
        "recessions of 1949, 1953, 1960 and 1982",
        all(low[year].max() > 0.5 for year in ("1949", "1953", "1960", "1982")),
    )

# %% [markdown]
# ## How often is each answer right?
#
# In simulated series we know the truth. The first four designs below have one regime. The fifth has
# a break in its variance, and the last has a cycle in its mean beside GARCH shocks.

# %% tags=["hide-input"]
DESIGNS = {
    "Independent t(5) shocks": lambda rng, nobs: rivals.ar(rng.standard_t(5, nobs)),
    "GARCH": rivals.garch,
    "Stochastic volatility": rivals.sv,
    "Drifting mean": rivals.drift,
    "Break in the variance": rivals.variance_break,
    "Cycle in the mean, GARCH": rivals.cycle_garch,
}


def findings(number, copies, n_sim):
    """A row for each simulated series: whether each procedure finds regimes."""
    rows = []
    for copy in range(copies):
        rng = np.random.default_rng([number, copy])
        y, draws = list(DESIGNS.values())[number](rng, 250), {"rng": rng, "n_jobs": ch.n_jobs}
        with warnings.catch_warnings(action="ignore"):
            chosen = rt.select_regimes(y, max_regimes=2, n_sim=19, **draws).regimes
            answer = rt.what_switches(y, max_sim=n_sim, **draws)
        rows.append([chosen > 1, answer.mean_regimes > 1, answer.variance_regimes > 1])
    return np.array(rows, dtype=int)


def first_again(kept):
    return findings(1, 1, n_sim), kept[:1]


rates = pd.DataFrame(
    [
        ch.cached(f"rival_{k}", findings, k, copies, n_sim, recheck=k == 1 and first_again).mean(0)
        for k in range(len(DESIGNS))
    ],
    list(DESIGNS),
    ["select_regimes", "what_switches: mean", "what_switches: volatility"],
).mul(100)
note = (
    f"Percent of {copies} series in which regimes are found at 5%, with N = 19 for select_regimes "
    f"and at most {n_sim} for what_switches. The last column counts the answers regimes and both. "
    f"The standard error is {100 * np.sqrt(0.05 * 0.95 / copies):.1f} at a true rate of 5, and "
    f"{50 / np.sqrt(copies):.1f} at 50."
)
ch.table("rivals", rates, "Regimes found", source="Simulated, T = 250", note=note, digits=1)

# %% [markdown]
# `select_regimes` finds regimes in most series whose volatility only clusters. It is right that
# their shocks are not independent, but they have no regimes. `what_switches` seldom finds regimes in
# any of the first four designs, and it finds the cycle in most samples. Its price is power: in 250
# dates a break in the variance is often not told from a smooth change.
# [The benchmarks](../docs/benchmarks.md) have more designs and more replications.

# %% tags=["hide-input"]
with ch.claims() as claim:
    simple, mean, volatility = (column for _, column in rates.items())
    claim(
        "finds regimes in most series whose volatility only clusters", simple.iloc[1:3].min() > 50
    )
    claim("seldom finds regimes in any of the first four", rates.iloc[:4, 1:].max(axis=None) <= 15)
    claim("finds the cycle in most samples", mean.iloc[5] > 70)
    claim("is often not told from a smooth change", volatility.iloc[4] < 75)

# %% [markdown]
# ## Can fat tails make a regime?
#
# The papers' tests ask a still simpler question: whether a linear model with *normal* shocks is
# enough. Fit an AR(1) to a series, shuffle its residuals, and rebuild it:
#
# $$y^*_t = \hat c + \hat\phi\, y^*_{t-1} + \hat e_{\pi(t)}, \qquad \pi \text{ a random permutation.}$$
#
# The copy has the real shocks in random order, so it has no regimes in time. A test of regimes at 5%
# should reject one copy in twenty. We try the default test; the same with Student-t errors and a
# penalty; and that with *permuted* draws, which are rebuilt from the tested series' own shocks.
# `select_regimes` uses the last.


# %%
def shuffled(y, rng):
    values = y.to_numpy()
    slope, constant = np.polyfit(values[:-1], values[1:], 1)
    drive = constant + rng.permutation(values[1:] - constant - slope * values[:-1])
    return pd.Series(lfilter([1], [1, -slope], np.append(values[0], drive)), y.index, name=y.name)


def copy_pvalues(y, copies):
    """A row for each copy, and a column for each test."""
    normal, robust = rt.SwitchingAR(lags=1), rt.SwitchingAR(lags=1, distribution="t", penalty=1)
    tests = [(normal, None), (robust, None), (robust, "permuted")]
    rows = []
    for rng in map(np.random.default_rng, range(copies)):
        copy, draws = shuffled(y, rng), {"n_sim": 19, "rng": rng, "n_jobs": ch.n_jobs}
        with warnings.catch_warnings(action="ignore"):
            rows.append([rt.lmc_test(copy, m, shocks=s, **draws).pvalue for m, s in tests])
    return np.array(rows)


# %% tags=["hide-input"]
rows = {}
for number, (name, y) in enumerate(series.items()):
    pvalues = ch.cached(
        f"copies_{number}",
        copy_pvalues,
        y,
        copies,
        recheck=lambda kept, y=y: (copy_pvalues(y, 1), kept[:1]),
    )
    rows[name] = 100 * (pvalues <= 0.05).mean(axis=0)
false = pd.DataFrame(rows, ["normal errors", "t errors", "t errors, permuted draws"]).T
false.loc["All"] = false.mean()
error = 100 * np.sqrt(0.05 * 0.95 / copies)
note = (
    f"Percent of {copies} shuffled copies rejected at 5%, with N = 19. A true rate of 5 has a "
    f"standard error of {error:.1f} for one series, and {error / np.sqrt(len(series)):.1f} for all."
)
ch.table("false_regimes", false, "False regimes", source=sources, note=note, digits=1)

copy = shuffled(series["Change in the federal funds rate"], np.random.default_rng(0))
fit = rt.SwitchingAR(lags=1).fit(copy, regimes=2, rng=0)
caption = "Two normal regimes in a shuffled series, whose dates mean nothing"
ch.figure("false_regime", fit.plot(units="points"), caption, source=policy)

# %% [markdown]
# With normal errors the test finds regimes in 92.5% of the copies, with t errors in 15.0%, and with
# permuted draws in 5.5%. The t law allows for fat tails, but it is symmetric and has no ties.
# Permuted draws share whatever law the shocks have, so that only their order in time is evidence.
#
# The figure shows a false regime, in a copy of the changes in the federal funds rate. Its spells
# last 1.2 quarters on average: it collects the large shocks, wherever they fell.

# %% tags=["hide-input"]
with ch.claims() as claim:
    normal, student, permuted = false.loc["All"]
    claim(f"finds regimes in {normal:.1f}% of the copies, with t errors in {student:.1f}%")
    claim(f"with permuted draws in {permuted:.1f}%")
    claim(f"last {fit.expected_durations.min():.1f} quarters on average")

# %% [markdown]
# ## Can rounding, or a coincidence?
#
# A regime with a tiny variance gains without limit from values that coincide. Take Hamilton's growth
# rates of GNP, and round them to whole percents. Rounding adds no regime, yet the default test now
# rejects, with a warning about the ties. `select_regimes` does not reject.


# %% tags=["hide-input"]
def both_tests(y, n_sim):
    draws = {"n_sim": n_sim, "rng": 0, "n_jobs": ch.n_jobs}
    with warnings.catch_warnings(action="ignore"):  # `cautions` repeats them
        default = rt.lmc_test(y, rt.SwitchingAR(lags=1), **draws)
    recommended = rt.select_regimes(y, max_regimes=2, **draws).tests[0]
    return [default.pvalue, recommended.pvalue], default.cautions


exact, _ = ch.cached("exact", both_tests, gnp.values, n_sim, recheck=True)
rounded, cautions = ch.cached("rounded", both_tests, gnp.values.round(), n_sim, recheck=True)
table = pd.DataFrame([exact, rounded], ["as published", "rounded"], ["lmc_test", "select_regimes"])
note = f"P-values of one regime against two, with N = {n_sim}."
ch.table("rounding", table, "Hamilton's data, rounded", source=gnp, note=note, digits=2)

# %% [markdown]
# Even without ties, some errors happen to be nearly equal. Let the variance switch in Hamilton's own
# model, and ask the fit what is wrong with it. Then add `penalty=1`, which charges a regime for being
# narrow or brief.

# %%
growth = rt.datasets.load("hamilton_gnp")
spike = rt.SwitchingAR(lags=4).fit(growth, regimes=2, rng=0)
cycle = rt.SwitchingAR(lags=4, penalty=1).fit(growth, regimes=2, rng=0)
for finding in spike.degenerate:
    print(finding.description)

# %% tags=["hide-input"]
figure = cycle.plot(recessions.values, units="% a quarter")
caption = "The penalised fit, with the NBER's recessions shaded"
ch.figure("business_cycle", figure, caption, source=[gnp, recessions])

# %% [markdown]
# Growth is now -0.1% a quarter in one regime and 1.2% in the other, and the regimes agree with the
# NBER's dates in 85% of the quarters. A fit that can be read is not yet evidence for two regimes:
# neither test rejects one regime in the data as published.

# %% tags=["hide-input"]
with ch.claims() as claim:
    low = cycle.smoothed[0] > 0.5
    agree = (low == recessions.values.reindex(low.index).astype(bool)).mean()
    claim("the default test now rejects", rounded[0] <= 0.05)
    claim("with a warning about the ties", any("tie" in text for text in cautions))
    claim("select_regimes does not reject", rounded[1] > 0.05)
    claim("what is wrong with it", spike.degenerate and not cycle.degenerate)
    claim("now {:.1f}% a quarter in one regime and {:.1f}% in the other".format(*cycle.params.mean))
    claim(f"dates in {agree:.0%} of the quarters")
    claim("neither test rejects one regime in the data as published", min(exact) > 0.05)

# %% [markdown]
# ## Which call, then?
#
# Each further rival costs power. Start with `what_switches`. Use `select_regimes` for several
# series at once, or when independent shocks are the null that you mean. If you know that the shocks
# are normal, `rt.lmc_test` with `penalty=1` finds the most.
# [The manual](../docs/choosing-a-test.md) compares them. Last, here are the tests behind the
# `select_regimes` column of the five series.

# %% tags=["hide-input"]
note = "One regime against two. The error is the p-value's Monte Carlo standard error."
caption = "The series as they happened"
ch.table("real_regimes", selected, caption, source=sources, note=note, digits=2)
