"""`mcmf init`: copies of the notebooks to edit, beside the docs that they link to."""

import json
from pathlib import Path

from mcmf.cli.catalogue import HOME, shipped

SOLUTIONS = {"solution", "answer"}  # the tags of cells that a hand-out lacks


def copy_out(folder: Path, solutions: bool = True) -> tuple[list[Path], list[Path]]:
    """Returns the notebooks written, and those left as they were."""
    written: list[Path] = []
    kept: list[Path] = []
    # The copies lie one level higher than in the project, so links to and from the docs change.
    for notebook in shipped():
        target = folder / notebook.path.parent.name / notebook.path.name
        text = notebook.path.read_text("utf-8").replace("](../../docs/", "](../docs/")
        text = text if solutions else _without_solutions(text)
        (written if _create(target, text.encode()) else kept).append(target)
    for path in [*HOME.glob("docs/*.md"), *HOME.glob("docs/*.png")]:
        _create(
            folder / "docs" / path.name, path.read_bytes().replace(b"](../notebooks/", b"](../")
        )
    return written, kept


def _without_solutions(text: str) -> str:
    document = json.loads(text)
    cells = document["cells"]
    document["cells"] = [c for c in cells if not SOLUTIONS & set(c["metadata"].get("tags", []))]
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def _create(path: Path, content: bytes) -> bool:
    """Write `path`, unless it exists."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        return False
    except OSError:
        path.unlink(missing_ok=True)  # or the next run would keep the half that was written
        raise
    return True
