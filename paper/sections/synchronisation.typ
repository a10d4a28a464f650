#import "../exhibits.typ": *

#let chapter = "07_synchronization"
#let tagged(name, what) = ratio-tests(chapter, name).map(test => test + (what: what))
#let tests = tagged("table_12", "GDP") + tagged("table_16", "Prod.")
#let of-two = tests.filter(test => not test.of-one)
#let rejected = of-two.filter(test => rejects(test.local))
#let changed = tests.filter(reversed)
#let short = rows(chapter, "short_search", "series", "sample", "pair", "test", headings: 2)
#let explained(by) = count(short, row => {
  rejects(row.at("p-value/" + by)) and rejects(row.at("short search/median")) == (by == "paper")
})
#let spread(row) = row.at("short search/highest") - row.at("short search/lowest")
#let widest = short.sorted(key: spread).at(-1, default: (:))

= The synchronisation of business cycles <synchronisation>

Let each of two economies have two regimes, and model their growth rates jointly. If they always
change regime together, the pair has two joint regimes. If one sometimes leads it has three, and if
they part both ways, four. So @rondon2025 test two regimes against three and against four, and call
a pair synchronised when neither test rejects. They pair the US with Canada, the United Kingdom and
Germany, in GDP and in industrial production, and compare a sample that ends before the pandemic
with one that includes it. They reject more often in the longer sample, and read that as preliminary
evidence that synchronisation weakened.

#ratio-table(
  [P-values for the number of joint regimes in pairs of economies],
  ([Series, last year], [Pair]),
  tests.map(test => test + (group: test.what + ", " + test.group.slice(-6, -2))),
  note: [Prod. is industrial production. The model is a vector autoregression with one lag, whose
    means and covariances switch. #source(chapter, "oecd_gdp", "oecd_production")],
) <pairs>

#claim(every(tests.filter(test => test.of-one), test => rejects(test.local)))[The local test rejects
  one regime for every pair] (@pairs). It rejects two regimes in #num(size(rejected)) of
#num(size(of-two)) tests, and #claim(every(rejected, test => test.degenerate))[every one of those
  rejections rests on a degenerate fit]. With two series such fits are easy to find. Any two dates
lie on a line, and a regime whose errors lie on a line has a likelihood without bound. Only the
floor holds it back, so the statistic depends on the floor and on how hard the search looks.
#compared(chapter)[
  It is here that the replication is weakest. We reverse #num(size(changed)) of the
  #num(size(of-two)) local tests of two regimes: in #num(count(changed, test => rejects(test.local)))
  we reject where the source does not, and in the others it rejects and we do not. A short search like
  the authors' mostly gives their decision in #num(explained("ours")) of the first kind, and
  #claim(explained("paper") == 0)[in none of the second]. It also makes the p-value a matter of luck. With other random
  starts, on the same data and draws, one test's p-value runs from
  #two(get(widest, "short search/lowest")) to #two(get(widest, "short search/highest")).
]

== Asking the question both ways

#let chains = rows(chapter, "chains", "series", "sample", "pair")
#let no-lag = rows(chapter, "chains_no_lag", "series", "sample", "pair")
#let verdict(row) = row.verdict.trim(" ?")
#let open(row) = verdict(row) in ("no switching", "undecided")
#let canada(name) = cell(chains, name, series: "GDP", sample: "1985Q1-2022Q4", pair: "US, Canada")
#let nulls = ("first does not switch", "second does not switch", "one chain", "independent chains")

Even a reliable count would not settle the matter. Keeping two regimes does not show that the chains
are one, since independence is never tested. Rejecting two does not show that they differ, since a
third regime that both economies share, such as a pandemic, would do. And the regimes need not be
business cycles: they may be calm and volatile years. So we ask again with the test of @chains, in
which only the means switch. It checks that each series has regimes, and then tests both one shared
chain and independent chains.

#picture(chapter, "recessions", width: 84%)[
  Each economy's probability of recession, by the method of @dating, with the US spells shaded
] <recessions>

#tabulate(
  [Does the US share its business cycle? P-values by the method of chains],
  (
    [], [], over(2)[No switching in], over(2)[The chains are], [],
    [Series, to], [Pair], [the first], [the second], [one], [independent], [Verdict],
  ),
  chains.map(row => (
    row.series + ", " + row.sample.slice(-6, -2),
    row.pair,
    ..nulls.map(null => entry(get(row, null), digits: 3)),
    row.verdict,
  )),
  labels: 2,
  words: (6,),
  note: [Each p-value is of the null above it. The last two are tested only if the first two are
    rejected. ? marks a verdict with a test that #num(parameter(chapter, "max_sim")) draws did not
    settle. The data are those of @pairs.],
) <by-chains>

#claim(rising(size(chains) / 2, count(chains, open)))[Mostly, these data cannot tell] (@by-chains). In
#num(count(chains, row => verdict(row) == "no switching")) of the #num(size(chains)) cases a series is
not shown to switch, so there are not two chains to compare. That is a failure to reject. These
economies plainly had recessions (@recessions), but a linear model with one lag also gives runs of low
growth, and so few episodes do not tell the two apart. The firmest finding is that
#claim(canada("verdict") == "synchronized")[US and Canadian GDP are linked over the longer sample]:
independence is rejected ($p = #three(canada("independent chains"))$) and one chain is not
($p = #two(canada("one chain"))$). The verdicts also depend on the model. Without the lag, only
#num(count(chains.zip(no-lag), ((a, b)) => verdict(a) == verdict(b))) of them stay the same.

We find no evidence that the pandemic weakened any link.
#claim(every(chains.filter(row => has(row.sample, "2019")), open))[Before 2020 the test reaches a
  verdict for no pair], so there is no earlier link to compare with. Nor does any test here, ours or
the source's, compare the years before the pandemic with those after it.
