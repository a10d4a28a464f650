"""A report replaces only what an earlier report wrote, and all of that or none.

`saved/report_without_manifest.zip` was written by the last release that kept no manifest, from
simulated data and with small pictures. Never regenerate it.
"""

import json
import os
import subprocess
import time
import zipfile
from pathlib import Path

import pytest

from regimetest.storage import files
from regimetest.your_data import command, folder
from regimetest.your_data.folder import MANIFEST, NAMES, check_folder, write_folder

OLD = {"data.csv": "old,1\n", "fit.tex": "old", "series.png": b"old", "report.html": "old"}
NEW = {"data.csv": "new,1\n", "spells.csv": "new", "series.png": b"new", "report.html": "new"}


def contents(place):
    return {path.name: path.is_file() and path.read_bytes() for path in place.iterdir()}


@pytest.fixture
def earlier(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("saved") / "report_without_manifest.zip") as old:
        old.extractall(tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", NAMES)
def test_the_users_file_stops_the_command_before_the_analysis(tmp_path, capsys, name):
    (tmp_path / name).write_bytes(b"my own work")
    assert command.main(["report", "--output", str(tmp_path)]) == 1
    said = capsys.readouterr().err
    assert name in said and "--output" in said and "Testing" not in said
    assert contents(tmp_path) == {name: b"my own work"}


def test_a_report_replaces_its_own_files_and_leaves_the_rest(tmp_path):
    write_folder(tmp_path, OLD)
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "data.csv").write_bytes(b"old,1\r\n")  # as git checks it out on Windows
    write_folder(tmp_path, NEW)
    assert set(contents(tmp_path)) == {*NEW, MANIFEST, "notes.txt"}
    assert (tmp_path / "report.html").read_text() == "new"


@pytest.mark.parametrize("name", ["fit.tex", "report.html", "forecast.csv"])
def test_a_file_edited_or_added_since_is_the_users(tmp_path, name):
    write_folder(tmp_path, OLD)
    (tmp_path / name).write_text("edited")
    before = contents(tmp_path)
    with pytest.raises(FileExistsError, match=f"replace {name} in"):
        write_folder(tmp_path, NEW)
    assert contents(tmp_path) == before


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege on Windows")
def test_links_and_folders_are_the_users(tmp_path):
    (tmp_path / "data.csv").symlink_to(tmp_path / "unmounted" / "data.csv")
    (tmp_path / "fit.json").mkdir()
    with pytest.raises(FileExistsError, match="fit.json, data.csv"):
        check_folder(tmp_path)


def test_a_report_without_a_manifest_is_replaced(earlier):
    assert len(check_folder(earlier)) == len(contents(earlier)) == 28
    write_folder(earlier, NEW)
    assert set(contents(earlier)) == {*NEW, MANIFEST}


def test_the_users_files_among_such_a_report_are_not(earlier):
    for name, content in contents(earlier).items():
        for own in (b"my own work", b"date,x\n2000,1\n", b"{}", content + b"a remark\n"):
            (earlier / name).write_bytes(own)
            with pytest.raises(FileExistsError, match=name):
                check_folder(earlier)
        (earlier / name).write_bytes(content)


def test_nor_are_its_files_once_worked_on(earlier):
    notebook = json.loads((earlier / "report.ipynb").read_bytes())
    notebook["cells"].append({"cell_type": "markdown", "source": "My remarks"})
    (earlier / "report.ipynb").write_text(json.dumps(notebook))
    os.utime(earlier / "fit.tex", (time.time() + 600,) * 2)
    with pytest.raises(FileExistsError, match="replace report.ipynb, fit.tex in"):
        check_folder(earlier)


@pytest.mark.parametrize("step", ["write_new", "replace"])
@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failure_at_any_step_leaves_the_old_report_whole(tmp_path, monkeypatch, step, failure):
    write_folder(tmp_path, OLD)
    before, real = contents(tmp_path), getattr(folder, step)
    for fatal in range({"write_new": 5, "replace": 10}[step]):
        calls = iter(range(100))

        def failing(*arguments, calls=calls, fatal=fatal):
            real(*arguments) if isinstance(failure, KeyboardInterrupt) else None
            if next(calls) == fatal:
                raise failure
            real(*arguments) if isinstance(failure, OSError) else None

        monkeypatch.setattr(folder, step, failing)
        with pytest.raises(type(failure)) as caught:
            write_folder(tmp_path, NEW)
        assert contents(tmp_path) == before and ".tmp" not in str(caught.value)


def test_after_a_power_cut_the_next_report_knows_what_is_there(earlier, monkeypatch):
    def checked(source, target):
        os.replace(source, target)
        assert set(check_folder(earlier)) == set(contents(earlier)) & set(NAMES)

    monkeypatch.setattr(folder, "replace", checked)
    write_folder(earlier, OLD)
    write_folder(earlier, NEW)


@pytest.mark.parametrize(("refusals", "left"), [(2, "new"), (3, "old")])
def test_a_file_that_windows_has_open_is_tried_again(tmp_path, monkeypatch, refusals, left):
    real, calls, path = os.replace, iter(range(100)), tmp_path / "fit.json"

    def in_use(source, target):
        if next(calls) < refusals:
            raise PermissionError(13, "Access is denied")
        real(source, target)

    path.write_text("old")
    monkeypatch.setattr(files, "WAITS", (0, 0))
    monkeypatch.setattr(os, "replace", in_use)
    if left == "new":
        files.write_atomic(path, "new")
    else:
        with pytest.raises(PermissionError, match="has it open, close it.*fit.json"):
            files.write_atomic(path, "new")
    assert contents(tmp_path) == {"fit.json": left.encode()}


def test_git_and_dvc_ignore_drafts():
    root = Path(__file__).parents[1]
    draft = files.draft_in(Path("data/results"))
    assert any(map(draft.match, (root / ".dvcignore").read_text().split()))
    if not (root / ".git").exists():
        pytest.skip("needs a git checkout")
    assert subprocess.run(["git", "check-ignore", "-q", draft], cwd=root).returncode == 0
