"""Reads the trips of one service day, with their calls at stops."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from operator import attrgetter
from sys import intern
from typing import NamedTuple

from lintegrate.errors import Fault, InputError
from lintegrate.formats.limits import MAX_TRIPS
from lintegrate.formats.tables.numbers import parse_number
from lintegrate.formats.tables.text import shown
from lintegrate.gtfs.tables import Feed, plain_name, whole_number
from lintegrate.gtfs.times import DAY, parse_time, time_text

_STOP_TIMES = "stop_times.txt"
_RESTRICTIONS = {kind: kind for kind in "123"}


class TripRow(NamedTuple):
    """A row of trips.txt, and the line of the file where it stands."""

    route: str
    service: str
    direction: str
    headsign: str
    block: str
    line: int


class Call(NamedTuple):
    """A row of stop_times.txt. Both times are `None` where the feed leaves them blank.

    `pickup` and `drop_off` are empty unless they are restricted. `distance` is shape_dist_traveled.
    """

    sequence: int
    platform: str
    arrival: int | None
    departure: int | None
    pickup: str
    drop_off: str
    distance: float | None
    line: int


class FeedTrip(NamedTuple):
    """A trip that leaves at `start` and arrives at `end`. Trips from frequencies.txt share the calls of a template.

    So the times of the calls count only relative to the first one.
    """

    row: TripRow
    start: int
    end: int
    calls: list[Call]


def read_trip_rows(feed: Feed, routes: Collection[str], services: Collection[str]) -> dict[str, TripRow | None]:
    """The rows of trips.txt by id. A trip that refers to nothing is `None`."""
    rows: dict[str, TripRow | None] = {}
    for line, cells in feed.unique_rows("trips.txt", "direction_id", "trip_headsign", "block_id"):
        key, route, service, direction, headsign, block = cells
        rows[key] = None
        if route not in routes:
            feed.leave_out("trip", f"route_id {shown(route)} is unknown", "trips.txt", line)
        elif service not in services:
            feed.leave_out("trip", f"service_id {shown(service)} is in no calendar", "trips.txt", line)
        else:
            direction = {0: "0", 1: "1", None: ""}.get(whole_number(direction), "")
            rows[key] = TripRow(route, service, direction, plain_name(headsign), block, line)
    return rows


def read_trips(
    feed: Feed, wanted: Mapping[str, TripRow], known: Collection[str], platforms: Collection[str]
) -> list[FeedTrip]:
    """The `wanted` trips, each as often as frequencies.txt says. `known` holds the ids of all trips of the feed."""
    starts, calls = _read_frequencies(feed, wanted, known), _read_calls(feed, wanted, known, platforms)
    trips = []
    for key, row in wanted.items():
        if sound := _sound_calls(feed, key, row, calls.pop(key, [])):
            first, last = sound[0].departure or 0, sound[-1].arrival or 0
            trips += [FeedTrip(row, start, start + last - first, sound) for start in sorted(starts.get(key, [first]))]
    return trips


def _read_frequencies(feed: Feed, wanted: Collection[str], known: Collection[str]) -> dict[str, set[int]]:
    """The departures of the trips that run at a headway. The end of an interval is not a departure."""
    starts: dict[str, set[int]] = defaultdict(set)
    name, count = "frequencies.txt", 0
    for line, (key, *cells) in feed.rows(name):
        if key not in known:
            feed.leave_out("row", f"trip_id {shown(key)} is unknown", name, line)
        if key not in wanted:
            continue
        departures = starts[key]  # Even with a faulty row, the trip is a template that does not run by itself.
        first, end, headway = parse_time(cells[0]), parse_time(cells[1]), whole_number(cells[2])
        if first is None or end is None or not headway or end < first:
            cause = "{} to {} every {} seconds is no interval with a headway".format(*map(shown, cells))
            feed.leave_out("row", cause, name, line)
            continue
        interval = range(first, max(end, first + 1), headway)
        if (count := count + len(interval)) > MAX_TRIPS:
            cause = f"the day has more than {MAX_TRIPS:,} trips"
            raise InputError(Fault(cause, "Choose a part with --routes or --modes", feed.file(name), line))
        departures.update(interval)
    return starts


def _read_calls(
    feed: Feed, wanted: Collection[str], known: Collection[str], platforms: Collection[str]
) -> dict[str, list[Call]]:
    calls: dict[str, list[Call]] = defaultdict(list)
    for line, cells in feed.rows(_STOP_TIMES, "pickup_type", "drop_off_type", "shape_dist_traveled"):
        if cells[0] not in wanted:
            if cells[0] not in known:
                feed.leave_out("row", f"trip_id {shown(cells[0])} is unknown", _STOP_TIMES, line)
            continue
        key, platform, order, arrives, departs, pickup, drop_off, distance = cells
        sequence, arrival, departure = whole_number(order), parse_time(arrives), parse_time(departs)
        if platform not in platforms:
            feed.leave_out("call", f"stop_id {shown(platform)} is unknown", _STOP_TIMES, line)
            continue
        if sequence is None:
            feed.leave_out("call", f"stop_sequence {shown(order)} is no whole number", _STOP_TIMES, line)
            continue
        for text, time in ((arrives, arrival), (departs, departure)):
            if text and time is None:
                feed.note(f"{shown(text)} is no time of the form HH:MM:SS", "It counts as blank", _STOP_TIMES, line)
        times = (departure if arrival is None else arrival, arrival if departure is None else departure)
        pickup, drop_off = (_RESTRICTIONS.get(kind.partition(".")[0], "") for kind in (pickup, drop_off))
        along = parse_number(distance) if distance else None
        calls[key].append(Call(sequence, intern(platform), *times, pickup, drop_off, along, line))
    return calls


def _sound_calls(feed: Feed, key: str, row: TripRow, calls: list[Call]) -> list[Call] | None:
    """A trip's calls in order, from its first time to its last, or `None` if they make no trip."""
    ordered: list[Call] = []
    for call in sorted(calls, key=attrgetter("sequence")):
        if ordered and call.sequence == ordered[-1].sequence:
            cause = f"stop_sequence {call.sequence} of trip {shown(key)} is already in line {ordered[-1].line}"
            feed.leave_out("call", cause, _STOP_TIMES, call.line)
        else:
            ordered.append(call)
    timed = [place for place, call in enumerate(ordered) if call.arrival is not None]
    if len(timed) < 2:
        feed.leave_out("trip", f"trip {shown(key)} has fewer than two calls with a time", "trips.txt", row.line)
        return None
    for call in ordered[: timed[0]] + ordered[timed[-1] + 1 :]:
        feed.leave_out("call", f"an end of trip {shown(key)} has no time", _STOP_TIMES, call.line)
    ordered = ordered[timed[0] : timed[-1] + 1]
    ordered[0] = ordered[0]._replace(arrival=ordered[0].departure)
    ordered[-1] = ordered[-1]._replace(departure=ordered[-1].arrival)
    return _forward_in_time(feed, key, ordered)


def _forward_in_time(feed: Feed, key: str, calls: list[Call]) -> list[Call] | None:
    """Some feeds write 00:05 after 23:58, where GTFS wants 24:05. Any other step back makes the trip unusable."""
    latest = 0
    for place, call in enumerate(calls):
        if call.arrival is None or call.departure is None:
            continue
        if not latest <= call.arrival <= call.departure:
            arrival, departure = (time + DAY * (latest - time > DAY / 2) for time in (call.arrival, call.departure))
            departure += DAY * (arrival - departure > DAY / 2)
            if not latest <= arrival <= departure:
                steps = (latest, call.arrival) if arrival < latest else (call.arrival, call.departure)
                cause = "trip {} goes back in time, from {} to {}".format(shown(key), *map(time_text, steps))
                feed.leave_out("trip", cause, _STOP_TIMES, call.line)
                return None
            cause = f"the clock of trip {shown(key)} starts again at midnight"
            feed.note(cause, "The time is read as after 24:00", _STOP_TIMES, call.line)
            calls[place] = call._replace(arrival=arrival, departure=departure)
        latest = calls[place].departure or 0
    return calls
