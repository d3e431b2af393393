"""Rerun notebooks, update figures/, and store the new outputs in the source notebooks.

Maintainers run `python tools/refresh.py [STEM ...]`. A stem is a notebook's file name without
.ipynb. If no stem is given, all notebooks are rerun. This script is the only code that writes to
the source notebooks.

Commit figures/mcmf-checksums.json with the results. `mcmf reproduce` uses these checksums to detect
whether a user has edited a result.
"""

import base64
import json
import re
import subprocess
import sys
from itertools import product
from pathlib import Path
from typing import Any

import nbformat
import numpy as np

from mcmf import __version__
from mcmf.course import explore

ROOT = Path(__file__).resolve().parents[1]
WIDGET = "application/vnd.jupyter.widget-view+json"
# The values that each slider on the website can take. The website cannot run Python, so `grid`
# computes the results for every combination in advance.
SLIDER_VALUES: dict[str, list] = {
    "n_tx": [1e3, 3e3, 1e4, 3e4, 5e4, 1e5, 2e5, 3e5, 1e6, 3e6, 1e7],
    "duration": [0.8, 1, 1.5, 2, 3, 4],
    "background": [0.1, 0.5, 2, 10, 100, 1000],
    "isi": [False, True],
}


def is_progress_bar(output: nbformat.NotebookNode) -> bool:
    return output.get("name") == "stderr" and ("%|" in output.text or not output.text.strip())


def lasting_outputs(cell: nbformat.NotebookNode) -> list[nbformat.NotebookNode]:
    """Return the cell's outputs without progress bars and without interactive widgets.

    A widget's static image is kept. If the cell's metadata has a file path under `mcmf.picture`,
    also write the cell's image to that file.
    """
    outputs = [o for o in cell.outputs if not is_progress_bar(o)]
    for output in outputs:
        output.get("data", {}).pop(WIDGET, None)
        if "image/png" in output.get("data", {}) and "picture" in cell.metadata.get("mcmf", {}):
            path = ROOT / cell.metadata.mcmf.picture  # a README can show a PNG, but not a PDF
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(base64.b64decode(output.data["image/png"]))
    return outputs


def grid() -> dict[str, Any]:
    """Return the results for every combination of SLIDER_VALUES, for the website's explorer.

    In the result, "stops" holds the slider values, and "points" holds the taps, weights and BERs of
    each combination. The combinations are in the order of `itertools.product`, so the value of the
    last slider changes fastest. The computation is slow, so `make refresh` stores its result.
    """
    points = []
    for setting in product(*SLIDER_VALUES.values()):
        csi, filters = explore(*setting)
        weights, _, bers = zip(*filters.values())
        point = {"taps": [float(f"{count:.6g}") for count in csi.taps.ravel()]}
        point["weights"] = np.round(weights, 5).tolist()
        points.append(point | {"ber": [float(f"{ber:.1e}") for ber in bers]})
    return {"stops": SLIDER_VALUES, "points": points}


def update_citation() -> None:
    path = ROOT / "CITATION.cff"
    text = re.sub("(?m)^version: .*", f"version: {__version__}", path.read_text("utf-8"))
    path.write_text(text, "utf-8", newline="\n")


def main(stems: list[str]) -> None:
    update_citation()
    command = [sys.executable, "-m", "mcmf", "reproduce", *(stems or ["--all"])]
    subprocess.run(command, cwd=ROOT, check=True)
    for path in sorted(ROOT.glob("notebooks/*/*.ipynb")):
        if stems and path.stem not in stems:
            continue
        source = nbformat.read(path, as_version=4)
        executed = {c.id: c for c in nbformat.read(ROOT / "figures/notebooks" / path.name, 4).cells}
        for count, cell in enumerate((c for c in source.cells if c.cell_type == "code"), 1):
            cell.execution_count, cell.outputs = count, lasting_outputs(executed[cell.id])
            for output in cell.outputs:
                if "execution_count" in output:
                    output.execution_count = count
        nbformat.write(source, path)
    if not stems or "explorer" in stems:
        text = json.dumps(grid(), separators=(",", ":")).replace('{"taps"', '\n{"taps"')
        (ROOT / "figures/explorer.json").write_text(text + "\n", newline="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
