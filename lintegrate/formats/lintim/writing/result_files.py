"""The text of each of LinTim's result files, by its file-name key."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from lintegrate.formats.lintim.settings import Settings
from lintegrate.formats.lintim.writing.rollout import Clock, Rollout
from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.events import Activities, EventNetwork, Events, Kind
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Frequencies
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES
from lintegrate.transit.trips import Tours, Trip

LINE_CONCEPT = "default_lines_file"
EVENTS, ACTIVITIES = "default_events_periodic_file", "default_activities_periodic_file"
PERIODIC_TIMETABLE = "default_timetable_periodic_file"
EXPANDED_EVENTS, EXPANDED_ACTIVITIES = "default_events_expanded_file", "default_activities_expanded_file"
EXPANDED_TIMETABLE, END_EVENTS = "default_timetable_expanded_file", "default_expanded_end_events_of_trips_file"
TRIPS, SCHEDULE = "default_trips_file", "default_vehicle_schedule_file"
STATISTIC, OBJECTIVES = "default_statistic_file", "filename_objectives_file"
SOLVER_STATISTIC, STATE_CONFIG = "filename_solver_statistic_file", "filename_state_config"

EXPANDED_KEYS = (EXPANDED_EVENTS, EXPANDED_ACTIVITIES, EXPANDED_TIMETABLE, END_EVENTS)
ROLLOUT_KEYS = (*EXPANDED_KEYS, TRIPS)
KEYS_OF_STAGE = {
    LINES: (LINE_CONCEPT,),
    ROUTES: (EVENTS, ACTIVITIES),
    TIMETABLE: (PERIODIC_TIMETABLE,),
    VEHICLES: (*ROLLOUT_KEYS, SCHEDULE),
}
RESULT_KEYS = (*sum(KEYS_OF_STAGE.values(), ()), STATISTIC, OBJECTIVES, SOLVER_STATISTIC, STATE_CONFIG)

Texts = dict[str, str]

_LOAD_DECIMALS = 8


def line_concept_texts(settings: Settings, instance: Instance, frequencies: Frequencies) -> Texts:
    """Every pool line is listed, the unused ones with frequency 0."""
    rows = (
        (line, order, edge, frequencies.get(line, 0))
        for line in sorted(instance.pool)
        for order, edge in enumerate(instance.pool[line].edges, 1)
    )
    return {LINE_CONCEPT: table_text(settings.text("lines_header"), rows)}


def network_texts(settings: Settings, network: EventNetwork, loads: Floats) -> Texts:
    events, activities = network.events, network.activities
    event_columns = events.id, _event_types(events), events.stop, events.line, _decimals(_journey_ends(network, loads))
    directions = np.where(events.forward, ">", "<")
    ends = events.id[activities.tail], events.id[activities.head]
    activity_columns = activities.id, _activity_types(activities), *ends, activities.lower, activities.upper
    return {
        EVENTS: _columns(settings.text("events_header_periodic"), *event_columns, directions, events.repetition),
        ACTIVITIES: _columns(settings.text("activities_header_periodic"), *activity_columns, _decimals(loads)),
    }


def timetable_texts(settings: Settings, network: EventNetwork, timetable: Ints) -> Texts:
    return {PERIODIC_TIMETABLE: _columns(settings.text("timetable_header_periodic"), network.events.id, timetable)}


def library_timetable_text(network: EventNetwork, timetable: Ints) -> str:
    """Timetable.csv of TimPassLib and PESPlib, which has no header."""
    return _columns("", network.events.id, timetable)


def expanded_texts(settings: Settings, rollout: Rollout, loads: Floats | None) -> Texts:
    """The rolled-out network. Runs that share their periodic events share those events' passengers equally."""
    network, event, arcs, clock = rollout.network, rollout.event, rollout.arcs, rollout.clock
    events, activities = network.events, network.activities
    loads = np.zeros(len(activities)) if loads is None else loads
    runs = np.array([network.attribute_frequencies.get(line, 1) for line in events.line.tolist()])
    ids, times = np.arange(1, len(event) + 1), rollout.time_of_day
    alighting = _decimals(_journey_ends(network, loads) / runs)[event]
    event_columns = ids, events.id[event], _event_types(events)[event], times, alighting, events.stop[event]
    activity_columns = (
        np.arange(1, len(arcs.activity) + 1),
        activities.id[arcs.activity],
        _activity_types(activities)[arcs.activity],
        ids[arcs.tail],
        ids[arcs.head],
        clock.seconds(arcs.lower),
        clock.seconds(arcs.upper),
        _decimals(loads / runs[activities.tail])[arcs.activity],
    )
    return {
        EXPANDED_EVENTS: _columns(settings.text("events_header"), *event_columns),
        EXPANDED_ACTIVITIES: _columns(settings.text("activities_header"), *activity_columns),
        EXPANDED_TIMETABLE: _columns(settings.text("timetable_header"), ids, times),
    } | end_events_texts(ids[rollout.final_arrivals()].tolist())


def end_events_texts(events: Iterable[int]) -> Texts:
    return {END_EVENTS: table_text("event-id", ((event,) for event in events))}


def trips_texts(settings: Settings, clock: Clock, trips: Sequence[Trip]) -> Texts:
    return {TRIPS: table_text(settings.text("trip_header"), sorted(trip_rows(clock, trips)))}


def schedule_texts(settings: Settings, clock: Clock, trips: Sequence[Trip], tours: Tours) -> Texts:
    """Each vehicle is a circulation. An EMPTY row stands between any two of its trips, also at the same stop."""
    fields = trip_rows(clock, trips)
    rows: list[tuple[object, ...]] = []
    for vehicle, tour in enumerate(tours, 1):
        legs = [("TRIP", *fields[tour[0]])]
        for earlier, later in pairwise(tour):
            legs += [("EMPTY", *fields[earlier][4:8], *fields[later][:4], -1), ("TRIP", *fields[later])]
        rows += [(vehicle, vehicle, number, *leg) for number, leg in enumerate(legs, 1)]
    return {SCHEDULE: table_text(settings.text("vehicle_schedule_header"), rows)}


def trip_rows(clock: Clock, trips: Sequence[Trip]) -> list[tuple[int, ...]]:
    """The nine fields of Trips.giv, for trips that know their rolled-out events."""
    rows: list[tuple[int, ...]] = []
    times = clock.time_of_day([(trip.start, trip.end) for trip in trips]).tolist()
    for trip, (start, end) in zip(trips, times, strict=True):
        assert trip.expanded_events is not None
        first, last = trip.expanded_events
        rows.append(
            (first, trip.first_event, trip.origin, start, last, trip.last_event, trip.destination, end, trip.line)
        )
    return rows


def statistic_text(figures: Mapping[str, object]) -> str:
    """A .sta file: sorted by key, with five decimals at most."""
    return table_text("", ((key, _figure(figures[key])) for key in sorted(figures)))


def _figure(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return np.format_float_positional(round(value, 5) + 0.0, trim="-") if isinstance(value, float) else str(value)


def _journey_ends(network: EventNetwork, loads: Floats) -> Floats:
    """The passengers who reach each arrival and go no further."""
    activities, count = network.activities, len(network.events)
    staying = np.bincount(activities.head, loads, count) - np.bincount(activities.tail, loads, count)
    return np.where(network.events.is_departure, 0.0, np.maximum(staying, 0.0))


def _event_types(events: Events) -> np.ndarray:
    return np.where(events.is_departure, '"departure"', '"arrival"')


def _activity_types(activities: Activities) -> np.ndarray:
    names = np.array([f'"{kind.name.lower()}"' for kind in Kind], dtype=object)[activities.kind]
    for position in np.flatnonzero(activities.kind == Kind.OTHER).tolist():
        names[position] = f'"{activities.name(position)}"'
    return names


def _decimals(values: Floats) -> np.ndarray:
    distinct, position = np.unique(np.round(values, _LOAD_DECIMALS) + 0.0, return_inverse=True)
    return np.array([np.format_float_positional(value, trim="-") for value in distinct], dtype=object)[position]


def _columns(header: str, *columns: np.ndarray) -> str:
    return table_text(header, zip(*(column.tolist() for column in columns), strict=True))


def table_text(header: str, rows: Iterable[tuple[object, ...]]) -> str:
    """Rows in LinTim's form, below the header as a comment if there is one."""
    table = list(rows)
    template = "; ".join(["%s"] * len(table[0])) + "\n" if table else ""
    return (f"# {header}\n" if header else "") + "".join([template % row for row in table])
