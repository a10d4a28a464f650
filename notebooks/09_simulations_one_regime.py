# %% [markdown]
# # Size and power when the null has one regime
#
# How often does each test reject a true linear model, and how often does it find regimes that are
# there? This chapter rebuilds Tables 1 to 5 of Rodriguez-Rondon and Dufour. The data follow
#
# $$y_t = \mu_{s_t} + \phi\,(y_{t-1} - \mu_{s_{t-1}}) + \sigma_{s_t}\varepsilon_t,
# \qquad \varepsilon_t \sim N(0, 1),$$
#
# where the chain $s_t$ has the staying probabilities $p$. The paper gives no means or variances.
# For two regimes we take those of Dufour and Luger (2017), which it follows: means 0 and 2,
# standard deviations 1 and 2. A panel names what switches, both in the data and in the fitted
# model. Size is measured with a model in which both may switch.

# %% tags=["parameters"]
method = "warp"
n_sim = 99
budget = 100
target_se = [1.2, 3.0]
table_1 = {"replications": 1000, "mmc_searches": 2, "max_work": 1.5}
table_2 = {"replications": 1000, "mmc_searches": 2, "max_work": 1.5}
table_3 = {"replications": 500, "mmc_searches": 2, "max_work": 2.0}
table_4 = {"replications": 300, "mmc_searches": 2, "max_work": 3.0}
table_5 = {"replications": 150, "mmc_searches": 1, "max_work": 3.0}
check_replications = 160
check_mmc_replications = 60

# %%
import pandas as pd

import regimetest as rt
from exhibits import simulations as show
from exhibits.simulation_runs import Keeper
from regimetest.pipeline import Chapter
from regimetest.studies import Design, rebuild, rejection_rates

ch = Chapter("09_simulations_one_regime")
keep = Keeper(ch)  # keep(name, rebuild, ...) is rebuild(...), stored, beside the published rates
settings = {"method": method, "n_sim": n_sim, "budget": budget, "target_se": target_se}

# %% [markdown]
# ## How do I measure the power of a test?
#
# A `Design` holds the truth and the hypotheses, and `rejection_rates` does the rest. Put in your
# own sample size and the regimes that you suspect, to learn whether a test could find them.

# %%
truth = rt.ARParams(mean=[0, 2], ar=[0.1], variance=[1, 4], transition=[[0.9, 0.1], [0.1, 0.9]])
designs = {"T = 60": Design(rt.SwitchingAR(lags=1), truth, nobs=60, null=1, alternative=2)}
tests = ["LMC-LRT", "MMC-LRT"]
example = rejection_rates(designs, tests, replications=300, method="warp", mmc_searches=4)
ch.table("example", example, "Percent rejected at the 5% level", source="simulation", digits=1)

# %% [markdown]
# A **literal** run tests each of $R$ series with its own $N$ null draws, and its own search. The
# `paper` profile does this. A **warp-speed** run (Giacomini, Politis and White, 2013) makes one draw
# from each series' fitted null and pools the $R$ draws. If $k_i$ of them reach the statistic of
# series $i$, a test that takes $N = 99$ draws from the pool rejects at 5% with a hypergeometric
# probability, and LMC-LRT's rate is
#
# $$\frac1R \sum_{i=1}^R \Pr\{\text{at most 4 of the 99 draws are among the } k_i\}.$$
#
# MMC-LRT rejects when the statistic exceeds the largest critical value that its search finds. So a
# few of `mmc_test`'s own searches, on further series, show how far a search raises the critical
# value, and we count the statistics that clear it. Here the search moves $\phi$ alone, and ends
# when it has converged. Cells with one model, length and $\phi$ share their searches, and a rate
# whose standard error is above `target_se` gets more searches or replications, up to `max_work`
# times the first round's work. The standard errors count the series, the pool and the searches.
# The method is right when the null law varies little between replications, which we
# check below.
#
# ## Do the tests keep their level?
#
# `rebuild` runs `rejection_rates` on the designs of one of the paper's tables. A local test should
# reject a true null about 5% of the time, and a maximised one at most that.

# %%
size = keep("table_1", rebuild, 1, **table_1, **settings)
show.show_table(ch, size, 1, "Size with one regime under the null")
ch.say(show.read_sizes(size))

# %% [markdown]
# ## Which test finds two regimes most often?

# %%
two = keep("table_2", rebuild, 2, **table_2, **settings)
figure = show.plot_power(two, ["LMC-LRT", "MMC-LRT", "LMC_prod", "expTS"])
caption = "Power in Table 2, with bars of two standard errors"
ch.figure("power_two_regimes", figure, caption, source="simulation")

means = show.averages(two, ["test"])
best = show.averages(two, ["panel", "test"])["ours"]
leaders = [f"{best[panel].idxmax()} for *{panel}*" for panel in two["panel"].unique()]
ch.say(
    f"LMC-LRT's mean power is {means.loc['LMC-LRT', 'ours']:.1f}%, against the paper's "
    f"{means.loc['LMC-LRT', 'published']:.1f}%, and MMC-LRT's is {means.loc['MMC-LRT', 'ours']:.1f}%. "
    f"The highest mean in each panel belongs to {', '.join(leaders)}. The numbers follow."
)

# %%
show.show_table(ch, two, 2, "Power against two regimes")

# %% [markdown]
# ## Does a unit root break them?
#
# With $\phi = 1$ the usual asymptotic theory fails, but the statistic can still be simulated.

# %%
root = keep("table_3", rebuild, 3, **table_3, **settings)
show.show_table(ch, root, 3, "A unit root")
scores = root[root["test"].isin(["supTS", "expTS"])]
ch.say(show.read_sizes(root))
ch.say(
    f"The paper has supTS and expTS rejecting a true null up to {scores['published'].max():.1f}% of "
    f"the time. Ours reject {scores['rate'].min():.1f}% to {scores['rate'].max():.1f}% of the time."
)

# %% [markdown]
# ## Can they find a regime that never ends?
#
# In Table 4, $p = (0.9, 1)$: the second regime absorbs, so after a burn-in nothing would ever
# switch. The paper does not say how its samples start, and we try three readings.
#
# - *Absorbing*: start in the first regime. It lasts ten dates on average, whatever $T$ is.
# - *One switch*, at $T/2$.
# - *Calibrated*: one switch at $0.2\,T$. Of five dates from $0.1\,T$ to $0.3\,T$, this is nearest
#   the published power at $T = 100$ (`benchmarks/calibrate_designs.py`). So only the other two
#   columns test it.

# %%
boundary = keep("table_4", rebuild, 4, calibrated=True, **table_4, **settings)
local = {"tests": ["LMC-LRT"], "method": method, "n_sim": n_sim}
readings = keep("table_4_readings", rebuild, 4, replications=check_replications, **local)
gaps = show.gaps(pd.concat([readings, boundary]))
caption = "Three readings of Table 4: LMC-LRT's mean gap from the published power, in points"
note = f"Six cells for each T. The first two readings have {check_replications:,} replications."
ch.table("gaps", gaps, caption, source="simulation", note=note, digits=1)
ch.say(show.read_gaps(gaps))

# %%
show.show_table(ch, boundary, 4, "Power with a transition probability on the boundary")
show.record(ch, readings, main=False)

# %% [markdown]
# ## And three regimes?
#
# For the third regime we assume a mean of 4, a standard deviation of 3, and equal chances of moving
# to either other regime.

# %%
three = keep("table_5", rebuild, 5, **table_5, **settings)
show.show_table(ch, three, 5, "Power against three regimes")
ch.say(
    f"LMC-LRT's mean power at T = 100 is {show.mean_rate(three, 'LMC-LRT', T=100):.0f}%, against "
    f"{show.mean_rate(two, 'LMC-LRT', T=100):.0f}% when there are two regimes to find."
)

# %% [markdown]
# ## Does the shortcut give the literal test's answer?
#
# We run the literal tests on four of the cells above: two of power, and two of size, one of them
# with a unit root. The column $z$ is the difference over its standard error. It treats the two runs
# as independent, though they share some series, which overstates that error somewhat. Literal
# MMC-LRT runs on fewer series than LMC-LRT, so its rate can be the higher by chance.

# %%
cells = [
    "Table 2; power; mean; p=(0.9, 0.9), phi=0.1; T=100",
    "Table 2; power; mean+variance; p=(0.9, 0.9), phi=0.9; T=100",
    "Table 1; size; 1 vs 2; phi=0.9; T=100",
    "Table 3; size; mean+variance; phi=1; T=100",
]
counts = {"replications": check_replications, "mmc_replications": check_mmc_replications}
literal = keep("literal", rebuild, cells, method="literal", n_sim=n_sim, budget=budget, **counts)
rows = pd.concat([size, two, root, boundary, three], ignore_index=True)
agreement = show.agreement(literal, rows)
caption = "The literal tests and the tables' rates, percent rejected"
note = show.method_note(literal)
ch.table("agreement", agreement, caption, source="simulation", note=note, digits=1)
ch.say(f"{show.read_agreement(agreement)} {show.read_precision(rows, target_se)}")

# %% [markdown]
# ## Where do we differ from the paper?

# %%
figure = show.plot_against_published(rows, by="test")
ch.figure(
    "against_published", figure, "Tables 1 to 5, ours against the paper's", source="simulation"
)
known = show.averages(rows[~rows["assumed"] & (rows["kind"] == "power")], ["test"])
caption = "Mean power in Tables 2 and 3, whose designs we know, in percent"
note = "A cell differs when the gap exceeds three standard errors, the paper's own included."
ch.table("averages", known, caption, source="simulation", note=note, digits=1)

# %% [markdown]
# Three things other than chance separate the two sets of figures.
#
# - **The fits.** The paper's come from MSTest 0.1.3, whose EM algorithm has since been corrected,
#   and it states no floor on the variances. The statistic is whatever the search finds, so another
#   search is another test. Chapter 11 measures how much the floor and the starts matter.
# - **The maximisation.** The paper does not give the search set or budget of its simulations. Our
#   MMC-LRT moves $\phi$ by the larger of 0.1 and two standard errors. The maximised moment tests
#   move it by two standard errors.
# - **The CHP statistic.** MSTest has corrected it since, and the paper's values on US output
#   disagree with Carrasco, Hu and Ploberger's own (chapter 3). Ours also maximises over the
#   direction exactly, and in a *variance* panel lets the variance alone switch.
#
# ## What to conclude

# %%
short = two[two["T"] == 100]
hard = {"panel": "mean", "group": "p=(0.9, 0.9), phi=0.9"}
ch.say(
    f"""
    - **Size.** Over Tables 1 and 3, LMC-LRT rejects a true linear model
      {show.mean_rate(rows, "LMC-LRT", kind="size"):.1f}% of the time and MMC-LRT
      {show.mean_rate(rows, "MMC-LRT", kind="size"):.1f}%. These errors are normal. Fat tails are
      another matter, for which `select_regimes` allows.
    - **The price of maximising** is {means.loc["LMC-LRT", "ours"] - means.loc["MMC-LRT", "ours"]:.1f}
      points of power in Table 2. It buys a level that does not rest on a large sample.
    - **A failure to reject can mean little.** With 100 observations, LMC-LRT finds a switch of both
      mean and variance {show.mean_rate(short, "LMC-LRT", panel="mean+variance"):.0f}% of the time,
      but a lasting shift in the mean of a persistent series
      {show.mean_rate(short, "LMC-LRT", **hard):.0f}% of the time. Before you report one regime,
      measure the power on your own design, as in the first section.
    """
)
