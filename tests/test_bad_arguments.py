"""Test that an argument of the wrong kind or size gives a clear error."""

import inspect

import numpy as np
import pytest
from reference_link import CHANNEL

import mcmf

TAKE_A_CSI = [
    f
    for f in map(mcmf.__dict__.get, mcmf.__all__)
    if inspect.isfunction(f) and "csi" in inspect.signature(f).parameters
]


@pytest.mark.parametrize("function", TAKE_A_CSI, ids=lambda f: f.__name__)
def test_a_channel_in_place_of_a_csi(function):
    parameters = inspect.signature(function).parameters.values()
    others = [1 for p in parameters if p.default is p.empty][1:]
    with pytest.raises(ValueError, match=r"must be a CSI, such as channel.csi"):
        function(CHANNEL, *others)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: CHANNEL.csi(1e5, 2), "must be a Sampling"),
        (lambda: mcmf.Sampling().times(CHANNEL.csi(1)), "must be a channel"),
        (lambda: mcmf.particle_counts(CHANNEL.csi(1), 1, [1], 1), "must be a DiffusionChannel"),
        (lambda: mcmf.simulate_particles(CHANNEL, 1, {}, sampling=2), "must be a Sampling"),
    ],
)
def test_other_arguments_of_the_wrong_kind(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("value", [None, "a", 1j])
def test_a_bad_single_number_must_be_a_real_number(value):
    with pytest.raises(ValueError, match=r"^distance must be a real number$"):
        mcmf.DiffusionChannel(distance=value)
    with pytest.raises(ValueError, match=r"^n_tx must be a real number$"):
        CHANNEL.csi(n_tx=value)
    with pytest.raises(ValueError, match=r"^taps must be real numbers, in rows of equal length$"):
        mcmf.CSI(value, background=2)


@pytest.mark.parametrize("shape", [np.sign, np.positive, lambda y: y * np.nan])
def test_a_detector_must_return_bits(shape):
    with pytest.raises(ValueError, match="must return bits"):
        mcmf.simulate(CHANNEL.csi(1e5), {"a": lambda r: shape(r.sum(axis=1) - 48.5)}, 100)


@pytest.mark.parametrize("use", [mcmf.feedback_detect, mcmf.sequence_detect, mcmf.cramer_rao_bound])
def test_what_needs_time_order_refuses_the_rest(use):
    with pytest.raises(ValueError, match="next release"):
        use(CHANNEL.csi(1e5, mcmf.Sampling(delay=0.25)), np.ones((9, 6)))
    with pytest.raises(ValueError, match="not a window"):
        use(CHANNEL.csi(1e5).window(1, 0), np.ones((9, 12)))


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: mcmf.draw_counts(CHANNEL.csi(1).window(), [1]), "not a window"),
        (lambda: CHANNEL.csi(1).window().window(), "already"),
        (lambda: CHANNEL.csi(1).window(-1), "before"),
        (lambda: CHANNEL.csi(1).window(30, 30), "256"),
        (lambda: mcmf.WindowFilter(np.ones(12), 1)(np.ones((3, 6))), "expected 18, got 12"),
        (lambda: mcmf.Sampling(delay=1e9), "delay"),
        (lambda: mcmf.AbsorbingChannel(distance=5e-6), "outside the receiver"),
        (lambda: mcmf.AbsorbingChannel(decay_rate=-1), "negative"),
        (lambda: mcmf.particle_counts(mcmf.AbsorbingChannel(), 1, [1], 1), "DiffusionChannel"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
