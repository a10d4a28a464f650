# %% [markdown]
# # Are business cycles synchronised?
#
# **Mostly, these data cannot tell.** Section 5.2 of Rodriguez-Rondon and Dufour, *Monte Carlo
# likelihood ratio tests for Markov switching models*, finds that the US largely shared its cycle
# with Canada, the UK and Germany until 2019, and that the pandemic weakened the link. We ask again
# with a test that can reject independence as well as one shared cycle.
#
# - In 8 of the 12 cases the other country's series is not shown to switch, so there are not two
#   chains to compare. One more is undecided.
# - The firmest finding is that **US and Canadian GDP are linked** over 1985-2022, and fit one
#   chain. Germany's cycle is linked to that of the US but not the same, on weaker evidence.
# - **We find no evidence that the link weakened.** Before 2020 the test reaches a verdict for no
#   pair, so there is no earlier link to compare with.
# - The paper's own procedure, rerun, reverses 6 of its 12 verdicts, and each of our rejections of
#   two regimes rests on a degenerate fit.

# %% tags=["parameters"]
n_sim = 99
budget = 100  # MMC's points
max_sim = 399  # the most draws for a borderline test

# %%
import pandas as pd

import regimetest as rt
from regimetest.pipeline import Chapter

ch = Chapter("07_synchronization", explains=[rt.DegenerateWarning])
gdp, production, us = ch.data("oecd_gdp"), ch.data("oecd_production"), ch.data("us_gdp")

# %% tags=["hide-input"]
from dataclasses import replace

from exhibits import answers, applications, synchronization

published = ch.published("synchronization_pvalues")
datasets = {"GDP": gdp, "production": production}
if not gdp.papers_data:
    datasets = {"set A": gdp, "set B": production}
    ch.say("Pairs of US series stand in for the pairs of countries.")
LENGTHS, BOTH = (140, 152), [gdp, production]
pairs = {
    (what, answers.span(pair), ", ".join(pair.columns)): pair
    for what, data in datasets.items()
    for pair in (data.values.iloc[:n, [0, other]] for n in LENGTHS for other in (1, 2, 3))
}

# %% [markdown]
# ## When were the recessions?
#
# The data are the quarterly growth rates of real GDP and of industrial production. As in the paper
# there are two samples, from 1985 to 2019 and to 2022. It gives the second as 155 quarters, ending
# in 2022Q2 in one place and 2022Q4 in another; 1985Q1 to 2022Q4 is 152.
#
# Look before testing. `date_cycles` dates each economy from its own two series, and tests nothing.

# %%
cycles = {
    name: rt.date_cycles(pd.DataFrame({"GDP": growth, "production": production.values.iloc[:, i]}))
    for i, (name, growth) in enumerate(gdp.values.items())
}

# %% tags=["hide-input"]
figure = synchronization.plot_recessions(cycles)
ch.figure(
    "recessions",
    figure,
    "Each economy's probability of recession, with the US spells shaded",
    source=BOTH,
)

# %% [markdown]
# All four were in recession in 2008Q4 and in 2020Q2. Only the US was in 2001, and Germany's
# recession of the early 1990s came two years after the others'. The UK's brief spells in 1985 and
# 2010-11 are not usually called recessions. The US has just 4 spells, and every test below rests on
# those few episodes.
#
# ## Do the US and Canada share one chain?
#
# Give each economy two regimes of its own, $s_{a,t}$ and $s_{b,t}$, which move its mean growth:
#
# $$y_t - \mu_t = \Phi (y_{t-1} - \mu_{t-1}) + e_t, \qquad \mu_{i,t} = \mu_i(s_{i,t}) + \beta_i t.$$
#
# The shocks $e_t$ may be correlated, so moving together from quarter to quarter is not yet sharing
# a cycle. `method="chains"` first tests that each series switches. It then tests two hypotheses
# against any chain on the four joint regimes: one shared chain, and two independent ones.
#
# | Verdict | One chain | Independent chains |
# | --- | --- | --- |
# | synchronized | not rejected | rejected |
# | partly synchronized | rejected | rejected |
# | independent | rejected | not rejected |
# | undecided | not rejected | not rejected |
#
# `switching="mean"` asks about business cycles, and not about calm and volatile years. It clips
# extreme values and leaves out the rebound of 2020, which would otherwise take a regime.

# %%
pair = gdp.values.iloc[:, :2]
found = rt.synchronization_test(
    pair, method="chains", switching="mean", n_sim=n_sim, rng=0, n_jobs=ch.n_jobs
)
found

# %%
ch.figure("chains", found.plot(), "The series as tested, and their low regimes", source=gdp)

# %% [markdown]
# Independence is rejected and one chain is not. The low regimes hold the recessions of 1990, 2008
# and 2020 in both countries, but also a few weak quarters that were no recession.
#
# ## Do the other pairs?
#
# The table repeats that call for each pair and sample, with `n_sim="auto"`, which draws more where
# the decision is close.

# %% tags=["hide-input"]
chains = synchronization.run(ch, "chains", pairs, max_sim, switching="mean")
ch.table(
    "chains",
    synchronization.verdicts(chains).rename_axis(["series", "sample", "pair"]),
    "Does the US share its business cycle? P-values by the method of chains",
    source=BOTH,
    note=synchronization.NOTE.format(max_sim=max_sim),
)

# %% [markdown]
# The US is shown to switch in every case, and the UK in none. That is a failure to reject: the UK
# plainly had recessions, but a linear model with one lag also gives runs of low growth, and so few
# of them do not tell the two apart.
#
# Without 2020 the US and Canada are undecided: neither one chain (p = 0.40) nor independence (p =
# 0.12) is rejected, so the link that we found needs that recession. For the US and Germany both are
# rejected in the longer sample. Neither verdict is firm: in GDP the joint fit gives Germany other
# dates than its own fit does, and in production it is borderline that Germany switches at all.
#
# ## Does the answer depend on the lag?
#
# Yes. With `lags=0` any run of low growth counts as a regime, so more series pass the first test,
# and for a weaker reason: autocorrelation alone would do. The tests of the chains then also take
# any spillover from one quarter to the next for a link.

# %% tags=["hide-input"]
no_lag = synchronization.run(ch, "no_lag", pairs, max_sim, switching="mean", lags=0)
ch.table(
    "chains_no_lag",
    synchronization.verdicts(no_lag).rename_axis(["series", "sample", "pair"]),
    "The same tests with no lag in the model",
    source=BOTH,
    note=synchronization.NOTE.format(max_sim=max_sim),
)

# %% [markdown]
# Only 2 of the 12 verdicts stay the same, and one of those is "no switching". The other is that of
# US and Canadian GDP to 2022. One chain is never rejected for the US and Canada, with the lag or
# without. It is now rejected for the production of the UK and of Germany, and in both samples
# alike, so here too nothing parts with the pandemic. In German GDP it is no longer rejected.
#
# ## What does the paper's procedure find?
#
# The paper lets the means and the covariance switch with one chain, and counts its regimes. Two
# economies that always move together make two joint regimes; if one leads at times, three; and if
# they part both ways, four. So it tests 1 regime against 2, and then 2 against 3 and against 4.
# That is the default of `synchronization_test`, which also checks that each series switches.
#
# Keeping two regimes does not show that the chains are one, since independence is never tested. Nor
# does rejecting them show that the chains differ: a third regime that both share, such as a
# pandemic, would do. The p-values are in Tables 12 and 16, at the end.

# %% tags=["hide-input"]
cells, tables = [], {}
for number, (what, data) in zip((12, 16), datasets.items()):
    own = [
        applications.Cell(label[1:], pair, rt.SwitchingAR(1), *test, stream, None, budget, max_sim)
        for label, pair in pairs.items()
        for stream, test in enumerate([(1, 2), (2, 3), (2, 4)])
        if label[0] == what
    ]
    rows = applications.run_tests(ch, f"table_{number}", own, n_sim, ["sample", "pair"])
    if data.papers_data:
        rows = applications.with_published(rows, published[published.table == number])
    cells, tables[what] = cells + own, rows
every = pd.concat(tables, names=["series"]).assign(cell=cells)
of_two = every[every.null == 2]
side_by_side = synchronization.side_by_side(every, chains)
ch.table(
    "verdicts",
    side_by_side,
    "The verdicts of the paper's procedure by LMC, and of the method of chains",
    source=BOTH,
    note='"Kept" means that two joint regimes are rejected against neither three nor four. '
    + answers.MARKS,
)

# %% [markdown]
# All 12 LMC tests of one regime reject, as in the paper. But 9 of the 24 tests of two regimes are
# decided otherwise. The paper rejects two regimes for 1 pair of six before 2020 and for 4 in the
# longer sample. Our run does so for 2 and for 3.
#
# ### What do the rejections rest on?
#
# A fit is **degenerate** (†) if it has a regime of a handful of quarters, or one whose variance is
# on the floor in some direction. With two series such regimes are easy to find. Any two dates lie
# on a line, and a regime whose errors lie on a line has a likelihood without bound. Only the floor,
# 1% of the one-regime covariance, holds it back, and the paper has none. Here is each rejection
# again, with `variance_floor=0.1`.


# %% tags=["hide-input"]
def higher_floor(cell, **options):
    model = rt.SwitchingAR(lags=1, variance_floor=0.1)
    return replace(cell, model=model).run(rt.lmc_test, n_jobs=ch.n_jobs, **options)


low = of_two[of_two.pvalue <= max(0.05, of_two.pvalue.min())]
floored = ch.cached(
    "higher_floor",
    lambda cells: [answers.outcome(higher_floor(c, n_sim="auto", max_sim=max_sim)) for c in cells],
    list(low.cell),
    recheck=lambda kept: (higher_floor(low.cell.iloc[0], n_sim=1).statistic, kept[0]["statistic"]),
)
floored = pd.DataFrame(floored, low.index)
columns = {
    ("smallest regime", "quarters"): low.fewest,
    ("smallest regime", "correlation"): low.correlation,
    ("floor of 1%", "p-value"): low.pvalue,
    ("floor of 10%", "p-value"): floored.pvalue,
    ("floor of 10%", "larger fit"): [applications.flaws(row) for row in floored.itertuples()],
}
ch.table(
    "rejections",
    pd.DataFrame(columns).set_index(applications.hypotheses(low), append=True),
    "The lowest LMC p-values for two regimes, and the larger fits behind them",
    source=BOTH,
    note="The table holds every rejection at 5%, or else the lowest p-value. The correlation is that "
    "of the two errors within the regime, at the floor of 1%.",
)

# %% [markdown]
# All 8 rejections rest on a degenerate fit. MMC confirms 4 of them. The higher floor leaves 6, none
# with a sound fit. The p-values are valid, since the draws meet the same search, but such a regime
# is no business cycle.
#
# ### Does a shorter search explain the reversals?
#
# Where the likelihood has many spikes, the statistic depends on how hard the search looks. The
# authors' script runs EM from ten random starts. We rerun each reversed test with such a search,
# for the data and the draws alike. The EM steps are ours, so this is not their program.

# %% tags=["hide-input"]
if gdp.papers_data:
    reversed_tests = of_two[(of_two.pvalue <= 0.05) != (of_two["LMC-LRT"] <= 0.05)]
    short = synchronization.short_searches(ch, reversed_tests, pairs, n_sim)
    ch.table(
        "short_search",
        short,
        "The LMC tests that we decide otherwise than the paper, rerun with a short search",
        source=BOTH,
        note=f"The short search finds the data's statistic {synchronization.REPEATS} times, from "
        f"other random starts each time, and ranks each among the same {n_sim} draws.",
        digits=2,
    )

# %% [markdown]
# **It can explain 4 of the 9 reversals**, in that most short searches decide as the paper does.
# Those are among the 5 tests that we reject and the paper does not. It explains none of the 4 that
# the paper rejects and we do not. It also makes the p-value a matter of luck: for one test on the
# same data and draws, it runs from 0.05 to 0.91.
#
# ## Do one series' mean and variance move together?
#
# Given one series, `synchronization_test(y, method="chains")` gives one chain to its mean and
# another to its variance, and asks the same questions. Here it is US GDP.

# %% tags=["hide-input"]
before = us.values[: str(answers.crisis_year(us.values) - 1)]
single = {answers.span(y): y for y in (before, us.values)}
within = synchronization.run(ch, "mean_and_variance", single, max_sim)
ch.table(
    "mean_and_variance",
    synchronization.verdicts(within, ("mean", "variance")).rename_axis("sample"),
    "Do the mean and the variance of US GDP growth follow one chain?",
    source=us,
    note=synchronization.NOTE.format(max_sim=max_sim),
)

# %% [markdown]
# The variance switches in both samples. To 2019 the mean does too, and one chain for both is
# rejected: the variance fell in 1984, and recessions went on. Independence is rejected as well,
# though the result cautions that volatility clusters within the regimes. With the years from 2020
# in, a constant mean is not rejected (p = 0.10).
#
# ## What should an economist conclude?
#
# - The US and Canada have linked business cycles, and nothing here tells them from one cycle. A
#   lead of a quarter or two could have gone unseen.
# - For the UK and Germany the answer changes with the lag and with the series. Do not quote one
#   verdict without the others.
# - Whether the pandemic weakened any link, these data cannot tell. It adds one recession, which all
#   four had together, and no test here compares the years before it with those after.
# - The p-values are not adjusted for the number of pairs, samples and models, so a chance rejection
#   or two is to be expected. More recessions would help more than anything else.
#
# ## The data, and the paper's tables

# %% tags=["hide-input"]
for number, data in ((8, production), (9, gdp)):
    figure = applications.plot_samples([data.values.iloc[:n] for n in LENGTHS], "% a quarter")
    ch.figure(f"figure_{number}", figure, f"Figure {number}. {data.title}", source=data)
for number, (what, rows) in zip((12, 16), tables.items()):
    caption = f"Table {number}. P-values for the synchronisation of {what}"
    applications.show_tests(ch, f"table_{number}", number, rows, caption, datasets[what], n_sim)

# %% tags=["hide-input"]
with ch.claims() as claim:
    SHORT, LONG = "1985Q1-2019Q4", "1985Q1-2022Q4"
    one, none = (synchronization.verdicts(outcomes) for outcomes in (chains, no_lag))
    verdict, other = (table.verdict.str.removesuffix(" ?") for table in (one, none))
    first, second, shared, independent = (one[null] for null in one.columns[:4])
    canada, germany = ("GDP", LONG, "US, Canada"), ("GDP", LONG, "US, Germany")
    unswitched = verdict == "no switching"
    claim(
        f"In {unswitched.sum()} of the 12 cases the other country's",
        (second[unswitched] > 0.05).all(),
    )
    claim("One more is undecided", (verdict == "undecided").sum() == 1)
    claim("US and Canadian GDP are linked", one.verdict[canada] == other[canada] == "synchronized")
    claim("reaches a verdict for no pair", set(verdict[:, SHORT]) == {"no switching", "undecided"})

    inside = pd.DataFrame({name: dated.probability > 0.5 for name, dated in cycles.items()})
    claim("in 2008Q4 and in 2020Q2", inside.loc[["2008-10-01", "2020-04-01"]].all(axis=None))
    claim("Only the US was in 2001", list(inside.loc["2001"].any()) == [True, False, False, False])
    starts = inside.loc["1988":].idxmax().dt.year
    claim("two years after the others'", list(starts) == [1990, 1990, 1990, 1992])
    claim("spells in 1985 and 2010-11", all(inside.UK[y].any() for y in ("1985", "2010", "2011")))
    claim(f"The US has just {len(cycles['US'].turning_points)} spells")

    claim("Independence is rejected and one chain is not", found.verdict == "synchronized")
    both_low = found.probabilities.loc[["1990-10-01", "2008-10-01", "2020-04-01"]] > 0.5
    claim("1990, 2008 and 2020 in both countries", both_low.all(axis=None))
    claim("The US is shown to switch in every case", (first <= 0.05).all())
    claim("and the UK in none", (second[:, :, "US, UK"] > 0.05).all())
    early = "GDP", SHORT, "US, Canada"
    claim(
        f"one chain (p = {shared[early]:.2f}) nor independence (p = {independent[early]:.2f})",
        verdict[early] == "undecided",
    )
    claim(
        "For the US and Germany both are rejected in the longer sample",
        set(verdict[:, LONG, "US, Germany"]) == {"partly synchronized"},
    )
    claim("gives Germany other dates", "other regimes" in chains[germany]["cautions"])
    claim("that Germany switches at all", not chains["production", *germany[1:]]["settled"][1])

    same = verdict[verdict == other]
    claim(f"Only {len(same)} of the 12 verdicts stay the same", "no switching" in set(same))
    parted, parted_with_lag = none["one chain"] <= 0.05, shared <= 0.05
    claim(
        "never rejected for the US and Canada",
        not (parted | parted_with_lag)[:, :, "US, Canada"].any(),
    )
    claim("in both samples alike", list(parted["production"]) == [False, True, True] * 2)
    claim("In German GDP it is no longer rejected", not parted[germany])

    apart = side_by_side.iloc[:, :2].map(lambda answer: answer.startswith("rejected"))
    claim(f"reverses {(apart.sum(axis=1) == 1).sum()} of its 12 verdicts")
    of_one = every[every.null == 1]
    claim(
        "All 12 LMC tests of one regime reject",
        of_one[["pvalue", "LMC-LRT"]].max(axis=None) <= 0.05,
    )
    claim(f"{len(reversed_tests)} of the {len(of_two)} tests of two regimes")
    theirs, ours = apart.groupby("sample").sum().to_numpy().T
    claim(f"for {theirs[0]} pair of six before 2020 and for {theirs[1]} in the longer sample")
    claim(f"Our run does so for {ours[0]} and for {ours[1]}")
    claim(f"All {len(low)} rejections rest on a degenerate fit", low.reasons.map(bool).all())
    claim(f"MMC confirms {((low.mmc <= 0.05) & ~low.lower_bound).sum()} of them")
    left = floored[floored.pvalue <= 0.05]
    claim(f"leaves {len(left)}, none with a sound fit", left.reasons.map(bool).all())

    searches, we_reject = short["short search"], short["p-value", "ours"] <= 0.05
    explained = searches["decided as in the paper"] > synchronization.REPEATS / 2
    claim(f"explain {explained.sum()} of the {len(short)} reversals")
    claim(f"among the {we_reject.sum()} tests that we reject")
    claim(
        f"none of the {(~we_reject).sum()} that the paper rejects", not explained[~we_reject].any()
    )
    widest = searches.loc[(searches.highest - searches.lowest).idxmax()]
    claim(f"runs from {widest.lowest:.2f} to {widest.highest:.2f}")

    cut, whole = within.values()
    claim(
        "The variance switches in both samples", max(cut["pvalues"][1], whole["pvalues"][1]) <= 0.05
    )
    claim("Independence is rejected as well", cut["verdict"] == "partly synchronized")
    claim("the variance fell in 1984", "1951Q3 to 1984" in cut["conclusion"])
    claim("volatility clusters within the regimes", "clustering" in cut["cautions"])
    claim(
        f"a constant mean is not rejected (p = {whole['pvalues'][0]:.2f})",
        whole["pvalues"][0] > 0.05,
    )
