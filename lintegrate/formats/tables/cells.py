"""Cuts the lines of a table into cells: separators, quotes, comments, titles and headers."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from lintegrate.formats.lintim.layouts import Layout
from lintegrate.formats.tables.headers import Header, plain_name, understand_header
from lintegrate.formats.tables.numbers import parse_number
from lintegrate.formats.tables.text import without_comment

_SEPARATORS = ";\t,|"
_NO_CONTENT = _SEPARATORS + ' "'
_QUOTED = re.compile(r'"[^"]*"')
_HEADER_MARK = re.compile(rf'((?:^|[{_SEPARATORS}])[\s"]*)#+')
_BATCH = 500
_SAMPLE = 50

Row = list[str]


def split(line: str, separator: str) -> Row:
    """The cells of one line. Blanks around them stay."""
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return line.split(separator)


class Cells:
    """The rows of a table, each with the cells of its layout in their usual order as far as it has them.

    `header` is `None` if no line above the rows can be understood as one.
    """

    def __init__(self, lines: Sequence[str], layout: Layout) -> None:
        self._lines, self._layout = lines, layout
        self._numbers = [number for number, line in enumerate(lines, 1) if _has_content(line)]
        self._separator = self._find_separator()
        first = next((place for place, number in enumerate(self._numbers) if self._is_data(number)), len(self._numbers))
        self._titles, self._numbers = self._numbers[:first], self._numbers[first:]
        self.header = self._find_header()

    def __len__(self) -> int:
        return len(self._numbers)

    @property
    def is_prose(self) -> bool:
        """Whether there is text, but no row, and nothing that could be the header of an empty table."""
        widths = [len(self._row(number)) for number in self._titles]
        return not self._numbers and bool(widths) and sum(width >= self._layout.required for width in widths) != 1

    def batches(self) -> Iterator[tuple[list[int], list[Row]]]:
        """Line numbers and rows, a few hundred at a time, which spares memory and the garbage collector."""
        width = len(self._layout.columns)
        for begin in range(0, len(self._numbers), _BATCH):
            numbers = self._numbers[begin : begin + _BATCH]
            rows = self._rows(numbers)
            if self.header and (places := self.header.places):
                rows = [["" if place is None or place >= len(row) else row[place] for place in places] for row in rows]
            yield numbers, [row if len(row) == width else self._trimmed(row) for row in rows]

    def whole_rows(self) -> Iterator[tuple[int, Row]]:
        """The line above the first row, if there is one, and then each row. All their cells stay as they are."""
        above = (number for number in range(self._numbers[0] - 1, 0, -1) if self._lines[number - 1].strip(_NO_CONTENT))
        yield from ((number, self._names_in(number)) for number in islice(above, 1))
        yield from ((number, self._row(number)) for number in self._numbers)

    def _find_separator(self) -> str:
        """The first separator that most rows have. Semicolons come first, as commas may be decimal marks."""
        lines = (without_comment(self._lines[number - 1]) for number in self._numbers)
        numeric = list(islice((line for line in lines if line.lstrip(' \t"+-')[:1].isdigit()), _SAMPLE))
        sample = [_QUOTED.sub("", line) for line in numeric or (self._lines[n - 1] for n in self._numbers[:_SAMPLE])]
        return next((mark for mark in _SEPARATORS if 2 * sum(mark in line for line in sample) >= len(sample)), ";")

    def _is_data(self, number: int) -> bool:
        """A title or header has no number in front, and none at all if it is as wide as a row."""
        numeric = [parse_number(cell) is not None for cell in self._trimmed(self._row(number))]
        starts_like_row = re.match(r"\s*\d+[\s;,|]+[\d\"]", self._lines[number - 1]) is not None
        columns = self._layout.columns
        below_header = (
            len(columns) == 1 and number > 1 and plain_name(self._lines[number - 2]) == plain_name(columns[0].name)
        )
        return (
            starts_like_row
            or below_header
            or any(numeric[:1])
            or (any(numeric) and len(numeric) >= self._layout.required)
        )

    def _find_header(self) -> Header | None:
        """The last line above the rows that names columns."""
        if not self._numbers:
            return None
        width = max(len(self._trimmed(row)) for row in self._rows(self._numbers[:_SAMPLE]))
        for number in range(self._numbers[0] - 1, 0, -1):
            if header := understand_header(self._trimmed(self._names_in(number)), number, self._layout, width):
                return header
        return None

    def _names_in(self, number: int) -> Row:
        """The cells of a line that may be a header. It may have a separator of its own.

        A # in front of a name is dropped. It is the header's own mark, which moves when someone reorders the columns.
        """
        line = without_comment(_HEADER_MARK.sub(r"\1", self._lines[number - 1]))
        return split(line, next((mark for mark in (self._separator, *_SEPARATORS) if mark in line), self._separator))

    def _rows(self, numbers: list[int]) -> list[Row]:
        lines = [self._content(self._lines[number - 1]) for number in numbers]
        try:
            rows = list(csv.reader(lines, delimiter=self._separator, skipinitialspace=True))
        except csv.Error:
            rows = []
        # A quote that is never closed swallows the lines after it.
        return rows if len(rows) == len(lines) else [split(line, self._separator) for line in lines]

    def _row(self, number: int) -> Row:
        return self._rows([number])[0]

    def _content(self, line: str) -> str:
        """The line without its comment. A # within a name starts none if cells follow; spreadsheets do not quote it."""
        if self._separator != "\t":
            line = line.replace("\t", " ")
        if "#" not in line:
            return line
        content, columns = without_comment(line), self._layout.columns
        place = len(split(content, self._separator)) - 1
        in_name = 0 <= place < len(columns) - 1 and columns[place].name.endswith("-name")
        return line if in_name and self._separator in line[len(content) :] else content

    def _trimmed(self, row: Row) -> Row:
        """The row without empty cells at its end, and without the lists that newer versions of LinTim add."""
        while row and not row[-1].strip():
            row.pop()
        if len(row) <= len(self._layout.columns):
            return row
        row = [cell.strip() for cell in row]
        opening = [place for place, cell in enumerate(row) if cell.startswith("[")]
        while opening and len(row) > len(self._layout.columns):
            begin = opening.pop()
            end = next((place for place in range(begin, len(row)) if row[place].endswith("]")), begin - 1)
            del row[begin : end + 1]
        return row


def _has_content(line: str) -> bool:
    line = line.lstrip(_NO_CONTENT)
    return bool(without_comment(line) if line[:1] == "#" else line)
