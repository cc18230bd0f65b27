"""Turns the rows of transfers.txt, and the through-runs, into the rules for changes between the period's lines."""

from __future__ import annotations

import logging
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import product
from typing import NamedTuple

from lintegrate.formats.gtfs.day import DayTrip
from lintegrate.formats.gtfs.transfers import Transfer, Transfers, TransferType
from lintegrate.gtfs.lines import PublishedLine
from lintegrate.gtfs.links import Link
from lintegrate.gtfs.period import Period
from lintegrate.gtfs.stops import Stops
from lintegrate.transit.rules import Call, ChangeRule
from lintegrate.words import counted

logger = logging.getLogger(__name__)

_LONGEST_PROMISE = 600
"""A timed transfer that names no trips promises the connections that take at most this many seconds today."""


class ChangeRules(NamedTuple):
    """The least change times that hold for whole stops, in time units, and the rules for changes between two calls."""

    by_stop: dict[int, int]
    by_calls: dict[tuple[Call, Call], ChangeRule]


def transfers_of_period(transfers: Transfers, period: Period) -> Transfers:
    """The rows of the types 0 to 3 that hold in the period.

    A connection may lead over an end of the period. Its trip on the other side is replaced by its twin inside.
    """
    rows = []
    for row in transfers.rows:
        named = [period.day.departures_of.get(key, []) for key in (row.from_trip, row.to_trip) if key]
        if row.is_link or (named and not any(period.holds(trip) for trips in named for trip in trips)):
            continue
        twins = [next(filter(None, map(period.twin_of, trips)), None) for trips in named]
        if ids := [twin.id for twin in twins if twin]:
            row = row._replace(from_trip=row.from_trip and ids[0], to_trip=row.to_trip and ids[-1])
        rows += [row] * all(twins)
    return Transfers(rows, period.day.places)


def peculiarities(period: Period, transfers: Transfers, through: Iterable[Link]) -> dict[DayTrip, Hashable]:
    """What sets some of the period's trips apart from others with the same stops and times.

    A rule holds for a whole line, so trips may only share a line if they have the same rules.
    """
    onward = {link.earlier: (link.later.route, link.later.platforms) for link in through}
    binding = (row for row in transfers.rows if row.type != TransferType.RECOMMENDED)
    named = {key for row in binding for key in (row.from_trip, row.to_trip)}
    return {trip: (trip.id in named and trip.id, onward.get(trip)) for trip in period.trips}


def change_rules(
    transfers: Transfers,
    through: Iterable[Link],
    lines: Mapping[int, PublishedLine],
    stops: Stops,
    period: int,
    unit: int,
    usual: int,
) -> ChangeRules:
    """The rules for the lines' changes, from the transfers of the period. `period` and `usual` are in time units."""
    _warn_of_walks(transfers, stops)
    rules = ChangeRules({}, {})

    def least(row: Transfer | None) -> int | None:
        if row and row.type == TransferType.FORBIDDEN:
            return None
        return usual if row is None or row.seconds is None else math.ceil(row.seconds / unit)

    def promise(row: Transfer | None, feeder: Call, onward: Call) -> int | None:
        if row is None or row.type != TransferType.TIMED:
            return None
        wait = _shortest_wait(lines, feeder, onward, period)
        return wait if (row.from_trip and row.to_trip) or wait * unit <= _LONGEST_PROMISE else None

    for stop, calls in _calls_at_stops_with_rows(transfers, lines, stops).items():
        general = [transfers.between(first, second) for first, second in product(stops.platforms[stop], repeat=2)]
        if len(set(map(least, general))) == 1 and (seconds := general[0] and general[0].seconds) is not None:
            rules.by_stop[stop] = math.ceil(seconds / unit)
        for feeder, onward, row in _changes(calls, transfers, lines, stops):
            rule = ChangeRule(least(row), promised=promise(row, feeder, onward))
            if rule != ChangeRule(rules.by_stop.get(stop, usual)):
                rules.by_calls[feeder, onward] = rule
    line_of = {trip: number for number, line in lines.items() for trip in line.trips}
    for link in through:
        feeder, onward = (line_of[link.earlier], len(link.earlier.platforms) - 1), (line_of[link.later], 0)
        rules.by_calls[feeder, onward] = ChangeRule(0, True, _shortest_wait(lines, feeder, onward, period))
    return rules


def _calls_at_stops_with_rows(
    transfers: Transfers, lines: Mapping[int, PublishedLine], stops: Stops
) -> dict[int, list[Call]]:
    calls: dict[int, list[Call]] = {
        stop: []
        for stop, platforms in stops.platforms.items()
        if transfers.rows and any(transfers.at(*pair) for pair in product(platforms, repeat=2))
    }
    for number, line in lines.items():
        for place, platform in enumerate(line.pattern.platforms):
            calls.get(stops.stop_of[platform], []).append((number, place))
    return calls


def _changes(
    calls: list[Call], transfers: Transfers, lines: Mapping[int, PublishedLine], stops: Stops
) -> Iterator[tuple[Call, Call, Transfer | None]]:
    """From each arrival among the calls at a stop to each departure that does not turn back, with its row."""
    arrivals = [(number, place) for number, place in calls if place > 0]
    departures = [(number, place) for number, place in calls if place + 1 < len(lines[number].pattern.platforms)]
    for (first, leaves), (second, joins) in product(arrivals, departures):
        feeder, onward = lines[first].trips[0], lines[second].trips[0]
        turns_back = stops.stop_of[feeder.platforms[leaves - 1]] == stops.stop_of[onward.platforms[joins + 1]]
        if not turns_back and (first != second or (leaves + 1, joins) == (len(feeder.platforms), 0)):
            row = transfers.between(feeder.platforms[leaves], onward.platforms[joins], feeder, onward)
            yield (first, leaves), (second, joins), row


def _shortest_wait(lines: Mapping[int, PublishedLine], feeder: Call, onward: Call, period: int) -> int:
    """The least published time from an arrival at one call to a departure at another."""
    first, second = lines[feeder[0]], lines[onward[0]]
    offset = second.times[2 * onward[1]] - first.times[2 * feeder[1] - 1]
    return min((later - earlier + offset) % period for earlier, later in product(first.starts, second.starts))


def _warn_of_walks(transfers: Transfers, stops: Stops) -> None:
    ends = ((row, {stops.stop_of.get(row.from_stop), stops.stop_of.get(row.to_stop)}) for row in transfers.rows)
    if walks := [
        row for row, both in ends if len(both) > 1 and None not in both and row.type != TransferType.FORBIDDEN
    ]:
        logger.warning(
            "transfers.txt joins different stops in %s, such as line %d. Nobody changes there, as the model has no "
            "walks between stops.",
            counted(len(walks), "row"),
            walks[0].line,
        )
