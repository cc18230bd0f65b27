"""The modes of transport, with their GTFS route types and plausible figures for their vehicles."""

from __future__ import annotations

from typing import NamedTuple

from lintegrate.errors import Fault, InputError


class Mode(NamedTuple):
    """A mode of transport. Its figures are rough defaults, which an imported dataset states for the planner to change.

    Attributes
    ----------
    route_types
        The basic route type, and then Google's extended ones.
    capacity
        The passengers that fit into a vehicle.
    cost_factor
        How many times as much as a bus a vehicle costs.
    turn_over
        The least minutes between two trips of a vehicle.
    top_speed
        The kilometres per hour in a straight line beyond which a feed's times or positions must be wrong.
    """

    name: str
    route_types: tuple[int, ...]
    capacity: int
    cost_factor: int
    turn_over: int
    top_speed: int = 120


BUS = Mode("bus", (3, *range(200, 300), *range(700, 800)), 70, 1, 3)
MODES = (
    Mode("tram", (0, 5, *range(900, 1000)), 200, 2, 4),
    Mode("metro", (1, 12, *range(400, 700)), 800, 5, 5, 160),
    Mode("rail", (2, *range(100, 200), *range(300, 400)), 500, 5, 5, 400),
    BUS,
    Mode("ferry", (4, *range(1000, 1100), *range(1200, 1300)), 200, 4, 5),
    Mode("cable", (6, 7, *range(1300, 1500)), 70, 1, 3),
    Mode("trolleybus", (11, *range(800, 900)), 70, 1, 3),
    Mode("other", (1700, *range(1100, 1200), *range(1500, 1703)), 70, 1, 3, 1000),
)
_BY_ROUTE_TYPE = {route_type: mode for mode in MODES for route_type in mode.route_types}
_BY_NAME = {mode.name: mode for mode in MODES}
_BY_NAME |= {"subway": _BY_NAME["metro"], "train": _BY_NAME["rail"]}


def mode_of(route_type: int) -> Mode | None:
    """The mode of a route type, or `None` if GTFS has no such type."""
    return _BY_ROUTE_TYPE.get(route_type)


def route_types(word: str) -> tuple[int, ...]:
    """The route types that the user means by the name of a mode, or by a number."""
    if word.isdecimal() and mode_of(int(word)):
        return (int(word),)
    if word.lower() not in _BY_NAME:
        names = ", ".join(mode.name for mode in MODES)
        raise InputError(Fault(f"There is no mode {word!r}", f"Choose {names}, or the number of a route_type"))
    return _BY_NAME[word.lower()].route_types
