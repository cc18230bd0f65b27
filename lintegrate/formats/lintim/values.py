"""Checks the value of a setting against the type and the range of its key."""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from contextlib import suppress

from lintegrate.formats.lintim.config import Assignment
from lintegrate.formats.lintim.keys import KEYS, Key
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.numbers import decimal_reading, id_fault, may_be_thousands, number_fault, parse_number
from lintegrate.formats.tables.text import shown

logger = logging.getLogger(__name__)

_FLAGS = {"true": "true", "yes": "true", "1": "true", "false": "false", "no": "false", "0": "false"}
_AMBIGUOUS = ("is ambiguous: its mark may be decimal or group thousands", "Write it as 1200 or as 1.2")
_UNITS_OF_LARGE_VALUES = ("passengers", "per vehicle", "per line")


def checked_value(key: Key, value: str) -> str:
    """The value in its usual spelling. Raises a ValueError with cause and remedy."""
    if key.type == "file" and not value:
        raise ValueError("names no file", f"Write a path, such as {key.default}")
    if key.type in ("text", "file"):
        return value
    if key.type in ("flag", "choice"):
        spellings = _FLAGS if key.type == "flag" else {choice.lower(): choice for choice in key.choices}
        if value.lower() not in spellings:
            raise ValueError("is not allowed", f"Write {' or '.join(dict.fromkeys(spellings.values()))}")
        return spellings[value.lower()]
    if key.type == "encoding":
        return _checked_encoding(value)
    if key.type == "weights":
        return _checked_weights(key, value)
    if key.type == "range":
        return _checked_range(key, value)
    if key.type == "stop" and value.startswith("[") and value.endswith("]"):
        stops = re.findall(r"[^\s,;]+", value[1:-1]) or ["-1"]
        if len(stops) > 1:
            raise ValueError("names several depots, which is not supported", "Name one depot, or none")
        value = stops[0]
    if key.type == "stop" and (fault := id_fault(value, key.least, key.most)):
        raise ValueError(*fault)
    return _checked_number(key, value)


def check_decimal_points(assignments: Sequence[Assignment], faults: Faults) -> None:
    """Refuse a number such as 1.240 in a file that has decimal commas, and warn of it where it may well mean 1240.

    It may if it ends in a zero, which decimals seldom do, or if its key often holds more than a thousand.
    """
    numbers = [(key, given) for given in assignments if (key := KEYS.get(given.key.lower())) and key.type == "number"]
    with_commas = {given.file for _, given in numbers if "," in given.value}
    for key, given in numbers:
        if "." not in given.value or not may_be_thousands(given.value):
            continue
        if given.file in with_commas:
            faults.add(f"{given.key} {shown(given.value)} {_AMBIGUOUS[0]}", _AMBIGUOUS[1], given.file, given.line)
        elif given.value.endswith("0") or key.unit in _UNITS_OF_LARGE_VALUES:
            place = f"{given.file}:{given.line}: " if given.file else ""
            logger.warning("%s%s.", place, decimal_reading(given.key, given.value))


def _checked_encoding(value: str) -> str:
    """The encoding must write digits and separators as ASCII does. Unicode files are recognised without it."""
    with suppress(LookupError, ValueError):
        if b"1; a\n".decode(value, errors="replace") == "1; a\n":
            return value
    raise ValueError("is no encoding that can be chosen", "Write a name such as Windows-1250, ISO-8859-7 or Shift_JIS")


def _checked_weights(key: Key, value: str) -> str:
    """Three numbers with commas between them, or nothing."""
    if not value:
        return value
    numbers = [parse_number(part) for part in value.split(",")]
    if len(numbers) != 3 or None in numbers:
        raise ValueError("is not three numbers", "Write the weights with commas between them, such as 0,0.25,1")
    for number in numbers:
        if fault := number_fault(number, False, key.least, key.most):
            raise ValueError(f"has a weight that {fault[0]}", fault[1])
    return ",".join(map(repr, numbers))


def _checked_range(key: Key, value: str) -> str:
    """Two whole numbers with a dash between them, or nothing."""
    if not value:
        return value
    match = re.fullmatch(r"([0-9]{1,9})\s*[-–]\s*([0-9]{1,9})", value)
    if match is None or not key.least <= int(match[1]) <= int(match[2]):
        raise ValueError("is no range", f"Write the least and the most, from {key.least:g} up, as in 5-20")
    return f"{int(match[1])}-{int(match[2])}"


def _checked_number(key: Key, value: str) -> str:
    number, whole = parse_number(value), key.type != "number"
    if may_be_thousands(value) and (whole or "," in value):
        raise ValueError(*_AMBIGUOUS)
    if fault := number_fault(number, whole, key.least, key.most):
        raise ValueError(*fault)
    assert number is not None
    return str(int(number)) if number == int(number) else repr(number)
