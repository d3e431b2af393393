"""Test the channel, the covariance and the filters against brute force and known values."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from random_channels import random_csi
from scipy import integrate, stats

import mcmf

CHANNEL = mcmf.DiffusionChannel()
CSI = CHANNEL.csi(1e5)
# Reference values for the default channel, sampling and background. They were computed from the
# paper's equations when this package was designed. Each threshold minimises the Gaussian BER (13)
# between the lowest and the highest mean of the filter output. Both BERs use the threshold as it is
# written here, and the exact BER comes from an enumeration of the count vectors.
COLUMNS = ["n_tx", "filter", "sinr", "threshold", "gaussian_ber", "exact_ber"]
REFERENCE = [
    (1_000, "matched", 0.012829715, 0.512106, 0.46769056, 0.46825163),
    (1_000, "sum", 0.0099200734, 12.7551, 0.47165947, 0.4718484),
    (1_000, "correlator", 0.012829461, 1.06079, 0.4676903, 0.46825485),
    (1_000, "peak", 0.0039657781, 2.16031, 0.48192046, 0.4826491),
    (10_000, "matched", 0.94905778, 4.76693, 0.24208995, 0.24553238),
    (10_000, "sum", 0.71860398, 15.9665, 0.27260184, 0.27338573),
    (10_000, "correlator", 0.94598773, 13.6026, 0.24246943, 0.24588618),
    (10_000, "peak", 0.29237633, 3.17278, 0.34403383, 0.36127338),
    (100_000, "matched", 22.919792, 26.7946, 0.00037359183, 0.00033867386),
    (100_000, "sum", 6.7271767, 48.5222, 0.015440645, 0.015424355),
    (100_000, "correlator", 14.220028, 403.87, 0.0010708448, 0.0011502677),
    (100_000, "peak", 6.8537453, 8.89474, 0.028940178, 0.028566356),
    (200_000, "matched", 50.241405, 48.0158, 6.2282005e-07, 5.4969898e-07),
    (200_000, "sum", 7.9383287, 84.4621, 0.0015060055, 0.0015133151),
    (200_000, "correlator", 19.519048, 1388.15, 5.1066309e-06, 9.7358971e-06),
    (200_000, "peak", 12.634916, 15.4234, 0.0035939141, 0.0036084279),
    (300_000, "matched", 78.074972, 68.7959, 1.6245712e-09, 1.3212762e-09),
    (300_000, "sum", 8.368485, 120.464, 0.00017793152, 0.00018727316),
    (300_000, "correlator", 21.879922, 2950.78, 2.7978261e-08, 1.3123172e-07),
    (300_000, "peak", 16.782469, 21.847, 0.00053577733, 0.00076386166),
]


def test_reference_values():
    for row in pd.DataFrame(REFERENCE, columns=COLUMNS).itertuples():
        csi = CHANNEL.csi(row.n_tx)
        f = mcmf.all_filters(csi)[row.filter]
        assert mcmf.sinr(csi, f) == approx(row.sinr, rel=1e-6)
        assert mcmf.gaussian_ber(csi, f, row.threshold) == approx(row.gaussian_ber, rel=1e-6, abs=0)
        assert mcmf.exact_ber(csi, f, row.threshold) == approx(row.exact_ber, rel=1e-4, abs=0)
        threshold = mcmf.gaussian_threshold(csi, f)
        if row.n_tx > 1000:
            assert threshold == approx(row.threshold, rel=1e-5)
        else:
            # For n_tx ≤ 1000, the reference threshold is not the best one. It equals the
            # mean filter output when all bits are 1, and a higher threshold gives a lower BER.
            assert row.threshold == approx(f @ (csi.taps.sum(axis=0) + 2), rel=1e-5)
            assert mcmf.gaussian_ber(csi, f, threshold) < row.gaussian_ber - 1e-5


@pytest.mark.parametrize("enzymes, flow", [*product([0, 1e23, 1e25], [0, 1e-3, -5e-2])])
def test_peak_time_is_the_argmax(enzymes, flow):
    channel = mcmf.DiffusionChannel(
        enzyme_concentration=enzymes, flow_parallel=flow, flow_perpendicular=flow
    )
    t = np.geomspace(1e-6, 1e-3, 100_000)
    assert channel.peak_time == approx(t[channel.cir(t, 1).argmax()], rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*still there", "ignore:too few taps")
def test_sampling_times():
    csi = CHANNEL.csi(1e5, mcmf.Sampling(2, 4, 0.5, 3, reference_time=1e-5))
    assert csi.taps[2, 1] == approx(CHANNEL.cir(7e-5, 1e5))
    assert mcmf.peak_filter(CSI).tolist() == [0, 0, 0, 1, 0, 0]
    assert CHANNEL.cir(0, 1e5) == 0


@pytest.mark.parametrize("t", [1.4e-5, 5e-5, 2e-4])
def test_exact_cir_is_the_integral_over_the_sphere(t):
    sigma, r = np.sqrt(2 * 4.3e-10 * t) * 1e9, 50
    gap = np.hypot(500 - 1e6 * t, 1e6 * t)

    def disc(x):
        return stats.norm.pdf(x, gap, sigma) * -np.expm1(-(r**2 - x**2) / (2 * sigma**2))

    inside = integrate.quad(disc, -r, r, epsabs=0)[0]
    assert CHANNEL.exact_cir(t, 1e5) == approx(1e5 * np.exp(-2e4 * t) * inside, rel=1e-7)


@pytest.mark.parametrize("seed", range(25))
def test_covariance_and_theorem(seed):
    csi, rng = random_csi(seed)
    means = np.array(list(product([0, 1], repeat=csi.n_taps - 1))) @ csi.taps[1:] + csi.background
    second = np.mean([np.outer(m, m) + np.diag(m) for m in means], axis=0)
    by_sum = second - np.outer(means.mean(axis=0), means.mean(axis=0))
    assert mcmf.interference_covariance(csi) == approx(by_sum, abs=1e-8)

    f, best = mcmf.matched_filter(csi), mcmf.max_sinr(csi)
    assert mcmf.sinr(csi, f * 1e-200) == approx(best)
    for size in np.geomspace(1e-3, 10, 20):
        assert mcmf.sinr(csi, f + size * rng.normal(size=len(f))) <= best * (1 + 1e-12)


def test_zero_background_and_a_silent_sample():
    csi = mcmf.CSI([[0, 8, 2]], 0)
    assert mcmf.matched_filter(csi) == approx([0, 2, 2])
    assert mcmf.max_sinr(csi) == approx(10)
    assert mcmf.sinr(csi, [1, 0, 0]) == 0
    threshold = mcmf.gaussian_threshold(csi, [1, 1, 1])
    assert 0 < threshold < 0.01
    assert mcmf.gaussian_ber(csi, [1, 1, 1], threshold) == approx(stats.norm.sf(10**0.5) / 2, 5e-3)
    assert mcmf.gaussian_ber(csi, [1, 1, 1], 0) > 0.5


def test_csi_keeps_its_own_taps():
    taps = np.ones((1, 1))
    csi = mcmf.CSI(taps, 1)
    taps[0] = 5
    assert csi.taps[0, 0] == 1 and not csi.taps.flags.writeable


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: mcmf.CSI([[1, -1]], 2), "negative"),
        (lambda: mcmf.CSI([[np.nan]], 2), "NaN"),
        (lambda: mcmf.CSI([1, 2], 2), "table"),
        (lambda: mcmf.CSI([[1, 2], [1]], 2), "equal length"),
        (lambda: mcmf.CSI([[1]], -2), "background"),
        (lambda: mcmf.CSI(np.ones((1001, 1)), 2), "1000"),
        (lambda: mcmf.DiffusionChannel(distance=0), "distance"),
        (lambda: mcmf.Sampling(n_samples=7), "do not fit in a symbol"),
        (lambda: mcmf.Sampling(n_taps=2.5), "whole number"),
        (lambda: CHANNEL.csi(-1), "n_tx"),
        (lambda: CHANNEL.cir(-1, 1), "negative"),
        (lambda: mcmf.matched_filter(CHANNEL.csi(0)), "no signal"),
        (lambda: mcmf.sinr(CSI, np.zeros(6)), "all zero"),
        (lambda: mcmf.sinr(CSI, [1]), "one entry per sample: expected 6, got 1"),
        (lambda: mcmf.gaussian_ber(CSI, np.ones(6), np.nan), "threshold"),
        (lambda: mcmf.simulate(CSI, {"a": (np.ones(6), 1)}, 1e12), "n_symbols"),
        (lambda: mcmf.simulate(CSI, {"a": np.ones(6)}), "pair"),
        (lambda: mcmf.simulate(CSI, {"a": (np.ones(6), 1)}, seed=-1), "seed"),
        (lambda: mcmf.draw_counts(CSI, [0, 2]), "0 and 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("flow", [(8e-3, 0), (0, 8e-3), (-5e-3, 2e-3)])
def test_peak_time_with_unequal_flows(flow):
    channel = mcmf.DiffusionChannel(flow_parallel=flow[0], flow_perpendicular=flow[1])
    t = np.geomspace(1e-5, 1e-4, 20_001)
    assert channel.peak_time == approx(t[channel.cir(t, 1).argmax()], rel=2e-4)


def test_the_weights_of_every_filter_can_be_edited():
    csi = mcmf.CSI([[2, 6]], background=1)
    for weights in mcmf.all_filters(csi).values():
        weights[0] = -1
    assert csi.signal.tolist() == [2, 6]
