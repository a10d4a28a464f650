// The results that several sections quote.

#import "results.typ": *

#let sides = rows("12_replication", "sides", "paper", "null", "test")
#let of-one(name) = cell(sides, name, paper: "Monte Carlo tests", null: "1", test: "LMC-LRT")
#let of-more(name) = cell(sides, name, paper: "Monte Carlo tests", null: "2 or 3", test: "LMC-LRT")

#let false-regimes = rows("13_real_data", "false_regimes", "series")
#let shuffled(test) = cell(false-regimes, test, series: "All")

#let procedures = rows("09_simulations_one_regime", "recommended_summary", "procedure")
#let short-power(procedure, name: "mean") = cell(procedures, name, procedure: procedure)

#let answers = rows("02_us_output", "two_answers", "series", "sample", headings: 2)
#let counted(sample, by) = leading(cell(answers, by + "/answer", series: "real GDP", sample: sample))
#let owed-to-2020 = (
  ("1951Q2-2024Q2", "2020 blanked", "to 2019").map(sample => counted(sample, "paper's procedure"))
    == (3, 2, 2)
)
