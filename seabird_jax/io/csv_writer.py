"""CSV output that spreadsheets open safely."""

import os
from typing import Any

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table's columns. Text that a spreadsheet would run gets a leading apostrophe."""
    table.map(_as_text).rename(columns=_as_text).to_csv(path, index=False, encoding="utf-8")


def _as_text(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell
