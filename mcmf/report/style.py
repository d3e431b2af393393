"""The common style of all figures.

By default, a figure is one journal column wide. All sizes are relative to matplotlib's settings, so
a style file changes them all. Each filter has the same colour, dash pattern and marker in every
figure. A filter with any other name gets its own style when it is first drawn.

Users' copies of the notebooks import `figure_size` and `scaled`, so these must stay supported.
"""

import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcmf.simulation.link import ErrorCount
from mcmf.support.checks import ArrayLike

WIDTH = 3.5  # The default width of a figure in inches, which is one column of an IEEE journal.
N_TX = r"Released molecules $N^\mathrm{tx}$"  # The axis label for N_tx.
# The colour, dash pattern and marker of each receiver. The dash patterns and markers distinguish
# the receivers in a greyscale print.
_LOOKS = {
    "matched": ("#0060A0", "-", "o"),
    "sum": ("#D55E00", (0, (5, 2)), "s"),
    "correlator": ("#009E73", (0, (5, 1.5, 1, 1.5)), "^"),
    "peak": ("#C06098", (0, (1, 1.5)), "D"),
    "min_ber": ("#C98F00", (0, (2.5, 1)), "v"),
    "map": ("#333333", (0, (6, 1, 1, 1, 1, 1)), "x"),
    "feedback": ("#6A3D9A", (0, (8, 1.5)), "<"),
    "sequence": ("#A01830", (0, (4, 1, 2, 1)), ">"),
    "window": ("#2B9FD8", (0, (9, 1, 1, 1)), "P"),
    "chernoff": ("#4D4D00", (0, (7, 1, 2.5, 1)), "h"),
    "worst_case": ("#7A1F3D", (0, (3, 1, 1, 1, 1, 1)), "+"),
}
_NUMBERED = list(_LOOKS.values())[:8]  # The styles for curves that have a number, not a name.
COLOURS = [colour for colour, _, _ in _NUMBERED]
# The colours and markers for receivers that are not listed in _LOOKS.
_OTHER_COLOURS = ["#000000", "#8C510A", "#E6007E", "#708000", "#00808C"]
_OTHER_MARKERS = "*Xpdh8"
_other_names: dict[str, int] = {}  # Numbers these receivers in the order of their first use.
_STYLE: dict[str, Any] = {
    "figure.figsize": (WIDTH, 2.8),
    "figure.dpi": 150,
    "font.family": "STIXGeneral",  # Matplotlib includes this font, so every machine has it.
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": plt.cycler(color=COLOURS),
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "legend.columnspacing": 1.0,
    "legend.labelspacing": 0.3,
    "pdf.fonttype": 42,  # Embed TrueType fonts instead of the default Type 3 fonts.
}
# These texts are a little smaller than `font.size`, unless a style file sets their size.
_SMALL_TEXTS = ["legend.fontsize", "xtick.labelsize", "ytick.labelsize"]
# A style file cannot change these settings. They fit the content into the figure's exact width.
_LAYOUT = {"figure.constrained_layout.use": True, "figure.autolayout": False, "savefig.bbox": None}
_STYLE_FILES = {path.stem: path for path in Path(__file__).with_name("styles").glob("*.mplstyle")}


def use_style(style: str | Path = "") -> None:
    """Apply the project's style to all later figures, overriding the user's matplotlibrc.

    Parameters
    ----------
    style : str or Path
        "thesis", "slide", or the path of a matplotlib style file. Its settings are applied on top
        of the project's style. The width in `figure.figsize` becomes the width of every figure, and
        `font.size` sets the size of all text. By default, a figure is one journal column wide.

    Raises
    ------
    ValueError
        If the style is unknown, or if it needs LaTeX and LaTeX does not work.
    """
    own = _read_style(style) if style else {}
    small = dict.fromkeys(_SMALL_TEXTS, (_STYLE | own)["font.size"] * 8 / 9)
    plt.style.use(["default", _STYLE, small, own, _LAYOUT])
    if style:
        try_drawing("png", f"the figure style {str(style)!r}")


def _read_style(style: str | Path) -> dict[str, Any]:
    path = _STYLE_FILES.get(str(style), Path(str(style)).expanduser())
    if not path.is_file():
        raise ValueError(
            f"the figure style {str(style)!r} is unknown, and there is no such file. Use thesis, "
            "slide, or the path of a matplotlib style file."
        )
    try:
        settings: Any = mpl.rc_params_from_file(path, True, use_default_template=False)
    except (ValueError, OSError) as error:
        raise ValueError(f"the figure style {path} cannot be read: {error}") from None
    if not settings:
        raise ValueError(f"the figure style {path} has no valid line, such as `font.size: 11`")
    return dict(settings)


def try_drawing(form: str, what: str) -> None:
    """Draw a tiny figure in the format `form`, to fail before a long computation instead of after.

    `what` names the user's setting in the error message.
    """
    figure = Figure(figsize=(1, 1))
    figure.text(0, 0, "$N$")
    try:
        figure.savefig(io.BytesIO(), format=form)
    except (ValueError, RuntimeError, OSError) as error:
        cause = str(error).partition("\n")[0].rstrip(".:")
        fix = ". Install LaTeX, or remove `text.usetex`" if plt.rcParams["text.usetex"] else ""
        raise ValueError(f"{what} cannot be used: {cause}{fix}") from None


def figure_size(height: float) -> tuple[float, float]:
    """Return the size of a figure that is `height` times as high as the style's usual figure."""
    width, usual = plt.rcParams["figure.figsize"]
    return width, height * usual


def scaled(points: float) -> float:
    """Convert a line width or a marker size from the default style to the current style."""
    return points * (plt.rcParams["lines.linewidth"] / _STYLE["lines.linewidth"])


def line(key: str | int) -> dict[str, Any]:
    """Return the line style of a curve, for use as in `ax.plot(x, y, **line("matched"))`.

    Parameters
    ----------
    key : str or int
        The name of a receiver. The names "matched", "sum", "correlator", "peak", "min_ber", "map",
        "feedback", "sequence", "window", "chernoff" and "worst_case" have fixed styles. Any other
        name gets a new style, and keeps that style until Python is restarted. For numbered curves,
        give an integer; these styles repeat after eight curves.

    Returns
    -------
    dict
        Matplotlib keyword arguments that set the colour and the dash pattern.
    """
    colour, dash, _ = _look(key)
    return {"color": colour, "linestyle": dash}


def marker(key: str | int) -> dict[str, Any]:
    """Return the marker style that matches `line(key)`, for points without a connecting line.

    Parameters
    ----------
    key : str or int
        The name or the number of the curve, as in `line`.

    Returns
    -------
    dict
        Matplotlib keyword arguments, for use as in `ax.plot(x, y, **marker("matched"))`.
    """
    colour, _, shape = _look(key)
    return {"color": colour, "marker": shape, "linestyle": "", "markerfacecolor": "w"}


def legend_entry(key: str | int, label: str | None = None) -> plt.Line2D:
    """Return a legend handle that shows a curve's line and marker together.

    Parameters
    ----------
    key : str or int
        The name or the number of the curve, as in `line`.
    label : str or None
        The text in the legend. By default, the text is `key`.

    Returns
    -------
    matplotlib.lines.Line2D
        A handle for `ax.legend(handles=[...])`.
    """
    return plt.Line2D([], [], label=label or str(key), **marker(key) | line(key))


def filter_legend(
    ax: Axes | Figure,
    title: str = "",
    *,
    names: Iterable[str] = ("matched", "sum", "correlator", "peak"),
    **options: Any,
) -> None:
    """Add a legend that shows each filter's line and marker.

    Parameters
    ----------
    ax : matplotlib.axes.Axes or matplotlib.figure.Figure
        The axes or the figure to draw on.
    title : str
        The title of the legend. By default it has none.
    names : iterable of str
        The names of the filters, which are shown exactly as written. The default is the paper's
        four filters.
    **options
        Further arguments for `ax.legend`, such as `loc`.
    """
    names = list(names)
    handles = [legend_entry(name, "?") for name in names]
    heading = {"title": title, "title_fontsize": plt.rcParams["legend.fontsize"]}
    legend = ax.legend(handles=handles, alignment="left", **heading, **options)
    # Set the names afterwards. Otherwise matplotlib may hide a name that starts with an underscore,
    # and reads the text between two dollar signs as a formula.
    for text, name in zip(legend.texts, names):
        if text.get_text() == "?":  # Keep any `labels` that the caller gave.
            is_plain = re.fullmatch("[a-zA-Z0-9_ ]*", str(name))  # LaTeX reads these as text.
            text.set(text=name, parse_math=False, usetex=bool(is_plain and text.get_usetex()))


def plot_family(ax: Axes, x: ArrayLike, curves: ArrayLike, name: str) -> None:
    """Plot a family of curves, numbered from 1.

    If there are at most eight curves, a legend above the figure labels them. If there are more, a
    colour bar replaces the legend.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to draw on.
    x : array of shape (n_points,)
        The horizontal coordinates, which all curves share.
    curves : array of shape (n_points, n_curves)
        The vertical coordinates, with one column per curve.
    name : str
        What each curve represents, such as "Sample". This text labels the legend or the colour bar.
    """
    columns = np.transpose(curves)
    if len(columns) <= len(_NUMBERED):
        for i, y in enumerate(columns):
            ax.plot(x, y, **line(i), label=str(i + 1), marker="o" if len(y) == 1 else "")
        if not ax.figure.legends:  # All panels of a figure share one legend.
            size = plt.rcParams["legend.fontsize"]
            ax.figure.legend(title=name, title_fontsize=size, loc="outside upper center", ncols=3)
        return
    shades = plt.cm.ScalarMappable(plt.Normalize(1, len(columns)), "viridis")
    for i, y in enumerate(columns):
        ax.plot(x, y, color=shades.to_rgba(np.array(i + 1)), linewidth=scaled(0.8))
    bar = ax.figure.colorbar(shades, ax=ax, label=name, ticks=plt.MaxNLocator(integer=True))
    plt.setp(bar.solids, rasterized=False, edgecolor="face")  # Keep bitmaps out of the PDF.


def plot_errors(ax: Axes, x: ArrayLike, errors: ArrayLike, n_symbols: float, **style: Any) -> None:
    """Plot simulated bit error rates with their 95 % confidence intervals.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to draw on.
    x : array of shape (n_points,)
        The horizontal coordinate of each point.
    errors : integer array of shape (n_points,)
        The number of bit errors at each point. A point with no errors is left out, because a
        logarithmic axis cannot show 0.
    n_symbols : int
        The number of symbols that were simulated for each point.
    **style
        Further arguments for `ax.errorbar`, such as the result of `marker`.
    """
    seen = np.asarray(errors) > 0
    counts = [ErrorCount(e, int(float(n_symbols))) for e in np.asarray(errors)[seen]]
    ber = np.array([count.ber for count in counts])
    bounds = np.reshape([count.interval() for count in counts], (-1, 2)).T
    places, limits = np.asarray(x)[seen], ax.dataLim.frozen()
    ax.errorbar(places, ber, np.abs(bounds - ber), elinewidth=scaled(0.6), **style)
    # On a logarithmic axis, Matplotlib before 3.11 counts a bar at x = 1000 as data at x = 3, so
    # the axis starts far too early. We restore the earlier range, and add the ends of the bars.
    ax.dataLim.set(limits)
    ax.update_datalim(np.column_stack([np.tile(ax.convert_xunits(places), 2), bounds.ravel()]))


def _look(key: str | int) -> tuple[str, Any, str]:
    """Return the colour, the dash pattern and the marker for a curve's name or number."""
    if not isinstance(key, str):
        return _NUMBERED[key % len(_NUMBERED)]
    if key in _LOOKS:
        return _LOOKS[key]
    i = _other_names.setdefault(key, len(_other_names))
    dash = 0, (3 + i, 1, *[0.7, 1] * (3 - i % 3))  # a dash, followed by three, two or one dots
    return _OTHER_COLOURS[i % len(_OTHER_COLOURS)], dash, _OTHER_MARKERS[i % len(_OTHER_MARKERS)]
