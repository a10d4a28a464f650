"""Fits and p-values in the layout of Rodriguez-Rondon and Dufour's applications."""

from typing import Any

import numpy as np
import pandas as pd

from regimetest.report import style

TESTS = ["LMC-LRT", "MMC-LRT"]
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def paper_row(fit: Any, like: pd.Series) -> pd.Series:
    """A univariate `SwitchingAR` fit under the labels of the published row `like`.

    The paper numbers its regimes in no fixed order. Ours take the numbers of those with the same
    rank in standard deviation, or in mean when the variance does not switch.
    """
    params, M = fit.params, fit.regimes
    switches = "variance" in fit.model.switching
    ours, symbol = (params.variance, "σ") if switches else (params.mean, "μ")
    ranks = np.argsort(np.argsort(like.filter(like=symbol).to_numpy(float)[:M]))
    order = np.argsort(ours)[ranks]
    deviations = np.sqrt(params.variance[order])[: M if switches else 1]
    row = {
        f"{name}{i + 1}".translate(_SUBSCRIPTS): value
        for name, values in (("μ", params.mean[order]), ("φ", params.ar), ("σ", deviations))
        for i, value in enumerate(values)
    }
    for (i, j), value in np.ndenumerate(params.transition[np.ix_(order, order)] if M > 1 else []):
        row[f"p{i + 1}{j + 1}".translate(_SUBSCRIPTS)] = value
    row |= dict(zip(fit.sample.exog_names, params.exog_coef, strict=True))
    row |= {"log-likelihood": fit.loglik, "AIC": fit.aic, "BIC": fit.bic}
    return pd.Series(row, dtype=float).reindex(like.index)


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


def describe_regimes(fit: Any) -> str:
    """In Markdown, the moments and dates of each regime of a univariate quarterly fit."""
    likeliest, lines = fit.smoothed.idxmax(axis=1), []
    for regime, (mean, variance) in enumerate(zip(fit.params.mean, fit.params.variance)):
        dates = likeliest.index[likeliest == regime].to_period("Q")
        when = f"in {len(dates)} quarters"
        if 0 < len(dates) <= 8:
            when = f"in {', '.join(map(str, dates))}"
        elif len(dates):
            when += f", {(dates.year < 1984).sum()} of them before 1984"
        lines.append(
            f"- Regime {regime} has mean {mean:.2f} and standard deviation {variance**0.5:.2f}. "
            f"It is the likeliest {when}."
        )
    return "\n".join(lines)


def plot_samples(samples: list[pd.DataFrame], ylabel: str) -> Any:
    """A column of panels for each sample, and a row for each of its series."""
    import matplotlib.pyplot as plt
    from matplotlib.dates import YearLocator

    shape = samples[0].shape[1], len(samples)
    with style.context():
        figure, axes = plt.subplots(
            *shape, sharex="col", figsize=(style.WIDTH, 1.5 * shape[0] + 0.6)
        )
        for panels, sample in zip(axes.T, samples, strict=True):
            for ax, (name, series) in zip(panels, sample.items(), strict=True):
                ax.plot(series, **style.line(0), linewidth=1)
                ax.set(title=f"{name}, to {series.index[-1].year}", ylabel=ylabel)
            panels[-1].set_xlabel("Date")
            panels[-1].xaxis.set_major_locator(YearLocator(10))
    return figure
