"""The trips of a period that one vehicle runs one after the other, by the feed's blocks and by transfers.txt."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable
from typing import NamedTuple

from lintegrate.formats.gtfs.day import THROUGH_RUN_SECONDS, DayTrip
from lintegrate.formats.gtfs.transfers import Transfers, TransferType
from lintegrate.formats.tables.text import shown
from lintegrate.gtfs.period import Period
from lintegrate.gtfs.stops import Stops
from lintegrate.transit.ptn import Ptn
from lintegrate.words import counted

logger = logging.getLogger(__name__)

_LONGEST_STAY_IN_A_RING = 600
"""Between two laps of a ring, passengers stay on board for up to this many seconds."""


class Link(NamedTuple):
    """The vehicle of a trip of the period goes on as a later trip of the day."""

    earlier: DayTrip
    later: DayTrip
    stays_on_board: bool

    @property
    def layover(self) -> int:
        """The seconds between the two trips."""
        return self.later.start - self.earlier.end


def published_links(period: Period, transfers: Transfers) -> list[Link]:
    """The links after the period's trips. A row of transfers.txt wins over what the blocks suggest."""
    day = period.day
    in_blocks = [(day.trips[first], day.trips[second]) for first, second in day.block_links()]
    # The repetitions of a template share its block_id. That says which vehicle goes on only if they run in a ring.
    laps = (trip for trip in period.trips if trip.is_repeated and trip.block and _is_ring(trip))
    in_blocks += [(lap, following) for lap in laps if (following := day.next_departure(lap.id, lap))]
    links = {trips: _goes_on(*trips) for trips in in_blocks if period.holds(trips[0])}
    stated = []
    for (first, second), row in transfers.links.items():
        for earlier in filter(period.holds, day.departures_of.get(first, ())):
            if later := day.next_departure(second, earlier):
                links[earlier, later] = row.type == TransferType.STAY_ON_BOARD
                stated.append(row)
    if stated:
        logger.warning(
            "transfers.txt links %s, such as %s and %s in line %d. The model lets one vehicle run both, "
            "but its vehicle schedules may give them two. An export joins them again if their times allow it.",
            *(counted(len(stated), "pair") + " of trips", shown(stated[0].from_trip), shown(stated[0].to_trip)),
            stated[0].line,
        )
    return [link for trips, stays in links.items() if (link := Link(*trips, stays)).layover >= 0]


def _is_ring(trip: DayTrip) -> bool:
    return trip.platforms[0] == trip.platforms[-1]


def _goes_on(earlier: DayTrip, later: DayTrip) -> bool:
    """Whether passengers stay on board between two trips of a block."""
    longest = _LONGEST_STAY_IN_A_RING if _is_ring(earlier) and _is_ring(later) else THROUGH_RUN_SECONDS
    return earlier.platforms[-1] == later.platforms[0] and later.start - earlier.end <= longest


def through_runs(links: Iterable[Link], period: Period, stops: Stops) -> list[Link]:
    """The links on which passengers ride on. Their later trips are replaced by the twins that lie in the period.

    A vehicle that goes back to the stop that it came from only turns, and the model has no changes to other stops.
    """
    found = []
    for link in links:
        if link.stays_on_board and (twin := period.twin_of(link.later)):
            before, end = (stops.stop_of[key] for key in link.earlier.platforms[-2:])
            start, after = (stops.stop_of[key] for key in twin.platforms[:2])
            found += [link._replace(later=twin)] * (end == start and before != after)
    return found


def tight_turn_overs(links: Iterable[Link], usual: int, stops: Stops, ptn: Ptn, unit: int) -> dict[int, int]:
    """The stops where a published link leaves less than the `usual` turn-over, each with the least, in time units.

    Without them today's timetable would seem to need more vehicles, and a search would seem to save those.
    """
    least: dict[int, int] = {}
    for link in links:
        end, start = stops.stop_of[link.earlier.platforms[-1]], stops.stop_of.get(link.later.platforms[0])
        empty_run = 0.0 if start in (end, None) else float(ptn.empty_runs([end], [start or end])[0][0, 0])
        spare = link.layover // unit - (math.ceil(empty_run) if empty_run <= link.layover // unit else 0)
        if spare < least.get(end, usual):
            least[end] = spare
    return least
