#import "../exhibits.typ": *

#let (study, chapter) = ("05_chain_simulations", "06_nasdaq")
#let sizes = rows(study, "gaussian_size", "case", "T")
#let exact = rows(study, "exact_size", "case", "T").map(row => row.values().filter(known)).flatten()
#let span(name) = [#percent(least(column(sizes, name))) to #percent(most(column(sizes, name)))]
#let headings = if on-stand-ins(chapter) { 1 } else { 2 }
#let chain = rows(chapter, "table_2", "test", headings: headings)
#let linear = rows(chapter, "table_1", "test", headings: headings)
#let criteria = rows(chapter, "criteria", "test", headings: 2)
#let dates = rows(chapter, "dates", "break")
#let finite(test) = cell(criteria, "multinomial/pvalue", test: test)
#let suprema = chain.filter(row => has(row.test, "supLR"))

= Breaks in the Nasdaq <nasdaq>

@damasio2020 sort weekly returns on the Nasdaq Composite into quintiles, and treat the five states
as a Markov chain. Such a chain sees the whole conditional distribution, and so it can tell that
large moves of either sign have begun to follow one another. They report three breaks in the chain,
and none in a first-order autoregression of the same returns.

Their equations and their results disagree. The equations give each segment its own covariance
matrix. But that matrix is a function of the transition probabilities, so the statistic counts the
same evidence twice. On the authors' own null designs
#claim(rising(10, least(column(sizes, "covariance per segment"))))[it rejects far too often], in
#span("covariance per segment") of samples at the 5% level. The multinomial ratio of @suplr rejects
in #span("multinomial"). We also give that ratio an exact p-value. Under any constant matrix, all
paths with the sample's first state and transition counts are equally likely, so one can draw among
them without estimating anything. The mean size is then #percent(mean(exact), digits: 1).

#tabulate(
  [Tests for breaks in the chain of Nasdaq returns],
  (
    [], over(3)[Statistic], over(2)[5% critical value], [],
    [Test], [Multinomial], [Published], [As written], [Simulated], [Published], [P-value],
  ),
  criteria.filter(row => row.test != "UDmax").map(row => (
    row.test,
    one(row.at("multinomial/statistic")),
    entry(cell(chain, "statistic/published", test: row.test), digits: 1),
    one(row.at("gaussian_segment/statistic")),
    entry(cell(chain, if headings == 2 { "5%/ours" } else { "5%" }, test: row.test), digits: 1),
    entry(cell(chain, "5%/published", test: row.test), digits: 1),
    pvalue(row.at("multinomial/pvalue")),
  )),
  note: ["As written" is the statistic of the source's equations. The p-values are for the
    multinomial statistic, from #num(parameter(chapter, "n_sim")) paths with the sample's transition
    counts. Those of Seq hold the estimated dates fixed, and are approximate.
    #source(chapter, "nasdaq")],
) <breaks>

#claim(rejects(finite("WDmax")) and rejects(finite("Seq(2|1)")))[A constant matrix is rejected, and
  so is a single break] (@breaks). #claim(stands(finite("Seq(3|2)")))[Two breaks are not rejected
  against three] ($p = #two(finite("Seq(3|2)"))$).
#compared(chapter)[
  #let error = most(suprema.map(row => {
    100 * calc.abs(get(row, "statistic/ours") / get(row, "statistic/published") - 1)
  }))
  #let third(name) = cell(chain, name, test: "Seq(3|2)")
  #claim(rising(error, 2))[The published supLR statistics are the multinomial ones], to within
  #percent(error, digits: 1). The published critical values, however, come from response surfaces
  used far outside their range, which is how one test gets a 1% value of
  #one(third("1%/published")) beside a 10% value of #one(third("10%/published")). The authors' third
  break rests on a statistic of #one(third("statistic/published")), which
  #claim(rising(third("statistic/published"), third("10%/ours")))[falls short of even the simulated
    10% value], #one(third("10%/ours")).
]

#picture(chapter, "figure_5", width: 90%)[The three best dates for breaks in the Nasdaq] <dates>

#let date(name, number) = num(cell(dates, name, ..("break": number)))

If three breaks are imposed, they fall in the weeks of #date("date", "1"), #date("date", "2") and
#date("date", "3") (@dates). The third is hardly dated at all: its 95% interval runs from
#date("lower", "3") to #date("upper", "3").

#compared(chapter)[
  #let linear-of(name) = cell(linear, "statistic/" + name, test: "supLR(3)")
  #claim(every(dates, row => {
    type(get(row, "published")) == str and row.lower <= row.published and row.published <= row.upper
  }))[All three published dates lie inside our intervals.]
  #claim(rising(2 * linear-of("published"), linear-of("ours")))[The autoregression does not
    replicate.] The published supLR(3) is #one(linear-of("published")). We find
  #one(linear-of("ours")) when the coefficients break, and
  #one(cell(rows(chapter, "table_1_variance", "test"), "statistic", test: "supLR(3)")) when the
  variance breaks with them. We have not found what gives the published figure.
]

#let garch(name) = cell(rows(chapter, "clustering", "test"), name, test: "WDmax")

A rejection here says only that one first-order chain does not fit the whole sample. Such a chain
forgets all but last week, and the volatility of returns has a far longer memory. We fitted a GARCH
with constant parameters to the same returns, and ran the tests on series simulated from it.
#claim(rising(25, garch("draws that reject (%)")))[Clustering alone often passes for a break]: WDmax
rejects in #percent(garch("draws that reject (%)")) of those series.
#claim(rejects(garch("pvalue")))[The Nasdaq's statistic is large even against that null], but the
evidence is now modest ($p = #two(garch("pvalue"))$).
