# %% [markdown]
# # Size and power when the null has one regime
#
# How often does each test reject a true linear model, and how often does it find regimes that are
# there? This chapter rebuilds Tables 1 to 5 of Rodriguez-Rondon and Dufour.
#
# - **The tests keep their level.** With normal errors, the local likelihood-ratio test, LMC-LRT,
#   rejects a true linear model 5.4% of the time at the 5% level. The maximised one, MMC-LRT, rejects
#   it 3.8% of the time. A unit root does not break them.
# - **Power is low in short samples.** Over Table 2's twelve designs, LMC-LRT finds the second regime
#   46% of the time at T = 100, from 17% to 75% by design. The mean is 74% at T = 200 and 94% at
#   T = 500. So a failure to reject often means little.
# - **The recommended procedure pays for its caution.** On the same twelve designs at T = 100,
#   `select_regimes(y)` finds the second regime 27% of the time, from 8% to 76% by design.
# - **Most of the paper's rates come back.** Our LMC-LRT power is within simulation error of the
#   published in 81 of 108 cells. Where it is not, ours is usually the higher.
#
# The data follow
#
# $$y_t = \mu_{s_t} + \phi\,(y_{t-1} - \mu_{s_{t-1}}) + \sigma_{s_t}\varepsilon_t,
# \qquad \varepsilon_t \sim N(0, 1),$$
#
# where the chain $s_t$ has the staying probabilities $p$. The paper gives no means or variances.
# For two regimes we take those of Dufour and Luger (2017), which it follows: means 0 and 2,
# standard deviations 1 and 2. A panel names what switches, both in the data and in the fitted
# model. Size is measured with a model in which both may switch. Every cell is in
# [the tables at the end](#the-papers-tables).

# %% tags=["parameters", "hide-input"]
method = "warp"
n_sim = 99
budget = 100
target_se = [1.2, 3.0]
table_1 = {"replications": 1000, "mmc_searches": 2, "max_work": 1.5}
table_2 = {"replications": 1000, "mmc_searches": 2, "max_work": 1.5}
table_3 = {"replications": 500, "mmc_searches": 2, "max_work": 2.0}
table_4 = {"replications": 600, "mmc_searches": 1, "max_work": 1.5}
table_5 = {"replications": 300, "mmc_searches": 1, "max_work": 1.5}
recommended_replications = 100
rule_replications = 300
check_replications = 160
check_mmc_replications = 60

# %% tags=["hide-input"]
import pandas as pd

from exhibits import simulations as show
from exhibits.scores import LIMIT
from exhibits.simulation_runs import Keeper
from regimetest.pipeline import Chapter

ch = Chapter("09_simulations_one_regime")
keep = Keeper(ch)  # keep(name, rebuild, ...) is rebuild(...), stored, beside the published rates
settings = {"method": method, "n_sim": n_sim, "budget": budget, "target_se": target_se}

# %% [markdown]
# ## How do I measure the power of a test?
#
# A `Design` holds the truth and the hypotheses, and `rejection_rates` does the rest. Put in your
# own sample size and the regimes that you suspect, to learn whether a test could find them. Do
# this before you report one regime.

# %%
import regimetest as rt
from regimetest.studies import Design, paper_cells, rebuild, rejection_rates

truth = rt.ARParams(mean=[0, 2], ar=[0.1], variance=[1, 4], transition=[[0.9, 0.1], [0.1, 0.9]])
designs = {"T = 60": Design(rt.SwitchingAR(lags=1), truth, nobs=60, null=1, alternative=2)}
tests = ["LMC-LRT", "MMC-LRT"]
example = rejection_rates(designs, tests, replications=300, method="warp", mmc_searches=4)

# %% tags=["hide-input"]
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
# value, and we count the statistics that clear it. The standard errors count the series, the pool
# and the searches. [The manual](../docs/studies.md) has the details. The method is right when the
# null law varies little between replications, which we check below.
#
# `rebuild(2, replications=1000, method="warp")` runs `rejection_rates` on the designs of Table 2,
# and likewise for the others. Here `keep` makes those calls and stores their results.

# %%
size = keep("table_1", rebuild, 1, **table_1, **settings)
two = keep("table_2", rebuild, 2, **table_2, **settings)
root = keep("table_3", rebuild, 3, **table_3, **settings)
boundary = keep("table_4", rebuild, 4, scripts=True, **table_4, **settings)
three = keep("table_5", rebuild, 5, **table_5, **settings)
rows = pd.concat([size, two, root, boundary, three], ignore_index=True)

# %% [markdown]
# ## Do the tests keep their level?
#
# Yes. A local test should reject a true null about 5% of the time, and a maximised one at most
# that. No rate is more than three standard errors above 5%.
#
# That includes the cells with $\phi = 1$, where the usual asymptotic theory fails but the statistic
# can still be simulated. There the paper has supTS and expTS rejecting a true null up to 98.2% of
# the time. Ours reject it 3.6% to 6.8% of the time.
#
# These errors are normal. Fat tails are another matter, for which `select_regimes` allows.

# %% tags=["hide-input"]
null = rows[rows["kind"] == "size"]
sizes = show.spread(null, ["test"])
caption = "Size over the cells of Tables 1 and 3, in percent"
ch.table("size", sizes, caption, source="simulation", note=show.DIFFER, digits=1)

with ch.claims() as claim:
    claim(f"rejects a true linear model {sizes.loc['LMC-LRT', 'ours']:.1f}% of the time")
    claim(f"MMC-LRT, rejects it {sizes.loc['MMC-LRT', 'ours']:.1f}% of the time")
    kept = (null["rate"] <= 5 + LIMIT * null["se"]).all()
    claim("No rate is more than three standard errors above 5%", kept)
    claim("A unit root does not break them", kept and (null["table"] == 3).any())
    scores = root[root["test"].isin(["supTS", "expTS"])]
    claim(f"a true null up to {scores['published'].max():.1f}% of the time")
    claim(f"Ours reject it {scores['rate'].min():.1f}% to {scores['rate'].max():.1f}% of the time")

# %% [markdown]
# ## Which test finds two regimes most often?
#
# It depends on what switches. When only the mean does, LMC-LRT is far ahead: its mean power is 58%,
# and that of the best moment or CHP test 24%. When the variance switches, expTS leads it by 6
# points, and when both do, by 1. Maximising costs 2.5 points of power on average. It buys a level
# that does not rest on a large sample.
#
# The hardest design is a lasting shift in the mean of a persistent series. LMC-LRT finds it 17% of
# the time with 100 observations, and only 53% with 500.

# %% tags=["hide-input"]
figure = show.plot_power(two, ["LMC-LRT", "MMC-LRT", "LMC_prod", "expTS"])
caption = "Power in Table 2, with bars of two standard errors"
ch.figure("power_two_regimes", figure, caption, source="simulation")
power = show.spread(two, ["test", "T"])
caption = "Power over Table 2's twelve designs, in percent"
ch.table("power", power, caption, source="simulation", note=show.DIFFER, digits=1)

with ch.claims() as claim:
    short, middle, long = (power.loc["LMC-LRT", T] for T in (100, 200, 500))
    claim(
        f"LMC-LRT finds the second regime {short['ours']:.0f}% of the time at T = 100, from "
        f"{short['lowest']:.0f}% to {short['highest']:.0f}% by design. The mean is "
        f"{middle['ours']:.0f}% at T = 200 and {long['ours']:.0f}% at T = 500"
    )
    means = show.averages(two, ["panel", "test"])["ours"].unstack()
    local, rivals = means["LMC-LRT"], means.drop(columns=tests)
    claim(f"its mean power is {local['mean']:.0f}%")
    claim(f"best moment or CHP test {rivals.loc['mean'].max():.0f}%")
    lead = (means["expTS"] - local).drop("mean")
    claim(
        f"expTS leads it by {lead['variance']:.0f} points, and when both do, by {lead['mean+variance']:.0f}",
        (means.drop("mean").idxmax(axis=1) == "expTS").all(),
    )
    claim(f"Maximising costs {(local - means['MMC-LRT']).mean():.1f} points")
    hard = {"panel": "mean", "group": "p=(0.9, 0.9), phi=0.9"}
    few, many = (show.mean_rate(two, "LMC-LRT", T=T, **hard) for T in (100, 500))
    claim("The hardest design is", few == short["lowest"] and many == long["lowest"])
    claim(f"finds it {few:.0f}% of the time with 100 observations, and only {many:.0f}% with 500")

# %% [markdown]
# ## And the recommended procedure?
#
# In the tables a test is told what switches, that there is one lag, and that the errors are normal.
# `rt.select_regimes(y)` is told none of this. It chooses the lags, lets both mean and variance
# switch, has t errors and a penalty, and permutes the residuals for its null draws. So it does not
# take fat tails for regimes, but a brief regime can pass for a fat tail. We run it literally on
# each series.
#
# It keeps up with LMC-LRT where the mean shifts for long spells in a series with little persistence:
# in those two designs it finds the regime at least 60% of the time. In the other ten it does so at
# most a third of the time, and less often than LMC-LRT. So "one regime" from 100 observations is
# weak evidence. If you know what switches, and trust normal errors, give `lmc_test` that model.

# %% tags=["hide-input"]
names = [cell.name for cell in paper_cells(2) if cell.design.nobs == 100]
chosen = keep.recommended(names, recommended_replications)
brief, table = show.recommended(chosen, two)
about = {"source": "simulation", "digits": 1}
about["note"] = (
    f"select_regimes(y, max_regimes=2) has {recommended_replications:,} replications a design. The "
    "other rates are those of Table 2, whose tests are told what switches."
)
caption = "How often the second regime is found at T = 100, in percent"
ch.table("recommended_summary", brief, f"{caption}: Table 2's twelve designs", **about)
ch.table("recommended", table, f"{caption}: by design", **about)

with ch.claims() as claim:
    mean, _, lowest, highest = brief.loc["select_regimes"]
    claim(
        f"select_regimes(y) finds the second regime {mean:.0f}% of the time, from "
        f"{lowest:.0f}% to {highest:.0f}% by design"
    )
    ours, told = (table[name, "power"] for name in ("select_regimes", "LMC-LRT"))
    easy = (
        chosen["panel"].str.contains("mean") & (chosen["group"] == "p=(0.9, 0.9), phi=0.1")
    ).array
    claim("It keeps up with LMC-LRT", (ours - told)[easy].min() > -5)
    claim("at least 60% of the time", ours[easy].min() >= 60)
    claim("at most a third of the time", ours[~easy].max() <= 100 / 3)
    claim("less often than LMC-LRT", (ours < told)[~easy].all())

# %% [markdown]
# ## Can they find a regime that never ends?
#
# Table 4 prints $p = (0.9, 1)$. The second regime then absorbs, and after a burn-in nothing would
# ever switch. The paper does not say how its samples start, but the authors' scripts, in the history
# of their MSTest package, have such a design: $p = (0.9, 0.9999)$, with the path redrawn until each
# regime holds 10% of the sample. That script served their study of the CHP test, so its use for
# Table 4 is our inference. `paper_cells(4, scripts=True)` gives it.
#
# With nothing calibrated, it brings LMC-LRT within 3.4 points of the published power, on average
# over the 18 cells. The two plain readings of the text are 37 and 25 points away. One starts in the
# first regime and is absorbed, and the other switches once, at $T/2$.
#
# So the table's rise in power with $T$ is a feature of the design: the first regime is made to last
# at least $T/10$ dates. Left alone, it lasts ten dates on average whatever $T$ is.

# %% tags=["hide-input"]
local = {"tests": ["LMC-LRT"], "method": method, "n_sim": n_sim}
readings = keep("table_4_readings", rebuild, 4, replications=check_replications, **local)
gaps = show.gaps(pd.concat([boundary, readings]))
gaps = gaps.iloc[:, :3].assign(all=gaps.iloc[:, :3].mean(axis=1))
caption = "Three readings of Table 4: LMC-LRT's mean gap from the published power, in points"
note = f"Six cells for each T. The last two readings have {check_replications:,} replications."
ch.table("gaps", gaps, caption, source="simulation", note=note, digits=1)

with ch.claims() as claim:
    gap = gaps.loc["Table 4", "all"]
    claim(f"brings LMC-LRT within {gap['scripts']:.1f} points")
    claim(f"are {gap['absorbing']:.0f} and {gap['one switch']:.0f} points away")
    by_length = pd.concat([boundary, readings]).query("test == 'LMC-LRT'")
    by_length = by_length.groupby(["part", "T"])["rate"].mean().unstack()
    rise = by_length[500] - by_length[100]
    claim("a feature of the design", rise["scripts"] > 30 and abs(rise["absorbing"]) < 10)

# %% [markdown]
# ## And three regimes?
#
# Table 5's design is in the authors' scripts too, up to a shift of the means: the third regime has a
# mean of 4 and a standard deviation of 3, and a regime is left for either other with equal chances.
# Our LMC-LRT is 2.6 points from the published power on average. Regimes so far apart are easier to
# find: the mean power at T = 100 is 80%, against 46% with two.

# %% tags=["hide-input"]
with ch.claims() as claim:
    own = three[three["test"] == "LMC-LRT"]
    claim(f"Our LMC-LRT is {(own['rate'] - own['published']).abs().mean():.1f} points from")
    more, fewer = (show.mean_rate(part, "LMC-LRT", T=100) for part in (three, two))
    claim(f"the mean power at T = 100 is {more:.0f}%, against {fewer:.0f}% with two")

# %% [markdown]
# ## Did the authors redraw their other paths too?
#
# We cannot tell, and it hardly matters. Their 10% rule would raise LMC-LRT's mean power by 0.5
# points in Table 2, 0.1 in Table 3 and 1.0 in Table 5, and in none of them would it close half a
# point of the gap from the paper. So our tables do without it.

# %% tags=["hide-input"]
ruled = keep.ten_percent_rule([2, 3, 5], rule_replications, n_sim)
effects = show.show_rule(ch, ruled, rule_replications)

with ch.claims() as claim:
    a, b, c = effects["change"]
    claim(f"by {a:.1f} points in Table 2, {b:.1f} in Table 3 and {c:.1f} in Table 5")
    closed = effects["gap without"] - effects["gap with"]
    claim("in none of them would it close half a point", closed.max() < 0.5)

# %% [markdown]
# ## Does the shortcut give the literal test's answer?
#
# As far as these samples can show, yes. We ran the literal tests on four cells at T = 100, one of
# them with a unit root, and the two likelihood-ratio tests on three cells at T = 200. The shortcut
# is within three standard errors in all 38 comparisons. On average it is 1.3 points lower.
#
# The column $z$ is the difference over its standard error. It treats the two runs as independent,
# though they share some series, which overstates that error somewhat. Literal MMC-LRT runs on fewer
# series than LMC-LRT, so its rate can be the higher by chance. Here are the likelihood-ratio tests,
# and the last table has all eight. Chapter 10 checks a VAR.

# %% tags=["hide-input"]
cells = [
    "Table 2; power; mean; p=(0.9, 0.9), phi=0.1; T=100",
    "Table 2; power; mean+variance; p=(0.9, 0.9), phi=0.9; T=100",
    "Table 1; size; 1 vs 2; phi=0.9; T=100",
    "Table 3; size; mean+variance; phi=1; T=100",
]
longer = [
    "Table 2; power; mean; p=(0.9, 0.9), phi=0.9; T=200",
    "Table 2; power; variance; p=(0.9, 0.5), phi=0.1; T=200",
    "Table 1; size; 1 vs 2; phi=0.9; T=200",
]
whole = {"method": "literal", "n_sim": n_sim, "budget": budget}
whole |= {"replications": check_replications, "mmc_replications": check_mmc_replications}
literal = pd.concat(
    [
        keep("literal", rebuild, cells, **whole),
        keep("literal_200", rebuild, longer, tests=tests, **whole),
    ],
    ignore_index=True,
)
agreement = show.agreement(literal, rows)
caption = "The literal likelihood-ratio tests and the tables' rates, percent rejected"
note = show.method_note(literal[literal["test"].isin(tests)])
table = agreement.query("test in @tests")
ch.table("agreement_of_ratios", table, caption, source="simulation", note=note, digits=1)

with ch.claims() as claim:
    near = agreement["z"].abs().max() <= LIMIT
    claim(f"within three standard errors in all {len(agreement)} comparisons", near)
    claim(f"it is {(agreement['literal'] - agreement['shortcut']).mean():.1f} points lower")

# %% [markdown]
# ## Where do we differ from the paper?
#
# The moment tests, which need no search for a maximum of the likelihood, agree in 213 of 216 cells
# of power. The tests that do search agree less often, and mostly we have the more power: ours is the
# higher in 22 of LMC-LRT's 27 differences, and in 60 of MMC-LRT's 61.

# %% tags=["hide-input"]
figure = show.plot_against_published(rows)
caption = "Tables 1 to 5, ours against the paper's"
ch.figure("against_published", figure, caption, source="simulation")
powers = rows[rows["kind"] == "power"]
known = show.averages(powers, ["test"])
known["ours is higher"] = (powers["z"] > LIMIT).groupby(powers["test"]).sum()
caption = "Mean power in Tables 2 to 5, in percent"
ch.table("averages", known, caption, source="simulation", note=show.DIFFER, digits=1)

with ch.claims() as claim:
    count, differ, higher = (known[key] for key in ("cells", "cells that differ", "ours is higher"))
    agree, moments = count - differ, known.index.str.contains("_")
    claim(f"published in {agree['LMC-LRT']} of {count['LMC-LRT']} cells")
    claim("ours is usually the higher", higher["LMC-LRT"] > differ["LMC-LRT"] / 2)
    claim(f"agree in {agree[moments].sum()} of {count[moments].sum()} cells of power")
    for test in tests:
        claim(f"in {higher[test]} of {test}'s {differ[test]}")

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
# ## The paper's tables

# %% tags=["hide-input"]
show.show_table(ch, size, 1, "Size with one regime under the null")
show.show_table(ch, two, 2, "Power against two regimes")
show.show_table(ch, root, 3, "A unit root")
show.show_table(ch, boundary, 4, "Power with a transition probability on the boundary")
show.record(ch, readings, main=False)
show.show_table(ch, three, 5, "Power against three regimes")
caption = "Every literal test and the tables' rates, percent rejected"
note = show.method_note(literal)
ch.table("agreement", agreement, caption, source="simulation", note=note, digits=1)
