"""Decode a recorded signal, which is called a trace, with the help of known training bits.

The receiver uses the training bits to find where the symbols start (data-aided synchronisation) and
to estimate the channel. The receiver then applies the paper's four linear filters. If the signal
drifts, each filter keeps learning from the bits that it decides.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from mcmf.paper.filters import detect
from mcmf.paper.model import MAX_SAMPLES
from mcmf.receiver.clock import PERIOD_RANGE, find_timing
from mcmf.receiver.estimation import training_matrix
from mcmf.receiver.reliability import STRETCH, doubtful_symbols
from mcmf.receiver.start import MAX_P_VALUE, locate, starts_near
from mcmf.receiver.trace import Timing, Trace
from mcmf.receiver.tracking import run_adaptive
from mcmf.receiver.training import Model, learn_model
from mcmf.simulation.link import ErrorCount
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike, Counts

# The largest `n_taps`. More taps would need more training bits than a typical recording contains.
MAX_LEARNT_TAPS = 100
# A bit error rate above this value on the test bits causes a warning. A message with so many errors
# is of little use.
WARNING_BER = 0.1
# The default number of samples per symbol, which is the paper's M.
DEFAULT_SAMPLES = 6
# Each sample needs one reading, but a symbol may fall short by this fraction of a reading. For
# example, 5.8 readings per symbol still allow 6 samples.
READINGS_TOLERANCE = 0.2
# Suppose that n bits are known. `decode` assumes that an unknown message follows them if the trace
# has at least ROOM_FOR_MESSAGE × n symbols, counted from the first known bit. In a shorter trace,
# `decode` by default keeps half of the known bits as test bits, to count errors.
ROOM_FOR_MESSAGE = 1.25


@dataclass(frozen=True, eq=False)
class DecodedFilter:
    """The result of `decode` for one filter.

    The receiver divides each symbol into M equal parts. A sample is the mean reading in one part.

    Attributes
    ----------
    start : float
        The time at which this filter's first symbol begins, in seconds on the axis of `times`.
        The receiver chooses the best start for each filter. This start can differ from the time at
        which the molecules were released.
    weights : array of shape (M,)
        The weight of each sample, scaled so that the largest magnitude is 1. If the filter adapted
        (see `Decoding.refitted`), these are its final weights.
    threshold : float
        The filter decides 1 if its output is at least this value. The threshold has the same unit
        as the readings.
    outputs : array of shape (n_symbols,)
        The weighted sum of the samples of each symbol, from the first training bit to the end of
        the trace, in the unit of the readings. If the filter adapted, each output was computed with
        the weights in use at that symbol. These outputs are then rescaled so that all of them can
        be compared with the final `threshold`.
    message : array of shape (n_symbols - training_bits,)
        The decided bits, 0 or 1, from the end of the training bits to the end of the trace. If
        there are test bits (known bits not used for training), their decisions come first. Silence
        after the transmission appears as 0s.
    count : ErrorCount or None
        The errors on the test bits: see `count.errors`, `count.ber` and `count.interval()`. It is
        None if there are no test bits.
    """

    start: float
    weights: Array
    threshold: float
    outputs: Array
    message: Counts
    count: ErrorCount | None


@dataclass(frozen=True, eq=False)
class Decoding:
    """The result of `decode`: the estimated channel and the decisions of each filter.

    The decoded bits are in `filters["matched"].message`. Below, M is the number of samples per
    symbol, and a sample is the mean reading over 1/M of a symbol.

    Attributes
    ----------
    training_bits : int
        The number of known bits that were used to train the receiver.
    test_bits : int
        The number of known bits after the training bits. The test bits were used to count errors.
    missing_readings : int
        The number of readings that were NaN and were filled in by linear interpolation.
    noise_model : {"poisson", "measured"}
        The noise model for which the filters were designed.

        The noise model is "poisson" if the readings passed a test for independent Poisson counts,
        and the filters stayed fixed after training. This is the model of the paper's equation (1).
        The thresholds then minimise the exact bit error rate of that model.

        In all other cases, the noise model is "measured". The noise covariance is then estimated
        from the data, and each threshold lies midway between the mean outputs for 0 and for 1.
    taps : array of shape (n_taps, M)
        The channel, estimated from the training bits, in the unit of the readings. `taps[l, m]` is
        the change that sending a 1 causes in sample m, l symbols later. Row 0 is the signal, and
        the other rows are the inter-symbol interference. Taps can be negative if `noise_model` is
        "measured".
    background : array of shape (M,)
        The expected value of each sample if only 0s are sent, in the unit of the readings.
    filters : dict of str to DecodedFilter
        The results of the filters "matched", "sum", "correlator" and "peak".
    symbol_duration : float
        The symbol duration that the receiver used, in seconds. It is the given duration, unless the
        receiver searched for a duration and found a clearly better one.
    refitted : bool
        Whether the filters kept learning after the training bits, from the bits that they decided.
        If so, `filters` holds their final weights and thresholds.
    search : tuple of two arrays, or None
        The first array holds the symbol durations, in seconds, that the receiver tried in its
        coarse search. The second array holds a score for each duration, called the misfit. To
        compute the misfit, a linear filter is fitted to predict the decided bits. Its mean squared
        error is then divided by the variance of the bits, so 0 is best and 1 is worst. `search` is
        None if there was no search, as with `fixed=True`.
    """

    training_bits: int
    test_bits: int
    missing_readings: int
    noise_model: str
    taps: Array
    background: Array
    filters: dict[str, DecodedFilter]
    symbol_duration: float | None = None
    refitted: bool = False
    search: tuple[Array, Array] | None = None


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
    """Recover the bits from a recorded signal (a trace) whose first bits are known.

    The receiver finds the training bits in the trace, estimates the channel from them, and decodes
    the rest of the trace with each of the paper's four filters.

    The receiver can take two further steps. It can correct the symbol duration. It can also let the
    filters keep learning from their own decisions (decision-directed mode), so that they follow a
    drifting gain or offset. The receiver takes these steps only if they clearly reduce the mean
    squared error of the matched filter's outputs.

    Parameters
    ----------
    times : array of shape (n_readings,)
        The time of each reading, in seconds. There must be at least 2 readings and at most 20
        million. The times must not decrease, but their spacing may be uneven. If several readings
        have the same time, they are spread evenly between that time and the next.
    readings : array of shape (n_readings,)
        The measured signal, with any unit, offset and sign. NaN marks a missing reading.
    bits : array of 0 and 1
        The known bits, starting with the first bit that was sent. They may begin anywhere in the
        trace, but the trace must contain all of them.
    symbol_duration : float
        The time per bit, in seconds. It may differ from the true value by up to 3 %. If `fixed` is
        True, the receiver does not correct such an error.
    n_samples : int, optional
        M, the number of samples per symbol, from 1 to 256. A sample is the mean reading over 1/M
        of a symbol. The default is 6. M is reduced if a symbol has fewer than M readings.
    n_taps : int
        L, the channel's memory in symbols, from 1 to 100.
    training : int, optional
        The number of `bits` to train on, at least 2L + M + 2. The remaining `bits` are test bits,
        which are used only to count errors. By default, all `bits` are training bits if the trace
        continues for at least len(bits) / 4 symbols after them. If the trace ends sooner, the
        default is to train on the first half of `bits`.
    fixed : bool
        If True, use `symbol_duration` as given, and do not adapt the filters after the training.

    Returns
    -------
    Decoding
        The estimated channel, and a `DecodedFilter` for each filter. The decoded bits are in
        `result.filters["matched"].message`. `help(mcmf.Decoding)` and `help(mcmf.DecodedFilter)`
        describe every field.

    Warns
    -----
    UserWarning
        If readings are missing, if the given `n_samples` was reduced, or if the result looks
        unreliable. If only a part of the message looks unreliable, the warning gives the
        approximate position where that part begins. In rare cases, decoding fails without a
        warning.

    Examples
    --------
    >>> from mcmf import CSI, draw_counts
    >>> bits = np.random.default_rng(1).integers(2, size=300)
    >>> readings = draw_counts(CSI([[40, 90], [30, 9]], 2), bits, seed=2).ravel()
    >>> result = decode(np.arange(600), readings, bits, symbol_duration=2, training=100)
    >>> result.noise_model, result.test_bits, result.filters["matched"].count.errors
    ('poisson', 200, 0)
    """
    trace = Trace(times, readings)
    bits = checks.bits(bits)
    period = checks.number("symbol_duration", symbol_duration, positive=True)
    n_taps = checks.whole("n_taps", n_taps, 1, MAX_LEARNT_TAPS)
    n_samples = _samples_per_symbol(period / trace.step, n_samples)
    _require_room(trace, period if fixed else period * (1 - PERIOD_RANGE), len(bits))

    known, timing = _find_training(trace, bits, period, n_samples, n_taps, training)
    if not fixed:
        timing = find_timing(trace, known, timing, len(bits) if len(bits) > len(known) else np.inf)
    model = learn_model(trace, timing, known, n_taps, len(bits))
    filters = {name: _run_filter(trace, timing, model, bits, known, name) for name in model.designs}
    _warn_if_unreliable(trace, timing, filters["matched"], known, len(bits))
    _require_room(trace, timing.period, len(bits), start=model.designs["matched"].start)
    return Decoding(
        training_bits=len(known),
        test_bits=len(bits) - len(known),
        missing_readings=trace.n_missing,
        noise_model=model.noise,
        taps=model.taps,
        background=model.background,
        filters=filters,
        symbol_duration=timing.period,
        refitted=timing.adapt,
        search=timing.search,
    )


def _find_training(
    trace: Trace, bits: Counts, period: float, n_samples: int, n_taps: int, training: int | None
) -> tuple[Counts, Timing]:
    """Return the training bits, and the timing at which they fit the trace best."""
    n_known = len(bits) if training is None else checks.whole("training", training, 1, len(bits))
    needed = 2 * n_taps + n_samples + 2
    if n_known < needed:
        raise ValueError(
            f"with n_taps={n_taps} and n_samples={n_samples}, the receiver needs at least {needed} "
            f"training bits, but got {n_known}. Give more training bits, or use fewer taps or "
            "fewer samples per symbol"
        )
    # Raise an error if the training bits cannot determine the taps, for example if they are all 1.
    training_matrix(bits[:n_known], n_taps)
    timing = locate(trace, bits[:n_known], period, n_samples)
    n_symbols = (trace.duration - starts_near(trace, timing).mean()) / period
    if training is None and n_symbols < ROOM_FOR_MESSAGE * n_known:
        return _find_training(trace, bits, period, n_samples, n_taps, max(n_known // 2, needed))
    return bits[:n_known], timing


def _run_filter(
    trace: Trace, timing: Timing, model: Model, bits: Counts, known: Counts, name: str
) -> DecodedFilter:
    """Run the filter `name` to the end of the trace, and count its errors on the test bits."""
    start, weights, threshold = model.designs[name]
    n_symbols = round((trace.duration - model.designs["matched"].start) / timing.period)
    symbols = np.arange(max(len(bits), n_symbols))
    samples = trace.samples(start, timing.period, symbols, timing.n_samples)
    outputs = trace.restore(samples) @ weights
    if timing.adapt:
        # The adaptive outputs are near 0 and 1. Convert them to the unit of the readings.
        (normalised,), (final,) = run_adaptive(samples[None], known, name)
        largest = np.abs(final[:-1]).max() or 1
        weights = final[:-1] / largest
        gain = trace.unit / largest  # The mean output for a 1 minus the mean output for a 0.
        zero = trace.offset * weights.sum() - gain * final[-1]  # The mean output for a 0.
        threshold = zero + gain / 2
        outputs = zero + gain * normalised
    message = detect(outputs[len(known) :, None], weights=[1], threshold=threshold)
    test = bits[len(known) :]
    count = ErrorCount(int(np.sum(message[: len(test)] != test)), len(test)) if len(test) else None
    start = float(trace.origin + start)
    return DecodedFilter(start, weights, float(threshold), outputs, message, count)


def _warn_if_unreliable(
    trace: Trace, timing: Timing, matched: DecodedFilter, known: Counts, n_bits: int
) -> None:
    """Warn if the decoding seems to have failed.

    The first `n_bits` bits are known, so their errors can be counted. The later bits are judged by
    the tests of reliability.py.
    """
    symbols = np.arange(len(matched.outputs))
    samples = trace.samples(matched.start - trace.origin, timing.period, symbols, timing.n_samples)
    doubtful = doubtful_symbols(matched.outputs, samples, known) & (symbols >= n_bits)
    if timing.p_value > MAX_P_VALUE:
        reason = "may all be wrong: the training bits match the trace no better than chance"
    elif matched.count and matched.count.ber > WARNING_BER:
        reason = f"are unreliable: {matched.count.ber:.0%} of the test bits are wrong"
    elif doubtful.any():
        first = max(int(doubtful.argmax()) - STRETCH // 2, n_bits)
        reason = (
            f"are doubtful from about bit {first - len(known) + 1} after the training bits "
            f"({first * timing.period:.4g} s after the first training bit)"
        )
    else:
        return
    advice = "Also check the known bits, the symbol duration and the time axis."
    message = f"the decoded bits {reason}. The signal may be weak or drifting. {advice}"
    warnings.warn(message, stacklevel=3)


def _samples_per_symbol(n_readings: float, wanted: int | None) -> int:
    """Return the number of samples per symbol, reduced if a symbol has too few readings."""
    available = int(min(n_readings + READINGS_TOLERANCE, MAX_SAMPLES))
    if not available:
        raise ValueError(
            f"the number of readings per symbol is only {n_readings:.3g}, but it must be at least "
            "1. Check the sample rate, and check that the symbol duration is in seconds. If the "
            "times are in milliseconds, read the file with `time_unit` (--time-unit) set to ms"
        )
    if wanted is None:
        return min(DEFAULT_SAMPLES, available)
    if (wanted := checks.whole("n_samples", wanted, 1, MAX_SAMPLES)) > available:
        reason = f"the number of readings per symbol is only {n_readings:.3g}"
        change = f"the number of samples per symbol is reduced from {wanted} to {available}"
        warnings.warn(f"{reason}, so {change}", stacklevel=3)
    return min(wanted, available)


def _require_room(trace: Trace, period: float, n_bits: int, start: float = 0) -> None:
    """Raise an error unless `n_bits` symbols fit between `start` and the end of the trace."""
    if (n_symbols := int((trace.duration - start) / period + 0.5)) < n_bits:
        raise ValueError(
            f"the trace is too short: it has room for only {n_symbols} of the {n_bits} known bits "
            f"between {trace.origin + start:g} s and its end at {trace.origin + trace.duration:g} "
            "s. Check the symbol duration and the sample rate. If the times are not in seconds, "
            "give their unit with `time_unit` (--time-unit) when you read the file. For example, "
            "the unit is d if a spreadsheet stored the times in days"
        )
