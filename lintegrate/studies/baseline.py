"""A stored plan, whoever made it, scored on the instance of a comparison."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path

from lintegrate.blocks.completion import with_vehicles
from lintegrate.errors import Fault, InputError
from lintegrate.formats.dataset import Dataset
from lintegrate.planning.outcome import Outcome, rerouted
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line
from lintegrate.transit.plan import ROUTES, TIMETABLE, VEHICLES
from lintegrate.transit.rules import Weights

logger = logging.getLogger(__name__)

BASELINE = "baseline"


def score_baseline(instance: Instance, weights: Weights, stored: Dataset) -> Outcome:
    """The plan in the files of `stored`, under the demand, the rules and the costs of `instance`.

    Its lines and its timetable are taken as they are, and the lines need not be in the pool. Its routes and its
    vehicle schedule are kept if they fit the instance. Otherwise it gets the best ones that its timetable allows.
    """
    plan = stored.read_plan(required=TIMETABLE) if stored.kind == "lintim" else None
    if plan is None or plan.frequencies is None or plan.network is None or plan.timetable is None:
        remedy = "Name a LinTim dataset with a line concept and a periodic timetable"
        raise InputError(Fault("the baseline holds no plan that can be priced", remedy, stored.path))
    lines = {line: stored.instance.pool[line] for line, frequency in plan.frequencies.items() if frequency}
    _require_same_ptn(instance, stored.instance, lines, stored.path)
    if any(number not in instance.pool or instance.pool[number].stops != line.stops for number, line in lines.items()):
        instance = replace(instance, pool=lines)
    plan = replace(plan, frequencies={line: plan.frequencies[line] for line in lines})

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
        raise InputError(Fault(cause, "Check that its terminals can be reached from the depot", stored.path))
    return replace(outcome, pipeline=BASELINE)


def _require_same_ptn(instance: Instance, other: Instance, lines: dict[int, Line], path: Path) -> None:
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
