# %% [markdown]
# # Regressions, GARCH, fat tails and risk
#
# A Monte Carlo test asks two things of a model: that it can be fitted, and that it can be simulated.
# So the calls that tested an autoregression also answer other questions.
#
# - **Has US monetary policy followed one rule?** Much of what looks like a change of rule is a change
#   in the size of the shocks. But once the variance may switch, the coefficients still differ.
# - **Do fat tails matter?** A test that assumes normal shocks finds regimes in 63% of fat-tailed
#   samples that have none. Resampling the residuals brings that back to 5.4%.
# - **How many volatility regimes do stock returns have?** The Swiss index has two that last. The tests
#   ask for a third, but it is made of single days.
# - **Does the second regime improve a risk forecast?** A little. Out of sample, the 5% value at risk
#   is breached 63 times with it and 70 times without, where 50 are expected.

# %% tags=["parameters", "hide-input"]
n_sim = 99
max_regimes = 4  # of the asymmetric GARCH
replications = 500
max_sim = 199  # the most draws for a borderline test

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.tsa.api import MarkovRegression

import regimetest as rt
from exhibits import answers
from regimetest.pipeline import Chapter
from regimetest.report import style

ch = Chapter("08_model_families", explains=[rt.DegenerateWarning])

# %% [markdown]
# ## Has monetary policy followed one rule?
#
# `SwitchingRegression` lets any of the intercept, the lags, the regressors and the variance follow
# the hidden chain $s_t$. Here the federal funds rate $r_t$ responds to its own lag, the output gap
# $g_t$ and inflation $\pi_t$:
#
# $$r_t = c_{s_t} + \phi_{s_t} r_{t-1} + \gamma_{s_t} g_t + \delta_{s_t} \pi_t + e_t,
# \qquad e_t \sim N(0, \sigma^2).$$
#
# Only the current regime enters, so the filter has as many states as regimes, whatever the lags.

# %%
funds = ch.data("fed_funds")
# Inflation starts in the fifth quarter. The fourth only supplies the rate's first lag, so the
# value that fills its inflation never enters the likelihood.
quarters = funds.values.iloc[3:].bfill()
rate, drivers = quarters["fedfunds"].rename("Funds rate"), quarters[["ogap", "inf"]]

rule = rt.SwitchingRegression(lags=1, switching=("intercept", "ar", "exog"))
policy = rule.fit(rate, regimes=2, exog=drivers, rng=0)
policy

# %% tags=["hide-input"]
ch.figure(
    "policy_regimes", policy.plot(units="% a year"), "Two regimes of the policy rule", source=funds
)

# %% [markdown]
# `conf_int` gives each parameter an interval, and `wald_test` tests any function of them. Taylor's
# principle asks that the long-run response to inflation, $\delta / (1 - \phi)$, exceed one.

# %%
policy.conf_int().loc[["exog[0, inf]", "exog[1, inf]"]]

# %%
taylor = policy.wald_test(lambda p: p["exog[0, inf]"] / (1 - p["ar[0, lag 1]"]) - 1)
taylor

# %% [markdown]
# In regime 0 the long-run response is 3.00, with a standard error of 0.88. In regime 1 we cannot tell the
# response from zero. But these regimes last only about a year, and they rest on normal shocks.

# %% tags=["hide-input"]
with ch.claims() as claim:
    claim(f"response is {taylor.estimate + 1:.2f}, with a standard error of {taylor.se:.2f}")
    lower, upper = policy.conf_int().loc["exog[1, inf]"]
    claim("we cannot tell the response from zero", lower < 0 < upper)
    claim("last only about a year", policy.expected_durations.between(3, 5).all())

# %% [markdown]
# ## Does the second rule survive other shocks?
#
# By default the test simulates normal shocks and holds the regressors at their observed values.
# Either can be wrong for an interest rate, and each has an option.
#
# - **`shocks`** changes the law of the simulated errors and keeps the normal likelihood, which makes
#   it a pseudo-likelihood ratio test. It takes `("t", df)`, `"residuals"` to resample the null
#   fit's, or a function `(rng, shape)`.
# - **`simulate_exog`** is for regressors that respond to past values of the series. Holding them
#   fixed would break that feedback, so they are drawn along with it, from the fitted autoregression
#   $x_t = a + B x_{t-1} + C r_{t-1} + u_t$, with $u_t$ independent of $e_t$.


# %%
def laplace(rng, shape):
    return rng.laplace(scale=0.5**0.5, size=shape)


NULLS = {
    "normal shocks": {},
    "normal shocks, simulated regressors": {"simulate_exog": True},
    "Laplace shocks": {"shocks": laplace},
    "Student-t(5) shocks": {"shocks": ("t", 5)},
    "resampled residuals": {"shocks": "residuals"},
}


def under_each_null(n_sim):
    return {
        name: rt.lmc_test(rate, rule, 1, 2, drivers, n_sim=n_sim, rng=0, n_jobs=ch.n_jobs, **option)
        for name, option in NULLS.items()
    }


# %% tags=["hide-input"]
def figures(n_sim):
    """The table's three numbers for each null, then its first draws."""
    return {
        name: [
            test.statistic,
            test.critical_values[0.05],
            test.pvalue,
            *test.null_distribution[:19],
        ]
        for name, test in under_each_null(n_sim).items()
    }


kept = ch.cached(
    "nulls",
    figures,
    10 * n_sim + 9,
    recheck=lambda kept: [[[r[0], *r[3:]] for r in rows.values()] for rows in (figures(19), kept)],
)
nulls = pd.DataFrame(kept).iloc[:3].set_axis(["LR", "5% critical value", "p-value"]).T
ch.table(
    "nulls",
    nulls,
    "One policy rule against two, under five simulated nulls",
    source=funds,
    note=f"N = {10 * n_sim + 9}.",
    digits={"LR": 1, "5% critical value": 1, "p-value": 3},
)

# %% [markdown]
# One rule is rejected at 5% under every null. The statistic is the same in every row; only its null
# distribution changes. Simulating the regressors takes the critical value from 17 to 18. Resampling the
# residuals, whose kurtosis is 14 against the normal's 3, takes it to 81.
#
# Resampling shuffles the residuals, so it assumes no law for them. But it keeps whatever shape regimes
# gave them, so it detects only regimes that differ from independent draws.

# %% tags=["hide-input"]
with ch.claims() as claim:
    critical, errors = nulls["5% critical value"], rule.fit(rate, 1, drivers).residuals
    claim("rejected at 5% under every null", (nulls["p-value"] <= 0.05).all())
    claim(f"from {critical.iloc[0]:.0f} to {critical.iloc[1]:.0f}")
    claim(f"is {errors.kurt() + 3:.0f} against the normal's 3, takes it to {critical.iloc[-1]:.0f}")

# %% [markdown]
# ## How much does the wrong law matter?
#
# A mixture of normals has fat tails, so a second regime can imitate them. Below, every sample has one
# regime and Student-t(5) errors, and a valid test rejects 5% of the time.


# %% tags=["hide-input"]
def simulated_pvalues(replications):
    model, truth = rt.SwitchingAR(lags=1), rt.ARParams(mean=0, ar=[0.5])
    laws = {"normal": None, "Student-t(5)": ("t", 5), "resampled residuals": "residuals"}
    pvalues = {name: [] for name in laws}
    for i in range(replications):
        rng = np.random.default_rng([8, i])
        y = model.simulate(truth, 200, shocks=("t", 5), rng=rng).y
        for name, law in laws.items():
            test = rt.lmc_test(y, model, n_sim=19, shocks=law, rng=rng, n_jobs=1)
            pvalues[name].append(test.pvalue)
    return pd.DataFrame(pvalues)


pvalues = ch.cached(
    "size",
    simulated_pvalues,
    replications,
    recheck=lambda kept: (simulated_pvalues(min(replications, 5)), kept.head(5)),
)
size = (pvalues <= 0.05).mean()
sizes = 100 * pd.DataFrame(
    {"rejections (%)": size, "s.e.": (size * (1 - size) / replications) ** 0.5}
)
ch.table(
    "size",
    sizes.rename_axis("simulated shocks"),
    "Rejections of a true one-regime null with Student-t(5) errors, at the 5% level",
    source="Simulated AR(1), coefficient 0.5, T = 200",
    note=f"{replications} replications, N = 19.",
    digits=1,
)

# %% [markdown]
# Either the right law or the resampled residuals, which need no knowledge of it, restore the level. Do
# not report a normal test on fat-tailed data without such a check.

# %% tags=["hide-input"]
with ch.claims() as claim:
    claim(f"finds regimes in {size['normal']:.0%} of fat-tailed samples")
    claim(f"back to {size['resampled residuals']:.1%}")
    claim("restore the level", (size.iloc[1:] - 0.05).abs().max() < 0.02)

# %% [markdown]
# ## Is it the rule that switches, or the shocks?
#
# The rule above has one variance, so a spell of large shocks can only show as a change of coefficients.
# The largest came from 1979Q4 to 1982Q3, when the Fed steered reserves and let the rate swing. This
# sample ends in 2010, so those are the quarters that we blank, as other chapters blank 2020. Beside
# **the paper's procedure**, which is the normal test of the rule, stands **the one that we recommend**:
# `select_regimes` with no model, in which the level and the variance switch, errors are Student-t and
# the draws shuffle the data's own shocks.


# %%
def papers(y, **draws):
    model = rt.SwitchingRegression(1, ("intercept", "ar", "exog"), missing="skip")
    return rt.select_regimes(y, model, 3, drivers, **draws)


def recommended(y, **draws):
    return rt.select_regimes(y, None, 3, drivers, missing="skip", **draws)


# %% tags=["hide-input"]
draws = {"n_sim": "auto", "max_sim": max_sim, "rng": 0, "n_jobs": ch.n_jobs}
samples = {
    answers.span(rate): rate,
    "1979Q4-1982Q3 blanked": answers.blanked(rate, "1979-10", "1982-09"),
}
by_papers, ours = (answers.run(ch, f.__name__, f, samples, draws)[0] for f in (papers, recommended))
ch.table(
    "two_answers",
    answers.side_by_side(samples, {}, by_papers, ours),
    "The number of regimes in the funds rate, by both procedures",
    source=funds,
    note=f"The p-values are LMC's, for one regime against two and two against three. {answers.MARKS}",
)

# %% [markdown]
# The paper's procedure counts 3 or more regimes in both samples, and the recommended one counts 2.
#
# So let the variance switch, and ask whether the rule must switch as well. We take two regimes and
# Student-t errors, and `compare_fits` sets the fits side by side.

# %%
everything = ("intercept", "ar", "exog", "variance")
shocks_only = rt.SwitchingRegression(1, "variance", distribution="t", missing="skip")
rule_too = rt.SwitchingRegression(1, everything, distribution="t", missing="skip")
fits = {
    "Two normal rules": policy,
    "Variance switches": shocks_only.fit(rate, 2, drivers, rng=0),
    "Both switch": rule_too.fit(rate, 2, drivers, rng=0),
}
comparison = rt.compare_fits(
    fits, by_regime=True, labels={"ogap": "Output gap", "inf": "Inflation"}
)

# %% tags=["hide-input"]
note = " ".join(comparison.notes)
ch.table("policy_fits", comparison.to_frame(), "Three policy rules", source=funds, note=note)

# %% [markdown]
# Switching the variance alone gives a log-likelihood of −200.7, against −229.3 for the two normal rules
# with which we began, and with fewer parameters. The regimes remain when the rule's four coefficients are
# equal, so a Wald test of that is valid in large samples. `lr_test` simulates the likelihood ratio instead.


# %%
def differences(p):
    names = ["intercept[{}]", "ar[{}, lag 1]", "exog[{}, ogap]", "exog[{}, inf]"]
    return [p[name.format(1)] - p[name.format(0)] for name in names]


def one_rule_or_two(y, n_sim):
    ratio = rt.lr_test(
        y, (shocks_only, 2), (rule_too, 2), drivers, n_sim=n_sim, rng=0, n_jobs=ch.n_jobs
    )
    wald = ratio.alternative_fit.wald_test(differences)
    return {
        "Wald": wald.statistic,
        "LR": ratio.statistic,
        "5% critical value": ratio.critical_values[0.05],
        "p-value": ratio.pvalue,
    }


# %% tags=["hide-input"]
def ratio_again(y):
    return lambda kept: (one_rule_or_two(y, 1)["LR"], kept["LR"])


rows = [
    ch.cached(f"rule_{i}", one_rule_or_two, y, 2 * n_sim + 1, recheck=i == 0 and ratio_again(y))
    for i, y in enumerate(samples.values())
]
nested = pd.DataFrame(rows, list(samples))
ch.table(
    "rule_or_shocks",
    nested,
    "One rule or two, when the variance switches",
    source=funds,
    note=f"The critical value and the p-value are the ratio's, from N = {2 * n_sim + 1} draws.",
    digits=dict.fromkeys(nested.columns[:3], 1),
)

# %% [markdown]
# One rule is rejected at 5%, with or without 1979-1982. In large samples both statistics are chi-squared,
# with a 5% value of 9.5. Here the Wald statistic is several times the ratio, because it sees only the
# curvature at one peak, and the null's best fit is far from it. Report the simulated test. And a regression on
# current inflation describes policy without identifying a rule.

# %% tags=["hide-input"]
with ch.claims() as claim:
    counted = [{answer.choice for answer in found.values()} for found in (by_papers, ours)]
    claim("counts 3 or more regimes in both samples", counted[0] == {"3 or more"})
    claim("the recommended one counts 2", counted[1] == {"2"})
    variance = fits["Variance switches"]
    claim(f"log-likelihood of {variance.loglik:.1f}, against {policy.loglik:.1f}")
    claim("with fewer parameters", variance.n_params < policy.n_params)
    claim("a change in the size of the shocks", variance.loglik > policy.loglik)
    claim("rejected at 5%, with or without 1979-1982", (nested["p-value"] <= 0.05).all())
    claim("several times the ratio", (nested["Wald"] > 3 * nested["LR"]).all())

# %% [markdown]
# ## How many volatility regimes do stock returns have?
#
# The recommended procedure has a constant variance within each regime. On daily returns, read its
# cautions before its answer.

# %% tags=["hide-input"]
stocks = ch.data("smi")
returns = stocks.values


def constant_variances(y, **options):
    return rt.select_regimes(y, max_regimes=2, rng=0, n_jobs=ch.n_jobs, **options)


def in_words(y):
    found = constant_variances(y, max_sim=max_sim)
    return found.tests[0].statistic, answers.quoted(found.conclusion, *found.cautions)


def statistic_again(kept):
    return rt.lmc_test(returns, rt.recommended_model(returns), n_sim=1, rng=0).statistic, kept[0]


ch.say(ch.cached("constant_variances", in_words, returns, recheck=statistic_again)[1])

# %% [markdown]
# Volatility clusters even within a regime, so the null should be a GARCH and not a constant
# variance. In Haas, Mittnik and Paolella's model, $M$ recursions run side by side and the chain
# picks the one that applies:
#
# $$y_t = \mu + e_t, \qquad e_t = \sqrt{h_{s_t,t}}\, z_t, \qquad
# h_{m,t} = \omega_m + (\alpha_m + \gamma_m 1[e_{t-1} < 0])\, e_{t-1}^2 + \beta_m h_{m,t-1}.$$
#
# No $h_{m,t}$ depends on past regimes, so the likelihood is exact. A rejection says only that the
# smaller model misses something that another regime can mimic. In returns that is often fat tails, or
# the leverage effect $\gamma$, by which a fall raises volatility more than a rise does. So **for
# returns, use `distribution="t"` and `asymmetric=True`**. We test one regime against two, then two
# against three, until a test does not reject. The two plainer models are there for comparison, and we
# take them no further than three regimes.

# %%
garch = rt.SwitchingGARCH(distribution="t", mean="constant", asymmetric=True)
MODELS = {
    "normal": (rt.SwitchingGARCH(mean="constant"), 3),
    "Student-t": (rt.SwitchingGARCH(distribution="t", mean="constant"), 3),
    "asymmetric t": (garch, max_regimes),
}


def count_regimes(y, model, most):
    return rt.select_regimes(y, model, most, **draws)


# %% tags=["hide-input"]
def kept_of(y, model, most):
    selection = count_regimes(y, model, most)
    return {
        "table": selection.table[["loglik", "aic", "bic", "statistic", "pvalue"]],
        "tests": pd.DataFrame([answers.outcome(test) for test in selection.tests]),
    }


def first_statistic(model):
    return lambda kept: (rt.lmc_test(returns, model, n_sim=1).statistic, kept["tests"].statistic[0])


ladders = {
    name: ch.cached(f"regimes_{i}", kept_of, returns, model, most, recheck=first_statistic(model))
    for i, (name, (model, most)) in enumerate(MODELS.items())
}
ladder = pd.concat({name: kept["table"] for name, kept in ladders.items()}, names=["model"])
ch.table(
    "volatility_regimes",
    ladder.set_axis(["log-likelihood", "AIC", "BIC", "LR", "p-value"], axis=1),
    "The number of GARCH regimes in daily returns",
    source=stocks,
    note=f"Each row is tested against one regime more, with up to {max_sim} draws.",
    digits={"log-likelihood": 1, "AIC": 1, "BIC": 1, "LR": 1, "p-value": 3},
)

# %% [markdown]
# The leverage effect raises the likelihood with any number of regimes. Even with it the tests choose three,
# while BIC is lowest for two.
#
# ## What are those regimes?

# %%
plain, volatile, three = (garch.fit(returns, regimes, rng=0) for regimes in (1, 2, 3))
estimates = rt.compare_fits({"One regime": plain, "Two regimes": volatile}, by_regime=True)

# %% tags=["hide-input"]
ch.table(
    "garch_estimates",
    estimates.to_frame(),
    "The asymmetric Student-t GARCH",
    source=stocks,
    note=" ".join(estimates.notes),
)
fig, (top, below) = plt.subplots(2, sharex=True, figsize=(style.WIDTH, 4.1), height_ratios=[2, 1])
band = 2 * garch.volatility(returns, volatile.params)
top.plot(returns, color="0.65", linestyle="-", linewidth=0.4, label="Return")
for sign, label in ((1, "Two predicted standard deviations"), (-1, None)):
    top.plot(volatile.params.mean + sign * band, **style.line(0), linewidth=0.7, label=label)
reach = 1.2 * returns.abs().max()
top.set(ylabel="Return (% a day)", ylim=(-reach, reach))
top.legend(ncols=2, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
below.plot(volatile.smoothed[1], **style.line(0), linewidth=0.7)
below.set(xlabel="Date", ylabel="Probability", ylim=(-0.04, 1.04))
below.set_title(f"{volatile.regime_names[1]}, smoothed")
ch.figure("volatility", fig, "Predicted volatility, and the regimes", source=stocks)

# %% [markdown]
# Spells last 428 and 372 trading days on average, so these are states of the market. The long-run standard
# deviation is 0.73% a day in the first and 1.30% in the second. In both, nearly all of the response to news
# is a response to falls.
#
# The third regime that the tests ask for is another matter. It lasts one day, and is the most probable on
# only 11 days, such as that of the coup in Moscow, 1991-08-19. It describes the shocks, whose tails the
# Student-t law does not quite match, and no state of the market. So we go on with two.

# %% tags=["hide-input"]
regimes = {
    "days in a spell": three.expected_durations,
    "days as the most probable": three.smoothed.idxmax(axis=1).value_counts(),
}
caption = "The asymmetric Student-t GARCH with three regimes"
ch.table(
    "three_regimes", pd.DataFrame(regimes).rename_axis("regime"), caption, source=stocks, digits=1
)
with ch.claims() as claim:
    count = answers.answer(ladders["asymmetric t"]["tests"])
    claim("the tests choose three", count.choice == "3" and count.settled)
    claim("BIC is lowest for two", ladder["bic"].idxmin() == ("asymmetric t", 2))
    gain = ladder.loc["asymmetric t", "loglik"] - ladder.loc["Student-t", "loglik"]
    claim("raises the likelihood with any number of regimes", gain.min() > 5)
    days, spread = volatile.expected_durations, np.sqrt(volatile.params.variance)
    claim(f"Spells last {days[0]:.0f} and {days[1]:.0f} trading days")
    claim(f"{spread[0]:.2f}% a day in the first and {spread[1]:.2f}% in the second")
    claim("a response to falls", (volatile.params.gamma > 10 * volatile.params.alpha).all())
    third = three.smoothed.idxmax(axis=1) == 2
    claim("It lasts one day", three.expected_durations[2] < 1.1)
    claim(f"on only {third.sum()} days", third["1991-08-19"])

# %% [markdown]
# ## How much could be lost?
#
# The value at risk is a quantile of the forecast, and the expected shortfall is the mean beyond it.
# `risk` gives both as returns, so a loss is negative. One day ahead the forecast is a mixture over the
# regimes, and they are exact. The return over several days is simulated.

# %%
volatile.risk(level=0.01)

# %%
by_horizon = {days: volatile.risk([0.01, 0.05], steps=days) for days in (1, 10, 60)}

# %% tags=["hide-input"]
risk = pd.concat(
    {
        days: pd.DataFrame({"value at risk": r.var, "shortfall": r.es})
        for days, r in by_horizon.items()
    },
    names=["trading days"],
)
ch.table(
    "risk",
    risk.rename(index="{:.0%}".format, level="level"),
    "Risk after the last day, from two regimes, in % of the position",
    source=stocks,
    note=f"Beyond one day, from {by_horizon[10].n_sim:,} simulated paths.",
    digits=2,
)

# %% [markdown]
# Would such figures have been right at the time? `backtest` fits a rolling window, forecasts each next
# day, and tests the breaches. We take the design of Ardia et al. (2019): a zero mean, a window of 1,500
# days, a new fit every 100, and the 5% level.

# %%
model = rt.SwitchingGARCH(distribution="t", asymmetric=True)
one, two = (
    rt.backtest(returns, model, regimes, window=1500, refit=100, level=0.05, n_jobs=ch.n_jobs)
    for regimes in (1, 2)
)
two

# %%
two.compare(one)

# %% tags=["hide-input"]
ch.figure("backtest", two.plot(units="% a day"), "The backtest with two regimes", source=stocks)
PUBLISHED = {"One regime": (0.021, 0.035), "Two regimes": (0.084, 0.141)}
rows = {}
for name, record in zip(PUBLISHED, (one, two), strict=True):
    row = {("breaches", ""): record.breaches, ("log score", ""): record.log_score}
    for test, published in zip(record.tests.index[2:], PUBLISHED[name], strict=True):
        row[test, "here"] = record.tests.loc[test, "pvalue"]
        if stocks.papers_data:
            row[test, "published"] = published
    rows[name] = row
ch.table(
    "backtest",
    pd.DataFrame.from_dict(rows, orient="index"),
    "Backtests of the 5% value at risk, with the chi-squared p-values of two tests",
    source=stocks,
    note=f"{len(two.forecasts):,} forecasts.",
)

# %% [markdown]
# With one regime there are too many breaches, and conditional coverage is rejected at 5%. With two, no
# test rejects, which does not show that model to be right. Diebold and Mariano's test compares the two
# directly: it gives p = 0.04 for the log score, in favour of two, and p = 0.36 for the quantile loss.
#
# Only the first published p-value is ours. Theirs come from MSGARCH, which reads each quantile off a
# grid, and one breach more or fewer moves these tests far. `benchmarks/backtest.py` tries two causes. For
# one regime, the grid alone gives both published figures. For two, a search from a single start ends on
# lower peaks, and the p-values then depend on the start. Some are near theirs, and none is the same.

# %% tags=["hide-input"]
with ch.claims() as claim:
    claim(f"breached {two.breaches} times with it and {one.breaches} times without")
    claim(f"where {0.05 * len(two.forecasts):.0f} are expected")
    coverage = one.tests.loc["conditional coverage"]
    claim("conditional coverage is rejected at 5%", coverage["mc_pvalue"] <= 0.05)
    claim("Only the first published p-value is ours", round(coverage["pvalue"], 3) == 0.021)
    claim("With two, no test rejects", (two.tests[["pvalue", "mc_pvalue"]] > 0.05).all(axis=None))
    score, loss = two.compare(one)["pvalue"]
    claim(f"p = {score:.2f} for the log score, in favour of two", two.log_score > one.log_score)
    claim(f"p = {loss:.2f} for the quantile loss")

# %% [markdown]
# ## What does a switching model forecast?
#
# With filtered probabilities $\xi_T$ and transition matrix $P$, the regimes $h$ dates ahead have
# probabilities $\xi_T' P^h$. The mean and the variance follow from exact recursions, and include the
# uncertainty about the regime. The distribution is a mixture and need not be symmetric, so the
# intervals come from simulated paths. All of them take the parameters as known.
#
# We fit Hamilton's model to output growth up to 1981, and forecast the next three years.

# %%
gnp = ch.data("hamilton_gnp")
growth, later = gnp.values.iloc[:-12], gnp.values.iloc[-12:]
hamilton = rt.SwitchingAR(lags=4, switching="mean").fit(growth, regimes=2, rng=0)
outlook = hamilton.forecast(12)

# %% tags=["hide-input"]
fig = outlook.plot()
fig.axes[0].plot(later, linestyle="none", marker="o", color=style.COLORS[1])
fig.axes[0].set_ylabel("Growth (% a quarter)")
ch.figure("fan_chart", fig, "Output growth: forecast from 1981Q4, and outcomes (dots)", source=gnp)

# %% [markdown]
# The probability of the low-growth regime is 0.97 at the end of 1981, 0.72 a quarter later and 0.28
# after three years. Of the 12 outcomes, 9 lie in the 80% interval.
#
# As new data arrive, `apply` filters them with the same parameters. A filtered probability uses
# only the past, so the earlier ones stay as they were, and the forecast moves on.

# %%
updated = hamilton.apply(gnp.values)
updated.forecast(4, coverage=0.8).to_frame().round(2)

# %% tags=["hide-input"]
with ch.claims() as claim:
    ends, low = outlook.interval(0.8), outlook.probabilities[0]
    claim(f"regime is {hamilton.filtered[0].iloc[-1]:.2f} at the end of 1981")
    claim(f"{low.iloc[0]:.2f} a quarter later and {low.iloc[-1]:.2f} after three years")
    claim(f"{later.between(ends['lower'], ends['upper']).sum()} lie in the 80% interval")
    earlier = updated.filtered.loc[: growth.index[-1]]
    claim("the earlier ones stay as they were", np.allclose(earlier, hamilton.filtered, atol=1e-12))

# %% [markdown]
# ## Does statsmodels agree?
#
# statsmodels' `MarkovRegression` fits the policy rule too, with the lag passed as a regressor. The table
# compares default fits of its three federal funds examples. The last column puts our estimates into
# statsmodels' own likelihood, which checks that both packages maximise the same function.


# %% tags=["hide-input"]
def beside_statsmodels(y, exog, regimes):
    ours = rule.fit(y, regimes, exog, rng=0)
    peer = MarkovRegression(y.iloc[1:], regimes, exog=pd.concat([y.shift(), exog], axis=1).iloc[1:])
    p = ours.params
    chain = p.transition.clip(1e-12, 1 - 1e-11)[:, :-1].T
    vector = np.concatenate([chain, [p.intercept], p.ar.T, p.exog_coef.T]).ravel()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = peer.fit().llf
    check = peer.loglike(np.append(vector, p.variance[0]))
    return {"ours": ours.loglik, "statsmodels": theirs, "statsmodels at our estimates": check}


examples = {
    "own lag, 2 regimes": (funds.values["fedfunds"], None, 2),
    "policy rule, 2 regimes": (rate, drivers, 2),
    "policy rule, 3 regimes": (rate, drivers, 3),
}
logliks = pd.DataFrame(
    {
        name: ch.cached(f"statsmodels_{i}", beside_statsmodels, *example, recheck=i == 0)
        for i, (name, example) in enumerate(examples.items())
    }
).T
ch.table("statsmodels", logliks, "Maximised log-likelihoods", source=funds, digits=2)

# %% [markdown]
# The first two fits agree. With three regimes, statsmodels stops at a peak that is lower by 44.2: it
# climbs from one start by default, and `fit` from some hundreds.

# %% tags=["hide-input"]
with ch.claims() as claim:
    gain = logliks["ours"] - logliks["statsmodels"]
    claim("The first two fits agree", gain.iloc[:2].abs().max() < 0.01)
    claim(f"lower by {gain.iloc[2]:.1f}")
