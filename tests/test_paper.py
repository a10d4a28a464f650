"""The paper is what its sources and the results give, and cannot contradict those results."""

import json
import re
import runpy
import shutil
import subprocess
from pathlib import Path

import browser
import pytest
import yaml

from regimetest.pipeline.series import STANDING_IN

pytest.importorskip("typst")

ROOT = Path(__file__).resolve().parents[1]
PDF = ROOT / "paper/paper.pdf"
BUILD = runpy.run_path(str(ROOT / "paper/build.py"))
APPLICATIONS = ("02_us_output", "03_other_tests", "04_qlr", "06_nasdaq", "07_synchronization")


@pytest.fixture
def checkout(tmp_path):
    """A copy of what the paper is built from, marked as the run that its text describes."""
    skipped = shutil.ignore_patterns("store", "*.png", "*.tex", "*.ipynb", "paper.pdf")
    for folder in ("paper", "data/results", "figures", "notebooks"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=skipped)
    (tmp_path / "data/described.json").write_text(json.dumps({"arithmetic": "this"}))
    for path in tmp_path.glob("data/results/*/manifest.json"):
        path.write_text(path.read_text("utf-8").replace(STANDING_IN, "for"), "utf-8")
        amend(tmp_path, path.parent.name, arithmetic="this", differs_in=[])
    return tmp_path


def manifest(root, chapter):
    return json.loads((root / "data/results" / chapter / "manifest.json").read_bytes())


def amend(root, chapter, **fields):
    changed = json.dumps(manifest(root, chapter) | fields)
    (root / "data/results" / chapter / "manifest.json").write_text(changed)


def read(pdf, *options):
    command = [browser.program("pdftotext"), *options, pdf, "-"]
    return subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout


def first_page(root):
    return " ".join(read(root / "paper/paper.pdf", "-l", "1").split())


def spoil_the_level(root):
    path = root / "data/results/09_simulations_one_regime/size.csv"
    text, edits = re.subn(r"(?m)^(LMC-LRT,\d+),[\d.]+", r"\1,41.7", path.read_text("utf-8"))
    assert edits == 1
    path.write_text(text, "utf-8")


def test_the_committed_paper_is_what_the_results_give():
    paper = BUILD["typeset"](ROOT)
    assert paper.differences or paper.false == []
    assert paper.pdf == PDF.read_bytes(), "Run `make paper`."
    assert b"CreationDate" not in paper.pdf


def test_it_has_15_to_25_pages_and_no_word_passes_the_margins():
    boxes = read(PDF, "-bbox")
    assert 15 <= boxes.count("<page ") <= 25
    edges = [float(x) for x in re.findall(r'x(?:Min|Max)="([\d.]+)"', boxes)]
    width, margin = 595.3, 2.7 * 72 / 2.54 - 4  # A4, in points. Punctuation hangs a little.
    assert margin < min(edges) and max(edges) < width - margin


def test_a_contradicted_sentence_fails_the_described_run(checkout):
    spoil_the_level(checkout)
    with pytest.raises(SystemExit, match="The tests keep their level"):
        BUILD["main"](checkout)
    assert not (checkout / "paper/paper.pdf").exists()


def test_another_profile_is_announced_and_its_numbers_are_printed(checkout):
    spoil_the_level(checkout)
    amend(checkout, "09_simulations_one_regime", differs_in=["parameters"])
    BUILD["main"](checkout)
    assert "built with other parameters" in first_page(checkout)
    text = " ".join(read(checkout / "paper/paper.pdf").split())
    assert "keep their level‡" in text and "41.7% of the time" in text


def test_it_builds_on_stand_ins_whatever_tables_they_lack(checkout):
    for chapter in APPLICATIONS:
        run = manifest(checkout, chapter)
        data = {name: {"source": f"Another series, {STANDING_IN} {name}"} for name in run["data"]}
        amend(checkout, chapter, data=data, files={}, differs_in=["data"])
    BUILD["main"](checkout)
    assert "built with stand-in data" in first_page(checkout)
    assert "needs the papers’ data" in " ".join(read(checkout / "paper/paper.pdf").split())


def test_a_chapter_that_has_not_run_is_named(checkout):
    (checkout / "data/results/06_nasdaq/manifest.json").unlink()
    with pytest.raises(SystemExit, match="06_nasdaq has not run"):
        BUILD["main"](checkout)


def test_its_stage_depends_on_every_source():
    stage = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"]["paper"]
    deps = [ROOT / dep for dep in stage["deps"]]
    sources = [path for path in ROOT.glob("paper/**/*") if path.suffix in (".py", ".typ", ".bib")]
    needed = [*sources, ROOT / "data/results", ROOT / "figures", ROOT / "data/described.json"]
    assert [path for path in needed if not any(map(path.is_relative_to, deps))] == []
