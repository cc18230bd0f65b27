"""What the parts of a line add to a block's objective, as tables from which compiled code prices any line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.blocks.new_lines import drive_estimate, dwell_estimate, ptn_travel_times
from lintegrate.transit.arrays import Floats
from lintegrate.transit.lines import Line
from lintegrate.vehicles.costs import FleetCosts

PRICE, BUSY, ESTIMATE = range(3)
"""The rows of the tables: the part of the objective, the vehicle time, and the time in LinTim's formula for costs."""
_TIE_PRICE = 1e-7
"""The price of an edge if nothing else counts, so that a line which nobody needs is dropped in the end."""
_ROUNDING_OF_FORECAST = 0.99


class Prices(NamedTuple):
    """What a unit of a line's frequency adds to the objective and to the vehicles' time.

    A new line takes the sum of `by_line`, of `by_edge` for its edges and of `by_stop` for the stops between its ends.
    `of_pool` has the sums for the lines of the pool, which have costs and dwells of their own.

    Attributes
    ----------
    line_vehicle, vehicle
        The price of a vehicle in LinTim's formula for line costs, and that of a vehicle of the fleet.
    travel_time, least_travel
        The price of a unit of travel time, and the least that all travel can cost.
    """

    by_line: Floats
    by_edge: Floats
    by_stop: Floats
    of_pool: Floats
    line_vehicle: float
    vehicle: float
    travel_time: float
    least_travel: float

    @staticmethod
    def of(block: Block, pool: Sequence[Line]) -> Prices:
        """The prices of a block, with these lines of its pool."""
        instance, rates, costs = block.instance, block.rates, FleetCosts(block.instance)
        formula, edges, directions = instance.design_rules.costs, instance.ptn.edges.values(), len(instance.directions)

        def table(time: Floats, km: Floats, line_cost: Floats, estimate: Floats | float) -> Floats:
            price = rates.operating_cost * directions * costs.run(time, km) + rates.line_cost * line_cost + _TIE_PRICE
            return np.array([price, directions * time, estimate + 0 * time])

        drive, km = np.array([edge.lower for edge in edges], dtype=float), np.array([edge.km for edge in edges])
        estimates = np.array([drive_estimate(instance, edge) for edge in edges])
        dwell = np.array([instance.timetabling.dwell_at(stop).lower for stop in instance.ptn.stops], dtype=float)
        own = np.array([(instance.least_duration(line), instance.line_km(line), line.cost) for line in pool], float)
        duration, length, cost = own.reshape(-1, 3).T
        of_pool, turn_over = table(duration, length, cost, 0.0), costs.busy_time(0.0)
        of_pool[BUSY] += directions * turn_over
        least_travel = instance.demand.total_time(ptn_travel_times(instance)) if instance.demand else 0.0
        return Prices(
            by_line=np.array([rates.line_cost * formula.fixed, directions * turn_over, turn_over]),
            by_edge=table(drive, km, formula.per_km * km + formula.per_edge, estimates),
            by_stop=table(dwell, 0 * dwell, 0 * dwell, dwell_estimate(instance)),
            of_pool=of_pool,
            line_vehicle=float(rates.line_cost * formula.per_vehicle),
            vehicle=float(rates.operating_cost * costs.vehicle),
            travel_time=float(rates.travel_time),
            least_travel=float(_ROUNDING_OF_FORECAST * rates.travel_time * least_travel),
        )
