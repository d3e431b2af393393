"""Convert one worksheet of an xlsx workbook to tab-separated text."""

import datetime
import io
import re
import warnings
import zipfile
from itertools import chain
from pathlib import Path
from typing import Any

from mcmf.files.limits import FileError, library_errors_as

DAMAGED = "the file cannot be read as an xlsx workbook: save it again, as xlsx or CSV"
# A workbook is much slower to read than a text file, so its limits are lower.
MAX_UNPACKED_BYTES = 200_000_000
MAX_WORKBOOK_CELLS = 20_000_000
FORMULA = re.compile(rb"<(\w+:)?f[ >]")  # The tag <f>, which marks a formula in a worksheet's XML.
NUMBER_LIKE = re.compile(r"[-+\d.,eE ]*\d")  # A rough test for a number, such as -1,5 or 2e3.
LAYOUT_CHARACTER = re.compile(r'[\t\r\n"]')  # These characters would split or merge cells.


def as_text(path: Path, sheet: str | None) -> str:
    """Return the worksheet as text. The first line declares that tabs separate the cells."""
    # Ignore openpyxl's warnings about cell styles, because only the values are needed.
    with library_errors_as(DAMAGED), warnings.catch_warnings(action="ignore"):
        has_formulas = _has_formulas(path)
        sheets = _open(path, values=True)
        title = _choose_sheet(sheets, sheet)
        lines = _lines(sheets[title])
        if has_formulas:
            _require_stored_values(sheets[title], _open(path, values=False)[title])
    return "\n".join(["sep=\t", *lines])


def _has_formulas(path: Path) -> bool:
    """Return whether the workbook has formulas. Raise a FileError if it is too large to unpack."""
    with zipfile.ZipFile(path) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise FileError("the workbook is over 200 MB when unpacked: save the sheet as CSV")
        return any(FORMULA.search(archive.read(n)) for n in archive.namelist() if "sheet" in n)


def _open(path: Path, *, values: bool) -> dict[str, Any]:
    """Return {title: worksheet}. With `values=True`, each cell gives its value, not its formula."""
    import openpyxl  # Imported here because the import is slow and most files are text.

    book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=values)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs store a wrong number of rows and columns.
    return {sheet.title: sheet for sheet in book.worksheets}


def _require_stored_values(values: Any, formulas: Any) -> None:
    """Raise a FileError if the formulas in a worksheet have not been calculated.

    A library that writes xlsx files does not calculate the formulas. It either stores no results,
    or stores 0 as the result of every formula.
    """
    pairs = zip(chain.from_iterable(values.rows), chain.from_iterable(formulas.rows))
    stored = {cell.coordinate: cell for cell, formula in pairs if formula.data_type == "f"}
    empty = [name for name, c in stored.items() if c.value is None and c.data_type != "str"]
    all_zero = len(stored) > 1 and all(cell.value == 0 for cell in stored.values())
    if empty or all_zero:
        problem = f"the formula in cell {(empty or list(stored))[0]} has no stored value"
        raise FileError(f"{problem}: open the file in a spreadsheet program and save it again")


def _choose_sheet(sheets: dict[str, Any], wanted: str | None) -> str:
    """Return the title of the `wanted` worksheet. The default is the only sheet with numbers."""
    if wanted is None:
        filled = [title for title, sheet in sheets.items() if any(map(_has_number, sheet.values))]
        if len(filled) > 1:
            raise FileError(
                f"several worksheets contain numbers: {', '.join(map(repr, filled))}. "
                "Choose one with `sheet` (--sheet). For the file of bits in decode_trace or "
                "`mcmf decode`, this option is called bits_sheet (--bits-sheet)"
            )
        return (filled or list(sheets))[0]
    numbered = {str(i): title for i, title in enumerate(sheets, 1)}
    title = str(wanted) if str(wanted) in sheets else numbered.get(str(wanted))
    if title is None:
        titles = ", ".join(map(repr, sheets))
        raise FileError(f"the workbook has no worksheet {wanted!r}. Choose one of {titles}")
    return title


def _lines(sheet: Any) -> list[str]:
    lines = []
    n_cells = 0
    for row in sheet.values:
        n_cells += len(row) + 1
        if n_cells > MAX_WORKBOOK_CELLS:
            raise FileError("the sheet has over 20 million cells: save the needed columns as CSV")
        lines.append("\t".join(map(_cell_text, row)))
    return lines


def _has_number(row: tuple) -> bool:
    return any(NUMBER_LIKE.fullmatch(_cell_text(value)) for value in row)


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    if isinstance(value, str):
        return LAYOUT_CHARACTER.sub(" ", value)
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)
