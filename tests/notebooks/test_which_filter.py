"""Test the numbers that min_ber_filter quotes below its opening paragraph."""

import numpy as np
import pytest
from quoted import missing, prose

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("min_ber_filter")]


def test_the_text_quotes_the_results(ran):
    v = ran("min_ber_filter")
    ratio, tail = v["ratios"].chernoff, v["tail"]
    ber = v["data"].pivot(index=["link", "n_tx"], columns="filter", values="ber")
    factors = [v["on_link"]("as set", n, "matched")[1] for n in (1e5, 3e5)]
    factors = np.divide(factors, [v["on_link"]("as set", n, "chernoff")[1] for n in (1e5, 3e5)])
    _, exact, bound = v["on_link"]("as set", 1e5, "chernoff")
    results = [
        " ".join(f"{g:.1f}" for g in v["gaps"].g),
        f"{bound / exact:.0f} 0.5",
        f"{(ber.chernoff / ber.min(axis=1)).max():.1f} {factors[0]:.1f} {factors[1]:.0f}",
        f"{len(ratio)} {np.ceil(10 * ratio.max()) / 10} {(ratio < 1.01).sum()}",
        f"300,000 {tail.worst_case[1] / tail.chernoff[1]:.1f}",
    ]
    assert missing("; ".join(results), prose("min_ber_filter")) == []


def test_the_duct_is_that_of_own_channel(ran, execute):
    v = ran("min_ber_filter")
    channel, sampling = v["links"]["duct"]
    there = execute("own_channel", "sampling")
    expected = there["channel"].csi(3237, there["sampling"]).taps
    assert channel.csi(3237, sampling).taps == pytest.approx(expected, abs=0.02)
    bers = [v["on_link"]("duct", 3237, name)[1] for name in ("matched", "correlator", "chernoff")]
    assert bers == pytest.approx([1.2e-5, 1.1e-7, 2.24e-8], rel=0.03, abs=0)


def test_the_molecules_saved_and_the_lectures_numbers(ran):
    saved = ran("min_ber_filter")["saved"].set_index("link").to_numpy()
    expected = np.array([[0.8, 6.9, 11], [22, 54, 60], [12, 49, 59]])
    assert saved == pytest.approx(expected, rel=0.04)
    assert missing(f"million {saved[1, 1]:.0f} {saved[0, 1]:.0f}", prose("lecture")) == []


def test_the_matched_filter_is_not_nearly_optimal_from_150_000_molecules(ran):
    matched, chernoff = (
        ran("min_ber_filter")["on_link"]("as set", 1.5e5, name)[1]
        for name in ("matched", "chernoff")
    )
    assert matched > 1.5 * chernoff and missing("150,000 1.5", prose("price_of_linearity")) == []


def test_a_sweep_leaves_the_filter_out_and_says_why(execute):
    with pytest.warns(UserWarning, match="worst_case is left out"):
        data = execute("own_channel", "data", symbol_widths=0.3, n_samples=2, n_taps=9)["data"]
    assert "chernoff" in set(data["filter"]) and "worst_case" not in set(data["filter"])
