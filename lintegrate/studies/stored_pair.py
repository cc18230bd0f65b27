"""`diff`: reads the plans of two datasets, and checks that they can be compared."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from itertools import product
from os import PathLike

import numpy as np

from lintegrate.errors import Fault, InputError
from lintegrate.formats.dataset import Dataset, as_dataset
from lintegrate.lines.construction import departs_from_rules
from lintegrate.planning.effort import checked_weights
from lintegrate.planning.outcome import Outcome
from lintegrate.studies.difference import Difference
from lintegrate.transit.events import Kind
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, TIMETABLE
from lintegrate.transit.rules import Weights
from lintegrate.words import counted

logger = logging.getLogger(__name__)


def diff(
    before: Dataset | str | PathLike[str],
    after: Dataset | str | PathLike[str],
    *,
    weights: Sequence[float] | None = None,
) -> Difference:
    """Compare the stored plans of two datasets for one network, without any solver. No file is written.

    Parameters
    ----------
    before, after
        Loaded datasets, or their paths.
    weights
        What line cost, travel time and operating cost count in both objectives. Default: each dataset's own.
    """
    old, new = (as_dataset(each, needs_pool=False) for each in (before, after))
    for dataset in (old, new):
        dataset.require_stops("compare")
    _require_one_network(old, new)
    chosen = None if weights is None else Weights(*checked_weights(weights))
    difference = Difference(_stored_outcome(old, chosen), _stored_outcome(new, chosen))
    for caveat in caveats(difference):
        logger.warning("%s", caveat)
    return difference


def caveats(difference: Difference) -> Iterator[str]:
    """A sentence for each broken plan, and for each way in which the datasets differ beyond their plans."""
    outcomes = {"earlier": difference.before, "later": difference.after}
    for name, outcome in outcomes.items():
        if violations := outcome.evaluation and outcome.evaluation.violations:
            yield f"The {name} plan breaks {counted(len(violations), 'rule')}. First: {violations[0].text}"
    scheduled = {name: outcome.plan for name, outcome in outcomes.items() if outcome.plan and outcome.plan.tours}
    for name, plan in scheduled.items():
        if plan.trips_given and len(scheduled) == len(outcomes):
            yield (
                f"The {name} plan's vehicles serve the trips of its Trips.giv instead of the periods of operation. "
                "The two fleets and their costs can be compared only if they serve the same hours."
            )
    old, new = (outcome.instance for outcome in outcomes.values())
    assert old is not None and new is not None
    is_same = {
        "demand": _same_demand(old, new),
        "period or time unit": (old.period, old.timetabling.units_per_minute)
        == (new.period, new.timetabling.units_per_minute),
        "perception of travel time": old.perception == new.perception,
        "times or stations for changes": _same_changes(difference.before, difference.after),
        "dwell times": (old.timetabling.dwell, old.timetabling.dwell_by_stop)
        == (new.timetabling.dwell, new.timetabling.dwell_by_stop),
        "headways": old.ptn.headways == new.ptn.headways,
        "rules for waiting and capacity": old.passenger_rules == new.passenger_rules,
        "rules and costs for vehicles": old.fleet == new.fleet,
        "weights": difference.before.weights[1:] == difference.after.weights[1:],
    }
    if differing := [name for name, same in is_same.items() if not same]:
        yield (
            f"The datasets differ in: {'; '.join(differing)}. Each plan's figures follow its own dataset. "
            "Gains and losses are those of the later dataset's passengers, as they perceive both plans."
        )


def _stored_outcome(dataset: Dataset, weights: Weights | None) -> Outcome:
    plan = dataset.read_plan(required=LINES if dataset.kind == "lintim" else TIMETABLE)
    return Outcome.of_stored(dataset.instance, plan, weights or dataset.weights)


def _same_changes(*outcomes: Outcome) -> bool:
    """Whether each plan's changes are those that the rules of both datasets give it."""
    instances = [outcome.instance for outcome in outcomes if outcome.instance and outcome.instance.pool]
    networks = [outcome.plan.network for outcome in outcomes if outcome.plan and outcome.plan.network]
    return len({instance.timetabling.change_stops for instance in instances}) <= 1 and not any(
        departs_from_rules(instance, network)[network.activities.kind == Kind.CHANGE].any()
        for instance, network in product(instances, networks)
    )


def _same_demand(old: Instance, new: Instance) -> bool:
    if old.demand is None or new.demand is None:
        return old.demand is new.demand
    return all(np.array_equal(values, getattr(new.demand, key)) for key, values in vars(old.demand).items())


def _require_one_network(old: Dataset, new: Dataset) -> None:
    """Stops and edges may come and go, and a stop may be renamed. But an id must mean the same stop in both."""
    remedy = "Name two plans for one network, such as a dataset and the folder that --out made of it"
    ptns = old.instance.ptn, new.instance.ptn
    names = [{stop.id: stop.name for stop in ptn.stops.values() if stop.name != str(stop.id)} for ptn in ptns]
    known = [set(each.values()) for each in names]
    shared = sorted(names[0].keys() & names[1].keys())
    renamed = [stop for stop in shared if names[0][stop] != names[1][stop]]
    moved = [stop for stop in renamed if names[0][stop] in known[1] or names[1][stop] in known[0]]
    replaced = [stop for stop in renamed if ptns[0].stops[stop].position != ptns[1].stops[stop].position]
    if wrong := moved or (replaced if 2 * len(replaced) > len(shared) else []):
        stop = wrong[0]
        cause = f"stop {stop} is {names[1][stop]} here, but {names[0][stop]} in {old.path}"
        raise InputError(Fault(cause, remedy, new.path))
    edges = [{frozenset((edge.left, edge.right)) for edge in ptn.edges.values()} for ptn in ptns]
    if 2 * len(edges[0] & edges[1]) < min(map(len, edges)):
        raise InputError(Fault(f"most edges here join other stops than those of {old.path}", remedy, new.path))
