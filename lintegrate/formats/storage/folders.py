"""Claims a folder for one run, so that files in it can be replaced safely."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from lintegrate.errors import Fault, InputError
from lintegrate.formats.storage.journal import (
    STATE_FOLDER,
    Journal,
    read_record,
    record_bytes,
    recover,
    replaced_files,
    write_record,
)

_MARKER = Path(STATE_FOLDER, "output.json")


class Folder:
    """A folder that this run has locked. Files are named relative to it, or by absolute paths."""

    def __init__(self, path: Path, is_output: bool) -> None:
        self.path = path
        self._is_output = is_output
        self._journal = Journal(path)
        self._outdated = set(read_record(path / _MARKER, "files")) if is_output else set()
        self._written: set[str] = set()

    def check_writable(self, names: Iterable[Path | str]) -> None:
        """Refuse now what `replace` would fail on later."""
        paths = [self._locate(name) for name in names]
        with _writing(self.path):
            for path in paths:
                if path.is_dir():
                    raise InputError(Fault("a folder stands where a result goes", "Move it away", path))
                if path.exists() and not os.access(path, os.W_OK):
                    raise InputError(Fault("the file is read-only", "Allow writing, or use --out", path))
            parents = {next(parent for parent in path.parents if parent.exists()) for path in paths}
        for parent in sorted(parents):
            _try_writing(parent)

    def outdate(self, names: Iterable[str]) -> None:
        """Let the next `replace` remove these files too. Of an output folder among them it removes what we wrote."""
        for name in names:
            path = self.path / name
            if path.is_file():
                self._outdated.add(name)
            elif not path.is_symlink():
                for marker in path.rglob(_MARKER.as_posix()):
                    inner = marker.parent.parent.relative_to(self.path)
                    self._outdated |= {(inner / file).as_posix() for file in (_MARKER, *read_record(marker, "files"))}

    def replace(self, files: Mapping[Path, str | bytes | None], restorable: bool = True) -> list[Path]:
        """Write all of these files or none, and return their paths. `None` removes a file.

        An output folder also loses what earlier runs wrote there. `restore_previous` brings back the files from
        before this run; with `restorable=False`, for files that can be made again, it still undoes the run before.
        """
        contents = {
            self._locate(name): content.encode() if isinstance(content, str) else content
            for name, content in files.items()
        }
        written = [path for path, content in contents.items() if content is not None]
        names = self._written
        if self._is_output:
            names = names | {path.relative_to(self.path).as_posix() for path in written}
            contents = dict.fromkeys(map(self._locate, sorted(self._outdated))) | contents
            contents[self.path / _MARKER] = record_bytes(files=sorted(names))
        with _writing(self.path):
            self._journal.save(contents, restorable)
        self._remove_emptied_folders()
        self._written, self._outdated = names, set()
        return written

    def _remove_emptied_folders(self) -> None:
        folders = {self.path / parent for name in self._outdated for parent in Path(name).parents[:-1]}
        for folder in sorted(folders):
            with suppress(OSError):
                if not _holds_files(folder):
                    shutil.rmtree(folder)

    def _locate(self, name: Path | str) -> Path:
        path = self.path / name
        if self._is_output and not path.parent.resolve().is_relative_to(self.path):
            raise InputError(
                Fault("this leads out of the output folder", "Remove the link, or use another --out", path)
            )
        return path


@contextmanager
def claim_folder(path: Path, is_output: bool = True) -> Iterator[Folder]:
    """Lock a folder for writing. A run that writes nothing leaves no trace.

    An output folder must be new, empty or an earlier output of ours. With `is_output=False` it is the user's own,
    such as a dataset, and only the files that are named are touched.
    """
    path = path.resolve()
    with ExitStack() as stack:
        with _writing(path):
            recover(path)
            if is_output:
                _refuse_if_foreign(path)
            for missing in reversed([folder for folder in (path, *path.parents) if not folder.exists()]):
                missing.mkdir(exist_ok=True)
                stack.callback(_remove_if_empty, missing)
            _try_writing(path)
            stack.enter_context(_locked(path))
            if is_output and not (path / _MARKER).exists():
                write_record(path / _MARKER, files=[])
            folder = Folder(path, is_output)
        yield folder


def restore_previous(folder: Path) -> list[Path]:
    """Put back the files that the last run replaced, and remove those that it added. A second call undoes this."""
    with claim_folder(folder, is_output=False) as claimed:
        with _writing(claimed.path):
            contents = replaced_files(claimed.path)
        if not contents:
            raise InputError(Fault("no run has replaced files here", "Name a folder that holds results", folder))
        claimed.replace(contents)
        return [path for path in contents if path.parent.name != STATE_FOLDER]


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The operating system holds the lock, so it ends with the process however that ends."""
    state = path / STATE_FOLDER
    state.mkdir(exist_ok=True)
    lock = FileLock(state / "run.lock", thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        fault = Fault("another lintegrate run is writing to this folder", "Wait for it, or use another --out", path)
        raise InputError(fault) from None
    try:
        yield
    finally:
        needed = any(state.glob("replaced/*")) or (state / "pending").exists()
        if not needed and not ((path / _MARKER).exists() and _holds_files(path)):
            shutil.rmtree(state, ignore_errors=True)
        lock.release()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"cannot write here ({error.strerror or error}); no file was changed"
        raise InputError(Fault(cause, "Free some space, allow writing, or choose a folder with --out", path)) from error


def _try_writing(folder: Path) -> None:
    with _writing(folder), tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
        probe.write(b"\n")


def is_new_or_empty(path: Path) -> bool:
    """Whether no file stands here or below, once a save that was cut off has been taken back."""
    with _writing(path):
        recover(path)
        return not path.exists() or (path.is_dir() and not _holds_files(path))


def _refuse_if_foreign(path: Path) -> None:
    if not (path / _MARKER).exists() and not is_new_or_empty(path):
        cause = "this exists and is not an output folder of lintegrate"
        raise InputError(Fault(cause, "Give --out a new or empty folder", path))


def _holds_files(path: Path) -> bool:
    entries = (entry for entry in path.iterdir() if entry.name != STATE_FOLDER)
    return any(entry.is_symlink() or not entry.is_dir() or _holds_files(entry) for entry in entries)


def _remove_if_empty(path: Path) -> None:
    with suppress(OSError):
        path.rmdir()
