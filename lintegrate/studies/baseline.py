"""A stored plan, whoever made it, scored on the instance of a comparison."""

from __future__ import annotations

import logging
from dataclasses import replace
from operator import attrgetter
from pathlib import Path

import numpy as np

from lintegrate.blocks.completion import with_vehicles
from lintegrate.errors import Fault, InputError
from lintegrate.formats.dataset import Dataset
from lintegrate.lines.construction import build_event_network, departs_from_rules
from lintegrate.planning.outcome import Outcome, rerouted
from lintegrate.timetables.carrying import same_times
from lintegrate.transit.events import Kind
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan
from lintegrate.transit.rules import Weights

logger = logging.getLogger(__name__)

BASELINE = "baseline"


def score_baseline(instance: Instance, weights: Weights, stored: Dataset | Outcome) -> Outcome:
    """The plan of `stored`, under the demand, the rules and the costs of `instance`.

    Its lines and its timetable are taken as they are, and the lines need not be in the pool. Its changes, routes and
    vehicle schedule are kept if they fit the instance. Otherwise it gets the best ones that its timetable allows.
    """
    if isinstance(stored, Outcome):
        plan, theirs, path = stored.plan, stored.instance or instance, None
    else:
        plan = stored.read_plan(required=TIMETABLE) if stored.kind == "lintim" else None
        theirs, path = stored.instance, stored.path
    if plan is None or plan.frequencies is None or plan.network is None or plan.timetable is None:
        remedy = "Name a LinTim dataset with a line concept and a periodic timetable"
        raise InputError(Fault("the baseline holds no plan that can be priced", remedy, path))
    theirs = theirs.including(plan.new_lines)
    lines = {line: theirs.pool[line] for line, frequency in plan.frequencies.items() if frequency}
    _require_same_ptn(instance, theirs, lines, path)
    instance = _with_lines(instance, theirs, lines)
    plan = replace(plan, frequencies={line: plan.frequencies[line] for line in lines})
    if _has_other_changes(instance, theirs, plan):
        logger.warning("The baseline was made under other rules for changes or headways. It is scored under these.")
        plan = rerouted(instance, _on_new_network(instance, plan))

    outcome = Outcome.of_stored(instance, plan, weights)
    broken = {violation.stage for violation in outcome.evaluation.violations} if outcome.evaluation else set()
    if ROUTES in broken:
        logger.info("The baseline's loads do not fit this demand, so its passengers take shortest routes.")
        plan = rerouted(instance, plan)
    if plan.tours is None or plan.trips_given or VEHICLES in broken:
        text = "The baseline has no schedule for the %d periods that are compared, so it gets the cheapest one."
        logger.info(text, instance.fleet.periods)
        uncapped = replace(instance, fleet=replace(instance.fleet, max_vehicles=None))
        plan = replace(plan, trips=None, trips_given=False, tours=None)
        plan = with_vehicles(uncapped, plan) or plan
    outcome = outcome if plan is outcome.plan else Outcome.of_stored(instance, plan, weights)
    if outcome.objective is None:
        cause = "no vehicle can run the baseline's trips under the settings of this comparison"
        raise InputError(Fault(cause, "Check that its terminals can be reached from the depot", path))
    return replace(outcome, pipeline=BASELINE)


def _with_lines(instance: Instance, theirs: Instance, lines: dict[int, Line]) -> Instance:
    """The instance itself if its pool has these lines. Otherwise they are its pool, and bring their own rules."""
    pool = instance.pool
    foreign = {number for number, line in lines.items() if number not in pool or pool[number].stops != line.stops}
    if not foreign:
        return instance
    own, other = instance.timetabling.for_lines(lines.keys() - foreign), theirs.timetabling.for_lines(foreign)
    rules = replace(
        own,
        dwell_by_line={**own.dwell_by_line, **other.dwell_by_line},
        change_by_calls={**own.change_by_calls, **other.change_by_calls},
        no_boarding=own.no_boarding | other.no_boarding,
        no_alighting=own.no_alighting | other.no_alighting,
    )
    return replace(instance, pool=lines, timetabling=rules)


def _has_other_changes(instance: Instance, theirs: Instance, plan: Plan) -> bool:
    """Whether the plan's network lacks the rules for changes, the closed calls or the headways of the instance."""
    assert plan.network is not None
    changes = plan.network.activities.kind == Kind.CHANGE
    where_passengers_go = attrgetter("change_stops", "change_by_calls", "no_boarding", "no_alighting")
    return (
        bool(departs_from_rules(instance, plan.network)[changes].any())
        or where_passengers_go(instance.timetabling) != where_passengers_go(theirs.timetabling)
        or instance.ptn.headways != theirs.ptn.headways
    )


def _on_new_network(instance: Instance, plan: Plan) -> Plan:
    """The plan's lines at the same times, in the instance's network. Its trips stay if its events do."""
    assert plan.frequencies is not None and plan.network is not None and plan.timetable is not None
    network = build_event_network(instance, plan.frequencies)
    timetable = same_times(plan.network, plan.timetable, network)
    is_numbered_alike = np.array_equal(network.events.stop, plan.network.events.stop)
    return replace(plan if is_numbered_alike else plan.up_to(LINES), network=network, loads=None, timetable=timetable)


def _require_same_ptn(instance: Instance, other: Instance, lines: dict[int, Line], path: Path | None) -> None:
    """Raise an `InputError` unless both instances count time alike and share the edges of these lines."""
    remedy = "Name a plan for the same stops, edges and period"
    own, theirs = ((each.period, each.timetabling.units_per_minute) for each in (instance, other))
    if own != theirs:
        cause = "the baseline has a period of {} at {:g} time units a minute, and the dataset {} at {:g}"
        raise InputError(Fault(cause.format(*theirs, *own), remedy, path))
    for line in lines.values():
        for edge in map(other.ptn.edges.__getitem__, line.edges):
            same = instance.ptn.edges.get(edge.id)
            if same is None or {same.left, same.right} != {edge.left, edge.right}:
                cause = f"line {line.id} of the baseline uses edge {edge.id} from stop {edge.left} to {edge.right}"
                raise InputError(Fault(f"{cause}, which the dataset does not have", remedy, path))
