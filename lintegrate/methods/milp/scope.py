"""The event-activity network on which a block's program is built, and the passengers in it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.lines.construction import build_candidate_network
from lintegrate.lines.program import Candidate, Options, all_options
from lintegrate.methods.milp.reduction import Reduction
from lintegrate.passengers.estimates import least_lengths, servable_demand
from lintegrate.passengers.graph import PassengerGraph, network_without_frequencies
from lintegrate.passengers.routing import travel_times
from lintegrate.transit.arrays import Flags, Floats, Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE
from lintegrate.transit.trips import Trip
from lintegrate.vehicles.trips import trips_of


@dataclass(frozen=True, eq=False)
class Scope:
    """A block that holds lines is built on the network of all its candidates; any other on its own network."""

    block: Block
    reduction: Reduction = field(default_factory=Reduction)

    @cached_property
    def options(self) -> Options:
        """The frequencies that are left to each line."""
        return self.reduction.options or all_options(self.block.instance)

    @cached_property
    def candidates(self) -> list[Candidate]:
        """The (line, frequency) pairs in ascending order. Without a timetable each line is a single candidate."""
        if not self.block.holds(TIMETABLE):
            return [(line, 1) for line, allowed in sorted(self.options.items()) if allowed[-1]]
        return sorted((line, frequency) for line, allowed in self.options.items() for frequency in allowed if frequency)

    @cached_property
    def network(self) -> EventNetwork:
        """The event-activity network that holds the events of every candidate, in their order."""
        if not self.block.holds(LINES):
            return self.block.network
        if not self.block.holds(TIMETABLE):
            return network_without_frequencies(self.block.instance, dict(self.candidates))
        return build_candidate_network(self.block.instance, self.candidates)

    @cached_property
    def graph(self) -> PassengerGraph:
        """Where passengers may travel in that network."""
        return PassengerGraph(self.network)

    @cached_property
    def event_counts(self) -> list[int]:
        """The number of events of each candidate. They follow one another in the network."""
        instance = self.block.instance
        runs = len(instance.directions)
        return [2 * len(instance.pool[line].edges) * runs * frequency for line, frequency in self.candidates]

    @cached_property
    def owner(self) -> Ints:
        """The position of each event's candidate; 0 for all events if the lines are fixed."""
        if self.block.holds(LINES):
            return np.repeat(np.arange(len(self.candidates)), self.event_counts)
        return np.zeros(len(self.network.events), dtype=np.int64)

    @cached_property
    def possible(self) -> Flags:
        """The activities that some plan holds: not those between two frequencies of one line."""
        line, tail, head = self.network.events.line, self.network.activities.tail, self.network.activities.head
        return (line[tail] != line[head]) | (self.owner[tail] == self.owner[head])

    @cached_property
    def least_lengths(self) -> Floats:
        """What each activity counts for one passenger before any slack is added."""
        if self.block.last == ROUTES:
            return self.block.route_lengths(self.network)
        return least_lengths(self.block.instance, self.network)

    @cached_property
    def demand(self) -> Demand:
        """The passengers whom the program routes; none if the routes are fixed or make no difference."""
        block, demand = self.block, self.block.instance.demand
        if demand is None or not block.holds(ROUTES):
            return Demand.of()
        if block.holds(LINES):
            return servable_demand(block.instance)
        if not block.rates.travel_time:
            return Demand.of()
        return demand.where(np.isfinite(travel_times(self.network, demand, self.least_lengths)))

    @cached_property
    def slices(self) -> int:
        """The number of groups that each OD pair is split into. It is 1 unless time slices change the objective."""
        block, rules = self.block, self.block.instance.passenger_rules
        counts = block.departure_times_count and block.rates.travel_time and rules.slice_penalty
        return rules.time_slices if counts else 1

    @cached_property
    def penalty_per_slice(self) -> float:
        """What a passenger pays for each slice between the wished one and that of the first departure."""
        return self.block.instance.passenger_rules.slice_penalty * self.network.period / self.slices

    @cached_property
    def given_trips(self) -> tuple[Trip, ...]:
        """The trips of stage 4 alone."""
        return trips_of(self.block.instance, self.block.earlier)

    @cached_property
    def restrictive(self) -> Flags:
        """The activities whose bounds rule out some times."""
        return self.possible & (self.network.span < self.network.period - 1)
