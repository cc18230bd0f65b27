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
    ends = {stop for edge in edges.values() for stop in (edge.left, edge.right)}
    ptn = Ptn(stops, _with_edge_rules(files, edges), not files.settings.flag("ptn_is_undirected"))
    return with_stops(ptn, ends)


def with_stops(ptn: Ptn, stops: Collection[int]) -> Ptn:
    """The network with these stops too; new ones have their id for a name."""
    every = sorted({*ptn.stops, *stops})
    return replace(ptn, stops={stop: ptn.stops.get(stop) or Stop(stop, str(stop)) for stop in every})


def demand_of(table: Table, stops: Collection[int] | None, settings: Settings) -> Demand:
    """The passengers per period: the rows of an OD table times `lintegrate_demand_factor`."""
    table.sort_unique("the pair from {left-stop-id} to {right-stop-id}", "left-stop-id", "right-stop-id")
    table.keep(table["customers"] > 0)
    for end in ("left-stop-id", "right-stop-id"):
        table.refer(end, stops, "the stops")
    passengers = table["customers"] * settings.number("lintegrate_demand_factor")
    return Demand.of(table["left-stop-id"], table["right-stop-id"], passengers)


def warn_of_strangers(demand: Demand, ptn: Ptn, path: Path) -> None:
    """Without Stop.giv, a stop that only the demand names may be a slip as well as a stop without edges."""
    strangers = np.setdiff1d(np.union1d(demand.origin, demand.destination), list(ptn.stops))
    if ptn.edges and len(strangers):
        logger.warning("%s names stops that no edge touches: %s.", path, listed(strangers.tolist()))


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
