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
# standard deviations 1 and 2. For a third regime we assume a mean of 4, a standard deviation of 3,
# and equal chances of moving to either other regime. A panel names what switches, both in the data
# and in the fitted model. Size is measured with a model in which both may switch.
#
# ## Two ways to fill a cell
#
# A **literal** run tests each of $R$ series with its own $N$ null draws, and MMC-LRT repeats those
# draws at every parameter value that it tries. The `paper` profile does this.
#
# A **warp-speed** run (Giacomini, Politis and White, 2013) makes one draw from each series' fitted
# null and pools the $R$ draws. If $k_i$ of them reach the statistic of series $i$, a test that
# takes $N = 99$ draws from the pool rejects at 5% with a hypergeometric probability, and the rate
# is
#
# $$\frac1R \sum_{i=1}^R \Pr\{\text{at most 4 of the 99 draws are among the } k_i\}.$$
#
# For MMC-LRT, some series repeat their draws at points spread over their search set. Those give the
# share of local rejections that survive a search. Standard errors come from resampling the
# replications, so they count the pool's error. The method is right when the null law varies little
# between a cell's replications, which the last section checks.

# %% tags=["parameters"]
method = "warp"
n_sim = 99
replications = 1000
budget = 5
mmc_replications = 50
mmc_draws = 300
check_replications = 400
check_mmc_replications = 400

# %%
import pandas as pd

from regimetest import studies
from regimetest.pipeline import Chapter
from regimetest.pipeline.exhibits import simulations as report

ch = Chapter("09_simulations_one_regime")
published = ch.published("simulations")
where = {"checkpoints": ch.checkpoints, "scheduler": ch.scheduler, "n_jobs": ch.n_jobs}
settings = {"method": method, "n_sim": n_sim, "replications": replications, "budget": budget}
settings |= {"mmc_replications": mmc_replications, "mmc_draws": mmc_draws}


def first_cell_afresh(stored):
    fresh = studies.rebuild([studies.paper_cells(1)[0].name], tests=["LMC-LRT"], **settings)
    return fresh["rate"].iloc[0], stored["rate"].iloc[0]


tables = [
    ch.cached(
        f"table_{n}", studies.rebuild, n, recheck=n == 1 and first_cell_afresh, **settings, **where
    )
    for n in range(1, 6)
]
rows = report.with_published(pd.concat(tables), published)

# %% [markdown]
# ## Size
#
# A local test should reject about 5% of the time, and a maximised one at most that.

# %%
report.show_table(ch, rows, 1, "Size with one regime under the null")

# %% [markdown]
# ## Power against two regimes

# %%
report.show_table(ch, rows, 2, "Power against two regimes")

# %%
two = rows[rows["table"] == 2]
figure = report.plot_power(two, ["LMC-LRT", "MMC-LRT", "LMC_prod", "expTS"])
caption = "Power in Table 2, with bars of two standard errors"
ch.figure("power_two_regimes", figure, caption, source="simulation")

means = report.averages(two, ["test"])
local, best = means.loc["LMC-LRT"], report.averages(two, ["panel", "test"])["ours"]
leaders = [f"{best[panel].idxmax()} for *{panel}*" for panel in two["panel"].unique()]
ch.say(
    f"Over Table 2, LMC-LRT's mean power is {local['ours']:.1f}% (s.e. {local['s.e.']:.1f}), "
    f"against the paper's {local['published']:.1f}%. MMC-LRT's is "
    f"{means.loc['MMC-LRT', 'ours']:.1f}%. The highest mean in each panel belongs "
    f"to {', '.join(leaders)}."
)

# %% [markdown]
# ## A unit root
#
# With $\phi = 1$ the usual asymptotic theory fails, but the statistic can still be simulated.

# %%
report.show_table(ch, rows, 3, "A unit root")
scores = rows[(rows["table"] == 3) & rows["test"].isin(["supTS", "expTS"])]
ch.say(
    f"The paper has supTS and expTS rejecting a true null up to {scores['published'].max():.1f}% of "
    f"the time. Ours reject {scores['rate'].min():.1f}% to {scores['rate'].max():.1f}% of the time."
)

# %% [markdown]
# ## A regime that never ends
#
# With $p = (0.9, 1)$ the second regime absorbs, so after a burn-in nothing would ever switch. In
# the *absorbing* part we start the sample in the first regime. It lasts ten dates on average
# whatever $T$ is, so a longer sample adds nothing on that regime. We add a part with *one switch*
# at $T/2$, where both regimes grow with $T$. Both stand beside the same published figures.

# %%
report.show_table(ch, rows, 4, "Power with a transition probability on the boundary")
boundary = report.averages(rows[(rows["table"] == 4) & (rows["test"] == "LMC-LRT")], ["part", "T"])
change = {
    name: "from {:.0f}% to {:.0f}%".format(*boundary.loc[part, column][[100, 500]])
    for name, part, column in [
        ("paper", "absorbing", "published"),
        ("absorbing", "absorbing", "ours"),
        ("switch", "one switch", "ours"),
    ]
}
ch.say(
    f"Between T = 100 and T = 500, LMC-LRT's mean power goes {change['paper']} in the paper, "
    f"{change['absorbing']} with the absorbing chain, and {change['switch']} with one switch."
)

# %% [markdown]
# ## Power against three regimes

# %%
report.show_table(ch, rows, 5, "Power against three regimes")
figure = report.plot_power(rows[rows["table"] == 5])
caption = "Power in Table 5, with bars of two standard errors. Our design is assumed"
ch.figure("power_three_regimes", figure, caption, source="simulation")

# %% [markdown]
# ## Where do we differ from the paper?
#
# A cell *differs* when the gap exceeds three standard errors, the paper's own error included.

# %%
figure = report.plot_against_published(rows, by="test")
caption = "Tables 1 to 5, ours against the published. Table 4 appears twice, once for each part"
ch.figure("against_published", figure, caption, source="simulation")
ch.table("averages", report.averages(rows), "Mean rates, in percent", source="simulation", digits=1)
ch.say(report.read_sizes(rows))
ch.say("In Tables 1 to 3, whose designs we know:")
ch.say(report.read_differences(rows[~rows["assumed"]]))

# %% [markdown]
# Three things other than chance separate the two sets of figures.
#
# - **The fits.** The paper's come from MSTest 0.1.3, whose EM algorithm has since been corrected,
#   and it states no floor on the variances. The statistic is whatever the search finds, so another
#   search is another test. Chapter 11 measures how much the floor and the starts matter.
# - **The maximisation.** The paper does not give the search set or budget of its simulations. Our
#   MMC-LRT moves $\phi$, the only parameter on which the null law depends, by the larger of 0.1 and
#   two standard errors. The maximised moment tests move it by two standard errors.
# - **The CHP statistic.** MSTest has corrected it since, and the paper's values on US output
#   disagree with Carrasco, Hu and Ploberger's own (chapter 3). Ours also maximises over the
#   direction exactly, and in a *variance* panel lets the variance alone switch.
#
# ## Does the shortcut give the literal test's answer?
#
# We run both methods on the same series in four cells: two of size, one of them with a unit root,
# and two of power. The column $z$ is the difference over its standard error. It treats the two runs
# as independent, which overstates that error somewhat.

# %%
cells = [
    "Table 1; size; 1 vs 2; phi=0.9; T=100",
    "Table 3; size; mean+variance; phi=1; T=100",
    "Table 2; power; mean; p=(0.9, 0.9), phi=0.1; T=100",
    "Table 2; power; mean+variance; p=(0.9, 0.9), phi=0.9; T=100",
]
check = settings | where | {"replications": check_replications}
literal = check | {"method": "literal", "mmc_replications": check_mmc_replications}
agreement = report.agreement(
    ch.cached("literal", studies.rebuild, cells, **literal),
    ch.cached("shortcut", studies.rebuild, cells, **check | {"method": "warp"}),
)
note = (
    f"{check_replications:,} replications ({check_mmc_replications:,} for the literal MMC-LRT), "
    f"N = {n_sim}, searches of {budget} points."
)
caption = "The literal tests and the shortcut, percent rejected"
ch.table("agreement", agreement, caption, source="simulation", note=note, digits=1)
ch.say(report.read_agreement(agreement))
