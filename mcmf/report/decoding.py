"""Plot a recorded trace and the result of decoding it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcmf.receiver.decoding import Decoding
from mcmf.report.style import COLOURS, figure_size, scaled
from mcmf.support.checks import Array, ArrayLike

# The number of symbols in the top panel. It is small, so that each bit's label fits in the figure.
FIRST_SYMBOLS = 16
# The largest number of points per curve or set of markers. More points would only make the file
# larger.
MAX_POINTS = 3000


def plot_decoding(
    times: ArrayLike, readings: ArrayLike, bits: ArrayLike, result: Decoding
) -> Figure:
    """Plot the start of a trace and the matched filter's output, for a visual check of the result.

    The top panel shows the first 16 symbols with their bits. The bottom panel shows the output
    for each symbol, the threshold and any errors. If `decode` searched for the symbol duration, a
    middle panel shows a score, called the misfit, for each candidate duration. A lower misfit means
    that the duration fits the trace better.

    Parameters
    ----------
    times : array of shape (n_readings,)
        The times of the readings in seconds, as passed to `decode`.
    readings : array of shape (n_readings,)
        The measured values, as passed to `decode`.
    bits : array of shape (n_bits,)
        The known bits, as passed to `decode`.
    result : Decoding
        The result of `decode`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Save it with its `savefig` method or with `Report.figure`.
    """
    figure = Figure(figsize=figure_size(2 if result.search else 3.9 / 2.8), layout="constrained")
    axes = figure.subplots(3 if result.search else 2)
    t = np.asarray(times, float)
    known = np.asarray(bits)
    starts = result.filters["matched"].start - t[0]
    starts += (result.symbol_duration or 0) * np.arange(len(result.filters["matched"].outputs) + 1)
    _trace(axes[0], t - t[0], np.asarray(readings, float), starts, known[:FIRST_SYMBOLS])
    if result.search:
        _search(axes[1], *result.search, starts[1] - starts[0])
    _outputs(axes[-1], starts[:-1], known, result)
    return figure


def _trace(ax: Axes, t: Array, readings: Array, starts: Array, bits: Array) -> None:
    """Plot the readings of the first symbols, and shade each symbol whose bit is 1."""
    period = starts[1] - starts[0]
    near = _thinned((t > starts[0] - 2 * period) & (t < starts[len(bits)]))
    ax.plot(t[near], readings[near], color="0.2", linewidth=scaled(0.7))
    for left, bit in zip(starts, bits):
        ax.axvspan(
            left, left + period, facecolor="#CFE2F0" if bit else "w", edgecolor="0.85", lw=0.5
        )
        ax.text(left + period / 2, 0.88, str(bit), ha="center", transform=ax.get_xaxis_transform())
    ax.set(xlabel="Time since the first reading (s)", ylabel="Reading")
    ax.set_title("The first symbols; each 1 is shaded")
    ax.margins(x=0, y=0.3)
    ax.grid(False)


def _search(ax: Axes, periods: Array, misfits: Array, used: float) -> None:
    """Plot the misfit of each candidate duration. Mark the given duration and the one used."""
    ax.plot(periods, misfits, color="0.2", linewidth=scaled(0.9))
    ax.axvline(np.median(periods), ymax=0.8, color="0.4", linestyle=":", label="given")
    ax.axvline(used, ymax=0.8, color=COLOURS[0], linestyle="--", label=f"used: {used:.5g} s")
    ax.set(xlabel="Symbol duration (s)", ylabel="Misfit", ylim=(0, 1.3 * misfits.max() + 1e-9))
    ax.legend(loc="upper center", ncols=2, borderpad=0)


def _outputs(ax: Axes, t: Array, bits: Array, result: Decoding) -> None:
    """Plot the matched filter's output for each symbol, with the threshold and the errors."""
    matched = result.filters["matched"]
    k = result.training_bits
    sent = np.r_[bits, np.full(len(t) - len(bits), -1)]  # -1 marks an unknown bit.
    wrong = (sent >= 0) & (np.r_[bits[:k], matched.message] != sent)
    kinds = [("0 sent", sent == 0, ".", "0.6"), ("1 sent", sent == 1, ".", COLOURS[0])]
    third = ("error", wrong, "x", COLOURS[1]) if matched.count else ("message", sent < 0, ".", "k")
    for label, chosen, shape, colour in [*kinds, third]:
        shown = _thinned(chosen)
        size = scaled(4 if shape == "x" else 2.5)
        ax.plot(t[shown], matched.outputs[shown], shape, color=colour, label=label, markersize=size)
    ax.axvspan(t[0], t[k - 1], color="0.93", zorder=0)
    ax.axhline(matched.threshold, color="k", linestyle="--", lw=scaled(0.8), label="threshold")
    ax.set(xlabel="Time (s); the training is shaded", ylabel="Matched filter output")
    ax.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), handlelength=1, borderpad=0)


def _thinned(chosen: Array) -> Array:
    """Return an evenly spaced selection of at most MAX_POINTS indices where `chosen` is true."""
    places = np.flatnonzero(chosen)
    return places[:: 1 + len(places) // MAX_POINTS]
