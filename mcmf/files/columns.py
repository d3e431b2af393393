"""Decide what a column holds, and convert its cells to numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from mcmf.files import cells, units
from mcmf.files.limits import HEAD_LINES


@dataclass(frozen=True)
class Column:
    """One column of a table. Each property is computed once, when it is first needed.

    Attributes
    ----------
    number : int
        The column's position, counted from 1.
    name : str
        The column's name in the header, or "" if there is none.
    cells : Series
        The cells below the header. The pandas index gives each cell's position in the file.
    beside : Series
        The cells of the next column, if that column may hold units. Otherwise it is empty.
    convert : function
        Converts cells to numbers, with the file's decimal mark.
    """

    number: int
    name: str
    cells: pd.Series
    beside: pd.Series
    convert: Callable[[pd.Series], pd.Series]

    def __str__(self) -> str:
        return f"{self.number} ({self.name})" if self.name else str(self.number)

    @cached_property
    def is_clock(self) -> bool:
        """Whether the first value contains a colon, as a clock time does."""
        return ":" in str(next(iter(self.cells.dropna()), ""))

    @cached_property
    def is_time(self) -> bool:
        """Whether the column holds clock times, or has a name that indicates time."""
        return self.is_clock or units.names_time(self.name)

    @cached_property
    def is_row_index(self) -> bool:
        """Whether the column counts the rows in steps of 1, starting from 0 or from 1."""
        return cells.is_sequence(self.cells.dropna().head(HEAD_LINES).tolist())

    @cached_property
    def is_counter(self) -> bool:
        """Whether the column counts in steps of 1 and has no name that indicates time."""
        if self.is_time or units.time_units(self.name) or units.SCALED.search(self.name):
            return False
        values = pd.to_numeric(self.cells.replace(",", ".", regex=True), errors="coerce")
        return self.is_row_index or values.diff().dropna().unique().tolist() == [1]

    @cached_property
    def rises(self) -> bool:
        """Whether the column holds clock times, or numbers that never decrease."""
        return self.is_clock or self.values.dropna().is_monotonic_increasing

    @cached_property
    def has_suffixes(self) -> bool:
        """Whether the cells contain their units, as in "100 mV"."""
        return cells.have_units(list(self.cells.dropna()[:HEAD_LINES]))

    @cached_property
    def bare(self) -> pd.Series:
        """The cells without their units."""
        if not self.has_suffixes:
            return self.cells
        return self.cells.str.strip().str.replace(units.UNIT_SUFFIX, "", regex=True)

    @cached_property
    def is_text(self) -> pd.Series:
        """A mask of the cells that hold neither a number nor a time, and are not missing."""
        is_value = cells.present(self.bare).str.fullmatch(f"{cells.NUMBER}|{cells.TIMESTAMP}")
        return ~is_value.reindex(self.cells.index, fill_value=True)

    @cached_property
    def cell_units(self) -> pd.Series:
        """The unit of each cell that has one, from the cell itself or from the next column."""
        if self.has_suffixes:
            return cells.present(self.cells).str.extract(units.UNIT_SUFFIX)[0].dropna()
        words = cells.present(self.beside)
        kinds = {units.UNITS.get(word, "?")[0] for word in words.unique()}
        return words if len(kinds) == 1 and kinds != {"?"} else words[:0]

    @cached_property
    def unit(self) -> str:
        """The unit of the first cell, or "" if the cells have no units."""
        return next(iter(self.cell_units), "")

    @cached_property
    def values(self) -> pd.Series:
        """The numbers, converted to the unit of the first cell. A missing cell is NaN."""
        numbers = self.convert(self.bare)
        if not self.unit:
            return numbers
        kind, size = units.base_and_scale(self.unit)
        found = {unit: units.base_and_scale(unit) for unit in self.cell_units.unique()}
        sizes = self.cell_units.map({u: s / size for u, (k, s) in found.items() if k == kind})
        scaled = numbers * sizes.astype(float)
        problem = f"has no unit that can be converted to {self.unit}: write it in {self.unit}"
        cells.reject(self.cells, numbers.notna() & scaled.isna(), problem)
        return scaled


def listed(columns: list[Column]) -> str:
    """List up to 12 columns for use in a message, as in "1 (time), 2 (level)"."""
    return ", ".join([*map(str, columns[:12]), *["..."] * (len(columns) > 12)])
