"""Each method and each bound states which blocks it takes and which rules it follows, and it declines all others.

A rule is a field of the instance or of one of its parts, such as "Line.capacity". It is in force when it differs from
its default. A rule that a method does not name is declined, so no proof can ignore it by oversight. A test also fails
until every `Support` has listed it, as followed or as declined.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields, is_dataclass
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any

from lintegrate.blocks.block import Block
from lintegrate.errors import Fault, InputError
from lintegrate.process.pipelines import Stages
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES

ALL_STAGES = frozenset(combinations_with_replacement(range(LINES, VEHICLES + 1), 2))


def rules(**names_by_class: str) -> frozenset[str]:
    """The rules with these names, as in `rules(Line="cost capacity")`."""
    return frozenset(f"{part}.{name}" for part, names in names_by_class.items() for name in names.split())


LABELS = rules(Instance="name demand_is_estimate", Stop="name position", Line="is_new", FleetRules="start_of_operation")
"""The fields that only name or draw things. They make no plan better, worse or infeasible."""

PAPER_RULES = LABELS | rules(
    Instance="ptn pool demand line_rules perception route_estimates timetabling fleet passenger_rules ptn_of_stage_1 "
    "design_rules",
    Ptn="stops edges directed empty_slowness",
    Stop="id",
    Edge="id left right km lower upper min_frequency max_frequency headway forbidden",
    Line="id edges stops cost fixed_frequency capacity",
    Demand="origin destination passengers",
    LineRules="max_frequency frequency_step max_lines",
    Perception="change_penalty drive wait change",
    PassengerRules="capacity slice_penalty",  # These and a line's capacity count only with crowding or time slices.
    RouteEstimates="drive wait change km_per_length_unit",
    TimetableRules="period units_per_minute dwell change dwell_by_stop change_by_stop change_stops fixed_times",
    FleetRules="periods vehicle_cost service empty turn_over turn_over_rounding depot empty_runs max_vehicles",
    Rate="per_time_unit per_km",
)
"""The paper's model, as far as it is widened for LinTim's settings. Each `Support` lists a new rule by itself."""

OWN_DWELLS = rules(TimetableRules="dwell_by_line")
CALL_RULES = rules(TimetableRules="change_by_calls no_boarding no_alighting")
"""They reach the methods through the network. Routers on lines alone take the shortest change at each stop instead."""
STOP_TURN_OVERS = rules(FleetRules="turn_over_by_stop")
"""They reach the methods through `FleetCosts.links`. Bounds that do not ask it count the least turn-over."""
TIME_SLICES = rules(PassengerRules="time_slices")
WAIT_AND_CROWDING = rules(PassengerRules="origin_wait crowding")
NEW_LINES = rules(
    LineRules="new_lines",
    DesignRules="least_stops most_stops terminals restricted_turns costs",
    LineCosts="fixed per_km per_edge per_vehicle estimates",
)


def rules_in_force(block: Block) -> set[str]:
    """The rules that bear on the block's stages and are not at their defaults."""
    has_network = block.holds(ROUTES) or block.holds(TIMETABLE)
    bears_on_block = {
        "LineRules": block.holds(LINES),
        "DesignRules": block.designs_lines,
        "LineCosts": block.designs_lines,
        "Perception": has_network,
        "PassengerRules": block.holds(ROUTES) and block.holds(TIMETABLE),
        "TimetableRules": has_network,
        "FleetRules": block.holds(VEHICLES),
    }
    return {rule for rule in _rules_of(block.instance) if bears_on_block.get(rule.partition(".")[0], True)}


@lru_cache(maxsize=4)
def _rules_of(instance: Instance) -> frozenset[str]:
    return frozenset(_set_fields([instance]))


def _set_fields(parts: Sequence[Any]) -> Iterator[str]:
    """The fields that any of these parts of one class has away from the default, and those of their own parts."""
    owner = [each for each in type(parts[0]).__mro__ if is_dataclass(each)][-1]  # A subclass counts as its base.
    for field in fields(parts[0]):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        values = [value for part in parts if (value := getattr(part, field.name)) is not default]
        if values and (default is MISSING or default is None or any(value != default for value in values)):
            yield f"{owner.__name__}.{field.name}"
            if isinstance(values[0], Mapping):
                values = [item for value in values for item in value.values()]
            if values and is_dataclass(values[0]):
                yield from _set_fields(values)


@dataclass(frozen=True)
class Support:
    """What a method or a bound can do.

    Attributes
    ----------
    title
        The method as the subject of a sentence.
    stages
        The first and last stage of each block that it takes.
    follows
        The rules under which its results hold. A bound may leave such a rule out, if that cannot raise the bound.
    declines
        The rules that it is known not to follow.
    """

    title: str
    stages: frozenset[Stages]
    follows: frozenset[str]
    declines: frozenset[str] = frozenset()

    def unfollowed(self, block: Block) -> list[str]:
        """The rules of the block that are not followed, in words."""
        return sorted(rule.partition(".")[2].replace("_", " ") for rule in rules_in_force(block) - self.follows)

    def objection(self, block: Block) -> Fault | None:
        """Why the method declines the block, or `None` if it takes it."""
        if block.instance.timetabling.fixed_times and block.holds(LINES) and block.holds(TIMETABLE):
            cause = "fixed event times name events by id, and the ids change when the lines do"
            return Fault(cause, "Keep the lines with `int 2-4`, or set tim_respect_fixed_times to false")
        if (block.first, block.last) not in self.stages:
            return Fault(f"{self.title} does not solve block {block.stages}", "Use --method auto")
        if names := " and ".join(self.unfollowed(block)):
            cause = f"{self.title} cannot follow the rule on {names} in block {block.stages}"
            return Fault(cause, "Use --method auto, or solve without that rule")
        return None

    def takes(self, block: Block) -> bool:
        """Whether the method solves this block under all its rules."""
        return self.objection(block) is None

    def require(self, block: Block) -> None:
        """Raise an `InputError` if the method declines the block."""
        if fault := self.objection(block):
            raise InputError(fault)
