"""Routes passengers straight from the definitions, so that an error in the product's routers cannot cancel out.

Each function takes rows of timetables or of activity lengths, and gives a result for each row.
"""

import numpy as np

from lintegrate.transit.events import Kind


def perceived(instance, network, durations):
    """What each activity counts for one passenger."""
    kind, perception = network.activities.kind, instance.perception
    rate = np.select([kind == Kind.DRIVE, kind == Kind.WAIT], [perception.drive, perception.wait], perception.change)
    stays_on_board = np.isin(np.arange(len(kind)), network.through_runs)
    return rate * durations + perception.change_penalty * ((kind == Kind.CHANGE) & ~stays_on_board)


def journeys(network, demand, lengths):
    """For each OD pair, the departures at its origin, and the shortest journey from each by row. It may be infinite."""
    events, activities, remaining = network.events, network.activities, {}
    is_open = ~np.isin(np.arange(len(events)), network.closed_events)
    for destination in set(demand.destination.tolist()):
        left = remaining[destination] = np.full((len(events), len(lengths)), np.inf)
        left[~events.is_departure & is_open & (events.stop == destination)] = 0
        before = None
        while not np.array_equal(before, left):
            before = left.copy()
            for activity in np.flatnonzero(activities.kind <= Kind.CHANGE)[::-1]:
                tail, head = activities.tail[activity], activities.head[activity]
                left[tail] = np.minimum(left[tail], lengths[:, activity] + left[head])
    for origin, destination in zip(demand.origin, demand.destination, strict=True):
        departures = np.flatnonzero(events.is_departure & is_open & (events.stop == origin))
        yield departures, remaining[destination][departures]


def shortest_times(network, demand, lengths):
    """The shortest journey by OD pair and row."""
    times = [lengths.min(axis=0, initial=np.inf) for _, lengths in journeys(network, demand, lengths)]
    return np.reshape(times, (len(demand), len(lengths)))


def times_with_departures(instance, network, timetables, lengths):
    """The mean cost by OD pair and row, if passengers come evenly over the period or wish to leave in time slices."""
    rules, period, costs = instance.passenger_rules, network.period, []
    for departures, journey in journeys(network, instance.demand, lengths):
        leaves = timetables[:, departures].T
        if rules.origin_wait:  # Those who come between two whole times all choose alike, half a unit early on average.
            extras = [rules.origin_wait * ((leaves - time) % period + 0.5) for time in range(period)]
        else:
            count, rate = rules.time_slices, rules.slice_penalty * period / rules.time_slices
            extras = [rate * abs(leaves * count // period - wished) for wished in range(count)]
        costs.append(np.mean([(journey + extra).min(axis=0, initial=np.inf) for extra in extras], axis=0))
    return np.reshape(costs, (len(instance.demand), len(lengths)))


def total(demand, times):
    """Passengers times their journeys, by row. Those without a route are left out."""
    return demand.passengers @ np.where(np.isfinite(times), times, 0)
