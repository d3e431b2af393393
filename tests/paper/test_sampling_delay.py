"""Test an offset of the receiver's clock against counts that are simulated independently."""

import numpy as np
import pytest
from pytest import approx
from reference_link import CHANNEL, N, agrees, designed, stream

import mcmf
from mcmf.simulation.draws import sampler


@pytest.mark.slow
@pytest.mark.parametrize("delay, n_later", [(0, 0), (-0.6, 0), (0.25, 1), (1.5, 1), (1.9, 2)])
def test_draws_with_a_delay(delay, n_later):
    csi = CHANNEL.csi(1e5, mcmf.Sampling(delay=delay))
    assert (csi.n_taps, csi.n_later) == (3 + n_later + (delay < 0), n_later)
    bits, means, _ = stream(1e5, delay)
    rng = np.random.default_rng(4)
    for counts in (mcmf.draw_counts(csi, bits, seed=rng), sampler(csi)(bits, rng)):
        z = ((counts - means) / np.sqrt(means))[3:-3]
        assert z.T @ z / N == approx(np.eye(6), abs=5 * np.sqrt(2.5 / N))


@pytest.mark.parametrize("delay", [-0.4, 0.7])
def test_particles_with_a_delay(delay):
    sampling = mcmf.Sampling(delay=delay)
    csi = CHANNEL.csi(30_000, sampling, exact=True)
    receiver = designed(csi)
    count = mcmf.simulate_particles(
        CHANNEL, 30_000, {"a": receiver}, 20_000, sampling=sampling, seed=1
    )
    assert agrees(count["a"].errors, mcmf.exact_ber(csi, *receiver), 20_000)


@pytest.mark.parametrize("channel", [CHANNEL, mcmf.AbsorbingChannel()])
@pytest.mark.parametrize("steps", [1, 3, 6, 7, 12, 20])
@pytest.mark.filterwarnings("ignore:too few taps")
def test_an_early_clock_keeps_the_whole_response(steps, channel):
    on_time = channel.csi(1e5).taps.ravel()
    early = channel.csi(1e5, mcmf.Sampling(delay=-0.25 * steps)).taps.ravel()
    assert early[: steps + 18] == approx(np.r_[np.zeros(steps), on_time])
    assert len(early) < steps + 18 + 6


def test_a_late_clock():
    csi, late = (CHANNEL.csi(1e5, mcmf.Sampling(n_taps=10, delay=delay)) for delay in (0, 0.25))
    bers = [
        mcmf.exact_ber(late, f, mcmf.exact_threshold(csi, f))
        for f in mcmf.all_filters(csi).values()
    ]
    assert bers[:3] == approx([6.8e-3, 1.2e-3, 8.2e-4], rel=0.05)
