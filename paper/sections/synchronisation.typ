#import "../exhibits.typ": *

#let chapter = "07_synchronization"
#let tagged(name, what) = ratio-tests(chapter, name).map(test => test + (what: what))
#let tests = tagged("table_12", "GDP") + tagged("table_16", "Prod.")
#let of-two = tests.filter(test => not test.of-one)
#let rejected = of-two.filter(test => rejects(test.local))
#let changed = tests.filter(reversed)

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
  we reject where the source does not, and in the others the reverse.
]
