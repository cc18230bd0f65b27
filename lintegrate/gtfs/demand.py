"""The demand of an imported dataset: from a table of the feed's stops, or else an estimate."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.feed import Feed
from lintegrate.formats.gtfs.times import short_time
from lintegrate.formats.tables.table import Table
from lintegrate.generate.gravity import gravity_demand
from lintegrate.gtfs.period import Period
from lintegrate.gtfs.stops import Stops
from lintegrate.lines.construction import build_event_network
from lintegrate.passengers.routing import travel_times
from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.instance import Instance
from lintegrate.transit.rules import Bounds

logger = logging.getLogger(__name__)

_HOUR = 3600
_MOST_ZONES, _MOST_PAIRS = 150, 15_000
_FIRST_ZONE_KM, _ZONE_GROWTH = 0.1, 1.2
_WALKING_KM, _CHANGE_MINUTES = 0.5, 10
_DETERRING_MINUTES = 20
"""With each such time that a journey takes, its passengers fall by the factor e."""


def other_routes_stops(feed: Feed, chosen: Collection[str]) -> set[str]:
    """The platforms and stations that are served only by routes that were not chosen."""
    if len(chosen) == len(feed.routes):
        return set()

    def served(by_chosen: bool) -> set[str]:
        platforms = feed.stop_times.platforms_of(
            row for row in feed.trips.values() if (row.route in chosen) == by_chosen
        )
        return platforms | {feed.places[key].station for key in platforms & feed.places.keys()}

    return served(by_chosen=False) - served(by_chosen=True)


def given_demand(table: Table, period: Period, stops: Stops, of_other_routes: Collection[str], factor: float) -> Demand:
    """The passengers of a demand file between the stops of the dataset. Those who cannot travel are counted.

    `of_other_routes` are the ids that belong to routes that are not imported. Their passengers stay with those routes,
    however near a stop of the dataset is.
    """
    pairs: dict[tuple[int, int], float] = defaultdict(float)
    left_out: dict[str, float] = defaultdict(float)
    counts = factor * table["passengers"] * _shares_of_period(table, period)
    for first, second, passengers in zip(table["from_stop_id"], table["to_stop_id"], counts.tolist(), strict=True):
        origin, destination = stops.stop_of.get(first), stops.stop_of.get(second)
        if first in of_other_routes or second in of_other_routes:
            left_out["only routes that are not imported serve their stop"] += passengers
        elif origin is None or destination is None:
            left_out["no imported trip serves their stop"] += passengers
        elif origin == destination:
            left_out["they end where they start"] += passengers
        else:
            pairs[origin, destination] += passengers
    for why, count in left_out.items():
        if count:
            logger.warning("%s: %s passengers a period are left out, as %s.", table.path, f"{count:,.6g}", why)
    if not any(pairs.values()):
        cause = "no passenger travels between two stops of the imported trips"
        raise InputError(Fault(cause, "Write rows of from_stop_id, to_stop_id and passengers", table.path))
    origins, destinations = zip(*pairs, strict=True)
    return Demand.of(origins, destinations, [float(f"{passengers:.10g}") for passengers in pairs.values()])


def _shares_of_period(table: Table, period: Period) -> Floats:
    """How much of each row lies in the period. Without hours in the file, all of it does."""
    if "hour" not in table.columns:
        return np.ones(len(table))
    begins, end = _HOUR * table["hour"], period.start + period.seconds
    shares = np.maximum(0, np.minimum(begins + _HOUR, end) - np.maximum(begins, period.start)) / _HOUR
    if len(table) and not shares.any():
        cause = f"no row has an hour between {short_time(period.start)} and {short_time(end)}"
        raise InputError(Fault(cause, "Choose another --start, or remove the column hour", table.path))
    return shares


def estimated_demand(instance: Instance, stops: Stops, unit: int, total: float) -> Demand:
    """A gravity estimate: a zone is as large as its number of calls, and long journeys deter.

    Every change counts the same time, so the estimate does not favour today's connections. `unit` is in seconds.
    """
    rules = replace(instance.timetabling, dwell=Bounds(0, 0), change=Bounds(*[60 * _CHANGE_MINUTES // unit] * 2))
    network = build_event_network(replace(instance, timetabling=rules), _one_line_per_path(instance))
    calls = np.zeros(len(stops.points))
    for edge in instance.ptn.edges.values():
        calls[[edge.left - 1, edge.right - 1]] += edge.min_frequency
    zones = _zone_centres(stops.points, calls)
    size = np.bincount(KDTree(stops.points[zones]).query(stops.points)[1], calls, len(zones)).astype(float)
    origin, destination = np.nonzero(~np.eye(len(zones), dtype=bool))
    pairs = Demand.of(zones[origin] + 1, zones[destination] + 1, np.ones(len(origin)))
    minutes = np.full((len(zones), len(zones)), np.inf)
    minutes[origin, destination] = travel_times(network, pairs, network.activities.lower * unit / 60)
    without_walks = np.where(cdist(stops.points[zones], stops.points[zones]) < _WALKING_KM, np.inf, minutes)
    minutes = without_walks if np.isfinite(without_walks).any() else minutes
    return gravity_demand(zones + 1, size, minutes / _DETERRING_MINUTES, _MOST_PAIRS, total)


def _one_line_per_path(instance: Instance) -> dict[int, int]:
    """A line concept with one run on each path of edges. More would give no other journeys, unless calls are closed."""
    restricted = {line for line, _ in instance.timetabling.no_boarding | instance.timetabling.no_alighting}
    paths = {(line.edges, line.id in restricted and line.id): line.id for line in instance.pool.values()}
    return dict.fromkeys(paths.values(), 1)


def _zone_centres(points: Floats, calls: Floats) -> Ints:
    """The positions of the stops that stand for zones, in ascending order.

    A small network has a zone for each stop. In a large one, the busiest stops each take the stops around them, within
    the least radius that leaves few enough zones.
    """
    centres, km, tree = list(range(len(points))), _FIRST_ZONE_KM, KDTree(points)
    while len(centres) > _MOST_ZONES:
        centres, is_taken = [], np.zeros(len(points), dtype=bool)
        for stop in np.argsort(-calls, kind="stable").tolist():
            if not is_taken[stop]:
                centres.append(stop)
                is_taken[tree.query_ball_point(points[stop], km)] = True
        km *= _ZONE_GROWTH
    return np.array(sorted(centres))
