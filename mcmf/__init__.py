"""Matched filters for molecule counting receivers.

Equation numbers refer to V. Jamali, A. Ahmadzadeh and R. Schober, "On the Design of Matched
Filters for Molecule Counting Receivers", IEEE Commun. Lett. 21(8):1711-1714, 2017.
"""

from ._channel import DiffusionChannel, Sampling
from ._csi import CSI
from ._decode import DecodedFilter, Decoding, decode
from ._detectors import feedback_detect, map_detect, sequence_detect
from ._draws import draw_counts
from ._estimation import cramer_rao_bound, estimate_csi
from ._exact import AccuracyError, exact_ber
from ._filters import (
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
from ._gaussian import gaussian_ber, gaussian_threshold
from ._min_ber import min_ber_filter
from ._particles import particle_counts, simulate_particles
from ._simulation import ErrorCount, simulate
from ._threshold import exact_threshold

__all__ = [
    "AccuracyError",
    "CSI",
    "DecodedFilter",
    "Decoding",
    "DiffusionChannel",
    "ErrorCount",
    "Sampling",
    "all_filters",
    "correlator_filter",
    "cramer_rao_bound",
    "decode",
    "detect",
    "draw_counts",
    "estimate_csi",
    "exact_ber",
    "exact_threshold",
    "feedback_detect",
    "gaussian_ber",
    "gaussian_threshold",
    "interference_covariance",
    "map_detect",
    "matched_filter",
    "max_sinr",
    "min_ber_filter",
    "particle_counts",
    "peak_filter",
    "sequence_detect",
    "simulate",
    "simulate_particles",
    "sinr",
    "sum_filter",
]
