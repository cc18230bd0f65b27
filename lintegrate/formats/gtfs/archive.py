"""Packs the files of a feed into a zip file, and writes that."""

from __future__ import annotations

import csv
import io
import os
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from lintegrate.errors import Fault, InputError
from lintegrate.scratch import scratch_folder

Rows = Iterable[Sequence[object]]

_COMPRESSION_LEVEL = 4
"""The usual level of 6 makes a feed a little smaller, and takes twice as long."""


def table_bytes(rows: Rows) -> bytes:
    """A new table as GTFS wants it. The first row is the header."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def zip_bytes(files: Mapping[str, bytes], comment: bytes = b"") -> bytes:
    """A zip file with these files. Its entries carry no date, so the same files give the same bytes."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.comment = comment
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16  # The permissions of the unpacked file, as zip stores them.
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED, _COMPRESSION_LEVEL)
    return content.getvalue()


def write_zip(target: Path, content: bytes) -> None:
    """Write the whole file or nothing. Raises an `InputError` if that cannot be done."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(target.parent) as folder:
            draft = folder / "feed.zip"
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
    except OSError as error:
        cause = f"cannot write here ({error.strerror or error}); no file was changed"
        raise InputError(Fault(cause, "Free some space, allow writing, or name another file", target)) from error
