"""A receiver for recorded traces. It never learns from the values of the test bits."""

import warnings
from dataclasses import dataclass

import numpy as np

from mcmf.paper.filters import detect
from mcmf.paper.model import MAX_SAMPLES
from mcmf.receiver.clock import EDGE, find_timing
from mcmf.receiver.estimation import training_matrix
from mcmf.receiver.start import CHANCE, locate, starts_near
from mcmf.receiver.trace import Timing, Trace
from mcmf.receiver.tracking import CLEAN, decisions, follow, misfit
from mcmf.receiver.training import FLAT, Model, learn_model
from mcmf.simulation.link import ErrorCount
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike, Counts

MAX_LEARNT_TAPS = 100  # more could not be learnt from any training that fits a recording
GUESSING = 0.2  # an error rate above this earns a warning
DEFAULT_SAMPLES = 6  # the paper's M
SPARE_READING = 0.2  # a symbol this short of a whole number of readings still counts as having it
ROOM_FOR_MESSAGE = 1.25  # a trace this many times as long as the bits holds a message after them


@dataclass(frozen=True, eq=False)
class DecodedFilter:
    """One filter's part of a `Decoding`. A sample is the mean reading over 1/M of a symbol."""

    start: float  # of the first symbol, on the trace's time axis
    weights: Array
    threshold: float
    outputs: Array  # y for every symbol, the training symbols first
    message: Counts  # the decisions from the end of the training to the end of the trace
    count: ErrorCount | None  # errors on the test bits, if there are any


@dataclass(frozen=True, eq=False)
class Decoding:
    """What `decode` learnt and decided. Taps and background are in the unit of the readings."""

    training_bits: int
    test_bits: int
    missing_readings: int
    noise_model: str  # "poisson" or "measured"
    taps: Array
    background: Array  # one value a sample
    filters: dict[str, DecodedFilter]
    symbol_duration: float | None = None  # the period that was used
    refitted: bool = False  # whether the filters kept learning; their weights are then the last
    search: tuple[Array, Array] | None = None  # the periods tried, and the misfit of each


def decode(
    times: ArrayLike,
    readings: ArrayLike,
    bits: ArrayLike,
    symbol_duration: float,
    *,
    n_samples: int | None = None,
    n_taps: int = 3,
    training: int | None = None,
    fixed: bool = False,
) -> Decoding:
    """Find the symbols in a trace, train on the first `training` bits, and decode the rest.

    `readings` may have any unit, offset and sign, with NaN for a missing one. The `bits` after
    the training only serve to count errors. By default all bits train; if they fill nearly the
    whole trace, the first half does. `n_samples` defaults to 6, or the readings in a symbol.

    On clear evidence it takes another period, within 3 % of `symbol_duration`, and refits the
    filters as they decide. `fixed` turns both off.

    >>> from mcmf import CSI, draw_counts
    >>> bits = np.random.default_rng(1).integers(2, size=300)
    >>> readings = draw_counts(CSI([[40, 90], [30, 9]], 2), bits, seed=2).ravel()
    >>> result = decode(np.arange(600), readings, bits, symbol_duration=2, training=100)
    >>> result.noise_model, result.test_bits, result.filters["matched"].count.errors
    ('poisson', 200, 0)
    """
    trace, bits = Trace(times, readings), checks.bits(bits)
    given = checks.number("symbol_duration", symbol_duration, positive=True)
    m = _samples_a_symbol(given / trace.step, n_samples)
    _require_room(trace, 0, given if fixed else given * (1 - EDGE), len(bits))

    known, timing = _find_training(trace, bits, given, m, n_taps, training)
    if not fixed:
        timing = find_timing(trace, known, timing, len(bits) if len(bits) > len(known) else np.inf)
    model = learn_model(trace, timing, known, n_taps, len(bits))
    filters = _decide(trace, timing, model, bits, len(known))
    _warn(filters["matched"], known, timing)
    _require_room(trace, model.designs["matched"][0], timing.period, len(bits))
    return Decoding(
        training_bits=len(known),
        test_bits=len(bits) - len(known),
        missing_readings=trace.n_missing,
        noise_model=model.noise,
        taps=model.taps,
        background=model.background,
        filters=filters,
        symbol_duration=timing.period,
        refitted=timing.drifts,
        search=timing.search,
    )


def _find_training(
    trace: Trace, bits: Counts, period: float, m: int, n_taps: int, training: int | None
) -> tuple[Counts, Timing]:
    """The bits to train on, and where they fit best."""
    k = len(bits) if training is None else checks.whole("training", training, 1, len(bits))
    needed = 2 * checks.whole("n_taps", n_taps, 1, MAX_LEARNT_TAPS) + m + 2
    if k < needed:
        raise ValueError(f"{n_taps} taps of {m} samples need {needed} training bits, not {k}")
    training_matrix(bits[:k], n_taps)  # refuses bits that are too regular
    start, _, chance = locate(trace, bits[:k], period, m)
    timing = Timing(start, period, m, chance)
    room = (trace.duration - starts_near(trace, timing).mean()) / period
    if training is None and room < ROOM_FOR_MESSAGE * k:
        return _find_training(trace, bits, period, m, n_taps, max(k // 2, needed))
    return bits[:k], timing


def _decide(
    trace: Trace, timing: Timing, model: Model, bits: Counts, k: int
) -> dict[str, DecodedFilter]:
    """Run each filter to the end of the trace, and count its errors after the first `k` bits."""
    to_the_end = round((trace.duration - model.designs["matched"][0]) / timing.period)
    symbols, filters = np.arange(max(len(bits), to_the_end)), {}
    for name, (start, weights, threshold) in model.designs.items():
        samples = trace.samples(start, timing.period, symbols, timing.n_samples)
        outputs = trace.restore(samples) @ weights
        if timing.drifts:
            weights, threshold, outputs = _refitted(trace, samples, bits[:k], name)
        message = detect(outputs[k:, None], [1], threshold)
        errors = int(np.count_nonzero(message[: len(bits) - k] != bits[k:]))
        count = ErrorCount(errors, len(bits) - k) if len(bits) > k else None
        time = float(trace.origin + start)
        filters[name] = DecodedFilter(time, weights, float(threshold), outputs, message, count)
    return filters


def _refitted(trace: Trace, samples: Array, known: Counts, name: str) -> tuple[Array, float, Array]:
    """The last weights and threshold, and every symbol's output on their scale."""
    (outputs,), (last,) = follow(samples[None], known, name)
    largest = np.abs(last[:-1]).max() or 1
    weights, one = last[:-1] / largest, trace.unit / largest  # what a 1 adds to y
    zero = trace.offset * weights.sum() - one * last[-1]
    return weights, zero + one / 2, zero + one * outputs


def _warn(matched: DecodedFilter, known: Counts, timing: Timing) -> None:
    """The test bits change no decision, but they may show that the result is worthless."""
    zero, one = (matched.outputs[: len(known)][known == bit].mean() for bit in (0, 1))
    y = (matched.outputs - zero) / (one - zero or FLAT)
    y = y[: len(known) + matched.count.n_symbols] if matched.count else y
    worst = max(misfit(y, decisions(y, known)), misfit(y[: len(known)], known))
    signs = {
        "the training bits fit nowhere better than chance": timing.chance > CHANCE,
        "no one pulse explains the whole trace": timing.doubtful and not matched.count,
        "the filter's outputs form no two clear classes": worst > CLEAN,
        "the errors are near chance": matched.count and matched.count.ber > GUESSING,
    }
    if found := [sign for sign, seen in signs.items() if seen]:
        warnings.warn(
            f"{', and '.join(found)}. The signal may be weak or drift, the bits may be wrong, or "
            "the symbol duration or the time axis may be off.",
            stacklevel=3,
        )


def _samples_a_symbol(readings: float, wanted: int | None) -> int:
    available = int(min(readings + SPARE_READING, MAX_SAMPLES))
    if not available:
        raise ValueError(
            f"a symbol spans only {readings:.3g} readings: give its duration in seconds, and "
            "check the sample rate. For times in milliseconds, give --time-unit ms"
        )
    if wanted is None:
        return min(DEFAULT_SAMPLES, available)
    wanted = checks.whole("n_samples", wanted, 1, MAX_SAMPLES)
    if wanted > available:
        message = f"a symbol spans {readings:.3g} readings: using {available} samples, not {wanted}"
        warnings.warn(message, stacklevel=3)
    return min(wanted, available)


def _require_room(trace: Trace, start: float, period: float, n_bits: int) -> None:
    room = int((trace.duration - start) / period + 0.5)
    if room < n_bits:
        raise ValueError(
            f"the trace is too short: from {trace.origin + start:g} s to its end at "
            f"{trace.origin + trace.duration:g} s it holds {room} of the {n_bits} bits. Check the "
            "symbol duration and the sample rate. For times that are not in seconds give their "
            "unit, such as --time-unit d for a spreadsheet's day numbers"
        )
