"""Stops, edges with their rules, and demand."""

from __future__ import annotations

import logging
import math
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from lintegrate.formats.lintim import layouts
from lintegrate.formats.lintim.reading.files import DatasetFiles
from lintegrate.formats.lintim.settings import Settings
from lintegrate.formats.tables.table import Table
from lintegrate.formats.tables.text import listed
from lintegrate.transit.demand import Demand
from lintegrate.transit.ptn import Edge, Ptn, Stop

logger = logging.getLogger(__name__)

_SLOWNESS = {"fast": 0.0, "slow": 1.0}


def read_ptn(files: DatasetFiles, needs_edges: bool) -> Ptn:
    """The stops and edges, without frequency bounds. Without Stop.giv, the stops are the ends of the edges."""
    stops: dict[int, Stop] = {}
    edges: dict[int, Edge] = {}
    if files.has("default_stops_file"):
        table = files.read("default_stops_file", layouts.STOPS)
        table.sort_unique("stop {stop-id}")
        files.stops = table.declared
        for stop, short_name, long_name, x, y in table.rows():
            stops[stop] = Stop(stop, long_name or short_name or str(stop), None if math.isnan(x + y) else (x, y))
    if needs_edges or files.has("default_edges_file"):
        edges = _read_edges(files)
    if files.settings.flag("ptn_is_undirected"):
        _warn_of_both_ways(edges.values(), files.settings.path("default_edges_file"))
    ends = {stop for edge in edges.values() for stop in (edge.left, edge.right)}
    slowness = _SLOWNESS.get(files.settings.text("vs_vehicle_speed_level").lower(), 0.5)
    ptn = Ptn(stops, _with_edge_rules(files, edges), not files.settings.flag("ptn_is_undirected"), slowness)
    return with_stops(ptn, ends)


def with_stops(ptn: Ptn, stops: Collection[int]) -> Ptn:
    """The PTN with these stops too; new ones have their id for a name."""
    every = sorted({*ptn.stops, *stops})
    return replace(ptn, stops={stop: ptn.stops.get(stop) or Stop(stop, str(stop)) for stop in every})


def demand_of(table: Table, stops: Collection[int] | None, settings: Settings) -> Demand:
    """The passengers per period: the rows of an OD table times `lintegrate_demand_factor`."""
    table.sort_unique("the pair from {left-stop-id} to {right-stop-id}", "left-stop-id", "right-stop-id")
    table.keep(table["customers"] > 0)
    for end in ("left-stop-id", "right-stop-id"):
        table.refer(end, stops, "the stops")
    if not table.faults:
        _warn_of_idle_demand(table)
    passengers = table["customers"] * settings.number("lintegrate_demand_factor")
    return Demand.of(table["left-stop-id"], table["right-stop-id"], passengers)


def warn_of_strangers(demand: Demand, ptn: Ptn, path: Path) -> None:
    """Without Stop.giv, a stop that only the demand names may be a slip as well as a stop without edges."""
    strangers = np.setdiff1d(np.union1d(demand.origin, demand.destination), list(ptn.stops))
    if ptn.edges and len(strangers):
        logger.warning("%s names stops that no edge touches: %s.", path, listed(strangers.tolist()))


def _warn_of_idle_demand(table: Table) -> None:
    """Name the passengers who go nowhere, and a table in which nobody travels."""
    staying = table["left-stop-id"] == table["right-stop-id"]
    if staying.any():
        text = "%s:%d: %s passengers travel from a stop to itself and are left out. The stops are: %s."
        count = f"{table['customers'][staying].sum():,.9g}"
        logger.warning(text, table.path, table.lines[staying][0], count, listed(table.ids[staying].tolist()))
    if staying.all():
        logger.warning("%s has no passengers between two stops, so every travel time is 0.", table.path)


def _warn_of_both_ways(edges: Collection[Edge], path: Path) -> None:
    """A few edges may run side by side, but if most have a twin in the other direction, they are meant as directed."""
    ends = {(edge.left, edge.right) for edge in edges if edge.left != edge.right}
    twins = sum((edge.right, edge.left) in ends for edge in edges)
    if twins and 2 * twins >= len(edges):
        logger.warning(
            "%s lists %d of its %d edges in both directions, but ptn_is_undirected is true, so each of them is used "
            "both ways. Set ptn_is_undirected to false if each row is one direction.",
            path,
            twins,
            len(edges),
        )


def _read_edges(files: DatasetFiles) -> dict[int, Edge]:
    table = files.read("default_edges_file", layouts.EDGES)
    table.sort_unique("edge {edge-id}")
    files.edges = table.declared
    if files.edges is not None and not files.edges:
        files.faults.add("the file has no edges", "Add the edges of the network", table.path)
        files.edges = None
    table.order_bounds()
    for end in ("left-stop-id", "right-stop-id"):
        table.refer(end, files.stops, "the stops")
    km = files.settings.number("gen_conversion_length")
    return {
        edge: Edge(edge, left, right, length * km, lower, upper)
        for edge, left, right, length, lower, upper in table.rows()
    }


def _with_edge_rules(files: DatasetFiles, edges: dict[int, Edge]) -> dict[int, Edge]:
    """The edges with their headways, and marked if they are forbidden."""
    headways: dict[int, int] = {}
    if edges and files.settings.text("ean_construction_target_model_headway") != "NO_HEADWAYS":
        table = files.read("default_headways_file", layouts.HEADWAYS)
        table.sort_unique("edge {edge-id}")
        table.keep(np.isin(table.ids, list(edges)))  # LinTim's own datasets list headways of edges that they lack
        cause = "the headway {headway} is more than half the period"
        table.reject(2 * table["headway"] > files.settings.integer("period_length"), cause, "Lower it")
        headways = dict(table.rows())
    table = files.read_if("lc_respect_forbidden_edges", "filename_forbidden_links_file", layouts.FORBIDDEN_EDGES)
    table.refer("edge-id", files.edges, "the edges")
    forbidden = set(table.ids.tolist())
    return {
        edge.id: replace(edge, headway=headways.get(edge.id), forbidden=edge.id in forbidden) for edge in edges.values()
    }
