"""A planning problem: everything that is given, and nothing that is decided."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from lintegrate.errors import Fault, InputError
from lintegrate.transit.demand import Demand
from lintegrate.transit.lines import Line
from lintegrate.transit.ptn import Ptn
from lintegrate.transit.rules import (
    Bounds,
    DesignRules,
    FleetRules,
    LineRules,
    PassengerRules,
    Perception,
    RouteEstimates,
    TimetableRules,
)


@dataclass(frozen=True, eq=False)
class Instance:
    """The input of all four stages. A scenario is a copy made with `dataclasses.replace`.

    Timetabling libraries give an event-activity network instead of a PTN and a pool, which then stay empty.
    `demand` is `None` if the activities come with fixed weights, as in PESPlib.
    Stage 2 routes at lower bounds unless `route_estimates` is given.
    `ptn_of_stage_1` is given where the integrated blocks have dropped the lower frequency bounds, and still has them.
    """

    name: str
    ptn: Ptn = field(default_factory=Ptn)
    pool: Mapping[int, Line] = field(default_factory=dict)
    demand: Demand | None = None
    line_rules: LineRules = field(default_factory=LineRules)
    perception: Perception = field(default_factory=Perception)
    route_estimates: RouteEstimates | None = None
    timetabling: TimetableRules = field(default_factory=TimetableRules)
    fleet: FleetRules = field(default_factory=FleetRules)
    passenger_rules: PassengerRules = field(default_factory=PassengerRules)
    demand_is_estimate: bool = False
    ptn_of_stage_1: Ptn | None = None
    design_rules: DesignRules = field(default_factory=DesignRules)

    def for_stage_1(self) -> Instance:
        """The instance of stage 1 by itself, which counts only cost and would run no lines without lower bounds."""
        return self if self.ptn_of_stage_1 is None else replace(self, ptn=self.ptn_of_stage_1, ptn_of_stage_1=None)

    @property
    def network(self) -> Ptn:
        """The name that `ptn` had in the first release. Everywhere else a network is an event-activity network."""
        return self.ptn

    @property
    def period(self) -> int:
        """The period T, in time units."""
        return self.timetabling.period

    @property
    def directions(self) -> tuple[bool, ...]:
        """The directions in which a line runs: `True` follows its edges, `False` is the way back."""
        return (True,) if self.ptn.directed else (True, False)

    @cached_property
    def lines_on_edge(self) -> Mapping[int, tuple[int, ...]]:
        """The pool lines that use each edge. A line counts once, however often it passes."""
        lines: dict[int, list[int]] = {edge: [] for edge in self.ptn.edges}
        for line in self.pool.values():
            for edge in set(line.edges):
                lines[edge].append(line.id)
        return {edge: tuple(ids) for edge, ids in lines.items()}

    @cached_property
    def lines_with_own_dwells(self) -> list[Line]:
        """The pool lines that dwell otherwise than their stops say."""
        own = {line for line, _ in self.timetabling.dwell_by_line}
        return [line for line in self.pool.values() if line.id in own]

    def on_pool(self) -> Instance:
        """The instance in which all lines must come from the pool."""
        rules = self.line_rules
        return replace(self, line_rules=replace(rules, new_lines=False)) if rules.new_lines else self

    def without_departure_times(self) -> Instance:
        """The instance without the wait at the origin, crowding and time slices. It allows the same plans."""
        if not self.passenger_rules.departure_times_count:
            return self
        rules = replace(self.passenger_rules, origin_wait=0.0, crowding=0.0, time_slices=1)
        return replace(self, passenger_rules=rules)

    def including(self, lines: Iterable[Line]) -> Instance:
        """The instance with these lines in its pool. It is the same object if they are there already."""
        added = {line.id: line for line in lines if self.pool.get(line.id) != line}
        for line in added.values():
            if line.id in self.pool and self.pool[line.id].edges != line.edges:
                cause = f"The plan's new line {line.id} has the id of another line of this pool"
                raise InputError(Fault(cause, "Use the plan with the dataset that it was made for"))
        return replace(self, pool=dict(sorted({**self.pool, **added}.items()))) if added else self

    def frequency_options(self, line: Line) -> range:
        """The frequencies that a line may take by itself, 0 included unless it is fixed."""
        if line.fixed_frequency is not None:
            return range(line.fixed_frequency, line.fixed_frequency + 1)
        edges = [self.ptn.edges[edge] for edge in line.edges]
        highest = min(self.period, *(0 if edge.forbidden else edge.max_frequency for edge in edges))
        if self.line_rules.max_frequency is not None:
            highest = min(highest, self.line_rules.max_frequency)
        return range(0, int(highest) + 1, self.line_rules.frequency_step)

    def capacity_of(self, line: int) -> float:
        """The passengers that fit into a vehicle of the line with this id."""
        own = self.pool[line].capacity if line in self.pool else None
        return self.passenger_rules.capacity if own is None else own

    def line_km(self, line: Line) -> float:
        """The length of the line in one direction."""
        return sum(self.ptn.edges[edge].km for edge in line.edges)

    def dwells(self, line: Line, forward: bool = True) -> list[Bounds]:
        """The bounds of the line's dwells in the order of travel: one for each stop between its two ends."""
        rules, between = self.timetabling, enumerate(line.stops[1:-1], 1)
        bounds = [rules.dwell_by_line.get((line.id, place)) or rules.dwell_at(stop) for place, stop in between]
        return bounds if forward else bounds[::-1]

    def least_duration(self, line: Line) -> int:
        """The time from first departure to last arrival with every drive and dwell at its lower bound."""
        drives = sum(self.ptn.edges[edge].lower for edge in line.edges)
        return drives + sum(dwell.lower for dwell in self.dwells(line))
