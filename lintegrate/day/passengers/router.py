"""Routes a day's passengers through any timetable that shifts its trips."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence

import numpy as np

from lintegrate.day.changes import Walks
from lintegrate.day.passengers.demand import Group
from lintegrate.day.passengers.network import network_of
from lintegrate.day.passengers.scan import NEVER, Labels, Timetable, Travellers, add_journeys, put_in_order, scan
from lintegrate.day.rules import LAST_HOUR, MINUTE
from lintegrate.day.trips import Day
from lintegrate.kernels.lanes import rows_of_lanes
from lintegrate.transit.arrays import Floats, Ints, matching_pairs


class Router:
    """The network of a day with working arrays. It serves one thread."""

    def __init__(self, day: Day) -> None:
        self.walks, self.stops = Walks.of(day), len(day.position)
        self.network = network_of(day, self.walks)
        self.timetable, self.labels = Timetable.empty(self.network), Labels.empty(self.network)

    def for_another_thread(self) -> Router:
        """A router on the same network, with working arrays of its own."""
        other = copy.copy(self)
        other.timetable, other.labels = Timetable.empty(self.network), Labels.empty(self.network)
        return other

    def sample(self, groups: Sequence[Group]) -> list[Travellers]:
        """These groups as the scan takes them, scaled so that all together are one passenger."""
        total = sum(group.total for group in groups)
        return [self._travellers(group, total) for group in groups if group.total]

    def scanned(self, shifts: Ints, sample: Sequence[Travellers]) -> Iterator[Travellers]:
        """Yield each group while `timetable` and `labels` are filled for it."""
        put_in_order(self.network, np.array(shifts), self.timetable)
        for travellers in sample:
            scan(self.network, self.timetable, travellers.egress, self.labels)
            yield travellers

    def minutes_by_start(self, shifts: Ints, sample: Sequence[Travellers]) -> Floats:
        """What the passengers from each stop (row) in each hour (column) add to the mean perceived journey."""
        seconds = np.zeros((self.stops, LAST_HOUR + 1))
        for travellers in self.scanned(shifts, sample):
            add_journeys(self.network, self.timetable, travellers, self.labels, seconds)
        return seconds / MINUTE

    def minutes(self, shifts: Ints, sample: Sequence[Travellers]) -> float:
        """The mean perceived journey, from the moment at which a passenger wants to leave."""
        return float(self.minutes_by_start(shifts, sample).sum())

    def _travellers(self, group: Group, total: float) -> Travellers:
        lanes, egress = len(group.destinations), rows_of_lanes(self.stops, np.int32)
        lane, walk = matching_pairs(group.destinations, self.walks.from_stop)
        egress[:] = NEVER
        egress[self.walks.to_stop[walk], lane] = self.walks.seconds[walk]
        passengers = rows_of_lanes(group.passengers.size // lanes, np.float32)
        passengers[:, :lanes] = group.passengers.reshape(-1, lanes) / total
        shares = np.trim_zeros(group.share_of_hour, "b")
        return Travellers(group.origins.astype(np.int64), egress, passengers, group.table_of_hour, shares)
