"""Make the hand-out for students: `python tools/handout.py FOLDER`, or `make handout`.

The new folder holds the notebooks without solutions, the guide for students as its README, and the
package as a wheel (a file that pip installs). The wheel is built from a copy of the project that
also has no solutions, no marking notebook and no guide for teachers.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from mcmf.cli import copies
from mcmf.cli.catalogue import shipped
from mcmf.cli.record import as_json, current_results, read_record

ROOT = Path(__file__).resolve().parents[1]
# This text replaces the section "Install" of the students' README. It is not in docs/students.md,
# because `mcmf init --no-solutions` also copies that guide, but adds no package.
INSTALL = r"""## Install

You need Python 3.11 or later. You also need an internet connection during the installation.

This folder holds the notebooks and the Python package `mcmf`. Open a terminal in this folder, which
also contains the file `requirements.txt`.

On Linux or macOS, run:

```sh
python3 -m venv .venv
.venv/bin/python -m pip install -r requirements.txt
.venv/bin/jupyter lab
```

On Windows, run:

```bat
py -m venv .venv
.venv\Scripts\python -m pip install -r requirements.txt
.venv\Scripts\jupyter lab
```

The last command opens JupyterLab in your browser. To continue on another day, run only that
command, in the same folder.
"""


def copy_project(target: Path) -> None:
    """Copy the files that the wheel is built from, without the material for teachers."""
    left_out = shutil.ignore_patterns("__pycache__", "marking")
    shutil.copytree(ROOT / "mcmf", target / "mcmf", ignore=left_out)
    # Name the files to copy, because a teacher's own runs may have left other files in figures/.
    files = [ROOT / "pyproject.toml", *ROOT.glob("docs/*.png"), ROOT / "figures/explorer.json"]
    public = [notebook.stem for notebook in shipped(["paper", "beyond"])]
    files += [path for stem, path in current_results(ROOT / "figures").values() if stem in public]
    sources = [*ROOT.glob("notebooks/*/*.ipynb"), *ROOT.glob("docs/*.md")]
    contents = {path: text.encode() for path, text in copies.read(sources, solutions=False).items()}
    contents |= {path: path.read_bytes() for path in files}
    contents[ROOT / "README.md"] = contents[ROOT / "docs/students.md"]
    record = {stem: run for stem, run in read_record(ROOT / "figures").items() if stem in public}
    contents[ROOT / "figures/run.json"] = as_json(record)
    for path, content in contents.items():
        (target / path.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
        (target / path.relative_to(ROOT)).write_bytes(content)


def main(folder: Path) -> None:
    if folder.exists():
        sys.exit(f"{folder} already exists, and may contain solutions. Remove or rename it first.")
    with tempfile.TemporaryDirectory() as temporary:
        project, draft = Path(temporary, "project"), Path(temporary, "handout")
        copy_project(project)
        build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", draft]
        subprocess.run(build, cwd=project, check=True, stdout=subprocess.DEVNULL)
        (wheel,) = draft.glob("*.whl")
        # The students install from this file, so their instructions need no version number.
        (draft / "requirements.txt").write_text(f"./{wheel.name}\n")
        copies.copy_out(draft, solutions=False)
        readme = draft / "README.md"
        text = re.sub(r"(?s)## Install\n.*?(?=\n## )", lambda _: INSTALL, readme.read_text("utf-8"))
        readme.write_text(text, "utf-8")
        shutil.move(draft, folder)
    print(f"Give your students the folder {folder}. Its README.md tells them how to start.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Give the name of a new folder: python tools/handout.py FOLDER")
    main(Path(sys.argv[1]))
