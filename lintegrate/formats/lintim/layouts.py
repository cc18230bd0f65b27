"""The columns of every kind of table, under the names of their usual headers."""

from __future__ import annotations

from typing import NamedTuple

from lintegrate.formats import limits
from lintegrate.formats.limits import MAX_FREQUENCY, MAX_NUMBER, MAX_TIME


class Column(NamedTuple):
    """A column of a table, and the values that it may hold.

    `kind` is int, float or str. A column with a `default` may be empty, or be left out at the end of a row.
    A `computed` column is written by programs, and not typed by people. A `counted` one holds counts that may go into
    the thousands. A header may also call the column by any name of the column that it is `named_like`.
    """

    name: str
    kind: type = int
    least: float = 0
    most: float = MAX_NUMBER
    default: str | None = None
    computed: bool = False
    counted: bool = False
    named_like: str = ""

    @property
    def id_of(self) -> str:
        """What the column holds the ids of, such as "stop". It is empty for any other column."""
        *words, last = self.name.lower().split("-")
        return words[-1] if last == "id" else ""


class Layout(NamedTuple):
    """A kind of table.

    Attributes
    ----------
    columns
        The columns in their usual order.
    if_missing
        The remedy for a file that is not there.
    max_rows
        The most rows that are accepted.
    refused
        The name, cause and remedy of each column that would change the meaning of the table if it were passed over.
    may_be_square
        Whether the file may be a matrix, with the first column down its side and the second one along its top.
    """

    columns: tuple[Column, ...]
    if_missing: str = "Add it, or name it in the settings"
    max_rows: int = MAX_NUMBER
    refused: tuple[tuple[str, str, str], ...] = ()
    may_be_square: bool = False

    @property
    def names(self) -> str:
        """The usual header."""
        return "; ".join(column.name for column in self.columns)

    @property
    def required(self) -> int:
        """The number of cells that every row must have."""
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
_COORDINATES = tuple(Column(f"{axis}-coordinate", float, -MAX_NUMBER, default="nan", computed=True) for axis in "xy")
_PASSENGERS = Column("passengers", float, computed=True)
_OWN_PERIODS = (
    "period",
    "the column `period` gives each event a period of its own, which is not supported",
    "Set one period_length for all events, and list every repetition of a line with its line-freq-repetition",
)

STOPS = Layout(
    (Column("stop-id"), _ignored("short-name"), _ignored("long-name"), *_COORDINATES), max_rows=limits.MAX_STOPS
)
EDGES = Layout(
    (*_ids("edge-id", "left-stop-id", "right-stop-id"), Column("length", float), *_times(*_BOUNDS)),
    max_rows=limits.MAX_EDGES,
)
DEMAND = Layout((*_ids("left-stop-id", "right-stop-id"), Column("customers", float)), may_be_square=True)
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
TERMINALS = Layout(_ids("stop-id"))
RESTRICTED_TURNS = Layout(_ids("first-edge-id", "second-edge-id"))
STATION_LIMITS = Layout(
    (Column("stop-id"), *_times("min-wait-time", "max-wait-time", "min-change-time", "max-change-time", least=-1))
)
POOL = Layout((*_LINE, _ignored("frequency")), _PREPARE, limits.MAX_POOL_ROWS)
POOL_COSTS = Layout((Column("line-id"), Column("length", float), Column("cost", float)), _PREPARE)
LINE_CONCEPT = Layout((*_LINE, Column("frequency", most=MAX_FREQUENCY)), max_rows=limits.MAX_POOL_ROWS)
LINE_CAPACITIES = Layout((Column("line-id"), Column("capacity", float)))
DEPOTS = Layout(
    (
        Column("depot-id"),
        *(Column(axis, float, -MAX_NUMBER, computed=True) for axis in "xy"),
        Column("vehicles", least=-1, default="-1"),
    )
)
EVENTS = Layout((*_EVENT, _PASSENGERS, *_RUN), max_rows=limits.MAX_EVENTS, refused=(_OWN_PERIODS,))
ACTIVITIES = Layout((Column("activity-id"), *_words("type"), *_ARC, _PASSENGERS))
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
TIMPASSLIB_EVENTS = Layout((*_EVENT, *_RUN), max_rows=limits.MAX_EVENTS, refused=(_OWN_PERIODS,))
TIMPASSLIB_ACTIVITIES = Layout((*ACTIVITIES.columns[:-1], _ignored("passengers")))
PESPLIB_ACTIVITIES = Layout((Column("activity-id"), *_ARC, Column("weight", float)))
