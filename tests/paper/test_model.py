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


def test_reference_values(reference_data):
    for row in pd.read_csv(reference_data / "reference.csv").itertuples():
        csi = CHANNEL.csi(row.n_tx)
        f = mcmf.all_filters(csi)[row.filter]
        assert mcmf.sinr(csi, f) == approx(row.sinr, rel=1e-6)
        assert mcmf.gaussian_ber(csi, f, row.threshold) == approx(row.gaussian_ber, rel=1e-6, abs=0)
        assert mcmf.exact_ber(csi, f, row.threshold) == approx(row.exact_ber, rel=1e-4, abs=0)
        threshold = mcmf.gaussian_threshold(csi, f)
        if row.n_tx > 1000:
            assert threshold == approx(row.threshold, rel=1e-5)
        else:
            # For n_tx ≤ 1000, the threshold in reference.csv is not the best one. It equals the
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
