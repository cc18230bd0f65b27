"""Finds the files of a feed in a zip file or a folder, and reads their bytes."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from lintegrate.errors import Fault, InputError
from lintegrate.formats.limits import MAX_FILE_BYTES
from lintegrate.formats.tables.text import exists

REQUIRED_FILES = ("stops.txt", "routes.txt", "trips.txt", "stop_times.txt")

_UNREADABLE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)
_PIECE_BYTES = 4_000_000


class Member(NamedTuple):
    """A file of the zip or folder `feed`. `place` is its path in there, and `size` its bytes when unpacked."""

    feed: Path
    place: str
    size: int

    @property
    def path(self) -> Path:
        """The path by which messages name the file."""
        return self.feed / self.place

    def pieces(self) -> Iterator[bytes]:
        """The content, some megabytes at a time. Raises an `InputError` if it is too large or damaged."""
        if self.size > MAX_FILE_BYTES:
            cause = f"the file has {self.size:,} bytes, and the limit is {MAX_FILE_BYTES:,}"
            raise InputError(Fault(cause, "Use a smaller feed", self.path))
        try:
            with ExitStack() as stack:
                archive = None if self.feed.is_dir() else stack.enter_context(zipfile.ZipFile(self.feed))
                file = stack.enter_context(archive.open(self.place) if archive else self.path.open("rb"))
                while piece := file.read(_PIECE_BYTES):
                    yield piece
        except _UNREADABLE as error:
            cause = f"the file cannot be read ({error})"
            raise InputError(Fault(cause, "Download the feed again, or unpack it", self.path)) from None


def find_members(path: Path) -> dict[str, Member]:
    """Every file beside the feed's stops.txt, by its name in small letters. That may be in an inner folder."""
    sizes = _sizes(path)
    places = {name: PurePosixPath(name.replace("\\", "/")) for name in sorted(sizes) if "__MACOSX" not in name}
    folders = {place.parent for place in places.values() if place.name.lower() in REQUIRED_FILES}
    if not folders and (
        name := next((each for each in places.values() if meant_name(each.name) in REQUIRED_FILES), None)
    ):
        cause = f"its files have names such as {name.name}, and GTFS wants {meant_name(name.name)}"
        raise InputError(Fault(cause, "Save the tables as CSV, under names that end in .txt", path))
    if not folders:
        inner = [name for name in places if name.lower().endswith(".zip")]
        remedy = f"Give one of the zip files in it, such as {inner[0]}" if inner else "Give a GTFS zip or folder"
        raise InputError(Fault("this is no GTFS feed: it has no stops.txt and no stop_times.txt", remedy, path))
    folder = min(folders, key=lambda each: len(each.parts))
    if folder.parts and len(folders) > 1:
        cause = f"there are several feeds in it: {', '.join(sorted(map(str, folders)))}"
        raise InputError(Fault(cause, "Give the folder of one of them", path))
    return {
        place.name.lower(): Member(path, name, sizes[name]) for name, place in places.items() if place.parent == folder
    }


def meant_name(name: str) -> str:
    """The name in GTFS of a file that has another ending, such as stops.csv or stops.txt.txt."""
    return name.lower().partition(".")[0] + ".txt"


def _sizes(path: Path) -> dict[str, int]:
    if not exists(path):
        raise InputError(Fault("there is no such file or folder", "Give a GTFS zip or folder", path))
    try:
        if path.is_dir():
            files = (file for pattern in ("*", "*/*") for file in path.glob(pattern) if file.is_file())
            return {file.relative_to(path).as_posix(): file.stat().st_size for file in files}
        with zipfile.ZipFile(path) as archive:
            return {entry.filename: entry.file_size for entry in archive.infolist() if not entry.is_dir()}
    except (*_UNREADABLE, UnicodeError) as error:
        raise InputError(
            Fault(f"the feed cannot be opened ({error})", "Give a whole GTFS zip or folder", path)
        ) from None
