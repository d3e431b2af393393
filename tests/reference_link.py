"""A link that is simulated directly from equation (15), for tests to compare mcmf with."""

import numpy as np

import mcmf

CHANNEL = mcmf.DiffusionChannel()
N = 200_000


def stream(n_tx, delay=0.0, n_taps=3, seed=1):
    """Return random bits, their expected counts from equation (15), and random Poisson counts."""
    rng, t_ref = np.random.default_rng(seed), CHANNEL.peak_time
    bits, means = rng.integers(2, size=N), np.full((N, 6), 2.0)
    # With an early clock, the end of the impulse response falls into one more symbol.
    for ago in range(-3, n_taps + (delay <= -0.25)):
        ages = (1.5 * ago + 0.25 * np.arange(1, 7) + delay) * t_ref
        means += np.outer(np.roll(bits, ago), CHANNEL.cir(np.maximum(ages, 0), n_tx))
    return bits, means, rng.poisson(means)


def designed(csi):
    f = mcmf.matched_filter(csi)
    return f, mcmf.exact_threshold(csi, f)


def agrees(errors, ber, n=N):
    low, high = mcmf.ErrorCount(errors, n).interval(1 - 1e-5)
    return low <= ber <= high
