"""Packs the files of a feed into a zip file."""

from __future__ import annotations

import csv
import io
import zipfile
from collections.abc import Iterable, Mapping, Sequence

Rows = Iterable[Sequence[object]]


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
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return content.getvalue()
