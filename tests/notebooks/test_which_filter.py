"""Test the numbers that min_ber_filter quotes below its opening paragraph."""

import numpy as np
import pytest
from quoted import missing, prose

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("min_ber_filter")]


def test_the_text_quotes_the_results(ran):
    v = ran("min_ber_filter")
    rare, frequent = (v["largest"].loc[group] for group in ("below 1e-2", "above 1e-2"))
    saved, tail = v["savings"]["saved (%)"], v["tail"]
    assert rare.matched > 1e6
    results = [
        " ".join(f"{g:.1f}" for g in v["gaps"].g),
        f"{saved[0]:.0f} {saved[1]:.0f}",
        f"{rare.channels:.0f} {np.ceil(10 * rare.worst_case) / 10} {frequent.channels:.0f}",
        f"{np.ceil(100 * (frequent.matched - 1)):.0f} {frequent.worst_case:.1f}",
        f"{tail.bound[0]:.2f} {tail.worst_case[1] / tail.matched[1]:.1f}",
    ]
    assert missing("; ".join(results), prose("min_ber_filter")) == []


def test_the_duct_is_that_of_own_channel(ran, execute):
    v = ran("min_ber_filter")
    channel, sampling = v["links"]["duct"]
    there = execute("own_channel", "sampling")
    expected = there["channel"].csi(3237, there["sampling"]).taps
    assert channel.csi(3237, sampling).taps == pytest.approx(expected, abs=0.02)
    assert v["duct"].BER[["matched", "correlator", "worst_case"]].tolist() == pytest.approx(
        [1.2e-5, 1.1e-7, 2.2e-8], rel=0.03, abs=0
    )


def test_a_sweep_leaves_the_filter_out_and_says_why(execute):
    with pytest.warns(UserWarning, match="error floor"):
        data = execute("own_channel", "data", symbol_widths=0.3, n_samples=2, n_taps=9)["data"]
    assert "matched" in set(data["filter"]) and "worst_case" not in set(data["filter"])
