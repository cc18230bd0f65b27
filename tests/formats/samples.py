"""A dataset of four stops with every kind of file that is read, and a plan for it that can be checked by hand."""

import dataclasses

import numpy as np
import pytest

from lintegrate.errors import InputError
from lintegrate.formats.dataset import read_dataset

CONFIG = "basis/Config.cnf"
CONCEPT = "line-planning/Line-Concept.lin"
EVENTS = "timetabling/Events-periodic.giv"
ACTIVITIES = "timetabling/Activities-periodic.giv"
TIMETABLE = "timetabling/Timetable-periodic.tim"
TRIPS = "delay-management/Trips.giv"
SCHEDULE = "vehicle-scheduling/Vehicle_Schedules.vs"

_TRIP_HEADER = (
    "aperiodic-start-ID; periodic-start-ID; start-stop-id; start-time; "
    "aperiodic-end-ID; periodic-end-ID; end-stop-id; end-time; line-id"
)
_LINE_HEADER = "line-id; edge-order; edge-id; frequency"
_EDGE_HEADER = "edge-id; left-stop-id; right-stop-id; length; lower-bound; upper-bound"
_RUNS = ((1, ">", (1, 2, 2, 3)), (1, "<", (3, 2, 2, 1)), (2, ">", (2, 4)), (2, "<", (4, 2)))
_EVENTS = list(enumerate(((stop, line, way) for line, way, stops in _RUNS for stop in stops), 1))
_TYPES = ("arrival", "departure")
_ACTIVITIES = (
    *(('"drive"', 1, 2, 10, 12, 14.5), ('"wait"', 2, 3, 1, 3, 10.5), ('"drive"', 3, 4, 5, 6, 12.5)),
    *(('"drive"', 5, 6, 5, 6, 0), ('"wait"', 6, 7, 1, 3, 0), ('"drive"', 7, 8, 10, 12, 0)),
    *(('"drive"', 9, 10, 7, 9, 4), ('"drive"', 11, 12, 7, 9, 2)),
    *(('"change"', 2, 9, 3, 62, 4), ('"change"', 6, 9, 3, 62, 0)),
    *(('"change"', 12, 3, 3, 62, 2), ('"change"', 12, 7, 3, 62, 0)),
)
_TRIPS = (
    (1, 1, 1, 28800, 4, 4, 3, 29760, 1),
    (5, 5, 3, 30000, 8, 8, 1, 30960, 1),
    (9, 9, 2, 29580, 10, 10, 4, 30000, 2),
    (11, 11, 4, 31860, 12, 12, 2, 32280, 2),
)


def table(header, *rows):
    return f"# {header}\n" + "".join("; ".join(map(str, row)) + "\n" for row in rows)


BASIS = {
    CONFIG: (
        'setting-name; setting-value\nptn_name; "Vallée"\nperiod_length; 60\nean_change_penalty; 5\n'
        "gen_conversion_length; 0.5\nint_number_of_periods; 1\nptn_is_undirected; true\n"
        'include_if_exists; "Private-Config.cnf"\n'
    ),
    "basis/Stop.giv": table(
        "stop-id; short-name; long-name; x-coordinate; y-coordinate",
        (1, "M", "Mühle", -6.5, 0),
        (2, "C", "Café", 0, 0),
        (3, "Q", "Quay", 7, 0.25),
        (4, "F", "Fort", 0, 10),
    ),
    "basis/Edge.giv": table(_EDGE_HEADER, (1, 1, 2, 6.5, 10, 12), (2, 2, 3, 3, 5, 6), (3, 2, 4, 4.25, 7, 9)),
    "basis/OD.giv": table("left-stop-id; right-stop-id; customers", (1, 3, 10.5), (1, 4, 4), (4, 3, 2)),
    "basis/Load.giv": table(
        "edge-id; load; lower-frequency; upper-frequency", (1, 14.5, 1, 4), (2, 12.5, 1, 4), (3, 4, 1, 4)
    ),
    "basis/Pool.giv": table("line-id; edge-order; edge-id", (1, 1, 1), (1, 2, 2), (2, 1, 3), (3, 1, 1)),
    "basis/Pool-Cost.giv": table("line-id; length; cost", (1, 9.5, 30.5), (2, 4.25, 20), (3, 6.5, 25)),
}
PLAN = {
    CONCEPT: table(_LINE_HEADER, (1, 1, 1, 1), (1, 2, 2, 1), (2, 1, 3, 1), (3, 1, 1, 0)),
    EVENTS: table(
        "event-id; type; stop-id; line-id; passengers; line-direction; line-freq-repetition",
        *((event, f'"{_TYPES[event % 2]}"', stop, line, 0, way, 1) for event, (stop, line, way) in _EVENTS),
    ),
    ACTIVITIES: table(
        "activity-id; type; tail-event-id; head-event-id; lower-bound; upper-bound; passengers",
        *((number, *row) for number, row in enumerate(_ACTIVITIES, 1)),
    ),
    TIMETABLE: table("event-id; time", *enumerate((0, 10, 11, 16, 20, 25, 26, 36, 13, 20, 51, 58), 1)),
    TRIPS: table(_TRIP_HEADER, *_TRIPS),
    SCHEDULE: table(
        f"circulation-ID; vehicle-ID; trip-number of this vehicle; type; {_TRIP_HEADER}",
        (1, 1, 1, "TRIP", *_TRIPS[0]),
        (1, 1, 2, "EMPTY", 4, 4, 3, 29760, 5, 5, 3, 30000, -1),
        (1, 1, 3, "TRIP", *_TRIPS[1]),
        (1, 2, 1, "TRIP", *_TRIPS[2]),
        (1, 2, 2, "EMPTY", 10, 10, 4, 30000, 11, 11, 4, 31860, -1),
        (1, 2, 3, "TRIP", *_TRIPS[3]),
    ),
}
RULES = {
    "basis/Private-Config.cnf": (
        "lc_respect_fixed_lines; true\nlc_respect_forbidden_edges; true\ntim_respect_fixed_times; true\n"
        "ean_individual_station_limits; true\nean_respect_change_stations; true\n"
        "ean_construction_target_model_headway; SIMPLE\n"
    ),
    "basis/Headway.giv": table("edge-id; headway", (1, 2), (2, 3), (3, 4)),
    "basis/Edge-forbidden.giv": table(_EDGE_HEADER, (3, 2, 4, 4.25, 7, 9)),
    "basis/Change-Stations.giv": table("stop-id", (2,), (3,)),
    "basis/Station-Limits.giv": table(
        "stop-id; min-wait-time; max-wait-time; min-change-time; max-change-time", (2, 0, -1, -1, 50), (3, 2, 2, 4, 63)
    ),
    "line-planning/Fixed-Lines.lin": table(_LINE_HEADER, (2, 1, 3, 1)),
    "line-planning/Line-Capacities.lin": table("line-id; capacity", (2, 140)),
    "timetabling/Fixed-Timetable-periodic.tim": table("event-id; lower-bound; upper-bound", (1, 58, 62), (9, 13, 13)),
}
TIMPASSLIB = {
    "Config.csv": "# config_key; value\nptn_name; valley\nperiod_length; 60\nean_change_penalty; 5\n",
    "Events.csv": table(
        "event_id; type; stop_id; line_id; line_direction; line_freq_repetition",
        *((event, f'"{_TYPES[event % 2]}"', stop, line, way, 1) for event, (stop, line, way) in _EVENTS),
    ),
    "Activities.csv": table(
        "activity_index; type; from_event; to_event; lower_bound; upper_bound",
        *((number, *row[:-1]) for number, row in enumerate(_ACTIVITIES, 1)),
    ),
    "OD.csv": BASIS["basis/OD.giv"],
    "Timetable.csv": PLAN[TIMETABLE],
}
PESPLIB = {"cycle.txt": "3 3 10\n1; 1; 2; 2; 4; 5\n2; 2; 3; 3; 3; 0\n3; 3; 1; 12; 16; 2.5\n"}


def write(folder, files):
    """Write the files, text as UTF-8, leaving out those that are `None`."""
    for name, content in files.items():
        if content is not None:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / "cycle.txt" if "cycle.txt" in files else folder


def edited(files, name, old, new):
    assert old in files[name]
    return files | {name: files[name].replace(old, new, 1)}


def faults_of(path, **options):
    """The file's name, the line and the sentence of each fault."""
    with pytest.raises(InputError) as raised:
        read_dataset(path, **options).read_plan()
    return [(fault.file and fault.file.name, fault.line, str(fault)) for fault in raised.value.faults]


def contents(path):
    """All that is read from a dataset, as plain values that can be compared."""
    dataset = read_dataset(path)
    return _plain((dataset.instance, dataset.read_plan()))


def _plain(value):
    if dataclasses.is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return [(key, _plain(entry)) for key, entry in value.items()]
    if isinstance(value, tuple):
        return [_plain(entry) for entry in value]
    return value.tolist() if isinstance(value, np.ndarray) else value
