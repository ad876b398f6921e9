"""The cells of a delimited text file or an xlsx workbook, as text with line numbers."""

import csv
import datetime
import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from seabird_jax.errors import InputError, unknown, within
from seabird_jax.io.numerals import readings
from seabird_jax.io.text import MAX_FILE_BYTES, read_bytes, read_text

_DELIMITERS = "\t;|,"
_ROWS_SAMPLED = 200
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_COMMENT = re.compile(r"#(#|\s|$)|```")  # or the fence of a table pasted from Markdown


@dataclass(frozen=True)
class Row:
    """Trimmed cells, and the line of the file or row of the sheet where they start."""

    line: int
    cells: tuple[str, ...]


def read_rows(path: str | os.PathLike[str], sheet: str | None = None) -> tuple[list[Row], str]:
    """Every row that is not blank or a `# comment`, and the delimiter (empty for a workbook)."""
    content = read_bytes(path)
    if content.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: is an .xls or password-protected file; save it as .xlsx or CSV")
    if content.startswith(_ZIP):
        with within(path):
            return _workbook_rows(content, sheet), ""
    if sheet is not None:
        raise InputError(f"{path}: is a text file, so it has no sheet {sheet!r}")
    text = read_text(path)
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text)
    try:
        return list(_text_rows(text, delimiter)), delimiter
    except InputError as error:
        raise InputError(f"{path}, {error}") from None


def _trimmed(cell: str) -> str:
    cell = cell.translate(_INVISIBLE).strip()
    # ="0011" and '0011 are how spreadsheets are told to keep leading zeros.
    kept = re.fullmatch(r"=\"(.*)\"|'(\d+)'?", cell) if cell[:1] in "='" else None
    return cell if kept is None else kept[1] or kept[2] or ""


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = ("\n" if _COMMENT.match(line) else line for line in io.StringIO(text))
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line, cells = 1, [""]
    unclosed = "a quotation mark is never closed, or a cell is far too long"
    try:
        for cells in reader:
            row = Row(line, tuple(map(_trimmed, cells)))
            if any(row.cells):
                yield row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {line}: {unclosed}") from None
    # An open quotation swallows the rest of the file into the last cell.
    if cells and "\n" in cells[-1].rstrip("\n") and not text.rstrip().endswith('"'):
        raise InputError(f"line {row.line}: {unclosed}")


def _delimiter(text: str) -> str:
    """The delimiter that sets numbers apart best, and after that splits the most rows."""

    def merit(delimiter: str, text: str = text) -> tuple[int, int]:
        try:
            rows = list(islice(_text_rows(text, delimiter), _ROWS_SAMPLED))
        except InputError:  # reported later, if this delimiter is the one
            return merit(delimiter, text.replace('"', "")) if '"' in text else (0, 0)
        numbers = sum(len(list(islice(filter(readings, row.cells), 2))) for row in rows)
        return numbers, sum(len(row.cells) > 1 for row in rows)

    best = max(_DELIMITERS, key=merit)
    (numbers, split), (spaced_numbers, spaced_split) = merit(best), merit(" ")
    return " " if spaced_numbers > numbers + 1 and spaced_split >= split else best


def _workbook_rows(content: bytes, sheet: str | None) -> list[Row]:
    """The named sheet, or else the only one that holds a table."""
    sheets = _sheets(content)
    if sheet is not None:
        by_lower_case = {name.lower(): rows for name, rows in sheets.items()}
        if sheet.lower() not in by_lower_case:
            raise unknown("sheet", sheet, sheets)
        return by_lower_case[sheet.lower()]
    tables = [
        name
        for name, rows in sheets.items()
        if sum(any(map(readings, row.cells)) for row in rows[:_ROWS_SAMPLED]) > 1
    ]
    if len(tables) > 1:
        raise InputError(f"the sheets {', '.join(tables)} each hold a table; name the one to read")
    return sheets[tables[0]] if tables else max(sheets.values(), key=len, default=[])


def _sheets(content: bytes) -> dict[str, list[Row]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"unpacks to more than the limit of {MAX_FILE_BYTES / 1e6:g} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return {sheet.title: list(_sheet_rows(sheet)) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception:  # a damaged workbook fails in the zip, XML or cell layer, each in its own way
        raise InputError("is not a readable .xlsx workbook; save it as .xlsx or CSV") from None


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        texts = [_cell_text(cell) for cell in cells]
        while texts and not texts[-1]:
            texts.pop()
        if texts and not (_COMMENT.match(texts[0]) and len(texts) == 1):
            yield Row(line, tuple(texts))


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else _trimmed(str(value))
    if value % 1 == 0 and abs(value) < 1e15:  # beyond that, a spreadsheet has lost digits
        padded = re.fullmatch("0+", cell.number_format or "")
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    text = repr(float(value)) if abs(value) < 1e15 else f"{value:.14E}"
    # A fourth decimal keeps the number 1.234 from being taken for thousands.
    return f"{text}0" if re.search(r"\.\d{3}$", text) else text
