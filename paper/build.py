"""Typeset paper.pdf from data/results and figures: `python paper/build.py`.

The text describes the committed run. On that run, a sentence that the results contradict, or a
number that they lack, fails the build. Any other run marks them, and says so on its first page.
"""

import json
import sys
from pathlib import Path
from typing import NamedTuple

import typst

from regimetest.pipeline import project
from regimetest.pipeline.series import STANDING_IN


class Paper(NamedTuple):
    """The PDF, how its run differs from the described one, and the words that do not hold in it."""

    pdf: bytes
    differences: list[str]
    false: list[str]


def differences(root: Path) -> list[str]:
    """What sets the chapters' last runs apart from the run that the text describes."""
    arithmetic = json.loads((root / "data/described.json").read_bytes())["arithmetic"]
    found = set()
    for chapter in root.glob("notebooks/[0-9]*.py"):
        path = root / "data/results" / chapter.stem / "manifest.json"
        run = json.loads(path.read_bytes()) if path.is_file() else {}
        if "files" not in run:
            raise FileNotFoundError(f"{chapter.stem} has not run to its end. Run `make paper`.")
        if STANDING_IN in json.dumps(run["data"]):
            found.add("stand-in data")
        elif "data" in run.get("differs_in", ()):
            found.add("other data")
        if "parameters" in run.get("differs_in", ()):
            found.add("other parameters")
        if run["arithmetic"] != arithmetic:
            found.add("another processor's rounding")
    return sorted(found, reverse=True)


def typeset(root: Path) -> Paper:
    """The paper of the checkout at `root`. It has no date and only Typst's own fonts."""
    differs = differences(root)
    compiler = typst.Compiler(
        root / "paper/paper.typ",
        root=root,
        ignore_system_fonts=True,
        sys_inputs={"differences": json.dumps(differs)},
    )
    pdf = compiler.compile(format="pdf")
    return Paper(pdf, differs, json.loads(compiler.query("<false>", field="value")))


def main(root: Path) -> None:
    """Write the PDF, unless the described run contradicts its text."""
    try:
        paper = typeset(root)
    except FileNotFoundError as error:
        sys.exit(f"error: {error}")
    except typst.TypstError as error:
        sys.exit(error.diagnostic)
    if paper.false and not paper.differences:
        cure = "error: The paper and the results disagree. Mend these words in paper/sections:"
        sys.exit("\n  ".join([cure, *paper.false]))
    project.write(root / "paper/paper.pdf", paper.pdf)
    if paper.differences:
        print(f"This run has {', '.join(paper.differences)}. The paper's first page says so.")


if __name__ == "__main__":
    main(Path(__file__).resolve().parents[1])
