"""Read the students' files, without running any code in them."""

import io
import json
import re
import zipfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

# A seed may have at most 15 digits, so that it stays exact when it is read as a float.
MAX_SEED = 10**15 - 1
# A file larger than this is not read, because an answer file has only about 1,000 bytes.
MAX_BYTES = 100_000
# A student's text is cut to this length, so that it fits in a cell of a spreadsheet.
MAX_CHARACTERS = 200
# The limit on the bytes that are unpacked from one zip file, including the zip files inside it.
# Each ordinary file counts as MAX_BYTES, so this also limits the number of files.
MAX_UNPACKED = 500_000_000
MAX_DEPTH = 3  # the limit on zip files that lie inside each other
# A file such as final.7z may hold answers. So if a file with one of these endings cannot be read,
# it is reported as damaged, and not treated as a student's working.
ANSWER_ENDINGS = (".json", ".zip", ".7z", ".rar", ".tar", ".gz", ".tgz")


@dataclass
class Submission:
    """One file that was handed in. `faults` lists the problems that the teacher should check."""

    path: PurePosixPath = PurePosixPath()  # the path inside `submissions`
    student: str = ""
    seed: int | None = None
    given: object = None
    answers: Any = None
    faults: list[str] = field(default_factory=list)

    @property
    def is_working(self) -> bool:
        may_hold_answers = self.path.suffix.lower() in ANSWER_ENDINGS
        return self.answers is None and not (may_hold_answers or "answers_seed" in self.path.name)


def is_seed(value: Any) -> bool:
    return pd.api.types.is_number(value) and 0 <= value <= MAX_SEED and value == int(value)


def plain(text: str) -> str:
    """Shorten the text, and replace the characters that could split a cell of a CSV file."""
    kept = (c if c.isprintable() and c != ";" else " " for c in text[:MAX_CHARACTERS])
    return "".join(kept).strip()


def read_answers(path: PurePosixPath, file: io.BufferedIOBase) -> Submission:
    """Read an answer file, or raise a ValueError that says what is wrong."""
    if path.suffix.lower() == ".ipynb":
        raise ValueError("this is a notebook. Ask for the answer file that its last cell saves")
    if len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES:
        raise ValueError("the file is too large to be an answer file")
    try:
        content = json.loads(data, parse_int=float)  # This accepts UTF-8, UTF-16 and UTF-32.
    except (ValueError, RecursionError):
        raise ValueError("the file is empty, incomplete or not an answer file") from None
    if not isinstance(content, dict) or not isinstance(content.get("answers"), dict):
        raise ValueError("the file holds no answers")
    student, seed = content.get("student"), content.get("seed")
    student = plain(student) if isinstance(student, str) else ""
    if not (isinstance(seed, float) and is_seed(seed)):
        return Submission(path, student, faults=["damaged: the file holds no valid seed"])
    return Submission(path, student, int(seed), content.get("given"), content["answers"])


def read_zip(path: PurePosixPath, file: io.BufferedIOBase, sizes: list[int]) -> list[Submission]:
    """Read the files in a zip file. `sizes` lists the sizes of the files unpacked so far."""
    if sum(map(is_zip, path.parents)) >= MAX_DEPTH:
        raise ValueError("too many zip files lie inside each other")
    archive = zipfile.ZipFile(file)
    names = [PurePosixPath(name.replace("\\", "/").strip("/")) for name in archive.namelist()]
    pairs = zip(names, archive.infolist())
    members = [(name, m) for name, m in pairs if not m.is_dir() and not is_hidden(name)]
    new = [max(m.file_size, MAX_BYTES) if is_zip(name) else MAX_BYTES for name, m in members]
    if sum(sizes) + sum(new) > MAX_UNPACKED:
        raise ValueError("the zip file is too large when it is unpacked")
    # With other compression methods, such as LZMA, Python cannot limit the memory that it uses.
    if {m.compress_type for _, m in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise ValueError("the zip file uses an unusual compression. Unpack it yourself")
    sizes += new
    found = []
    for (name, member), size in zip(members, new):
        found += read(path / name, partial(unpacked, archive, member, size + 1), sizes)
    return found or [Submission(path, faults=["damaged: the zip file is empty"])]


def unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo, limit: int) -> io.BytesIO:
    return io.BytesIO(archive.open(member).read(limit))


def read(path: PurePosixPath, opener: Callable, sizes: list[int]) -> list[Submission]:
    """Read one file, which `opener` opens. A file that cannot be read does not stop the marking."""
    try:
        with opener() as file:
            return read_zip(path, file, sizes) if is_zip(path) else [read_answers(path, file)]
    except ValueError as error:
        return [Submission(path, faults=[f"damaged: {plain(str(error))}"])]
    except Exception:  # A damaged or encrypted zip file can raise many kinds of exception.
        return [Submission(path, faults=["damaged: the file cannot be opened"])]


def read_all(folder: Path) -> list[Submission]:
    """Read all files in a folder or a zip file."""
    found, top = [], folder if folder.is_dir() else folder.parent
    for path in filter(Path.is_file, [folder, *sorted(folder.rglob("*"))]):
        if not is_hidden(name := PurePosixPath(path.relative_to(top).as_posix())):
            found += read(name, partial(path.open, "rb"), sizes=[])
    return found


def without_backups(found: list[Submission]) -> list[Submission]:
    """Leave out each backup, such as a_backup1.json, that has no more answers than a.json."""
    n_answers: dict = {str(s.path): len(s.answers or {}) for s in found}
    return [s for s in found if n_answers.get(original_of(s.path), -1) < n_answers[str(s.path)]]


def without_working(found: list[Submission]) -> list[Submission]:
    """Leave out the working that lies in a folder with exactly one answer file."""
    counts = Counter(parent for s in found if not s.is_working for parent in s.path.parents[:-1])
    return [s for s in found if not (s.is_working and 1 in map(counts.get, s.path.parents))]


def original_of(path: PurePosixPath) -> str | None:
    """Return the path of the answer file of which `path` is a backup, or None."""
    backup = re.fullmatch(r"(.*)_backup\d+\.json", str(path))
    return backup and f"{backup[1]}.json"


def is_zip(path: PurePosixPath) -> bool:
    return path.suffix.lower() == ".zip"


def is_hidden(path: PurePosixPath) -> bool:
    return any(part.startswith((".", "__MACOSX")) and part != ".." for part in path.parts)
