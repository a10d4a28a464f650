"""Make `pytest --nbval notebooks` strict: every output of every chapter must come out again."""

import os
from contextlib import chdir
from functools import cache
from pathlib import Path

import pytest

from regimetest.pipeline import notebooks, stages, store

ROOT = Path(__file__).resolve().parents[1]

collect_ignore_glob = ["*.py", "[!0-9]*.ipynb"]


@cache
def other_data(name):
    with chdir(ROOT):
        return stages.other_data(ROOT, name)


@cache
def edited(name):
    notebook = notebooks.read(ROOT / "notebooks" / f"{name}.ipynb")
    return stages.outputs_checksum(notebook) != stages.read_manifest(ROOT, name)["outputs"]


@cache
def output_type(name):
    lenient = store.only_processor_differs(stages.read_manifest(ROOT, name))

    class Output(str):
        def __ne__(self, other):  # which is how nbval compares
            return not store.same_text(self, other, lenient)

    return Output


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """Runs before nbval starts the chapter's kernel."""
    if item.path.suffix != ".ipynb":
        return
    name = item.path.stem
    if item.cell.execution_count is None:
        pytest.fail(f"{name} was never executed. Run `make paper`.", pytrace=False)
    if not item.options["check"] or item.options["skip"] or item.options["check_exception"]:
        pytest.fail(f"{name} must have every output compared.", pytrace=False)
    if edited(name):
        pytest.fail(f"{name} has outputs that its run did not. Run `make paper`.", pytrace=False)
    if changed := other_data(name):
        pytest.skip(
            f"{name} was made on other data than this machine has ({', '.join(changed)}); "
            "`make paper` remakes it"
        )
    os.environ.update(notebooks.KERNEL_ENVIRONMENT, REGIMETEST_MODE="check")
    differences = stages.read_manifest(ROOT, name).get("differs_in", [])
    os.environ["REGIMETEST_OTHER_PARAMETERS"] = "1" if "parameters" in differences else ""
    item.parent.skip_compare = (*item.parent.skip_compare, "stderr")  # the pipeline drops it
    item.parent.sanitize_patterns[r"-(0\.0+)\b"] = r"\1"  # the sign of a rounding error
    plain, output = item.sanitize, output_type(name)
    item.sanitize = lambda value: output(plain(value)) if isinstance(value, str) else value


def pytest_collection_modifyitems(items):
    """Kernels inherit check mode from this process, so the chapters go after any other test."""
    items.sort(key=lambda item: item.path.suffix == ".ipynb")
