"""The ledger: the claims of all notebooks in one table."""

import csv
import re
import textwrap
from collections import Counter
from pathlib import Path

from mcmf.cli.catalogue import shipped
from mcmf.cli.record import current_results
from mcmf.support.spreadsheet import protect, unprotect

Row = dict[str, str]
COLUMNS = ["notebook", "claim", "where", "evidence", "verdict", "source"]
SOURCES = {"paper": "What the paper says", "ours": "What we add"}
IN_THE_PAPER = re.compile(
    r"(?i)abstract|section|fig|table|theorem|corollary|remark|appendix|footnote"
)


def collect(*folders: Path) -> list[Row]:
    """The claims saved in `folders`, the paper's first. A later folder replaces an earlier one."""
    files = {}  # stem -> the notebook that made its claims, and their path
    for maker, path in current_results(*folders).values():
        if path.name.endswith("_claims.csv"):
            stem = path.name.removesuffix("_claims.csv")
            files[stem] = maker or stem, path
    order = dict.fromkeys([notebook.stem for notebook in shipped()] + list(files))
    rows = [row for stem in order if stem in files for row in _read(*files[stem])]
    for row in rows:
        row["source"] = "paper" if IN_THE_PAPER.match(row["where"]) else "ours"
    return sorted(rows, key=lambda row: row["source"] != "paper")


def _read(notebook: str, path: Path) -> list[Row]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    return [
        {key: unprotect(row.get(key) or "") for key in COLUMNS} | {"notebook": notebook}
        for row in rows
    ]


def write(path: Path, rows: list[Row]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows({key: protect(text) for key, text in row.items()} for row in rows)


def as_text(rows: list[Row]) -> str:
    lines = []
    for source, heading in SOURCES.items():
        part = [row for row in rows if row["source"] == source]
        if part:
            tally = Counter(row["verdict"] for row in part)
            lines.append(f"{heading} ({', '.join(f'{v}: {n}' for v, n in tally.items())})")
            for row in part:
                lines.append(_labelled(row["verdict"], f"{row['claim']} [{row['where']}]"))
                lines.append(_labelled("", row["evidence"]))
            lines.append("")
    return "\n".join(lines)


def _labelled(label: str, text: str) -> str:
    return textwrap.fill(text, 100, initial_indent=f"{label:15} ", subsequent_indent=" " * 16)
