"""What runs ask of the fleet in any timetable. The lower bounds on f4 and on the fleet are made of this."""

from __future__ import annotations

import math
from typing import NamedTuple

from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line
from lintegrate.vehicles.costs import FleetCosts

_SOLVER_TOLERANCE = 1e-6


class Workload(NamedTuple):
    """The least vehicle time and the least cost of some runs.

    Attributes
    ----------
    busy
        The vehicle time that the runs take in the last period of operation.
    cost
        The cost of their trips, and of a turn-over after each one. A vehicle's last trip needs no turn-over, so
        `vehicle_price` gives one back for each vehicle.
    """

    busy: float
    cost: float

    @classmethod
    def of_run(cls, instance: Instance, duration: float, km: float) -> Workload:
        """The workload of one run that takes at least this long."""
        costs = FleetCosts(instance)
        busy = min(costs.busy_time(duration), longest_counted_time(instance))
        return cls(busy, costs.run(duration, km) + instance.fleet.periods * turn_over_cost(instance))

    @classmethod
    def of_line(cls, instance: Instance, line: Line) -> Workload:
        """The workload of one unit of a line's frequency, in every direction."""
        run = cls.of_run(instance, instance.least_duration(line), instance.line_km(line))
        return cls(*(len(instance.directions) * amount for amount in run))

    @classmethod
    def of_network(cls, instance: Instance, network: EventNetwork) -> Workload:
        """The workload of all runs of an event-activity network."""
        lower = network.activities.lower
        runs = [
            cls.of_run(instance, int(lower[run.activities].sum()), instance.line_km(instance.pool[run.line]))
            for run in network.runs
        ]
        return cls(sum(run.busy for run in runs), sum(run.cost for run in runs))

    def least_fleet(self, instance: Instance) -> int:
        """A bound on the number of vehicles, each of which has one period of time to give."""
        return math.ceil(self.busy / instance.period - _SOLVER_TOLERANCE)

    def least_cost(self, instance: Instance, vehicles: int = 0) -> float:
        """A bound on f4 for schedules with at least this many vehicles."""
        return self.cost + vehicle_price(instance) * max(vehicles, self.least_fleet(instance))


def longest_counted_time(instance: Instance) -> int:
    """The most vehicle time that one run is sure to take in the last period of operation.

    The run's P trips start one period apart. If each keeps its vehicle busy for a time d, their pieces within the
    last period add up to d, except for what would belong to trips before the first. The first trip starts at
    T − 1 at the latest, so at least (P − 1)·T + 1 time units of a longer d remain.
    """
    return (instance.fleet.periods - 1) * instance.period + 1


def turn_over_cost(instance: Instance) -> float:
    """The least cost of the gap after a trip. It is capped so that `vehicle_price` is never negative."""
    costs = FleetCosts(instance)
    return min(costs.gap_rate * instance.fleet.least_turn_over, costs.vehicle)


def vehicle_price(instance: Instance) -> float:
    """What a vehicle adds to `Workload.cost`: its own cost, less the turn-over that its last trip saves."""
    return FleetCosts(instance).vehicle - turn_over_cost(instance)
