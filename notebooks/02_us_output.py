# %% [markdown]
# # The number of regimes in US output
#
# How many regimes has US growth had? Section 5.1 of Rodriguez-Rondon and Dufour, *Monte Carlo
# likelihood ratio tests for Markov switching models*, answers three. This chapter rebuilds it with its
# numbering, looks at what the three regimes are, and asks again with the procedure that we recommend.
# The model is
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

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import chi2

import regimetest as rt
from exhibits import answers, applications, estimates
from exhibits.answers import listed
from regimetest.pipeline import Chapter

ch = Chapter("02_us_output")
BOTH = "mean and variance"
SWITCHING = {"mean": "mean", BOTH: ("mean", "variance")}
UNITS = "% a quarter"
gnp = [ch.data(name) for name in ("hamilton_gnp", "gnp_2010", "gnp_2024")]
gdp, recessions = ch.data("us_gdp"), ch.data("recessions")
published = ch.published("output_pvalues")
y, year = gdp.values, answers.crisis_year(gdp.values)
if not gdp.papers_data:
    ch.say(
        f"These data end before the pandemic, so {year} stands in for 2020 wherever the text names "
        f"it. MMC tries at most {max(gdp_budgets)} points, and no test takes over {max_sim} draws."
    )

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
print(found.conclusion)

# %% [markdown]
# Table 10 repeats that for each test that the paper prints. With 99 draws a p-value near 0.05 has a
# standard error of 0.02, so we run a borderline LMC test again with `n_sim="auto"`, and go by that. The
# first two samples are of real GNP. The third is of **nominal** GNP, which the paper does not say, so
# inflation is part of what switches there. With four lags and four regimes the filter has 1,024 states,
# so those searches take most of this chapter's time.

# %%
cases = dict(zip(published.row[published.table == 10].unique(), gnp, strict=True))
titles = {row: row if data.papers_data else data.title for row, data in cases.items()}
cells = [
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
table_10 = applications.run_tests(ch, "table_10", cells, n_sim, ["switching", "series"])
if all(data.papers_data for data in gnp):
    table_10 = applications.with_published(table_10, published.rename(columns={"row": "series"}))
caption = "Table 10. P-values for the regimes of GNP growth"
applications.show_tests(ch, "table_10", 10, table_10, caption, gnp, n_sim)
in_gnp = answers.from_table(table_10)
ch.say(
    f"With a switching mean and variance, the counts of regimes in the three samples are "
    f"{listed(in_gnp[BOTH, title] for title in titles.values())}. "
    f"{answers.reversals(in_gnp, answers.from_paper(table_10))}"
    f"{applications.read_rejections(table_10, 2)}"
)

# %% [markdown]
# A fit is **degenerate** (†) when a regime covers a handful of dates or has its variance on the floor.
# The test is still valid: it says that the smaller model with normal errors is wrong. It does not say
# that the extra regime is a state to which the economy returns.
#
# ## Do known breaks account for the regimes in GDP?
#
# Perhaps the extra regimes stand for two events that we could have named beforehand. Model 1 has no
# regressors. Model 2 has a dummy for the years before the Great Moderation (to 1983), Model 3 one for
# the pandemic (2020 and 2021), and Model 4 both. Regressors go in as `exog`, as here for Model 4.

# %%
dummies = pd.DataFrame(
    {"moderation": y.index.year <= 1983, "crisis": y.index.year.isin([year, year + 1])}, y.index
).astype(float)
rt.select_regimes(y, rt.SwitchingAR(lags=1), 3, exog=dummies, n_sim=n_sim, rng=0).table.round(2)

# %%
regressors = {
    "Model 1": None,
    "Model 2": dummies[["moderation"]],
    "Model 3": dummies[["crisis"]],
    "Model 4": dummies,
}
table_11 = {}
for name, switching in SWITCHING.items():
    model, file = rt.SwitchingAR(1, switching), f"table_11_{'both' if name == BOTH else name}"
    cells = [
        applications.Cell((name, label), y, model, null, null + 1, null, exog, budget, max_sim)
        for label, exog in regressors.items()
        for null, budget in enumerate(gdp_budgets[:3], start=1)
    ]
    rows = applications.run_tests(ch, file, cells, n_sim, ["switching", "model"])
    if gdp.papers_data:
        rows = applications.with_published(rows, published.rename(columns={"row": "model"}))
    caption = f"Table 11. P-values for the regimes of GDP growth, with a switching {name}"
    applications.show_tests(ch, file, 11, rows, caption, gdp, n_sim)
    table_11[name], chosen = rows, answers.from_table(rows)
    counts = [a.choice for a in chosen.values()]
    ch.say(
        f"The four models have {counts[0] if len(set(counts)) == 1 else listed(counts)} regimes. "
        f"{answers.reversals(chosen, answers.from_paper(rows))}"
        f"{applications.read_rejections(rows, 2)}"
    )

# %% [markdown]
# A dummy shifts the mean, and both events were mainly changes in variance, so the dummies cannot stand
# in for them. When only the mean may switch, further regimes are the model's one way to fit an extreme
# quarter. Where our p-value is small and the paper's is above 0.5, the draws cannot be the cause. The
# paper does not print its statistics, but a search that misses the larger model's peak gives such a
# p-value, and the next sections check its peaks.
#
# ## What are the three regimes?
#
# The paper's preferred model has three regimes in the mean and variance of GDP, and no dummy. Before
# naming a regime, look at its dates. Figures number the regimes from 0, by rising mean.

# %%
gdp_fits = {f"M = {M}": rt.SwitchingAR(lags=1).fit(y, regimes=M, rng=0) for M in (1, 2, 3)}
three = gdp_fits["M = 3"]
ch.say(answers.findings(three) or "No regime is degenerate.")

# %%
figure = three.plot(recessions.values, units=UNITS)
caption = "Figure 2. Three regimes in the mean and variance of GDP growth"
ch.figure("figure_2", figure, caption, source=[gdp, recessions])
regimes = estimates.regime_table(three)
note = "A quarter belongs to its likeliest regime. † marks a degenerate one."
ch.table("gdp_regimes", regimes, "The regimes of Figure 2", source=gdp, note=note, digits=2)
mean, average, deviation, count, when = regimes.loc[regimes["σ (%)"].idxmax()]
reading = f"The most volatile regime covers {count} quarters ({when})."
if count < 8 and abs(mean - average) > 1:
    reading += (
        f" **Its mean of {mean:+.1f}% is not their growth, which averages {average:+.1f}%.** With "
        f"σ = {deviation:.1f}, these quarters say little about their own mean. But that mean also "
        "enters the next quarter's forecast, through the lag, and the next quarter is calm and weighs "
        "far more. So the estimate is whatever best predicts the quarter after each spell. This "
        "regime is a list of outliers, and cannot be read as a recession or as a boom."
    )
ch.say(reading)

# %% [markdown]
# ## Are the paper's estimates the maximum?
#
# A likelihood with regimes has many peaks. `start=` climbs from given values alone, so it shows which
# peak a published estimate belongs to. These are the paper's two regimes for GDP.

# %%
printed = rt.ARParams(
    mean=[0.80, 0.11],
    ar=[0.30],
    variance=[0.68**2, 3.0**2],
    transition=[[0.96, 0.04], [0.47, 0.53]],
)
round(rt.SwitchingAR(lags=1).fit(y, regimes=2, start=printed).loglik, 2)

# %% [markdown]
# Tables 15 and 14 do the same for each printed fit, and give ours from some hundreds of starts. The
# mean and the variance both switch, and $p_{ij}$ is the chance of moving from regime $i$ to $j$. A
# probability printed as 0.00 starts at 0.0025.

# %%
theirs = ch.published("output_table_15", index_col=0)
caption = "Table 15. Estimates for GDP"
ch.say(estimates.show_estimates(ch, "table_15", 15, gdp_fits, theirs, caption, gdp))

# %%
gnp_fits = {f"M = {M}": rt.SwitchingAR(lags=4).fit(gnp[2].values, M, rng=0) for M in (1, 2, 3)}
theirs = ch.published("output_table_14", index_col=0)
caption = "Table 14. Estimates for the third sample of Table 10"
ch.say(estimates.show_estimates(ch, "table_14", 14, gnp_fits, theirs, caption, gnp[2]))

# %% [markdown]
# ## Given three regimes, do the dummies matter?
#
# With the number of regimes held fixed, the dummies' coefficients are ordinary parameters. Each search
# also starts from the fit without them, so a larger model cannot come out lower. The paper's AIC and
# BIC count all nine transition probabilities, and ours the six that are free. Its Table 13 prints none
# of them, so those climbs start at ours.

# %%
theirs, fits = ch.published("output_table_13", index_col=[0, 1]), {}
for name, switching in SWITCHING.items():
    model = rt.SwitchingAR(1, switching)
    fits[name, "Model 1"] = plain = three if name == BOTH else model.fit(y, 3, rng=0)
    for label, exog in list(regressors.items())[1:]:
        nested = replace(plain.params, exog_coef=np.zeros(exog.shape[1]))
        fits[name, label] = model.fit(y, 3, exog, start=nested, n_starts=512, rng=0)
    own = {label: fit for label, fit in fits.items() if label[0] == name}
    file = f"table_13_{'both' if name == BOTH else name}"
    caption = f"Table 13. Three regimes in the {name} of GDP, with dummies"
    ch.say(estimates.show_estimates(ch, file, 13, own, theirs, caption, gdp))

# %% [markdown]
# Twice the gain in log-likelihood is approximately chi-squared, if the fits are regular. The last
# column checks one way not to be: a dummy that only repeats a regime.

# %%
tests = {}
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
significant = tests[tests["p-value"] <= 0.05]
repeated = significant[significant["correlation"] > 0.9]
reading = "No dummy is significant at 5%: given three regimes, these shifts in the mean add little."
if len(significant):
    names = listed(f"{label.removesuffix(' †')} ({name})" for name, label in significant.index)
    reading = f"The dummies are significant at 5% in {names}."
    reading += " **That reverses the paper**, which finds none significant." * gdp.papers_data
if len(repeated):
    reading += (
        f" But in {len(repeated)} of the {len(significant)} a dummy is nearly collinear with a regime "
        f"(correlation {repeated['correlation'].min():.2f} or more). Its coefficient and that regime's mean "
        "then offset each other, and only the few quarters in which they differ tell them apart. "
        "That is no evidence of a shift in mean growth."
    )
ch.say(reading)

# %% [markdown]
# ## What is left without 2020, or with fat tails?
#
# **The procedure that we recommend** is `select_regimes` with no model. It has Student-t errors and a
# penalty, so that a few outliers need no regime of their own, and its draws shuffle the data's own
# shocks, so that only regimes which last in time count. With `missing="skip"`, either procedure runs
# on through a blanked year. The mean and the variance both switch.


# %%
def recommended(y, **draws):
    return rt.select_regimes(y, max_regimes=3, missing="skip", **draws)


def papers(y, lags, **draws):
    return rt.select_regimes(y, rt.SwitchingAR(lags, missing="skip"), max_regimes=3, **draws)


draws = {"n_sim": "auto", "max_sim": max_sim, "rng": 0, "n_jobs": ch.n_jobs}


# %%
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
by_papers |= answers.run(ch, "papers", lambda case, **draws: papers(*case, **draws), others, draws)[
    0
]
ours, words = answers.run(ch, "recommended", recommended, samples, draws)
ch.table(
    "two_answers",
    answers.side_by_side(samples, in_print, by_papers, ours),
    "The number of regimes, by both procedures",
    source=[*gnp, gdp],
    note=f"The p-values are LMC's, for one regime against two, two against three, and so on. {answers.MARKS}",
)
ch.say(f"In its own words, on GDP with {year} blanked:\n\n{words[blank]}")

# %% [markdown]
# `recommended_model` is the model behind that answer, to fit and to plot like any other.

# %%
model = rt.recommended_model(samples[blank], missing="skip")
preferred = model.fit(samples[blank], regimes=max(int(ours[blank].choice[0]), 2), rng=0)
caption = (
    f"The recommended model of GDP growth, with {preferred.regimes} regimes and {year} blanked"
)
figure = preferred.plot(recessions.values, units=UNITS)
ch.figure("recommended", figure, caption, source=[gdp, recessions])

# %% [markdown]
# ## What should an economist conclude?

# %%
of_gdp = [ours[label] for label in (whole, blank, before)]
counts = {found.choice for found in of_gdp}
if len(counts) == 1:
    headline = f"**The number of regimes in GDP growth is {of_gdp[0].choice}** by the recommended "
    headline += f"procedure, with {year} in, blanked or cut off."
else:
    headline = "**The number of regimes in GDP growth depends on the sample.** The recommended "
    headline += f"procedure finds {listed(of_gdp)} with {year} in, blanked and cut off."

calm, rough = np.argsort(preferred.params.variance)[[0, -1]]
likeliest = preferred.smoothed.idxmax(axis=1)
early, late = (np.mean(part == calm) for part in (likeliest[:"1983"], likeliest["1984":]))
deviations = np.sqrt(preferred.params.variance)
meaning = (
    f"In the fit above, σ is {deviations[calm]:.2f}% in the calmest regime and "
    f"{deviations[rough]:.2f}% in the most volatile. The calmest holds {early:.0%} of the quarters "
    f"before 1984 and {late:.0%} since."
)
if ours[blank].choice == "1":
    meaning += " But one regime is not rejected, so such a fit could be chance."
elif late - early > 0.5:
    meaning = (
        f"**The main divide is the Great Moderation**, not recession against expansion. {meaning}"
    )
    if (likeliest != likeliest.shift()).iloc[1:].sum() == 1:
        meaning += " The regime changes just once, so these data cannot tell it from a break."

with_year, *without = (int(by_papers[label].choice[0]) for label in (whole, blank, before))
third = (
    f"The paper's procedure counts {by_papers[whole].in_words} with {year} in, "
    f"{by_papers[blank].in_words} with it blanked and {by_papers[before].in_words} when the sample "
    "ends before it."
)
if with_year > 2 and max(without) <= 2:
    third = f"**The third regime is owed to {year}.** {third} One episode is no recurring state."
elif with_year > 2 and min(without) <= 2:
    third = f"**The third regime is fragile.** {third}"

ch.say(
    f"- {headline}\n- {meaning}\n- {third}\n"
    f"- **GNP.** The recommended counts are {listed(ours[label] for label in labels)} in the three "
    f"samples, against {listed(by_papers[label] for label in labels)} by the paper's procedure.\n"
    f"- **How sure?** {answers.sureness(ours.values())} A rejection is firmer than its absence. These "
    "samples hold under a dozen recessions, so a short-lived regime can go undetected, and a count "
    "means only that there is no good evidence of more."
)

# %% [markdown]
# ## The paper's other figures
#
# They show what maximum likelihood with normal errors makes of a regime more or a regime less. A small
# regime takes whichever quarters the others fit worst.

# %%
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
    ch.say(estimates.describe_regimes(fit))
