"""Test the random Poisson counts, and the bit errors that `simulate` counts."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mcmf
from mcmf.simulation.draws import TABLE_CELLS, sampler

CHANNEL = mcmf.DiffusionChannel()


@pytest.mark.parametrize("rate", [0.003, 2, 70, 15_000, 1e6])
def test_fast_draws_are_poisson(rate):
    n = 2_000_000
    counts = sampler(mcmf.CSI([[rate]], 0))(np.ones(n, int), np.random.default_rng(1))[:, 0]
    levels = np.r_[1e-5, 1e-4, np.linspace(0.001, 0.999, 40), 1 - 1e-4, 1 - 1e-5]
    edges = np.unique(stats.poisson.ppf(levels, rate))
    expected = n * np.diff(np.r_[0, stats.poisson.cdf(edges, rate), 1])
    seen = np.bincount(np.searchsorted(edges, counts), minlength=len(expected))
    assert stats.chisquare(seen, expected).pvalue > 1e-4


@pytest.mark.parametrize("rate", [0.003, 2, 70, 15_000])
def test_each_fast_draw_is_the_poisson_quantile_of_its_random_number(rate):
    """Compare single draws with SciPy, because a histogram misses a rare error of one molecule."""
    csi, bits = mcmf.CSI([[rate, rate / 3]], rate / 5), np.arange(10_000) % 2
    means = np.outer(csi.signal, bits) + csi.background
    # Repeat the sampler's random numbers. The first ones choose a cell for each count.
    rng = np.random.default_rng(1)
    raw = rng.integers(2**64, size=means.size // 4 + 1, dtype=np.uint64).view(np.uint16)
    cells = raw[: means.size].reshape(means.shape) % TABLE_CELLS
    expected = stats.poisson.ppf((cells + 1e-100) / TABLE_CELLS, means)
    # If the count changes within the cell, another random number chooses a point in the cell.
    changes = stats.poisson.sf(expected, means) > 1 - (cells + 1) / TABLE_CELLS
    points = (cells[changes] + rng.random(changes.sum())) / TABLE_CELLS
    expected[changes] = stats.poisson.ppf(points, means[changes])
    assert np.array_equal(sampler(csi)(bits, np.random.default_rng(1)), expected.T)


def test_fast_draws_follow_the_bit_stream_and_are_independent():
    csi, n = CHANNEL.csi(1e5), 200_000
    rng = np.random.default_rng(2)
    bits = rng.integers(2, size=n)
    mean = 2 + sum(np.r_[[0] * k, bits[: n - k]][:, None] * tap for k, tap in enumerate(csi.taps))
    z = (sampler(csi)(bits, rng) - mean) / np.sqrt(mean)
    z = np.hstack([z[1:], z[:-1]])
    assert z.T @ z / n == approx(np.eye(12), abs=5 * np.sqrt(2.5 / n))


@pytest.mark.slow
@pytest.mark.parametrize("n_tx, n_taps, background", [(5e4, 3, 2), (3e4, 1, 0), (5e4, 12, 2)])
def test_errors_and_sinr_match_the_analysis(n_tx, n_taps, background):
    csi, n = CHANNEL.csi(n_tx, mcmf.Sampling(n_taps=n_taps), background), 300_000
    receivers = {k: (f, mcmf.exact_threshold(csi, f)) for k, f in mcmf.all_filters(csi).items()}
    for name, count in mcmf.simulate(csi, receivers, n, seed=3).items():
        low, high = count.interval(1 - 1e-5)
        assert low <= mcmf.exact_ber(csi, *receivers[name]) <= high
        assert count.sinr == approx(mcmf.sinr(csi, receivers[name][0]), rel=12 / np.sqrt(n))


def test_same_draws_for_all_receivers_and_any_worker_count():
    csi = CHANNEL.csi(3e4)
    receivers = {
        "plain": (np.ones(6), 23),
        "scaled": (np.full(6, 1e-9), 23e-9),
        "function": lambda counts: counts.sum(axis=1) >= 23,
    }
    runs = [mcmf.simulate(csi, receivers, 200_001, seed=4, workers=w) for w in (1, 2, 5)]
    assert runs[0] == runs[1] == runs[2] != mcmf.simulate(csi, receivers, 200_001, seed=5)
    assert len({count.errors for count in runs[0].values()}) == 1


@pytest.mark.parametrize("errors", [0, 1, 17, 100])
def test_interval(errors):
    expected = stats.binomtest(errors, 100).proportion_ci(0.9)
    assert mcmf.ErrorCount(errors, 100).interval(0.9) == approx(tuple(expected))


def test_a_receiver_function_cannot_change_the_counts_of_the_others():
    def spoiler(counts):
        decided = counts.sum(axis=1) >= 9
        counts[:] = 0
        return decided

    receivers = {"first": spoiler, "second": spoiler, "pair": ([1], 9)}
    result = mcmf.simulate(mcmf.CSI([[12]], background=4), receivers, 2000, seed=1)
    assert len({count.errors for count in result.values()}) == 1
