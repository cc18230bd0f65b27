"""Sorts the trips of a route into directions, within which a headway has a meaning.

direction_id does not do for that. Many feeds lack it, and many cut a journey from end to end into several trips.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from lintegrate.day.scenarios.timetable import Run, Stock, Trip
from lintegrate.day.trips import NO_TRIP

_RARE = 4
"""A way is rare if another has more than this many times its trips."""

_Hop = tuple[str, str]


class Departure(NamedTuple):
    """A run, and when it leaves its direction's first stop, or would have left it if it joins on the way.

    A rare run, such as a school trip or a short working, is not regular. It may have stops of its own.
    """

    time: int
    run: Run
    is_regular: bool = True
    has_own_stops: bool = False

    def at(self, time: int, *, is_copy: bool) -> Departure:
        """The same run at another time, or a copy of it."""
        run = (own._replace(shift=own.shift + time - self.time, is_copy=is_copy or own.is_copy) for own in self.run)
        return self._replace(time=time, run=tuple(run))


@dataclass(frozen=True)
class Direction:
    """Runs that mostly go the same way, in order of time. `way` has the stops of the most usual of them.

    A direction `is_minor` if it has only a few odd trips, which a new headway leaves alone.
    """

    way: tuple[str, ...]
    departures: list[Departure]
    is_minor: bool = False


def directions_of(stock: Stock, route: str) -> list[Direction]:
    """The directions of a route. Those of a new route have one departure each, which is its model."""
    trips = [number for number, trip in enumerate(stock.service.trips) if trip.route == route]
    if route in stock.new_routes:
        return [
            Direction(stock.service.trips[own].platforms, [Departure(0, (Trip(own, is_copy=True),))]) for own in trips
        ]
    ways: dict[tuple[str, ...], list[Run]] = defaultdict(list)
    for run in _runs(stock, trips):
        ways[tuple(key for trip in run for key in stock.service.trips[trip.source].platforms)].append(run)

    def flag(way: tuple[str, ...]) -> str:
        return stock.service.trips[ways[way][0][0].source].direction

    def is_alike(way: tuple[str, ...], main: tuple[str, ...]) -> bool:
        """Opposite directions may share hops too, such as a loop at a terminal, so direction_id has a say."""
        if flag(way) and flag(way) == flag(main):
            return _shared(way, main) > 0
        is_opposite = flag(way) and flag(main) and way[0] != main[0] and len(ways[way][0]) == len(ways[main][0]) == 1
        return not is_opposite and _shared(way, main) > 0.5

    directions, flags = list[Direction](), {""}
    left = sorted(ways, key=lambda way: (-len(ways[way]), -len(way)))
    while left:
        main, *others = left
        alike = [main, *(way for way in others if is_alike(way, main))]
        departures = _departures(stock, {way: ways[way] for way in alike})
        is_minor = flag(main) in flags and any(_is_small(Direction(main, departures), own) for own in directions)
        directions.append(Direction(main, departures, is_minor))
        flags.add(flag(main))
        left = [way for way in left if way not in alike]
    return directions


def _is_small(direction: Direction, other: Direction) -> bool:
    """Whether it has at most half the other's departures, and only a small part of its calls."""
    share = len(direction.departures) / len(other.departures)
    return share <= 0.5 and _RARE * share * min(1, len(direction.way) / len(other.way)) < 1


def _runs(stock: Stock, trips: Sequence[int]) -> Iterator[Run]:
    """Trips that run through only now and then are runs of their own. A chain of rounds is cut where they begin."""
    through, origin = stock.today.through, stock.today.origin
    stops = {trip: stock.service.trips[trip].platforms for trip in trips}
    links = [(trip, int(through[trip])) for trip in trips if through[trip] in stops]
    counts, linked = Counter(stops.values()), Counter((stops[earlier], stops[later]) for earlier, later in links)
    usual_links = {pair for pair, count in linked.items() if 2 * count > min(counts[way] for way in pair)}
    following = {earlier: later for earlier, later in links if (stops[earlier], stops[later]) in usual_links}
    firsts = sorted(set(trips) - set(following.values()))
    usual = Counter(origin[firsts].tolist()).most_common(1)
    for trip in firsts:
        run = [trip]
        while (trip := following.get(trip, NO_TRIP)) != NO_TRIP:
            if origin[trip] in (usual[0][0], *origin[run]):
                yield tuple(map(Trip, run))
                run = []
            run.append(trip)
        yield tuple(map(Trip, run))


def _shared(way: Sequence[str], other: Sequence[str]) -> float:
    """The share of the shorter way's hops that the other has too."""
    hops = [{hop for hop in pairwise(own) if hop[0] != hop[1]} for own in (way, other)]
    return len(hops[0] & hops[1]) / max(1, min(map(len, hops)))


def _departures(stock: Stock, ways: dict[tuple[str, ...], list[Run]]) -> list[Departure]:
    """The first of the ways is the most usual one."""
    main, *_ = ways
    regular = [way for way, runs in ways.items() if _RARE * len(runs) >= len(ways[main])]
    usual_stops, found = {key for way in regular for key in way}, []
    main_times = [(stock.start(run[0]), _hop_times(stock, run)) for run in ways[main]]
    for way, runs in ways.items():
        for run in runs:
            time = stock.start(run[0])
            if way[0] != main[0]:
                hop, joins = next(own for own in _hop_times(stock, run).items() if own[0] in main_times[0][1])
                start, times = min(main_times, key=lambda own: abs(own[1][hop] - joins))
                time += 60 * round((joins - (times[hop] - start) - time) / 60)
            found.append(Departure(time, run, way in regular, not usual_stops.issuperset(way)))
    return sorted(found, key=lambda own: own.time)


def _hop_times(stock: Stock, run: Run) -> dict[_Hop, int]:
    """When a run first sets out on each of its hops."""
    service, times = stock.service, dict[_Hop, int]()
    platforms = [key for trip in run for key in service.trips[trip.source].platforms]
    departures = [time for trip in run for time in service.calls.departure[service.calls_of(trip.source)].tolist()]
    for hop, time in zip(pairwise(platforms), departures, strict=False):
        if hop[0] != hop[1]:
            times.setdefault(hop, time)
    return times
