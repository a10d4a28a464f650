"""The sentences on estimates that copies of released chapters print."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from exhibits.answers import listed
from exhibits.estimates import SAME_PEAK, compare, regime_table, show
from regimetest.pipeline.chapter import Chapter


def show_estimates(
    ch: Chapter,
    name: str,
    number: int,
    fits: Mapping[Any, Any],
    published: pd.DataFrame,
    caption: str,
    data: Any,
) -> str:
    """Show and record `fits` beside their rows of `published`; return words on their peaks."""
    found = compare(fits, published, data.papers_data)
    show(ch, name, number, found, caption, data)
    if not data.papers_data:
        return ""
    return _read_climbs(found.heights, whole=published.columns.str.startswith("p").any())


def _read_climbs(heights: pd.DataFrame, whole: bool) -> str:
    """`whole` says that the paper prints every parameter, so that its point can be evaluated."""
    gain, left = heights.ours - heights.paper, heights.ours - heights.climbed
    ends = {
        "at our peak": left.abs() <= SAME_PEAK,
        "at a lower peak than ours": left > SAME_PEAK,
        "above our peak": left < -SAME_PEAK,
    }
    parts = [f"{end} for {listed(heights.index[at])}" for end, at in ends.items() if at.any()]
    apart, rise = (heights.there - heights.paper).abs().max(), heights.climbed - heights.paper
    sentences = {
        f"Our maximised log-likelihoods less the published run from {gain.min():.2f} to "
        f"{gain.max():.2f}.": True,
        f"At the printed, rounded estimates the two differ by at most {apart:.2f}.": whole,
        f"A climb from the printed estimates ends {'; '.join(parts)}.": True,
        f"It gains up to {rise.max():.1f}, so **not all the published fits are at a peak.**": any(
            rise > 1
        ),
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def describe_regimes(fit: Any) -> str:
    """A sentence on each regime of `regime_table`."""
    return " ".join(
        f"Regime {name} has mean {mean:.1f}% and σ {deviation:.1f}% ({when})."
        for name, (mean, _, deviation, _, when) in regime_table(fit).iterrows()
    )
