"""Read a file as a table of cells, and find its header and its columns of values."""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from string import ascii_lowercase

import pandas as pd

from mcmf.files import cells, formats, printed, units
from mcmf.files.arrays import as_columns
from mcmf.files.columns import Column, listed
from mcmf.files.footer import without_footer
from mcmf.files.layout import Layout, find_layout
from mcmf.files.limits import HEAD_LINES, MAX_CELLS, MAX_COLUMNS, MAX_ROWS, require_size
from mcmf.files.separator import find_separator, split
from mcmf.support import checks

# A series of values, such as the readings of a trace, may be saved as a row instead of a column.
# This layout is recognised only if a row has more than this number of cells.
MAX_ORDINARY_WIDTH = 8
# If the series are saved as rows, a short row such as "Rate,2,Hz" is a comment. Rows with at most
# this many cells are therefore ignored.
MAX_NOTE_WIDTH = 4
# A quoted cell that contains a line break, as a spreadsheet saves it.
BROKEN_CELL = re.compile(r'"(?<![^\n,;\t| ]")(?:[^"\n]|"")*+\n(?:[^"]|"")*+"(?![^\n,;\t| ])')
UNIT_COLUMN = re.compile("(?i)$|.*unit")  # A column of units is unnamed, or has "unit" in its name.
UNIT_BRACKET = r" ?[(\[]|[)\]]"  # Splits the name "time (ms)" into "time" and "ms".


@dataclass(frozen=True)
class Table:
    """The cells of a file, before they are converted to numbers.

    Attributes
    ----------
    cells : DataFrame
        The cells below the header. Columns are numbered from 1. The pandas index gives each row's
        position in the file. Messages use the name of this index: "line", "row" or "column".
    names : dict
        The name of each column, by column number. Empty if the file has no header.
    value_columns : list of int
        The columns that hold numbers or times, as opposed to text labels.
    convert : function
        As in `Column`.
    matrix_name : list of str or None
        The user's argument `columns` if it names a whole MATLAB matrix, and None otherwise.
    above : sequence of str
        The row above the names, as in `Layout`.
    """

    cells: pd.DataFrame
    names: dict[int, str]
    value_columns: list[int]
    convert: Callable[[pd.Series], pd.Series]
    matrix_name: list[str] | None = None
    above: Sequence[str] = ()

    @cached_property
    def columns(self) -> dict[int, Column]:
        """All columns, by their numbers."""
        found = {}
        for c, column in self.cells.items():
            beside = self.cells.get(c + 1, column[:0])
            if beside.dtype.kind in "fiu" or not UNIT_COLUMN.match(self.names.get(c + 1, "")):
                beside = column[:0]
            found[c] = Column(c, self.names.get(c, ""), column, beside, self.convert)
        return found

    @cached_property
    def filled(self) -> pd.Series:
        """A Boolean mask of the rows that have at least one non-empty cell."""
        return self.cells.notna().any(axis=1)

    def choose(self, wanted: list[str] | None) -> list[Column]:
        """Return the column for each name, number or letter in `wanted`.

        If `wanted` is None, return all columns that hold values.
        """
        if wanted is None or wanted == self.matrix_name:
            return [self.columns[c] for c in self.value_columns]
        return [self._find_column(str(name).strip().lower()) for name in wanted]

    def _find_column(self, wanted: str) -> Column:
        """Return the column that `wanted` refers to.

        `wanted` is first compared with the column numbers, then with the full names, such as
        "time (ms)", then with their parts ("time" and "ms"), and finally with the column letters.
        """
        columns = list(self.columns.values())
        named = [c for c in columns if wanted == c.name.lower()]
        found = (
            [c for c in columns if wanted == str(c.number)]
            or named
            or [c for c in columns if wanted in re.split(UNIT_BRACKET, c.name.lower())]
            or [c for c in columns if wanted == ascii_lowercase[c.number - 1 : c.number]]
        )
        if len(found) != 1:
            problem = f"{'several columns match' if found else 'no column matches'} {wanted!r}"
            raise ValueError(f"{problem}. Choose from these columns: {listed(columns)}")
        if named and named[0] is not found[0]:
            doubt = f"{wanted!r} is read as a column number, not as the name of column {named[0]}"
            warnings.warn(doubt, stacklevel=2)
        return found[0]


def read_table(
    path: Path,
    shape: str,
    wanted: list[str] | None,
    sheet: str | None,
    decimal: str | None = None,
    skip_rows: int | None = None,
    skip_text: bool = False,
) -> Table:
    """Read a file as a `Table`.

    `shape` says what the caller expects, which helps to interpret an ambiguous file:

    - "matrix": a table of taps. It is not transposed.
    - "pairs": a series that may have two columns, such as time and reading.
    - "values": a series that needs only one column, such as readings at a known sample rate.

    `wanted` is the `columns` argument of `read_trace`. See `read_trace` for the other arguments.
    """
    if decimal not in (None, "point", "comma"):
        raise ValueError(f"`decimal` must be 'point' or 'comma', not {decimal!r}")
    if formats.kind(path) in formats.ARRAY_FORMATS:
        return _from_variables(path, sheet, wanted, shape)

    # Remove what is not part of the table. `first_line` tracks the line number for messages.
    text = formats.load_text(path, sheet)
    first_line = 1
    if declared := re.match(r'"?sep=(.)"?\n', text):  # A line such as "sep=;" gives the separator.
        text = text[declared.end() :]
        # Count that line only in a text file. For a worksheet, workbook.py has added it.
        first_line += formats.kind(path) == "text"
    if skip_rows:
        skip_rows = checks.whole("skip_rows", skip_rows, 0, MAX_ROWS)
        text = "".join(text.split("\n", skip_rows)[skip_rows:])
        first_line += skip_rows
    text = BROKEN_CELL.sub(lambda cell: cell[0].replace("\n", " "), text)  # one line per row
    with_header = printed.labels_as_header(text)
    first_line -= with_header != text  # Do not count a header line that we inserted.
    text = without_footer(with_header, first_line, keep_rows=shape == "matrix")

    # Split the first lines into cells, to find the layout.
    lines = text.split("\n", HEAD_LINES)[:HEAD_LINES]
    bare = [units.UNIT_AFTER_NUMBER.sub("", line) for line in lines]
    separator = declared[1] if declared else find_separator(bare, decimal, shape)
    # Count the cells only if the text is long enough to hold more than MAX_CELLS of them.
    n_cells = text.count(separator) if len(text) > MAX_CELLS else 0
    require_size(text.count("\n") - HEAD_LINES, n_cells)
    rows = [split(line, separator) for line in lines]

    if shape != "matrix" and _has_series_in_rows(rows):
        grid, layout = _transposed(rows)
    else:
        width = max(map(len, rows))
        if width > MAX_COLUMNS:
            problem = f"a row has {width} cells, but the limit is {MAX_COLUMNS}"
            raise ValueError(f"{problem}: save each series of values in its own file")
        padded = [row + [""] * (width - len(row)) for row in rows]
        layout = find_layout(padded, top_is_given=skip_rows is not None)
        body = text[sum(len(line) + 1 for line in lines[: layout.top]) :]
        if skip_text:
            # pandas rejects a line that has more cells than the table has columns. Such a line may
            # be a data logger's message, so replace it by "...", which `read_trace` then skips.
            too_wide = rf"(?m)^(?:[{separator}]*+[^{separator}\n]++){{{width + 1}}}.*"
            body = re.sub(too_wide, "...", body)
        # In a file with decimal commas, "1.234" means 1234, but pandas would read it as 1.234.
        # If the file may use decimal commas, keep the cells as text and convert them later.
        as_text = separator == ";" or decimal == "comma"
        grid = _parse(body, separator, width, first_line + layout.top, as_text=as_text)
    convert = partial(cells.numbers, decimal=decimal, semicolons=separator == ";")
    return Table(grid, layout.names, layout.value_columns, convert, above=layout.above)


def _from_variables(path: Path, sheet: str | None, wanted: list[str] | None, shape: str) -> Table:
    """Make a table from the arrays of an npy or MATLAB file.

    The argument `wanted` selects variables by name. But if the argument `sheet` names a matrix,
    `wanted` selects columns of that matrix.
    """
    variables = formats.load_arrays(path)
    if sheet in variables:
        variables = {sheet: variables[sheet]}
    grid, names = as_columns(variables, wanted, shape)
    is_one_matrix = wanted and not names and wanted[0] in variables
    return Table(grid, names, list(grid), cells.numbers, wanted if is_one_matrix else None)


def _has_series_in_rows(rows: list[list[str]]) -> bool:
    """Return whether there are far more columns than rows. If so, each row is read as a series."""
    n_filled = sum(any(row) for row in rows)
    return len(rows) < HEAD_LINES and max(map(len, rows)) > max(2 * n_filled, MAX_ORDINARY_WIDTH)


def _transposed(rows: list[list[str]]) -> tuple[pd.DataFrame, Layout]:
    """Transpose a table that has one series per row. Return the cells and their layout."""
    filled = [row for row in rows if any(row)]
    series = [row for row in filled if sum(map(bool, row)) > MAX_NOTE_WIDTH] or filled
    grid = pd.DataFrame({c: pd.Series(row, dtype=object) for c, row in enumerate(series, 1)})
    head = grid.head(HEAD_LINES).fillna("").to_numpy().tolist()
    layout = find_layout(head, top_is_given=False)
    grid.index = pd.RangeIndex(1, len(grid) + 1, name="column")
    return grid.iloc[layout.top :].replace("", None), layout


def _parse(body: str, separator: str, width: int, first_line: int, as_text: bool) -> pd.DataFrame:
    """Split each line of `body` into cells. Return a data frame whose index is the line number."""
    if '""' in body:  # In a file with one column, pandas writes a missing value as "".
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
            raise ValueError("a quotation mark is not closed: close it or remove it") from None
        line = int(found[1]) + first_line - 1
        raise ValueError(f"line {line} has too many cells: {cells.BAD_LINE_FIX}") from None
    return grid.set_axis(pd.RangeIndex(first_line, first_line + len(grid), name="line"))
