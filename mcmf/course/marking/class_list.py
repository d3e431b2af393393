"""Read the class list, and keep every cell as text."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path


@dataclass
class ClassList:
    """`rows` maps each student's seed to the cells in that student's row."""

    header: list[str]
    rows: dict[int, list[str]]
    separator: str = ","


def decoded(data: bytes) -> str:
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def read_class_list(path: Path) -> ClassList:
    if not path.is_file():
        raise ValueError(f"there is no file {path}. Set `class_list` to your CSV file.")
    text = decoded(path.read_bytes())
    for separator in ",;\t" if "\0" not in text else "":
        lines = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
        for header in lines:  # skip any title above the header
            names = [name.strip().lower().removesuffix("s") for name in header]
            if "seed" in names:
                rows = [(lines.line_num, row) for row in lines if "".join(row).strip()]
                return ClassList(header, by_seed(rows, names, path), separator)
    raise ValueError(f"{path} has no column named seed. Add that column, and save it as CSV.")


def by_seed(rows: list[tuple], names: list[str], path: Path) -> dict[int, list[str]]:
    """Index the rows by their seeds. Each entry of `rows` is a line number and its cells."""
    found: dict[int, list[str]] = {}
    for line, row in rows:
        cells = (row + [""] * len(names))[: len(names)]
        written = cells[names.index("seed")].strip()
        if "".join(row[len(names) :]).strip():
            raise ValueError(f"{path}, line {line}: this row has more cells than the header")
        if not (number := re.fullmatch(r"([0-9]{1,15})([.,]00?)?", written)):
            raise ValueError(f"{path}, line {line}: the seed {written!r} must be a whole number")
        if found.setdefault(int(number[1]), cells) is not cells:
            raise ValueError(f"{path}, line {line}: another student also has the seed {written}")
    if not found:
        raise ValueError(f"{path} lists no students. Add one row for each student.")
    return found
