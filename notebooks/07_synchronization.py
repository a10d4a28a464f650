# %% [markdown]
# # Are business cycles synchronised?
#
# Do two economies change regime together? This chapter rebuilds section 5.2 of Rodriguez-Rondon and
# Dufour, *Monte Carlo likelihood ratio tests for Markov switching models*, and keeps its numbering.
#
# Let each economy have two regimes, $s_{a,t}$ and $s_{b,t}$, and model their growth rates jointly:
#
# $$y_t - \mu_{s_t} = \Phi (y_{t-1} - \mu_{s_{t-1}}) + e_t, \qquad e_t \sim N(0, \Sigma_{s_t}), \qquad
# s_t = (s_{a,t}, s_{b,t}).$$
#
# If the two always move together, the pair $s_t$ takes two values. If one sometimes leads, it takes
# three, and if they part both ways, four. So the question is one about the number of regimes: 1 against
# 2 asks whether there are cycles at all, and 2 against 3 and 2 against 4 whether they are the same.
#
# A rejection shows that two joint regimes are too few. A third regime that both economies share, such as
# a pandemic, would also cause one.

# %% tags=["parameters"]
n_sim = 99
budget = 20

# %%
import numpy as np
import pandas as pd

import regimetest as rt
from regimetest.pipeline import Chapter
from regimetest.pipeline.exhibits import applications as layout
from regimetest.report.tables import beside

ch = Chapter("07_synchronization")
gdp, production = ch.data("oecd_gdp"), ch.data("oecd_production")
published = ch.published("synchronization_pvalues")
LENGTHS = (140, 152)
if not gdp.papers_data:
    ch.say(
        "Pairs of US series stand in for the pairs of countries, so this is not about countries."
    )

# %% [markdown]
# ## The data
#
# Each table uses two samples, the second twelve quarters longer. The paper's run from 1985 to 2019 and to
# 2022. It gives the second as 155 quarters, ending in 2022Q2 in one place and 2022Q4 in another; 1985Q1
# to 2022Q4 is 152.

# %%
for number, data in ((8, production), (9, gdp)):
    figure = layout.plot_samples([data.values.iloc[:length] for length in LENGTHS], "Growth (%)")
    ch.figure(f"figure_{number}", figure, f"Figure {number}. {data.title}", source=data)

# %% [markdown]
# ## One pair
#
# One call runs the three tests and says what follows.

# %%
pair = gdp.values.iloc[: LENGTHS[0], :2]
rt.synchronization_test(pair, n_sim=n_sim, rng=0, n_jobs=ch.n_jobs)

# %% [markdown]
# ## Every pair


# %%
def three_tests(pair, **settings):
    result = rt.synchronization_test(pair, test="mmc", rng=0, **settings)
    return pd.DataFrame([layout.pvalue_row(test) for test in result.tests])


def test_table(number, data, what):
    parts, index = [], ["sample", "pair"]
    for length in LENGTHS:
        for other in (1, 2, 3):
            pair = data.values.iloc[:length, [0, other]]
            settings = {"n_sim": n_sim, "budget": budget, "n_jobs": ch.n_jobs}
            part = ch.cached(f"table_{number}_{len(parts)}", three_tests, pair, **settings)
            span = "-".join(pair.index[[0, -1]].to_period("Q").astype(str))
            parts.append(part.assign(sample=span, pair=", ".join(pair.columns)))
    ours = layout.by_hypotheses(pd.concat(parts), index, ["LR", *layout.TESTS])
    theirs = layout.by_hypotheses(published[published.table == number], index, layout.TESTS)
    ch.table(
        f"table_{number}",
        beside(ours, theirs if data.papers_data else None, rows=True),
        f"Table {number}. P-values for the synchronisation of {what}",
        source=data,
        note=f"N = {n_sim}. MMC tries {budget} parameter values, by particle swarm; a longer search "
        "can only raise its p-value.",
        digits=2,
    )
    for test in layout.TESTS:
        rejects = ours.xs(test, axis=1, level=1) <= 0.05
        apart = rejects.index[rejects.iloc[:, 0] & rejects.iloc[:, 1:].any(axis=1)]
        listed = "; ".join(f"{pair} ({span})" for span, pair in apart) or "none"
        ch.say(
            f"**{test}** rejects one regime in {rejects.iloc[:, 0].sum()} of the 6 rows. Those in which "
            f"it also rejects one shared two-regime chain: {listed}."
        )
    if data.papers_data:
        cells = layout.cell_rows(ours, theirs)
        ch.say(layout.disagreements(cells))
        cells["se"] = np.sqrt(cells.rebuilt * (1 - cells.rebuilt) / n_sim)
        common = {"paper": "monte-carlo-lr-tests", "kind": "pvalue", "method": "literal"}
        ch.record(cells, source=data, table=str(number), replications=n_sim, **common)


test_table(12, gdp, "GDP" if gdp.papers_data else "US series")

# %%
test_table(16, production, "industrial production" if production.papers_data else "US series")
_ = ch.cached("sample", three_tests, pair, n_sim=19, budget=2, recheck=True)
# %% [markdown]
# A likelihood with three or four regimes in two series has many peaks, and a test depends on how high its
# search climbs, in the data and in the draws alike. That, the variance floor and different draws all
# separate our p-values from anyone else's. To see what a further regime stands for, look at it.

# %%
fit = rt.SwitchingAR(1).fit(gdp.values.iloc[:, :2], 3, rng=0)
ch.figure("three_regimes", fit.plot(), "Three joint regimes in the first pair", source=gdp)

# %% [markdown]
# ## One series: do its mean and variance move together?
#
# The same argument applies within a series. If its mean and its variance each have two states and follow
# one chain, it has two regimes. If each has a chain of its own, it has up to four.

# %%
us = ch.data("us_gdp")
ch.say(f"Data: {us.citation}.")
rt.synchronization_test(us.values, n_sim=n_sim, rng=0, n_jobs=ch.n_jobs)
