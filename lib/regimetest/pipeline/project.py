"""Where the compendium's files are, and what a running chapter may do to them."""

import os
from pathlib import Path

from regimetest.storage.files import write_atomic

MODES = ("explore", "write", "check")


def root() -> Path:
    """The nearest folder, from the working one upwards, that holds `params.yaml`."""
    here = Path.cwd()
    for folder in (here, *here.parents):
        if (folder / "params.yaml").is_file():
            return folder
    raise FileNotFoundError("Run this inside a checkout of regimetest: no params.yaml was found.")


def output_root() -> Path:
    """Where results and figures go: the checkout, unless this is a trial run."""
    return Path(os.environ.get("REGIMETEST_OUTPUT") or root())


def mode() -> str:
    """The pipeline runs a chapter to "write", nbval to "check", and a reader to "explore"."""
    value = os.environ.get("REGIMETEST_MODE", "explore")
    if value not in MODES:
        raise ValueError(f"REGIMETEST_MODE must be one of {MODES}, not {value!r}.")
    return value


def write(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, so that a killed run leaves no half of one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomic(path, content)
