"""The platforms for a line that was not imported, at stops that have several."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

from lintegrate.formats.gtfs.geography import points_of
from lintegrate.gtfs.labels import FeedLabels
from lintegrate.transit.arrays import Floats
from lintegrate.transit.ptn import Stop


class PlatformChoice:
    """Takes the platform that imported lines use on the same way.

    Failing that it takes one that has the stop's name, and among those one from which vehicles leave in that direction.
    """

    def __init__(self, feed: FeedLabels, stops: Mapping[int, Stop]) -> None:
        self._feed, self._stops = feed, stops
        stop_of = {platform: stop for stop, platforms in feed.stops.items() for platform in platforms}
        self._ways: dict[str, set[tuple[int, int]]] = defaultdict(set)
        for pattern in feed.patterns.values():
            if stop_of.keys() >= set(pattern.platforms):
                ways = _ways_through([stop_of[platform] for platform in pattern.platforms])
                for platform, way in zip(pattern.platforms, ways, strict=True):
                    self._ways[platform].add(way)

    def along(self, path: Sequence[int]) -> tuple[str, ...]:
        """A platform for each of these stops."""
        return tuple(map(self._platform, path, _ways_through(path)))

    def _platform(self, stop: int, way: tuple[int, int]) -> str:
        def suitability(platform: str) -> tuple[int, bool, bool]:
            ways = self._ways[platform]
            shared = max(((other[0] == way[0]) + (other[1] == way[1]) for other in ways), default=0)
            has_name = self._feed.places[platform].name == self._stops[stop].name
            return shared, has_name, any(self._heading(other) @ self._heading(way) > 0 for other in ways)

        platforms = self._feed.stops[stop]
        return max(platforms, key=suitability) if len(platforms) > 1 else platforms[0]

    def _heading(self, way: tuple[int, int]) -> Floats:
        before, after = points_of(self._feed.places[self._feed.stops[stop][0]] for stop in way)
        heading: Floats = after - before
        return heading


def _ways_through(path: Sequence[int]) -> list[tuple[int, int]]:
    """For each stop of a path, the stop before it and the one after it. At an end, that is the stop itself."""
    return list(zip([path[0], *path[:-1]], [*path[1:], path[-1]], strict=True))
