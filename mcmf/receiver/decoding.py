"""A receiver for recorded traces. It never learns from the values of the test bits."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mcmf.paper.filters import detect
from mcmf.paper.model import MAX_SAMPLES
from mcmf.receiver.clock import RANGE, Clock, best_to_follow, find_clock
from mcmf.receiver.estimation import training_matrix
from mcmf.receiver.search import EDGE, SPAN
from mcmf.receiver.start import Place, locate, starts_near
from mcmf.receiver.trace import Trace
from mcmf.receiver.tracking import follow
from mcmf.receiver.training import (
    Model,
    Timing,
    best_fits,
    fit_starts,
    measured_model,
    poisson_model,
)
from mcmf.simulation.link import ErrorCount
from mcmf.support import checks
from mcmf.support.checks import Array, Counts

MAX_LEARNT_TAPS = 100  # more could not be learnt from any training that fits a recording
CHANCE = 0.01  # a fit that wrong bits reach more often than this earns a warning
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

    known, place = _find_training(trace, bits, given, m, n_taps, training)
    length = len(bits) if len(bits) > len(known) else np.inf  # of the message, if it is known
    can_search = not fixed and np.ptp(known[:SPAN]) > 0  # it starts from those bits
    clock = find_clock(trace, known, given, m, place, length) if can_search else None
    _warn(place, clock)
    refit = clock is not None and clock.refit
    start, period = (clock.start, clock.period) if clock and refit else (place.time, given)
    timing = Timing(starts_near(trace, start, period), period, m, len(bits))
    fits = fit_starts(trace, timing, known, n_taps)
    chosen = (
        best_to_follow(trace, known, clock, timing, fits) if clock and refit else best_fits(fits)
    )
    _require_room(trace, chosen["matched"].start, period, len(bits))
    model = None if refit else poisson_model(trace, timing, fits, known)
    model = model or measured_model(trace, chosen, known)
    return Decoding(
        training_bits=len(known),
        test_bits=len(bits) - len(known),
        missing_readings=trace.n_missing,
        noise_model=model.noise,
        taps=model.taps,
        background=model.background,
        filters=_decide(trace, timing, model, bits, len(known), refit),
        symbol_duration=timing.period,
        refitted=refit,
        search=(clock.periods, clock.misfits) if clock else None,
    )


def _find_training(
    trace: Trace, bits: Counts, period: float, m: int, n_taps: int, training: int | None
) -> tuple[Counts, Place]:
    """The bits to train on, and where they fit best."""
    k = len(bits) if training is None else checks.whole("training", training, 1, len(bits))
    needed = 2 * checks.whole("n_taps", n_taps, 1, MAX_LEARNT_TAPS) + m + 2
    if k < needed:
        raise ValueError(
            f"{n_taps} taps of {m} samples need {needed} training bits or more, not {k}"
        )
    training_matrix(bits[:k], n_taps)  # refuses bits that are too regular
    place = locate(trace, bits[:k], period, m)
    room = (trace.duration - starts_near(trace, place.time, period).mean()) / period
    if training is None and room < ROOM_FOR_MESSAGE * k:
        k = max(k // 2, needed)
        training_matrix(bits[:k], n_taps)
        place = locate(trace, bits[:k], period, m)
    return bits[:k], place


def _warn(place: Place, clock: Clock | None) -> None:
    problems = []
    if clock and clock.at_edge:
        problems.append(
            f"the best period lies at the edge of the search, {RANGE:.0%} from the given one. "
            f"Give a symbol duration nearer to {clock.periods[clock.misfits.argmin()]:.4g} s."
        )
    if place.chance > CHANCE and not (clock and clock.refit):
        problems.append(
            "the training bits fit nowhere better than chance would. Check the bits and the "
            "symbol duration, or train on more bits."
        )
    elif clock and clock.unclear:
        problems.append(
            "the filter's outputs form no two clear classes, so expect many errors. The signal "
            f"is weak, or the symbol duration is off by more than {RANGE:.0%}."
        )
    for problem in problems:
        warnings.warn(problem, stacklevel=3)


def _decide(
    trace: Trace, timing: Timing, model: Model, bits: Counts, k: int, refit: bool
) -> dict[str, DecodedFilter]:
    """Run each filter to the end of the trace, and count its errors after the first `k` bits."""
    to_the_end = round((trace.duration - model.designs["matched"].start) / timing.period)
    n_symbols, filters = max(len(bits), to_the_end), {}
    for name, design in model.designs.items():
        samples = trace.samples(design.start, timing.period, n_symbols, timing.n_samples)
        if refit:
            weights, threshold, outputs = _refitted(trace, samples, bits[:k], name)
        else:
            weights, threshold = design.weights, design.threshold
            outputs = trace.restore(samples) @ weights
        message = detect(outputs[k:, None], [1], threshold)
        errors = int(np.count_nonzero(message[: len(bits) - k] != bits[k:]))
        count = ErrorCount(errors, len(bits) - k) if len(bits) > k else None
        start = float(trace.origin + design.start)
        filters[name] = DecodedFilter(start, weights, float(threshold), outputs, message, count)
    return filters


def _refitted(trace: Trace, samples: Array, known: Counts, name: str) -> tuple[Array, float, Array]:
    """The last weights and threshold, and every symbol's output on their scale."""
    track = follow(samples[None], known, name)
    largest = np.abs(track.weights[0]).max() or 1
    weights, one = track.weights[0] / largest, trace.unit / largest  # what a 1 adds to y
    zero = one * track.offset[0] + trace.offset * weights.sum()
    return weights, zero + one / 2, zero + one * track.outputs[0]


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
