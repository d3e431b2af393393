"""Test the calculations of when_to_sample against simulations that do not share their formulas."""

import numpy as np
import pytest
from quoted import missing, prose

import mcmf

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("when_to_sample")]


def whole(weights):
    return np.rint(100 * weights / np.abs(weights).max()).astype(int)


def lowest_ber(csi, design):
    f = design(csi)
    return mcmf.exact_ber(csi, f, mcmf.exact_threshold(csi, f))


@pytest.fixture
def v(ran):
    return ran("when_to_sample")


@pytest.fixture
def text():
    return prose("when_to_sample")


def test_a_delay_helps_the_sum_and_the_correlator_but_not_the_peak_filter(v):
    bers = v["data"].pivot(index="delay", columns="filter", values="ber")
    gains = bers.iloc[0] / bers.min()
    assert gains["sum"] > 100 and gains["correlator"] > 4 and gains["peak"] < 1.2


@pytest.mark.parametrize("tau", [1e-8, 3e-7, 3e-6, 2e-5])
def test_the_probability_of_staying_against_random_steps(tau, v):
    rng, channel = np.random.default_rng(1), v["channel"]
    start = rng.uniform(-1, 1, (400_000, 3))
    start = channel.receiver_radius * start[np.linalg.norm(start, axis=1) < 1]
    drift = tau * np.array([channel.flow_parallel, channel.flow_perpendicular, 0])
    end = start + rng.normal(drift, np.sqrt(2 * channel.diffusion_coefficient * tau), start.shape)
    alive = rng.random(len(start)) < np.exp(-channel.decay_rate * tau)
    share = np.mean(alive & (np.linalg.norm(end, axis=1) < channel.receiver_radius))
    assert v["staying"](tau) == pytest.approx(share, abs=4 * np.sqrt(share / len(start)))


@pytest.mark.filterwarnings("ignore:too few taps")
def test_the_limit_of_berg_and_purcell(execute):
    found = execute("when_to_sample", enzyme_concentration=0, flow_parallel=0, flow_perpendicular=0)
    escape = 50e-9**2 / 4.3e-10
    assert found["worth"] == pytest.approx(found["duration"] / (2 * 0.4 * escape), rel=0.02)
    assert found["plain"] == pytest.approx(found["worth"], rel=0.02)


@pytest.mark.filterwarnings("ignore:about .* of the molecules")
def test_the_ber_with_pairs_against_particles(v):
    """With 12 samples, the pairs raise the BER by far more than the simulation's random error."""
    clock, n_tx = mcmf.Sampling(12, 3, 0.125), 40_000
    csi = v["channel"].csi(n_tx, clock, exact=True)
    f = whole(mcmf.matched_filter(csi))
    receiver = f, mcmf.exact_threshold(csi, f)
    run = mcmf.simulate_particles(v["channel"], n_tx, {"": receiver}, sampling=clock, seed=1)[""]
    low, high = run.interval(1 - 1e-4)
    assert mcmf.exact_ber(csi, *receiver) < low < v["paired_ber"](n_tx, clock, *receiver) < high


def test_without_pairs_the_ber_is_that_of_the_poisson_model(v, monkeypatch):
    monkeypatch.setitem(v, "staying", lambda tau: 0 * tau)
    csi = v["channel"].csi(2e5, exact=True)
    for f in map(whole, mcmf.all_filters(csi).values()):
        threshold = mcmf.gaussian_threshold(csi, f)
        found = v["paired_ber"](2e5, mcmf.Sampling(), f, threshold)
        assert found == pytest.approx(mcmf.exact_ber(csi, f, threshold), rel=1e-3)


def test_a_bad_delay_harms_the_matched_filter_but_no_delay_does_not(v, text):
    n_tx, undelayed, best, worst, best_sum = v["tuning"].to_numpy().T
    assert (undelayed < 1.4 * best).all()
    spread = worst / best
    assert spread == pytest.approx([1.9, 4.4, 32], rel=0.02)
    late = v["channel"].csi(3e5, mcmf.Sampling(delay=0.4))
    assert [worst[-1], best_sum[-1]] == pytest.approx(
        [lowest_ber(late, mcmf.matched_filter), lowest_ber(late, mcmf.sum_filter)], rel=1e-6, abs=0
    )
    quoted = f"1.4 {spread[0]:.1f} {n_tx[0]:,.0f} {spread[-1]:.0f} {n_tx[-1]:,.0f}"
    assert missing(f"{quoted}; 0.4 {worst[-1]:.1e} {best_sum[-1]:.1e}", text) == []


def test_a_known_delay_also_harms_the_matched_filter_with_the_taps_of_clock_offset():
    late = mcmf.DiffusionChannel().csi(3e5, mcmf.Sampling(n_taps=10, delay=0.4))
    assert lowest_ber(late, mcmf.matched_filter) > 10 * lowest_ber(late, mcmf.sum_filter)


def test_the_correlators_cost_in_errors_and_in_molecules(v, text, root):
    (_, gaussian, *_), (_, exact, n_tx, more, extra) = v["needs"].to_numpy()
    assert gaussian == pytest.approx(v["undelayed"], rel=1e-3)
    for n, design in (n_tx, mcmf.matched_filter), (more, mcmf.correlator_filter):
        csi = v["channel"].csi(n)
        f = design(csi)
        run = mcmf.simulate(csi, {"": (f, mcmf.exact_threshold(csi, f))}, 4_000_000, seed=1)[""]
        low, high = run.interval(1 - 1e-4)
        assert low < 1e-4 < high and lowest_ber(csi, design) == pytest.approx(1e-4, rel=1e-3)
    assert missing(f"{exact:.1f} {gaussian:.1f} {extra:.0f} 1e-4", text) == []
    report = (root / "docs/paper.md").read_text("utf-8")
    assert missing(f"1e-4 {exact:.1f} {extra:.0f} {gaussian:.1f} {v['delayed']:.1f}", report) == []
    assert missing(f"1e-4 {extra:.0f}", prose("fig3_ber")) == []


def test_more_samples_lower_the_sinr_of_the_papers_filter_with_many_molecules(v, text):
    papers, best = (column for _, column in v["falling"].set_index("samples").items())
    assert best.is_monotonic_increasing and v["levels"][-1] == 1e7
    quoted = f"{papers.idxmax()} {100 * (1 - papers[256] / papers.max()):.0f} 256"
    assert missing(quoted, text) == []
    usual = v["dense"].query("n_tx == 1e5").groupby("background").paper_filter
    assert usual.is_monotonic_increasing.all()


def test_the_prose_quotes_the_results(v, text):
    assert missing(f"{v['plain']:.0f} {v['worth']:.0f}", text) == []
    assert missing(f"{v['undelayed']:.1f} {v['delayed']:.1f}", text) == []

    gain, loss = v["limits"].gain.sort_values(), v["limits"]["loss (%)"].round()
    assert loss.drop([1e4, 1e7], level="n_tx").max() == 2 and gain.idxmax() == ("independent", 1e4)
    assert loss["diffusing", 1e4] == loss["diffusing", 1e7] == loss["independent", 1e7]
    quoted = f"2 {loss.max():.0f}; {gain.min():.1f} {gain.iloc[-2]:.1f} {gain.max():.0f}"
    assert missing(quoted, text) == [] and round(v["worth"] / 6) == 4

    low = v["low"].query("filter in ['matched', 'correlator']").set_index(["n_tx", "taps"])
    factor = low["real / model"].sort_index()
    assert factor[100_000].max() < 1.11 and set(factor[200_000, 3].round(1)) == {1.2}
    assert factor[200_000, 6].round(1).between(1.3, 1.5).all()
