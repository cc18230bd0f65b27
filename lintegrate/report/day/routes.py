"""The routes of some days as passengers know them: by name and colour, whatever ids a feed gives them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lintegrate.day.trips import Day
from lintegrate.formats.gtfs.catalogue import Route
from lintegrate.gtfs.labels import LineLabel
from lintegrate.report.parts.looks import LineLook, line_looks
from lintegrate.transit.arrays import Ints


class _Names(NamedTuple):
    short: str
    long: str
    mode: str

    @classmethod
    def of(cls, route: Route) -> _Names:
        return cls(route.short_name, route.long_name, route.mode.name)


class Routes:
    """The routes in the order of their names. Those with the same names and mode are one.

    Attributes
    ----------
    looks
        The colour of each route, with its short name if it has one.
    titles
        The whole name of each route. It has the mode in it where that tells two routes apart.
    """

    def __init__(self, days: Sequence[Day]) -> None:
        served = (day.feed.routes[key] for day in days for key in dict.fromkeys(own.route for own in day.service.trips))
        colours = {_Names.of(route): route.colour for route in served}
        order = sorted(colours, key=lambda own: (own.mode, in_natural_order(own.short or own.long), own.long))
        self._numbers = {own: number for number, own in enumerate(order)}
        labels = {number: LineLabel("", colour=f"#{colours[own]}") for own, number in self._numbers.items()}
        looks = zip(order, line_looks(labels, labels).values(), strict=True)
        self.looks = [LineLook(own.short or own.long, look.colour) for own, look in looks]
        modes = Counter(name for name, _ in {(own.short or own.long, own.mode) for own in order})
        self.titles = [
            " ".join(dict.fromkeys(filter(None, (own.short, own.long))))
            + (f" ({own.mode})" if modes[own.short or own.long] > 1 else "")
            for own in order
        ]

    def __len__(self) -> int:
        return len(self.looks)

    def of_trips(self, day: Day) -> Ints:
        """The route of each trip of a day."""
        keys = [trip.route for trip in day.service.trips]
        numbers = {key: self._numbers[_Names.of(day.feed.routes[key])] for key in set(keys)}
        return np.array([numbers[key] for key in keys], dtype=np.int64)


def in_natural_order(name: str) -> list[str]:
    """A key by which 2 comes before 10."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name.casefold())]
