# %% [markdown]
# # Breaks in the Nasdaq
#
# Did the dynamics of weekly Nasdaq returns change, and when? An autoregression looks for a change in
# the conditional mean. A Markov chain on the returns' quintiles sees the whole conditional
# distribution: it can tell that large moves of either sign began to follow one another. This
# chapter rebuilds Tables 1 and 2 and Figures 5-7 of the paper on breaks in Markov chains, with the
# tests of the last chapter: up to three breaks, and segments of at least 15% of the sample.

# %% tags=["parameters"]
n_sim = 1999
gaussian_n_sim = 199

# %%
import matplotlib.pyplot as plt
import pandas as pd

import regimetest as rt
from regimetest.pipeline import Chapter
from regimetest.report import style
from regimetest.report.tables import beside

ch = Chapter("06_nasdaq")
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


def verdict(pvalue):
    shown = "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.3f}"
    shown += ", a borderline case" * bool(0.04 < pvalue < 0.06)
    return f"{'rejects' if pvalue <= 0.05 else 'does not reject'} ({shown})"


# %% [markdown]
# ## An autoregression
#
# In $r_t = \alpha + \phi r_{t-1} + \varepsilon_t$, let $\alpha$ and $\phi$ break. The paper does not
# say whether the variance breaks with them, so we try both.

# %%
one_variance = rt.chains.autoregression_breaks(returns)
own_variance = rt.chains.autoregression_breaks(returns, variance=True)

caption = "Table 1. Breaks in an AR(1), with one variance"
published = compare(
    "table_1",
    one_variance,
    1,
    caption,
    "Nasdaq, AR(1)",
    "breaks in the intercept and slope, one variance",
)
caption = "Breaks in an AR(1) whose variance breaks too"
ch.table("table_1_variance", own_variance, caption, source=nasdaq, digits={"pvalue": 4})

ch.say(f"""
    At 5%, WDmax {verdict(one_variance.loc["WDmax", "pvalue"])} with one variance, and
    {verdict(own_variance.loc["WDmax", "pvalue"])} when the variance may break. These p-values assume
    errors of constant variance, and the second also normal ones. Returns have neither, which
    tends to make such tests reject too often.
""")
if nasdaq.papers_data:
    ch.say(f"""
        **Table 1's statistics do not replicate.** The paper's supLR(3) is {published.loc["supLR(3)", "statistic"]:.1f},
        and it finds "no trace" of a break. Ours is {one_variance.loc["supLR(3)", "statistic"]:.1f} or
        {own_variance.loc["supLR(3)", "statistic"]:.1f}. We have not found what gives its numbers.
        Chapter 12 scores the nearer reading, with one variance.
    """)

# %% [markdown]
# ## A five-state chain
#
# State 1 is the lowest fifth of the returns and state 5 the highest. A break may change all
# $5 \times 4 = 20$ free probabilities. The paper dates three breaks, so we ask for three as well,
# whatever the tests select.

# %%
states = rt.discretize(returns, states=5)
result = rt.chain_breaks(states, max_breaks=3, trim=0.15, n_breaks=3, rng=0)

published = compare(
    "table_2",
    result.table,
    2,
    "Table 2. Breaks in the five-state chain",
    "Nasdaq, five states",
    "multinomial; WDmax is weighted by our critical values",
)
pvalue = result.table["pvalue"]
ch.say(f"""
    At 5%, WDmax {verdict(pvalue["WDmax"])} a constant matrix. Seq(2|1) {verdict(pvalue["Seq(2|1)"])}
    and Seq(3|2) {verdict(pvalue["Seq(3|2)"])}. So the number of breaks selected is
    **{result.selected}**.
""")
if nasdaq.papers_data:
    theirs, critical = (
        published["statistic"].iloc[:3].to_numpy(),
        published["5%"].iloc[:3].to_numpy(),
    )
    ch.say(f"""
        Our three supLR statistics are within {100 * abs(result.sup_lr / theirs - 1).max():.1f}% of the
        paper's. **The critical values differ.** The paper's come from response surfaces used at 20
        degrees of freedom, where Bai and Perron's tables end at 10, which is how Seq(2|1) gets a 1% value of
        {published.loc["Seq(2|1)", "1%"]:.1f} beside a 10% value of {published.loc["Seq(2|1)", "10%"]:.1f}.
        They also weight WDmax: with the paper's weights ours would be
        {(result.sup_lr * critical[0] / critical).max():.2f}, against its
        {published.loc["WDmax", "statistic"]:.2f}.

        So Table 2 replicates only in part. The paper's third break rests on a Seq(3|2) of
        {published.loc["Seq(3|2)", "statistic"]:.1f}, and the simulated 10% value is
        {result.table.loc["Seq(3|2)", "10%"]:.1f}. Our Seq(3|2) is {result.table.loc["Seq(3|2)", "statistic"]:.1f}:
        as in the paper's equation (2.42), it trims each segment by 15% of that segment's own length.
        With every segment 15% of the sample, a third break adds {result.sup_lr[3] - result.sup_lr[2]:.1f}.
    """)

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

exact = forms["multinomial", "pvalue"]
ch.say(f"""
    By these p-values the multinomial WDmax {verdict(exact["WDmax"])}, Seq(2|1)
    {verdict(exact["Seq(2|1)"])} and Seq(3|2) {verdict(exact["Seq(3|2)"])}.
""")
if nasdaq.papers_data:
    ratios = forms["gaussian_segment", "statistic"].iloc[:3] / theirs
    ch.say(f"""
        The per-segment statistics are on average {ratios.mean():.1f} times those of the
        paper's Table 2, so its results did not come from its equations.
    """)

# %% [markdown]
# ## The dates
#
# A week is labelled by its Monday, and a date is the last week of the earlier segment.

# %%
dates = result.intervals[["date", "lower", "upper"]]
published = ch.published("chains_dates", index_col=0, parse_dates=["date"])["date"]
if nasdaq.papers_data:
    dates = dates.assign(published=published)
ch.table("dates", dates, "The best three dates, with 95% intervals", source=nasdaq)

weeks = (dates["upper"] - dates["lower"]).dt.days // 7 + 1
text = f"The intervals are {weeks[1]}, {weeks[2]} and {weeks[3]} weeks long."
if nasdaq.papers_data:
    apart = (dates["date"] - published).abs().dt.days // 7
    inside = published.between(dates["lower"], dates["upper"]).sum()
    text += f" The paper's dates are {apart[1]}, {apart[2]} and {apart[3]} weeks from ours, and {inside} of the 3 lie inside them."
ch.say(text)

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

# %%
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
ch.figure("figure_6", figure, "Figure 6. The transition matrices", source=nasdaq)

tails = pd.Series([part.stationary[[1, 5]].sum() for part in result.segments], index=result.periods)
ch.say(f"""
    The two outer states hold 40% of all weeks. Their long-run share is {tails.max():.0%} in the most
    turbulent segment, {tails.idxmax()}, and {tails.min():.0%} in the calmest, {tails.idxmin()}.
""")

# %% [markdown]
# Give each state $k$ a value $m_k$. Then a segment's conditional moments are
#
# $$\mu(j) = \sum_k m_k \hat P_{jk}, \qquad \sigma^2(j) = \sum_k m_k^2 \hat P_{jk} - \mu(j)^2 .$$
#
# The paper takes each state's midpoint, and so does Figure 7. But an outer state's midpoint is set
# by the single most extreme week, which exaggerates the moments. The table also uses the states' means.

# %%
values = {kind: rt.chains.state_values(returns, states, kind=kind) for kind in ("midpoint", "mean")}
figure = result.plot_moments(values["midpoint"])
figure.axes[0].set_ylabel("Conditional mean (%)")
figure.axes[1].set_ylabel("Conditional variance (%²)")
ch.figure("figure_7", figure, "Figure 7. Conditional means and variances", source=nasdaq)

moments = pd.concat({f"by {kind}s": result.moments(v) for kind, v in values.items()}, axis=1)
ch.table("moments", moments, "Moments of next week's return", source=nasdaq, digits=2)

variance, mean = (moments["by midpoints", name].unstack() for name in ("variance", "mean"))
wildest, rebound = variance.mean(axis=1).idxmax(), mean[1].idxmax()
ch.say(f"""
    Segment {wildest} has the highest conditional variance after
    {(variance.idxmax() == wildest).sum()} of the 5 states. After a week in the lowest state, the
    expected return is highest in segment {rebound}.
    {"The paper finds segment 2 the most volatile after every state, and the rebound in segment 4." if nasdaq.papers_data else ""}

    A break here says that one first-order chain does not fit the whole sample. Volatility that
    clusters for years, as in a GARCH or a Markov-switching model, would also produce one.
""")
