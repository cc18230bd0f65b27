"""The routes that can be an OD pair's shortest in some timetable."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lintegrate.passengers.graph import PassengerGraph
from lintegrate.transit.demand import Demand
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.graphs import Digraph
from lintegrate.transit.rules import Perception

TOLERANCE = 1e-10
_STEPS_PER_PATH = 200


class Path(NamedTuple):
    """The activities of a route, and its length when all of them are at their lower bounds."""

    least: float
    activities: tuple[int, ...]


class Choice(NamedTuple):
    """An OD pair's paths, shortest at lower bounds first. No path that was cut off is shorter than `others`."""

    passengers: float
    paths: list[Path]
    others: float


class PathFinder:
    """Lists an OD pair's paths, the shortest at lower bounds first, by an A* search.

    A path is left out if a part of it is longer at lower bounds than an alternative is at upper bounds, because the
    alternative then beats it in every timetable.
    """

    def __init__(self, network: EventNetwork, perception: Perception) -> None:
        activities, size = network.activities, len(network.events)
        self._graph = PassengerGraph(network)
        least = network.perceived(activities.lower, perception)
        greatest = network.perceived(activities.lower + network.span, perception)
        usable = np.flatnonzero(self._graph.is_usable)
        digraph = Digraph(activities.tail[usable], activities.head[usable], size)
        self._least_between, self._greatest_between = (digraph.distances(each[usable]) for each in (least, greatest))
        self._least, self._lower = least.tolist(), activities.lower.tolist()
        self._tail, self._head = activities.tail.tolist(), activities.head.tolist()
        self._is_change = self._graph.is_change.tolist()
        self._leaving: list[list[int]] = [[] for _ in range(size)]
        self._shortcuts: dict[tuple[int, int], int] = {}
        changing_is_cheapest = perception.change <= min(perception.drive, perception.wait)
        for activity in usable.tolist():
            self._leaving[self._tail[activity]].append(activity)
            if changing_is_cheapest and self._is_change[activity]:
                self._shortcuts[self._tail[activity], self._head[activity]] = self._lower[activity]

    def choices(self, demand: Demand, limit: int) -> Iterator[Choice]:
        """At most `limit` paths for each pair that has any."""
        for origin, destination, passengers in zip(demand.origin, demand.destination, demand.passengers, strict=True):
            paths, others = self._paths(origin, destination, limit)
            if paths or math.isfinite(others):
                yield Choice(float(passengers), paths, others)

    def _paths(self, origin: int, destination: int, limit: int) -> tuple[list[Path], float]:
        starts = self._graph.access.events_at(origin)
        is_end = np.isin(np.arange(len(self._leaving)), self._graph.egress.events_at(destination))
        to_go = self._least_between[:, is_end].min(axis=1, initial=np.inf).tolist()
        worst_to_go = self._greatest_between[:, is_end].min(axis=1, initial=np.inf).tolist()
        worst_so_far = self._greatest_between[starts].min(axis=0, initial=np.inf).tolist()
        # An entry: least total, least so far, event, activities, and the total above which a part of it is beaten.
        ceiling = min((worst_to_go[start] for start in starts), default=math.inf)
        queue: list[tuple[float, float, int, tuple[int, ...], float]] = sorted(
            (to_go[start], 0.0, start, (), ceiling) for start in starts.tolist() if math.isfinite(to_go[start])
        )
        paths: list[Path] = []
        for _ in range(limit * _STEPS_PER_PATH):
            if not queue or len(paths) == limit:
                break
            total, length, event, path, ceiling = heapq.heappop(queue)
            if is_end[event]:
                paths.append(Path(total, path))
                continue
            for activity in self._leaving[event]:
                head, longer = self._head[activity], length + self._least[activity]
                lowered = min(ceiling, longer + worst_to_go[head])
                beaten = longer > worst_so_far[head] + TOLERANCE or longer + to_go[head] > lowered + TOLERANCE
                if not beaten and math.isfinite(to_go[head]) and not self._has_shortcut((*path, activity)):
                    heapq.heappush(queue, (longer + to_go[head], longer, head, (*path, activity), lowered))
        return paths, queue[0][0] if queue else math.inf

    def _has_shortcut(self, path: tuple[int, ...]) -> bool:
        """Whether the path's end is a loop, or a detour with a change that one direct change can replace.

        A change takes the least time that fits its two events and its lower bound. A detour between the same events
        that lasts at least that lower bound therefore takes no less.
        """
        head, duration, changes = self._head[path[-1]], 0, False
        for count, activity in enumerate(reversed(path)):
            tail = self._tail[activity]
            duration, changes = duration + self._lower[activity], changes or self._is_change[activity]
            if tail == head or (count and changes and self._shortcuts.get((tail, head), math.inf) <= duration):
                return True
        return False
