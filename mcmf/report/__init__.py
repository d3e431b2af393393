"""For notebooks. Start at export.py, which shows and saves their results.

style.py gives all figures one look, claims.py holds the verdicts of the ledger, and notebook.py
helps to set a notebook up. sketch.py and decoding.py each draw one picture.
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
