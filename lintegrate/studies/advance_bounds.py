"""The paper's bounds on the price of sequentiality, which are known before anything is solved."""

from __future__ import annotations

from typing import NamedTuple

from lintegrate.blocks.block import Block
from lintegrate.blocks.support import (
    CALL_RULES,
    NEW_LINES,
    OWN_DWELLS,
    PAPER_RULES,
    STOP_TURN_OVERS,
    TIME_SLICES,
    WAIT_AND_CROWDING,
    Support,
)
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, VEHICLES, Plan
from lintegrate.transit.rules import Bounds, Perception, Rate, Weights

ADVANCE_BOUND = Support(
    "The bound in advance",
    frozenset({(LINES, VEHICLES)}),
    follows=PAPER_RULES | OWN_DWELLS | TIME_SLICES | WAIT_AND_CROWDING,
    declines=NEW_LINES | CALL_RULES | STOP_TURN_OVERS,
)
"""It follows a rule by testing its own assumptions against it."""


class AdvanceBound(NamedTuple):
    """An upper bound on the price of `seq`; or `None`, and the assumptions of its proof that fail."""

    price: float | None
    failed_assumptions: tuple[str, ...] = ()


def advance_bound(instance: Instance, weights: Weights) -> AdvanceBound:
    """The bound for travel time alone, for the number of vehicles alone, or the larger one if both count."""
    if instance.line_rules.new_lines:
        return AdvanceBound(None, ("the lines need not come from the pool",))
    if unfollowed := ADVANCE_BOUND.unfollowed(Block(instance, LINES, VEHICLES, weights, Plan())):
        return AdvanceBound(None, tuple(f"there is a rule on {rule}" for rule in unfollowed))
    parts = []
    if weights.travel_time:
        parts.append(_travel_time_bound(instance))
    if weights.operating_cost:
        parts.append(_vehicle_bound(instance))
    if not parts:
        return AdvanceBound(None, ("neither travel time nor operating cost has a weight",))
    failed = tuple(assumption for _, assumptions in parts for assumption in assumptions)
    return AdvanceBound(None if failed else float(max(price for price, _ in parts)), failed)


def _travel_time_bound(instance: Instance) -> tuple[int, list[str]]:
    """The greatest of T − 1, the change upper bounds and the dwell upper bounds."""
    rules, perception, edges = instance.timetabling, instance.perception, instance.ptn.edges.values()
    at_stops = {
        f"a {kind} at stop {instance.ptn.stop_name(stop)}": bounds
        for stop in instance.ptn.stops
        for kind, bounds in (("dwell", rules.dwell_at(stop)), ("change", rules.change_at(stop)))
    }
    at_stops |= {f"dwell {place} of line {line}": bounds for (line, place), bounds in rules.dwell_by_line.items()}
    drives = {f"a drive on edge {edge.id}": Bounds(edge.lower, edge.upper) for edge in edges}
    spans = drives | at_stops
    examples = [
        [f"edge {edge.id} need not be served" for edge in edges if edge.min_frequency <= 0],
        [f"{name} may vary by a period or more" for name, (low, high) in spans.items() if high - low >= rules.period],
        [f"{name} may take no time" for name, (low, high) in spans.items() if low < 1 and (high or name in drives)],
    ]
    breaches = {
        "passengers count when their first vehicle leaves": instance.passenger_rules.departure_times_count,
        "changes carry a penalty": perception.change_penalty,
        "drives, waits or changes do not count 1 per time unit": perception != Perception(perception.change_penalty),
        "passengers may not change at every stop": rules.change_stops is not None,
        "stage 2 routes by estimates and not at lower bounds": instance.route_estimates is not None,
        "headways or fixed times restrict the timetable": rules.fixed_times or instance.ptn.headways,
    }
    bound = max([rules.period - 1, *(bounds.upper for bounds in at_stops.values())])
    return bound, [found[0] for found in examples if found] + [text for text, found in breaches.items() if found]


def _vehicle_bound(instance: Instance) -> tuple[int, list[str]]:
    """A vehicle for each trip that the pool allows, against a single one."""
    fleet = instance.fleet
    runs = len(instance.directions) * sum(instance.frequency_options(line)[-1] for line in instance.pool.values())
    counts_vehicles_only = fleet.service == fleet.empty == Rate()
    return max(0, runs * fleet.periods - 1), [] if counts_vehicles_only else ["time and distance have a cost"]
