"""What passengers count on lines without a timetable: drives, dwells and changes, each at its lower bound.

The routers and bounds that build no event-activity network all take these lengths from here.
"""

from __future__ import annotations

import numpy as np

from lintegrate.transit.arrays import Floats
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line


def drive_lengths(instance: Instance) -> Floats:
    """The length of a drive on each edge, in the order of the PTN."""
    return instance.perception.drive * np.array([edge.lower for edge in instance.ptn.edges.values()], dtype=float)


def change_lengths(instance: Instance) -> Floats:
    """The length of the shortest change at each stop, with its penalty. It is infinite where nobody may change."""
    rules, perception, stops = instance.timetabling, instance.perception, list(instance.ptn.stops)
    lengths = perception.change * np.array([rules.change_at(stop).lower for stop in stops], dtype=float)
    lengths += perception.change_penalty
    for ((line, place), _), rule in rules.change_by_calls.items():
        if rule.least is not None and line in instance.pool:
            stop = instance.ptn.nodes(instance.pool[line].stops[place])
            own = perception.change * rule.least + perception.change_penalty * (not rule.stays_on_board)
            lengths[stop] = min(lengths[stop], own)
    if rules.change_stops is not None:
        lengths[~np.isin(stops, list(rules.change_stops))] = np.inf
    return lengths


def dwell_lengths(instance: Instance, line: Line) -> Floats:
    """The length of staying on board at each of the line's stops. It is 0 at both ends."""
    return instance.perception.wait * np.array([0, *(dwell.lower for dwell in instance.dwells(line)), 0], dtype=float)


def usual_dwell_lengths(instance: Instance) -> Floats:
    """The length of staying on board at each stop, for a line without dwells of its own, such as a new one."""
    lower = [instance.timetabling.dwell_at(stop).lower for stop in instance.ptn.stops]
    return instance.perception.wait * np.array(lower, dtype=float)


def dwell_length_range(instance: Instance) -> tuple[Floats, Floats]:
    """The least and the greatest length of staying on board at each stop, on any line."""
    least, most = usual_dwell_lengths(instance), usual_dwell_lengths(instance)
    for line in instance.lines_with_own_dwells:
        between, lengths = instance.ptn.nodes(line.stops[1:-1]), dwell_lengths(instance, line)[1:-1]
        np.minimum.at(least, between, lengths)
        np.maximum.at(most, between, lengths)
    return least, most
