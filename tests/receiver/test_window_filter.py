"""Test filters that use the samples of several symbols against independent simulations."""

import dataclasses
import pickle
import warnings
from functools import cache
from unittest import mock

import numpy as np
import pytest
from pytest import approx
from reference_link import CHANNEL, N, agrees, designed, stream

import mcmf


@pytest.mark.slow
@pytest.mark.parametrize(
    "before, after, delay", [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 2, 0.6), (2, 1, -0.4)]
)
def test_a_window_against_stacked_counts(before, after, delay):
    csi = CHANNEL.csi(4e4, mcmf.Sampling(delay=delay))
    window = csi.window(before, after)
    f, threshold = designed(window)
    ber = mcmf.exact_ber(window, f, threshold)
    bits, _, counts = stream(4e4, delay)
    stacked = np.hstack([np.roll(counts, -k, axis=0) for k in range(-before, after + 1)])
    assert agrees(np.count_nonzero((stacked @ f >= threshold) != bits), ber)

    # The windows of the first and last symbols extend beyond the recorded counts. A `WindowFilter`
    # built from given weights replaces the missing counts with the mean counts.
    receiver = mcmf.WindowFilter(f, threshold, before, after)
    padded = np.vstack([*[counts.mean(axis=0)] * before, counts, *[counts.mean(axis=0)] * after])
    stacked = np.hstack([padded[k : k + N] for k in range(before + 1 + after)])
    assert np.array_equal(receiver(counts), stacked @ f >= threshold)
    assert agrees(mcmf.simulate(csi, {"a": receiver}, N, seed=2)["a"].errors, ber)
    assert agrees(mcmf.simulate(window, {"a": (f, threshold)}, N, seed=3)["a"].errors, ber)


@pytest.mark.slow
@pytest.mark.parametrize("n_tx", [3e3, 1e5, 1e7])
@pytest.mark.parametrize("before, after", [(2, 0), (0, 2), (1, 0), (0, 1), (1, 2)])
def test_simulate_notices_weights_from_another_window(before, after, n_tx):
    csi = CHANNEL.csi(n_tx)
    right = mcmf.WindowFilter.matched(csi, before, after)
    with warnings.catch_warnings(action="error"):
        errors = mcmf.simulate(csi, {"a": right}, 5000, seed=1)["a"].errors
    ber = mcmf.exact_ber(csi.window(before, after), right.weights, right.threshold)
    assert agrees(errors, ber, 5000)
    shift = 1 if after else -1
    wrong = mcmf.WindowFilter(right.weights, right.threshold, before + shift, after - shift)
    with pytest.warns(UserWarning, match=f"designed for before={before} and after={after}"):
        mcmf.simulate(csi, {"a": wrong}, 10)


LONG_TAIL, FAST = mcmf.Sampling(n_taps=20), mcmf.Sampling(6, 5, 0.8 / 6, 0.8)
# Each case lists the channel, the number of molecules, the sampling, `before` and `after`.
# The first two cases need separate filters for the bits at the ends of a packet. Without those
# filters, the first bit is often wrong in the case "long tail", and the last bit in the case
# "fast". The other cases have fewer molecules, so that errors occur at every position in a packet.
PACKETS = {
    "long tail": (mcmf.AbsorbingChannel(), 2e4, LONG_TAIL, 1, 1),
    "fast": (CHANNEL, 1e6, FAST, 1, 1),
    "weak long tail": (mcmf.AbsorbingChannel(), 700, LONG_TAIL, 2, 0),
    "weak fast": (CHANNEL, 1e5, FAST, 0, 2),
    "late clock": (CHANNEL, 3e4, mcmf.Sampling(delay=0.9), 2, 1),
    "early clock": (CHANNEL, 3e4, mcmf.Sampling(delay=-0.7), 1, 3),
}


@cache
def packet_link(case):
    """Return a case's CSI and receiver, and a function that designs the filter of a window."""
    channel, n_tx, sampling, before, after = PACKETS[case]
    csi = channel.csi(n_tx, sampling)
    design = cache(lambda before, after: designed(csi.window(before, after)))
    return csi, mcmf.WindowFilter.matched(csi, before, after), design


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")  # The long tail is cut off on purpose.
@pytest.mark.parametrize("silence", [True, False], ids=["in silence", "in a stream"])
@pytest.mark.parametrize("length", [1, 2, 6])
@pytest.mark.parametrize("case", PACKETS)
def test_every_position_of_a_packet_has_the_ber_of_its_window(case, length, silence):
    *_, before, after = PACKETS[case]
    csi, receiver, design = packet_link(case)
    n_packets, rng = 1000, np.random.default_rng(5)
    # Each row holds a packet, and enough bits on both sides to make the packets independent.
    bits = rng.integers(2, size=(n_packets, length + 2 * csi.n_taps))
    packet = slice(csi.n_taps, csi.n_taps + length)
    if silence:
        bits[:, : packet.start] = bits[:, packet.stop :] = 0
    counts = mcmf.draw_counts(csi, bits.ravel(), seed=rng).reshape(*bits.shape, -1)
    errors = np.sum([receiver(r) for r in counts[:, packet]] != bits[:, packet], axis=0)
    for k in range(length):
        reach = min(before, k), min(after, length - 1 - k)
        window = csi.window(*reach)
        # If `silence` is True, all bits outside the packet are 0, so they do not interfere.
        sent = [not silence or 0 <= k - lag < length for lag in window.lags]
        ber = mcmf.exact_ber(mcmf.CSI(window.taps[sent], csi.background), *design(*reach))
        assert agrees(errors[k], ber, n_packets), (k, errors[k], ber)


@pytest.mark.parametrize("first_tap", [0, 1e-320, 1e-9])
def test_a_last_bit_whose_pulse_is_outside_the_packet_does_not_affect_the_others(first_tap):
    csi, bits = mcmf.CSI([[first_tap], [900]], background=1), [1, 0, 1, 1, 0, 1]
    decided = mcmf.WindowFilter.matched(csi)(mcmf.draw_counts(csi, bits, seed=1))
    assert len(decided) == len(bits) and decided[:-1].tolist() == bits[:-1]


def test_which_copies_of_a_matched_window_keep_its_edge_filters():
    csi, bits = mcmf.CSI([[1000], [700]], background=1), [1, 1, 1, 1, 1, 1]
    receiver, counts = mcmf.WindowFilter.matched(csi, 1, 0), mcmf.draw_counts(csi, bits, seed=1)
    mcmf.simulate(csi, {"a": receiver}, 10, seed=1)  # `simulate` must not modify the receiver.
    assert (
        receiver(counts).tolist() == pickle.loads(pickle.dumps(receiver))(counts).tolist() == bits
    )
    # Copies made with `dataclasses` have no separate filter for the first bit. They subtract the
    # interference of an earlier 1 that was never sent, and so decide the first bit wrongly.
    own = mcmf.WindowFilter(**dataclasses.asdict(receiver))
    assert own(counts).tolist() == dataclasses.replace(receiver)(counts).tolist() == [0, *bits[1:]]
    assert not dataclasses.replace(receiver, threshold=1e9)(counts).any()
    assert not dataclasses.replace(receiver, weights=[0, -1])(counts).any()


def test_edge_filters_are_designed_once_and_not_for_a_simulation():
    csi, target = CHANNEL.csi(3e4), "mcmf.receiver.window.exact_threshold"
    with mock.patch(target, wraps=mcmf.exact_threshold) as search:
        receiver = mcmf.WindowFilter.matched(csi, before=2, after=1)
        receivers = {"matched": receiver, "own": dataclasses.replace(receiver)}
        results = mcmf.simulate(csi, receivers, 1000, seed=1, workers=1)
        assert results["matched"] == results["own"] and search.call_count == 1
        for length in (8, 9):
            receiver(np.ones((length, 6)))
        assert search.call_count == 1 + 3


def test_the_gain_of_a_window():
    csi = CHANNEL.csi(67_287)
    windows = [csi, csi.window(1, 0), csi.window(1, 1)]
    bers = [mcmf.exact_ber(window, *designed(window)) for window in windows]
    assert bers == approx([3.26e-3, 1.56e-3, 6.50e-4], rel=5e-3)


def test_simulate_gives_a_window_its_neighbours():
    csi, receiver = mcmf.CSI([[900]], 0), mcmf.WindowFilter([1, 0, 0], 450, before=0, after=2)
    lengths = []

    def spy(counts):
        lengths.append(len(counts))
        return counts[:, 0] > 0

    assert mcmf.simulate(csi, {"a": receiver, "spy": spy}, 10, seed=1)["a"].errors == 0
    assert lengths == [2 + 10 + 2]
