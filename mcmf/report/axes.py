"""Place ticks and legends so that they fit for any range of a sweep, and in any style.

Users' copies of the notebooks import these functions, so their arguments must stay supported.
"""

from collections.abc import Iterable

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcmf.report.style import N_TX, filter_legend

# The note for a figure that uses `plot_errors`.
BARS = r"Bars: $95\,\%$ confidence intervals"


def sweep_axis(ax: Axes, label: str = N_TX) -> None:
    """Label the logarithmic x axis of a finished plot. Give a short sweep only a few ticks."""
    ax.set(xscale="log", xlabel=label)
    low, high = ax.get_xlim()
    if np.floor(np.log10(high)) <= np.ceil(np.log10(low)):  # fewer than two powers of ten
        is_narrow = high < 5 * low
        ax.xaxis.set_major_locator(
            ticker.MaxNLocator(3) if is_narrow else ticker.LogLocator(subs=[1, 2, 5])
        )
        ax.xaxis.set_major_formatter(ticker.LogFormatterSciNotation(minor_thresholds=(np.inf,) * 2))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def legend_below(fig: Figure, names: Iterable[str], note: str = "") -> None:
    """Put a legend of the filters `names` below the figure, which grows to make room for it."""
    names = list(names)
    for n_columns in (4, 3, 2, 1):
        fig.legends.clear()
        filter_legend(fig, note, names=names, loc="outside lower center", ncols=n_columns)
        box = fig.legends[0].get_window_extent()
        if box.width < 0.98 * fig.bbox.width:
            break
    fig.set_figheight(fig.get_figheight() + box.height / fig.dpi)


def n_tx_title(n_tx: float) -> str:
    """Return a title that gives the number of released molecules."""
    return rf"$N^\mathrm{{tx}}$ = {float(n_tx):,.0f} molecules"
