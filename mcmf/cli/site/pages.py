"""Which pages the site has, and what each is made from."""

from dataclasses import dataclass
from pathlib import Path

import nbformat

from mcmf.cli.catalogue import HOME, load, shipped

SECTIONS = {
    "course": ("The course", "From no knowledge of molecules to a working receiver."),
    "paper": ("The paper", "Its table, its theorem and its figures, each checked by code."),
    "beyond": ("Beyond the paper", "Answers to what it leaves open."),
    "own": ("Your notebooks", ""),
    "docs": ("The manual", "For looking things up."),
}


@dataclass(frozen=True)
class Page:
    group: str
    title: str
    path: Path  # of the notebook or the doc
    file: str  # in the site

    @property
    def stem(self) -> str:
        return self.path.stem

    @property
    def download(self) -> str:
        return f"notebooks/{self.group}/{self.path.name}"


def find_pages(run: Path | None) -> list[Page]:
    """In reading order. A notebook executed in `run` takes the place of the stored one."""
    notebooks = {notebook.stem: notebook for notebook in shipped()}
    groups = {stem: notebook.path.parent.name for stem, notebook in notebooks.items()}
    if run:
        executed = sorted(set(run.glob("notebooks/*.ipynb")) - set(run.glob("*/*.failed.ipynb")))
        if not executed:
            raise ValueError(
                f"{run} holds no executed notebooks: give the --out of a reproduce run"
            )
        notebooks |= {path.stem: load(path) for path in executed}
    paths = sorted(HOME.glob("docs/*.md"))
    titles = [path.read_text("utf-8").partition("\n")[0].lstrip("# ") for path in paths]
    docs = [Page("docs", t, path, f"docs_{path.stem}.html") for t, path in zip(titles, paths)]
    pages, taken = [], {"index.html", *(page.file for page in docs)}
    for stem, notebook in notebooks.items():
        file = f"{stem}.html"
        while file.lower() in taken:  # some file systems ignore case
            file = "notebook_" + file
        taken.add(file.lower())
        pages.append(Page(groups.get(stem, "own"), notebook.title, notebook.path, file))
    return pages + docs


def read_notebook(page: Page) -> tuple[nbformat.NotebookNode, Path]:
    """The notebook without the paths of the machine that ran it, and its source's folder."""
    document = nbformat.reads(page.path.read_text("utf-8-sig"), as_version=4)
    source = document.metadata.pop("papermill", {}).get("input_path")
    for cell in list(document.cells):
        if "injected-parameters" in cell.metadata.get("tags", []):
            lines = [line for line in cell.source.split("\n") if not line.startswith("out_dir =")]
            cell.source = "\n".join(lines).strip()
            if "\n" not in cell.source:  # only its heading is left
                document.cells.remove(cell)
    return document, Path(source or page.path).parent
