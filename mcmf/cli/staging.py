"""Let a notebook write to a temporary folder, called its stage, instead of the results folder.

The results folder then stays unchanged if the run fails. The stage of a user's notebook starts as a
copy of the results folder, so that the notebook can read earlier results or append to a log.
"""

import ast
import os
import shutil
import warnings
from glob import iglob
from itertools import islice
from pathlib import Path

from mcmf.cli.parameters import plain_python

# A results folder with more bytes or more entries than this is not copied, because every notebook
# needs its own copy.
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


def fill(stage: Path, out: Path) -> None:
    """Copy the results folder `out` to `stage`, without earlier/ and without hidden files."""
    names = (n for n in iglob("**", root_dir=out, recursive=True) if Path(n).parts[0] != "earlier")
    paths = [out / name for name in islice(names, MAX_ENTRIES)]
    files = [path for path in paths if path.is_file() and os.access(path, os.R_OK)]
    if len(paths) == MAX_ENTRIES or sum(path.stat().st_size for path in files) > MAX_BYTES:
        problem = f"{out} is too large to copy, so your notebook cannot read the files in it"
        warnings.warn(f"{problem}. If it needs them, use a smaller --out folder.", stacklevel=2)
        return
    for path in filter(Path.is_dir, paths):
        (stage / path.relative_to(out)).mkdir(exist_ok=True)
    for path in files:
        shutil.copy2(path, stage / path.relative_to(out))


def listing(folder: Path) -> dict[Path, tuple[int, int]]:
    """Map each file below `folder` to its size and time. A write changes at least one of them."""
    stats = {path: path.stat() for path in sorted(folder.rglob("*")) if path.is_file()}
    return {path: (stat.st_size, stat.st_mtime_ns) for path, stat in stats.items()}
