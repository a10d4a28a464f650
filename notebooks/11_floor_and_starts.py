# %% [markdown]
# # Do the variance floor and the number of starts change power?
#
# The likelihood of a model with switching variances has no maximum: let one regime hold a single
# observation, and shrink its variance. So every fit here obeys
#
# $$\sigma_m^2 \ge c\,\hat\sigma_0^2,$$
#
# where $\hat\sigma_0^2$ is the one-regime variance and $c$ is `variance_floor`. The likelihood also
# has many peaks, so the statistic depends on `n_starts`, the number of starts of the search.
#
# Neither choice threatens the level. A Monte Carlo test treats the data and the draws alike, so it
# is valid for any statistic, and power is compared at equal size. But a low floor and a long search
# find spurious peaks in null data, which raises the critical value, while a short search can miss
# the true peak. The paper does not study this. We change one option at a time, on cells of its
# tables with $T = 100$, and run LMC-LRT at warp speed (chapter 9) on the same series for every
# option.

# %% tags=["parameters"]
replications = 1000
n_sim = 99

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from regimetest.pipeline import Chapter
from regimetest.pipeline.exhibits.simulations import pretty
from regimetest.report import style
from regimetest.report.tables import beside
from regimetest.studies.tables import compare_options

ch = Chapter("11_floor_and_starts")
where = {"checkpoints": ch.checkpoints, "scheduler": ch.scheduler, "n_jobs": ch.n_jobs}
settings = {"replications": replications, "n_sim": n_sim}

floors = {f"floor {c}": {"variance_floor": c} for c in (0.05, 0.1)}
starts = {f"{n} starts": {"n_starts": n} for n in (2, 8, 72)}
options = {"default": {}, **floors, **starts}
cells = ["Table 1; size; 1 vs 2; phi=0.1; T=100"]
cells += [
    f"Table 2; power; {switch}; p={stay}, phi=0.1; T=100"
    for switch in ("mean", "variance", "mean+variance")
    for stay in ((0.9, 0.9), (0.9, 0.5))
]
cells += ["Table 6; power; mean+variance; p=(0.9, 0.9, 0.9), phi=0.1; T=100"]


def first_cell_afresh(stored):
    fresh = compare_options(cells[:1], {"default": {}}, **settings)
    return fresh["rate"].iloc[0], stored["rate"].iloc[0]


rows = ch.cached(
    "options", compare_options, cells, options, recheck=first_cell_afresh, **settings, **where
)
hypotheses = np.where(rows["table"] == 6, "2 vs 3", "1 vs 2")
truth = (rows["panel"] + ", " + rows["group"].str.removesuffix(", phi=0.1").map(pretty)).where(
    rows["kind"] == "power", "one regime (size)"
)
rows["design"] = truth + ", " + hypotheses


def wide(column):
    table = rows.pivot(index="design", columns="option", values=column)
    return table.loc[rows["design"].unique(), list(options)]


note = (
    f"Percent rejected at 5%; {replications:,} replications, warp speed, N = {n_sim}; φ = 0.1, "
    "T = 100. The default has a floor of 0.01, and 24 starts for two regimes."
)
table = beside(wide("rate"), None, se=wide("se"), rows=True)
caption = "Size and power of LMC-LRT, by variance floor and number of starts"
ch.table("rates", table, caption, source="simulation", note=note, digits=1)

# %% [markdown]
# The rates share their series, so their differences are more precise than they are.

# %%
power = rows[rows["kind"] == "power"]
figure, axes = plt.subplots(1, 2, sharex=True, sharey=True, figsize=(style.WIDTH, 4))
for ax, family, title in zip(axes, (floors, starts), ("Variance floor", "Starts"), strict=True):
    ax.axvline(0, color="0.5", linestyle="-", linewidth=0.8)
    for number, option in enumerate(family):
        own, look = power[power["option"] == option], style.line(number, marker=True)
        height = np.arange(len(own)) + 0.22 * (number - (len(family) - 1) / 2)
        look["linestyle"] = "none"
        ax.errorbar(own["gain"], height, xerr=2 * own["gain_se"], label=option, lw=1, **look)
    ax.set(title=title, xlabel="Change in power (points)")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2, columnspacing=0.8)
axes[0].set_yticks(range(len(own)), own["design"])
axes[0].invert_yaxis()
caption = "Power against the default's, with bars of two standard errors"
ch.figure("gains", figure, caption, source="simulation, T = 100")

# %%
# A floor can matter only where the variance switches.
relevant = power[~(power["option"].isin(floors) & (power["panel"] == "mean"))]
groups = relevant.assign(variance=relevant["gain_se"] ** 2).groupby("option", sort=False)
size = rows[rows["kind"] == "size"].set_index("option")
summary = pd.DataFrame(
    {
        "size": size["rate"],
        "critical value": size["critical"],
        "mean gain in power": groups["gain"].mean(),
        "s.e.": np.sqrt(groups["variance"].sum()) / groups.size(),
    }
)
note = "Size and the 5% critical value are for one regime against two. A floor's gain is over the "
note += "designs in which the variance switches."
ch.table("summary", summary, "What each option changes", source="simulation", note=note, digits=1)

# %% [markdown]
# ## Advice

# %%
gain, error = summary["mean gain in power"], summary["s.e."]
effect = {option: f"{gain[option]:+.1f} points (s.e. {error[option]:.1f})" for option in options}
best = gain[list(floors)].idxmax()
if gain[best] > 2 * error[best]:
    floor = floors[best]["variance_floor"]
    on_floor = (
        f"For a test on a short sample, use `variance_floor={floor}` unless you expect a regime whose "
        f"variance is below {floor} of the one-regime fit's, as the calm regime's can be in a sample "
        "with a few extreme dates."
    )
else:
    on_floor = "This run gives no reason to raise it."
matters = (2 * error).clip(lower=0.5)  # beyond chance, and at least half a point
better = [option for option in starts if gain[option] > matters[option]]
worse = [option for option in starts if gain[option] < -matters[option]]
on_starts = f"The loss exceeds half a point with {' or '.join(worse)}. " if worse else ""
on_starts += f"The gain exceeds half a point with {' or '.join(better)}. " if better else ""
if list(starts)[-1] in better:
    on_starts += "Raise `n_starts` when you have the time."
else:
    on_starts += "More starts than the default buy no clear gain."
ch.say(f"""
- **The floor.** Against 0.01, mean power changes by {effect["floor 0.05"]} with 0.05 and by
  {effect["floor 0.1"]} with 0.1. {on_floor}
- **The starts.** Against the default, it changes by {effect["2 starts"]} with 2,
  {effect["8 starts"]} with 8 and {effect["72 starts"]} with 72. {on_starts}
- **Choose before you look.** Size ran from {summary["size"].min():.1f}% to
  {summary["size"].max():.1f}% (s.e. about {size["se"].mean():.1f}) over these options.
  Each is a valid test, but picking the smallest of their p-values is not.
""")

# %% [markdown]
# This is advice on testing. For estimates, keep the floor low, since a floor that binds biases
# them, and use `model.fit`, whose search is much longer than a test's.
