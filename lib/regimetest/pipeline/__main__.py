"""``python -m regimetest.pipeline``: the commands behind `dvc.yaml`."""

import argparse
import os
import sys
import time
from pathlib import Path
from typing import Any

from regimetest.datasets.fred import FredError
from regimetest.pipeline import notebooks, project, series, settings, stages

PAUSE = 15  # seconds in which to read a notice, and press Ctrl-C


def main(arguments: list[str] | None = None) -> None:
    """Run one command. Bad input ends it with a message, not a traceback."""
    parser = argparse.ArgumentParser(prog="python -m regimetest.pipeline")
    commands = parser.add_subparsers(required=True)
    data = commands.add_parser("data", help="fill data/series")
    data.set_defaults(command=_data)
    data.add_argument(
        "--source",
        default=os.environ.get("REGIMETEST_SOURCE"),
        help="auto, fred, snapshot or stand-in; default: $REGIMETEST_SOURCE, or else params.yaml's",
    )
    run = commands.add_parser("run", help="execute a chapter")
    run.set_defaults(command=_run)
    run.add_argument("chapter", help="its file's name, such as 01_introduction")
    run.add_argument("--profile", help="default: the one that params.yaml picks")
    run.add_argument("--params", type=Path, help="take `profiles` from this file instead")
    run.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    run.add_argument("--output", type=Path, help="write here, and leave the checkout alone")
    run.add_argument("--jobs", type=int, help="threads")
    run.add_argument("--stand-in", action="store_true", help="use the stand-in data")
    run.add_argument(
        "--reuse",
        action="store_true",
        default=bool(os.environ.get("REGIMETEST_REUSE")),
        help="keep stored results that still apply; default: whether $REGIMETEST_REUSE is set",
    )
    run.add_argument("--check", action="store_true", help="then run it again, as the tests do")
    options = parser.parse_args(arguments)
    try:
        options.command(options)
    except (ValueError, OSError, ImportError, FredError, notebooks.NotebookFailed) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


def _data(options: argparse.Namespace) -> None:
    params = settings.read_params()
    for name, parameters in params["profiles"][params["profile"]].items():
        path = project.root() / "notebooks" / f"{name}.py"  # a typo should not cost an hour
        declared = settings.defaults(notebooks.read(path), path)
        for stand_ins in (False, True):
            settings.overrides(settings.for_data(parameters or {}, stand_ins), declared, name)
    data = params["data"]
    source = options.source or data["source"]
    series.build(source, data["vintage"], data["fred_url"])
    if notice := stages.stand_in_notice(params["profile"], asked_fred=source == "fred"):
        print(notice, flush=True)
        if sys.stdout.isatty():
            print(f"Starting in {PAUSE} seconds. Press Ctrl-C to stop.", flush=True)
            time.sleep(PAUSE)


def _run(options: argparse.Namespace) -> None:
    params, name = settings.read_params(), Path(options.chapter).stem
    settings.check_name(name, settings.chapter_names(), "chapter")
    profile = options.profile or params["profile"]
    if options.params:
        profiles = settings.read_yaml(options.params.read_text(encoding="utf-8"))["profiles"]
    else:
        profiles = {key: chapters.get(name) for key, chapters in params["profiles"].items()}
    settings.check_name(profile, profiles, "profile")
    stand_ins = options.stand_in or series.any_stand_in(name)
    stages.run(
        name,
        profile,
        settings.for_data(profiles[profile] or {}, stand_ins) | _assignments(options.set),
        output=(options.output or project.root()).resolve(),
        n_jobs=options.jobs or params["n_jobs"],
        scheduler=params["scheduler"],
        stand_in=options.stand_in,
        reuse=options.reuse,
        check=options.check,
    )


def _assignments(items: list[str]) -> dict[str, Any]:
    if wrong := [item for item in items if "=" not in item]:
        raise ValueError(f"--set takes NAME=VALUE, not {wrong[0]!r}.")
    return {name: settings.read_yaml(text) for name, text in (item.split("=", 1) for item in items)}


if __name__ == "__main__":
    main()
