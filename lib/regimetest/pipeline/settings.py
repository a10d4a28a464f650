"""`params.yaml`, and a notebook's parameters cell. A misspelt name is an error in both."""

import ast
import difflib
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from regimetest.base.extras import require
from regimetest.pipeline import project

PROFILES = ("quick", "standard", "paper")
STAND_INS = "on_stand_ins"


def read_yaml(text: str) -> Any:
    """YAML in which ``1e-6`` is a number, as it is to DVC."""
    yaml = require("yaml", "notebooks")
    loader: Any = type("Loader", (yaml.SafeLoader,), {})
    exponent = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$")
    loader.add_implicit_resolver("tag:yaml.org,2002:float", exponent, list("-+.0123456789"))
    try:
        return yaml.load(text, loader)
    except yaml.YAMLError as error:
        raise ValueError(f"This is not valid YAML: {error}") from None


def read_params() -> dict[str, Any]:
    """`params.yaml`, with its sections and the names of its profiles and chapters checked."""
    params = read_yaml((project.root() / "params.yaml").read_text(encoding="utf-8"))
    _check_keys(params, ("profile", "n_jobs", "scheduler", "data", "profiles"), "params.yaml")
    _check_keys(params["data"], ("source", "vintage", "fred_url"), "params.yaml's data")
    check_name(params["profile"], params["profiles"], "profile")
    for chapters in params["profiles"].values():
        for chapter in chapters:
            check_name(chapter, chapter_names(), "chapter")
    return params


def chapter_names() -> list[str]:
    """The numbered notebooks, in order."""
    return sorted(path.stem for path in (project.root() / "notebooks").glob("[0-9]*.py"))


def check_name(name: Any, known: Collection[str], what: str) -> None:
    """Refuse a name that is not known, and suggest the nearest."""
    if not isinstance(name, str) or name not in known:
        near = difflib.get_close_matches(str(name), list(known), 1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        choices = ", ".join(known) or "none"
        raise ValueError(f"Unknown {what} {name!r}.{hint} The choices are: {choices}.")


def for_data(parameters: dict[str, Any], stand_ins: bool) -> dict[str, Any]:
    """A chapter's parameters. On stand-in data, those under `on_stand_ins` take precedence."""
    own = dict(parameters)
    cheaper = own.pop(STAND_INS, None) or {}
    if not isinstance(cheaper, dict):
        raise ValueError(f"{STAND_INS} must map parameters to values, not be {cheaper!r}.")
    return own | cheaper if stand_ins else own


def defaults(notebook: Any, path: Path) -> dict[str, Any]:
    """The assignments in the cell tagged "parameters"."""
    values = {}
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", ()):
            for node in ast.parse(cell.source).body:
                match node:
                    case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
                        ast.Name(name), _, ast.expr() as value
                    ):
                        values[name] = ast.literal_eval(value)
                    case _:
                        raise ValueError(
                            f"The parameters cell of {path.name} may hold only `name = literal`, "
                            f"not `{ast.unparse(node)}`."
                        )
    return values


def overrides(given: dict[str, Any], declared: dict[str, Any], where: str) -> dict[str, Any]:
    """Those of `given` that differ from the notebook's own, each checked against its default."""
    for name, value in given.items():
        check_name(name, declared, f"parameter of {where}:")
        default = declared[name]
        if default is not None and value is not None and not _same_kind(value, default):
            raise ValueError(
                f"The parameter {name} of {where} must be of the kind of its default, "
                f"{default!r}, not {value!r}."
            )
    return {name: value for name, value in given.items() if value != _listed(declared[name])}


def _same_kind(value: Any, default: Any) -> bool:
    kinds = {float: (int, float), tuple: (list,)}
    return type(value) in kinds.get(type(default), (type(default),))


def _listed(value: Any) -> Any:
    return [_listed(item) for item in value] if isinstance(value, tuple | list) else value


def _check_keys(section: Any, names: tuple[str, ...], where: str) -> None:
    for name in section if isinstance(section, dict) else ():
        check_name(name, names, f"setting in {where}:")
    if not isinstance(section, dict) or len(section) < len(names):
        raise ValueError(f"{where} must set each of {', '.join(names)}.")
