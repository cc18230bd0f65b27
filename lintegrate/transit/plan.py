"""The decisions of the four stages."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from lintegrate.transit.arrays import Floats, Ints, freeze_arrays
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.lines import Frequencies, Line
from lintegrate.transit.trips import Tours, Trip

LINES, ROUTES, TIMETABLE, VEHICLES = 1, 2, 3, 4
STAGE_NAMES = {LINES: "lines", ROUTES: "routes", TIMETABLE: "timetable", VEHICLES: "vehicles"}
_STAGE_OF_FIELD = {"frequencies": 1, "network": 1, "loads": 2, "timetable": 3, "trips": 3, "tours": 4, "depots": 4}


@dataclass(frozen=True, eq=False)
class Plan:
    """What has been decided so far; the rest is `None`.

    Attributes
    ----------
    frequencies
        Stage 1: departures per period by line id, for the operated lines.
    network
        The event-activity network of those lines, or one that was given. A given one outlasts new routes.
    loads
        Stage 2: passengers per activity.
    timetable
        Stage 3: a time in 0..T−1 per event.
    trips
        The trips to be run: the timetable's, or given ones if `trips_given`. Given ones outlast a new schedule.
    tours
        Stage 4: each vehicle's trips.
    damage
        For a plan read from files, the stage whose file is damaged and was not read, and a sentence that says so.
    is_outdated
        For a plan read from files, whether those of its later stages were made for an earlier plan, and were not read.
    new_lines
        The operated lines that the dataset's pool lacks. `Instance.including` adds them to it.
    depots
        Stage 4, where there are several depots: the depot of each tour, counted from 0.
    """

    frequencies: Frequencies | None = None
    network: EventNetwork | None = None
    loads: Floats | None = None
    timetable: Ints | None = None
    trips: tuple[Trip, ...] | None = None
    trips_given: bool = False
    tours: Tours | None = None
    damage: tuple[int, str] | None = None
    new_lines: tuple[Line, ...] = ()
    is_outdated: bool = False
    depots: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def __repr__(self) -> str:
        events = self.network.events if self.network else None
        parts: dict[str, Any] = {"lines": self.frequencies, "events": events, "vehicles": self.tours}
        sizes = "".join(f", {len(part):,} {name}" for name, part in parts.items() if part is not None)
        return f"<Plan up to stage {self.last_stage}{sizes}>"

    @property
    def last_stage(self) -> int:
        """The latest stage that is decided; 0 for an empty plan."""
        decisions = (self.frequencies, self.loads, self.timetable, self.tours)
        return max((stage for stage, decision in enumerate(decisions, 1) if decision is not None), default=0)

    def up_to(self, stage: int) -> Plan:
        """The plan without the stages after this one."""
        dropped: dict[str, Any] = {name: None for name, owner in _STAGE_OF_FIELD.items() if owner > stage}
        return replace(
            self, trips_given=self.trips_given and stage >= TIMETABLE, damage=None, is_outdated=False, **dropped
        )
