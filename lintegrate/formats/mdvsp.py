"""The public benchmark for vehicle scheduling with several depots: its `.inp` files, and our `Vehicles.csv`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from lintegrate.depots.matrix import CostMatrix
from lintegrate.depots.network import Schedule, Tour
from lintegrate.errors import Fault, InputError
from lintegrate.formats.limits import MAX_TRIPS, MAX_WEIGHT
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.numbers import parse_number
from lintegrate.formats.tables.text import listed, read_lines, shown, without_comment
from lintegrate.transit.arrays import Flags, Floats
from lintegrate.words import counted

SUFFIX = ".inp"
SCHEDULE_FILE = "Vehicles.csv"
_FORBIDDEN = -1
_SEPARATORS = str.maketrans(';,"', "   ")
_SPREADSHEET_HINT = re.compile(r'"?sep=', re.IGNORECASE)
_EMPTY_CELL = re.compile(r'(^|[;,])[\s"]*[;,][\s"]*[-\d]')
_LAYOUT = "Begin with the numbers of depots and trips and each depot's vehicles, and go on with the matrix of costs"


def read_cost_matrix(path: Path) -> CostMatrix:
    """Read an `.inp` file. Its lines may be broken anywhere. Raises an `InputError` with the faults that it finds."""
    faults = Faults()
    rows = list(_rows_of_numbers(path, faults, "Correct the path"))
    faults.raise_any()
    if sum(len(row) for _, row in rows) < 2:
        raise InputError(Fault("the file does not say how many depots and trips there are", _LAYOUT, path))
    values = np.concatenate([row for _, row in rows])
    line_of = np.repeat([line for line, _ in rows], [len(row) for _, row in rows])

    def refuse(first: int, wrong: Flags, what: str, remedy: str) -> None:
        places = first + np.flatnonzero(wrong)
        if len(places):
            faults.add(f"{values[places[0]]:.12g} cannot be {what}", remedy, path, line_of[places[0]], len(places) - 1)

    refuse(0, ~_are_whole(values[:2], 1, MAX_TRIPS), "the number of depots or of trips", _LAYOUT)
    faults.raise_any()
    depots, size = int(values[0]), int(values[0] + values[1])
    if len(values) != 2 + depots + size**2:
        raise InputError(_wrong_size(path, rows, depots, size))
    places, cost = values[2 : 2 + depots], values[2 + depots :]
    refuse(2, ~_are_whole(places, 0, MAX_WEIGHT), "a depot's number of vehicles", "Write a whole number from 0")
    remedy = f"Write a cost from 0 to {MAX_WEIGHT:,}, or {_FORBIDDEN} to forbid the step"
    refuse(2 + depots, ~((cost == _FORBIDDEN) | ((cost >= 0) & (cost <= MAX_WEIGHT))), "a cost", remedy)
    faults.raise_any()

    cost = np.where(cost == _FORBIDDEN, np.inf, cost).reshape(size, size)
    np.fill_diagonal(cost, np.inf)
    if circle := _trips_in_a_circle(cost[depots:, depots:]):
        cause = f"trips {listed([trip + 1 for trip in circle])} can follow each other in a circle"
        remedy = f"Write {_FORBIDDEN} wherever the column's trip leaves before the row's has arrived"
        raise InputError(Fault(cause, remedy, path, line_of[2 + depots + (depots + circle[0]) * size]))
    return CostMatrix(places.astype(np.int64), cost)


def read_schedule(path: Path, matrix: CostMatrix) -> Schedule:
    """Read a row for each vehicle. Whether the schedule keeps the rules is for the evaluator to say."""
    faults, tours = Faults(), []
    for line, row in _rows_of_numbers(path, faults, "Run `lintegrate vehicles`, or give --vehicles", has_header=True):
        if len(row) < 2:
            faults.add("this vehicle has no trips", "Write its depot and then its trips, or remove the row", path, line)
        for noun, numbers, count in (("depot", row[:1], matrix.depots), ("trip", row[1:], matrix.trips)):
            for number in numbers[~_are_whole(numbers, 1, count)]:
                faults.add(f"there is no {noun} {number:.12g}", f"Number the {noun}s from 1 to {count:,}", path, line)
        if not faults:
            tours.append(Tour(int(row[0]) - 1, tuple(int(trip) - 1 for trip in row[1:])))
    faults.raise_any()
    return tuple(tours)


def schedule_text(schedule: Schedule) -> str:
    """The content of `SCHEDULE_FILE`."""
    return "".join(";".join(str(number + 1) for number in (tour.depot, *tour.trips)) + "\n" for tour in schedule)


def _rows_of_numbers(
    path: Path, faults: Faults, if_missing: str, has_header: bool = False
) -> Iterator[tuple[int, Floats]]:
    """The number and the values of each line that has any. With `has_header`, the first may be one of words alone."""
    for line, text in enumerate(read_lines(path, faults, if_missing) or (), 1):
        cells = without_comment(text).translate(_SEPARATORS).split()
        if not cells or _SPREADSHEET_HINT.match(text):
            continue
        try:
            yield line, np.array(cells, dtype=float)
            if ("," in text or ";" in text) and _EMPTY_CELL.search(without_comment(text)):
                faults.add("a cell is empty", "Fill it in, or remove it", path, line)
        except ValueError:
            words = [cell for cell in cells if parse_number(cell) is None]
            if not has_header or parse_number(cells[0]) is not None:
                faults.add(f"{shown(words[0])} is not a number", "Write plain numbers alone", path, line)
        has_header = False


def _are_whole(values: Floats, least: int, most: int) -> Flags:
    return (values >= least) & (values <= most) & (values == np.floor(values))


def _wrong_size(path: Path, rows: list[tuple[int, Floats]], depots: int, size: int) -> Fault:
    """Name the first line of another length, if most lines are whole rows of the matrix."""
    sizes = f"{counted(depots, 'depot')} and {counted(size - depots, 'trip')}"
    odd = [(line, len(row)) for line, row in rows[1:] if len(row) != size]
    if 0 < len(odd) < len(rows) / 2:
        line, length = odd[0]
        cause = f"this row has {counted(length, 'cost')}, but {sizes} need {size:,}"
        return Fault(cause, "Check that the file is complete, and that no number has a comma in it", path, line)
    cause = f"{sizes} need {2 + depots + size**2:,} numbers, but the file has {sum(len(row) for _, row in rows):,}"
    return Fault(cause, "Check that the file is complete, or correct its first line", path, rows[0][0])


def _trips_in_a_circle(links: Floats) -> list[int]:
    _, component = connected_components(csr_matrix(np.isfinite(links)), connection="strong")
    sizes = np.bincount(component)
    return np.flatnonzero(component == sizes.argmax()).tolist() if sizes.max() > 1 else []
