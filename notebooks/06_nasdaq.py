# %% [markdown]
# # Breaks in the Nasdaq
#
# Did the dynamics of weekly Nasdaq returns change, and when? **The tests find two breaks, where the
# paper on breaks in Markov chains finds three.** They mark the start and the end of the turbulent years
# from 1998 to 2003.
#
# - Our supLR statistics for the chain are within 0.5% of the paper's Table 2. Its third break rests on
#   critical values that are too low.
# - Its Table 1, which finds no break in an autoregression, does not replicate, and we do not know why.
# - The evidence is weaker than the tests say. They also find a break in 47% of series from a GARCH whose
#   parameters never change. Against that null, the p-value of no break is 0.02.
#
# We rebuild Tables 1 and 2 and Figures 5-7 with the tests of the last chapter: up to three breaks, and
# segments of at least 15% of the sample.

# %% tags=["parameters", "hide-input"]
n_sim = 1999
gaussian_n_sim = 199

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import pandas as pd

import regimetest as rt
from regimetest.pipeline import Chapter
from regimetest.report import style
from regimetest.report.tables import beside

ch = Chapter("06_nasdaq")
warnings.filterwarnings(
    "ignore", ".*expected fewer than"
)  # the rare moves, which the text explains
nasdaq, close = ch.data("nasdaq"), ch.data("nasdaq_close")
returns = nasdaq.values.rename("Weekly return (%)")


def compare(name, ours, number, caption, design, method):
    """Show our tests beside a published table, and record them. The statistics are its main numbers."""
    published = ch.published(f"chains_table_{number}", index_col=0)
    table = beside(ours, published if nasdaq.papers_data else None)
    note = "The columns 10%, 5% and 1% are asymptotic critical values."
    ch.table(name, table, caption, source=nasdaq, note=note, digits={"pvalue": 4})
    for (test, column), value in published.stack().items():
        statistic = column == "statistic"
        ch.record(
            source=nasdaq,
            paper="markov-chain-breaks",
            table=number,
            test=test,
            design=design if statistic else f"{design}, {column} critical value",
            kind="statistic",
            published=value,
            rebuilt=ours.loc[test, column],
            method=method if statistic else "simulated limit; the paper uses a response surface",
            main=statistic,
        )
    return published


# %% [markdown]
# ## An autoregression
#
# In $r_t = \alpha + \phi r_{t-1} + \varepsilon_t$, let $\alpha$ and $\phi$ break. The paper does not
# say whether the variance breaks with them, so we try both.

# %%
one_variance = rt.chains.autoregression_breaks(returns)
own_variance = rt.chains.autoregression_breaks(returns, variance=True)

# %% tags=["hide-input"]
caption = "Table 1. Breaks in an AR(1), with one variance"
published = compare(
    "table_1",
    one_variance,
    1,
    caption,
    "Nasdaq, AR(1)",
    "breaks in the intercept and slope, one variance",
)

# %% [markdown]
# **Table 1 does not replicate.** The paper's supLR(3) is 6.3, and it finds no break. Ours is 26.2 with
# one variance, and 412.3 when the variance breaks too (the table is at the end). Chapter 12 scores the
# nearer reading.
#
# With one variance, WDmax only just rejects at 5% (p = 0.047). That p-value assumes errors of constant
# variance, which returns do not have, so it is weak evidence of a break in the mean.

# %% tags=["hide-input"]
with ch.claims() as claim:
    theirs, one, own = (
        table.loc["supLR(3)", "statistic"] for table in (published, one_variance, own_variance)
    )
    claim(f"supLR(3) is {theirs:.1f}, and it finds no break. Ours is {one:.1f} with one variance")
    claim(f"and {own:.1f} when the variance breaks too")
    pvalue = one_variance.loc["WDmax", "pvalue"]
    claim(f"only just rejects at 5% (p = {pvalue:.3f})", 0.04 < pvalue <= 0.05)

# %% [markdown]
# ## A five-state chain
#
# An autoregression sees only the conditional mean. A Markov chain on the returns' quintiles sees the
# whole conditional distribution: it can tell that large moves of either sign began to follow one another.
# State 1 is the lowest fifth of the returns and state 5 the highest. A break may change all
# $5 \times 4 = 20$ free probabilities. The paper dates three breaks, so we ask for three as well,
# whatever the tests select.

# %%
states = rt.discretize(returns, states=5)
result = rt.chain_breaks(states, max_breaks=3, trim=0.15, n_breaks=3, rng=0)

# %% tags=["hide-input"]
published = compare(
    "table_2",
    result.table,
    2,
    "Table 2. Breaks in the five-state chain",
    "Nasdaq, five states",
    "multinomial; WDmax is weighted by our critical values",
)

# %% [markdown]
# WDmax rejects a constant matrix, and Seq(2|1) rejects a single break, both at 0.1%. Seq(3|2) falls just
# short of rejecting at 5% (p = 0.054), so the tests select two breaks. Three things differ from the paper.
#
# - **The critical values.** The paper's come from response surfaces used at 20 degrees of freedom, where
#   Bai and Perron's tables end at 10. That is how Seq(2|1) gets a 1% value of 135.8 beside a 10% value of
#   17.8. Its third break rests on a Seq(3|2) of 36.2, which is below the simulated 10% value of 43.7.
# - **WDmax**, which is weighted by critical values. With the paper's weights ours would be 90.32,
#   against its 90.34.
# - **Seq(3|2).** Ours is 46.2 because, as in the paper's equation (2.42), it trims each segment by 15% of
#   that segment's own length. With every segment 15% of the sample, a third break adds 36.4.

# %% tags=["hide-input"]
with ch.claims() as claim:
    ours, theirs, third = result.table, published["statistic"], result.table.loc["Seq(3|2)"]
    sup_lr, weights = result.sup_lr.to_numpy(), published["5%"].iloc[:3].to_numpy()
    claim(f"within {abs(sup_lr / theirs.iloc[:3] - 1).max():.1%} of the paper's Table 2")
    claim("both at 0.1%", ours.loc[["WDmax", "Seq(2|1)"], "pvalue"].max() <= 0.001)
    claim(f"(p = {third['pvalue']:.3f}), so the tests select two breaks", result.selected == 2)
    high, low = published.loc["Seq(2|1)", ["1%", "10%"]]
    claim(f"a 1% value of {high:.1f} beside a 10% value of {low:.1f}")
    claim(f"rests on a Seq(3|2) of {theirs['Seq(3|2)']:.1f}")
    claim(f"below the simulated 10% value of {third['10%']:.1f}", theirs["Seq(3|2)"] < third["10%"])
    claim(f"would be {max(sup_lr * weights[0] / weights):.2f}, against its {theirs['WDmax']:.2f}")
    claim(f"Ours is {third['statistic']:.1f} because")
    claim(f"a third break adds {sup_lr[2] - sup_lr[1]:.1f}")

# %% [markdown]
# ### Other criteria, and finite-sample p-values
#
# The paper's equations describe a Gaussian likelihood with a covariance for each segment. Here are
# all three criteria. Their p-values are now Monte Carlo ones, from paths with the sample's own
# transition counts, and need no limit. That is the safer choice with five states: some moves are rare
# in the shortest segment allowed, and `chain_breaks` warns that the limit can then reject too often.


# %%
def monte_carlo(states, criterion, n_sim, n_jobs=1):
    found = rt.chain_breaks(
        states, criterion=criterion, method="monte_carlo", n_sim=n_sim, rng=0, n_jobs=n_jobs
    )
    return found.table[["statistic", "pvalue"]]


# %% tags=["hide-input"]
draws = {"multinomial": n_sim, "gaussian": gaussian_n_sim, "gaussian_segment": gaussian_n_sim}
forms = pd.concat(
    {
        name: ch.cached(
            name,
            monte_carlo,
            states,
            name,
            count,
            n_jobs=ch.n_jobs,
            recheck=lambda stored, name=name: (
                monte_carlo(states, name, 19)["statistic"],
                stored["statistic"],
            ),
        )
        for name, count in draws.items()
    },
    axis=1,
)
note = (
    f"N = {n_sim:,} for the multinomial and {gaussian_n_sim} for the Gaussian forms, which have one "
    "covariance (gaussian) or one for each segment. The least possible p-value is 1 / (N + 1)."
)
caption = "The three criteria, with Monte Carlo p-values"
ch.table("criteria", forms, caption, source=nasdaq, note=note, digits={"pvalue": 4})

# %% [markdown]
# All three criteria select two breaks, and the multinomial test of a third is no longer borderline
# (p = 0.10). The per-segment statistics are 2.4 times those of the paper's Table 2, so its results did
# not come from its equations.

# %% tags=["hide-input"]
with ch.claims() as claim:
    rejects = forms.xs("pvalue", axis=1, level=1).loc[["WDmax", "Seq(2|1)", "Seq(3|2)"]] <= 0.05
    claim("All three criteria select two breaks", rejects.eq([1, 1, 0], axis=0).all(axis=None))
    claim(f"no longer borderline (p = {forms['multinomial', 'pvalue']['Seq(3|2)']:.2f})")
    ratios = forms["gaussian_segment", "statistic"].iloc[:3] / published["statistic"].iloc[:3]
    claim(f"are {ratios.mean():.1f} times those of the paper's Table 2")

# %% [markdown]
# ## The dates
#
# A week is labelled by its Monday, and a date is the last week of the earlier segment.

# %%
dates = result.intervals[["date", "lower", "upper"]]

# %% tags=["hide-input"]
published = ch.published("chains_dates", index_col=0, parse_dates=["date"])["date"]
if nasdaq.papers_data:
    dates = dates.assign(published=published)
ch.table("dates", dates, "The best three dates, with 95% intervals", source=nasdaq)

for number, date in dates["date"].items():
    theirs, ours = (d.year + (d.day_of_year - 1) / 365.25 for d in (published[number], date))
    ch.record(
        source=nasdaq,
        paper="markov-chain-breaks",
        table="Figure 5",
        test=f"break {number}",
        design="Nasdaq, five states, three breaks",
        kind="estimate",
        published=theirs,
        rebuilt=ours,
        method="multinomial; the date as a decimal year",
    )

# %% [markdown]
# The paper's dates are 1, 25 and 1 weeks from ours, and all lie inside our intervals. The first two
# intervals are 48 and 70 weeks long. That of the third break, which the tests do not select, is over ten
# years.

# %% tags=["hide-input"]
with ch.claims() as claim:
    apart = (dates["date"] - published).abs().dt.days // 7
    weeks = (dates["upper"] - dates["lower"]).dt.days // 7 + 1
    claim(f"are {apart[1]}, {apart[2]} and {apart[3]} weeks from ours")
    claim("all lie inside our intervals", published.between(dates["lower"], dates["upper"]).all())
    claim(f"are {weeks[1]} and {weeks[2]} weeks long")
    claim("is over ten years", weeks[3] > 522)
    first, second = rt.chain_breaks(states).intervals["date"]
    claim(f"turbulent years from {first.year} to {second.year}")

figure, axes = plt.subplots(2, sharex=True, figsize=(style.WIDTH, 5))
result.plot(returns, ax=axes[0])
result.plot(close.values.rename("Nasdaq Composite (points, log scale)"), ax=axes[1])
axes[0].set(xlabel="", title="(a) Returns")
axes[1].set(yscale="log", title="(b) Prices")
axes[1].yaxis.set_major_locator(plt.LogLocator(subs=(1, 2, 5)))
axes[1].yaxis.set_major_formatter("{x:,.0f}")
axes[1].minorticks_off()
axes[1].get_legend().remove()
ch.figure("figure_5", figure, "Figure 5. The three breaks", source=nasdaq)

# %% [markdown]
# ## What changed
#
# Each panel is one row of one segment's matrix, with lines of two standard errors. If returns were
# independent and identically distributed, every bar would be near 0.2. A U shape is turbulence:
# wherever the chain is, it tends to move to an extreme.

# %%
figure = result.plot_transitions()

# %% tags=["hide-input"]
ch.figure("figure_6", figure, "Figure 6. The transition matrices", source=nasdaq)
tails = pd.Series([part.stationary[[1, 5]].sum() for part in result.segments], index=result.periods)
caption = "The long-run share of the two outer states, by segment"
shares = (100 * tails).rename("outer states (%)").rename_axis("segment")
ch.table("segments", shares, caption, source=nasdaq, digits=0)

# %% [markdown]
# The two outer states hold 40% of all weeks, but 70% in the second segment and 27% in the last.
#
# Give each state $k$ a value $m_k$. Then a segment's conditional moments are
#
# $$\mu(j) = \sum_k m_k \hat P_{jk}, \qquad \sigma^2(j) = \sum_k m_k^2 \hat P_{jk} - \mu(j)^2 .$$
#
# The paper takes each state's midpoint, and so does Figure 7. But an outer state's midpoint is set
# by the single most extreme week, which exaggerates the moments. The table at the end also uses the
# states' means.

# %%
values = {kind: rt.chains.state_values(returns, states, kind=kind) for kind in ("midpoint", "mean")}
figure = result.plot_moments(values["midpoint"])

# %% tags=["hide-input"]
figure.axes[0].set_ylabel("Conditional mean (%)")
figure.axes[1].set_ylabel("Conditional variance (%²)")
ch.figure("figure_7", figure, "Figure 7. Conditional means and variances", source=nasdaq)
moments = pd.concat({f"by {kind}s": result.moments(v) for kind, v in values.items()}, axis=1)

# %% [markdown]
# As in the paper, segment 2 is the most volatile after every state, and the rebound after a week in the
# lowest state is strongest in segment 4.
#
# ## Breaks, or volatility that clusters?
#
# The null is one first-order chain, which forgets all but last week. The volatility of returns has a
# far longer memory. So we go past the paper: fit a GARCH with one regime and constant parameters,
# simulate it, and run the same tests on each series.


# %%
def under_garch(returns, count):
    garch = rt.SwitchingGARCH(distribution="t", mean="constant", asymmetric=True)
    fit = garch.fit(returns, regimes=1, rng=0)
    paths = [rt.discretize(fit.simulate(rng=i).y, states=5) for i in range(count)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*expected fewer than")  # the rare moves, as above
        tables = [rt.chain_breaks(path, n_breaks=0).table for path in paths]
    return pd.DataFrame([table["statistic"] for table in tables]).reset_index(drop=True)


# %% tags=["hide-input"]
simulated = ch.cached(
    "garch",
    under_garch,
    returns,
    gaussian_n_sim,
    recheck=lambda kept: (under_garch(returns, 3), kept.head(3)),
)
observed, critical = result.table["statistic"], result.table["5%"]
clustering = pd.DataFrame(
    {
        "Nasdaq": observed,
        "median draw": simulated.median(),
        "draws that reject (%)": 100 * (simulated > critical).mean(),
        "pvalue": (1 + (simulated >= observed).sum()) / (1 + len(simulated)),
    }
).loc[["WDmax", "Seq(2|1)", "Seq(3|2)"]]
ch.table(
    "clustering",
    clustering,
    "The tests on series from a GARCH with no break",
    source=nasdaq,
    note=f"{len(simulated)} series. A draw rejects if it passes the asymptotic 5% value. The p-value is the Nasdaq's among the draws.",
    digits={"Nasdaq": 1, "median draw": 1, "draws that reject (%)": 0, "pvalue": 2},
)

# %% [markdown]
# Clustering alone often passes for a break, so a rejection by these tests says little about returns. But the
# Nasdaq's statistics are large even for such series: both breaks survive at 5%, and neither at 1%.

# %% tags=["hide-input"]
with ch.claims() as claim:
    claim(f"but {tails.iloc[1]:.0%} in the second segment and {tails.iloc[-1]:.0%} in the last")
    variance, mean = (moments["by midpoints", name].unstack() for name in ("variance", "mean"))
    claim("segment 2 is the most volatile after every state", (variance.idxmax() == 2).all())
    claim(f"strongest in segment {mean[1].idxmax()}")
    share, pvalue = clustering.loc["WDmax", ["draws that reject (%)", "pvalue"]]
    claim(f"a break in {share:.0f}% of series from a GARCH")
    claim(f"the p-value of no break is {pvalue:.2f}")
    both = clustering["pvalue"].iloc[:2].between(0.01, 0.05, inclusive="right").all()
    claim("both breaks survive at 5%, and neither at 1%", both)

# %% [markdown]
# ## Further tables

# %% tags=["hide-input"]
caption = "Breaks in an AR(1) whose variance breaks too"
ch.table("table_1_variance", own_variance, caption, source=nasdaq, digits={"pvalue": 4})
ch.table("moments", moments, "Moments of next week's return", source=nasdaq, digits=2)
