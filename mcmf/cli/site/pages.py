"""List the pages of the site, each with the notebook or Markdown file that it is made from."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import nbformat

from mcmf.cli import copies
from mcmf.cli.catalogue import HOME, load, shipped
from mcmf.cli.folder import replaced_results
from mcmf.cli.record import read_record

# The pages that summarise the project. Each is made from a template, such as index.html.j2.
OVERVIEWS = ("index.html", "gallery.html", "ledger.html")
# This code identifies the marking notebook, even if a teacher has renamed the file.
MARKING_CODE = rb"Report(\"marking\""


@dataclass(frozen=True)
class Page:
    group: str
    title: str
    path: Path  # the notebook or Markdown file that the page is made from
    file: str  # the name of the page's HTML file
    text: str  # the content of `path`, without the teachers' material if the site is for students

    @property
    def stem(self) -> str:
        return self.path.stem

    @property
    def download(self) -> str:
        return f"notebooks/{self.group}/{self.path.name}"


def find_pages(run: Path | None, solutions: bool) -> list[Page]:
    """Return the pages in reading order. Use a notebook's executed copy if `run` has one."""
    notebooks = {notebook.stem: notebook for notebook in shipped()}
    groups = {stem: notebook.path.parent.name for stem, notebook in notebooks.items()}
    if run:
        notebooks |= {path.stem: load(path) for path in _executed(run)}
    docs = []
    for path, text in copies.read(sorted(HOME.glob("docs/*.md")), solutions).items():
        title = text.partition("\n")[0].lstrip("# ")
        docs.append(Page("docs", title, path, f"docs_{path.stem}.html", text))
    pages = []
    taken = {*OVERVIEWS, "slides.html", *(page.file for page in docs)}
    for path, text in copies.read([n.path for n in notebooks.values()], solutions).items():
        file = f"{path.stem}.html"
        while file.lower() in taken:  # On some file systems, A.html and a.html are one file.
            file = "notebook_" + file
        taken.add(file.lower())
        pages.append(
            Page(groups.get(path.stem, "own"), notebooks[path.stem].title, path, file, text)
        )
    return pages + docs


def _executed(run: Path) -> list[Path]:
    """Return the executed notebooks in `run`, except those that are older than their results.

    An executed marking notebook is also left out, because it shows the key and the students' marks.
    """
    paths = set(run.glob("notebooks/*.ipynb")) - set(run.glob("*/*.failed.ipynb"))
    if not paths:
        advice = "Set --run to a folder in which `mcmf reproduce` has saved its results."
        raise ValueError(f"{run} contains no executed notebooks. {advice}")
    replaced = replaced_results(run)
    if old := [stem for stem, entry in read_record(run).items() if replaced & {*entry["files"]}]:
        warnings.warn(
            f"the executed copies of {', '.join(old)} are not shown, because their results in "
            f"{run} were replaced after the run, for example by git. Run these notebooks again.",
            stacklevel=2,
        )
    marking = {path for path in paths if MARKING_CODE in path.read_bytes()}
    return sorted(path for path in paths - marking if path.stem not in old)


def read_notebook(page: Page) -> tuple[nbformat.NotebookNode, Path]:
    """Return the page's notebook, and the folder that holds the original notebook file.

    An executed notebook contains paths to files on the user's computer. These paths are removed, so
    that the site does not publish them.
    """
    document = nbformat.reads(page.text, as_version=4)
    source = document.metadata.pop("papermill", {}).get("input_path")
    for cell in list(document.cells):
        if "injected-parameters" in cell.metadata.get("tags", []):
            lines = [line for line in cell.source.split("\n") if not line.startswith("out_dir =")]
            cell.source = "\n".join(lines).strip()
            if "\n" not in cell.source:  # only the comment "# Parameters" is left
                document.cells.remove(cell)
    return document, Path(source or page.path).parent
