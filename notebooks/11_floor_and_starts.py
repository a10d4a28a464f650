# %% [markdown]
# # A floor or a penalty, and how many starts?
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

# %% tags=["parameters"]
replications = 1000
var_replications = 300
n_sim = 99

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import regimetest as rt
from exhibits.options import compare_options
from exhibits.simulations import pretty
from regimetest.base.spells import Calendar
from regimetest.pipeline import Chapter
from regimetest.report import style

ch = Chapter("11_floor_and_starts")
warnings.simplefilter("ignore", rt.DegenerateWarning)  # the tables show `fit.degenerate`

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


# %%
def faults(fit):
    return ", ".join(dict.fromkeys(finding.reason for finding in fit.degenerate)) or "no"


def when(fit):
    """The longest spells of the regime with the fewest dates."""
    chance = fit.smoothed[fit.smoothed.sum().idxmin()]
    return Calendar.of(chance.index).name(chance > 0.5)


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
spells = table["mean spell"]
ch.say(f"""
With the default floor, the rarer regime has spells of {spells["default"]:.1f} quarters and a
variance of {table.loc["default", "variance"]:.2f}: scattered dates that happen to be alike. A floor
only limits how narrow such a regime can be. At 0.05 and 0.1 its spells last
{spells["floor 0.05"]:.1f} and {spells["floor 0.1"]:.1f} quarters, so a fit can be off the floor and
still describe no state of the economy. With the penalty they last {spells["penalty"]:.1f} quarters,
with growth of {table.loc["penalty", "mean"]:+.2f}%: {when(fits["penalty"])}.
""")

# %% [markdown]
# ## What if a small variance is real?
#
# A floor cannot tell a spike from a regime that is truly calm. In this simulated series the
# variances are 1 and 400, and each regime has hundreds of dates.

# %%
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
calm = table["calm variance"]
ch.say(f"""
The default floor holds the calm variance at {calm["default"]:.1f}, and a floor of 0.1 at
{calm["floor 0.1"]:.1f}, whatever the data say. The penalised fit gives {calm["penalty"]:.2f}: it needs
no floor so high, and this many dates outweigh its penalty.
""")

# %% [markdown]
# ## Which gives the test more power?
#
# We change one option at a time, on cells of the paper's tables with $T = 100$, and run LMC-LRT at
# warp speed (chapter 9) on the same series for every option. So the differences between rates are
# more precise than the rates. On your own data, the call is
# `rt.lmc_test(y, rt.SwitchingAR(lags=1, penalty=1))`.

# %%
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


def in_words(gains):
    return "; ".join(f"{name}, {g:+.1f} (s.e. {se:.1f})" for name, (g, se) in gains.iterrows())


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

# %%
gains = mean_gains(own)
penalised = own[(own["option"] == "penalty") & (own["kind"] == "power")].set_index("design")["gain"]
ch.say(f"""
The mean change in power from the default, in points: {in_words(gains)}. A floor does nothing
where only the mean switches. The penalty also prefers regimes that last, so its effect depends on
the design: from {penalised.min():+.1f} points ({penalised.idxmin()}) to {penalised.max():+.1f}
({penalised.idxmax()}).
""")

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

# %%
rows = {}
for name, fit in fits.items():
    regime, row = rarest(fit)
    (a, b), (_, c) = fit.params.variance[regime]
    rows[name] = row | {"correlation": b / np.sqrt(a * c)}
note = "The last three columns describe the rarest regime."
table = pd.DataFrame.from_dict(rows, orient="index")
ch.table("pair", table, "Three regimes in two series", source=macro, note=note, digits=2)
default, penalised = table.loc["default"], table.loc["penalty"]
ch.say(f"""
With the default floor, the rarest regime has a correlation of {default["correlation"]:.2f} and spells
of {default["mean spell"]:.1f} quarters. With the penalty it has {penalised["correlation"]:.2f} and
{penalised["mean spell"]:.1f}, and covers {when(fits["penalty"])}.
""")

# %% [markdown]
# The same comparison of power, on the two-series designs that we assume for the paper's Table 8:

# %%
cells = ["Table 8; size; mean+variance; lambda=0.1; T=100"]
cells += [
    f"Table 8; power; {switch}; p={stay}, lambda=0.1; T=100"
    for switch in ("variance", "mean+variance")
    for stay in ((0.9, 0.9), (0.9, 0.5))
]
double = study("var_options", cells, remedies, var_replications)
show_rates("var_rates", double, "Size and power with two series", var_replications)
var_gains = mean_gains(double)
ch.say(f"The mean change in power from the default, in points: {in_words(var_gains)}.")

# %% [markdown]
# ## Does the number of starts matter?
#
# `rt.SwitchingAR(lags=1, n_starts=72)` sets it for every fit inside a test.

# %%
power = single[single["kind"] == "power"]
figure, ax = plt.subplots(figsize=(style.WIDTH, 3.4))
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

# %%
start_gains = mean_gains(single).loc[list(starts)]
most = start_gains.iloc[-1]
on_starts = "More starts than the default buy no clear gain."
if most["gain"] > max(2 * most["se"], 0.5):
    on_starts = "Raise `n_starts` when you have the time."
sizes = pd.concat([single, double]).query("kind == 'size'")
ch.say(f"""
- **Floor or penalty.** The largest mean gain in power comes from "{gains["gain"].idxmax()}" with
  one series, and from "{var_gains["gain"].idxmax()}" with two. A high floor biases any variance that
  truly lies below it, as above. The penalty's bias fades as the sample grows, and
  `rt.select_regimes(y)` uses it. Its price is a prior for regimes that last: if you are looking for
  one of single dates, leave it out.
- **Starts.** The mean change in power: {in_words(start_gains)}. {on_starts} For estimates, use
  `model.fit`, whose search is much longer than a test's.
- **Choose before you look.** Size ran from {sizes["rate"].min():.1f}% to
  {sizes["rate"].max():.1f}% (s.e. up to {sizes["se"].max():.1f}) over these options. Each is a
  valid test, but picking the smallest of their p-values is not.
""")
