#import "../exhibits.typ": *
#import "../headlines.typ": *

#let chapter = "12_replication"
#let verdicts = rows(chapter, "by_table", "paper", "exhibit")
#let by-test = rows(chapter, "by_test", "kind", "test")
#let gap(test) = cell(by-test, "mean gap", kind: "power", test: test)
#let moments = by-test.filter(row => has(row.test, "MC_"))
#let cells(rows, ..outcomes) = total(outcomes.pos().map(name => total(column(rows, name))))
#let income = rows("04_qlr", "table_2", "model", "quantity")
#let qlr(name, side) = cell(income, side, quantity: name)

= What replicates, and why the rest does not <replication>

A published number is _comparable_ if ours is the same quantity, from the same data or design. That
rule does not look at the result, so a lower peak or a misprinted formula counts as a difference. It
leaves out every design that we calibrated, however near it comes. A rejection rate agrees if it is
within three standard errors of the published one, counting both studies' simulation error. A
p-value agrees if it is on the same side of 5%, a log-likelihood if it is within one, a date if it is
within three months, and any other number if it is within 5% or 0.01. A number is _undecided_ if our
own simulation error is too large to tell. An exhibit replicates if nine in ten of its decided
numbers agree and no decision is clearly reversed.

#tabulate(
  [Decisions on real data, beside the published ones],
  (
    [], [], [], [], [], over(2)[Other side of 5%],
    [Paper], [Regimes under the null], [Test], [Tests], [Same side], [All], [Clearly],
  ),
  sides.map(row => (
    row.paper,
    row.null,
    row.test,
    ..("tests", "same side", "other side", "clearly").map(name => num(row.at(name))),
  )),
  labels: 3,
  note: [A decision is clearly reversed if a binomial test on the draws can tell our p-value from 5%.
    The local and the maximised test of one hypothesis share their data and their draws, so their rows
    are not independent evidence.],
) <decisions>

One total would hide the pattern in @decisions. Of the #num(of-one("tests")) local tests of one regime
in @rondon2025, #claim(of-one("other side") == 0)[none is reversed]. Of the #num(of-more("tests"))
tests of two or three regimes, #num(of-more("other side")) are, and #num(of-more("clearly")) of those
clearly. Against one regime the evidence is mostly overwhelming or absent, and any search finds it.
Beyond that, the statistic is a modest difference between two likelihoods with many peaks.

#picture(chapter, "by_table", width: 94%)[
  The verdict on each published exhibit, by its number in the source. The bars count its main numbers
] <verdicts>

@verdicts gives every exhibit's verdict. Where a method needs no search,
#claim(rising(0.9 * cells(moments, "agree", "undecided", "differ"), cells(moments, "agree")))[it
  replicates closely]: #num(cells(moments, "agree")) of the
#num(cells(moments, "agree", "undecided", "differ")) rates of the moment tests agree.
#claim(every(where(verdicts, paper: "QLR"), row => row.verdict == "replicates"))[The QLR paper
  replicates throughout.]
#compared("04_qlr")[
  Its application asks whether countries at the same latitude share one level of income. Our statistic
  is #two(qlr("QLR", "ours")) against the published #one(qlr("QLR", "published")), and
  #claim(rising(qlr("QLR", "ours"), qlr("5% critical value", "ours")))[neither reaches the critical
    value] of #two(qlr("5% critical value", "ours")).
]
Elsewhere we can name five sources of difference, though they do not account for every case.

- *Local optima.* The likelihood ratio papers used a version of MSTest whose EM updates and maximised
  search have since been corrected. Many of its fits stop below the highest peak. That changes
  estimates, and some decisions on pairs of series. It may also be why #claim(rising(0, gap("LMC-LRT"), gap("MMC-LRT")))[our
    tests have more power than was published], by #one(gap("LMC-LRT")) points for the local test and
  #one(gap("MMC-LRT")) for the maximised one in the average comparable cell.
- *No floor.* Without one the likelihood has no maximum, so the published statistic is defined by
  where a search happened to stop. A higher peak is not always a better description: several of ours
  give a regime to a few quarters.
- *Few draws.* With $N = 99$, a p-value near 0.05 has a standard error of 0.02, so two correct runs
  can decide differently. We give borderline tests more draws.
- *What was not printed.* Some designs, a sample's first date and the divisor of a variance had to be
  found in the authors' code. Other designs we could not find at all.
- *Formulas.* The published CHP statistics predate a correction, and disagree with those of
  #cite(<carrasco2014>) on the same data. The Markov chain paper's results come from another
  statistic than its equations give.
