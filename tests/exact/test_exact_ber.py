"""Test the exact BER against a direct enumeration of bit patterns and count vectors."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mcmf

CHANNEL = mcmf.DiffusionChannel()


def enumerate_y(csi, f):
    """Return the sorted filter outputs y, and P(y, bit 0) and P(y, bit 1) for each output."""
    ranges = [np.arange(int(r + 11 * r**0.5 + 25)) for r in csi.taps.sum(axis=0) + csi.background]
    y = reduce(np.add.outer, [w * k for w, k in zip(f, ranges)]).ravel()
    p = np.zeros((2, len(y)))
    for bits in product([0, 1], repeat=csi.n_taps):
        pmfs = map(stats.poisson.pmf, ranges, bits @ csi.taps + csi.background)
        p[bits[0]] += reduce(np.multiply.outer, pmfs).ravel() / 2**csi.n_taps
    order = np.argsort(y)
    return y[order], *p[:, order]


def lowest_ber(y, p0, p1):
    """Return the lowest BER over all thresholds, given the result of `enumerate_y`."""
    ber = np.cumsum(p0[::-1])[::-1] + np.r_[0, np.cumsum(p1)[:-1]]
    return ber[np.r_[True, np.diff(y) > 1e-11 * np.abs(y).max()]].min()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_awkward_cases_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    m, n_taps = rng.integers(1, 4), rng.integers(1, 4)
    taps = rng.random((n_taps, m)) * 10 ** rng.uniform(-2, 2.4 - 0.4 * m)
    taps[1:] *= 10 ** rng.uniform(-2, 0)
    csi = mcmf.CSI(taps, rng.choice([0, 0.01, 2]))
    f = [
        rng.normal(size=m),
        rng.choice([-2.0, 1, 3], m),
        mcmf.matched_filter(csi),
        1 + 1e-7 * rng.normal(size=m),
        10 ** rng.uniform(-8, 0, m),
    ][seed % 5]
    y, p0, p1 = enumerate_y(csi, f)
    scale = rng.choice([1, 1e-9, 1e9])

    def ber(threshold):
        says_one = y >= threshold - 1e-13 * max(abs(threshold), *np.abs(f))
        return p0[says_one].sum() + p1[~says_one].sum()

    best = mcmf.exact_threshold(csi, f * scale) / scale
    assert ber(best) <= lowest_ber(y, p0, p1) * 1.002 + 1e-20
    atom = rng.choice(y, p=(p0 + p1) / (p0 + p1).sum())
    for threshold in (0, atom, best, 100 * rng.normal()):
        found = mcmf.exact_ber(csi, f * scale, threshold * scale)
        assert found == approx(ber(threshold), rel=1e-3, abs=1e-20)


@pytest.mark.parametrize("signal", [30, 80, 130])
def test_deep_tail_with_a_negative_weight(signal):
    csi = mcmf.CSI([[1, signal], [6, 3]], 2)
    f = [-(2**-0.5), 1]
    y, p0, p1 = enumerate_y(csi, f)
    found = mcmf.exact_ber(csi, f, mcmf.exact_threshold(csi, f))
    assert found == approx(lowest_ber(y, p0, p1), rel=1e-3, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_threshold_by_inversion_alone(seed, monkeypatch):
    """Test the threshold from the Fourier inversion against an enumeration.

    The inversion is normally used when there are too many count vectors to enumerate, so the
    test forces its use. In some of the random channels, the interference exceeds the signal.
    """
    monkeypatch.setattr("mcmf.exact.threshold._by_summation", lambda *laws: None)
    rng = np.random.default_rng(seed)
    csi = mcmf.CSI(rng.random((1 + seed % 4, 2)) * 10 ** rng.uniform(0, 2.3), 2 * (seed % 3))
    f = csi.signal
    found = mcmf.exact_ber(csi, f, mcmf.exact_threshold(csi, f))
    assert found == approx(lowest_ber(*enumerate_y(csi, f)), rel=3e-3, abs=0)


@pytest.mark.parametrize("f", [[1, 1], [1, 2**0.5], [1, -1]])
def test_forty_taps(f):
    """With equal ISI taps, the ISI depends only on the number of earlier 1s, which is binomial."""
    csi = mcmf.CSI([[60, 5]] + [[0.1, 0.2]] * 39, 1)
    k, threshold, expected = np.arange(200), 20 * f[0] + 3 * f[1], 0
    says_one = np.add.outer(f[0] * k, f[1] * k) >= threshold - 1e-9
    for ones, bit in product(range(40), [0, 1]):
        a, b = stats.poisson.pmf(k, (1 + ones * csi.taps[1] + bit * csi.signal)[:, None])
        expected += stats.binom.pmf(ones, 39, 0.5) / 2 * np.outer(a, b)[says_one != bit].sum()
    assert mcmf.exact_ber(csi, f, threshold) == approx(expected, rel=1e-3, abs=0)


def test_threshold_at_zero_without_background():
    csi = CHANNEL.csi(1e5, background=0)
    f = mcmf.matched_filter(csi)
    count = mcmf.simulate(csi, {"f": (f, 0)}, 400_000, seed=1)["f"]
    low, high = count.interval(1 - 1e-5)
    assert low < mcmf.exact_ber(csi, f, 0) < high
    assert mcmf.exact_ber(csi, f, 0) - mcmf.exact_ber(csi, f, 1e-9) > 1 / 8


@pytest.mark.slow
@pytest.mark.parametrize(
    "n_tx, n_samples, n_taps, background",
    [(6500, 12, 1, 0), (150, 12, 8, 0), (250, 12, 3, 0.05), (550, 6, 8, 0.05), (370, 6, 40, 0.05)],
)
def test_best_threshold_with_few_molecules_and_many_samples(n_tx, n_samples, n_taps, background):
    csi = CHANNEL.csi(n_tx, mcmf.Sampling(n_samples, n_taps, 1.5 / n_samples), background)
    f = csi.signal / csi.signal.max()
    best = mcmf.exact_ber(csi, f, mcmf.exact_threshold(csi, f))
    assert best <= 1.002 * min(mcmf.exact_ber(csi, f, x) for x in (0.01, 0.2, 0.5, 1.1))


def test_says_when_it_cannot_be_accurate():
    # With nearly equal weights, the values of y form tight clusters. The threshold is chosen to lie
    # inside one cluster.
    f = 1 + 1e-10 * np.sqrt(np.arange(6))
    with pytest.raises(mcmf.AccuracyError, match="lies between"):
        mcmf.exact_ber(CHANNEL.csi(2e5), f, 85 + 1e-8)


@pytest.mark.parametrize("n_tx, target", [(1e5, 2.69e-4), (2e5, 1.26e-7)])
def test_min_ber_filter_reaches_the_known_values(n_tx, target):
    csi = CHANNEL.csi(n_tx)
    assert mcmf.exact_ber(csi, *mcmf.min_ber_filter(csi)) <= target


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_min_ber_filter_is_never_worse(seed):
    rng = np.random.default_rng(seed)
    csi = mcmf.CSI(rng.random(rng.integers(1, 5, 2)) * 10 ** rng.uniform(-1, 2), seed % 3)
    best = mcmf.exact_ber(csi, *mcmf.min_ber_filter(csi))
    for f in mcmf.all_filters(csi).values():
        assert best <= mcmf.exact_ber(csi, f, mcmf.exact_threshold(csi, f))


def test_min_ber_filter_against_a_scan_of_directions():
    csi = mcmf.CSI([[20, 90], [60, 25]], 5)
    angles = np.linspace(-1, 0.5, 60)
    scan = min(lowest_ber(*enumerate_y(csi, [np.sin(a), np.cos(a)])) for a in angles)
    assert mcmf.exact_ber(csi, *mcmf.min_ber_filter(csi)) <= 1.03 * scan


def test_min_ber_filter_also_starts_from_a_better_simple_filter():
    """On this channel, the search from the matched filter ends in a local minimum of 0.397."""
    csi = mcmf.CSI([[24, 54], [64, 28], [93, 38], [54, 184], [0, 83]], 0)
    assert mcmf.exact_ber(csi, *mcmf.min_ber_filter(csi)) < 0.385
