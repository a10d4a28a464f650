# %% [markdown]
# # What replicates?
#
# Every chapter records the published numbers that it rebuilds. This one joins them into
# `data/results/replication.csv`, and gives each exhibit a verdict.
#
# ## The rules
#
# **A number is comparable when ours is the same quantity, from the same data or design.** That is the
# only rule, and it does not look at the result: a lower peak or a misprinted formula in a paper counts
# as a difference. A number fails it in one of three ways, which the file's `reason` column names. The
# design is *not stated*; the cell was *used to calibrate* such a design, whose other cells then
# count; or the paper has an *other definition*.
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
# On real data, a local test and its maximised form share their statistic and their draws. They count
# once, and agree only if both do.
#
# The verdict is on an exhibit's **main numbers**, those that it exists to show: a table of tests gets
# no credit for its critical values. Its **coverage** is the share of them that are comparable and decided.
#
# | Verdict | Of the decided numbers | Coverage |
# | --- | --- | --- |
# | Replicates | at least 90% agree | over 50% |
# | Replicates in part | 50% to 90% agree | at least 25% |
# | Differs in part | under 50% agree, but the undecided leave the majority open | at least 25% |
# | Does not replicate | those that differ are most of the comparable numbers | at least 25% |
# | Too little to judge | any other case, if some number is comparable | |
#
# No stated design, seed or default was adjusted to bring a number closer to the published one.

# %%
import pandas as pd

from exhibits import scores
from regimetest.pipeline import Chapter

ch = Chapter("12_replication")
source = "data/results/replication.csv"

rows = ch.join_replication()
rows["exhibit"] = rows["table"].where(~rows["table"].str.isdigit(), "Table " + rows["table"])
rows["number"] = rows["table"].str.extract(r"(\d+)", expand=False).astype(float)
rows = rows.sort_values(["paper", "number"], kind="stable")
main, EXHIBIT = rows[rows["main"]], ["paper", "exhibit"]


def listed(index):
    """Exhibits in words, paper by paper."""
    names = index.to_frame(index=False).groupby("paper")["exhibit"].agg(", ".join)
    return "; ".join(f"`{paper}` {exhibits}" for paper, exhibits in names.items())


# %% [markdown]
# ## The verdicts

# %%
counts = scores.tally(main, EXHIBIT)
table = counts[["rebuilt", *scores.OUTCOMES, "coverage"]].rename(
    columns={"rebuilt": "main numbers", "coverage": "coverage (%)"}
)
calibrated = main.groupby(EXHIBIT)["calibrated"].any().reindex(counts.index)
verdicts = scores.verdicts(counts)
table["verdict"] = verdicts + calibrated.map({True: " (calibrated)", False: ""})
note = "Calibrated: the paper does not state some of the design, and we chose it on T = 100."
ch.table("by_table", table, "The verdict on each exhibit", source=source, note=note, digits=0)
caption = "How each exhibit's main numbers replicate. Their count is in brackets"
ch.figure("by_table", scores.plot_tally(counts), caption, source=source)

# %%
total = counts.sum()
lines = [
    f"- **{name.capitalize()}:** {listed(same.index)}." for name, same in verdicts.groupby(verdicts)
]
ch.say(
    f"Of {total['rebuilt']:,.0f} main numbers, {total['agree']:,.0f} agree, {total['differ']:,.0f} differ, "
    f"{total['undecided']:,.0f} are undecided and {total['not comparable']:,.0f} are not comparable.\n\n"
    + "\n".join(lines)
)
if chapters := ch.on_stand_ins():
    ch.say(
        f"> **Stand-in data.** {', '.join(f'`{name}`' for name in chapters)} ran wholly or partly on other "
        "series than the papers'. The numbers that rest on those are missing from every count here."
    )

# %% [markdown]
# Some exhibits have no verdict, because they print no number that another program could rebuild: the
# figures of series and of regimes, the package paper's examples on its own random samples (chapter 3),
# the chain paper's Figures 1 to 3 (chapter 5), and the CHP manual.
#
# ## Do the conclusions survive when the numbers do not?
#
# A statistic can differ and still give the same decision. The side numbers, such as critical values,
# are counted apart.

# %%
kinds = rows.assign(numbers=rows["kind"].where(rows["main"], "side numbers"))
table = scores.tally(kinds, ["paper", "numbers"])[["rebuilt", *scores.OUTCOMES]]
ch.table("by_paper", table, "Published numbers, by paper and kind", source=source, digits=0)

# %%
tests = scores.decisions(main[main["kind"] == "pvalue"])
found = tests["outcome"].value_counts().reindex(scores.OUTCOMES, fill_value=0)
ch.say(
    f"Of {len(tests) - found['not comparable']} comparable decisions on real data, {found['agree']} are "
    f"the paper's, {found['differ']} are reversed, and {found['undecided']} are too near 5% to tell."
)
pvalues = main[main["kind"] == "pvalue"]
changed = pvalues[scores.outcomes(pvalues) == "differ"]
if len(changed):
    table = changed.set_index([*EXHIBIT, "design", "test"]).sort_index()
    bound = table["lower_bound"].map({True: "≥ ", False: ""})
    table = table[["published"]].assign(ours=bound + table["rebuilt"].map("{:.3f}".format))
    note = "A pair has two rows when both of its tests are reversed. ≥ marks a search that stopped early."
    ch.table("decisions", table, "P-values on opposite sides of 5%", source=source, note=note)

# %% [markdown]
# ## Which tests' rates differ?

# %%
rates = main[main["kind"].isin(["size", "power"]) & main["comparable"]]
rates = rates.assign(
    gap=rates["rebuilt"] - rates["published"],
    designs=rates["calibrated"].map({False: "stated", True: "calibrated"}),
)
keys = ["designs", "kind", "test"]
gaps = rates.groupby(keys)["gap"]
table = pd.concat(
    [
        scores.tally(rates, keys)[["agree", "undecided", "differ"]],
        gaps.mean().rename("mean gap"),
        gaps.agg(lambda gap: gap.abs().mean()).rename("mean distance"),
    ],
    axis=1,
).sort_index(ascending=[False, False, True])
note = "The gap is ours less the published, in points, and the distance is its size."
ch.table("by_test", table, "Comparable rejection rates", source=source, note=note, digits=1)

# %% [markdown]
# ## Why numbers differ
#
# - **Local optima.** The likelihood-ratio papers used MSTest 0.1.3, whose authors have since
#   corrected its EM updates and its maximised search. Many of its fits stop below the highest peak,
#   so statistics and estimates change, and a p-value can change with them. A higher peak is not always
#   a better description: some of ours give a regime to a few quarters (chapters 2 and 7).
# - **The variance floor.** Without one the likelihood is unbounded, and the papers have none. Ours
#   is 1% of the one-regime variance, and power depends on it (chapter 11).
# - **Monte Carlo p-values are random.** With 99 draws, a p-value near 0.05 has a standard error of
#   0.02, so two correct runs can decide differently. A maximised p-value also depends on the set
#   searched and on the length of the search (chapter 10).
# - **The CHP and Hansen statistics.** MSTest has corrected the first, whose published values disagree
#   with Carrasco, Hu and Ploberger's own. The second differs on the paper's own grid, and we do not
#   know why (chapters 3 and 9).
# - **Designs that are not stated.** Several simulation tables give no means or variances. A calibrated
#   design that agrees shows that some design gives the published rates, not that it was the authors'
#   (chapters 9 and 10).
# - **Equations that disagree with the results.** The Markov-chain paper's statistic, as written,
#   rejects a true null far too often. Its figures match the multinomial likelihood ratio, which we
#   use, and its critical values come from formulas used outside their range. We have not found what
#   gives its Table 1 (chapters 5 and 6).
# - **Data.** The QLR application's file is rebuilt from its sources, so its estimates differ
#   slightly (chapter 4). A series from FRED can be another vintage than the paper's.
