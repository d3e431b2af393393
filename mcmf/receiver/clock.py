"""Finding a trace's true symbol period, and whether its filters must follow drift.

At each period, a filter that keeps learning decides the bits. It can follow a wrong period right
onto the neighbouring bit. So a period counts as right only if one single filter, and in the end
one set of taps, explains all of those decisions and the training too. No test bit is used.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mcmf.receiver.start import CHANCE, REACH, locate
from mcmf.receiver.trace import Timing, Trace
from mcmf.receiver.tracking import CLEAN, decisions, follow, misfit
from mcmf.receiver.training import FLAT
from mcmf.support.checks import Array, Counts

EDGE = 0.032  # of the given period: a little over the 3 % that are promised
ANCHOR_BITS, ANCHOR_PERIODS = 64, (0.98, 1, 1.02)  # so few stay in step if 1 % is left over
NEARBY = 10_000  # symbols around a clear fit at the given period, in which the true start lies
REGULAR = 0.75  # random bits agree this often with a shifted copy only by rare chance
MAX_PARTS = 8  # samples a symbol in the search; more would cost time and tell no more
N_STARTS = 21  # tried for each period
SPAN, STRETCH = 200, 25  # symbols that each pass adds, in unbroken stretches of so many
GROWTH = 3  # each pass reaches this many times as far as the last
SLIP, KEPT = 0.1, 4  # symbols between neighbouring periods at a pass's end; steps tried again
BEFORE, AFTER = 3, 1  # neighbouring bits that explain a symbol's samples
# A slipping clock leaves more than this unexplained. One beyond reach mimics a period FAR off.
UNEXPLAINED, UNEXPLAINED_FAR, FAR = 0.3, 0.2, 0.02
GAIN = 0.6  # to be worth a change, the misfit must fall to this share


def find_timing(trace: Trace, known: Counts, given: Timing, n_bits: float) -> Timing:
    """`given`, unless another period or a filter that keeps learning does clearly better."""
    if not np.ptp(known[:SPAN]):  # the search has nothing to start from
        return given
    m = min(given.n_samples, MAX_PARTS)
    starts, periods, symbols = _candidates(trace, known[:SPAN], given, m, n_bits)
    samples = trace.samples(starts, periods, symbols, m)
    bits = _decided(samples, known, symbols)
    misfits = _unexplained(bits[..., None], samples)
    best = Timing(starts[misfits.argmin()], periods[misfits.argmin()], m)
    found, symbols, left = _sharpen(trace, known, best, symbols, n_bits)
    plain = Timing(starts[len(starts) // 2], given.period, m)
    if not _is_clearly_better(trace, known, found, plain, symbols):
        return replace(given, search=(periods, misfits))
    off = abs(found.period / given.period - 1)
    period = found.period if off * symbols[-1] > SLIP else given.period
    doubtful = left > (UNEXPLAINED_FAR if off > FAR else UNEXPLAINED)
    return Timing(found.start, period, given.n_samples, 0, (periods, misfits), True, doubtful)


def _candidates(trace: Trace, known: Counts, given: Timing, m: int, n_bits: float) -> tuple:
    """The best start for each period, all periods in reach, and the symbols to try them on."""
    number, time = _anchor(trace, known, given, n_bits)
    room = number + (trace.duration - time) / given.period
    symbols = np.arange(max(int(min(n_bits, room, SPAN)), len(known)))
    steps = np.ceil(EDGE * len(symbols) / SLIP)
    periods = given.period * (1 + EDGE * np.arange(-steps, steps + 1) / steps)
    times, starts = time + given.period * np.linspace(-REACH, REACH, N_STARTS), []
    for period in periods:
        near = np.maximum(times - number * period, 0)
        outputs, _ = follow(trace.samples(near, period, symbols[: len(known)], m), known)
        starts.append(near[misfit(outputs, known).argmin()])
    return np.array(starts), periods, symbols


def _anchor(trace: Trace, known: Counts, given: Timing, n_bits: float) -> tuple[float, float]:
    """The number of a symbol amid some known bits, and its time, which the period hardly moves."""

    def is_regular(bits: Counts) -> bool:  # a preamble such as 0101... would fit in many places
        return any(np.mean(bits[lag:] == bits[:-lag]) > REGULAR for lag in range(1, 9))

    last = max(len(known) - ANCHOR_BITS, 0)
    first = next((k for k in range(last) if not is_regular(known[k : k + ANCHOR_BITS])), last)
    bits, places = known[first : first + ANCHOR_BITS], []
    later = n_bits - first - len(bits) - 2 * REACH if n_bits < np.inf else 0  # must fit after them
    reach = NEARBY * given.period if given.chance < CHANCE else np.inf
    begin = max(given.start - reach, 0)
    end = min(given.start + reach, trace.duration - later * given.period * (1 - EDGE))
    for period in given.period * np.array(ANCHOR_PERIODS):
        time, fit, _ = locate(trace, bits, period, given.n_samples, begin, end)
        places.append((fit, time + len(bits) / 2 * period))
    return first + len(bits) / 2, max(places)[1]


def _sharpen(
    trace: Trace, known: Counts, timing: Timing, symbols: Counts, n_bits: float
) -> tuple[Timing, Counts, float]:
    """Narrow the period down on symbols from ever more of the trace.

    Also returns those, and the share of the samples' changes that the taps leave unexplained.
    """
    reach, middle = symbols[-1] + 1, min(len(known), SPAN) / 2  # that symbol stays in place
    end = int(min(GROWTH * reach, n_bits, (trace.duration - timing.start) / timing.period))
    if end > reach:
        firsts = np.linspace(min(reach, end - STRETCH), end - STRETCH, SPAN // STRETCH).astype(int)
        symbols = np.union1d(symbols, np.maximum(firsts[:, None] + np.arange(STRETCH), 0))
    periods = timing.period * (1 + SLIP / reach * np.linspace(-KEPT, KEPT, 2 * KEPT * GROWTH + 1))
    starts = timing.start + middle * (timing.period - periods)
    samples = trace.samples(starts, periods, symbols, timing.n_samples)
    bits = _decided(samples, known, symbols)
    changes = np.diff(samples, axis=1)[:, BEFORE - 1 : -AFTER]  # which no offset disturbs
    left = _unexplained(changes, sliding_window_view(bits, BEFORE + 1 + AFTER, axis=1))
    best = int(left.argmin())
    timing = replace(timing, start=starts[best], period=float(periods[best]))
    if end > reach or left[best] < left[1:-1].min():  # there is more trace, or the best lies beyond
        return _sharpen(trace, known, timing, symbols, n_bits)
    return timing, symbols, left[best]


def _is_clearly_better(
    trace: Trace, known: Counts, found: Timing, plain: Timing, symbols: Counts
) -> bool:
    """A receiver that has lost the signal can be sure of itself, so `found` supplies the bits."""
    known = known[symbols[symbols < len(known)]]
    ours, theirs = (trace.samples(t.start, t.period, symbols, t.n_samples) for t in (found, plain))
    (outputs,), _ = follow(ours[None], known)
    _, (weights,) = follow(theirs[None, : len(known)], known)
    bits, unaided = decisions(outputs, known), theirs @ weights[:-1] + weights[-1]
    differs = (decisions(unaided, known) != bits).any()
    return bool(differs and misfit(outputs, bits) < min(CLEAN, GAIN * misfit(unaided, bits)))


def _decided(samples: Array, known: Counts, symbols: Counts) -> Array:
    known = known[symbols[symbols < len(known)]]
    return decisions(follow(samples, known)[0], known)


def _unexplained(effects: Array, causes: Array) -> Array:
    """For each receiver, the share of the variance that least squares leaves."""
    y, x = (part - part.mean(axis=1, keepdims=True) for part in (effects, causes))
    left = y - x @ (np.linalg.pinv(x) @ y)
    return (left.var(axis=(1, 2)) + FLAT) / (y.var(axis=(1, 2)) + FLAT)
