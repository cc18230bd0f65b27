"""What goes on paper, for the page and the workbook alike: route timetables and the cards of the blocks."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from lintegrate.day.comparison import Side
from lintegrate.day.rules import MINUTE
from lintegrate.day.tables import Movement, movements
from lintegrate.day.trips import Day
from lintegrate.formats.gtfs.dates import WEEK, WEEKDAYS
from lintegrate.formats.gtfs.supplements import RunKind
from lintegrate.transit.arrays import Floats, Ints

RUN_NAMES = {RunKind.EMPTY_RUN: "Empty run", RunKind.PULL_OUT: "From the depot", RunKind.PULL_BACK: "To the depot"}
MARKS = (
    ("", ""),
    ("↓", "No boarding, or only if booked."),
    ("↑", "No alighting, or only if booked."),
    ("×", "No boarding or alighting, or only if booked."),
)
"""The marks after a time, with their meanings. A call counts 1 if it is closed to boarding, and 2 for alighting."""

Stops = tuple[str, ...]


class RouteTimetable(NamedTuple):
    """One direction of a route, with a row for each stop and a column for each trip.

    Attributes
    ----------
    stops
        The stop_id of each row. A stop has several rows if trips call there twice, or in different orders.
    trips, rows
        The trips from left to right, and for each the row of each of its calls.
    """

    route: int
    towards: str
    stops: Stops
    trips: list[int]
    rows: list[list[int]]


def route_timetables(side: Side, route_of_trip: Ints) -> list[RouteTimetable]:
    """The timetables in the order of their routes. Where the feed gives no directions, the stops tell them apart."""
    trips_of: dict[int, dict[tuple[str, Stops], list[int]]] = defaultdict(lambda: defaultdict(list))
    for number, (trip, route) in enumerate(zip(side.day.service.trips, route_of_trip.tolist(), strict=True)):
        trips_of[route][trip.direction, trip.platforms].append(number)
    times = shown_times(side)
    return [
        _timetable(side.day, times, route, direction)
        for route, patterns in sorted(trips_of.items())
        for direction in sorted(_directions(patterns), key=lambda own: own.direction)
    ]


def validity(side: Side) -> str:
    """The dates for which a sheet holds, in a sentence."""
    dates, date = side.dates, side.day.service.date
    if len(dates) == 1:
        return f"Only on {date:%A} {date}."
    weekdays = sorted({(days[0] - 1) % WEEK for days in dates.weekly})
    names = ", ".join(WEEKDAYS[weekday][:3] for weekday in weekdays)
    return f"For days like {date}: {names}, on {len(dates):,} dates from {dates.first} to {dates.last}."


def towards(day: Day, trip: int) -> str:
    """Where a trip goes, as its vehicle shows it."""
    own = day.service.trips[trip]
    return own.headsign or day.service.places[own.platforms[-1]].name


def shown_times(side: Side) -> list[Ints]:
    """For each trip, when it leaves each of its stops and arrives at the last."""
    day, first_call = side.day, side.day.service.first_call
    times = day.service.calls.departure.copy()
    times[first_call[1:] - 1] = day.end
    return np.split(times + MINUTE * np.repeat(side.scored.plan.shifts, np.diff(first_call)), first_call[1:-1])


def call_marks(day: Day) -> Ints:
    """The place in `MARKS` for each call. Nobody wants to board at a trip's last call, or to alight at its first."""
    calls, first_call = day.service.calls, day.service.first_call
    may_board, may_alight = calls.may_board, calls.may_alight
    may_board[first_call[1:] - 1] = may_alight[first_call[:-1]] = True
    return ~may_board + 2 * ~may_alight


def block_cards(side: Side) -> Iterator[tuple[str, list[Movement]]]:
    """The name of each block, with all that its vehicle does."""
    plan = side.scored.plan
    for name, tour in zip(side.block_names, plan.tours(side.day), strict=True):
        yield name, list(movements(side.day, plan, tour))


@dataclass
class _Direction:
    """Trips that share a timetable, by their stops. `stops` holds the stops of each of them in their order."""

    direction: str
    stops: list[str] = field(default_factory=list)
    trips: dict[Stops, list[int]] = field(default_factory=lambda: defaultdict(list))

    def shares_most_of(self, stops: Stops) -> bool:
        shared = sum(block.size for block in self._matcher(stops).get_matching_blocks())
        return shared >= max(2, len(stops) / 2)

    def add(self, stops: Stops, trips: list[int]) -> None:
        self.trips[stops] += trips
        self.stops = [
            stop
            for kind, begin, end, own_begin, own_end in self._matcher(stops).get_opcodes()
            for stop in (*self.stops[begin:end], *(() if kind == "equal" else stops[own_begin:own_end]))
        ]

    def rows_of(self, stops: Stops) -> list[int]:
        """The rows for these stops. Of several ways it is one that keeps them close together."""
        rows = [-1]
        for stop in stops:
            rows.append(self.stops.index(stop, rows[-1] + 1))
        for call in range(len(stops) - 1, 0, -1):
            rows[call] = next(row for row in range(rows[call + 1] - 1, -1, -1) if self.stops[row] == stops[call - 1])
        return rows[1:]

    def _matcher(self, stops: Stops) -> SequenceMatcher[str]:
        return SequenceMatcher(None, self.stops, stops, autojunk=False)


def _directions(patterns: dict[tuple[str, Stops], list[int]]) -> list[_Direction]:
    found: list[_Direction] = []
    is_given = len({direction for direction, _ in patterns}) > 1
    for (direction, stops), trips in sorted(patterns.items(), key=lambda item: -len(item[0][1])):
        fitting = (own for own in found if own.direction == direction)
        chosen = next((own for own in fitting if (is_given and direction) or own.shares_most_of(stops)), None)
        if chosen is None:
            found.append(chosen := _Direction(direction))
        chosen.add(stops, trips)
    return found


def _timetable(day: Day, times_of: Sequence[Ints], route: int, direction: _Direction) -> RouteTimetable:
    rows_of = {stops: direction.rows_of(stops) for stops in direction.trips}
    used = np.unique(np.concatenate(list(rows_of.values())))
    rows_of = {stops: used.searchsorted(rows).tolist() for stops, rows in rows_of.items()}
    columns = [(trip, rows_of[stops]) for stops, trips in direction.trips.items() for trip in trips]
    times = np.full((len(used), len(columns)), np.nan)
    for column, (trip, rows) in enumerate(columns):
        times[rows, column] = times_of[trip]
    columns = [columns[column] for column in _in_order_of_time(times)]
    sign = Counter(towards(day, trip) for trip, _ in columns).most_common(1)[0][0]
    stops = tuple(direction.stops[row] for row in used)
    return RouteTimetable(route, sign, stops, [trip for trip, _ in columns], [rows for _, rows in columns])


def _in_order_of_time(times: Floats) -> Sequence[int]:
    """The columns by their time in the fullest row. A trip that does not call there counts by when it would."""
    calls_at = ~np.isnan(times)
    fullest = calls_at.sum(axis=1).argmax()
    shared = (calls_at & calls_at[fullest]).sum(axis=1)
    usual_time_to_fullest = np.nansum(times[fullest] - times, axis=1) / shared.clip(1)
    distance = np.abs(np.arange(len(times)) - fullest) + len(times) * (shared == 0)
    nearest = np.where(calls_at, distance[:, None], np.inf).argmin(axis=0)
    return np.argsort(times[nearest, np.arange(len(nearest))] + usual_time_to_fullest[nearest], kind="stable").tolist()
