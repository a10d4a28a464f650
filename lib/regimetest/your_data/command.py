"""The `regimetest` command."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import regimetest
from regimetest.your_data.data import TRANSFORMS
from regimetest.your_data.report import make_report
from regimetest.your_data.settings import PROCEDURES, SWITCHING, Settings
from regimetest.your_data.wording import as_flags, flag

_ERRNO = r"^\[(Errno|WinError) \d+\] "
ABOUT = "Write a report on the regimes in your own series."


def _condition(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"write COLUMN=VALUE, such as REF_AREA=DEU, not {text!r}")
    return name, value


_READING: dict[str, dict[str, Any]] = {
    "where": {
        "action": "append",
        "type": _condition,
        "metavar": "COLUMN=VALUE",
        "help": "choose among a table's series; repeat it for several columns",
    },
    "frequency": {"help": "choose among a file's blocks: annual, quarterly, monthly, ..."},
    "date_column": {"help": "the name or position of the column of dates, or 'none'"},
    "dayfirst": {"action": argparse.BooleanOptionalAction, "help": "01/04/1951 is in April"},
    "first_year": {"type": int, "help": "for two-digit years"},
    "date_format": {"help": "a strptime format, 'excel', 'unix' or 'unix_ms'"},
    "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "'.' or ','"},
    "missing": {"action": "append", "help": "another mark for a missing value"},
    "duplicates": {"choices": ["first", "last", "mean"], "help": "what to keep of a repeated date"},
    "gaps": {
        "choices": ["fill", "keep", "drop"],
        "help": "run on through missing values, accept absent dates, or also drop incomplete rows",
    },
    "sheet": {"help": "the name of a workbook's sheet"},
    "lines": {"type": int, "nargs": 2, "metavar": ("FIRST", "LAST"), "help": "read only these"},
    "delimiter": {"help": "of a text file: one character, or 'tab'"},
    "encoding": {"help": "of a text file"},
}


def add_options(parser: argparse.ArgumentParser) -> None:
    """The options of a report, with the defaults of `Settings`."""
    add, default = parser.add_argument, " (default: %(default)s)"
    add("file", nargs="?", help="CSV, Excel, Stata or Parquet (default: US GDP growth)")
    add("--columns", help="names, separated by commas (default: all, up to 4)")
    add("--transform", choices=list(TRANSFORMS), help="growth is 100 times the log change")
    add("--output", type=Path, metavar="FOLDER", help="default: reports/NAME")
    add("--procedure", choices=PROCEDURES, help="gaussian is the papers' test" + default)
    add("--lags", type=int, help="default: chosen from the data; 1 in the gaussian procedure")
    add("--switching", choices=list(SWITCHING), help="what differs between regimes" + default)
    add("--max-regimes", type=int, help="the most to consider" + default)
    add("--level", type=float, help="of the tests" + default)
    add("--n-sim", type=int, help="Monte Carlo draws (default: the procedure's own)")
    add("--budget", type=int, help="points for the maximised test's search" + default)
    add("--horizon", type=int, help="steps to forecast" + default)
    add("--seed", type=int, help="of the draws" + default)
    add("--n-jobs", type=int, help="threads (default: all cores)")
    parser.set_defaults(**vars(Settings()))
    reading = parser.add_argument_group("options of read_series, for an ambiguous file")
    for name, keywords in _READING.items():
        reading.add_argument(flag(name), **keywords)


def report(options: argparse.Namespace, reports: Path = Path("reports")) -> int:
    """Write the report that `options` ask for, and return an exit status."""
    import matplotlib

    matplotlib.use("agg")  # a window needs a screen, and on Windows a working Tk
    settings = vars(options).copy()
    given = {name: value for name in _READING if (value := settings.pop(name)) is not None}
    if given.get("date_column") == "none":
        given["date_column"] = False
    elif re.fullmatch(r"\d{1,3}", given.get("date_column", "")):
        given["date_column"] = int(given["date_column"])
    if given.get("delimiter") in ("tab", r"\t"):
        given["delimiter"] = "\t"
    settings["read_options"] = given
    folder = settings.pop("output") or reports / (Path(settings["file"]).stem or "example")
    try:
        if "where" in given:
            given["where"] = _gather(given["where"])
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *where, **how: _tell(f"Warning: {message}")
            made = make_report(output=folder, tell=_tell, **settings)
    except (ImportError, OSError, ValueError) as error:
        message = as_flags(re.sub(_ERRNO, "", str(error)))
        _tell(f"Error: {message}")
        if " --" in message and "MAKELEVEL" in os.environ:
            _tell("With make, such options go in ARGS='...'.")
        return 1
    except KeyboardInterrupt:
        return 130
    # A Windows console or pipe may have no letter for a series' name.
    text, encoding = f"{made!r}\nWrote {folder / 'report.html'}", sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `regimetest`, and return its exit status."""
    parser = argparse.ArgumentParser("regimetest", description="How many regimes has a series?")
    parser.add_argument("--version", action="version", version=regimetest.__version__)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    add_options(commands.add_parser("report", help=ABOUT, description=ABOUT))
    return report(parser.parse_args(arguments))


def _gather(conditions: list[tuple[str, str]]) -> dict[str, str]:
    where: dict[str, str] = {}
    for name, value in conditions:
        if where.setdefault(name, value) != value:
            raise ValueError(
                f"--where gives {name} two labels, {where[name]!r} and {value!r}. Give one. To "
                "model several series jointly, put each in a column of its own."
            )
    return where


def _tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
