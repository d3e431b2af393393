"""The ledger: one table of the claims that the notebooks check, with evidence and verdicts."""

import csv
import io
import re
import textwrap
import warnings
from collections import Counter
from pathlib import Path

from mcmf.cli.catalogue import LOOKS, load, shipped
from mcmf.cli.record import current_results, for_json, read_record
from mcmf.support.encoding import decode
from mcmf.support.spreadsheet import protect, unprotect

Row = dict[str, str]
COLUMNS = ["notebook", "claim", "where", "evidence", "verdict", "source", "changed_parameters"]
SOURCES = {"paper": "Claims of the paper", "ours": "Our own findings"}
# In mcmf's notebooks, a claim is the paper's if its column "where" begins with one of these words,
# as in "Fig. 3".
IN_THE_PAPER = "(?i)abstract|section|fig|table|theorem|corollary|remark|appendix|footnote"
CLAIM_LINE = "  {verdict}: {claim} [{where}]"
UNREADABLE = (
    "the claims in {} were skipped, because no column 'verdict' was found. Save the file as "
    "comma-separated CSV in the UTF-8 encoding."
)


def collect(*folders: Path) -> list[Row]:
    """Return the claims saved in the results `folders`, with the paper's claims first.

    If a notebook has results in several folders, its claims come from the last of those folders.
    """
    defaults = {notebook.stem: notebook.defaults for notebook in shipped()}
    # A dict keeps the order of its keys, so the claims will be in the notebooks' reading order.
    found: dict[str, list[Row]] = {stem: [] for stem in defaults}
    for maker, path in current_results(*folders).values():
        if path.name.endswith("_claims.csv"):
            stem = path.name.removesuffix("_claims.csv")
            changed = _changed_parameters(path.parents[1], maker or "", defaults.get(stem))
            about = {"notebook": maker or stem, "changed_parameters": changed}
            found[stem] = [row | about for row in _read(path)]
    rows = [row for part in found.values() for row in part]
    for row in rows:
        is_papers = row["notebook"] in defaults and re.match(IN_THE_PAPER, row["where"])
        row["source"] = "paper" if is_papers else "ours"
    return sorted(rows, key=lambda row: row["source"] != "paper")


def _changed_parameters(folder: Path, stem: str, defaults: dict | None) -> str:
    """List the parameters that differed from their `defaults` when the notebook `stem` ran.

    `folder` is the results folder of that run. For a user's own notebook, `defaults` is None, and
    the defaults are read from the executed copy of the notebook.
    """
    try:
        used = dict(read_record(folder)[stem]["parameters"])
        usual = for_json(defaults or load(folder / f"notebooks/{stem}.ipynb").first_values)
    except (KeyError, OSError, TypeError, ValueError):
        return "unknown"
    changed = [(key, value) for key, value in used.items() if (key, value) not in usual.items()]
    return "; ".join(f"{key} = {value!r}" for key, value in changed if key not in LOOKS)


def _read(path: Path) -> list[Row]:
    text, _ = decode(path.read_bytes())
    table = csv.DictReader(io.StringIO(text, newline=None))
    if "verdict" not in (table.fieldnames or []):
        warnings.warn(UNREADABLE.format(path), stacklevel=1)
        return []
    return [{key: unprotect(row.get(key) or "") for key in COLUMNS} for row in table]


def write(path: Path, rows: list[Row]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows({key: protect(text) for key, text in row.items()} for row in rows)


def summary(rows: list[Row]) -> str:
    """Return the count of each verdict, and the claims whose verdict is not "holds", as text."""
    lines = []
    for source, heading in SOURCES.items():
        if part := [row for row in rows if row["source"] == source]:
            counts = Counter(row["verdict"] for row in part).most_common()
            lines.append(wrap(f"{heading} ({', '.join(f'{v}: {n}' for v, n in counts)})"))
            lines += [wrap(CLAIM_LINE.format(**row)) for row in part if row["verdict"] != "holds"]
    return "\n".join(lines)


def wrap(text: str) -> str:
    """Break `text` into lines of at most 100 columns, and indent all but the first."""
    return textwrap.fill(text, width=100, subsequent_indent="    ", break_on_hyphens=False)
