"""Prices for the rules of a schedule: the dual values of its linear program."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lintegrate.depots.network import DEPOT, Network
from lintegrate.transit.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Prices:
    """A value for each row of `program.rules`, in that order.

    Attributes
    ----------
    trip
        What running each trip earns.
    place
        What sending out a vehicle earns each depot. It is below 0 where places are scarce.
    potential
        A row for each node and a column for each depot: what it is worth to have one of its vehicles there.
    """

    trip: Floats
    place: Floats
    potential: Floats

    @classmethod
    def of(cls, network: Network, values: Floats) -> Prices:
        """The prices that `values` lists."""
        trip, place, potential = np.split(values, [network.trips, network.trips + network.depots])
        return cls(trip, place, potential.reshape(network.nodes, network.depots))

    @property
    def values(self) -> Floats:
        """All prices in one new array."""
        return np.concatenate([self.trip, self.place, self.potential.ravel()])

    def reduced_costs(self, network: Network, moves: Ints | None = None) -> Floats:
        """What each move costs beyond what it earns. The default is all moves, which have infinity if forbidden."""
        leaving, entering = np.vstack([self.potential, -self.place]), np.vstack([self.potential, self.place])
        entering[: network.trips] += self.trip[:, None]
        entering[DEPOT] = 0
        if moves is None:
            return (network.cost + leaving.take(network.tail, axis=0) - entering.take(network.head, axis=0)).ravel()
        tail, head, depot = network.ends(moves)
        return network.cost.take(moves) + leaving[tail, depot] - entering[head, depot]


def least(values: Floats, count: int) -> Ints:
    """The places of the `count` least values, in the order of the places. Infinite values are left out."""
    chosen = np.arange(len(values)) if count >= len(values) else np.sort(np.argpartition(values, count)[:count])
    return chosen[np.isfinite(values[chosen])]
