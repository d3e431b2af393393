"""Write files into an output folder. If any change fails, undo all the changes.

A file is overwritten only if mcmf wrote it and nobody has edited it since. Otherwise the existing
file is first moved to the subfolder earlier/. mcmf uses checksums to detect edits.
"""

import hashlib
import json
import os
import shutil
import textwrap
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from uuid import uuid4

import click
from filelock import FileLock

from mcmf.cli.record import as_json

# mcmf stores the SHA-256 checksums of its results in two files. The first file is meant to be
# committed to git with the results. It omits the executed notebooks, which differ in every run.
CHECKSUMS = "mcmf-checksums.json"
# The second file also covers the executed notebooks. It is not committed, so `git checkout` and
# `git pull` do not change it.
ALL_CHECKSUMS = f"notebooks/{CHECKSUMS}"
OLD_CHECKSUMS = ".mcmf-checksums.json"  # where an earlier release stored the checksums
LOCK = ".mcmf-lock"  # This lock file stops two processes from changing a folder at the same time.


class Folder:
    """Changes the files in the folder `path`, and can undo the changes.

    A deleted file is kept in the temporary folder `trash`, so that `undo` can restore it.
    """

    def __init__(self, path: Path, trash: Path) -> None:
        self.path, self.trash = path, trash
        self.checksums = _read(path / CHECKSUMS)
        self.all_checksums = _read(path / OLD_CHECKSUMS) | _read(path / ALL_CHECKSUMS)
        self.moves: list[tuple[Path, Path]] = []
        self.kept: list[str] = []

    def put(self, name: str, new: Path) -> None:
        """Copy the file `new` to `self.path / name`."""
        checksum = _checksum(new)
        self.remove(name, expendable=checksum)
        # Copy the file instead of moving it. It may come from a folder that only its owner can
        # read, and on Windows a moved file keeps the permissions of that folder.
        self._move(Path(shutil.copy2(new, self.trash / "new")), self.path / name)
        self.all_checksums[name] = checksum
        if not name.startswith("notebooks/"):
            self.checksums[name] = checksum

    def remove(self, name: str, expendable: str = "") -> None:
        """Delete the file `name` if that is safe, and otherwise move it to earlier/.

        Deleting is safe if mcmf wrote the file and nobody has edited it. It is also safe if an
        identical file will replace it. `expendable` is the checksum of that new file.
        """
        old = self.path / name
        ours = self.checksums.get(name), self.all_checksums.get(name)
        if old.is_symlink():
            click.echo(f"{old} was a symbolic link. The file that it points to is not changed.")
        elif old.is_file() and _checksum(old) in (*ours, expendable):
            self._move(old, self.trash / str(len(self.moves)))
        self.set_aside(name)

    def set_aside(self, name: str) -> None:
        """Move the file `name` to earlier/.

        If a different file in earlier/ has the same name, the moved file gets a number in its name.
        If earlier/ already has an identical copy, only one copy is kept.
        """
        self.checksums.pop(name, None)
        old, aside = self.path / name, self.path / "earlier" / name
        if old.is_dir():
            raise IsADirectoryError(f"{old} is a folder")
        if os.path.lexists(old):
            numbered = (aside.with_stem(f"{aside.stem}-{i}") if i else aside for i in count())
            copy = next(path for path in numbered if not os.path.lexists(path) or _same(path, old))
            self._move(old, self.trash / str(len(self.moves)) if copy.exists() else copy)
            self.kept.append(name)

    def undo(self) -> None:
        for source, target in reversed(self.moves):
            if not os.path.lexists(source):
                shutil.move(target, source)
            elif target.exists():  # The move failed halfway and left a copy at the target.
                target.unlink()

    def _move(self, source: Path, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        self.moves.append((source, target))
        shutil.move(source, target)


def replaced_results(path: Path) -> set[str]:
    """Return the results in `path` that were replaced after the last run, for example by git."""
    local = _read(path / ALL_CHECKSUMS)
    return {name for name, ours in _read(path / CHECKSUMS).items() if local.get(name, ours) != ours}


@contextmanager
def workspace(path: Path) -> Iterator[Path]:
    """Make a temporary folder inside `path`, and remove any temporary folders of killed runs.

    Each run locks its temporary folder, and the operating system releases the lock if the run is
    killed. So a temporary folder that is not locked can be removed.

    The module tempfile is not used, because on Windows only the owner could then read the files.
    """
    mine = path / f".running-{uuid4().hex[:8]}"
    with ExitStack() as stack:
        # A run removes the unlocked folders of crashed runs. So lock the parent folder while we
        # create and lock ours, or another run could remove it in between.
        with FileLock(path / LOCK):
            for other in path.glob(".running-*"):
                with suppress(OSError):  # if `other` is in use, FileLock raises an OSError
                    with FileLock(other / LOCK, timeout=0):
                        pass
                    shutil.rmtree(other)
            stack.callback(shutil.rmtree, mine, ignore_errors=True)
            stack.enter_context(FileLock(mine / LOCK))  # FileLock also creates the folder `mine`.
        yield mine


@contextmanager
def changing(path: Path) -> Iterator[Folder]:
    """Lock the folder `path`. Undo all changes to it if the `with` block raises an exception."""
    with workspace(path) as trash, FileLock(path / LOCK):
        folder = Folder(path, trash)
        try:
            yield folder
            (path / "notebooks").mkdir(exist_ok=True)
            for name, sums in (ALL_CHECKSUMS, folder.all_checksums), (CHECKSUMS, folder.checksums):
                (trash / CHECKSUMS).write_bytes(as_json(sums))
                (trash / CHECKSUMS).replace(path / name)
        except BaseException as error:
            folder.undo()
            if isinstance(error, OSError):
                advice = (
                    "Check that the folder is writable and that the disk is not full, or use --out "
                    "to choose a different folder."
                )
                raise OSError(f"{error}. The files in {path} are unchanged. {advice}") from None
            raise
    if names := textwrap.shorten(", ".join(folder.kept), width=400, placeholder=" and more"):
        click.echo(f"Moved {names} to {path / 'earlier'}, so that nothing is lost.")


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _same(one: Path, other: Path) -> bool:
    return one.is_file() and other.is_file() and _checksum(one) == _checksum(other)


def _read(path: Path) -> dict[str, str]:
    """Return the checksums that the file `path` holds, or {} if it is missing or damaged."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
