"""Export the notebooks and the docs as web pages that work offline. Start reading at `build`.

pages.py lists the pages, markup.py turns Markdown into HTML, and gallery.py gathers the figures.
"""

import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import jinja2
import nbformat
from nbconvert import HTMLExporter
from pygments.formatters import HtmlFormatter

from mcmf.cli import ledger
from mcmf.cli.catalogue import HOME
from mcmf.cli.copies import TEACHERS_FILES
from mcmf.cli.folder import changing
from mcmf.cli.site import gallery, markup, slides
from mcmf.cli.site.pages import OVERVIEWS, Page, find_pages, read_notebook

TEMPLATES = Path(__file__).parent / "templates"
LAYOUT = jinja2.Environment(loader=jinja2.FileSystemLoader(TEMPLATES), autoescape=True)
# The HTML that begins an answer which stays hidden until the reader clicks on it. Each of mcmf's
# notebooks has such an answer, except in the students' copy. So this HTML marks a teachers' file.
ANSWER = b"<summary>Show the answer"


def build(out: Path, run: Path | None, solutions: bool = True) -> int:
    """Write the site to the folder `out`, and return the number of notebooks in it.

    The pages show the outputs stored in the notebooks. If the results folder `run` holds an
    executed copy of a notebook, the page shows that copy instead. If `solutions` is False, the site
    leaves out the material for teachers.
    """
    if not solutions and (found := next(filter(_has_answers, out.rglob("*.*")), None)):
        raise ValueError(f"{found} contains material for teachers. Choose a new folder with --out.")
    pages = find_pages(run, solutions)
    results = [HOME / "figures", run] if run else [HOME / "figures"]
    # Build the site in a temporary folder, so that a failure leaves `out` unchanged.
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder)
        makers = gallery.copy_results(results, draft)
        figures = _write_pages(pages, makers, draft)
        _write_assets(draft)
        _write_overviews(pages, figures, ledger.collect(*results), draft)
        with changing(out) as site:
            for name in gallery.MARKS:  # An earlier release may have published these files.
                site.remove(f"figures/{name}")
            for path in sorted(filter(Path.is_file, draft.rglob("*"))):
                if solutions or not TEACHERS_FILES.match(path.name):
                    site.put(path.relative_to(draft).as_posix(), path)
    return sum(page.group != "docs" for page in pages)


def _has_answers(path: Path) -> bool:
    """Tell whether a file has the name of a teachers' file or contains an answer."""
    is_page = path.suffix in (".html", ".ipynb") and path.is_file()
    return bool(TEACHERS_FILES.match(path.name)) or (is_page and ANSWER in path.read_bytes())


def _write_pages(pages: list[Page], makers: dict, site: Path) -> list[gallery.Figure]:
    """Write one HTML file per page, and return the figures that the notebooks contain.

    `makers` maps the name of each result file to the notebook that made it.
    """
    exporter = HTMLExporter(
        raw_template=(TEMPLATES / "notebook.html.j2").read_text("utf-8"),
        extra_loaders=[LAYOUT.loader],
    )
    exporter.environment.globals["markup"] = markup
    # Store the figures by name, so that a user's figure replaces mcmf's figure of the same name.
    figures: dict[str, gallery.Figure] = {}
    for i, page in enumerate(pages):
        if page.group == "docs":
            body = markup.render(page.text, pages=pages, folder=page.path.parent)
        else:
            document, folder = read_notebook(page)
            render = partial(markup.render, pages=pages, folder=folder)
            made = gallery.figures(document, page, site)
            tools = {"render": render, "folder": folder}
            resources = tools | {"group": page.group, "figures": made}
            with _warnings_about(page):
                body, _ = exporter.from_notebook_node(document, resources)
            _write(site / page.download, markup.link_to_manual(nbformat.writes(document)))
            if page.stem == "lecture":
                with warnings.catch_warnings(action="ignore"):  # The page gave the same warnings.
                    deck, _ = exporter.from_notebook_node(slides.arrange(document), tools)
                html = LAYOUT.get_template("slides.html.j2").render(page=page, body=deck)
                _write(site / "slides.html", html)
            figures |= {figure.name: figure for figure in made}
        around = {"before": pages[:i][-1:], "after": pages[i + 1 :][:1]}
        html = LAYOUT.get_template("page.html.j2").render(
            page=page, body=body, makers=makers, **around
        )
        _write(site / page.file, html)
    return list(figures.values())


@contextmanager
def _warnings_about(page: Page) -> Iterator[None]:
    """Put the name of the page's notebook in front of each warning."""
    with warnings.catch_warnings(record=True) as caught:
        yield
    for warning in caught:
        warnings.warn(f"in {page.path.name}, {warning.message}", warning.category, stacklevel=1)


def _write_assets(site: Path) -> None:
    for path in [*TEMPLATES.glob("*.js"), HOME / "docs/idea.png"]:
        shutil.copyfile(path, site / path.name)
    style = HtmlFormatter().get_style_defs(".highlight")
    _write(site / "style.css", style + (TEMPLATES / "style.css").read_text("utf-8"))
    grid = (HOME / "figures/explorer.json").read_text("utf-8")
    # Save the explorer's data as JavaScript, because a page opened from disk cannot load JSON.
    _write(site / "explorer_grid.js", f"const GRID = {grid};")


def _write_overviews(
    pages: list[Page], figures: list[gallery.Figure], claims: list[ledger.Row], site: Path
) -> None:
    """Write the front page, the gallery of figures and the table of claims."""
    ledger.write(site / "claims.csv", claims)
    content = {"pages": pages, "figures": figures, "claims": claims, "sources": ledger.SOURCES}
    for file in OVERVIEWS:
        _write(site / file, LAYOUT.get_template(f"{file}.j2").render(content, markup=markup))


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
