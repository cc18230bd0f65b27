"""The planner's rules and rates, stage by stage. Times are whole time units."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

from lintegrate.transit.arrays import Floats

Amount = TypeVar("Amount", float, Floats)


class Bounds(NamedTuple):
    """The least and the greatest duration or time that is allowed."""

    lower: int
    upper: int


Call = tuple[int, int]
"""A line's id, and a position in its `stops`."""


class ChangeRule(NamedTuple):
    """What holds for the changes from one call to another, in place of the rule of their stop.

    Attributes
    ----------
    least
        The time that the change needs, or `None` if it is forbidden.
    stays_on_board
        Whether the vehicle goes on as the other line, so that passengers need not get off and feel no penalty.
    promised
        The time within which the connection is guaranteed today. A plan may take longer, and is then told so.
    """

    least: int | None
    stays_on_board: bool = False
    promised: int | None = None


class Weights(NamedTuple):
    """λ1, λ3 and λ4: what a unit of line cost, of travel time and of operating cost counts."""

    line_cost: float = 1.0
    travel_time: float = 1.0
    operating_cost: float = 1.0


TRAVEL_TIME_ALONE, COST_ALONE = Weights(0.0, 1.0, 0.0), Weights(0.0, 0.0, 1.0)


@dataclass(frozen=True)
class LineRules:
    """A line that is not fixed runs at a multiple of `frequency_step`, and at most at `max_frequency`.

    At most `max_lines` lines are operated, fixed ones included. With `new_lines` they need not come from the pool.
    """

    max_frequency: int | None = None
    frequency_step: int = 1
    max_lines: int | None = None
    new_lines: bool = False


@dataclass(frozen=True)
class Perception:
    """What passengers count: a rate per time unit of each kind of activity, and a penalty per change."""

    change_penalty: float = 0.0
    drive: float = 1.0
    wait: float = 1.0
    change: float = 1.0


@dataclass(frozen=True)
class PassengerRules:
    """When passengers set out and how much room they find. The defaults give the paper's model, which has neither.

    Attributes
    ----------
    origin_wait
        What a time unit of waiting at the origin counts. Above 0, passengers reach their origin evenly over the period.
    crowding
        What a time unit on board counts in addition for each passenger above the capacity. It needs `origin_wait`.
    capacity
        The passengers that fit into a vehicle, unless its line has a capacity of its own.
    time_slices
        Above 1, an equal part of each OD pair wishes to leave in each of these slices of the period, as in LinTim.
        It cannot be combined with `origin_wait`.
    slice_penalty
        What a time unit between the slice that passengers wish for and the slice that they leave in counts.
    """

    origin_wait: float = 0.0
    crowding: float = 0.0
    capacity: float = 70.0
    time_slices: int = 1
    slice_penalty: float = 2.0

    @property
    def departure_times_count(self) -> bool:
        """Whether it matters to passengers when their first vehicle leaves."""
        return self.origin_wait > 0 or self.time_slices > 1


@dataclass(frozen=True)
class RouteEstimates:
    """LinTim's `ean_model_weight_*` values: how long stage 2 takes activities to be."""

    drive: str = "AVERAGE_DRIVING_TIME"
    wait: str = "AVERAGE_WAITING_TIME"
    change: str = "FORMULA_1"
    km_per_length_unit: float = 1.0


@dataclass(frozen=True)
class LineCosts:
    """The parts of LinTim's formula for the cost of a line. Its vehicles are counted for the `estimates` of times."""

    fixed: float = 50.0
    per_km: float = 0.05
    per_edge: float = 0.05
    per_vehicle: float = 0.0
    estimates: RouteEstimates = RouteEstimates()


@dataclass(frozen=True)
class DesignRules:
    """What a new line must be like, and what it costs. The lines of the pool need not keep these rules.

    Attributes
    ----------
    least_stops, most_stops
        How many stops it has, its two ends included.
    terminals
        The stops at which it may begin and end, or `None` for all.
    restricted_turns
        Pairs of edges of which the second must not follow the first. A line that runs both ways may not use such a
        pair in either order.
    """

    least_stops: int = 2
    most_stops: int | None = None
    terminals: frozenset[int] | None = None
    restricted_turns: frozenset[tuple[int, int]] = frozenset()
    costs: LineCosts = LineCosts()


@dataclass(frozen=True)
class TimetableRules:
    """The period and the bounds that are not the edges' own.

    `change_stops` is `None` if passengers may change anywhere. `fixed_times` holds a window by event id; it runs
    over the end of the period if its upper end is T or more. `dwell_by_line` holds a line's own dwell bounds, by the
    line's id and a position in its `stops`. They take the place of the stop's bounds, in both directions.
    `change_by_calls` holds the rules for single changes, and `no_boarding` and `no_alighting` the closed calls.
    """

    period: int = 60
    units_per_minute: float = 1.0
    dwell: Bounds = field(default=Bounds(1, 3))
    change: Bounds = field(default=Bounds(3, 62))
    dwell_by_stop: Mapping[int, Bounds] = field(default_factory=dict)
    change_by_stop: Mapping[int, Bounds] = field(default_factory=dict)
    change_stops: frozenset[int] | None = None
    fixed_times: Mapping[int, Bounds] = field(default_factory=dict)
    dwell_by_line: Mapping[Call, Bounds] = field(default_factory=dict)
    change_by_calls: Mapping[tuple[Call, Call], ChangeRule] = field(default_factory=dict)
    no_boarding: frozenset[Call] = frozenset()
    no_alighting: frozenset[Call] = frozenset()

    @property
    def has_call_rules(self) -> bool:
        """Whether passengers may not use all calls at a stop in the same way."""
        return bool(self.change_by_calls or self.no_boarding or self.no_alighting)

    def for_lines(self, lines: Collection[int]) -> TimetableRules:
        """The rules without those that name the calls of any other line."""
        changes = self.change_by_calls.items()
        return replace(
            self,
            dwell_by_line={call: bounds for call, bounds in self.dwell_by_line.items() if call[0] in lines},
            change_by_calls={calls: rule for calls, rule in changes if all(line in lines for line, _ in calls)},
            no_boarding=frozenset(call for call in self.no_boarding if call[0] in lines),
            no_alighting=frozenset(call for call in self.no_alighting if call[0] in lines),
        )

    def dwell_at(self, stop: int) -> Bounds:
        """How long a vehicle may wait at this stop."""
        return self.dwell_by_stop.get(stop, self.dwell)

    def change_at(self, stop: int) -> Bounds:
        """How long a change at this stop may take."""
        return self.change_by_stop.get(stop, self.change)


@dataclass(frozen=True)
class Rate:
    """The cost of running a vehicle, per time unit and per kilometre."""

    per_time_unit: float = 0.0
    per_km: float = 0.0

    def cost(self, time: Amount, km: Amount) -> Amount:
        """The cost of this much time and distance."""
        return self.per_time_unit * time + self.per_km * km


@dataclass(frozen=True)
class FleetRules:
    """How vehicles may be used and what they cost.

    `service` (γ1, γ2) is charged per trip, `empty` (γ3, γ4) for the gaps between trips and for depot runs, and
    `vehicle_cost` (γ5) per vehicle. Charging service once per run is the same as dividing its rate by `periods`.
    Without `empty_runs` a vehicle's next trip starts where its last one ended; depot runs stay possible.

    `turn_over` is the least gap between two trips, in whole time units. `turn_over_rounding` is the part of a time
    unit by which it was rounded up. `start_of_operation` is the time of day, in seconds after midnight, from which
    the trips' times count. `turn_over_by_stop` holds a shorter turn-over for the trips that end at some stops.
    """

    periods: int = 4
    vehicle_cost: float = 100_000.0
    service: Rate = Rate(25 / 60, 1.5)
    empty: Rate = Rate(25 / 60, 1.5)
    turn_over: int = 0
    depot: int | None = None
    empty_runs: bool = True
    max_vehicles: int | None = None
    turn_over_rounding: float = 0.0
    start_of_operation: int = 28_800
    turn_over_by_stop: Mapping[int, int] = field(default_factory=dict)

    @property
    def least_turn_over(self) -> int:
        """The shortest turn-over at any stop. Bounds that do not know where a trip ends must count this one."""
        return min([self.turn_over, *self.turn_over_by_stop.values()])
