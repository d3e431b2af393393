"""Run own_channel on files that hold a measured or simulated response."""

import inspect
import re
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import special
from scipy.io import savemat

import mcmf
from mcmf.cli.catalogue import select
from mcmf.files import read_trace

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:too few taps")]

TIMES = np.arange(0, 30.1, 0.25)
PULSE = 10 * TIMES**3 * np.exp(-TIMES)
WIDTH = 4.131  # PULSE is above half of its height from 1.394 s to 5.525 s.


def arrived(t):
    """Return how many of 6,000 molecules have arrived, if their rate has the shape of PULSE."""
    return 6000 * special.gammainc(4, np.maximum(t, 0))


@pytest.fixture
def respond(execute, tmp_path):
    """Return a function that saves columns as a response file, and runs own_channel on it."""

    def run(*data, header="time (s),molecules", until="data", **values):
        path = tmp_path / "mine.csv"
        np.savetxt(path, np.column_stack(data), delimiter=",", header=header, comments="")
        values = {"response_n_tx": 1e5, "points_per_decade": 0.5} | values
        return execute("own_channel", until, response_file=path, **values)

    return run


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
    assert list(found["data"]) == ["n_tx", "filter", "sinr", "ber", "threshold", "ber_bound"]


def test_a_doubtful_response_file_gives_a_message(execute, tmp_path):
    (path := tmp_path / "mine.csv").write_text("t,count\n0,0\n1,-1\n2,30\n3,50\n4,35\n5,20\n")
    with pytest.raises(ValueError, match="response_n_tx"):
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


def test_a_very_late_formula_gets_advice_that_works(execute):
    def sample(peak):
        channel = mcmf.CustomChannel(lambda t: 1e-3 * np.exp(-((t - peak) ** 2) / 2), peak)
        fake = mock.Mock(return_value=channel)
        with mock.patch("mcmf.CustomChannel", fake):
            return execute("own_channel", "sampling")["sampling"]

    with pytest.raises(ValueError, match="earlier") as error:
        sample(3600)
    shift = float(re.search(r"(\S+) s earlier", str(error.value))[1])
    for peak in (3600 - shift, 1000):
        assert sample(peak).symbol_duration == pytest.approx(0.8 * np.sqrt(8 * np.log(2)), rel=1e-4)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("kind, widths", [("count", 0.8), ("count", 2), ("arrivals", 0.8)])
def test_results_do_not_depend_on_where_the_clock_starts(kind, widths, respond):
    values = {"response_kind": kind, "symbol_widths": widths, "peak_count_max": 30}
    first = respond(TIMES, PULSE, **values)
    assert first["duration"] == pytest.approx(widths * WIDTH, rel=1e-3)
    for shift in (-3, 1000, 1.7e9):
        found = respond(TIMES + shift, PULSE, **values)
        assert found["data"].ber.tolist() == pytest.approx(first["data"].ber, rel=1e-4, abs=0)
        assert found["csi"].n_taps == first["csi"].n_taps


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("kind", ["arrivals", "total"])
@pytest.mark.parametrize("steps", [[0.25], [0.01], [0.05, 0.2]])
def test_a_sample_counts_the_arrivals_since_the_previous_sample(kind, steps, respond, tmp_path):
    ends = np.cumsum(steps * round(30 / sum(steps)))
    values = arrived(ends) if kind == "total" else np.diff(arrived(ends), prepend=0)
    found = respond(ends, values, response_kind=kind)
    timing = pd.read_csv(tmp_path / "data/own_channel_timing.csv").iloc[0]
    assert timing.symbol_duration == pytest.approx(0.8 * WIDTH, rel=1e-3)
    edges = timing.first_sample + timing.sample_interval * np.arange(-1, 30)
    assert (edges[0] + edges[6]) / 2 == pytest.approx((1.394 + 5.525) / 2, abs=0.005)
    taps = found["channel"].csi(1e5, found["sampling"]).taps[:5]
    assert taps.ravel() == pytest.approx(np.diff(arrived(edges)), abs=0.05)


def test_noisy_arrivals_in_short_steps_keep_their_width_or_warn(respond):
    rng, edges = np.random.default_rng(1), np.arange(0, 30, 0.001)
    many, few = (np.histogram(rng.gamma(4, size=n), edges)[0] for n in (1_000_000, 2000))
    values = {"response_kind": "arrivals", "response_n_tx": 1e7, "until": "sampling"}
    # The rate is averaged over 50,000 molecules, so its standard deviation is 0.5 % at the peak.
    with warnings.catch_warnings(action="error", category=UserWarning):
        found = respond(edges[1:], many, **values)
    assert found["duration"] == pytest.approx(0.8 * WIDTH, rel=0.02)
    with pytest.warns(UserWarning, match="noisy"):
        respond(edges[1:], few, **values)


@pytest.mark.parametrize(
    "values, kind, message",
    [
        (arrived(TIMES), "count", "response_kind"),
        (arrived(TIMES), "arrivals", "response_kind"),
        (PULSE, "total", "response_kind"),
        (PULSE, "hits", "response_kind"),
        (1e18 * PULSE, "count", "volume"),
        (1e-12 * PULSE, "count", "volume"),
    ],
)
def test_another_quantity_is_refused(values, kind, message, respond):
    with pytest.raises(ValueError, match=message):
        respond(TIMES, values, response_kind=kind)


@pytest.mark.parametrize(
    "name, message",
    [("c (µM)", "volume"), ("Concentration", "volume"), ("arrivals", "response_kind")],
)
def test_the_name_of_another_quantity_gives_a_warning(name, message, respond):
    with pytest.warns(UserWarning, match=message):
        respond(TIMES, PULSE, header=f"time (s),{name}", until="options")


def test_columns_sheet_and_time_unit_choose_the_response(respond, execute, tmp_path):
    expected = respond(TIMES, PULSE)["data"].ber
    frame = pd.DataFrame({"t": 1000 * TIMES, "upstream": PULSE[::-1], "downstream": PULSE})
    with pd.ExcelWriter(path := tmp_path / "mine.xlsx") as book:
        frame[:5].to_excel(book, sheet_name="trial", index=False)
        frame.to_excel(book, sheet_name="final", index=False)
    values = {"response_n_tx": 1e5, "points_per_decade": 0.5, "sheet": "final", "time_unit": "ms"}
    found = execute("own_channel", "data", response_file=path, columns="1,3", **values)
    assert found["duration"] == pytest.approx(0.8 * WIDTH, rel=1e-3)
    assert found["data"].ber.tolist() == pytest.approx(expected, rel=1e-6, abs=0)


def test_the_saved_weights_and_thresholds_give_the_saved_bers(respond, tmp_path):
    found = respond(TIMES, PULSE, until="last")
    weights = pd.read_csv(tmp_path / "data/own_channel_weights.csv").groupby(["n_tx", "filter"])
    for row in pd.read_csv(tmp_path / "data/own_channel.csv").itertuples():
        csi = found["channel"].csi(row.n_tx, found["sampling"])
        f = weights.get_group((row.n_tx, row.filter)).weight
        assert mcmf.exact_ber(csi, f, row.threshold) == pytest.approx(row.ber, rel=1e-3)


def test_an_empty_plot_gives_a_warning(respond):
    with pytest.warns(UserWarning, match="peak_count_min"):
        respond(
            TIMES, PULSE, symbol_widths=1.5, peak_count_min=2000, peak_count_max=2000, until="last"
        )


@pytest.mark.parametrize("stem", ["own_channel", "bit_rate", "decode_trace"])
@pytest.mark.parametrize(
    "content",
    [
        "t,a,b\n0,1,2\n0.5,3,4\n1,2,1\n",
        "level\n1\n5\n2\n",
        "time (ticks),a\n0,1\n5,3\n10,2\n",
        "n,a\n1,1\n2,30\n3,0\n",
        "Zeit Minuten,a\n0,1\n0.5,30\n1,0\n",
        "t,a\n2e12,1\n3e12,3\n4e12,0\n",
        "t,a\n0,1\n2,3\n1,2\n",
        "t,a\n0,1\n0.5,3\n1,oops\n1.5,2\n2,0\n",
        "t\ta\n0\t1,234\n1\t5,678\n2\t3\n",
        "t;a\n0;1,5\n1;2.5\n2;3\n",
        "t;a\n0;1.5\n1;2,5\n2;3\n",
        "10,05\n11,25\n12,03\n",
        {"m": np.ones((9, 3)), "v": np.ones(4)},
    ],
)
def test_messages_name_only_the_notebooks_parameters(stem, content, execute, tmp_path):
    path, bits = tmp_path / "mine", tmp_path / "bits"
    if isinstance(content, dict):
        savemat(str(path), content, appendmat=False)
    else:
        path.write_text(content)
    bits.write_text("0110" * 10)
    values = {"response_file": path, "trace_file": path, "bits_file": bits}
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        pytest.raises(ValueError) as error,
    ):
        execute(stem, **values)
    text = " ".join([str(error.value), *(str(warning.message) for warning in caught)])
    # A command-line option appears only in brackets, after the name that the notebook has.
    assert not re.search(r"[^,] --", text)
    named = set(re.findall(r"`(\w+)`", text))
    assert named and named <= set(select([stem], everything=False)[0].defaults)


@pytest.mark.parametrize("stem", ["own_channel", "bit_rate", "decode_trace"])
def test_every_option_of_the_reader_reaches_it(stem, execute, tmp_path):
    options = {"sheet": "a", "columns": "1,2", "decimal": "comma", "skip_rows": 0}
    options |= {"blank_rows": "skip", "time_unit": "ms", "skip_text": True, "sample_rate": 5}
    assert set(options) == set(inspect.signature(read_trace).parameters) - {"path", "say"}
    signature, reader = inspect.signature(read_trace), mock.Mock(side_effect=LookupError)
    with (
        mock.patch("mcmf.files.read_trace", reader),
        mock.patch("mcmf.files.response.read_trace", reader),
        pytest.raises(LookupError),
    ):
        execute(stem, response_file="x", response_n_tx=1, trace_file="x", bits_file="x", **options)
    passed = signature.bind(*reader.call_args.args, **reader.call_args.kwargs).arguments
    assert {name: passed[name] for name in options} == options


def test_a_very_late_file_works_with_short_symbols(respond):
    values = {"symbol_widths": 0.3, "n_taps": 15, "until": "csi", "peak_count_max": 1}
    early, late = (respond(TIMES + shift, PULSE, **values)["csi"] for shift in (100, 2000))
    assert late.taps == pytest.approx(early.taps, abs=1e-3)


def test_a_stated_link_overrides_the_notebooks_choices(respond, tmp_path):
    found = respond(TIMES, PULSE, bit_rate=0.25, first_sample=1.5, n_tx_min=2e5, n_tx_max=3e5)
    timing = pd.read_csv(tmp_path / "data/own_channel_timing.csv").iloc[0]
    assert timing.tolist() == pytest.approx([4, 4 / 6, 1.5])
    assert found["data"].n_tx.unique().tolist() == [2e5, 3e5]
    t = 1.5 + np.arange(6) * 4 / 6
    assert found["csi"].signal == pytest.approx(3 * 10 * t**3 * np.exp(-t), rel=0.01)
    chernoff = found["data"].query("filter == 'chernoff'")
    assert (chernoff.ber < chernoff.ber_bound).all()


@pytest.mark.parametrize("values, n_tx", [({"n_tx_min": 9e6}, 9e6), ({"n_tx_max": 50}, 50)])
def test_one_end_of_the_sweep_is_enough(values, n_tx, respond):
    assert respond(TIMES, PULSE, **values)["data"].n_tx.unique().tolist() == [n_tx]


@pytest.mark.parametrize("name", ["bit_rate", "first_sample", "n_tx_min", "n_tx_max"])
@pytest.mark.parametrize("value", [0, -1, "fast"])
def test_a_bad_value_for_the_link_is_named(name, value, execute):
    with pytest.raises(ValueError, match=name):
        execute("own_channel", **{name: value})


def test_the_warnings_lead_to_the_ber_of_an_absorbing_channel(respond):
    sphere, times = mcmf.AbsorbingChannel(), np.arange(0, 5.001, 0.005)
    values = {"response_kind": "total", "bit_rate": 5, "n_tx_min": 5000, "n_tx_max": 5000}

    def run():
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = respond(times, (1e5 * sphere.absorbed(times)).round(), until="scan", **values)
        return found["data"].set_index("filter").ber, " ".join(str(w.message) for w in caught)

    values["n_taps"] = int(re.search(r"n_taps to (\d+)", run()[1])[1])
    values["first_sample"] = float(re.search(r"-p first_sample (\S+)", run()[1])[1])
    ber, advice = run()
    csi = sphere.csi(5000, mcmf.Sampling(6, 25, 0.2 / 6, 0.2, reference_time=1))
    f = mcmf.matched_filter(csi)
    assert ber.matched == pytest.approx(mcmf.exact_ber(csi, f, mcmf.exact_threshold(csi, f)), 0.1)
    assert "first_sample" not in advice and "n_taps" not in advice and "slow tail" in advice
