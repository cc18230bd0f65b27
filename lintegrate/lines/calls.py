"""Brings the rules for single calls of lines into an event-activity network: where nobody boards, alights or changes.

The rules name a call by its line and its position in the line's stops. So they hold at any frequency, for all runs.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lintegrate.transit.arrays import Flags, Ints
from lintegrate.transit.events import Activities, EventNetwork, Kind
from lintegrate.transit.instance import Instance
from lintegrate.transit.rules import Call, ChangeRule

_NO_CALL = (-1, -1)


def event_calls(instance: Instance, network: EventNetwork) -> list[Call]:
    """The call of each event. No rule names those of a run that does not follow a line of the pool."""
    calls = [_NO_CALL] * len(network.events)
    for run in network.runs:
        line = instance.pool.get(run.line)
        if line is not None and len(run.events) == 2 * len(line.edges):
            for number, event in enumerate(run.events.tolist(), 1):
                calls[event] = line.id, number // 2 if run.forward else len(line.edges) - number // 2
    return calls


def ruled_changes(instance: Instance, network: EventNetwork) -> dict[int, ChangeRule]:
    """The changes that have a rule of their own, by their positions among the activities."""
    rules, activities = instance.timetabling.change_by_calls, network.activities
    if not rules:
        return {}
    calls, feeders = event_calls(instance, network), {feeder for feeder, _ in rules}
    is_feeder = np.array([call in feeders for call in calls], dtype=bool)
    changes = np.flatnonzero((activities.kind == Kind.CHANGE) & is_feeder[activities.tail])
    ends = zip(changes.tolist(), activities.tail[changes].tolist(), activities.head[changes].tolist(), strict=True)
    return {change: rule for change, tail, head in ends if (rule := rules.get((calls[tail], calls[head])))}


def change_bounds(instance: Instance, network: EventNetwork) -> tuple[Ints, Ints]:
    """The lower and upper bounds of the activities, where each change has those that the instance gives it.

    A rule of its own moves both of the stop's bounds.
    """
    activities, rules = network.activities, instance.timetabling
    bounds, changes = np.column_stack([activities.lower, activities.upper]), activities.kind == Kind.CHANGE
    stops, stop = np.unique(network.events.stop[activities.tail[changes]], return_inverse=True)
    bounds[changes] = np.array([rules.change_at(each) for each in stops.tolist()], dtype=np.int64).reshape(-1, 2)[stop]
    own = {change: rule.least for change, rule in ruled_changes(instance, network).items() if rule.least is not None}
    bounds[list(own)] += (np.array(list(own.values()), dtype=np.int64) - bounds[list(own), 0])[:, None]
    return bounds[:, 0].copy(), bounds[:, 1].copy()


def with_calls_marked(instance: Instance, network: EventNetwork) -> EventNetwork:
    """The network with its closed events and its through-runs, which its files cannot show."""
    rules = instance.timetabling
    if not rules.has_call_rules:
        return network
    calls = zip(event_calls(instance, network), network.events.is_departure.tolist(), strict=True)
    closed = [call in (rules.no_boarding if is_departure else rules.no_alighting) for call, is_departure in calls]
    through = [change for change, rule in ruled_changes(instance, network).items() if rule.stays_on_board]
    return replace(network, closed_events=np.flatnonzero(closed), through_runs=np.array(through, dtype=np.int64))


def barred_changes(instance: Instance, network: EventNetwork) -> Flags:
    """The changes of a marked network that are forbidden, or that need a passenger to use a closed event."""
    activities = network.activities
    is_barred = network.is_transfer & ~(network.is_open[activities.tail] & network.is_open[activities.head])
    is_barred[[change for change, rule in ruled_changes(instance, network).items() if rule.least is None]] = True
    return is_barred


def following_call_rules(instance: Instance, network: EventNetwork) -> EventNetwork:
    """A newly built network with the rules for single calls: marked, with their bounds, and without barred changes."""
    if not instance.timetabling.has_call_rules:
        return network
    network = with_calls_marked(instance, network)
    old, kept = network.activities, ~barred_changes(instance, network)
    lower, upper = change_bounds(instance, network)
    ids = np.arange(1, kept.sum() + 1)
    activities = Activities(ids, old.kind[kept], old.tail[kept], old.head[kept], lower[kept], upper[kept])
    return replace(network, activities=activities, through_runs=(np.cumsum(kept) - 1)[network.through_runs])


def broken_promises(instance: Instance, network: EventNetwork, timetable: Ints) -> dict[int, tuple[int, int]]:
    """The promised connections that have become longer: the quickest change of each, its duration and its promise."""
    if not (promised := {change: rule.promised for change, rule in ruled_changes(instance, network).items()}):
        return {}
    durations, activities, calls = network.durations(timetable), network.activities, event_calls(instance, network)
    quickest = {
        (calls[activities.tail[change]], calls[activities.head[change]]): (change, promise)
        for change, promise in sorted(promised.items(), key=lambda each: -durations[each[0]])
        if promise is not None
    }
    return {change: (int(durations[change]), most) for change, most in quickest.values() if durations[change] > most}
