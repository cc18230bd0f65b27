"""What the scripts of a plan's page read. Stops, lines, sheets and events refer to one another by their positions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lintegrate.report.parts.looks import LineLook
from lintegrate.report.plan.figures import distances_along
from lintegrate.report.plan.maps import NetworkMap
from lintegrate.report.plan.service import OVERFULL, Service
from lintegrate.report.plan.tables import load_table
from lintegrate.transit.arrays import Floats, group_starts
from lintegrate.transit.events import Kind
from lintegrate.transit.instance import Instance

_THROUGH_RUN = 3
"""The kind that journeys.js knows a change by in which passengers stay on board."""


def plan_data(
    instance: Instance, drawn: NetworkMap, drives: pd.DataFrame, looks: Mapping[int, LineLook], service: Service | None
) -> dict[str, Any]:
    """The map and the lines, and with a `service` also the timetable sheets and the passengers' graph."""
    stop, line = drawn.position_of_stop, {number: position for position, number in enumerate(looks)}
    links = {
        (row.left, row.right): {"ends": [stop[row.left], stop[row.right]], "lines": [line[each] for each in row.lines]}
        for row in load_table(drives).itertuples()
    }
    lines = [
        {
            "id": number,
            "name": look.name,
            "badge": look.badge,
            "rest": look.rest,
            "colour": look.colour,
            "places": instance.capacity_of(number),
        }
        for number, look in looks.items()
    ]
    data = drawn.as_json() | {"lines": lines, "links": list(links.values()), "sheets": []}
    if service is None:
        return data
    # A link shows the worse of its two directions.
    for row in service.fullest_drives("origin", "destination").itertuples():
        link = links[min(row.origin, row.destination), max(row.origin, row.destination)]
        link["loadFactor"] = max(link.get("loadFactor", 0), round(row.load_factor, 7))
    for row in service.gaps.itertuples():
        link = links[min(row.origin, row.destination), max(row.origin, row.destination)]
        link["gap"], link["longGap"] = max(link.get("gap", 0), row.gap), link.get("longGap") or row.is_long
    sheets = [
        {
            "line": line[sheet.line],
            "stops": [stop[each] for each in sheet.stops],
            "towards": sheet.towards,
            "distances": _short(np.array(distances_along(instance, sheet.stops)[0])),
            "departures": _short(sheet.departures),
            "arrivals": _short(sheet.arrivals),
            "loads": sheet.loads.tolist(),  # Rounded loads could give other percentages than the page's tables.
        }
        for sheet in service.sheets
    ]
    long_gaps = service.gaps[service.gaps["is_long"]].itertuples()
    return data | {
        "period": service.period,
        "start": instance.fleet.start_of_operation / 60,
        "overfull": OVERFULL,
        "hasDemand": instance.demand is not None,
        "sheets": sheets,
        "longGaps": [[stop[row.origin], stop[row.destination], row.start, row.gap] for row in long_gaps],
        "graph": _graph(service, stop),
    }


def _graph(service: Service, stop: Mapping[int, int]) -> dict[str, Any]:
    """The plan's own rides and changes, so that the page finds no journey that the evaluator would not allow.

    Each event has a list of the activities that lead to it, as triples of tail, lower bound and kind. The changes are
    by far the most numerous. All runs of a line have the same ones at a stop, so each list of them is stored once.
    """
    instance, network = service.instance, service.network
    events, activities, perception = network.events, network.activities, instance.perception

    kinds = np.where(np.isin(np.arange(len(activities)), network.through_runs), _THROUGH_RUN, activities.kind)

    def lists(chosen: Any) -> list[tuple[int, ...]]:
        rows = np.flatnonzero(chosen)
        rows = rows[np.lexsort((activities.tail[rows], activities.head[rows]))]
        triples = np.column_stack([activities.tail[rows], activities.lower[rows], kinds[rows]])
        starts = group_starts(activities.head[rows], len(events))
        return [tuple(part.ravel().tolist()) for part in np.split(triples, starts[1:-1])]

    distinct: dict[tuple[int, ...], int] = {}
    changes = [distinct.setdefault(each, len(distinct)) for each in lists(activities.kind == Kind.CHANGE)]
    sheet_of_event, call_of_event = np.full(len(events), -1), np.zeros(len(events), dtype=int)
    for position, sheet in enumerate(service.sheets):
        sheet_of_event[sheet.events] = position
        departures = sheet.events[events.is_departure[sheet.events]]
        call_of_event[departures] = np.arange(len(departures)) % len(sheet.towards)
    return {
        "period": network.period,
        "unitsPerMinute": instance.timetabling.units_per_minute,
        "rates": [perception.drive, perception.wait, perception.change, perception.change],
        "changePenalty": perception.change_penalty,
        "originWait": instance.passenger_rules.origin_wait or 1.0,
        "stop": [stop.get(each, -1) for each in events.stop.tolist()],
        "time": (service.timetable % network.period).tolist(),
        "departs": events.is_departure.astype(int).tolist(),
        "closed": network.closed_events.tolist(),
        "sheet": sheet_of_event.tolist(),
        "call": call_of_event.tolist(),
        "rides": lists(activities.kind <= Kind.WAIT),
        "changes": changes,
        "changeLists": list(distinct),
    }


def _short(values: Floats) -> list[Any]:
    """The values as nested lists, with few enough digits to keep the page small."""
    rounded = values.round(3)
    return (rounded.astype(int) if (rounded % 1 == 0).all() else rounded).tolist()
