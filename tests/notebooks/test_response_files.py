"""Run own_channel on files that hold a measured or simulated response."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:too few taps")]


@pytest.mark.filterwarnings("error::UserWarning:mcmf")
def test_a_file_with_the_ducts_response_gives_the_ducts_results(execute, tmp_path):
    duct, times = execute("own_channel", "data"), np.arange(3500, 7000, 5)
    counts = duct["channel"].cir(times / 1000, 1e5)
    counts[3] = np.nan
    pd.DataFrame({"time (ms)": times, "count": counts}).to_csv(
        tmp_path / "mine.csv", sep=";", decimal=",", index=False
    )
    found = execute("own_channel", response_file=tmp_path / "mine.csv", response_n_tx=1e5)
    assert found["channel"].cir([3.4, 7.1], 1).tolist() == [0, 0]
    assert found["data"].sinr.to_numpy() == pytest.approx(duct["data"].sinr, rel=2e-3)
    assert list(found["data"]) == ["n_tx", "filter", "sinr", "ber"]


def test_a_doubtful_response_file_gives_a_message(execute, tmp_path):
    (path := tmp_path / "mine.csv").write_text("t,count\n0,0\n1,-1\n2,30\n3,50\n4,35\n5,20\n")
    with pytest.raises(ValueError, match="Set `response_n_tx`"):
        execute("own_channel", response_file=path)
    with pytest.warns(UserWarning) as caught:
        execute("own_channel", response_file=path, response_n_tx=1e4)
    messages = " ".join(str(warning.message) for warning in caught)
    assert "is noisy" in messages and "still at 40% of its peak" in messages


def test_a_stray_point_does_not_change_the_sampling_times(execute, tmp_path):
    times, durations = np.arange(0, 60, 0.05), []
    for stray in (0, 11):
        counts = 20 * (times / 3) ** 3 * np.exp(3 - times) + stray * (times == 50)
        np.savetxt(path := tmp_path / "mine.csv", np.c_[times, counts], delimiter=",")
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = execute("own_channel", "sampling", response_file=path, response_n_tx=1e4)
        assert any("is noisy" in str(warning.message) for warning in caught) == bool(stray)
        durations.append(found["sampling"].symbol_duration)
    assert durations[0] == durations[1]


def test_a_very_late_pulse_gets_advice_that_works(execute, tmp_path):
    times, path = np.arange(3590, 3610, 0.1), tmp_path / "mine.csv"
    counts = 50 * np.exp(-((times - 3600) ** 2) / 2)
    np.savetxt(path, np.c_[times, counts], delimiter=",")
    with pytest.raises(ValueError, match="earlier") as error:
        execute("own_channel", response_file=path, response_n_tx=1e4)
    shift = float(re.search(r"(\S+) s earlier", str(error.value))[1])
    np.savetxt(path, np.c_[times - shift, counts], delimiter=",")
    assert execute("own_channel", response_file=path, response_n_tx=1e4)["data"].ber.min() < 1e-3
