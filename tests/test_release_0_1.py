"""Programs written against version 0.1 still run, and what it stored still opens.

`saved/compendium_0_1` was written by that version. Never regenerate it.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from released import public

import regimetest as rt
from regimetest.pipeline import replication as rows
from regimetest.pipeline import series, stages
from regimetest.report import style
from regimetest.storage.keys import digest
from regimetest.studies.checkpoints import Checkpoints

SAVED = Path(__file__).with_name("saved")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(old, new):
    """The arguments by which a call that fitted the signature `old` could fail or change."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    open_ended = any(kind == "VAR_KEYWORD" for _, kind, _ in new)
    for place, (name, kind, default) in enumerate(old):
        if kind == "VAR_KEYWORD":
            fits = open_ended
        else:
            there, kind_now, default_now = now.get(name, (None, None, None))
            fits = kind_now in (kind, "POSITIONAL_OR_KEYWORD") and default in (None, default_now)
            fits &= kind not in POSITIONAL or there == place
        if not fits:
            yield name
    for name, kind, default in new:
        if default is None and not kind.startswith("VAR") and name not in [each[0] for each in old]:
            yield name


def test_every_public_name_and_argument_remains():
    old, new = json.loads((SAVED / "signatures_0_1.json").read_bytes()), public()
    assert sorted(set(old) - set(new)) == []
    broken = {name: list(breaks(entry, new[name] or [])) for name, entry in old.items() if entry}
    # Its default is now None, which means 99 when a model is given, as it had to be.
    assert {name: found for name, found in broken.items() if found} == {"select_regimes": ["n_sim"]}
    y = np.random.default_rng(0).standard_normal(60)
    assert rt.select_regimes(y, rt.SwitchingAR(), max_regimes=2, rng=0).tests[0].n_sim == 99


def test_so_does_what_its_later_commits_added():
    old, new = json.loads((SAVED / "signatures_0_1_later.json").read_bytes()), public()
    assert sorted(set(old) - set(new)) == []
    assert [name for name, entry in old.items() if entry and list(breaks(entry, new[name]))] == []


def test_a_new_option_changes_a_key_only_when_it_is_used():
    options = [{}, {"penalty": 1}, {"missing": "skip"}, {"order_by": "variance"}]
    assert len({digest(rt.SwitchingAR(**each)) for each in options}) == len(options)


def test_only_a_new_optional_argument_is_no_break():
    a, b = ["a", POSITIONAL[1], None], ["b", POSITIONAL[1], "1"]
    assert not list(breaks([a, b], [a, b, ["c", "KEYWORD_ONLY", "2"]]))
    for new in ([a], [b, a], [a, ["b", b[1], "2"]], [a, b, ["c", "KEYWORD_ONLY", None]]):
        assert list(breaks([a, b], new))


def test_the_imports_of_the_old_chapters_work():
    from regimetest.report.replication import agrees, plot_tally, tally
    from regimetest.report.studies import pretty

    from regimetest.pipeline.replication import PAPERS
    from regimetest.report import applications
    from regimetest.studies import chain_cases

    assert pretty("phi") == "φ" and len(PAPERS) == 5 and 9 in chain_cases.CASES
    assert all(map(callable, (agrees, plot_tally, tally, applications.cell_rows)))


@pytest.fixture
def old(tmp_path, monkeypatch):
    shutil.copytree(SAVED / "compendium_0_1", tmp_path, dirs_exist_ok=True)
    (tmp_path / "notebooks/00_old.py.txt").rename(tmp_path / "notebooks/00_old.py")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(style, "use", lambda: None)
    return tmp_path


def test_an_old_store_is_found_under_its_key_and_passes_its_recheck(old, monkeypatch):
    monkeypatch.setenv("REGIMETEST_MODE", "check")  # which never recomputes a missing entry
    path, cell = old / "notebooks/00_old.py", {"__name__": "__main__"}
    exec(compile(path.read_text(), str(path), "exec"), cell)
    assert cell["value"][1, "t"].loc[("a", 1)].tolist() == [0.1, 1, "x"]
    assert cell["value"]["rest"][2:] == [2, -np.inf, None]


def test_an_old_manifest_series_file_and_ledger_open(old):
    assert stages.other_data(old, "00_old") == []
    assert stages.read_manifest(old, "00_old")["files"] == stages.checksums(old, "00_old")
    gdp = series.read("us_gdp")
    assert gdp.origin == "stand-in" and gdp.raw.iloc[0, 0] == 2710.349
    path = old / "data/results/00_old/replication.csv"
    path.write_text(path.read_text() + "mstest-package,5,supTS,GNP,pvalue,0.1,0.2,,99,,False\n")
    assert rows.read(path).loc[0, ["rebuilt", "comparable"]].tolist() == [0.2, False]


def test_an_old_checkpoint_opens(old):
    values = Checkpoints(old / "checkpoints", "a" * 64).load(range(2))
    np.testing.assert_array_equal(values, [[0.1, np.nan], [2, np.inf]])
