# %% [markdown]
# # A floor or a penalty, and how many starts?
#
# Use the penalty. On the designs below it adds 9.9 points of power on average with one series, and
# 21.8 with two, and it biases a small variance less than a floor does. The default number of starts
# is enough: fewer lose power, and three times as many gain none.
#
# The likelihood of a model with switching variances has no maximum: let one regime hold a single
# observation, and shrink its variance. There are two remedies. A **floor** forbids
#
# $$\sigma_m^2 < c\,\hat\sigma_0^2,$$
#
# where $\hat\sigma_0^2$ is the one-regime variance and $c$ is `variance_floor`, 0.01 by default.
# A **penalty** charges a regime for a small variance and for short spells, by an amount that counts
# for less as the sample grows ([the manual](../docs/models.md) has its form). The likelihood also
# has many peaks, so a test's statistic depends on `n_starts`, the number of starts of its search.
#
# None of these choices threatens the level, since a Monte Carlo test treats the data and the draws
# alike. But spurious peaks in null data raise the critical value, and a short search can miss the
# true peak. The paper does not study this.

# %% tags=["parameters", "hide-input"]
replications = 1000
var_replications = 300
n_sim = 99

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

import regimetest as rt
from exhibits.options import compare_options
from exhibits.simulations import pretty
from regimetest.pipeline import Chapter
from regimetest.report import style

ch = Chapter("11_floor_and_starts", explains=[rt.DegenerateWarning])  # in the tables

# %% [markdown]
# ## What does each remedy do to a fit?
#
# Take Hamilton's quarterly growth of GNP, and let the variance switch as well as the mean.

# %%
remedies = {
    "default": {},
    "floor 0.05": {"variance_floor": 0.05},
    "floor 0.1": {"variance_floor": 0.1},
    "penalty": {"penalty": 1},
}
gnp = ch.data("hamilton_gnp")
fits = {
    name: rt.SwitchingAR(lags=4, **options).fit(gnp.values, regimes=2, rng=0)
    for name, options in remedies.items()
}


# %% tags=["hide-input"]
def faults(fit):
    return ", ".join(dict.fromkeys(finding.reason for finding in fit.degenerate)) or "no"


def rarest(fit):
    """The regime with the fewest dates."""
    dates = fit.smoothed.sum()
    regime = dates.idxmin()
    return regime, {
        "log-likelihood": fit.loglik,
        "degenerate": faults(fit),
        "quarters": round(dates[regime]),
        "mean spell": fit.expected_durations[regime],
    }


rows = {}
for name, fit in fits.items():
    regime, row = rarest(fit)
    rows[name] = row | {"mean": fit.params.mean[regime], "variance": fit.params.variance[regime]}
table = pd.DataFrame.from_dict(rows, orient="index")
note = "The last four columns describe the rarer regime. Growth is in percent a quarter."
ch.table("hamilton", table, "Two regimes in Hamilton's data", source=gnp, note=note, digits=2)

with ch.claims() as claim:
    floors, penalised = table.drop("penalty"), table.loc["penalty"]
    claim(f"a variance of {floors.loc['default', 'variance']:.2f}")
    claim("its spells last one quarter", floors["mean spell"].max() < 1.5)
    claim("can be off the floor", (floors["degenerate"] == "no").any())
    claim(f"last {penalised['mean spell']:.1f} quarters, with growth of {penalised['mean']:.2f}%")

# %% [markdown]
# With the default floor, the rarer regime has a variance of 0.01 and its spells last one quarter:
# scattered dates that happen to be alike. A higher floor only limits how narrow such a regime can be,
# so a fit can be off the floor and still describe no state of the economy. With the penalty the spells
# last 5.3 quarters, with growth of −0.12%.

# %% [markdown]
# ## What if a small variance is real?
#
# A floor cannot tell a spike from a regime that is truly calm. In this simulated series the
# variances are 1 and 400, and each regime has hundreds of dates. The default floor holds the calm
# variance at 1.6, and a floor of 0.1 at 16.0, whatever the data say. The penalised fit gives 0.90: it
# needs no floor so high, and this many dates outweigh its penalty.

# %% tags=["hide-input"]
truth = rt.ARParams(
    mean=[0, 0], ar=[0.1], variance=[1, 400], transition=[[0.95, 0.05], [0.05, 0.95]]
)
y = rt.SwitchingAR(lags=1).simulate(truth, nobs=600, rng=0).y
rows = {}
for name, options in remedies.items():
    fit = rt.SwitchingAR(lags=1, order_by="variance", **options).fit(y, regimes=2, rng=0)
    rows[name] = [*fit.params.variance, faults(fit)]
table = pd.DataFrame(
    rows.values(), list(rows), ["calm variance", "volatile variance", "degenerate"]
)
ch.table("calm", table, "A true variance of 1, beside one of 400", source="simulation", digits=2)

with ch.claims() as claim:
    calm = table["calm variance"]
    claim(f"variance at {calm['default']:.1f}, and a floor of 0.1 at {calm['floor 0.1']:.1f}")
    claim(f"The penalised fit gives {calm['penalty']:.2f}")
    claim("biases a small variance less", (calm - 1).abs().idxmin() == "penalty")

# %% [markdown]
# ## Which gives the test more power?
#
# We change one option at a time, on cells of the paper's tables with $T = 100$, and run LMC-LRT at
# warp speed (chapter 9) on the same series for every option. So the differences between rates are
# more precise than the rates. On your own data, the call is
# `rt.lmc_test(y, rt.SwitchingAR(lags=1, penalty=1))`.

# %% tags=["hide-input"]
where = {"checkpoints": ch.checkpoints, "scheduler": ch.scheduler, "n_jobs": ch.n_jobs}


def study(name, cells, options, replications):
    """A row for each design and option. The tests compute the last option's first rate afresh."""
    settings, last = {"replications": replications, "n_sim": n_sim}, list(options)[-1]

    def afresh(stored):
        fresh = compare_options(cells[:1], {last: options[last]}, **settings)
        return fresh["rate"].iloc[0], stored.loc[stored["option"] == last, "rate"].iloc[0]

    rows = ch.cached(name, compare_options, cells, options, recheck=afresh, **settings, **where)
    chain = rows["group"].str.replace(r",? ?(phi|lambda)=0.1", "", regex=True).map(pretty)
    truth = (rows["panel"] + ", " + chain).where(rows["kind"] == "power", "one regime (size)")
    return rows.assign(design=truth + np.where(rows["table"] == 6, ", 2 vs 3", ""))


def show_rates(name, rows, caption, replications):
    table = rows.pivot(index="design", columns="option", values="rate")
    table = table.loc[rows["design"].unique(), rows["option"].unique()]
    note = (
        f"Percent rejected at 5%, of one regime against two unless stated; {replications:,} "
        f"replications, N = {n_sim}, T = 100, an autoregressive root of 0.1; p holds the staying "
        f"probabilities. Standard errors are {rows['se'].min():.1f} to {rows['se'].max():.1f}."
    )
    ch.table(name, table, caption, source="simulation", note=note, digits=1)


def mean_gains(rows):
    """Each option's mean gain in power over the default, with its standard error."""
    groups = rows[rows["kind"] == "power"].groupby("option", sort=False)
    error = groups["gain_se"].agg(lambda se: np.sqrt((se**2).sum()) / len(se))
    return pd.DataFrame({"gain": groups["gain"].mean(), "se": error}).drop("default")


starts = {f"{n} starts": {"n_starts": n} for n in (2, 8, 72)}
cells = ["Table 1; size; 1 vs 2; phi=0.1; T=100"]
cells += [
    f"Table 2; power; {switch}; p={stay}, phi=0.1; T=100"
    for switch in ("mean", "variance", "mean+variance")
    for stay in ((0.9, 0.9), (0.9, 0.5))
]
cells += ["Table 6; power; mean+variance; p=(0.9, 0.9, 0.9), phi=0.1; T=100"]
single = study("options", cells, {"default": {}, **starts, **remedies}, replications)
own = single[single["option"].isin(remedies)]
show_rates("rates", own, "Size and power, by floor and penalty", replications)

with ch.claims() as claim:
    gains = mean_gains(own)["gain"]
    claim(f"it adds {gains['penalty']:.1f} points", gains.idxmax() == "penalty")
    claim(
        f"0.05 adds {gains['floor 0.05']:.1f} points on average, and one of 0.1 adds {gains['floor 0.1']:.1f}"
    )
    by_design = own[own["kind"] == "power"].pivot(index="design", columns="option", values="gain")
    of_mean = by_design[by_design.index.str.startswith("mean,")]
    claim("does nothing where only the mean", of_mean["floor 0.1"].abs().max() < 0.1)
    claim(f"from {by_design['penalty'].min():.1f} points to {by_design['penalty'].max():.1f}")

# %% [markdown]
# A floor of 0.05 adds 3.1 points on average, and one of 0.1 adds 4.1. A floor does nothing where only
# the mean switches. The penalty also prefers regimes that last, so its gain depends on the design: it
# runs from 1.7 points to 17.8.

# %% [markdown]
# ## And with several series?
#
# Two series give a regime one more way to collapse: a few dates that lie along a line, so that the
# correlation is near 1. The floor then binds the smallest eigenvalue of the covariance, relative to
# the one-regime fit's. Here are three regimes in the growth of US output and consumption.

# %%
macro = ch.data("us_macro")
pair = macro.values[["GDP", "Consumption"]]
fits = {
    name: rt.SwitchingAR(lags=1, **options).fit(pair, regimes=3, rng=0)
    for name, options in remedies.items()
}

# %% tags=["hide-input"]
rows = {}
for name, fit in fits.items():
    regime, row = rarest(fit)
    (a, b), (_, c) = fit.params.variance[regime]
    rows[name] = row | {"correlation": b / np.sqrt(a * c)}
note = "The last three columns describe the rarest regime."
table = pd.DataFrame.from_dict(rows, orient="index")
ch.table("pair", table, "Three regimes in two series", source=macro, note=note, digits=2)

with ch.claims() as claim:
    for words, name in ("has a correlation of", "default"), ("penalty it has", "penalty"):
        correlation, spell = table.loc[name, ["correlation", "mean spell"]]
        claim(f"{words} {correlation:.2f} and a mean spell of {spell:.1f} quarters")

# %% [markdown]
# With the default floor, the rarest regime has a correlation of 0.95 and a mean spell of 1.0 quarters.
# With the penalty it has 0.55 and a mean spell of 7.1 quarters.
#
# The remedies also matter more for power. On the two-series designs that we assume for the paper's
# Table 8, the two floors add 11.0 and 13.6 points on average, and the penalty more than either.

# %% tags=["hide-input"]
cells = ["Table 8; size; mean+variance; lambda=0.1; T=100"]
cells += [
    f"Table 8; power; {switch}; p={stay}, lambda=0.1; T=100"
    for switch in ("variance", "mean+variance")
    for stay in ((0.9, 0.9), (0.9, 0.5))
]
double = study("var_options", cells, remedies, var_replications)
show_rates("var_rates", double, "Size and power with two series", var_replications)

with ch.claims() as claim:
    low, high, penalty = mean_gains(double)["gain"]
    claim(f"the two floors add {low:.1f} and {high:.1f} points")
    claim(f"and {penalty:.1f} with two")
    claim("the penalty more than either", penalty > max(low, high))
    claim("matter more for power", (mean_gains(double)["gain"] > mean_gains(own)["gain"]).all())

# %% [markdown]
# ## Does the number of starts matter?
#
# `rt.SwitchingAR(lags=1, n_starts=72)` sets it for every fit inside a test. Against the default
# of 24, two starts lose 4.7 points of power on average, and eight lose 1.4. With 72 the change is −0.2.

# %% tags=["hide-input"]
power = single[single["kind"] == "power"]
figure, ax = style.subplots(figsize=(style.WIDTH, 3.4))
ax.axvline(0, color="0.5", linestyle="-", linewidth=0.8)
for number, option in enumerate(starts):
    own, look = power[power["option"] == option], style.line(number, marker=True)
    height = np.arange(len(own)) + 0.22 * (number - 1)
    look["linestyle"] = "none"
    ax.errorbar(own["gain"], height, xerr=2 * own["gain_se"], label=option, lw=1, **look)
ax.set_yticks(range(len(own)), own["design"])
ax.set_xlabel("Change in power from the default search (points)")
ax.invert_yaxis()
ax.legend(loc="lower left")
caption = "Power by the number of starts, with bars of two standard errors"
ch.figure("gains", figure, caption, source="simulation, T = 100")

# %% [markdown]
# ## Advice
#
# - **Floor or penalty.** A high floor biases any variance that truly lies below it. The penalty's bias
#   fades as the sample grows, and `rt.select_regimes(y)` uses it. Its price is a prior for regimes that
#   last, as those of these designs do: if you are looking for one of single dates, leave it out.
# - **Starts.** Keep the default for a test. For estimates, use `model.fit`, whose search is much longer.
# - **Choose before you look.** Size ran from 3.1% to 5.3% over these options, with standard errors up
#   to 1.7. Each is a valid test, but picking the smallest of their p-values is not.

# %% tags=["hide-input"]
summary = pd.concat({"one series": mean_gains(single), "two series": mean_gains(double)})
caption = "The mean change in power from the default, in points"
ch.table("mean_gains", summary, caption, source="simulation, T = 100", digits=1)

with ch.claims() as claim:
    two, eight, most = mean_gains(single).loc[list(starts), "gain"]
    claim(f"two starts lose {-two:.1f} points of power on average, and eight lose {-eight:.1f}")
    claim(f"With 72 the change is {most:.1f}")
    claim("fewer lose power, and three times as many gain none", eight < 0 and most < 0.5)
    sizes = pd.concat([single, double]).query("kind == 'size'")
    claim(f"Size ran from {sizes['rate'].min():.1f}% to {sizes['rate'].max():.1f}%")
    claim(f"standard errors up to {sizes['se'].max():.1f}")
