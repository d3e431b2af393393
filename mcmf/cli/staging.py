"""Let a notebook write to a temporary folder, called its stage, instead of the results folder.

The results folder then stays unchanged if the run fails. Each of mcmf's own notebooks has an empty
stage. The user's notebooks share one stage, which starts as a copy of the results folder. So they
can read earlier results, or append to a log.
"""

import ast
import os
import shutil
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from filelock import FileLock

from mcmf.cli.folder import LOCK
from mcmf.cli.parameters import plain_python

# A file's size, and the times of its last changes. Writing to the file changes its stamp.
Stamp = tuple[int, int, int]
# A results folder with more bytes or more entries than this is not copied, because the copy would
# take too much time and disk space in every run.
MAX_BYTES = 500_000_000
MAX_ENTRIES = 10_000
# This statement points `out_dir` to the stage. A Path stays a Path, and a final slash is kept.
REDIRECT = r"""out_dir = (
    out_dir.__class__({0!r}) if hasattr(out_dir, "__fspath__")
    else {0!r} + "/" * f"{{out_dir}}".endswith(("/", "\\"))
)"""


def redirected(source: str, stage: Path) -> str:
    """Return the code of a parameters cell, changed so that `out_dir` is the folder `stage`.

    `out_dir` is changed directly after each statement that sets it. So a path that the same cell
    computes from `out_dir` also lies in the stage.
    """
    statements = []
    for statement in ast.parse(plain_python(source)).body:
        statements.append(ast.unparse(statement))
        names = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
        if any(name.id == "out_dir" and isinstance(name.ctx, ast.Store) for name in names):
            statements.append(REDIRECT.format(str(stage)))
    return "\n".join(statements)


class Stage:
    """A folder `path` that stands in for the results folder `out`.

    The stage lies two folders below the temporary folder `home`, so that even a file that a
    notebook writes to `out_dir`/../../name is inside `home`.
    """

    def __init__(self, home: Path, out: Path) -> None:
        self.home, self.out = home, out
        self.path = home / "up" / (out.resolve().name or "out")
        self.path.mkdir(parents=True)
        # The stamp of each file that `fill` copied. A later change of the stamp shows a write.
        self.originals: dict[str, Stamp] = {}

    def fill(self, outdated: list[str]) -> None:
        """Copy the results folder to the stage, except for the files named in `outdated`."""
        with FileLock(self.out / LOCK):  # Another run must not change the folder during the copy.
            paths = list(islice(_entries(self.out, leave_out=("earlier", LOCK)), MAX_ENTRIES))
            files = [path for path in paths if path.is_file() and os.access(path, os.R_OK)]
            if len(paths) == MAX_ENTRIES or sum(path.stat().st_size for path in files) > MAX_BYTES:
                warnings.warn(
                    f"{self.out} is too large to copy, so your notebook cannot read the files in "
                    "it. If it needs them, use an --out folder with less than "
                    f"{MAX_BYTES / 1e6:.0f} MB and fewer than {MAX_ENTRIES:,} files.",
                    stacklevel=2,
                )
                return
            for path in filter(Path.is_dir, paths):
                (self.path / path.relative_to(self.out)).mkdir()
            for path in files:
                if (name := path.relative_to(self.out).as_posix()) not in outdated:
                    self.originals[name] = _stamp(path)
                    self.add(name, path)

    def add(self, name: str, path: Path) -> None:
        """Copy the file `path` to the stage, under the name `name`."""
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(path, self.path / name)

    def listing(self) -> dict[str, Stamp]:
        """Map the name of each file to its stamp. Names of files above the stage begin with ../."""
        files = [path for path in sorted(self.home.rglob("*")) if path.is_file()]
        return {Path(os.path.relpath(path, self.path)).as_posix(): _stamp(path) for path in files}

    def missed(self, name: str) -> bool:
        """Tell whether the results folder holds a version of `name` that `fill` did not copy."""
        path = self.out / name
        return path.is_file() and _stamp(path) != self.originals.get(name)


def _entries(folder: Path, leave_out: tuple[str, ...] = ()) -> Iterator[Path]:
    """Yield the files and folders below `folder`, without hidden folders such as .git and .venv."""
    for path in folder.glob("*"):
        is_hidden_folder = path.name.startswith(".") and path.is_dir()
        if path.name not in leave_out and not is_hidden_folder:
            yield path
            yield from _entries(path)


def _stamp(path: Path) -> Stamp:
    stat = path.stat()
    return stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
