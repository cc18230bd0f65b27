"""Finds and decodes files however they were saved, and reads the numbers in them."""

from __future__ import annotations

import codecs
import logging
import math
import os
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from lintegrate.formats.limits import MAX_FILE_BYTES
from lintegrate.formats.tables.faults import Faults

logger = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COPYING_SECONDS = 0.5
_LISTED = 10
_PLAIN = {"\r\n": "\n", "\r": "\n", "\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " ", "\u2212": "-"}
_BEFORE_COMMENT = re.compile(r'(?:"[^"]*"|[^#]|#(?=N/A|NV\b|[A-Z/0]{3,}[!?]))*')
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def locate(folder: Path, name: str) -> Path:
    """The file of this name in any letter case and with either kind of slash; as written if there is none."""
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        if not os.path.lexists(path / part):
            part = next((entry for entry in entries(path) if _folded(entry) == _folded(part)), part)
        path /= part
    return path


def entries(folder: Path) -> list[str]:
    try:
        return sorted(entry.name for entry in folder.iterdir())
    except (OSError, ValueError):
        return []


def exists(path: Path) -> bool:
    """Unlike `Path.exists`, this also answers for names that are too long and folders that are closed."""
    return os.access(path, os.F_OK)


def is_older(path: Path, other: Path) -> bool:
    """Whether a file was written clearly before another, and not just copied along with it."""
    return path.stat().st_mtime < other.stat().st_mtime - _COPYING_SECONDS


def read_lines(path: Path, faults: Faults, if_missing: str) -> list[str] | None:
    """The lines of a text file, or `None` and a fault. `if_missing` is the remedy for a file that is not there."""
    try:
        if not exists(path):
            _note_missing(path, faults, if_missing)
        elif not path.is_file():
            faults.add("this is not a file", "Name a text file", path)
        elif (size := path.stat().st_size) > MAX_FILE_BYTES:
            faults.add(f"the file has {size:,} bytes, and the limit is {MAX_FILE_BYTES:,}", "Plan a part of it", path)
        else:
            return decode(path.read_bytes(), path).split("\n")
    except OSError as error:
        faults.add(f"the file cannot be read ({error.strerror})", "Check its permissions", path)
    except UnicodeError:
        faults.add("this is not a text file", "Save it as CSV or plain text, in UTF-8", path)
    return None


def without_comment(line: str) -> str:
    """The line up to the first # outside quotes. A spreadsheet's error value, such as #N/A, is no comment."""
    before = _BEFORE_COMMENT.match(line) if "#" in line else None
    return before.group() if before else line


def parse_number(text: str) -> float | None:
    """The value of a number with a decimal point or comma."""
    with suppress(ValueError):
        return float(text.replace(",", "."))
    return None


def may_be_thousands(text: str) -> bool:
    """Whether the one mark in a number, as in 1,200, could group its digits as well as start its decimals."""
    return _GROUPED.fullmatch(text.strip()) is not None


def number_fault(value: float | None, whole: bool, least: float, most: float) -> tuple[str, str] | None:
    """What is wrong with a value, to follow its name, and the remedy."""
    if value is None:
        return "is not a number", "Write a plain number, without a unit or thousands separators"
    if not math.isfinite(value):
        return "is not finite", "Write a finite number"
    if value < least:
        return ("is negative" if value < 0 <= least else "is too small"), f"Write at least {least:g}"
    if value > most:
        return f"is above the limit of {most:,.0f}", "Check the value and its unit"
    if whole and value != round(value):
        return "is not a whole number", "Round it; for finer times, raise time_units_per_minute"
    return None


def shown(text: str) -> str:
    """A piece of a file, short and harmless enough for a message."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(ids: Sequence[int]) -> str:
    """The first few ids, for a message."""
    return ", ".join(map(str, ids[:_LISTED])) + (f" and {len(ids) - _LISTED:,} more" if len(ids) > _LISTED else "")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _note_missing(path: Path, faults: Faults, remedy: str) -> None:
    prefixed = re.compile(rf"(?!existing-|additional-|fixed-).+[._-]{re.escape(path.name)}", re.IGNORECASE)
    by_mode = [name for name in entries(path.parent) if prefixed.fullmatch(name) and not name.startswith(".")]
    if by_mode:
        cause = f"the file is missing, and mode-prefixed files ({', '.join(by_mode)}) are not supported"
        faults.add(cause, f"Merge the modes into {path.name}, or name one mode's files in the settings", path)
    else:
        faults.add("the file is missing", remedy, path)


def decode(data: bytes, path: Path) -> str:
    """The text of the file at `path`, with plain line ends and spaces. Raises a `UnicodeError` if it is no text."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise
        logger.info("%s is not UTF-8 and is read as Windows-1252. If names look wrong, save it as UTF-8.", path)
        text = "".join(map(_decode_line, data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))
    if "\0" in text:
        raise UnicodeError
    for special, plain in _PLAIN.items():
        text = text.replace(special, plain)
    return unicodedata.normalize("NFC", text)


def _decode_line(line: bytes) -> str:
    """A file that was edited in two programs may mix their encodings."""
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")
