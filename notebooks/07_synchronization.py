# %% [markdown]
# # Are business cycles synchronised?
#
# Do two economies change regime together? Section 5.2 of Rodriguez-Rondon and Dufour, *Monte Carlo
# likelihood ratio tests for Markov switching models*, finds that the US mostly did with Canada, the UK
# and Germany until 2019, and that the pandemic weakened the link. This chapter rebuilds it with its
# numbering, looks at the fits behind each rejection, and asks again with the procedure that we recommend.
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
# A rejection shows only that two joint regimes are too few. A third regime that both economies share,
# such as a pandemic, would also cause one.

# %% tags=["parameters"]
n_sim = 99
budget = 100  # MMC's points
max_sim = 399  # the most draws for a borderline test

# %%
from dataclasses import replace

import pandas as pd

import regimetest as rt
from exhibits import answers, applications
from exhibits.answers import APART, NO_SWITCHING, SHARED, named
from regimetest.pipeline import Chapter

ch = Chapter("07_synchronization")
gdp, production, us = ch.data("oecd_gdp"), ch.data("oecd_production"), ch.data("us_gdp")
published = ch.published("synchronization_pvalues")
LENGTHS, year = (140, 152), answers.crisis_year(gdp.values)
if not gdp.papers_data:
    ch.say(
        f"Pairs of US series stand in for the pairs of countries, and {year} for 2020, so this is not "
        f"about countries. MMC tries at most {budget} points, and no test takes over {max_sim} draws."
    )

# %% [markdown]
# ## What do the data look like?
#
# Each table uses two samples, the second twelve quarters longer. The paper's run from 1985 to 2019 and to
# 2022. It gives the second as 155 quarters, ending in 2022Q2 in one place and 2022Q4 in another; 1985Q1
# to 2022Q4 is 152. Compare the vertical scales of the two columns.

# %%
for number, data in ((8, production), (9, gdp)):
    figure = applications.plot_samples([data.values.iloc[:n] for n in LENGTHS], "% a quarter")
    ch.figure(f"figure_{number}", figure, f"Figure {number}. {data.title}", source=data)

# %% [markdown]
# ## Does one pair share its regimes?
#
# One call runs the three tests of **the paper's procedure**, with normal errors and maximum likelihood,
# and says what follows.

# %%
pair = gdp.values.iloc[: LENGTHS[0], [0, 2]]
rt.synchronization_test(pair, n_sim=n_sim, rng=0, n_jobs=ch.n_jobs)

# %% [markdown]
# ## Do the other pairs?
#
# Tables 12 (real GDP) and 16 (industrial production) repeat that call for each pair and sample, with
# `test="mmc"` beside it. A borderline LMC test is run again with `n_sim="auto"`, and we go by that. As
# in the paper, a pair is "not synchronised" when either test of two regimes rejects, so a pair that is
# synchronised has a chance of up to 10% of being called otherwise.

# %%
datasets = {"GDP": gdp, "production": production}
if not gdp.papers_data:
    datasets = {"set A": gdp, "set B": production}
pairs = {
    (what, answers.span(pair), ", ".join(pair.columns)): pair
    for what, data in datasets.items()
    for pair in (data.values.iloc[:n, [0, other]] for n in LENGTHS for other in (1, 2, 3))
}
cells, tables, by_papers, in_print = [], {}, {}, {}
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
    caption = f"Table {number}. P-values for the synchronisation of {what}"
    applications.show_tests(ch, f"table_{number}", number, rows, caption, data, n_sim)
    found, theirs = answers.from_table(rows), answers.from_paper(rows)
    ch.say(answers.reversals(found, theirs) + applications.read_rejections(rows, 2))
    cells, tables[what] = cells + own, rows
    by_papers |= {(what, *label): verdict for label, verdict in found.items()}
    in_print |= {(what, *label): verdict for label, verdict in theirs.items()}

# %% [markdown]
# ## What do the rejections rest on?
#
# Both tables mark a **degenerate** fit (†): one with a regime of a handful of
# quarters, or whose variance is on the floor in some direction. With two series such regimes are easy to
# find. Any two dates lie on a line, and a regime whose errors lie on a line has a likelihood without
# bound. Only the floor, 1% of the one-regime covariance, holds it back, and the paper has none. So the
# statistic depends on the floor and on how hard the search looks, and two programs can disagree by far
# more than their draws explain. A rejection that means something should survive a higher floor.


# %%
def higher_floor(cell, **options):
    model = rt.SwitchingAR(lags=1, variance_floor=0.1)
    return replace(cell, model=model).run(rt.lmc_test, n_jobs=ch.n_jobs, **options)


# %%
every = pd.concat(tables).assign(cell=cells)
of_two = every[every.null == 2]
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
    source=[gdp, production],
    note="The table holds every rejection at 5%, or else the lowest p-value. The correlation is that "
    "of the two errors within the regime, at the floor of 1%.",
)
rejects = (low.pvalue <= 0.05).to_numpy()
flawed = low.reasons.map(bool).to_numpy() & rejects
survive = (floored.pvalue <= 0.05).to_numpy() & rejects
sound = survive & ~floored.reasons.map(bool).to_numpy()
fragility = "The paper's procedure never rejects two regimes."
if rejects.any():
    fragility = (
        f"Two regimes are rejected in {rejects.sum()} of the {len(of_two)} tests, {flawed.sum()} of them "
        f"on a degenerate fit. The higher floor leaves {survive.sum()}, {sound.sum()} with a sound fit."
    )
ch.say(fragility)

# %% [markdown]
# A test keeps its larger fit as `alternative_fit`. Here is the one with the largest statistic for
# three regimes among those rows, or for four if there is none.

# %%
label = low.sort_values(["alternative", "statistic"], ascending=[True, False]).index[0]
test = rt.lmc_test(pairs[label], rt.SwitchingAR(1), 2, int(low.alternative.min()), n_sim=19, rng=0)
larger = test.alternative_fit
caption = f"{larger.regimes} joint regimes in {named(label)}"
ch.figure("larger_fit", larger.plot(units="% a quarter"), caption, source=datasets[label[0]])
ch.say(answers.findings(larger) or "This fit is sound.")

# %% [markdown]
# ## What does the recommended procedure find, with 2020 in and blanked?
#
# **The procedure that we recommend** takes the model and the draws of `select_regimes(y)`: Student-t
# errors, a penalty that keeps a regime from collapsing, and draws that shuffle the data's own shocks.
# Blanking 2020 keeps the two years after it, so it asks whether the cycles parted once the lockdowns
# themselves are set aside.


# %%
def recommended(y, **draws):
    model = rt.recommended_model(y, missing="skip")
    return rt.synchronization_test(y, model, shocks="permuted", **draws)


def papers(y, **draws):
    return rt.synchronization_test(y, rt.SwitchingAR(lags=1, missing="skip"), **draws)


draws = {"n_sim": "auto", "max_sim": max_sim, "rng": 0, "n_jobs": ch.n_jobs}

# %%
BLANKED, ours = f"{year} blanked", {}
for number, (what, data) in zip((12, 16), datasets.items()):
    samples = {label: pair for label, pair in pairs.items() if label[0] == what}
    gaps = {
        (what, BLANKED, label[2]): answers.blanked(pair, str(year))
        for label, pair in samples.items()
        if len(pair) == LENGTHS[1]
    }
    by_papers |= answers.run(ch, f"papers_{number}", papers, gaps, draws, recheck=False)[0]
    ours |= answers.run(ch, f"recommended_{number}", recommended, samples | gaps, draws)[0]
    ch.table(
        f"two_answers_{number}",
        answers.side_by_side(samples | gaps, in_print, by_papers, ours).droplevel(0),
        f"The synchronisation of {what}, by both procedures",
        source=data,
        note=f"The p-values are LMC's, for 1 against 2, 2 against 3 and 2 against 4. {answers.MARKS}",
    )

# %% [markdown]
# "No switching" does not say that the economies are unrelated. Their shocks may be closely correlated;
# there is just no evidence of lasting regimes whose dates could be compared.
#
# ## Do one series' mean and variance move together?
#
# The same argument applies within a series. If its mean and its variance each have two states and follow
# one chain, it has two regimes. If each has a chain of its own, it has up to four. The same two
# functions take a single series, here US GDP.

# %%
end = answers.crisis_year(us.values)
single = {
    f"to {end - 1}": us.values[: str(end - 1)],
    answers.span(us.values): us.values,
    f"{end} blanked": answers.blanked(us.values, str(end)),
}
within = [
    answers.run(ch, f"{f.__name__}_single", f, single, draws)[0] for f in (papers, recommended)
]
ch.table(
    "mean_and_variance",
    answers.side_by_side(single, {}, *within),
    "The synchronisation of the mean and the variance of US GDP growth",
    source=us,
    note=f"The p-values are LMC's, for 1 against 2, 2 against 3 and 2 against 4. {answers.MARKS}",
)

# %% [markdown]
# ## What should an economist conclude?


# %%
def apart(found, sample):
    return sum(verdict.choice == APART for label, verdict in found.items() if label[1] == sample)


short, long = (answers.span(gdp.values.iloc[:n]) for n in LENGTHS)
count = {v: sum(a.choice == v for a in ours.values()) for v in (SHARED, APART, NO_SWITCHING)}
parted = [
    named(label) + a.in_words.removeprefix(APART) for label, a in ours.items() if a.choice == APART
]
if not parted:
    headline = "**There is no good evidence that any pair follows separate cycles.**"
elif any(a.firm for a in ours.values() if a.choice == APART):
    headline = f"**Two joint regimes are too few in {len(parted)} of {len(ours)} cases** "
    headline += f"({'; '.join(parted)})."
else:
    headline = f"**The evidence of separate cycles is weak** ({'; '.join(parted)})."

trend = {
    name: [apart(found, sample) for sample in (short, long, BLANKED)]
    for name, found in {"paper's": by_papers, "recommended": ours}.items()
}
change = " ".join(
    f"Of six pairs, the {name} procedure calls {a} not synchronised in the shorter sample, {b} in the "
    f"longer and {c} with {year} blanked."
    for name, (a, b, c) in trend.items()
)
firm = {label: verdict for label, verdict in ours.items() if verdict.firm}
before, during, after = apart(ours, short), apart(firm, long), apart(firm, BLANKED)
if after > before:
    link = f"More pairs are apart in the longer sample, even without {year}."
elif during > before:
    link = f"The loss of synchronisation is owed to {year} itself."
else:
    link = "The recommended procedure finds no firm evidence that synchronisation was lost."
if in_print:
    link += " The paper's conclusion, that the link weakened, is not confirmed." * (after <= before)
    change += (
        f" The published tests give {apart(in_print, short)} and {apart(in_print, long)}, and our run "
        f"of them reverses {sum(by_papers[k].choice != a.choice for k, a in in_print.items())} of "
        f"their {len(in_print)} verdicts."
    )

cut, whole, gap = (within[0][label].choice == APART for label in single)
inside = (
    f"The paper's procedure parts the mean of US GDP from its variance in {cut + whole + gap} of the "
    f"three samples, and the recommended one in {sum(a.choice == APART for a in within[1].values())}."
) + f" The first does so only with {end} in." * (whole and not cut and not gap)

ch.say(
    f"- {headline} The recommended procedure finds shared regimes in {count[SHARED]} cases and no "
    f"switching in {count[NO_SWITCHING]}.\n- **{link}** {change}\n"
    f"- **Read Tables 12 and 16 with their fits.** {fragility}\n- **Within a series.** {inside}\n"
    f"- **How sure?** Not very. {answers.sureness(ours.values(), 'recommended answers for pairs')} "
    "With so many tests a chance rejection or two is to be expected. "
    "And 152 quarters hold only a few recessions, so a lead of a quarter or two would "
    'rarely be detected: "synchronised" means not shown otherwise. Nor need the shared regimes be '
    "business cycles; they may be calm and volatile years."
)
