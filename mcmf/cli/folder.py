"""A folder that the command writes into. It changes all at once or not at all.

A file is replaced only if the command wrote it and nobody has changed it since. Any other is moved
to earlier/ first.
"""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import click
from filelock import FileLock

from mcmf.cli.record import read_record

CHECKSUMS = ".mcmf-checksums.json"
LOCK = ".mcmf-lock"
SAME_RUN = 0.5  # seconds by which a run's, or a checkout's, files may be younger than its run.json
NAMED = 5  # files that a message lists


class Folder:
    """The changes to `path`. What they replace waits in `trash`, so that they can be undone."""

    def __init__(self, path: Path, trash: Path) -> None:
        self.path, self.trash, self.checksums = path, trash, _read_checksums(path)
        self.moves: list[tuple[Path, Path]] = []
        self.kept: list[str] = []

    def put(self, name: str, new: Path) -> None:
        """Move the file `new` to `name`."""
        checksum = _checksum(new)
        self.remove(name, expendable=checksum)
        self._move(new, self.path / name)
        self.checksums[name] = checksum

    def remove(self, name: str, expendable: str = "") -> None:
        """Delete `name` if it is ours, or if its checksum is `expendable`. Else set it aside."""
        old = self.path / name
        if old.is_file() and _checksum(old) in (self.checksums.pop(name, ""), expendable):
            self._move(old, self.trash / str(len(self.moves)))
        self.set_aside(name)

    def set_aside(self, name: str) -> None:
        old, aside = self.path / name, self.path / "earlier" / name
        if old.is_dir():
            raise IsADirectoryError(f"{old} is a folder")
        if os.path.lexists(old):
            numbered = (aside.with_stem(f"{aside.stem}-{i}") if i else aside for i in count())
            self._move(old, next(path for path in numbered if not os.path.lexists(path)))
            self.kept.append(name)

    def undo(self) -> None:
        for source, target in reversed(self.moves):
            if not os.path.lexists(source):
                shutil.move(target, source)
            elif target.exists():  # the move that failed left a copy
                target.unlink()

    def _move(self, source: Path, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        self.moves.append((source, target))
        shutil.move(source, target)


@contextmanager
def changing(path: Path) -> Iterator[Folder]:
    """An error or an interrupt in the block undoes all of its changes."""
    path.mkdir(parents=True, exist_ok=True)
    with FileLock(path / LOCK), tempfile.TemporaryDirectory(prefix=".running-", dir=path) as trash:
        folder, draft = Folder(path, Path(trash)), Path(trash, CHECKSUMS)
        try:
            yield folder
            draft.write_text(json.dumps(folder.checksums, indent=1), encoding="utf-8")
            draft.replace(path / CHECKSUMS)
        except BaseException as error:
            folder.undo()
            if isinstance(error, OSError):
                advice = "make it writable, or choose another --out"
                raise OSError(f"{error}. The files in {path} are unchanged: {advice}") from None
            raise
    if names := folder.kept:
        more = f" and {len(names) - NAMED} more" if len(names) > NAMED else ""
        click.echo(f"Moved {', '.join(names[:NAMED])}{more} aside, to {path / 'earlier'}")


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _read_checksums(folder: Path) -> dict[str, str]:
    """A folder without them has only run.json to say what is ours: its files, unless newer."""
    try:
        return dict(json.loads((folder / CHECKSUMS).read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        listed = [name for entry in read_record(folder).values() for name in entry["files"]]
    if not listed:
        return {}
    latest = (folder / "run.json").stat().st_mtime + SAME_RUN
    paths = {name: folder / name for name in [*listed, "run.json", "claims.csv"]}
    return {n: _checksum(p) for n, p in paths.items() if p.is_file() and p.stat().st_mtime < latest}
