"""The columns of every kind of table, under the names of their usual headers."""

from __future__ import annotations

from typing import NamedTuple

from lintegrate.formats import limits
from lintegrate.formats.limits import MAX_FREQUENCY, MAX_NUMBER, MAX_TIME


class Column(NamedTuple):
    """`kind` is int, float or str. A column with a `default` may be empty, or be left out at the end of a row."""

    name: str
    kind: type = int
    least: float = 0
    most: float = MAX_NUMBER
    default: str | None = None


class Layout(NamedTuple):
    """`if_missing` is the remedy for a file that is not there."""

    columns: tuple[Column, ...]
    if_missing: str = "Add it, or name it in the settings"
    max_rows: int = MAX_NUMBER

    @property
    def required(self) -> int:
        return max(place for place, column in enumerate(self.columns, 1) if column.default is None)


def _ids(*names: str) -> tuple[Column, ...]:
    return tuple(Column(name) for name in names)


def _times(*names: str, least: int = 0) -> tuple[Column, ...]:
    return tuple(Column(name, least=least, most=MAX_TIME) for name in names)


def _words(*names: str) -> tuple[Column, ...]:
    return tuple(Column(name, str) for name in names)


def _ignored(name: str) -> Column:
    return Column(name, str, default="")


_PREPARE = "Run `lintegrate prepare` to make it"
_BOUNDS = ("lower-bound", "upper-bound")
_LINE = _ids("line-id", "edge-order", "edge-id")
_EVENT = (Column("event-id"), *_words("type"), *_ids("stop-id", "line-id"))
_RUN = (*_words("line-direction"), Column("line-freq-repetition", most=MAX_FREQUENCY))
_ARC = (*_ids("tail-event-id", "head-event-id"), *_times(*_BOUNDS, least=-MAX_TIME))
_TRIP = ("aperiodic-start-ID", "periodic-start-ID", "start-stop-id", "start-time")
_TRIP_END = ("aperiodic-end-ID", "periodic-end-ID", "end-stop-id", "end-time", "line-id")
_COORDINATES = tuple(Column(f"{axis}-coordinate", float, -MAX_NUMBER, default="nan") for axis in "xy")

STOPS = Layout(
    (Column("stop-id"), _ignored("short-name"), _ignored("long-name"), *_COORDINATES), max_rows=limits.MAX_STOPS
)
EDGES = Layout(
    (*_ids("edge-id", "left-stop-id", "right-stop-id"), Column("length", float), *_times(*_BOUNDS)),
    max_rows=limits.MAX_EDGES,
)
DEMAND = Layout((*_ids("left-stop-id", "right-stop-id"), Column("customers", float)))
LOADS = Layout(
    (
        Column("edge-id"),
        Column("load", float),
        Column("lower-frequency", most=MAX_FREQUENCY),
        Column("upper-frequency"),
    ),
    _PREPARE,
)
HEADWAYS = Layout((Column("edge-id"), *_times("headway")), "Add it, or switch headways off with NO_HEADWAYS")
FORBIDDEN_EDGES = Layout((Column("edge-id"), *(_ignored(column.name) for column in EDGES.columns[1:])))
CHANGE_STATIONS = Layout(_ids("stop-id"))
STATION_LIMITS = Layout(
    (Column("stop-id"), *_times("min-wait-time", "max-wait-time", "min-change-time", "max-change-time", least=-1))
)
POOL = Layout((*_LINE, _ignored("frequency")), _PREPARE, limits.MAX_POOL_ROWS)
POOL_COSTS = Layout((Column("line-id"), Column("length", float), Column("cost", float)), _PREPARE)
LINE_CONCEPT = Layout((*_LINE, Column("frequency", most=MAX_FREQUENCY)), max_rows=limits.MAX_POOL_ROWS)
LINE_CAPACITIES = Layout((Column("line-id"), Column("capacity", float)))
EVENTS = Layout((*_EVENT, Column("passengers", float), *_RUN), max_rows=limits.MAX_EVENTS)
ACTIVITIES = Layout((Column("activity-id"), *_words("type"), *_ARC, Column("passengers", float)))
TIMETABLE = Layout((Column("event-id"), *_times("time", least=-MAX_TIME)))
FIXED_TIMES = Layout((Column("event-id"), *_times(*_BOUNDS)))
TRIPS = Layout(_ids(*_TRIP, *_TRIP_END), max_rows=limits.MAX_TRIPS)
SCHEDULE = Layout(
    (
        *_ids("circulation-ID", "vehicle-ID", "trip-number of this vehicle"),
        *_words("type"),
        *(column._replace(least=-MAX_NUMBER) for column in TRIPS.columns),
    )
)
TIMPASSLIB_EVENTS = Layout((*_EVENT, *_RUN), max_rows=limits.MAX_EVENTS)
TIMPASSLIB_ACTIVITIES = Layout((*ACTIVITIES.columns[:-1], Column("passengers", float, default="0")))
PESPLIB_ACTIVITIES = Layout((Column("activity-id"), *_ARC, Column("weight", float)))
