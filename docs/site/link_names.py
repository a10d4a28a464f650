"""A Sphinx extension that links a public name in backticks to its entry in the reference."""

import pydoc
import re

from docutils import nodes
from sphinx import addnodes
from sphinx.util.nodes import make_refnode

NAME = re.compile(r"(?:rt\.|regimetest\.)?([\w.]+)(?:\(.*\))?", re.DOTALL)
UNLINKED = (nodes.reference, nodes.title, addnodes.desc_signature, addnodes.download_reference)


def spellings(objects):
    """Each entry by the ways in which a page names it: `lmc_test`, `Fit.plot`, `fit.plot`."""
    found = {}
    for name in sorted(objects, key=lambda name: name.count(".")):  # so `load` is `rt.load`
        entry = objects[name]
        if entry.aliased:
            continue
        home, _, last = name.rpartition(".")
        found[name.removeprefix("regimetest.")] = entry
        if home in objects:
            owner = home.rpartition(".")[2]
            found.setdefault(f"{owner}.{last}", entry)
            found.setdefault(f"{owner.lower()}.{last}", entry)
        else:
            found.setdefault(last, entry)
    return found


def link_names(app, doctree, page):
    """A field, which has no entry of its own, leads to its class."""
    entries = spellings(app.env.domains["py"].objects)
    for literal in list(doctree.findall(nodes.literal)):
        match = NAME.fullmatch(literal.astext())
        if not match or any(isinstance(node, UNLINKED) for node in ancestors(literal)):
            continue
        owner, _, field = match[1].partition(".")
        entry = entries.get(match[1])
        if entry is None and field and (kind := entries.get(owner) or entries.get(owner.title())):
            entry = kind if has_field(kind, field.partition(".")[0]) else None
        if entry and (entry.docname != page or field):
            link = make_refnode(app.builder, page, entry.docname, entry.node_id, literal.deepcopy())
            literal.replace_self(link)


def has_field(entry, name):
    """So that `fit.smoothed` is a name, and `fit.csv` is not."""
    kind = pydoc.locate(entry.node_id)
    return isinstance(kind, type) and name in {*dir(kind), *getattr(kind, "__match_args__", ())}


def ancestors(node):
    while (node := node.parent) is not None:
        yield node


def setup(app):
    app.connect("doctree-resolved", link_names)
    return {"parallel_read_safe": True}
