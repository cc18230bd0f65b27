"""Which trips and services a feed needs, so that some kinds of day change and all other dates stay as they were.

A row of trips.txt has one block and one set of times on all its dates. So a trip that is to differ between its dates
needs several versions, and each version needs a service with just its dates.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import NamedTuple

from lintegrate.formats.gtfs.day import ServiceDay
from lintegrate.formats.gtfs.editing import NewIds
from lintegrate.formats.gtfs.feed import Feed
from lintegrate.formats.gtfs.kinds import Kind, KindsOfDay
from lintegrate.formats.gtfs.times import time_text
from lintegrate.transit.arrays import Ints


@dataclass(frozen=True, eq=False)
class DayChange:
    """What is planned for a day, and for all dates of its kind.

    Attributes
    ----------
    shifts
        The seconds by which each trip of the day moves. They must be 0 for a trip without exact times.
    blocks
        The numbers of each vehicle's trips, in order. A trip that is in none keeps its block_id, and so does a trip
        without exact times.
    """

    day: ServiceDay
    shifts: Sequence[int] | Ints
    blocks: Sequence[Sequence[int]]


class Edit(NamedTuple):
    """How a version differs from the published trip.

    Attributes
    ----------
    shift, block
        The seconds by which it moves, and its block_id. `None` keeps the published one.
    repetition
        For a trip that is made from a row of frequencies.txt, the departure that the row gives it.
    is_expanded
        Whether the trip's frequencies with exact times have become trips, so that this version must not have them.
    """

    shift: int = 0
    block: str | None = None
    repetition: int | None = None
    is_expanded: bool = False


class Version(NamedTuple):
    """A row of the new trips.txt, which runs on these kinds of day."""

    id: str
    service: str
    kinds: frozenset[Kind]
    edit: Edit


class Versions:
    """The versions of all trips.

    Attributes
    ----------
    block_ids
        For each change, the id of each block.
    trips
        The versions of each trip that changes, by its published id. The first one has that id.
    services
        For each published service, the ids that it has now, each with its kinds of day. The first is its own id.
    """

    def __init__(self, feed: Feed, changes: Sequence[DayChange], kinds: KindsOfDay, whole: Collection[str]) -> None:
        """The services in `whole` keep all their dates in any case."""
        self._feed = feed
        self._planned = [kinds.of(change.day.date) for change in changes]
        if len(set(self._planned)) < len(changes):
            raise ValueError("Two changes are for the same kind of day.")
        self._kinds_of: dict[str, frozenset[Kind]] = {
            service: frozenset(kind for kind in kinds.dates if service in kind) for service in feed.calendar.services
        }
        self.block_ids = _block_ids(changes, {row.block for row in feed.trips.values()})
        self._edits = [_edits(change, ids) for change, ids in zip(changes, self.block_ids, strict=True)]
        edited = self._kinds_by_edit(changes)
        self.services = self._split_services(edited, whole)
        self._trip_ids = NewIds(feed.files.lines["trips.txt"])
        self.trips = {key: self._versions(key, kinds_by_edit) for key, kinds_by_edit in edited.items()}

    def of(self, trip: str) -> list[Version]:
        """The versions of any trip of the feed, also of one that stays as it was."""
        service = self._feed.trips[trip].service
        return self.trips.get(trip) or [Version(trip, service, self._kinds_of[service], Edit())]

    def on_day(self, number: int, day: ServiceDay) -> list[Version]:
        """The version that runs each trip in the change with this number."""
        by_edit = {(key, version.edit): version for key in {trip.id for trip in day.trips} for version in self.of(key)}
        return [by_edit[trip.id, edit] for trip, edit in zip(day.trips, self._edits[number], strict=True)]

    def _kinds_by_edit(self, changes: Sequence[DayChange]) -> dict[str, dict[Edit, frozenset[Kind]]]:
        """For each trip that changes, the kinds of day of each of its edits. The first planned day comes first."""
        edited: dict[str, dict[Edit, frozenset[Kind]]] = defaultdict(dict)
        # Most trips have the same kinds of day, so they share one set.
        union, difference = cache(frozenset[Kind].union), cache(frozenset[Kind].difference)
        for change, kind, edits in zip(changes, self._planned, self._edits, strict=True):
            planned = frozenset([kind])
            # A template that is still needed comes before the trips that are made from it, and so keeps its id.
            for trip, edit in sorted(zip(change.day.trips, edits, strict=True), key=lambda pair: pair[0].is_exact):
                edited[trip.id][edit] = union(edited[trip.id].get(edit, planned), planned)
        for key, kinds in edited.items():
            if others := difference(self._kinds_of[self._feed.trips[key].service], *kinds.values()):
                kinds[Edit()] = union(kinds.get(Edit(), others), others)
        return {key: edited[key] for key in self._feed.trips if edited.get(key, {}).keys() - {Edit()}}

    def _split_services(
        self, edited: Mapping[str, Mapping[Edit, frozenset[Kind]]], whole: Collection[str]
    ) -> dict[str, dict[str, frozenset[Kind]]]:
        """A service keeps all its dates if some trip still needs them. Else its id stays with most of the trip ids."""
        needed: dict[str, list[list[frozenset[Kind]]]] = defaultdict(list)
        for key, row in self._feed.trips.items():
            needed[row.service].append(list(edited[key].values()) if key in edited else [self._kinds_of[row.service]])
        ids, services = NewIds(self._feed.calendar.services), {}
        for service, trips in needed.items():
            parts = dict.fromkeys(part for versions in trips for part in versions)
            own = self._kinds_of[service]
            if own not in parts and service not in whole:
                own = Counter(versions[0] for versions in trips).most_common(1)[0][0]
            services[service] = {service: own} | {ids.like(service): part for part in parts if part != own}
        return services

    def _versions(self, key: str, kinds_by_edit: Mapping[Edit, frozenset[Kind]]) -> list[Version]:
        services = {kinds: service for service, kinds in self.services[self._feed.trips[key].service].items()}
        versions: list[Version] = []
        for edit, kinds in kinds_by_edit.items():
            wanted = key if edit.repetition is None else f"{key}-{time_text(edit.repetition + edit.shift)}"
            versions.append(Version(self._trip_ids.like(wanted) if versions else key, services[kinds], kinds, edit))
        return versions

    def changed_services(self) -> dict[str, frozenset[Kind]]:
        """The kinds of day of each service that is new or has lost dates."""
        parts = (part for parts in self.services.values() for part in parts.items())
        return {service: kinds for service, kinds in parts if kinds != self._kinds_of.get(service)}


def _edits(change: DayChange, block_ids: Sequence[str]) -> list[Edit]:
    """The edit of each trip of a day. If one exact repetition of a template changes, all of them become trips."""
    block_of = {trip: key for key, block in zip(block_ids, change.blocks, strict=True) for trip in block}
    edits = []
    for number, (trip, shift) in enumerate(zip(change.day.trips, change.shifts, strict=True)):
        if trip.start + shift < 0 or (shift and not trip.is_exact):
            raise ValueError(f"Trip {trip.id} cannot move by {shift} seconds.")
        edits.append(Edit(int(shift), block_of.get(number)) if trip.is_exact else Edit())
    pairs = list(zip(change.day.trips, edits, strict=True))
    expanded = {trip.id for trip, edit in pairs if trip.is_repeated and edit != Edit()}
    for number, (trip, edit) in enumerate(pairs):
        if trip.id in expanded:
            # The template's block_id would put all repetitions on one vehicle, so one that is not planned gets none.
            repetition = Edit(edit.shift, edit.block or "", trip.start, is_expanded=True)
            edits[number] = repetition if trip.is_exact else Edit(is_expanded=True)
    return edits


def _block_ids(changes: Sequence[DayChange], published: Iterable[str]) -> list[list[str]]:
    """Ids that the feed does not have yet.

    A block takes the id under which most of its trips run on an earlier planned day, since those then need no copy.
    """
    stems = {key.rstrip("0123456789") for key in published}
    stem = next(stem for stem in (f"B{number}-" if number > 1 else "B" for number in count(1)) if stem not in stems)
    fresh = (f"{stem}{number}" for number in count(1))
    earlier: dict[tuple[str, int], str] = {}
    all_ids = []
    for change in changes:
        blocks = [[(change.day.trips[n].id, change.day.trips[n].start) for n in block] for block in change.blocks]
        shared = Counter((n, earlier[trip]) for n, block in enumerate(blocks) for trip in block if trip in earlier)
        inherited: dict[int, str] = {}
        for (number, key), _ in shared.most_common():
            if number not in inherited and key not in inherited.values():
                inherited[number] = key
        ids = [inherited.get(number) or next(fresh) for number in range(len(blocks))]
        earlier = {trip: key for key, block in zip(ids, blocks, strict=True) for trip in block} | earlier
        all_ids.append(ids)
    return all_ids
