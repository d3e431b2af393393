"""Test the function `decode` on traces with a steady clock and a steady gain."""

import numpy as np
import pytest
from example_traces import BITS, CSI, analogue, counted
from pytest import approx

import mcmf


@pytest.mark.parametrize("background", [2, 0])
def test_counts_use_the_poisson_model(background):
    csi = mcmf.CSI(CSI.taps, background)
    result = mcmf.decode(*counted(csi), BITS, 6, training=120)
    matched = result.filters["matched"]
    assert (result.noise_model, matched.count.errors) == ("poisson", 0)
    assert matched.start == approx(501, abs=1)
    assert result.taps.sum() == approx(csi.taps.sum(), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize("gain, offset", [(1e-9, 0), (-300, 5e6), (1e12, -1)])
def test_any_unit_offset_and_sign(gain, offset, uneven):
    t, x = analogue(uneven=uneven)
    plain = mcmf.decode(t, x, BITS, 7.3, training=80)
    result = mcmf.decode(t + 1.7e9, gain * x + offset, BITS, 7.3, training=80)
    assert (result.noise_model, result.filters["matched"].count.errors) == ("measured", 0)
    for name, found in result.filters.items():
        assert found.message.tolist() == plain.filters[name].message.tolist()


def test_whole_numbers_from_a_converter_are_not_taken_for_counts():
    t, x = analogue()
    assert mcmf.decode(t, (500 * x + 2000).round(), BITS, 7.3).noise_model == "measured"
    t, x = counted()
    assert mcmf.decode(t, 4 * x, BITS, 6).noise_model == "measured"


def test_nothing_is_fitted_on_the_test_bits():
    t, x = analogue()
    honest = mcmf.decode(t, x, BITS, 7.3, training=80).filters
    flipped = mcmf.decode(t, x, np.r_[BITS[:80], 1 - BITS[80:]], 7.3, training=80).filters
    blind = mcmf.decode(t, x, BITS[:80], 7.3).filters
    garbled = mcmf.decode(
        t, np.where(t > 1234.5 + 83 * 7.3, x[::-1], x), BITS, 7.3, training=80, fixed=True
    )
    assert blind["matched"].count is None
    assert blind["matched"].message[:220].tolist() == BITS[80:].tolist()
    for name, found in honest.items():
        assert found.count.errors + flipped[name].count.errors == 220
        for other in (flipped[name], blind[name], garbled.filters[name]):
            assert (other.start, other.threshold) == approx((found.start, found.threshold), 1e-5)


def test_a_message_that_repeats_its_training_bits():
    bits = np.tile(BITS[:60], 4)
    matched = mcmf.decode(*analogue(bits), bits, 7.3, training=60).filters["matched"]
    assert matched.count.errors == 0 and matched.start == approx(1234.5, abs=7.3)


@pytest.mark.slow
def test_long_flat_lead_in_and_coarse_clock():
    t, x = counted()
    x = np.r_[np.zeros(300_003), x]
    matched = mcmf.decode(np.arange(len(x)) // 4, x, BITS, 1.5, training=80).filters["matched"]
    assert matched.count.errors == 0 and matched.start == approx(300_504 / 4, abs=0.5)


def test_warnings_and_errors():
    t, x = analogue()
    with pytest.warns(UserWarning, match="3 of .* missing"):
        gaps = np.where(np.isin(np.arange(len(x)), [0, 3000, 5000]), np.nan, x)
        assert mcmf.decode(t, gaps, BITS, 7.3, training=80).filters["matched"].count.errors == 0
    with pytest.warns(UserWarning, match="better than chance") as caught:
        for wrong_bits in np.random.default_rng(1).integers(2, size=(30, 60)):
            mcmf.decode(t, x, wrong_bits, 7.3, training=60, fixed=True)
    assert len(caught) >= 27  # Wrong training bits go undetected in about 1 % of the cases.
    with pytest.raises(ValueError, match="room for only 2.. of the 300 known bits"):
        mcmf.decode(t[:-300], x[:-300], BITS, 7.3, training=80)
    with pytest.raises(ValueError, match="backwards at reading 2"):
        mcmf.decode(-t, x, BITS, 7.3)
    with pytest.raises(ValueError, match="same shape as `times`"):
        mcmf.decode(t, x[1:], BITS, 7.3)
    with pytest.raises(ValueError, match="reading 2 is infinite"):
        mcmf.decode(t, np.r_[x[0], np.inf, x[2:]], BITS, 7.3)
    with pytest.raises(ValueError, match="too regular"):
        mcmf.decode(t, x, [0, 1] * 50, 7.3)


def test_whole_numbers_may_be_given_as_floats():
    x = mcmf.draw_counts(mcmf.DiffusionChannel().csi(3e5), BITS, seed=1).ravel()
    result = mcmf.decode(np.arange(len(x)), x, BITS, 6, n_samples=6.0, n_taps=3.0, training=80.0)
    assert result.taps.shape == (3, 6) and result.filters["matched"].count.errors == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("origin", [-700.5, 1.7e9])
def test_the_start_is_a_time_on_the_traces_own_clock(origin):
    t, x = analogue()
    plain, moved = (mcmf.decode(t + shift, x, BITS, 7.3, training=80) for shift in (0, origin))
    for name, found in moved.filters.items():
        assert found.start - origin == approx(plain.filters[name].start, abs=0.01)


def test_a_background_that_was_never_counted_is_not_estimated_as_zero():
    counts = mcmf.draw_counts(mcmf.CSI([[40, 60]], 0), BITS, seed=1).ravel()
    result = mcmf.decode(np.arange(len(counts)), counts, BITS, 2, n_taps=1, training=120)
    n_samples_of_zeros = 2 * np.count_nonzero(BITS[:120] == 0)
    assert result.noise_model == "poisson"
    assert result.background == approx(0.5 / n_samples_of_zeros, rel=0.05)


def test_counts_with_several_readings_per_sample():
    """A sample is the mean of two readings, so the threshold must be in the unit of that mean."""
    result = mcmf.decode(*counted(), BITS, 6, n_samples=3, training=120)
    assert result.noise_model == "poisson" and result.filters["matched"].count.errors <= 2
    assert result.taps.sum() == approx(CSI.taps.sum() / 2, rel=0.05)
