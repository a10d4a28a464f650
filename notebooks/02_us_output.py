# %% [markdown]
# # The number of regimes in US output
#
# **US GDP growth is best described by two regimes, and they are regimes of volatility:** one before
# 1984 and a calmer one since. Section 5.1 of Rodriguez-Rondon and Dufour, *Monte Carlo likelihood
# ratio tests for Markov switching models*, answers three. Their procedure gives us three as well, but
# the third regime is four extreme quarters, and it goes when 2020 is left out or the errors have fat
# tails. Neither answer is the business cycle, which `date_cycles` finds with another model.
#
# All 14 of the paper's tests of one regime give us its decision. Of its 22 tests of more, 6 do not,
# all with a switching mean alone. Two of those are in Table 10, which so replicates only in part.
#
# The tables and figures have the paper's numbers, and the long ones are at the end. The model is
#
# $$y_t - \mu_{s_t} = \sum_{j=1}^{p} \phi_j (y_{t-j} - \mu_{s_{t-j}}) + x_t'\beta + \sigma_{s_t} \epsilon_t,$$
#
# with four lags for GNP and one for GDP. Either the mean switches, or the mean and the variance do.
#
# **The paper's procedure** takes normal errors and maximum likelihood. It tests $M$ regimes against
# $M + 1$ with the local (LMC) and maximised (MMC) tests of the first chapter, and chooses the first $M$
# that is not rejected at 5%. We add one thing: each variance stays above 1% of the one-regime fit's,
# without which the likelihood has no maximum.

# %% tags=["parameters"]
n_sim = 99
gnp_budgets = [100, 100, 100]  # MMC's points for a null of one, two and three regimes
gdp_budgets = [100, 100, 100]
max_sim = 399  # the most draws for a borderline test
dear_sim = 399  # the same, with four lags and four regimes
repeats = 20  # of the short search on the observed series

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import chi2

import regimetest as rt
from exhibits import answers, applications, estimates, short_search
from regimetest.pipeline import Chapter
from regimetest.regimes.cycles.spells import on_index

ch = Chapter("02_us_output", explains=[rt.DegenerateWarning])
BOTH = "mean and variance"
SWITCHING = {"mean": "mean", BOTH: ("mean", "variance")}
UNITS = "% a quarter"
gnp = [ch.data(name) for name in ("hamilton_gnp", "gnp_2010", "gnp_2024")]
gdp, recessions = ch.data("us_gdp"), ch.data("recessions")
published = ch.published("output_pvalues")
y, year = gdp.values, answers.crisis_year(gdp.values)
if not gdp.papers_data:
    ch.say(f"These data end before the pandemic, so {year} stands in for 2020.")

# %% [markdown]
# ## How many regimes does the paper's procedure find in GNP?
#
# One call runs the sequence of tests. Here it is on Hamilton's sample, with his model. A search can
# only raise MMC's p-value, so `stop_above` ends it once the answer is clear.

# %%
hamilton = rt.SwitchingAR(lags=4, switching="mean")
found = rt.select_regimes(
    gnp[0].values, hamilton, 2, test="mmc", stop_above=0.10, n_sim=n_sim, rng=0
)
ch.say(found.conclusion)

# %% [markdown]
# Table 10 repeats that for each test that the paper prints. With 99 draws a p-value near 0.05 has a
# standard error of 0.02, so we run a borderline LMC test again with `n_sim="auto"`, and go by that. The
# first two samples are of real GNP. The third is of **nominal** GNP, which the paper does not say, so
# inflation is part of what switches there. With four lags and four regimes the filter has 1,024 states,
# so those searches take much of this chapter's time.

# %% tags=["hide-input"]
cases = dict(zip(published.row[published.table == 10].unique(), gnp, strict=True))
titles = {row: row if data.papers_data else data.title for row, data in cases.items()}
gnp_cells = [
    applications.Cell(
        (test.switching, titles[test.row]),
        cases[test.row].values,
        rt.SwitchingAR(4, SWITCHING[test.switching]),
        test.null,
        test.alternative,
        stream=test.null,
        budget=gnp_budgets[min(test.null, len(gnp_budgets)) - 1],
        max_sim=max_sim if test.null < 3 else dear_sim,
    )
    for test in published[published.table == 10].itertuples()
]
table_10 = applications.run_tests(ch, "table_10", gnp_cells, n_sim, ["switching", "series"])
if all(data.papers_data for data in gnp):
    table_10 = applications.with_published(table_10, published.rename(columns={"row": "series"}))
caption = "Table 10. P-values for the regimes of GNP growth"
applications.show_tests(ch, "table_10", 10, table_10, caption, gnp, n_sim)

# %% [markdown]
# With a switching mean and variance, the three samples have 1, 2 and 3 regimes, as in the paper. With a
# switching mean alone, **we reverse two of the paper's decisions:**
#
# - To 2010, we reject two regimes against three, with p = 0.040 after 399 draws against the paper's
#   0.06. Both are within simulation error of 5%, and MMC rejects neither here nor there.
# - To 2024, we reject three regimes against four, with p = 0.027 against the paper's 0.52. Simulation
#   error cannot account for that gap.
#
# The second rejection rests on a **degenerate** fit (†): one in which a regime covers a handful of
# dates, or has its variance on the floor. Such a test says that the smaller model with normal errors
# is wrong. It does not say that the extra regime is a state to which the economy returns.

# %% tags=["hide-input"]
with ch.claims() as claim:
    in_gnp = answers.from_table(table_10)
    counts = [in_gnp[BOTH, title].choice for title in titles]
    printed = [answers.from_paper(table_10)[BOTH, title].choice for title in titles]
    claim(f"have {answers.listed(counts)} regimes, as in the paper", counts == printed)
    differ = table_10[applications.is_reversed(table_10)]
    where = [(*label, null) for label, null in zip(differ.index, differ.null)]
    expected = [("mean", "1951Q2-2010Q4", 2), ("mean", "1951Q2-2024Q2", 3)]
    claim("we reverse two of the paper's decisions", where == expected)
    claim("Two of those are in Table 10", len(differ) == 2)
    near, far = (row for _, row in differ.iterrows())
    claim(
        f"p = {near.pvalue:.3f} after {near.draws} draws against the paper's {near['LMC-LRT']:.2f}"
    )
    claim("Both are within simulation error of 5%", not near.settled)
    claim("MMC rejects neither here nor there", min(near.mmc, near["MMC-LRT"]) > 0.05)
    claim(f"p = {far.pvalue:.3f} against the paper's {far['LMC-LRT']:.2f}")
    claim("The second rejection rests on a degenerate fit", far.reasons)

# %% [markdown]
# ## Do known breaks account for the regimes in GDP?
#
# No. Model 1 has no regressors. Model 2 has a dummy for the years before the Great Moderation (to
# 1983), Model 3 one for the pandemic (2020 and 2021), and Model 4 both. Regressors go in as `exog`, as
# here for Model 4.

# %%
dummies = pd.DataFrame(
    {"moderation": y.index.year <= 1983, "crisis": y.index.year.isin([year, year + 1])}, y.index
).astype(float)
rt.select_regimes(y, rt.SwitchingAR(lags=1), 3, exog=dummies, n_sim=n_sim, rng=0).table.round(2)

# %% [markdown]
# Table 11, at the end, has every test. With a switching mean and variance, all four models have three
# regimes, as in the paper. A dummy shifts the mean, and both events were mainly changes in variance, so
# the dummies cannot stand in for them.
#
# With a switching mean alone, further regimes are the model's one way to fit an extreme quarter. **In
# all four models LMC rejects three regimes against four, and the paper's does not.** MMC confirms 2 of
# those 4 rejections. Each of the larger fits has a regime of one quarter.

# %% tags=["hide-input"]
regressors = {
    "Model 1": None,
    "Model 2": dummies[["moderation"]],
    "Model 3": dummies[["crisis"]],
    "Model 4": dummies,
}
FILES = {"mean": "mean", BOTH: "both"}
table_11, gdp_cells = {}, {}
for name, switching in SWITCHING.items():
    model = rt.SwitchingAR(1, switching)
    gdp_cells[name] = cells = [
        applications.Cell((name, label), y, model, null, null + 1, null, exog, budget, max_sim)
        for label, exog in regressors.items()
        for null, budget in enumerate(gdp_budgets[:3], start=1)
    ]
    file = f"table_11_{FILES[name]}"
    rows = applications.run_tests(ch, file, cells, n_sim, ["switching", "model"])
    if gdp.papers_data:
        rows = applications.with_published(rows, published.rename(columns={"row": "model"}))
    table_11[name] = rows
every_test = pd.concat([table_10, *table_11.values()])
every_cell = [*gnp_cells, *gdp_cells["mean"], *gdp_cells[BOTH]]
is_reversed = applications.is_reversed(every_test)

with ch.claims() as claim:
    both = [*answers.from_table(table_11[BOTH]).values()]
    both += answers.from_paper(table_11[BOTH]).values()
    claim("all four models have three regimes, as in the paper", {a.choice for a in both} == {"3"})
    last = table_11["mean"].query("null == 3")
    claim(
        "In all four models LMC rejects three regimes against four, and the paper's does not",
        (last.pvalue <= 0.05).all() and (last["LMC-LRT"] > 0.05).all(),
    )
    claim(f"MMC confirms {((last.mmc <= 0.05) & ~last.lower_bound).sum()} of those 4 rejections")
    claim("Each of the larger fits has a regime of one quarter", (last.fewest == 1).all())
    first = every_test.null == 1
    claim(
        f"All {first.sum()} of the paper's tests of one regime give us its decision",
        not is_reversed[first].any(),
    )
    claim(f"Of its {(~first).sum()} tests of more, {is_reversed.sum()} do not")
    claim(
        "all with a switching mean alone", set(every_test[is_reversed].index.unique(0)) == {"mean"}
    )

# %% [markdown]
# ## Does the authors' short search explain the reversals?
#
# A likelihood with regimes has many peaks, and a search that misses the larger model's highest one
# gives too small a ratio. The authors' script for their other application fits by EM from ten random
# starts, with no floor. We rerun each reversed test with such a search, on the data and on every draw.
# The starts follow their package's rule, and the EM steps are ours. Its ratio depends on the starts, so
# we repeat the search on the data 20 times, and call a reversal explained if at least half of those
# runs give the paper's decision.

# %% tags=["hide-input"]
reversed_cells = [cell for cell, differs in zip(every_cell, is_reversed, strict=True) if differs]
if reversed_cells:
    short = short_search.rerun(ch, reversed_cells, every_test[is_reversed], n_sim, repeats)
    note = (
        "The samples are of GNP, and the models of GDP. The short search's ratio and p-value are "
        f"medians of {repeats} runs, which share {n_sim} draws from the first run's null fit."
    )
    caption = "The reversed LMC tests, with a search like the authors'"
    digits = {"LR": 1, "p": 2, "runs as paper (%)": 0}
    ch.table("short_search", short, caption, source=[*gnp, gdp], note=note, digits=digits)

# %% [markdown]
# **The short search explains 1 of the 6 reversals, at most.** In all six its median ratio is ours, so it
# finds the same peaks. The one decision that it restores is the borderline one, where other draws are
# enough. So with one series we have not found why the paper keeps three means. For pairs of series the
# search matters far more (chapter 7).

# %% tags=["hide-input"]
with ch.claims() as claim:
    explained = short["ten EM starts", "explained"] == "yes"
    claim(f"The short search explains {explained.sum()} of the {len(short)} reversals")
    same = (short["ten EM starts", "LR"] - short["our search", "LR"]).abs() < 0.05
    claim("In all six its median ratio is ours", same.all())
    claim("is the borderline one", explained.iloc[0] and not near.settled)

# %% [markdown]
# ## What are the three regimes?
#
# The paper's preferred model has three regimes in the mean and variance of GDP, and no dummy. Before
# naming a regime, look at its dates. Figures number the regimes from 0, by rising mean.

# %%
gdp_fits = {f"M = {M}": rt.SwitchingAR(lags=1).fit(y, regimes=M, rng=0) for M in (1, 2, 3)}
three = gdp_fits["M = 3"]
figure = three.plot(recessions.values, units=UNITS)
caption = "Figure 2. Three regimes in the mean and variance of GDP growth"
ch.figure("figure_2", figure, caption, source=[gdp, recessions])

# %% tags=["hide-input"]
regimes = estimates.regime_table(three)
note = "A quarter belongs to its likeliest regime. † marks a degenerate one."
ch.table("gdp_regimes", regimes, "The regimes of Figure 2", source=gdp, note=note, digits=2)

with ch.claims() as claim:
    mean, average, deviation, count, when = regimes.loc["2 †"]
    claim("the third regime is four extreme quarters", count == 4)
    claim(f"The third covers {when}")
    claim(f"Its mean of {mean:+.1f}% is not their growth, which averages {average:+.1f}%")
    claim(f"With σ = {deviation:.1f}")
    claim("Two regimes divide the sample in 1984", regimes.loc["1", "when"] == "1951Q3-1984Q2")

# %% [markdown]
# Two regimes divide the sample in 1984. The third covers 2008Q4, 2020Q1-2020Q3. **Its mean of +5.0% is
# not their growth, which averages −1.1%.** With σ = 7.2, these quarters say little about their own
# mean. But that mean also enters the next quarter's forecast, through the lag, and the next quarter is
# calm and weighs far more. So the estimate is whatever best predicts the quarter after each spell. This
# regime is a list of outliers, and cannot be read as a recession or as a boom.
#
# ## What is left without 2020, or with fat tails?
#
# **The count that we recommend** is that of `select_regimes` with no model. It has Student-t errors and
# a penalty, so that a few outliers need no regime of their own, and its draws shuffle the data's own
# shocks, so that only regimes which last in time count. With `missing="skip"`, either procedure runs
# on through a blanked year. The mean and the variance both switch.


# %%
def recommended(y, **draws):
    return rt.select_regimes(y, max_regimes=3, missing="skip", **draws)


def papers(y, lags, **draws):
    return rt.select_regimes(y, rt.SwitchingAR(lags, missing="skip"), max_regimes=3, **draws)


draws = {"n_sim": "auto", "max_sim": max_sim, "rng": 0, "n_jobs": ch.n_jobs}

# %% tags=["hide-input"]
names = ["real GNP", "real GNP", "nominal GNP"]
labels = [
    (n if d.papers_data else d.values.name, answers.span(d.values)) for n, d in zip(names, gnp)
]
whole, blank, before = (
    ("real GDP", s) for s in (answers.span(y), f"{year} blanked", f"to {year - 1}")
)
gnp_blank = labels[2][0], blank[1]
samples = {
    **{label: data.values for label, data in zip(labels, gnp)},
    gnp_blank: answers.blanked(gnp[2].values, str(year)),
    whole: y,
    blank: answers.blanked(y, str(year)),
    before: y[: str(year - 1)],
}

# Tables 10 and 11 already hold the paper's procedure on the whole samples.
rows_of = {label: (BOTH, title) for label, title in zip(labels, titles.values())}
rows_of[whole] = BOTH, "Model 1"
by_papers, in_print = (
    {label: found[row] for label, row in rows_of.items() if row in found}
    for found in (
        answers.from_table(table_10) | answers.from_table(table_11[BOTH]),
        answers.from_paper(table_10) | answers.from_paper(table_11[BOTH]),
    )
)
others = {
    before: (samples[before], 1),
    blank: (samples[blank], 1),
    gnp_blank: (samples[gnp_blank], 4),
}
shorter, _ = answers.run(ch, "papers", lambda case, **draws: papers(*case, **draws), others, draws)
by_papers |= shorter
ours, _ = answers.run(ch, "recommended", recommended, samples, draws)
ch.table(
    "two_answers",
    answers.side_by_side(samples, in_print, by_papers, ours),
    "The number of regimes, by both procedures",
    source=[*gnp, gdp],
    note=f"The p-values are LMC's, for one regime against two, two against three, and so on. {answers.MARKS}",
)

# %% [markdown]
# **The third regime is owed to 2020.** The paper's own procedure stops at two when that year is blanked
# or cut off, in GDP and in nominal GNP. The recommended one finds two in every sample but Hamilton's,
# where neither rejects one. None of its answers is borderline or rests on a degenerate fit.
# `recommended_model` is the model behind them, to fit and to plot like any other.

# %%
without_2020 = samples[blank]
preferred = rt.recommended_model(without_2020, missing="skip").fit(without_2020, regimes=2, rng=0)
caption = f"The recommended model of GDP growth, with 2 regimes and {year} blanked"
figure = preferred.plot(recessions.values, units=UNITS)
ch.figure("recommended", figure, caption, source=[gdp, recessions])

# %% [markdown]
# **The divide is the Great Moderation**, not recession against expansion. The shocks' standard deviation
# falls from 1.08% to 0.51% in 1984Q3. The regime changes just once, so these data cannot tell it from a
# break.

# %% tags=["hide-input"]
with ch.claims() as claim:
    claim("Their procedure gives us three as well", by_papers[whole].choice == "3")
    claim("stops at two when that year is blanked", {a.choice for a in shorter.values()} == {"2"})
    counts = [found.choice for found in ours.values()]
    claim("finds two in every sample but Hamilton's", counts == ["1", *"222222"])
    claim("where neither rejects one", by_papers[labels[0]].choice == "1")
    claim("None of its answers is borderline", all(found.firm for found in ours.values()))
    calm, rough = np.sort(np.sqrt(preferred.params.variance))
    likeliest = preferred.smoothed.idxmax(axis=1)
    changes = likeliest.index[1:][np.diff(likeliest) != 0].to_period("Q")
    claim(f"falls from {rough:.2f}% to {calm:.2f}% in {changes[0]}")
    claim("The regime changes just once", len(changes) == 1)

# %% [markdown]
# ## Is it the mean that switches, or the volatility?
#
# A count of regimes does not say what differs between them, and volatility that moves gradually can
# pass for regimes too. `what_switches` tests the mean and the volatility apart.


# %%
def switches(y, max_sim, n_jobs):
    found = rt.what_switches(y, max_sim=max_sim, rng=0, n_jobs=n_jobs)
    return found.table, found.mean_regimes, found.volatility, found.conclusion


# %% tags=["hide-input"]
def first_statistic(kept):
    return switches(y, 19, ch.n_jobs)[0]["statistic"].iloc[0], kept[0]["statistic"].iloc[0]


tests, mean_regimes, volatility, words = ch.cached(
    "switches", switches, y, max_sim=max_sim, n_jobs=ch.n_jobs, recheck=first_statistic
)
ch.table("what_switches", tests, "What switches in GDP growth", source=gdp, digits={"statistic": 1})
ch.say(answers.quoted(words))

with ch.claims() as claim:
    claim("they are regimes of volatility", volatility == "regimes")
    claim("two regimes are not", not tests.loc[("volatility", "2 regimes"), "rejected"])
    claim("the tests find no regimes in the mean", mean_regimes == 1)

# %% [markdown]
# It is the volatility, and it moves in a step: both smooth accounts are rejected, and two regimes are
# not. Once the lags and the volatility are allowed for, the tests find no regimes in the mean. That does
# not show that there is no business cycle, only that lags describe it about as well.
#
# ## When were the recessions?
#
# None of these fits dates the business cycle, since a likelihood gains more from the fall in volatility
# and from 2020 than from recessions. `date_cycles` is built for that job. It takes off a slow trend,
# clips extreme quarters, and fits two means with one variance. It describes the data and tests nothing.

# %%
cycles = rt.date_cycles(y)
caption = "The probability of recession from GDP growth alone, and the NBER's recessions"
ch.figure("cycles", cycles.plot(recessions.values), caption, source=[gdp, recessions])
score = cycles.score(recessions.values)

# %% tags=["hide-input"]
nber = on_index(recessions.values, y.index)
dated = estimates.turning_points_beside(cycles.probability, nber)
note = (
    "Ours are the quarters with a probability over a half. The NBER's are those with most of their "
    "months in recession, and the two that share the brief one of 2020. The peak is the last quarter "
    "before a spell, and the trough is the spell's last."
)
caption = "Turning points of US GDP, beside the NBER's"
ch.table("turning_points", dated, caption, source=[gdp, recessions], note=note, digits=2)
note = (
    "Brier is the mean squared error, AUC the area under the ROC curve, and concordance the share of "
    "quarters classed alike. The filtered probability uses the whole sample's trend and parameters."
)
caption = "The probability of recession, scored against the NBER's dates"
ch.table("cycle_scores", score, caption, source=[gdp, recessions], note=note)

with ch.claims() as claim:
    brier, auc, concordance, _ = score.loc["smoothed"]
    claim(f"agrees with the NBER in {concordance:.0%} of quarters")
    claim(f"Its Brier score is {brier:.3f}, against {nber.var(ddof=0):.3f} for a constant")
    claim(f"the area under its ROC curve is {auc:.3f}")
    found_all = not dated.eq("none").any(axis=None)
    claim(f"finds all {len(dated)} of the NBER's recessions, and no other", found_all)
    by_peak = dated["ours"].set_axis(dated["NBER", "peak"])
    claim("2001 is the least clear", by_peak["highest probability"].idxmin() == "2001Q1")
    claim("2008 is dated two quarters late", by_peak.loc["2007Q4", "peak"] == "2008Q2")

# %% [markdown]
# From GDP alone it finds all 11 of the NBER's recessions, and no other. It agrees with the NBER in 97%
# of quarters. Its Brier score is 0.024, against 0.120 for a constant, and the area under its ROC curve
# is 0.994. The mild recession of 2001 is the least clear, and that of 2008 is dated two quarters late.
# The fit never sees the NBER's dates, but we chose the recipe with them in view, so these scores
# flatter it.
#
# ## Are the paper's estimates the maximum?
#
# Often they are not. `start=` climbs from given values alone, so it shows which peak a published
# estimate belongs to. These are the paper's two regimes for GDP.

# %%
printed = rt.ARParams(
    mean=[0.80, 0.11],
    ar=[0.30],
    variance=[0.68**2, 3.0**2],
    transition=[[0.96, 0.04], [0.47, 0.53]],
)
round(rt.SwitchingAR(lags=1).fit(y, regimes=2, start=printed).loglik, 2)

# %% [markdown]
# The table does the same for each fit of Tables 13 to 15, and gives ours from some hundreds of starts.
# A probability printed as 0.00 starts at 0.0025. Table 13 prints no transition probabilities, so those
# climbs start at ours.

# %% tags=["hide-input"]
gnp_fits = {f"M = {M}": rt.SwitchingAR(lags=4).fit(gnp[2].values, M, rng=0) for M in (1, 2, 3)}
dummy_fits = {name: {} for name in SWITCHING}
for name, switching in SWITCHING.items():
    model = rt.SwitchingAR(1, switching)
    dummy_fits[name][name, "Model 1"] = plain = three if name == BOTH else model.fit(y, 3, rng=0)
    for label, exog in list(regressors.items())[1:]:
        nested = replace(plain.params, exog_coef=np.zeros(exog.shape[1]))
        dummy_fits[name][name, label] = model.fit(y, 3, exog, start=nested, n_starts=512, rng=0)

theirs = {n: ch.published(f"output_table_{n}", index_col=0) for n in (14, 15)}
theirs[13] = ch.published("output_table_13", index_col=[0, 1])
compared = {
    **{
        f"13, {name}": estimates.compare(fits, theirs[13], gdp.papers_data)
        for name, fits in dummy_fits.items()
    },
    "14, GNP": estimates.compare(gnp_fits, theirs[14], gnp[2].papers_data),
    "15, GDP": estimates.compare(gdp_fits, theirs[15], gdp.papers_data),
}
if heights := {name: found.heights for name, found in compared.items() if len(found.heights)}:
    peaks = pd.concat(heights, names=["table", "fit"]).drop(columns="there")
    note = '"Climbed" is the peak reached from the paper\'s estimates.'
    caption = "Maximised log-likelihoods"
    ch.table("peaks", peaks, caption, source=[gnp[2], gdp], note=note, digits=2)

with ch.claims() as claim:
    gain, rise = peaks.ours - peaks.paper, peaks.climbed - peaks.paper
    claim(f"in all {len(peaks)} fits, by {gain.min():.1f} to {gain.max():.1f}", (gain > 0).all())
    claim(f"In {(rise > 1).sum()} of them a climb from the printed estimates gains more than 1")
    at_ours = (peaks.ours - peaks.climbed).abs() <= estimates.SAME_PEAK
    claim(f"The climb ends at our peak in {at_ours.sum()}, and at a lower one in the others")
    claim("at a lower one", (peaks.ours > peaks.climbed)[~at_ours].all())
    wide = [(table == f"13, {BOTH}" or fit == "M = 3") for table, fit in peaks.index]
    claim("those with three regimes in the mean and variance", list(rise > 1) == wide)

# %% [markdown]
# Our log-likelihood is the higher in all 12 fits, by 0.1 to 8.3. In 6 of them a climb from the printed
# estimates gains more than 1, so **those published fits are not at a peak.** They are those with three
# regimes in the mean and variance. The climb ends at our peak in 9, and at a lower one in the others.
#
# ## Given three regimes, do the dummies matter?
#
# With the number of regimes held fixed, the dummies' coefficients are ordinary parameters, and twice
# the gain in log-likelihood is approximately chi-squared, if the fits are regular. Each search also
# starts from the fit without them, so a larger model cannot come out lower.

# %% tags=["hide-input"]
tests = {}
for fits in dummy_fits.values():
    for (name, label), fit in fits.items():
        if (exog := regressors[label]) is not None:
            ratio = max(2 * (fit.loglik - fits[name, "Model 1"].loglik), 0.0)
            overlap = max(fit.smoothed.corrwith(exog[dummy]).abs().max() for dummy in exog)
            tests[name, label + " †" * bool(fit.degenerate)] = {
                "LR": ratio,
                "df": exog.shape[1],
                "p-value": chi2.sf(ratio, exog.shape[1]),
                "correlation": overlap,
            }
tests = pd.DataFrame.from_dict(tests, orient="index")
note = (
    "The correlation is the highest between a dummy and a regime's smoothed probability. † marks a "
    "degenerate fit, for which the chi-squared law is only a rough guide."
)
ch.table("dummy_tests", tests, "The dummies, tested against Model 1", source=gdp, note=note)

with ch.claims() as claim:
    significant = tests[tests["p-value"] <= 0.05]
    expected = [(BOTH, "Model 2 †"), (BOTH, "Model 4 †")]
    claim("significant at 5% in Models 2 and 4", list(significant.index) == expected)
    claim(f"a correlation of {significant['correlation'].min():.2f} with a regime")

# %% [markdown]
# The paper finds no dummy significant. With a switching mean and variance, ours are significant at 5% in
# Models 2 and 4. But in both, the Moderation's dummy has a correlation of 0.98 with a regime. Its
# coefficient and that regime's mean then offset each other, and only the few quarters in which they
# differ tell them apart. That is no evidence of a shift in mean growth.
#
# A rejection in this chapter is firmer than its absence. These samples hold under a dozen recessions,
# so a short-lived regime can go undetected, and a count means only that there is no good evidence of
# more.
#
# ## The paper's other tables
#
# In Tables 14 and 15 the mean and the variance both switch, and $p_{ij}$ is the chance of moving from
# regime $i$ to $j$. The paper's AIC and BIC count all nine transition probabilities, and ours the six
# that are free.

# %% tags=["hide-input"]
for name, rows in table_11.items():
    caption = f"Table 11. P-values for the regimes of GDP growth, with a switching {name}"
    applications.show_tests(ch, f"table_11_{FILES[name]}", 11, rows, caption, gdp, n_sim)
for name, file in FILES.items():
    caption = f"Table 13. Three regimes in the {name} of GDP, with dummies"
    estimates.show(ch, f"table_13_{file}", 13, compared[f"13, {name}"], caption, gdp)
caption = "Table 14. Estimates for the third sample of Table 10"
estimates.show(ch, "table_14", 14, compared["14, GNP"], caption, gnp[2])
estimates.show(ch, "table_15", 15, compared["15, GDP"], "Table 15. Estimates for GDP", gdp)

# %% [markdown]
# ## The paper's other figures
#
# They show what maximum likelihood with normal errors makes of a regime more or a regime less. A small
# regime takes whichever quarters the others fit worst. With two regimes in the mean alone (Figures 4
# and 6), one of them is the single quarter 2020Q2.

# %% tags=["hide-input"]
other_fits = {
    1: (gnp_fits["M = 3"], gnp[2]),
    3: (rt.SwitchingAR(1).fit(y, 4, rng=0), gdp),
    4: (hamilton.fit(gnp[2].values, 2, rng=0), gnp[2]),
    5: (gnp_fits["M = 2"], gnp[2]),
    6: (rt.SwitchingAR(1, "mean").fit(y, 2, rng=0), gdp),
    7: (gdp_fits["M = 2"], gdp),
}
for number, (fit, data) in other_fits.items():
    what = f"{fit.regimes} regimes in the {' and '.join(fit.model.switching)}"
    figure = fit.plot(recessions.values, units=UNITS)
    caption = f"Figure {number}. {data.title}: {what}"
    ch.figure(f"figure_{number}", figure, caption, source=[data, recessions])

with ch.claims() as claim:
    lowest = {estimates.regime_table(other_fits[number][0])["when"].iloc[0] for number in (4, 6)}
    claim("one of them is the single quarter 2020Q2", lowest == {"2020Q2"})
