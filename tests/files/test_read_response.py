"""Compare the channels of `read_response` with the formulas from which their files were made."""

import re
import warnings

import numpy as np
import pytest
from quoted import code_block

import mcmf
from mcmf.files import read_response, read_trace

TIMES = np.arange(0, 25, 0.1)
PULSE = 10 * TIMES**3 * np.exp(-TIMES)
SPHERE = mcmf.AbsorbingChannel(decay_rate=8)


@pytest.fixture
def save(tmp_path):
    def run(times, values):
        np.savetxt(path := tmp_path / "arrivals.csv", np.c_[times, values], delimiter=",")
        return path

    return run


def said(*arguments):
    with warnings.catch_warnings(record=True, action="always") as caught:
        read_response(*arguments)
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.filterwarnings("error")
def test_a_count_gives_the_channel_of_its_formula(save):
    formula = mcmf.CustomChannel(lambda t: 1e-4 * t**3 * np.exp(-t))
    channel = read_response(save(TIMES, PULSE), 1e5)
    assert channel.peak_time == pytest.approx(3)
    assert channel.csi(2e5).taps == pytest.approx(formula.csi(2e5).taps, abs=0.02)


@pytest.mark.filterwarnings("ignore:too few taps", "ignore:the samples miss")
@pytest.mark.parametrize("kind", ["arrivals", "total"])
def test_an_absorbing_receiver_counts_as_the_formula_does_for_any_sampling(kind, save):
    times, rng = np.arange(1, 2000) / 1000, np.random.default_rng(1)
    total = 1e5 * SPHERE.absorbed(times)
    path = save(times, total if kind == "total" else np.diff(total, prepend=0))
    assert said(path, 1e5, kind) == ""
    channel = read_response(path, 1e5, kind)
    assert channel.peak_time == pytest.approx(SPHERE.peak_time, rel=0.01)
    rate = (SPHERE.absorbed(0.1001) - SPHERE.absorbed(0.1)) / 1e-4
    assert channel.cir(0.1, 1) == pytest.approx(rate, rel=0.01)
    for _ in range(20):
        m, interval, spare = rng.integers(1, 9), rng.uniform(0.005, 0.05), rng.choice([1, 1.7])
        sampling = mcmf.Sampling(m, 5, interval, spare * m * interval, 1, rng.uniform(-0.02, 0.1))
        expected = SPHERE.csi(3000, sampling)
        assert channel.csi(3000, sampling).taps == pytest.approx(expected.taps, abs=0.01)


@pytest.mark.parametrize("kind", ["count", "arrivals", "total"])
@pytest.mark.parametrize("shift", [0, -2, 1000])
def test_a_file_that_starts_in_the_pulse_warns(kind, shift, save):
    values = np.cumsum(PULSE) if kind == "total" else PULSE
    assert "start of the pulse" in said(save(TIMES[20:] + shift, values[20:]), 1e5, kind)
    assert "start of the pulse" not in said(save(TIMES[1:] + shift, values[1:]), 1e5, kind)


@pytest.mark.parametrize("end", [2, 5, 20, 100])
def test_the_share_of_a_slow_tail_that_is_missing(end, save):
    sphere, times = mcmf.AbsorbingChannel(), np.arange(0, end, 0.005)
    lost = 1 - sphere.absorbed(end) / 0.5  # Half of all molecules are absorbed in the end.
    text = said(save(times, sphere.absorbed(times)), 1, "total")
    if lost < 0.05:
        assert text == ""
    else:
        assert int(re.search(r"(\d+)%", text)[1]) == pytest.approx(100 * lost, abs=1)


def test_the_slow_tail_of_a_count_warns_and_a_fast_tail_does_not(save):
    for enzymes, warns in (0, True), (1e23, False):
        free = mcmf.DiffusionChannel(
            enzyme_concentration=enzymes, flow_parallel=0, flow_perpendicular=0
        )
        times = np.linspace(0, 30 * free.peak_time, 600)
        assert ("slow tail" in said(save(times, free.cir(times, 1)), 1)) == warns


def test_a_moved_release_is_never_silent(save):
    assert "1700000000" in said(path := save(TIMES + 1.7e9, PULSE), 1e5)
    assert read_response(path, 1e5, say=(lines := []).append).peak_time == pytest.approx(3)
    assert "1700000000" in lines[-1]


def test_the_range_of_uneven_steps_is_reported(save):
    read_trace(save([0, 0.2, 0.4, 1.4], [0, 1, 2, 1]), say=(lines := []).append)
    read_trace(save([0, 0.033, 0.067, 0.1], [0, 1, 2, 1]), say=lines.append)
    assert "0.2 to 1 s" in lines[0] and "0.0333333 s" in lines[1]


@pytest.mark.slow
@pytest.mark.parametrize("stem", ["fig2_sinr", "fig3_ber", "fig4_filter"])
def test_the_manuals_line_puts_a_file_into_the_papers_figures(
    stem, save, root, execute, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    times = np.arange(1, 2000) / 1000
    save(times, np.diff(1e5 * SPHERE.absorbed(times), prepend=0))
    exec(code_block((root / "docs/own-data.md").read_text("utf-8"), "read_response"), link := {})
    results, values = [], {"n_tx_min": 1e3, "n_tx_max": 1e4, "reference_time": 0.04, "n_taps": 6}
    for channel in link["channel"], SPHERE:
        with monkeypatch.context() as patch:
            patch.setattr(mcmf, "DiffusionChannel", lambda found=channel, **_: found)
            execute(stem, **values)
        results.append(np.genfromtxt(tmp_path / f"data/{stem}.csv", delimiter=",", names=True))
    column = "weight" if stem == "fig4_filter" else "analytical"
    assert results[0][column] == pytest.approx(results[1][column], rel=0.02, abs=1e-4)
