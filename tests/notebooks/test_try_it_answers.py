"""Test the numbers in the folded answer to each "Try it" exercise, by doing the exercise.

For each notebook, this file has a function with the notebook's name. The function runs the notebook
and returns a list of phrases that contain the computed numbers. The answer must quote these
numbers. The words in the phrases are only labels, and are not compared.
"""

import re
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from quoted import missing
from scipy import stats

import mcmf
from mcmf import course
from mcmf.cli.catalogue import select


def best_ber(csi, f):
    return mcmf.exact_ber(csi, f, mcmf.exact_threshold(csi, f))


def table1_parameters(execute):
    taps = execute("csi", reference_time=0.176e-3)["csi"].taps
    return [f"{100 * taps[1:].sum() / taps.sum():.1f} %"]


def readings_of_table1(execute):
    data = execute("data", target_ber=1e-6, points_per_decade=0.1)["data"]
    peak, printed = (data.lead[data.t_ref == reading] for reading in ("peak", "printed"))
    assert ((printed < 1).sum(), len(printed)) == (3, 7)
    return [f"{peak.min():.1f} at the least", f"at most {printed.max():.1f}", "three of the seven"]


def bit_rate(execute):
    strict = execute("data", target_ber=1e-6, n_tx_min=1e6, n_tx_max=1e6)["data"]
    strict = strict.set_index("filter").bit_rate / 1e3
    usual = pd.read_csv(Path(__file__).parents[2] / "figures/data/bit_rate.csv", index_col=[0, 1])
    usual = usual.bit_rate[1e6] / 1e3
    return [f"from {usual[name]:.0f} to {strict[name]:.0f}" for name in ("matched", "sum")]


def fig1_system(execute):
    csi = execute("csi", n_tx=10_000)["csi"]
    ber = best_ber(csi, mcmf.matched_filter(csi))
    return [
        f"at most {csi.signal.max():.1f}",
        f"of {csi.background**0.5:.1f}",
        f"{100 * ber:.0f} %",
    ]


def theorem1_matched_filter(execute):
    found = execute()
    csi, f = found["csi"], found["f_opt"]
    xi = mcmf.exact_threshold(csi, f)
    before, tenfold, negated = (mcmf.exact_ber(csi, k * f, xi) for k in (1, 10, -1))
    assert mcmf.exact_ber(csi, 10 * f, 10 * xi) == pytest.approx(before)
    assert best_ber(csi, -f) > 0.49
    return [f"from {before:.1e} to {tenfold:.2f}", f"{negated:.2f} with −1"]


def fig2_sinr(execute):
    data = execute("data", n_samples=1, sample_interval=1.0)["data"]
    last = data.query("n_tx == 1e7 and symbol_duration == 1.5").analytical
    assert np.ptp(last) < 1e-9
    return [f"{10 * np.log10(last.mean()):.0f} dB"]


def fig3_ber(execute):
    leads = []
    for duration in (3, 1.5):
        data = execute("data", symbol_duration=duration, n_tx_min=1e5, n_tx_max=1e5)["data"]
        leads.append(data.analytical[1:].min() / data.analytical[0])
    return [f"makes {leads[0]:.1f} times", f"made {leads[1]:.1f} times"]


def fig4_filter(execute):
    weights = execute("weights", n_taps=1)["weights"]
    assert weights.min() > 0 and np.allclose(weights[-1, 1:], 2, atol=0.03)
    return [f"reached {weights[-1, 0]:.1f}"]


def exact_ber(execute):
    exact = execute()["split"].pivot_table("exact", "filter", "minimises")
    gain = exact["(13)"] / exact["true BER"]
    assert gain.idxmax() == "correlator"
    return [
        f"BER falls {gain.correlator:.1f}-fold",
        f"matched filter's falls {gain.matched:.1f}-fold",
        f"peak filter's {gain.peak:.1f}-fold",
        f"sum filter's {gain['sum']:.1f}-fold",
    ]


def min_ber_filter(execute):
    saved = execute("saved", target_ber=1e-2, n_tx_max=1e5)["saved"]["BER 1e-02"][0]
    return [f"Under {np.ceil(saved):.0f} %"]


def price_of_linearity(execute):
    cost = execute("cost", n_taps=6, n_tx_max=1e4)["cost"].set_index("detector")
    assert (
        cost.products.matched == cost.products.feedback
        and cost.products["map"] == cost.products.sequence
    )
    stored = cost["stored numbers"].feedback
    return [
        f"at {cost.products.matched} products",
        f"stores {stored}",
        f"need {cost.products.sequence}",
    ]


def when_to_sample(execute):
    data = execute("data", symbol_duration=3, n_delays=16)["data"]
    ber = data[data["filter"] == "matched"].set_index("delay").ber
    return [f"{ber.idxmin():.2f}", f"{ber.iloc[0] / ber.min():.0f}"]


def clock_offset(execute):
    data = execute("data", symbol_duration=3, max_delay=0.25, n_delays=3)["data"]
    _, on_time, late = data.unknown[data["filter"] == "matched"]
    return [f"from {on_time:.1e} to {late:.1e}"]


def absorbing_receiver(execute):
    tail = execute("tail", decay_rate=5, n_distances=1)["tail"]
    tail = tail.query("channel == 'Absorbing receiver'")
    assert tail.short.max() < min(1.15 * tail.short.iloc[0], 1e-5)
    return ["within 15 %", "below 1e-05"]


def brownian_particles(execute):
    found = execute("correlation", receiver_radius=100e-9, n_releases=20_000, n_tx=12_500)
    assert found["correlation"].correlation[0] == pytest.approx(0.1, abs=0.005 + 4 / 20_000**0.5)
    return [
        f"{found['means'].sphere[0] / found['means'].formula[0]:.1f} times",
        "rises to about 0.1",
    ]


def channel_estimation(execute):
    losses = [execute("ml", n_taps=n, training_min=800)["ml"].mean_loss_db.max() for n in (3, 5)]
    with pytest.raises(ValueError, match="at least 10 training bits"):
        mcmf.estimate_csi(np.ones((9, 6)), [0, 1, 1] * 3, n_taps=5)
    return ["fewer than 10 bits", f"below {np.ceil(100 * max(losses)) / 100:.2f} dB"]


def decode_trace(execute):
    found = execute()
    trace = found["times"], found["readings"], found["bits"]
    typed, told = (
        mcmf.decode(*trace, period, fixed=True, **found["settings"]).filters["matched"].count.errors
        for period in (10, 10.1)
    )
    return [f"makes {typed} errors", f"makes {told}"]


def own_channel(execute):
    found = execute("data", symbol_widths=0.55, peak_count_min=100)
    ber, taps = found["data"].set_index("filter").ber, found["csi"].taps
    assert ber.idxmin() == "chernoff" and ber.worst_case == pytest.approx(ber.matched, rel=0.01)
    assert taps[1:].sum() > taps[0].sum()
    return [f"{ber[name]:.3f}" for name in ("chernoff", "matched", "difference", "correlator")]


def angle(a, b):
    return np.degrees(np.arccos(min(a @ b / np.linalg.norm(a) / np.linalg.norm(b), 1)))


def lesson1_send_a_word(execute):
    weak, usual = execute(n_tx=20_000), execute()
    ones, best = np.ones(6), mcmf.exact_threshold(usual["csi"], np.ones(6))
    gain = mcmf.exact_ber(usual["csi"], ones, usual["threshold"]) / best_ber(usual["csi"], ones)
    wrong = mcmf.exact_ber(weak["csi"], ones, weak["threshold"])
    return [
        f"{100 * wrong:.0f} %",
        f"halfway is {usual['threshold']:.1f}",
        f"is {best}",
        f"{gain:.0f} times",
    ]


def lesson2_interference(execute):
    runs = execute("bers", symbol_duration=0.8), execute("bers", symbol_duration=1.5)
    short, long = (np.array([*run["bers"].values()]) for run in runs)
    assert (short[:, -1] > 0.95 * short[:, -2]).all() and (long[:, -1] < 1e-9).all()
    return [f"BER of {short[:, -1].min():.2f}"]


def lesson3_matched_filter(execute):
    csi = execute("csi", n_tx=3000)["csi"]
    return [f"{angle(mcmf.matched_filter(csi), csi.signal):.1f}°"]


def lesson4_error_rates(execute):
    found = execute(n_tx=200_000)
    ber = mcmf.exact_ber(found["csi"], found["f"], found["xi"])
    assert min(found["counted"]) == 0
    return [f"{ber:.1e}", f"{round(100 / ber / 1e6, -1):.0f} million"]


def lesson5_covariance(execute):
    found = execute(n_tx=1e7, background=0.1)
    csi = found["csi"]
    off = np.abs(mcmf.matched_filter(mcmf.CSI(csi.taps[:1], 0.1)) / 2 - 1).max()
    return [
        f"is {np.linalg.solve(found['B'], csi.signal)[0]:.1f}",
        f"within {np.ceil(100 * off):.0f} %",
    ]


def explorer(execute):
    short = {k: ber for k, (_, _, ber) in course.explore(1e7, 0.8, 2, True)[1].items()}
    loud, quiet, echoing = (
        course.explore(*setting)[1]
        for setting in [(1e3, 1.5, 1000, False), (1e7, 1.5, 0.1, False), (1e7, 1.5, 0.1, True)]
    )
    assert angle(loud["matched"][0], loud["correlator"][0]) < 1
    assert angle(quiet["matched"][0], quiet["sum"][0]) < 1
    csi, start = course.explore(1e5, 1.5, 2, True)
    f = start["correlator"][0]
    plain, pulled = (mcmf.sinr(csi, g) / mcmf.max_sinr(csi) for g in (f, np.r_[-1, f[1:]]))
    assert mcmf.exact_ber(csi, *mcmf.min_ber_filter(csi)) < best_ber(csi, start["matched"][0])
    csi, beaten = course.explore(1e5, 4, 0.5, True)
    assert best_ber(csi, beaten["matched"][0]) < best_ber(csi, beaten["sum"][0])
    return [
        f"has {100 * plain:.0f} % of",
        f"lifts it to {100 * pulled:.0f} %",
        f"of {short.pop('matched'):.1e}",
        f"stays at {min(short.values()):.2f}",
        f"{angle(echoing['matched'][0], np.ones(6)):.0f}°",
        f"sum filter has {beaten['sum'][2]:.1e}",
        f"matched filter {beaten['matched'][2]:.1e}",
    ]


def project_hidden_message(execute):
    """Run the notebook's worked solutions with each of the 3,000 seeds that its answer mentions."""
    (notebook,), solved, shares = select(["project_hidden_message"], False), {"np": np}, []
    for cell in nbformat.read(notebook.path, 4).cells:
        if "solution" in cell.metadata.get("tags", []):
            exec(re.search(r"(?s)```python\n(.*?)```", cell.source)[1], solved)
    for seed in range(3000):
        counts, training = course.recording(seed)
        k, sent = len(training), course.as_bits(course.hidden_message(seed))
        whole, one_tap = (solved["learn_taps"](counts[:k], training, n) for n in (5, 1))
        signal, matched = whole[0][0], [solved["matched_weights"](*fit) for fit in (whole, one_tap)]
        for f in [*matched, np.ones(6), signal, signal == signal.max()]:
            y = counts @ f
            shares.append(np.mean((y[k:] >= solved["halfway_threshold"](y[:k], training)) != sent))
    model, blind, total, correlator, peak = np.reshape(shares, (-1, 5)).T
    assert model.max() == 0 and min(total.min(), correlator.min()) > 0.2 < np.median(blind)
    return [
        "3,000 seeds, each got at least a fifth",
        f"between none and {100 * peak.max():.0f} %",
        f"for {np.sum(peak == 0)} of those",
    ]


def lecture(execute):
    csi = execute()["csi"]
    assert mcmf.matched_filter(mcmf.CSI(csi.taps[:1], csi.background)).min() > 0
    return []


def problems(execute):
    """Check each computed answer by computing it again with a different method."""
    for v in execute(), execute(seed=17), execute(seed=40):
        (c, h), b, d = v["toy"].taps, v["background"], v["distance"]
        bare = mcmf.DiffusionChannel(d, 50e-9, 4.3e-10, 0, 0, 0, 0)
        assert v["peak_time"] == pytest.approx(bare.peak_time)
        likelier = stats.poisson.pmf(range(60), b + c[1]) >= stats.poisson.pmf(range(60), b)
        assert v["first_one"] == likelier.argmax() < b + c[1] / 2
        assert v["B"] == pytest.approx(np.diag(b + (c + h) / 2) + np.outer(h, h) / 4)
        assert v["ceiling"] == pytest.approx(mcmf.sinr(mcmf.CSI([1e6 * c, 1e6 * h], b), [1, 1]))
        assert v["w"] < v["f"][0] / v["f"][1] < 0 and h @ [v["w"], 1] == pytest.approx(0)
        bits = np.random.default_rng(1).integers(2, size=200_000)
        r = mcmf.draw_counts(v["toy"], bits, seed=2)
        fitted = np.linalg.lstsq(r - r.mean(axis=0), bits)[0]
        assert fitted == pytest.approx(v["factor"] * v["f"], rel=0.01)
        csi = v["channel"].csi(v["needed"]["matched"])
        assert best_ber(csi, mcmf.matched_filter(csi)) == pytest.approx(1e-4, rel=0.25)
        count = mcmf.simulate(v["far"], {"": (v["weights"], v["old"])}, 100_000, seed=1)[""]
        low, high = count.interval(1 - 1e-5)
        assert low < v["after"] < high and v["before"] < v["repaired"] < v["after"] / 2
        assert 0.6 < v["shortest"]["matched"] < v["shortest"]["sum"] < 2
    return ["to an eighth", r"(4 + 2\,\mathrm{SINR})", f"{v['n_bits'] * v['after']:,.0f} errors"]


def marking(execute):
    # This notebook has no exercise. tests/course/test_problem_set.py checks its answer key.
    return []


@pytest.mark.slow
def test_answer(notebook, ran, execute):
    def run(until=None, **values):
        return execute(notebook.stem, until, **values) if values else ran(notebook.stem)

    cells = nbformat.read(notebook.path, 4).cells
    answers = " ".join(c.source for c in cells if "answer" in c.metadata.get("tags", []))
    phrases = globals()[notebook.stem](run)
    assert missing("; ".join(phrases), answers) == []
