"""Detectors that decide the bits from the Poisson likelihood (1) instead of a filter output.

This module has three detectors: symbol-by-symbol maximum a posteriori (MAP) detection,
decision-feedback detection, and maximum-likelihood sequence detection by the Viterbi algorithm. L
is the number of taps, which is the channel's memory in symbols, and M is the number of samples per
symbol.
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

# The largest L for `map_detect` and `sequence_detect`. Both compute 2^L likelihoods per symbol.
MAX_PATTERN_TAPS = 12
# The largest `look_ahead`. Each further symbol doubles the work.
MAX_LOOK_AHEAD = 8
# The number of likelihoods that `map_detect` computes at a time, which limits the memory used.
BLOCK_SIZE = 2**18
# The memory limit of the Viterbi algorithm, in bytes (1 GiB). For each symbol, the algorithm stores
# one byte per state.
MAX_TRELLIS = 2**30
# `_scan` splits its input, which has one row per symbol, into blocks. It uses this many earlier
# rows to guess the detector's state at the start of each block. A wrong guess costs time, but does
# not change the result.
WARM_UP_ROWS = 32
# This value replaces an expected count of 0, so that its logarithm is finite.
MIN_RATE = 1e-100


def map_detect(csi: CSI, counts: ArrayLike) -> Counts:
    """Decide each bit from the counts of its own symbol, by the maximum a posteriori (MAP) rule.

    The detector computes the likelihood of a 0 and of a 1, each averaged over all patterns of the
    interfering bits. For equally likely bits, no detector that sees only one symbol's counts has a
    lower error probability.

    Parameters
    ----------
    csi : CSI
        The channel, with at most 12 taps.
    counts : array of shape (n_symbols, M)
        The number of molecules in each of the M samples of each symbol. No count may be negative.
        The detector treats the interfering bits as unknown for every symbol, including the first.

    Returns
    -------
    array of shape (n_symbols,)
        The decided bits, 0 or 1.

    Examples
    --------
    >>> map_detect(CSI([[20], [8]], background=1), [[22], [8], [0]])
    array([1, 0, 0])
    """
    counts = _checked(csi, counts)
    log_likelihood = _log_likelihood(csi)
    bits = []
    for block in np.array_split(counts, 1 + len(counts) * 2**csi.n_taps // BLOCK_SIZE):
        logs = log_likelihood(block)
        likelihood = np.exp(logs - logs.max(axis=1, keepdims=True))
        # The current bit is 1 in the odd-numbered patterns and 0 in the even-numbered patterns.
        bits.append(likelihood[:, 1::2].sum(axis=1) >= likelihood[:, 0::2].sum(axis=1))
    return np.concatenate(bits).astype(np.int64)


def feedback_detect(csi: CSI, counts: ArrayLike, look_ahead: int = 0) -> Counts:
    """Decide each bit by its likelihood, assuming that the earlier decisions were correct.

    This is decision-feedback detection. One wrong decision can cause further errors, because the
    detector then expects the wrong interference.

    Parameters
    ----------
    csi : CSI
        The channel, with any number of taps. The CSI must not come from `CSI.window`, and no sample
        may be taken after the next release.
    counts : array of shape (n_symbols, M)
        The number of molecules in each of the M samples of each symbol. No count may be negative.
        The detector assumes that nothing was sent before the first symbol.
    look_ahead : int
        The number of later symbols whose counts are also used, from 0 to 8. The bits of these
        symbols are unknown, so the likelihood is summed over all their possible values. Each
        decision is delayed by this many symbols.

    Returns
    -------
    array of shape (n_symbols,)
        The decided bits, 0 or 1.

    Examples
    --------
    >>> feedback_detect(CSI([[20], [20]], background=1), [[22], [19], [0], [21]])
    array([1, 0, 0, 1])
    >>> feedback_detect(CSI([[3], [30]], background=1), [[1], [29], [1]], look_ahead=1)
    array([1, 0, 0])
    """
    require_time_order(csi, "feedback_detect")
    counts = _checked(csi, counts)
    ahead = checks.whole("look_ahead", look_ahead, 0, MAX_LOOK_AHEAD)
    # Each row of `taps` holds the expected counts that one bit adds. The current bit comes first,
    # then the earlier bits, and then the later bits.
    taps = side_by_side(csi.taps, 0, before=0, after=ahead)
    earlier, unknown = taps[1 : csi.n_taps], np.r_[taps[:1], taps[csi.n_taps :]]
    # Each row of `added` holds the expected counts that one pattern of the current and later bits
    # contributes. The current bit is 0 in the first half of the rows.
    added = np.array(list(product([0, 1], repeat=1 + ahead))) @ unknown

    def step(past: Array, seen: Array) -> tuple[Array, Array]:
        """Decide one bit from the counts `seen`. Return the updated past bits and the decision."""
        rate = np.maximum(past @ earlier + csi.background, MIN_RATE)
        # Compute the log-likelihood ratio between each pattern and the all-zero pattern.
        logs = -added @ (seen >= 0).T
        logs[1:] += np.einsum("pkm,km->pk", np.log1p(added[1:, None] / rate), seen.clip(min=0))
        zero, one = (reduce(np.logaddexp, half) for half in logs.reshape(2, -1, len(seen)))
        return np.column_stack([one >= zero, past])[:, :-1], one >= zero

    # Pad the counts with -1 after the last symbol. `step` ignores samples with this value.
    padded = np.pad(counts, [(0, ahead), (0, 0)], constant_values=-1)
    rows = sliding_window_view(padded.ravel(), taps.shape[1])[:: csi.n_samples]
    return _scan(step, np.zeros(csi.n_taps - 1), rows)[1].astype(np.int64)


def sequence_detect(csi: CSI, counts: ArrayLike) -> Counts:
    """Find the most likely sequence of bits given all the counts, by the Viterbi algorithm.

    With L taps, the algorithm stores n_symbols * 2^(L - 1) bytes. The function raises an error if
    it would need more than 2^30 bytes (1 GiB).

    Parameters
    ----------
    csi : CSI
        The channel, with at most 12 taps. The CSI must not come from `CSI.window`, and no sample
        may be taken after the next release.
    counts : array of shape (n_symbols, M)
        The number of molecules in each of the M samples of each symbol. No count may be negative.
        The detector assumes that nothing was sent before the first symbol.

    Returns
    -------
    array of shape (n_symbols,)
        The decided bits, 0 or 1.

    Examples
    --------
    >>> sequence_detect(CSI([[3], [30]], background=1), [[1], [29], [1]])
    array([1, 0, 0])
    """
    require_time_order(csi, "sequence_detect")
    counts = _checked(csi, counts)
    log_likelihood = _log_likelihood(csi)
    # A state is the last L - 1 bits as a binary number, with the newest bit as the lowest digit.
    n_states = 2 ** (csi.n_taps - 1)
    if len(counts) * n_states > MAX_TRELLIS:
        raise ValueError(
            f"with n_taps={csi.n_taps}, sequence_detect can decode at most "
            f"{MAX_TRELLIS // n_states:,} symbols per call. Split the counts into shorter parts"
        )

    def forward(metric: Array, row: Array) -> tuple[Array, Array]:
        """Keep the better of the two paths into each state (add, compare, select)."""
        paths = (metric.repeat(2, axis=1) + log_likelihood(row)).reshape(-1, 2, n_states)
        metric = np.maximum(paths[:, 0], paths[:, 1])
        return metric - metric.max(axis=1, keepdims=True), paths[:, 1] > paths[:, 0]

    def backward(state: Array, oldest_bit: Array) -> tuple[Array, Array]:
        """Trace the best path back by one symbol. Return the previous state and the bit."""
        pattern = state + n_states * oldest_bit[np.arange(len(state)), state]
        return pattern >> 1, pattern & 1

    metric, survivors = _scan(forward, np.r_[0, np.full(n_states - 1, -np.inf)], counts)
    return _scan(backward, np.array(metric.argmax()), survivors[::-1])[1][::-1]


def require_time_order(csi: CSI, caller: str) -> None:
    """Raise an error if `csi` is a window, or has samples taken after the next release.

    In these cases, `csi.taps[k]` is not the channel's response k symbols after a release.
    """
    require_csi(csi)
    if csi.span > 1:
        raise ValueError(f"{caller} needs the original CSI, not a window made by csi.window()")
    if csi.n_later:
        raise ValueError(
            f"{caller} cannot use a CSI with samples taken after the next release: reduce the "
            "sampling delay, or use a linear filter or map_detect"
        )


def _checked(csi: CSI, counts: ArrayLike) -> Array:
    """Return `counts` as an array, or raise an error if its shape does not match `csi`."""
    require_csi(csi)
    r = checks.array("counts", counts, ndim=2)
    if r.shape[1] != csi.n_samples or not len(r):
        raise ValueError(f"`counts` must have shape (n_symbols, {csi.n_samples}), got {r.shape}")
    return r


def _log_likelihood(csi: CSI) -> Callable[[Array], Array]:
    """Return a function that maps each symbol's counts to the log-likelihood of every bit pattern.

    The term log(count!) is left out, because it is the same for all patterns.
    """
    if csi.n_taps > MAX_PATTERN_TAPS:
        raise ValueError(
            f"this detector accepts at most {MAX_PATTERN_TAPS} taps, but the CSI has {csi.n_taps}, "
            f"which would give 2^{csi.n_taps} bit patterns. Use fewer taps, or use feedback_detect"
        )
    rates = pattern_rates(csi)
    logs, totals = np.log(np.maximum(rates, MIN_RATE)).T, rates.sum(axis=1)
    return lambda counts: counts @ logs - totals


def _scan(
    step: Callable[[Array, Array], tuple[Array, Array]], start: Array, rows: Array
) -> tuple[Array, Array]:
    """Run `state, output = step(state, row)` over `rows`. Return the last state and all outputs.

    A Python loop over a million rows is slow. The rows are therefore split into blocks, and `step`
    processes one row of every block per call. The first state of each block is guessed from the
    rows just before the block. The guess is usually right, because a detector's state depends
    little on old rows. If the previous block ends in a different state, the guess was wrong, and
    the block is run again.
    """
    length = isqrt(len(rows))
    n_blocks, n_extra = divmod(len(rows), length)
    blocks = rows[: len(rows) - n_extra].reshape(n_blocks, length, -1)
    states = np.repeat(start[None], n_blocks + 1, axis=0)
    for i in range(length)[-WARM_UP_ROWS:]:
        states[1:], output = step(states[1:], blocks[:, i])
    outputs = np.empty((len(rows), *output.shape[1:]), output.dtype)
    stale = np.arange(n_blocks)  # The indices of the blocks that still have to be run.
    while len(stale):
        state = states[stale]
        for i in range(length):
            state, outputs[stale * length + i] = step(state, blocks[stale, i])
        same = np.isclose(state, states[stale + 1], rtol=1e-12, atol=1e-9)
        states[stale + 1] = state
        stale = stale[~same.reshape(len(stale), -1).all(axis=1) & (stale < n_blocks - 1)] + 1
    if not n_extra:
        return states[-1], outputs
    last, outputs[-n_extra:] = _scan(step, states[-1], rows[-n_extra:])
    return last, outputs
