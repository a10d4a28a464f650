"""One style for every figure. Lines differ in dashes and lightness, so they survive greyscale."""

import textwrap
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLORS = ("#12355b", "#d55e00", "#56b4e9", "#000000", "#009e73", "#e69f00", "#7b3294", "#999999")
LINESTYLES = (
    "-",
    "--",
    "-.",
    ":",
    (0, (6, 1.5, 1, 1.5, 1, 1.5)),
    (0, (8, 2)),
    (0, (1, 2.5)),
    (0, (3, 3)),
)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
SHADE = "0.86"  # recessions, and bands behind a line
WIDTH = 7.5  # inches


def line(number: int, *, marker: bool = False) -> dict[str, Any]:
    """Keywords of `Axes.plot` for the line of that number, counted from 0.

    Examples
    --------
    >>> line(1, marker=True)
    {'color': '#d55e00', 'linestyle': '--', 'marker': 's'}
    """
    number %= len(COLORS)
    keywords = {"color": COLORS[number], "linestyle": LINESTYLES[number]}
    return {**keywords, "marker": MARKERS[number]} if marker else keywords


def plain(name: Any) -> str:
    """A user's name as matplotlib can draw it, and will not read as mathematics."""
    from regimetest.report.fonts import drawable

    return drawable(str(name)).replace("$", r"\$")


def subplots(
    rows: int = 1, columns: int = 1, *, ax: Any = None, **options: Any
) -> tuple["Figure", Any]:
    """`pyplot.subplots` on a figure whose PDFs embed TrueType fonts; or else the user's `ax`.

    `ax` is an Axes, or a sequence with one for each panel.
    """
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes

    from regimetest.report.fonts import TrueTypeFigure, add_fallbacks

    if ax is None:
        return plt.subplots(rows, columns, FigureClass=TrueTypeFigure, **options)
    axes = np.ravel(ax)
    if len(axes) != rows * columns or not all(isinstance(one, Axes) for one in axes):
        raise ValueError(
            f"ax must hold {rows * columns} of matplotlib's Axes, one for each panel of this "
            f"plot, as plt.subplots({rows}, {columns})[1] does."
        )
    for one in axes:
        add_fallbacks(one)
    grid = axes.reshape(rows, columns)
    return axes[0].figure, grid.squeeze()[()] if options.get("squeeze", True) else grid


def chosen(regime: int | Sequence[int] | None, regimes: int) -> list[int]:
    """The regimes that a plot's `regime` argument picks: one, several, or with None all."""
    picked: list[Any] = list(range(regimes)) if regime is None else np.ravel(regime).tolist()
    if not picked or any(type(m) is not int or not 0 <= m < regimes for m in picked):
        raise ValueError(
            f"regime must be a number from 0 to {regimes - 1}, or a list of them, not {regime!r}."
        )
    return picked


def axis_label(name: Any, units: Any = None) -> str:
    """A series' name, over its units: one text for every series, or a mapping from their names.

    Examples
    --------
    >>> axis_label("GDP", {"GDP": "% a quarter"}).splitlines()
    ['GDP', '(% a quarter)']
    """
    unit = units.get(name) if isinstance(units, Mapping) else units
    lines = [str(name), f"({unit})"] if unit else [str(name)]
    return plain("\n".join(textwrap.fill(line, 26) for line in lines))


def settings() -> Any:
    """The style as matplotlib's rcParams."""
    from matplotlib.rcsetup import cycler

    from regimetest.report.fonts import families

    return {
        "axes.prop_cycle": cycler(color=COLORS) + cycler(linestyle=LINESTYLES),
        "axes.axisbelow": True,
        "axes.grid": True,
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 10,
        "figure.constrained_layout.use": True,
        "figure.figsize": (WIDTH, 3.6),
        "figure.titlesize": 11,
        "font.family": list(families()),
        "font.size": 9,
        "grid.color": "0.92",
        "grid.linewidth": 0.6,
        "image.cmap": "cividis",
        "legend.frameon": False,
        "lines.linewidth": 1.3,
        "lines.markersize": 4,
        "pdf.fonttype": 42,
    }


def context() -> AbstractContextManager[Any]:
    """The style for one `with` block, leaving the user's settings alone."""
    import matplotlib

    return matplotlib.rc_context(settings())


def use() -> None:
    """Make the style matplotlib's default."""
    import matplotlib

    matplotlib.rcParams.update(settings())
