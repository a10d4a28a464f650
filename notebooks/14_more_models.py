# %% [markdown]
# # More models: driven transitions, gaps, breaks and impulse responses
#
# The papers' chain is constant, may make any move, and is observed through an unbroken series. This
# chapter drops each of these in turn, on data that statsmodels ships. Every option goes with the
# others, with `distribution="t"` and `penalty`, and with the tests of the number of regimes.

# %% tags=["parameters"]
n_sim = 99
n_boot = 199

# %%
import numpy as np
import pandas as pd
from statsmodels.datasets import grunfeld

import regimetest as rt
from regimetest.base.spells import Calendar
from regimetest.pipeline import Chapter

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
caption = "The chance of staying in recession (0) and in expansion (1), and the months it implies"
ch.figure("driven", driven.plot_transitions(), caption, source=filardo)

# %%
low, high = driven.params.mean
slopes = driven.params.transition_slopes[0]
ch.say(f"""
Production grows by {low:.2f}% a month in regime 0 and {high:.2f}% in regime 1. One more point of
growth in the leading index multiplies the odds of leaving a recession by {np.exp(slopes[0, 1]):.2f},
and those of entering one by {np.exp(slopes[1, 0]):.2f}. A duration is what a spell would last if
the driver stayed at that month's value.
""")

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
table = criteria(fits)
note = f"The first row against the second: LR = {test.statistic:.2f}, with N = {n_sim} draws."
ch.table("filardo", table, "Three accounts of production", source=filardo, note=note, digits=1)

# %%
rare = test.null_fit.smoothed.sum().idxmin()
ch.say(f"""
At 5%, constant probabilities are {"" if test.pvalue <= 0.05 else "not "}rejected
(p = {test.pvalue:.2f}). But look at what was compared. Without the driver, the rarer regime is
{test.null_fit.smoothed[rare].sum():.0f} months with a mean of
{test.null_fit.params.mean[rare]:+.1f}%; with it, {driven.smoothed[0].sum():.0f} months with a mean
of {low:+.1f}%. So the driver changes what the regimes are, as `test.notes` warns. And the lowest
BIC is that of "{table["BIC"].idxmin()}".
""")

# %% [markdown]
# ## Does the model fit?
#
# The test's draws are only as good as the model. `diagnostics` turns each month into a normal score
# in its one-step forecast distribution. If the model is right, the scores are independent and
# standard normal.

# %%
checks = driven.diagnostics(n_sim=39, n_jobs=ch.n_jobs)
ch.figure("residuals", checks.plot(), "Forecast residuals of Filardo's model", source=filardo)
pvalues = checks.table["pvalue"]
doubt = "So the model is incomplete, and the test above, which draws from it, is only a guide."
ch.say(f"""
The p-values, from {checks.n_sim} refitted series:
{"; ".join(f"{name}, {p:.3f}" for name, p in pvalues.items())}.
{doubt if pvalues.min() <= 0.05 else ""}
""")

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
caption = "Volatility regimes of the federal funds rate, without 1979Q4-1982Q4"
ch.figure("gap", rest.plot(units="points a quarter"), caption, source=fed)

# %%
volatile = [
    f"a standard deviation of {fit.params.variance[1] ** 0.5:.2f} points over "
    f"{fit.smoothed[1].mean():.0%} of the quarters"
    for fit in (whole, rest)
]
ch.say(f"""
With every quarter in, the volatile regime has {volatile[0]}. With the gap it has {volatile[1]}, and
one regime is {"still" if test.pvalue <= 0.05 else "not"} rejected (p = {test.pvalue:.2f}). Inside
the gap, the probability comes only from the dates on either side.
""")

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

table = criteria(chains)
table["calmest to wildest"] = [fit.params.transition[0, 2] for fit in chains.values()]
table["wildest to calmest"] = [fit.params.transition[2, 0] for fit in chains.values()]
note = "The last two columns are transition probabilities."
ch.table("adjacent", table, "Three levels of volatility", source=fed, note=note, digits=2)
levels = ", ".join(f"{sd:.2f}" for sd in np.sqrt(chains["adjacent"].params.variance))
ch.say(f"""
The three standard deviations are {levels} points a quarter. Forbidding the two jumps costs
{abs(chains["free"].loglik - chains["adjacent"].loglik):.2f} in log-likelihood, and BIC prefers the
{table["BIC"].idxmin()} chain.
""")

# %% [markdown]
# ## How many structural breaks, and when?
#
# A `"forward"` chain starts in regime 0 and never returns, so each regime after the first is a
# break. `select_regimes` then counts them, and `fit.breaks` dates them.

# %%
nile = ch.data("nile")
model = rt.SwitchingAR(lags=0, switching="mean", transitions="forward")
selection = rt.select_regimes(nile.values, model, max_regimes=3, **draws)
figure = selection.fit.plot(units="10⁸ m³ a year")
ch.figure("nile", figure, "Breaks in the mean flow of the Nile", source=nile)

# %%
dates = [
    f"A new regime begins in {row.date.year}, with a 90% interval of {row.lower.year} to "
    f"{row.upper.year}."
    for row in selection.fit.breaks.itertuples()
]
ch.say(f"{selection.conclusion} {' '.join(dates)}")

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
table = pd.DataFrame(deviations).rename_axis("window")
caption = "The standard deviation of regime 1 in quarterly changes of inflation, in points"
ch.table("order", table, caption, source=fed, digits=2)
swapped = (table["by mean (default)"] < table["by variance"] - 1e-6).sum()
ch.say(f"""
By default, regime 1 is the calm one in {swapped} of the {len(table)} windows. The fits are the same
either way: only the numbers differ.
""")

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
caption = "Responses to a shock that strikes in the calm regime (0) or in the volatile one (1)"
ch.figure("responses", responses.plot("moving", units="points"), caption, source=fed)

# %%
own = ("interest rate", "interest rate")
fixed, moving = (table[own].xs(8, level="step") for table in (responses.fixed, responses.moving))
spells = var.expected_durations
puzzle = ""
if responses.lower.loc[("moving", 0, 4), ("interest rate", "inflation")] > 0:
    puzzle = (
        "In the calm regime inflation rises after the rate does. That is the price puzzle of small "
        "VARs, and a reminder that these shocks are policy only by assumption."
    )
ch.say(f"""
The volatile regime has {var.smoothed[1].sum():.0f} quarters:
{Calendar.of(var.smoothed.index).name(var.smoothed[1] > 0.5, most=3)}. Two years after a shock of one
point, the interest rate has moved by {moving[0]:+.2f} if the shock struck in the calm regime, and by
{moving[1]:+.2f} if in the volatile one. With the regime held fixed, the figures are {fixed[0]:+.2f} and
{fixed[1]:+.2f}; but spells last {spells[0]:.0f} and {spells[1]:.0f} quarters on average, so that is a
thought experiment. The bands come from {responses.n_boot} refitted series.
{" ".join(responses.notes)} {puzzle}
""")

# %% [markdown]
# ## What if each chain is short, but there are many?
#
# When the states are observed, `fit_chain` pools the moves of a list or a panel of chains. Take the
# investment of eleven firms over twenty years, as a share of their capital, cut into thirds.

# %%
firms = grunfeld.load_pandas().data.astype({"year": int}).set_index(["firm", "year"])
states = pd.qcut(firms["invest"] / firms["capital"], 3, labels=["low", "middle", "high"])
pooled = rt.chains.fit_chain(states, by="firm")

table = pd.concat({"probability": pooled.transition, "s.e.": pooled.se}, axis=1)
caption = "Yearly moves between thirds of the investment rate"
ch.table("pooled", table, caption, source="Grunfeld's investment data, from statsmodels", digits=2)
stay = np.diag(pooled.transition)
ch.say(f"""
The {pooled.n_chains} firms give {pooled.nobs} moves; none is counted from one firm's last year to the
next firm's first. A firm stays in its third with a chance of {stay.min():.2f} to {stay.max():.2f}. The
standard errors take firms as independent and alike, so a common cycle would make them too small.
""")

# %% [markdown]
# ## What should an economist conclude?
#
# - The leading index says much about production. That it works through the chance of a recession
#   is one reading of these data, and a plain regression is another: put a driver in `exog` too
#   before you claim the first.
# - The funds rate has calm and volatile spells outside 1979-82 as well, but what counts as volatile
#   depends on whether those years are in. Report a fit with and without any such episode.
# - The Nile's break at the end of the nineteenth century is clear, and dated within a few years.
# - Responses by regime are the least sure of these findings. They rest on the Cholesky order, on a
#   few dozen volatile quarters, and on one peak of the likelihood: see `var.peaks` for its rivals.
