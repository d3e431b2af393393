"""Helpers that draw, show and save the results of a notebook. Start with `Report`.

export.py     shows and saves figures, tables and claims
style.py      gives all figures the same style, which the files in styles/ can change
axes.py       places the ticks of a sweep and the legend
claims.py     defines a `Claim`: a statement that a notebook checks, with its verdict
notebook.py   helps to set up a notebook
link.py       says which times were simulated, and warns about a misleading figure
sketch.py     draws the transmitter, the fluid and the receiver
decoding.py   plots the result of `mcmf.decode`

Constants
---------
COLOURS : list of str
    The eight colours of the project's figures.
WIDTH : float
    The default width of a figure in inches, which is one column of an IEEE journal.
N_TX : str
    The axis label for the number of released molecules.
PAPER : tuple
    The paper's channel, sampling and background, for comparison with a notebook's values.
LOOSE : int
    A factor. The notebooks call an approximate error rate "loose" (inaccurate) if it is more
    than this factor above or below the exact rate.
"""

from mcmf.report.claims import LOOSE, PAPER, Claim, gaussian_gaps
from mcmf.report.decoding import plot_decoding
from mcmf.report.export import Report, show_table
from mcmf.report.notebook import log_grid, set_up
from mcmf.report.sketch import sketch
from mcmf.report.style import (
    COLOURS,
    N_TX,
    WIDTH,
    filter_legend,
    legend_entry,
    line,
    marker,
    plot_errors,
    plot_family,
    use_style,
)

__all__ = [
    "COLOURS",
    "LOOSE",
    "N_TX",
    "PAPER",
    "WIDTH",
    "Claim",
    "Report",
    "filter_legend",
    "gaussian_gaps",
    "legend_entry",
    "line",
    "log_grid",
    "marker",
    "plot_decoding",
    "plot_errors",
    "plot_family",
    "set_up",
    "show_table",
    "sketch",
    "use_style",
]
