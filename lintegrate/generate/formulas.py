"""LinTim's formulas for edge lengths, frequency bounds and line costs."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping
from dataclasses import replace

from lintegrate.formats.lintim.settings import Settings
from lintegrate.generate.covering import fixed_departures
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line
from lintegrate.transit.ptn import Edge
from lintegrate.vehicles.costs import FleetCosts

logger = logging.getLogger(__name__)

_ROUNDING = 1e-9


def routing_lengths(instance: Instance, settings: Settings) -> dict[int, float]:
    """The estimated time of a drive and a dwell, for each edge that passengers can use.

    They can use a forbidden edge only if a fixed line runs there.
    """
    return {
        edge.id: _drive_estimate(edge, settings) + _dwell_estimate(instance, settings)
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


def line_cost(instance: Instance, settings: Settings, line: Line) -> float:
    """The cost of a line by the `lpool_costs_*` settings: a fixed part, and parts for length, edges and vehicles."""
    drives = sum(_drive_estimate(instance.ptn.edges[edge], settings) for edge in line.edges)
    duration = drives + (len(line.edges) - 1) * _dwell_estimate(instance, settings)
    return (
        settings.number("lpool_costs_fixed")
        + settings.number("lpool_costs_length") * instance.line_km(line) / settings.number("gen_conversion_length")
        + settings.number("lpool_costs_edges") * len(line.edges)
        + settings.number("lpool_costs_vehicles") * math.ceil(FleetCosts(instance).periodic_vehicles(duration))
    )


def _drive_estimate(edge: Edge, settings: Settings) -> float:
    model = settings.text("ean_model_weight_drive")
    if model == "EDGE_LENGTH":
        return edge.km / settings.number("gen_conversion_length")
    return _estimate(model, edge.lower, edge.upper)


def _dwell_estimate(instance: Instance, settings: Settings) -> float:
    return _estimate(settings.text("ean_model_weight_wait"), *instance.timetabling.dwell)


def _estimate(model: str, lower: float, upper: float) -> float:
    return {"MINIMAL": lower, "MAXIMAL": upper, "AVERAGE": (lower + upper) / 2, "ZERO": 0}[model.split("_")[0]]
