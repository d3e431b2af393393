"""Test the layout, stored outputs and links of the project's notebooks, without running them."""

import json
import re

import nbconvert
import nbformat
import pytest
from click.testing import CliRunner

from mcmf.cli.catalogue import GROUPS, shipped
from mcmf.cli.main import main
from mcmf.cli.record import current_results

NOTEBOOKS = shipped()
# The largest number of visible code lines before the first figure, or between two figures. The
# cells that set the parameters, build the channel and list the filters are not counted.
MAX_OPEN_LINES = 30


def test_stored_outputs(notebook, root):
    text = notebook.path.read_text(encoding="utf-8")
    code = [c for c in json.loads(text)["cells"] if c["cell_type"] == "code"]
    assert [c["execution_count"] for c in code] == list(range(1, len(code) + 1))
    outputs = [o for c in code for o in c["outputs"]]
    assert any("image/png" in o.get("data", {}) for o in outputs)
    assert not any(o["output_type"] == "error" or o.get("name") == "stderr" for o in outputs)
    assert str(root) + "/" not in text and "site-packages" not in text
    assert notebook.defaults and not notebook.inputs_of_derived
    assert set(notebook.settings["quick"]) <= set(notebook.defaults)
    # Papermill does not recognise a parameter if the comment on its line contains "=".
    assert not any("=" in comment for comment in notebook.comments.values())
    # `interact` can block a run. With `globals`, `locals` or `vars`, a second run of a notebook
    # could pick up variables that are left over from the first run.
    assert not any(
        re.search(r"\b(interact|globals|locals|vars)\(", "".join(c["source"])) for c in code
    )


def test_it_reads_well(notebook):
    cells, open_lines = nbformat.read(notebook.path, 4).cells, []
    for cell in (c for c in cells if c.cell_type == "code"):
        tags, folded = cell.metadata.get("tags", []), "jupyter" in cell.metadata
        assert folded or not ("checks" in tags or "\nimport " in cell.source)
        # A folded cell shows only its first line, so that line must be a comment.
        assert not folded or cell.source.startswith("# ")
        if not folded and not {"parameters", "channel", "filters"} & set(tags):
            open_lines += filter(None, cell.source.splitlines())
        for output in cell.outputs:
            assert "HTML object" not in output.get("data", {}).get("text/plain", "")
            if "image/png" in output.get("data", {}):
                assert cell.metadata.mcmf.alt and len(open_lines) <= MAX_OPEN_LINES
                open_lines = []
    assert any("answer" in cell.metadata.get("tags", []) for cell in cells)


def test_a_pdf_export_has_a_glyph_for_every_character(notebook):
    """LaTeX's fonts lack most Greek letters and subscripts, so notebooks must use math mode."""
    for cell in nbformat.read(notebook.path, 4).cells:
        shown = [
            o.get("text") or o.get("data", {}).get("text/plain") for o in cell.get("outputs", [])
        ]
        text = re.sub("[Δ−←→]", "", cell.source + "".join(filter(None, shown)))
        assert text.encode("cp1252", "ignore").decode("cp1252") == text


def test_every_committed_result_has_its_notebook(root):
    makers = [maker for maker, _ in current_results(root / "figures").values()]
    assert set(makers) <= {n.stem for n in NOTEBOOKS}


def test_a_script_is_python():
    _, resources = nbconvert.ScriptExporter().from_filename(str(NOTEBOOKS[0].path))
    assert resources["output_extension"] == ".py"


def test_links_lead_somewhere_in_the_project_and_in_copies(root, tmp_path):
    assert CliRunner().invoke(main, ["init", str(tmp_path)]).exit_code == 0
    pages = [root / "README.md", *root.glob("docs/*.md"), *root.glob("notebooks/*/*.ipynb")]
    pages += [root / "figures/README.md", root / "benchmarks/README.md"]
    pages += [*root.glob("notebooks/**/README.md")]
    n_links = 0
    for page in [*pages, *tmp_path.glob("*/*.ipynb"), *tmp_path.glob("*/*.md")]:
        links = re.findall(r'(?:\]\(|src=")(?!https:)([\w./-]+)', page.read_text("utf-8"))
        assert [link for link in links if not (page.parent / link).exists()] == [], page
        n_links += len(links)
    assert n_links > len(pages)


@pytest.mark.parametrize("group", GROUPS)
def test_a_folders_readme_links_to_all_its_notebooks(group, root):
    text = (root / f"notebooks/{group}/README.md").read_text("utf-8")
    assert set(re.findall(r"\]\((\w+)\.ipynb", text)) == {n.stem for n in shipped([group])}
