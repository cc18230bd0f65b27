"""A plan as pandas tables, in the planner's units."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache, partial
from itertools import pairwise

import numpy as np
import pandas as pd

from lintegrate.transit.events import EventNetwork, Kind
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import Plan
from lintegrate.vehicles.costs import FleetCosts, OperatingCost

_COST_PARTS = ("Time in service", "Distance in service", "Time between trips", "Empty distance", "Vehicles")


def stop_names(instance: Instance, stops: Iterable[int]) -> list[str]:
    """What to call these stops: the name, or the id where there is none."""
    known = instance.ptn.stops
    return [(known[stop].name if stop in known else "") or str(stop) for stop in stops]


def drive_table(instance: Instance, plan: Plan) -> pd.DataFrame:
    """A row per drive from `origin` to `destination`, for each `run` of each `line`.

    `passengers`, `departure` (the minute in the period) and `minutes` are missing until their stage is planned.
    A plan of lines alone has one row per line and edge.
    """
    columns = ["line", "run", "forward", "origin", "destination", "terminus", "passengers", "departure", "minutes"]
    network, per_minute = plan.network, instance.timetabling.units_per_minute
    rows: list[tuple[object, ...]] = []
    if network is None:
        for line in (instance.pool[line] for line in plan.frequencies or {} if line in instance.pool):
            rows += [(line.id, 0, True, *ends, line.stops[-1], np.nan, np.nan, np.nan) for ends in pairwise(line.stops)]
        return pd.DataFrame(rows, columns=columns)
    activities, stop = network.activities, network.events.stop
    unknown = np.full(len(activities), np.nan)
    loads = unknown if plan.loads is None else plan.loads
    starts = unknown if plan.timetable is None else plan.timetable[activities.tail]
    durations = unknown if plan.timetable is None else network.durations(plan.timetable)
    for number, run in enumerate(network.runs):
        copies = network.attribute_frequencies.get(run.line, 1)
        for drive in run.activities[activities.kind[run.activities] == Kind.DRIVE]:
            stops = stop[activities.tail[drive]], stop[activities.head[drive]], stop[run.events[-1]]
            times = (starts[drive] + run.offset) % network.period / per_minute, durations[drive] / per_minute
            rows.append((run.line, number, run.forward, *stops, loads[drive] / copies, *times))
    return pd.DataFrame(rows, columns=columns)


def line_table(instance: Instance, plan: Plan, drives: pd.DataFrame) -> pd.DataFrame:
    """A row per operated line. `peak_load` is the most passengers per period between two stops in one direction."""
    loads = drives.groupby(["line", "origin", "destination"])["passengers"].sum(min_count=1).groupby("line").max()
    rows = []
    for number, frequency in sorted((plan.frequencies or {}).items()):
        if line := instance.pool.get(number):
            ends = stop_names(instance, (line.stops[0], line.stops[-1]))
            size = len(line.stops), instance.line_km(line)
            rows.append((number, *ends, *size, frequency, line.cost * frequency, loads.get(number, np.nan)))
    return pd.DataFrame(rows, columns=["line", "from", "to", "stops", "km", "frequency", "cost", "peak_load"])


def load_table(drives: pd.DataFrame) -> pd.DataFrame:
    """A row per pair of neighbouring stops that is served: its `lines`, and `passengers` in both directions."""
    ends = drives[["origin", "destination"]]
    pairs = drives.assign(left=ends.min(axis=1), right=ends.max(axis=1)).groupby(["left", "right"])
    lines = pairs["line"].unique().map(lambda lines: sorted(lines.tolist()))
    return pd.DataFrame({"lines": lines, "passengers": pairs["passengers"].sum(min_count=1)}).reset_index()


def destination_signs(instance: Instance, stops: Sequence[int]) -> list[str]:
    """Where a run along these stops is bound, as it leaves each of them but the last.

    Both directions of a ring end at the same stop. So its sign also names the first stop to come at which its way
    has parted from that of every other departure of the ring from here.
    """
    (end,) = stop_names(instance, stops[-1:])
    if stops[0] != stops[-1]:
        return [end] * (len(stops) - 1)
    own, back = ([tuple(way[call:]) for call in range(len(way) - 1)] for way in (stops, stops[::-1]))
    signs = []
    for way in own:
        rivals = [other for other in (*own, *back) if other[0] == way[0] and other != way]
        parted = (step for step in range(1, len(way)) if all(other[: step + 1] != way[: step + 1] for other in rivals))
        via = way[next(parted, -1)]
        signs.append(end if via == stops[-1] else f"{end} via {stop_names(instance, [via])[0]}")
    return signs


def departure_table(instance: Instance, drives: pd.DataFrame) -> pd.DataFrame:
    """A row per departure in one period, by stop, line, direction and `minute`."""
    runs = drives.groupby("run", sort=False).agg(origins=("origin", tuple), terminus=("terminus", "first"))
    signs = cache(partial(destination_signs, instance))
    towards = [sign for origins, terminus in runs.itertuples(index=False) for sign in signs((*origins, terminus))]
    table = drives.assign(stop=stop_names(instance, drives["origin"]), towards=towards)
    table = table.rename(columns={"origin": "stop_id", "departure": "minute"})
    columns = ["stop_id", "stop", "line", "towards", "minute"]
    return table[columns].sort_values(columns, ignore_index=True)


def change_table(instance: Instance, network: EventNetwork, plan: Plan) -> pd.DataFrame:
    """A row per change that passengers use, worst first: by passenger minutes `lost` above the least change time."""
    assert plan.loads is not None and plan.timetable is not None
    activities, events, per_minute = network.activities, network.events, instance.timetabling.units_per_minute
    used = np.flatnonzero((activities.kind == Kind.CHANGE) & (plan.loads > 0))
    arrival, departure, duration = activities.tail[used], activities.head[used], network.durations(plan.timetable)[used]
    table = pd.DataFrame(
        {
            "stop": stop_names(instance, events.stop[arrival].tolist()),
            "from_line": events.line[arrival],
            "to_line": events.line[departure],
            "arrival": plan.timetable[arrival] / per_minute,
            "departure": plan.timetable[departure] / per_minute,
            "minutes": duration / per_minute,
            "passengers": plan.loads[used],
            "lost": plan.loads[used] * (duration - activities.lower[used]) / per_minute,
        }
    )
    return table.sort_values(["lost", "passengers"], ascending=False, kind="stable", ignore_index=True)


def vehicle_table(instance: Instance, plan: Plan) -> pd.DataFrame:
    """A row per trip, by `vehicle`, in minutes since the start of operation, with the empty run that follows it."""
    assert plan.trips is not None and plan.tours is not None
    per_minute = instance.timetabling.units_per_minute
    empty_runs = iter(FleetCosts(instance).empty_runs_of(plan.trips, plan.tours)[0].time.tolist())
    rows = []
    for vehicle, tour in enumerate(plan.tours, 1):
        for count, trip in enumerate((plan.trips[position] for position in tour), 1):
            times = trip.start, trip.end, next(empty_runs) if count < len(tour) else 0.0
            ends = stop_names(instance, (trip.origin, trip.destination))
            rows.append((vehicle, trip.line, *ends, *(time / per_minute for time in times)))
    return pd.DataFrame(rows, columns=["vehicle", "line", "from", "to", "start", "end", "empty_minutes"])


def cost_table(costs: OperatingCost) -> pd.DataFrame:
    """The five parts of f4, each with its `share` of the whole."""
    return pd.DataFrame({"part": _COST_PARTS, "cost": list(costs), "share": np.array(costs) / (sum(costs) or 1)})
