"""Matched filters for molecule counting receivers.

Numbers in round brackets, such as (8), refer to the equations in this paper: V. Jamali,
A. Ahmadzadeh and R. Schober, "On the Design of Matched Filters for Molecule Counting Receivers",
IEEE Commun. Lett. 21(8):1711-1714, 2017.

A transmitter releases molecules to send a 1, and releases nothing to send a 0. The receiver counts
molecules M times per symbol. Molecules from earlier symbols cause inter-symbol interference (ISI).
A tap holds the M expected counts that one release adds to one symbol. The first tap belongs to the
symbol of the release, and the other taps cause the ISI. A filter is judged by its
signal-to-interference-plus-noise ratio (SINR) and by its bit error rate (BER). Many functions share
these three arguments:

csi : CSI
    The channel state information: the expected counts. `DiffusionChannel().csi(1e5)` makes a CSI.
weights : array of shape (M,)
    The filter f. Its output y is the weighted sum of the M counts of a symbol.
threshold : float
    The detector decides 1 if y ≥ threshold, and 0 otherwise.

`mcmf.files` reads data files, `mcmf.report` draws and saves results, and `mcmf.course` supports
the course notebooks. To read the code, start in the folder `mcmf/paper`.
"""

from mcmf.absorbing import AbsorbingChannel
from mcmf.custom import CustomChannel
from mcmf.exact.ber import AccuracyError, exact_ber
from mcmf.exact.best_filter import min_ber_filter
from mcmf.exact.chernoff import chernoff_filter
from mcmf.exact.threshold import exact_threshold
from mcmf.exact.worst_case import worst_case_filter
from mcmf.paper.channel import DiffusionChannel
from mcmf.paper.filters import (
    all_filters,
    correlator_filter,
    detect,
    interference_covariance,
    matched_filter,
    max_sinr,
    peak_filter,
    sinr,
    sum_filter,
)
from mcmf.paper.gaussian import gaussian_ber, gaussian_threshold
from mcmf.paper.model import CSI
from mcmf.paper.sampling import Sampling
from mcmf.receiver.decoding import DecodedFilter, Decoding, decode
from mcmf.receiver.detectors import feedback_detect, map_detect, sequence_detect
from mcmf.receiver.estimation import cramer_rao_bound, estimate_csi
from mcmf.receiver.window import WindowFilter
from mcmf.simulation.draws import draw_counts
from mcmf.simulation.link import ErrorCount, simulate
from mcmf.simulation.particles import particle_counts, simulate_particles

# The version is set only here. `make refresh` copies it to CITATION.cff.
__version__ = "1.2.0"

__all__ = [
    # Channels, sampling times and channel state information
    "DiffusionChannel",
    "AbsorbingChannel",
    "CustomChannel",
    "Sampling",
    "CSI",
    # The paper's filters, their SINR and their detector
    "matched_filter",
    "sum_filter",
    "correlator_filter",
    "peak_filter",
    "all_filters",
    "interference_covariance",
    "sinr",
    "max_sinr",
    "detect",
    # Bit error rates, and the thresholds and filters that make them low
    "gaussian_ber",
    "gaussian_threshold",
    "exact_ber",
    "exact_threshold",
    "chernoff_filter",
    "min_ber_filter",
    "worst_case_filter",
    "AccuracyError",
    # Simulation
    "draw_counts",
    "simulate",
    "ErrorCount",
    "particle_counts",
    "simulate_particles",
    # Other receivers
    "WindowFilter",
    "map_detect",
    "feedback_detect",
    "sequence_detect",
    # Estimating a channel, and decoding a recording
    "estimate_csi",
    "cramer_rao_bound",
    "decode",
    "Decoding",
    "DecodedFilter",
]
