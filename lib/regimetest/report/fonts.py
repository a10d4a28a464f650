"""Fonts that draw users' names in any script, and that journals accept in a PDF."""

from functools import cache
from typing import Any

from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text

from regimetest.base.messages import warn

MAIN = "DejaVu Sans"  # ships with matplotlib, so it is the same everywhere
FALLBACKS = (  # for the scripts that it lacks, on Linux, macOS and Windows
    *("WenQuanYi Micro Hei", "WenQuanYi Zen Hei", "Droid Sans Fallback", "Noto Sans CJK SC"),
    *("Noto Sans CJK JP", "Noto Sans Devanagari", "Noto Sans Thai"),
    *("Arial Unicode MS", "PingFang SC", "Hiragino Sans"),
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Leelawadee UI"),
)


class TrueTypeFigure(Figure):
    """A figure that is saved without Type 3 fonts, whatever matplotlib's settings are by then."""

    def savefig(self, fname: Any, **options: Any) -> None:
        # PdfPages writes its fonts when it closes, so its pages must keep the caller's setting.
        embedded: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
        with rc_context(None if isinstance(fname, PdfPages) else embedded):
            super().savefig(fname, **options)


@cache
def families() -> tuple[str, ...]:
    """The main font, and then those of the fallbacks that are installed."""
    installed = {font.name for font in font_manager.fontManager.ttflist if font.weight == 400}
    return MAIN, *(name for name in FALLBACKS if name in installed)


def add_fallbacks(ax: Axes) -> None:
    """Let a user's own axes draw every script that ours can."""
    for text in ax.findobj(Text):
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families()])))


def drawable(text: str) -> str:
    """`text`, with a box and one plain warning for the characters that no font has."""
    missing = {c for c in text if not c.isascii() and ord(c) not in _characters(families())}
    if missing:
        warn(
            "No installed font has all the characters of a name, so the figure shows boxes for "
            "them. Rename the series, or install a font such as Noto Sans CJK and delete the "
            "font list in matplotlib.get_cachedir()."
        )
    return "".join("□" if character in missing else character for character in text)


@cache
def _characters(names: tuple[str, ...]) -> set[int]:
    fonts = (font_manager.get_font(font_manager.findfont(name)) for name in names)
    return {code for font in fonts for code in font.get_charmap()}
