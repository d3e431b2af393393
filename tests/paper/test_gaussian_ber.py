"""Test the Gaussian BER (13) and its threshold against direct sums and dense scans."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from random_channels import random_csi
from scipy import stats

import mcmf


@pytest.mark.parametrize("seed", range(25))
def test_gaussian_threshold_beats_a_dense_scan(seed):
    csi, rng = random_csi(seed)
    csi = mcmf.CSI(csi.taps, 2)
    f = mcmf.matched_filter(csi) if seed % 2 else rng.random(csi.n_samples)
    bits = np.array(list(product([0, 1], repeat=csi.n_taps)))
    rates = bits @ csi.taps + 2
    mean, sd = rates @ f, np.sqrt(rates @ f**2)

    def ber(x):
        return stats.norm.sf((x - mean) / sd * (1 - 2 * bits[:, 0])).mean(axis=-1)

    threshold = mcmf.gaussian_threshold(csi, f)
    scan = ber(np.linspace(mean.min() - 1, mean.max() + 1, 5000)[:, None])
    assert ber(threshold) <= scan.min() * (1 + 1e-6)
    assert mcmf.gaussian_ber(csi, f, threshold) == approx(ber(threshold), rel=1e-9, abs=1e-300)


@pytest.mark.parametrize("seed", range(12))
def test_gaussian_by_transform_against_the_sum(seed, monkeypatch):
    csi, rng = random_csi(seed)
    f = mcmf.matched_filter(csi) if seed % 2 else rng.random(csi.n_samples)
    threshold = mcmf.gaussian_threshold(mcmf.CSI(csi.taps, 2), f)
    by_sum = mcmf.gaussian_ber(csi, f, threshold)
    monkeypatch.setattr("mcmf.paper.gaussian.MAX_SUMMED_TAPS", 0)
    assert mcmf.gaussian_ber(csi, f, threshold) == approx(by_sum, rel=1e-5, abs=0)


@pytest.mark.parametrize("isi", [0, 1e-9, 3])
@pytest.mark.parametrize("signal, background", [(100, 0.01), (1e4, 1e-3), (100, 1e-6), (30, 0)])
def test_empty_taps_change_no_gaussian_threshold(signal, background, isi):
    short, long = (mcmf.CSI([[signal], [isi]] + [[0]] * n, background) for n in (0, 15))
    threshold = mcmf.gaussian_threshold(short, [1])
    assert mcmf.gaussian_threshold(long, [1]) == approx(threshold, rel=1e-3, abs=1e-3)
    for level in (-1, threshold, signal / 2):
        expected = mcmf.gaussian_ber(short, [1], level)
        assert mcmf.gaussian_ber(long, [1], level) == approx(expected, rel=1e-5, abs=1e-300)


@pytest.mark.parametrize("signal", [10, 300])
def test_gaussian_with_forty_taps(signal):
    """With equal ISI taps, the ISI depends only on the number of earlier 1s, which is binomial."""
    csi, ones = mcmf.CSI([[signal]] + [[0.5]] * 39, 2), np.arange(40)

    def ber(x):
        zero, one = 2 + 0.5 * ones, 2 + signal + 0.5 * ones
        errors = stats.norm.sf(x, zero, zero**0.5) + stats.norm.cdf(x, one, one**0.5)
        return errors @ stats.binom.pmf(ones, 39, 0.5) / 2

    threshold = mcmf.gaussian_threshold(csi, [1])
    assert mcmf.gaussian_ber(csi, [1], threshold) == approx(ber(threshold), rel=1e-6, abs=0)
    assert ber(threshold) <= ber(np.linspace(0, 200, 4000)[:, None]).min() * (1 + 1e-6)


def test_gaussian_far_tail():
    # The mean output is 400 for a 0 and 1600 for a 1. Each is 20 standard deviations from 800.
    csi = mcmf.CSI([[1200]], 400)
    assert mcmf.gaussian_ber(csi, [1], 800) == approx(stats.norm.sf(20), rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(30))
def test_the_search_by_integral_finds_the_ber_of_the_search_by_sum(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    tail = np.arange(1, 12)[:, None] ** -rng.uniform(0.5, 4)
    taps = rng.random((11, rng.integers(1, 7))) * tail * 10 ** rng.uniform(0, 3.5)
    csi = mcmf.CSI(taps, rng.choice([0, 0.01, 2, 30]))
    f = mcmf.matched_filter(csi) if seed % 2 else rng.random(csi.n_samples)
    found = mcmf.gaussian_ber(csi, f, mcmf.gaussian_threshold(csi, f))
    monkeypatch.setattr("mcmf.paper.gaussian.MAX_SEARCHED_TAPS", 11)
    best = mcmf.gaussian_ber(csi, f, mcmf.gaussian_threshold(csi, f))
    assert found == approx(best, rel=1e-3, abs=1e-300)
