"""Finding where the known bits begin in a trace."""

import numpy as np
import scipy

from mcmf.receiver.trace import Timing, Trace
from mcmf.support.checks import Array, Counts

MAX_PARTS = 4  # places tried in a symbol, and samples a symbol in the search
BLOCK = 2**14  # symbols searched at a time
REACH = 1.25  # symbols on either side of the best place in which a filter may start
MAX_STARTS = 100
CHANCE = 0.01  # a fit that wrong bits reach more often than this has found nothing


def locate(
    trace: Trace, bits: Counts, period: float, m: int, begin: float = 0, end: float = np.inf
) -> tuple[float, float, float]:
    """The time at which `bits` fit best, between `begin` and `end`.

    Also the share of their variance that a filter explains there, and the chance that wrong bits
    would fit as well somewhere.
    """
    parts = min(m, MAX_PARTS)
    n_symbols = max((min(trace.duration, end) - begin) / period, len(bits))
    x = trace.samples(begin, period, np.arange(int(n_symbols) + 2), parts).ravel()
    fit, block = np.zeros(int((n_symbols - len(bits) + 0.5) * parts) or 1), max(BLOCK, len(bits))
    for first in range(0, len(fit), parts * block):
        for phase in range(first, min(first + parts, len(fit))):
            places = fit[phase : first + parts * block : parts]
            rows = x[phase : phase + (len(places) + len(bits) - 1) * parts].reshape(-1, parts)
            places[:] = _explained(rows, bits)
    best = min(fit.max(), 1 - 1e-6)
    chance = len(fit) * scipy.special.betaincc(parts / 2, (len(bits) - parts - 1) / 2, best)
    # If the message repeats the training bits, their first appearance is the start. A place is
    # as good as the best if it explains nine tenths as much, and leaves at most thrice as much.
    as_good = (fit >= 0.9 * best) & (1 - fit <= 3 * (1 - best))
    return begin + as_good.argmax() * period / parts, best, chance


def starts_near(trace: Trace, timing: Timing) -> Array:
    """Times of readings, within about a symbol of the timing's start."""
    ends = timing.start + timing.period * np.array([-REACH, REACH])
    low, high = np.searchsorted(trace.edges, ends)
    return trace.edges[min(low, high - 1) : high : 1 + (high - low) // MAX_STARTS]


def _explained(rows: Array, bits: Counts) -> Array:
    """R² of `bits` regressed on each run of len(bits) consecutive `rows`."""
    n = len(bits)

    def running(values: Array) -> Array:
        total = np.cumsum(values, axis=0)
        return np.concatenate([total[n - 1 : n], total[n:] - total[:-n]])

    rows = rows - rows.mean(axis=0)
    sums = running(rows)
    scatter = running(rows[:, :, None] * rows[:, None]) - sums[:, :, None] * sums[:, None] / n
    scatter += np.eye(rows.shape[1]) * (1e-12 * np.sum(rows**2) + 1e-24)  # for flat stretches
    centred = bits - bits.mean()
    size = scipy.fft.next_fast_len(len(rows), real=True)
    product = np.fft.rfft(rows, size, axis=0) * np.fft.rfft(centred, size).conj()[:, None]
    cross = np.fft.irfft(product, size, axis=0)[: len(sums)]
    return (cross * np.linalg.solve(scatter, cross[..., None])[..., 0]).sum(1) / (centred @ centred)
