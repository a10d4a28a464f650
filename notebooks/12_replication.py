# %% [markdown]
# # What replicates?
#
# Every chapter records the published numbers that it rebuilds. This one joins them into
# `data/results/replication.csv` and counts. A number is **comparable** when we know the design and
# have the data behind it. Two comparable numbers **agree** by these rules:
#
# | Kind | Rule |
# | --- | --- |
# | Size, power | within three standard errors, the paper's simulation error included |
# | p-value | the same decision at 5% |
# | Log-likelihood, AIC, BIC | within 1 |
# | Break date | within three months |
# | Any other statistic or estimate | within 5%, or within 0.01 |
#
# The Monte Carlo paper's Table 4 counts twice, once for each reading of its design. No design, seed
# or default was adjusted to bring a number closer to the published one.

# %%
from regimetest.pipeline import Chapter
from regimetest.pipeline.ledger.rows import PAPERS
from regimetest.pipeline.ledger.scores import agrees, plot_tally, tally

ch = Chapter("12_replication")
rows = ch.join_replication()
source = "data/results/replication.csv"

numbers = rows.drop(columns=["replications", "method"]).sort_values("paper", kind="stable")
by_paper = ch.cached("by_paper", tally, numbers, ["paper", "kind"], recheck=True)
ch.table("by_paper", by_paper, "Published numbers, by paper and kind", source=source, digits=0)
total = by_paper.sum()
ch.say(
    f"We rebuilt {total['rebuilt']:,.0f} published numbers. Of the {total['comparable']:,.0f} that can "
    f"be compared, {total['agree']:,.0f} agree."
)
if absent := [paper for paper in PAPERS if paper not in set(rows["paper"])]:
    ch.say(
        f"There is no row for {', '.join(f'`{paper}`' for paper in absent)}. A paper has none if it "
        "prints no result to rebuild, or if its application ran on stand-in data."
    )

# %% [markdown]
# ## Table by table

# %%
rows["exhibit"] = rows["table"].where(~rows["table"].str.isdigit(), "Table " + rows["table"])
rows["number"] = rows["table"].str.extract(r"(\d+)", expand=False).astype(float)
rows = rows.sort_values(["paper", "number"], kind="stable")
by_table = tally(rows, ["paper", "exhibit"])
caption = "How each exhibit replicates. The count of numbers is in brackets"
ch.figure("by_table", plot_tally(by_table), caption, source=source)
ch.table("by_table", by_table, "Published numbers, by exhibit", source=source, digits=0)

# %%
verdicts = {
    "Replicates (at least 90% of its comparable numbers agree)": by_table["percent"] >= 90,
    "Replicates in part (50% to 90%)": by_table["percent"].between(50, 90, inclusive="left"),
    "Does not replicate (under 50%)": by_table["percent"] < 50,
    "Cannot be compared": by_table["percent"].isna(),
}
lines = []
for verdict, chosen in verdicts.items():
    exhibits = by_table[chosen].reset_index().groupby("paper")["exhibit"].agg(", ".join)
    listed = "; ".join(f"`{paper}` {names}" for paper, names in exhibits.items())
    lines.append(f"- **{verdict}:** {listed or 'none'}.")
ch.say("\n".join(lines))

# %% [markdown]
# ## Which tests differ?

# %%
rates = rows[rows["kind"].isin(["size", "power"]) & rows["comparable"]]
rates = rates.assign(gap=rates["rebuilt"] - rates["published"])
by_test = tally(rates, ["paper", "test"]).drop(columns="rebuilt")
by_test["mean gap"] = rates.groupby(["paper", "test"])["gap"].mean()
note = "The gap is ours less the published, in points."
caption = "Comparable rejection rates, by test"
ch.table("by_test", by_test, caption, source=source, note=note, digits=1)

# %%
pvalues = rows[(rows["kind"] == "pvalue") & rows["comparable"]]
changed = pvalues[~agrees(pvalues)] if len(pvalues) else pvalues
if len(changed):
    ch.say(
        f"In {len(changed)} of {len(pvalues)} comparable tests on real data, the decision changes."
    )
    table = changed.set_index(["paper", "exhibit", "test", "design"])[["published", "rebuilt"]]
    ch.table("decisions", table, "P-values on opposite sides of 5%", source=source, digits=3)
elif len(pvalues):
    ch.say(f"All {len(pvalues)} comparable tests on real data reach the published decision.")
else:
    ch.say("This run has no comparable test on real data.")

# %% [markdown]
# ## Why numbers differ
#
# - **Local optima.** The likelihood-ratio papers used MSTest 0.1.3, whose authors have since
#   corrected its EM updates and its maximised search. Many of its fits stop below the highest peak,
#   so statistics and estimates change, and a p-value can change with them (chapters 2 and 7).
# - **The variance floor.** Without one the likelihood is unbounded, and the papers have none. Ours
#   is 1% of the one-regime variance, and power depends on it (chapter 11).
# - **Monte Carlo p-values are random.** With 99 draws, a p-value near 0.05 has a standard error of
#   0.02, so two correct runs can decide differently. A maximised p-value also depends on the set
#   searched and on the length of the search (chapter 10).
# - **The CHP statistic.** MSTest has corrected it too, and the published values disagree with
#   Carrasco, Hu and Ploberger's own (chapters 3 and 9).
# - **Designs that are not stated.** Tables 4, 5, 8 and 9 and the power in Table 6 give no means or
#   variances. We assumed some, and mark those cells as not comparable (chapters 9 and 10).
# - **Equations that disagree with the results.** The Markov-chain paper's statistic, as written,
#   rejects a true null far too often. Its figures match the multinomial likelihood ratio, which we
#   use, and its critical values come from formulas used outside their range (chapters 5 and 6).
# - **Data.** The QLR application's file is rebuilt from its sources, so its estimates differ
#   slightly (chapter 4). Series taken from FRED today have been revised since the papers.
