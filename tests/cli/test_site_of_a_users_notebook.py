"""Test how `mcmf site --run` shows the images, formulas and outputs of a user's notebook."""

import base64
import io
import re

import nbformat
import pytest
from click.testing import CliRunner
from nbformat import v4
from PIL import Image

from mcmf.cli.main import main


def test_a_users_notebook(tmp_path, monkeypatch):
    monkeypatch.setattr("mcmf.cli.site.pages.shipped", list)  # skip mcmf's notebooks, for speed
    png = io.BytesIO()
    Image.new("RGB", (2, 2)).save(png, "png")
    pixels = base64.b64encode(png.getvalue()).decode()
    (tmp_path / "my picture.png").write_bytes(png.getvalue())
    forms = {"image/svg+xml": "<svg/>", "text/markdown": "**bold**", "text/latex": r"$\frac{1}{2}$"}
    outputs = [
        v4.new_output("display_data", {form: text, "text/plain": "object"})
        for form, text in forms.items()
    ]
    outputs.append(v4.new_output("stream", name="stdout", text="share %| <b>kept"))
    for tag in '<IMG alt="c" SRC="my picture.png">', "<img src=my%20picture.png><img src='no.png'>":
        outputs.append(v4.new_output("display_data", {"text/html": tag}))
    cells = [
        v4.new_markdown_cell(
            '![a](attachment:a%20b.png) ![a](attachment:a b.png) <img src="attachment:a b.png">',
            attachments={"a b.png": {"image/png": pixels}},
        ),
        v4.new_markdown_cell(
            "![a](attachment:a.png)", attachments={"a.png": {"image/png": pixels}}
        ),
        v4.new_markdown_cell('![b](my%20picture.png) <img src="my picture.png"> and $x^$'),
        v4.new_markdown_cell("\\begin{align}\na &= b \\\\\nc &= d\n\\end{align}"),
        v4.new_markdown_cell("![lost](attachment:lost.png)"),
        v4.new_code_cell("", outputs=outputs),
    ]
    metadata = {"papermill": {"input_path": str(tmp_path / "index.ipynb")}}
    (tmp_path / "run/notebooks").mkdir(parents=True)
    nbformat.write(
        v4.new_notebook(cells=cells, metadata=metadata), tmp_path / "run/notebooks/index.ipynb"
    )

    site = tmp_path / "site"
    site.mkdir()
    (site / "index.html").write_text("my home page")
    result = CliRunner().invoke(main, ["site", "--out", str(site), "--run", str(tmp_path / "run")])
    assert result.exit_code == 0 and "'x^' is not valid TeX" in result.stderr
    assert 'href="notebook_index.html"' in (site / "index.html").read_text("utf-8")
    page = (site / "notebook_index.html").read_text("utf-8")
    assert page.count(f"data:image/png;base64,{pixels}") == 8
    assert "no.png is missing" in result.stderr and "lost.png is missing" in result.stderr
    for part in [
        "data:image/svg+xml",
        "<strong>bold",
        "<mfrac>",
        "<mtable",
        "%| &lt;b&gt;kept",
        "x^",
    ]:
        assert part in page
    assert ">object<" not in page and "\\begin" not in page
    assert str(tmp_path) not in (site / "notebooks/own/index.ipynb").read_text("utf-8")
    assert (site / "earlier/index.html").read_text() == "my home page"
    assert "Moved index.html" in result.stdout


def test_what_cannot_be_shown_is_reported_with_the_notebooks_name(tmp_path, monkeypatch):
    monkeypatch.setattr("mcmf.cli.site.pages.shipped", list)  # skip mcmf's notebooks, for speed
    monkeypatch.chdir(tmp_path)
    plotly = {"application/vnd.plotly.v1+json": {"data": []}}
    script = {"text/html": '<div></div><script>require(["plotly"], draw)</script>'}
    outputs = [v4.new_output("display_data", data) for data in (plotly, plotly | script, {})]
    macros = r"$\newcommand{\R}{x}$ $\R^2$ $$a \label{a}$$ $\R$ See \eqref{a}."
    notebooks = {
        "first": [v4.new_markdown_cell(macros)],
        "second": [v4.new_markdown_cell(r"$\R$ ![a](lost.png)")],
        "plots": [v4.new_code_cell("", outputs=outputs)],
        "fine": [v4.new_markdown_cell(r"`\label{a}` C:\data $\frac{\alpha}{2} \backslash x$")],
    }
    (tmp_path / "run/notebooks").mkdir(parents=True)
    for stem, cells in notebooks.items():
        nbformat.write(v4.new_notebook(cells=cells), f"run/notebooks/{stem}.ipynb")
    result = CliRunner().invoke(main, ["site", "--out", "site", "--run", "run"])
    assert result.exit_code == 0
    lines = result.stderr.splitlines()
    said = {stem: " ".join(line for line in lines if f"{stem}.ipynb" in line) for stem in notebooks}
    assert set(re.findall(r"\\\w+", said["first"])) >= {r"\R", r"\label", r"\eqref"}
    assert r"\R" in said["second"] and "lost.png" in said["second"]
    assert "plotly" in said["plots"] and said["fine"] == ""
    assert all(".ipynb" in line for line in lines)
    assert (tmp_path / "site/plots.html").read_text("utf-8").count('class="note"') == 2


@pytest.mark.parametrize("stem", ["gallery", "Ledger", "slides"])
def test_a_notebook_does_not_replace_a_page_of_the_site(stem, tmp_path, monkeypatch):
    monkeypatch.setattr("mcmf.cli.site.pages.shipped", list)  # skip mcmf's notebooks, for speed
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run/notebooks").mkdir(parents=True)
    document = v4.new_notebook(cells=[v4.new_markdown_cell("My own text")])
    nbformat.write(document, tmp_path / f"run/notebooks/{stem}.ipynb")
    assert CliRunner().invoke(main, ["site", "--out", "site", "--run", "run"]).exit_code == 0
    assert "My own text" in (tmp_path / f"site/notebook_{stem}.html").read_text("utf-8")
