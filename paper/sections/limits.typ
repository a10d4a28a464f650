#import "../exhibits.typ": *

#let power = rows("09_simulations_one_regime", "power", "test", "T")

= Limits <limits>

*We did not run the authors' programs.* Our code is written from the papers. Where we attribute a
difference to their search, the evidence is a climb from their printed estimates, or our own
imitation of that search. Some of what we say of their designs and samples comes from scripts in the
history of their package, which need not be the ones behind the published tables.

*No search is sure to find the highest peak.* Ours often finds a higher one than was published, and
a longer search could find a higher one still. Within a test, the data get the same short search as
each draw. A maximised p-value is only as high as the search over null parameters finds, so the
finite-sample guarantee of that test holds only approximately.

*The simulations take a shortcut.* Their rates pool draws across replications, and the literal study
has been run only on selected cells. A single cell's standard error can be several points. Three of
the source's tables rest on designs that we had to choose.

*The additions are justified by simulation, not by theorems.* Draws that permute estimated shocks
are exact only at the true parameters. We have measured their level on a finite list of designs,
and a series may depart from one regime in a way that is not on it. The settings that date
recessions were chosen with the NBER's chronology in view, so their score on US data flatters them.

*Short samples say little.* With $T = 200$, which is fifty years of quarters, the local test's power
is as low as #percent(cell(power, "lowest", test: "LMC-LRT", T: "200")) on one of the source's own
designs, and the more cautious procedures of @additions give up more. Every count of regimes in this
paper means that there is no good evidence of more. None shows that there are no more. We also make
no adjustment for the number of tests in a table.

*The data are particular vintages.* The output series are the authors' own files, and the income data
are rebuilt from their sources. Later revisions will give somewhat different numbers, and may move a
borderline decision.

Within these limits, the advice is short. Report the floor, the starts and the number of draws with
any count of regimes. Look at the dates of a regime before naming it. And before reading a rejection
as a business cycle, test it against fat tails and clustered volatility, which are the commoner
explanations.
