"""Each number in a notebook's opening, and in the README's findings, is what the notebook computed.

For each notebook a function words its results. Nothing else in those texts may hold a number.
"""

import re

import nbformat
import numpy as np
import pandas as pd
import pytest

import mcmf
from mcmf.cli.catalogue import shipped

WORDS = "two|three|four|five|six|seven|eight|nine|ten|twice|half|third|quarter|tenth|dozen|hundred"
NUMBER = re.compile(rf"\d[\d.,e-]*|\b(?:{WORDS}|thousand|million)\b")
NO_RESULTS = re.compile(r"\]\(.*?\)|\[\w+_\w+|\(\d+\)|(Theorem|Corollary|Figs?\.) [\d–]+|\^\{-1\}")


def table1_parameters(v):
    channel, taps = v["channel"], v["csi"].taps
    assert taps[1:].sum() / taps.sum() == pytest.approx(1 / 3, abs=0.02)
    peak = channel.peak_time
    return [
        f"of {v['n_tx']:,} released about {channel.cir(peak, v['n_tx']):.0f}",
        f"{1e6 * peak:.0f} µs",
        "A third",
        f"gives {1e3 * peak:.4f} ms",
        "T_ref = 0.176 ms",  # the paper's
    ]


def fig1_system(v):
    return ["For a 1", "for a 0", "three things"]  # no results


def theorem1_matched_filter(v):
    matched, *others = (mcmf.sinr(v["csi"], f) for f in mcmf.all_filters(v["csi"]).values())
    return [f"{v['n_tx']:,} molecules", f"SINR of {matched:.1f}", f"has {max(others):.1f}"]


def fig2_sinr(v):
    last = v["data"].query("n_tx == 1e7 and symbol_duration == 1.5").analytical
    matched, *others = 10 * np.log10(last)
    return [
        f"three simpler filters level off between {min(others):.0f} and {max(others):.0f} dB",
        f"{matched:.0f} dB at ten million",
        "all four",
    ]


def fig3_ber(v):
    made, csi = v["data"].query("n_tx == 1e5").set_index("filter").errors, v["channel"].csi(1e5)
    peak, total = (mcmf.sinr(csi, f(csi)) for f in (mcmf.peak_filter, mcmf.sum_filter))
    assert v["n_symbols"] == 1e6
    return [
        f"100,000 molecules it gets {made.matched} of a million",
        f"correlator {made.correlator:,}",
        f"sum filter {made['sum']:,}",
        f"peak filter {made.peak:,}",
        f"SINR, {peak:.1f}, is above the sum filter's {total:.1f}",
    ]


def fig4_filter(v):
    assert (v["weights"][-1] < 0).tolist() == [True] * 2 + [False] * 4
    return ["last four", "first two", "Those two", "other four"]


def readings_of_table1(v):
    peak, printed = v["peak"], v["printed"]
    assert v["target_ber"] == 1e-4
    return [
        "$10^{-4}$",
        "BER of 1e-4",
        f"between {peak.min():.1f} and {peak.max():.0f}",
        f"printed {1e3 * v['printed_time']:g} ms",
        f"never above {np.ceil(10 * printed.max()) / 10}",
    ]


def exact_ber(v):
    common = v["data"].query("exact >= 0.01")
    assert (common.exact / common.gaussian).between(0.85, 1.15).all()
    a, b = v["split"].query("filter == 'correlator'")["exact / (13)"]
    return [
        "15 % as long as one bit in 100",
        f"At {v['n_tx']:,}",
        f"{a:.1f} times",
        f"{b:.2f} times",
    ]


def min_ber_filter(v):
    usual, slow, _ = v["savings"]["saved (%)"]
    assert v["target_ber"] == 1e-9
    return [f"save {usual:.0f} %", "$10^{-9}$", f"save {slow:.0f} % with {v['slow'].n_taps} taps"]


def price_of_linearity(v):
    made, ber = v["made"], v["windows"].set_index(["before", "after"]).ber
    assert made["feedback, waits"] < 1.1 * made.sequence
    return [
        f"{v['n_tx']:,.0f} molecules",
        f"linear filter by {ber[1, 0] / ber[1, 1]:.1f}",
        f"by about {made.feedback / made['feedback, waits']:.0f}",
        "within about 10 %",
    ]


def clock_offset(v):
    (a, b, c), (x, y, z) = v["cost"], v["costs"].n_tx
    ber = v["data"].query("filter == 'matched'").round({"delay": 6}).set_index("delay").unknown
    return [
        f"{1e6 * v['channel'].peak_time:.0f} µs",
        "a tenth",
        f"up to {a:.1f} with {x:,}",
        f"{b:.1f} with {y:,}",
        f"{c:.1f} with {z:,}",
        f"{x:,} molecules a quarter of the rise time costs {ber[0.25] / ber[0]:.0f} times",
        f"{ber[-0.25] / ber[0]:.0f} times if early",
    ]


def brownian_particles(v):
    assert v["ber_ratio"].between(0.9, 1.1).all() and v["n_symbols"] == 1e6
    return ["within about 10 %", "a million bits", "molecules twice"]


def absorbing_receiver(v):
    more = v["ber"] / v["ber"].matched
    assert v["last"].short > 100 * v["promised"]
    return [
        f"{v['n_tx']} molecules and {v['n_taps']} taps",
        f"{more.correlator:.1f} times fewer errors than the correlator",
        f"{more['sum']:.1f} times fewer than the sum",
        "3 taps are far too few",
    ]


def channel_estimation(v):
    needed, (short, long) = v["needed"], v["excess"].itertuples()
    assert short.training == needed.loc[(v["n_tx"], "ml"), "nine in ten"]
    return [
        "few dozen",
        "few hundred",
        f"{v['n_tx']:,} molecules, {short.training} training bits",
        f"within {v['allowed_loss']} dB",
        "nine runs of ten",
        f"makes {short.median:.1f} times",
        f"{long.training} bits {long.median:.2f} times",
    ]


def decode_trace(v):
    result = v["result"]
    fixed = mcmf.decode(v["times"], v["readings"], v["bits"], 10, fixed=True, **v["settings"])
    assert fixed.filters["matched"].count.ber == pytest.approx(0.5, abs=0.1)
    assert (result.filters["matched"].count.errors, v["gain"][-1]) == (0, 3)
    slow = 100 * (result.symbol_duration / 10 - 1)
    return [f"{slow:.0f} % slow", f"no error in {result.test_bits} bits", "about half"]


def findings(root):
    text = (root / "README.md").read_text("utf-8")
    return text[text.index("## What was reproduced") : text.index("## From the paper")].split("\n")


def numbers_in(text, quotes=()):
    for quote in quotes:
        text = text.replace(quote, "")
    return NUMBER.findall(NO_RESULTS.sub("", text))


@pytest.mark.slow
def test_numbers(notebook, ran, root):
    opening = nbformat.read(notebook.path, 4).cells[0].source.split("\n\n")[1]
    if notebook.path.parent.name == "course":  # it opens with a task, and states no result
        assert not re.search(r"\d{2}|\d\.\d|%", NO_RESULTS.sub("", opening))
        return
    text = " ".join([opening, *(line for line in findings(root) if notebook.path.name in line)])
    quotes = globals()[notebook.stem](ran(notebook.stem))
    assert [quote for quote in quotes if quote not in text] == []
    assert numbers_in(text, sorted(quotes, key=len, reverse=True)) == []


def test_every_other_finding_is_that_of_the_real_traces(root):
    """tests/receiver/test_decode.py recomputes the table that this one is compared with."""
    lines = [line for line in findings(root) if not any(n.path.name in line for n in shipped())]
    total = re.search(
        r"Errors in (\d+) test bits.*", (root / "docs/own-data.md").read_text("utf-8")
    )
    bits, matched, *others = map(int, re.findall(r"\d+", total[0]))
    assert numbers_in(" ".join(lines)) == [str(matched), str(bits), f"{min(others)}."]


def test_the_reports_table(root):
    report = (root / "docs/paper.md").read_text("utf-8").replace("*", "")
    for _, leads in pd.read_csv(root / "figures/data/readings_of_table1.csv").groupby("t_ref").lead:
        assert " | ".join(f"{lead:.3g}" for lead in leads) in report
