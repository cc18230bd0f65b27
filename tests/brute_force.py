"""The optimum of a tiny block, found by trying every line concept and every timetable. No solver is involved.

Passengers are routed by `plain_router.py`, and not by the product.
"""

import itertools
import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from lintegrate.lines.checks import check_lines
from lintegrate.lines.construction import build_event_network
from lintegrate.passengers.figures import journey_figures
from lintegrate.transit.trips import TIME_TOLERANCE
from lintegrate.vehicles.costs import FleetCosts
from lintegrate.vehicles.trips import roll_out, trips_of
from tests.plain_router import perceived, shortest_times, times_with_departures, total

CHUNK = 4000
BARRED = 1e9


def best_objective(block):
    """The least objective of the block, or None if it has no plan."""
    best = math.inf
    if block.first > 1:
        best = _best_with_lines(block, best)
    servable = servable_pairs(block.instance) if block.first == 1 < block.last else None
    for concept in line_concepts(block.instance) if block.first == 1 else ():
        cost = block.line_cost(concept)
        if block.last == 1:
            best = min(best, cost)
        elif (np.isfinite(least_times(block.instance, concept)) >= servable).all():
            rest = block.with_lines(concept)
            object.__setattr__(rest, "route_lengths", block.route_lengths)  # block 1-2 does not route by estimates
            best = min(best, cost + _best_with_lines(rest, best - cost))
    return float(best) if math.isfinite(best) else None


def line_concepts(instance):
    """Every feasible line concept, those with few runs first."""
    options = [instance.frequency_options(line) for line in instance.pool.values()]
    for frequencies in sorted(itertools.product(*options), key=sum):
        concept = {line: frequency for line, frequency in zip(instance.pool, frequencies, strict=True) if frequency}
        if not any(check_lines(instance, concept)):
            yield concept


def servable_pairs(instance):
    """Whether each OD pair has a route if every line runs that may."""
    return np.isfinite(least_times(instance))


def least_times(instance, lines=None):
    """Each OD pair's least perceived time on these lines, or on all that may run."""
    possible = (line.id for line in instance.pool.values() if instance.frequency_options(line)[-1])
    network = build_event_network(instance, dict.fromkeys(possible if lines is None else lines, 1))
    return shortest_times(network, instance.demand, perceived(instance, network, network.activities.lower[None]))[:, 0]


def _best_with_lines(block, best):
    """The lesser of `best` and the optimum. Timetables are skipped only if they plainly cannot beat `best`."""
    instance, rates = block.instance, block.rates
    if block.first == 4:
        trips = trips_of(instance, block.earlier)
        start, end = (np.array([[getattr(trip, side) for trip in trips]]) for side in ("start", "end"))
        return _best_schedule(block, trips, start, end, np.zeros(1), best)
    network = block.network
    if block.last == 2:
        return rates.travel_time * _travel_time(block, block.route_lengths(network)[None])[0]
    floor = rates.travel_time * _travel_time(block, perceived(instance, network, network.activities.lower[None]))[0]
    if block.last == 4:
        trips = roll_out(instance, network, np.zeros(len(network.events), dtype=int))
        floor += rates.operating_cost * _least_operating_cost(block, trips)
    for times, durations in _timetables(block):
        if floor >= best:
            break
        lengths = perceived(instance, network, durations)
        if block.departure_times_count:
            travel = rates.travel_time * _passenger_cost(instance, network, times, lengths)
        else:
            travel = rates.travel_time * _travel_time(block, lengths)
        if block.last == 3:
            best = min(best, travel.min())
            continue
        start, end = np.zeros((2, len(times), len(trips)))
        for place, (run, period) in enumerate(itertools.product(network.runs, range(instance.fleet.periods))):
            start[:, place] = (times[:, run.events[0]] + run.offset) % network.period + period * network.period
            end[:, place] = start[:, place] + durations[:, run.activities].sum(axis=1)
        best = _best_schedule(block, trips, start, end, travel, best)
    return best


def _timetables(block):
    """Chunks of feasible timetables with their durations, one row each: every choice for every line direction."""
    network, fixed_times = block.network, block.instance.timetabling.fixed_times
    activities, period = network.activities, network.period
    groups = 2 * network.events.line + network.events.forward
    choices = [_own_timetables(network, np.flatnonzero(groups == group)) for group in np.unique(groups)]
    if choices and block.last == 3 and not fixed_times and block.instance.passenger_rules.time_slices == 1:
        choices[0] = choices[0][choices[0][:, groups.argmin()] == 0]  # the clock may be rotated
    count = math.prod(map(len, choices))
    for begin in range(0, count, CHUNK):
        numbers = np.arange(begin, min(count, begin + CHUNK))
        times = np.zeros((len(numbers), len(groups)), dtype=int)
        for choice in choices:
            numbers, pick = np.divmod(numbers, len(choice))
            times += choice[pick]
        durations = (times[:, activities.head] - times[:, activities.tail] - activities.lower) % period
        durations += activities.lower
        feasible = (durations <= activities.upper).all(axis=1)
        for event, (earliest, latest) in fixed_times.items():
            if network.position(event) is not None:
                feasible &= (times[:, network.position(event)] - earliest) % period <= latest - earliest
        if feasible.any():
            yield times[feasible], durations[feasible]


def _own_timetables(network, events):
    """All times of these events that keep the activities among them; the other events are at 0."""
    activities, period = network.activities, network.period
    times = np.zeros((1, len(network.events)), dtype=int)
    for count, event in enumerate(events, 1):
        times = times.repeat(period, axis=0)
        times[:, event] = np.arange(len(times)) % period
        own = np.isin(activities.tail, events[:count]) & np.isin(activities.head, events[:count])
        slack = (times[:, activities.head[own]] - times[:, activities.tail[own]] - activities.lower[own]) % period
        times = times[(slack <= (activities.upper - activities.lower)[own]).all(axis=1)]
    return times


def _travel_time(block, lengths):
    """For each row of activity lengths: on the given routes, or on shortest ones if the block holds the routes."""
    if block.first > 2:
        return lengths @ block.earlier.loads
    demand = block.instance.demand
    return total(demand, shortest_times(block.network, demand, lengths))


def _passenger_cost(instance, network, timetables, lengths):
    """Who takes which of several equal routes is the product's choice, so the time above capacity is taken from it."""
    cost = total(instance.demand, times_with_departures(instance, network, timetables, lengths))
    if crowding := instance.passenger_rules.crowding:
        cost += crowding * np.array([journey_figures(instance, network, row).excess_time for row in timetables])
    return cost


def _least_operating_cost(block, trips):
    """Service at lower bounds, and enough vehicles to fit all trips between the first start and the last end."""
    network, fleet = block.network, block.instance.fleet
    least = [network.activities.lower[run.activities].sum() for run in network.runs]
    longest = max((network.activities.upper[run.activities].sum() for run in network.runs), default=0)
    vehicles = math.ceil(fleet.periods * sum(least) / (fleet.periods * network.period + longest))
    return fleet.vehicle_cost * vehicles + fleet.service.cost(fleet.periods * sum(least), sum(t.km for t in trips))


def _best_schedule(block, trips, start, end, travel, best):
    """The lesser of `best` and travel time plus the cheapest schedule, over rows of start and end times."""
    instance, fleet, rate = block.instance, block.instance.fleet, block.rates.operating_cost
    if not trips:
        return min(best, travel.min())
    fixed = travel + rate * fleet.service.cost((end - start).sum(axis=1), sum(trip.km for trip in trips))
    rest = np.array([min(fleet.turn_over, fleet.turn_over_by_stop.get(trip.destination, math.inf)) for trip in trips])
    under_way = ((start[:, None] <= start[..., None]) & ((end + rest)[:, None] > start[..., None])).sum(2)
    floor = fixed + rate * fleet.vehicle_cost * under_way.max(axis=1)

    origins, destinations = [trip.origin for trip in trips], [trip.destination for trip in trips]
    table = FleetCosts(instance)  # Only its times and kilometres are used, so that its prices are tested too.
    time, km = table.links(destinations, origins)[:2]
    count = len(trips)
    slots = count if fleet.max_vehicles is None else min(count, fleet.max_vehicles)
    costs = np.zeros((count + slots, count + slots))  # trip ends and vehicles × trip starts and vehicles
    with np.errstate(invalid="ignore"):
        pull_out = rate * (fleet.vehicle_cost + fleet.empty.cost(*table.depot_runs(origins, outward=True)[:2]))
        pull_in = rate * fleet.empty.cost(*table.depot_runs(destinations, outward=False)[:2])
    costs[count:, :count] = np.where(np.isfinite(pull_out), pull_out, BARRED)
    costs[:count, count:] = np.where(np.isfinite(pull_in), pull_in, BARRED)[:, None]
    km = np.where(np.isfinite(km), km, 0)
    for row in np.argsort(floor):
        if floor[row] >= best:
            break
        gap = start[row][None] - end[row][:, None]
        allowed = gap >= time + rest[:, None] - TIME_TOLERANCE
        costs[:count, :count] = np.where(allowed, rate * fleet.empty.cost(gap, km), BARRED)
        cost = costs[linear_sum_assignment(costs)].sum()
        if cost < BARRED:
            best = min(best, fixed[row] + cost)
    return float(best)
