"""Test that the notebooks' opening cells and the README's findings quote computed results.

Most functions below are named after a notebook. Each takes that notebook's variables, and returns
the numbers that its opening cell must quote. A semicolon separates statements, and
"<term>" in front of a number ties that number to its quantity. If the cell describes a result in
words, such as "about a third", the function checks that description with an assertion.
"""

import itertools
import re

import nbformat
import numpy as np
import pytest
from quoted import NUMBER, TIE, misplaced, missing, numbers_in, plain, unexplained, value_of

import mcmf


def table1_parameters(v):
    channel, taps = v["channel"], v["csi"].taps
    assert taps[1:].sum() / taps.sum() == pytest.approx(1 / 3, abs=0.02)
    at_peak = channel.cir(channel.peak_time, v["n_tx"])
    return (
        f"<released>{v['n_tx']:,} <receiver>{at_peak:.0f} <ms>{1e3 * channel.peak_time:.4f} third"
    )


def theorem1_matched_filter(v):
    matched, *others = (mcmf.sinr(v["csi"], f) for f in mcmf.all_filters(v["csi"]).values())
    return (
        f"<molecules>{v['n_tx']:,} <sinr>{matched:.1f}; "
        f"<matched>{matched:.1f} <simple>{max(others):.1f}"
    )


def fig2_sinr(v):
    last = v["data"].query("n_tx == 1e7 and symbol_duration == 1.5").analytical
    matched, *others = 10 * np.log10(last)
    return f"<simple>{min(others):.0f} <simple>{max(others):.0f} <matched>{matched:.0f} ten million"


def fig3_ber(v):
    errors = v["data"].query("n_tx == 1e5").set_index("filter").errors
    csi = v["channel"].csi(1e5)
    peak, total = (mcmf.sinr(csi, f(csi)) for f in (mcmf.peak_filter, mcmf.sum_filter))
    assert v["n_symbols"] == 1e6
    counts = " ".join(f"<{name}>{n}" for name, n in errors.items())
    conditions = f"<molecules>100,000 <errors>{errors.matched} in a million"
    return f"{counts}; {conditions}; <peak>{peak:.1f} <sum>{total:.1f}"


def fig4_filter(v):
    assert (v["weights"][-1] < 0).tolist() == [True] * 2 + [False] * 4
    return "<positive>four <negative>two"


def readings_of_table1(v):
    assert v["printed"].max() < 1.5
    ends = f"<from about|from|between>{v['main'].min():.2f} <to>{v['main'].max():.1f}"
    return f"<our>{v['our_beta']:.2f} {ends} <ms>0.176"


def when_to_sample(v):
    ber = v["data"].round({"delay": 6}).set_index(["filter", "delay"]).ber
    assert v["gain"].round().tolist() == [5, 4]
    late = f"<from>{ber['sum', 0]:.1e} <to>{ber['sum', 0.4]:.1e} <matched>{ber['matched', 0.4]:.1e}"
    late += f"; <without>{v['undelayed']:.1f} <best delay>{v['delayed']:.1f} half"
    late += f" <decay>{v['ratios'].iloc[1, -1]:.1f}"
    return f"{v['n_tx']:,.0f} 0.4 {late}; {v['dense_n_tx']:,.0f} four five"


def bit_rate(v):
    rate = v["data"].pivot(index="n_tx", columns="filter", values="bit_rate")
    few, many = rate.loc[1e5], rate.loc[1e6]
    assert 1.01 < few.matched / few["sum"] < 1.1
    gain = round(100 * (many.matched / many[["sum", "correlator", "peak"]].max() - 1), -1)
    rates = f"<100,000>{few.matched / 1e3:.0f} <million>{many.matched / 1e3:.0f}"
    return f"1e5 1e6 {rates}; <ber>{v['target_ber']} <%>{gain}"


def exact_ber(v):
    common = v["data"].query("exact >= 0.01")
    assert (common.exact / common.gaussian).between(0.85, 1.15).all()
    ours, best = v["split"].query("filter == 'correlator'")["exact / (13)"]
    return (
        f"15 100 {v['n_tx']:,} "
        f"<minimises the approximate>{ours:.1f} <minimises the exact>{best:.2f}"
    )


def min_ber_filter(v):
    ours, *others = v["saved"]["BER 1e-06"]
    assert others == pytest.approx([50, 50], abs=5)
    return f"1e-6 <paper's channel>{ours:.0f} <other>half"


def gains_of_waiting(v):
    ber = v["windows"].set_index(["before", "after"]).ber
    feedback = v["made"].feedback / v["made"]["feedback, waits"]
    return f"<linear>{ber[1, 0] / ber[1, 1]:.1f} <feedback>{feedback:.0f}"


def price_of_linearity(v):
    assert v["made"]["feedback, waits"] < 1.2 * v["made"].sequence
    return f"{v['n_tx']:,.0f} {gains_of_waiting(v)}"


def clock_costs(v):
    return [f"<{n_tx:,}>{cost:.1f} {n_tx:,}" for cost, n_tx in zip(v["cost"], v["costs"].n_tx)]


def clock_offset(v):
    ber = v["data"].query("filter == 'matched'").round({"delay": 6}).set_index("delay").unknown
    late, early = ber[0.25] / ber[0], ber[-0.25] / ber[0]
    return (
        f"{1e3 * v['channel'].peak_time:.4f} tenth {' '.join(clock_costs(v))}; "
        f"{v['costs'].n_tx[0]:,} quarter <late>{late:.0f} <early>{early:.0f}"
    )


def brownian_particles(v):
    assert v["ber_ratio"].between(0.9, 1.1).all() and v["n_symbols"] == 1e6
    return "<samples>six <symbols>three <%>10 <rate>1e-4"


def absorbing_receiver(v):
    ratio = v["ber"] / v["ber"].matched
    conditions = f"<molecules>{v['n_tx']} <taps>{v['n_taps']}"
    return f"{conditions} <correlator>{ratio.correlator:.1f} <sum>{ratio['sum']:.1f}"


def channel_estimation(v):
    short, long = v["excess"].itertuples()
    assert short.training == v["needed"].loc[(v["n_tx"], "ml"), "nine in ten"]
    return (
        f"{v['n_tx']:,} {short.training} {v['allowed_loss']} nine ten {long.training} "
        f"<{short.training}>{short.median:.1f} <{long.training}>{long.median:.2f}"
    )


def decode_trace(v):
    result = v["result"]
    fixed = mcmf.decode(v["times"], v["readings"], v["bits"], 10, fixed=True, **v["settings"])
    assert fixed.filters["matched"].count.ber == pytest.approx(0.5, abs=0.1)
    assert (result.filters["matched"].count.errors, v["gain"][-1]) == (0, 3)
    return f"<%>{100 * (result.symbol_duration / 10 - 1):.0f} <bits>{result.test_bits} half"


def own_channel(v):
    ber = v["data"].query("n_tx == 3237").set_index("filter").ber
    return (
        f"3,237 <matched>1e{np.log10(ber.matched):.0f} <correlator>1e{np.log10(ber.correlator):.0f}"
    )


def in_the_readme(stem, v):
    """Return the numbers that the README must quote where it links to the notebook `stem`."""
    match stem:
        case "table1_parameters":
            return f"<paper>0.176 <table i>{1e3 * v['channel'].peak_time:.4f}"
        case "when_to_sample":
            assert v["delayed"] < 1.5 < 100 < v["slow"]
            return "1e-4"
        case "bit_rate":
            return f"million {bit_rate(v).partition(';')[2]}"
        case "readings_of_table1":
            lead = v["data"].query("t_ref == 'peak'").set_index("decay").lead
            return f"<our>{lead[2e4]:.1f} <none|no decay>{round(lead[0], -2):.0f}"
        case "brownian_particles":
            return f"{v['sampling'].n_samples}"
    return ""


def passages(root, target):
    """Return the README's paragraphs, list items and table rows that link to `target`."""
    text = re.sub(r"(?s)```.*?```|`.*?`", "", (root / "README.md").read_text("utf-8"))
    return " ".join(part for part in re.split(r"\n(?=\n|\||[-*] )", text) if target in part)


def faults(results, text):
    return missing(results, text) + unexplained(results, text)


def unnoticed_swaps(results, text):
    """Swap each pair of tied numbers in `text`, and return the pairs that `results` lets pass."""
    passed, text = [], plain(text)
    for statement in results.split(";"):
        for (term, a), (other, b) in itertools.combinations(TIE.findall(statement), 2):
            swap = {numbers_in(a)[0]: b, numbers_in(b)[0]: a}
            swapped = NUMBER.sub(lambda n, swap=swap: swap.get(value_of(n), n[0]), text)
            if term != other and not misplaced(statement, swapped):
                passed.append((a, b))
    return passed


@pytest.mark.slow
@pytest.mark.default_run
def test_numbers(notebook, ran, root):
    if notebook.path.parent.name == "course":  # A lesson opens with a task, and states no result.
        return
    variables, opening = ran(notebook.stem), nbformat.read(notebook.path, 4).cells[0].source
    results = globals()[notebook.stem](variables) if notebook.stem in globals() else ""
    assert faults(results, opening) == unnoticed_swaps(results, opening) == []
    finding = in_the_readme(notebook.stem, variables)
    passage = passages(root, notebook.path.name)
    assert missing(finding, passage) == unnoticed_swaps(finding, passage) == []
    assert unexplained(f"{finding}; {results}", passage) == []


@pytest.mark.parametrize(
    "text, is_right",
    [
        ("With 100,000 molecules the SINR is 22.9, and the best rival has 14.2.", True),
        ("Release 100,000 for each 1. Two SINRs follow by (5): 22.9 (Fig. 2) and 14.2.", True),
        ("The best rival has 14.2.\n\nWe get\n22.9 with $10^{5}$ molecules (Jamali, 2017).", True),
        ("With 100,000 molecules the SINR is 23.9, and the best rival has 14.2.", False),
        ("With 100,000 molecules the SINR is high, and the best rival has 14.2.", False),
        ("With 100,000 molecules the SINR is 22.9. " + "Send a 1. " * 20 + "It is 14.2.", False),
        ("With 100,000 molecules the SINR is 22.9, and the best rival has -14.2.", False),
        ("With 100,000 molecules the SINR is 22.9, 60 % above the best rival's 14.2.", False),
    ],
)
def test_only_the_numbers_count(text, is_right):
    assert (faults("100,000 22.9 14.2", text) == []) == is_right


@pytest.mark.parametrize(
    "text, is_right",
    [
        ("The matched filter has 22.9, and the sum filter only 6.7.", True),
        ("We get 6.7 with the sum filter, but 22.9 with the matched filter.", True),
        ("The sum filter has 6.7. The matched filter is better. It reaches 22.9.", True),
        ("The matched filter has 6.7, and the sum filter 22.9.", False),
        ("We get 22.9 with the sum filter, but 6.7 with the matched filter.", False),
    ],
)
def test_a_number_must_stay_with_its_quantity(text, is_right):
    assert (faults("<matched>22.9 <sum>6.7", text) == []) == is_right
