# %% [markdown]
# # Regimes that are really there
#
# The papers' tests ask whether a linear model with *normal* shocks is enough. Real shocks are
# fat-tailed, skewed or tied, and a second regime can imitate each of these. So a rejection need not
# mean that the series goes through spells, which is what we usually want to know. This chapter shows
# the trap, and the cure that `rt.select_regimes(y)` applies, on data that statsmodels and arch ship.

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
from regimetest.pipeline import Chapter

ch = Chapter("13_real_data")
warnings.simplefilter("ignore", rt.DegenerateWarning)  # we print `fit.degenerate` instead

macro, policy, industry, stocks, gnp = map(
    ch.data, ["us_macro", "fed_funds", "filardo", "sp500", "hamilton_gnp"]
)
series = {
    "GDP growth": macro.values["GDP"],
    "Investment growth": macro.values["Investment"],
    "Change in the federal funds rate": policy.values["fedfunds"].diff().dropna(),
    "Industrial production growth": industry.values["production"],
    "S&P 500, monthly returns": stocks.values.resample("MS").sum(),
}
sources = [macro, policy, industry, stocks]

# %% [markdown]
# ## Does a test find regimes where there are none?
#
# Fit an AR(1) to a series, shuffle its residuals, and rebuild it:
#
# $$y^*_t = \hat c + \hat\phi\, y^*_{t-1} + \hat e_{\pi(t)}, \qquad \pi \text{ a random permutation.}$$
#
# The copy has the real shocks in random order, so it has no regimes in time. A test of regimes at 5%
# should reject one copy in twenty. We try the default test; the same with Student-t errors and a
# penalty; and that with *permuted* draws, which are rebuilt from the tested series' own shocks.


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
table = pd.DataFrame(rows, ["normal errors", "t errors", "t errors, permuted draws"]).T
table.loc["All"] = table.mean()
error = 100 * np.sqrt(0.05 * 0.95 / copies)
note = (
    f"Percent of {copies} shuffled copies rejected at 5%, with N = 19. A true rate of 5 has a "
    f"standard error of {error:.1f} for one series, and {error / np.sqrt(len(series)):.1f} for all."
)
ch.table("false_regimes", table, "False regimes", source=sources, note=note, digits=0)
normal, student, permuted = table.loc["All"]
ch.say(f"""
With normal errors the test finds regimes in {normal:.0f}% of the copies, with t errors in
{student:.0f}%, and with permuted draws in {permuted:.0f}%. The t law allows for fat tails, but it is
symmetric and has no ties. Permuted draws share whatever law the shocks have, so that only their
order in time is evidence.
""")

# %% [markdown]
# ## What does a false regime look like?
#
# Here is the normal model's fit to one copy of the changes in the federal funds rate.

# %%
copy = shuffled(series["Change in the federal funds rate"], np.random.default_rng(0))
fit = rt.SwitchingAR(lags=1).fit(copy, regimes=2, rng=0)
caption = "Two normal regimes in a shuffled series, whose dates mean nothing"
ch.figure("false_regime", fit.plot(units="points"), caption, source=policy)

# %%
selection = rt.select_regimes(copy, max_regimes=2, max_sim=max_sim, rng=0, n_jobs=ch.n_jobs)
ch.say(f"""
A spell of the rarer regime lasts {fit.expected_durations.min():.1f} quarters on average: it
collects the large shocks, wherever they fell. `rt.select_regimes(copy)` says:

> {selection.conclusion}
""")

# %% [markdown]
# ## Can rounding make a regime?
#
# A regime with a tiny variance gains without limit from values that coincide. Take Hamilton's growth
# rates of GNP, and round them to whole percents. Rounding adds no regime.


# %%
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
ch.say("On the rounded data, the default test warns:\n\n> " + "\n>\n> ".join(cautions))

# %% [markdown]
# ## Can a coincidence make a regime?
#
# Even without ties, some errors happen to be nearly equal. Let the variance switch in Hamilton's own
# model, and ask the fit what is wrong with it. Then add `penalty=1`, which charges a regime for being
# narrow or brief.

# %%
spike = rt.SwitchingAR(lags=4).fit(gnp.values, regimes=2, rng=0)
ch.say("> " + " ".join(finding.description for finding in spike.degenerate))

cycle = rt.SwitchingAR(lags=4, penalty=1).fit(gnp.values, regimes=2, rng=0)
recessions = ch.data("hamilton_recessions")
figure = cycle.plot(recessions.values, units="% a quarter")
caption = "The penalised fit, with the NBER's recessions shaded"
ch.figure("business_cycle", figure, caption, source=[gnp, recessions])

# %%
low = cycle.smoothed[0] > 0.5
ch.say(f"""
Growth is now {cycle.params.mean[0]:.1f}% a quarter in one regime and {cycle.params.mean[1]:.1f}% in
the other, and the regimes agree with the NBER's dates in
{(low == recessions.values.reindex(low.index).astype(bool)).mean():.0%} of the quarters. A fit that
can be read is not yet evidence for two regimes: that is the test's job, in the table above.
""")

# %% [markdown]
# ## Does the cure still find real regimes?
#
# Now the series in their true order. `select_regimes` chooses the lags, uses t errors, the penalty
# and permuted draws, and draws until each decision at 5% is settled.


# %%
def select(y, max_sim):
    found = rt.select_regimes(y, max_regimes=2, max_sim=max_sim, rng=0, n_jobs=ch.n_jobs)
    test = found.tests[0]
    row = {"lags": found.fit.model.lags, "statistic": test.statistic, "p-value": test.pvalue}
    return row | {"its error": test.pvalue_error, "draws": test.n_sim}, found.cautions


def statistic_again(y):
    model = rt.recommended_model(y)
    return lambda kept: (rt.lmc_test(y, model, n_sim=1, rng=0).statistic, kept[0]["statistic"])


found = {
    name: ch.cached(f"select_{number}", select, y, max_sim, recheck=statistic_again(y))
    for number, (name, y) in enumerate(series.items())
}
table = pd.DataFrame.from_dict({name: row for name, (row, _) in found.items()}, orient="index")
note = "One regime against two. The error is the p-value's Monte Carlo standard error."
ch.table("real_regimes", table, "The series as they happened", source=sources, note=note, digits=2)
ch.say(f"""
One regime is rejected at 5% in {(table["p-value"] <= 0.05).sum()} of the {len(table)} series. They
have the same shocks as their copies, so the evidence lies in the order.
""")

# %% [markdown]
# ## What are the regimes of GDP growth?


# %%
def in_words(y, max_sim):
    found = rt.select_regimes(y, max_regimes=3, max_sim=max_sim, rng=0, n_jobs=ch.n_jobs)
    return {"statistic": found.tests[0].statistic}, found.regimes, found.conclusion


gdp = series["GDP growth"]
_, regimes, conclusion = ch.cached("gdp", in_words, gdp, max_sim, recheck=statistic_again(gdp))
fit = rt.recommended_model(gdp).fit(gdp, regimes, rng=0)
ch.figure("gdp", fit.plot(units="% a quarter"), "The chosen fit to GDP growth", source=macro)
ch.say(f"""
> {conclusion}

The calm spell is the Great Moderation. The regimes differ in volatility and hardly in growth, so
they are not booms and recessions: read what was found before naming it.
""")

# %% [markdown]
# ## Regimes, or volatility clustering?
#
# The order of the shocks also matters if their variance drifts, as in GARCH, and two regimes then
# approximate the drift in steps. `selection.cautions` says when that may be so. To find out, make a
# one-regime GARCH the null.


# %%
def against_garch(y, n_sim):
    model = rt.SwitchingGARCH(distribution="t", mean="constant")
    test = rt.lmc_test(y, model, n_sim=n_sim, rng=0, n_jobs=ch.n_jobs)
    return {"statistic": test.statistic, "p-value": test.pvalue, "its error": test.pvalue_error}


name = "S&P 500, monthly returns"
returns, (constant, cautions) = series[name], found[name]
garch = ch.cached(
    "garch",
    against_garch,
    returns,
    n_sim,
    recheck=lambda kept: (against_garch(returns, 1)["statistic"], kept["statistic"]),
)
table = pd.DataFrame([constant, garch], ["a constant variance", "GARCH(1, 1)"])[list(garch)]
note = "One regime against two, with t errors. The rows say what holds within a regime."
ch.table("garch", table, "Monthly returns on the S&P 500", source=stocks, note=note, digits=2)
verdict = (
    "One GARCH regime is rejected too, so clustering is not the whole story."
    if garch["p-value"] <= 0.05
    else "One GARCH regime is not rejected, so these data cannot tell regimes from clustering."
)
ch.say("".join(f"> {caution}\n\n" for caution in cautions) + verdict)

# %% [markdown]
# ## What does the cure cost?
#
# Power. A regime that hardly persists looks like a skewed or fat-tailed law, and the procedure counts
# it as that. If you know that the shocks are normal, `rt.lmc_test` with `penalty=1` finds more.
# [The manual](../docs/choosing-a-test.md) says which to use, and
# [the benchmarks](../docs/benchmarks.md) give the rates of false regimes and the power.
