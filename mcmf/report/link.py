"""Tell the reader what a figure of a sweep shows, and warn if that is not what they meant.

Figs. 2-4 and own_channel share these functions. Users' copies of those notebooks import them, so
their arguments must stay supported.
"""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from mcmf.paper.model import CSI
from mcmf.paper.sampling import Channel, Sampling
from mcmf.report.claims import PAPER
from mcmf.report.export import Report
from mcmf.support import checks


def show_timing(report: Report, channel: Channel, *samplings: Sampling) -> None:
    """Print the timing of a link in seconds, and save it as `<stem>_timing.csv`.

    The `samplings` may differ only in their symbol duration.
    """
    sampling, unit = samplings[0], samplings[0].unit(channel)
    durations = [one.symbol_duration * unit for one in samplings]
    interval = sampling.sample_interval * unit
    first = interval + sampling.delay * unit
    columns = {"symbol_duration": durations, "sample_interval": interval, "first_sample": first}
    report.table(pd.DataFrame(columns), "_timing")

    symbols = " or ".join(f"{time:.4g} s ({1 / time:.5g} bit/s)" for time in durations)
    text = (
        f"Timing: a symbol lasts {symbols}. Its first sample is taken {first:.6g} s after the "
        f"release. The samples ({sampling.n_samples} per symbol) are {interval:.4g} s apart."
    )
    if sampling.reference_time is None and channel != PAPER[0]:
        text += (
            f" These times scale with the pulse's peak time, {unit:.4g} s. To compare channels at "
            "the same bit rate, give them the same `reference_time`."
        )
    print(text)


def timing_title(channel: Channel, sampling: Sampling) -> str:
    """Return a figure title with the symbol duration. It includes seconds for other links."""
    seconds, unit = EngFormatter(unit="s"), sampling.unit(channel)
    forms = [r"$T^\mathrm{symb}$"]
    if sampling.reference_time != 1:
        forms = [rf"$T^\mathrm{{symb}} = {sampling.symbol_duration:g}\,T^\mathrm{{ref}}$"]
    if channel != PAPER[0] or sampling.reference_time:
        forms += [seconds(float(f"{sampling.symbol_duration * unit:.3g}"))]
    delay = f", delay {seconds(float(f'{sampling.delay * unit:.4g}'))}" if sampling.delay else ""
    return " = ".join(forms) + delay


def warn_about_signs(csi: CSI, filters: Mapping[str, checks.ArrayLike]) -> None:
    """Warn about each filter whose output falls when a 1 is sent."""
    for name, weights in filters.items():
        if checks.weights(weights, csi.n_samples) @ csi.signal < 0:
            warnings.warn(
                f"the filter {name!r} has the wrong sign: a sent 1 lowers its output, but the "
                "detector decides 1 for high outputs. Multiply its weights by -1.",
                stacklevel=2,
            )


def warn_if_empty(ax: Axes, lowest: str, highest: str) -> None:
    """Warn if all BER curves lie below `ax`. The last two arguments name the sweep's parameters."""
    if not any(np.any(np.asarray(curve.get_ydata()) >= ax.get_ylim()[0]) for curve in ax.lines):
        warnings.warn(
            f"the plot of the BER is empty, because every BER is below {ax.get_ylim()[0]:.0e}. "
            f"This channel needs fewer molecules, so lower `{lowest}` and `{highest}`.",
            stacklevel=2,
        )


def without_empty_taps(csi: CSI) -> CSI:
    """Leave out the later bits whose molecules have not arrived yet. They only cost time."""
    n_earlier = csi.n_taps - csi.n_later
    n_later = len(np.trim_zeros(csi.taps[n_earlier:].sum(axis=1), "b"))
    return CSI(csi.taps[: n_earlier + n_later], csi.background, n_later=n_later)
