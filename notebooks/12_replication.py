# %% [markdown]
# # What replicates?
#
# **Tests of one regime replicate. Tests of more often do not.**
#
# - **Decisions on real data.** In the paper on Monte Carlo tests, all 26 local tests of one regime
#   fall on the published side of 5%. Of its 46 local tests of two or three regimes, 15 do not. In the
#   MSTest paper, whose nulls all have one regime, 39 of 39 do. Its 3 other tests agree as well,
#   but their statistic is not fully stated, so they are not scored.
# - **Simulations.** The local tests have the published size. The likelihood-ratio tests have more
#   power than was published. Three tables rest on designs that the paper does not state, so they can be
#   neither confirmed nor refuted.
# - **The QLR paper** replicates.
# - **The Markov-chain paper's** supLR statistics for the Nasdaq chain replicate, though not from its
#   own equations. Its autoregression and its third break do not.
#
# Every chapter records the published numbers that it rebuilds. This one joins them into
# `data/results/replication.csv`, and scores them by [the rules at the end](#the-rules). No stated
# design, seed or default was adjusted to bring a number closer to the published one.

# %%
import pandas as pd

from exhibits import scores
from regimetest.pipeline import Chapter, project

ch = Chapter("12_replication")
rows = scores.without_calibrated(ch.join_replication())
rows["outcome"] = scores.outcomes(rows)  # agree, undecided, differ or not comparable

# %% tags=["hide-input"]
source = "data/results/replication.csv"
MONTE_CARLO, MSTEST, QLR, CHAINS = "Monte Carlo tests", "MSTest", "QLR", "Chain breaks"
PAPERS = {
    "monte-carlo-lr-tests": MONTE_CARLO,
    "mstest-package": MSTEST,
    "qlr-critical-values": QLR,
    "markov-chain-breaks": CHAINS,
}
rows["source"] = pd.Categorical(rows["paper"].map(PAPERS), list(PAPERS.values()), ordered=True)
rows["exhibit"] = rows["table"].where(~rows["table"].str.isdigit(), "Table " + rows["table"])
rows["number"] = rows["table"].str.extract(r"(\d+)", expand=False).astype(float)
rows = rows.sort_values(["source", "number"], kind="stable")

# A table with a stated design for its size and a calibrated one for its power is judged in two parts.
whole = rows.groupby(["paper", "table"])
split = whole["calibrated"].transform("any") & whole["comparable"].transform("any")
rows.loc[split, "exhibit"] += ", " + rows["kind"]
main = rows[rows["main"]]

if chapters := ch.on_stand_ins():
    ch.say(
        f"> **Stand-in data.** {', '.join(f'`{name}`' for name in chapters)} ran wholly or partly on other "
        "series than the papers'. The numbers that rest on those are missing from every count here."
    )

# %% [markdown]
# ## Do the decisions on real data survive?
#
# A statistic can differ and still give the same decision, so the decisions come first. One total would
# hide the pattern. With one regime under the null, the evidence is mostly overwhelming or absent, and
# any search finds it. With more, the statistic is the gap between two likelihoods with many peaks.
#
# Of the 15 reversed local tests, 14 are clear, and the other is too near 5% to be sure. They go both
# ways: in 11 we reject where the paper does not.

# %% tags=["hide-input"]
pvalues = main[main["kind"] == "pvalue"]
FAMILIES = {"LMC_": "moments", "MMC_": "moments", "supT": "CHP", "expT": "CHP", "H-LR": "Hansen"}
pvalues = pvalues.assign(
    null=pvalues["design"].str.contains("[2-9] against").map({False: "1", True: "2 or 3"}),
    family=pvalues["test"].str[:4].map(FAMILIES).fillna(pvalues["test"]),
)
sides = scores.sides(pvalues, ["source", "null", "family"])
sides = sides.rename_axis(["paper", "regimes under the null", "test"])
note = (
    "Clearly: on the other side, and far enough from 5% that other draws would hardly change that."
)
caption = "Our p-values beside the published ones, by their side of 5%"
ch.table("sides", sides, caption, source=source, note=note, digits=0)

with ch.claims() as claim:
    one, more = (sides.loc[MONTE_CARLO, null, "LMC-LRT"] for null in ("1", "2 or 3"))
    claim(f"all {one['tests']} local tests of one regime", one["other side"] == 0)
    claim(
        f"Of its {more['tests']} local tests of two or three regimes, {more['other side']} do not"
    )
    claim("Tests of more often do not", more["other side"] > more["tests"] / 5)
    package = sides.loc[MSTEST].sum()
    claim(f"one regime, {package['same side']} of {package['tests']} do")
    unscored = pvalues[(pvalues["source"] == MSTEST) & ~pvalues["comparable"]]
    claim(f"Its {len(unscored)} other tests agree as well", scores.agrees(unscored).all())
    claim(f"Of the {more['other side']} reversed local tests, {more['clearly']} are clear")
    local = pvalues[(pvalues["source"] == MONTE_CARLO) & (pvalues["test"] == "LMC-LRT")]
    rejected = (local["rebuilt"] <= 0.05) & (local["published"] > 0.05)
    claim(f"in {rejected.sum()} we reject where", rejected.sum() < more["other side"])

# %% [markdown]
# ## The verdict on each exhibit
#
# None of the four tables of likelihood-ratio tests on output replicates in full. In Table 10 we reverse
# two decisions, both with a switching mean: one clearly, and one too near 5% to be sure (chapter 2).
# Table 9 cannot be compared: we found no design that gives its power (chapter 10).

# %% tags=["hide-input"]
SUBJECTS = {
    MONTE_CARLO: {
        "1": "size",
        "2": "power",
        "3": "a unit root",
        "4": "a regime that lasts",
        "5": "power against three",
        "6": "two against three",
        "7": "other designs",
        "8": "a VAR",
        "9": "series out of step",
        "10": "tests on GNP",
        "11": "tests on GDP",
        "12": "pairs, GDP",
        "13": "fits with dummies",
        "14": "fits to GNP",
        "15": "fits to GDP",
        "16": "pairs, production",
    },
    MSTEST: {"5": "tests on GNP"},
    QLR: {"1": "critical values", "2": "income", "text": "a critical value"},
    CHAINS: {"1": "an AR(1)", "2": "a chain", "Figure 4": "power", "Figure 5": "break dates"},
}
named = main.assign(
    subject=[f"{r.exhibit}: {SUBJECTS[r.source][r.table]}" for r in main.itertuples()]
)
counts = scores.tally(named, ["source", "exhibit", "subject"])
figure = scores.plot_tally(counts.droplevel("exhibit"), scores.verdicts(counts))
caption = "How each exhibit's main numbers replicate. The bars show their counts"
ch.figure("by_table", figure, caption, source=source)
counts = counts.droplevel("subject").rename_axis(["paper", "exhibit"])
verdicts = scores.verdicts(counts)

with ch.claims() as claim:
    own = verdicts[MONTE_CARLO]
    output = own[["Table 10", "Table 11", "Table 12", "Table 16"]]
    claim("None of the four tables", (output != "replicates").all())
    ten = local[(local["table"] == "10") & ~scores.agrees(local)]
    claim("both with a switching mean", ten["design"].str.startswith("mean,").all())
    claim("one clearly, and one too near 5%", sorted(ten["outcome"]) == ["differ", "undecided"])
    unstated = own.index[own == "cannot be compared"].tolist()
    claim("Three tables rest on designs", unstated == ["Table 6, power", "Table 8", "Table 9"])
    claim("Table 9 cannot be compared", "Table 9" in unstated)
    claim("The QLR paper replicates", (verdicts[QLR] == "replicates").all())
    nasdaq = main[(main["source"] == CHAINS) & (main["table"] == "2")].set_index("test")["outcome"]
    claim("for the Nasdaq chain replicate", (nasdaq.filter(like="supLR") == "agree").all())
    claim(
        "Its autoregression and its third break do not",
        verdicts[CHAINS, "Table 1"] == "does not replicate" and nasdaq["Seq(3|2)"] == "differ",
    )

# %% [markdown]
# Some exhibits print no number that another program could rebuild, and have no verdict: the figures of
# series and of regimes, the MSTest paper's examples on its own random samples (chapter 3), the chain
# paper's Figures 1 to 3 (chapter 5), and the CHP manual.
#
# ## Which tests' rates differ?
#
# The moment tests need no search, and their rates are the paper's in over nine cells of ten. The
# likelihood-ratio tests do, and ours have more power on average, the maximised one most. The paper has
# the CHP tests rejecting a true null with a unit root far too often, and ours do not.

# %% tags=["hide-input"]
rates = main[main["kind"].isin(["size", "power"]) & main["comparable"]]
gaps = (rates["rebuilt"] - rates["published"]).groupby([rates["kind"], rates["test"]])
by_test = scores.tally(rates, ["kind", "test"])[["agree", "undecided", "differ"]]
by_test["mean gap"], by_test["mean distance"] = gaps.mean(), gaps.agg(lambda gap: gap.abs().mean())
by_test = by_test.sort_index(ascending=[False, True])
note = "The gap is ours less the published, in points, and the distance is its size."
ch.table("by_test", by_test, "Comparable rejection rates", source=source, note=note, digits=1)

with ch.claims() as claim:
    size, power = (by_test.loc[kind, "mean gap"] for kind in ("size", "power"))
    claim("The local tests have the published size", (size.filter(like="LMC").abs() < 1).all())
    claim("have more power than was published", (power[["LMC-LRT", "MMC-LRT"]] > 1).all())
    claim("the maximised one most", power["MMC-LRT"] > power["LMC-LRT"])
    moments = rates[rates["test"].str.contains("MC_")]
    claim("in over nine cells of ten", (moments["outcome"] == "agree").mean() > 0.9)
    root = rates.query("table == '3' and kind == 'size' and test in ['supTS', 'expTS']")
    claim("and ours do not", root["published"].max() > 50 and root["rebuilt"].max() < 10)

with ch.claims() as claim:  # of the next section
    two, seven = (
        pd.read_csv(
            project.output_root() / "data/results" / name / "short_search.csv", header=[0, 1, 2]
        )
        for name in ("02_us_output", "07_synchronization")
    )
    theirs, median = (seven.xs(name, axis=1, level=1).squeeze() for name in ("paper", "median"))
    first, second = (two.iloc[:, -1] == "yes").sum(), ((theirs <= 0.05) == (median <= 0.05)).sum()
    claim(f"explains only {first + second} of the {len(two) + len(seven)} reversed decisions")
    claim(f"{first} of {len(two)} in chapter 2, and {second} of {len(seven)} in chapter 7")

# %% [markdown]
# ## Why numbers differ
#
# - **Local optima.** The likelihood-ratio papers used MSTest 0.1.3, whose authors have since
#   corrected its EM updates and its maximised search. Many of its fits stop below the highest peak,
#   so statistics and estimates change, and a p-value can change with them. A higher peak is not always
#   a better description: some of ours give a regime to a few quarters. But a short search like the
#   authors' explains only 5 of the 15 reversed decisions: 1 of 6 in chapter 2, and 4 of 9 in
#   chapter 7. We have not found the cause of the others.
# - **The variance floor.** Without one the likelihood is unbounded, and the papers have none. Ours
#   is 1% of the one-regime variance, and power depends on it (chapter 11).
# - **Monte Carlo p-values are random.** With 99 draws, a p-value near 0.05 has a standard error of
#   0.02, so two correct runs can decide differently. A maximised p-value also depends on the set
#   searched and on the length of the search (chapter 10).
# - **The CHP and Hansen statistics.** MSTest has corrected both. The published CHP values disagree
#   with Carrasco, Hu and Ploberger's own, and the published Hansen statistics take the null's variance
#   with another divisor (chapter 3).
# - **Designs and samples that are not as printed.** The designs of Tables 4 and 5 come from the
#   authors' scripts (chapter 9). So does the MSTest paper's third sample, which starts in 1947
#   (chapter 3).
# - **Equations that disagree with the results.** The Markov-chain paper's statistic, as written,
#   rejects a true null far too often. Its figures match the multinomial likelihood ratio, which we
#   use, and its critical values come from formulas used outside their range. We have not found what
#   gives its Table 1 (chapters 5 and 6).
# - **Data.** The QLR application's file is rebuilt from its sources, so its estimates differ
#   slightly (chapter 4). A series from FRED can be another vintage than the paper's.
#
# ## What to conclude
#
# The papers' methods work: the Monte Carlo tests keep their level, and the evidence against one regime
# does not depend on who computes it. A count beyond two does. It rests on which peak a search finds, and
# on what keeps a regime from collapsing. So report the floor, the starts and the draws with any such
# count, and look at the dates of the extra regime before you name it. Of the two applications to
# output, the third US regime comes back but is owed to 2020 (chapter 2), and the loss of
# synchronisation after the pandemic is not confirmed (chapter 7).
#
# ## The rules
#
# **A number is comparable when ours is the same quantity, from the same data or design.** That is the
# only rule, and it does not look at the result: a lower peak or a misprinted formula in a paper counts
# as a difference. A number fails it when the paper has another definition, or does not state the
# design. That includes every design that we calibrated, however near it comes: agreement would show only
# that some design gives the published rates, and a gap may be our design's fault.
#
# A comparable number agrees, differs, or is too noisy to tell:
#
# | Kind | Agrees when | Undecided when |
# | --- | --- | --- |
# | Size, power | within three standard errors, the paper's simulation error included | it agrees, but that margin is over 5 points for a size or 10 for a power |
# | p-value | on the same side of 5% | a one-sided binomial test at 5% cannot tell ours from 5% (with 99 draws, 0.03 to 0.10) |
# | Log-likelihood, AIC, BIC | within 1 | |
# | Break date | within three months | |
# | Any other statistic or estimate | within 5%, or within 0.01 | two simulation errors could change the answer |
#
# On real data, a local test and its maximised form share their statistic and their draws. Toward a
# verdict they count once, and agree only if both do.
#
# The verdict is on an exhibit's **main numbers**, those that it exists to show: a table of tests gets
# no credit for its critical values. Its **coverage** is the share of them that are comparable and decided.
#
# | Verdict | Of the decided numbers | Coverage |
# | --- | --- | --- |
# | Replicates | at least 90% agree, and no decision is reversed | over 50% |
# | Replicates in part | at least half agree, but not as above | at least 25% |
# | Differs in part | under half agree, but the undecided leave the majority open | at least 25% |
# | Does not replicate | those that differ are most of the comparable numbers | at least 25% |
# | Too little to judge | any other case, if some number is comparable | |
#
# ## The counts in full

# %% tags=["hide-input"]
table = counts[list(scores.OUTCOMES)].assign(verdict=verdicts)
ch.table("by_table", table, "The verdict on each exhibit", source=source, digits=0)

kinds = rows.assign(numbers=rows["kind"].where(rows["main"], "side numbers"))
table = scores.tally(kinds, ["source", "numbers"])[["rebuilt", *scores.OUTCOMES]]
table = table.rename_axis(["paper", "numbers"])
ch.table("by_paper", table, "Published numbers, by paper and kind", source=source, digits=0)

changed = pvalues[pvalues["comparable"] & ~scores.agrees(pvalues)]
if len(changed):
    table = changed.set_index(["source", "exhibit", "design", "test"])
    bound = table["lower_bound"].map({True: "≥ ", False: ""})
    doubt = table["outcome"].map({"undecided": " ?", "differ": ""})
    table = table[["published"]].assign(ours=bound + table["rebuilt"].map("{:.3f}".format) + doubt)
    table = table.rename_axis(index={"source": "paper"})
    note = "≥ marks a search that stopped early, and ? a p-value too near 5% to be sure."
    ch.table("decisions", table, "P-values on opposite sides of 5%", source=source, note=note)
