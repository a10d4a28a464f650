# %% [markdown]
# # How many regimes does your series have?
#
# In the model, a series follows an autoregression around a mean, with a variance, and these change
# as a hidden Markov chain moves between regimes. This notebook first asks what switches: the mean, the
# volatility, or neither. It then tests how many regimes are needed, fits that model, dates its regimes
# and forecasts. It makes the same page as the command
# `regimetest report my.csv`; [the manual](../docs/report.md) explains each parameter.

# %% tags=["parameters"]
file = ""  # CSV, Excel, Stata or Parquet; with none, US GDP growth
columns = ""  # names, separated by commas; with none, all of them
transform = "none"  # or "growth", "diff", "log"
procedure = "recommended"  # or "gaussian", the papers' test
lags = None  # chosen from the data; 1 in the gaussian procedure
switching = "both"  # or "mean", "variance"
max_regimes = 3
level = 0.05
n_sim = None  # as many draws as settle the decision; 99 in the gaussian procedure
budget = 20  # points that the maximised likelihood-ratio test tries
horizon = 8
seed = 0
n_jobs = -1
read_options = {}  # for read_series, such as {"dayfirst": True}
output = ""  # a folder for the page, tables, figures and results; with none, nothing is written

# %%
from regimetest.your_data import make_report

report = make_report(
    file=file,
    columns=columns,
    transform=transform,
    procedure=procedure,
    lags=lags,
    switching=switching,
    max_regimes=max_regimes,
    level=level,
    n_sim=n_sim,
    budget=budget,
    horizon=horizon,
    seed=seed,
    n_jobs=n_jobs,
    read_options=read_options,
    output=output,
)
report

# %% [markdown]
# ## Going further
#
# The series and the results are ordinary objects of the library. For example, these are the regimes'
# probabilities on the last dates, given only what was known on each.

# %%
y, fit = report.data.y, report.selection.fit
fit.filtered.tail()
