"""Reads LinTim's `key; value` files and their includes."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lintegrate.formats.limits import MAX_INCLUDES
from lintegrate.formats.lintim.keys import KEYS
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.numbers import parse_number
from lintegrate.formats.tables.text import exists, locate, read_lines, without_comment

logger = logging.getLogger(__name__)

GLOBAL_CONFIG = "global-config.cnf"
_HEADERS = ("setting-name", "config_key")
_ASSIGNMENT = re.compile(r'\s*"?\s*([\w.-]+)\s*"?\s*?(?:([;,|\t])|$)(.*)')
_KEY_AND_MORE = re.compile(r'\s*"?(\w+)')


class Assignment(NamedTuple):
    """A value for a key, and where it stands; `file` is `None` on the command line."""

    key: str
    value: str
    file: Path | None = None
    line: int | None = None


class ConfigReader:
    """Yields assignments in the order in which they take effect, and remembers the files that it read."""

    def __init__(self, faults: Faults, encoding: str | None = None) -> None:
        self.faults, self.encoding = faults, encoding
        self.files: list[Path] = []

    def read(self, path: Path, if_missing: str, parents: tuple[Path, ...] = ()) -> Iterator[Assignment]:
        """The assignments of a file and of those that it includes. `parents` are the files that include this one."""
        lines = read_lines(path, self.faults, if_missing, self.encoding)
        if lines is None:
            return
        self.files.append(path)
        for number, line in enumerate(lines, 1):
            assignment = self._parse(without_comment(line), path, number)
            if assignment and assignment.key.lower() in ("include", "include_if_exists"):
                yield from self._include(assignment, (*parents, path))
            elif assignment:
                yield assignment

    def _parse(self, line: str, path: Path, number: int) -> Assignment | None:
        """A line that is no assignment is a title, unless it starts with a key that matters."""
        match = _ASSIGNMENT.match(line)
        if match and match[2] and match[1].lower() not in _HEADERS:
            value = unquoted(match[3].strip().strip(match[2] + " \t"))
            if value.lower() in KEYS and parse_number(match[1]) is not None:
                self.faults.add(f"the value stands in front of {value}", "Write `key; value`", path, number)
            return Assignment(match[1], value, path, number)
        word = _KEY_AND_MORE.match(line)
        if word and word[1].lower() in (*KEYS, "include", "include_if_exists"):
            self.faults.add(f"no semicolon follows {word[1]}", "Write `key; value`", path, number)
        return None

    def _include(self, include: Assignment, parents: tuple[Path, ...]) -> Iterator[Assignment]:
        path, place = locate(parents[-1].parent, include.value), (include.file, include.line)
        if not exists(path):
            if include.key.lower() != "include":
                return
            if path.name.lower() == GLOBAL_CONFIG:
                logger.info("%s is not there; LinTim's built-in defaults apply.", include.value)
            else:
                self.faults.add(f"the included file {path} is missing", "Add it, or write include_if_exists", *place)
        elif any(path.samefile(parent) for parent in parents):
            cycle = " -> ".join(file.name for file in (*parents, path))
            self.faults.add(f"the includes form a cycle: {cycle}", "Remove one of them", *place)
        elif len(self.files) >= MAX_INCLUDES:
            self.faults.add(f"more than {MAX_INCLUDES} files are included", "Merge some of them", *place)
        else:
            yield from self.read(path, "Add it", parents)


def unquoted(value: str) -> str:
    """The value without its quotes, which a spreadsheet may have doubled and quoted again."""
    return value.strip('"“” \t')
