"""Sets of lines that meet the edges' frequency bounds with few vehicles and few changes.

A vehicle is used well by a line whose round trip fills whole periods and whose edges all need its departures.
Lines are grown along the passenger flows until the bounds are met; then a few at a time are taken out and grown anew.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from random import Random

from lintegrate.generate.flows import Turn, turn
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import trace_stops
from lintegrate.vehicles.costs import FleetCosts

Path = tuple[int, ...]
"""The edges of a line, in order."""

_LONGEST_LINE = 1.5  # periods, one way
_SHARED_SLACK = 0.3  # the part of a line's idle time that other lines at its terminals are taken to use
_TRIES_PER_LINE = 4
_LINES_REGROWN = 4


class LineGrower:
    """Grows paths that follow the passengers, and says what they cost in vehicles."""

    def __init__(self, instance: Instance, turns: Mapping[Turn, float], rng: Random) -> None:
        self.instance, self.costs, self.turns, self.rng = instance, FleetCosts(instance), turns, rng
        self.directed = instance.ptn.directed
        self.edges = {edge.id: edge for edge in instance.ptn.edges.values() if _is_open(instance, edge.id)}
        self._leaving: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._entering = defaultdict(list) if self.directed else self._leaving
        for edge in self.edges.values():
            self._leaving[edge.left].append((edge.id, edge.right))
            self._entering[edge.right].append((edge.id, edge.left))
        self._dwell = {stop: instance.timetabling.dwell_at(stop).lower for stop in instance.ptn.stops}
        self._typical_flow = sum(turns.values()) / len(turns) if turns else 1.0

    def stops(self, path: Path) -> tuple[int, ...]:
        """The stops along a path."""
        return trace_stops([self.edges[edge] for edge in path], self.directed)

    def duration(self, path: Path) -> int:
        """The least time that a vehicle takes along a path, dwells included."""
        return sum(self.edges[edge].lower for edge in path) + sum(self._dwell[stop] for stop in self.stops(path)[1:-1])

    def vehicles(self, duration: int) -> float:
        """The vehicles for one step of frequency. A directed line is taken to share them with its way back."""
        step = self.instance.line_rules.frequency_step
        one_way = max(self.costs.busy_time(duration), 1) * step / self.instance.period
        both_ways = (1 - _SHARED_SLACK) * math.ceil(2 * one_way) + _SHARED_SLACK * 2 * one_way
        return both_ways / 2 if self.directed else both_ways

    def extensions(
        self, path: Path, needed: Mapping[int, int], room: Mapping[int, float]
    ) -> Iterator[tuple[Path, int]]:
        """The path and ever longer ones around it, with their durations. No stop is visited twice.

        Each step takes an edge that is still needed if there is one, by chance in proportion to its through passengers.
        """
        edges, stops, duration = deque(path), deque(self.stops(path)), self.duration(path)
        visited = set(stops)
        while True:
            yield tuple(edges), duration
            options = [
                ((needed.get(edge, 0) > 0, self._appeal(edge, edges[end], end)), end, edge, stop)
                for end, neighbours in ((0, self._entering), (-1, self._leaving))
                for edge, stop in neighbours[stops[end]]
                if stop not in visited and room[edge] > 0
            ]
            if not options:
                return
            _, end, edge, stop = max(options)
            duration += self._dwell[stops[end]] + self.edges[edge].lower
            if duration > _LONGEST_LINE * self.instance.period:
                return
            edges.insert(len(edges) if end else 0, edge)
            stops.insert(len(stops) if end else 0, stop)
            visited.add(stop)

    def _appeal(self, edge: int, last_edge: int, end: int) -> float:
        key = turn(last_edge, edge, self.directed) if end else turn(edge, last_edge, self.directed)
        return (self.turns.get(key, 0.0) + 0.1 * self._typical_flow) * self.rng.random()


class Cover:
    """A set of lines that is grown to give each edge the departures `wanted`.

    Frequencies are counted in steps of the instance's frequency step. `needed` holds what each edge still lacks, and
    `room` what it can still take.
    """

    def __init__(self, grower: LineGrower, wanted: Mapping[int, int]) -> None:
        self._grower, self._rng = grower, grower.rng
        instance = grower.instance
        step, highest = instance.line_rules.frequency_step, instance.line_rules.max_frequency
        self._most_per_line = min(instance.period, highest or instance.period) // step
        self.needed = {edge: math.ceil(wanted.get(edge, 0) / step) for edge in grower.edges}
        self.room = {edge: _room(instance, edge) // step for edge in grower.edges}
        self.lines: Counter[Path] = Counter()
        self._lines_on_turn: Counter[Turn] = Counter()
        self._cost = 0.0
        self._change_time = instance.timetabling.change.lower + instance.perception.change_penalty
        self._fill(list(grower.edges))

    def improve(self) -> None:
        """Take a few neighbouring lines out and grow new ones. The result is kept unless it is worse."""
        removed = {path: self.lines[path] for path in self._neighbouring_lines()}
        edges = list(dict.fromkeys(edge for path in removed for edge in path))
        before = self._standing(edges)
        for path, frequency in removed.items():
            self._change(path, -frequency)
        added = self._fill(edges)
        if self._standing(edges) > before:
            for lines, sign in ((added, -1), (removed, 1)):
                for path, frequency in lines.items():
                    self._change(path, sign * frequency)

    def _standing(self, edges: Sequence[int]) -> tuple[int, float]:
        return sum(max(self.needed[edge], 0) for edge in edges), round(self._cost, 6)

    def _neighbouring_lines(self) -> list[Path]:
        paths = list(self.lines)
        first = self._rng.choice(paths)
        stops, edges = set(self._grower.stops(first)), self._grower.edges
        near = [
            path
            for path in paths
            if path != first and any(edges[edge].left in stops or edges[edge].right in stops for edge in path)
        ]
        return [first, *self._rng.sample(near, min(len(near), self._rng.randrange(1, _LINES_REGROWN)))]

    def _fill(self, edges: Sequence[int]) -> Counter[Path]:
        """Add lines until these edges have their departures, or no further line fits."""
        added: Counter[Path] = Counter()
        while edges := [edge for edge in edges if self.needed[edge] > 0 and self.room[edge] > 0]:
            seeds = self._rng.choices(edges, [self.needed[edge] for edge in edges], k=_TRIES_PER_LINE)
            offers = [offer for seed in seeds for offer in self._offers(seed)]
            if offers:
                _, path = max(offers)
                frequency = self._frequency_to_add(path)
                added[path] += frequency
                self._change(path, frequency)
            else:
                edges = [edge for edge in edges if edge not in seeds]
        return added

    def _frequency_to_add(self, path: Path) -> int:
        """At least half of what the line's edges all need, so that busy networks do not get a line per departure."""
        needed = min(self.needed[edge] for edge in path if self.needed[edge] > 0)
        room = min(self._most_per_line - self.lines[path], *(self.room[edge] for edge in path))
        return int(min(self._rng.randint(max(1, needed // 2), needed), room))

    def _offers(self, seed: int) -> Iterator[tuple[float, Path]]:
        """Lines through this edge, each with the needed running time that it supplies per vehicle.

        The small constants break ties: an edge that takes no time still counts, and a longer line is preferred.
        """
        grower = self._grower
        for path, duration in grower.extensions((seed,), self.needed, self.room):
            line = oriented(path, grower.directed)
            if self.lines[line] < self._most_per_line:
                useful = sum(grower.edges[edge].lower + 1e-3 for edge in path if self.needed[edge] > 0)
                yield useful / grower.vehicles(duration) * (1 + 0.005 * len(path)), line

    def _change(self, path: Path, change: int) -> None:
        """Raise or lower a line's frequency. The cost is that of the vehicles less the changes saved."""
        grower = self._grower
        self.lines[path] += change
        if not self.lines[path]:
            del self.lines[path]
        for edge in path:
            self.needed[edge] -= change
            self.room[edge] -= change
        self._cost += change * max(grower.costs.vehicle, 1) * grower.vehicles(grower.duration(path))
        for first, second in pairwise(path):
            key = turn(first, second, grower.directed)
            was_served = self._lines_on_turn[key] > 0
            self._lines_on_turn[key] += change
            if was_served != (self._lines_on_turn[key] > 0):
                self._cost -= math.copysign(self._change_time, change) * grower.turns.get(key, 0.0)


def oriented(path: Path, directed: bool) -> Path:
    """The path in one fixed direction, so that an undirected line and its reverse compare as equal."""
    return path if directed else min(path, path[::-1])


def fixed_departures(instance: Instance, edge: int) -> int:
    """The departures per period that the fixed lines give an edge."""
    return sum(instance.pool[line].fixed_frequency or 0 for line in instance.lines_on_edge[edge])


def _room(instance: Instance, edge: int) -> float:
    """The departures that an edge can take beside those of fixed lines."""
    return min(instance.ptn.edges[edge].max_frequency, 1e9) - fixed_departures(instance, edge)


def _is_open(instance: Instance, edge: int) -> bool:
    return not instance.ptn.edges[edge].forbidden and _room(instance, edge) >= instance.line_rules.frequency_step
