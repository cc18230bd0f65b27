"""A seeded generator of cities: stops, a line pool, demand, and frequency bounds that the pool can meet."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from lintegrate.errors import Fault, InputError
from lintegrate.generate.basis import dataset_files
from lintegrate.generate.examples import write_new_dataset
from lintegrate.generate.flows import ShortestPaths
from lintegrate.generate.gravity import gravity_demand
from lintegrate.generate.streets import draw_lines, scatter_stops
from lintegrate.transit.arrays import Floats
from lintegrate.transit.demand import Demand
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line
from lintegrate.transit.ptn import Edge, Ptn, Stop

MIN_STOPS, MAX_STOPS, MAX_OD_PAIRS = 4, 20_000, 4_000_000

_SEATS, _MAX_FREQUENCY = 70, 4
_SETTINGS = {
    "period_length": 60,
    "time_units_per_minute": 1,
    "gen_conversion_length": 1,
    "gen_passengers_per_vehicle": _SEATS,
    "ean_default_minimal_waiting_time": 0,
    "ean_default_maximal_waiting_time": 3,
    "ean_default_minimal_change_time": 3,
    "ean_default_maximal_change_time": 62,
    "ean_change_penalty": 5,
    "lintegrate_max_frequency": _MAX_FREQUENCY,
    "vs_turn_over_time": 3,
    "vs_vehicle_costs": 1000,
}

_KM_PER_MINUTE = 0.4
_PASSENGERS_PER_STOP = 15
_LINE_COST, _LINE_COST_PER_KM = 20, 3


@dataclass(frozen=True)
class CityShape:
    """The size of a city. Without `lines` and `od_pairs` they follow from the number of stops."""

    stops: int = 100
    lines: int | None = None
    od_pairs: int | None = None
    seed: int = 0


def write_city(shape: CityShape, folder: Path) -> list[Path]:
    """Write a connected city with exactly the stops, pool lines and OD pairs asked for."""
    return write_new_dataset(dataset_files(*_generate(shape), _SETTINGS), folder)


def _generate(shape: CityShape) -> tuple[Instance, dict[int, float]]:
    line_count, pair_count = _checked_counts(shape)
    rng = np.random.default_rng(shape.seed)
    points = scatter_stops(shape.stops, rng)
    routes = [tuple(stop + 1 for stop in route) for route in draw_lines(points, line_count, rng)]
    ptn, pool = _ptn_and_pool(points, routes)
    demand = _gravity_demand(points, pair_count, rng)
    loads = dict(ShortestPaths(ptn, {edge.id: edge.lower for edge in ptn.edges.values()}).flows(demand).loads)
    ptn = replace(ptn, edges=_with_bounds(ptn, pool, loads))
    return Instance(f"city-{shape.stops}-{shape.seed}", ptn, pool, demand), loads


def _checked_counts(shape: CityShape) -> tuple[int, int]:
    most_pairs = min(MAX_OD_PAIRS, shape.stops * (shape.stops - 1))
    lines = max(3, shape.stops // 8) if shape.lines is None else shape.lines
    pairs = min(most_pairs, 100 * shape.stops) if shape.od_pairs is None else shape.od_pairs
    for count, what, least, most in [
        (shape.stops, "stops", MIN_STOPS, MAX_STOPS),
        (lines, "lines", 1, shape.stops),
        (pairs, "OD pairs", 0, most_pairs),
    ]:
        if not least <= count <= most:
            raise InputError(Fault(f"This city cannot have {count:,} {what}", f"Ask for {least:,} to {most:,}"))
    return lines, pairs


def _ptn_and_pool(points: Floats, routes: list[tuple[int, ...]]) -> tuple[Ptn, dict[int, Line]]:
    stops = {stop: Stop(stop, f"Stop {stop}", (x, y)) for stop, (x, y) in enumerate(points.round(3).tolist(), 1)}
    edges: dict[frozenset[int], Edge] = {}
    for left, right in sorted({(min(ends), max(ends)) for route in routes for ends in pairwise(route)}):
        km = round(max(0.1, 1.15 * math.dist(points[left - 1], points[right - 1])), 2)
        minutes = max(1, round(km / _KM_PER_MINUTE))
        edges[frozenset((left, right))] = Edge(len(edges) + 1, left, right, km, minutes, minutes + 1 + minutes // 4)
    pool = {}
    for line, route in enumerate(routes, 1):
        along = [edges[frozenset(ends)] for ends in pairwise(route)]
        cost = round(_LINE_COST + _LINE_COST_PER_KM * sum(edge.km for edge in along), 2)
        pool[line] = Line(line, tuple(edge.id for edge in along), route, cost)
    return Ptn(stops, {edge.id: edge for edge in edges.values()}), pool


def _gravity_demand(points: Floats, pair_count: int, rng: np.random.Generator) -> Demand:
    """Demand between as few zone stops as give that many pairs: more between large, central and near zones."""
    zone_count = max(2, math.ceil((1 + math.sqrt(1 + 4 * pair_count)) / 2))
    zones = rng.choice(len(points), zone_count, replace=False)
    from_centre = np.hypot(*points[zones].T)
    reach = float(np.hypot(*points.T).mean())
    size = rng.lognormal(0, 0.5, zone_count) * (1 + 3 * np.exp(-3 * from_centre / reach))
    km = np.hypot(*(points[zones, None] - points[zones]).transpose(2, 0, 1))
    return gravity_demand(zones + 1, size, km / max(3.0, reach / 2), pair_count, _PASSENGERS_PER_STOP * len(points))


def _with_bounds(ptn: Ptn, pool: dict[int, Line], loads: dict[int, float]) -> dict[int, Edge]:
    """Bounds by load, but no tighter than one line concept meets: each line at the frequency of its typical edge."""
    sharing = Counter(edge for line in pool.values() for edge in line.edges)
    supply: Counter[int] = Counter()
    for line in pool.values():
        typical = np.median([loads[edge] / sharing[edge] for edge in line.edges])
        supply.update(dict.fromkeys(line.edges, min(_MAX_FREQUENCY, max(1, round(typical / _SEATS)))))
    return {
        edge.id: replace(
            edge,
            min_frequency=min(math.ceil(loads[edge.id] / _SEATS), supply[edge.id]),
            max_frequency=max(20, supply[edge.id]),
        )
        for edge in ptn.edges.values()
    }
