"""One run as a parcel: its input goes in as an archive and its files come back as one, so no disk is shared."""

from __future__ import annotations

import hashlib
import io
import json
import os
import subprocess
import sys
import time
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from lintegrate.formats.storage.journal import STATE_FOLDER
from lintegrate.kernels.folder import cache_folder
from lintegrate.methods.search.compilation import compile_search
from lintegrate.scratch import scratch_folder
from lintegrate.version import build

_POLL_SECONDS = 0.2
_SECONDS_TO_STOP = 10
_OVERRUN_SECONDS = 120


@dataclass(frozen=True)
class Parcel:
    """A dataset that stands alone. `arguments` name it to a command, once it is unpacked into `in`."""

    archive: bytes = field(repr=False)
    arguments: tuple[str, ...] = ("in",)

    @cached_property
    def digest(self) -> str:
        """A text that changes whenever the files or the arguments do."""
        return hashlib.sha256(self.archive + json.dumps(self.arguments).encode()).hexdigest()


@dataclass(frozen=True)
class Command:
    """A command line without its dataset, for one build of lintegrate. It uses these `parts` of the search."""

    name: str
    arguments: tuple[str, ...]
    time_limit: float | None
    release: str = field(default_factory=build)
    parts: frozenset[str] = frozenset()

    def fingerprint(self, parcel: Parcel) -> str:
        """Equal for two runs only if their input, settings, options and release are."""
        return hashlib.sha256(json.dumps([self.release, self.arguments, parcel.digest]).encode()).hexdigest()


@dataclass(frozen=True)
class CommandResult:
    """What the command printed as JSON, and the files that it wrote."""

    reply: Mapping[str, Any]
    archive: bytes = field(default=b"", repr=False)

    @classmethod
    def of_failure(cls, cause: object) -> CommandResult:
        """The result of a run that ended with an error, or could not start."""
        return cls({"status": "error", "error": str(cause)})

    @property
    def failed(self) -> bool:
        """Whether the run ended with an error. A run that ends without a plan has not failed in this sense."""
        return self.reply.get("status") == "error"


def pack(files: Mapping[Path, str | bytes]) -> bytes:
    """A zip archive of the files. The same files always give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for path in sorted(files):
            archive.writestr(zipfile.ZipInfo(path.as_posix()), files[path], zipfile.ZIP_DEFLATED, 1)
    return buffer.getvalue()


def unpack(packed: bytes) -> dict[Path, bytes]:
    """The files of an archive that `pack` made."""
    if not packed:
        return {}
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        return {Path(name): archive.read(name) for name in archive.namelist()}


def execute(command: Command, parcel: Parcel, given_up: Callable[[], bool]) -> CommandResult:
    """Run the command in a process of its own, so that a crash costs this run only."""
    if command.release != build():
        return CommandResult.of_failure(f"The worker has lintegrate {build()}. Install {command.release} there.")
    compile_search(command.parts)  # A Dask worker compiles here, before its first run and outside that run's time.
    with scratch_folder() as folder:
        with zipfile.ZipFile(io.BytesIO(parcel.archive)) as archive:
            archive.extractall(folder / "in")
        status = _run_command(command, folder, parcel.arguments, given_up)
        try:
            reply = json.loads((folder / "reply").read_bytes())
        except ValueError:
            last_words = (folder / "log").read_text(errors="replace").strip().splitlines()[-1:]
            return CommandResult.of_failure(
                " ".join([f"The process ended with status {status} and no reply.", *last_words])
            )
        if status == 130:
            return CommandResult.of_failure("The run was stopped before its end.")
        written = {path.relative_to(folder / "out"): path for path in (folder / "out").rglob("*") if path.is_file()}
        files = {name: path.read_bytes() for name, path in written.items() if STATE_FOLDER not in name.parts}
        return CommandResult(_without_paths(reply), pack(files))


def _run_command(command: Command, folder: Path, dataset: tuple[str, ...], given_up: Callable[[], bool]) -> int:
    """The process ends when its standard input closes, so it does not outlive a worker that is killed."""
    arguments = [
        sys.executable,
        "-m",
        "lintegrate.cli.tethered",
        *command.arguments,
        *dataset,
        "--out=out",
        "--json",
        "-q",
    ]
    deadline = time.monotonic() + (
        float("inf") if command.time_limit is None else 2 * command.time_limit + _OVERRUN_SECONDS
    )
    # The run has another working folder, from which a relative NUMBA_CACHE_DIR would lead to an empty cache.
    kernels = cache_folder()
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(kernels.parent)} if kernels else {})
    with (
        (folder / "reply").open("wb") as reply,
        (folder / "log").open("wb") as log,
        subprocess.Popen(
            arguments,
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=reply,
            stderr=log,
            start_new_session=True,
        ) as process,
    ):
        while process.poll() is None and not given_up() and time.monotonic() < deadline:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_SECONDS)
        try:
            process.communicate(timeout=_SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            process.kill()
    return process.returncode


def _without_paths(reply: Any) -> Any:
    """The reply without the names of its scratch files, which are gone."""
    if isinstance(reply, list):
        return [_without_paths(item) for item in reply]
    if isinstance(reply, dict):
        return {key: _without_paths(value) for key, value in reply.items() if key not in ("files", "folder")}
    return reply
