"""The comments in Pool.giv that say which lines were designed here.

As comments they travel with the lines, LinTim passes over them, and they go when another program makes a new pool.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from lintegrate.transit.lines import Line, id_ranges

_MARK = "# Designed by lintegrate (format 1): lines {}-{}\n"
_MARKS = re.compile(rb"Designed by lintegrate \(format 1\): lines (\d{1,18})-(\d{1,18})")


def marks_for(lines: Iterable[Line]) -> bytes:
    """A mark for each unbroken range of ids among the new ones of these lines."""
    return "".join(_MARK.format(*ends) for ends in id_ranges(line.id for line in lines if line.is_new)).encode()


def ids_of_new_lines(path: Path) -> list[range]:
    """The ids of the lines that a pool file marks."""
    with suppress(OSError):
        return [range(int(first), int(last) + 1) for first, last in _MARKS.findall(path.read_bytes())]
    return []
