# %% [markdown]
# # How many regimes?
#
# Hamilton (1989) described US growth as moving between two hidden regimes, expansion and recession.
# His model finds the recessions without being told of them. But a model with two regimes always fits
# better than a model with one. Does it fit better by more than chance?
#
# **On his data it does not.** Series that have one regime give as large a gain in fit about half of the
# time (p = 0.47). This chapter fits the model, and explains the two Monte Carlo tests behind that answer.
#
# ## The model
#
# Growth $y_t$ is an autoregression around a mean that depends on a hidden regime $s_t$:
#
# $$y_t - \mu_{s_t} = \sum_{j=1}^{p} \phi_j (y_{t-j} - \mu_{s_{t-j}}) + \sigma \epsilon_t, \qquad
# \Pr(s_t = j \mid s_{t-1} = i) = P_{ij}.$$
#
# A model object says everything but the number of regimes, because that is what we shall test.

# %% tags=["parameters"]
n_sim = 99
budget = 100

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import pandas as pd

import regimetest as rt
from regimetest.pipeline import Chapter
from regimetest.report import style

ch = Chapter("01_introduction")
gnp, recessions = ch.data("hamilton_gnp"), ch.data("hamilton_recessions")
y = gnp.values.rename("GNP growth (% a quarter)")

# %%
model = rt.SwitchingAR(lags=4, switching="mean")
fit = model.fit(y, regimes=2, rng=0)
fit

# %%
figure = fit.plot(recessions.values)
caption = "Hamilton's two regimes, and the NBER's recessions"
ch.figure("regimes", figure, caption, source=[gnp, recessions])

# %% [markdown]
# Regime 0 grows by −0.36% a quarter and lasts 4 quarters on average. Regime 1 grows by 1.16% and lasts
# 10. Calling a quarter a recession when regime 0 is the likelier agrees with the NBER's dates in 92% of
# quarters.
#
# ## The local Monte Carlo test
#
# The natural statistic is the likelihood ratio $LR = 2(\hat\ell_2 - \hat\ell_1)$ of two regimes against
# one. It is not chi-squared: with one regime, the transition probabilities have no effect on the data,
# so the search for two regimes is free to fit noise with them.
#
# Its distribution can be simulated instead. Draw $N$ series from the one-regime fit, compute $LR_i$ from
# each exactly as from the data, and count:
#
# $$p = \frac{1 + \#\{i : LR_i \ge LR\}}{N + 1}.$$
#
# If the data came from that fit, $LR$ is one more draw among $N$ like it, and equally likely to take any
# rank. So $p \le 0.05$ has probability 0.05 exactly, with $N$ as small as 19.

# %%
local = rt.lmc_test(y, model, null=1, alternative=2, n_sim=n_sim, rng=0, n_jobs=ch.n_jobs)
local

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(style.WIDTH, 3))
ax.hist(local.null_distribution, bins=20, color=style.SHADE, edgecolor="black", label="Simulated")
ax.axvline(local.statistic, label="Observed", **style.line(0), linewidth=2)
ax.axvline(local.critical_values[0.05], label="5% critical value", **style.line(1), linewidth=2)
ax.set(xlabel="Likelihood ratio, two regimes against one", ylabel="Number of draws")
ax.legend()
ch.figure("null_distribution", fig, "The ratio in series that have one regime", source=gnp)

# %% [markdown]
# ## The maximised Monte Carlo test
#
# The local test takes the one-regime estimate $\hat\theta$ for the truth. The maximised test (Dufour,
# 2006) tries other values $\theta$ in a set $C$ around it, with the same shocks, and reports the least
# favourable:
#
# $$p_{\max} = \max_{\theta \in C} \, p(\theta).$$
#
# If $C$ holds the truth, it rejects a true null at most 5% of the time in a sample of any size. Here
# only the four $\phi_j$ matter, since the ratio does not depend on the data's level or units.


# %%
def maximised(y, **settings):
    result = rt.mmc_test(y, rt.SwitchingAR(lags=4, switching="mean"), rng=0, **settings)
    return {"pvalue": result.pvalue, "ar": result.null_params.ar, **result.details}


# %% tags=["hide-input"]
settings = {"n_sim": n_sim, "n_jobs": ch.n_jobs}
best = ch.cached(
    "mmc",
    maximised,
    y,
    budget=budget,
    recheck=lambda kept: (maximised(y, budget=1, **settings)["pvalue"], kept["local_pvalue"]),
    **settings,
)
rows = {
    "local": (*local.null_fit.params.ar, local.pvalue),
    "maximised": (*best["ar"], best["pvalue"]),
}
table = pd.DataFrame.from_dict(rows, orient="index", columns=["φ₁", "φ₂", "φ₃", "φ₄", "p-value"])
note = f"LR = {local.statistic:.2f}, with N = {n_sim} draws. The search tried {best['evaluations']} points."
caption = "One regime against two, and the null from which each test draws"
ch.table("tests", table, caption, source=gnp, note=note, digits=2)

with ch.claims() as claim:
    means, spells = fit.params.mean, fit.expected_durations
    claim(f"Regime 0 grows by {means[0]:.2f}% a quarter and lasts {spells[0]:.0f} quarters")
    claim(f"Regime 1 grows by {means[1]:.2f}% and lasts {spells[1]:.0f}")
    agree = ((fit.smoothed[0] > 0.5) == recessions.values[fit.smoothed.index]).mean()
    claim(f"agrees with the NBER's dates in {agree:.0%} of quarters")
    claim(f"about half of the time (p = {local.pvalue:.2f})", 0.4 < local.pvalue < 0.6)
    claim(f"raises the p-value from {best['local_pvalue']:.2f} to {best['pvalue']:.2f}")
    claim("Neither test rejects one regime", local.pvalue > 0.05)

# %% [markdown]
# The search raises the p-value from 0.47 to 0.63. **Neither test rejects one regime.** So the match with
# the NBER's dates is a good description, but not proof of two regimes; nor do the tests show that there
# is only one. Hansen (1992) reached the same verdict.
#
# The next chapter adds forty years of data, lets the variance switch too, and tests two regimes against
# three and three against four. On your own series, `rt.select_regimes(y, model)` runs that sequence.
# Real shocks are seldom normal, and these tests can take that for a regime: chapter 13 measures how often,
# and gives the call to start with, `rt.what_switches(y)`.
