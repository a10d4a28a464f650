"""The wide layout of the applications, which copies of version 0.1's chapters 2 and 7 import."""

from typing import Any

import numpy as np
import pandas as pd

from exhibits.applications import plot_samples as plot_samples
from exhibits.estimates import paper_layout
from exhibits.released.estimates import describe_regimes as describe_regimes

TESTS = ["LMC-LRT", "MMC-LRT"]


def paper_row(fit: Any, like: pd.Series) -> pd.Series:
    """A univariate `SwitchingAR` fit under the labels of the published row `like`."""
    return paper_layout(fit, like)["estimate"].reindex(like.index)


def pvalue_row(result: Any) -> dict[str, Any]:
    """Both p-values of an `mmc_test` result: its search starts at the local test."""
    return {
        "hypotheses": f"{result.null} against {result.alternative}",
        "LR": result.statistic,
        "LMC-LRT": result.details["local_pvalue"],
        "MMC-LRT": result.pvalue,
    }


def by_hypotheses(rows: pd.DataFrame, index: list[str], columns: list[str]) -> pd.DataFrame:
    """Rows with `hypotheses`, or `null` and `alternative`, as a block of columns for each test."""
    if "hypotheses" not in rows:
        rows = rows.assign(
            hypotheses=[f"{a} against {b}" for a, b in zip(rows.null, rows.alternative)]
        )
    wide = rows.pivot(index=index, columns="hypotheses", values=columns).swaplevel(axis=1)
    labels = [(name, column) for name in sorted(set(rows.hypotheses)) for column in columns]
    return wide.loc[pd.MultiIndex.from_frame(rows[index]).unique(), labels].rename_axis(
        columns=[None, None]
    )


def cell_rows(ours: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell that both tables fill: `design`, `test`, `published` and `rebuilt`.

    The last level of the columns names the test; every other label goes into the design.
    """
    rows = [
        {
            "design": ", ".join(map(str, [*np.atleast_1d(row), *np.atleast_1d(column)[:-1]])),
            "test": str(np.atleast_1d(column)[-1]),
            "published": value,
            "rebuilt": ours.at[row, column],
        }
        for column in published.columns.intersection(ours.columns, sort=False)
        for row, value in published[column].items()
        if row in ours.index
    ]
    return pd.DataFrame(rows, columns=["design", "test", "published", "rebuilt"]).dropna()


def disagreements(rows: pd.DataFrame, level: float = 0.05) -> str:
    """In Markdown, how many p-values decide as the published ones do, and which do not."""
    differ = rows[(rows.rebuilt <= level) != (rows.published <= level)]
    same = len(rows) - len(differ)
    start = f"At {level:.0%}, {same} of the {len(rows)} published decisions are also ours"
    items = [
        f"\n- {row.design}, {row.test}: {row.rebuilt:.2f} here, {row.published:.2f} in the paper"
        for row in differ.itertuples()
    ]
    return f"{start}. These differ:\n{''.join(items)}" if items else f"{start}."
