"""Test the parameters `figure_style` and `figure_formats`, and that no text is cut or overlaps."""

import itertools
import re

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.text import Text
from PIL import Image

from mcmf.cli.catalogue import LOOKS, shipped
from mcmf.cli.job import NOTICE
from mcmf.cli.main import main
from mcmf.report import WIDTH, Report, use_style
from mcmf.report.axes import sweep_axis

STEMS = [notebook.stem for notebook in shipped(["paper", "beyond"])]


@pytest.fixture(autouse=True)
def usual_settings():
    with plt.rc_context():
        yield


@pytest.fixture
def figures(monkeypatch):
    """Return a list that collects each figure that a notebook reports."""
    found = []
    monkeypatch.setattr(Report, "figure", lambda _, fig, *__: found.append(fig))
    return found


def ticks_overlap(ax):
    low, high = sorted(ax.get_xlim())
    labels = ax.get_xticklabels(which="both")
    shown = [
        label for label in labels if label.get_text() and low <= label.get_position()[0] <= high
    ]
    boxes = [label.get_window_extent() for label in shown]
    return any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_every_notebook_has_both_parameters():
    for notebook in shipped(["paper", "beyond"]):
        assert [notebook.defaults[name] for name in LOOKS] == ["", ""]


@pytest.mark.slow
@pytest.mark.parametrize("stem", STEMS)
def test_every_figure_follows_the_style_and_fits(stem, figures, execute):
    execute(stem, figure_style="slide")
    assert figures
    for fig in figures:
        fig.draw_without_rendering()
        assert fig.get_figwidth() == 11
        texts = [text for text in fig.findobj(Text) if text.get_text() and text.get_visible()]
        assert {18 < text.get_fontsize() <= 22 for text in texts} == {True}
        for ax in fig.axes:
            assert not ticks_overlap(ax)
            for label in ax.xaxis.label, ax.yaxis.label:
                corners = label.get_window_extent().corners()
                assert not label.get_text() or fig.bbox.count_contains(corners) == 4, label
        labels = [ax.yaxis.label.get_window_extent() for ax in fig.axes if ax.get_ylabel()]
        assert not any(a.overlaps(b) for a, b in itertools.combinations(labels, 2))
        assert not [text for text in texts if re.search(r"\(\d+\)", text.get_text())]


@pytest.mark.parametrize("low", [7, 1e5, 1.7e5, 9e5, 3e11])
@pytest.mark.parametrize("factor", [1, 1.1, 2, 4, 6, 9, 30, 80, 1e4])
def test_the_ticks_of_a_sweep_do_not_overlap(low, factor):
    use_style()
    ax = plt.Figure().subplots()
    ax.semilogx([low, low * factor], [0, 1])
    sweep_axis(ax)
    ax.figure.draw_without_rendering()
    left, right = ax.get_xlim()
    assert not ticks_overlap(ax) and sum(left <= tick <= right for tick in ax.get_xticks()) >= 2


def test_a_style_file_sets_the_width_and_all_lettering(tmp_path):
    style = "figure.figsize: 6, 4\nfont.size: 18\nytick.labelsize: 5\nsavefig.bbox: tight"
    (tmp_path / "my.mplstyle").write_text(style)
    use_style(tmp_path / "my.mplstyle")
    fig, ax = plt.subplots()
    Report("a", tmp_path, formats="png").figure(fig, "caption")
    assert b"/MediaBox [ 0 0 432 288 ]" in (tmp_path / "a.pdf").read_bytes()
    assert Image.open(tmp_path / "a.png").size == (3600, 2400)
    assert [axis.get_ticklabels()[0].get_fontsize() for axis in (ax.xaxis, ax.yaxis)] == [16, 5]


def test_without_a_style_the_users_settings_are_ignored():
    plt.rcParams.update({"figure.figsize": (9, 9), "xtick.labelsize": 30})
    use_style()
    assert (plt.rcParams["figure.figsize"][0], plt.rcParams["xtick.labelsize"]) == (WIDTH, 8)


@pytest.mark.parametrize(
    "name, value, content",
    [
        ("figure_style", "poster", ""),
        ("figure_style", "my.mplstyle", "font.size: huge"),
        ("figure_style", "my.mplstyle", "not a style"),
        ("figure_style", "my.mplstyle", "text.usetex: True\nfont.size: 12.345"),
        ("figure_formats", "svg,docx", ""),
    ],
)
def test_a_wrong_value_gets_one_line_before_anything_runs(
    name, value, content, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")  # hides LaTeX
    (tmp_path / "my.mplstyle").write_text(content)
    result = CliRunner().invoke(main, ["reproduce", "-p", name, value])
    (message,) = result.output.splitlines()
    assert result.exit_code == 1 and value.split(",")[-1] in message
    assert not (tmp_path / "runs").exists()


@pytest.mark.slow
def test_a_style_changes_no_result_and_old_formats_are_set_aside(command, root, tmp_path):
    def run(formats):
        words = ["-p", "figure_style", "thesis", "-p", "figure_formats", formats, "--out", tmp_path]
        assert command("reproduce", "fig4_filter", *words, cwd=tmp_path).returncode == 0
        return (tmp_path / "fig4_filter.svg").read_bytes()

    assert run("svg,png") == run("SVG")
    assert [path.name for path in tmp_path.glob("earlier/*")] == ["fig4_filter.png"]
    name = "data/fig4_filter.csv"
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / name), pd.read_csv(root / "figures" / name)
    )
    assert pd.read_csv(tmp_path / "claims.csv").changed_parameters.isna().all()
    assert nbformat.read(tmp_path / "notebooks/fig4_filter.ipynb", 4).cells[0].id != NOTICE
