"""Reads an OD matrix, with the origins down its side and the destinations along its top, as a row for each pair."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from lintegrate.formats.tables.cells import Cells, Row
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.numbers import parse_number

_NOBODY = ("", "-", "0")
_CELLS_OF_A_PAIR = 3


def square_batches(cells: Cells, path: Path, faults: Faults) -> Iterator[tuple[list[int], list[Row]]] | None:
    """The line numbers and the pairs of a matrix, one origin at a time. It is `None` if the table is no matrix.

    The destinations stand in the first row or in the header. The corner in front of them may hold anything or be
    missing, if the same stops stand down the side. Otherwise it must be no number, and the table must be wider than
    a list of pairs. A table that can be read as a list is one, even if its numbers happen to fit a matrix too.
    """
    if _is_list(cells):
        return None
    for skipped in (0, 1):
        rows = islice(cells.whole_rows(), skipped, None)
        top = _without_empty_end(next(rows, (0, []))[1])
        if len(top) < 2 or None in map(parse_number, top[1:]):
            continue
        body = list(islice(rows, len(top) + 1))
        origins = [parse_number(row[0]) for _, row in body]
        for destinations in (top[1:], top):
            ids = set(map(parse_number, destinations))
            is_square = len(ids) == len(destinations) == len(origins) > 1 and ids == set(origins)
            if is_square and max(len(row) for _, row in body) > len(destinations):
                return _pairs(destinations, iter(body), path, faults)
        if parse_number(top[0]) is None and len(top) > _CELLS_OF_A_PAIR:
            return _pairs(top[1:], chain(body, rows), path, faults)
    return None


def _is_list(cells: Cells) -> bool:
    """Whether a header names the columns of a list among others, or the first rows are all three numbers long."""
    if cells.header and cells.header.places:
        return True
    _, rows = next(cells.batches())
    filled = map(_without_empty_end, rows)
    return all(len(row) == _CELLS_OF_A_PAIR and None not in map(parse_number, row) for row in filled)


def _pairs(
    destinations: Row, rows: Iterator[tuple[int, Row]], path: Path, faults: Faults
) -> Iterator[tuple[list[int], list[Row]]]:
    for number, (origin, *counts) in rows:
        if not len(_without_empty_end(counts)) <= len(destinations) <= len(counts):
            cause = f"the row has {len(counts)} numbers, but the matrix has {len(destinations)} destinations"
            faults.add(cause, "Write the origin, and then a number for each destination", path, number)
        elif pairs := [
            [origin, destination, count]
            for destination, count in zip(destinations, counts, strict=False)
            if count.strip() not in _NOBODY
        ]:
            yield [number] * len(pairs), pairs


def _without_empty_end(row: Row) -> Row:
    filled = [place for place, cell in enumerate(row, 1) if cell.strip()]
    return row[: max(filled, default=0)]
