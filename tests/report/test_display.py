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
