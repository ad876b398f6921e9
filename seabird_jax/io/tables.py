"""Tables in CSV, TSV and xlsx files: the header, the rows under it, and columns of numbers."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from seabird_jax.errors import InputError, shown
from seabird_jax.io.numerals import is_missing, readings
from seabird_jax.io.rows import Row, read_rows

_ROWS_SAMPLED = 200


@dataclass(frozen=True)
class Table:
    """Rows of text cells, all as wide as the header.

    Attributes:
        source: The file's name, for messages.
        header: The column names as written, which are empty strings if the file has none.
        rows: The rows under the header, without blank ones.
        delimiter: The character between cells, or an empty string for a workbook.
    """

    source: str
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    delimiter: str

    def place(self, row: Row) -> str:
        """`counts.csv, line 7`, to start a message with."""
        return f"{self.source}, {'line' if self.delimiter else 'row'} {row.line}"

    def label(self, column: int) -> str:
        """A column's name or, if it has none, its position."""
        return self.header[column] or f"column {column + 1}"

    def find(self, *names: str) -> int | None:
        """The position of the first of these names in the header, ignoring case and punctuation."""
        keys = [_key(name) for name in self.header]
        for key in map(_key, names):
            if keys.count(key) > 1:
                raise InputError(f"{self.source}: more than one column is named {key!r}")
            if key in keys:
                return keys.index(key)
        return None

    def numbers(self, column: int, *, counts: bool = False) -> np.ndarray:
        """A column as float64, with NaN for a blank or `NA`.

        One decimal mark must suit the whole column. Where only cells such as `1,200` could tell
        which, the delimiter decides, or else the error says that it is ambiguous.

        Args:
            column: The column's position.
            counts: The column counts things, so `1,200` and `1.200` are likely to be thousands.
        """
        filled = [row for row in self.rows if not is_missing(row.cells[column])]
        values = {row: readings(row.cells[column]) for row in filled}
        marks = {".", ","}
        for row, value in values.items():
            if not marks & set(value):
                fault = "has another decimal mark than those above" if value else "is not a number"
                raise self._refusal(row, column, fault)
            marks &= set(value)
        unclear = [row for row, value in values.items() if len(set(value.values())) > 1]
        mark = (
            self._mark(unclear, filled, column, counts) if unclear and marks == {".", ","} else ""
        )
        mark = mark or marks.pop()
        return np.array([values[row][mark] if row in values else np.nan for row in self.rows])

    def _mark(self, unclear: list[Row], filled: list[Row], column: int, counts: bool) -> str:
        """The decimal mark of a column in which every mark has three digits after it."""
        cells = [row.cells[column] for row in unclear]
        written, other = (",", ".") if "," in cells[0] else (".", ",")
        everywhere = len(unclear) == len(filled)
        if all(written in cell for cell in cells):
            if self.delimiter == ",":
                if written == "," or everywhere or not counts:
                    return "."
            elif counts:
                if not (everywhere and all(cell.endswith("000") for cell in cells)):
                    return other
            elif written == "." and self.delimiter != ";":
                return "."
            elif len(elsewhere := self._marks_in_use()) == 1:
                return elsewhere.pop()
        low, high = sorted(readings(cells[0]).values(), key=abs)
        fault = f"could mean {low:g} or {high:.0f}; write numbers without thousands separators"
        raise self._refusal(unclear[0], column, f"{fault}, and not with exactly three decimals")

    def _marks_in_use(self) -> set[str]:
        values = (readings(cell) for row in self.rows[:_ROWS_SAMPLED] for cell in row.cells)
        return {mark for value in values if len(value) == 1 for mark in value}

    def _refusal(self, row: Row, column: int, fault: str) -> InputError:
        cell = shown(row.cells[column])
        return InputError(f"{self.place(row)}: {self.label(column)} is {cell}, which {fault}")


def read_table(
    path: str | os.PathLike[str],
    *,
    is_header: Callable[[Sequence[str]], bool] | None = None,
    sheet: str | None = None,
) -> Table:
    """Read a delimited text file or a workbook, skipping any title rows above the header.

    Args:
        path: The file. Its content decides the format, whatever its extension.
        is_header: Recognises the header by its cells. If it accepts no row, the header is the
            fullest row of text above the first row of numbers, and there may be none.
        sheet: The sheet of a workbook, needed only if several hold tables.
    """
    rows, delimiter = read_rows(path, sheet)
    known = (i for i, row in enumerate(rows[:_ROWS_SAMPLED]) if is_header and is_header(row.cells))
    position = next(known, None)
    header, start = _header(rows) if position is None else (rows[position].cells, position + 1)
    if not (body := rows[start:]):
        raise InputError(f"{path}: has no rows of data")
    if header and delimiter == ",":
        body = [_rejoined(row, len(header), path) for row in body]
    elif header and all(
        len(row.cells) == len(header) + 1 and row.cells[0] == str(number)
        for number, row in enumerate(body, start=1)
    ):
        header = ("", *header)  # R writes no name over its row numbers
    width = max(len(header), *(len(row.cells) for row in body))
    padded = tuple(Row(row.line, _padded(row.cells, width)) for row in body)
    return Table(str(path), _padded(header, width), padded, delimiter)


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).casefold()


def _padded(cells: tuple[str, ...], width: int) -> tuple[str, ...]:
    return cells + ("",) * (width - len(cells))


def _header(rows: list[Row]) -> tuple[tuple[str, ...], int]:
    """The header, which may be empty, and the position of the first row of data."""
    numeric = [[bool(readings(cell)) for cell in row.cells] for row in rows[:_ROWS_SAMPLED]]
    if not any(map(any, numeric)):
        first = len(numeric)
    else:
        # Data start where the leftmost column that is mostly numbers does.
        width = max(map(len, numeric))
        totals = [sum(any(row[column : column + 1]) for row in numeric) for column in range(width)]
        key = next(column for column, total in enumerate(totals) if total > max(totals) / 2)
        first = next(i for i, row in enumerate(numeric) if any(row[key : key + 1]))
    filled = {i: sum(map(bool, rows[i].cells)) for i in range(first) if not any(numeric[i])}
    if first == len(numeric):
        position = max(filled, key=filled.__getitem__, default=-1)
    else:
        position = max(reversed(filled), key=filled.__getitem__, default=-1)
        if position < 0:
            return (), 0
        if filled[position] == 1 and sum(map(bool, rows[first].cells)) > 2 - (key == 0):
            return (), position + 1  # a title over a table that has no header
    return (rows[position].cells if rows else ()), position + 1


def _rejoined(row: Row, width: int, path: str | os.PathLike[str]) -> Row:
    """A comma-separated row, checked for a number that its own comma has split in two."""
    if not any(row.cells[width:]):
        return row
    if width == 2 and "." in readings(number := ",".join(row.cells[1:]).rstrip(",")):
        return Row(row.line, (row.cells[0], number))
    if not any(map(readings, row.cells[2:])):
        return row  # a remark beside or under the table
    raise InputError(
        f"{path}, line {row.line}: has {len(row.cells)} cells under a header of {width}; "
        "put quotation marks round any number or text that holds a comma"
    )
