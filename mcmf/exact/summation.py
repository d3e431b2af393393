"""The distribution of y = fᵀr by adding up count vectors, for when it is lumpy."""

import numpy as np
import scipy
from scipy import special

from mcmf.exact.transform import MAX_EXPONENT, Contour, Law, Tail
from mcmf.paper.model import poisson_pmf
from mcmf.support.checks import Array

MAX_SIDE = 4000  # counts listed for one sample
MAX_AXES = 30  # NumPy allows an array few dimensions
WORK_PER_CELL = 3000  # products allowed, for each cell that is allowed


def summed_tail(line: Contour, allowed: float, max_cells: float) -> Tail | None:
    """P(y ≥ level) and a bound on its error, at most `allowed`. None for too many vectors."""
    # What the box leaves out of the tail is at most its tilted probability times this bound.
    chernoff = np.exp(line.log_chernoff)
    share = min(allowed / chernoff, 1e-3)
    found = atoms(line.law, line.tilt, share, max_cells)
    if found is None:
        return None
    y, probability = found
    return float(probability[y >= line.level].sum()), float(chernoff * share)


def atoms(law: Law, tilt: float, share: float, max_cells: float) -> tuple[Array, Array] | None:
    """Values of y and their probabilities, or None if that takes more than `max_cells`.

    The joint distribution of the counts is built one tap at a time, on a box that holds all but
    `share` of the probability under `tilt`.
    """
    # Samples of equal weight merge into one Poisson count, and those of weight 0 drop out.
    f = np.unique(law.f[law.f != 0])
    merge = law.f[:, None] == f
    base, isi = law.base @ merge, law.isi @ merge
    highest = (base + isi.sum(axis=0)) * np.exp(np.minimum(tilt * f, MAX_EXPONENT))
    sides = _box(highest, share, len(isi), max_cells)
    if sides is None:
        return None

    joint, y = np.ones(()), np.zeros(())
    for weight, rate, side in zip(f, base, sides):
        joint = np.multiply.outer(joint, poisson_pmf(np.arange(side), rate))
        y = np.add.outer(y, weight * np.arange(side))
    for tap in isi:
        with_tap = joint
        for rate, side in zip(tap, sides):  # convolves the first axis and makes it the last
            shift = np.triu(scipy.linalg.toeplitz(poisson_pmf(np.arange(side), rate)))
            with_tap = np.tensordot(with_tap, shift, axes=(0, 0))
        joint = (joint + with_tap) / 2
    return y.ravel(), joint.ravel()


def _box(rates: Array, share: float, n_isi: int, max_cells: float) -> Array | None:
    """How many counts to list for each rate, to leave out at most `share`. None if too many."""
    if len(rates) > MAX_AXES or np.prod(np.minimum(rates + 1, MAX_SIDE)) > max_cells:
        return None
    beyond = special.pdtrc(np.arange(MAX_SIDE)[:, None], rates)
    sides = 1 + np.count_nonzero(beyond * len(rates) > share, axis=0)
    cells = np.prod(sides, dtype=float)
    work = cells * sides.sum() * n_isi
    fits = (sides <= MAX_SIDE).all() and cells <= max_cells and work <= WORK_PER_CELL * max_cells
    return sides if fits else None
