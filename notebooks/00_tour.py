# %% [markdown]
# # A tour of the library
#
# Every model and test in `regimetest`, one call each, on data that come with the install. Copy any
# cell. The draws are few so that the whole chapter runs in seconds. With 19 of them, 0.05 is the least
# possible p-value, and it rejects at 5%. For a result that you will publish, leave `n_sim` at its default
# or raise it.
#
# Nothing here is read from a store. `make test` runs these calls again and compares their numbers, so
# it notices a broken model or test on any machine.

# %%
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import regimetest as rt
from regimetest.pipeline import Chapter

ch = Chapter("00_tour")
gnp, macro = ch.data("hamilton_gnp"), ch.data("us_macro")
y = macro.values["GDP"].rename("US GDP growth (% a quarter)")
few = {"n_sim": 19, "rng": 0, "n_jobs": ch.n_jobs}

# %% [markdown]
# Outside a chapter, `rt.datasets.load("us_macro")` gives the same data, and `rt.read_series` reads
# your own file, whatever its publisher's layout.

# %%
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "growth.csv"
    y.to_period("Q").to_csv(path)
    mine = rt.read_series(path)
same = np.allclose(mine, rt.datasets.load("us_macro")["GDP"])
print(len(mine), "quarters, read back unchanged:", same)

# %% [markdown]
# ## What switches?
#
# Start here. `what_switches` asks whether the mean has regimes, and whether the volatility has regimes
# or only clusters. It needs no model. With so few draws it cannot tell which; chapter 13 draws more.

# %%
found = rt.what_switches(y, max_regimes=2, max_sim=19, rng=0, n_jobs=ch.n_jobs)
ch.say(found.headline)
table = found.table[["statistic", "pvalue"]]
ch.table("switches", table, "The tests behind that answer", source=macro, digits=2)

# %% [markdown]
# ## When were the recessions?
#
# `date_cycles` takes one series of growth rates, or several. It describes them, and tests nothing.

# %%
cycles = rt.date_cycles(macro.values)
ch.table("cycles", cycles.to_frame(), "Peaks and troughs", source=macro, digits=2)

# %% [markdown]
# ## How many regimes?
#
# With no model, `select_regimes` counts regimes in the mean and the variance together. It allows for
# heavy tails and outliers, which a normal likelihood would take for regimes.

# %%
selection = rt.select_regimes(y, lags=1, max_regimes=3, **few)
ch.say(selection.conclusion)
ch.table("selection", selection.table, "One regime against two, and so on", source=macro, digits=2)

# %% [markdown]
# ## Fit, look, check and forecast
#
# A model says everything but the number of regimes. This one is behind that count: an
# autoregression whose mean and variance switch, with t errors and a penalty on short-lived regimes.

# %%
fit = rt.recommended_model(y, lags=1).fit(y, regimes=2, rng=0)
table = fit.to_frame().drop("df")
note = f"The errors have about {fit.params.df:.0f} degrees of freedom."
ch.table("estimates", table, "Two regimes in GDP growth", source=macro, note=note, digits=2)
ch.figure("regimes", fit.plot(), "The series and its regimes", source=macro)
print("Findings that would make the fit degenerate:", len(fit.degenerate))

# %%
checks = fit.diagnostics().to_frame()
ch.table("diagnostics", checks, "Checks of the residuals", source=macro, digits=2)
forecast = fit.forecast(8, rng=0)
ch.figure("forecast", forecast.plot(), "Two years ahead", source=macro)
table = forecast.to_frame().head(4).to_period("Q").rename(index=str)
ch.table("forecast", table, "The first year of the forecast", source=macro, digits=2)

# %%
table = fit.impulse_responses(3, n_boot=0).moving.iloc[:, 0].unstack("step")
caption = "The response of growth to a shock of one standard deviation, by the regime at the shock"
ch.table("responses", table, caption, source=macro, digits=2)
print("Saved and loaded:", rt.load(fit.to_json()).loglik == fit.loglik)

# %% [markdown]
# ## Compare two models
#
# Does the mean switch too, or only the variance? `wald_test` takes any function of the parameters, and
# `lr_test` any model inside another. `compare_fits` makes the table for a paper, with `to_latex()`.

# %%
small, large = rt.SwitchingAR(1, "variance"), rt.SwitchingAR(1, ("mean", "variance"))
narrow, wide = small.fit(y, 2, rng=0), large.fit(y, 2, rng=0)
wald = wide.wald_test(lambda p: p["mean[1]"] - p["mean[0]"])
ratio = rt.lr_test(y, null=(small, 2), alternative=(large, 2), **few)
print(f"Equal means: p = {wald.pvalue:.2f} by Wald's test, and {ratio.pvalue:.2f} by the ratio.")
rt.compare_fits({"Variance": narrow, "Mean and variance": wide}, digits=2)

# %% [markdown]
# ## Value at risk
#
# `risk` looks past the end of the sample. `backtest` forecasts each date from those before it, and
# tests the record.

# %%
risk = fit.risk(level=0.05)
print(
    f"Next quarter's 5% value at risk is {risk.var:.2f}, and its expected shortfall {risk.es:.2f}."
)
record = rt.backtest(y, large, regimes=2, window=120, refit=50, level=0.05, n_jobs=ch.n_jobs)
note = f"Breaches: {record.breaches} in {len(record.forecasts)} quarters."
table = record.tests[["statistic", "mc_pvalue"]]
ch.table("backtest", table, "A backtest of 5% value at risk", source=macro, note=note, digits=2)

# %% [markdown]
# ## Three families, and their options
#
# Each family can simulate from its parameters, and fit what it simulated.

# %%
CHAIN = [[0.95, 0.05], [0.1, 0.9]]
truths = {
    rt.SwitchingAR(lags=1): rt.ARParams([0, 3], [0.3], [1, 2], CHAIN),
    rt.SwitchingRegression(lags=1): rt.RegressionParams([0, 3], [0.3], [1, 2], CHAIN),
    rt.SwitchingGARCH(): rt.GARCHParams([0.05, 3], [0.05, 0.1], [0.8, 0.6], CHAIN),
}
rows = {}
for family, truth in truths.items():
    series = family.simulate(truth, 300, rng=0).y
    test = rt.lmc_test(series, family, **few)
    rows[type(family).__name__] = {
        "log-likelihood at the truth": family.loglik(series, truth),
        "at the estimate": family.fit(series, 2, rng=0).loglik,
        "likelihood ratio": test.statistic,
        "its median under the null": np.median(test.null_distribution),
        "p-value": test.pvalue,
    }
table = pd.DataFrame(rows).T
ch.table("families", table, "One regime against two", source="simulated, T = 300", digits=2)

# %% [markdown]
# The linear families take options for the errors, for missing values and for the chain, and several
# series at once. Here consumption's last growth rate drives the chances of a switch.

# %%
model = rt.SwitchingAR(lags=1)
driver = macro.values.iloc[:, 1].shift(fill_value=0)
fits = {
    "plain": model.fit(y, 2, rng=0),
    "t errors": rt.SwitchingAR(lags=1, distribution="t").fit(y, 2, rng=0),
    "penalised": rt.SwitchingAR(lags=1, penalty=1).fit(y, 2, rng=0),
    "1980 left out": rt.SwitchingAR(missing="skip").fit(y.mask(y.index.year == 1980), 2, rng=0),
    "one break, for good": rt.SwitchingAR(lags=1, transitions="forward").fit(y, 2, rng=0),
    "driven transitions": model.fit(y, 2, transition_exog=driver, rng=0),
    "with consumption": model.fit(macro.values.iloc[:, :2], 2, rng=0),
}
table = pd.DataFrame(
    [(each.nobs, each.n_params, each.loglik) for each in fits.values()],
    list(fits),
    ["observations", "parameters", "log-likelihood"],
)
note = "Log-likelihoods can be compared only between fits to the same observations."
ch.table("options", table, "Two regimes, seven ways", source=macro, note=note, digits=2)

# %% [markdown]
# ## Every test of one regime against two
#
# They all return the same kind of result. [Choosing a test](../docs/choosing-a-test.md) says which
# suits what. QLR is for data without lags, so it gets a simulated cross-section. CHP also takes a
# cointegrated system, here Danish money and income.

# %%
growth, danish = gnp.values, ch.data("danish")
system = {"lags": 2, "rank": 1, "switching": "covariance"}
cross_section = np.random.default_rng(0).standard_normal(150) + 3 * (np.arange(150) % 5 == 0)
tests = {
    "lmc_test": rt.lmc_test(growth, model, **few),
    "lmc_test, permuted shocks": rt.lmc_test(growth, model, shocks="permuted", **few),
    "mmc_test": rt.mmc_test(growth, model, budget=5, **few),
    "moment_test": rt.moment_test(growth, lags=1, n_sim=19, rng=0),
    "moment_test, maximised": rt.moment_test(growth, lags=1, maximize=True, n_sim=19, rng=0),
    "chp_test": rt.chp_test(growth, lags=1, **few),
    "chp_test, cointegrated": rt.chp_test(danish.values.iloc[:, :2], **system, **few),
    "hansen_test": rt.hansen_test(growth, lags=1, **few),
    "qlr_test": rt.qlr_test(cross_section, n_sim=999, rng=0),
}


def side_by_side(results):
    numbers = [(r.statistic, np.median(r.null_distribution), r.pvalue) for r in results.values()]
    return pd.DataFrame(numbers, list(results), ["statistic", "median under the null", "p-value"])


source = [gnp, danish, "for QLR, simulated with two regimes"]
ch.table("tests", side_by_side(tests), "One regime against two", source=source, digits=2)
print(f"QLR's 5% critical value: {rt.qlr_critical_value(-2, 2, 10_000, rng=0):.2f}")

# %% [markdown]
# ## Questions about two regimes
#
# Does consumption help to predict a switch in GDP? And do two series switch at the same dates? For the
# second we simulate a pair in which one series switches 25 dates after the other. We recommend
# `method="chains"`, which gives each series a chain of its own.

# %%
driven = rt.transition_test(y, model, 2, transition_exog=driver, **few)
table = side_by_side({"transition_test": driven})
ch.table("transitions", table, "Constant against driven transitions", source=macro, digits=2)

dates = np.arange(150)[:, None] - [0, 25]
pair = np.random.default_rng(0).standard_normal((150, 2)) + 5 * ((dates >= 40) & (dates < 100))
together = rt.synchronization_test(pair, method="chains", **few)
print("Verdict:", together.verdict)
table, source = together.table[["statistic", "pvalue"]], "simulated, T = 150"
ch.table("synchronization", table, "One chain, or one for each series", source=source, digits=2)
counted = rt.synchronization_test(pair, model, **few)
print("By the paper's method, which counts the joint regimes:", counted.verdict)

# %% [markdown]
# ## A chain that is observed
#
# When the states are seen, the question is whether their transition matrix broke. Here they are the
# thirds of GDP growth.

# %%
states = rt.discretize(y, states=3)
chain = rt.chains.fit_chain(states)
table = chain.transition.assign(
    long_run=rt.chains.stationary_distribution(chain.transition),
    mean_growth=rt.chains.state_values(y, states, kind="mean"),
)
ch.table("chain", table, "The transition matrix of the whole sample", source=macro, digits=2)

# %%
breaks = rt.chain_breaks(states, max_breaks=2, method="monte_carlo", **few)
table = breaks.table[["statistic", "pvalue"]]
ch.table("breaks", table, "No break against one or two", source=macro, digits=2)
statistic = rt.chains.autoregression_breaks(y, max_breaks=2).loc["supLR(1)", "statistic"]
print(f"The statistic for a break in an AR(1) instead: {statistic:.2f}")

# %% [markdown]
# ## Size and power in your own design
#
# A `Design` is a true process and a pair of hypotheses. A real study takes a thousand replications, and
# a `Runner` keeps them on disk or sends them to a cluster.

# %%
designs = {
    "one regime": rt.studies.Design(model, rt.ARParams([0], [0.3]), nobs=100),
    "two regimes": rt.studies.Design(model, truths[model], nobs=100),
}
runner = rt.studies.Runner(n_jobs=ch.n_jobs)
rates = rt.studies.rejection_rates(
    designs, ["LMC-LRT", "LMC_min"], replications=20, n_sim=19, runner=runner
)
caption = "Rejections at 5%, in percent"
ch.table("rates", rates[["rate", "se"]], caption, source="simulated, 20 replications", digits=0)

# %% [markdown]
# The next chapter explains the test at the centre of all this. Chapters 2 to 12 rebuild the papers,
# chapter 13 tries the tests on many real series, and chapter 14 puts the model options to work.
