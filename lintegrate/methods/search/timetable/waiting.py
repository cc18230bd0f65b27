"""What all annealing chains on one network share if passengers wait at their origin."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lintegrate.methods.search.timetable.drives import describe_drives
from lintegrate.methods.search.timetable.graph import ShiftGraph
from lintegrate.methods.search.timetable.scan import Drives
from lintegrate.passengers.assignment import Assigner
from lintegrate.transit.arrays import Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.events import EventNetwork, Kind
from lintegrate.transit.instance import Instance
from lintegrate.transit.rules import PassengerRules

_LEAST_WAIT_FACTOR = 0.01


class Waiting(NamedTuple):
    """The two factors, the means to assign and to scan the passengers, and the `cycle` of each arc for `Timing`."""

    wait_factor: float
    crowding: float
    assigner: Assigner
    drives: Drives
    cycles: Ints

    @property
    def work(self) -> int:
        """The drives, and a share of the single changes, times the lanes. The time of a scan grows with it."""
        batches, _, lanes = self.drives.demand.shape
        return (len(self.drives.node) + len(self.drives.change_drive) // 3) * batches * lanes

    @staticmethod
    def of(instance: Instance, network: EventNetwork, graph: ShiftGraph, served: Demand) -> Waiting:
        """Describe a network with the demand that has a route in it."""
        rules = instance.passenger_rules
        factor = wait_factor_for_search(rules)
        assigner = Assigner(network, served, instance.perception, compiled=True)
        drives = describe_drives(instance, network, graph, served, factor)
        return Waiting(factor, float(rules.crowding), assigner, drives, _cycles(network, graph))


def wait_factor_for_search(rules: PassengerRules) -> float:
    """The rules' own factor, or one that stands in for their time slices.

    The nearest departure in either direction is half as far away as the next one, so half the penalty costs as much.
    """
    return float(rules.origin_wait or max(rules.slice_penalty / 2, _LEAST_WAIT_FACTOR))


def _cycles(network: EventNetwork, graph: ShiftGraph) -> Ints:
    """For a change that may last any time, the interval of the line that it leads to. Otherwise it is the period."""
    period, (lines, line) = network.period, np.unique(network.events.line, return_inverse=True)
    frequency = np.ones(len(lines), dtype=np.int64)
    np.maximum.at(frequency, line, network.events.repetition)
    changes = np.flatnonzero((network.activities.kind == Kind.CHANGE) & (network.span == period - 1))
    cycles = np.full(len(graph.tail), period)
    cycles[changes] = period // np.gcd(frequency[line[network.activities.head[changes]]], period)
    return cycles
