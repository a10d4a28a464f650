# %% [markdown]
# # Size and power with more regimes, or two series
#
# The likelihood-ratio tests are the only ones here that allow two regimes under the null. Do they
# keep their level then, and for a pair of series? This chapter rebuilds Tables 6 to 9 of
# Rodriguez-Rondon and Dufour, with the model and the methods of chapter 9.
#
# The paper does not state the designs behind its power. We **calibrated** each table's few unknowns
# on the published LMC-LRT power at $T = 100$ alone (`benchmarks/calibrate_designs.py`). So agreement
# in that column proves nothing, and the other two columns are the test. `paper_cells(6)` still gives
# the designs that we first assumed, and `paper_cells(6, calibrated=True)` these.

# %% tags=["parameters"]
method = "warp"
n_sim = 99
budget = 100
target_se = [1.2, 3.0]
table_6 = {"replications": 250, "mmc_searches": 2, "max_work": 2.0}
table_7 = {"replications": 500, "mmc_searches": 1, "max_work": 1.5}
table_8 = {"replications": 250, "mmc_searches": 1, "max_work": 4.0}
table_9 = {"replications": 200, "mmc_searches": 1, "max_work": 4.0}
check_size_replications = 400
check_power_replications = 240
curve_budgets = [1, 10, 100]
curve_draws = [19, 99, 299]
curve_series = 4

# %%
import pandas as pd

import regimetest as rt
from exhibits import simulations as show
from exhibits.simulation_runs import Keeper
from regimetest.pipeline import Chapter
from regimetest.studies import rebuild

ch = Chapter("10_simulations_many_regimes")
keep = Keeper(ch)  # keep(name, rebuild, ...) is rebuild(...), stored, beside the published rates
settings = {"method": method, "n_sim": n_sim, "budget": budget, "target_se": target_se}

# %% [markdown]
# ## How much does the search matter?
#
# Here is one series with three regimes, tested for two against three at three budgets. A budget of
# one point is the local test.

# %%
model = rt.SwitchingAR(lags=1, switching="mean")
chain = [[0.9, 0.05, 0.05], [0.05, 0.9, 0.05], [0.05, 0.05, 0.9]]
y = model.simulate(rt.ARParams([0, 2, 4], [0.1], 1, chain), nobs=100, rng=1).y
found = {n: rt.mmc_test(y, model, null=2, alternative=3, budget=n, rng=0) for n in (1, 5, 25)}
ch.say(
    "; ".join(f"with `budget={n}`, p = {result.pvalue:.2f}" for n, result in found.items()) + "."
)

# %% [markdown]
# Each null draw keeps its random numbers from one point to the next. With one regime, a small move
# of the parameters barely changes a simulated series, so the p-value is nearly flat and the search
# soon converges. With two, a move of the transition probabilities redraws part of the regime path,
# and a distant point is nearly a new sample. The search then keeps the luckiest of many samples as
# well as the least favourable parameters. The luck in one sample's p-value is about
# $\sqrt{p(1-p)/N}$, so it shrinks as $N$ grows, and the part due to the parameters does not.

# %%
nulls = {
    "One regime under the null": "Table 2; power; mean; p=(0.9, 0.9), phi=0.1; T=100",
    "Two regimes under the null": "Table 6; calibrated power; mean; p=(0.9, 0.9, 0.9), phi=0.1; T=100",
}
curves = keep.pvalues_by_budget(nulls, curve_budgets, curve_draws, curve_series)
caption = (
    f"MMC's p-value against its budget: the mean over {curve_series} series whose local p-value "
    "was 0.02 to 0.10, with bars of one standard error of its rise. The mean switches, and T = 100"
)
ch.figure("pvalue_by_budget", show.plot_budgets(curves), caption, source="simulation")

mean = curves.groupby(["design", "budget", "N"])["pvalue"].mean()
one, many = (mean[name, curve_budgets[-1]] - mean[name, 1] for name in nulls)
rises = ", ".join(f"{rise:.3f} at N = {n}" for n, rise in many.items())
ch.say(
    f"With two regimes, a budget of {curve_budgets[-1]} adds to the local p-value {rises}. With one "
    f"regime it adds {one.min():.3f} to {one.max():.3f}. So few series show only the broad pattern."
)

# %% [markdown]
# So fix the budget and $N$ before you look, and report both. Keep the default of 100 points for a
# rejection that you will publish, since a short search is little more than the local test. A longer
# one only makes the test more cautious. If MMC narrowly overturns a local rejection, more draws
# tell you more than more points do: they remove luck, where more points add it. The rates below
# belong to the budget and the $N$ named under each table.
#
# ## Can the tests tell two regimes from three?
#
# Under the null, the two regimes are those of chapter 9, and the search moves up to seven
# parameters. The calibrated third regime has a mean of 4 and a standard deviation of 0.5. (The note
# under the paper's Table 6 says one regime against two, but its title and text say two against
# three.)

# %%
six = keep("table_6", rebuild, 6, calibrated=True, **table_6, **settings)
caption = "Power in Table 6, with bars of two standard errors. The design is calibrated"
ch.figure("power_table_6", show.plot_power(six), caption, source="simulation")
ch.say(show.read_sizes(six))

# %%
show.show_table(ch, six, 6, "Two regimes against three")

# %% [markdown]
# ## Does a constrained bootstrap do better?
#
# Table 7 has Kasahara and Shimotsu's (2018) designs: means $-1$ and 1, $\phi = 0.5$, $\sigma = 1$.
# The published bootstrap row is theirs, and has no figure for $T = 100$. Ours is
# `lmc_test(..., bootstrap=True)`, which keeps every transition probability at least 0.05 from 0
# and 1, with $2N + 1$ draws.

# %%
seven = keep("table_7", rebuild, 7, **table_7, **settings)
show.show_table(ch, seven, 7, "Size on Kasahara and Shimotsu's designs")
sizes = show.averages(seven, ["test"])
listed = (
    f"{row['ours']:.1f}% (s.e. {row['s.e.']:.1f}) for {test}" for test, row in sizes.iterrows()
)
ch.say(f"The mean size is {', '.join(listed)}.")

# %% [markdown]
# ## Do the tests work for a pair of series?
#
# $$y_t = \mu_{s_t} + \lambda \begin{pmatrix} 0.7 & 0.3 \\ 0.3 & 0.7 \end{pmatrix}
# (y_{t-1} - \mu_{s_{t-1}}) + \Sigma_{s_t}^{1/2} \varepsilon_t .$$
#
# The paper gives only $\lambda$, the largest root. We assume this matrix, errors with correlation
# 0.3, and a first regime with means 0 and standard deviations 1. The calibrated second regime has
# means 1.5 and standard deviations 2.

# %%
eight = keep("table_8", rebuild, 8, calibrated=True, **table_8, **settings)
caption = "Power in Table 8, with bars of two standard errors. The design is calibrated"
ch.figure("power_table_8", show.plot_power(eight), caption, source="simulation")
ch.say(show.read_sizes(eight))

# %%
show.show_table(ch, eight, 8, "A bivariate VAR, one regime against two")

# %% [markdown]
# ## Can they tell that two series are out of step?
#
# This is what `synchronization_test` asks. Under the null both series follow one chain, with
# staying probabilities 0.9 and $\lambda = 0.1$. For *2 vs 3*, we add one spell of $\xi T$ dates
# from $T/3$, in which the first series is in its first regime and the second in its second. For
# *2 vs 4*, we add the opposite spell too, from $2T/3$. A series' calibrated second regime has a mean
# of 3 and a standard deviation of 2. This calibration is the weakest: none of twelve candidates came
# within 10 points of the paper at $T = 100$, and the best few were within simulation error of one
# another. They include designs in which the second series follows the first $\xi T$ dates late.

# %%
nine = keep("table_9", rebuild, 9, calibrated=True, **table_9, **settings)
show.show_table(ch, nine, 9, "Two series, one chain against separate chains")
ch.say(show.read_sizes(nine))

# %% [markdown]
# ## Do the calibrated designs carry over to longer samples?

# %%
rows = pd.concat([six, seven, eight, nine], ignore_index=True)
gaps = show.gaps(rows)
caption = "LMC-LRT's mean gap from the published power, in points"
note = "The designs were chosen on T = 100, with other random numbers."
ch.table("gaps", gaps, caption, source="simulation", note=note, digits=1)
ch.say(show.read_gaps(gaps))

# %% [markdown]
# A small gap shows that some design gives the paper's power, not that it was the paper's design. A
# large one may come from the design or from the fits, which differ as in chapter 9. The paper does
# not give the budget of its MMC-LRT, so that row can differ even where LMC-LRT agrees.
#
# ## Does the shortcut give the literal test's answer?
#
# With two regimes under the null, a search is too dear to repeat for every series. The tables take
# a few real searches, measure how far each one's critical value lies above the upper quarter of its
# first draws, and add that to the upper quarter of each cell's own pool. To check this, we run
# `mmc_test` itself on every series of one cell of size and two of middling power. The column $z$ is
# the difference over its standard error. So few series can reveal only a large bias.

# %%
sizes = ["Table 6; size; mean+variance; p=(0.9, 0.9), phi=0.1; T=100"]
powers = [
    "Table 6; calibrated power; mean; p=(0.9, 0.9, 0.9), phi=0.1; T=100",
    "Table 6; calibrated power; mean+variance; p=(0.9, 0.9, 0.9), phi=0.1; T=100",
]
whole = {"method": "literal", "n_sim": n_sim, "budget": budget}
literal = pd.concat(
    [
        keep("literal_size", rebuild, sizes, replications=check_size_replications, **whole),
        keep("literal_power", rebuild, powers, replications=check_power_replications, **whole),
    ],
    ignore_index=True,
)
agreement = show.agreement(literal, rows)
caption = "The literal tests and the tables' rates, percent rejected"
note = show.method_note(literal)
ch.table("agreement", agreement, caption, source="simulation", note=note, digits=1)
ch.say(f"{show.read_agreement(agreement)} {show.read_precision(rows, target_se)}")

# %% [markdown]
# ## What to conclude

# %%
null_of_two = rows[rows["table"] != 8]
local, widest = (show.mean_rate(six, test, kind="power") for test in ("LMC-LRT", "MMC-LRT"))
ch.say(
    f"""
    - **Size.** With two regimes under the null, LMC-LRT rejects
      {show.mean_rate(null_of_two, "LMC-LRT", kind="size"):.1f}% of the time over these designs, and
      MMC-LRT {show.mean_rate(null_of_two, "MMC-LRT", kind="size"):.1f}%.
    - **The price of maximising.** In Table 6 the mean power is {local:.0f}% for LMC-LRT and
      {widest:.0f}% for MMC-LRT. A rejection that survives the search is the stronger evidence, but
      one that does not survive is no proof of fewer regimes. Report both p-values.
    - **A third regime takes data.** LMC-LRT finds Table 6's
      {show.mean_rate(six, "LMC-LRT", kind="power", T=100):.0f}% of the time with 100 observations
      and {show.mean_rate(six, "LMC-LRT", kind="power", T=500):.0f}% with 500. It finds one spell
      out of step that lasts 2% of 200 dates
      {show.mean_rate(nine, "LMC-LRT", group="2 vs 3, xi=0.02", T=200):.0f}% of the time. In a
      quarterly sample, read "two regimes" or "synchronised" as "no more were detected".
    """
)
