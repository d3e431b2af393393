"""Test `estimate_csi` and `cramer_rao_bound`."""

import re
import warnings
from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mcmf
from mcmf.receiver.estimation import fit_csi, training_matrix

CSI = mcmf.CSI([[30, 60], [20, 9]], 5)
BITS = np.random.default_rng(0).integers(2, size=200)


def flat(taps, background):
    return np.r_[np.ravel(taps), background]


def test_least_squares_against_lstsq():
    counts = mcmf.draw_counts(CSI, BITS, seed=1)
    design = np.c_[np.kron(np.c_[BITS[1:], BITS[:-1]], np.eye(2)), np.ones(398)]
    found = mcmf.estimate_csi(counts, BITS, 2, "ls")
    expected = np.linalg.lstsq(design, counts[1:].ravel())[0]
    assert flat(found.taps, found.background) == approx(expected)


@pytest.mark.parametrize("seed", range(12))
def test_no_nearby_channel_is_likelier(seed):
    rng = np.random.default_rng(seed)
    taps = rng.random((3, 2)) * [[1], [0.3], [0]] * 10 ** rng.uniform(0, 5)
    counts = mcmf.draw_counts(mcmf.CSI(taps, seed % 2), BITS, seed=rng)
    history = np.c_[BITS[2:], BITS[1:-1], BITS[:-2]]

    def score(x):
        return stats.poisson.logpmf(counts[2:], history @ x[:-1].reshape(3, 2) + x[-1]).sum()

    found = fit_csi(training_matrix(BITS, 3), counts[2:].astype(float), "ml")
    x = flat(found.taps, found.background)
    moves = [sign * size * np.eye(7) for sign in (1, -1) for size in (1e-3, 0.1, 3)]
    assert max(score(np.maximum(x + move, 1e-12)) for move in np.vstack(moves)) < score(x) + 1e-4


@pytest.mark.parametrize("method", ["ml", "ls"])
def test_an_estimate_is_at_least_half_a_molecule_over_the_counts_that_measured_it(method):
    # The background is measured by 5 zeros with 2 samples each. A tap is the difference between the
    # mean of 2 counts and that background, so its variance is 1/2 + 1/10 times that of one count.
    found = mcmf.estimate_csi([[0, 0]] * 5 + [[0, 8], [0, 12]], [0] * 5 + [1] * 2, 1, method)
    assert flat(found.taps, found.background) == approx([0.5 * 0.6, 10, 0.5 / 10], rel=1e-4)


def linear_detect(csi, counts, before=0, after=0):
    return mcmf.WindowFilter.matched(csi, before, after)(counts)


DETECTORS = {
    "map": mcmf.map_detect,
    "feedback": mcmf.feedback_detect,
    "feedback that waits": partial(mcmf.feedback_detect, look_ahead=1),
    "sequence": mcmf.sequence_detect,
    "matched": linear_detect,
    "window": partial(linear_detect, before=1, after=1),
}


@pytest.mark.slow
@pytest.mark.parametrize("detect", DETECTORS.values(), ids=DETECTORS)
@pytest.mark.parametrize("method", ["ml", "ls"])
@pytest.mark.parametrize("duration, background", [(1.5, 0.2), (3, 0.05)])
def test_every_detector_works_after_short_training(detect, method, duration, background):
    """Estimates of 0 gave the likelihood detectors a mean BER of 0.03 to 0.08 in these cases."""
    csi = mcmf.DiffusionChannel().csi(5e4, mcmf.Sampling(symbol_duration=duration), background)
    rng = np.random.default_rng(1)
    bits, bers = rng.integers(2, size=4000), []
    counts = mcmf.draw_counts(csi, bits, seed=rng)
    for training in rng.integers(2, size=(15, 20)):
        learnt = mcmf.estimate_csi(mcmf.draw_counts(csi, training, seed=rng), training, 3, method)
        bers.append(np.mean(detect(learnt, counts) != bits))
    assert np.mean(bers) < 0.01


@pytest.mark.slow
def test_maximum_likelihood_reaches_the_bound():
    rng, n = np.random.default_rng(1), 600
    fits = [mcmf.estimate_csi(mcmf.draw_counts(CSI, BITS, seed=rng), BITS, 2) for _ in range(n)]
    errors = np.array([flat(f.taps, f.background) for f in fits]) - flat(CSI.taps, 5)
    bound = flat(*mcmf.cramer_rao_bound(CSI, BITS))
    assert (errors**2).mean(axis=0) == approx(bound, rel=4 * np.sqrt(2 / n))


@pytest.mark.parametrize(
    "bits, message",
    [
        ([1] * 20, "regular"),
        ([0] * 20, "regular"),
        ([0, 1] * 10, "regular"),
        ([0, 1, 1], "least 4"),
    ],
)
def test_bits_that_cannot_identify_the_taps(bits, message):
    with pytest.raises(ValueError, match=message):
        mcmf.estimate_csi(np.ones((len(bits), 2)), bits, 2)


@pytest.mark.parametrize("method", ["ml", "ls"])
@pytest.mark.parametrize("delay, n_taps, gain", [(1, 3, 1), (0, 1, 1), (0, 3, 4)])
def test_counts_that_do_not_fit_warn(delay, n_taps, gain, method):
    csi = mcmf.DiffusionChannel().csi(1e5, mcmf.Sampling(delay=delay))
    with pytest.warns(UserWarning, match="times the variance of a Poisson count"):
        mcmf.estimate_csi(gain * mcmf.draw_counts(csi, BITS, seed=1), BITS, n_taps, method)


@pytest.mark.parametrize("method", ["ml", "ls"])
@pytest.mark.parametrize("n_tx", [1e4, 1e5, 1e7])
@pytest.mark.parametrize("n_runs, divisor", [(1, 10), (2, 2), (5, 5)])
def test_scaled_or_averaged_counts_warn(n_runs, divisor, n_tx, method):
    """Dividing a Poisson count by `divisor` gives a variance-to-mean ratio of 1 / `divisor`."""
    csi = mcmf.DiffusionChannel().csi(n_tx)
    total = sum(mcmf.draw_counts(csi, BITS, seed=seed) for seed in range(n_runs))
    with pytest.warns(UserWarning, match="averaged or scaled") as caught:
        mcmf.estimate_csi(total / divisor, BITS, 3, method)
    said = float(re.search(r"about (\S+) times", str(caught[0].message))[1])
    assert said == approx(1 / divisor, rel=0.2)


def test_decode_accepts_an_analogue_trace_with_little_noise():
    bits = np.random.default_rng(2).integers(2, size=400)
    volts = mcmf.draw_counts(mcmf.DiffusionChannel().csi(1e6), bits, seed=1).ravel() / 10
    with warnings.catch_warnings(action="error"):
        result = mcmf.decode(np.arange(len(volts)), volts, bits, 6, training=200)
    assert result.filters["matched"].count.errors == 0


@pytest.mark.slow
def test_poisson_counts_of_any_size_and_level_do_not_warn():
    rng = np.random.default_rng(1)
    with warnings.catch_warnings(action="error"):
        for _ in range(400):
            n_taps, level = rng.integers(1, 7), 10 ** rng.uniform(-3, 6)
            taps = level * rng.random((n_taps, rng.choice([1, 2, 6, 20]))) ** rng.choice([1, 6])
            csi = mcmf.CSI(taps, level * rng.choice([0, 0.01, 1]))
            # A single 1 among 2 * n_taps bits is the shortest sequence that determines the taps.
            shortest = np.arange(2 * n_taps) == n_taps - 1
            bits = np.r_[shortest, rng.integers(2, size=int(10 ** rng.uniform(-0.3, 3)))]
            counts = mcmf.draw_counts(csi, bits, seed=rng)
            mcmf.estimate_csi(counts, bits, n_taps, rng.choice(["ml", "ls"]))


@pytest.mark.slow
def test_counts_that_fit_do_not_warn():
    rng = np.random.default_rng(1)
    with warnings.catch_warnings(action="error"):
        for _ in range(300):
            csi = mcmf.DiffusionChannel().csi(
                10 ** rng.uniform(2, 8), background=rng.choice([0, 2])
            )
            bits = np.r_[0, 0, 1, 0, 0, 0, rng.integers(2, size=int(10 ** rng.uniform(0, 3)))]
            counts = mcmf.draw_counts(csi, bits, seed=rng)
            mcmf.estimate_csi(counts, bits, 3, rng.choice(["ml", "ls"]))


def test_no_estimate_is_raised_by_more_than_half_a_molecule():
    # With so few bits, the variance of each tap is higher than the variance of one count.
    found = mcmf.estimate_csi(np.zeros((4, 1)), [0, 1, 0, 0], 2)
    assert found.taps.ravel() == approx([0.5, 0.5])


@pytest.mark.filterwarnings("ignore:the variance")
@pytest.mark.parametrize("method", ["ml", "ls"])
@pytest.mark.parametrize("scale", [1e-20, 1e-12, 1e-6, 1e-3, 1e3])
def test_values_in_another_unit_give_estimates_in_that_unit(scale, method):
    counts = mcmf.draw_counts(CSI, BITS, seed=1)
    expected = mcmf.estimate_csi(counts, BITS, 2, method)
    found = mcmf.estimate_csi(scale * counts, BITS, 2, method)
    in_molecules = flat(found.taps, found.background) / scale
    assert in_molecules == approx(flat(expected.taps, expected.background), rel=1e-5)


@pytest.mark.parametrize("method", ["ml", "ls"])
def test_small_values_get_no_floor_even_if_most_of_them_are_zero(method):
    found = mcmf.estimate_csi([[0]] * 40 + [[8e-6], [12e-6]], [0] * 40 + [1] * 2, 1, method)
    assert flat(found.taps, found.background) == approx([10e-6, 0], abs=1e-9)


@pytest.mark.parametrize("method", ["ml", "ls"])
@pytest.mark.parametrize("seed", range(10))
def test_one_filled_gap_does_not_remove_the_floor(seed, method):
    rng = np.random.default_rng(seed)
    bits = np.r_[0, 0, 1, 0, 0, rng.integers(2, size=15)]
    counts = mcmf.draw_counts(mcmf.DiffusionChannel().csi(3e4, background=0.05), bits, seed=rng)
    floor = mcmf.estimate_csi(0 * counts, bits, 3, method).background
    filled = counts.astype(float)
    filled.flat[counts.argmax()] += 0.5
    assert mcmf.estimate_csi(filled, bits, 3, method).background >= floor > 0.005
