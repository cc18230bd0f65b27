"""Which trips and services a feed needs, so that some kinds of day change and all other dates stay as they were.

A row of trips.txt has one block and one set of times on all its dates. So a trip that is to differ between its dates
needs several versions, and each version needs a service with just its dates.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import count
from typing import NamedTuple

from lintegrate.formats.gtfs.day import ServiceDay
from lintegrate.formats.gtfs.editing import NewIds
from lintegrate.formats.gtfs.feed import Feed
from lintegrate.formats.gtfs.kinds import Kind, KindsOfDay
from lintegrate.formats.gtfs.revision import Retiming, Revision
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
    revision
        How `day` differs from the published day. The shifts come on top of that.
    """

    day: ServiceDay
    shifts: Sequence[int] | Ints
    blocks: Sequence[Sequence[int]]
    revision: Revision = field(default_factory=Revision)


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
    retiming
        What a revision does to the published times, before the shift.
    copy
        For a further trip that a revision makes of the published one, the id that it wants.
    """

    shift: int = 0
    block: str | None = None
    repetition: int | None = None
    is_expanded: bool = False
    retiming: Retiming | None = None
    copy: str = ""

    @property
    def is_other_departure(self) -> bool:
        """Whether the times are so new that a link to the published trip need not hold for this version."""
        return self.repetition is not None or self.retiming is not None


_REMOVED = Edit(shift=-(2**31))
"""Stands for the kinds of day on which a trip no longer runs. It never becomes a version."""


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
        The versions of each trip that changes, by its published id. The first one has that id, unless the trip is
        removed from all its dates. Then only its copies are left, if any.
    of_new_routes
        For each change, the version of each trip of a new route, by the trip's number.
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
        self._changes = changes
        self.of_new_routes = [self._new_route_versions(number) for number in range(len(changes))]

    def of(self, trip: str) -> list[Version]:
        """The versions of any trip of the feed, also of one that stays as it was."""
        service = self._feed.trips[trip].service
        return self.trips.get(trip, [Version(trip, service, self._kinds_of[service], Edit())])

    def is_gone(self, trip: str) -> bool:
        """Whether a published id is no longer in the feed."""
        return trip in self.trips and all(version.id != trip for version in self.trips[trip])

    def on_day(self, number: int) -> list[Version]:
        """The version that runs each trip in the change with this number."""
        keys, new = _published_ids(self._changes[number]), self.of_new_routes[number]
        by_edit = {(key, version.edit): version for key in set(keys) - {""} for version in self.of(key)}
        return [new.get(trip) or by_edit[own] for trip, own in enumerate(zip(keys, self._edits[number], strict=True))]

    def _new_route_versions(self, number: int) -> dict[int, Version]:
        """The trips of new routes get a service of their own, with just the dates of their day."""
        day, kinds = self._changes[number].day, frozenset([self._planned[number]])
        trips = [trip for trip, key in enumerate(_published_ids(self._changes[number])) if not key]
        taken = [*self._feed.calendar.services, *(key for parts in self.services.values() for key in parts)]
        service, edits = NewIds(taken).like(f"like-{day.date}"), self._edits[number]
        if trips:
            self.services[service] = {service: kinds}
        return {trip: Version(self._trip_ids.like(day.trips[trip].id), service, kinds, edits[trip]) for trip in trips}

    def _kinds_by_edit(self, changes: Sequence[DayChange]) -> dict[str, dict[Edit, frozenset[Kind]]]:
        """For each trip that changes, the kinds of day of each of its edits. The first planned day comes first."""
        edited: dict[str, dict[Edit, frozenset[Kind]]] = defaultdict(dict)
        # Most trips have the same kinds of day, so they share one set.
        union, difference = cache(frozenset[Kind].union), cache(frozenset[Kind].difference)
        for change, kind, edits in zip(changes, self._planned, self._edits, strict=True):
            planned = frozenset([kind])
            # A template that is still needed comes before the trips that are made from it, and so keeps its id.
            trips = zip(change.day.trips, _published_ids(change), edits, strict=True)
            edited_trips = [(key, edit) for _, key, edit in sorted(trips, key=lambda own: own[0].is_exact) if key]
            for key, edit in (*edited_trips, *((key, _REMOVED) for key in change.revision.removed)):
                edited[key][edit] = union(edited[key].get(edit, planned), planned)
        for key, kinds in edited.items():
            own_kinds = (own for edit, own in kinds.items() if not edit.copy)
            if others := difference(self._kinds_of[self._feed.trips[key].service], *own_kinds):
                kinds[Edit()] = union(kinds.get(Edit(), others), others)
        changed = {key: edited[key] for key in self._feed.trips if edited.get(key, {}).keys() - {Edit()}}
        return {
            key: {edit: kinds[edit] for edit in sorted(kinds, key=lambda edit: bool(edit.copy)) if edit is not _REMOVED}
            for key, kinds in changed.items()
        }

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
            if parts and own not in parts and service not in whole:
                own = Counter(versions[0] for versions in trips if versions).most_common(1)[0][0]
            services[service] = {service: own} | {ids.like(service): part for part in parts if part != own}
        return services

    def _versions(self, key: str, kinds_by_edit: Mapping[Edit, frozenset[Kind]]) -> list[Version]:
        services = {kinds: service for service, kinds in self.services[self._feed.trips[key].service].items()}
        versions: list[Version] = []
        for edit, kinds in kinds_by_edit.items():
            wanted = key if edit.repetition is None else f"{key}-{time_text(edit.repetition + edit.shift)}"
            own_id = self._trip_ids.like(edit.copy or wanted) if versions or edit.copy else key
            versions.append(Version(own_id, services[kinds], kinds, edit))
        return versions

    def changed_services(self) -> dict[str, frozenset[Kind]]:
        """The kinds of day of each service that is new or has lost dates."""
        parts = (part for parts in self.services.values() for part in parts.items())
        return {service: kinds for service, kinds in parts if kinds != self._kinds_of.get(service)}


def _published_ids(change: DayChange) -> list[str]:
    """For each trip of a day, the published trip whose rows it takes. It is empty for a trip of a new route."""
    sources, new_routes = change.revision.sources, change.revision.routes
    return [
        "" if trip.route in new_routes else sources[trip.id].trip if trip.id in sources else trip.id
        for trip in change.day.trips
    ]


def _edits(change: DayChange, block_ids: Sequence[str]) -> list[Edit]:
    """The edit of each trip of a day. If one exact repetition of a template changes, all of them become trips."""
    block_of = {trip: key for key, block in zip(block_ids, change.blocks, strict=True) for trip in block}
    edits = []
    for number, (trip, shift) in enumerate(zip(change.day.trips, change.shifts, strict=True)):
        if trip.start + shift < 0 or (shift and not trip.is_exact):
            raise ValueError(f"Trip {trip.id} cannot move by {shift} seconds.")
        edits.append(Edit(int(shift), block_of.get(number)) if trip.is_exact else Edit())
        if source := change.revision.sources.get(trip.id):
            edits[-1] = edits[-1]._replace(retiming=source.retiming, copy=trip.id * (trip.id != source.trip))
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
