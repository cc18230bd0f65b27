"""The vehicles as the annealing sees them: links that may be a little late, and the exchange of two vehicles' tails.

Each link *saves* a vehicle less its own cost. So the tours cost a vehicle for every trip, less the savings.
A link that lacks some minutes saves less, by a price for each. That lets the search approach a saving step by step.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from lintegrate.day.rules import MINUTE
from lintegrate.day.search.known_journeys import Records
from lintegrate.day.search.tuning import CANDIDATES
from lintegrate.day.trips import NO_TRIP
from lintegrate.jit import NONE, ONE, ZERO, inlined, inner, kernel
from lintegrate.transit.arrays import Floats, Ints

_TOLERANCE = 1e-6

TRIP = np.dtype(
    [
        *((name, "f8") for name in ("start_east", "start_north", "end_east", "end_north", "rest", "saving")),
        *((name, "f4") for name in ("weight", "late_price", "mean_delay")),
        *((name, "i4") for name in ("start", "end", "dwell_before", "dwell_after", "series", "earliest", "latest")),
        *((name, "i4") for name in ("day", "route", "fleet", "published", "published_gap")),
        *((name, "i8") for name in ("following", "preceding")),
        *((name, "?") for name in ("is_bus", "has_open_start", "has_open_end")),
    ],
    align=True,
)
"""A trip of any of the planned days, as `Day` and `Series` describe it, with its links and the saving of the next one.

`weight` is what its day counts, and `published_gap` what its published link needs. Through-runs are no links here.
"""

PRICES = np.dtype(
    [(name, "f8") for name in ("vehicle", "second", "metre", "route_change", "paid_wait", "late_minute", "fragility")]
    + [(name, "f8") for name in ("same_place", "detour", "empty_speed", "late_after", "surcharge")]
)
"""The rules in seconds and metres, and the prices of the search.

`vehicle` has the `surcharge` in it, which only the vehicles beyond a day's limit pay. `fragility` is the price of a
link that is sure to pass a delay on.
"""
CHANGE = np.dtype([("trip", "i8"), ("following", "i8"), ("saving", "f8")])


class Vehicles(NamedTuple):
    """The links of one annealing chain.

    Attributes
    ----------
    shifts
        The shift of each series.
    prices
        One record of `PRICES`.
    spare
        For each day, how many more vehicles its limit allows. It is negative beyond the limit.
    candidates, least_cost
        For each trip, the trips that are cheapest to follow it (side 0) and to precede it (side 1), in that order;
        and the least that each such link can cost.
    log, logged
        The links as they were before the changes of the current move, and how many there are.
    """

    trips: Records
    shifts: Ints
    prices: Records
    spare: Ints
    candidates: Ints
    least_cost: Floats
    log: Records
    logged: Ints


@inlined
def _terms(first: Any, second: Any, later: int, prices: Any) -> tuple[float, float]:
    """The length of a link's empty run, and the gap that it needs. This restates `Day.needed_gaps`."""
    straight = math.sqrt((second.start_east - first.end_east) ** 2 + (second.start_north - first.end_north) ** 2)
    metres = prices.detour * straight if straight > prices.same_place else 0.0
    if first.published == later:
        return metres, float(first.published_gap)
    if first.fleet != second.fleet or (metres > 0 and not first.is_bus):
        return metres, math.inf
    return metres, max(first.rest + metres / prices.empty_speed, first.dwell_after + second.dwell_before)


@inlined
def _cost(first: Any, second: Any, metres: float, gap: float, prices: Any) -> float:
    """This restates `Day.link_costs`."""
    paid = min(gap, metres / prices.empty_speed + prices.paid_wait)
    return prices.second * paid + prices.metre * metres + prices.route_change * (first.route != second.route)


@inlined
def _widest_gap(first: Any, second: Any) -> int:
    return second.start - first.end + MINUTE * (second.latest - first.earliest) * (first.series != second.series)


@inner
def saving_of(trips: Records, shifts: Ints, prices: Any, earlier: int, later: int) -> float:
    """What a link saves. It is 0 if the link is impossible, or no better than a vehicle of its own."""
    if earlier == NO_TRIP or later == NO_TRIP:
        return 0.0
    first, second = trips[earlier], trips[later]
    metres, needed = _terms(first, second, later, prices)
    gap = second.start - first.end + MINUTE * (shifts[second.series] - shifts[first.series])
    cost = _cost(first, second, metres, max(gap, needed), prices)
    if gap < needed:
        if _widest_gap(first, second) < needed or second.start <= first.start:
            return 0.0
        cost += prices.late_minute * first.late_price * math.ceil((needed - gap) / MINUTE)
    if prices.fragility > 0:
        layover = max(0.0, max(gap, needed) - metres / prices.empty_speed)
        cost += prices.fragility * math.exp(-(layover + prices.late_after) / first.mean_delay)
    return first.weight * max(0.0, prices.vehicle - cost)


@inlined
def _write(vehicles: Vehicles, earlier: int, later: int, saving: float) -> None:
    trips = vehicles.trips
    former = trips[earlier].following
    vehicles.spare[trips[earlier].day] += (later != NO_TRIP) - (former != NO_TRIP)
    if former != NO_TRIP and trips[former].preceding == earlier:
        trips[former].preceding = NO_TRIP
    trips[earlier].following, trips[earlier].saving = later, saving
    if later != NO_TRIP:
        trips[later].preceding = earlier


@inlined
def _link(vehicles: Vehicles, earlier: int, later: int, saving: float) -> None:
    """Make this link, or end the tour after `earlier` if it saves nothing."""
    if earlier != NO_TRIP:
        trip, entry = vehicles.trips[earlier], vehicles.log[vehicles.logged[0]]
        entry.trip, entry.following, entry.saving = earlier, trip.following, trip.saving
        vehicles.logged[0] += 1
        _write(vehicles, earlier, later if saving > 0 else NO_TRIP, saving)


@inner
def undo(vehicles: Vehicles) -> None:
    """Take back all changes in the log."""
    for number in range(vehicles.logged[0] - 1, -1, -1):
        entry = vehicles.log[number]
        _write(vehicles, entry.trip, entry.following, entry.saving)
    vehicles.logged[0] = 0


@inlined
def _surcharge_not_saved(vehicles: Vehicles, trip: Any, more_links: int) -> float:
    """Every saving has the surcharge in it. This is the part of it that more links do not save, within the limit."""
    spare = vehicles.spare[trip.day]
    return trip.weight * vehicles.prices[0].surcharge * (max(0, spare + more_links) - max(0, spare))


@inner
def reprice(vehicles: Vehicles, earlier: int) -> float:
    """Bring the saving of a trip's next link up to date, or cut the link if that is better. Return the gain."""
    if earlier == NO_TRIP or vehicles.trips[earlier].following == NO_TRIP:
        return 0.0
    trip = vehicles.trips[earlier]
    saving = saving_of(vehicles.trips, vehicles.shifts, vehicles.prices[0], earlier, trip.following)
    saving_if_cut, before = -_surcharge_not_saved(vehicles, trip, -1), trip.saving
    if saving != before or saving <= saving_if_cut:
        _link(vehicles, earlier, trip.following, saving if saving > saving_if_cut else 0.0)
    return max(saving, saving_if_cut) - before


@inlined
def _saved_by(trips: Records, earlier: int) -> float:
    return 0.0 if earlier == NO_TRIP else trips[earlier].saving


@inner
def exchange(vehicles: Vehicles, earlier: int, later: int, least_gain: float) -> float:
    """Link two trips, and their former partners with each other, if that gains more than `least_gain`.

    Return the gain, which is 0 if nothing was changed.
    """
    trips, shifts, prices = vehicles.trips, vehicles.shifts, vehicles.prices[0]
    other, tail = trips[later].preceding, trips[earlier].following
    if other == earlier:
        return 0.0
    saving = saving_of(trips, shifts, prices, earlier, later)
    if saving == 0:
        return 0.0
    second_saving = saving_of(trips, shifts, prices, other, tail)
    more_links = 1 + (second_saving > 0) - (tail != NO_TRIP) - (other != NO_TRIP)
    gain = saving + second_saving - trips[earlier].saving - _saved_by(trips, other)
    gain -= _surcharge_not_saved(vehicles, trips[earlier], more_links)
    if gain <= least_gain:
        return 0.0
    _link(vehicles, other, NONE, 0.0)
    _link(vehicles, earlier, later, saving)
    _link(vehicles, other, tail, second_saving)
    return gain


@inner
def improve(vehicles: Vehicles, trip: int, side: int) -> float:
    """Give a trip a cheaper link after it (side 0) or before it (side 1) if an exchange gains by that.

    The vehicle that is displaced gets the same chance, and so on. Return the gain.
    """
    trips, gained = vehicles.trips, 0.0
    while trip != NO_TRIP and vehicles.logged[0] + 3 < len(vehicles.log) // 2:
        own = trips[trip]
        cost = vehicles.prices[0].vehicle - _saved_by(trips, own.preceding if side else trip) / own.weight
        displaced = NO_TRIP
        for number in range(CANDIDATES):
            if vehicles.least_cost[trip, side, number] >= cost - _TOLERANCE:
                break
            partner = vehicles.candidates[trip, side, number]
            rival = trips[partner].following if side else trips[partner].preceding
            gain = exchange(vehicles, partner if side else trip, trip if side else partner, _TOLERANCE)
            if gain:
                gained, displaced = gained + gain, rival
                break
        trip = displaced
    return gained


@inner
def reprice_all(vehicles: Vehicles) -> None:
    """Bring every link up to date, after the prices have changed."""
    for trip in range(len(vehicles.trips)):
        vehicles.logged[0] = 0
        reprice(vehicles, trip)


@kernel
def exchange_tails(vehicles: Vehicles, temperature: float, count: int, seed: int) -> None:
    """Anneal the links alone, with so many moves.

    A move links a trip to one of its candidates, lets the displaced vehicle look for better links, and judges both.
    """
    np.random.seed(seed)
    reprice_all(vehicles)
    for _ in range(count):
        vehicles.logged[0] = 0
        trip, side = below(len(vehicles.trips)), below(2)
        partner = vehicles.candidates[trip, side, below(CANDIDATES)]
        if partner != NO_TRIP:
            earlier, later = (partner, trip) if side else (trip, partner)
            other, tail = vehicles.trips[later].preceding, vehicles.trips[earlier].following
            gain = exchange(vehicles, earlier, later, -math.inf) + allowance(temperature)
            if gain < 0 and gain + improve(vehicles, other, ZERO) + improve(vehicles, tail, ONE) < 0:
                undo(vehicles)


@inlined
def below(count: int) -> int:
    """A random whole number from 0 on."""
    return int(np.random.random() * count)


@inlined
def allowance(temperature: float) -> float:
    """By how much a move may make the plan worse, drawn as Metropolis's rule says."""
    return -temperature * math.log(1.0 - np.random.random())


@kernel
def find_candidates(vehicles: Vehicles, first: int, stop: int, window: int) -> None:
    """Fill the candidates of one day's trips, which are in order of time. Longer gaps than `window` are not tried."""
    trips, prices = vehicles.trips, vehicles.prices[0]
    for earlier in range(first, stop):
        own = trips[earlier]
        for later in range(earlier + 1, stop if own.has_open_end else 0):
            other = trips[later]
            if other.start > own.end + window:
                break
            metres, needed = _terms(own, other, later, prices)
            if other.has_open_start and _widest_gap(own, other) >= needed:
                narrowest = (
                    other.start - own.end + MINUTE * (other.earliest - own.latest) * (own.series != other.series)
                )
                cost = _cost(own, other, metres, max(narrowest, needed), prices)
                _insert(vehicles.candidates[earlier, 0], vehicles.least_cost[earlier, 0], later, cost)
                _insert(vehicles.candidates[later, 1], vehicles.least_cost[later, 1], earlier, cost)


@inlined
def _insert(candidates: Ints, costs: Floats, trip: int, cost: float) -> None:
    place = CANDIDATES - 1
    if cost < costs[place]:
        while place > 0 and costs[place - 1] > cost:
            candidates[place], costs[place] = candidates[place - 1], costs[place - 1]
            place -= 1
        candidates[place], costs[place] = trip, cost
