"""Paragraphs and tables that fit a terminal of 80 columns."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

WIDTH = 80
_NARROWEST_HEADING = 10


def fitted(text: str, width: int = WIDTH) -> str:
    """The text with each line that is too long broken at spaces. A path is never broken, so that it can be copied."""
    lines = (
        textwrap.fill(
            line, width, subsequent_indent="  " * line.startswith("- "), break_long_words=False, break_on_hyphens=False
        )
        if len(line) > width
        else line
        for line in text.split("\n")
    )
    return "\n".join(lines)


def text_table(rows: Sequence[Sequence[str]], headings: Sequence[str], alignment: Sequence[str]) -> str:
    """A table with wrapped headings. Columns that do not fit go on in another table, which repeats the first."""
    from tabulate import tabulate

    def drawn(columns: Sequence[int]) -> str:
        cells = [[row[column] for column in columns] for row in rows]
        heads = [_wrapped(headings[column], [row[column] for row in rows]) for column in columns]
        return tabulate(cells, heads, disable_numparse=True, colalign=[alignment[column] for column in columns])

    tables: list[list[int]] = [[0]]
    for column in range(1, len(headings)):
        if len(tables[-1]) > 1 and max(map(len, drawn([*tables[-1], column]).splitlines())) > WIDTH:
            tables.append([0])
        tables[-1].append(column)
    return "\n\n".join(map(drawn, tables))


def _wrapped(heading: str, cells: Sequence[str]) -> str:
    width = max(_NARROWEST_HEADING, *(len(cell) - 2 for cell in cells))  # tabulate pads a heading by two.
    return textwrap.fill(heading, width, break_long_words=False)
