"""Test that the times which a notebook prints, saves and draws are the times of its samples."""

import pandas as pd
import pytest
from quoted import missing

import mcmf
from mcmf.report import Report
from mcmf.report.link import show_timing, timing_title


@pytest.mark.parametrize("reference_time, unit", [(None, 3), (2, 2)])
def test_the_delay_is_in_units_of_the_reference_time(reference_time, unit, tmp_path, capsys):
    channel = mcmf.CustomChannel(lambda t: 1e-4 * t**3 * 2.72**-t, peak_time=3)
    sampling = mcmf.Sampling(2, 9, 0.5, 7, reference_time, delay=1.25)
    show_timing(Report("x", tmp_path), channel, sampling)
    saved = pd.read_csv(tmp_path / "data/x_timing.csv").iloc[0]
    assert saved.first_sample == sampling.times(channel)[0, 0] == 1.75 * unit
    printed = f"<symbol>{7 * unit} <first>{1.75 * unit} <apart>{0.5 * unit}"
    assert missing(printed, capsys.readouterr().out) == []
    assert missing(f"<symb>{7 * unit} <delay>{1.25 * unit}", timing_title(channel, sampling)) == []
