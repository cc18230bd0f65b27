"""Reads stop_times.txt, and makes a sound sequence of calls from the rows of a trip."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lintegrate.formats.gtfs.calls import BLANK, BY_ASKING_THE_DRIVER, REGULAR, Calls
from lintegrate.formats.gtfs.files import FLEX_COLUMNS, ON_DEMAND, FeedFiles
from lintegrate.formats.gtfs.tables import whole_number
from lintegrate.formats.gtfs.times import DAY, is_twelve_hour_time, parse_time, time_text
from lintegrate.formats.gtfs.trips import TripRow
from lintegrate.formats.tables.numbers import parse_number
from lintegrate.formats.tables.text import shown
from lintegrate.transit.arrays import Ints, group_starts

_FILE = "stop_times.txt"
_UNKNOWN = -1
_EARLY_MORNING = 4 * 3600


class StopTimes:
    """All rows of stop_times.txt. The flaws of a trip are only named when its calls are asked for."""

    def __init__(self, files: FeedFiles, platforms: Sequence[str]) -> None:
        optional = "pickup_type", "drop_off_type", "shape_dist_traveled", "timepoint", *FLEX_COLUMNS
        lines, columns = files.columns(_FILE, *optional)
        trip_ids, self._stop_ids, self._sequences, arrives, departs, pickup, drop_off, distance, exact, *flex = columns
        self._times = arrives, departs
        self._is_on_demand = np.logical_or.reduce([column.parsed(bool, bool) for column in flex])
        self._files = files
        self._numbers = {key: number for number, key in enumerate(files.lines["trips.txt"])}
        trips = trip_ids.parsed(lambda text: self._numbers.get(text, _UNKNOWN))
        for row in np.flatnonzero(trips == _UNKNOWN).tolist():
            files.leave_out("row", files.why_unknown("trip_id", trip_ids.text(row)), _FILE, int(lines[row]))
        platform_numbers = {key: number for number, key in enumerate(platforms)}
        seconds = np.array([_seconds(text) for text in departs.texts])  # Both columns have the same list of texts.
        arrival, departure = seconds[arrives.codes], seconds[departs.codes]
        early = np.flatnonzero((seconds != BLANK) & (seconds < _EARLY_MORNING))
        if any(is_twelve_hour_time(departs.texts[place]) for place in early):
            cause = "times with AM cannot show that a trip starts after midnight, at the end of its service day"
            files.note(cause, "Such a trip counts to the morning of that day", _FILE)
        is_timed = (arrival != BLANK) | (departure != BLANK)
        self._calls = Calls(
            platform=self._stop_ids.parsed(lambda text: platform_numbers.get(text, _UNKNOWN)),
            arrival=np.where(arrival == BLANK, departure, arrival),
            departure=np.where(departure == BLANK, arrival, departure),
            is_timed=is_timed,
            is_timepoint=is_timed & exact.parsed(lambda text: whole_number(text) != 0, bool),
            pickup=pickup.parsed(_restriction, np.int8),
            drop_off=drop_off.parsed(_restriction, np.int8),
            distance=distance.parsed(lambda text: math.nan if (value := parse_number(text)) is None else value, float),
            sequence=self._sequences.parsed(lambda text: _UNKNOWN if (value := whole_number(text)) is None else value),
            line=lines,
        )
        self._is_unreadable = (self._calls.platform == _UNKNOWN) | (self._calls.sequence == _UNKNOWN)
        self._is_unreadable |= self._is_on_demand
        for column, times in zip(self._times, (arrival, departure), strict=True):
            self._is_unreadable |= (times == BLANK) & column.parsed(bool, bool)
        self._order = np.lexsort((self._calls.sequence, trips))
        self._first = group_starts(trips[self._order], len(self._numbers))

    def calls_of(self, trip: TripRow) -> Calls | None:
        """A trip's calls in order, from its first time to its last, or `None` if they make no trip."""
        rows = self._rows_of(trip)
        if self._is_on_demand[rows].any() and self._calls.is_timed[rows].sum() < 2:
            self._files.leave_out("trip", f"trip {shown(trip.id)} {ON_DEMAND}", "trips.txt", trip.line)
            return None
        if self._is_unreadable[rows].any():
            rows = rows[[self._is_usable(row) for row in rows.tolist()]]
        calls = self._calls[rows]
        if (calls.sequence[1:] == calls.sequence[:-1]).any():
            calls = self._each_sequence_once(trip, calls)
        timed = calls.is_timed.nonzero()[0]
        if len(timed) < 2:
            cause = f"trip {shown(trip.id)} has fewer than two calls with a time"
            self._files.leave_out("trip", cause, "trips.txt", trip.line)
            return None
        if untimed_ends := calls.line[: timed[0]].tolist() + calls.line[timed[-1] + 1 :].tolist():
            for line in untimed_ends:
                self._files.leave_out("call", f"an end of trip {shown(trip.id)} has no time", _FILE, line)
            calls = calls[timed[0] : timed[-1] + 1]
        arrival, departure = calls.arrival[calls.is_timed], calls.departure[calls.is_timed]
        if (arrival <= departure).all() and (departure[:-1] <= arrival[1:]).all():
            return calls
        return self._forward_in_time(trip, calls)

    def start_of(self, trip: TripRow) -> int | None:
        """A trip's first departure, without a look at its flaws."""
        times = self._calls.departure[self._rows_of(trip)]
        return next((time for time in times.tolist() if time != BLANK), None)

    def platforms_of(self, trips: Iterable[TripRow]) -> set[str]:
        """The stop_ids at which any of these trips call."""
        codes = [self._stop_ids.codes[self._rows_of(trip)] for trip in trips]
        return {self._stop_ids.texts[code] for code in np.unique(np.concatenate(codes))} if codes else set()

    def _rows_of(self, trip: TripRow) -> Ints:
        number = self._numbers[trip.id]
        return self._order[self._first[number] : self._first[number + 1]]

    def lines_of(self, trip: TripRow) -> list[int]:
        """The lines of all rows of a trip, whether they can be used or not."""
        return sorted(self._calls.line[self._rows_of(trip)].tolist())

    def _is_usable(self, row: int) -> bool:
        """Name what cannot be read in a row. It is still of use if that is only a time."""
        files, line = self._files, int(self._calls.line[row])
        if self._is_on_demand[row]:
            files.leave_out("call", f"here the trip {ON_DEMAND}", _FILE, line)
            return False
        if self._calls.platform[row] == _UNKNOWN:
            files.leave_out("call", files.why_unknown("stop_id", self._stop_ids.text(row)), _FILE, line)
            return False
        if self._calls.sequence[row] == _UNKNOWN:
            files.leave_out("call", f"stop_sequence {shown(self._sequences.text(row))} is no whole number", _FILE, line)
            return False
        for text in (column.text(row) for column in self._times):
            if text and parse_time(text) is None:
                files.note(f"{shown(text)} is no time of the form HH:MM:SS", "It counts as blank", _FILE, line)
        return True

    def _each_sequence_once(self, trip: TripRow, calls: Calls) -> Calls:
        """Of rows with the same stop_sequence the first counts. If two trips share the id, the first trip does."""
        sequences, firsts, inverse = np.unique(calls.sequence, return_index=True, return_inverse=True)
        first = firsts[inverse]
        differs = (calls.platform != calls.platform[first]) | (calls.departure != calls.departure[first])
        conflicts = len(set(calls.sequence[differs].tolist()))
        is_shared = conflicts > 1 or (conflicts == 1 and trip.id in self._files.repeated["trips.txt"])
        kept = _first_of_several_trips(calls) if is_shared else firsts
        for row in np.setdiff1d(np.arange(len(calls)), kept).tolist():
            if is_shared:
                cause = f"the row belongs to a second trip with the id {shown(trip.id)}"
            else:
                cause = f"stop_sequence {sequences[inverse[row]]} of trip {shown(trip.id)} is already in line "
                cause += str(calls.line[first[row]])
            self._files.leave_out("call", cause, _FILE, int(calls.line[row]))
        return calls[kept]

    def _forward_in_time(self, trip: TripRow, calls: Calls) -> Calls | None:
        """Some feeds write 00:05 after 23:58, where GTFS wants 24:05. Any other step back makes the trip unusable.

        No passenger rides before the first departure or after the last arrival, so a step back there is only dropped.
        """
        written = np.column_stack([calls.arrival, calls.departure]).ravel()
        times, latest = written.copy(), 0
        for event in np.flatnonzero(written[1:-1] != BLANK) + 1:
            line = int(calls.line[event // 2])
            if latest - times[event] > DAY / 2:
                times[event] += DAY
                cause = f"the clock of trip {shown(trip.id)} starts again at midnight"
                self._files.note(cause, "The time is read as after 24:00", _FILE, line)
            if times[event] < latest:
                steps = map(time_text, (latest, written[event]))
                cause = "trip {} goes back in time, from {} to {}".format(shown(trip.id), *steps)
                self._files.leave_out("trip", cause, _FILE, line)
                return None
            latest = times[event]
        times[0] = min(times[0], times[1])
        times[-1] = max(times[-1] + DAY * (latest - times[-1] > DAY / 2), latest)
        return replace(calls, arrival=times[::2], departure=times[1::2])


def _first_of_several_trips(calls: Calls) -> Ints:
    """The rows of the first of the trips that share an id, given their calls in the order of stop_sequence.

    Where the trips follow each other in the file, that decides. Else a row that only one of them has goes to the trip
    that was last at a stop before it.
    """
    in_file = np.argsort(calls.line)
    counts = Counter(calls.sequence.tolist())
    trips = np.split(in_file, np.flatnonzero(np.diff(calls.sequence[in_file]) <= 0) + 1)
    if len(trips) == max(counts.values()) and len(trips[0]) > 1:
        return trips[0]
    kept, ours, theirs = [], BLANK, BLANK
    for first, end in pairwise(np.cumsum([0, *counts.values()]).tolist()):
        if end - first > 1 or not ours < theirs <= calls.arrival[first]:
            kept.append(first)
            ours = max(ours, calls.departure[first])
        theirs = max([theirs, *calls.departure[first + 1 : end]])
    return np.array(kept)


def _seconds(text: str) -> int:
    return BLANK if (seconds := parse_time(text)) is None else seconds


def _restriction(text: str) -> int:
    kind = whole_number(text) or REGULAR
    return kind if kind <= BY_ASKING_THE_DRIVER else REGULAR
