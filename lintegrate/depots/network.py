"""The input of vehicle scheduling with several depots: an acyclic network of trips and waiting places."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lintegrate.transit.arrays import Flags, Floats, Ints, freeze_arrays
from lintegrate.transit.plan import Plan

DEPOT = -1
"""Stands for the vehicle's own depot: as the tail of its first arc, and as the head of its last.

An array with a value for each node has one more at its end, which this number finds.
"""


class Tour(NamedTuple):
    """A vehicle's day: its depot, and its trips in order."""

    depot: int
    trips: tuple[int, ...]


Schedule = tuple[Tour, ...]


def plan_of(schedule: Schedule) -> Plan:
    """The plan that holds these tours and nothing else."""
    return Plan(tours=tuple(tour.trips for tour in schedule), depots=tuple(tour.depot for tour in schedule))


def schedule_of(plan: Plan) -> Schedule:
    """The tours of a plan that gives each a depot. Any other plan has none."""
    return tuple(map(Tour, plan.depots or (), plan.tours or ()))


@dataclass(frozen=True, eq=False)
class Network:
    """The ways that vehicles may take. No way may lead in a circle, except through `DEPOT`.

    A *move* is an arc as the vehicles of one depot take it. Its number is its place in `cost`, counted row by row.
    The solver holds a schedule as an array of moves, in which a move stands once for each vehicle that makes it.

    Attributes
    ----------
    trips, nodes
        The nodes are numbered from 0. The first `trips` of them are trips, which exactly one vehicle must pass. Any
        number of vehicles may pass the others, which stand for waiting somewhere at some time.
    tail, head
        The nodes at which each arc begins and ends.
    cost
        A row for each arc and a column for each depot: what the arc costs a vehicle of that depot, or infinity if it
        may not take it. No cost is negative. That of the vehicle itself belongs on the arcs that leave `DEPOT`.
    places
        The most vehicles that each depot may send out.
    """

    trips: int
    nodes: int
    tail: Ints
    head: Ints
    cost: Floats
    places: Ints

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @property
    def depots(self) -> int:
        """The number of depots."""
        return len(self.places)

    def is_trip(self, nodes: Ints) -> Flags:
        """Which of these nodes are trips."""
        return (nodes >= 0) & (nodes < self.trips)

    def ends(self, moves: Ints) -> tuple[Ints, Ints, Ints]:
        """The tail, the head and the depot of each move."""
        arcs, depot = np.divmod(moves, self.depots)
        return self.tail[arcs], self.head[arcs], depot

    @cached_property
    def moves(self) -> Ints:
        """All moves that are not forbidden."""
        return np.flatnonzero(np.isfinite(self.cost))

    @cached_property
    def serves(self) -> Flags:
        """A row for each trip and a column for each depot: whether the depot's vehicles may enter and leave it."""
        tail, head, depot = self.ends(self.moves)
        entered, left = np.zeros((2, self.nodes + 1, self.depots), dtype=bool)
        entered[head, depot] = left[tail, depot] = True
        return (entered & left)[: self.trips]

    @cached_property
    def penalty(self) -> float:
        """What the heuristics pay for a trip that they leave out: more than a vehicle of its own usually costs."""
        return 4 * float(self.cost.max(where=np.isfinite(self.cost), initial=0)) or 1.0

    def depot_of_trips(self, moves: Ints) -> Ints:
        """The depot that runs each trip in these moves, or −1 if none does."""
        _, head, depot = self.ends(moves)
        depots = np.full(self.nodes + 1, -1)
        depots[head] = depot
        return depots[: self.trips]

    def paths(self, moves: Ints, mixing: bool = False) -> list[list[int]]:
        """The moves of each vehicle, in order. With `mixing`, a vehicle may go on with a move of another depot."""
        tail, head, depot = self.ends(moves)
        group = np.zeros_like(depot) if mixing else depot
        leaving = defaultdict(list)
        for move, start, end, own in zip(moves.tolist(), tail.tolist(), head.tolist(), group.tolist(), strict=True):
            leaving[start, own].append((move, end))
        paths = []
        for own in range(self.depots):
            for move, node in leaving[DEPOT, own]:
                paths.append([move])
                while node != DEPOT:
                    move, node = leaving[node, own].pop()
                    paths[-1].append(move)
        return paths

    def tour(self, path: list[int]) -> Tour:
        """The depot at which a path begins, and its trips."""
        _, head, depot = self.ends(np.array(path))
        return Tour(int(depot[0]), tuple(head[self.is_trip(head)].tolist()))

    def schedule(self, moves: Ints) -> Schedule:
        """The tours that these moves make up, by depot and first trip."""
        return tuple(sorted(tour for tour in map(self.tour, self.paths(moves)) if tour.trips))
