# %% [markdown]
# # Regressions, GARCH, fat tails and forecasts
#
# A Monte Carlo test asks two things of a model: that it can be fitted, and that it can be simulated.
# So the calls that tested an autoregression also answer other questions. Has US monetary policy
# followed one rule or several? Does the answer survive fat-tailed shocks, or regressors that
# respond to the interest rate? How many volatility regimes do stock returns have? And what does a
# switching model say about the future?

# %% tags=["parameters"]
n_sim = 99
max_regimes = 4  # of the Student-t GARCH
replications = 500
max_sim = 199  # the most draws for a borderline test

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import chi2
from statsmodels.tsa.api import MarkovRegression

import regimetest as rt
from exhibits import answers
from exhibits.answers import listed
from regimetest.pipeline import Chapter
from regimetest.report import style

ch = Chapter("08_model_families")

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

# %%
ch.figure(
    "policy_regimes", policy.plot(units="% a year"), "Two regimes of the policy rule", source=funds
)
response = policy.to_frame().loc[["exog[0, inf]", "exog[1, inf]"]]
strong = int(response["estimate"].argmax())
(high, high_se), (low, low_se) = response.iloc[strong], response.iloc[1 - strong]
ch.say(
    f"In regime {strong} a point of inflation moves the rate by {high:.2f} within the quarter "
    f"(s.e. {high_se:.2f}); in the other regime, by {low:.2f} (s.e. {low_se:.2f}). Spells last "
    f"{policy.expected_durations.min():.1f} to {policy.expected_durations.max():.1f} quarters on "
    "average."
)

# %% [markdown]
# ## Does statsmodels agree?
#
# statsmodels' `MarkovRegression` fits the same model, with the lag passed as a regressor. The table
# compares default fits of its three federal funds examples. The last column puts our estimates into
# statsmodels' own likelihood, which checks that both packages maximise the same function.


# %%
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
gain = logliks["ours"] - logliks["statsmodels"]
ch.say(
    f"The fits agree to 0.01 in {(gain.abs() < 0.01).sum()} of the three examples. "
    + "".join(
        f"For the {name}, {'statsmodels stops' if gap > 0 else 'we stop'} at a peak that is lower "
        f"by {abs(gap):.1f}. "
        for name, gap in gain[gain.abs() >= 0.01].items()
    )
    + "statsmodels climbs from one start by default, and `fit` from some hundreds."
)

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


# %%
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
critical, kept = nulls["5% critical value"], nulls.index[nulls["p-value"] > 0.05]
errors = rule.fit(rate, 1, drivers).residuals
ch.say(
    f"The statistic is the same in every row; only its null distribution changes. Simulating the "
    f"regressors takes the critical value from {critical.iloc[0]:.0f} to {critical.iloc[1]:.0f}. "
    f"Resampling the residuals, whose kurtosis is {errors.kurt() + 3:.0f} against the normal's 3, "
    f"takes it to {critical.iloc[-1]:.0f}. "
    + (
        f"With {' or '.join(kept)}, one rule is **not rejected** at 5%: rare large shocks alone can "
        "produce a ratio like the observed one. "
        if len(kept)
        else "One rule is rejected at 5% under every null. "
    )
    + "Resampling shuffles the residuals, so it assumes no law for them. But it keeps whatever "
    "shape regimes gave them, so it detects only regimes that differ from independent draws."
)

# %% [markdown]
# ## How much does the wrong law matter?
#
# A mixture of normals has fat tails, so a second regime can imitate them. Below, every sample has one
# regime and Student-t(5) errors, and a valid test rejects 5% of the time.


# %%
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
ch.say(
    f"With normal draws the test finds a second regime in {size['normal']:.0%} of the samples; with "
    f"the right law, in {size['Student-t(5)']:.1%}; and with resampled residuals, which need no "
    f"knowledge of the law, in {size['resampled residuals']:.1%}."
)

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
# So let the variance switch, and ask whether the rule must switch as well. Both models then have the
# same number of regimes, so the rule's four coefficients are ordinary parameters, and the ratio is
# approximately chi-squared. We take two regimes and Student-t errors.


# %%
def one_rule_or_two(y):
    shocks, both = (
        rt.SwitchingRegression(1, parts, distribution="t", missing="skip").fit(y, 2, drivers, rng=0)
        for parts in ("variance", ("intercept", "ar", "exog", "variance"))
    )
    ratio = max(2 * (both.loglik - shocks.loglik), 0.0)
    return {
        "only the variance switches": shocks.loglik,
        "the rule switches too": both.loglik,
        "LR": ratio,
        "p-value": chi2.sf(ratio, 4),
        "fits": "degenerate" if shocks.degenerate or both.degenerate else "sound",
    }


rows = [
    ch.cached(f"rule_{i}", one_rule_or_two, y, recheck=i == 0)
    for i, y in enumerate(samples.values())
]
nested = pd.DataFrame(rows, list(samples))
note = "The first two columns are log-likelihoods."
digits = dict.fromkeys(nested.columns[:3], 1)
ch.table("rule_or_shocks", nested, "One rule or two", source=funds, note=note, digits=digits)
ch.say(
    f"Switching the variance alone gives a log-likelihood of {nested.iloc[0, 0]:.1f} on the whole sample, "
    f"against {policy.loglik:.1f} for the two normal rules with which we began, and with fewer parameters."
)

# %% [markdown]
# ## How many volatility regimes do stock returns have?
#
# The recommended procedure has a constant variance within each regime. On daily returns, read its
# cautions before its answer.

# %%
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
# $$y_t = \mu + \sqrt{h_{s_t,t}}\, z_t, \qquad
# h_{m,t} = \omega_m + \alpha_m (y_{t-1} - \mu)^2 + \beta_m h_{m,t-1}.$$
#
# No $h_{m,t}$ depends on past regimes, so the likelihood is exact. The shocks $z_t$ are normal or
# Student-t. We test one regime against two, then two against three, until a test does not reject.
# The normal model is there for comparison, and we take it no further than three regimes.


# %%
def count_regimes(y, distribution):
    model = rt.SwitchingGARCH(distribution=distribution, mean="constant")
    return rt.select_regimes(y, model, max_regimes if distribution == "t" else 3, **draws)


# %%
def kept_of(y, distribution):
    selection = count_regimes(y, distribution)
    return {
        "table": selection.table[["loglik", "aic", "bic", "statistic", "pvalue"]],
        "tests": pd.DataFrame([answers.outcome(test) for test in selection.tests]),
        "params": [fit.params for fit in selection.fits],
    }


def first_statistic(distribution):
    model = rt.SwitchingGARCH(distribution=distribution, mean="constant")
    return lambda kept: (rt.lmc_test(returns, model, n_sim=1).statistic, kept["tests"].statistic[0])


ladders = {
    name: ch.cached(f"regimes_{law}", kept_of, returns, law, recheck=first_statistic(law))
    for name, law in {"normal": "normal", "Student-t": "t"}.items()
}
ladder = pd.concat({name: kept["table"] for name, kept in ladders.items()}, names=["shocks"])
ch.table(
    "volatility_regimes",
    ladder.set_axis(["log-likelihood", "AIC", "BIC", "LR", "p-value"], axis=1),
    "The number of GARCH regimes in daily returns",
    source=stocks,
    note=f"Each row is tested against one regime more, with up to {max_sim} draws.",
    digits={"log-likelihood": 1, "AIC": 1, "BIC": 1, "LR": 1, "p-value": 3},
)
counts = {name: answers.answer(kept["tests"]) for name, kept in ladders.items()}
law, fewest = ladder["bic"].idxmin()
by_bic = f"BIC is lowest for {law} shocks and {fewest} regime{'s' * int(fewest > 1)}."
ch.say(
    f"At 5% the tests choose {counts['normal'].in_words} with normal shocks, and "
    f"{counts['Student-t'].in_words} with Student-t shocks. {by_bic}"
)

# %% [markdown]
# ## What are those regimes?
#
# A rejection says that the smaller model misses something that another regime can mimic. That may
# be a lasting change in volatility, but it may also be fat tails or the asymmetric response to bad
# news that this GARCH lacks. The expected durations tell these apart: a regime that lasts a day or
# two is a description of the shocks. Here is the Student-t fit that the tests chose (or the one with
# two regimes, if they chose one), climbed again from its stored estimates.

# %%
chosen = max(int(counts["Student-t"].choice.split()[0]), 2)
garch = rt.SwitchingGARCH(distribution="t", mean="constant")
volatile = garch.fit(returns, regimes=chosen, start=ladders["Student-t"]["params"][chosen - 1])
ch.table(
    "garch_estimates",
    volatile.to_frame(),
    f"The Student-t GARCH with {chosen} regimes",
    source=stocks,
    note=" ".join(volatile.notes),
)

# %%
heights = [2.2] + [1.1] * (chosen if chosen > 2 else 1)
size_in_inches = style.WIDTH, 0.8 + sum(heights)
fig, (top, *below) = plt.subplots(
    len(heights), sharex=True, figsize=size_in_inches, height_ratios=heights
)
band = 2 * garch.volatility(returns, volatile.params)
top.plot(returns, color="0.65", linestyle="-", linewidth=0.4, label="Return")
for sign, label in ((1, "Two predicted standard deviations"), (-1, None)):
    top.plot(volatile.params.mean + sign * band, **style.line(0), linewidth=0.7, label=label)
reach = 1.2 * returns.abs().max()
top.set(ylabel="Return (% a day)", ylim=(-reach, reach))
top.legend(ncols=2, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
for regime, ax in zip(range(chosen - len(below), chosen), below):
    ax.plot(volatile.smoothed[regime], **style.line(0), linewidth=0.7)
    ax.set(ylabel="Probability", ylim=(-0.04, 1.04), title=f"Regime {regime}, smoothed")
below[-1].set_xlabel("Date")
ch.figure("volatility", fig, "Predicted volatility, and the regimes", source=stocks)

days, weights = volatile.expected_durations, volatile.smoothed
squares = (returns.loc[weights.index] - volatile.params.mean) ** 2
spread = np.sqrt(weights.mul(squares, axis=0).sum() / weights.sum())
brief = days.index[days <= 20]
reading = " ".join(
    f"Regime {m} holds {weights[m].mean():.0%} of the days, with a standard deviation of "
    f"{spread[m]:.2f}%, in spells of {days[m]:.0f} trading days."
    for m in days.index
)
if counts["Student-t"].choice == "1":
    meaning = "One regime is not rejected, so a plain GARCH could give such a picture."
elif brief.empty:
    meaning = f"All {chosen} last over a month, so they are states of the market."
else:
    meaning = (
        f"Spells of regime {listed(brief)} average under a month, which describes the shocks and is no "
        f"lasting state of the market. That leaves {chosen - len(brief)} of the {chosen} as such states."
    )
ch.say(f"{reading} {meaning}")
if band.iloc[0] > reach:
    persistence = (volatile.params.alpha + volatile.params.beta).max()
    ch.say(
        "The band starts off the scale. Each recursion begins at its long-run variance, and in one "
        f"regime α + β is {persistence:.3f}, which makes that huge. That regime's estimates mean little."
    )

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

fig = outlook.plot()
fig.axes[0].plot(later, linestyle="none", marker="o", color=style.COLORS[1])
fig.axes[0].set_ylabel("Growth (% a quarter)")
ch.figure("fan_chart", fig, "Output growth: forecast from 1981Q4, and outcomes (dots)", source=gnp)
ends, low_growth = outlook.interval(0.8), outlook.probabilities[0]
ch.say(
    f"The probability of the low-growth regime is {hamilton.filtered[0].iloc[-1]:.2f} at the end of "
    f"1981, {low_growth.iloc[0]:.2f} a quarter later and {low_growth.iloc[-1]:.2f} after three "
    f"years, against a long-run share of {hamilton.params.ergodic[0]:.2f}. Of the 12 outcomes, "
    f"{later.between(ends['lower'], ends['upper']).sum()} lie in the 80% interval."
)

# %% [markdown]
# As new data arrive, `apply` filters them with the same parameters. A filtered probability uses
# only the past, so the earlier ones stay as they were, and the forecast moves on.

# %%
updated = hamilton.apply(gnp.values)
unchanged = np.allclose(updated.filtered.loc[: growth.index[-1]], hamilton.filtered, atol=1e-12)
ch.say(f"Earlier filtered probabilities are {'unchanged' if unchanged else 'different'}.")
updated.forecast(4, coverage=0.8).to_frame().round(2)

# %% [markdown]
# The same call serves every family. For returns the mean is constant, and the interest lies in the
# variance and the tails: the lower end of the 98% interval is the 1% value at risk of that day.

# %%
risk = volatile.forecast(250, coverage=0.98)
horizons = pd.Index([1, 5, 20, 60, 250], name="trading days ahead")
columns = {
    **{f"P(regime {m})": risk.probabilities[m] for m in range(chosen)},
    "standard deviation (%)": np.sqrt(risk.variance),
    "1% quantile (%)": risk.interval(0.98)["lower"],
}
ch.table(
    "risk",
    pd.DataFrame(columns).iloc[horizons - 1].set_axis(horizons),
    f"Forecasts of the daily return from the Student-t GARCH with {chosen} regimes",
    source=stocks,
    note=f"The quantile is from {risk.n_sim:,} simulated paths.",
    digits=2,
)

# %% [markdown]
# ## What should an economist conclude?

# %%
pvalues = [f"p = {p:.3f}" if p >= 0.001 else "p < 0.001" for p in nested["p-value"]]
switches = (nested["p-value"] <= 0.05).to_numpy()
if switches.all():
    verdict = "The rule's coefficients differ between them too, with or without 1979-1982"
elif switches.any():
    verdict = "Whether the rule switches too depends on the years 1979-1982"
else:
    verdict = "Once the variance may switch, there is no evidence that the rule does"
ch.say(
    f"- **Monetary policy.** With all dates and with 1979-1982 blanked, the recommended procedure "
    f"counts {listed(a.choice for a in ours.values())} regimes. The paper's procedure counts "
    f"{listed(a.choice for a in by_papers.values())}. "
    f"{answers.sureness([*ours.values(), *by_papers.values()], 'answers')} In a fit with two regimes of variance, "
    f"{verdict[0].lower()}{verdict[1:]} ({listed(pvalues)}). That "
    "test is approximate, and a regression on current inflation is a description of policy, not an "
    "identified rule.\n"
    f"- **Fat tails.** A normal test found regimes in {size['normal']:.0%} of samples that had none. "
    "Do not report one on fat-tailed data without a check of its shocks.\n"
    f"- **Stock returns.** With GARCH and Student-t shocks the tests choose "
    f"{counts['Student-t'].in_words}. {meaning} {by_bic} "
    + (
        "The two criteria agree on the count."
        if str(fewest) == counts["Student-t"].choice
        else "So the count depends on the criterion, and should be reported with that doubt."
    )
)
