"""Finds and decodes files however they were saved."""

from __future__ import annotations

import codecs
import logging
import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from lintegrate.formats.limits import MAX_FILE_BYTES
from lintegrate.formats.tables.faults import Faults

logger = logging.getLogger(__name__)

USUAL_ENCODING = "Windows-1252"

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


def locate(folder: Path, name: str) -> Path:
    """The file of this name in any letter case and with either kind of slash; as written if there is none."""
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        if not os.path.lexists(path / part):
            part = next((entry for entry in entries(path) if _folded(entry) == _folded(part)), part)
        path /= part
    return path


def entries(folder: Path) -> list[str]:
    """The names in a folder, or none if it cannot be listed."""
    try:
        return sorted(entry.name for entry in folder.iterdir())
    except (OSError, ValueError):
        return []


def exists(path: Path) -> bool:
    """Whether the path exists. Unlike `Path.exists`, a name that is too long or a closed folder is no error."""
    return os.access(path, os.F_OK)


def is_older(path: Path, other: Path, margin: float = _COPYING_SECONDS) -> bool:
    """Whether a file was written over `margin` seconds before another, and so was not just copied along with it."""
    return path.stat().st_mtime < other.stat().st_mtime - margin


def read_lines(path: Path, faults: Faults, if_missing: str, encoding: str | None = None) -> list[str] | None:
    """The lines of a text file, or `None` and a fault. `if_missing` is the remedy for a file that is not there.

    A file that is not Unicode is read in `encoding`, with a notice. Leave that out for a file that holds no names.
    """
    try:
        if not exists(path):
            _note_missing(path, faults, if_missing)
        elif not path.is_file():
            faults.add("this is not a file", "Name a text file", path)
        elif (size := path.stat().st_size) > MAX_FILE_BYTES:
            faults.add(f"the file has {size:,} bytes, and the limit is {MAX_FILE_BYTES:,}", "Plan a part of it", path)
        else:
            remedy = "set lintegrate_encoding, for example to Windows-1250, or save it as UTF-8"
            return decode(path.read_bytes(), path, encoding, remedy).split("\n")
    except OSError as error:
        faults.add(f"the file cannot be read ({error.strerror})", "Check its permissions", path)
    except UnicodeError:
        faults.add("this is not a text file", "Save it as CSV or plain text, in UTF-8", path)
    return None


def without_comment(line: str) -> str:
    """The line up to the first # outside quotes. A spreadsheet's error value, such as #N/A, is no comment."""
    before = _BEFORE_COMMENT.match(line) if "#" in line else None
    return before.group() if before else line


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


def decode(
    data: bytes, path: Path, other_encoding: str | None = USUAL_ENCODING, remedy: str = "save it as UTF-8"
) -> str:
    """The text of the file at `path`, with plain line ends and spaces. Raises a `UnicodeError` if it is no text.

    A file that is not Unicode is read in `other_encoding`, with a notice that ends in `remedy`. With `None` it is read
    in the usual encoding without a notice.
    """
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise
        if other_encoding is not None:
            logger.info("%s is not UTF-8 and is read as %s. If names look wrong, %s.", path, other_encoding, remedy)
        lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
        text = "".join(_decode_line(line, other_encoding or USUAL_ENCODING) for line in lines)
    if "\0" in text:
        raise UnicodeError
    for special, plain in _PLAIN.items():
        text = text.replace(special, plain)
    return unicodedata.normalize("NFC", text)


def _decode_line(line: bytes, other_encoding: str) -> str:
    """A file that was edited in two programs may mix their encodings."""
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode(other_encoding, errors="replace")
