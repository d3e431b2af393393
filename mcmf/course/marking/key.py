"""Compute the answer key by running the solutions in the teacher's problem set."""

import contextlib
import io
import json
import sys
from pathlib import Path

import mcmf
from mcmf.course.project import hidden_message

# This small margin is added to each relative tolerance. Without it, floating-point rounding could
# reject a number that lies exactly on the limit of the tolerance.
ROUNDING = 1e-9


def problem_set() -> tuple[Path, str]:
    """Return the path of the teacher's problem set, and a description of where it is."""
    # Jupyter and `mcmf reproduce` put the marking notebook's folder in sys.path. The working folder
    # comes earlier in that list, and may hold a student's problems.ipynb. So search from the end.
    for entry in reversed(sys.path):
        if Path(entry, "marking.ipynb").is_file() and Path(entry, "problems.ipynb").is_file():
            return Path(entry, "problems.ipynb").resolve(), "next to this notebook"
    package = Path(mcmf.__file__).resolve().parent
    # An installed package contains the folder `notebooks`. A Git clone has it beside the package.
    home = package if (package / "notebooks").is_dir() else package.parent
    return home / "notebooks/course/problems.ipynb", "that comes with mcmf"


def key_code(path: Path, folder: Path | None) -> str:
    """Return the code of the cells that have the tag `key`. `folder` holds the submissions."""
    if folder in path.parents:
        raise ValueError(
            f"the problem set {path} is among the submissions, so it may contain a student's code. "
            "Move the submissions to a folder of their own."
        )
    cells = json.loads(path.read_bytes())["cells"]
    chosen = [cell for cell in cells if "key" in cell["metadata"].get("tags", [])]
    if not any("answer" in cell["metadata"]["tags"] for cell in chosen):
        raise ValueError(
            f"{path} has no solutions with the tag `key`. To get a problem set with solutions, "
            "run `mcmf init FOLDER` with a new folder."
        )
    return "\n".join("".join(cell["source"]) for cell in chosen)


def solve(solutions: str, seed: int) -> dict:
    """Run the teacher's solutions for one seed, and return their variables."""
    variables = {"seed": seed}
    with contextlib.redirect_stdout(io.StringIO()):
        exec(solutions, variables)
    return variables


def margin(answer: dict) -> float:
    """Return the largest difference from the correct value that earns the points."""
    return abs(answer["value"]) * answer["tolerance"]


def is_right(entered: object, answer: dict) -> bool:
    allowed = margin(answer) + ROUNDING * abs(answer["value"])
    return isinstance(entered, float) and abs(entered - answer["value"]) <= allowed


def key_row(seed: int, solved: dict[int, dict]) -> dict:
    row: dict = {"seed": seed}
    for name, answer in solved[seed]["key"].items():
        row |= {name: answer["value"], f"{name}_tolerance": margin(answer)}
    return row | solved[seed].get("examples", {}) | {"message": hidden_message(seed)}
