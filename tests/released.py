"""The public signatures of whichever regimetest is imported.

`saved/signatures_0_1*.json` are this script's output at ed4956a and 342bed8. Never regenerate them.
"""

import dataclasses
import inspect
import json
from importlib import import_module

import regimetest as rt
from regimetest.storage import registry


def signature(function):
    """Each argument's name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def public():
    """A dotted name to its signature, or to None for an attribute."""
    things = {name: getattr(rt, name) for name in rt.__all__}
    for package in [name for name, thing in things.items() if inspect.ismodule(thing)]:
        module = things.pop(package)
        things |= {f"{package}.{name}": getattr(module, name) for name in module.__all__}
    things["pipeline.Chapter"] = import_module("regimetest.pipeline").Chapter
    results = {tag: registry.class_of(tag) for tag in registry.HOMES if tag != "Sample"}
    found = {}
    for name, thing in (results | things).items():
        called = name in things and callable(thing)
        warning = inspect.isclass(thing) and issubclass(thing, Exception)
        found[name] = signature(thing) if called and not warning else None
        if inspect.isclass(thing) and not warning:
            fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
            members = {field.name: None for field in fields} | dict(inspect.getmembers(thing))
            for key, member in members.items():
                if not key.startswith("_"):
                    found[f"{name}.{key}"] = (
                        signature(member)
                        if inspect.isroutine(member) and callable(member)
                        else None
                    )
    return found


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in sorted(public().items())]
    print("{\n" + ",\n".join(lines) + "\n}")
