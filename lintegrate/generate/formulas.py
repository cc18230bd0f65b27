"""LinTim's formulas for edge lengths and frequency bounds."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping
from dataclasses import replace

from lintegrate.blocks.new_lines import drive_estimate, dwell_estimate, fixed_departures
from lintegrate.formats.lintim.settings import Settings
from lintegrate.transit.instance import Instance
from lintegrate.transit.ptn import Edge

logger = logging.getLogger(__name__)

_ROUNDING = 1e-9


def routing_lengths(instance: Instance) -> dict[int, float]:
    """The estimated time of a drive and a dwell, for each edge that passengers can use.

    They can use a forbidden edge only if a fixed line runs there.
    """
    return {
        edge.id: drive_estimate(instance, edge) + dwell_estimate(instance)
        for edge in instance.ptn.edges.values()
        if not edge.forbidden or fixed_departures(instance, edge.id)
    }


def bounded_edges(instance: Instance, settings: Settings, loads: Mapping[int, float]) -> dict[int, Edge]:
    """The edges with the departures that their loads need. Unlike LinTim's, no upper bound is below its lower one."""
    per_passenger = settings.number("load_generator_lower_frequency_factor")
    per_passenger /= settings.number("gen_passengers_per_vehicle")
    edges, raised = {}, []
    for edge in instance.ptn.edges.values():
        fixed = fixed_departures(instance, edge.id)
        lower = max(0, math.ceil(per_passenger * loads[edge.id] - _ROUNDING))
        lower = 0 if edge.forbidden else lower
        upper = max(lower, math.floor(settings.number("load_generator_upper_frequency_factor") * lower + _ROUNDING))
        if settings.flag("load_generator_fix_upper_frequency"):
            upper = settings.integer("load_generator_fixed_upper_frequency")
        step = instance.line_rules.frequency_step
        least = fixed + step * math.ceil(max(0, lower - fixed) / step)
        if upper < least:
            raised.append(edge.id)
        edges[edge.id] = replace(edge, min_frequency=lower, max_frequency=max(upper, least))
    if raised:
        named = ", ".join(map(str, raised[:10]))
        logger.warning(
            "The upper frequency of %d edges was raised to what they need, among them %s.", len(raised), named
        )
    return edges
