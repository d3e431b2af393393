"""Run the course as a student would in Google Colab. `make colab` starts this script.

The script runs in an environment with the versions in colab.txt, in which the hand-out's package
was installed with `--no-deps`. It runs the hand-out's course notebooks, and moves the explorer's
sliders. This is not Colab itself, so it cannot test how Colab shows the outputs.
"""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

MOVE_SLIDERS = """
before = status.value, score.value
knobs["n_tx"].value = 1e4
dials[0].value = -1
assert status.value != before[0] and score.value != before[1]
"""


def main(handout: Path) -> None:
    paths = sorted(handout.glob("course/*.ipynb"))
    if not paths:
        sys.exit(f"{handout} holds no course. Make it with tools/handout.py.")
    for path in paths:
        notebook = nbformat.read(path, 4)
        if path.stem == "explorer":
            notebook.cells.append(nbformat.v4.new_code_cell(MOVE_SLIDERS))
        NotebookClient(notebook, timeout=300).execute(cwd=path.parent)
        print(f"{path.name} ran without an error.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
