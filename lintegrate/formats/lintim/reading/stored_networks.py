"""Warnings about a stored event-activity network that differs from the one that lintegrate would build and route."""

from __future__ import annotations

import logging
import math
from pathlib import Path

import numpy as np

from lintegrate.formats.lintim.settings import Settings
from lintegrate.formats.tables.text import listed
from lintegrate.transit.arrays import Floats
from lintegrate.transit.events import EventNetwork, Kind
from lintegrate.transit.instance import Instance

logger = logging.getLogger(__name__)


def warn_of_changes(instance: Instance, network: EventNetwork, path: Path) -> None:
    """Name the changes outside the change stations, and the ring lines at whose end nobody can ride on."""
    stations, activities, stop = instance.timetabling.change_stops, network.activities, network.events.stop
    changes = activities.kind == Kind.CHANGE
    if stations is not None and (
        elsewhere := np.isin(stop[activities.tail[changes]], list(stations), invert=True).sum()
    ):
        text = "%s has %d changes outside the change stations. They are used; `lintegrate route` leaves them out."
        logger.warning(text, path, elsewhere)
    broken = set()
    for run in network.runs:
        first, second, last_but_one, last = stop[run.events[[0, 1, -2, -1]]].tolist()
        if first == last and second != last_but_one and (stations is None or first in stations):
            onward = activities.head[changes & (activities.tail == run.events[-1])]
            broken |= set() if run.events[0] in onward else {run.line}
    if broken:
        text = (
            "%s has no change from the end of these ring lines to their start, so nobody can ride on there: %s. "
            "`lintegrate route` builds a network that has it."
        )
        logger.warning(text, path, listed(sorted(broken)))


def warn_of_scaled_loads(instance: Instance, settings: Settings, network: EventNetwork, loads: Floats) -> None:
    """Explain loads that come from LinTim's integrated models, which scale and round the demand.

    Each time slice of an OD pair gets ⌊passengers · T/60 / slices⌋ passengers there.
    """
    if not instance.demand:
        return
    kind, slices, scale = network.activities.kind, settings.integer("int_time_slices"), instance.period / 60
    # Every drive of a journey but the first follows a wait or a change.
    journeys = loads[kind == Kind.DRIVE].sum() - loads[(kind == Kind.WAIT) | (kind == Kind.CHANGE)].sum()
    stated = instance.demand.passengers / settings.number("lintegrate_demand_factor")
    scaled = slices * np.floor(np.round(stated * scale / slices, 9)).sum()
    if scaled and math.isclose(journeys, scaled) and not math.isclose(journeys, instance.demand.total):
        keep = f", or set lintegrate_demand_factor to {scale:.9g} if OD.giv counts 60 time units" if scale != 1 else ""
        logger.warning(
            "The stored loads carry %s passengers, and the demand is %s. LinTim's integrated models write such loads: "
            "they multiply OD.giv by T/60, which is %g here, and round down. Run `lintegrate route --reroute` for "
            "loads that fit the demand%s.",
            f"{journeys:,.9g}",
            f"{instance.demand.total:,.9g}",
            scale,
            keep,
        )
