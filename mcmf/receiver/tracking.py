"""A filter that keeps learning: after the training, it takes its own decisions as known bits."""

import numpy as np

from mcmf.receiver.training import FLAT, measured_filters, with_ridge
from mcmf.support.checks import Array, Counts

REFIT = 64  # it refits whenever the symbols seen have grown by one part in this many
RECENCY = 3  # a symbol's say grows as this power of its number, so that the fit follows drift
CLEAN = 0.055  # a misfit below this shows two classes. Pure noise, cut in two, has 0.07
OVERSHOOT = 0.25  # beyond this, a spike or a rise in gain puts no decision in more doubt


def follow(samples: Array, known: Counts, name: str = "matched") -> tuple[Array, Array]:
    """Run the filter `name` over `samples`, of shape (receivers, symbols, M).

    Returns the outputs, scaled so that a 0 is expected at 0 and a 1 at 1, and the last weights
    with the offset after them. A symbol is decided before the filter learns from it.
    """
    x, done = np.insert(samples, samples.shape[2], 1, axis=2), len(known)
    moments = _moments(x[:, :done], np.broadcast_to(known, (len(x), done)))
    weights = _design(moments, name)
    outputs = np.einsum("rkm,rm->rk", x, weights)
    while done < x.shape[1]:
        block = slice(done, done + max(1, done // REFIT))
        outputs[:, block] = np.einsum("rkm,rm->rk", x[:, block], weights)
        moments += (done / len(known)) ** RECENCY * _moments(x[:, block], outputs[:, block] >= 0.5)
        weights, done = _design(moments, name), block.stop
    return outputs, weights


def decisions(outputs: Array, known: Counts) -> Array:
    """The known bits, and after them the decided ones."""
    bits = outputs >= 0.5
    bits[..., : len(known)] = known
    return bits


def misfit(outputs: Array, bits: Array) -> Array:
    """The mean squared distance of the outputs from their bits."""
    return np.mean((np.clip(outputs, -OVERSHOOT, 1 + OVERSHOOT) - bits) ** 2, axis=-1)


def _moments(x: Array, bits: Array) -> Array:
    """For the 0s and for the 1s, the sum of x xᵀ. As x ends in 1, it holds sum and count too."""
    member = np.stack([bits == 0, bits == 1])[..., None]
    return (member * x).swapaxes(-1, -2) @ x


def _design(moments: Array, name: str) -> Array:
    square, total, count = moments[..., :-1, :-1], moments[..., -1, :-1], moments[..., -1, -1:]
    means = total / np.maximum(count, FLAT)
    signal, scatter = means[1] - means[0], square - means[..., None] * total[..., None, :]
    covariance = scatter.sum(axis=0) / count.sum(axis=0)[..., None]
    f = measured_filters(signal, with_ridge(covariance, signal))[name]
    gain = (f * signal).sum(axis=1, keepdims=True)
    f = f / np.where(gain > FLAT, gain, np.inf)
    return np.c_[f, -(f * means[0]).sum(axis=1)]
