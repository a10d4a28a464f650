"""Fits of US output in the layout of Rodriguez-Rondon and Dufour's Tables 13 to 15."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from exhibits.answers import named
from exhibits.applications import PAPER
from regimetest.base.inputs import Array
from regimetest.base.spells import runs
from regimetest.models.linear.ar import ARParams
from regimetest.pipeline.chapter import Chapter

HEIGHT = "log-likelihood"
SAME_PEAK = 0.01  # in log-likelihood
PRINTED_ZERO = 0.0025  # the middle of what rounds to 0.00; a true zero could never be left
SPELLS = 4  # the most that a table lists
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def paper_layout(fit: Any, like: pd.Series) -> pd.DataFrame:
    """`estimate` and `se` of a univariate `SwitchingAR` fit, labelled as the published row `like`.

    The paper numbers its regimes in no fixed order. Ours take the numbers of those with the same
    rank in standard deviation, or in mean when the variance does not switch.
    """
    frame, M = fit.to_frame(), fit.regimes

    def block(field: str) -> Array:
        return frame[frame.index.str.startswith(field)].to_numpy()

    means, variances = block("mean"), block("variance")
    ours, symbol = (variances, "σ") if len(variances) > 1 else (means, "μ")
    order = np.argsort(ours[:, 0])[np.argsort(np.argsort(_entries(like, symbol)))]
    deviations = np.sqrt(variances[:, 0])
    deviations = np.column_stack([deviations, variances[:, 1] / (2 * deviations)])
    blocks = {
        "μ": means[order],
        "φ": block("ar"),
        "σ": deviations[order] if len(variances) > 1 else deviations,
    }
    rows = {f"{name}{i + 1}": row for name, part in blocks.items() for i, row in enumerate(part)}
    for i, j in np.ndindex(M, M) if M > 1 else ():
        rows[f"p{i + 1}{j + 1}"] = frame.loc[f"transition[{order[i]}, {order[j]}]"].to_numpy()
    rows = {name.translate(_SUBSCRIPTS): row for name, row in rows.items()}
    rows |= dict(zip(fit.sample.exog_names, block("exog"), strict=True))
    heights = {HEIGHT: fit.loglik, "AIC": fit.aic, "BIC": fit.bic}
    rows |= {name: np.array([value, np.nan]) for name, value in heights.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "se"])


def printed_params(fit: Any, printed: pd.Series) -> ARParams:
    """The published estimates of `fit`'s model. Any left unprinted are `fit`'s own."""
    row, M = printed.combine_first(paper_layout(fit, printed)["estimate"]), fit.regimes
    chain = np.maximum(_entries(row, "p").reshape(M, M), PRINTED_ZERO)
    return ARParams(
        mean=_entries(row, "μ"),
        ar=_entries(row, "φ"),
        variance=np.broadcast_to(_entries(row, "σ") ** 2, M),
        transition=chain / chain.sum(axis=1, keepdims=True),
        exog_coef=row[list(fit.sample.exog_names)].to_numpy(float),
    )


def _entries(row: pd.Series, symbol: str) -> Array:
    return row[row.index.str.startswith(symbol)].dropna().sort_index().to_numpy(float)


class Comparison(NamedTuple):
    """Fits beside the published ones. On stand-in data, `cells` and `heights` have no rows."""

    table: pd.DataFrame
    cells: pd.DataFrame  # for the ledger
    heights: pd.DataFrame  # the log-likelihoods of each fit that has regimes


def compare(fits: Mapping[Any, Any], published: pd.DataFrame, papers_data: bool) -> Comparison:
    """`fits` beside their rows of `published`, and the peaks reached from those rows."""
    columns, cells, heights = {}, [], {}
    for label, fit in fits.items():
        printed = published.loc[label]
        ours = paper_layout(fit, printed).reindex(printed.index)
        name = label[-1] if isinstance(label, tuple) else label
        title = name + " †" * bool(fit.degenerate)
        if papers_data:
            columns[title, "paper"] = printed
            both = pd.DataFrame({"published": printed, "rebuilt": ours["estimate"]}).dropna()
            cells.append(both.assign(test=both.index, design=named(label)))
            if fit.regimes > 1:
                start, sample = printed_params(fit, printed), fit.sample
                peak = fit.model.fit_sample(sample, fit.regimes, start=start)
                there = fit.model.family.filter(sample, start)[0].sum()
                heights[name] = printed[HEIGHT], there, peak.loglik, fit.loglik
                if abs(peak.loglik - fit.loglik) > SAME_PEAK:
                    mark = " †" * bool(peak.degenerate)
                    columns[title, f"climbed{mark}"] = paper_layout(peak, printed)["estimate"]
        columns[title, "ours"], columns[title, "s.e."] = ours["estimate"], ours["se"]
    return Comparison(
        pd.DataFrame(columns).reindex(published.columns).dropna(how="all"),
        pd.concat(cells) if cells else pd.DataFrame(),
        pd.DataFrame(heights, ["paper", "there", "climbed", "ours"]).T,
    )


def show(ch: Chapter, name: str, number: int, found: Comparison, caption: str, data: Any) -> None:
    """Show a comparison as the paper's Table `number`, and record the numbers that it prints."""
    table, rows, _ = found
    note = (
        "Growth is in % a quarter. Regimes have the paper's numbers, matched by rank in σ, or in μ "
        "when only it switches. † marks a degenerate fit, whose standard errors mean little. A "
        "parameter on a bound has none."
    )
    if any(column.startswith("climbed") for _, column in table.columns):
        note += ' "Climbed" is the peak reached from the paper\'s estimates, where it is not ours.'
    by_rows = table.shape[1] > table.shape[0] or "AIC" in table.index
    ch.table(name, table.T if by_rows else table, caption, source=data, note=note, digits=2)
    if len(rows):
        criteria = rows.test.isin(["AIC", "BIC"])
        rows = rows.assign(main=~criteria, reason=np.where(criteria, "other definition", ""))
        ch.record(rows, source=data, paper=PAPER, table=str(number), kind="estimate")


def regime_table(fit: Any) -> pd.DataFrame:
    """Each regime of a univariate quarterly fit: its estimates, and when it is likeliest."""
    likeliest, flawed = fit.smoothed.idxmax(axis=1), {f.regime for f in fit.degenerate}
    y = pd.Series(fit.sample.y[:, 0], fit.sample.index)[likeliest.index]
    rows = {
        f"{m}{' †' * (m in flawed)}": {
            "mean (%)": fit.params.mean[m],
            "average of its quarters (%)": y[likeliest == m].mean(),
            "σ (%)": fit.params.variance[m] ** 0.5,
            "quarters": int((likeliest == m).sum()),
            "when": spells(likeliest == m),
        }
        for m in range(fit.regimes)
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("regime")


def spells(chosen: pd.Series) -> str:
    """The chosen quarters in words: their spells, or how many there are."""
    quarters = chosen.index.to_period("Q").astype(str)
    ends = np.flatnonzero(np.diff(chosen.to_numpy(), prepend=False, append=False)).reshape(-1, 2)
    if len(ends) > SPELLS:
        return f"{len(ends)} spells from {quarters[ends[0, 0]]} to {quarters[ends[-1, 1] - 1]}"
    runs = [quarters[a] + f"-{quarters[b - 1]}" * bool(b > a + 1) for a, b in ends]
    return ", ".join(runs) or "never"


def turning_points_beside(probability: pd.Series, reference: pd.Series) -> pd.DataFrame:
    """A row for each episode: a run of quarters that either of the two calls a recession.

    A spell's peak is the quarter before it. Where one of them has several spells in an episode,
    all are listed.
    """
    quarters = probability.index.to_period("Q")
    marks = {"NBER": (reference == 1).to_numpy(), "ours": (probability > 0.5).to_numpy()}
    rows = []
    for start, stop in runs(marks["NBER"] | marks["ours"]):
        row: dict[tuple[str, str], Any] = {}
        for name, low in marks.items():
            own = [(start + a, start + b) for a, b in runs(low[start:stop])]
            row[name, "peak"] = ", ".join(str(quarters[a] - 1) for a, _ in own) or "none"
            row[name, "trough"] = ", ".join(str(quarters[b - 1]) for _, b in own) or "none"
        rows.append(row | {("ours", "highest probability"): probability.iloc[start:stop].max()})
    table = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="episode"))
    return table.set_axis(pd.MultiIndex.from_tuples(table.columns), axis=1)
