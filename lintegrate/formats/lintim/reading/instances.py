"""Puts the input files of a LinTim dataset together."""

from __future__ import annotations

import logging
from contextlib import suppress
from dataclasses import replace

from lintegrate.blocks.new_lines import line_cost
from lintegrate.errors import InputError
from lintegrate.formats.lintim import layouts
from lintegrate.formats.lintim.reading.depots import with_depot
from lintegrate.formats.lintim.reading.dwells import with_line_dwells
from lintegrate.formats.lintim.reading.exceptions import with_exceptions
from lintegrate.formats.lintim.reading.files import DatasetFiles
from lintegrate.formats.lintim.reading.lines import (
    lines_of_runs,
    read_pool,
    with_frequency_bounds,
    without_zero_capacities,
)
from lintegrate.formats.lintim.reading.plans import read_stored_network
from lintegrate.formats.lintim.reading.ptn import demand_of, read_ptn, warn_of_strangers, with_stops
from lintegrate.formats.lintim.reading.rules import read_rules, with_design_rules
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.table import read_table
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line

logger = logging.getLogger(__name__)


def read_instance(files: DatasetFiles, needs_pool: bool) -> Instance:
    """Read and check the input of a dataset.

    Unless a pool is needed, a stored event-activity network or stored trips can stand in for all other input.
    A run that may design new lines needs the PTN and the demand, but neither a pool nor loads.
    """
    settings = files.settings
    has_events = files.has("default_events_periodic_file")
    needs_basis = needs_pool or not (has_events or files.has("default_trips_file"))
    ptn = read_ptn(files, needs_basis)
    instance = read_rules(files)
    demand = None
    if needs_basis or files.has("default_od_file"):
        demand = demand_of(files.read("default_od_file", layouts.DEMAND), files.stops, settings)
    designs = needs_pool and instance.line_rules.new_lines
    if instance.line_rules.new_lines:
        instance = with_design_rules(instance, files, ptn)
    pool = read_pool(files, ptn, needs_pool and not (designs and not files.has("default_pool_file")))
    if designs and not files.has("default_pool_file") and not files.faults:
        pool = _with_costs(replace(instance, ptn=ptn), pool, files)
    if (needs_pool and not designs) or ((pool or designs) and files.has("default_loads_file")):
        ptn = with_frequency_bounds(files, ptn, pool)
    elif designs:
        logger.info("%s is not there, so the edges have no frequency bounds.", settings.path("default_loads_file"))
    instance = with_exceptions(with_line_dwells(instance, files, pool), files, pool)
    if designs and instance.timetabling.dwell_by_line:
        logger.warning(
            "The pool's lines have dwells of their own. New lines dwell by ean_default_minimal_waiting_time, which is "
            "%d, and may take the fastest of parallel edges. A part of their gain may come from that alone.",
            instance.timetabling.dwell.lower,
        )
    instance = replace(instance, fleet=with_depot(files, ptn, instance.fleet))
    files.faults.raise_any()
    if demand is not None:
        warn_of_strangers(demand, ptn, settings.path("default_od_file"))
        ptn = with_stops(ptn, {*demand.origin.tolist(), *demand.destination.tolist()})
    instance = replace(instance, ptn=ptn, pool=without_zero_capacities(pool), demand=demand)
    has_lines = needs_pool or (pool and files.has("default_lines_file"))
    return instance if has_lines else _completed_from_plan(instance, files)


def _with_costs(instance: Instance, lines: dict[int, Line], files: DatasetFiles) -> dict[int, Line]:
    """Without a pool, the lines that there are cost what new ones do, unless a file has their costs."""
    if files.has("default_pool_cost_file"):
        return lines
    return {number: replace(line, cost=line_cost(instance, line)) for number, line in lines.items()}


def _completed_from_plan(instance: Instance, files: DatasetFiles) -> Instance:
    """Add the lines and stops that only the stored plan shows. Its faults are for whoever reads that plan."""
    stops, pool = set() if instance.fleet.depot is None else {instance.fleet.depot}, instance.pool
    with suppress(InputError):
        events, _ = read_stored_network(files.settings)
        pool = lines_of_runs(events, instance.ptn) | dict(pool)
        stops.update(events.events.stop.tolist())
    if not instance.ptn.edges:
        edges_file = files.settings.path("default_edges_file")
        logger.warning("%s is missing, so trips have no length and vehicles make no empty runs.", edges_file)
    if not instance.ptn.edges and files.has("default_trips_file"):
        trips = read_table(files.settings.path("default_trips_file"), layouts.TRIPS, Faults())
        stops.update(trips["start-stop-id"].tolist(), trips["end-stop-id"].tolist())
    return replace(instance, pool=pool, ptn=with_stops(instance.ptn, stops))
