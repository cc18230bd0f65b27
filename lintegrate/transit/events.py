"""The periodic event-activity network."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np

from lintegrate.transit.arrays import Flags, Floats, Ints, freeze_arrays
from lintegrate.transit.lines import departure_offset
from lintegrate.transit.rules import Perception


class Kind(IntEnum):
    """The type of an activity. Passengers use the first three; all of them bind the timetable."""

    DRIVE = 0
    WAIT = 1
    CHANGE = 2
    SYNC = 3
    HEADWAY = 4
    TURNAROUND = 5
    OTHER = 6


@dataclass(frozen=True, eq=False)
class Events:
    """Departures and arrivals, one array entry each. `id` is the number in files; code uses positions."""

    id: Ints
    is_departure: Flags
    stop: Ints
    line: Ints
    forward: Flags
    repetition: Ints

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def __len__(self) -> int:
        return len(self.id)


@dataclass(frozen=True, eq=False)
class Activities:
    """Activities, one array entry each. `tail` and `head` are positions of events.

    `other_names` keeps the file's type name, by activity id, where the kind is `OTHER`.
    """

    id: Ints
    kind: Ints
    tail: Ints
    head: Ints
    lower: Ints
    upper: Ints
    other_names: Mapping[int, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def __len__(self) -> int:
        return len(self.id)

    def name(self, activity: int) -> str:
        """The type of the activity at this position, as files write it."""
        return self.other_names.get(int(self.id[activity]), Kind(self.kind[activity]).name.lower())


def direction_sign(forward: bool) -> str:
    """How LinTim writes the direction of a line."""
    return ">" if forward else "<"


@dataclass(frozen=True, eq=False)
class Run:
    """One line in one direction in one repetition: positions of its events, and of the activities between them.

    It leaves `offset` after its first event, which is 0 unless frequency is an attribute.
    """

    line: int
    forward: bool
    repetition: int
    events: Ints
    activities: Ints
    offset: int = 0

    @property
    def name(self) -> str:
        """The run as the subject of a sentence."""
        return f"Repetition {self.repetition} of line {self.line} in direction {direction_sign(self.forward)}"


@dataclass(frozen=True, eq=False)
class EventNetwork:
    """Events and activities that repeat every `period`.

    If frequency is an attribute, the events show one repetition and `attribute_frequencies` says by line how many
    runs they stand for. With `scores_slack` an activity counts only the time above its lower bound, as in PESPlib.
    Nobody may board or alight at the `closed_events`. `through_runs` are the changes in which passengers stay on board.
    """

    period: int
    events: Events
    activities: Activities
    attribute_frequencies: Mapping[int, int] = field(default_factory=dict)
    scores_slack: bool = False
    closed_events: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    through_runs: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))

    @cached_property
    def is_open(self) -> Flags:
        """The events at which passengers may get on or off."""
        return np.bincount(self.closed_events, minlength=len(self.events)) == 0

    @cached_property
    def is_transfer(self) -> Flags:
        """The changes in which passengers leave their vehicle. Only these count as changes, and carry the penalty."""
        is_transfer = self.activities.kind == Kind.CHANGE
        is_transfer[self.through_runs] = False
        return is_transfer

    @cached_property
    def span(self) -> Ints:
        """The greatest slack of each activity. Only a span below T − 1 restricts the timetable."""
        return np.minimum(self.activities.upper - self.activities.lower, self.period - 1)

    def durations(self, timetable: Ints) -> Ints:
        """The least time, not below the lower bound, that fits each activity's events."""
        activities = self.activities
        return (timetable[activities.head] - timetable[activities.tail] - activities.lower) % self.period + (
            activities.lower
        )

    def rates(self, perception: Perception) -> Floats:
        """What one more time unit of each activity counts for one passenger."""
        by_kind = np.ones(len(Kind))
        by_kind[: Kind.CHANGE + 1] = perception.drive, perception.wait, perception.change
        return by_kind[self.activities.kind]

    def perceived(self, durations: Ints, perception: Perception) -> Floats:
        """What each activity counts for one passenger, the change penalty included."""
        counted = durations - self.activities.lower if self.scores_slack else durations
        return self.rates(perception) * counted + perception.change_penalty * self.is_transfer

    def position(self, event_id: int) -> int | None:
        """The position of the event with this id, if there is one."""
        return self._positions.get(event_id)

    @cached_property
    def _positions(self) -> dict[int, int]:
        return {event: position for position, event in enumerate(self.events.id.tolist())}

    @cached_property
    def runs(self) -> tuple[Run, ...]:
        """The chains of drives and waits, in the order of their first events."""
        rides = np.flatnonzero(self.activities.kind <= Kind.WAIT)
        heads = self.activities.head[rides].tolist()
        onward = dict(zip(self.activities.tail[rides].tolist(), zip(rides.tolist(), heads, strict=True), strict=True))
        runs = []
        for first in sorted(onward.keys() - set(heads)):
            chain, activities = [first], []
            while chain[-1] in onward:
                activity, event = onward.pop(chain[-1])
                activities.append(activity)
                chain.append(event)
            line, forward = int(self.events.line[first]), bool(self.events.forward[first])
            copies = self.attribute_frequencies.get(line, 1)
            for copy in range(copies):
                repetition = int(self.events.repetition[first]) + copy
                offset = departure_offset(copy + 1, copies, self.period)
                runs.append(Run(line, forward, repetition, np.array(chain), np.array(activities), offset))
        return tuple(runs)
