"""Copy the notebooks and the docs for `mcmf init`, and decide which parts students may see."""

import json
import re
from pathlib import Path

from mcmf.cli.catalogue import HOME, shipped

# A cell is for teachers if it has one of these tags, or if its slide type is "notes".
TEACHERS_CELLS = {"solution", "answer", "key", "notes"}
# Matches the start of the name of a file for teachers. These files are the marking notebook, its
# answer key and gradebook, and three pages of the docs. The three pages are hidden from students
# because they describe commands that reveal the solutions.
TEACHERS_FILES = re.compile(r"(docs_)?(teaching|running|development)\.(md|html)|marking")
# Each student has other values in these notebooks. The stored outputs are for seed 1, so they are
# left out.
GRADED = ("problems", "project_hidden_message")
# Matches a Markdown link to a file for teachers. The first group captures the text of the link.
TEACHERS_LINK = re.compile(rf"\[([^][]*)\]\(([\w.]+/)*({TEACHERS_FILES.pattern})[^)]*\)")


def copy_out(folder: Path, solutions: bool = True) -> tuple[list[Path], list[Path]]:
    """Copy the notebooks and docs into `folder`, without overwriting any file.

    Return two lists of paths: the notebooks that were written, and those that already existed.
    """
    written: list[Path] = []
    kept: list[Path] = []
    # The copy has no folder notebooks/: for example, notebooks/paper/x.ipynb becomes paper/x.ipynb.
    # So the relative links between the notebooks and the docs must change.
    for path, text in read([notebook.path for notebook in shipped()], solutions).items():
        target = folder / path.parent.name / path.name
        content = text.replace("](../../docs/", "](../docs/").encode()
        (written if _create(target, content) else kept).append(target)
    for path, text in read(sorted(HOME.glob("docs/*.md")), solutions).items():
        text = text.replace("](../notebooks/", "](../")
        _create(folder / "docs" / path.name, text.encode())
        if path.name == "students.md" and not solutions:
            _create(folder / "README.md", text.replace("](../", "](").encode())
    for path in HOME.glob("docs/*.png"):
        _create(folder / "docs" / path.name, path.read_bytes())
    return written, kept


def read(paths: list[Path], solutions: bool) -> dict[Path, str]:
    """Return the text of each notebook or Markdown file.

    If `solutions` is False, the teachers' files and cells are left out.
    """
    if solutions:
        return {path: path.read_text("utf-8-sig") for path in paths}
    return {path: _for_students(path) for path in paths if not TEACHERS_FILES.match(path.name)}


def _for_students(path: Path) -> str:
    """Return a file's text without the teachers' cells and without links to teachers' files."""
    text = TEACHERS_LINK.sub(r"\1", path.read_text("utf-8-sig"))
    if path.suffix == ".md":
        return text
    document = json.loads(text)
    document["cells"] = [cell for cell in document["cells"] if not _is_for_teachers(cell)]
    if path.stem in GRADED:
        for cell in document["cells"]:
            if cell["cell_type"] == "code":
                cell.update(outputs=[], execution_count=None)
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def _is_for_teachers(cell: dict) -> bool:
    """Return whether a cell is a solution, an answer, a part of the key or a speaker's note."""
    metadata = cell["metadata"]
    labels = {*metadata.get("tags", []), metadata.get("slideshow", {}).get("slide_type")}
    source = "".join(cell["source"])
    if source.startswith("# Set-up:"):  # Students need this part of the key to get their values.
        labels.discard("key")
    return bool(TEACHERS_CELLS & labels) or source.startswith("*Notes.*")


def _create(path: Path, content: bytes) -> bool:
    """Write `content` to `path` unless the file exists. Return whether it was written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        return False
    except OSError:
        # Delete the incomplete file, because the next `mcmf init` would not overwrite it.
        path.unlink(missing_ok=True)
        raise
    return True
