"""Where on the earth the stops of a dataset lie."""

from __future__ import annotations

import logging
import math
from collections.abc import Collection

import networkx as nx
import numpy as np

from lintegrate.errors import Fault, InputError
from lintegrate.formats.dataset import Dataset
from lintegrate.formats.destinations import POSITIONS_FILE
from lintegrate.formats.gtfs.geography import degrees_around
from lintegrate.formats.lintim.layouts import Column, Layout
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.table import read_table
from lintegrate.formats.tables.text import exists, listed
from lintegrate.transit.arrays import Floats
from lintegrate.transit.ptn import Ptn

logger = logging.getLogger(__name__)

Position = tuple[float, float]
"""Latitude and longitude."""

_LAYOUT = Layout((Column("stop-id"), Column("latitude", float, -90, 90), Column("longitude", float, -180, 180)))
_OPEN_SEA = (40.0, -40.0)
_POLAR_LATITUDE, _NEAR_ZERO = 89, 1
"""Validators take a position beyond these degrees, or within these degrees of 0, 0, for an error."""


def stop_positions(dataset: Dataset, stops: Collection[int], origin: Position | None) -> dict[int, Position]:
    """The positions of these stops: from Stop.giv.geo, or else made up by laying the PTN out around `origin`."""
    path = dataset.settings.file(POSITIONS_FILE)
    if exists(path):
        table = read_table(path, _LAYOUT, Faults())
        table.sort_unique("stop {stop-id}")
        if table.declared is not None and (missing := sorted(set(stops) - table.declared)):
            table.faults.add(f"these stops have no position: {listed(missing)}", "Add a row for each", path)
        table.faults.raise_any()
        return {stop: (latitude, longitude) for stop, latitude, longitude in table.rows()}
    ptn, centre = dataset.instance.ptn, origin or _OPEN_SEA
    degrees = degrees_around(centre, _flat_km(ptn)).round(6)
    if not (abs(degrees[:, 0]) < _POLAR_LATITUDE).all() or (abs(degrees) <= _NEAR_ZERO).all(axis=1).any():
        cause = "Around {:g},{:g} some stops would lie near a pole or near 0,0, which validators refuse".format(*centre)
        raise InputError(Fault(cause, "Choose another --origin, or check gen_conversion_length"))
    logger.warning(
        "The positions of the stops are not real: they are laid out around %g,%g. "
        "--origin LAT,LON moves them, and %s can give the real ones.",
        *centre,
        POSITIONS_FILE,
    )
    return dict(zip(ptn.stops, map(tuple, degrees.tolist()), strict=True))


def _flat_km(ptn: Ptn) -> Floats:
    """The stops around their centre. Coordinates have no stated unit, so they are scaled to the edges' lengths."""
    given = {stop.id: stop.position for stop in ptn.stops.values() if stop.position}
    if len(given) < len(ptn.stops) or len(set(given.values())) < 2:
        graph = nx.Graph((edge.left, edge.right) for edge in ptn.edges.values())
        graph.add_nodes_from(ptn.stops)
        given = nx.spring_layout(graph, seed=0)
    lengths = ((edge.km, math.dist(given[edge.left], given[edge.right])) for edge in ptn.edges.values())
    scales = [km / drawn for km, drawn in lengths if km and drawn]
    points = np.array([given[stop] for stop in ptn.stops], dtype=float)
    points -= points.mean(axis=0)
    return points * (np.median(scales) if scales else 1 / (abs(points).max() or 1))
