"""Changes cells and rows in the files of a feed, and leaves every other byte as it was."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Mapping
from itertools import count, islice

from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.files import FeedFiles
from lintegrate.formats.gtfs.members import Member
from lintegrate.formats.gtfs.tables import Table
from lintegrate.formats.tables.text import USUAL_ENCODING, decode

_LINE_ENDS = b"\r\n"
_HEADER_BYTES = 40_000
_NOT_PLAIN = re.compile(r"[^A-Za-z0-9_.:+-]")


class NewIds:
    """Gives ids that are not `taken`. They need no quotes and are ASCII, so they suit a file in any encoding."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)

    def like(self, wanted: str) -> str:
        """This id, with a number after it if it is taken."""
        stem = key = _NOT_PLAIN.sub("_", wanted)
        numbers = count(2)
        while key in self._taken:
            key = f"{stem}-{next(numbers)}"
        self._taken.add(key)
        return key


class EditedTable:
    """A table whose rows are known by their line numbers in the file as it was read.

    It keeps its encoding, separator, quotes and line ends. Only UTF-16 and UTF-32 become UTF-8. A value that replaces
    a cell must be ASCII and need no quotes.
    """

    def __init__(self, content: bytes, table: Table, files: FeedFiles) -> None:
        self.header, self._table, self._files = list(table.header), table, files
        self._content = content
        self._lines = [b"", *(table.text.encode() if b"\0" in content else content).splitlines(keepends=True)]
        self._changed: dict[int, bytes] = {}
        self._added: list[bytes] = []
        self._separator = table.separator.encode()
        self._no_separator_in_quotes = re.compile(rb'(?:[^"]++|"[^"%b]*+")*+' % re.escape(self._separator))
        first = self._lines[table.header_line]
        self._line_end = first[len(first.rstrip(_LINE_ENDS)) :] or b"\n"

    def rows(self) -> dict[int, dict[str, str]]:
        """The cells of each row as the reader sees them, by its line."""
        blank = dict.fromkeys(self.header, "")
        rows = {
            line: blank | dict(zip(self.header, map(str.strip, cells), strict=False))
            for line, cells in self._table.records()
        }
        for column in self.header:
            meant = self._files.meant_by(column, (row[column] for row in rows.values()))
            for row in rows.values() if meant else ():
                row[column] = meant.get(row[column], row[column])
        return rows

    def cells(self, line: int) -> list[bytes]:
        """The cells of a row as they are written, with their quotes. A short row is filled up."""
        row = self._lines[line].rstrip(_LINE_ENDS)
        if b'"' not in row or self._no_separator_in_quotes.fullmatch(row):
            cells = row.split(self._separator)
        else:
            texts, lines = self._table.record_at(line)
            self._lines[line : line + lines] = [b"".join(self._lines[line : line + lines]), *[b""] * (lines - 1)]
            pieces = iter(self._lines[line].rstrip(_LINE_ENDS).split(self._separator))
            cells = [self._separator.join(islice(pieces, text.count(self._table.separator) + 1)) for text in texts]
        return cells + [b""] * (len(self.header) - len(cells))

    def cells_with(self, line: int, values: Mapping[str, str]) -> list[bytes]:
        """The cells of a row, with other values in some columns."""
        cells = self.cells(line)
        for column, value in values.items():
            place = self.header.index(column)
            cells[place] = written_like(cells[place], value)
        return cells

    def replace(self, line: int, cells: list[bytes]) -> None:
        """Give a row other cells."""
        row = self._lines[line]
        self._changed[line] = self._separator.join(cells) + row[len(row.rstrip(_LINE_ENDS)) :]

    def remove(self, line: int) -> None:
        """Take a row away."""
        self.cells(line)  # This gathers a row of several lines in its first one.
        self._changed[line] = b""

    def append(self, cells: list[bytes]) -> None:
        """Add a row at the end."""
        self._added.append(self._separator.join(cells) + self._line_end)

    def append_values(self, values: Mapping[str, str], encoding: str) -> None:
        """Add a row that is empty in all other columns. Its values may be any text."""
        text = io.StringIO()
        csv.writer(text, delimiter=self._table.separator).writerow(values.get(column, "") for column in self.header)
        self.append([text.getvalue().rstrip("\r\n").encode(encoding, "replace")])

    def add_column(self, name: str) -> None:
        """Add an empty last column. This must come before any other change."""
        line = self._table.header_line
        self.replace(line, [self._lines[line].rstrip(_LINE_ENDS), name.encode()])
        self.header.append(name)
        for line, _ in self._table.records():
            self.replace(line, self.cells(line))

    def content(self) -> bytes:
        """The file with all changes."""
        if not self._changed and not self._added:
            return self._content
        rows = b"".join(map(self._changed.get, range(len(self._lines)), self._lines))
        if self._added and rows[-1] not in _LINE_ENDS:
            rows += self._line_end
        return rows + b"".join(self._added)


class EditedFeed:
    """All files of a feed, by their names in small letters. Those that are never opened as a table stay as they are."""

    def __init__(self, files: FeedFiles) -> None:
        self._files, self._members = files, files.members
        self._contents = {name: _unchanged_content(member) for name, member in files.members.items()}
        self._tables: dict[str, EditedTable] = {}

    def headers(self) -> dict[str, list[str]]:
        """The columns of each file that is a table."""
        tops = {name: content[:_HEADER_BYTES] for name, content in self._contents.items() if name.endswith(".txt")}
        headers = {}
        for name, top in tops.items():
            try:
                headers[name] = Table(self._text(name, top)).header
            except UnicodeError:
                continue
        return {name: header for name, header in headers.items() if header}

    def table(self, name: str, columns: Iterable[str] = ()) -> EditedTable:
        """A file to edit. If it is missing or empty, it is begun with these columns."""
        if name not in self._tables:
            content = self._contents.get(name, b"")
            if not (table := Table(self._text(name, content))).header:
                table = Table(",".join(columns) + "\n")
                content = table.text.encode()
            self._tables[name] = EditedTable(content, table, self._files)
        return self._tables[name]

    def encoding(self) -> str:
        """The encoding in which an id that was read from trips.txt gets its bytes back."""
        content = self._contents["trips.txt"]
        is_unicode = b"\0" in content or content.decode(errors="replace").encode() == content
        return "utf-8" if is_unicode else USUAL_ENCODING

    def files(self) -> dict[str, bytes]:
        """The content of each file, by the name that it had, without any folder."""
        contents = self._contents | {name: table.content() for name, table in self._tables.items()}
        names = {name: re.split(r"[/\\]", member.place)[-1] for name, member in self._members.items()}
        return {names.get(name, name): content for name, content in contents.items()}

    def _text(self, name: str, content: bytes) -> str:
        return decode(content, self._members[name].path, None) if content else ""


def written_like(cell: bytes, value: str) -> bytes:
    """A value in the place of a cell, in quotes if that cell had them."""
    return b'"%b"' % value.encode() if cell.startswith(b'"') else value.encode()


def _unchanged_content(member: Member) -> bytes:
    """Rows are found by their lines, so a file must still be the one that was read."""
    content = b"".join(member.pieces())
    if len(content) != member.size:
        raise InputError(Fault("the file has changed since it was read", "Run the command again", member.path))
    return content
