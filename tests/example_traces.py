"""Simulated traces that several test files decode."""

import numpy as np

import mcmf

BITS = np.random.default_rng(0).integers(2, size=300)
CSI = mcmf.DiffusionChannel().csi(2e5)


def analogue(bits=BITS, first_start=1234.5, uneven=False):
    """Return the times and readings of a slow sensor with correlated noise.

    The first symbol starts at `first_start` seconds, and each symbol lasts 7.3 s.
    """
    rng = np.random.default_rng(1)
    t = np.arange(0, first_start + 7.3 * len(bits) + 5, 0.5)
    t += uneven * rng.uniform(0, 0.45, len(t))
    ages = (np.maximum(t - first_start - 7.3 * k, 0) for k in np.flatnonzero(bits))
    noise = np.convolve(rng.normal(size=len(t)), 0.7 ** np.arange(20))[: len(t)]
    return t, sum(age * np.exp(-age / 3) for age in ages) + 0.04 * noise


def counted(csi=CSI):
    """Return the times and counts of a trace that has 501 background readings and then BITS."""
    silence = np.random.default_rng(2).poisson(csi.background, 501)
    readings = np.r_[silence, mcmf.draw_counts(csi, BITS, seed=3).ravel()]
    return np.arange(len(readings)), readings
