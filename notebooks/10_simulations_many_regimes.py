# %% [markdown]
# # Size and power with more regimes, or two series
#
# The likelihood-ratio tests are the only ones here that allow two regimes under the null. Do they
# keep their level then, and for a pair of series? This chapter rebuilds Tables 6 to 9 of
# Rodriguez-Rondon and Dufour. The model, and the literal and warp-speed methods, are those of
# chapter 9. For a pair of series,
#
# $$y_t = \mu_{s_t} + \lambda \begin{pmatrix} 0.7 & 0.3 \\ 0.3 & 0.7 \end{pmatrix}
# (y_{t-1} - \mu_{s_{t-1}}) + \Sigma_{s_t}^{1/2} \varepsilon_t .$$
#
# The paper gives only $\lambda$, the largest root. We assume that each series has mean 0 and
# standard deviation 1 in its first regime, 2 and 2 in its second, and that the errors have
# correlation 0.3. Power depends on those choices, so where a design is assumed the published figure
# is a guide to the pattern and no more.

# %% tags=["parameters"]
method = "warp"
n_sim = 99
replications_6 = 400
replications_7 = 1000
replications_8 = 400
replications_9 = 400
budget = 9
mmc_replications = 50
check_replications = 400
check_mmc_replications = 200
long_budget = 100

# %%
import pandas as pd

from regimetest import studies
from regimetest.pipeline import Chapter
from regimetest.pipeline.exhibits import simulations as report

ch = Chapter("10_simulations_many_regimes")
published = ch.published("simulations")
where = {"checkpoints": ch.checkpoints, "scheduler": ch.scheduler, "n_jobs": ch.n_jobs}
common = {"method": method, "n_sim": n_sim, "budget": budget, "mmc_replications": mmc_replications}
counts = {6: replications_6, 7: replications_7, 8: replications_8, 9: replications_9}


def first_cell_afresh(stored):
    cell = [studies.paper_cells(8)[0].name]
    fresh = studies.rebuild(cell, tests=["LMC-LRT"], replications=counts[8], **common)
    return fresh["rate"].iloc[0], stored["rate"].iloc[0]


tables = [
    ch.cached(
        f"table_{n}",
        studies.rebuild,
        n,
        recheck=n == 8 and first_cell_afresh,
        replications=count,
        **common,
        **where,
    )
    for n, count in counts.items()
]
rows = report.with_published(pd.concat(tables), published)


def show_power(number):
    figure = report.plot_power(rows[rows["table"] == number])
    caption = f"Power in Table {number}, with bars of two standard errors. Our design is assumed"
    ch.figure(f"power_table_{number}", figure, caption, source="simulation")


def mean_power(number, by):
    own = rows[(rows["table"] == number) & (rows["kind"] == "power") & (rows["test"] == "LMC-LRT")]
    means = report.averages(own, [by])
    return "; ".join(
        f"{row['ours']:.0f}% for *{report.pretty(name)}* (published {row['published']:.0f}%)"
        for name, row in means.iterrows()
    )


# %% [markdown]
# ## Two regimes against three
#
# The null now has up to seven parameters to estimate, the transition probabilities among them. The
# note under the paper's Table 6 says one regime against two, but its title and text say two against
# three.

# %%
report.show_table(ch, rows, 6, "Two regimes against three")
show_power(6)
ch.say(f"LMC-LRT's mean power is {mean_power(6, 'panel')}.")

# %% [markdown]
# ## Beside the constrained bootstrap
#
# Table 7 has Kasahara and Shimotsu's (2018) designs: means $-1$ and 1, $\phi = 0.5$, $\sigma = 1$.
# The published bootstrap row is theirs, and has no figure for $T = 100$. Ours keeps every
# transition probability at least 0.05 from 0 and 1, and makes $2N + 1$ draws.

# %%
report.show_table(ch, rows, 7, "Size on Kasahara and Shimotsu's designs")

# %% [markdown]
# ## A pair of series

# %%
report.show_table(ch, rows, 8, "A bivariate VAR, one regime against two")
show_power(8)
ch.say(f"LMC-LRT's mean power is {mean_power(8, 'panel')}.")

# %% [markdown]
# ## Are two series in step?
#
# Under the null both series follow one chain, with staying probabilities 0.9 and $\lambda = 0.1$.
# For *2 vs 3*, we add one spell of $\xi T$ dates from $T/3$, in which the first series is in its
# first regime and the second in its second. For *2 vs 4* we also add the opposite spell from
# $2T/3$. The paper does not say how it draws these spells.

# %%
report.show_table(ch, rows, 9, "Two series, one chain against separate chains")
show_power(9)
ch.say(f"LMC-LRT's mean power is {mean_power(9, 'group')}.")

# %% [markdown]
# ## Where do we differ from the paper?
#
# A cell *differs* when the gap exceeds three standard errors, the paper's own error included. The
# fits and the maximisation differ from the paper's, as in chapter 9. With an assumed design, a gap
# in power says more about the assumption than about the test.

# %%
caption = "Tables 6 to 9, ours against the published"
ch.figure("against_published", report.plot_against_published(rows), caption, source="simulation")
ch.table("averages", report.averages(rows), "Mean rates, in percent", source="simulation", digits=1)
ch.say(report.read_sizes(rows))
ch.say("In the cells whose designs we know, which are the sizes of Tables 6 and 7:")
ch.say(report.read_differences(rows[~rows["assumed"]]))

# %% [markdown]
# ## Does the shortcut give the literal test's answer?
#
# As in chapter 9, both methods run on the same series, and $z$ is their difference over its
# standard error.

# %%
cells = [
    "Table 6; size; variance; p=(0.9, 0.9), phi=0.1; T=100",
    "Table 6; power; mean; p=(0.9, 0.5, 0.5), phi=0.1; T=100",
    "Table 8; power; mean; p=(0.9, 0.5), lambda=0.9; T=100",
]
check = common | where | {"replications": check_replications}
literal = check | {"method": "literal", "mmc_replications": check_mmc_replications}
shortcut = ch.cached("shortcut", studies.rebuild, cells, **check | {"method": "warp"})
agreement = report.agreement(ch.cached("literal", studies.rebuild, cells, **literal), shortcut)
note = (
    f"{check_replications:,} replications ({check_mmc_replications:,} for the literal MMC-LRT), "
    f"N = {n_sim}, searches of {budget} points."
)
caption = "The literal tests and the shortcut, percent rejected"
ch.table("agreement", agreement, caption, source="simulation", note=note, digits=1)
ch.say(report.read_agreement(agreement))

# %% [markdown]
# ## The length of the search matters
#
# With one null parameter, as in chapter 9, a few points cover the search set. Here it has many
# dimensions, and each further point is another chance to find a p-value above 5%. So MMC-LRT's rate
# belongs to the budget named under the table. We repeat the three cells with a longer search.

# %%
longer = check | {"method": "warp", "budget": long_budget}
longer = ch.cached("longer_search", studies.rebuild, cells, **longer)
lengths = {"1 (LMC-LRT)": (shortcut, "LMC-LRT")}
lengths |= {str(budget): (shortcut, "MMC-LRT"), str(long_budget): (longer, "MMC-LRT")}
by_length = pd.DataFrame(
    {
        (points, label): found.loc[found["test"] == test, column].to_numpy()
        for points, (found, test) in lengths.items()
        for label, column in (("rate", "rate"), ("s.e.", "se"))
    },
    agreement.index.unique("cell"),
).rename_axis(columns=["points", None])
caption, note = "Percent rejected, by the length of the search", "Warp speed."
ch.table("search_length", by_length, caption, source="simulation", note=note, digits=1)
mean = by_length.xs("rate", axis=1, level=1).mean()
ch.say(
    f"The mean rate over these cells is {mean.iloc[0]:.1f}% with no search, {mean.iloc[1]:.1f}% with "
    f"{budget} points and {mean.iloc[2]:.1f}% with {long_budget}. `mmc_test` tries 100 by default."
)
