"""Test that Figs. 2-4 say which times they simulated, and warn about a misleading figure."""

import json
import re
import warnings
from dataclasses import replace

import nbformat
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from quoted import code_block

import mcmf
from mcmf.cli.catalogue import load, select, shipped
from mcmf.cli.job import NOTICE, Job
from mcmf.cli.staging import Stage

FIGURES = ["fig2_sinr", "fig3_ber", "fig4_filter"]
T_REF = 5.46942e-5  # the peak time of the paper's channel, in seconds


def copy(stem, folder, tag="channel", edit=lambda source: source):
    document = nbformat.read(select([stem], everything=False)[0].path, 4)
    (cell,) = [cell for cell in document.cells if tag in cell.metadata.get("tags", [])]
    cell.source = edit(cell.source)
    nbformat.write(document, folder / f"{stem}.ipynb")
    return folder / f"{stem}.ipynb"


def late(delay):
    return mcmf.CustomChannel(lambda t: 1e-4 * np.maximum(t - delay, 0) ** 3 * np.exp(delay - t))


@pytest.mark.slow
@pytest.mark.parametrize("stem", FIGURES)
def test_the_delay_reaches_the_samples_and_the_timing_file(stem, execute, tmp_path):
    csi = execute(stem, delay=0.4)["csi"]
    timing = pd.read_csv(tmp_path / f"data/{stem}_timing.csv")
    expected = [[duration, 0.25, 0.65] for duration in ([1.5, 3] if "2" in stem else [1.5])]
    assert list(timing) == ["symbol_duration", "sample_interval", "first_sample"]
    assert timing.to_numpy() == approx(T_REF * np.array(expected), rel=1e-5)
    pulse = mcmf.DiffusionChannel().cir(T_REF * (0.65 + 0.25 * np.arange(6)), 1)
    assert csi.signal / csi.signal.max() == approx(pulse / pulse.max(), rel=1e-4)


@pytest.mark.slow
def test_the_manuals_recipe_gives_the_duct_in_all_three_figures(root, command, tmp_path):
    module = code_block((root / "docs/own-data.md").read_text("utf-8"), r"mcmf\.Sampling\(")
    statement = code_block((root / "docs/own-data.md").read_text("utf-8"), "from my_link import")
    (tmp_path / "my_link.py").write_text(module, "utf-8")
    copies = [copy(stem, tmp_path, edit=lambda _: statement) for stem in FIGURES]
    result = command("reproduce", *copies, "--quick", "-p", "distance", "4e-7", cwd=tmp_path)
    assert result.returncode == 0 and result.stderr.count("Warning") == 3
    assert result.stderr.count("-p distance") == result.stdout.count("2.3148 bit/s") == 3
    out = tmp_path / "runs/custom"
    record = json.loads((out / "run.json").read_text("utf-8"))
    assert not any("distance" in entry["parameters"] for entry in record.values())
    claims = pd.read_csv(out / "claims.csv")
    assert not claims.changed_parameters.str.contains("distance").any()
    assert not {"misprint", "not reproduced"} & set(claims.verdict)

    # Build the taps of both panels of Fig. 2 by hand, and compare the sum filter's SINR.
    exec(module, link := {})
    data = pd.read_csv(out / "data/fig2_sinr.csv").query("filter == 'sum' and n_tx == 1000")
    assert data.symbol_duration.tolist() == [0.432, 0.864]
    for row in data.itertuples():
        times = 4.75 + 0.072 * np.arange(1, 7) + row.symbol_duration * np.arange(-4, 5)[:, None]
        sums = 1000 * link["response"](times).sum(axis=1)
        signal, isi = sums[4], np.delete(sums, 4)
        noise = 12 + sums.sum() / 2 + isi @ isi / 4
        assert row.analytical == approx(signal**2 / 2 / noise, rel=1e-6)


@pytest.mark.slow
def test_sampling_in_seconds_gives_the_right_titles_and_slopes(execute, tmp_path):
    link = "channel = mcmf.CustomChannel(lambda t: 1e-3 * np.exp(-((t - 9) ** 2)))\n"
    link += "sampling = mcmf.Sampling(6, 3, 0.25, 1.5, reference_time=1, delay=8.125)"
    variables = execute(copy("fig2_sinr", tmp_path, edit=lambda _: link))
    titles = [ax.get_title(loc="left") for ax in variables["fig"].axes]
    assert [re.findall(r"[\d.]+ s", title) for title in titles] == [
        ["1.5 s", "8.125 s"],
        ["3 s", "8.125 s"],
    ]
    assert "ref" not in "".join(titles)
    assert variables["slopes"].without.to_numpy() == approx(1, abs=0.01)


@pytest.mark.parametrize(
    "channel, sampling, changed",
    [
        (late(60), mcmf.Sampling(), {"delay", "reference_time"}),
        (late(4.4), mcmf.Sampling(n_taps=6, reference_time=3), {"delay"}),
        (
            mcmf.CustomChannel(lambda t: 1e-4 * np.exp(-((t - 1234.56) ** 2)), 1234.56),
            mcmf.Sampling(6, 3, 0.05, 5, reference_time=1),
            {"delay"},
        ),
    ],
    ids=["one sample", "second tap", "late and narrow"],
)
def test_samples_that_miss_the_pulse_get_advice_that_works(channel, sampling, changed):
    with pytest.warns(UserWarning, match="miss the pulse") as caught:
        channel.csi(1e5, sampling)
    advice = {k: float(v) for k, v in re.findall(r"`(\w+)` to (\S+)", str(caught[0].message))}
    assert set(advice) == changed  # The bit rate stays the same wherever a delay is enough.
    with warnings.catch_warnings(action="error"):
        csi = channel.csi(1e5, replace(sampling, **advice))
    assert csi.signal.argmax() in (2, 3) and csi.signal.sum() > 2 * csi.taps[1:].sum()


@pytest.mark.parametrize(
    "channel, expected",
    [(mcmf.DiffusionChannel(), []), (mcmf.AbsorbingChannel(), [(1, 0.8)]), (late(0), [])],
)
def test_ordinary_sampling_gives_no_such_warning(channel, expected):
    """The exception is one counting window that closes before the peak, where a delay helps."""
    warned = []
    for n_samples in 1, 2, 3, 6, 12:
        for duration, delay in (0.8, 0), (1.5, -0.25), (1.5, 0.75), (3, 0):
            sampling = mcmf.Sampling(n_samples, 3, duration / n_samples, duration, delay=delay)
            with warnings.catch_warnings(record=True, action="always") as caught:
                signal = channel.csi(1e5, sampling).signal.sum()
                for advice in re.findall(r"`delay` to (\S+)", str([w.message for w in caught])):
                    warned.append((n_samples, duration))
                    later = channel.csi(1e5, replace(sampling, delay=float(advice)))
                    assert later.signal.sum() > 1.5 * signal
            assert signal > 0
    assert warned == expected


@pytest.mark.slow
def test_an_empty_fig3_names_the_sweep(execute, tmp_path):
    strong = "\nchannel = mcmf.CustomChannel(lambda t: 0.5 * t**3 * np.exp(-t))"
    path = copy("fig3_ber", tmp_path, edit=lambda source: source + strong)
    with pytest.warns(UserWarning, match="n_tx_min.*n_tx_max"):
        execute(path, n_tx_min=1e4, n_tx_max=1e5)
    with warnings.catch_warnings(action="error", category=UserWarning):
        # Older Matplotlib causes a DeprecationWarning in pyparsing, which is also a UserWarning.
        warnings.simplefilter("ignore", DeprecationWarning)
        execute(path, n_tx_min=10, n_tx_max=100)


@pytest.mark.slow
@pytest.mark.parametrize("stem", FIGURES[:2])
def test_a_filter_with_the_wrong_sign_is_named(stem, execute, tmp_path):
    entry = "return {'upside down': -csi.signal,"
    with pytest.warns(UserWarning, match="'upside down'.* sign") as caught:
        execute(copy(stem, tmp_path, "filters", lambda source: source.replace("return {", entry)))
    assert all("upside down" in str(w.message) for w in caught if " sign" in str(w.message))


@pytest.mark.parametrize(
    "new_cell, ignored",
    [
        ("{old}", set()),
        ("channel = mcmf.AbsorbingChannel(distance=distance)", {"flow_parallel", "delay"}),
        ("channel = Channel(distance=4e-7); Sampling(delay)", {"distance", "flow_parallel"}),
        ("from my_link import channel, sampling", {"distance", "flow_parallel", "delay"}),
        ("{old}\nchannel = mcmf.CustomChannel(partial(channel.cir, n_tx=2))", set()),
        ("def peak(): return channel.peak_time\n{old}\nt = peak()\nchannel = make(t)", set()),
        ("%time channel, sampling = make(globals())\nchannel = make(globals())", set()),
    ],
)
def test_a_parameter_is_ignored_only_if_nothing_uses_it(new_cell, ignored, tmp_path):
    notebook = load(copy("fig3_ber", tmp_path, edit=lambda source: new_cell.format(old=source)))
    assert notebook.ignored & {"distance", "flow_parallel", "delay"} == ignored


def test_our_notebooks_ignore_no_parameter(notebook):
    assert not notebook.ignored & set(notebook.defaults)


@pytest.mark.parametrize("stem", [notebook.stem for notebook in shipped(["paper"])])
def test_the_executed_copy_starts_with_one_notice_if_anything_changed(stem, tmp_path):
    def notices(path, **values):
        stage = Stage(tmp_path / str(len(list(tmp_path.iterdir()))), tmp_path)
        document = Job(load(path), values, stage).document
        nbformat.write(document, tmp_path / "again.ipynb")
        return [i for i, cell in enumerate(document.cells) if cell.id == NOTICE]

    original = select([stem], everything=False)[0].path
    assert notices(original) == notices(copy(stem, tmp_path), distance=5e-7) == []
    assert notices(original, distance=4e-7) == [0]
    assert notices(copy(stem, tmp_path, edit=lambda source: source + "\nchannel = 1")) == [0]
    assert notices(tmp_path / "again.ipynb") == [0]
