"""One of the four stages, decided by a function of the user's."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lintegrate.errors import Fault, InputError
from lintegrate.lines.construction import build_event_network
from lintegrate.transit.arrays import Floats
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, STAGE_NAMES, TIMETABLE, VEHICLES, Plan
from lintegrate.vehicles.trips import trips_of

_DECISIONS = {
    LINES: "a dict with a whole frequency of 0 or more for ids of the pool's lines",
    ROUTES: "a number of passengers for each activity of plan.network",
    TIMETABLE: "a whole time for each event of plan.network",
    VEHICLES: "a list of positions in plan.trips for each vehicle",
}


@dataclass(frozen=True)
class OwnStage:
    """A function that takes the place of one stage, for `compare` to price.

    Attributes
    ----------
    name
        The name of its row in the comparison.
    stage
        "lines", "routes", "timetable" or "vehicles".
    decide
        Given the instance and the plan of the earlier stages, it returns the frequencies by line id, the passengers on
        each activity, the time of each event, or the positions of each vehicle's trips.
    """

    name: str
    stage: str
    decide: Callable[[Instance, Plan], Any]

    def __post_init__(self) -> None:
        if self.stage not in STAGE_NAMES.values():
            remedy = f"Choose one of {', '.join(STAGE_NAMES.values())}"
            raise InputError(Fault(f"There is no stage {self.stage!r}", remedy))
        if not (isinstance(self.name, str) and self.name and callable(self.decide)):
            remedy = 'Write OwnStage("mine", "timetable", function)'
            raise InputError(Fault("A stage of your own needs a name and a function", remedy))

    @property
    def number(self) -> int:
        """The stage, counted from 1."""
        return next(number for number, name in STAGE_NAMES.items() if name == self.stage)

    def applied(self, instance: Instance, earlier: Plan) -> Plan:
        """The plan with the function's decision, as yet unchecked. Raises an `InputError` if that has another form."""
        if self.number == ROUTES:
            earlier = replace(earlier, network=build_event_network(instance, earlier.frequencies or {}))
        elif self.number == VEHICLES:
            earlier = replace(earlier, trips=trips_of(instance, earlier))
        decision = self.decide(instance, replace(earlier, frequencies=dict(earlier.frequencies or {}) or None))
        try:
            return _with_decision(instance, earlier, self.number, decision)
        except (TypeError, ValueError) as error:
            cause = f"What {self.name!r} returned does not fit the stage {self.stage}: {error}"
            raise InputError(Fault(cause, f"Return {_DECISIONS[self.number]}")) from None


def _with_decision(instance: Instance, plan: Plan, stage: int, decision: Any) -> Plan:
    if stage == LINES:
        if not isinstance(decision, Mapping):
            raise TypeError(f"it is a {type(decision).__name__}")
        if unknown := [line for line in decision if line not in instance.pool]:
            raise ValueError(f"the pool has no line {unknown[0]!r}")
        frequencies = _numbers(list(decision.values()), len(decision), whole=True)
        if (frequencies < 0).any():
            raise ValueError("a frequency is negative")
        return Plan({int(line): int(each) for line, each in sorted(zip(decision, frequencies, strict=True)) if each})
    assert plan.network is not None
    if stage == ROUTES:
        return replace(plan, loads=_numbers(decision, len(plan.network.activities)))
    if stage == TIMETABLE:
        times = _numbers(decision, len(plan.network.events), whole=True)
        return replace(plan, timetable=(times % plan.network.period).astype(np.int64))
    tours = [tuple(map(operator.index, tour)) for tour in decision]
    if unknown := [trip for tour in tours for trip in tour if trip not in range(len(plan.trips or ()))]:
        raise ValueError(f"there is no trip {unknown[0]}")
    return replace(plan, tours=tuple(filter(None, tours)))


def _numbers(values: Any, count: int, whole: bool = False) -> Floats:
    numbers = np.array(values, dtype=float)
    if numbers.shape != (count,):
        raise ValueError(f"it is not a list of {count:,} numbers")
    if not np.isfinite(numbers).all() or (whole and (numbers % 1).any()):
        raise ValueError(f"not all numbers are {'whole' if whole else 'finite'}")
    return numbers
