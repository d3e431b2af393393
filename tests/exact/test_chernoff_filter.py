"""Test the Chernoff filter against reference values, exact BERs and sums over all patterns."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special

import mcmf
from mcmf.exact.chernoff import newton_step

pytestmark = pytest.mark.filterwarnings("ignore:too few taps")
DEFAULT = mcmf.DiffusionChannel()
SLOW = mcmf.DiffusionChannel(enzyme_concentration=0)
IMITATING = mcmf.CSI([[400, 400], [500, 200], [200, 500]], 1)


def random_csi(seed, backgrounds=(0, 0.1, 2, 50)):
    rng = np.random.default_rng(seed)
    taps = rng.random(rng.integers(1, 6, size=2)) * 10 ** rng.uniform(0, 2.5)
    taps[1:] *= rng.uniform(0.05, 1.2)
    return mcmf.CSI(taps, rng.choice(backgrounds))


def best_ber(csi, f):
    return mcmf.exact_ber(csi, f, mcmf.exact_threshold(csi, f))


def by_patterns(csi, f):
    """Return K₀(f/2) and K₁(-f/2), each from a sum over all patterns of the interfering bits."""
    patterns = np.array(list(product([0, 1], repeat=csi.n_taps - 1)))
    zero = csi.background + patterns @ csi.taps[1:]
    exponents = [zero @ np.expm1(f / 2), (zero + csi.signal) @ np.expm1(-f / 2)]
    return special.logsumexp(exponents, axis=1) - np.log(len(patterns))


@pytest.mark.parametrize(
    "csi, bound, ber",
    [
        (DEFAULT.csi(1e4), 0.787, 0.244),
        (DEFAULT.csi(1e5), 2.476e-3, 2.69e-4),
        (DEFAULT.csi(3e5), 1.160e-9, 6.16e-11),
        (SLOW.csi(3e5, mcmf.Sampling(n_taps=12, reference_time=1.76e-4)), 1.108e-9, 7.03e-11),
    ],
)
def test_reference_values(csi, bound, ber):
    found = mcmf.chernoff_filter(csi)
    assert found.ber_bound == approx(bound, rel=1e-3, abs=0)
    assert best_ber(csi, found.weights) == approx(ber, rel=3e-3, abs=0)


def test_the_weights_are_not_scaled():
    found = mcmf.chernoff_filter(DEFAULT.csi(1e5))
    assert found.weights == approx([-0.7638, 0.0707, 0.8265, 1.1433, 1.2387, 1.2185], abs=1e-4)
    assert found.threshold == approx(32.144, abs=1e-3)


@pytest.mark.parametrize("seed", range(30))
def test_the_exact_ber_is_below_the_bound(seed):
    csi = random_csi(seed)
    found = mcmf.chernoff_filter(csi)
    assert mcmf.exact_ber(csi, found.weights, found.threshold) <= found.ber_bound


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_is_below_the_worst_case_bound(seed):
    csi = random_csi(seed)
    try:
        limit = mcmf.worst_case_filter(csi).ber_bound
    except ValueError:
        limit = 1
    assert mcmf.chernoff_filter(csi).ber_bound <= limit * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_the_bound_and_the_threshold_match_a_sum_over_all_patterns(seed):
    csi = random_csi(seed)
    found = mcmf.chernoff_filter(csi)
    zero, one = by_patterns(csi, found.weights)
    assert (2 * np.log(found.ber_bound), found.threshold) == approx((zero + one, zero - one))


@pytest.mark.parametrize("seed", range(15))
def test_a_general_optimiser_finds_no_lower_bound(seed):
    csi = random_csi(seed, backgrounds=(0.1, 2, 50))
    fit = optimize.minimize(lambda f: by_patterns(csi, f).sum(), np.zeros(csi.n_samples))
    assert 2 * np.log(mcmf.chernoff_filter(csi).ber_bound) == approx(fit.fun, rel=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_the_first_newton_step_is_the_matched_filter(seed):
    csi = random_csi(seed)
    step, slope = newton_step(csi, np.zeros(csi.n_samples))
    assert step == approx(mcmf.matched_filter(csi), rel=1e-9)
    assert slope == approx(-mcmf.max_sinr(csi))


@pytest.mark.parametrize(
    "csi",
    [
        mcmf.CSI([[12]], 0),
        mcmf.CSI([[12, 0, 0], [0, 0, 5]], 0),
        DEFAULT.csi(1e5, mcmf.Sampling(delay=0.6)),
        DEFAULT.csi(1e5).window(),
        DEFAULT.csi(1e5, background=0),
        IMITATING,
        SLOW.csi(3e5, mcmf.Sampling(n_taps=1000)),
        mcmf.CSI(DEFAULT.cir(mcmf.Sampling(256, 3, 1.5 / 256).times(DEFAULT), 3e3), 2),
    ],
    ids=["no ISI", "silent", "late", "window", "clean", "imitating", "1000 taps", "256 samples"],
)
def test_any_csi_gets_finite_weights_and_a_true_bound(csi):
    found = mcmf.chernoff_filter(csi)
    assert mcmf.exact_ber(csi, found.weights, found.threshold) <= found.ber_bound < 1


@pytest.mark.parametrize("seed", range(100))
def test_extreme_counts_give_finite_weights_that_raise_the_output_for_a_1(seed):
    rng = np.random.default_rng(seed)
    shape = rng.choice([1, 2, 3, 20]), rng.choice([1, 2, 6, 30])
    taps = rng.random(shape) * (rng.random(shape) > rng.choice([0, 0.5]))
    taps[0, 0] = 1
    csi = mcmf.CSI(taps * 10.0 ** rng.choice([-12, -3, 7, 9]), rng.choice([0, 2, 1e9]))
    found = mcmf.chernoff_filter(csi)
    assert np.isfinite([*found.weights, found.threshold]).all() and 0 <= found.ber_bound <= 1
    assert found.weights @ csi.signal > 0


def test_its_own_threshold_is_poor_where_the_isi_can_imitate_the_signal():
    found = mcmf.chernoff_filter(IMITATING)
    assert mcmf.exact_ber(IMITATING, found.weights, found.threshold) == approx(0.25, abs=0.005)
    assert best_ber(IMITATING, found.weights) == approx(0.137, abs=0.001)


@pytest.mark.parametrize("design", [mcmf.chernoff_filter, mcmf.worst_case_filter])
def test_simulate_accepts_the_result(design):
    csi = DEFAULT.csi(5e4)
    found = design(csi)
    receivers = {"result": found, "pair": (found.weights, found.threshold)}
    result, pair = mcmf.simulate(csi, receivers, 100_000, seed=1).values()
    low, high = result.interval(1 - 1e-5)
    assert result == pair and low < mcmf.exact_ber(csi, *receivers["pair"]) < high
