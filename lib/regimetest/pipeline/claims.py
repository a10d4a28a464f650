"""What a chapter's Markdown says, checked against its results.

The text describes one run: with the parameters that the notebook sets, and with the data and the
rounding whose digests are in `data/described.json`.
"""

import json
import re
from collections.abc import Iterable
from typing import Any

from regimetest.pipeline import notebooks, project, store

NOTICE = "**The text describes the committed run.**"


class Claims:
    """A function that takes claims, and lists the `false` ones."""

    def __init__(self, chapter: str) -> None:
        cells = notebooks.read(project.root() / "notebooks" / f"{chapter}.py").cells
        self._text = _plain(" ".join(cell.source for cell in cells if cell.cell_type == "markdown"))
        self.false: list[str] = []

    def __call__(self, words: str, holds: object = True) -> None:
        """The text has these words, line breaks and emphasis aside, and `holds` is true."""
        # "6% in 2" is no part of "46% in 2", "-6% in 2" or "6% in 2.5".
        whole = rf"(?<![\w.-])(?<!\d,){re.escape(_plain(words))}(?!\w|[.,]\d)"
        if not re.search(whole, self._text):
            self.false.append(f"The text does not say: {words}")
        elif not holds:
            self.false.append(f"The results contradict: {words}")


def failure(chapter: str, false: Iterable[str]) -> str:
    """The error for a chapter's false claims."""
    cure = "Mend the text or the claim. `--reuse` or `REUSE=1` then keeps the stored results."
    return "\n  ".join([f"The text of {chapter}.py and its results disagree. {cure}", *false])


def described() -> dict[str, Any]:
    """The digests of the `arithmetic` and of each set of `data` that the text describes."""
    path = project.root() / "data" / "described.json"
    return json.loads(path.read_bytes()) if path.is_file() else {}


def other_data(name: str, checksum: str, origin: str) -> bool:
    """Whether a data set is a stand-in, a download, or a snapshot of another vintage."""
    known = described().get("data", {})
    return checksum != known[name] if name in known else origin in ("stand-in", "fred")


def other_rounding() -> bool:
    """Whether this processor rounds otherwise, so that a few simulated fits may end elsewhere."""
    return described().get("arithmetic", store.arithmetic()) != store.arithmetic()


def _plain(text: str) -> str:
    return " ".join(re.sub(r"[*`$]", "", text).replace("−", "-").split())
