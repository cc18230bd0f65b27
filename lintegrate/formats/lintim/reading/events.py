"""Periodic event-activity networks and their timetables."""

from __future__ import annotations

import logging
from collections.abc import Collection
from pathlib import Path

import numpy as np

from lintegrate.formats.lintim import layouts
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.table import Table, read_table
from lintegrate.formats.tables.text import shown
from lintegrate.transit.arrays import Ints
from lintegrate.transit.events import Activities, EventNetwork, Events, Kind

logger = logging.getLogger(__name__)

_KINDS = {kind.name.lower(): kind for kind in Kind}


class Misfit(Exception):
    """A sound file that does not belong to the files of the stages before it. The message says how that shows."""


def network_of(events: Table, activities: Table, period: int) -> EventNetwork:
    """The network in the order of its ids. The tables are left in that order too."""
    events.sort_unique("event {event-id}")
    check_words(events, "type", ("departure", "arrival"))
    check_words(events, "line-direction", (">", "<"))
    activities.columns["type"] = _plain_words(activities["type"])
    activities.reject(activities["type"] == "", "the type is empty", "Write drive, wait, change or any other type")
    check_activities(activities, events.declared)
    negative = (activities["lower-bound"] < 0) & (_kinds(activities) <= Kind.CHANGE)
    activities.reject(negative, "lower-bound {lower-bound} is negative", "Write at least 0")
    events.faults.raise_any()
    kind = _kinds(activities)
    other = kind == Kind.OTHER
    if other.any():
        types = ", ".join(map(shown, sorted(set(activities["type"][other]))[:5]))
        logger.info("%s: activities of type %s bind the timetable and carry no passengers.", activities.path, types)
    return EventNetwork(
        period,
        Events(
            id=events.ids,
            is_departure=events["type"] == "departure",
            stop=events["stop-id"],
            line=events["line-id"],
            forward=events["line-direction"] == ">",
            repetition=events["line-freq-repetition"],
        ),
        activities_of(
            activities,
            kind,
            events.ids,
            dict(zip(activities.ids[other].tolist(), activities["type"][other], strict=True)),
        ),
    )


def check_activities(table: Table, events: Collection[int] | None) -> None:
    """Sort the activities, and reject those with a repeated id, crossed bounds or an unknown event."""
    table.sort_unique("activity {activity-id}")
    table.order_bounds()
    for end in ("tail-event-id", "head-event-id"):
        table.refer(end, events, "the events")


def activities_of(table: Table, kind: Ints, event_ids: Ints, other_names: dict[int, str]) -> Activities:
    """The activities of a checked table. `event_ids` must be sorted, as the ids become positions in it."""
    tail, head = (np.searchsorted(event_ids, table[end]) for end in ("tail-event-id", "head-event-id"))
    return Activities(table.ids, kind, tail, head, table["lower-bound"], table["upper-bound"], other_names)


def check_words(table: Table, name: str, allowed: tuple[str, ...]) -> None:
    """Bring a column of keywords to lower case, and reject the rows with other words."""
    table.columns[name] = _plain_words(table[name])
    table.reject(~np.isin(table[name], allowed), f"{name} {{{name}!r:.40}} is unknown", f"Write {' or '.join(allowed)}")


def read_timetable(path: Path, network: EventNetwork) -> Ints:
    """A time for each event, whether or not the times keep the rules."""
    table = read_table(path, layouts.TIMETABLE, Faults())
    table.sort_unique("event {event-id}")
    table.faults.raise_any()
    if len(untimed := np.setdiff1d(network.events.id, table.ids)):
        raise Misfit(f"it has no time for event {untimed[0]}")
    if len(unknown := np.setdiff1d(table.ids, network.events.id)):
        raise Misfit(f"it has a time for event {unknown[0]}, which the network lacks")
    return table["time"]


def _plain_words(words: np.ndarray) -> np.ndarray:
    plain = {word: word.strip("\"'“” ").lower() for word in set(words)}
    return np.array([plain[word] for word in words], dtype=object)


def _kinds(activities: Table) -> Ints:
    return np.array([_KINDS.get(word, Kind.OTHER) for word in activities["type"]], dtype=np.int64)
