"""A line pool from the network, its frequency bounds and the demand."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from random import Random

import numpy as np

from lintegrate.formats.tables.text import listed
from lintegrate.generate.covering import Cover, LineGrower, Path, fixed_departures, oriented
from lintegrate.generate.flows import Flows, ShortestPaths
from lintegrate.transit.demand import Demand
from lintegrate.transit.instance import Instance
from lintegrate.vehicles.costs import FleetCosts

logger = logging.getLogger(__name__)

Report = Callable[[str], None]
"""Takes a few words on what is being done."""

_COVERS = 2
_ROUNDS_PER_LINE = 40
_MOST_ROUNDS = 1000
_LEAST_DIRECT_LINES = 5
_PAIRS_PER_DIRECT_LINE = 20


def make_pool(instance: Instance, paths: ShortestPaths, flows: Flows, seed: int, report: Report) -> list[Path]:
    """New lines beside the instance's fixed ones: sets that meet the bounds, and direct lines for the heavy flows.

    Every edge that may carry a line gets one.
    """
    grower = LineGrower(instance, flows.turns, Random(seed))
    wanted = {edge.id: edge.min_frequency - fixed_departures(instance, edge.id) for edge in grower.edges.values()}
    covers = [_improved_cover(grower, wanted, number, report) for number in range(1, _COVERS + 1)]
    _warn_of_shortfall(covers)
    pool = dict.fromkeys(path for cover in covers for path in sorted(cover.lines))
    count = max(_LEAST_DIRECT_LINES, min(len(pool) // _COVERS, len(instance.ptn.stops)))
    report("adding direct lines")
    pool |= dict.fromkeys(_direct_lines(grower, paths, pool, count))
    covered = {edge for path in pool for edge in path}
    pool |= dict.fromkeys(Cover(grower, {edge: 1 for edge in grower.edges if edge not in covered}).lines)
    return list(pool)


def _improved_cover(grower: LineGrower, wanted: Mapping[int, int], number: int, report: Report) -> Cover:
    report(f"growing set {number} of {_COVERS} of lines")
    cover = Cover(grower, wanted)
    rounds = min(_MOST_ROUNDS, _ROUNDS_PER_LINE * len(cover.lines))
    for done in range(rounds):
        report(f"improving set {number} of {_COVERS} of lines, round {done + 1} of {rounds}")
        cover.improve()
    return cover


def _warn_of_shortfall(covers: list[Cover]) -> None:
    short = min(([edge for edge, needed in cover.needed.items() if needed > 0] for cover in covers), key=len)
    if short:
        logger.warning(
            "Found no lines that give %d edges their lower frequency, among them %s. "
            "If no line concept exists, widen their bounds or allow higher frequencies per line.",
            len(short),
            listed(short),
        )


def _direct_lines(grower: LineGrower, paths: ShortestPaths, pool: Collection[Path], count: int) -> Iterator[Path]:
    """Lines along the shortest paths of the heaviest OD pairs that no line of the pool follows."""
    demand = grower.instance.demand or Demand.of()
    edge_sets = [set(path) for path in pool]
    for pair in np.argsort(-demand.passengers, kind="stable")[: count * _PAIRS_PER_DIRECT_LINE]:
        path = paths.edges_between(int(demand.origin[pair]), int(demand.destination[pair]))
        if path and grower.edges.keys() >= set(path) and not any(edges.issuperset(path) for edges in edge_sets):
            line = _filled(grower, path)
            edge_sets.append(set(line))
            yield oriented(line, grower.directed)
            if len(edge_sets) == len(pool) + count:
                return


def _filled(grower: LineGrower, path: Path) -> Path:
    """The path, extended for as long as its round trip takes no further period."""
    instance = grower.instance

    def periods(duration: int) -> int:
        return math.ceil(2 * FleetCosts(instance).periodic_vehicles(duration))

    longer = list(grower.extensions(path, {}, dict.fromkeys(grower.edges, 1)))
    return [line for line, duration in longer if periods(duration) == periods(longer[0][1])][-1]
