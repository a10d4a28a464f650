# %% [markdown]
# # More models: driven transitions, two chains, gaps, breaks and impulse responses
#
# The papers have one chain, which is constant, may make any move, and is observed through an unbroken
# series. This chapter drops each of these in turn, on data that statsmodels ships.
#
# - **The leading index says much about production.** That it works through the chance of a recession is
#   one reading of the data. BIC prefers another, a plain regression.
# - **Two chains tell slow growth from the Great Moderation**, the fall in volatility of 1984.
# - **The funds rate has calm and volatile spells outside 1979-1982 as well**, but what counts as volatile
#   depends on whether those years are in.
# - **The Nile's flow broke once**, in 1899.
# - **A rise in the interest rate lasts longer in calm times.** That is the least sure of these findings.

# %% tags=["parameters", "hide-input"]
n_sim = 99
n_boot = 199

# %% tags=["hide-input"]
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.datasets import grunfeld

import regimetest as rt
from regimetest.pipeline import Chapter
from regimetest.report import style

ch = Chapter("14_more_models")
draws = {"n_sim": n_sim, "rng": 0, "n_jobs": ch.n_jobs}


def criteria(fits):
    rows = [(fit.n_params, fit.loglik, fit.bic) for fit in fits.values()]
    return pd.DataFrame(rows, list(fits), ["parameters", "log-likelihood", "BIC"])


# %% [markdown]
# ## Do leading indicators signal a change of regime?
#
# Filardo (1994) lets last month's growth of the leading index, $z_t$, move the odds of a switch in
# the growth of industrial production:
#
# $$P_t[i, j] \propto P[i, j]\,\exp\big((z_t - \bar z)\,\gamma_{ij}\big), \qquad \gamma_{ii} = 0.$$
#
# Row $t$ of `transition_exog` drives the move into date $t$, so lag the driver yourself. Here it
# comes lagged.

# %%
filardo = ch.data("filardo")
production, leading = filardo.values["production"], filardo.values["leading"]

model = rt.SwitchingAR(lags=4, switching="mean")
driven = model.fit(production, regimes=2, transition_exog=leading, rng=0)

# %% tags=["hide-input"]
fig, (top, below) = plt.subplots(2, figsize=(style.WIDTH, 5), height_ratios=[3, 2])
moves = driven.transition_probabilities
z = leading.loc[moves.index].sort_values()
for i, (move, label) in enumerate(
    {(1, 0): "A recession begins", (0, 1): "A recession ends"}.items()
):
    top.plot(z, moves.loc[z.index, move], label=label, **style.line(i))
top.plot(z, np.full(len(z), -0.05), "|", color="0.3", alpha=0.3, markersize=7, label="One month")
top.set(title="(a) The chance of a switch", ylabel="Probability", ylim=(-0.1, 1.04))
top.set_xlabel("Last month's growth of the leading index (%)")
top.legend(loc="upper center")
below.fill_between(moves.index, driven.smoothed[0], color=style.COLORS[0], linewidth=0)
below.set(title="(b) The recessions that it finds, smoothed", xlabel="Date", ylabel="Probability")
below.margins(x=0.01)
ch.figure("driven", fig, "Filardo's model: the leading index and recessions", source=filardo)

# %% [markdown]
# Production grows by −0.87% a month in recessions and 0.52% in expansions. One more point of growth in
# the leading index multiplies the odds of leaving a recession by 2.7, and those of entering one by 0.17.
# `driven.plot_transitions()` draws the probabilities by date.

# %% tags=["hide-input"]
with ch.claims() as claim:
    (low, high), odds = driven.params.mean, np.exp(driven.params.transition_slopes[0])
    claim(f"by {low:.2f}% a month in recessions and {high:.2f}% in expansions")
    claim(f"a recession by {odds[0, 1]:.1f}, and those of entering one by {odds[1, 0]:.2f}")

# %% [markdown]
# ## Is that more than chance?
#
# The slopes rest on a few turning points, too few to trust a chi-squared table. `transition_test`
# simulates the likelihood ratio from the fit with constant probabilities. It has a rival to face
# too: the index may predict production directly, with no regimes at all.

# %%
test = rt.transition_test(production, model, regimes=2, transition_exog=leading, **draws)
fits = {
    "two regimes, constant transitions": test.null_fit,
    "two regimes, driven by the index": test.alternative_fit,
    "one regime, the index as a regressor": model.fit(production, regimes=1, exog=leading),
}

# %% tags=["hide-input"]
table = criteria(fits)
note = f"The first row against the second: LR = {test.statistic:.2f}, with N = {n_sim} draws."
ch.table("filardo", table, "Three accounts of production", source=filardo, note=note, digits=1)

# %% [markdown]
# Constant probabilities are rejected at 5%, narrowly (p = 0.04). But look at what was compared. Without
# the driver, the rarer regime is 10 months of fast growth; with it, 103 months of decline. So the driver
# changes what the regimes are, as `test.notes` warns. And the plain regression has the lowest BIC. Put
# a driver in `exog` too before you claim that it moves the chain.

# %% tags=["hide-input"]
with ch.claims() as claim:
    claim(f"rejected at 5%, narrowly (p = {test.pvalue:.2f})", 0.01 < test.pvalue <= 0.05)
    months, rare = test.null_fit.smoothed.sum(), test.null_fit.smoothed.sum().idxmin()
    claim(f"is {months[rare]:.0f} months of fast growth", test.null_fit.params.mean[rare] > 2)
    claim(f"with it, {driven.smoothed[0].sum():.0f} months of decline")
    claim("the plain regression has the lowest BIC", table["BIC"].argmin() == 2)

# %% [markdown]
# ## Does the model fit?
#
# The test's draws are only as good as the model. `diagnostics` turns each month into a normal score
# in its one-step forecast distribution. If the model is right, the scores are independent and
# standard normal.

# %%
checks = driven.diagnostics(n_sim=39, n_jobs=ch.n_jobs)

# %% tags=["hide-input"]
ch.figure("residuals", checks.plot(), "Forecast residuals of Filardo's model", source=filardo)

# %% [markdown]
# Against 39 refitted series, the scores have too much ARCH and the wrong law, both at 5%. Their
# autocorrelation gives p = 0.10. So the model is incomplete, and the test above, which draws from it, is
# only a guide.

# %% tags=["hide-input"]
with ch.claims() as claim:
    pvalues = checks.table["pvalue"]
    claim("too much ARCH and the wrong law", pvalues[["ARCH", "error law"]].max() <= 0.05)
    claim(f"autocorrelation gives p = {pvalues['autocorrelation']:.2f}")

# %% [markdown]
# ## Do the mean and the variance switch together?
#
# With one chain, a regime must pair a mean with a variance. `chains="by_part"` gives each its own chain,
# and the two are independent. `regimes` then counts the mean's, and then the variance's.

# %%
macro = ch.data("us_macro")
growth = macro.values["GDP"]
apart = rt.SwitchingAR(lags=0, chains="by_part", penalty=1)
two_chains = apart.fit(growth, regimes=(2, 2), rng=0)

# %% tags=["hide-input"]
figure = two_chains.plot(units="% a quarter")
ch.figure("two_chains", figure, "US growth, with a chain for each part", source=macro)

# %% [markdown]
# The variance falls in 1984Q3 and rises again in 2008Q2. The mean's low regime comes and goes on both
# sides of 1984. It holds the recessions since 1973 and the slow years around them, and misses those of 1960
# and 1970.
#
# `fixed` holds a parameter at a value, and `tied` makes several equal. `lr_test` tests a model against any
# that nests it, by simulation, so it also serves where the null leaves a chain unidentified.

# %%
NULLS = {
    "the mean is constant": (apart, (1, 2)),
    "the variance is constant": (apart, (2, 1)),
    "growth is zero in the low regime": (replace(apart, fixed={"mean[0]": 0}), (2, 2)),
    "low and high spells last as long": (
        replace(apart, tied=[("transition[mean, 0, 0]", "transition[mean, 1, 1]")]),
        (2, 2),
    ),
}
tests = {name: rt.lr_test(growth, null, (apart, (2, 2)), **draws) for name, null in NULLS.items()}

# %% tags=["hide-input"]
rows = {name: {"LR": test.statistic, "p-value": test.pvalue} for name, test in tests.items()}
table = pd.DataFrame(rows).T.rename_axis("null hypothesis")
caption = "Four restrictions on the model with two chains"
ch.table("restrictions", table, caption, source=macro, note=f"N = {n_sim}.", digits=2)

# %% [markdown]
# Both chains are needed at 5%, and neither of the last two restrictions is rejected. This model has no lags,
# so the mean's chain also stands in for ordinary autocorrelation. Its rejection is no proof of a cycle.

# %% tags=["hide-input"]
with ch.claims() as claim:
    calm = (two_chains.chains["variance"].smoothed[0] > 0.5).to_period("Q")
    turns = calm.index[calm != calm.shift(fill_value=False)]
    claim("falls in {} and rises again in {}".format(*turns), len(turns) == 2)
    slow = two_chains.chains["mean"].smoothed[0] > 0.5
    recessions = ["1974-07", "1980-04", "1982-01", "1990-10", "2001-07", "2008-10"]
    claim("holds the recessions since 1973", all(slow[date].all() for date in recessions))
    claim("misses those of 1960 and 1970", not slow[:"1972"].any())
    claim("Both chains are needed at 5%", table["p-value"].iloc[:2].max() <= 0.05)
    claim(
        "neither of the last two restrictions is rejected", table["p-value"].iloc[2:].min() > 0.05
    )

# %% [markdown]
# ## Does a regime rest on one episode?
#
# From late 1979 to 1982 the Federal Reserve targeted reserves, and let its interest rate swing. To
# see whether a volatile regime exists without those years, blank them. Dropping the rows would
# join 1979 to 1983. With `missing="skip"` the chain runs on through the gap, and the test's draws
# get the same gap. They are the data's own shocks in another order, so that fat tails alone are no
# evidence (chapter 13). The same call blanks 2020 in later data.

# %%
fed = ch.data("fed_funds")
change = fed.values["fedfunds"].diff().dropna().rename("Change in the rate")
blanked = change.copy()
blanked["1979-10":"1982-12"] = np.nan

model = rt.SwitchingAR(lags=1, penalty=1, missing="skip", order_by="variance")
whole, rest = model.fit(change, regimes=2, rng=0), model.fit(blanked, regimes=2, rng=0)
test = rt.lmc_test(blanked, model, shocks="permuted", **draws)

# %% tags=["hide-input"]
caption = "Volatility regimes of the federal funds rate, without 1979Q4-1982Q4"
ch.figure("gap", rest.plot(units="points a quarter"), caption, source=fed)

# %% [markdown]
# With every quarter in, the volatile regime has a standard deviation of 1.80 points and 22% of the
# quarters. With the gap it has 0.86 points and 45%, and one regime is still rejected (p = 0.01). Inside
# the gap, the probability comes only from the dates on either side. Report a fit with and without any such
# episode.

# %% tags=["hide-input"]
with ch.claims() as claim:
    for fit in (whole, rest):
        claim(f"{fit.params.variance[1] ** 0.5:.2f} points and {fit.smoothed[1].mean():.0%}")
    claim(f"still rejected (p = {test.pvalue:.2f})", test.pvalue <= 0.05)

# %% [markdown]
# ## Does volatility jump, or climb by steps?
#
# `transitions="adjacent"` allows moves only to a neighbouring regime. For any other pattern, give a
# square mask of the allowed moves.

# %%
chains = {}
for kind in ("free", "adjacent"):
    model = rt.SwitchingAR(lags=1, penalty=1, transitions=kind, order_by="variance")
    chains[kind] = model.fit(change, regimes=3, rng=0)

# %% tags=["hide-input"]
table = criteria(chains)
table["calmest to wildest"] = [fit.params.transition[0, 2] for fit in chains.values()]
table["wildest to calmest"] = [fit.params.transition[2, 0] for fit in chains.values()]
note = "The last two columns are transition probabilities."
ch.table("adjacent", table, "Three levels of volatility", source=fed, note=note, digits=2)

# %% [markdown]
# The three standard deviations are 0.19, 0.56 and 2.05 points a quarter. Forbidding the two jumps costs
# only 0.1 in log-likelihood, so BIC prefers steps.

# %% tags=["hide-input"]
with ch.claims() as claim:
    claim("{:.2f}, {:.2f} and {:.2f} points".format(*np.sqrt(chains["adjacent"].params.variance)))
    claim(f"only {chains['free'].loglik - chains['adjacent'].loglik:.1f} in log-likelihood")
    claim("BIC prefers steps", table["BIC"].idxmin() == "adjacent")

# %% [markdown]
# ## How many structural breaks, and when?
#
# A `"forward"` chain starts in regime 0 and never returns, so each regime after the first is a
# break. `select_regimes` then counts them, and `fit.breaks` dates them.

# %%
nile = ch.data("nile")
model = rt.SwitchingAR(lags=0, switching="mean", transitions="forward")
selection = rt.select_regimes(nile.values, model, max_regimes=3, **draws)

# %% tags=["hide-input"]
figure = selection.fit.plot(units="10⁸ m³ a year")
ch.figure("nile", figure, "Breaks in the mean flow of the Nile", source=nile)

# %% [markdown]
# A constant mean is rejected (p = 0.01), and one break is not rejected against two (p = 0.63). The mean
# flow falls from 1,097 to 851 in 1899, with a 90% interval of 1897 to 1899.

# %% tags=["hide-input"]
with ch.claims() as claim:
    none, one = (test.pvalue for test in selection.tests)
    claim(f"(p = {none:.2f}), and one break is not rejected against two (p = {one:.2f})")
    date, lower, upper = (day.year for day in selection.fit.breaks.iloc[0, :3])
    claim(f"broke once, in {date}", selection.regimes == 2)
    claim("from {:,.0f} to {:,.0f}".format(*selection.fit.params.mean))
    claim(f"in {date}, with a 90% interval of {lower} to {upper}")

# %% [markdown]
# ## Is regime 1 the same regime in every window?
#
# Regimes are numbered by their mean. If they differ mostly in variance, the numbers swap from one
# sample to the next. `order_by` numbers them by what you care about.

# %%
inflation, deviations = fed.values["inf"].diff().dropna(), {}
for name, order in {"by mean (default)": None, "by variance": "variance"}.items():
    model = rt.SwitchingAR(lags=1, penalty=1, order_by=order)
    deviations[name] = {
        f"{a}-{a + 29}": model.fit(inflation[str(a) : str(a + 29)], rng=0).params.variance[1] ** 0.5
        for a in range(1956, 1982, 5)
    }

# %% tags=["hide-input"]
table = pd.DataFrame(deviations).rename_axis("window")
caption = "The standard deviation of regime 1 in quarterly changes of inflation, in points"
ch.table("order", table, caption, source=fed, digits=2)

# %% [markdown]
# By default, regime 1 is the calm one in 5 of the 6 windows and the volatile one in the other. The fits are
# the same either way: only the numbers differ.

# %% tags=["hide-input"]
with ch.claims() as claim:
    swapped = (table["by mean (default)"] < table["by variance"] - 1e-6).sum()
    claim(f"the calm one in {swapped} of the {len(table)} windows")

# %% [markdown]
# ## Does a shock spread differently in each regime?
#
# Let every coefficient of a small monetary VAR switch. `order` is the Cholesky order: here the
# interest rate may react to the output gap and inflation within the quarter, and they react to it
# only later. With `size="unit"` each shock is one point, so the lines compare how shocks spread and
# not how large they are. The figure lets the chain move on from the regime at the shock;
# `responses.plot("fixed")` would hold that regime for ever.

# %%
names = {"ogap": "output gap", "inf": "inflation", "fedfunds": "interest rate"}
economy = fed.values.dropna().rename(columns=names)

model = rt.SwitchingRegression(2, ("intercept", "ar", "variance"), penalty=1, order_by="variance")
var = model.fit(economy, regimes=2, rng=0)
responses = var.impulse_responses(
    16, order=list(names.values()), size="unit", n_boot=n_boot, n_jobs=ch.n_jobs
)

# %% tags=["hide-input"]
caption = "Responses to a shock that strikes in the calm regime (0) or in the volatile one (1)"
ch.figure("responses", responses.plot("moving", units="points"), caption, source=fed)

# %% [markdown]
# Two years after a shock of one point, the interest rate is higher by 1.3 points if the shock struck in the
# calm regime, and by 0.1 if in the volatile one. That regime has only 43 quarters, and its spells last 8 on
# average. It is explosive by itself, so holding it fixed is a thought experiment. The responses also rest
# on the Cholesky order, and on one peak of the likelihood: see `var.peaks` for its rivals.
#
# In the calm regime inflation rises after the rate does. That is the price puzzle of small VARs, and a
# reminder that these shocks are policy only by assumption.

# %% tags=["hide-input"]
with ch.claims() as claim:
    calm, wild = responses.moving["interest rate", "interest rate"].xs(8, level="step")
    claim(f"higher by {calm:.1f} points if the shock struck in the calm regime, and by {wild:.1f}")
    claim("lasts longer in calm times", calm > wild)
    quarters, spell = var.smoothed[1].sum(), var.expected_durations[1]
    claim(f"only {quarters:.0f} quarters, and its spells last {spell:.0f} on average")
    claim("explosive by itself", any("Regime 1 has a root" in note for note in responses.notes))
    least = responses.lower.loc[("moving", 0, 4), ("interest rate", "inflation")]
    claim("inflation rises after the rate does", least > 0)

# %% [markdown]
# ## What if each chain is short, but there are many?
#
# When the states are observed, `fit_chain` pools the moves of a list or a panel of chains. Take the
# investment of eleven firms over twenty years, as a share of their capital, cut into thirds.

# %%
firms = grunfeld.load_pandas().data.astype({"year": int}).set_index(["firm", "year"])
states = pd.qcut(firms["invest"] / firms["capital"], 3, labels=["low", "middle", "high"])
pooled = rt.chains.fit_chain(states, by="firm")

# %% tags=["hide-input"]
table = pd.concat({"probability": pooled.transition, "s.e.": pooled.se}, axis=1)
caption = "Yearly moves between thirds of the investment rate"
ch.table("pooled", table, caption, source="Grunfeld's investment data, from statsmodels", digits=2)

# %% [markdown]
# The 11 firms give 209 moves; none is counted from one firm's last year to the next firm's first. A firm
# stays in its third with a chance of 0.76 to 0.91. The standard errors take firms as independent and alike,
# so a common cycle would make them too small.

# %% tags=["hide-input"]
with ch.claims() as claim:
    stay = np.diag(pooled.transition)
    claim(f"The {pooled.n_chains} firms give {pooled.nobs} moves")
    claim(f"a chance of {stay.min():.2f} to {stay.max():.2f}")
