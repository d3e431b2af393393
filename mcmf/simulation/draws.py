"""Random counts from the Poisson model (1).

With L taps and M samples per symbol, there are only 2^L · M different expected counts. A long
simulation therefore draws its counts from one lookup table per expected count, which is faster than
NumPy's Poisson sampler.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from mcmf.paper.model import CSI, pattern_rates, poisson_pmf, require_csi
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike, Counts, Seed

# A function that takes the sent bits and a random generator, and returns one row of counts per bit.
Sampler = Callable[[Counts, np.random.Generator], Counts]

# Each lookup table divides [0, 1) into this many equal cells. The number is a power of two below
# 2**16, so that a cell can be chosen by masking a 16-bit random number.
TABLE_CELLS = 2**12
# The largest number of lookup tables. With more tables, NumPy's Poisson sampler is as fast.
MAX_TABLES = 512
# The largest Poisson mean for which tables are used. For larger means, NumPy's sampler is as fast.
MAX_TABLE_RATE = 2e4


def draw_counts(csi: CSI, bits: ArrayLike, *, seed: Seed = None) -> Counts:
    """Draw random molecule counts from the Poisson model (1) for a sequence of bits.

    All bits before and after the sequence are taken to be 0.

    Parameters
    ----------
    csi : CSI
        The expected counts of the channel, with M samples per symbol. A CSI made by `CSI.window`
        is not accepted.
    bits : array of shape (n_symbols,)
        The bits to send, each 0 or 1. There must be at least one bit.
    seed : int, list of int, numpy.random.Generator or None
        The seed of the random numbers. With None, each call gives a different result.

    Returns
    -------
    integer array of shape (n_symbols, M)
        The number of molecules counted in each sample of each symbol.

    Examples
    --------
    >>> draw_counts(CSI([[900, 900], [0, 900]], background=0), [0, 1, 0], seed=1) > 0
    array([[False, False],
           [ True,  True],
           [False,  True]])
    """
    require_csi(csi)
    if csi.span > 1:
        raise ValueError("`csi` must be the CSI of the channel, not a window made by csi.window()")
    return _draw_directly(csi, checks.bits(bits), checks.generator(seed))


def sampler(csi: CSI) -> Sampler:
    """Return a function that draws counts like `draw_counts`, but is faster for many bits.

    The returned function converts a uniform random number into a count (inverse transform
    sampling). It does so with lookup tables. A channel with few taps has few distinct Poisson
    means, and each mean gets its own table.

    A table divides the range [0, 1) of the uniform random number into equal cells. For most cells,
    all numbers in the cell give the same count, so the table stores that count. For the other
    cells, the table stores -1, and a second random number is drawn to choose the count.
    """
    highest = (csi.taps.sum(axis=0) + csi.background).max()
    if 2**csi.n_taps * csi.n_samples > MAX_TABLES or highest > MAX_TABLE_RATE:
        return partial(_draw_directly, csi)
    rates = pattern_rates(csi).reshape(-1, 1)
    # The probability that a count differs from its mean by more than `half_width` is below 1e-18.
    half_width = 9 * np.sqrt(highest) + 20
    values = np.floor(np.maximum(rates - half_width, 0)) + np.arange(int(2 * half_width) + 2)
    cdf = poisson_pmf(values, rates).cumsum(axis=1)
    cdf /= cdf[:, -1:]
    # The tables of all means are joined end to end. `steps` holds the positions at which the count
    # rises by 1. Within one table, these positions are the values of `cdf` times TABLE_CELLS.
    steps = ((cdf + np.arange(len(rates))[:, None]) * TABLE_CELLS).ravel()
    # edges[c] is the number of entries of `steps` at or before the start of cell c.
    edges = np.bincount(np.ceil(steps).astype(int)).cumsum()
    counts = np.append(values, values[-1, -1]).astype(np.int16)
    table = np.where(edges[1:] == edges[:-1], counts[edges[:-1]], -1)
    return partial(_draw_from_tables, csi, table, edges, steps, counts)


def _draw_directly(csi: CSI, bits: Counts, rng: np.random.Generator) -> Counts:
    """Draw the counts with NumPy's Poisson sampler."""
    in_order = csi.taps[np.argsort(csi.lags)]
    sent = slice(csi.n_later, csi.n_later + len(bits))
    means = [np.convolve(bits, column)[sent] for column in in_order.T]
    return rng.poisson(np.array(means) + csi.background).T


def _draw_from_tables(
    csi: CSI,
    table: Counts,
    edges: Counts,
    steps: Array,
    values: Counts,
    bits: Counts,
    rng: np.random.Generator,
) -> Counts:
    """Draw the counts from the lookup tables that `sampler` has built."""
    # For each symbol, encode the bits that affect it as one integer, as `pattern_rates` does.
    pattern = bits.copy()
    for position, lag in enumerate(csi.lags):
        if lag > 0:
            pattern[lag:] += bits[:-lag] << position
        elif lag < 0:
            pattern[:lag] += bits[-lag:] << position
    pattern *= csi.n_samples * TABLE_CELLS
    counts = np.empty((csi.n_samples, len(bits)), table.dtype)
    # Each 64-bit random number is split into four 16-bit numbers, and each of those picks a cell.
    uniform = rng.integers(2**64, size=counts.size // 4 + 1, dtype=np.uint64).view(np.uint16)
    cells = uniform[: counts.size].reshape(counts.shape) & (TABLE_CELLS - 1)
    for m, row in enumerate(counts):
        table[m * TABLE_CELLS :].take(pattern + cells[m], out=row, mode="clip")
    # Where the table holds -1, draw a point in the cell, and count the steps up to that point.
    undecided = np.flatnonzero(counts < 0)
    sample, symbol = np.divmod(undecided, len(bits))
    cell = pattern[symbol] + sample * TABLE_CELLS + cells.take(undecided)
    point = cell + rng.random(len(cell))
    # Most of these cells hold only one step, so one comparison is enough. A binary search is much
    # slower, and is used only for the points that lie beyond a second step.
    passed = edges[cell]
    passed += steps[passed] <= point
    beyond = steps[passed] <= point
    passed[beyond] = np.searchsorted(steps, point[beyond], side="right")
    counts.put(undecided, values[passed])
    return counts.T
