"""A file as a table of cells, with its header and its columns of values."""

import io
import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from string import ascii_lowercase

import pandas as pd

from mcmf.files import cells, formats, printed, units
from mcmf.files.arrays import as_columns
from mcmf.files.footer import without_footer
from mcmf.files.layout import find_layout
from mcmf.files.limits import HEAD, MAX_CELLS, MAX_COLUMNS, require_size
from mcmf.files.separator import find_separator, split
from mcmf.support.checks import Array

SIDEWAYS_WIDTH = 8  # a series with more cells than this in a row may lie on its side
NOTE_WIDTH = 4  # beside such a series, a row with no more cells than this is a note
INDEX_NAMES = {"", "#", "index", "no", "nr", "tap", "taps", "l", "lag"}


@dataclass(frozen=True)
class Table:
    """Cells by place (rows) and position from 1 (columns), not yet converted."""

    cells: pd.DataFrame
    names: dict[int, str]
    value_columns: list[int]
    decimal: str | None = None
    semicolons: bool = False
    whole: list[str] | None = None  # names of variables that chose all of the columns

    def numbers(self, column: int, unit: str | None = None) -> pd.Series:
        """If the cells have units, in `unit`, or else in that of the first."""
        values, written = self.cells[column], self.units(column)
        if written is None:
            return cells.numbers(values, self.decimal, self.semicolons)
        target = unit or written.dropna().iloc[0]
        bare = cells.present(values).str.replace(units.SUFFIX, "", regex=True)
        numbers = cells.numbers(bare.reindex(values.index), self.decimal, self.semicolons)
        kind, size = units.measure(target)
        found = {unit: units.measure(unit) for unit in written.dropna().unique()}
        sizes = written.map({u: s / size for u, (k, s) in found.items() if k == kind}).astype(float)
        problem = f"is in no unit that converts to {target}: correct it"
        cells.refuse(values, numbers.notna() & sizes.isna(), problem)
        return numbers * sizes

    def units(self, column: int) -> pd.Series | None:
        """The unit of each cell, if they have one: within the cell, or in the next."""
        values, beside = self.cells[column], self.cells.get(column + 1)
        if values.dtype.kind not in "fiu" and cells.have_units(values.dropna().head(HEAD).tolist()):
            return cells.present(values).str.extract(units.SUFFIX)[0].reindex(values.index)
        name = self.names.get(column + 1, "").lower()  # under any other name, they are labels
        if beside is not None and beside.dtype.kind not in "fiu" and re.match("$|.*unit", name):
            kinds = {units.UNITS.get(word, "?")[0] for word in cells.present(beside).unique()}
            if len(kinds) == 1 and kinds != {"?"}:
                return cells.present(beside).reindex(values.index)
        return None

    @property
    def filled(self) -> pd.Series:
        """Which rows hold anything."""
        return self.cells.notna().any(axis=1)

    def counts_rows(self, column: int) -> bool:
        """Whether `column` numbers the rows."""
        return cells.is_sequence(self.cells[column].dropna().head(HEAD).tolist())

    def choose(self, wanted: list[str] | None) -> list[int]:
        """The `wanted` columns (name, number or letter), or else all of values but an index."""
        if wanted is None or wanted == self.whole:
            first, *others = self.value_columns
            index = self.names.get(first, "?").lower().rstrip(".") in INDEX_NAMES
            return others if others and index and self.counts_rows(first) else self.value_columns
        return [self._named(str(name).strip().lower()) for name in wanted]

    def _named(self, wanted: str) -> int:
        """A name, also without its unit, goes before a number or a letter."""
        names = {c: name.lower() for c, name in self.names.items()}
        found = (
            [c for c, name in names.items() if wanted == name]
            or [c for c, name in names.items() if wanted in re.split(r" ?[(\[]|[)\]]", name)]
            or [c for c in self.cells if wanted in (str(c), ascii_lowercase[c - 1 : c])]
        )
        if len(found) != 1:
            problem = f"several columns {wanted!r}" if found else f"no column {wanted!r}"
            raise ValueError(f"it has {problem}: choose among {self.describe(list(self.cells))}")
        return found[0]

    def describe(self, columns: list[int]) -> str:
        named = [f"{c} ({self.names[c]})" if self.names.get(c) else str(c) for c in columns[:12]]
        return ", ".join(named + ["..."] * (len(columns) > 12))


def read_table(
    path: Path,
    shape: str,
    wanted: list[str] | None,
    sheet: str | None,
    decimal: str | None = None,
    skip_rows: int | None = None,
    skip_text: bool = False,
) -> Table:
    """`shape` is what the caller expects: a "matrix", or a series of "pairs" or single "values"."""
    if decimal not in (None, "point", "comma"):
        raise ValueError(f"decimal must be 'point' or 'comma', not {decimal!r}")
    if formats.kind(path) in formats.ARRAYS:
        return _from_variables(formats.load_arrays(path), sheet, wanted, shape)
    text, first_line, separator = _content(path, sheet, skip_rows)
    text = without_footer(text, first_line, keep_rows=shape == "matrix")
    lines = [found[0] for found in islice(re.finditer(r"(?m)^.*$", text), HEAD)]
    bare = [units.AFTER_NUMBER.sub("", line) for line in lines]
    separator = separator or find_separator(bare, decimal, shape)
    require_size(text.count("\n") - HEAD, text.count(separator) if len(text) > MAX_CELLS else 0)
    rows = [split(line, separator) for line in lines]

    if shape != "matrix" and _is_sideways(rows):
        grid, names, columns = _turned(rows)
    else:
        width = max(map(len, rows))
        if width > MAX_COLUMNS:
            raise ValueError(f"a row has {width} cells: save one series, as a row or a column")
        padded = [row + [""] * (width - len(row)) for row in rows]
        top, names, columns = find_layout(padded, top_is_given=skip_rows is not None)
        body = text[sum(len(line) + 1 for line in lines[:top]) :]
        if skip_text:  # a message may hold any number of separators
            too_wide = rf"(?m)^(?:[{separator}]*+[^{separator}\n]++){{{width + 1}}}.*"
            body = re.sub(too_wide, "...", body)
        as_text = separator == ";" or decimal == "comma"  # so that 1.234 is not read unasked
        grid = _parse(body, separator, width, as_text, first_line + top)
    return Table(grid, names, columns, decimal, separator == ";")


def _from_variables(
    variables: dict[str, Array], sheet: str | None, wanted: list[str] | None, shape: str
) -> Table:
    """`wanted` may name variables. To choose among a matrix's columns, `sheet` names it."""
    if sheet in variables:
        variables = {sheet: variables[sheet]}
    grid, names = as_columns(variables, wanted, shape)
    is_one_matrix = wanted and not names and wanted[0] in variables
    return Table(grid, names, list(grid), whole=wanted if is_one_matrix else None)


def _content(path: Path, sheet: str | None, skip_rows: int | None) -> tuple[str, int, str | None]:
    """The text to read, the number of its first line, and the separator if it declares one."""
    text, first_line, separator = formats.load_text(path, sheet), 1, None
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's convention
        text, separator = text[declared.end() :], declared[1]
        first_line += formats.kind(path) == "text"
    if skip_rows:
        text, first_line = "".join(text.split("\n", skip_rows)[skip_rows:]), first_line + skip_rows
    headed = printed.labels_as_header(text)
    return headed, first_line - (headed != text), separator


def _is_sideways(rows: list[list[str]]) -> bool:
    n_filled = sum(any(row) for row in rows)
    return len(rows) < HEAD and max(map(len, rows)) > max(2 * n_filled, SIDEWAYS_WIDTH)


def _turned(rows: list[list[str]]) -> tuple[pd.DataFrame, dict[int, str], list[int]]:
    """Series that lie in rows, as columns."""
    filled = [row for row in rows if any(row)]
    series = [row for row in filled if sum(map(bool, row)) > NOTE_WIDTH] or filled
    grid = pd.DataFrame({c: pd.Series(row, dtype=object) for c, row in enumerate(series, 1)})
    head = grid.head(HEAD).fillna("").to_numpy().tolist()
    top, names, columns = find_layout(head, top_is_given=False)
    grid = grid[top:].replace("", None)
    grid.index = pd.RangeIndex(top + 1, top + 1 + len(grid), name="column")
    return grid, names, columns


def _parse(body: str, separator: str, width: int, as_text: bool, first_line: int) -> pd.DataFrame:
    if '""' in body:  # how pandas writes a missing value in a single column
        body = re.sub(r'(?m)^""$', "nan", body)
    try:
        grid = pd.read_csv(
            io.BytesIO(body.encode()),
            sep=r"\s+" if separator == " " else separator,
            names=range(1, width + 1),
            dtype=object if as_text else None,
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        if not (found := re.search(r"in line (\d+)", str(error))):
            raise ValueError("a quote is never closed: correct it") from None
        line = int(found[1]) + first_line - 1
        raise ValueError(f"line {line} has too many cells: correct it or leave it empty") from None
    return grid.set_axis(pd.RangeIndex(first_line, first_line + len(grid), name="line"))
