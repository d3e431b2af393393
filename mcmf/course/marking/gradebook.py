"""Write the class list again with the marks: once for the teacher, and once for the platform."""

import csv
import io
import re

from mcmf.course.marking.class_list import MANUAL, OUR_COLUMNS, ClassList, column_names
from mcmf.course.marking.marks import Cohort
from mcmf.course.marking.students import Result

# Matches text that a spreadsheet would run as a formula, such as "=A1" or "-A1". It does not match
# "-", "-1.5" or "+49 170 1234".
FORMULA = re.compile(r"\s*(?![-+][-\d.,\s]*(\d[eE][-+]?\d+\s*|%\s*)?$)[-=+@]")
# Captures the decimal mark in a number such as 7,5. It does not match 1,250, in which the comma may
# separate the thousands.
DECIMAL = re.compile(r"\s*\d+([.,])(?!\d{3}$)\d+")


def gradebook(cohort: Cohort, results: dict[int, Result]) -> bytes:
    """Return gradebook.csv: each student's row, followed by their status and points."""
    roster, columns = cohort.roster, ["status", "total", *cohort.points]
    rows = [[*roster.header, *columns]]
    for seed, cells in roster.rows.items():
        rows.append([*cells, *(results[seed].row.get(name, "") for name in columns)])
    # The encoding utf-8-sig adds a mark by which a spreadsheet recognises UTF-8.
    return _as_csv(rows, roster).encode("utf-8-sig")


def totals(roster: ClassList, results: dict[int, Result]) -> dict[int, float]:
    """Return the totals by seed, including manual points. Students without points are left out."""
    return {
        seed: result.row["total"] + sum(filter(None, roster.manual_points(seed)))
        for seed, result in results.items()
        if result.counted and seed in roster.rows
    }


def place_of(grade_column: str, roster: ClassList) -> int:
    """Return the index of the column that gets the totals."""
    kept = _platforms_columns(roster)
    places = [i for i in kept if roster.header[i].strip() == grade_column.strip()]
    if len(places) != 1:
        raise ValueError(
            f"`grade_column` is {grade_column!r}, but it must name exactly one of these columns of "
            f"`class_list`: {', '.join(repr(roster.header[i]) for i in kept)}"
        )
    return places[0]


def upload(roster: ClassList, results: dict[int, Result], grade_column: str) -> bytes:
    """Return upload.csv: the class list with the totals, without the columns for the marking."""
    kept, place = _platforms_columns(roster), place_of(grade_column, roster)
    rows: list[list] = [list(cells) for cells in roster.lines]
    for seed, total in totals(roster, results).items():
        rows[roster.lines.index(roster.rows[seed])][place] = total
    table = [[cells[i] for i in kept] for cells in [roster.header, *rows] if any(cells)]
    encoding = "utf-8-sig" if roster.encoding == "utf-8-sig" else "utf-8"
    return _as_csv([*roster.title, *table], roster).encode(encoding)


def _platforms_columns(roster: ClassList) -> list[int]:
    """Return the indices of all columns but those that the teacher added for the marking."""
    names = column_names(roster.header)
    return [i for i, name in enumerate(names) if name not in OUR_COLUMNS and not MANUAL.match(name)]


def _as_csv(rows: list[list], roster: ClassList) -> str:
    """Write text and numbers with the class list's separator and decimal mark."""
    cells = [cell for row in roster.lines for cell in row]
    marks = [number[1] for cell in cells if (number := DECIMAL.fullmatch(cell))]
    usual = "," if roster.separator == ";" else "."
    decimal = usual if usual in marks or not marks else marks[0]

    def written(cell: str | float) -> str:
        if not isinstance(cell, str):
            return f"{cell:g}".replace(".", decimal)
        return f"'{cell}" if FORMULA.match(cell) else cell

    text = io.StringIO()
    csv.writer(text, delimiter=roster.separator).writerows(map(written, row) for row in rows)
    return text.getvalue()
