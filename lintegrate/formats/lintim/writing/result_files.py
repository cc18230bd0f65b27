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
INVALID_LOADS = "filename_invalid_loads"

EXPANDED_KEYS = (EXPANDED_EVENTS, EXPANDED_ACTIVITIES, EXPANDED_TIMETABLE, END_EVENTS)
ROLLOUT_KEYS = (*EXPANDED_KEYS, TRIPS)
KEYS_OF_STAGE = {
    LINES: (LINE_CONCEPT,),
    ROUTES: (EVENTS, ACTIVITIES),
    TIMETABLE: (PERIODIC_TIMETABLE,),
    VEHICLES: (*ROLLOUT_KEYS, SCHEDULE),
}
RESULT_KEYS = (*sum(KEYS_OF_STAGE.values(), ()), STATISTIC, OBJECTIVES, SOLVER_STATISTIC, INVALID_LOADS, STATE_CONFIG)

Texts = dict[str, str]

_LOAD_DIGITS = 14
"""Loads may be shares such as a third. This many digits keep every figure, and hide the noise of adding them up."""
_ALIGHTING_DECIMALS = 8


def line_concept_texts(settings: Settings, instance: Instance, frequencies: Frequencies) -> Texts:
    """The line concept. It lists every pool line, the unused ones with frequency 0."""
    rows = (
        (line, order, edge, frequencies.get(line, 0))
        for line in sorted(instance.pool)
        for order, edge in enumerate(instance.pool[line].edges, 1)
    )
    return {LINE_CONCEPT: table_text(settings.text("lines_header"), rows)}


def network_texts(settings: Settings, network: EventNetwork, loads: Floats) -> Texts:
    """The periodic events and activities, with their passengers."""
    events, activities = network.events, network.activities
    event_columns = (
        events.id,
        _event_types(events),
        events.stop,
        events.line,
        _load_texts(_journey_ends(network, loads)),
    )
    directions = np.where(events.forward, ">", "<")
    ends = events.id[activities.tail], events.id[activities.head]
    activity_columns = activities.id, _activity_types(activities), *ends, activities.lower, activities.upper
    return {
        EVENTS: _columns(settings.text("events_header_periodic"), *event_columns, directions, events.repetition),
        ACTIVITIES: _columns(settings.text("activities_header_periodic"), *activity_columns, _load_texts(loads)),
    }


def timetable_texts(settings: Settings, network: EventNetwork, timetable: Ints) -> Texts:
    """The time of each periodic event."""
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
    alighting = _load_texts(_journey_ends(network, loads) / runs)[event]
    event_columns = ids, events.id[event], _event_types(events)[event], times, alighting, events.stop[event]
    # As in LinTim, the headways without a periodic activity go on counting after the activities that are rolled out.
    is_own, periodic = arcs.activity < 0, arcs.activity.clip(min=0)
    activity_columns = (
        np.arange(1, len(arcs.activity) + 1),
        np.where(is_own, rollout.usable.sum() - arcs.activity, activities.id[periodic]),
        np.where(is_own, '"headway"', _activity_types(activities)[periodic]),
        ids[arcs.tail],
        ids[arcs.head],
        clock.seconds(arcs.lower),
        clock.seconds(arcs.upper),
        np.where(is_own, "0", _load_texts(loads / runs[activities.tail])[periodic]),
    )
    return {
        EXPANDED_EVENTS: _columns(settings.text("events_header"), *event_columns),
        EXPANDED_ACTIVITIES: _columns(settings.text("activities_header"), *activity_columns),
        EXPANDED_TIMETABLE: _columns(settings.text("timetable_header"), ids, times),
    } | end_events_texts(ids[rollout.final_arrivals()].tolist())


def end_events_texts(events: Iterable[int]) -> Texts:
    """The rolled-out events at which trips end."""
    return {END_EVENTS: table_text("event-id", ((event,) for event in events))}


def trips_texts(settings: Settings, clock: Clock, trips: Sequence[Trip]) -> Texts:
    """Trips.giv, in the order of the trips' first rolled-out events."""
    return {TRIPS: table_text(settings.text("trip_header"), sorted(trip_rows(clock, trips)))}


def schedule_texts(settings: Settings, clock: Clock, trips: Sequence[Trip], tours: Tours) -> Texts:
    """The vehicle schedule: a circulation for each vehicle, with an EMPTY row between any two of its trips."""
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
    return np.where(network.events.is_departure, 0.0, np.maximum(staying, 0.0).round(_ALIGHTING_DECIMALS))


def _event_types(events: Events) -> np.ndarray:
    return np.where(events.is_departure, '"departure"', '"arrival"')


def _activity_types(activities: Activities) -> np.ndarray:
    names = np.array([f'"{kind.name.lower()}"' for kind in Kind], dtype=object)[activities.kind]
    for position in np.flatnonzero(activities.kind == Kind.OTHER).tolist():
        names[position] = f'"{activities.name(position)}"'
    return names


def _load_texts(loads: Floats) -> np.ndarray:
    distinct, position = np.unique(loads + 0.0, return_inverse=True)  # adding 0.0 turns −0.0 into 0.0
    texts = [np.format_float_positional(load, _LOAD_DIGITS, fractional=False, trim="-") for load in distinct]
    return np.array(texts, dtype=object)[position]


def _columns(header: str, *columns: np.ndarray) -> str:
    return table_text(header, zip(*(column.tolist() for column in columns), strict=True))


def table_text(header: str, rows: Iterable[tuple[object, ...]]) -> str:
    """Rows in LinTim's form, below the header as a comment if there is one."""
    table = list(rows)
    template = "; ".join(["%s"] * len(table[0])) + "\n" if table else ""
    return (f"# {header}\n" if header else "") + "".join([template % row for row in table])
