"""The words for figures that stand on several pages, so that one figure has one name everywhere."""

from __future__ import annotations

from typing import NamedTuple

from lintegrate.transit.instance import Instance
from lintegrate.vehicles.trips import clock_time
from lintegrate.words import counted

MINUTES_PLANNED = "Minutes per journey on planned routes"
MINUTES_REROUTED = "Minutes per journey after rerouting"
MINUTES_WITH_WAIT = "Minutes per journey with the wait"
COST_PER_JOURNEY = "Passenger cost per journey"


class Terms(NamedTuple):
    """What a study calls the passengers' part of the objective, and its mean without any charge for crowding.

    `rerouted` follows "price" or "objective". It is empty where passengers choose their routes in every plan.
    """

    passengers: str
    minutes: str
    rerouted: str = ""

    @classmethod
    def of(cls, instance: Instance | None) -> Terms:
        """The terms under this instance's rules for passengers."""
        if instance is None or not instance.passenger_rules.departure_times_count:
            return cls("travel time", MINUTES_REROUTED, " after rerouting")
        return cls("passenger cost", MINUTES_WITH_WAIT if instance.passenger_rules.origin_wait else COST_PER_JOURNEY)


def hours_of_operation(instance: Instance) -> str:
    """The time that vehicles and operating cost cover, such as "8 hours from 08:00"."""
    minutes = instance.fleet.periods * instance.period / instance.timetabling.units_per_minute
    length = f"{minutes:g} minutes" if minutes % 60 else counted(int(minutes // 60), "hour")
    return f"{length} from {clock_time(instance, 0)}"
