"""Splits the line concepts of a pool into ever smaller sets, each with a lower bound."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from lintegrate.blocks.block import Block
from lintegrate.passengers.estimates import least_travel_times, servable_demand
from lintegrate.transit.lines import Frequencies
from lintegrate.transit.plan import VEHICLES
from lintegrate.vehicles.workload import Workload

Concepts = tuple[range, ...]
"""The frequencies that are left to each line."""


class Branching:
    """Splits and bounds sets of line concepts. A set is a range of frequencies for each line.

    The lines are taken longest first, because long lines decide most.
    """

    def __init__(self, block: Block) -> None:
        instance = block.instance
        self._block, self._demand = block, servable_demand(instance)
        self._lines = sorted(instance.pool.values(), key=lambda line: -len(line.edges))
        place = {line.id: place for place, line in enumerate(self._lines)}
        self._edges = [
            (edge, [place[line] for line in instance.lines_on_edge[edge.id]]) for edge in instance.ptn.edges.values()
        ]
        self._workloads = [Workload.of_line(instance, line) for line in self._lines]
        self._travel_times: dict[tuple[int, ...], float] = {}
        self.all: Concepts = tuple(map(instance.frequency_options, self._lines))

    def only(self, concepts: Concepts) -> Frequencies | None:
        """The concept of a set that has just one."""
        if any(len(options) > 1 for options in concepts):
            return None
        return dict(sorted((line.id, only) for line, (only,) in zip(self._lines, concepts, strict=True) if only))

    def split(self, concepts: Concepts) -> Iterator[Concepts]:
        """One line at its least frequency, or above it. Whether lines run is settled before how often they do."""
        undecided = [place for place, options in enumerate(concepts) if len(options) > 1]
        place = min(undecided, key=lambda place: concepts[place][0] > 0)
        for options in (concepts[place][:1], concepts[place][1:]):
            yield (*concepts[:place], options, *concepts[place + 1 :])

    def bound(self, concepts: Concepts) -> float:
        """No plan with one of these concepts has a lower objective. Infinite if there is no such plan."""
        instance, rates, shortfalls = self._block.instance, self._block.rates, []
        if sum(options[0] > 0 for options in concepts) > (instance.line_rules.max_lines or math.inf):
            return math.inf
        for edge, lines in self._edges:
            least, most = (sum(concepts[line][end] for line in lines) for end in (0, -1))
            if least > edge.max_frequency or most < edge.min_frequency:
                return math.inf
            if least < edge.min_frequency:
                shortfalls.append((edge.min_frequency - least, [line for line in lines if len(concepts[line]) > 1]))
        shortfalls.sort(key=lambda shortfall: (-shortfall[0], len(shortfall[1])))
        travel_time = self._travel_time(concepts)
        if math.isinf(travel_time):
            return math.inf
        bound = rates.travel_time * travel_time
        if rates.line_cost:
            bound += rates.line_cost * _least_total(concepts, shortfalls, [line.cost for line in self._lines])
        if self._block.last == VEHICLES:
            totals = (_least_total(concepts, shortfalls, [each[part] for each in self._workloads]) for part in (0, 1))
            workload, cap = Workload(*totals), instance.fleet.max_vehicles
            if cap is not None and workload.least_fleet(instance) > cap:
                return math.inf
            bound += rates.operating_cost * workload.least_cost(instance)
        return bound

    def _travel_time(self, concepts: Concepts) -> float:
        """f2 if every line runs that still may."""
        possible = tuple(line.id for line, options in zip(self._lines, concepts, strict=True) if options[-1])
        if possible not in self._travel_times:
            times = least_travel_times(self._block.instance, possible, self._demand)
            self._travel_times[possible] = float(self._demand.passengers @ times)
        return self._travel_times[possible]


def _least_total(concepts: Concepts, shortfalls: Sequence[tuple[int, list[int]]], costs: Sequence[float]) -> float:
    """A bound on Σ cost·frequency: the least frequencies, and a price on each edge's shortfall.

    The prices of a line's edges never add up to more than its cost. So they are a feasible solution of the dual of
    the covering problem, and by weak duality no way to make up the shortfalls is cheaper.
    """
    total, left = sum(cost * options[0] for cost, options in zip(costs, concepts, strict=True)), list(costs)
    for shortfall, lines in shortfalls:
        price = min(left[line] for line in lines)
        total += price * shortfall
        for line in lines:
            left[line] -= price
    return total
