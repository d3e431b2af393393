"""A sharper period, once the bits are decided.

A filter that keeps learning forgives a slow slip, so its misfit has a broad minimum. The shape of
the pulses does not: only at the true period do the same taps explain the whole trace.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mcmf.receiver.trace import Trace
from mcmf.support.checks import Array, Counts

BEFORE, AFTER = 4, 1  # neighbouring bits that explain a symbol's samples
N_PERIODS = 41  # between those that slip by half a symbol at both ends, one way and the other
DRIFT_TERMS = 3  # gain and offset may each follow a parabola


def sharpen(
    trace: Trace, period: float, start: float, n_samples: int, symbols: Counts, bits: Array
) -> float:
    """`bits` are the decisions on the numbered `symbols`, which come in unbroken stretches."""
    numbers = sliding_window_view(symbols, BEFORE + 1 + AFTER)
    unbroken = numbers[:, -1] - numbers[:, 0] == BEFORE + AFTER
    neighbours = sliding_window_view(bits, BEFORE + 1 + AFTER)[unbroken]
    design = np.c_[neighbours, np.ones(len(neighbours))]
    half = symbols[-1] / 2
    from_middle = numbers[unbroken, BEFORE] - half

    def unexplained(candidate: Array) -> float:
        samples = trace.samples_at(
            start + half * period + from_middle * candidate, candidate, n_samples
        )
        expected = design @ np.linalg.lstsq(design, samples)[0]
        powers = [(from_middle[:, None] / half) ** k for k in range(DRIFT_TERMS)]
        terms = [
            (part * power).ravel() for part in (expected, np.ones_like(samples)) for power in powers
        ]
        drifting = np.transpose(terms)
        return np.var(samples.ravel() - drifting @ np.linalg.lstsq(drifting, samples.ravel())[0])

    return min(period * (1 + np.linspace(-0.5, 0.5, N_PERIODS) / half), key=unexplained)
