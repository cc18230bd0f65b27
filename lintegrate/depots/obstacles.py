"""Reasons why there is no schedule, which a flow can prove at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lintegrate.depots.flow import cheapest_moves
from lintegrate.depots.network import DEPOT, Network
from lintegrate.transit.arrays import Flags
from lintegrate.words import counted, noun_for


class Names(NamedTuple):
    """How a sentence names a depot and a trip. The default counts them from 1."""

    depot: Callable[[int], str] = lambda depot: str(depot + 1)
    trip: Callable[[int], str] = lambda trip: str(trip + 1)


def local_obstacle(network: Network, names: Names) -> str | None:
    """A trip that no depot can serve, or some depots that lack the places for the trips that only they can serve."""
    if len(unserved := np.flatnonzero(~network.serves.any(axis=1))):
        others = f" or {counted(len(unserved) - 1, 'other trip')}" * (len(unserved) > 1)
        return f"No vehicle can get from a depot to trip {names.trip(int(unserved[0]))}{others} and back."
    groups = [group for group in np.unique(network.serves, axis=0) if not group.all()]
    return next(filter(None, (shortage(network, group, names) for group in groups)), None)


def least_vehicles(network: Network, depots: Flags) -> int | None:
    """A bound on the vehicles that these depots need for the trips that no other serves, whichever others they run too.

    It is `None` if no number is enough.
    """
    moves = np.flatnonzero(np.isfinite(network.cost) & depots)
    is_own = ~network.serves[:, ~depots].any(axis=1)
    roomy = replace(network, places=np.full(network.depots, network.trips))
    found = cheapest_moves(roomy, moves, (network.ends(moves)[0] == DEPOT) * 1.0, np.where(is_own, np.inf, 0))
    return None if found is None else int((network.ends(found)[0] == DEPOT).sum())


def shortage(network: Network, depots: Flags, names: Names) -> str | None:
    """Say so if these depots have fewer places than `least_vehicles`."""
    chosen, places = np.flatnonzero(depots).tolist(), int(network.places[depots].sum())
    if places >= network.trips and not depots.all():
        return None
    named = f"{noun_for(len(chosen), 'depot')} {' and '.join(map(names.depot, chosen))}"
    trips = "The trips" if depots.all() else f"The trips that only {named} can serve"
    if (needed := least_vehicles(network, depots)) is None:
        return f"{trips} cannot be joined into tours from and to a depot, with any number of vehicles."
    if needed <= places:
        return None
    return f"{trips} need at least {counted(needed, 'vehicle')}, but there is room for only {places:,}."
