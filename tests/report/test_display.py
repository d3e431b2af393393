"""Test what a `Report` shows, and the error bars of simulated error rates."""

import matplotlib.pyplot as plt
import pytest
from scipy import stats

from mcmf.report import Claim, Report, plot_errors


def test_the_text_of_a_claim_stays_text(tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr("mcmf.report.export.display", lambda data, **_: shown.append(data))
    Report("a", tmp_path).claims([Claim("<img> a", "<img> b", "<img> c", True)])
    assert shown[0]["text/html"].count("&lt;img&gt;") == 3


def test_a_caption_follows_its_figure_as_text(tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr("mcmf.report.export.display", lambda data, **_: shown.append(data))
    Report("a", tmp_path).figure(plt.Figure(figsize=(1, 1)), "<b> Fig. 9")
    assert "image/png" in shown[0] and "&lt;b&gt; Fig. 9" in shown[1]["text/html"]


def test_error_bars_are_95_percent_intervals():
    ax = plt.Figure().subplots()
    plot_errors(ax, [1, 2, 3], [40, 3, 0], 1000)
    bars = ax.containers[0].lines[2][0].get_segments()
    assert len(bars) == 2  # A logarithmic axis cannot show a point without errors.
    for bar, errors in zip(bars, [40, 3]):
        assert bar[:, 1] == pytest.approx(stats.binomtest(errors, 1000).proportion_ci())


@pytest.mark.parametrize("errors, top", [([900, 3], 0.918), ([0, 0], 0.1)])
def test_error_bars_extend_logarithmic_axes_only_to_their_ends(errors, top):
    ax = plt.Figure().subplots()
    ax.loglog([1e3, 1e6], [0.1, 1e-5])
    plot_errors(ax, [1e4, 1e5], errors, 1000)
    assert ax.dataLim.extents == pytest.approx([1e3, 1e-5, 1e6, top], rel=1e-3)


@pytest.mark.parametrize("errors", [[40, 3], [0, 0]])
def test_error_bars_can_stand_at_names(errors):
    ax = plt.Figure().subplots()
    ax.plot(["sum", "peak"], [0.1, 0.01])
    plot_errors(ax, ["sum", "peak"], errors, 1000)
    assert list(ax.dataLim.intervalx) == [0, 1]
