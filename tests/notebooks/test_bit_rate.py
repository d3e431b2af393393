"""Test the search of the notebook bit_rate against grids and against independent values."""

import warnings

import numpy as np
import pandas as pd
import pytest

import mcmf

pytestmark = pytest.mark.slow

# Bit rates in kbit/s from a separate calculation with 11 delays, which is accurate to about 2 %.
TRIAL = {
    1e5: {"matched": 14.4, "chernoff": 14.7, "correlator": 14.1, "sum": 13.7},
    1e6: {"matched": 35.1, "chernoff": 35.5, "correlator": 20.8, "sum": 20.5},
}


@pytest.mark.xdist_group("bit_rate")
def test_the_saved_rates_match_a_separate_calculation(ran):
    data = pd.read_csv(ran("bit_rate")["out_dir"] / "data/bit_rate.csv", index_col=[0, 1])
    assert list(data) == ["bit_rate", "first_sample", "ber"]
    for n_tx, rates in TRIAL.items():
        assert (data.bit_rate[n_tx][list(rates)] / 1e3).to_dict() == pytest.approx(rates, rel=0.025)
    assert data.loc[(1e5, "peak")].isna().all() and data.ber.max() <= 1e-3


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "n_tx, name, target", [(5e4, "matched", 1e-2), (2e5, "peak", 1e-3), (3e5, "sum", 1e-7)]
)
def test_no_higher_rate_of_a_grid_meets_the_target(n_tx, name, target, execute):
    channel = mcmf.DiffusionChannel()

    def ber(rate, delay):
        sampling = mcmf.Sampling(
            6, np.ceil((5e-4 - delay) * rate), 1 / rate / 6, 1 / rate, 1, delay
        )
        csi = channel.csi(n_tx, sampling)
        f = mcmf.all_filters(csi)[name]
        return mcmf.exact_ber(csi, f, mcmf.exact_threshold(csi, f))

    data = execute("bit_rate", "reached", n_tx_min=n_tx, n_tx_max=n_tx, target_ber=target)["data"]
    found = data.set_index("filter").loc[name]
    delay = found.first_sample - 1 / found.bit_rate / 6
    assert ber(found.bit_rate, delay) == pytest.approx(found.ber, rel=1e-3) and found.ber <= target
    delays = np.linspace(0, channel.peak_time, 11)
    assert min(ber(k * found.bit_rate, d) for k in (1.04, 1.1, 1.2, 1.4) for d in delays) > target


def test_it_says_so_if_no_rate_reaches_the_target(execute, tmp_path, monkeypatch):
    monkeypatch.setattr("builtins.print", (lines := []).append)
    execute("bit_rate", n_tx_min=1000, n_tx_max=1000)
    assert pd.read_csv(tmp_path / "data/bit_rate.csv").bit_rate.isna().all()
    assert "none" in lines[1]


def test_a_file_is_covered_whole_unless_that_needs_too_many_taps(execute, tmp_path):
    sphere, times = mcmf.AbsorbingChannel(), np.arange(0, 0.801, 0.005)
    np.savetxt(path := tmp_path / "total.csv", np.c_[times, sphere.absorbed(times)], delimiter=",")
    values = {"response_file": path, "response_n_tx": 1, "response_kind": "total"}
    values |= {"n_tx_min": 400, "n_tx_max": 400, "target_ber": 0.02}
    for n_taps in (100, 2):
        with warnings.catch_warnings(record=True, action="always") as caught:
            reached = execute("bit_rate", "reached", n_taps=n_taps, **values)["reached"]
        assert any("n_taps" in str(warning.message) for warning in caught) == (n_taps == 2)
        assert len(reached) > 1
        for sampling in reached.sampling:
            ends = sampling.delay + sampling.n_taps * sampling.symbol_duration
            assert ends >= 0.8 or sampling.n_taps == n_taps


def test_a_short_memory_warns(execute):
    with pytest.warns(UserWarning, match="memory"):
        execute("bit_rate", "reached", memory=1.3e-4)


@pytest.mark.parametrize(
    "name, value", [("target_ber", 0), ("target_ber", 0.5), ("memory", 1e-6), ("n_taps", 1000)]
)
def test_a_bad_value_is_named(name, value, execute):
    with pytest.raises(ValueError, match=name):
        execute("bit_rate", **{name: value})
