"""Test the particle simulation against a step-by-step simulation, formulas and stored results.

The stored results come from AcCoRD, an independent simulator.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mcmf
from mcmf.simulation.brownian import Cloud

CHANNEL = mcmf.DiffusionChannel()
TIMES = mcmf.Sampling().times(CHANNEL).ravel()
NEAR = mcmf.DiffusionChannel(distance=150e-9, flow_parallel=8e-3, flow_perpendicular=-3e-3)


def stepper(channel, n, times, seed):
    """Move n molecules step by step, and return whether each is in the receiver at each time."""
    rng = np.random.default_rng(seed)
    position = np.tile([-channel.distance, 0, 0], (n, 1))
    lifetime = rng.exponential(1 / channel.decay_rate, n)
    seen = []
    for t, dt in zip(times, np.diff(times, prepend=0)):
        drift = np.array([channel.flow_parallel, channel.flow_perpendicular, 0]) * dt
        position += rng.normal(drift, np.sqrt(2 * channel.diffusion_coefficient * dt), (n, 3))
        seen.append((np.linalg.norm(position, axis=1) < channel.receiver_radius) & (lifetime > t))
    return np.transpose(seen)


@pytest.mark.slow
@pytest.mark.parametrize(
    "times, uses_pairs",
    [
        ([10e-6, 16e-6, 22e-6, 30e-6, 45e-6], {True}),
        ([10e-6, 10.3e-6, 10.6e-6, 11e-6, 12e-6], {False}),
        ([10e-6, 10.4e-6, 18e-6, 24e-6, 32e-6], {True, False}),
    ],
)
def test_every_pattern_of_sightings_matches_the_stepper(times, uses_pairs):
    """Compare the whole joint distribution of the counts with a step-by-step simulation.

    With one molecule per release, each of the five counts is 0 or 1, so there are 32 patterns.
    """
    cloud, n = Cloud(NEAR, 1, np.array(times)), 3_000_000
    assert cloud.uses_rejection and set(cloud.uses_pairs) == uses_pairs
    counts = mcmf.particle_counts(NEAR, 1, times, n, seed=1)
    assert counts.max() == 1
    ours, plain = (
        np.bincount(x @ 2 ** np.arange(5), minlength=32)
        for x in (counts, stepper(NEAR, n, times, 2))
    )
    assert (np.abs(ours - plain) <= 4.5 * np.sqrt(ours + plain + 1)).all()


def agree(a, b):
    """Assert that the means and covariances of `a` and `b` agree within 5 standard errors."""
    for x, y in [(a, b), [np.einsum("ni,nj->nij", *[z - z.mean(axis=0)] * 2) for z in (a, b)]]:
        pooled = np.maximum(x.var(axis=0), y.var(axis=0)) * (1 / len(x) + 1 / len(y))
        assert (np.abs(x.mean(axis=0) - y.mean(axis=0)) <= 5 * np.sqrt(pooled)).all()


@pytest.mark.slow
@pytest.mark.parametrize("radius, uses_rejection", [(50e-9, True), (200e-9, False)])
def test_many_molecules_match_the_stepper(radius, uses_rejection):
    channel = mcmf.DiffusionChannel(distance=150e-9, receiver_radius=radius)
    times = 8e-6 + 0.5e-6 * np.arange(4)
    assert Cloud(channel, 200, times).uses_rejection == uses_rejection
    ours = mcmf.particle_counts(channel, 200, times, 8000, seed=1)
    assert np.corrcoef(ours.T)[0, 1] > 0.4
    agree(ours, stepper(channel, 200 * 8000, times, 2).reshape(8000, 200, -1).sum(axis=1))


def test_accord():
    """The means and covariances must agree with AcCoRD's within 5 standard errors."""
    means, pairs = (
        pd.read_csv(Path(__file__).with_name(f"accord_{name}.csv"), comment="#")
        for name in ("means", "covariances")
    )
    n_accord = 1500  # the number of releases in AcCoRD's run
    ours = mcmf.particle_counts(CHANNEL, 100_000, TIMES, 20_000, seed=1)
    centred = ours - ours.mean(axis=0)
    products = centred[:, pairs["first"] - 1] * centred[:, pairs["second"] - 1]
    for values, table, column in (ours, means, "mean"), (products, pairs, "covariance"):
        variance = np.maximum(values.var(axis=0), n_accord * table.standard_error**2)
        error = np.sqrt(variance * (1 / len(ours) + 1 / n_accord))
        assert (np.abs(values.mean(axis=0) - table[column]) <= 5 * error).all()

    # The correlation of two neighbouring samples is too weak to detect in 1,500 releases, so the
    # test compares the mean correlation over all 17 pairs of neighbours.
    covariance = pairs.pivot(index="first", columns="second", values="covariance").to_numpy()
    deviation = np.sqrt(covariance.diagonal())
    theirs = np.mean(covariance.diagonal(1) / (deviation[:-1] * deviation[1:]))
    mine = np.corrcoef(ours.T).diagonal(1).mean()
    error = 1 / np.sqrt(17 * n_accord)
    assert mine == approx(theirs, abs=3 * error) and mine > 3 * error


@pytest.mark.slow
@pytest.mark.parametrize("n_tx, n", [(100_000, 100_000), (10**9, 12)])
def test_means_are_the_integral_over_the_sphere(n_tx, n):
    mean = CHANNEL.exact_cir(TIMES, n_tx)
    found = mcmf.particle_counts(CHANNEL, n_tx, TIMES, n, seed=3).mean(axis=0)
    assert (np.abs(found - mean) < 4.5 * np.sqrt(mean / n)).all()


def test_times_in_any_order_and_edge_sizes():
    counts = mcmf.particle_counts(CHANNEL, 1e5, [5e-5, 0, 1e-9, 5e-5, 10], 50, seed=1)
    assert counts[:, 0].any() and (counts[:, 0] == counts[:, 3]).all()
    assert not counts[:, [1, 2, 4]].any()
    assert not mcmf.particle_counts(CHANNEL, 0, TIMES, 3, seed=1).any()
    with pytest.raises(ValueError, match="n_releases"):
        mcmf.particle_counts(CHANNEL, 1, TIMES, 1e9)


def test_link_is_poisson_when_samples_are_far_apart():
    channel = mcmf.DiffusionChannel(receiver_radius=10e-9)  # Few molecules are counted twice.
    csi = channel.csi(6e6)
    receivers = {k: (f, mcmf.exact_threshold(csi, f)) for k, f in mcmf.all_filters(csi).items()}
    for name, count in mcmf.simulate_particles(channel, 6e6, receivers, 200_000, seed=1).items():
        low, high = count.interval(1 - 1e-5)
        assert low < mcmf.exact_ber(csi, *receivers[name]) < high


def test_a_link_has_the_given_background():
    seen = []

    def spy(counts):
        seen.append(counts)
        return counts[:, 0] > 0

    mcmf.simulate_particles(CHANNEL, 1, {"spy": spy}, 5000, background=5, seed=1, workers=1)
    assert np.vstack(seen).mean() == approx(5, abs=4 * np.sqrt(5 / 30_000))
