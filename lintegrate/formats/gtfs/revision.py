"""How a day differs from the published one, beyond shifts and blocks: trips that are removed, added or timed anew."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lintegrate.formats.gtfs.catalogue import Route
from lintegrate.transit.arrays import Ints


class Retiming(NamedTuple):
    """New times for a trip. Each of the `old` moments, which rise, gets so many seconds `later`.

    Times between two of them are spread evenly, and those before the first or after the last move along with it.
    """

    old: tuple[int, ...] = (0,)
    later: tuple[int, ...] = (0,)

    def applied_to(self, times: Ints | int) -> Ints:
        """The new times."""
        return times + np.floor(np.interp(times, self.old, self.later) + 0.5).astype(np.int64)


class Source(NamedTuple):
    """The published trip whose rows a trip takes, and what becomes of the times in these rows."""

    trip: str
    retiming: Retiming


@dataclass(frozen=True)
class Revision:
    """What a day has that the feed lacks, and the other way round.

    Attributes
    ----------
    removed
        The ids of the published trips that no longer run on the day.
    sources
        By id, the trips that have new times. One whose source has another id is a copy, and is added to the feed.
    routes
        The new routes by id. Their trips have no source, and are written as the day has them.
    """

    removed: frozenset[str] = frozenset()
    sources: Mapping[str, Source] = field(default_factory=dict)
    routes: Mapping[str, Route] = field(default_factory=dict)
