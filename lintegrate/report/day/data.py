"""The data for the scripts of the day's page. `timetable.js` reads them, and explains the short forms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from lintegrate.day.changes import Walks
from lintegrate.day.comparison import DayComparison, Side
from lintegrate.day.passengers.network import NO_GATE, network_of
from lintegrate.day.rules import HOUR, MINUTE
from lintegrate.day.tables import Movement, place_name
from lintegrate.day.trips import NO_TRIP, Day
from lintegrate.formats.gtfs.geography import flat_map, points_of
from lintegrate.report.day.effects import Effects, vehicles_in_service
from lintegrate.report.day.paper import MARKS, RUN_NAMES, block_cards, route_timetables, towards, validity
from lintegrate.report.day.routes import Routes
from lintegrate.transit.arrays import Floats, Ints

Json = dict[str, Any]


class _Pool:
    """Things that many trips share. Each is listed once, and is named by its place in `items`."""

    def __init__(self) -> None:
        self.items: list[Any] = []
        self._places: dict[Hashable, int] = {}

    def place(self, key: Hashable, make: Callable[[], Any] | None = None) -> int:
        """The place of the thing with this key. A new one is what `make` gives, or else the key itself."""
        if key not in self._places:
            self._places[key] = len(self.items)
            self.items.append(make() if make else key)
        return self._places[key]

    def of_numbers(self, numbers: Ints) -> int:
        """The place of an array, which is listed as nested lists."""
        return self.place(numbers.tobytes(), numbers.tolist)


def page_data(comparisons: Sequence[DayComparison]) -> Json:
    """All days, and what they share: the stops, the routes, and the stops and running times of trips."""
    data = _PageData([side.day for own in comparisons for side in (own.before, own.after)])
    days = [data.comparison(own) for own in comparisons]
    return data.shared() | {"days": days}


class _PageData:
    def __init__(self, days: Sequence[Day]) -> None:
        self._routes = Routes(days)
        self._places = {key: day.service.places[key] for day in days for key in day.service.platforms}
        self._stop_of = {key: stop for stop, key in enumerate(self._places)}
        self._patterns, self._timings, self._rows, self._signs = _Pool(), _Pool(), _Pool(), _Pool()

    def shared(self) -> Json:
        """What the days that have been described so far refer to."""
        uses = Counter(place.name for place in self._places.values())
        positions = flat_map(points_of(self._places.values())).round(3).tolist()
        stops = [
            {"id": key, "name": place.name, "x": x, "y": y}
            | ({"name": f"{place.name} ({key})", "short": place.name} if uses[place.name] > 1 else {})
            for (key, place), (x, y) in zip(self._places.items(), positions, strict=True)
        ]
        routes = [
            {"name": look.name, "title": title, "colour": look.colour, "ink": look.ink}
            for look, title in zip(self._routes.looks, self._routes.titles, strict=True)
        ]
        edges = sorted({(min(ends), max(ends)) for own, *_ in self._patterns.items for ends in pairwise(own)})
        pools = {"patterns": self._patterns, "timings": self._timings, "rows": self._rows, "signs": self._signs}
        return {"stops": stops, "edges": edges, "routes": routes, "marks": MARKS} | {
            name: own.items for name, own in pools.items()
        }

    def comparison(self, comparison: DayComparison) -> Json:
        """One kind of day. If both sides have the same trips, only the side after lists them."""
        before, after, effects = comparison.before, comparison.after, Effects.of(comparison, self._routes)
        minutes = (max(int(side.day.end.max()) for side in (before, after)) // HOUR + 2) * HOUR // MINUTE
        date = after.day.service.date
        return {
            "date": str(date),
            "name": f"{date:%A} {date}",
            "validity": validity(after),
            "before": self._side(before, minutes) | ({} if before.day is after.day else self._network(before.day)),
            "after": self._side(after, minutes) | self._network(after.day) | self._paper(after),
            "formerly": comparison.formerly.tolist(),
            "passengers": None if comparison.demand_is_estimate else comparison.demand.total,
            "byStop": _effect_rows(self._stops(after.day), effects.by_stop),
            "byHour": _effect_rows(np.arange(effects.by_hour.shape[1]), effects.by_hour),
            "byRoute": _effect_rows(np.arange(len(self._routes)), effects.by_route),
        }

    def _stops(self, day: Day) -> Ints:
        return np.array([self._stop_of[key] for key in day.service.platforms])

    def _side(self, side: Side, minutes: int) -> Json:
        return {
            "title": side.title,
            "starts": side.starts.tolist(),
            "vehicles": side.scored.score.operation.vehicles,
            "inService": vehicles_in_service(side, minutes).tolist(),
        }

    def _network(self, day: Day) -> Json:
        """The trips with the gates, changes and walks of the product's own router, so that journeys agree with it."""
        service, walks, stops = day.service, Walks.of(day), self._stops(day)
        network = network_of(day, walks)
        calls, hops = service.calls, np.argsort(network.trip, kind="stable")
        leaves = np.delete(np.arange(len(calls)), service.first_call[1:] - 1)
        gates = np.full((2, len(calls)), NO_GATE)
        gates[0, leaves], gates[1, leaves + 1] = network.from_gate[hops], network.to_gate[hops]
        pattern = np.array([stops[calls.platform], *gates, calls.is_timepoint])
        steps = np.diff(np.column_stack([calls.arrival, calls.departure]).ravel())
        each_trip = list(pairwise(service.first_call.tolist()))
        goes_on = np.full(len(day), NO_TRIP)
        last_hops = np.flatnonzero(network.goes_on[:-1] & (network.trip[:-1] != network.trip[1:]))
        goes_on[network.trip[last_hops]] = network.trip[last_hops + 1]
        first_walk = walks.from_stop.searchsorted(np.arange(len(stops) + 1))
        trips = {
            "route": self._routes.of_trips(day).tolist(),
            "sign": [self._signs.place(towards(day, trip)) for trip in range(len(day))],
            "pattern": [self._patterns.of_numbers(pattern[:, first:end]) for first, end in each_trip],
            "timing": [self._timings.of_numbers(steps[2 * first + 1 : 2 * end - 2]) for first, end in each_trip],
            "goesOn": goes_on.tolist(),
            "isExact": [int(trip.is_exact) for trip in service.trips],
        }
        return {
            "trips": trips,
            "changes": _grouped(network.first_change, network.change_gate, network.change_seconds),
            "walks": dict(zip(stops.tolist(), _grouped(first_walk, stops[walks.to_stop], walks.seconds), strict=True)),
            "penalty": network.penalty,
            "longest": network.longest,
        }

    def _paper(self, side: Side) -> Json:
        def movement(own: Movement) -> int | list[Any]:
            if own.kind is None:
                return own.trip
            names = (place_name(side.day, place) for place in (own.origin, own.destination))
            return [RUN_NAMES[own.kind], *names, own.departure, own.arrival, round(own.empty_km, 3)]

        timetables = [
            {
                "route": own.route,
                "towards": own.towards,
                "stops": [self._stop_of[key] for key in own.stops],
                "trips": own.trips,
                "rows": [self._rows.place(tuple(rows)) for rows in own.rows],
            }
            for own in route_timetables(side, self._routes.of_trips(side.day))
        ]
        blocks = [[name, list(map(movement, card))] for name, card in block_cards(side)]
        return {"tripIds": side.trip_ids, "timetables": timetables, "blocks": blocks}


def _grouped(first: np.ndarray, places: np.ndarray, seconds: np.ndarray) -> list[list[int]]:
    """For each group a flat list in which each place is followed by its seconds."""
    flat = np.column_stack([places, seconds]).ravel().tolist()
    return [flat[2 * begin : 2 * end] for begin, end in pairwise(first.tolist())]


def _effect_rows(names: Ints, effects: Floats) -> list[list[float]]:
    """For each column with passengers: its name, their share of all, and their mean journey before and after."""
    return [
        [name, float(f"{share:.5g}"), round(before / share, 3), round(after / share, 3)]
        for name, share, before, after in zip(names.tolist(), *effects.tolist(), strict=True)
        if share > 1e-9
    ]
