"""The sentences on answers that copies of released chapters print."""

from collections.abc import Iterable, Mapping
from typing import Any

from exhibits.answers import Answer, listed, named, quoted
from regimetest.models.degenerate import describe


def reversals(ours: Mapping[Any, Answer], published: Mapping[Any, Answer]) -> str:
    """In Markdown, where our answers are not the paper's."""
    if not published:
        return ""
    differ = [
        f"\n- {named(label)}: {ours[label].in_words} here, {theirs} in the paper"
        for label, theirs in published.items()
        if ours[label].choice != theirs.choice
    ]
    if not differ:
        return f"All {len(published)} answers by LMC are the paper's. "
    start = f"By LMC **we reverse the paper in {len(differ)} of {len(published)} cases**"
    return f"{start}:\n{''.join(differ)}\n\n"


def sureness(answers: Iterable[Answer], what: str = "recommended answers") -> str:
    """A sentence on the marks that these answers bear."""
    answers = list(answers)
    doubts = {
        "too near 5% to settle": sum(not a.settled for a in answers),
        "drawn from a degenerate fit": sum(a.degenerate for a in answers),
    }
    if not any(doubts.values()):
        return f"None of the {len(answers)} {what} is borderline or rests on a degenerate fit."
    parts = [f"{n} {'is' if n == 1 else 'are'} {doubt}" for doubt, n in doubts.items() if n]
    return f"Of the {len(answers)} {what}, {listed(parts)}."


def findings(fit: Any) -> str:
    """The library's warning about a degenerate fit, as a Markdown quotation; or nothing."""
    return quoted(*describe(fit.degenerate))
