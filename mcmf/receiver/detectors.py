"""Detectors that use the Poisson likelihood itself, in place of a linear filter.

Each takes `counts` of shape (symbols, M) from a channel that was silent before the first row,
and returns one bit a row.
"""

from collections.abc import Callable
from functools import reduce
from itertools import product
from math import isqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mcmf.paper.model import CSI, pattern_rates, require_csi
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike, Counts
from mcmf.support.lags import side_by_side

MAX_PATTERN_TAPS = 12  # each symbol costs a likelihood for each of the 2^L patterns
MAX_LOOK_AHEAD = 8  # each symbol of it doubles the work
BLOCK = 2**18  # likelihoods in memory at a time
MAX_TRELLIS = 2**30  # symbols times states: one byte each
RUN_UP = 32  # rows from which a state is guessed
FLOOR = 1e-100  # stands in for a rate of 0, whose logarithm is needed


def map_detect(csi: CSI, counts: ArrayLike) -> Counts:
    """The likelier bit given one symbol's counts, averaged over the earlier bits. L ≤ 12.

    No detector that looks at one symbol alone makes fewer errors.

    >>> map_detect(CSI([[20], [8]], background=1), [[22], [8], [0]])
    array([1, 0, 0])
    """
    r, likelihood = _checked(csi, counts), _log_likelihood(csi)
    bits = []
    for part in np.array_split(r, 1 + (len(r) << csi.n_taps) // BLOCK):
        logs = likelihood(part)
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        bits.append(weights[:, 1::2].sum(axis=1) >= weights[:, 0::2].sum(axis=1))
    return np.concatenate(bits).astype(np.int64)


def feedback_detect(csi: CSI, counts: ArrayLike, look_ahead: int = 0) -> Counts:
    """The likelier bit, taking the detector's own earlier decisions as true. Errors propagate.

    It waits for the counts of `look_ahead` more symbols, at most 8, and sums over their bits.

    >>> feedback_detect(CSI([[20], [20]], background=1), [[22], [19], [0], [21]])
    array([1, 0, 0, 1])
    >>> feedback_detect(CSI([[3], [30]], background=1), [[1], [29], [1]], look_ahead=1)
    array([1, 0, 0])
    """
    require_time_order(csi, "feedback_detect")
    r, ahead = _checked(csi, counts), checks.whole("look_ahead", look_ahead, 0, MAX_LOOK_AHEAD)
    # A row for the present bit, one for each earlier one, and then one for each coming one.
    taps = side_by_side(csi.taps, 0, before=0, after=ahead)
    earlier, unknown = taps[1 : csi.n_taps], np.r_[taps[:1], taps[csi.n_taps :]]
    guesses = np.array(list(product([0, 1], repeat=1 + ahead))) @ unknown  # first those with a 0

    def step(past: Array, seen: Array) -> tuple[Array, Array]:
        rate, counted = np.maximum(past @ earlier + csi.background, FLOOR), seen >= 0
        logs = -guesses @ counted.T  # each guess's likelihood over that of the first, all zeros
        logs[1:] += np.einsum("gkm,km->gk", np.log1p(guesses[1:, None] / rate), seen * counted)
        zero, one = (reduce(np.logaddexp, half) for half in logs.reshape(2, -1, len(seen)))
        return np.column_stack([one >= zero, past])[:, :-1], one >= zero

    padded = np.pad(r, [(0, ahead), (0, 0)], constant_values=-1)  # past the end, nothing is counted
    rows = sliding_window_view(padded.ravel(), taps.shape[1])[:: csi.n_samples]
    return _scan(step, np.zeros(csi.n_taps - 1), rows)[1].astype(np.int64)


def sequence_detect(csi: CSI, counts: ArrayLike) -> Counts:
    """The likeliest whole sequence, by the Viterbi algorithm. L ≤ 12.

    >>> sequence_detect(CSI([[3], [30]], background=1), [[1], [29], [1]])
    array([1, 0, 0])
    """
    require_time_order(csi, "sequence_detect")
    r, likelihood = _checked(csi, counts), _log_likelihood(csi)
    n_states = 2 ** (csi.n_taps - 1)  # a state is the last L - 1 bits, the newest lowest
    if len(r) * n_states > MAX_TRELLIS:
        raise ValueError(
            f"the trellis for L = {csi.n_taps} holds {MAX_TRELLIS // n_states:,} symbols at most: "
            "split the counts"
        )

    def forward(metric: Array, r: Array) -> tuple[Array, Array]:
        paths = (metric.repeat(2, axis=1) + likelihood(r)).reshape(-1, 2, n_states)
        metric = np.maximum(paths[:, 0], paths[:, 1])
        return metric - metric.max(axis=1, keepdims=True), paths[:, 1] > paths[:, 0]

    def backward(state: Array, oldest_bit: Array) -> tuple[Array, Array]:
        pattern = state + n_states * oldest_bit[np.arange(len(state)), state]
        return pattern >> 1, pattern & 1

    metric, survivors = _scan(forward, np.r_[0, np.full(n_states - 1, -np.inf)], r)
    return _scan(backward, np.array(metric.argmax()), survivors[::-1])[1][::-1]


def require_time_order(csi: CSI, user: str) -> None:
    """For whatever takes the rows as one symbol's taps, in time order."""
    require_csi(csi)
    if csi.span > 1:
        raise ValueError(f"{user} takes the channel's own CSI, not a window of it")
    if csi.n_later:
        raise ValueError(
            f"{user} cannot take a CSI whose late samples catch the next release: lower the "
            "delay, or use a linear filter or map_detect"
        )


def _checked(csi: CSI, counts: ArrayLike) -> Array:
    require_csi(csi)
    r = checks.array("counts", counts, ndim=2)
    if r.shape[1] != csi.n_samples or not len(r):
        raise ValueError(f"counts must have shape (symbols, {csi.n_samples}), not {r.shape}")
    return r


def _log_likelihood(csi: CSI) -> Callable[[Array], Array]:
    """Rows of counts -> log-likelihood of each bit pattern, less what all patterns share."""
    if csi.n_taps > MAX_PATTERN_TAPS:
        raise ValueError(
            f"L = {csi.n_taps} gives 2^{csi.n_taps} bit patterns, and the limit here is "
            f"L = {MAX_PATTERN_TAPS}: cut the taps to that many, or use feedback_detect"
        )
    rates = pattern_rates(csi)
    logs, totals = np.log(np.maximum(rates, FLOOR)).T, rates.sum(axis=1)
    return lambda r: r @ logs - totals


def _scan(
    step: Callable[[Array, Array], tuple[Array, Array]], start: Array, rows: Array
) -> tuple[Array, Array]:
    """Run `state, output = step(state, row)` along `rows`. Returns the last state and outputs.

    A Python loop over a million rows is slow, so `step` takes a batch, and blocks of rows run
    side by side. These recursions soon forget their start, so the rows just before a block give a
    good guess of its first state. It runs again if the block before it ended elsewhere.
    """
    length = isqrt(len(rows))
    n_blocks, left = divmod(len(rows), length)
    blocks = rows[: len(rows) - left].reshape(n_blocks, length, -1)
    states = np.repeat(start[None], n_blocks + 1, axis=0)
    for i in range(length)[-RUN_UP:]:
        states[1:], sample = step(states[1:], blocks[:, i])
    outputs = np.empty((len(rows), *sample.shape[1:]), sample.dtype)
    stale = np.arange(n_blocks)
    while len(stale):
        state = states[stale]
        for i in range(length):
            state, outputs[stale * length + i] = step(state, blocks[stale, i])
        same = np.isclose(state, states[stale + 1], rtol=1e-12, atol=1e-9)
        states[stale + 1] = state
        stale = stale[~same.reshape(len(stale), -1).all(axis=1) & (stale < n_blocks - 1)] + 1
    if not left:
        return states[-1], outputs
    last, outputs[-left:] = _scan(step, states[-1], rows[-left:])
    return last, outputs
