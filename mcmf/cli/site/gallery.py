"""The site's gallery, which shows a preview of each figure with links to its PDF and data."""

import base64
import shutil
from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode

from mcmf.cli.record import current_results
from mcmf.cli.site.pages import Page

# The marking notebook's results. They are private, so the site never includes them.
MARKS = ("data/marking_key.csv", "data/marking.csv", "data/gradebook.csv", "data/upload.csv")


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    alt: str
    page: Page
    links: dict[str, str]  # maps the label of each download link to the file's path in the site


def copy_results(results: list[Path], site: Path) -> None:
    """Copy the PDFs and data into the site. The last folder in `results` has priority."""
    (site / "figures/data").mkdir(parents=True)
    for name, (_, path) in current_results(*results).items():
        if name not in MARKS:
            shutil.copyfile(path, site / "figures" / name)


def figures(document: NotebookNode, page: Page, site: Path) -> list[Figure]:
    """Return the figures that `Report.figure` made in a notebook, and save a preview of each.

    The figure that has the same name as the notebook comes first.
    """
    made = {}
    for cell in document.cells:
        for output in cell.get("outputs", []):
            if "mcmf" in output.get("metadata", {}):
                made[Path(output.metadata.mcmf.figure).name] = cell, output
    found = []
    for name, (cell, output) in made.items():
        (site / f"figures/{name}.png").write_bytes(base64.b64decode(output.data["image/png"]))
        caption = output.metadata.mcmf.caption
        alt = cell.metadata.get("mcmf", {}).get("alt", caption)
        others = {f"{page.stem}_claims", *made} - {name}
        found.append(Figure(name, caption, alt, page, _links(name, others, site)))
    return sorted(found, key=lambda figure: figure.name != page.stem)


def _links(name: str, others: set[str], site: Path) -> dict[str, str]:
    """Return links to the files of the figure `name`. Skip files whose stem is in `others`."""
    folder = site / "figures"
    links = {}
    for path in [*folder.glob("*.pdf"), *sorted(folder.glob("data/*.csv")), *folder.glob("*.tex")]:
        if f"{path.stem}_".startswith(f"{name}_") and path.stem not in others:
            label = f"{path.stem.removeprefix(name).strip('_')} {path.suffix[1:].upper()}"
            links[label.strip()] = path.relative_to(site).as_posix()
    return links
