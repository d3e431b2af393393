"""Random channels for the property tests."""

import numpy as np

import mcmf


def random_csi(seed):
    rng = np.random.default_rng(seed)
    taps = rng.random(rng.integers(1, 6, size=2)) * 10 ** rng.uniform(0, 3)
    return mcmf.CSI(taps, rng.choice([0, 2])), rng
