"""Test `CustomChannel` against the built-in channels and against pulses with a known peak."""

import math
from functools import partial

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator, interp1d

import mcmf

TIMES = np.linspace(0, 30, 301)
VALUES = 1e-4 * TIMES**3 * np.exp(-TIMES)  # The last value is 2.5e-13.


@pytest.mark.parametrize("delay", [0, -0.4, 2.1])
def test_the_papers_response_gives_the_papers_csi(delay):
    paper, sampling = mcmf.DiffusionChannel(), mcmf.Sampling(delay=delay)
    custom = mcmf.CustomChannel(partial(paper.cir, n_tx=1))
    assert custom.peak_time == pytest.approx(paper.peak_time, rel=1e-7)
    ours, theirs = (channel.csi(1e5, sampling, 3) for channel in (custom, paper))
    assert ours.taps == pytest.approx(theirs.taps, rel=1e-4)
    assert (ours.background, ours.lags) == (3, theirs.lags)


@pytest.mark.parametrize("seed", range(30))
def test_the_peak_is_found_from_nanoseconds_to_days(seed):
    rng = np.random.default_rng(seed)
    peak, power = 10 ** rng.uniform(-9.5, 6.5), rng.uniform(0.5, 8)
    width = peak * 10 ** rng.uniform(-2.5, -0.5)
    pulses = [
        lambda t: (t / peak) ** power * np.exp(-power * t / peak),
        lambda t: np.exp(-(((t - peak) / width) ** 2)),
        lambda t: np.interp(t, [peak - width, peak, peak + width], [0, 1e-9, 0]),
        lambda t: np.exp(-(np.log(t / peak) ** 2)) + 0.9 * np.exp(-(np.log(1e3 * t / peak) ** 2)),
    ]
    for pulse in pulses:
        assert mcmf.CustomChannel(pulse).peak_time == pytest.approx(peak, rel=1e-6)


def test_a_function_of_one_number_works():
    channel = mcmf.CustomChannel(lambda t: 0 if t < 2 else math.exp(2 - t))
    assert channel.peak_time == pytest.approx(2)
    assert channel.cir([[0, 1], [2, 3]], 10) == pytest.approx(np.array([[0, 0], [10, 10 / math.e]]))


@pytest.mark.parametrize("peak_time", [None, 3])
def test_a_function_that_reduces_an_array_is_called_for_each_time(peak_time):
    def half(t):
        return 1e-4 * t**3 * np.exp(-t)

    channel = mcmf.CustomChannel(lambda t: np.sum([half(t), half(t)]), peak_time)
    expected = 2e5 * half(0.75 * np.arange(1, 19))
    assert channel.csi(1e5).taps.ravel() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("peak_time", [None, 3])
@pytest.mark.parametrize("reduce", [np.sum, np.mean, np.max, np.linalg.norm])
def test_a_function_that_reduces_only_one_factor_is_called_for_each_time(reduce, peak_time):
    def series(t):
        return 1e-4 * t**3 * np.exp(-t) * reduce([np.exp(-k * t / 9) for k in (1, 2)])

    channel, times = mcmf.CustomChannel(series, peak_time), [1.0, 3.0, 7.0]
    assert channel.cir(times, 1) == pytest.approx([series(t) for t in times])
    assert channel.cir(times[:2], 1) == pytest.approx([series(t) for t in times[:2]])


def test_a_response_above_one_per_molecule_gives_a_warning():
    with pytest.warns(UserWarning, match=r"13\.44"):
        mcmf.CustomChannel(lambda t: 10 * t**3 * np.exp(-t))


# Older versions of NumPy accept `int(t)` for an array of one time, with a DeprecationWarning.
@pytest.mark.filterwarnings("error", "ignore:Conversion of an array:DeprecationWarning")
@pytest.mark.parametrize("peak_time", [None, 3])
@pytest.mark.parametrize(
    "table",
    [
        lambda t: np.interp(t, TIMES, VALUES),
        PchipInterpolator(TIMES, VALUES),
        PchipInterpolator(TIMES[:100], VALUES[:100]),
        lambda t: VALUES[int(t / 0.1)],
        lambda t: VALUES[(t / 0.1).astype(int)],
    ],
)
def test_a_table_that_goes_wrong_after_its_end_gets_advice_that_works(table, peak_time):
    with pytest.raises((ValueError, UserWarning), match="right=0"):
        mcmf.CustomChannel(table, peak_time).csi(1e5)
    fixed = mcmf.CustomChannel(lambda t: np.interp(t, TIMES, VALUES, left=0, right=0), peak_time)
    assert fixed.csi(1e5).signal.max() == pytest.approx(13.44, abs=0.01)


def test_a_delayed_formula_gets_advice_that_works():
    def diffusion(t):
        return 1e-4 * t**-1.5 * np.exp(-1.5 / t)

    with pytest.raises(ValueError, match="np.where"):
        mcmf.CustomChannel(lambda t: diffusion(t - 60))
    fixed = mcmf.CustomChannel(lambda t: np.where(t > 60, diffusion(t - 60), 0))
    assert fixed.peak_time == pytest.approx(61)


def test_a_slightly_negative_response_is_read_as_zero():
    channel = mcmf.CustomChannel(lambda t: np.where(t < 2, 1e-3, -1e-16), peak_time=1)
    assert channel.cir([1, 3], 1e5).tolist() == [100, 0]


def test_rounding_below_zero_is_not_an_error():
    absorbed = mcmf.AbsorbingChannel(decay_rate=5).absorbed
    channel = mcmf.CustomChannel(lambda t: absorbed(t) - absorbed(np.maximum(t - 0.01, 0)))
    sampling = mcmf.Sampling(6, 20, 0.01, 0.06, reference_time=1)
    expected = mcmf.AbsorbingChannel(decay_rate=5).csi(1e3, sampling).taps
    assert channel.csi(1e3, sampling).taps == pytest.approx(expected)


@pytest.mark.parametrize(
    "response, peak_time, message",
    [
        (lambda t: np.sin(t) * np.exp(-t), None, "is -.* at t = 3.1.* not negative"),
        (lambda t: -t * np.exp(-t), 1, "not negative"),
        (lambda t: np.sqrt(t - 1) * np.exp(-t), None, "is nan"),
        (lambda t: np.exp(t), None, "is inf"),
        (lambda t: t / math.exp(t), None, "fails at t = 711 s.*np.exp"),
        (interp1d([0, 1, 2], [0, 1, 0]), None, "fails at t = 2 s.*np.interp"),
        (lambda t: 0 * t, None, "zero at every time"),
        (lambda t: 0, 1, "zero at `peak_time`"),
        (lambda t: 1, None, "no peak"),
        (lambda t: np.exp(-t / 1e5), None, "no peak"),
        (lambda t: np.exp(-t / 1e-9), None, "no peak"),
        (lambda t: 1 - np.exp(-t), None, "no peak"),
        (lambda t: t / (1 + t), None, "no peak"),
        (lambda t: t * np.exp(-t), 0, "peak_time must be greater than 0"),
        ([0, 1, 0], None, "must be a function of time"),
    ],
)
def test_a_bad_response_is_refused(response, peak_time, message):
    with pytest.raises(ValueError, match=message):
        mcmf.CustomChannel(response, peak_time)


def test_a_given_peak_time_is_the_reference_time():
    csi = mcmf.CustomChannel(lambda t: np.exp(-t), peak_time=2).csi(1)
    assert csi.signal == pytest.approx(np.exp(-0.5 * np.arange(1, 7)))


@pytest.mark.filterwarnings("error")
def test_a_cut_off_tail_gives_a_warning_with_the_number_of_taps():
    # Each tap holds exp(-0.3) times as much as the previous tap, so 3 taps leave out exp(-0.9).
    channel = mcmf.CustomChannel(lambda t: np.exp(-t / 5), peak_time=1)
    with pytest.warns(UserWarning, match=r"leaves out 4[01]\.\d%.* at least 1[01]\."):
        channel.csi(100)
    channel.csi(100, mcmf.Sampling(n_taps=11))


@pytest.mark.parametrize("exact", [False, True])
def test_overriding_cir_points_to_the_custom_channel(exact):
    class Mine(mcmf.DiffusionChannel):
        def cir(self, t, n_tx):
            return 2 * super().cir(t, n_tx)

    with pytest.warns(UserWarning) as caught:
        Mine().csi(1e5, exact=exact)
    assert len(caught) == 1 and "mcmf.CustomChannel" in str(caught[0].message)


def test_a_response_may_change_its_argument():
    def in_minutes(t):
        t /= 60
        return 1e-4 * t**3 * np.exp(-t)

    channel, times = mcmf.CustomChannel(in_minutes), np.array([60.0, 180, 300])
    assert channel.peak_time == pytest.approx(180)
    assert channel.cir(times, 1e4) == pytest.approx([np.exp(-1), 27 * np.exp(-3), 125 * np.exp(-5)])
    assert times.tolist() == [60, 180, 300]


def test_a_response_may_reuse_the_array_that_it_returns():
    buffer = np.empty(30_000)

    def response(t):
        return np.multiply(1e-4 * t**3, np.exp(-t), out=buffer[: len(t)])

    t = np.array([1.0, 2, 3, 9])
    assert mcmf.CustomChannel(response, 3).cir(t, 1e4) == pytest.approx(t**3 * np.exp(-t))


@pytest.mark.parametrize("height", [1e-2, 1e-12])
@pytest.mark.parametrize("reduce", [np.max, np.min, np.sum])
@pytest.mark.parametrize("times", [[1.0, 2], [1.0, 2, 2.5], [3.0, 4, 9]])
def test_a_function_that_mixes_the_times_is_called_for_each_time(height, reduce, times):
    def response(t):  # For one number, the last factor is 1.
        return height * t**3 * np.exp(-t) * (t / reduce(t)) ** 0.1

    t = np.array(times)
    assert mcmf.CustomChannel(response, 3).cir(t, 1) / height == pytest.approx(t**3 * np.exp(-t))


def test_a_function_of_arrays_is_not_called_for_each_time():
    calls = []
    channel = mcmf.CustomChannel(lambda t: calls.append(t) or 1e-4 * t**3 * np.exp(-t), 3)
    channel.cir(np.linspace(1, 9, 1000), 1)
    assert len(calls) < 10
