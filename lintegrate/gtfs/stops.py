"""Joins the platforms of a feed into the stops of a dataset, where passengers change and vehicles turn."""

from __future__ import annotations

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import networkx as nx
import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from lintegrate.formats.gtfs.catalogue import Place
from lintegrate.formats.gtfs.day import ServiceDay
from lintegrate.formats.gtfs.geography import points_of
from lintegrate.formats.tables.text import shown
from lintegrate.transit.arrays import Floats
from lintegrate.words import counted

logger = logging.getLogger(__name__)

_NEIGHBOURS = 30
_NAMED_PIECES = 10


@dataclass(frozen=True, eq=False)
class Stops:
    """The stops of the dataset. Their ids count from 1.

    Attributes
    ----------
    places
        The rows of stops.txt. Every platform that is served has a position.
    platforms
        The served platforms of each stop.
    stop_of
        The stop of each id of the feed that belongs to one: also of stations, and of near platforms without trips.
    points
        The position in space of each stop, in the order of the ids.
    """

    places: Mapping[str, Place]
    platforms: dict[int, list[str]]
    stop_of: dict[str, int]
    points: Floats

    def name(self, stop: int) -> str:
        """The name of the stop's station, or else the most common name of its platforms."""
        members = [self.places[platform] for platform in self.platforms[stop]]
        stations = [self.places[place.station] for place in members if place.station in self.places]
        return Counter(place.name for place in stations or members).most_common(1)[0][0]

    def km(self, first: int, second: int) -> float:
        """The straight distance between two stops."""
        return math.dist(self.points[first - 1], self.points[second - 1])


def join_platforms(day: ServiceDay, paths: Sequence[tuple[str, ...]], metres: float) -> Stops:
    """The stops for trips along these paths of platforms. Platforms join by their station, and else by distance."""
    places, guessed = day.places, set(day.guessed)
    by_station: dict[str, list[str]] = defaultdict(list)
    served = {platform for path in paths for platform in path}
    for key, place in places.items():
        if key in served:
            by_station[place.station or key].append(key)
    groups = _joined_by_distance(list(by_station.values()), places, paths, guessed, metres / 1000)
    platforms = dict(enumerate(groups, 1))
    stop_of = {platform: stop for stop, members in platforms.items() for platform in members}
    stop_of |= {station: stop_of[members[0]] for station, members in by_station.items()}
    stop_of |= {key: stop_of[place.station] for key, place in places.items() if place.station in stop_of}
    points = _centres(groups, places)
    others = [key for key, place in places.items() if key not in stop_of and not math.isnan(place.latitude)]
    km, nearest = KDTree(points).query(points_of(places[key] for key in others))
    stop_of |= {key: int(stop) + 1 for key, away, stop in zip(others, km, nearest, strict=True) if away * 1000 < metres}
    return Stops(places, platforms, stop_of, points)


def warn_of_pieces(stops: Stops, paths: Iterable[tuple[str, ...]]) -> None:
    """Name the parts of the network between which nobody can travel. An estimated demand would not show them."""
    graph = nx.Graph(pair for path in paths for pair in pairwise(map(stops.stop_of.__getitem__, path)))
    pieces = sorted(nx.connected_components(graph), key=lambda piece: (-len(piece), min(piece)))
    if len(pieces) > 1:
        named = [f"{counted(len(piece), 'stop')} with {shown(stops.name(min(piece)))}" for piece in pieces]
        logger.warning(
            "The network falls into %d pieces, between which nobody can travel: %s. "
            "The model has no walks between stops. --merge-distance joins stops that are no stations.",
            len(pieces),
            "; ".join(named[:_NAMED_PIECES])
            + f"; and {len(pieces) - _NAMED_PIECES} more" * (len(pieces) > _NAMED_PIECES),
        )


def _centres(groups: list[list[str]], places: Mapping[str, Place]) -> Floats:
    return np.array([points_of(places[key] for key in group).mean(axis=0) for group in groups])


def _joined_by_distance(
    groups: list[list[str]], places: Mapping[str, Place], paths: Sequence[tuple[str, ...]], alone: set[str], km: float
) -> list[list[str]]:
    """Join the nearest groups first, as long as all members of a stop stay within `km` of each other.

    That rule (complete linkage) keeps a row of close stops from becoming one. Two stations never join, and neither
    do platforms that a trip serves one after the other, or those that must stay `alone`.
    """
    centres = _centres(groups, places)
    group_of = {platform: number for number, group in enumerate(groups) for platform in group}
    in_a_row = {frozenset((group_of[first], group_of[second])) for path in paths for first, second in pairwise(path)}
    is_station = [any(places[key].station for key in group) for group in groups]
    is_alone = [not alone.isdisjoint(group) for group in groups]
    distance, neighbour = KDTree(centres).query(centres, _NEIGHBOURS, distance_upper_bound=km)
    near = np.argwhere(np.isfinite(distance))[np.argsort(distance[np.isfinite(distance)], kind="stable")]
    joined = [[number] for number in range(len(groups))]
    for first, rank in near.tolist():
        ours, theirs = joined[first], joined[neighbour[first, rank]]
        both = ours + theirs
        if ours is theirs or sum(is_station[each] for each in both) > 1 or any(is_alone[each] for each in both):
            continue
        if any(frozenset((one, other)) in in_a_row for one in ours for other in theirs):
            continue
        if cdist(centres[ours], centres[theirs]).max() <= km:
            for each in both:
                joined[each] = both
    firsts = (members for number, members in enumerate(joined) if number == min(members))
    return [[platform for each in sorted(members) for platform in groups[each]] for members in firsts]
