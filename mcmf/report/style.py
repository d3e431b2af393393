"""One look for all figures: a column's width, and one colour, dash and marker a filter."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from mcmf.simulation.link import ErrorCount
from mcmf.support.checks import ArrayLike

WIDTH = 3.5  # inches: one IEEE column
N_TX = r"Released molecules $N^\mathrm{tx}$"
_LOOKS = {  # colour, dash, marker
    "matched": ("#0060A0", "-", "o"),
    "sum": ("#D55E00", (0, (5, 2)), "s"),
    "correlator": ("#009E73", (0, (5, 1.5, 1, 1.5)), "^"),
    "peak": ("#C06098", (0, (1, 1.5)), "D"),
    "min_ber": ("#C98F00", (0, (2.5, 1)), "v"),
    "map": ("#333333", (0, (6, 1, 1, 1, 1, 1)), "x"),
    "feedback": ("#6A3D9A", (0, (8, 1.5)), "<"),
    "sequence": ("#A01830", (0, (4, 1, 2, 1)), ">"),
    "window": ("#2B9FD8", (0, (9, 1, 1, 1)), "P"),
}
_NUMBERED = list(_LOOKS.values())[:8]  # for curves that go by number
COLOURS = [colour for colour, _, _ in _NUMBERED]
_STYLE = {
    "figure.figsize": (WIDTH, 2.8),
    "figure.dpi": 150,
    "figure.constrained_layout.use": True,
    "font.family": "STIXGeneral",  # ships with matplotlib, so every machine draws the same
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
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
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "legend.columnspacing": 1.0,
    "legend.labelspacing": 0.3,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "pdf.fonttype": 42,
}


def use_style() -> None:
    """Give all later figures the project's look, whatever the user's matplotlibrc says."""
    plt.style.use(["default", _STYLE])


def line(key: str | int) -> dict[str, Any]:
    """Colour and dash for a filter's or detector's name, or for the number of any other curve."""
    colour, dash, _ = _look(key)
    return {"color": colour, "linestyle": dash}


def marker(key: str | int) -> dict[str, Any]:
    """The markers that go with `line(key)`."""
    colour, _, shape = _look(key)
    return {"color": colour, "marker": shape, "linestyle": "", "markerfacecolor": "w"}


def legend_entry(key: str | int, label: str | None = None) -> plt.Line2D:
    """A legend handle that shows line and marker together."""
    return plt.Line2D([], [], label=label or str(key), **marker(key) | line(key))


def filter_legend(ax: Axes, title: str = "", **options: Any) -> None:
    """A legend of the paper's four filters, each with its line and its marker."""
    handles = [legend_entry(name) for name in ("matched", "sum", "correlator", "peak")]
    ax.legend(handles=handles, title=title, title_fontsize=8, alignment="left", **options)


def plot_family(ax: Axes, x: ArrayLike, curves: ArrayLike, name: str) -> None:
    """One curve for each column of `curves`, numbered from 1: by a legend, or by a colour bar."""
    columns = np.transpose(curves)
    if len(columns) <= len(_NUMBERED):
        for i, y in enumerate(columns):
            ax.plot(x, y, **line(i), label=str(i + 1), marker="o" if len(y) == 1 else "")
        if not ax.figure.legends:  # one serves all panels
            ax.figure.legend(title=name, title_fontsize=8, loc="outside upper center", ncols=3)
        return
    shades = plt.cm.ScalarMappable(plt.Normalize(1, len(columns)), "viridis")
    for i, y in enumerate(columns):
        ax.plot(x, y, color=shades.to_rgba(np.array(i + 1)), linewidth=0.8)
    bar = ax.figure.colorbar(shades, ax=ax, label=name, ticks=plt.MaxNLocator(integer=True))
    plt.setp(bar.solids, rasterized=False, edgecolor="face")  # the PDF stays all vector


def plot_errors(ax: Axes, x: ArrayLike, errors: ArrayLike, n_symbols: float, **style: Any) -> None:
    """Simulated BERs with their 95 % intervals. A point with no errors is left out."""
    seen = np.asarray(errors) > 0
    counts = [ErrorCount(e, int(float(n_symbols))) for e in np.asarray(errors)[seen]]
    ber = np.array([count.ber for count in counts])
    bounds = np.reshape([count.interval() for count in counts], (-1, 2)).T
    ax.errorbar(np.asarray(x)[seen], ber, np.abs(bounds - ber), elinewidth=0.6, **style)


def _look(key: str | int) -> tuple[str, Any, str]:
    return _LOOKS[key] if isinstance(key, str) else _NUMBERED[key % len(_NUMBERED)]
