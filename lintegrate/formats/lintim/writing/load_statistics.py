"""LinTim's figures on full vehicles. They use the plan's own loads, and `gen_passengers_per_vehicle` for every line."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from typing import NamedTuple

from lintegrate.formats.dataset import Dataset
from lintegrate.formats.lintim.writing.result_files import table_text
from lintegrate.lines.construction import drive_edges
from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.events import EventNetwork, Kind
from lintegrate.transit.instance import Instance

_ROUNDING = 1e-9
_DECIMALS = 5


class EdgeLoad(NamedTuple):
    """The passengers and the departures in a period, in the busier direction of an edge."""

    edge: int
    load: float
    frequency: int


def edge_loads(instance: Instance, network: EventNetwork, loads: Floats) -> list[EdgeLoad]:
    """The load of each edge on which a line runs, in the order of the edges."""
    passengers: dict[tuple[int, int], float] = defaultdict(float)
    departures: Counter[tuple[int, int]] = Counter()
    for drive, edge in drive_edges(instance, network).items():
        departure = network.activities.tail[drive]
        direction = edge.id, int(network.events.stop[departure])
        passengers[direction] += float(loads[drive])
        departures[direction] += network.attribute_frequencies.get(int(network.events.line[departure]), 1)
    quietest_first = sorted(passengers, key=passengers.__getitem__)
    busier = {way[0]: EdgeLoad(way[0], passengers[way], departures[way]) for way in quietest_first}
    return sorted(busier.values())


def load_statistics(instance: Instance, network: EventNetwork, loads: Floats) -> dict[str, float]:
    """`ean_max_load_factor`, the highest share of an edge's places that is taken. It needs the lines' edges."""
    capacity = instance.passenger_rules.capacity
    factors = [edge.load / (capacity * edge.frequency) for edge in edge_loads(instance, network, loads)]
    return {"ean_max_load_factor": max(factors)} if factors else {}


def overcrowded_time(instance: Instance, network: EventNetwork, loads: Floats, timetable: Ints) -> float:
    """The time that an average passenger spends in vehicles above their capacity. Everybody on board counts."""
    overfull = (network.activities.kind == Kind.DRIVE) & (loads > instance.passenger_rules.capacity + _ROUNDING)
    demand = instance.demand.total if instance.demand else 0
    return float(loads[overfull] @ network.durations(timetable)[overfull]) / demand if demand else 0.0


def invalid_loads_text(dataset: Dataset, network: EventNetwork, loads: Floats) -> str | None:
    """Invalid-Loads.sta, which lists the edges that need more vehicles than they have. It is `None` if none does."""
    capacity = dataset.instance.passenger_rules.capacity
    rows = [
        (edge, round(load, _DECIMALS), frequency)
        for edge, load, frequency in edge_loads(dataset.instance, network, loads)
        if math.ceil(load / capacity - _ROUNDING) > frequency
    ]
    return table_text(dataset.settings.text("invalid_load_header"), rows) if rows else None
