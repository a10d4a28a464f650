"""The committed chapters, their outputs and the pipeline's files agree with one another."""

import ast
import re
import subprocess
from functools import cache
from pathlib import Path

import pytest
import yaml

import regimetest
from regimetest.pipeline import claims, notebooks, series, settings, stages

ROOT = Path(__file__).resolve().parents[1]
CHAPTERS = sorted(path.stem for path in ROOT.glob("notebooks/[0-9]*.py"))
LEDGER = "12_replication"
each_chapter = pytest.mark.parametrize("name", CHAPTERS)

# The library imports these inside methods that only draw, export or download.
ON_DEMAND = ("regimetest.storage", "regimetest.report", "regimetest.datasets")


@pytest.fixture(autouse=True)
def in_checkout(monkeypatch):
    monkeypatch.chdir(ROOT)


@cache
def stage(name):
    return yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"][name]


@cache
def imported(path):
    """The names under `regimetest` that a file imports, or reaches as `rt.name`."""
    found = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        match node:
            case ast.Import(names):
                found += [alias.name for alias in names]
            case ast.ImportFrom(str(module), names):
                found += [f"{module}.{alias.name}" for alias in names]
            case ast.Attribute(ast.Name("rt"), name):
                found.append(f"regimetest.{name}")
    return found


def library_files(name):
    """The files of the library that can change a chapter's numbers."""
    chapter = ROOT / "notebooks" / f"{name}.py"
    found, waiting = set(), [chapter]
    while waiting:
        path = waiting.pop()
        for dotted in imported(path):
            top, _, rest = dotted.partition(".")
            if top == "exhibits":
                file = ROOT / "notebooks/exhibits" / f"{rest.partition('.')[0]}.py"
                waiting += {file} - found
                found.add(file)
            if top != "regimetest" or (path != chapter and dotted.startswith(ON_DEMAND)):
                continue
            place = ROOT / "lib/regimetest" / regimetest._HOMES.get(rest, rest).replace(".", "/")
            for stem in (place, place.parent):
                files = [f for f in (stem.with_suffix(".py"), stem / "__init__.py") if f.is_file()]
                if files and stem != ROOT / "lib/regimetest":
                    waiting += set(files) - found
                    found.update(files)
                    break
    return found


def inputs(notebook):
    return [
        (cell.cell_type, cell.source)
        for cell in notebook.cells
        if "injected-parameters" not in cell.metadata.get("tags", ())
    ]


def test_every_chapter_is_a_stage():
    names = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"]
    assert list(names) == ["data", *CHAPTERS, "paper"]


@pytest.mark.parametrize("profile", settings.PROFILES)
def test_every_profile_sets_real_parameters_of_every_chapter(profile):
    chapters = settings.read_params()["profiles"][profile]
    assert list(chapters) == CHAPTERS
    for name, parameters in chapters.items():
        path = ROOT / "notebooks" / f"{name}.py"
        declared = settings.defaults(notebooks.read(path), path)
        for stand_ins in (False, True):
            settings.overrides(settings.for_data(parameters, stand_ins), declared, name)


@each_chapter
def test_the_text_describes_the_standard_profile(name):
    path = ROOT / "notebooks" / f"{name}.py"
    standard = settings.for_data(settings.read_params()["profiles"]["standard"][name], False)
    assert settings.overrides(standard, settings.defaults(notebooks.read(path), path), name) == {}
    assert stages.read_manifest(ROOT, name).get("false_claims", []) == []


def test_the_text_describes_the_papers_data(shared):
    described = claims.described()["data"]
    found = {name: series.describe(series.fetch(name, source="snapshot")) for name in described}
    assert {name: entry["checksum"] for name, entry in found.items()} == described


@pytest.mark.parametrize(
    "name", sorted({*CHAPTERS, *(p.stem for p in ROOT.glob("notebooks/*.ipynb"))})
)
def test_the_pair_is_in_step(name):
    script, notebook = (
        notebooks.read(ROOT / "notebooks" / f"{name}.{end}") for end in ("py", "ipynb")
    )
    assert inputs(notebook) == inputs(script), "Run `make paper`."


@each_chapter
def test_outputs_are_as_the_pipeline_left_them(name):
    manifest = stages.read_manifest(ROOT, name)
    notebook = notebooks.read(ROOT / "notebooks" / f"{name}.ipynb")
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert stages.outputs_checksum(notebook) == manifest["outputs"]
    assert stages.checksums(ROOT, name) == manifest["files"]


@each_chapter
def test_every_stored_result_has_a_recheck_that_speaks_for_it(name):
    assert stages.read_manifest(ROOT, name).get("unchecked", []) == []


def test_the_tour_calls_every_public_function_and_family():
    tour = set(imported(ROOT / "notebooks/00_tour.py"))
    public = regimetest.__all__
    warnings = [name for name in public if name.endswith("Warning")]
    assert [name for name in public if f"regimetest.{name}" not in tour] == warnings


@each_chapter
def test_a_stage_depends_on_the_data_it_reads_and_no_other(name):
    manifest, deps = stages.read_manifest(ROOT, name), stage(name)["deps"]
    staged = {f"data/series/{key}.csv" for key in manifest["data"] if key in series.STAGED}
    assert {dep for dep in deps if dep.startswith("data/series")} == staged
    published = {f"data/published/{key}.csv" for key in manifest["published"]}
    assert {dep for dep in deps if dep.startswith("data/published")} == published


def test_the_ledger_depends_on_every_other_chapter():
    results = [dep for dep in stage(LEDGER)["deps"] if dep.startswith("data/results")]
    assert results == [f"data/results/{name}" for name in CHAPTERS if name != LEDGER]


@each_chapter
def test_a_stage_runs_its_chapter_and_lists_what_that_writes(name):
    assert stage(name)["cmd"].endswith(f" run {name} --profile ${{profile}}")
    assert stage(name)["params"] == [f"profiles.${{profile}}.{name}"]
    assert f"notebooks/{name}.py" in stage(name)["deps"]
    files = stages.read_manifest(ROOT, name)["files"]
    written = {f"notebooks/{name}.ipynb", *(file.partition(name)[0] + name for file in files)}
    written |= {"data/results/replication.csv"} if name == LEDGER else set()
    assert {path for out in stage(name)["outs"] for path in out} == written


@each_chapter
def test_a_stage_depends_on_the_code_it_uses(name):
    deps = [ROOT / dep for dep in stage(name)["deps"]]
    assert ROOT / "constraints.txt" in deps
    assert [path for path in library_files(name) if not any(map(path.is_relative_to, deps))] == []


def tracked():
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    listing = subprocess.run(["git", "ls-files", "-z"], capture_output=True, check=True, text=True)
    return [path for name in listing.stdout.split("\0") if (path := Path(name)).is_file()]


def test_no_tracked_file_holds_a_path_of_a_machine():
    machine = re.compile(rb"(?<![\w.)}/+-])/(?:work|tmp|root|home|Users)/\w|[A-Z]:\\+Users\\")
    texts = [path for path in tracked() if path.suffix not in (".png", ".pdf")]
    assert [str(path) for path in texts if machine.search(path.read_bytes())] == []


def test_no_third_party_data_file_is_tracked():
    folders = ("data/series", "data/snapshot")
    assert [path for path in tracked() if any(map(path.is_relative_to, folders))] == []
