"""Test the worst-case filter against exact BERs, a brute-force search and a linear program."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import mcmf

pytestmark = pytest.mark.filterwarnings("ignore:too few taps")
DEFAULT = mcmf.DiffusionChannel()
SLOW = mcmf.DiffusionChannel(enzyme_concentration=0)


def separable_csi(seed, max_taps=4):
    """Return a random CSI with more samples than ISI taps, which therefore cannot imitate it."""
    rng = np.random.default_rng(seed)
    n_taps = rng.integers(1, max_taps + 1)
    taps = rng.random((n_taps, n_taps + rng.integers(2))) * 10 ** rng.uniform(1, 2.7)
    taps[1:] *= rng.uniform(0.1, 1.5)
    return mcmf.CSI(taps, rng.choice([0, 0.1, 2, 50]))


@pytest.mark.parametrize(
    "csi, bound, ber",
    [
        (DEFAULT.csi(1e4), 0.845, 0.270),
        (DEFAULT.csi(1e5), 4.240e-3, 3.074e-4),
        (DEFAULT.csi(3e5), 2.412e-9, 6.81e-11),
        (SLOW.csi(3e5, mcmf.Sampling(n_taps=12, reference_time=1.76e-4)), 1.30e-7, 7.37e-11),
    ],
)
def test_reference_values(csi, bound, ber):
    found = mcmf.worst_case_filter(csi)
    assert found.ber_bound == approx(bound, rel=3e-3, abs=0)
    assert mcmf.exact_ber(csi, found.weights, found.threshold) == approx(ber, rel=3e-3, abs=0)


def test_the_weights_are_not_scaled():
    found = mcmf.worst_case_filter(DEFAULT.csi(1e5))
    assert found.weights == approx([-0.8809, 0.0019, 0.7797, 1.1052, 1.2066, 1.1915], abs=1e-4)
    assert found.threshold == approx(30.374, abs=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_the_exact_ber_is_below_the_bound(seed):
    csi = separable_csi(seed)
    found = mcmf.worst_case_filter(csi)
    assert mcmf.exact_ber(csi, found.weights, found.threshold) <= found.ber_bound


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_holds_for_the_worst_pattern_by_a_sum_over_all_counts(seed):
    rng = np.random.default_rng(seed)
    csi = mcmf.CSI(rng.random((3, 2)) * [[100], [20], [10]] + [[30], [0], [0]], seed % 3)
    found, counts = mcmf.worst_case_filter(csi), np.indices((400, 400)).reshape(2, -1).T
    decided = mcmf.detect(counts, found.weights, found.threshold).reshape(400, 400)
    for bits in product([0, 1], repeat=3):
        first, second = (stats.poisson.pmf(range(400), m) for m in bits @ csi.taps + seed % 3)
        assert first @ (decided != bits[0]) @ second <= found.ber_bound < 0.5


@pytest.mark.parametrize("seed", range(20))
def test_a_grid_of_patterns_has_no_smaller_distance(seed):
    csi = separable_csi(seed, max_taps=3)
    grid = np.array(list(product(np.linspace(0, 1, 31), repeat=csi.n_taps - 1)))
    zero = csi.background + grid @ csi.taps[1:]
    distances = ((np.sqrt(zero + csi.signal) - np.sqrt(zero[:, None])) ** 2).sum(axis=-1)
    ours = -2 * np.log(mcmf.worst_case_filter(csi).ber_bound)
    assert 0.95 * distances.min() - 0.05 <= ours <= distances.min() * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_it_refuses_exactly_the_channels_whose_isi_can_imitate_the_signal(seed):
    rng = np.random.default_rng(seed)
    taps = rng.random((rng.integers(3, 9), rng.integers(1, 5)))
    csi = mcmf.CSI(taps * 10 ** rng.uniform(-6, 9), rng.choice([0, 2, 1e9]))
    if optimize.linprog(0 * taps[1:, 0], A_eq=taps[1:].T, b_eq=taps[0], bounds=(-1, 1)).success:
        with pytest.raises(ValueError, match="chernoff_filter"):
            mcmf.worst_case_filter(csi)
    else:
        f = mcmf.worst_case_filter(csi).weights
        assert f @ taps[0] > np.abs(taps[1:] @ f).sum()


@pytest.mark.parametrize("taps", [[[4, 4], [5, 2], [2, 5]], [[3, 7], [3, 7]], [[1], [0.5], [0.5]]])
def test_imitation_is_refused(taps):
    with pytest.raises(ValueError, match="chernoff_filter"):
        mcmf.worst_case_filter(mcmf.CSI(taps, 2))


@pytest.mark.parametrize(
    "csi",
    [
        mcmf.CSI([[12]], 0),
        mcmf.CSI([[12, 0, 0], [0, 0, 5]], 0),
        DEFAULT.csi(1e5, mcmf.Sampling(delay=0.6)),
        DEFAULT.csi(1e5).window(),
        DEFAULT.csi(1e5, background=0),
        SLOW.csi(3e5, mcmf.Sampling(n_taps=1000)),
    ],
    ids=["no ISI", "silent samples", "later bits", "window", "no background", "1000 taps"],
)
def test_any_csi_gets_finite_weights_and_a_true_bound(csi):
    found = mcmf.worst_case_filter(csi)
    assert mcmf.exact_ber(csi, found.weights, found.threshold) <= found.ber_bound < 0.5


def test_huge_counts_do_not_overflow():
    found = mcmf.worst_case_filter(mcmf.CSI([[1e9, 1e9], [1e8, 0]], 0))
    assert found.ber_bound == 0 and np.isfinite(found.weights).all()
    # For a weak signal c on a large background b, H is about c² / 4b.
    assert mcmf.worst_case_filter(mcmf.CSI([[2e5]], 1e9)).ber_bound == approx(np.exp(-5), rel=1e-3)


def test_the_bound_stays_true_if_the_optimiser_does_nothing(monkeypatch):
    csi = mcmf.CSI([[20, 90, 60], [60, 0, 0], [0, 5, 30]], 2)
    best = mcmf.worst_case_filter(csi)
    monkeypatch.setattr(optimize, "minimize", lambda _, x, **__: optimize.OptimizeResult(x=x))
    found = mcmf.worst_case_filter(csi)
    assert found.ber_bound > 10 * best.ber_bound
    assert mcmf.exact_ber(csi, found.weights, found.threshold) <= found.ber_bound


def test_a_gap_that_is_too_small_to_use_is_not_called_an_error_floor():
    csi = mcmf.CSI(DEFAULT.cir(mcmf.Sampling(6, 10, 0.2 / 6, 0.2).times(DEFAULT), 1e6), 2)
    isi = csi.taps[1:].T
    assert not optimize.linprog(0 * isi[0], A_eq=isi, b_eq=csi.signal, bounds=(-1, 1)).success
    with pytest.raises(ValueError, match="chernoff_filter"):
        mcmf.worst_case_filter(csi)
