"""Read the class list, and keep every cell as text."""

import csv
import io
import re
from dataclasses import dataclass, field
from pathlib import Path

from mcmf.support.encoding import decode

# Matches the header of a column that holds points which the teacher has marked by hand.
MANUAL = re.compile(r"manual[ -]?point")
# Matches the header of a column that holds a student's name, or a part of it.
NAME_COLUMN = re.compile(r".*name$|student$")
# The columns that describe the marking, and not the student.
OUR_COLUMNS = ("seed", "answer file")


@dataclass(frozen=True)
class ClassList:
    """A class list, which may be the gradebook that a learning platform has exported."""

    header: list[str] = field(default_factory=list)
    rows: dict[int, list[str]] = field(default_factory=dict)  # each student's cells, by seed
    lines: list[list[str]] = field(default_factory=list)  # all rows below the header, in order
    title: list[list[str]] = field(default_factory=list)  # the rows above the header
    separator: str = ","
    encoding: str = "utf-8"  # the file's encoding; "cp1252" is only a guess

    def details(self, seed: int) -> list[tuple[str, str]]:
        """Return a student's row as pairs (column name, cell), without `OUR_COLUMNS`."""
        cells = zip(column_names(self.header), self.rows.get(seed, []))
        return [(column, cell) for column, cell in cells if column not in OUR_COLUMNS]

    def label(self, seed: int) -> str:
        """Return a student's name. If the list has no column of names, return their first cell."""
        cells = self.details(seed)
        names = [cell for column, cell in cells if NAME_COLUMN.match(column)]
        return " ".join(names or [cell for _, cell in cells[:1]])

    def manual_points(self, seed: int) -> list[float | None]:
        """Return a student's points in each column of manual points.

        An empty cell gives None. So does "-", which platforms write for "no grade".
        """
        points: list[float | None] = []
        for cell in (cell.strip() for column, cell in self.details(seed) if MANUAL.match(column)):
            if not re.fullmatch(r"-?(\d{1,3}([.,]\d+)?)?", cell):
                raise ValueError(
                    f"the manual points for seed {seed} must be a number, not {cell!r}"
                )
            points.append(float(cell.replace(",", ".")) if cell.strip("-") else None)
        return points


def column_names(header: list[str]) -> list[str]:
    """Return the header in a standard spelling, so that "Seeds" becomes "seed"."""
    names = [name.strip().lower().replace("_", " ") for name in header]
    return ["seed" if name == "seeds" else name for name in names]


def read_class_list(path: Path) -> ClassList:
    if not path.is_file():
        raise ValueError(f"there is no file {path}. Set `class_list` to your CSV file.")
    text, encoding = decode(path.read_bytes())
    if "\0" in text:
        raise ValueError(f"{path} is not a CSV file. Open it in a spreadsheet, and save it as CSV.")
    for separator in ",;\t":
        lines = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))
        for top, header in enumerate(lines):  # skip any title above the header
            if "seed" in column_names(header):
                below = lines[top + 1 :]
                rows = _by_seed(below, header, path, first_line=top + 2)
                return ClassList(header, rows, below, lines[:top], separator, encoding)
    raise ValueError(f"{path} has no column named seed. Add that column, and save it as CSV.")


def _by_seed(
    lines: list[list[str]], header: list[str], path: Path, first_line: int
) -> dict[int, list[str]]:
    """Index the students' rows by their seeds. Give each row as many cells as the header has."""
    found: dict[int, list[str]] = {}
    for line, cells in enumerate(lines, first_line):
        if "".join(cells[len(header) :]).strip():
            raise ValueError(f"{path}, line {line}: this row has more cells than the header")
        cells[:] = (cells + [""] * len(header))[: len(header)]
        written = cells[column_names(header).index("seed")].strip()
        # Skip a row without a seed. Also skip a row such as "Total,,203", in which a spreadsheet
        # has added up the seeds.
        if not written or re.search(r"(?im)^ *totals?:? *$", "\n".join(cells)):
            continue
        if not (number := re.fullmatch(r"([0-9]{1,15})([.,]00?)?", written)):
            raise ValueError(f"{path}, line {line}: the seed {written!r} must be a whole number")
        if found.setdefault(int(number[1]), cells) is not cells:
            raise ValueError(f"{path}, line {line}: another student also has the seed {written}")
    if not found:
        raise ValueError(f"{path} lists no students. Give each student's row a seed.")
    return found
