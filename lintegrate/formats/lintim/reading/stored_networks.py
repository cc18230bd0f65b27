"""A stored event-activity network that differs from the one that lintegrate would build and route.

It may differ on purpose, so it is kept and the difference is named. But a setting that is given for this run holds.
"""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from lintegrate.formats.lintim.settings import Settings
from lintegrate.formats.tables.text import listed
from lintegrate.lines.calls import barred_changes
from lintegrate.lines.construction import bounds_by_rules, departs_from_rules
from lintegrate.transit.arrays import Floats
from lintegrate.transit.events import EventNetwork, Kind
from lintegrate.transit.instance import Instance
from lintegrate.words import counted

logger = logging.getLogger(__name__)

_STATION_LIMITS = ("ean_individual_station_limits", "filename_station_limit_file")
_KEYS_OF_BOUNDS = {
    Kind.DRIVE: ("default_edges_file",),
    Kind.WAIT: (
        *("ean_default_minimal_waiting_time", "ean_default_maximal_waiting_time", "lintegrate_line_dwells"),
        *_STATION_LIMITS,
    ),
    Kind.CHANGE: ("ean_default_minimal_change_time", "ean_default_maximal_change_time", *_STATION_LIMITS),
}
KEYS_OF_STRUCTURE = (
    *("ean_respect_change_stations", "filename_change_station_file"),
    *("lintegrate_line_changes", "lintegrate_line_restrictions"),
    *("ean_construction_target_model_headway", "default_headways_file"),
)
"""The settings that decide which activities there are, so that only a new network can follow them."""


def overridden_kinds(settings: Settings) -> list[Kind]:
    """The kinds of activity whose bounds are set for this run."""
    return [kind for kind, keys in _KEYS_OF_BOUNDS.items() if settings.overridden(keys)]


def with_overridden_bounds(instance: Instance, settings: Settings, network: EventNetwork) -> EventNetwork:
    """The network with the bounds that are set for this run in place of the stored ones."""
    if not (kinds := overridden_kinds(settings)):
        return network
    stored, (lower, upper) = network.activities, bounds_by_rules(instance, network)
    is_set = np.isin(stored.kind, kinds)
    lower, upper = np.where(is_set, lower, stored.lower), np.where(is_set, upper, stored.upper)
    return replace(network, activities=replace(stored, lower=lower, upper=upper))


def warn_of_unfollowed_rules(instance: Instance, settings: Settings, network: EventNetwork, path: Path) -> None:
    """Name the bounds, the headways and the settings of this run that the stored network does not follow."""
    activities, remedy = network.activities, "Run `lintegrate route` for a network that follows the settings"
    differs = departs_from_rules(instance, network)
    for kind in _KEYS_OF_BOUNDS:
        if len(found := np.flatnonzero(differs & (activities.kind == kind))):
            first, count = found[0], counted(len(found), kind.name.lower())
            ruled = (bounds[first] for bounds in bounds_by_rules(instance, network))
            text = (
                "%s has %s with bounds of its own, which are used. Activity %d allows %d to %d, and not %d to %d. %s."
            )
            own = activities.id[first], activities.lower[first], activities.upper[first]
            logger.warning(text, path, count, *own, *ruled, remedy)
    if keys := settings.overridden(KEYS_OF_STRUCTURE):
        logger.warning("%s is kept, and %s cannot change its activities. %s.", path, " and ".join(keys), remedy)
    elif not (activities.kind == Kind.HEADWAY).any() and _needs_headways(instance, network):
        logger.warning("%s has no headways, so those of the settings are not kept. %s.", path, remedy)


def _needs_headways(instance: Instance, network: EventNetwork) -> bool:
    """Whether two of the network's lines share an edge that has a headway."""
    operated = {run.line for run in network.runs}
    return any(len(operated.intersection(instance.lines_on_edge[edge])) > 1 for edge in instance.ptn.headways)


def warn_of_changes(instance: Instance, network: EventNetwork, path: Path) -> None:
    """Name the changes outside the change stations, and the ring lines at whose end nobody can ride on."""
    stations, activities, stop = instance.timetabling.change_stops, network.activities, network.events.stop
    changes = activities.kind == Kind.CHANGE
    if stations is not None and (
        elsewhere := np.isin(stop[activities.tail[changes]], list(stations), invert=True).sum()
    ):
        text = "%s has %d changes outside the change stations. They are used; `lintegrate route` leaves them out."
        logger.warning(text, path, elsewhere)
    if barred := barred_changes(instance, network).sum():
        text = (
            "%s has %d changes that the rules for single calls bar. They are used; `lintegrate route` leaves them out."
        )
        logger.warning(text, path, barred)
    broken = set()
    for run in network.runs:
        first, second, last_but_one, last = stop[run.events[[0, 1, -2, -1]]].tolist()
        is_ring = first == last and second != last_but_one and not instance.timetabling.has_call_rules
        if is_ring and (stations is None or first in stations):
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
