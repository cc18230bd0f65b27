"""Replaces a set of files all or nothing, and keeps the replaced ones.

A save copies the old files to `.lintegrate/pending`, notes every change in a journal there, puts the new files
beside their targets, and only then moves them into place. Renaming `pending` to `replaced/RUN-SAVE` completes it.
Whoever finds a journal still pending takes its changes back.
"""

from __future__ import annotations

import hashlib
import json
import logging
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from lintegrate.errors import Fault, InputError

STATE_FOLDER = ".lintegrate"
FORMAT_VERSION = 1
_LONGEST_SAVE_SECONDS = 120

Contents = Mapping[Path, bytes | None]
"""What each file is to hold; `None` removes it."""

logger = logging.getLogger(__name__)


class _Change(NamedTuple):
    """`name` is relative to the folder if the file lies inside. `digest` is the new content's, `None` for none."""

    name: str
    existed: bool
    digest: str | None


class Journal:
    """The saves of one run in one folder. The caller holds the folder's lock."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._pending = folder / STATE_FOLDER / "pending"
        self._run = 1 + max((run for run, _ in _saves(folder)), default=0)
        self._count = 0
        self._kept: set[Path] = set()

    def save(self, contents: Contents, restorable: bool = True) -> None:
        """Make all of these changes or none. Unless `restorable`, the set kept by an earlier run stays as it is."""
        contents = {path: content for path, content in contents.items() if content is not None or path.exists()}
        with _save_lock(self._folder):
            try:
                self._prepare(contents)
                for path, content in contents.items():
                    if content is None:
                        path.unlink()
                    else:
                        _staged(path).replace(path)
                self._complete(set(contents) if restorable else set())
            finally:
                _take_back(self._folder)

    def _prepare(self, contents: Contents) -> None:
        self._pending.mkdir()
        changes = []
        for number, (path, content) in enumerate(contents.items()):
            if path.exists():
                _write_through(self._pending / str(number), path.read_bytes(), like=path)
                os.utime(self._pending / str(number), ns=(path.stat().st_atime_ns, path.stat().st_mtime_ns))
            name = path.relative_to(self._folder) if path.is_relative_to(self._folder) else path
            changes.append(_Change(name.as_posix(), path.exists(), _digest(content)))
        parents = {parent for path in contents for parent in path.parents if parent.is_relative_to(self._folder)}
        new_folders = sorted(parent.relative_to(self._folder).as_posix() for parent in parents if not parent.exists())
        inode = [self._folder.stat().st_ino]
        write_record(self._pending / "journal.json", changes=changes, inode=inode, new_folders=new_folders)
        for path, content in contents.items():
            if content is not None:
                path.parent.mkdir(parents=True, exist_ok=True)
                _write_through(_staged(path), content, like=path)

    def _complete(self, paths: set[Path]) -> None:
        """Keep the old files only if this run has not replaced them all before."""
        if paths <= self._kept:
            (self._pending / "journal.json").unlink()
            return
        self._count += 1
        kept = self._pending.with_name("replaced") / f"{self._run}-{self._count}"
        kept.parent.mkdir(exist_ok=True)
        self._pending.rename(kept)
        self._kept |= paths
        for (run, _), save in _saves(self._folder).items():
            if run < self._run:
                shutil.rmtree(save, ignore_errors=True)


def recover(folder: Path) -> None:
    """Take back a save that was cut off, or wait for one that is under way. Call it before reading the folder."""
    journal = folder / STATE_FOLDER / "pending" / "journal.json"
    if not os.path.isdir(journal.parent):  # noqa: PTH112 - false, not an error, where we may not look
        return
    try:
        with _save_lock(folder):
            if journal.exists():
                logger.warning("A run was cut off while it wrote to %s. The files from before that are back.", folder)
            _take_back(folder)
    except Timeout:
        raise InputError(Fault("another run is still writing here", "Try again when it has ended", folder)) from None
    except OSError as error:
        if journal.exists():
            cause = f"a run was cut off while it wrote here, and that cannot be undone ({error.strerror})"
            raise InputError(Fault(cause, "Make the folder writable, or work on a copy of it", folder)) from error


def replaced_files(folder: Path) -> Contents:
    """The files that the last run replaced, as they were before its first save."""
    return {folder / change.name: old.read_bytes() if change.existed else None for change, old in _last_run(folder)}


def files_of_last_run(folder: Path) -> set[Path]:
    """The files that the last run wrote or removed. There are none if its journal cannot be read."""
    try:
        return {folder / change.name for change, _ in _last_run(folder)}
    except (OSError, InputError):
        return set()


def _last_run(folder: Path) -> Iterator[tuple[_Change, Path]]:
    """The changes of the last run, from its last save to its first, each with the place where the old file is kept."""
    saves = _saves(folder)
    for (run, _), save in sorted(saves.items(), reverse=True):
        if run == max(saves)[0]:
            yield from ((change, save / str(number)) for number, change in _changes(folder, save))


def record_bytes(**fields: Any) -> bytes:
    """One of our own JSON files."""
    return json.dumps({"version": FORMAT_VERSION, **fields}, indent=1).encode()


def write_record(path: Path, **fields: Any) -> None:
    """Write one of our own JSON files, so that it is either whole or not there."""
    _write_through(_staged(path), record_bytes(**fields), like=path)
    _staged(path).replace(path)


def read_record(path: Path, field: str, is_optional: bool = False) -> list[Any]:
    """The list under `field` in one of our own JSON files. An optional field is empty where a file lacks it."""
    try:
        record = json.loads(path.read_bytes())
        if record["version"] == FORMAT_VERSION:
            return list(record.get(field, ()) if is_optional else record[field])
        cause = f"the file has format version {record['version']}, and this lintegrate reads {FORMAT_VERSION}"
        raise InputError(Fault(cause, "Use the lintegrate that wrote it, or another folder", path))
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(Fault("the file is damaged", f"Remove its {STATE_FOLDER} folder", path)) from error


def _take_back(folder: Path) -> None:
    """Undo the pending save, if any. A file that someone has changed since is theirs and stays."""
    pending = folder / STATE_FOLDER / "pending"
    if (pending / "journal.json").exists():
        for number, change in _changes(folder, pending):
            path, old = folder / change.name, pending / str(number)
            with suppress(FileNotFoundError, NotADirectoryError):
                _staged(path).unlink()
            if _digest(path.read_bytes() if path.exists() else None) != change.digest:
                continue
            if not change.existed:
                path.unlink()
            elif old.exists():
                shutil.move(old, path)
        for name in reversed(read_record(pending / "journal.json", "new_folders", is_optional=True)):
            with suppress(OSError):
                (folder / name).rmdir()
        (pending / "journal.json").unlink()
    shutil.rmtree(pending, ignore_errors=True)


def _changes(folder: Path, save: Path) -> Iterator[tuple[int, _Change]]:
    """The changes by number. In a copy of the folder, those to files outside it belong to the original."""
    is_original = read_record(save / "journal.json", "inode") == [folder.stat().st_ino]
    for number, change in enumerate(map(_Change._make, read_record(save / "journal.json", "changes"))):
        if is_original or (folder / change.name).parent.resolve().is_relative_to(folder.resolve()):
            yield number, change


def _saves(folder: Path) -> dict[tuple[int, int], Path]:
    """The completed saves whose old files are kept, by run and count."""
    names = {save: save.name.partition("-")[::2] for save in (folder / STATE_FOLDER / "replaced").glob("*-*")}
    return {(int(run), int(count)): save for save, (run, count) in names.items() if (run + count).isdecimal()}


def _save_lock(folder: Path) -> FileLock:
    return FileLock(folder / STATE_FOLDER / "save.lock", timeout=_LONGEST_SAVE_SECONDS)


def _staged(path: Path) -> Path:
    return path.with_name(f".{path.name}.lintegrate-new")


def _digest(content: bytes | None) -> str | None:
    return None if content is None else hashlib.sha256(content).hexdigest()


def _write_through(path: Path, content: bytes, like: Path) -> None:
    """Write a new file right to the disk, with the permissions of the one that it stands in for."""
    path.unlink(missing_ok=True)
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    with suppress(OSError):
        shutil.copymode(like, path)
