#import "../exhibits.typ": *
#import "../headlines.typ": *

#let (real, output, returns) = ("13_real_data", "02_us_output", "08_model_families")

= What we add <additions>

== A count that allows for real shocks <recommended>

Fit an autoregression to a real series, shuffle its residuals, and rebuild it. The copy has the real
shocks in random order, so it has no regimes in time, and a test for regimes should reject one copy
in twenty. #claim(rising(50, shuffled("normal errors")))[The normal test rejects most of them]
(@false-regimes). It is right that the normal model is false, but the regime that it finds only
collects the large shocks, wherever they fell. Student-$t$ errors help, but they are symmetric and
have no ties.

#tabulate(
  [False regimes: the percent of shuffled series in which one regime is rejected at 5%],
  ([Shocks from], [Normal errors], [$t$ errors], [$t$, permuted draws]),
  false-regimes.map(row => (
    row.series,
    ..("normal errors", "t errors", "t errors, permuted draws").map(name => one(row.at(name))),
  )),
  note: [Each series has #num(parameter(real, "copies")) copies, so only the last row is at all
    precise. The two tests with $t$ errors also have the penalty.
    #source(real, "us_macro", "fed_funds", "filardo", "sp500")],
) <false-regimes>

Our recommended count, `select_regimes`, changes the test in four ways. The errors are Student-$t$,
so that one regime can hold an outlier. The likelihood has the penalty of @simulations, so that no
regime collapses. Each null series is rebuilt from the data's own shocks, permuted within the null's
regimes, so that it has the same tails, skewness and ties, and only the order in time is evidence.
And the draws continue until the decision is settled, by a sequential rule that keeps the level. The
permuted test rejects #percent(shuffled("t errors, permuted draws"), digits: 1) of the copies.

#claim(rising(short-power("select_regimes"), short-power("lmc_test")))[The price is power.] Over the
source's designs with $T = 100$, the procedure finds the second regime
#percent(short-power("select_regimes")) of the time, from
#percent(short-power("select_regimes", name: "lowest")) to
#percent(short-power("select_regimes", name: "highest")) by design. The local test, which is told the
lag, what switches and that the shocks are normal, finds it #percent(short-power("lmc_test")) of the
time. A regime that hardly persists looks like a skewed or fat-tailed law, and our procedure counts
it as one.

== What switches?

#let rivals = rows(real, "rivals", "design")
#let found = rows(real, "what_switches", "series")
#let rate(design, name) = cell(rivals, name, design: design)

Permuted draws test whether the shocks are independent, and real shocks seldom are. If volatility
clusters, as in GARCH, the order of the shocks matters without there being any regimes. Then
#claim(rising(50, rate("GARCH", "select_regimes")))[the count above usually finds some] (@rivals).
So `what_switches` tests the rival accounts against each other, in two steps.

_The mean_ has its own chain, beside a separate chain for the variance and long lags that absorb a
slow drift. A null series keeps the size of each shock at its date, and permutes the signs among
shocks of like size. Whatever the volatility does, it does the same in the draws, and so it is no
evidence on the mean. _The volatility_ is first tested for constancy. If it changes, two accounts
that are not nested, regimes and smooth change (GARCH or stochastic volatility), each serve in turn
as the null. The answer is "regimes" or "clustering" if only the other is rejected, "both" if both
are, and "undecided" if neither is. A failure to reject is never reported as a finding.

#tabulate(
  [The percent of simulated series in which regimes are found, with $T = 250$],
  ([], [], over(2)[`what_switches`], [True process], [`select_regimes`], [In the mean], [In the volatility]),
  rivals.map(row => (
    row.design,
    ..("select_regimes", "what_switches: mean", "what_switches: volatility").map(name => {
      one(row.at(name))
    }),
  )),
  note: [The first four processes have one regime. Each has #num(parameter(real, "copies"))
    replications, so a rate's standard error is up to
    #one(50 / calc.sqrt(parameter(real, "copies"))) points.],
) <rivals>

#let of-one-regime = rivals.slice(0, calc.min(4, rivals.len()))
#let false-rates = ("mean", "volatility").map(part => column(of-one-regime, "what_switches: " + part))

On the processes with one regime, #claim(rising(mean(false-rates.flatten()), 10))[it seldom finds
  more]: #percent(mean(false-rates.first()), digits: 1) of the time in the mean and
#percent(mean(false-rates.last()), digits: 1) in the volatility, on average. It finds a cycle in the
mean beside GARCH shocks in #percent(rate("Cycle in the mean, GARCH", "what_switches: mean")) of
samples. A single break in the variance is harder to tell from smooth change, and is called regimes
in #percent(rate("Break in the variance", "what_switches: volatility")).

#tabulate(
  [What switches in five US series],
  (
    [], [], [], over(2)[`what_switches`],
    [Series], $T$, [P-value of one regime], [Regimes in the mean], [Volatility],
  ),
  found.map(row => (
    row.series,
    num(row.T),
    two(row.at("select_regimes, p-value")),
    num(row.at("regimes in the mean")),
    row.volatility,
  )),
  note: [The p-value is that of `select_regimes`. One regime in the mean says that no more were
    detected. The data are those of @false-regimes.],
) <five-series>

On real series the distinction matters (@five-series). The count rejects one regime in
#num(count(found, row => rejects(row.at("select_regimes, p-value")))) of the #num(size(found)), but
`what_switches` finds regimes of volatility in only
#num(count(found, row => row.volatility in ("regimes", "both"))) of all five, and regimes in the mean
in #num(count(found, row => rising(1, row.at("regimes in the mean")))). #claim(cell(found, "volatility", series: "S&P 500, monthly returns") == "clustering")[In stock
  returns the volatility clusters.] #claim(cell(found, "volatility", series: "GDP growth") == "regimes")[In
  GDP growth to 2009 it has regimes], of which the calm one is the Great Moderation (@gdp-switches).

#picture(real, "what_switches", width: 88%)[What switches in US GDP growth] <gdp-switches>

== Dating recessions <dating>

#let scores = rows(output, "cycle_scores", "kind")
#let episodes = rows(output, "turning_points", "episode", headings: 2)
#let recessions = episodes.filter(row => row.at("NBER/peak") != "none")

None of the fits in @output dates the business cycle, because a likelihood gains more from the fall
in volatility and from 2020 than from recessions. `date_cycles` removes those two attractions. It
takes a ten-year moving median off each growth rate, clips it at three robust standard deviations,
and averages the standardised series if there are several. To that index it fits two means with one
variance and no lags. It describes the data, and tests nothing.

#picture(output, "cycles", width: 88%)[
  The probability of recession from GDP growth alone. The reference recessions are shaded
] <cycles>

From GDP alone (@cycles), the smoothed probability classes
#percent(100 * cell(scores, "concordance", kind: "smoothed")) of quarters as the NBER does, with a
Brier score of #three(cell(scores, "brier", kind: "smoothed")). It finds
#num(count(recessions, row => row.at("ours/peak") != "none")) of the #num(size(recessions))
episodes that the NBER calls recessions, and #claim(size(episodes) == size(recessions))[no other]. The fit never sees the NBER's dates, but we chose the recipe with them in view.

== Testing for synchronisation, and against it <chains>

The procedure of @synchronisation has only one null, so it reports a failure to reject as
synchronisation. Our `method="chains"` gives each series two regimes of its own, with correlated
shocks, and first checks that each series switches at all. It then tests two restrictions against an
unrestricted chain on the four joint states: that one chain drives both series, and that the two
chains are independent. The pair is "synchronized" if only independence is rejected, "independent"
if only the single chain is, "partly synchronized" if both are, and "undecided" if neither is. The
draws reorder the shocks of the restricted model that fits better, so a common outlier is not evidence. To compare business
cycles, only the means switch, and the series are detrended and clipped.

== Regimes in a risk forecast

#let backtest = rows(returns, "backtest", "model", headings: 2)
#let of(model, name) = cell(backtest, name, model: model)
#let ladder = rows(returns, "volatility_regimes", "model", "regimes")
#let briefest = least(column(rows(returns, "three_regimes", "regime"), "days in a spell"))
#let p(regimes) = cell(ladder, "p-value", model: "asymmetric t", regimes: regimes)

For daily returns the null should already allow for clustering, fat tails and the leverage effect.
Against such a GARCH, #claim(rejects(p("1")))[the Swiss Market Index still has a second regime]
($p = #two(p("1"))$). #claim(rejects(p("2")) and rising(briefest, 2))[The tests ask for a third as
  well, but it lasts a single day], and describes the shocks and no state of the market. So we
compare one regime with two. We repeat the backtest of @ardia2019 on that index, with rolling forecasts of
the 5% value at risk. It is breached #num(of("One regime", "breaches")) times with one regime, and
#claim(rejects(of("One regime", "conditional coverage/here")))[conditional coverage is rejected]
($p = #three(of("One regime", "conditional coverage/here"))$). With two regimes it is breached
#num(of("Two regimes", "breaches")) times, and
#claim(stands(of("Two regimes", "conditional coverage/here")))[coverage is not rejected]
($p = #two(of("Two regimes", "conditional coverage/here"))$). That is a modest gain, and does not
show the larger model to be right.
