"""A filter that keeps learning: after the training, it takes its own decisions as known bits."""

from dataclasses import dataclass

import numpy as np

from mcmf.receiver.training import FLAT, measured_filters, with_ridge
from mcmf.support.checks import Array, Counts

REFIT = 64  # it refits whenever the symbols seen have grown by one part in this many
OVERSHOOT = 0.25  # beyond this, a spike or a rise in gain puts no decision in more doubt
RECENCY = 3  # a symbol's say grows as this power of its number, so that the fit follows drift


@dataclass(frozen=True)
class Track:
    """Each field has a row for each of the receivers that ran side by side."""

    outputs: Array  # scaled so that a 0 is expected at 0, a 1 at 1, and the threshold is ½
    weights: Array  # the last ones, in that scale
    offset: Array  # an output is samples @ weights - offset


def follow(samples: Array, known: Counts, name: str = "matched", refit: bool = True) -> Track:
    """Run the filter `name` over `samples`, of shape (receivers, symbols, M).

    A symbol is decided before the filter learns from it.
    """
    n_symbols, done = samples.shape[1], len(known)
    classes = _Classes(samples[:, :done], known)
    weights, offset = classes.design(name)
    outputs = np.einsum("rkm,rm->rk", samples, weights) - offset[:, None]
    while refit and done < n_symbols:
        block = slice(done, done + max(1, done // REFIT))
        outputs[:, block] = np.einsum("rkm,rm->rk", samples[:, block], weights) - offset[:, None]
        classes.add(samples[:, block], outputs[:, block] >= 0.5, (done / len(known)) ** RECENCY)
        weights, offset = classes.design(name)
        done = block.stop
    return Track(outputs, weights, offset)


def looking_back(samples: Array, known: Counts, weights: Array) -> Array:
    """The outputs of the last `weights` on the training, with its gain and offset.

    A filter can follow a wrong period right onto the neighbouring bit. This gives it away.
    """
    y = np.einsum("rkm,rm->rk", samples, weights)
    zero, one = (y[:, known == bit].mean(axis=1, keepdims=True) for bit in (0, 1))
    return (y - zero) / np.maximum(one - zero, FLAT)


def decisions(outputs: Array, known: Counts) -> Array:
    """The known bits, and after them the decided ones."""
    bits = outputs >= 0.5
    bits[..., : len(known)] = known
    return bits


def misfit(outputs: Array, bits: Array) -> Array:
    """The squared distance of each output from its bit."""
    return (np.clip(outputs, -OVERSHOOT, 1 + OVERSHOOT) - bits) ** 2


class _Classes:
    """Running sums over the 0s and the 1s, which give the signal and the covariance in (8)."""

    def __init__(self, samples: Array, bits: Counts) -> None:
        n, _, m = samples.shape
        self.count, self.total, self.square = (
            np.zeros((n, 2)),
            np.zeros((n, 2, m)),
            np.zeros((n, m, m)),
        )
        self.add(samples, np.broadcast_to(bits == 1, samples.shape[:2]), say=1)

    def add(self, samples: Array, ones: Array, say: float) -> None:
        member = say * np.stack([~ones, ones], axis=1)
        self.count += member.sum(axis=2)
        self.total += member @ samples
        self.square += say * samples.transpose(0, 2, 1) @ samples

    def design(self, name: str) -> tuple[Array, Array]:
        means = self.total / np.maximum(self.count, FLAT)[..., None]
        signal = means[:, 1] - means[:, 0]
        scatter = self.square - means.transpose(0, 2, 1) @ self.total
        covariance = scatter / self.count.sum(axis=1)[:, None, None]
        f = measured_filters(signal, with_ridge(covariance, signal))[name]
        gain = (f * signal).sum(axis=1, keepdims=True)
        f = f / np.where(gain > FLAT, gain, np.inf)
        return f, (f * means[:, 0]).sum(axis=1)
