"""Keeps the loads of Load.giv in step with the pool and with the demand."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping

from lintegrate.formats.lintim import layouts
from lintegrate.formats.lintim.settings import Settings
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.table import read_table
from lintegrate.formats.tables.text import is_older, listed
from lintegrate.generate.basis import LOADS
from lintegrate.generate.flows import Flows, ShortestPaths
from lintegrate.generate.formulas import routing_lengths
from lintegrate.transit.demand import Demand
from lintegrate.transit.instance import Instance

logger = logging.getLogger(__name__)

_LOAD_ROUNDING = 0.01
_DIFFERENCE_FROM_TIES = 0.02
"""The share by which the passengers' total time on the edges may differ when equally short paths are swapped."""


def flows_on_pool(instance: Instance, settings: Settings, flows: Flows) -> Flows:
    """These flows, or new ones if they use edges on which no pool line may run. No line concept could serve those."""
    lengths = _lengths_on_pool(instance, settings)
    if not (avoided := [edge for edge, load in flows.loads.items() if load > 0 and edge not in lengths]):
        return flows
    remedy = "`lintegrate prepare --force` makes a pool that covers them"
    logger.info("The loads avoid these edges, because no line of the pool runs there: %s. %s.", listed(avoided), remedy)
    on_pool = ShortestPaths(instance.ptn, lengths).flows(instance.demand or Demand.of())
    if (lost := on_pool.unreachable - flows.unreachable) > 0:
        logger.warning("%g passengers have no path along the lines of the pool, so no line serves them.", lost)
    return on_pool


def warn_of_outdated_loads(instance: Instance, settings: Settings) -> None:
    """Warn if Load.giv does not hold the loads that the demand gives, on all edges or on those of the pool.

    Another program may have broken ties between paths differently. So single edges count only if the demand is newer
    than the loads, and otherwise only the total does.
    """
    path, demand_path = settings.path(LOADS), settings.path("default_od_file")
    stored = dict(read_table(path, layouts.LOADS, Faults()).rows("edge-id", "load"))
    if not any(stored.values()):  # the frequency bounds were set without regard to any demand
        return
    on_all = routing_lengths(instance)
    on_pool = _lengths_on_pool(instance, settings)
    for lengths in (on_all,) if on_pool in (on_all, {}) else (on_pool, on_all):
        loads = ShortestPaths(instance.ptn, lengths).flows(instance.demand or Demand.of()).loads
        differing = [edge for edge, load in stored.items() if abs(load - loads[edge]) > _LOAD_ROUNDING]
        alike = math.isclose(_total(stored, on_all), _total(loads, on_all), rel_tol=_DIFFERENCE_FROM_TIES)
        if not differing or (alike and not is_older(path, demand_path)):
            return
    worst = max(differing, key=lambda edge: abs(stored[edge] - loads[edge]))
    logger.warning(
        "The loads in %s do not fit the demand in %s: edge %d has %g passengers there, and the demand gives it %g. "
        "If the demand has changed, make them anew with `lintegrate prepare --force --only loads`.",
        path,
        demand_path.name,
        worst,
        stored[worst],
        loads[worst],
    )


def _lengths_on_pool(instance: Instance, settings: Settings) -> dict[int, float]:
    lines = (line for line in instance.pool.values() if instance.frequency_options(line)[-1] > 0)
    served = {edge for line in lines for edge in line.edges}
    return {edge: length for edge, length in routing_lengths(instance).items() if edge in served}


def _total(loads: Mapping[int, float], lengths: Mapping[int, float]) -> float:
    return sum(load * lengths.get(edge, 0) for edge, load in loads.items())
