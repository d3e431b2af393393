"""Test the calculations of when_to_sample against simulations that do not share their formulas."""

import nbformat
import numpy as np
import pytest
from quoted import missing

import mcmf

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("when_to_sample")]


def whole(weights):
    return np.rint(100 * weights / np.abs(weights).max()).astype(int)


@pytest.fixture
def v(ran):
    return ran("when_to_sample")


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


def test_the_prose_quotes_the_results(v, root):
    cells = nbformat.read(root / "notebooks/beyond/when_to_sample.ipynb", 4).cells
    prose = {cell.id: cell.source for cell in cells}
    matched = v["data"].query("filter == 'matched'").ber
    assert matched.max() < 2 * matched.min()
    assert missing(f"{v['undelayed']:.1f} {v['delayed']:.1f}", prose["densetext"]) == []
    report = (root / "docs/paper.md").read_text("utf-8")
    assert missing(f"1e-4 {v['undelayed']:.1f} {v['delayed']:.1f}", report) == []

    gain, loss = v["limits"].gain.sort_values(), v["limits"]["loss (%)"].round()
    assert loss.drop([1e4, 1e7], level="n_tx").max() == 2 and gain.idxmax() == ("independent", 1e4)
    assert loss["diffusing", 1e4] == loss["diffusing", 1e7] == loss["independent", 1e7]
    quoted = f"2 {loss.max():.0f} {gain.min():.1f} {gain.iloc[-2]:.1f} {gain.max():.0f}"
    assert missing(quoted, prose["berg"]) == [] and round(v["worth"] / 6) == 4

    low = v["low"].query("filter in ['matched', 'correlator']").set_index(["n_tx", "taps"])
    factor = low["real / model"].sort_index()
    assert factor[100_000].max() < 1.11 and set(factor[200_000, 3].round(1)) == {1.2}
    assert factor[200_000, 6].round(1).between(1.3, 1.5).all()
