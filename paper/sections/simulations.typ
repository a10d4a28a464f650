#import "../exhibits.typ": *

#let (first, second, options) = (
  "09_simulations_one_regime",
  "10_simulations_many_regimes",
  "11_floor_and_starts",
)
#let sizes = rows(first, "size", "test")
#let power = rows(first, "power", "test", "T")
#let more-sizes = rows(second, "size", "table", "test")
#let more-power = rows(second, "power", "table", "test", "T")
#let checks = (first, second).map(chapter => rows(chapter, "agreement", "cell", "test")).flatten()
#let searched = where(rows(second, "agreement", "cell", "test"), test: "MMC-LRT").filter(row => (
  has(row.cell, "power")
))
#let rates = where(ledger, paper: "monte-carlo-lr-tests")
#let panel(name, test) = mean(column(
  where(rates, table: "2", test: test).filter(row => has(row.design, "; " + name + ";")),
  "rebuilt",
))
#let rivals = ("LMC_min", "LMC_prod", "supTS", "expTS")
#let names = (
  LMC-LRT: [Likelihood ratio, local],
  MMC-LRT: [Likelihood ratio, maximised],
  LMC_min: [Moments (min), local],
  LMC_prod: [Moments (product), local],
  MMC_min: [Moments (min), maximised],
  MMC_prod: [Moments (product), maximised],
  supTS: [CHP, supTS],
  expTS: [CHP, expTS],
)

= Size and power <simulations>

We rerun the simulation study of @rondon2025. The data follow @ar with one lag, and with
$T = 100$, $200$ or $500$ observations. The authors give the autoregressive coefficient $phi.alt$
and the staying probabilities $p$, but no means or variances. We take those of @luger2017, whom they
follow: the second regime raises the mean by two standard deviations, doubles the standard
deviation, or both. All tests are at the 5% level, with $N = #num(parameter(first, "n_sim"))$ draws,
and a maximised likelihood ratio test tries up to #num(parameter(first, "budget")) parameter values.

A literal study would fit every draw of every replication. Ours uses the warp-speed method of
@giacomini2013, which makes one draw for each replication and pools them, with a few whole searches
to measure how far maximising raises the critical value. We checked it against the literal tests in
#num(size(checks)) comparisons, which include a vector autoregression and $T = 200$. The largest
difference is #one(most(column(checks, "z").map(calc.abs))) standard errors. Such a check can reveal
only a large bias. The shortcut may flatter the maximised test with more regimes or two series: there
its power is #num(mean(searched.map(row => row.shortcut - row.literal))) points above the literal one
on average.

== One regime under the null

#tabulate(
  [Size and power of the tests of one regime, in percent],
  (
    [], over(2)[Size], ..("100", "200", "500").map(T => over(2)[Power, $T = #T$]),
    [Test], ([Ours], [Publ.]) * 4,
  ),
  names.pairs().map(((test, name)) => (
    name,
    ..("ours", "published").map(side => one(cell(sizes, side, test: test))),
    ..("100", "200", "500")
      .map(T => ("ours", "published").map(side => one(cell(power, side, test: test, T: T))))
      .flatten(),
  )),
  note: [Size is the mean over the null designs of the source's Tables 1 and 3, which include a unit
    root. Power is the mean over the #num(cell(power, "cells", test: "LMC-LRT")) designs of its
    Table 2, where the standard error of our mean is at most #one(most(column(power, "s.e."))).
    Publ. is the mean of the published rates.],
) <one-regime>

#let size-of(test) = cell(sizes, "ours", test: test)
#let local(name, T) = cell(power, name, test: "LMC-LRT", T: T)
#let root = where(rates, table: "3", kind: "size").filter(row => has(row.test, "TS"))

#claim(every(sizes, row => rising(row.ours, 6.5)))[The tests keep their level] (@one-regime). The
local likelihood ratio test rejects a true linear model #percent(size-of("LMC-LRT"), digits: 1) of
the time, and the maximised one #percent(size-of("MMC-LRT"), digits: 1). The one large discrepancy
is in the CHP tests. With a unit root, the published rates of false rejection reach
#percent(most(column(root, "published"))), while
#claim(rising(most(column(root, "rebuilt")), 10))[ours stay near the nominal level], between
#percent(least(column(root, "rebuilt")), digits: 1) and
#percent(most(column(root, "rebuilt")), digits: 1). MSTest has since corrected that statistic.

Power is another matter. With $T = 100$ the local test finds the second regime
#percent(local("ours", "100")) of the time on average, and from #percent(local("lowest", "100")) to
#percent(local("highest", "100")) by design (@power). Even with $T = 500$ its lowest power is
#percent(local("lowest", "500")). A failure to reject in a quarterly sample is thus weak evidence
for one regime. Which test does best depends on what switches. When only the mean does,
#claim(rising(most(rivals.map(panel.with("mean"))) + 10, panel("mean", "LMC-LRT")))[the likelihood
  ratio is far ahead], with a mean power of #percent(panel("mean", "LMC-LRT")) against at most
#percent(most(rivals.map(panel.with("mean")))) for the others. When only the variance does,
#claim(rising(panel("variance", "LMC-LRT"), panel("variance", "expTS")))[expTS leads it], by
#percent(panel("variance", "expTS")) to #percent(panel("variance", "LMC-LRT")).

#picture(first, "power_two_regimes", width: 92%)[
  Power against two regimes, by design and sample size, with bars of two standard errors
] <power>

#let gaps = rows(first, "gaps", "table", "design")
#let gap(design) = cell(gaps, "all", design: design)
#let rule = rows(first, "ten_percent_rule", "part")

The source's Table 4 concerns a regime that never ends, and does not say how its samples start.
Two plain readings miss the published power by #num(gap("absorbing")) and #num(gap("one switch"))
points in the average cell. The authors' scripts, in the history of their package, hold a third:
the path of regimes is redrawn until each regime covers a tenth of the sample. That script served
another of their studies, so its use here is our inference, but with nothing calibrated it
#claim(rising(gap("scripts"), 6))[brings the gap down] to #one(gap("scripts")) points. In their other
tables of one regime, the same rule would change the mean rate by at most
#one(most(column(rule, "change").map(calc.abs))) points.

== Two regimes under the null

#tabulate(
  [Size and power with two regimes under the null, or two series, in percent],
  (
    [], [], over(2)[Size], over(3)[Power, on calibrated designs],
    [Design], [Test], [Ours], [Publ.], $T = 100$, $T = 200$, $T = 500$,
  ),
  (
    ("6", [One series, 2 against 3]),
    ("7", [The same, other nulls]),
    ("8", [Two series, 1 against 2]),
    ("9", [Two series, 2 against 3 or 4]),
  )
    .map(((table, name)) => ("LMC", "MMC").map(test => {
      let place = (table: table, test: test + "-LRT")
      (
        name,
        test,
        ..("ours", "published").map(side => one(cell(more-sizes, side, ..place))),
        ..("100", "200", "500").map(T => entry(cell(more-power, "ours", T: T, ..place), digits: 1)),
      )
    }))
    .join(),
  labels: 2,
  note: [Means over the cells of the source's Tables 6 to 9, in that order. The second pair of rows
    has the designs of @kasahara2018. The designs for two series are ours, so their published sizes
    are only a guide.],
) <two-regimes>

#let six(name, test, ..place) = cell(more-power, name, table: "6", test: test, ..place)
#let carried = rows(second, "gaps", "table", "design")
#let miss(table) = cell(carried, "T = 200 and 500", table: table)
#let budgets = rows(second, "pvalue_by_budget", "design", "N", "budget")
#let rise(null) = cell(budgets, "rise", design: null + " under the null", N: "99", budget: "100")

Among the tests here, only the likelihood ratio can take two regimes as its null.
#claim(every(more-sizes, row => rising(row.ours, 7)))[It still keeps its level] (@two-regimes), but
#claim(rising(cell(more-sizes, "ours", table: "6", test: "MMC-LRT"), 2.5))[the maximised test becomes
  very conservative]. The reason is mechanical. With one regime, a small move of the null parameters
barely changes a simulated series. With two, a move of the transition probabilities redraws part of
the regime path, so the search keeps the luckiest of many samples as well as the least favourable
parameters. On borderline series, the search adds #two(rise("One regime")) to the local p-value
with one regime, and #two(rise("Two regimes")) with two. More draws reduce the luck
(@budget). A maximised p-value should therefore be reported with its budget.

#picture(second, "pvalue_by_budget", width: 92%)[
  What the search adds to the local p-value, by the number of parameter values that it tries
] <budget>

The source does not state the designs behind its power in these tables. We chose the few unknowns to
match the published power at $T = 100$, and kept the longer samples as a check. There the local test
is #one(miss("Table 6")), #one(miss("Table 8")) and #one(miss("Table 9")) points from Tables 6, 8
and 9 in the average cell. #claim(rising(10, miss("Table 9")))[So we have no design for Table 9], and
even a close match shows only that some design gives the published rates. On our design a third
regime is found #percent(six("ours", "LMC-LRT", T: "100")) of the time with $T = 100$, and
#percent(six("ours", "LMC-LRT", T: "500")) with $T = 500$.

== A floor or a penalty

#let gain(name, option) = {
  let powers = rows(options, name, "design").filter(row => not has(row.design, "size"))
  mean(powers.map(row => get(row, option) - get(row, "default")))
}

The floor does not affect the level, but it does affect power. Series with one regime often have a
spurious peak, at which a narrow regime collects a few similar values, and those peaks raise the
critical value. Raising the floor tenfold adds #one(gain("rates", "floor 0.1")) points of power on
average at $T = 100$, but it biases any variance that truly lies below it. A _penalty_ that charges
a regime for being narrow or brief, with the weight of a few observations,
#claim(rising(gain("rates", "floor 0.1"), gain("rates", "penalty")))[does better]. It adds
#one(gain("rates", "penalty")) points with one series and #one(gain("var_rates", "penalty")) with
two, and its bias fades as the sample grows. We replicate without it, and use it in @additions.
