"""Monte Carlo: send random bits, and count each receiver's errors on the same draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special
from typing_extensions import TypeAliasType

from mcmf.paper.model import CSI, require_csi
from mcmf.simulation.draws import Sampler, sampler
from mcmf.simulation.workers import run_chunks
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike, Counts, Seed

Detector = Callable[[Counts], ArrayLike]
Receiver = TypeAliasType("Receiver", tuple[ArrayLike, float] | Detector)

MAX_SYMBOLS = 1e11  # about an hour
CHUNK_SYMBOLS, CHUNK_COUNTS = 2**16, 2**21  # at most, so that a chunk stays in the cache


@dataclass(frozen=True)
class ErrorCount:
    """`errors` wrong bits in `n_symbols`, and for a simulated filter its measured SINR.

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
        """The share of wrong bits. With no errors, only `interval` says anything of the BER."""
        return self.errors / self.n_symbols

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The exact binomial (Clopper-Pearson) interval. Bursts of errors make it too narrow."""
        if not 0 < confidence < 1:
            raise ValueError(f"confidence must lie between 0 and 1, got {confidence}")
        wrong, right, tail = self.errors, self.n_symbols - self.errors, (1 - confidence) / 2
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
    """Send `n_symbols` (at most 1e11) random bits through (1), to all `receivers` alike.

    A receiver is a pair (weights, threshold), or a function from counts of shape (symbols, M)
    to bits. For a pair the SINR is measured as (5) defines it: the power of the signal term
    over the variance of the rest of y. All cores work unless `workers` says how many; the
    result depends on `seed` alone.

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
    """`simulate` for any way to `draw` counts whose means are those of `csi`."""
    n = checks.whole("n_symbols", n_symbols, 1, MAX_SYMBOLS)
    if not isinstance(receivers, Mapping) or not receivers:
        raise ValueError("receivers must be a dict such as {'matched': (weights, threshold)}")
    checked = [_checked(csi, name, receiver) for name, receiver in receivers.items()]
    task = partial(_tally, csi, draw, checked)
    totals = sum(run_chunks(task, n, chunk, seed, workers, progress), np.zeros((len(checked), 4)))
    results = {}
    for (name, receiver), (errors, signal, rest, rest2) in zip(receivers.items(), totals):
        spread = rest2 - rest**2 / n
        sinr = float(signal / spread) if spread > 0 and not callable(receiver) else None
        results[name] = ErrorCount(int(errors), n, sinr)
    return results


def _checked(csi: CSI, name: str, receiver: Receiver) -> tuple[Array, float] | Detector:
    if inspect := getattr(receiver, "_warn_if_misplaced", None):  # a `WindowFilter`
        inspect(csi)
    if callable(receiver):
        return receiver
    if not isinstance(receiver, tuple | list) or len(receiver) != 2:
        raise ValueError(f"receiver {name!r} must be a pair (weights, threshold) or a function")
    f = checks.weights(receiver[0], csi.n_samples)
    return f, checks.decision_level(f, receiver[1])


def _decisions(detector: Detector, counts: Counts) -> Array:
    decided = np.asarray(detector(counts.astype(np.int64)))
    if decided.shape != (len(counts),):
        raise ValueError("a detector must return one bit for each row of counts")
    no_bit = (decided != 0) & (decided != 1)
    if no_bit.any():
        raise ValueError(
            f"a detector must return bits, 0 or 1, but returned {decided[no_bit][0]}: compare "
            "its output with a threshold, as in `y >= 0`"
        )
    return decided


def _tally(
    csi: CSI,
    draw: Sampler,
    receivers: list[tuple[Array, float] | Detector],
    size: int,
    rng: np.random.Generator,
) -> Array:
    """For each receiver: errors, signal energy, and the sum and sum of squares of the rest."""
    # Uncounted bits on either side give every counted one its full past, and its full future
    # for a sequence detector. A `WindowFilter` looks further by its reach.
    margin = csi.n_taps - 1 + max(getattr(receiver, "reach", 0) for receiver in receivers)
    stream = rng.integers(2, size=size + 2 * margin)
    counted = slice(margin, margin + size)
    counts, bits = draw(stream, rng), stream[counted] == 1
    samples = np.ascontiguousarray(counts[counted].T, dtype=float)
    interference = csi.background + 0.5 * csi.taps[1:].sum(axis=0)
    totals = np.zeros((len(receivers), 4))
    for row, receiver in zip(totals, receivers):
        if callable(receiver):
            decided = _decisions(receiver, counts)
            row[0] = np.count_nonzero(decided[counted] != bits)
            continue
        f, level = receiver
        y = np.einsum("m,mk->k", f, samples)  # not BLAS, whose threads would fight ours
        row[0] = np.count_nonzero((y >= level) != bits)
        gain = f @ csi.signal
        y -= gain * bits + f @ interference  # centred, so that the sums keep their digits
        row[1:] = gain**2 * np.count_nonzero(bits), y.sum(), np.einsum("k,k->", y, y)
    return totals
