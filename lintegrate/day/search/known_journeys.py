"""The journeys that routing has shown to a sample of the passengers, so that a move need not route them again.

A *cohort* is the passengers with one origin, destination and hour. It knows some journeys, each with the shifts under
which its changes hold. Under any shifts, each of its passengers takes the best known journey that is still possible.
That is exact for shifts that were routed, and too cautious for others, which may allow a journey that is not known.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lintegrate.day.passengers.network import Network, Numbers
from lintegrate.day.passengers.scan import NEVER, Labels, Rows, Timetable
from lintegrate.day.rules import HOUR, MINUTE
from lintegrate.jit import inlined, kernel
from lintegrate.kernels.lanes import LANES, greater, lesser, load, plus, repeated, rows_of_lanes, store, summed
from lintegrate.transit.arrays import Ints

Records = NDArray[Any]

MOST_JOURNEYS, _MOST_SERIES = 48, 5
COHORT = np.dtype(
    [("weight", "f4"), ("origin", "i4"), *((name, "i2") for name in ("known", "longest", "lane", "hour", "view"))],
    align=True,
)
"""`weight` is what a second of one of its 60 minutes adds to the mean journey, and `known` counts its journeys."""

JOURNEY = np.dtype(
    [
        ("minute", "i2"),
        ("arrives", "i2"),
        ("series", "u2", _MOST_SERIES),
        ("offset", "i1", _MOST_SERIES - 1),
        ("used", "u2"),
    ],
    align=True,
)
"""A journey at the published times, counted from the start of its cohort's hour.

`minute` is the last in which a passenger may set out for it, and `arrives` has the penalties in it. `series` lists
those that it rides, with the last one repeated. Each must move by at least `offset` minutes more than the one before.
`used` is the last routing in which it was somebody's best.
"""


class KnownJourneys(NamedTuple):
    """The cohorts in a random order, and a row of journeys for each.

    A cohort's 60 minutes are lanes. Row m + 1 of `minutes` is very low in the lanes up to m and very high in the
    others, so that a maximum with it hides a journey from those who set out too late.
    The last row has the second at which each passenger sets out.
    """

    cohorts: Records
    journeys: Records
    minutes: Rows

    @classmethod
    def of(cls, cohorts: Records) -> KnownJourneys:
        """These cohorts, which know no journey yet."""
        minutes, lane = rows_of_lanes(MINUTE + 2, np.int16), np.arange(LANES)
        minutes[:-1] = np.where(lane < np.arange(MINUTE + 1)[:, None], -(2**15), 2**15 - 1)
        minutes[-1] = MINUTE * lane + 30
        return cls(cohorts, np.zeros((len(cohorts), MOST_JOURNEYS), JOURNEY), minutes)


class Notes(NamedTuple):
    """Working space of `learn_journeys`: the best departure for each minute, and the journey that is being traced."""

    known: Rows
    label: Numbers
    place: Numbers
    walk: Numbers
    journey: Records

    @classmethod
    def empty(cls) -> Notes:
        """The arrays for one thread."""
        label, place, walk = np.zeros((3, MINUTE), np.int32)
        return cls(rows_of_lanes(1, np.int16), label, place, walk, np.zeros(1, JOURNEY))


@inlined
def _last_minute(journey: Any, shifts: Ints) -> int:
    """The last minute of the hour in which a passenger can take the journey. It is −1 if a change is lost."""
    holds = True
    for leg in range(_MOST_SERIES - 1):
        holds &= shifts[journey.series[leg + 1]] - shifts[journey.series[leg]] >= journey.offset[leg]
    return (max(-1, min(MINUTE - 1, journey.minute + shifts[journey.series[0]])) + 1) * holds - 1


@inlined
def _arrival(journey: Any, shifts: Ints) -> int:
    return journey.arrives + MINUTE * shifts[journey.series[_MOST_SERIES - 1]]


@inlined
def _best_arrivals(known: KnownJourneys, cohort: int, shifts: Ints) -> Any:
    """For each minute, the arrival by the best journey, or after the longest time that counts."""
    best = plus(load(known.minutes, MINUTE + 1), repeated(known.cohorts[cohort].longest))
    for number in range(known.cohorts[cohort].known):
        journey = known.journeys[cohort, number]
        hidden = load(known.minutes, _last_minute(journey, shifts) + 1)
        best = lesser(best, greater(hidden, repeated(np.int16(_arrival(journey, shifts)))))
    return best


@inlined
def summed_arrivals(known: KnownJourneys, cohort: int, shifts: Ints) -> int:
    """The perceived seconds of a cohort's 60 minutes, up to a constant."""
    return summed(_best_arrivals(known, cohort, shifts))


@kernel
def sum_all_arrivals(known: KnownJourneys, shifts: Ints, sums: Numbers) -> None:
    """Fill `sums` for every cohort."""
    for cohort in range(len(sums)):
        sums[cohort] = summed_arrivals(known, cohort, shifts)


@kernel
def list_cohorts(known: KnownJourneys, place: Ints, last_cohort: Ints, cohorts: Numbers) -> None:
    """List for each series the cohorts that know a journey on it, from its `place` on. Empty `cohorts` only counts."""
    last_cohort[:] = -1
    for cohort in range(len(known.cohorts)):
        for number in range(known.cohorts[cohort].known):
            for series in known.journeys[cohort, number].series:
                if last_cohort[series] != cohort:
                    last_cohort[series] = cohort
                    if len(cohorts):
                        cohorts[place[series]] = cohort
                    place[series] += 1


class Routing(NamedTuple):
    """One group of destinations, as the scan has left it. `series` is for each trip, and `shifts` for each series."""

    network: Network
    timetable: Timetable
    egress: Rows
    labels: Labels
    series: Ints
    shifts: Ints
    number: int


@kernel
def learn_journeys(known: KnownJourneys, cohorts: Ints, routing: Routing, notes: Notes) -> None:
    """Teach these cohorts each journey of the routing that is better than all that they know."""
    for cohort in cohorts:
        own = known.cohorts[cohort]
        store(notes.known, 0, _best_arrivals(known, cohort, routing.shifts))
        for journey in known.journeys[cohort, : own.known]:
            minute = _last_minute(journey, routing.shifts)
            if minute >= 0 and notes.known[0, minute] == _arrival(journey, routing.shifts):
                journey.used = routing.number
        _note_departures(own, routing, notes)
        best = NEVER
        for minute in range(MINUTE - 1, -1, -1):
            if notes.label[minute] < best:
                best = notes.label[minute]
                is_new = best - HOUR * own.hour < notes.known[0, minute]
                if is_new and _trace(own, notes.place[minute], notes.walk[minute], routing, notes.journey[0]):
                    _remember(known, cohort, notes.journey)


@inlined
def _note_departures(own: Any, routing: Routing, notes: Notes) -> None:
    """Note the best departure near the origin for which each minute of the hour is the last to set out."""
    network, time_at = routing.network, routing.timetable.time_at
    notes.label[:] = NEVER
    for access in range(network.first_access[own.origin], network.first_access[own.origin + 1]):
        gate, walk = network.access_gate[access], network.access_seconds[access]
        earliest, place, beyond = (
            HOUR * own.hour + 30 + walk,
            network.first_place[gate],
            network.first_place[gate + 1] - 1,
        )
        while place < beyond:  # A binary search.
            middle = (place + beyond) // 2
            place, beyond = (middle + 1, beyond) if time_at[middle] < earliest else (place, middle)
        minute = 0
        while minute < MINUTE - 1:  # The unused place after each gate has a very late time, and ends this loop.
            minute, label = (
                min(MINUTE - 1, (time_at[place] - earliest) // MINUTE),
                routing.labels.waiting[place, own.lane],
            )
            if label < notes.label[minute]:
                notes.label[minute], notes.place[minute], notes.walk[minute] = label, place, walk
            place += 1


@inlined
def _last_equal(waiting: Rows, place: int, lane: int) -> int:
    """The last departure of a gate that is as good as waiting at this place."""
    while waiting[place + 1, lane] == waiting[place, lane]:
        place += 1
    return place


@inlined
def _trace(own: Any, place: int, walk: int, routing: Routing, journey: Any) -> bool:
    """Fill in the journey of a passenger who waits at this place. Return whether it has few enough series."""
    network, timetable, shifts, lane = routing.network, routing.timetable, routing.shifts, own.lane
    riding, waiting = routing.labels.riding, routing.labels.waiting
    place = _last_equal(waiting, place, lane)
    hop, leg = timetable.hop_at[place], 0
    series = routing.series[network.trip[hop]]
    journey.minute = (timetable.time_at[place] - walk - 30) // MINUTE - MINUTE * own.hour - shifts[series]
    journey.arrives, journey.used = riding[hop, lane] - HOUR * own.hour, routing.number
    journey.series[0] = series
    while True:
        # Two trips often meet at several stops. The change with the most time to spare outlasts the most shifts.
        label, spare, onward = riding[hop, lane], -1, -1
        while True:
            for entry in range(network.first_onward[hop], network.first_onward[hop + 1]):
                if waiting[timetable.onward[entry], lane] + network.penalty == label:
                    place = _last_equal(waiting, timetable.onward[entry], lane)
                    change = network.first_change[network.to_gate[hop]] + entry - network.first_onward[hop]
                    own_spare = timetable.time_at[place] - timetable.arrives[hop] - network.change_seconds[change]
                    if own_spare > spare:
                        spare, onward = own_spare, timetable.hop_at[place]
            if not network.goes_on[hop] or riding[hop + 1, lane] != label:
                break
            hop += 1
        if onward < 0 or timetable.arrives[hop] + routing.egress[network.to_stop[hop], lane] == label:
            break
        hop, other = onward, routing.series[network.trip[onward]]
        if other != series:
            if leg == _MOST_SERIES - 1:
                return False
            journey.offset[leg] = max(-128, shifts[other] - shifts[series] - spare // MINUTE)
            series, leg = other, leg + 1
            journey.series[leg] = series
    journey.arrives -= MINUTE * shifts[series]
    for rest in range(leg, _MOST_SERIES - 1):
        journey.series[rest + 1], journey.offset[rest] = series, 0
    return True


@inlined
def _remember(known: KnownJourneys, cohort: int, new: Records) -> None:
    """Add a journey. If the cohort has no room, it replaces the one that has been unused for longest."""
    own, journeys = known.cohorts[cohort], known.journeys[cohort]
    number = own.known
    if number < MOST_JOURNEYS:
        own.known += 1
    else:
        number = 0
        for other in range(MOST_JOURNEYS):
            if journeys[other].used < journeys[number].used:
                number = other
    journeys[number] = new[0]
