# %% [markdown]
# # The number of regimes in US output
#
# How many regimes has US growth had? This chapter rebuilds section 5.1 of Rodriguez-Rondon and Dufour,
# *Monte Carlo likelihood ratio tests for Markov switching models*, and keeps its numbering. The model is
#
# $$y_t - \mu_{s_t} = \sum_{j=1}^{p} \phi_j (y_{t-j} - \mu_{s_{t-j}}) + x_t'\beta + \sigma_{s_t} \epsilon_t,$$
#
# with four lags for GNP and one for GDP. Either the mean switches, or the mean and the variance do. We
# test $M$ regimes against $M + 1$ with the local (LMC) and maximised (MMC) tests of the first chapter,
# and choose the first $M$ that is not rejected at 5%.
#
# The published numbers are not exact targets. Their draws are not ours, and a p-value near 0.5 from 99
# draws has a standard error of 0.05. Their fits often stop at lower peaks of the likelihood. And we keep
# each variance above 1% of the one-regime fit's, without which the likelihood has no maximum.

# %% tags=["parameters"]
n_sim = 99
gnp_budgets = [30, 8, 2]
gdp_budgets = [30, 25, 15]

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import chi2

import regimetest as rt
from regimetest.pipeline import Chapter
from regimetest.pipeline.exhibits import applications as layout
from regimetest.report.tables import beside

ch = Chapter("02_us_output")
PAPER = "monte-carlo-lr-tests"
BOTH = "mean and variance"
SWITCHING = {"mean": "mean", BOTH: ("mean", "variance")}
gnp = [ch.data(name) for name in ("hamilton_gnp", "gnp_2010", "gnp_2024")]
gdp, recessions = ch.data("us_gdp"), ch.data("recessions")
published = ch.published("output_pvalues")


# %%
def sequence(y, exog, lags, switching, at_least, budgets, **settings):
    """Test 1 against 2, 2 against 3, ... as far as the paper does, and on while LMC rejects."""
    model, rows = rt.SwitchingAR(lags, switching), []
    for null, budget in enumerate(budgets, start=1):
        result = rt.mmc_test(y, model, null, null + 1, exog, budget=budget, rng=null, **settings)
        rows.append(layout.pvalue_row(result))
        if null >= at_least and rows[-1]["LMC-LRT"] > 0.05:
            break
    return pd.DataFrame(rows)


def test_table(number, cases, lags, budgets, source, caption):
    """Run `sequence` on each (label, y, exog), and show it beside the paper's table."""
    theirs, parts = published[published.table == number], []
    for name, switching in SWITCHING.items():
        counts = theirs[theirs.switching == name].groupby("row").size()
        for i, (label, y, exog) in enumerate(cases):
            arguments = y, exog, lags, switching, int(counts.iloc[i]), budgets
            part = ch.cached(
                f"table_{number}_{len(parts)}", sequence, *arguments, n_sim=n_sim, n_jobs=ch.n_jobs
            )
            parts.append(part.assign(switching=name, row=label))
    rows, index = pd.concat(parts), ["switching", "row"]
    ours = layout.by_hypotheses(rows, index, ["LR", *layout.TESTS])
    theirs = layout.by_hypotheses(theirs, index, layout.TESTS)
    compare = all(data.papers_data for data in source)
    ch.table(
        f"table_{number}",
        beside(ours, theirs if compare else None, rows=True).rename_axis(index=lambda _: None),
        caption,
        source=source,
        note=f"N = {n_sim}. MMC tries {', '.join(map(str, budgets))} parameter values for the three "
        "tests, by particle swarm; a longer search can only raise its p-value.",
        digits=2,
    )
    first = rows.assign(kept=rows["LMC-LRT"] > 0.05).groupby(index, sort=False)["kept"]
    chosen = first.agg(lambda kept: str(kept.argmax() + 1) if kept.any() else "4 or more")
    for name in SWITCHING:
        listed = "; ".join(f"{label}: **{count}**" for label, count in chosen[name].items())
        ch.say(f"Regimes chosen by LMC with a switching {name}. {listed}.")
    if compare:
        cells = layout.cell_rows(ours, theirs)
        ch.say(layout.disagreements(cells))
        if ((cells.rebuilt <= 0.05) & (cells.published > 0.5)).any():
            ch.say(
                "Where we reject and the paper's p-value is above 0.5, the draws cannot be the "
                "cause. The paper does not print its statistics, but a search that misses the "
                "larger model's peak would give such a p-value. When only the mean may switch, "
                "extra regimes are also the model's only way to fit a changing variance."
            )
        error = np.sqrt(cells.rebuilt * (1 - cells.rebuilt) / n_sim)
        common = {"paper": PAPER, "table": str(number), "kind": "pvalue", "method": "literal"}
        ch.record(cells.assign(se=error), source=source, replications=n_sim, **common)


# %% [markdown]
# ## GNP
#
# The paper's first two samples are of real GNP. Its third is of **nominal** GNP, which it does not say,
# so inflation is part of what switches there.

# %%
samples = [(data.sample if data.papers_data else data.citation, data.values, None) for data in gnp]
test_table(10, samples, 4, gnp_budgets, gnp, "Table 10. P-values for the regimes of GNP growth")

# %% [markdown]
# ## GDP, with known breaks
#
# Perhaps the extra regimes stand for two events that we could have named beforehand. Model 1 has no
# regressors. Model 2 has a dummy for the years before the Great Moderation (to 1983), Model 3 one for
# the COVID crisis (2020 and 2021), and Model 4 both. A dummy can shift the mean, but not the variance.

# %%
y = gdp.values
years = y.index.year
crisis = (2020, 2021) if years[-1] > 2021 else (years[-1] - 1, years[-1])
if crisis[0] != 2020:
    ch.say(
        f"This sample ends before COVID, so {crisis[0]} and {crisis[1]} stand in for the crisis."
    )
dummies = pd.DataFrame({"moderation": years <= 1983, "crisis": years.isin(crisis)}, y.index) * 1.0
columns = [[], ["moderation"], ["crisis"], ["moderation", "crisis"]]
models = [(f"Model {i + 1}", y, dummies[names]) for i, names in enumerate(columns)]
test_table(11, models, 1, gdp_budgets, [gdp], "Table 11. P-values for the regimes of GDP growth")
_ = ch.cached("sample", sequence, y, None, 1, SWITCHING[BOTH], 2, [2, 2], n_sim=19, recheck=True)

# %% [markdown]
# With the number of regimes held at three, the dummies' coefficients are ordinary parameters, and twice
# their gain in log-likelihood is approximately chi-squared.


# %%
def estimate_table(number, fits, data, caption, digits, index_col):
    """Show fits, in the order of the paper's rows, beside its estimates."""
    theirs = ch.published(f"output_table_{number}", index_col=index_col)
    rows = [layout.paper_row(fit, row) for fit, (_, row) in zip(fits, theirs.iterrows())]
    ours = pd.DataFrame(rows, theirs.index)
    table = beside(ours, theirs if data.papers_data else None, rows=True)
    note = "Regimes have the paper's numbers, matched by rank in σ, or in μ when only it switches."
    ch.table(f"table_{number}", table, caption, source=data, note=note, digits=digits)
    if data.papers_data:
        cells = layout.cell_rows(ours, theirs)
        cells["comparable"] = ~cells.test.isin(["AIC", "BIC"])
        ch.record(cells, source=data, paper=PAPER, table=str(number), kind="estimate")
        gain = ours["log-likelihood"] - theirs["log-likelihood"]
        ch.say(
            f"Our log-likelihoods less the published run from {gain.min():.2f} to {gain.max():.2f}."
            + " Where the gap is more than a few tenths, the paper's fit is at a lower peak, and "
            "its estimates need not be near ours." * bool(gain.max() > 0.3)
        )


three, tests = {}, {}
for name, switching in SWITCHING.items():
    model = rt.SwitchingAR(1, switching)
    three[name, "Model 1"] = plain = model.fit(y, 3, rng=0)
    for label, _, exog in models[1:]:
        nested = replace(plain.params, exog_coef=np.zeros(exog.shape[1]))
        three[name, label] = fit = model.fit(y, 3, exog, start=nested, n_starts=1024, rng=0)
        ratio, df = 2 * (fit.loglik - plain.loglik), exog.shape[1]
        tests[name, label] = {"LR": ratio, "df": df, "p-value": chi2.sf(ratio, df)}
estimate_table(13, three.values(), gdp, "Table 13. Three regimes in GDP, with dummies", 3, [0, 1])

# %% [markdown]
# The paper's AIC and BIC count all nine transition probabilities. Ours count the six that are free.

# %%
tests = pd.DataFrame.from_dict(tests, orient="index")
if gdp.papers_data:
    theirs = ch.published("output_table_13", index_col=[0, 1])["log-likelihood"]
    tests["LR from the published"] = 2 * (theirs - theirs.groupby(level=0).transform("first"))
ch.table("dummy_tests", tests, "Likelihood-ratio tests against Model 1", source=gdp)
significant = [
    f"{label} with a switching {name}" for name, label in tests.index[tests["p-value"] <= 0.05]
]
ch.say(
    f"The dummies are significant at 5% in {'; '.join(significant)}."
    if significant
    else "No dummy is significant at 5%: given three regimes, these shifts in the mean add little."
)
if any(fit.notes for fit in three.values()):
    ch.say(
        "Some of these fits have a parameter on a bound, so the chi-squared law is only a guide."
    )

# %% [markdown]
# ## The fitted regimes
#
# In Tables 14 and 15 the mean and the variance both switch, and $p_{ij}$ is the chance of moving from
# regime $i$ to $j$.

# %%
gnp_fits = [rt.SwitchingAR(4).fit(gnp[2].values, regimes, rng=0) for regimes in (1, 2, 3)]
estimate_table(14, gnp_fits, gnp[2], "Table 14. Estimates for GNP", 2, 0)

# %%
gdp_fits = [rt.SwitchingAR(1).fit(y, regimes, rng=0) for regimes in (1, 2, 3, 4)]
estimate_table(15, gdp_fits[:3], gdp, "Table 15. Estimates for GDP", 2, 0)

# %% [markdown]
# The figures show each regime's probability given the whole sample. They number the regimes as the
# library does: from 0, by rising mean.


# %%
def show(number, fit, data):
    what = f"{fit.regimes} regimes of {' and '.join(fit.model.switching)}"
    caption = f"Figure {number}. {data.title}: {what}"
    ch.figure(f"figure_{number}", fit.plot(recessions.values), caption, source=[data, recessions])
    ch.say(layout.describe_regimes(fit))


show(1, gnp_fits[2], gnp[2])
show(2, gdp_fits[2], gdp)
show(3, gdp_fits[3], gdp)

# %% [markdown]
# With two regimes, the second must stand for whatever the first fits worst. Compare what it picks when
# only the mean may switch with what it picks when the variance may too.

# %%
show(4, rt.SwitchingAR(4, "mean").fit(gnp[2].values, 2, rng=0), gnp[2])
show(5, gnp_fits[1], gnp[2])
show(6, rt.SwitchingAR(1, "mean").fit(y, 2, rng=0), gdp)
show(7, gdp_fits[1], gdp)
