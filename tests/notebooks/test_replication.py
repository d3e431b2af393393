"""Test the findings that depend on how we interpret the paper.

The tests also check that docs/paper.md states these findings correctly.
"""

import numpy as np
import pytest
from quoted import missing, prose
from scipy import stats

import mcmf

pytestmark = pytest.mark.slow
# Tests in one group share an xdist worker, so that the notebook is executed only once.
READINGS = pytest.mark.xdist_group("readings_of_table1")
FIG3 = pytest.mark.xdist_group("fig3_ber")


@pytest.fixture
def report(root):
    return (root / "docs/paper.md").read_text("utf-8")


@READINGS
def test_the_report_and_the_notebook_quote_the_ranges_of_beta(ran, report):
    v = ran("readings_of_table1")
    ranges = f"{v['main'].min():.2f} {v['main'].max():.1f};"
    ranges += f" {v['fits'].min():.0f} {v['fits'].max():.1f}"
    assert missing(ranges, report) == missing(ranges, prose("readings_of_table1")) == []
    printed = v["data"].query("t_ref == 'printed'")
    assert printed.lead.max() < 1.4 and not printed["two negative"].any()


@READINGS
@pytest.mark.filterwarnings("ignore:too few taps")
def test_the_range_of_beta_depends_on_the_number_of_molecules(ran):
    v = ran("readings_of_table1")
    few, usual, many = v["multiples"].set_index("multiple").loc[[30, 100, 1000]].to_numpy()
    assert usual.tolist() == [v["main"].min(), v["main"].max()]
    assert few[0] == pytest.approx(v["betas"][0]) and few[1] < v["our_beta"]
    assert missing(f"1,000 {many[0]:.1f} 30 {few[1]:.1f}", prose("readings_of_table1")) == []

    # Check the reasons that the notebook gives for these two ends.
    n_tx, _ = v["lead_at_target"](v["pulse"](0.2), mcmf.Sampling())
    second = [mcmf.matched_filter(v["pulse"](0.2).csi(k * n_tx))[1] for k in (100, 1000)]
    assert second[0] < 0 < second[1]
    channel = mcmf.DiffusionChannel()
    n_tx, _ = v["lead_at_target"](channel, mcmf.Sampling())
    links = [channel.csi(k * n_tx) for k in (24, 30)]
    before, after = (mcmf.sinr(csi, mcmf.peak_filter(csi)) for csi in links)
    assert after / before > (30 / 24) ** 0.1


@READINGS
@pytest.mark.parametrize("seed", range(10))
def test_beta_gives_the_shape_of_any_pulse(seed, ran):
    v, rng = ran("readings_of_table1"), np.random.default_rng(seed)
    usual = vars(mcmf.DiffusionChannel())
    channel = mcmf.DiffusionChannel(**{k: x * 10 ** rng.uniform(-1, 1) for k, x in usual.items()})
    u = np.geomspace(0.3, 10, 20)
    shape = channel.cir(u * channel.peak_time, 1) / channel.cir(channel.peak_time, 1)
    assert v["pulse"](v["beta_of"](channel)).cir(u, 1e4) == pytest.approx(shape)


@READINGS
def test_the_example_has_our_beta_and_the_papers_peak_time(ran):
    v = ran("readings_of_table1")
    other = mcmf.DiffusionChannel(distance=897e-9, enzyme_concentration=5414 / 2e-19)
    assert other.peak_time == pytest.approx(0.176e-3, rel=2e-3)
    assert v["beta_of"](other) == pytest.approx(v["our_beta"], rel=2e-3)
    assert missing("897 5,414", prose("readings_of_table1")) == []


@READINGS
def test_the_longer_distance_puts_the_peak_at_the_printed_time(ran):
    variables = ran("readings_of_table1")
    times = np.linspace(0.1e-3, 0.3e-3, 2001)
    for decay in variables["decays"]:
        channel, sampling = variables["interpretation"]("distance", decay)
        assert times[channel.cir(times, 1).argmax()] == pytest.approx(0.176e-3)
        assert sampling.unit(channel) == pytest.approx(0.176e-3)


@READINGS
@pytest.mark.filterwarnings("ignore:too few taps")
@pytest.mark.parametrize("name", ["peak", "distance"])
def test_the_large_ber_ratios_do_not_come_from_the_missing_tail(name, ran):
    variables = ran("readings_of_table1")
    channel, _ = variables["interpretation"](name, 0)
    _, ratio = variables["lead_at_target"](channel, mcmf.Sampling(n_taps=20))
    assert ratio > 100


@pytest.mark.filterwarnings("error::UserWarning:mcmf", "error:too few taps")
def test_a_case_that_needs_too_many_molecules_is_left_out(execute):
    data = execute("readings_of_table1", decay_rates=[0, 8e4])["data"]
    assert list(data.t_ref[data.decay == 8e4]) == ["peak", "printed"]
    assert list(data.t_ref[data.decay == 0]) == ["peak", "printed", "distance"]


@FIG3
def test_whether_the_approximation_is_tight_depends_on_the_threshold(ran, report):
    variables = ran("fig3_ber")
    shared, _, own = (column for _, column in variables["gaps"].items())
    assert variables["not_tight"].verdict() == "depends"
    for factors in shared, own:
        assert missing(" ".join(f"{factor:.2f}" for factor in factors), report) == []
    quoted = f"{shared.correlator:.1f} {shared.peak:.1f} 10 {own.matched:.1f}"
    assert missing(quoted, prose("fig3_ber")) == []


def peak_filter_bers(n_tx):
    """Compute the peak filter's bit error rate (BER) with SciPy's distributions.

    Return three results: the lowest BER under the Gaussian approximation (13), the threshold that
    gives this BER, and the exact BER at each whole-number threshold. The exact BER is easy to
    compute, because the peak filter's output is a single count.
    """
    signal, first, second = mcmf.DiffusionChannel().csi(n_tx).taps[:, 3]
    off = 2 + np.array([[0], [first], [second], [first + second]])
    on = off + signal
    fine, whole = np.linspace(0, on.max(), 100_000), np.arange(on.max())
    gaussian = stats.norm.sf(fine, off, off**0.5) + stats.norm.cdf(fine, on, on**0.5)
    gaussian = gaussian.mean(axis=0) / 2
    exact = stats.poisson.sf(whole - 1, off) + stats.poisson.cdf(whole - 1, on)
    return gaussian.min(), fine[gaussian.argmin()], exact.mean(axis=0) / 2


@FIG3
def test_the_peak_filters_factors_agree_with_scipy(ran):
    variables, own = ran("fig3_ber"), []
    for n_tx in variables["fine"]:
        gaussian, _, exact = peak_filter_bers(n_tx)
        if gaussian >= 1e-5:
            own.append(max(exact.min() / gaussian, gaussian / exact.min()))
    assert variables["gaps"].iloc[-1, -1] == pytest.approx(max(own), rel=2e-3)

    gaussian, threshold, exact = peak_filter_bers(519_873)
    between_grid_points = f"{exact[int(np.ceil(threshold))] / gaussian:.2f}"
    assert missing(between_grid_points, prose("fig3_ber")) == []


@FIG3
def test_the_report_gives_the_range_that_fig3_shows(ran, report):
    left, right = np.log10(ran("fig3_ber")["ax"].get_xlim())
    assert missing(f"1e{np.ceil(left):.0f} 1e{np.floor(right):.0f}", report) == []


@pytest.mark.parametrize(
    "values, starred",
    [
        ({}, ["Reference time"]),
        ({"reference_time": 0.176e-3, "symbol_duration": 3}, []),
        ({"distance": 885e-9, "enzyme_concentration": 2.5e22}, ["Distance"]),
        ({"distance": 4e-7, "n_taps": 4}, ["Distance", "Reference time", "Channel taps"]),
    ],
)
def test_table1_marks_what_differs_from_the_paper(values, starred, execute, tmp_path):
    table = execute("table1_parameters", **values)["table"]
    expected = {"Enzyme concentration", "Degradation rate constant", *starred}
    assert set(table.meaning[table.differs]) == expected
    assert (tmp_path / "table1_parameters.tex").read_text().count(" * &") == len(expected)


@pytest.mark.parametrize("stem", ["fig3_ber", "fig4_filter"])
def test_a_figure_shows_its_symbol_duration(stem, execute):
    figure = execute(stem, "fig", symbol_duration=2.5, n_tx_max=1e4)["fig"]
    assert "= 2.5" in figure.axes[0].get_title("left")


@pytest.mark.parametrize("stem", ["table1_parameters", "fig3_ber", "fig4_filter", "exact_ber"])
def test_a_notebook_warns_if_the_users_channel_needs_more_taps(stem, execute):
    with pytest.warns(UserWarning, match="too few taps"):
        execute(stem, "csi", enzyme_concentration=0, n_tx_max=1e4)


@pytest.mark.xdist_group("price_of_linearity")
def test_the_range_over_seeds_and_one_gain_in_both_figures(ran):
    v = ran("price_of_linearity")
    receivers = {k: v["receivers"][k] for k in ("feedback", "feedback, waits", "sequence")}
    runs = [mcmf.simulate(v["csi"], receivers, seed=seed).values() for seed in range(30)]
    at_once, waits, sequence = np.transpose([[count.errors for count in run] for run in runs])
    gain, extra = at_once / waits, 100 * (waits / sequence - 1)
    quoted = f"{gain.min():.1f} {gain.max():.1f} {abs(extra.min()):.0f} {extra.max():.0f}"
    assert missing(quoted, prose("price_of_linearity")) == []
    point = v["fed_back"].set_index("n_tx").loc[v["n_tx"]]
    assert point.at_once / point.waits == pytest.approx(v["made"].iloc[3] / v["made"].iloc[5])
