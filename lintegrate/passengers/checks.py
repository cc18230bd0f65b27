"""The rules that passengers' loads must keep. Each check yields one sentence per breach."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lintegrate.passengers.graph import PassengerGraph
from lintegrate.transit.arrays import Floats
from lintegrate.transit.demand import Demand
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance


def check_loads(instance: Instance, network: EventNetwork, loads: Floats, served: Demand) -> Iterator[str]:
    """Passengers board where they start, alight where they end, and neither appear nor vanish on the way."""
    events, activities, graph = network.events, network.activities, PassengerGraph(network)
    tolerance = 1e-6 * served.total + 0.05  # Files round their loads.
    for activity in np.flatnonzero((loads < 0) | ((loads > 0) & ~graph.is_usable)).tolist():
        yield f"Activity {activities.id[activity]} ({activities.name(activity)}) cannot carry {loads[activity]:g}."
    gained = np.bincount(activities.tail, loads, len(events)) - np.bincount(activities.head, loads, len(events))
    unexplained = gained.astype(float)
    unexplained[graph.access.event] = np.minimum(unexplained[graph.access.event], 0)
    unexplained[graph.egress.event] = np.maximum(unexplained[graph.egress.event], 0)
    for event in np.flatnonzero(abs(unexplained) > tolerance):
        yield f"The loads at event {events.id[event]} do not add up, by {abs(unexplained[event]):g} passengers."
    sides = (("board", graph.access, gained, served.origin), ("alight", graph.egress, -gained, served.destination))
    for verb, arcs, exchanged, wanted_at in sides:
        stops, slot = np.unique(np.concatenate([arcs.stop, wanted_at]), return_inverse=True)
        carried = np.bincount(slot[: len(arcs.stop)], exchanged[arcs.event], len(stops))
        wanted = np.bincount(slot[len(arcs.stop) :], served.passengers, len(stops))
        for stop in np.flatnonzero(abs(carried - wanted) > tolerance):
            name = instance.ptn.stop_name(int(stops[stop]))
            yield f"At stop {name} {carried[stop]:g} passengers {verb}, but the demand is {wanted[stop]:g}."
