#import "../exhibits.typ": *
#import "../headlines.typ": *

#pad(x: 1.2cm, top: 1.4em, bottom: 0.4em)[
  #set text(size: 10pt)
  #set par(first-line-indent: 0pt)
  *Abstract.* We rebuild, in independent code, four papers on testing for regimes and breaks in
  Markov models. The Monte Carlo likelihood ratio tests keep their level, and their evidence against
  one regime replicates: #num(of-one("same side")) of #num(of-one("tests")) local tests on real data
  give the published decision. Tests of two or three regimes are fragile:
  #num(of-more("other side")) of #num(of-more("tests")) are reversed. There the statistic rests on a likelihood
  with many peaks and no upper bound, though a shorter search explains only some of the reversals. #claim(owed-to-2020)[The third regime in US output is owed to 2020], and
  the data cannot tell whether the pandemic weakened the synchronisation of business cycles. The tests also
  take shocks to be normal. On real series whose shocks we shuffle, so that they have no regimes, the
  standard test finds regimes #percent(shuffled("normal errors")) of the time. Permuting the data's
  own shocks brings that to #percent(shuffled("t errors, permuted draws"), digits: 1), at a cost in
  power: #percent(short-power("select_regimes")) against #percent(short-power("lmc_test")), on
  average over the published designs with a hundred observations. We add procedures that tell a
  cycle in the mean from regimes of volatility and from mere clustering, that date recessions, and
  that test both for and against synchronisation.

  #v(0.5em)
  *Keywords:* Markov switching, Monte Carlo tests, replication, business cycles, volatility.
]
