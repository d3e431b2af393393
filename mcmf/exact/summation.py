"""The distribution of the filter output y = fᵀr, by enumeration of the count vectors r.

Enumeration is feasible when there are few molecules or few samples. In those cases y has only a few
likely values, so the Fourier inversion of transform.py converges slowly.

Tilting a distribution means multiplying each probability by exp(s y) and normalising the result.
The parameter s is called the tilt (see transform.py).
"""

import numpy as np
import scipy
from scipy import special

from mcmf.exact.transform import MAX_EXPONENT, Contour, Distribution, Tail
from mcmf.paper.model import poisson_pmf
from mcmf.support.checks import Array

# The largest number of count values that are enumerated for one sample. The limit saves memory,
# because the convolution builds a square matrix with one row per count value.
MAX_COUNT_VALUES = 4000
# The largest number of distinct weights. The table of probabilities has one axis per distinct
# weight, and NumPy limits the number of axes of an array.
MAX_AXES = 30
# The convolutions may use at most MAX_WORK_PER_VECTOR × `max_vectors` multiplications. This limit
# keeps the run time short for channels with many taps.
MAX_WORK_PER_VECTOR = 3000


def summed_tail(line: Contour, max_error: float, max_vectors: float) -> Tail | None:
    """Return P(y ≥ threshold) by enumeration, and an error bound of at most `max_error`.

    Return None if the enumeration needs more than `max_vectors` count vectors.
    """
    # The enumeration omits unlikely count vectors. `omitted` is their total probability in the
    # tilted distribution. The error is at most `omitted` times the Chernoff bound, so choose
    # `omitted` to keep this product within `max_error`.
    chernoff = np.exp(line.log_chernoff)
    omitted = min(max_error / chernoff, 1e-3)
    if (found := enumerate_y(line.dist, omitted, max_vectors, line.tilt)) is None:
        return None
    y, probability = found
    return float(probability[y >= line.threshold].sum()), float(chernoff * omitted)


def enumerate_y(
    dist: Distribution, omitted: float, max_vectors: float, tilt: float = 0
) -> tuple[Array, Array] | None:
    """Return two arrays: the filter output y of each count vector, and that vector's probability.

    Return None if there are too many count vectors.

    The joint distribution of the counts is built by convolution, one tap at a time. Vectors with
    very large counts are left out. In the tilted distribution, these vectors have a total
    probability of at most `omitted`.
    """
    # Samples with equal weights are merged, because a sum of independent Poisson counts is a
    # Poisson count. Samples with weight 0 are dropped.
    f = np.unique(dist.f[dist.f != 0])
    merge = dist.f[:, None] == f
    base, isi = dist.base @ merge, dist.isi @ merge
    highest = (base + isi.sum(axis=0)) * np.exp(np.minimum(tilt * f, MAX_EXPONENT))
    sizes = _table_shape(highest, omitted, len(isi), max_vectors)
    if sizes is None:
        return None

    joint, y = np.ones(()), np.zeros(())
    for weight, rate, size in zip(f, base, sizes):
        joint = np.multiply.outer(joint, poisson_pmf(np.arange(size), rate))
        y = np.add.outer(y, weight * np.arange(size))
    for tap in isi:
        with_tap = joint
        # Each pass convolves the table along its first axis, and moves that axis to the end.
        for rate, size in zip(tap, sizes):
            pmf = poisson_pmf(np.arange(size), rate)
            if joint.ndim == 1:  # With one axis, as for the sum filter, no matrix is needed.
                with_tap = np.convolve(with_tap, np.r_[np.trim_zeros(pmf, "b"), 0])[:size]
            else:
                with_tap = np.tensordot(with_tap, np.triu(scipy.linalg.toeplitz(pmf)), axes=(0, 0))
        joint = (joint + with_tap) / 2
    return y.ravel(), joint.ravel()


def _table_shape(rates: Array, omitted: float, n_isi: int, max_vectors: float) -> Array | None:
    """Return how many count values to enumerate for each Poisson mean in `rates`.

    The counts that are too large to be enumerated have a total probability of at most `omitted`.
    Return None if the table of joint probabilities would be too large or too slow to compute.
    """
    if len(rates) > MAX_AXES or np.prod(np.minimum(rates + 1, MAX_COUNT_VALUES)) > max_vectors:
        return None
    beyond = special.pdtrc(np.arange(MAX_COUNT_VALUES)[:, None], rates)
    sizes = 1 + np.count_nonzero(beyond * len(rates) > omitted, axis=0)
    n_vectors = np.prod(sizes, dtype=float)
    work = n_vectors * sizes.sum() * n_isi
    fits = (sizes <= MAX_COUNT_VALUES).all() and n_vectors <= max_vectors
    return sizes if fits and work <= MAX_WORK_PER_VECTOR * max_vectors else None
