# %% [markdown]
# # Do the other tests agree?
#
# **They do when the variance may switch, and not when only the mean may.** No test rejects one regime on
# Hamilton's sample of US GNP growth. On the two longer samples every test does once the variance may
# switch, but with a switching mean alone only the likelihood ratio tests do.
#
# This chapter follows Rodriguez-Rondon and Dufour's paper on MSTest, and reaches its decision in 42 of
# the 42 cells of its Table 5. That takes one fact which the paper does not give: its third sample starts
# in 1947. First we try every test on series whose regimes are known, and last we take one of them to a
# cointegrated system.
#
# ## Three tests that need no switching fit for each draw
#
# **Moments** (Dufour and Luger, 2017). Under two regimes the residuals are a mixture of normals.
# Four moments look for that: the gap between the positive and the negative residuals ($M$), the
# ratio of the large squares to the small ($V$), skewness ($S$) and excess kurtosis ($K$). Their
# p-values $G$ are combined, and the result is ranked among those of normal samples:
#
# $$F_{\min} = 1 - \min(G_M, G_V, G_S, G_K), \qquad F_\times = 1 - G_M G_V G_S G_K.$$
#
# The local form (LMC) filters the data with the estimated AR coefficients. The maximised form (MMC)
# takes the largest p-value over the coefficients nearby.
#
# **CHP** (Carrasco, Hu and Ploberger, 2014). If the parameters wander along a direction $h$ with
# autocorrelation $\rho$, the slope $g_t$ of the log density along $h$ varies more than its curvature
# $H_t$ allows, and is correlated over time. Both raise the mean of
#
# $$\mu_{2t} = \tfrac12 \Big(H_t + g_t^2 + 2 \sum_{s<t} \rho^{t-s} g_t g_s\Big).$$
#
# With $z(h, \rho)$ its standardised sum, supTS is the largest $\max(0, z)^2 / 2$, and expTS
# averages an increasing function of $z$. The p-values come from a parametric bootstrap.
#
# **Hansen** (1992). On a grid of alternatives, standardise the gain in log-likelihood by its own
# standard deviation, and take the largest (H-LRT). A simulated Gaussian process bounds it, so the
# p-value is asymptotically an upper bound.
#
# The paper misprints two of these. Its $M$ divides by the wrong count, and its $\mu_{2t}$ has
# $g_t g_t$ for $g_t g_s$; we use the original authors' forms, and divide ranks by $N + 1$.

# %% tags=["parameters"]
n_sim = 99
budget = 100
n_bootstrap = 999

# %% tags=["hide-input"]
import textwrap
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import regimetest as rt
from exhibits import other_tests
from regimetest.pipeline import Chapter
from regimetest.report import style
from regimetest.report.tables import beside

ch = Chapter("03_other_tests", explains=[rt.DegenerateWarning])
warnings.filterwarnings("ignore", ".* more ties than")  # the Danish deposit rate: see the text
published = ch.published("mstest_table_5", index_col=[0, 1, 2])
examples = ch.published("mstest_examples", index_col=[0, 1])["value"]

# %% [markdown]
# ## What does a switching series look like?
#
# The paper simulates 500 dates of three linear processes, and of each again with a second regime
# that has a higher mean and a larger variance. The calm regime lasts 20 dates on average, and the
# other 10. These are its parameters, with our own random numbers.

# %%
CHAIN, PHI = [[0.95, 0.05], [0.10, 0.90]], [[[0.5, 0.3], [0.2, 0.7]]]
MEANS, COVARIANCES = [[5, -2], [10, 2]], [[[5, 1.5], [1.5, 1]], [[7, 3], [3, 2]]]
no_lags = np.zeros((0, 2, 2))
truths = {
    "Normal": rt.ARParams(MEANS[:1], no_lags, COVARIANCES[:1], [[1]]),
    "Hidden Markov": rt.ARParams(MEANS, no_lags, COVARIANCES, CHAIN),
    "AR": rt.ARParams([5], [0.75], [1], [[1]]),
    "MS-AR": rt.ARParams([5, 10], [0.75], [1, 2], CHAIN),
    "VAR": rt.ARParams(MEANS[:1], PHI, COVARIANCES[:1], [[1]]),
    "MS-VAR": rt.ARParams(MEANS, PHI, COVARIANCES, CHAIN),
}
models = {name: rt.SwitchingAR(lags=len(truth.ar)) for name, truth in truths.items()}
simulated = {
    name: models[name].simulate(truth, 500, rng=seed)
    for seed, (name, truth) in enumerate(truths.items())
}

# %% tags=["hide-input"]
fig, axes = plt.subplots(3, 2, sharex=True, sharey="row", figsize=(style.WIDTH, 5.2))
for ax, (name, sample) in zip(axes.flat, simulated.items(), strict=True):
    for series, color in zip(sample.y.reshape(500, -1).T, style.COLORS[::2]):
        ax.plot(series, color=color, linestyle="-", linewidth=0.6)
    ax.set_title(name)
fig.supxlabel("Observation", fontsize=9)
fig.supylabel("Simulated value (no unit)", fontsize=9)
source = "simulated, T = 500"
ch.figure("figure_1", fig, "Figure 1. One regime on the left, and two on the right", source=source)

# %% [markdown]
# ## Does the fit find the regimes?

# %%
switching_names = ["Hidden Markov", "MS-AR", "MS-VAR"]
fits = {name: models[name].fit(simulated[name].y, regimes=2, rng=0) for name in switching_names}

# %% tags=["hide-input"]
fig, axes = plt.subplots(6, sharex=True, height_ratios=[2, 1] * 3, figsize=(style.WIDTH, 7))
right = {}
for (top, bottom), (name, fit) in zip(axes.reshape(3, 2), fits.items(), strict=True):
    chance, regimes = fit.smoothed[1], simulated[name].regimes
    right[name] = np.mean((chance > 0.5) == regimes[chance.index])
    for series, color in zip(simulated[name].y.reshape(500, -1).T, style.COLORS[::2]):
        top.plot(series, color=color, linestyle="-", linewidth=0.6)
    top.set(title=name, ylabel="Value (no unit)")
    bottom.fill_between(range(500), regimes, step="mid", color="0.8", lw=0, label="True regime 1")
    bottom.plot(chance, color=style.COLORS[1], ls="-", lw=0.8, label="Its smoothed probability")
    bottom.set(ylabel="Probability", yticks=[0, 1])
axes[-1].set_xlabel("Observation")
fig.legend(*bottom.get_legend_handles_labels(), loc="outside upper right", ncols=2)
ch.figure("figure_2", fig, "Figure 2. The true and the estimated regimes", source=source)

theirs = examples["estimate"]
table = fits["MS-AR"].to_frame().loc[theirs.index, ["estimate", "se"]]
table.insert(0, "truth", [5, 10, 0.75, 1, 2, 0.95, 0.9])
table = table.rename(columns={"se": "s.e."}).assign(**{"the paper's sample": theirs})
ch.table("examples_estimates", table, "Estimates of the MS-AR process", source=source, digits=2)

with ch.claims() as claim:
    claim(f"on {min(right.values()):.0%} to {max(right.values()):.0%} of the dates")
    close = abs(table["estimate"] - table["truth"]) <= 2 * table["s.e."]
    claim(f"All {len(table)} estimates lie within two standard errors", close.all())

# %% [markdown]
# Yes. The likelier regime is the true one on 95% to 99% of the dates. All 7 estimates lie within two
# standard errors of the truth. The paper's come from another sample, so they are a second draw and not
# a target, and chapter 12 does not score them.
#
# ## Do the tests tell the two apart?
#
# Every test is one call, and returns the same kind of result. Here is CHP on the linear series.

# %%
both = ("mean", "variance")
rt.chp_test(simulated["AR"].y, lags=1, switching=both, n_sim=n_sim, rng=0, n_jobs=ch.n_jobs)

# %% [markdown]
# The function below makes all the calls. The maximised likelihood ratio test tries up to `budget`
# null parameters, and stops once its p-value passes 0.10. That p-value is then a lower bound,
# marked ≥; a rejection has survived the whole search.

# %%
COLUMNS = ["statistic", "pvalue"]


def every_test(y, lags, switching, n_sim, n_moment, budget, n_bootstrap, n_jobs):
    model, seeded = rt.SwitchingAR(lags=lags, switching=switching), {"rng": 0, "n_jobs": n_jobs}
    local = rt.lmc_test(y, model, n_sim=n_sim, **seeded)
    widest = rt.mmc_test(y, model, n_sim=n_sim, budget=budget, stop_above=0.10, **seeded)
    rows = {
        "LMC-LRT": (local.statistic, local.pvalue),
        "MMC-LRT": (widest.statistic, widest.pvalue),
    }
    if "variance" in switching:
        for form in ("LMC", "MMC"):
            table = rt.moment_test(y, lags, maximize=form == "MMC", n_sim=n_moment, rng=0).table
            rows[f"{form}_min"], rows[f"{form}_prod"] = table[COLUMNS].to_numpy()
    chp = rt.chp_test(y, lags=lags, switching=switching, n_sim=n_bootstrap, **seeded)
    rows["supTS"], rows["expTS"] = chp.table[COLUMNS].to_numpy()
    table = pd.DataFrame.from_dict(rows, orient="index", columns=COLUMNS)
    table["lower_bound"] = (table.index == "MMC-LRT") & widest.lower_bound
    return {
        "table": table,
        "draws": [each.null_distribution[:3] for each in (local, chp)],
        "degenerate": [finding.description for finding in local.alternative_fit.degenerate],
    }


def hansen(y, lags, switching, n_sim, n_jobs, **grids):
    result = rt.hansen_test(
        y, lags, switching=switching, n_sim=n_sim, rng=0, n_jobs=n_jobs, **grids
    )
    row = {"statistic": result.statistic, "pvalue": result.pvalue, "lower_bound": False}
    return pd.DataFrame(row, ["H-LRT"])


# %% tags=["hide-input"]
def stored_tests(name, y, lags, switching, **grids):
    """Both functions' rows. `make test` recomputes the statistics, and the first null draws."""
    given = {"lags": lags, "switching": switching, "n_jobs": ch.n_jobs}
    sizes = {"n_sim": n_sim, "n_moment": n_sim, "budget": budget, "n_bootstrap": n_bootstrap}

    def sample(found):
        moments = found["table"].filter(regex="_min|_prod", axis=0)["pvalue"]
        return found["table"]["statistic"], moments, found["draws"]

    def few_draws(kept):
        again = every_test(y, **given, **sizes | {"n_sim": 19, "budget": 1, "n_bootstrap": 19})
        return sample(again), sample(kept)

    def statistic(kept):
        return hansen(y, n_sim=19, **given, **grids)["statistic"], kept["statistic"]

    # Where the maximised search stops at once, all of the cell is cheap to recompute.
    recheck = name in ("AR", "a_mean") or few_draws
    found = ch.cached(f"tests_{name}", every_test, y, recheck=recheck, **sizes, **given)
    recheck = statistic if name == "AR" or switching == "mean" else False
    bound = ch.cached(
        f"hansen_{name}", hansen, y, n_sim=n_bootstrap, recheck=recheck, **given, **grids
    )
    rows = pd.concat([found["table"], bound])
    ratios = rows.index.isin(["LMC-LRT", "MMC-LRT"])
    return rows.assign(
        draws=np.where(rows.index.str.match("[LM]MC"), n_sim, n_bootstrap),
        degenerate=np.where(ratios, " ".join(found["degenerate"]), ""),
    )


def shown(rows):
    """P-values as text, with lower bounds and degenerate fits marked."""
    text = rows["lower_bound"].map({True: "≥ ", False: ""}) + rows["pvalue"].map("{:.3f}".format)
    return text + np.where(rows["degenerate"] == "", "", " *")


found = {name: stored_tests(name, simulated[name].y, 1, both) for name in ("AR", "MS-AR")}
table = pd.DataFrame({name: shown(rows) for name, rows in found.items()})
table = beside(table, examples.drop("estimate", level=0).unstack(0))
note = "The paper prints p-values for some tests, on its own samples. H-LRT has our default grid."
note += " * The two-regime fit is degenerate." * any(
    any(rows["degenerate"]) for rows in found.values()
)
ch.table("examples_tests", table, "P-values of one regime against two", source=source, note=note)

with ch.claims() as claim:
    rejects = {name: rows["pvalue"] <= 0.05 for name, rows in found.items()}
    claim(f"All {len(table)} tests reject one regime in the series", rejects["MS-AR"].all())
    claim("none does in the series that has one", not rejects["AR"].any())

# %% [markdown]
# All 9 tests reject one regime in the series that has two, and none does in the series that has one.
# Regimes this far apart are easy: chapter 9 measures power on harder ones.
#
# ## Every test on three samples of GNP
#
# The null is a Gaussian AR(4). First only the mean may switch, then the variance too. The moment tests
# name no alternative, and stand in the second panel as in the paper. The first two samples are of real
# GNP, and the third is of *nominal* GNP. Hansen's grid is the one that the paper's script uses: staying
# probabilities from 0.1 to 0.925 by 0.075, and shifts of the intercept and the standard deviation from
# 0.1 to 2 by 0.1. Table 5 itself, with the statistics, is at the end.

# %% tags=["hide-input"]
names = ["hamilton_gnp", "gnp_2010", "gnp_1947_2024"]
samples = dict(zip(published.index.unique("sample"), map(ch.data, names), strict=True))
SHIFTS, STAY = np.arange(1, 21) / 10, (100 + 75 * np.arange(12)) / 1000
GRID = {"mean_grid": SHIFTS, "stay_grid": STAY}
PANELS = {
    "mean": ("mean", "mean", GRID),
    "mean and variance": ("both", both, GRID | {"sd_grid": SHIFTS}),
}
panels = {
    (label, panel): stored_tests(f"{letter}_{file}", data.values, 4, switching, **grids)
    for letter, (label, data) in zip("abc", samples.items(), strict=True)
    for panel, (file, switching, grids) in PANELS.items()
}
ours = pd.concat(panels, names=["sample", "switching", "test"])

columns = {}
for label, data in samples.items():
    table = ours.loc[label, ["pvalue", "lower_bound"]].rename(columns={"pvalue": "ours"})
    if data.papers_data:
        table["paper"] = published.loc[label, "pvalue"]
    columns[f"{textwrap.fill(data.title, 26)}\n{data.sample}"] = table
caption = "The p-values of Table 5. ≥ marks a search that stopped once above 0.10"
ch.figure("pvalues", other_tests.plot_decisions(columns), caption, source=list(samples.values()))

with ch.claims() as claim:
    first, second, third = samples
    rejects = ours["pvalue"] <= 0.05
    claim("No test rejects one regime on Hamilton's sample", not rejects[first].any())
    longer = rejects[[second, third]].droplevel("sample")
    claim("every test does once the variance may switch", longer["mean and variance"].all())
    by_ratio = longer["mean"].index.isin(["LMC-LRT", "MMC-LRT"])
    claim("only the likelihood ratio tests do", (longer["mean"] == by_ratio).all())
    same = rejects == (published["pvalue"].reindex(ours.index) <= 0.05)
    claim(f"reaches its decision in {same.sum()} of the {len(same)} cells")
    flaw = ours.loc[(third, "mean", "LMC-LRT"), "degenerate"]
    claim("the second regime is the single quarter 2020Q2", "(2020Q2)" in flaw)
    claim("On the sample to 2010 the fit is sound", not any(panels[second, "mean"]["degenerate"]))

# %% [markdown]
# The two rejections with a switching mean are not alike. On the sample to 2010 the fit is sound. On the
# sample to 2024 the second regime is the single quarter 2020Q2, so that rejection shows an outlier and
# no lasting regime.
#
# ## The third sample starts in 1947
#
# The paper's Table 5 dates it from 1951Q2, as in chapter 2, but the authors' script passes the whole
# series. Their numbers say the same. From 1951 the likelihood ratios are about 6 away from theirs, and
# supTS reverses their decision. From 1947 the ratios are within 1.5, and the decision is theirs.


# %% tags=["hide-input"]
def telling_numbers(y, n_sim, n_jobs):
    models = {panel: rt.SwitchingAR(4, switching) for panel, (_, switching, _) in PANELS.items()}
    ratios = {
        f"likelihood ratio, {panel}": rt.lmc_test(y, model, n_sim=1, rng=0).statistic
        for panel, model in models.items()
    }
    chp = rt.chp_test(y, lags=4, switching="mean", n_sim=n_sim, rng=0, n_jobs=n_jobs)
    return pd.Series(ratios | {"p-value of supTS, mean": chp.table["pvalue"].iloc[0]})


*_, (third, data) = samples.items()
table = pd.DataFrame(
    {
        f"from {year}Q2": telling_numbers(data.values[f"{year}-04" :], n_bootstrap, ch.n_jobs)
        for year in (1951, 1947)
    }
)
if data.papers_data:
    theirs = published.loc[third]
    ratios = theirs.xs("LMC-LRT", level="test")["statistic"]
    table["published"] = [*ratios, theirs.loc[("mean", "supTS"), "pvalue"]]
ch.table("third_sample", table, "The third sample, from two dates", source=data, digits=3)

with ch.claims() as claim:
    gaps = table.sub(table["published"], axis=0).abs().iloc[:2]
    claim("about 6 away from theirs", gaps["from 1951Q2"].between(5.5, 7).all())
    claim("the ratios are within 1.5", (gaps["from 1947Q2"] < 1.5).all())
    rejects = (table.iloc[2] <= 0.05).tolist()
    claim("supTS reverses their decision", rejects == [True, False, False])

# %% [markdown]
# ## Hansen's statistic, with the authors' divisor
#
# Hansen's ratio compares each alternative with the null's maximum likelihood, whose variance divides the
# squared residuals by their number $n$. The version of MSTest behind the paper divided by $n - 5$, and
# has since been corrected. We keep $n$, and compute the statistic both ways.

# %% tags=["hide-input"]
rows = {}
for letter, (label, data) in zip("abc", samples.items(), strict=True):
    for panel, (file, switching, grids) in PANELS.items():
        rows[data.sample if data.papers_data else data.title, panel] = row = {
            "divisor n": ours.loc[(label, panel, "H-LRT"), "statistic"],
            "divisor n − 5": ch.cached(
                f"divisor_{letter}_{file}",
                other_tests.hansen_statistic,
                *(data.values, 4, switching),
                lost=5,
                n_jobs=ch.n_jobs,
                recheck=(letter, panel) == ("a", "mean"),
                **grids,
            ),
        }
        if data.papers_data:
            row["published"] = published.loc[(label, panel, "H-LRT"), "statistic"]
divisors = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["sample", "switching"])
caption = "Hansen's statistic, by the divisor of the null's variance"
ch.table("hansen_divisor", divisors, caption, source=list(samples.values()), digits=2)

with ch.claims() as claim:
    matches = divisors.sub(divisors["published"], axis=0).abs() < 0.01
    claim("five of the six match", matches["divisor n − 5"].sum() == 5)
    claim("With ours, none does", not matches["divisor n"].any())
    left = divisors[~matches["divisor n − 5"]]
    expected = [("1951Q2-1984Q4", "mean and variance")]
    claim("Hamilton's sample with a switching variance", list(left.index) == expected)
    claim(f"{left['divisor n − 5'].iloc[0]:.2f} against {left['published'].iloc[0]:.2f}")
    sup, exp = ours.loc[second, "mean"].loc[["supTS", "expTS"], "statistic"]
    claim(f"themselves report {sup:.2f} and {exp:.2f} on the sample to 2010, as we do")

# %% [markdown]
# With their divisor, **five of the six match** to within 0.01. With ours, none does. The one that is left
# is on Hamilton's sample with a switching variance, 1.31 against 1.61, and we have not found why. The
# paper's grid has nearly independent regimes, with which the bound can reject too often, so
# `hansen_test` leaves those out by default.
#
# Other statistics of Table 5 differ from the published ones for these reasons:
#
# - **Likelihood ratios** depend on which local maximum a search finds, and on the variance floor,
#   which the paper does not have. Our tests give the data the same quick search as each draw, so
#   `fit` can find a higher peak. The paper's two likelihood ratio rows should share one statistic,
#   and in one cell do not.
# - **supTS and expTS** in the paper came from MSTest 0.1.3, since corrected. For a switching mean,
#   Carrasco, Hu and Ploberger themselves report 1.11 and 1.00 on the sample to 2010, as we do, where
#   the paper has 0.31 and 0.33. With two switching parameters expTS also depends on how directions are
#   weighted: we weight them by Fisher information, so that units do not matter.
# - **Maximised moment statistics** are reported at the maximising coefficients, which are not unique
#   when the p-value is flat.
#
# ## A cointegrated system
#
# CHP needs only the null fit, so it reaches models that are too large to fit with regimes.
# Johansen and Juselius (1990) relate Danish real money ($m$) to income ($y$), the bond rate and the
# deposit rate by one long-run relation, with a constant inside it and seasonal dummies $d_t$:
#
# $$\Delta x_t = \alpha (\beta' x_{t-1} + c) + \Gamma \Delta x_{t-1} + \delta d_t + e_t,
#   \qquad e_t \sim N(0, \Omega).$$
#
# The relation $\beta$ stays fixed, and any of $\delta$, $(\alpha, \Gamma)$ and $\Omega$ may switch.

# %%
danish = ch.data("danish")
system = {"lags": 2, "rank": 1, "deterministic": "restricted constant", "seasons": 4}
alone = rt.chp_test(danish.values, switching="covariance", n_sim=0, **system)
ch.table("danish_beta", alone.details["beta"].T, "The cointegrating relation", source=danish)

# %% [markdown]
# The sample is short: 53 usable quarters, of which the null's parameters use up most. supTS can never
# pass 25.54 here, and optimising over the directions of the covariance alone already gives 25.50. An
# optimiser with this much freedom comes near the ceiling on almost any data, so we take 100 random
# directions instead.


# %%
def danish_tests(x, n_sim, n_jobs):
    groups = ["deterministic", "dynamics", "covariance"]
    options = {"direction": "random", "n_sim": n_sim, "rng": 0, "n_jobs": n_jobs, **system}
    rows = {}
    for name, switching in [*zip(groups, groups, strict=True), ("all three", groups)]:
        result = rt.chp_test(x, switching=switching, **options)
        (sup, sup_p), (exp, exp_p) = result.table.to_numpy()
        rows[name] = result.details["switching_parameters"], sup, sup_p, np.log(exp), exp_p
    columns = ["parameters", "supTS", "p (sup)", "log expTS", "p (exp)"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


# %% tags=["hide-input"]
statistics = ["supTS", "log expTS"]
table = ch.cached(
    "danish",
    danish_tests,
    danish.values,
    n_sim=n_bootstrap,
    n_jobs=ch.n_jobs,
    recheck=lambda kept: (danish_tests(danish.values, 1, 1)[statistics], kept[statistics]),
)
caption = "CHP tests of the Danish money-demand system"
ch.table("danish_chp", table, caption, source=danish, note=f"{n_bootstrap} bootstrap draws.")

with ch.claims() as claim:
    claim(f"{alone.nobs} usable quarters")
    claim(f"can never pass {alone.nobs**2 / (2 * len(danish.values)):.2f} here")
    claim(f"already gives {alone.statistic:.2f}")
    pvalues = table[["p (sup)", "p (exp)"]]
    rejects = (pvalues <= 0.05).sum(axis=1).tolist()
    claim("Both tests reject a constant covariance", rejects == [0, 0, 2, 1])
    smallest = pvalues.to_numpy().min()
    claim(f"p-values, {smallest:.3f}, survives a Bonferroni correction", smallest <= 0.05 / 8)

# %% [markdown]
# Both tests reject a constant covariance, and expTS also rejects when all three groups may switch.
# Neither finds a switch in the deterministic terms or the dynamics alone. The smallest of the eight
# p-values, 0.001, survives a Bonferroni correction for trying eight. Errors that are not normal could
# also be the cause: the deposit rate moves in steps, and often by the same one, and `chp_test` warns of
# those ties.
#
# ## Which test, when
#
# | Situation | Test |
# | --- | --- |
# | A real series, and no model in mind | `what_switches(y)`, which allows for shocks that are neither normal nor of one size (chapter 13) |
# | A given model, or more than two regimes | `lmc_test`; confirm a rejection with `mmc_test` |
# | A switch in the mean alone, above all in a persistent series | `lmc_test`: the lags absorb what the moments and CHP look for |
# | Many series to screen, or a switch in variance | `moment_test`, which is exact without lags |
# | A large VAR, or a cointegrated one | `chp_test` |
# | Comparison with earlier work | `hansen_test`, conservative on its default grid |
# | A cross-section, or a regression without lags of $y$ | `qlr_test`, in the next chapter |
#
# As this chapter runs them, all take normal errors as part of the null, so one outlier can make
# them reject, and the rejections above may reflect 2020 or heavy tails as well as lasting regimes.
# The likelihood ratio tests can draw other shocks. Choose before you look: the smallest p-value of
# several tests is not a p-value.
#
# ## The paper's Table 5
#
# H-LRT has the divisor $n$ here. Chapter 12 scores that statistic with the authors' divisor, since
# only then is it the quantity that they print.

# %% tags=["hide-input"]
note = (
    f"N = {n_sim} for the likelihood ratio and moment tests, with up to {budget} points in MMC-LRT's "
    f"search; {n_bootstrap} draws for supTS, expTS and H-LRT (Bartlett bandwidth 4)."
)
for letter, (label, data) in zip("abc", samples.items(), strict=True):
    rows = ours.loc[label]
    table = rows[COLUMNS].assign(pvalue=shown(rows))
    table = beside(table, published.loc[label] if data.papers_data else None)
    table = table.map(lambda x: f"{x:.2e}" if isinstance(x, float) and x > 1e4 else x)
    caption = f"Table 5{letter}. One regime against two, {data.sample}"
    table = table.rename(columns={"pvalue": "p-value"})
    flawed = rows["degenerate"].xs("LMC-LRT", level="test")
    marks = "".join(f" * With a switching {key}: {why}" for key, why in flawed.items() if why)
    ch.table(f"table_5{letter}", table, caption, source=data, note=note + marks, digits=3)

    for (panel, test), row in rows.iterrows() if data.papers_data else ():
        theirs = published.loc[label, panel, test]
        # With two switching parameters, expTS averages over directions that the paper does not give.
        unstated = (test, panel) == ("expTS", "mean and variance")
        cell = {"source": data, "paper": "mstest-package", "table": "5", "test": test}
        cell |= {"design": f"GNP {data.sample}, {panel}", "reason": "design not stated" * unstated}
        statistic = {"rebuilt": row.statistic}
        if test == "H-LRT":
            rebuilt = divisors.loc[(data.sample, panel), "divisor n − 5"]
            statistic = {"rebuilt": rebuilt, "method": "the authors' divisor"}
        ch.record(kind="statistic", published=theirs.statistic, **statistic, **cell)
        cell |= {"se": np.sqrt(row.pvalue * (1 - row.pvalue) / row.draws)}
        cell |= {"replications": row.draws, "lower_bound": row.lower_bound}
        ch.record(kind="pvalue", published=theirs.pvalue, rebuilt=row.pvalue, **cell)
