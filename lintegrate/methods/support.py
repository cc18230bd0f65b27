"""Each method states which blocks it can solve and which rules it follows, and it declines all others.

A rule is a field of one of the classes in `transit/rules.py`. It is in force when it differs from its default. So a
new rule is declined by every method until that method names it, and no proof can ignore it by oversight.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from itertools import combinations_with_replacement
from typing import Any

from lintegrate.blocks.block import Block
from lintegrate.errors import Fault, InputError
from lintegrate.process.pipelines import Stages
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES

ALL_STAGES = frozenset(combinations_with_replacement(range(LINES, VEHICLES + 1), 2))

PAPER_RULES = frozenset(
    {
        *("max_frequency", "frequency_step", "max_lines"),
        *("change_penalty", "drive", "wait", "change"),
        *("capacity", "slice_penalty"),  # These have no effect without crowding and time slices.
        *("period", "units_per_minute", "dwell", "dwell_by_stop", "change_by_stop", "change_stops", "fixed_times"),
        "dwell_by_line",  # Like the other dwell bounds, it reaches the methods as the bounds of activities.
        *("periods", "vehicle_cost", "service", "empty", "turn_over", "depot", "empty_runs", "max_vehicles"),
        *("turn_over_rounding", "start_of_operation"),  # One is part of `FleetCosts.links`; the other only names times.
    }
)
"""The rules of the paper's model, as far as it is widened for LinTim's settings."""


def rules_in_force(block: Block) -> set[str]:
    """The names of the rules that bear on the block's stages and are not at their defaults."""
    instance = block.instance
    has_network = block.holds(ROUTES) or block.holds(TIMETABLE)
    groups: list[tuple[Any, bool]] = [
        (instance.line_rules, block.holds(LINES)),
        (instance.perception, has_network),
        (instance.passenger_rules, block.holds(ROUTES) and block.holds(TIMETABLE)),
        (instance.timetabling, has_network),
        (instance.fleet, block.holds(VEHICLES)),
    ]
    return {
        rule.name
        for group, bears_on_block in groups
        for rule in fields(group)
        if bears_on_block and getattr(group, rule.name) != getattr(type(group)(), rule.name)
    }


@dataclass(frozen=True)
class Support:
    """What a method can do.

    Attributes
    ----------
    title
        The method as the subject of a sentence.
    stages
        The first and last stage of each block that it solves.
    rules
        The names of the rules that it follows.
    """

    title: str
    stages: frozenset[Stages]
    rules: frozenset[str]

    def objection(self, block: Block) -> Fault | None:
        """Why the method declines the block, or `None` if it takes it."""
        if block.instance.timetabling.fixed_times and block.holds(LINES) and block.holds(TIMETABLE):
            cause = "fixed event times name events by id, and the ids change when the lines do"
            return Fault(cause, "Keep the lines with `int 2-4`, or set tim_respect_fixed_times to false")
        if (block.first, block.last) not in self.stages:
            return Fault(f"{self.title} does not solve block {block.stages}", "Use --method auto")
        if unknown := sorted(rules_in_force(block) - self.rules):
            names = " and ".join(name.replace("_", " ") for name in unknown)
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
