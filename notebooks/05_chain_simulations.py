# %% [markdown]
# # Breaks in a Markov chain: size and power
#
# So far the regimes were hidden. Here the chain $S_t \in \{1, \dots, q\}$ is observed, and the
# question is whether its transition matrix stayed the same. This chapter measures how often the
# tests raise a false alarm, how often they find a real break, and how well they date it. It
# rebuilds Figures 1-4 of the paper on breaks in Markov chains.
#
# - **The asymptotic tests reject a little too often**: 4.9% to 8.0% of the time at the 5% level.
#   Monte Carlo p-values, which the paper lacks, bring the mean size to 4.9%.
# - **The paper's equations, taken literally, give an invalid test.** It rejects a true null 19.6% to
#   39.4% of the time, so `chain_breaks` uses the multinomial likelihood.
# - **Finding a break takes data.** With one break, power is 24% to 51% at T = 250, and 85% to 100%
#   at T = 1,000. Even then a date's interval spans 19% of the sample on average.
#
# Cut the sample at $m$ dates, and let $n^{(k)}_{ij}$ count the moves from $i$ to $j$ in segment
# $k$. Each segment's estimate is $\hat P^{(k)}_{ij} = n^{(k)}_{ij} / \sum_l n^{(k)}_{il}$, and
#
# $$\sup LR(m) = 2 \max_{T_1 < \dots < T_m} \sum_{k,i,j} n^{(k)}_{ij} \log \frac{\hat P^{(k)}_{ij}}{\hat P_{ij}},$$
#
# where $\hat P$ is the whole sample's estimate and each segment holds at least 15% of the sample.
#
# | Test | Null | Alternative | Statistic |
# | --- | --- | --- | --- |
# | supLR($m$) | no break | $m$ breaks | above |
# | UDmax | no break | up to $M$ | $\max_m \sup LR(m) / m$ |
# | WDmax | no break | up to $M$ | $\max_m \sup LR(m) \, c_1 / c_m$, for 5% critical values $c_m$ |
# | Seq($l+1 \mid l$) | $l$ breaks | $l + 1$ | the most that one more break adds |
#
# Under the null these tend to Bai and Perron's functionals of a Wiener process with $q(q-1)$
# dimensions (the paper's Proposition 5 misprints the formula, and says $q$). We simulate that limit.

# %% tags=["parameters", "hide-input"]
replications = 1000
mc_replications = 1000
mc_lengths = [250, 500]
n_sim = 19
interval_replications = 200

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

from exhibits import chain_cases
from regimetest.pipeline import Chapter
from regimetest.report import style

ch = Chapter("05_chain_simulations")
where = {"checkpoints": ch.checkpoints, "scheduler": ch.scheduler, "n_jobs": ch.n_jobs}


def error(rate, count):
    """The standard error of a simulated percentage."""
    return np.sqrt(rate * (100 - rate) / count)


def stored(name, study, cases, count, cell, **options):
    """A study's table, from the store. The tests simulate one of its cells, (case, T), again."""

    def again(kept):
        return study([cell[0]], count, **options | {"lengths": [cell[1]]}), kept.loc[[cell]]

    return ch.cached(name, study, cases, count, recheck=again, **options, **where)


def simulated(count):
    return f"simulated, {count:,} replications"


def span(rates, digits=1):
    return f"{np.min(rates):.{digits}f}% to {np.max(rates):.{digits}f}%"


# %% [markdown]
# ## The designs
#
# Cases 1-3 have no break: an ordinary chain, a persistent one, and independent draws. Cases 4-6
# start from those matrices and break at $T/2$. Cases 7-9 break at $T/3$ and change back at $2T/3$.
#
# The paper has three slips here. Case 7's middle matrix has a last row that sums to 1.1, for which
# we use (0.3, 0.4, 0.3). Its text calls Case 1 the persistent one, and says that Cases 7-9 have
# three breaks. Also, our chain carries on across a break, where the paper's restarts. The
# matrices are in [the tables at the end](#every-design-and-rate).
#
# One replication is one sample and one call. Here is Case 4, with its break after position 499.

# %%
import regimetest as rt

states = rt.chains.simulate_chain(chain_cases.CASES[4], 1000, breaks=[499], rng=0)
rt.chain_breaks(states, max_breaks=2, rng=0)

# %% [markdown]
# ## Size
#
# Every test is at the 5% level, with asymptotic critical values. "Right number" is how often the
# tests select the true number of breaks: none unless WDmax rejects, and two if Seq(2|1) does too.
#
# The four tests of no break reject a true null 6.8% of the time on average at T = 250, 6.4% at
# T = 500 and 6.3% at T = 1,000. At T = 250 a segment may hold only 37 transitions for 6 free
# probabilities, which asks a lot of a limit. The paper reports next to no distortion, and an
# undersized WDmax; ours averages 6.5%.

# %% tags=["hide-input"]
rates = stored("rates", chain_cases.asymptotic_rates, list(range(1, 10)), replications, (8, 250))


def rate_figure(cases, tests, size):
    """A panel for each case and a line for each test; for size, the band that chance allows."""
    figure, axes = style.subplots(1, 3, sharey=True, figsize=(style.WIDTH, 2.9))
    for ax, case in zip(axes, cases):
        for test in tests:
            look = style.line(rates.columns.get_loc(test), marker=True)
            ax.plot(rates.loc[case, test], label=test, **look)
        if size:
            band = 1.96 * error(5, replications)
            ax.axhspan(5 - band, 5 + band, color=style.SHADE, zorder=0, label="5% ± 1.96 s.e.")
        ax.axhline(5, color="0.4", linewidth=0.7, linestyle="-")
        ax.set(title=f"Case {case}", xlabel="Observations, T", xticks=chain_cases.LENGTHS)
    top = max(12, rates.loc[cases, tests].max(axis=None) + 1) if size else 103
    axes[0].set(ylabel="Rejections (%)", ylim=(0, top))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


source = simulated(replications)
figure = rate_figure([1, 2, 3], ["supLR(1)"], size=True)
ch.figure("figure_1", figure, "Figure 1. No break; one is allowed", source=source)
figure = rate_figure([1, 2, 3], ["supLR(2)", "UDmax", "WDmax"], size=True)
ch.figure("figure_2", figure, "Figure 2. No break; up to two are allowed", source=source)

no_break = ["supLR(1)", "supLR(2)", "UDmax", "WDmax"]
size = rates.loc[[1, 2, 3], no_break]

with ch.claims() as claim:
    claim(f"too often: {span(size)} of the time")
    mean = size.groupby("T").mean().mean(axis=1)
    claim(f"{mean[250]:.1f}% of the time on average at T = 250, {mean[500]:.1f}% at T = 500")
    claim(f"and {mean[1000]:.1f}% at T = 1,000")
    claim(f"ours averages {size['WDmax'].mean():.1f}%")

# %% [markdown]
# With one break allowed, WDmax *is* supLR(1), since its only weight is 1. So Figures 1 and 3 have
# one line where the paper has two that differ, which its own definition cannot give. The paper
# prints no table behind its figures, so they can be compared in words only.
#
# ### The paper's equations, taken literally
#
# The paper writes the chain as a VAR in the indicators of its states, and derives a Gaussian
# likelihood ratio with a covariance for each segment. But that covariance is a function of the
# transition probabilities, so the statistic counts the same evidence twice, and $q(q-1)$ degrees
# of freedom are too few. Here are both Gaussian forms against the limit, beside the multinomial.
# With one covariance for the whole sample the test rejects 4.6% to 8.3% of the time, much as the
# multinomial form does. With one for each segment it is far off, so `chain_breaks` gives that form a
# Monte Carlo p-value only.

# %% tags=["hide-input"]
forms = stored("gaussian", chain_cases.gaussian_rates, [1, 2, 3], replications, (1, 250))
forms = pd.concat([size["supLR(1)"].rename("multinomial"), forms], axis=1)
caption = "Size of supLR(1) at the asymptotic 5% value, by criterion, in percent"
ch.table("gaussian_size", forms, caption, source=source, digits=1)

with ch.claims() as claim:
    claim(f"It rejects a true null {span(forms['covariance per segment'])} of the time")
    claim(f"the test rejects {span(forms['one covariance'])} of the time")

# %% [markdown]
# ### Exact p-values
#
# The probability of a path depends only on its first state and its transition counts. So under
# *any* constant matrix, all paths that share these with the sample are equally likely.
# `method="monte_carlo"` draws $N$ of them, and reports
# $p = (1 + \#\{\text{draws} \ge \text{statistic}\}) / (N + 1)$. No parameter is estimated, so the
# level is exact at every $T$. The paper has no such test. Here 22 of the 24 rates lie within 1.96
# standard errors of 5%, while the asymptotic tests average 6.6% on the same designs.

# %% tags=["hide-input"]
study, cell = chain_cases.monte_carlo_rates, (1, mc_lengths[0])
exact = stored(
    "monte_carlo", study, [1, 2, 3], mc_replications, cell, lengths=mc_lengths, n_sim=n_sim
)[no_break]
caption = "Size with Monte Carlo p-values, in percent"
se = error(5, mc_replications)
note = f"N = {n_sim}. The standard error is {se:.1f}."
ch.table("exact_size", exact, caption, source=simulated(mc_replications), note=note, digits=1)

with ch.claims() as claim:
    claim(f"bring the mean size to {exact.mean(axis=None):.1f}%")
    claim(f"{(abs(exact - 5) <= 1.96 * se).sum().sum()} of the {exact.size} rates lie within")
    claim(f"the asymptotic tests average {size.loc[exact.index].mean(axis=None):.1f}%")

# %% [markdown]
# ## Power
#
# In Figure 3 there is one break, so the null of Seq(2|1) is true and its line is a size: it adds a
# false second break 3.2% to 5.5% of the time. In Figure 4 every null is false. There the mean power
# is 61% for supLR(2), 57% for WDmax and 35% for supLR(1), the same order as in the paper. A matrix
# that changes and changes back looks alike on both sides of any single date, so allow for more
# breaks than you expect, and use WDmax. As in the paper, the hardest designs are the persistent ones,
# Cases 5 and 8.

# %% tags=["hide-input"]
figure = rate_figure([4, 5, 6], ["supLR(1)", "Seq(2|1)"], size=False)
ch.figure("figure_3", figure, "Figure 3. One break", source=source)
figure = rate_figure([7, 8, 9], ["supLR(1)", "supLR(2)", "WDmax", "Seq(2|1)"], size=False)
ch.figure("figure_4", figure, "Figure 4. Two breaks", source=source)

with ch.claims() as claim:
    one, two = rates.loc[[4, 5, 6]], rates.loc[[7, 8, 9]]
    short, long = (span(one["supLR(1)"].xs(T, level="T"), 0) for T in (250, 1000))
    claim(f"power is {short} at T = 250, and {long} at T = 1,000")
    claim(f"false second break {span(one['Seq(2|1)'])} of the time")
    a, b, c = two[["supLR(2)", "WDmax", "supLR(1)"]].mean()
    claim(f"{a:.0f}% for supLR(2), {b:.0f}% for WDmax and {c:.0f}% for supLR(1)")
    claim("the same order as in the paper", a > b > c)
    hardest = [part["WDmax"].groupby("case").mean().idxmin() for part in (one, two)]
    claim(f"the persistent ones, Cases {hardest[0]} and {hardest[1]}")

# %% [markdown]
# The paper's text quotes two rates, for Case 8 "in finite samples". It gives no $T$, and calls the
# first test supLR(2) in a sentence about the test of one break. We take $T = 250$, and mark both
# as not comparable.

# %% tags=["hide-input"]
quoted = ch.published("chains_power").rename(columns={"power": "published"})
quoted["rebuilt"] = [rates.loc[(c, t), test] for test, c, t in quoted[["test", "case", "T"]].values]
quoted["se"] = error(quoted["rebuilt"], replications)
table = quoted.set_index("test")[["rebuilt", "se", "published"]]
table.columns = ["ours", "s.e.", "published"]
ch.table("quoted_power", table, "Power in Case 8, T = 250, in percent", source=source, digits=1)
ch.record(
    quoted[["test", "published", "rebuilt", "se"]],
    source=source,
    paper="markov-chain-breaks",
    table="Figure 4",
    design="Case 8, T=250",
    kind="power",
    replications=replications,
    method="multinomial, simulated limit; the paper's text does not state T",
    reason="design not stated",
)

# %% [markdown]
# ## How sure is a date?
#
# A date's 95% interval spans the dates that a likelihood-ratio test does not reject. Here the
# number of breaks is taken as known, and every sample counts, whether or not a test found a break.
# Coverage averages 94.6%. It is lowest, at 90.5%, in Case 7 with T = 250. But the intervals are wide:
# at T = 250 they span 47% of the sample on average. So quote a date with its interval.

# %% tags=["hide-input"]
study = chain_cases.interval_coverage
cover = stored("coverage", study, list(range(4, 10)), interval_replications, (4, 250))
ch.table(
    "coverage",
    cover.unstack(),
    "Coverage of the dates' 95% intervals in percent, and their mean length in percent of T",
    source=simulated(interval_replications),
    note=f"The standard error at 95% is {error(95, interval_replications):.1f}.",
    digits=1,
)

with ch.claims() as claim:
    coverage, length = cover["coverage"], cover["length"].groupby("T").mean()
    claim(f"Coverage averages {coverage.mean():.1f}%. It is lowest, at {coverage.min():.1f}%")
    claim("in Case {} with T = {}".format(*coverage.idxmin()))
    claim(f"at T = 250 they span {length[250]:.0f}% of the sample")
    claim(f"interval spans {length[1000]:.0f}% of the sample")

# %% [markdown]
# ## Every design and rate

# %% tags=["hide-input"]
designs = pd.DataFrame(
    {
        (case, segment): np.ravel(matrix)
        for case, matrices in chain_cases.CASES.items()
        for segment, matrix in enumerate(matrices, 1)
    },
    index=[f"P{i}{j}" for i in "123" for j in "123"],
).T.rename_axis(["case", "segment"])
ch.table("designs", designs, "Cases 1-9", source="the paper's section 3", digits=2)
ch.table(
    "rejection_rates",
    rates,
    "Rejections at the 5% level, in percent",
    source=simulated(replications),
    note=f"The standard error is {error(5, replications):.1f} at 5% and {error(50, replications):.1f} at 50%.",
    digits=1,
)
