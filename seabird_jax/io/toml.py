"""TOML text to plain data and back, with errors that show the line."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

from seabird_jax.errors import InputError, shown

_HINTS = (
    (r"=\s*-?\d+,\d", "write decimals with a point and no thousands commas, as in 0.85 or 10_000"),
    ("[\u201c\u201d\u2018\u2019]", 'use straight quotes (")'),
    ("\u00a0", "the line has a no-break space; retype it"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in lower case"),
    (r"=\s*-?\.\d", "put a digit before the decimal point"),
    (r"=\s*[A-Za-z]", 'put text in quotes, as in "current"'),
)


def parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        message = f"is not valid TOML: {error}"
        if place := re.search(r"at line (\d+)", message):
            line = text.split("\n")[int(place[1]) - 1]
            message += f" in {shown(line.strip())}"
            message += next((f"; {h}" for sign, h in _HINTS if re.search(sign, line)), "")
        raise InputError(message) from None
    except RecursionError:
        raise InputError("is not valid TOML: its brackets are nested too deeply") from None


def parse_value(text: str) -> Any:
    """A value as typed on the command line: TOML if it is that, and otherwise text."""
    if text.strip().lower() in ("true", "false"):
        text = text.lower()
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return float(text)
        except ValueError:
            return text


def dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as dotted keys, in lower case."""
    flat: dict[str, Any] = {}
    for key, value in lower_case(table).items():
        inner = dotted(value, f"{prefix}{key}.") if isinstance(value, dict) and value else None
        flat |= inner or {prefix + key: value}
    return flat


def lower_case(table: Mapping[str, Any]) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if key.lower() in lowered:
            raise InputError(f"{key.lower()!r} is given twice, in different letter case")
        lowered[key.lower()] = value
    return lowered


def dumps(data: Mapping[str, Any]) -> str:
    """TOML has no null, so entries that are None are left out."""
    import tomlkit

    return tomlkit.dumps(_without_none(data))


def _without_none(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_without_none(item) for item in value]
    return value
