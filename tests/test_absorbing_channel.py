"""Test `AbsorbingChannel` against integrals and random walks."""

import numpy as np
import pytest
from pytest import approx
from reference_link import agrees
from scipy import integrate

import mcmf


@pytest.mark.parametrize("decay, share", [(0, 0.18748109), (5, 0.11866662)])
def test_absorbed_share(decay, share):
    assert mcmf.AbsorbingChannel(10e-6, 5e-6, 79.4e-12, decay).absorbed(0.2) == approx(
        share, abs=1e-8
    )


@pytest.mark.parametrize("decay", [0, 5, 3000])
@pytest.mark.filterwarnings("ignore:too few taps")
def test_absorbing_taps_are_integrals_of_the_arrival_rate(decay):
    def rate(t):
        gap, spread = 5e-6, 4 * 79.4e-12 * t
        return 0.5 * gap / t / np.sqrt(np.pi * spread) * np.exp(-(gap**2) / spread - decay * t)

    channel = mcmf.AbsorbingChannel(decay_rate=decay)
    t = np.geomspace(1e-3, 1, 100_000)
    assert channel.peak_time == approx(t[rate(t).argmax()], rel=1e-4)
    taps = channel.csi(1, mcmf.Sampling(2, 2, 0.01, 0.03, reference_time=1, delay=0.015)).taps
    ends = [0.025, 0.035, 0.055, 0.065, 0, 0.005]
    expected = [
        integrate.quad(rate, max(end - 0.01, 0), end, epsabs=0)[0] if end else 0 for end in ends
    ]
    assert taps.ravel() == approx(expected, rel=1e-6, abs=1e-12 * max(expected))


def test_absorbed_share_against_random_walks():
    """Compare `AbsorbingChannel.absorbed` with a simulation that moves molecules in small steps.

    A molecule can touch the sphere between two steps. The test computes the probability of this
    event by treating the path between the steps as a Brownian bridge.
    """
    rng, n, dt, diffusion = np.random.default_rng(1), 20_000, 1e-3, 79.4
    position, absorbed = np.tile([10.0, 0, 0], (n, 1)), 0
    for _ in range(200):
        before = np.linalg.norm(position, axis=1) - 5
        position = position + rng.normal(0, np.sqrt(2 * diffusion * dt), position.shape)
        gap = np.maximum(np.linalg.norm(position, axis=1) - 5, 0)
        touched = rng.random(len(gap)) < np.exp(-before * gap / (diffusion * dt))
        alive = rng.random(len(gap)) < np.exp(-5 * dt)
        absorbed += np.count_nonzero(touched & alive)
        position = position[alive & ~touched]
    assert agrees(absorbed, mcmf.AbsorbingChannel(decay_rate=5).absorbed(0.2), n)


def test_the_background_is_kept():
    assert mcmf.AbsorbingChannel().csi(10, mcmf.Sampling(n_taps=1), background=7).background == 7
