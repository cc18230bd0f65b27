"""The map of a generated city. Stops are rows of an array of points, in kilometres from the centre."""

from __future__ import annotations

import math
from itertools import combinations, pairwise

import numpy as np
from scipy.spatial import Delaunay

from lintegrate.transit.arrays import Flags, Floats
from lintegrate.transit.graphs import Digraph

Route = list[int]

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_STOP_SPACING_KM = 0.55
_LINES_PER_STOP = 3.2
_OPENING_SHARE = 0.6  # of the lines; they open up the city, and the others offer new ways over the same edges
_NEW_STOP_DISCOUNT = 0.6
_TRIES = 20


def scatter_stops(count: int, rng: np.random.Generator) -> Floats:
    """Stops in a disc, evenly but not regularly spread, and closer together near the centre, which is stop 0."""
    rank = np.arange(count)
    radius = _STOP_SPACING_KM * math.sqrt(count / math.pi) * (rank / count) ** 0.58
    spiral = radius[:, None] * np.column_stack([np.cos(rank * _GOLDEN_ANGLE), np.sin(rank * _GOLDEN_ANGLE)])
    return spiral + rng.uniform(-0.18, 0.18, (count, 2)) * _STOP_SPACING_KM


def draw_lines(points: Floats, count: int, rng: np.random.Generator) -> list[Route]:
    """Routes that together reach every stop and are connected, since each crosses an earlier one."""
    reach = _STOP_SPACING_KM * max(2.0, _LINES_PER_STOP * len(points) / count / 2)
    streets = _Streets(points, [side for corners in Delaunay(points).simplices for side in combinations(corners, 2)])
    served = np.arange(len(points)) == 0
    routes: list[Route] = []
    while len(routes) < math.ceil(_OPENING_SHARE * count) and not served.all():
        target = points[rng.choice(np.flatnonzero(~served))]
        via = _nearest(points, target * rng.uniform(0.3, 1), served)
        routes.append(streets.through(via, _towards(target - points[via], reach), ~served))
        served[routes[-1]] = True
    for stop in np.flatnonzero(~served).tolist():
        _insert(points, routes, stop)
    streets = _Streets(points, [ends for route in routes for ends in pairwise(route)])
    while len(routes) < count:
        routes.append(_further_route(streets, routes, reach, rng))
    return routes


class _Streets:
    def __init__(self, points: Floats, links: list[tuple[int, ...]]) -> None:
        self.points = points
        ends = np.array(links, dtype=np.int64)
        self._tail, self._head = np.unique(np.vstack([ends, ends[:, ::-1]]), axis=0).T
        self._graph = Digraph(self._tail, self._head, len(points))
        km = np.hypot(*(points[self._tail] - points[self._head]).T)
        self._effort = km * np.maximum(1, km / _STOP_SPACING_KM)  # lines call at the stops on their way

    def through(self, via: int, arm: Floats, preferred: Flags) -> Route:
        """A route from near `via − arm` to near `via + arm` that makes small detours for the preferred stops."""
        out = self._leg(via, self.points[via] + arm, preferred, [via])
        return self._leg(via, self.points[via] - arm, preferred, out)[:0:-1] + out

    def _leg(self, start: int, goal: Floats, preferred: Flags, barred: Route) -> Route:
        effort = self._effort * np.where(preferred[self._head], _NEW_STOP_DISCOUNT, 1)
        previous = self._graph.predecessors(np.where(np.isin(self._head, barred), np.inf, effort), start)
        leg = [_nearest(self.points, goal, previous >= 0) if (previous >= 0).any() else start]
        while leg[-1] != start:
            leg.append(int(previous[leg[-1]]))
        return leg[::-1]


def _further_route(streets: _Streets, routes: list[Route], reach: float, rng: np.random.Generator) -> Route:
    """A route through a random stop, most often a central one; a new route, if a few tries find one."""
    count = len(streets.points)
    for _ in range(_TRIES):
        arm = _towards(rng.normal(size=2), reach * rng.uniform(0.5, 1))
        route = streets.through(int(count * rng.random() ** 2), arm, np.zeros(count, dtype=bool))
        if route not in routes and route[::-1] not in routes:
            break
    return route


def _insert(points: Floats, routes: list[Route], stop: int) -> None:
    """Put the stop where it makes a route longer by the least: between two of its stops, or at an end."""

    def detours(route: Route) -> Floats:
        to_stop = np.hypot(*(points[route] - points[stop]).T)
        between = to_stop[:-1] + to_stop[1:] - np.hypot(*np.diff(points[route], axis=0).T)
        return np.concatenate([to_stop[:1], between, to_stop[-1:]])

    route = min(routes, key=lambda route: detours(route).min())
    route.insert(int(detours(route).argmin()), stop)


def _nearest(points: Floats, goal: Floats, among: Flags) -> int:
    return int(np.where(among, np.hypot(*(points - goal).T), np.inf).argmin())


def _towards(direction: Floats, length: float) -> Floats:
    return direction * length / np.hypot(*direction)
