#import "../exhibits.typ": *
#import "../headlines.typ": *

#let chapter = "02_us_output"
#let (mean-only, both) = ("mean", "mean and variance")
#let gnp = ratio-tests(chapter, "table_10")
#let gdp = ratio-tests(chapter, "table_11_mean") + ratio-tests(chapter, "table_11_both")
#let tests = gnp + gdp
#let changed = tests.filter(reversed)
#let regimes = rows(chapter, "gdp_regimes", "regime")
#let peaks = rows(chapter, "peaks", "table", "fit")
#let short = rows(chapter, "short_search", "switching", "series", "test", headings: 2)

= The number of regimes in US output <output>

@rondon2025 apply the sequence of tests to three samples of quarterly GNP growth, with four lags, and
to real GDP growth, with one. The first GNP sample is Hamilton's. The third is of _nominal_ GNP,
which they do not say, so inflation is part of what switches there. For GDP they try four models:
with no regressor, with a dummy for the years before the Great Moderation, with one for the pandemic,
and with both. They conclude that output has three regimes.

#ratio-table(
  [P-values for the number of regimes in US output growth],
  ([Switching], [Series]),
  tests.map(test => test + (
    group: (if test in gnp { "GNP, " } else { "GDP, " }) + if test.group == both { "both" } else { "mean" },
  )),
  note: [Either the mean switches, or both the mean and the variance do. Tests have
    #num(parameter(chapter, "n_sim")) draws, and a borderline local test up to
    #num(parameter(chapter, "max_sim")).
    #source(chapter, "hamilton_gnp", "gnp_2010", "gnp_2024", "us_gdp")],
) <output-tests>

@output-tests gives our p-values.
#claim(every(where(gnp, case: "1951Q2-1984Q4"), test => stands(test.local)))[On Hamilton's sample,
  one regime is not rejected.] That is a comment on the test's power as much as on his model.
#claim(every(tests.filter(test => test.of-one and test.case != "1951Q2-1984Q4"), test => {
  rejects(test.local)
}))[On every longer sample, one regime is rejected.]
#compared(chapter)[
  #claim(every(changed, test => test.group == mean-only))[When the mean and the variance both switch,
    every local decision is the published one.] When only the mean does, we reverse
  #num(size(changed)), and #claim(every(changed, test => rejects(test.local)))[each time we find a
    regime more]. In #num(count(changed, test => test.degenerate)) of them the larger fit is
  degenerate: with one variance, a further mean is the model's only way to fit an extreme quarter.

  The gaps are mostly too wide for the draws to explain, so we looked at the fits.
  #claim(every(peaks, row => rising(row.paper, row.ours)))[Our log-likelihood is above the published
    one in every fit that the source prints], by up to
  #one(most(peaks.map(row => row.ours - row.paper))). In
  #num(count(peaks, row => rising(row.paper + 1, row.climbed))) of the #num(size(peaks)), a climb
  that starts at the printed estimates gains more than a point, so those estimates are not at a peak.
  We then reran each reversed test with a search like the authors': ten random starts of the EM
  algorithm, and no floor. It restores the published decision in
  #num(count(short, row => row.at("ten EM starts/explained") == "yes")) of the #num(size(short)).
  #claim(every(short, row => {
    rising(calc.abs(row.at("ten EM starts/LR") - row.at("our search/LR")), 0.05)
  }))[It reaches our peaks in all of them], so the search is not the cause here, and we have not found
  what is.
]

== What the third regime is

#picture(chapter, "figure_2", width: 88%)[
  Three regimes in the mean and variance of GDP growth. Recessions are shaded
] <three-regimes>

#let third(name) = cell(regimes, name, regime: "2 †")

@three-regimes shows the preferred model of the source, at the highest peak that we find.
#claim(has(cell(regimes, "when", regime: "1"), "-1984"))[Two of its regimes divide the sample in
  1984], with standard deviations of #percent(cell(regimes, "σ (%)", regime: "1"), digits: 2) before
and #percent(cell(regimes, "σ (%)", regime: "0"), digits: 2) after. The third covers
#num(third("quarters")) quarters: #num(third("when")). Its estimated mean is
#percent(third("mean (%)"), digits: 1), although growth in those quarters averaged
#percent(third("average of its quarters (%)"), digits: 1). The paradox comes from the lag in @ar. So
volatile a regime says little about its own mean, but that mean also enters the forecast of the next,
calm quarter, which weighs far more. #claim(rising(third("quarters"), 8))[The regime is a list of
  outliers], and cannot be read as a recession or as a boom.

#tabulate(
  [The number of regimes, by the source's procedure and by ours],
  (
    [], [], [], over(2)[Normal shocks], over(2)[Permuted shocks],
    [Series], [Sample], [Published], ([Regimes], [P-values]) * 2,
  ),
  answers.map(row => (
    row.series,
    row.sample,
    entry(get(row, "published/answer")),
    ..("paper's procedure", "recommended")
      .map(by => (entry(row.at(by + "/answer")), entry(row.at(by + "/p-values"), digits: 3)))
      .flatten(),
  )),
  labels: 2,
  words: (4, 6),
  note: [The mean and the variance both switch. The p-values are of local tests, for one regime
    against two, two against three, and so on. † marks an answer that rests on a degenerate fit. The
    last two columns are from the procedure of @recommended. The data are those of @output-tests.],
) <counts>

#claim(owed-to-2020)[It is owed to 2020.] With that year blanked or cut off, the source's own
procedure stops at two regimes (@counts). The procedure of @recommended, which allows for fat tails,
#claim(every(where(answers, series: "real GDP"), row => get(row, "recommended/answer") == 2))[finds
  two in GDP whether 2020 is in or out]. What divides them is the Great Moderation, not recession
and expansion. As the regime changes essentially once, these data cannot tell it from a structural
break.

== The other tests

#let others = ("a", "b", "c").map(letter => {
  rows("03_other_tests", "table_5" + letter, "switching", "test", headings: 2)
})
#let p(row) = leading(get(row, "p-value/ours"))
#let longer = others.slice(1).join()
#let divisors = rows("03_other_tests", "hansen_divisor", "sample", "switching")
#let package = where(sides, paper: "MSTest")

@mstest2024 run every test of one regime on the three GNP samples.
#claim(every(others.first(), row => stands(p(row))))[None rejects on Hamilton's sample.] On the two
longer ones, #claim(every(where(longer, switching: both), row => rejects(p(row))))[all reject once
  the variance may switch], but #claim(every(where(longer, switching: mean-only), row => {
  rejects(p(row)) == has(row.test, "MC-LRT")
}))[with a switching mean alone only the likelihood ratio tests do].
#compared("03_other_tests")[
  We reach the published decision in #num(total(column(package, "same side"))) of
  #num(total(column(package, "tests"))) comparable cases. That takes one fact from the authors'
  script: their third sample starts in 1947, four years before the date in their table. Their
  statistics for Hansen's test come from a version of MSTest that used another divisor for the null's
  variance. With that divisor,
  #num(count(divisors, row => rising(calc.abs(row.at("divisor n − 5") - get(row, "published")), 0.01)))
  of our #num(size(divisors)) match theirs to the printed digits.
]
