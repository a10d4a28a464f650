"""The sentence on rejections that copies of released chapters print."""

import pandas as pd

from exhibits.answers import LEVEL, listed


def read_rejections(rows: pd.DataFrame, null: int) -> str:
    """In words: how the rejections of `null` or more regimes fare under MMC, and their fits."""
    tests = rows[rows.null >= null]
    found = tests[tests.pvalue <= LEVEL]
    what = (
        f"tests of {null} or more regimes"
        if tests.null.max() > null
        else f"tests of {null} regimes"
    )
    if found.empty:
        return f"LMC rejects in none of the {len(tests)} {what}."
    low = found.mmc <= LEVEL
    counts = {
        "confirms": (low & ~found.lower_bound).sum(),
        "overturns": (~low).sum(),
        "is undecided on": (low & found.lower_bound).sum(),
    }
    lucky = ((tests.mmc <= LEVEL) & ~tests.lower_bound & (tests.pvalue > LEVEL)).sum()
    return (
        f"LMC rejects in {len(found)} of the {len(tests)} {what}. Of those, MMC "
        f"{listed([f'{verb} {count}' for verb, count in counts.items() if count])}, and the larger "
        f"fit is degenerate in {found.reasons.map(bool).sum()}."
    ) + f" In {lucky} more, MMC rejects on its few draws but LMC does not on many." * bool(lucky)
