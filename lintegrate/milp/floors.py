"""What every plan of a block takes at least. Both the integer program and the proofs build on this."""

from __future__ import annotations

from lintegrate.transit.arrays import Floats
from lintegrate.transit.block import Block
from lintegrate.transit.estimates import least_lengths, pool_travel_times
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE
from lintegrate.transit.routing import travel_times


def travel_time_floor(block: Block) -> float:
    """The objective's travel-time part if nobody waited longer than they must, and every line ran that may."""
    return block.rates.travel_time * _least_travel_time(block) if block.rates.travel_time else 0.0


def longest_counted_time(instance: Instance) -> int:
    """How much of the time for which a run keeps a vehicle is sure to fall, over its trips, in the last period.

    So the vehicles offer T·fleet time units in that period, and each run takes its own time or this much of them.
    """
    return (instance.fleet.periods - 1) * instance.period + 1


def _least_travel_time(block: Block) -> float:
    instance = block.instance
    if block.first == LINES:
        return _served_total(instance, pool_travel_times(instance))
    network = block.network
    lengths = block.route_lengths(network) if block.last == ROUTES else least_lengths(instance, network)
    if block.first == TIMETABLE or instance.demand is None:
        assert block.earlier.loads is not None
        return float(block.earlier.loads @ lengths)
    return _served_total(instance, travel_times(network, instance.demand, lengths))


def _served_total(instance: Instance, times: Floats) -> float:
    return instance.demand.total_time(times) if instance.demand else 0.0
