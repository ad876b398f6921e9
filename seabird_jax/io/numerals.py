"""Numbers as they are written in tables, with either decimal mark and any thousands separator."""

import math
import re

MISSING_WORDS = frozenset(
    {"", "na", "n/a", "#n/a", "nan", "null", "none", "nd", "n.d.", "?", ".", "-", "--"}
)

_DASHES = str.maketrans("\u2212\u2013\u2014", "---")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{thousands}\s'\u2019]\d{{3}})+)"
    lakhs = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    return re.compile(
        rf"(?P<sign>[+-]?)(?=[{decimal}]?\d)(?P<units>{grouped}|{lakhs}|\d*)"
        rf"(?:[{decimal}](?P<fraction>\d*))?(?P<exponent>[eE][+-]?\d+)?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(cell: str) -> bool:
    """Whether a cell is blank or holds a usual word for no value, such as `NA`."""
    return cell.translate(_DASHES).lower() in MISSING_WORDS


def readings(cell: str) -> dict[str, float]:
    """A cell's value under each decimal mark that makes it a finite number.

    `1,5` has one reading, `1,500` has two that differ, `15` has two that agree, and text has none.
    """
    values = {}
    for mark, pattern in _PATTERNS.items():
        if found := pattern.fullmatch(cell.translate(_DASHES)):
            units = re.sub(r"\D", "", found["units"])
            value = float(
                f"{found['sign']}0{units}.{found['fraction'] or ''}{found['exponent'] or ''}"
            )
            if math.isfinite(value):
                values[mark] = value
    return values
