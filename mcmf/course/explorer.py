"""Compute the results that the interactive explorer shows in its notebook and on the website."""

from typing import NamedTuple

import numpy as np

from mcmf.exact.ber import exact_ber
from mcmf.paper.channel import DiffusionChannel
from mcmf.paper.filters import all_filters
from mcmf.paper.gaussian import gaussian_threshold
from mcmf.paper.model import CSI
from mcmf.paper.sampling import Sampling
from mcmf.support.checks import Array

PAPER_CHANNEL = DiffusionChannel()


class FilterResult(NamedTuple):
    """The weights, the threshold and the exact BER of one filter. See `explore` for details."""

    weights: Array
    threshold: float
    ber: float


def explore(
    n_tx: float,
    duration: float,
    background: float,
    isi: bool,
    channel: DiffusionChannel = PAPER_CHANNEL,
    n_samples: int = 6,
    n_taps: int = 5,
) -> tuple[CSI, dict[str, FilterResult]]:
    """Compute the taps, the filters and their bit error rates for one setting of the sliders.

    Times are in units of T_ref, the time at which the channel's impulse response peaks.

    As in the paper's Fig. 3, each filter's threshold minimises the Gaussian approximation (13) of
    the bit error rate (BER). `exact_threshold` is not used, because it can be too slow to update
    the plot while a slider moves.

    Parameters
    ----------
    n_tx : float
        The number of molecules released for a 1.
    duration : float
        The symbol duration, in units of T_ref. It must be positive. The samples are 0.25 T_ref
        apart. If the symbol is too short for this spacing, they are spread evenly over the symbol.
    background : float
        The expected number of molecules from other sources in each sample. It must not be negative.
    isi : bool
        Whether earlier bits cause inter-symbol interference. If False, only the first tap is kept.
    channel : DiffusionChannel
        The physical channel. The default has the values of the paper's Table I.
    n_samples : int
        M, the number of samples per symbol, at least 1.
    n_taps : int
        L, the channel's memory in symbols, at least 1. It is ignored if `isi` is False.

    Returns
    -------
    csi : CSI
        The taps and the background.
    filters : dict
        A named tuple (weights, threshold, ber) for each of "matched", "sum", "correlator" and
        "peak". The weights have shape (M,), and are scaled so that the largest magnitude is 1.
        `ber` is the exact BER with these weights and this threshold.
    """
    interval = min(Sampling.sample_interval, duration / float(n_samples))
    sampling = Sampling(n_samples, n_taps if isi else 1, interval, duration)
    csi = channel.csi(n_tx, sampling, background)
    filters = {}
    for name, f in all_filters(csi).items():
        f = f / np.abs(f).max()
        threshold = gaussian_threshold(csi, f)
        filters[name] = FilterResult(f, threshold, exact_ber(csi, f, threshold))
    return csi, filters
