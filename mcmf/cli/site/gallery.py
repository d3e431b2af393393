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
# The numbers of a figure are usually in the CSV file of the same name. These are the exceptions,
# each with the label and the name of its CSV files. No file holds the numbers of the last two.
PLOTTED = {
    "readings_of_table1": {"CSV": "readings_of_table1_beta"},
    "exact_ber_ratio": {"CSV": "exact_ber"},
    "own_channel": {"CSV": "own_channel", "weights CSV": "own_channel_weights"},
    "absorbing_receiver": {},
    "min_ber_filter_patterns": {},
}


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    alt: str
    page: Page
    links: dict[str, str]  # maps the label of each download link to the file's path in the site


def copy_results(results: list[Path], site: Path) -> dict:
    """Copy the PDFs and data into the site. The last folder in `results` has priority.

    Return a dictionary that maps the name of each copied file to the notebook that made it.
    """
    (site / "figures/data").mkdir(parents=True)
    makers = {}
    for name, (maker, path) in current_results(*results).items():
        if name not in MARKS:
            shutil.copyfile(path, site / "figures" / name)
            makers[name] = maker
    return makers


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
        found.append(Figure(name, caption, alt, page, _links(name, site)))
    return sorted(found, key=lambda figure: figure.name != page.stem)


def _links(name: str, site: Path) -> dict[str, str]:
    """Return links to those files of the figure `name` that exist."""
    links = {"PDF": f"figures/{name}.pdf", "TEX": f"figures/{name}.tex"}
    for label, table in PLOTTED.get(name, {"CSV": name}).items():
        links[label] = f"figures/data/{table}.csv"
    return {label: path for label, path in links.items() if (site / path).is_file()}
