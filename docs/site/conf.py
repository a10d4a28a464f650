"""Sphinx's settings for `make site`. The sources are the checkout itself, read in place."""

import inspect
import json
import re
import sys
from pathlib import Path

import regimetest as rt
from regimetest.storage import registry

ROOT = Path(__file__).resolve().parents[2]
REFERENCE = ROOT / "docs" / "reference"  # generated, and ignored by git
sys.path.insert(0, str(Path(__file__).parent))

project, release = "regimetest", rt.__version__
extensions = [
    "link_names",
    "myst_nb",
    "sphinx_copybutton",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # so that the site needs no network
]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/reference/*.rst", "notebooks/[0-9]*.ipynb"]
exclude_patterns = [".*", "build", "data", "figures", "lib", "reports", "tests"]
templates_path = ["templates"]
# Any other warning fails the build: a link to a page, heading, file or image that is not there.
suppress_warnings = ["myst.header", "misc.highlighting_failure"]

myst_enable_extensions = ["amsmath", "dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"  # for `hide-input`

copybutton_selector = "div.highlight pre:not(.cell_output pre)"
copybutton_exclude = ".linenos, .gp, .go"  # an example's prompts and output

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autosummary_generate = False
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
smartquotes = False  # quoted values are code to copy

html_theme = "furo"
html_title = f"regimetest {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_js_files = ["site.js"]
html_additional_pages = {"index": "to_readme.html"}
html_copy_source = html_show_copyright = False


def public_names():
    """Each section of the reference, with its objects by their dotted names."""
    sections = {"regimetest": {}}
    for name in rt.__all__:
        item = getattr(rt, name)
        if inspect.ismodule(item):
            home = f"regimetest.{name}"
            sections[home] = {f"{home}.{inner}": getattr(item, inner) for inner in item.__all__}
        else:
            sections["regimetest"][f"regimetest.{name}"] = item
    named = [item for section in sections.values() for item in section.values()]
    saved = [kind for kind in map(registry.class_of, sorted(registry.HOMES)) if kind not in named]
    return sections | {"Results": {f"{kind.__module__}.{kind.__name__}": kind for kind in saved}}


def write_reference(app):
    """A page for each public name, and an index. An unchanged page is not built again."""

    def heading(text, line):
        return f"{text}\n{line * len(text)}\n\n"

    pages, index = {}, heading("Reference", "=")
    for title, section in public_names().items():
        for name, item in section.items():
            members = "   :members:\n   :inherited-members: BaseException, tuple\n"
            kind, options = ("class", members) if inspect.isclass(item) else ("function", "")
            short = item.__name__ if title == "Results" else name.removeprefix("regimetest.")
            pages[name] = f"{heading(short, '=')}.. auto{kind}:: {name}\n{options}"
        index += heading(title, "-") + ".. autosummary::\n   :nosignatures:\n\n"
        index += "".join(f"   ~{name}\n" for name in section) + "\n.. toctree::\n   :hidden:\n\n"
        index += "".join(f"   {name}\n" for name in section) + "\n"
    pages["index"] = index
    REFERENCE.mkdir(exist_ok=True)
    for path in REFERENCE.glob("*.rst"):
        if path.stem not in pages:
            path.unlink()
    for name, text in pages.items():
        path = REFERENCE / f"{name}.rst"
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")


def numbered(path):
    """A chapter's entry in the sidebar, with the number by which the text cites it."""
    cells = json.loads(path.read_bytes())["cells"]
    prose = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    title = re.search(r"^# (.*)", prose, re.MULTILINE)[1]
    return f"{int(path.stem.split('_')[0])}. {title} <notebooks/{path.stem}>"


def add_contents(app, name, source):
    """The sidebar: chapters by number, and the manual in the order of the README's last links."""
    if name != root_doc:
        return
    linked = re.findall(r"\]\((docs/[\w-]+)\.md", source[0])
    rank = {page: position for position, page in enumerate(linked)}
    manual = sorted(f"docs/{path.stem}" for path in ROOT.glob("docs/*.md"))
    parts = {
        "Chapters": map(numbered, sorted(ROOT.glob("notebooks/[0-9]*.ipynb"))),
        "Manual": sorted(manual, key=lambda page: rank.get(page, len(linked))),
        "Every name": ["docs/reference/index"],
    }
    for caption, pages in parts.items():
        listing = "\n".join(pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{listing}\n```\n"


def swap(old, new):
    """A handler that replaces text in the docstrings of properties."""

    def handler(app, kind, name, item, options, lines):
        if kind in ("property", "attribute"):
            lines[:1] = [line.replace(old, new) for line in lines[:1]]

    return handler


def setup(app):
    # Napoleon takes the words before a colon for a property's type, so it does not see that colon.
    app.connect("autodoc-process-docstring", swap(": ", "\0"), priority=400)
    app.connect("autodoc-process-docstring", swap("\0", ": "), priority=600)
    app.connect("builder-inited", write_reference)
    app.connect("source-read", add_contents)
