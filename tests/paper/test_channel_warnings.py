"""Test when a channel's `csi` warns about too few taps, correlated samples and equation (15)."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from quoted import missing
from reference_link import CHANNEL, designed

import mcmf
from mcmf import AbsorbingChannel, DiffusionChannel, Sampling
from mcmf.course import project

LARGE = mcmf.DiffusionChannel(10e-6, 5e-6, 79.4e-12, 0, 0, 0, 0)
NO_ENZYMES = DiffusionChannel(enzyme_concentration=0)


def messages(channel, sampling, n_tx=1e4, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        channel.csi(n_tx, sampling, **options)
    return " ".join(str(warning.message) for warning in caught)


def quiet_csi(channel, n_tx, n_taps):
    with warnings.catch_warnings(action="ignore"):
        return channel.csi(n_tx, Sampling(n_taps=n_taps))


@pytest.mark.parametrize(
    "channel, n_tx, warns",
    [
        (DiffusionChannel(), 1.16e5, False),
        (DiffusionChannel(enzyme_concentration=0.35e23), 8e4, False),
        (DiffusionChannel(enzyme_concentration=0.25e23), 8e4, True),
        (NO_ENZYMES, 5e4, True),
        (AbsorbingChannel(decay_rate=30), 4e3, False),
        (AbsorbingChannel(decay_rate=5), 2.6e3, True),
        (AbsorbingChannel(), 3e3, True),
    ],
)
def test_three_taps_warn_if_the_tail_raises_the_ber(channel, n_tx, warns):
    short, full = (quiet_csi(channel, n_tx, n_taps) for n_taps in (3, 100))
    receiver = designed(short)
    assert (mcmf.exact_ber(full, *receiver) > 1.4 * mcmf.exact_ber(short, *receiver)) == warns
    assert ("too few taps" in messages(channel, Sampling(), n_tx)) == warns


@pytest.mark.parametrize("delay", [0, -2, 2])
@pytest.mark.parametrize(
    "channel", [NO_ENZYMES, AbsorbingChannel(), AbsorbingChannel(decay_rate=1)]
)
def test_the_warning_gives_the_share_and_the_fewest_taps_that_are_enough(channel, delay):
    sampling = Sampling(delay=delay)
    share, enough = re.search(r"out (\S+)%.* least (\d+)", messages(channel, sampling)).groups()
    with warnings.catch_warnings(action="ignore"):
        kept, total = (channel.csi(1, replace(sampling, n_taps=n)).taps.sum() for n in (3, 500))
    # Without decay, 500 taps miss part of the tail. Use the known total instead: the fraction of
    # the molecules that is ever absorbed is receiver_radius / distance.
    if channel == AbsorbingChannel():
        total = channel.receiver_radius / channel.distance
    assert float(share) / 100 == approx(1 - kept / total, abs=0.003)
    assert "too few taps" not in messages(channel, replace(sampling, n_taps=int(enough)))
    assert "too few taps" in messages(channel, replace(sampling, n_taps=int(enough) - 1))


def test_the_warning_says_so_if_no_number_of_taps_is_enough():
    short_symbols = Sampling(sample_interval=0.05, symbol_duration=0.3)
    assert "use longer symbols" in messages(AbsorbingChannel(), short_symbols)


@pytest.mark.parametrize(
    "channel, sampling",
    [
        (DiffusionChannel(), Sampling()),
        (DiffusionChannel(distance=4e-7), Sampling()),  # the README's example
        (NO_ENZYMES, Sampling(n_taps=1)),
        (AbsorbingChannel(), Sampling(n_taps=1)),
    ],
)
def test_ordinary_uses_stay_quiet(channel, sampling):
    assert messages(channel, sampling) == ""


@pytest.mark.parametrize(
    "channel, n_causes",
    [(NO_ENZYMES, 1), (AbsorbingChannel(), 1), (DiffusionChannel(distance=1e-7), 3)],
)
def test_a_sweep_shows_each_warning_once(channel, n_causes):
    with warnings.catch_warnings(record=True, action="default") as caught:
        for n_tx in np.geomspace(1, 1e7, 30):
            channel.csi(n_tx)
    assert [warning.filename for warning in caught] == [__file__] * n_causes


@pytest.mark.parametrize("distance, warns", [(500e-9, False), (330e-9, False), (300e-9, True)])
def test_the_correlation_warning_starts_where_five_percent_stay(distance, warns):
    """Fill the receiver evenly with molecules, and move each of them for one sample interval."""
    channel, rng = DiffusionChannel(distance=distance), np.random.default_rng(1)
    radius, interval = channel.receiver_radius, 0.25 * channel.peak_time
    places = rng.uniform(-radius, radius, (400_000, 3))
    places = places[np.linalg.norm(places, axis=1) < radius]
    places += rng.normal(0, np.sqrt(2 * channel.diffusion_coefficient * interval), places.shape)
    places += interval * np.array([channel.flow_parallel, channel.flow_perpendicular, 0])
    surviving = np.exp(-channel.reaction_rate * channel.enzyme_concentration * interval)
    staying = surviving * np.mean(np.linalg.norm(places, axis=1) < radius)
    assert (staying > 0.05) == warns
    assert ("still there" in messages(channel, Sampling())) == warns


def test_twelve_samples_per_symbol_are_just_above_the_correlation_limit():
    assert "about 5% of the molecules" in messages(DiffusionChannel(), Sampling(12, 3, 0.125))


def test_the_projects_shortest_symbols_stay_quiet(monkeypatch):
    monkeypatch.setattr(project, "DURATION_RANGE", project.DURATION_RANGE[:1] * 2)
    with warnings.catch_warnings(record=True, action="always") as caught:
        project.recording(1)
    assert not caught


@pytest.mark.slow
def test_particles_make_extra_errors_just_above_the_correlation_limit():
    channel = DiffusionChannel(receiver_radius=80e-9)
    with pytest.warns(UserWarning, match="about 6% of the molecules"):
        csi = channel.csi(15_000, exact=True)
    receiver = designed(csi)
    count = mcmf.simulate_particles(channel, 15_000, {"a": receiver}, 200_000, seed=1)["a"]
    assert count.interval(0.99)[0] > 1.1 * mcmf.exact_ber(csi, *receiver)


@pytest.mark.filterwarnings("error")
def test_the_correlator_can_suffer_from_a_tail_that_gives_no_warning():
    channel = mcmf.DiffusionChannel(enzyme_concentration=0.35e23)
    cut, whole = channel.csi(2e5), channel.csi(2e5, mcmf.Sampling(n_taps=100))
    receiver = cut.signal, mcmf.exact_threshold(cut, cut.signal)
    factor = mcmf.exact_ber(whole, *receiver) / mcmf.exact_ber(cut, *receiver)
    assert missing(f"{factor:.1f}", mcmf.Sampling.__doc__) == []


@pytest.mark.parametrize("channel", [mcmf.DiffusionChannel(distance=2e-8), LARGE])
@pytest.mark.filterwarnings("ignore:.*still there", "ignore:too few taps")
def test_a_far_off_mean_warns_and_the_exact_one_is_on_offer(channel):
    with pytest.warns(UserWarning, match="exact=True"):
        channel.csi(1000)
    with warnings.catch_warnings(record=True, action="always") as caught:
        taps = channel.csi(1000, exact=True).taps.ravel()
    assert not any("(15)" in str(warning.message) for warning in caught)
    times = mcmf.Sampling().times(channel).ravel()
    counted = mcmf.particle_counts(channel, 1000, times, 200, seed=1).mean(axis=0)
    assert taps.max() <= 1000
    assert counted == approx(taps, abs=5 * np.sqrt(taps.max() / 200))


@pytest.mark.parametrize(
    "sampling",
    [
        mcmf.Sampling(),
        mcmf.Sampling(n_samples=1, n_taps=1, sample_interval=1),
        mcmf.Sampling(n_samples=10, n_taps=40, sample_interval=0.15),
        mcmf.Sampling(reference_time=1.76e-4),
    ],
)
def test_the_papers_channel_never_warns(sampling):
    with warnings.catch_warnings(action="error"):
        for n_tx in (0, 1, 1e5, 1e9):
            assert CHANNEL.csi(n_tx, sampling).n_taps == sampling.n_taps


@pytest.mark.parametrize("sampling", [Sampling(1, 1), Sampling(1, sample_interval=0.01)])
def test_one_sample_before_the_pulse_is_the_only_fault(sampling):
    with pytest.warns(UserWarning, match="miss the pulse") as caught:
        assert CHANNEL.csi(1e5, sampling).signal < 0.01 * CHANNEL.cir(CHANNEL.peak_time, 1e5)
    assert len(caught) == 1


@pytest.mark.slow
@pytest.mark.parametrize("radius, n_samples", [(250e-9, 6), (120e-9, 6), (50e-9, 48)])
def test_correlated_samples_warn_with_what_particles_show(radius, n_samples):
    channel = mcmf.DiffusionChannel(receiver_radius=radius)
    with pytest.warns(UserWarning, match="still there at the next") as caught:
        channel.csi(800, mcmf.Sampling(n_samples, 3, 1.5 / n_samples), exact=True)
    times = channel.peak_time * np.array([1, 1 + 1.5 / n_samples])
    correlation = np.corrcoef(mcmf.particle_counts(channel, 800, times, 20_000, seed=1).T)[0, 1]
    said = int(re.search(r"(\d+)%", str(caught[0].message))[1]) / 100
    assert said == approx(correlation, rel=0.15, abs=4 / 20_000**0.5)


def test_samples_that_all_come_before_the_peak_get_a_delay_that_works():
    channel = mcmf.DiffusionChannel(distance=1e-6)
    with pytest.warns(UserWarning, match="`delay` to") as caught:
        channel.csi(1e6, mcmf.Sampling(n_taps=9, reference_time=5.47e-5))
    delay = float(str(caught[0].message).partition("`delay` to ")[2].split()[0])
    sampling = mcmf.Sampling(n_taps=9, reference_time=5.47e-5, delay=delay)
    times = sampling.times(channel)[0]
    assert times[2] < channel.peak_time < times[3]
    with warnings.catch_warnings(action="error"):
        channel.csi(1e6, sampling)
