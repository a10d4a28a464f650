# %% [markdown]
# # Size and power with more regimes, or two series
#
# The likelihood-ratio tests are the only ones here that allow two regimes under the null. Do they
# keep their level then, and for a pair of series? This chapter rebuilds Tables 6 to 9 of
# Rodriguez-Rondon and Dufour, with the model and the methods of chapter 9.
#
# - **The level holds.** With two regimes under the null, LMC-LRT rejects 4.7% of the time at the 5%
#   level, and MMC-LRT only 1.0%.
# - **A third regime takes data.** Over Table 6's twelve designs, LMC-LRT finds it 17% of the time at
#   T = 100, from 4% to 38% by design. At T = 500 the mean is 59%, from 7% to 100%. In a quarterly
#   sample, read "two regimes" or "synchronised" as "no more were detected".
# - **Maximising is dear here.** It lowers Table 6's mean power from 36% to 26%, and the loss grows
#   with the search's budget. A rejection that survives the search is the stronger evidence, but one
#   that does not survive is no proof of fewer regimes. Report both p-values.
# - **The published power cannot be checked**, since the paper does not state the designs behind it.
#   We found a design that comes near Table 8, one that fits Table 6 in part, and none for Table 9.
#
# We **calibrated** each table's few unknowns on the published LMC-LRT power at $T = 100$ alone
# (`benchmarks/calibrate_designs.py`). So agreement in that column proves nothing, and the other two
# columns are the test. `paper_cells(6)` gives the designs that we first assumed, and
# `paper_cells(6, calibrated=True)` these. Every cell is in [the tables at the end](#the-papers-tables).

# %% tags=["parameters", "hide-input"]
method = "warp"
n_sim = 99
budget = 100
target_se = [1.2, 3.0]
table_6 = {"replications": 250, "mmc_searches": 2, "max_work": 2.0}
table_7 = {"replications": 500, "mmc_searches": 1, "max_work": 1.5}
table_8 = {"replications": 250, "mmc_searches": 1, "max_work": 2.0}
table_9 = {"replications": 200, "mmc_searches": 1, "max_work": 1.5}
rule_replications = 200
check_size_replications = 400
check_power_replications = 240
check_long_replications = 150
check_long_mmc_replications = 40
curve_budgets = [1, 3, 10, 30, 100]
curve_draws = [19, 99]
curve_series = 20

# %% tags=["hide-input"]
import pandas as pd

from exhibits import simulations as show
from exhibits.scores import LIMIT
from exhibits.simulation_runs import Keeper
from regimetest.pipeline import Chapter

ch = Chapter("10_simulations_many_regimes")
keep = Keeper(ch)  # keep(name, rebuild, ...) is rebuild(...), stored, beside the published rates
settings = {"method": method, "n_sim": n_sim, "budget": budget, "target_se": target_se}

# %% [markdown]
# ## How much does the search matter?
#
# Here is one series with three regimes, tested for two against three at three budgets. A budget of
# one point is the local test.

# %%
import regimetest as rt

model = rt.SwitchingAR(lags=1, switching="mean")
chain = [[0.9, 0.05, 0.05], [0.05, 0.9, 0.05], [0.05, 0.05, 0.9]]
y = model.simulate(rt.ARParams([0, 2, 4], [0.1], 1, chain), nobs=100, rng=1).y
for points in (1, 5, 25):
    result = rt.mmc_test(y, model, null=2, alternative=3, budget=points, rng=0)
    print(f"budget {points:2}: p = {result.pvalue:.2f}")

# %% [markdown]
# Each null draw keeps its random numbers from one point to the next. With one regime, a small move
# of the parameters barely changes a simulated series, so the p-value is nearly flat and the search
# soon converges. With two, a move of the transition probabilities redraws part of the regime path,
# and a distant point is nearly a new sample. The search then keeps the luckiest of many samples as
# well as the least favourable parameters. The luck in one sample's p-value is about
# $\sqrt{p(1-p)/N}$, so it shrinks as $N$ grows, and the part due to the parameters does not.
#
# We measured this on 20 borderline series for each null. With one regime and N = 99, a budget of 100
# adds 0.01 to the local p-value. With two regimes it adds 0.06, and with N = 19 it adds 0.13. Of
# the 12 series in which the local test with N = 99 rejects two regimes, the search leaves 4 rejected.

# %% tags=["hide-input"]
nulls = {
    "One regime under the null": "Table 2; power; mean; p=(0.9, 0.9), phi=0.1; T=100",
    "Two regimes under the null": "Table 6; calibrated power; mean; p=(0.9, 0.9, 0.9), phi=0.1; T=100",
}
curves = keep.pvalues_by_budget(nulls, curve_budgets, curve_draws, curve_series)
about = (
    f"Means over {curve_series} series whose local p-value, on other draws, was 0.02 to 0.10. The "
    "mean switches, and T = 100"
)
caption = f"What the search adds to the p-value, with bands of two standard errors. {about}"
ch.figure("pvalue_by_budget", show.plot_budgets(curves), caption, source="simulation")
effects = show.budget_effects(curves)

with ch.claims() as claim:
    one, many = (effects.xs(name) for name in nulls)
    claim(f"on {curve_series} borderline series")
    claim(f"a budget of 100 adds {one.loc[(99, 100), 'rise']:.2f} to the local p-value")
    rise, rejected = many["rise"], many["series rejected"]
    claim(f"it adds {rise[99, 100]:.2f}, and with N = 19 it adds {rise[19, 100]:.2f}")
    claim(f"Of the {rejected[99, 1]} series in which")
    claim(f"the search leaves {rejected[99, 100]} rejected")
    claim("the loss grows with the search's budget", rise[99].is_monotonic_increasing)

# %% [markdown]
# So fix the budget and $N$ before you look, and report both. Keep the default of 100 points for a
# rejection that you will publish, since a short search is little more than the local test. A longer
# one only makes the test more cautious. If MMC narrowly overturns a local rejection, more draws
# tell you more than more points do: they remove luck, where more points add it. The rates below
# belong to N = 99 and a budget of 100.
#
# As in chapter 9, `keep` stores what `rebuild` gives.

# %%
from regimetest.studies import rebuild

six = keep("table_6", rebuild, 6, calibrated=True, **table_6, **settings)
seven = keep("table_7", rebuild, 7, **table_7, **settings)
eight = keep("table_8", rebuild, 8, calibrated=True, **table_8, **settings)
nine = keep("table_9", rebuild, 9, calibrated=True, **table_9, **settings)
rows = pd.concat([six, seven, eight, nine], ignore_index=True)

# %% [markdown]
# ## Do the tests keep their level?
#
# Yes: no rate is more than three standard errors above 5%. MMC-LRT is conservative throughout, and
# with two regimes under the null more so than the paper's. The paper does not give the budget of its
# search.
#
# | Table | Null | Design |
# | --- | --- | --- |
# | 6 | Two regimes | Those of chapter 9. The search moves up to seven parameters |
# | 7 | Two regimes | Kasahara and Shimotsu's (2018): means $-1$ and 1, $\phi = 0.5$, $\sigma = 1$ |
# | 8 | One regime, two series | Assumed, below |
# | 9 | Two regimes, two series | Assumed and calibrated, below |
#
# Table 7 also has a constrained bootstrap. The published row is Kasahara and Shimotsu's, and has no
# figure for $T = 100$. Ours is `lmc_test(..., bootstrap=True)`, which keeps every transition
# probability at least 0.05 from 0 and 1, with $2N + 1$ draws. It does no better than LMC-LRT: their
# sizes are 4.7% and 5.0%.

# %% tags=["hide-input"]
null = rows[rows["kind"] == "size"]
sizes = show.spread(null, ["table", "test"])
caption = "Size over the cells of each table, in percent"
ch.table("size", sizes, caption, source="simulation", note=show.DIFFER, digits=1)

with ch.claims() as claim:
    of_two = null[null["table"] != 8]
    claim(f"LMC-LRT rejects {show.mean_rate(of_two, 'LMC-LRT'):.1f}% of the time")
    claim(f"MMC-LRT only {show.mean_rate(of_two, 'MMC-LRT'):.1f}%")
    kept = (null["rate"] <= 5 + LIMIT * null["se"]).all()
    claim("no rate is more than three standard errors above 5%", kept)
    widest = sizes.xs("MMC-LRT", level="test")
    claim("MMC-LRT is conservative throughout", (widest["ours"] + LIMIT * widest["s.e."] < 5).all())
    claim("more so than the paper's", (widest["ours"] < widest["published"]).drop(8).all())
    boot, local = (sizes.loc[(7, test), "ours"] for test in ("Boot-LRT", "LMC-LRT"))
    claim(f"their sizes are {boot:.1f}% and {local:.1f}%")

# %% [markdown]
# ## Can they tell two regimes from three?
#
# The calibrated third regime has a mean of 4 and a standard deviation of 0.5. (The note under the
# paper's Table 6 says one regime against two, but its title and text say two against three.) The
# tests need long samples, and a third mean in a persistent series with lasting regimes escapes them
# even at T = 500.

# %% tags=["hide-input"]
caption = "Power in Table 6, with bars of two standard errors. The design is calibrated"
ch.figure("power_table_6", show.plot_power(six), caption, source="simulation")
power = show.spread(rows[rows["kind"] == "power"], ["table", "test", "T"])
caption = "Power over the designs of each table, in percent. The designs are calibrated"
ch.table("power", power, caption, source="simulation", note=show.DIFFER, digits=1)

with ch.claims() as claim:
    short, long = (power.loc[6, "LMC-LRT", T] for T in (100, 500))
    claim(
        f"LMC-LRT finds it {short['ours']:.0f}% of the time at T = 100, from {short['lowest']:.0f}% "
        f"to {short['highest']:.0f}% by design. At T = 500 the mean is {long['ours']:.0f}%, from "
        f"{long['lowest']:.0f}% to {long['highest']:.0f}%"
    )
    local, widest = (show.mean_rate(six, test, kind="power") for test in ("LMC-LRT", "MMC-LRT"))
    claim(f"mean power from {local:.0f}% to {widest:.0f}%")
    hard = {"panel": "mean", "group": "p=(0.9, 0.9, 0.9), phi=0.9", "T": 500}
    claim("escapes them even at T = 500", show.mean_rate(six, "LMC-LRT", **hard) < 10)

# %% [markdown]
# The authors' scripts redraw a path until each regime holds 10% of the sample (chapter 9). Could
# that rule, with the three regimes of their Table 5, be the design of Table 6? No. It changes the
# mean power by 0.6 points, and leaves it 11.2 points from the published in the average cell. Where
# mean and variance both switch, with lasting regimes, $\phi = 0.1$ and T = 200, it gives 20% against
# the paper's 88%. It changes the mean size by 0.1 points.

# %% tags=["hide-input"]
ruled = keep.ten_percent_rule([6], rule_replications, n_sim)
rule = show.show_rule(ch, ruled, rule_replications)

with ch.claims() as claim:
    found = rule.loc["Table 6, power"]
    claim(f"mean power by {found['change']:.1f} points, and leaves it {found['gap with']:.1f}")
    claim(f"mean size by {rule.loc['Table 6, size', 'change']:.1f} points")
    cell = ruled.set_index(["panel", "group", "T"]).sort_index()
    cell = cell.loc["mean+variance", "p=(0.9, 0.9, 0.9), phi=0.1", 200]
    claim(f"gives {cell['rate'] + cell['gain']:.0f}% against the paper's {cell['published']:.0f}%")

# %% [markdown]
# ## Do the tests work for a pair of series?
#
# $$y_t = \mu_{s_t} + \lambda \begin{pmatrix} 0.7 & 0.3 \\ 0.3 & 0.7 \end{pmatrix}
# (y_{t-1} - \mu_{s_{t-1}}) + \Sigma_{s_t}^{1/2} \varepsilon_t .$$
#
# The paper gives only $\lambda$, the largest root. We assume this matrix, errors with correlation
# 0.3, and a first regime with means 0 and standard deviations 1. The calibrated second regime has
# means 1.5 and standard deviations 2. LMC-LRT finds it 43% of the time at T = 100, and 89% at T = 500.
# As with one series, a shift in the mean alone is the hardest to find.

# %% tags=["hide-input"]
caption = "Power in Table 8, with bars of two standard errors. The design is calibrated"
ch.figure("power_table_8", show.plot_power(eight), caption, source="simulation")

with ch.claims() as claim:
    short, long = (power.loc[(8, "LMC-LRT", T), "ours"] for T in (100, 500))
    claim(f"finds it {short:.0f}% of the time at T = 100, and {long:.0f}% at T = 500")
    panels = eight.query("kind == 'power' and test == 'LMC-LRT'").groupby("panel")["rate"].mean()
    claim("the mean alone is the hardest", panels.idxmin() == "mean")

# %% [markdown]
# ## Can they tell that two series are out of step?
#
# Table 9 asks whether a pair needs more than two joint regimes. Under the null both series follow
# one chain, with staying probabilities 0.9 and $\lambda = 0.1$. For *2 vs 3*, we add one spell of
# $\xi T$ dates from $T/3$, in which the first series is in its first regime and the second in its
# second. For *2 vs 4*, we add the opposite spell too, from $2T/3$. A series' calibrated second regime
# has a mean of 3 and a standard deviation of 2.
#
# Only a long spell shows. With 200 dates, LMC-LRT finds one that lasts 20 of them 72% of the time,
# and one that lasts 4 of them 6% of the time, which is about its size.

# %% tags=["hide-input"]
with ch.claims() as claim:
    groups = "2 vs 3, xi=0.1", "2 vs 3, xi=0.02"
    long, brief = (show.mean_rate(nine, "LMC-LRT", group=group, T=200) for group in groups)
    claim(f"lasts 20 of them {long:.0f}% of the time, and one that lasts 4 of them {brief:.0f}%")
    claim("which is about its size", brief < 10)

# %% [markdown]
# ## Do the calibrated designs carry over to longer samples?
#
# Table 8's does: in the two columns that did not choose it, LMC-LRT is 3.7 points from the paper on
# average. Table 6's is 9.8 points away, and misses mainly where $\phi = 0.9$. Table 9's is 20.4 points
# away, and 11.5 even at T = 100, where it was the best of twelve candidates. They include designs in
# which the second series follows the first $\xi T$ dates late. So we have no design for Table 9, and
# **its power is neither replicated nor refuted**. Chapter 12 gives no verdict on any calibrated cell.
#
# A small gap shows that some design gives the paper's power, not that it was the paper's design. A
# large one may come from the design or from the fits, which differ as in chapter 9.

# %% tags=["hide-input"]
gaps = show.gaps(rows)
caption = "LMC-LRT's mean gap from the published power, in points"
note = "The designs were chosen on T = 100, with other random numbers."
ch.table("gaps", gaps, caption, source="simulation", note=note, digits=1)

with ch.claims() as claim:
    gap = gaps["T = 200 and 500"].droplevel("design")
    claim(f"LMC-LRT is {gap['Table 8']:.1f} points from the paper")
    claim(f"Table 6's is {gap['Table 6']:.1f} points away")
    claim(f"Table 9's is {gap['Table 9']:.1f} points away")
    claim(f"and {gaps.loc[('Table 9', 'calibrated'), 'T = 100']:.1f} even at T = 100")
    claim("comes near Table 8", gap["Table 8"] < 5)
    claim("and none for Table 9", gap["Table 9"] > 10)
    own = six.query("kind == 'power' and test == 'LMC-LRT' and T > 100")
    miss = (own["rate"] - own["published"]).abs().groupby(own["group"].str[-3:]).mean()
    claim("misses mainly where", miss["0.9"] > 2 * miss["0.1"])

# %% [markdown]
# ## Does the shortcut give the literal test's answer?
#
# With two regimes under the null, a search is too dear to repeat for every series. The tables take
# a few real searches, measure how far each one's critical value lies above the upper quarter of its
# first draws, and add that to the upper quarter of each cell's own pool. To check this, we run
# `lmc_test` and `mmc_test` themselves: on three cells of Table 6 at T = 100, on one at T = 200, and
# on a VAR of Table 8 at both lengths. For a VAR with two regimes under the null, we run `lmc_test`
# on a cell of Table 9.
#
# The shortcut is within three standard errors in all 13 comparisons, and on average it is 2.6 points
# higher. For MMC-LRT's power it is 7 points higher, so the tables may flatter that test. The column
# $z$ is the difference over its standard error. So few series can reveal only a large bias.

# %% tags=["hide-input"]
of_size = ["Table 6; size; mean+variance; p=(0.9, 0.9), phi=0.1; T=100"]
of_power = [
    "Table 6; calibrated power; mean; p=(0.9, 0.9, 0.9), phi=0.1; T=100",
    "Table 6; calibrated power; mean+variance; p=(0.9, 0.9, 0.9), phi=0.1; T=100",
]
longer = ["Table 6; calibrated power; mean+variance; p=(0.9, 0.9, 0.9), phi=0.9; T=200"]
pairs = [
    "Table 8; calibrated power; variance; p=(0.9, 0.9), lambda=0.9; T=100",
    "Table 8; calibrated power; mean; p=(0.9, 0.9), lambda=0.1; T=200",
]
apart = ["Table 9; calibrated power; mean+variance; 2 vs 3, xi=0.1; T=200"]
whole = {"method": "literal", "n_sim": n_sim, "budget": budget}
fewer = {"replications": check_long_replications, "mmc_replications": check_long_mmc_replications}
literal = pd.concat(
    [
        keep("literal_size", rebuild, of_size, replications=check_size_replications, **whole),
        keep("literal_power", rebuild, of_power, replications=check_power_replications, **whole),
        keep("literal_200", rebuild, longer, **fewer, **whole),
        keep("literal_var", rebuild, pairs, **fewer, **whole),
        keep("literal_apart", rebuild, apart, tests=["LMC-LRT"], **fewer, **whole),
    ],
    ignore_index=True,
)
agreement = show.agreement(literal, rows)
caption = "The literal tests and the tables' rates, percent rejected"
note = show.method_note(literal)
ch.table("agreement", agreement, caption, source="simulation", note=note, digits=1)

with ch.claims() as claim:
    near = agreement["z"].abs().max() <= LIMIT
    claim(f"within three standard errors in all {len(agreement)} comparisons", near)
    claim(f"it is {(agreement['shortcut'] - agreement['literal']).mean():.1f} points higher")
    searched = agreement.xs("MMC-LRT", level="test").filter(like="power", axis=0)
    claim(f"power it is {(searched['shortcut'] - searched['literal']).mean():.0f} points higher")

# %% [markdown]
# ## The paper's tables

# %% tags=["hide-input"]
show.show_table(ch, six, 6, "Two regimes against three")
show.show_table(ch, seven, 7, "Size on Kasahara and Shimotsu's designs")
show.show_table(ch, eight, 8, "A bivariate VAR, one regime against two")
show.show_table(ch, nine, 9, "Two series, one chain against separate chains")
caption = "MMC's p-value by the budget of its search"
ch.table("pvalue_by_budget", effects, caption, source="simulation", note=f"{about}.")
