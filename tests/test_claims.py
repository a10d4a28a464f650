"""A chapter's text is checked against its results, and its plumbing is folded."""

import json
import warnings
from pathlib import Path, PureWindowsPath

import jupytext
import nbformat
import pytest
from jupytext.combine import combine_inputs_with_outputs

from regimetest.pipeline import Chapter, claims, notebooks, store
from regimetest.report import style

TOY = """\
# %% [markdown]
# The test rejects **46%** of the
# time, in 1,200 series. Its gain is −2.5 points.

# %% tags=["hide-input"]
words = "only in code"
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "params.yaml").touch()
    (tmp_path / "notebooks/00_toy.py").write_text(TOY, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("REGIMETEST_DATA", str(tmp_path))
    monkeypatch.setattr(style, "use", lambda: None)
    monkeypatch.setattr(warnings, "formatwarning", warnings.formatwarning)
    said = []
    monkeypatch.setattr(Chapter, "say", lambda self, text: said.append(text))

    def chapter(mode, **options):
        monkeypatch.setenv("REGIMETEST_MODE", mode)
        return Chapter("00_toy", **options), said

    return chapter


def manifest():
    return json.loads(Path("data/results/00_toy/manifest.json").read_bytes())


def test_a_claim_must_stand_whole_in_the_markdown_and_hold(start):
    claim = claims.Claims("00_toy")
    for words in ("rejects 46% of the time", "in 1,200 series", "-2.5 points", "is -2.5"):
        claim(words)
    assert claim.false == []
    wrong = ["rejects 47%", "6% of the time", "200 series", "in 1", "2.5 points", "only in code"]
    for words in wrong:
        claim(words)
    claim("The test rejects", False)
    assert len(claim.false) == len(wrong) + 1 and "contradict" in claim.false[-1]


def test_a_false_claim_fails_the_tests_and_is_kept_for_the_end_of_a_run(start):
    ch, said = start("write")
    with ch.claims() as claim:
        claim("rejects 46%")
    assert "false_claims" not in manifest()
    with ch.claims() as claim:
        claim("rejects 47%")
        claim({}["no such row"])
    assert len(manifest()["false_claims"]) == 2 and not said
    with pytest.raises(store.StaleResult, match="47%"), start("check")[0].claims() as claim:
        claim("rejects 47%")


@pytest.mark.parametrize("other", ["parameters", "data", "vintage", "rounding", "reader"])
def test_another_run_gets_a_notice_and_no_failure(start, monkeypatch, other):
    described = {"vintage": {"data": {"hamilton_gnp": "x"}}, "rounding": {"arithmetic": "x"}}
    Path("data").mkdir()
    Path("data/described.json").write_text(json.dumps(described.get(other, {})))
    monkeypatch.setenv("REGIMETEST_OTHER_PARAMETERS", "1" if other == "parameters" else "")
    ch, said = start("explore" if other == "reader" else "check")
    ch.data("us_gdp" if other == "data" else "hamilton_gnp")
    with ch.claims() as claim:
        claim("rejects 47%")
    assert "committed run" in said[-1]


def test_only_explained_warnings_are_silent(start):
    with warnings.catch_warnings(record=True) as shown:
        start("write", explains=[FutureWarning])
        warnings.warn("explained", FutureWarning, stacklevel=1)
        warnings.warn("not explained", UserWarning, stacklevel=1)
    assert [str(each.message) for each in shown] == ["not explained"]


def test_a_tagged_cell_is_folded_when_jupyter_opens_the_pair():
    executed = notebooks.normalise(jupytext.reads(TOY, "py:percent"))
    opened = combine_inputs_with_outputs(jupytext.reads(TOY, "py:percent"), executed)
    assert opened.cells[1].metadata["jupyter"] == {"source_hidden": True}
    assert "jupyter" not in opened.cells[0].metadata


@pytest.mark.parametrize("slash", ["\\", "\\\\", "/"])
def test_a_windows_path_is_found_however_it_is_written(slash):
    shown = nbformat.v4.new_output("stream", text=slash.join(["D:", "study", "data"]))
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=[shown])])
    folders = PureWindowsPath("D:/study"), PureWindowsPath("D:/stud")
    assert notebooks.machine_paths(notebook, *folders) == [str(folders[0])]
