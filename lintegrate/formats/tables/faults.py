"""Collects what is wrong with a dataset, so that the user hears of all of it at once."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from lintegrate.errors import Fault, InputError

SHOWN_OF_A_KIND = 10


class Faults:
    """Faults with the same file and remedy are of one kind: the first few are named, and the rest counted."""

    def __init__(self) -> None:
        self._named: list[Fault] = []
        self._counts: Counter[tuple[Path | None, str]] = Counter()

    def __len__(self) -> int:
        return self._counts.total()

    def add(self, cause: str, remedy: str, file: Path | None = None, line: int | None = None, alike: int = 0) -> None:
        """Record a fault, and `alike` more of its kind without their details."""
        if self._counts[file, remedy] < SHOWN_OF_A_KIND:
            self._named.append(Fault(cause, remedy, file, line))
        self._counts[file, remedy] += 1 + alike

    def raise_any(self) -> None:
        """Raise an `InputError` with all faults, by file and line, if there are any."""
        if not self._named:
            return
        files = list(dict.fromkeys(fault.file for fault in self._named))
        named = sorted(self._named, key=lambda fault: (files.index(fault.file), fault.line or 0))
        counted = [
            Fault(f"{count - SHOWN_OF_A_KIND:,} more faults of one kind", remedy, file)
            for (file, remedy), count in self._counts.items()
            if count > SHOWN_OF_A_KIND
        ]
        raise InputError(*named, *counted)
