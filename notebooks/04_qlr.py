# %% [markdown]
# # The quasi-likelihood ratio test
#
# Do countries with the same geography share one level of income, or are some caught in a poverty
# trap? That is a question about the number of regimes, asked of a cross-section. Bostwick and
# Steigerwald (2012) put it to Cho and White's (2007) test, and **their answer replicates: one regime is
# not rejected** (p = 0.18). With 152 countries, that does not rule out a trap.
#
# Their critical values replicate too, but for the narrowest interval. At this sample size the limit is a
# little conservative: a 5% test has a true size of 3.8%.
#
# The model is a regression whose intercept depends on a hidden state $s_t \in \{0, 1\}$:
#
# $$y_t = \theta_{s_t} + x_t'\beta + u_t, \qquad u_t \sim N(0, \sigma^2).$$
#
# The chain enters state 1 with probability $p_0$ and leaves it with probability $p_1$.

# %% tags=["parameters", "hide-input"]
n_sim = 100000
n_samples = 4999
repeats = 40

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.patches import Ellipse

import regimetest as rt
from regimetest.pipeline import Chapter
from regimetest.report import style
from regimetest.report.tables import beside

ch = Chapter("04_qlr")
PAPER = "qlr-critical-values"

# %% [markdown]
# ## Three ways to have one regime
#
# There is one regime if the intercepts are equal, if the chain never enters state 1 ($p_0 = 0$), or
# if it never leaves it ($p_1 = 0$). In each case some parameter has no effect on the data, and two of
# the cases lie on a boundary, so the likelihood ratio is not chi-squared.

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(style.WIDTH, 3.6))
ax.plot([0, 0], [0, 1], [-5, 5], [0, 0], [-5, 5], [1, 1], color="black", linestyle="-", linewidth=2)
shade = {"facecolor": style.SHADE, "edgecolor": "black", "linestyle": "--"}
ax.add_patch(Ellipse((0, 0.5), 1.5, 0.36, **shade))
edge = ax.add_patch(Ellipse((3.5, 1), 1.5, 0.36, **shade))
edge.set_clip_path(plt.Rectangle((-5, 0), 10, 1, transform=ax.transData))
ax.text(-4.9, 1.04, "$p_1 = 0$: always state 1")
ax.text(-4.9, -0.1, "$p_0 = 0$: always state 0")
ax.text(-0.15, 0.82, r"$\theta_0 = \theta_1$", ha="right")
ax.text(-0.95, 0.5, "two common regimes,\nbarely apart", ha="right", va="center")
ax.text(3.5, 0.78, "a rare regime,\nfar from the other", ha="center", va="top")
ax.set(
    xlabel=r"Separation of the regimes, $(\theta_1 - \theta_0) / \sigma$ (standard deviations)",
    ylabel=r"Share of state 1, $p_0 / (p_0 + p_1)$",
    ylim=(-0.17, 1.17),
    yticks=[0, 0.5, 1],
)
ax.grid(False)
ch.figure(
    "figure_1",
    fig,
    "Figure 1. The null hypothesis (solid lines) and two of its neighbourhoods",
    source="after Bostwick and Steigerwald (2012), Figure 1",
)

# %% [markdown]
# A test that ignored the horizontal lines would take a few outliers for a second regime.
#
# ## Critical values
#
# The quasi-likelihood treats the states as independent draws, so that $y_t$ is a mixture of two
# normals. The statistic, QLR, is twice the gain in its logarithm over least squares. If the regimes
# may be $\eta \in H$ standard deviations apart, its limit under the null is
#
# $$\max\Big\{\max(0, \epsilon_4)^2,\; \sup_{\eta \in H} \min\big(0, G(\eta)\big)^2\Big\}, \qquad
# G(\eta) \propto \sum_{j \ge 3} \frac{\eta^j}{\sqrt{j!}}\,\epsilon_j,$$
#
# where the $\epsilon_j$ are independent standard normals and $G$ has unit variance. The first term
# comes from the vertical line and the second from the horizontal ones. `qlr_critical_value`
# simulates this limit, as Stata's `rscv` does. We depart from the paper's recipe twice: we leave out
# $\eta = 0$ and scale $G$ by the series itself, because the closed form cancels near zero; and we
# keep at least 150 terms, because its rule gives too few for a narrow $H$.

# %%
round(rt.qlr_critical_value(-5, 5, n_sim=n_sim, rng=0), 2)


# %% tags=["hide-input"]
def critical_values(n_sim, seeds):
    """A row for each seed, and a column for each interval (-h, h)."""
    return pd.DataFrame(
        {
            f"±{h}": [rt.qlr_critical_value(-h, h, n_sim, rng=seed) for seed in seeds]
            for h in range(1, 6)
        }
    )


small = ch.cached(
    "small",
    critical_values,
    n_sim=10_000,
    seeds=list(range(1, 1 + repeats)),
    recheck=lambda kept: (critical_values(10_000, [1]), kept.head(1)),
)
large = ch.cached("large", critical_values, n_sim=n_sim, seeds=[0], recheck=True)

counts = [n_sim, 10_000]
ours = pd.DataFrame([large.iloc[0], small.iloc[0]], index=[f"{count:,}" for count in counts])
ours.index.name = "draws"
se = ours * 0 + np.outer(np.sqrt(10_000 / np.array(counts)), small.std())
published = ours * 0 + ch.published("qlr_table_1", index_col=0).to_numpy()
ch.table(
    "table_1",
    beside(ours, published, se=se, rows=True),
    "Table 1. Critical values at 5%, by interval H",
    source="simulated",
    note=f"The paper has 100,000 and 10,000 draws. Standard errors come from {len(small)} runs.",
    digits=2,
)
ch.record(
    [
        {
            "design": f"5% critical value, H = {width}, the paper's {printed} draws",
            "published": published.loc[row, width],
            "rebuilt": ours.loc[row, width],
            "se": se.loc[row, width],
            "replications": count,
        }
        for row, count, printed in zip(ours.index, counts, ["100,000", "10,000"], strict=True)
        for width in ours
    ],
    source="simulated",
    paper=PAPER,
    table="1",
    test="QLR",
    kind="statistic",
    method="simulated limit",
)

# %% [markdown]
# The critical value goes from 5.03 to 7.01 as $H$ widens; a chi-squared with one degree of freedom would
# give 3.84. The paper's rounding and two standard errors of the difference cover every gap but one: at
# ±1 with 100,000 draws, ours is higher by 0.13. A possible cause is the paper's rule, which keeps the
# fewest terms there.

# %% tags=["hide-input"]
with ch.claims() as claim:
    claim(f"goes from {ours.iloc[0, 0]:.2f} to {ours.iloc[0, -1]:.2f}")
    gap = ours - published
    beyond = gap.abs() > 0.05 + 2 * np.sqrt(2) * se
    claim("cover every gap but one", beyond.to_numpy().sum() == 1 and beyond.iloc[0, 0])
    claim(f"ours is higher by {gap.iloc[0, 0]:.2f}")

# %% [markdown]
# ## Income and latitude
#
# The paper regresses log income per head in 1985 on absolute latitude, and lets the regimes be up to
# five standard deviations apart. Only the intercept may differ between them: the limit above holds
# for no other alternative. Nor should lags of $y$ be among the covariates, for the test is then
# inconsistent.

# %%
data = ch.data("income_latitude")
y, x = data.values.iloc[:, 0], data.values.iloc[:, 1]
result = rt.qlr_test(y, exog=x, bounds=(-5, 5), n_sim=n_sim, rng=0)
result

# %% tags=["hide-input"]
one, two = result.null_fit, result.alternative_fit
estimates = pd.Series(
    {
        ("One regime", "intercept"): one.intercept[0],
        ("One regime", "slope"): one.exog_coef.iloc[0],
        ("One regime", "standard deviation"): one.sd,
        ("One regime", "log-likelihood"): one.loglik,
        ("Two regimes", "lower intercept"): two.intercept[0],
        ("Two regimes", "higher intercept"): two.intercept[1],
        ("Two regimes", "slope"): two.exog_coef.iloc[0],
        ("Two regimes", "standard deviation"): two.sd,
        ("Two regimes", "weight of the higher"): two.weight[1],
        ("Two regimes", "log-likelihood"): two.loglik,
        ("Test", "QLR"): result.statistic,
        ("Test", "5% critical value"): result.critical_values[0.05],
    }
).rename_axis(["model", "quantity"])
printed = ch.published("qlr_table_2", index_col=[0, 1])["value"]
ch.table(
    "table_2",
    beside(estimates, printed if data.papers_data else None),
    f"Table 2. One regime against two: {y.name} on {x.name}",
    source=data,
)
ch.record(
    [
        {
            "table": "text" if "critical" in quantity else "2",
            "design": f"{model}: {quantity}",
            "kind": "statistic" if model == "Test" else "estimate",
            "published": printed[model, quantity],
            "rebuilt": value,
            "method": "simulated limit" if "critical" in quantity else "data rebuilt from sources",
        }
        for (model, quantity), value in estimates.items()
    ],
    source=data,
    paper=PAPER,
    test="QLR",
)

# %% [markdown]
# The data are rebuilt from the paper's sources and are not its own file, so the estimates differ a
# little: QLR is 4.43 against 4.3. The paper prints its probability, 0.228, under the lower intercept. It
# belongs to the higher one, where the table above puts it: only then do the intercepts average to about
# the one-regime value.

# %% tags=["hide-input"]
with ch.claims() as claim:
    claim(f"not rejected (p = {result.pvalue:.2f})", result.pvalue > 0.05)
    claim(f"With {len(y)} countries")
    claim(f"QLR is {result.statistic:.2f} against {printed['Test', 'QLR']}")
    lower, higher, weight = (
        printed["Two regimes", name]
        for name in ("lower intercept", "higher intercept", "weight of the higher")
    )
    average = lower + weight * (higher - lower)
    claim(f"its probability, {weight}", abs(average - printed["One regime", "intercept"]) < 0.15)

# %% [markdown]
# ## Is the limit good enough?
#
# With normal errors, the statistic's distribution depends on the covariates alone. So we can go
# past the paper and simulate it exactly, by fitting normal samples just as we fitted the data.


# %%
def exact_test(y, x, n_sim, grid):
    """The exact p-value and 5% critical value, and the share of draws above each of `grid`."""
    test = rt.qlr_test(y, exog=x, bounds=(-5, 5), method="monte_carlo", n_sim=n_sim, rng=0)
    tail = (test.null_distribution[:, None] > grid).mean(axis=0)
    found = {"pvalue": test.pvalue, "critical": test.critical_values[0.05], "tail": tail}
    return found | {"first draws": test.null_distribution[:19]}


# %% tags=["hide-input"]
grid = np.linspace(0, 12, 121)
exact = ch.cached(
    "exact",
    exact_test,
    y,
    x,
    n_sim=n_samples,
    grid=grid,
    recheck=lambda kept: (exact_test(y, x, 19, grid)["first draws"], kept["first draws"]),
)
limit_tail = [np.mean(result.null_distribution > value) for value in grid]

fig, (left, right) = plt.subplots(1, 2, figsize=(style.WIDTH, 3.4))
residuals = y - two.exog_coef.iloc[0] * x
left.hist(residuals, bins=20, density=True, color=style.SHADE, edgecolor="white")
points = np.linspace(residuals.min() - one.sd, residuals.max() + one.sd, 200)
for i, (label, fit) in enumerate({"one regime": one, "two regimes": two}.items()):
    centres = fit.intercept + (fit.exog_coef.iloc[0] - two.exog_coef.iloc[0]) * x.mean()
    normals = np.exp(-0.5 * ((points[:, None] - centres) / fit.sd) ** 2) / np.sqrt(2 * np.pi)
    left.plot(points, normals @ fit.weight / fit.sd, label=label, **style.line(i))
left.set(xlabel=f"{y.name.capitalize()}, net of {x.name}", ylabel="Density")
left.margins(y=0.2)
left.legend(loc="upper right")
right.plot(grid, limit_tail, label="limit", **style.line(0))
right.plot(grid, exact["tail"], label=f"exact, n = {len(y)}", **style.line(1))
right.axvline(result.statistic, color="black", linestyle=":", label="observed")
right.set(
    xlabel="QLR (twice the gain in log-likelihood)", ylabel="Null probability of a larger value"
)
right.legend()
ch.figure("null_distribution", fig, "The two fits, and the statistic under the null", source=data)
size = np.interp(result.critical_values[0.05], grid, exact["tail"])
error = np.sqrt(0.05 * 0.95 / n_samples)
laws = {
    "limit": [result.critical_values[0.05], result.pvalue, 100 * size],
    "exact": [exact["critical"], exact["pvalue"], 5.0],
}
ch.table(
    "exact",
    pd.DataFrame(laws, ["5% critical value", "p-value", "true size (%)"]).T,
    "The limit beside the exact distribution",
    source=data,
    note=f"{n_samples:,} normal samples. The size has a standard error of {100 * error:.1f}.",
    digits={"5% critical value": 2, "p-value": 3, "true size (%)": 1},
)

# %% [markdown]
# The limit's critical value is too high for this sample, so its test rejects too seldom. That does not
# change the answer: the exact p-value is 0.13.

# %% tags=["hide-input"]
with ch.claims() as claim:
    claim(f"a true size of {size:.1%}")
    claim("rejects too seldom", size < 0.05 - 2 * error)
    claim(f"the exact p-value is {exact['pvalue']:.2f}", exact["pvalue"] > 0.05)
