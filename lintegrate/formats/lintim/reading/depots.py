"""The depot: a stop in `vs_depot_index`, or a place in the Depot.giv of newer versions of LinTim."""

from __future__ import annotations

import logging
import math
from dataclasses import replace

from lintegrate.formats.lintim import layouts
from lintegrate.formats.lintim.reading.files import DatasetFiles
from lintegrate.transit.ptn import Ptn
from lintegrate.transit.rules import FleetRules

logger = logging.getLogger(__name__)

_FILE = "filename_depot_file"


def with_depot(files: DatasetFiles, ptn: Ptn, fleet: FleetRules) -> FleetRules:
    """The rules with the depot of Depot.giv at its nearest stop, and with no more vehicles than that depot holds.

    A stop in `vs_depot_index` wins over the file.
    """
    if fleet.depot is not None:
        if (stops := files.stops or ptn.stops) and fleet.depot not in stops:
            remedy = "Name a stop, or -1 for no depot"
            files.settings.blame("vs_depot_index", f"{fleet.depot} is no stop", remedy, files.faults)
        if files.has(_FILE):
            logger.info("%s is not read, because vs_depot_index names the depot.", files.settings.path(_FILE))
        return fleet
    if not files.has(_FILE) or not len(table := files.read(_FILE, layouts.DEPOTS)):
        return fleet
    (_, x, y, vehicles), *others = table.rows()
    distances = {stop.id: math.dist(stop.position, (x, y)) for stop in ptn.stops.values() if stop.position}
    if others:
        cause = f"the file names several depots ({len(table)}), which is not supported"
        files.faults.add(cause, "Keep one row, or name a stop in vs_depot_index", table.path, int(table.lines[1]))
    elif not distances:
        cause = "the depot's nearest stop cannot be found, because no stop has coordinates"
        files.faults.add(cause, "Add them to Stop.giv, or name a stop in vs_depot_index", table.path)
    else:
        nearest = min(distances, key=distances.__getitem__)
        room = f", and holds {vehicles} vehicles" if vehicles > 0 else ""
        logger.info(
            "%s: the depot is taken to lie at its nearest stop, %s%s.", table.path, ptn.stop_name(nearest), room
        )
        caps = [cap for cap in (fleet.max_vehicles, vehicles if vehicles > 0 else None) if cap is not None]
        return replace(fleet, depot=nearest, max_vehicles=min(caps, default=None))
    return fleet
