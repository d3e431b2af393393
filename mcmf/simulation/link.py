"""Monte Carlo simulation: send random bits, and count the errors of each receiver."""

import copy
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special
from typing_extensions import TypeAliasType

from mcmf.paper.filters import max_sinr, sinr
from mcmf.paper.model import CSI, require_csi
from mcmf.simulation.draws import Sampler, sampler
from mcmf.simulation.workers import run_chunks
from mcmf.support import checks
from mcmf.support.bounded import BoundedFilter
from mcmf.support.checks import Array, ArrayLike, Counts, Seed

Detector = Callable[[Counts], ArrayLike]
Receiver = TypeAliasType("Receiver", tuple[ArrayLike, float] | BoundedFilter | Detector)

# The largest number of symbols in one simulation. This many symbols take about an hour.
MAX_SYMBOLS = 1e11
# The largest number of symbols in one chunk of work, so that a chunk fits in the processor's cache.
CHUNK_SYMBOLS = 2**16
# The largest number of counts in one chunk. If each symbol has many samples, this limit makes a
# chunk shorter than CHUNK_SYMBOLS symbols.
CHUNK_COUNTS = 2**21


class WindowDetector:
    """The base class of `WindowFilter`. It declares the fields that a simulation uses.

    This class exists because importing `WindowFilter` here would create a circular import:
    mcmf.receiver already imports mcmf.simulation.
    """

    weights: ArrayLike
    before: int
    after: int
    # The first and last bits of a sequence have incomplete windows, so a `WindowFilter` designs
    # separate filters for them from `_csi`. Only `WindowFilter.matched` sets `_csi`. It is not a
    # dataclass field, so `dataclasses.replace` does not copy it to a filter with other weights or
    # another threshold.
    _csi: CSI | None = None


@dataclass(frozen=True)
class ErrorCount:
    """The number of bit errors that one receiver made.

    Attributes
    ----------
    errors : int
        The number of wrongly detected bits, from 0 to `n_symbols`.
    n_symbols : int
        The number of bits that were checked, from 1 to 1e15.
    sinr : float or None
        The signal-to-interference-plus-noise ratio (5) measured in a simulation, as a linear ratio
        (not in dB). It is measured only for a receiver that is a pair (weights, threshold), and is
        None for other receivers. It is also None if noise plus interference has a variance of 0.

    Examples
    --------
    >>> low, high = ErrorCount(errors=0, n_symbols=1000).interval()
    >>> print(f"{low:.4f} to {high:.4f}")
    0.0000 to 0.0037
    """

    errors: int
    n_symbols: int
    sinr: float | None = None

    def __post_init__(self) -> None:
        total = checks.whole("n_symbols", self.n_symbols, 1, 1e15)
        checks.whole("errors", self.errors, 0, total)

    @property
    def ber(self) -> float:
        """The measured bit error rate, `errors / n_symbols`.

        If there were no errors, use `interval` to get an upper bound on the true bit error rate.
        """
        return self.errors / self.n_symbols

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Return the Clopper-Pearson (exact binomial) confidence interval for the bit error rate.

        The interval assumes independent errors. It is too narrow if the errors come in bursts.

        Parameters
        ----------
        confidence : float
            The confidence level, strictly between 0 and 1.

        Returns
        -------
        low, high : float
            The lower and the upper end of the interval.
        """
        if not 0 < confidence < 1:
            raise ValueError(f"`confidence` must lie between 0 and 1, got {confidence}")
        wrong, right = self.errors, self.n_symbols - self.errors
        tail = (1 - confidence) / 2
        low = special.betaincinv(wrong, right + 1, tail) if wrong else 0
        high = special.betaincinv(wrong + 1, right, 1 - tail) if right else 1
        return float(low), float(high)


def simulate(
    csi: CSI,
    receivers: Mapping[str, Receiver],
    n_symbols: int = 1_000_000,
    *,
    seed: Seed = None,
    workers: int | None = None,
    progress: bool = False,
) -> dict[str, ErrorCount]:
    """Send random bits through the Poisson model (1), and count the errors of each receiver.

    All receivers get the same bits and the same counts, so their results can be compared directly.

    Parameters
    ----------
    csi : CSI
        The expected counts of the channel, with M samples per symbol.
    receivers : dict
        The receivers, under names of your choice. A linear filter is a pair (weights, threshold)
        with M weights, or the result of `chernoff_filter` or `worst_case_filter`. Any other
        receiver, such as a `WindowFilter`, is a function that takes counts of shape (n, M) and
        returns n bits. The simulation is split into blocks of consecutive symbols, and the function
        is called once per block.
    n_symbols : int
        The number of bits to send, from 1 to 1e11.
    seed : int, list of int, numpy.random.Generator or None
        The seed of the random numbers. With None, each call gives a different result.
    workers : int or None
        The number of parallel workers, from 1 to 4096. None uses all cores. The result does not
        depend on the number of workers.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    dict of str to ErrorCount
        The result for each name in `receivers`. For a pair (weights, threshold), the result also
        holds the measured signal-to-interference-plus-noise ratio (5). This ratio is the mean power
        of the signal in the filter output, divided by the variance of noise plus interference.

    Warns
    -----
    UserWarning
        If the `before` and `after` of a `WindowFilter` seem to differ from the values that its
        weights were designed for.

    Examples
    --------
    >>> result = simulate(CSI([[80]], background=0), {"any": ([1], 0.5)}, 1000, seed=1)
    >>> result["any"].errors
    0
    """
    require_csi(csi)
    chunk = min(CHUNK_SYMBOLS, CHUNK_COUNTS // csi.n_samples)
    return count_errors(csi, sampler(csi), receivers, n_symbols, chunk, seed, workers, progress)


def count_errors(
    csi: CSI,
    draw: Sampler,
    receivers: Mapping[str, Receiver],
    n_symbols: int,
    chunk: int,
    seed: Seed,
    workers: int | None,
    progress: bool,
) -> dict[str, ErrorCount]:
    """Run the simulation of `simulate`, with counts that come from the function `draw`.

    The counts must have the means that `csi` describes. `chunk` is the number of symbols per chunk.
    """
    n = checks.whole("n_symbols", n_symbols, 1, MAX_SYMBOLS)
    if not isinstance(receivers, Mapping) or not receivers:
        raise ValueError("`receivers` must be a dict such as {'matched': (weights, threshold)}")
    checked = [_check_receiver(csi, name, receiver) for name, receiver in receivers.items()]
    task = partial(_simulate_chunk, csi, draw, checked)
    totals = sum(run_chunks(task, n, chunk, seed, workers, progress), np.zeros((len(checked), 4)))
    results = {}
    for name, (errors, signal, total, squares) in zip(receivers, totals):
        # `noise` is n times the variance of noise plus interference. It is 0 if the receiver is a
        # function, so such a receiver gets no SINR.
        noise = squares - total**2 / n
        measured = float(signal / noise) if noise > 0 else None
        results[name] = ErrorCount(int(errors), n, measured)
    return results


def _check_receiver(csi: CSI, name: str, receiver: Receiver) -> tuple | Detector:
    """Check a receiver, and return it in the form that `_simulate_chunk` needs."""
    if isinstance(receiver, WindowDetector):
        _warn_if_wrong_window(csi, receiver)
        # Errors in the first and last bits of a chunk are not counted (see `_simulate_chunk`). Use
        # a copy of the receiver without its CSI, so that the receiver spends no time on designing
        # separate filters for these bits.
        receiver = copy.copy(receiver)
        vars(receiver).pop("_csi", None)
    if callable(receiver):
        return receiver
    if isinstance(receiver, BoundedFilter):
        receiver = receiver.weights, receiver.threshold
    if not isinstance(receiver, tuple | list) or len(receiver) != 2:
        raise ValueError(f"receiver {name!r} must be a pair (weights, threshold) or a function")
    f = checks.weights(receiver[0], csi.n_samples)
    # Lower the threshold slightly, so that an output equal to it is decided as 1 despite rounding.
    return f, checks.decision_level(f, receiver[1])


def _warn_if_wrong_window(csi: CSI, receiver: WindowDetector) -> None:
    """Warn if the weights seem to be designed for another window of the same length.

    Such weights detect a neighbouring bit instead of the wanted bit. To recognise them, compute
    their SINR in every window of that length. Warn if the SINR in the receiver's own window is less
    than half of the highest SINR.
    """
    others = receiver.before + receiver.after
    try:
        windows = [csi.window(before, others - before) for before in range(others + 1)]
        scores = [sinr(window, receiver.weights) for window in windows]
        # The receiver's window may be poor for any weights. To avoid a false warning in that case,
        # limit `possible` to the SINR of the matched filter for this window.
        possible = min(max(scores), max_sinr(windows[receiver.before]))
    except ValueError:  # The windows cannot be built or evaluated, so there is nothing to compare.
        return
    if scores[receiver.before] < possible / 2:
        best = int(np.argmax(scores))
        warnings.warn(
            f"the WindowFilter has before={receiver.before} and after={receiver.after}, but its "
            f"weights seem to be designed for before={best} and after={others - best}. Set the "
            "arguments `before` and `after` to the values that the weights were designed for, or "
            "design new weights with WindowFilter.matched(csi, before, after).",
            stacklevel=2,
        )


def _decisions(detector: Detector, counts: Counts) -> Array:
    """Call a detector function, and check that it returns one bit per symbol."""
    decided = np.asarray(detector(counts.astype(np.int64)))
    if decided.shape != (len(counts),):
        raise ValueError("a receiver function must return one bit for each row of counts")
    invalid = (decided != 0) & (decided != 1)
    if invalid.any():
        raise ValueError(
            f"a receiver function must return bits (0 or 1), but it returned {decided[invalid][0]}"
            ". Compare the filter output with a threshold, as in `return y >= 0`."
        )
    return decided


def _simulate_chunk(
    csi: CSI, draw: Sampler, receivers: list, size: int, rng: np.random.Generator
) -> Array:
    """Simulate `size` symbols, and return one row of four totals per receiver.

    The totals are the number of errors, the signal energy, the sum of the residuals, and the sum
    of the squared residuals. A residual is the filter output minus its mean for the sent bit.
    For a receiver that is a function, only the number of errors is filled in.
    """
    # Send `margin` extra bits before and after the chunk, and do not count their errors. The first
    # and last symbols of the chunk then get the same interference as all other symbols. Some
    # receivers also need the extra symbols: a sequence detector looks ahead, and a `WindowFilter`
    # uses up to `reach` neighbours on each side.
    margin = csi.n_taps - 1 + max(getattr(receiver, "reach", 0) for receiver in receivers)
    stream = rng.integers(2, size=size + 2 * margin)
    counted = slice(margin, margin + size)
    counts = draw(stream, rng)
    bits = stream[counted] == 1
    levels = bits.astype(float)  # Converting once is faster than converting for each receiver.
    samples = np.ascontiguousarray(counts[counted].T, dtype=float)
    interference = csi.background + 0.5 * csi.taps[1:].sum(axis=0)
    totals = np.zeros((len(receivers), 4))
    for row, receiver in zip(totals, receivers):
        if callable(receiver):
            row[0] = np.count_nonzero(_decisions(receiver, counts)[counted] != bits)
            continue
        f, threshold = receiver
        # Unlike `@`, einsum starts no BLAS threads, which would compete with the worker threads.
        y = np.einsum("m,mk->k", np.asarray(f), samples)
        row[0] = np.count_nonzero((y >= threshold) != bits)
        gain = f @ csi.signal
        # Subtracting the mean first avoids a loss of precision when the variance is computed.
        y -= gain * levels + f @ interference
        row[1:] = gain**2 * np.count_nonzero(bits), y.sum(), np.einsum("k,k->", y, y)
    return totals
