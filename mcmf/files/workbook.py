"""One sheet of an xlsx workbook as tab-separated text."""

import datetime
import io
import re
import warnings
import zipfile
from itertools import chain
from pathlib import Path
from typing import Any

from mcmf.files.limits import Refusal, refusing_failures

DAMAGED = "this is no xlsx workbook that can be read: save it again, as xlsx or CSV"
MAX_WORKBOOK_BYTES = 200_000_000  # unpacked
MAX_WORKBOOK_CELLS = 20_000_000
FORMULA = re.compile(rb"<(\w+:)?f[ >]")  # in a sheet's XML


def as_text(path: Path, sheet: str | None) -> str:
    # openpyxl warns about styles, which do not matter here.
    with refusing_failures(DAMAGED), warnings.catch_warnings(action="ignore"):
        has_formulas = _inspect(path)
        sheets = _open(path, values=True)
        title = _choose(sheets, sheet)
        lines = _lines(sheets[title])
        if has_formulas:
            _require_values(sheets[title], _open(path, values=False)[title])
    return "\n".join(["sep=\t", *lines])


def _inspect(path: Path) -> bool:
    """Refuse a workbook that is too large. Returns whether it has formulas."""
    with zipfile.ZipFile(path) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise Refusal("the workbook unpacks to over 200 MB: save the sheet as CSV")
        return any(
            FORMULA.search(archive.read(name)) for name in archive.namelist() if "sheet" in name
        )


def _open(path: Path, values: bool) -> dict[str, Any]:
    """The sheets, with the formulas' stored `values`, or with the formulas themselves."""
    import openpyxl  # slow to import, and most files are text

    book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=values)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs declare wrong ones
    return {sheet.title: sheet for sheet in book.worksheets}


def _require_values(values: Any, formulas: Any) -> None:
    """A program that writes formulas does not compute them. It stores nothing, or always 0."""
    pairs = zip(chain.from_iterable(values.rows), chain.from_iterable(formulas.rows))
    stored = {cell.coordinate: cell for cell, formula in pairs if formula.data_type == "f"}
    empty = [
        name for name, cell in stored.items() if cell.value is None and cell.data_type != "str"
    ]
    all_zero = len(stored) > 1 and all(cell.value == 0 for cell in stored.values())
    if empty or all_zero:
        raise Refusal(
            f"the formula in cell {(empty or list(stored))[0]} has no stored value: open the file "
            "in a spreadsheet and save it, or save it as CSV"
        )


def _choose(sheets: dict[str, Any], wanted: str | None) -> str:
    """The title of the sheet that is `wanted` by name or number, or of the one with numbers."""
    if wanted is None:
        filled = [title for title, sheet in sheets.items() if any(map(_has_number, sheet.values))]
        if len(filled) > 1:
            raise Refusal(f"it has the sheets {filled}: choose one with --sheet")
        return (filled or list(sheets))[0]
    numbered = {str(i): title for i, title in enumerate(sheets, 1)}
    title = str(wanted) if str(wanted) in sheets else numbered.get(str(wanted))
    if title is None:
        raise Refusal(f"it has no sheet {wanted!r}: give --sheet one of {list(sheets)}")
    return title


def _lines(sheet: Any) -> list[str]:
    lines, n_cells = [], 0
    for row in sheet.values:
        n_cells += len(row) + 1
        if n_cells > MAX_WORKBOOK_CELLS:
            raise Refusal("the sheet has over 20 million cells: save what you need as CSV")
        lines.append("\t".join(map(_cell, row)))
    return lines


def _has_number(row: tuple) -> bool:
    return any(re.fullmatch(r"[-+\d.,eE ]*\d", _cell(value)) for value in row)


def _cell(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    if isinstance(value, str):
        return re.sub(r'[\t\r\n"]', " ", value)
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)
