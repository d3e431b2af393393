"""Write the class list again, with the marks."""

import csv
import io
import re

from mcmf.course.marking.marks import Cohort
from mcmf.report import Report


def as_text(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if re.match(r"\s*[-=+@]", cell) else cell


def save_gradebook(rows: dict[int, dict], cohort: Cohort, results: Report) -> None:
    roster, points = cohort.roster, cohort.points
    text, decimal = io.StringIO(), "," if roster.separator == ";" else "."
    writer = csv.writer(text, delimiter=roster.separator)
    writer.writerow([*map(as_text, roster.header), "status", "total", *points])
    for seed, cells in roster.rows.items():
        row = rows[seed]
        earned = [f"{row[name]:g}" if name in row else "" for name in ["total", *points]]
        texts = map(as_text, [*cells, row["status"]])
        writer.writerow([*texts, *(number.replace(".", decimal) for number in earned)])
    # The encoding utf-8-sig adds a mark by which a spreadsheet recognises UTF-8.
    results.file("data/gradebook.csv", text.getvalue().encode("utf-8-sig"))
