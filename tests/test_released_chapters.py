"""Every name that a released chapter imports, or reads from a module, is still there."""

import doctest
import json
from pathlib import Path

import pytest

import regimetest.pipeline
from exhibits import scores

ROOT = Path(__file__).resolve().parents[1]
IMPORTS = json.loads((ROOT / "tests/saved/chapter_imports.json").read_bytes())


@pytest.mark.parametrize("line", IMPORTS)
def test_a_released_import_works_anywhere_in_the_checkout(line, monkeypatch):
    monkeypatch.chdir(ROOT / "docs")
    names = {}
    exec(line, names)
    assert [name for name in IMPORTS[line] if not hasattr(names[line.split()[-1]], name)] == []


def test_no_current_chapter_uses_what_is_kept_for_old_ones():
    files = [*ROOT.glob("notebooks/*.py"), *ROOT.glob("notebooks/exhibits/*.py")]
    old = ("exhibits.released", "import released", *regimetest.pipeline.moved.MOVED)
    assert [f.name for f in files if any(name in f.read_text("utf-8") for name in old)] == []


def test_the_examples_of_the_scoring():
    failed, tried = doctest.testmod(scores)
    assert tried and not failed
