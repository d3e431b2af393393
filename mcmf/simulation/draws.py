"""Random counts from the Poisson model (1)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mcmf.paper.model import CSI, pattern_rates, poisson_pmf, require_csi
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike, Counts, Seed

Sampler = Callable[[Counts, np.random.Generator], Counts]

CELLS = 2**12  # slices of [0, 1) in each lookup table
MAX_TABLES = 512  # beyond these two limits, tables are no faster than NumPy's own sampler
MAX_TABLE_RATE = 2e4


def draw_counts(csi: CSI, bits: ArrayLike, *, seed: Seed = None) -> Counts:
    """Counts from (1) for `bits` sent into a silent channel. Shape (len(bits), M).

    >>> draw_counts(CSI([[900, 900], [0, 900]], background=0), [0, 1, 0], seed=1) > 0
    array([[False, False],
           [ True,  True],
           [False,  True]])
    """
    require_csi(csi)
    if csi.span > 1:
        raise ValueError("draw_counts takes the channel's own CSI, not a window of it")
    return _draw_directly(csi, checks.bits(bits), checks.generator(seed))


def sampler(csi: CSI) -> Sampler:
    """A function (bits, rng) -> counts with the law of `draw_counts`, made for long streams.

    A short channel has few distinct rates, so their distribution functions are inverted once.
    Most slices of [0, 1) then map to a single count, and a draw is one lookup. The few slices
    that span several counts are marked -1 and resolved by a second random number.
    """
    highest = (csi.taps.sum(axis=0) + csi.background).max()
    if 2**csi.n_taps * csi.n_samples > MAX_TABLES or highest > MAX_TABLE_RATE:
        return partial(_draw_directly, csi)
    rates = pattern_rates(csi).reshape(-1, 1)
    reach = 9 * np.sqrt(highest) + 20  # less than 1e-18 of the probability lies beyond it
    values = np.floor(np.maximum(rates - reach, 0)) + np.arange(int(2 * reach) + 2)
    cdf = poisson_pmf(values, rates).cumsum(axis=1)
    cdf /= cdf[:, -1:]
    steps = ((cdf + np.arange(len(rates))[:, None]) * CELLS).ravel()  # all tables, end to end
    edges = np.bincount(np.ceil(steps).astype(int)).cumsum()  # steps up to each slice's start
    counts = np.append(values, values[-1, -1]).astype(np.int16)
    table = np.where(edges[1:] == edges[:-1], counts[edges[:-1]], -1)
    return partial(_draw_from_tables, csi, table, steps, counts)


def _draw_directly(csi: CSI, bits: Counts, rng: np.random.Generator) -> Counts:
    in_order, own = csi.taps[np.argsort(csi.lags)], slice(csi.n_later, csi.n_later + len(bits))
    isi = [np.convolve(bits, column)[own] for column in in_order.T]
    return rng.poisson(np.array(isi) + csi.background).T


def _draw_from_tables(
    csi: CSI, table: Counts, steps: Array, values: Counts, bits: Counts, rng: np.random.Generator
) -> Counts:
    pattern = bits.copy()
    for place, lag in enumerate(csi.lags):
        if lag > 0:
            pattern[lag:] += bits[:-lag] << place
        elif lag < 0:
            pattern[:lag] += bits[-lag:] << place
    pattern *= csi.n_samples * CELLS
    counts = np.empty((csi.n_samples, len(bits)), table.dtype)
    noise = rng.integers(2**64, size=counts.size // 4 + 1, dtype=np.uint64).view(np.uint16)
    slices = noise[: counts.size].reshape(counts.shape) & (CELLS - 1)  # four from each number
    for m, row in enumerate(counts):
        cell = pattern + slices[m]
        table[m * CELLS :].take(cell, out=row, mode="clip")
        split = np.flatnonzero(row < 0)
        point = cell[split] + m * CELLS + rng.random(len(split))
        row[split] = values[np.searchsorted(steps, point, side="right")]
    return counts.T
